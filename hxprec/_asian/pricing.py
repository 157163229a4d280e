"""The public function: its arguments, and what holds for every average."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any, overload

from gmpy2 import mpq

from hxprec._asian import arithmetic
from hxprec._asian.contract import Asian
from hxprec._asian.geometric import exchange
from hxprec._errors import InputError
from hxprec._european.contract import VANILLAS
from hxprec._laplace.spectrum import Lines
from hxprec._model.families.process import BaseProcess
from hxprec._model.greeks import QUANTITIES
from hxprec._model.model import Model
from hxprec._model.setup import Setup, read_dates
from hxprec._numbers import exact as read
from hxprec._numbers import work
from hxprec._numbers.broadcast import Grid, broadcast, optional
from hxprec._numbers.precision import ZERO
from hxprec._numbers.types import Number, NumberArray, Numbers, Real, Time, TimeArray, Times
from hxprec._numerics.method import Method, Solution, changed
from hxprec._numerics.request import Request

AVERAGES = ("arithmetic", "geometric")
METHODS = ("auto", "convolution", "galerkin", "mellin", "richardson", "hypergeometric", "fourier")
USUAL_DIGITS = 12


def _value(option: Asian, setup: Setup, lines: Lines, digits: int) -> Solution:
    if option.floats and not option.elapsed and setup.quantity in ("delta", "gamma"):  # it is proportional to the spot
        if setup.quantity == "gamma":
            return ZERO
        return changed(_value(option, replace(setup, quantity="price"), lines, digits), lambda v: v * (1 / setup.spot))
    if option.floats and option.dates == 1 and option.shares(setup.expiry).future == 1:  # the average is S_T
        return ZERO
    if not setup.expiry and setup.quantity == "theta":
        raise read.refusal("expiry", setup.expiry, "must be positive for theta")
    if not setup.expiry and setup.quantity in ("vega", "rho"):
        return ZERO
    if option.is_geometric:
        return [Method.direct("fourier", partial(exchange.value, option, setup))]
    return arithmetic.value(option, setup, lines, digits)


def _check_past(grid: Grid) -> None:
    if any(elapsed and so_far is None for *_, elapsed, so_far in grid.rows):
        raise InputError("so_far is missing: give the average over the time that has elapsed", "so_far")
    is_new = not any(elapsed for *_, elapsed, _ in grid.rows)
    if is_new and any(so_far not in (None, spot) for _, _, spot, _, _, so_far in grid.rows):
        raise InputError("elapsed is missing: give the time over which so_far is the average", "elapsed")


# fmt: off
@overload
def asian_price(
    model: Model | BaseProcess, kind: str, *, spot: Number, strike: Number | None, expiry: Time, average: str = ...,
    dates: int | None = ..., include_spot: bool = ..., elapsed: Time = ..., so_far: Number | None = ...,
    quantity: str = ..., method: str = ..., digits: int | None = ...
) -> Real: ...
@overload
def asian_price(
    model: Model | BaseProcess, kind: str, *, spot: Numbers, strike: Numbers | None, expiry: Times, average: str = ...,
    dates: Numbers | None = ..., include_spot: bool = ..., elapsed: Times = ..., so_far: Numbers | None = ...,
    quantity: str = ..., method: str = ..., digits: int | None = ...
) -> list[Real]: ...
@overload
def asian_price(
    model: Model | BaseProcess, kind: str, *, spot: NumberArray, strike: NumberArray | None, expiry: TimeArray,
    average: str = ..., dates: NumberArray | None = ..., include_spot: bool = ..., elapsed: TimeArray = ...,
    so_far: NumberArray | None = ..., quantity: str = ..., method: str = ..., digits: int | None = ...
) -> list[Any]: ...
# fmt: on
@work.entry
def asian_price(
    model: Model | BaseProcess,
    kind: str,
    *,
    spot: NumberArray,
    strike: NumberArray | None,
    expiry: TimeArray,
    average: str = "arithmetic",
    dates: NumberArray | None = None,
    include_spot: bool = False,
    elapsed: TimeArray = 0,
    so_far: NumberArray | None = None,
    quantity: str = "price",
    method: str = "auto",
    digits: int | None = None,
) -> Real | list[Any]:
    """The price of a ``"call"`` or ``"put"`` on an ``"arithmetic"`` or ``"geometric"`` average A of the price.

    The call pays (A - strike)^+, or with ``strike=None`` (S_T - A)^+. The average is over all times until the expiry,
    or with ``dates=n`` over expiry / n, ..., expiry, and then the model may be a ``Process`` and ``include_spot`` adds
    today's price. If averaging began ``elapsed`` ago, ``so_far`` is the average since, and ``expiry`` the time left.
    ``quantity`` is "price", "delta", "gamma", "theta", "vega" or "rho". Numeric arguments broadcast.

    Without ``digits`` the result has 12, or else as many as can be had, with a ``DigitsWarning``. An arithmetic average
    has at most about 15 on dates, and 30 or more if it is seasoned and floating. ``method`` is "convolution" or
    "galerkin" on dates, "mellin" or "richardson" without, and for a seasoned floating strike "galerkin",
    "hypergeometric" or "richardson". A geometric average has only "fourier".

    >>> from hxprec import preset
    >>> print(asian_price(preset("kou"), "call", spot=100, strike=100, expiry=1, dates=12, average="geometric"))
    6.87494141731
    """
    kind, average = read.one_of(kind, "kind", VANILLAS), read.one_of(average, "average", AVERAGES)
    quantity, request = read.one_of(quantity, "quantity", QUANTITIES), Request.of(digits, USUAL_DIGITS, method, METHODS)
    include_spot = read.switch(include_spot, "include_spot")
    grid = broadcast(
        expiry=(expiry, read.non_negative),
        dates=(dates, read_dates),
        spot=(spot, read.positive),
        strike=(strike, optional(read.non_negative)),
        elapsed=(elapsed, read.non_negative),
        so_far=(so_far, optional(read.positive)),
    )
    _check_past(grid)
    if isinstance(model, BaseProcess) and any(count is None for _, count, *_ in grid.rows):
        raise InputError(
            "a continuous average needs the roots of a Model: give dates, or use `.approximate(phases)` for a Model "
            "close to this Process",
            "model",
        )
    unit, lines = Setup.of(model, quantity), Lines()

    def one(time: mpq, count: int | None, start: mpq, level: mpq | None, past: mpq, mean: mpq | None) -> Real:
        option = Asian(kind == "call", average == "geometric", level, count, include_spot, past, mean or start)
        if option.is_call or option.floats:
            unit.need_finite_mean("for this option to have a finite price")
        setup = replace(unit, expiry=time, dates=count or 1, spot=start)
        solve = partial(_value, option, setup, lines, request.digits)
        return request.answer(f"the {quantity}", solve, setup.size_for(start))

    return request.map(grid, one)
