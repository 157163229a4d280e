"""Prices, Greeks and implied volatilities for numpy arrays, in float64.

Arguments broadcast. Each value comes with an estimate of its error, and one that misses the stated accuracy is
computed again by the multiprecision path, so every element meets it.

>>> import hxprec as hx
>>> hx.fast.price(hx.preset("kou"), "call", spot=100, strike=[98, 110], expiry=0.5).round(8)
array([9.1473173 , 3.59964981])
"""

from __future__ import annotations

import dataclasses
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from hxprec._european import pricing
from hxprec._european.contract import PER_YEAR, QUANTITIES, SIDES, Contract
from hxprec._european.integral import Weight
from hxprec._european.pricing import Greeks
from hxprec._model.model import Model
from hxprec._numbers import exact as read
from hxprec._numbers.work import entry
from hxprec._volatility import implied
from hxprec.fast import _arrays, _quantities, _single
from hxprec.fast._process import EPSILON, Floats, Process, Request
from hxprec.fast._volatility import total_volatility

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

__all__ = ["greeks", "implied_vol", "price"]

# The estimates are sums of worst cases; each threshold still keeps a factor of 2 to 3 below its promise.
_ABSOLUTE, _RELATIVE, _SMALLEST = 4e-14, 3e-10, 1e-12
_GREEK_RELATIVE, _GREEK_ABSOLUTE = 3e-10, 4e-13
_VOLATILITY = 3e-10
_DIGITS = 17


def _request(model: Model, contract: Contract, names: tuple[str, ...], floor: float) -> Request | None:
    """The weights of a contract with spot and strike 1; None for a model that float64 cannot hold."""
    try:
        process = Process.of(model)
        weights = [contract.weight(name) for name in names]
        floats = tuple(Weight(tuple(map(float, w.numerator)), w.poles, w.thetas) for w in weights)
        request = Request(process, float(model.rate), floats, contract.is_call, floor)
    except ArithmeticError:
        return None
    vanished = (model.sigma and not process.square) or not (process.flux.all() and np.isfinite(process.flux).all())
    return None if vanished else request


def _batch(request: Request, spot: Floats, strike: Floats, expiry: Floats) -> _quantities.Batch:
    levels = np.log(strike / spot)
    return _quantities.Batch(expiry, levels, _doubt(request.process, spot, strike, levels, expiry))


def _doubt(process: Process, spot: Any, strike: Any, level: Any, expiry: Any) -> Any:
    """A float stands for the decimal that prints as it, which is up to half a unit off; equal floats are equal."""
    return 3.0 * (spot != strike) + 2 * abs(level) + 3 * abs(process.drift) * expiry


