"""Arrays of contracts under a model: float64 where it vouches for a value, and multiprecision for the rest."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
from gmpy2 import mpq

from hxprec._european import pricing
from hxprec._european.contract import KINDS, PER_YEAR, VANILLAS, AnyContract, unit_contracts
from hxprec._european.integral import Weight
from hxprec._model.floats import EPSILON, FloatExponent, Poles, in_floats
from hxprec._model.laws import AnyModel
from hxprec._model.model import Model
from hxprec._model.piecewise import MeanExponent, Piecewise
from hxprec._numbers import exact as read
from hxprec._numbers import work
from hxprec._numbers.arrays import Floats
from hxprec.fast import _arrays, _quantities, _single
from hxprec.fast._request import FloatWeights

if TYPE_CHECKING:
    from numpy.typing import NDArray


# The estimates are sums of worst cases; each threshold still keeps a factor of 2 to 3 below its promise.
_ABSOLUTE, _RELATIVE, _SMALLEST = 4e-14, 3e-10, 1e-12
_GREEK_RELATIVE, _GREEK_ABSOLUTE = 3e-10, 4e-13
DIGITS = 17  # of the multiprecision path: all that a float64 holds

Methods = tuple[_arrays.Quick, _arrays.Careful]


def request_for(contract: AnyContract, names: tuple[str, ...], floor: float) -> FloatWeights | None:
    """The weights of a contract with spot and strike 1; None for a model that float64 cannot hold."""
    try:
        exponent, process = contract.exponent, in_floats(contract.exponent)
        floats = tuple(
            Weight(tuple(map(float, w.numerator)), w.poles, w.thetas, tuple(map(float, w.divisor)))
            for w in map(contract.weight, names)
        )
        last = None
        if isinstance(exponent, MeanExponent) and "theta" in names:
            last = in_floats(exponent.last), float(exponent.last_rate)
        request = FloatWeights(process, float(contract.rate), floats, contract.is_call, floor, last)
    except ArithmeticError:
        return None
    return request if process.is_held else None


def batch_of(request: FloatWeights, spot: Floats, strike: Floats, expiry: Floats) -> _quantities.Batch:
    levels = np.log(strike / spot)
    return _quantities.Batch(expiry, levels, _doubt(request.process, spot, strike, levels, expiry))


def _doubt(process: FloatExponent, spot: Any, strike: Any, level: Any, expiry: Any) -> Any:
    """A float stands for the decimal that prints as it, which is up to half a unit off; equal floats are equal."""
    return 3.0 * (spot != strike) + 2 * abs(level) + 3 * abs(process.drift) * expiry


def european(
    model: AnyModel, kind: Any, names: tuple[str, ...], side: str | None, market: dict[str, Floats]
) -> list[Any]:
    """The named quantities, for one kind or an array of them."""
    if not read.is_list(kind):
        units = unit_contracts(model, kind)
        both = by_expiry(model, len(names), lambda time: _methods(units(time), names, side))
        return _arrays.apply(*both, len(names), market)
    kinds = _arrays.codes(kind, "kind", KINDS)
    present = sorted({int(code) for code in np.unique(kinds)})
    units = unit_contracts(model, KINDS[present[0]] if present else "put")  # a call comes first, and needs most

    def for_kind(kind: str) -> Methods:
        return by_expiry(
            model, len(names), lambda time: _methods(dataclasses.replace(units(time), kind=kind), names, side)
        )

    methods = {code: for_kind(KINDS[code]) for code in present}

    def quick(codes: Floats, *block: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        values, good = np.zeros((len(names), len(codes))), np.zeros(len(codes), bool)
        for code, (of_kind, _) in methods.items():
            if (chosen := codes == code).any():
                values[:, chosen], good[chosen] = of_kind(*(column[chosen] for column in block))
        return values, good

    return _arrays.apply(quick, lambda code, *row: methods[int(code)][1](*row), len(names), {"kind": kinds, **market})


def by_expiry(model: AnyModel, rows: int, methods_at: Callable[[mpq], Methods]) -> Methods:
    """Methods for any expiries. A piecewise model has other ones at each."""
    if not isinstance(model, Piecewise):
        return methods_at(mpq(1))
    at = cache(lambda time: methods_at(read.rational(time, "expiry")))

    def quick(spot: Floats, strike: Floats, expiry: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        values, good = np.zeros((rows, len(spot))), np.zeros(len(spot), bool)
        for time in np.unique(expiry).tolist():
            work.tick()
            chosen = expiry == time
            values[:, chosen], good[chosen] = at(time)[0](spot[chosen], strike[chosen], expiry[chosen])
        return values, good

    return quick, lambda spot, strike, expiry: at(expiry)[1](spot, strike, expiry)


def _methods(unit: AnyContract, names: tuple[str, ...], side: str | None) -> Methods:
    with np.errstate(all="ignore"):
        request = request_for(unit, names, math.log(_SMALLEST) + 2)
    has_greeks = len(names) > 1

    def quick(spot: Floats, strike: Floats, expiry: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        values, good = np.zeros((len(names), len(spot))), np.zeros(len(spot), bool)
        if request is None:
            return values, good
        batch = batch_of(request, spot, strike, expiry)
        regular = np.isfinite(batch.levels) & (expiry > 0)
        if not request.process.square and (has_greeks or unit.is_digital):  # on which side of the atom is the strike?
            regular &= np.abs(batch.levels - request.process.drift * expiry) > 8 * EPSILON * batch.doubt
        discount = np.exp(-request.rate * expiry)
        if unit.is_digital:
            size = least = np.ones_like(spot)
            factor = discount
        else:
            size, least, factor = np.maximum(spot, strike), spot, discount * strike
        live = slice(None) if regular.all() else np.flatnonzero(regular)
        limits = (_ABSOLUTE * size / factor)[live], (_SMALLEST * least / factor)[live]

        def judge(index: NDArray[np.intp], value: Floats, error: Floats) -> NDArray[np.bool_]:
            absolute = limits[0][index]
            fine = error[0] <= np.minimum(absolute, _RELATIVE * np.maximum(value[0], limits[1][index]))
            if has_greeks:
                allowed = np.maximum(_GREEK_RELATIVE * np.abs(value[1:]), _GREEK_ABSOLUTE / _ABSOLUTE * absolute)
                fine &= (error[1:] <= allowed).all(axis=0)
            return np.asarray(fine)

        values[:, live], good[live] = _quantities.evaluate(request, batch[live], judge)
        values *= factor
        values[0] = np.maximum(values[0], 0)
        for row, name in zip(values[1:], names[1:], strict=True):
            row *= expiry if name in PER_YEAR else spot ** -{"delta": 1.0, "gamma": 2.0}.get(name, 0.0)
        if not has_greeks and not regular.all():  # at expiry 0, or with a zero strike or spot, a price is elementary
            _payoffs(request, unit, values[0], good, spot, strike, expiry)
        return values, good & np.isfinite(values).all(axis=0)

    def careful(spot: float, strike: float, expiry: float) -> list[Any]:
        contract = dataclasses.replace(unit, spot=read.rational(spot, "spot"), strike=read.rational(strike, "strike"))
        return pricing.quantities(contract, names, expiry, "auto", DIGITS, side)[0]

    return quick, careful


def _payoffs(
    request: FloatWeights,
    unit: AnyContract,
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


def lone_price(model: Any, kind: Any, *market: Any) -> Any:
    """The price of a single call or put with plain, positive arguments, if the short cut vouches for it."""
    if not (isinstance(model, Model) and model.risk_neutral and isinstance(kind, str) and kind in VANILLAS):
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
            process, level = in_floats(model._exponent), math.log(strike / spot)
            if type(process) is not Poles:
                return None
            result = _single.option(
                process, kind == "call", level, expiry, _doubt(process, spot, strike, level, expiry)
            )
        factor = strike * math.exp(-float(model.rate) * expiry)
    except (ArithmeticError, ValueError):
        return None
    if result is None or not factor * result[1] < min(_ABSOLUTE * max(spot, strike), _RELATIVE * factor * result[0]):
        return None
    return np.full((1,) * max(getattr(x, "ndim", 0) for x in market), factor * result[0])[()]