def _european(model: Model, kind: str, names: tuple[str, ...], side: str | None, *market: ArrayLike) -> list[Any]:
    unit = Contract.checked(model, kind, 1, 1)
    with np.errstate(all="ignore"):
        request = _request(model, unit, names, math.log(_SMALLEST) + 2)

    def quick(spot: Floats, strike: Floats, expiry: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        values, good = np.zeros((len(names), len(spot))), np.zeros(len(spot), bool)
        if request is None:
            return values, good
        batch = _batch(request, spot, strike, expiry)
        regular = np.isfinite(batch.levels) & (expiry > 0)
        if not request.process.square and (names[1:] or unit.is_digital):  # on which side of the atom is the strike?
            regular &= np.abs(batch.levels - request.process.drift * expiry) > 8 * EPSILON * batch.doubt
        discount = np.exp(-request.rate * expiry)
        size, least = (np.ones_like(spot),) * 2 if unit.is_digital else (np.maximum(spot, strike), spot)
        factor = discount if unit.is_digital else discount * strike
        live = slice(None) if regular.all() else np.flatnonzero(regular)
        limits = (_ABSOLUTE * size / factor)[live], (_SMALLEST * least / factor)[live]

        def judge(index: NDArray[np.intp], value: Floats, error: Floats) -> NDArray[np.bool_]:
            absolute = limits[0][index]
            fine = error[0] <= np.minimum(absolute, _RELATIVE * np.maximum(value[0], limits[1][index]))
            if names[1:]:
                allowed = np.maximum(_GREEK_RELATIVE * np.abs(value[1:]), _GREEK_ABSOLUTE / _ABSOLUTE * absolute)
                fine &= (error[1:] <= allowed).all(axis=0)
            return np.asarray(fine)

        values[:, live], good[live] = _quantities.evaluate(request, batch[live], judge)
        values *= factor
        values[0] = np.maximum(values[0], 0)
        for row, name in zip(values[1:], names[1:], strict=True):
            row *= expiry if name in PER_YEAR else spot ** -{"delta": 1.0, "gamma": 2.0}.get(name, 0.0)
        if not names[1:] and not regular.all():  # at expiry 0, or with a zero strike or spot, a price is elementary
            _payoffs(request, unit, values[0], good, spot, strike, expiry)
        return values, good & np.isfinite(values).all(axis=0)

    def careful(spot: float, strike: float, expiry: float) -> list[Any]:
        contract = dataclasses.replace(unit, spot=read.rational(spot, "spot"), strike=read.rational(strike, "strike"))
        return pricing.quantities(contract, names, expiry, "auto", _DIGITS, side)[0]

    return _arrays.apply(quick, careful, len(names), market, positive=False)


def _payoffs(
    request: Request,
    unit: Contract,
    prices: Floats,
    good: NDArray[np.bool_],
    spot: Floats,
    strike: Floats,
    expiry: Floats,
) -> None:
    certain = (expiry == 0) | (spot == 0) | (strike == 0)
    spot, strike, expiry = spot[certain], strike[certain], expiry[certain]
    discount, exercised = np.exp(-request.rate * expiry), (spot > strike) == unit.is_call
    forward = np.where(spot * expiry > 0, spot * np.exp(request.process.carry * expiry), spot)
    prices[certain] = np.where(exercised, discount * (1 if unit.is_digital else np.abs(forward - strike)), 0)
    # A payoff of under a millionth of the spot has lost its ninth digit to the rounding of spot and strike.
    good[certain] = ~exercised | (spot == strike) | (np.abs(forward - strike) > 1e-6 * strike) | unit.is_digital


def _lone_price(model: Any, kind: Any, *market: Any) -> Any:
    """The price of a single call or put with plain, positive arguments, if the short cut vouches for it."""
    if not (isinstance(model, Model) and model.risk_neutral and isinstance(kind, str) and kind in ("call", "put")):
        return None
    if not all(
        type(x) in (int, float, np.float64) or (type(x) is np.ndarray and x.dtype == float and x.size == 1)
        for x in market
    ):
        return None
    numbers = [x.item() if isinstance(x, np.ndarray) else x for x in market]
    if not all(1e-100 < x < 1e100 for x in numbers):
        return None
    spot, strike, expiry = numbers
    try:
        with np.errstate(all="ignore"):
            process, level = Process.of(model), math.log(strike / spot)
            result = _single.option(
                process, kind == "call", level, expiry, _doubt(process, spot, strike, level, expiry)
            )
        factor = strike * math.exp(-float(model.rate) * expiry)
    except (ArithmeticError, ValueError):
        return None
    if result is None or not factor * result[1] < min(_ABSOLUTE * max(spot, strike), _RELATIVE * factor * result[0]):
        return None
    return np.full((1,) * max(getattr(x, "ndim", 0) for x in market), factor * result[0])[()]


@entry
def price(model: Model, kind: str, *, spot: ArrayLike, strike: ArrayLike, expiry: ArrayLike) -> Any:
    """European prices, in the shape that the arguments broadcast to.

    The error is at most 1e-13 of the larger of spot and strike (of 1, for a digital), and a price down to 1e-12 of
    the spot keeps 9 digits. No price is negative.
    """
    lone = _lone_price(model, kind, spot, strike, expiry)
    return _european(model, kind, ("price",), None, spot, strike, expiry)[0] if lone is None else lone


@entry
def greeks(
    model: Model, kind: str, *, spot: ArrayLike, strike: ArrayLike, expiry: ArrayLike, side: str | None = None
) -> Greeks[Any]:
    """``hxprec.greeks`` with an array in each field.

    A Greek keeps 9 digits, or is off by at most 1e-12 of its scale: the larger of spot and strike (1 for a digital),
    over the spot for delta, over its square for gamma, and times the expiry for vega and rho.
    """
    side = None if side is None else read.one_of(side, "side", SIDES)
    return Greeks(*_european(model, kind, QUANTITIES, side, spot, strike, expiry))


@entry
def implied_vol(model: Model, *, spot: ArrayLike, strike: ArrayLike, expiry: ArrayLike) -> Any:
    """The Black-Scholes volatilities of the model's prices, to 9 digits however small the price."""
    call = Contract.checked(model, "call", 1, 1)
    with np.errstate(all="ignore"):
        request = _request(model, call, ("price",), -650.0)

    def quick(spot: Floats, strike: Floats, expiry: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        vols, good = np.zeros(len(spot)), np.zeros(len(spot), bool)
        if request is None:
            return vols, good
        batch = _batch(request, spot, strike, expiry)
        moneyness = batch.levels - float(model.rate - model.dividend) * expiry
        for right in (True, False):
            chosen = np.flatnonzero(((moneyness >= 0) == right) & np.isfinite(moneyness))
            vols[chosen], good[chosen] = _volatilities(request, batch[chosen], moneyness[chosen], right, call)
        return vols, good

    def careful(spot: float, strike: float, expiry: float) -> list[Any]:
        market = read.rational(spot, "spot"), read.rational(strike, "strike"), read.rational(expiry, "expiry")
        return [implied.of_market(call, model, *market, _DIGITS)]

    return _arrays.apply(quick, careful, 1, (spot, strike, expiry), positive=True)[0]


def _volatilities(
    request: Request, batch: _quantities.Batch, moneyness: Floats, right: bool, call: Contract
) -> tuple[Floats, NDArray[np.bool_]]:
    """The volatilities on one side of the forward, from the out-of-the-money option."""
    totals = np.zeros(len(moneyness))
    bound = np.exp(-moneyness) if right else np.ones_like(moneyness)
    # Under a drift that is not risk-neutral the call's time value differs from the put by the forward's error.
    offset = (
        0 * bound
        if right or call.risk_neutral
        else np.exp(request.process.carry * batch.times - batch.levels) - np.exp(-moneyness)
    )

    def judge(index: NDArray[np.intp], value: Floats, error: Floats) -> NDArray[np.bool_]:
        time_value = value[0] + offset[index]
        doubt = error[0] + 8 * EPSILON * np.exp(-moneyness[index]) * (offset[index] != 0)
        totals[index], rounding, slope = total_volatility(np.abs(moneyness[index]), time_value / bound[index])
        wrong = rounding + slope * (doubt / time_value + 4 * EPSILON) + 2 * EPSILON * batch.doubt[index]
        return np.asarray((wrong <= _VOLATILITY * totals[index]) & (time_value > 1e-280))

    good = _quantities.evaluate(dataclasses.replace(request, right=right), batch, judge)[1]
    return totals / np.sqrt(batch.times), good
