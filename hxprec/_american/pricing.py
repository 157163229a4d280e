"""American and Bermudan calls and puts, and the exercise boundary."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any, overload

from gmpy2 import mpq

from hxprec._american.bermudan import bermudan
from hxprec._american.option import American
from hxprec._european.contract import VANILLAS, unit_contracts
from hxprec._induction import choose
from hxprec._model.families.process import BaseProcess
from hxprec._model.greeks import QUANTITIES
from hxprec._model.model import Model, exponent_of
from hxprec._model.setup import read_dates
from hxprec._numbers import exact as read
from hxprec._numbers.broadcast import broadcast
from hxprec._numbers.convert import to_mpmath
from hxprec._numbers.types import CountArray, Counts, Number, NumberArray, Numbers, Real, Time, TimeArray, Times
from hxprec._numbers.work import entry
from hxprec._numerics.method import Solution
from hxprec._numerics.request import Request

BOUNDARY_METHODS = ("auto", "integral_equation", "carr")
METHODS = (*BOUNDARY_METHODS, *choose.NAMES)
USUAL_DIGITS, BOUNDARY_DIGITS = 8, 6


def _options(model: Model | BaseProcess, kind: str, digits: int) -> American:
    if not isinstance(model, BaseProcess):
        exponent_of(model)  # which refuses a Piecewise model
    return American(unit_contracts(model, read.one_of(kind, "kind", VANILLAS))(mpq(0)), digits)


def _bermudan(options: American, expiry: mpq, dates: int, spot: mpq, strike: mpq, quantity: str) -> Solution | Real:
    unit = options.unit
    setup = replace(options.setup(quantity), expiry=expiry, dates=dates, spot=spot)
    if dates == 1 or not expiry or (setup.growth() is not None and options.is_never_early):
        if dates > 1:
            options.check_rho_at_zero_rates(quantity, expiry, spot > strike if unit.is_call else spot < strike)
        return options.european(spot, strike, expiry, quantity, options.digits)
    if not (spot and strike):  # the payoff is certain, and is taken at the first date if its yield is positive
        share = mpq(1, dates) if options.yields[0] > 0 else mpq(1)
        value = options.european(spot, strike, expiry * share, quantity, options.digits)
        return to_mpmath(read.rational(value, "theta") * share, options.digits) if quantity == "theta" else value
    return bermudan(setup, unit.is_call, strike, options.digits)


# fmt: off
@overload
def american_price(
    model: Model | BaseProcess, kind: str, *, spot: Number, strike: Number, expiry: Time, dates: int | None = ...,
    quantity: str = ..., method: str = ..., digits: int | None = ...
) -> Real: ...
@overload
def american_price(
    model: Model | BaseProcess, kind: str, *, spot: Numbers, strike: Numbers, expiry: Times, dates: Counts = ...,
    quantity: str = ..., method: str = ..., digits: int | None = ...
) -> list[Real]: ...
@overload
def american_price(
    model: Model | BaseProcess, kind: str, *, spot: NumberArray, strike: NumberArray, expiry: TimeArray,
    dates: CountArray = ..., quantity: str = ..., method: str = ..., digits: int | None = ...
) -> list[Any]: ...
# fmt: on
@entry
def american_price(
    model: Model | BaseProcess,
    kind: str,
    *,
    spot: NumberArray,
    strike: NumberArray,
    expiry: TimeArray,
    dates: CountArray = None,
    quantity: str = "price",
    method: str = "auto",
    digits: int | None = None,
) -> Real | list[Any]:
    """An American ``"call"`` or ``"put"``; with ``dates=n`` a Bermudan one, exercised at expiry / n, ..., expiry.

    ``quantity`` is ``"price"``, ``"delta"``, ``"gamma"``, ``"theta"``, ``"vega"`` or ``"rho"``. Spot, strike, expiry
    and dates broadcast, and the contracts of one expiry share their boundary.

    Without ``digits`` the result has 8, or else as many as can be had, with a ``DigitsWarning``. The American price is
    computed in float64, which gives a ``Model`` with sigma > 0 from 10 to 13 digits, and any other 5 or more. The
    payoff in the exercise region, and the European price where early exercise never pays, come to any digits. Rates so
    negative that there are two boundaries need ``dates``.

    ``method`` is "integral_equation" or "carr", and with dates one of those of ``barrier_price``.

    >>> from hxprec import preset
    >>> print(american_price(preset("kou"), "put", spot=95, strike=100, expiry=1))
    10.095671
    """
    grid = broadcast(
        expiry=(expiry, read.non_negative),
        dates=(dates, read_dates),
        spot=(spot, read.non_negative),
        strike=(strike, read.non_negative),
    )
    request = Request.of(digits, USUAL_DIGITS, method, METHODS)
    options, quantity = _options(model, kind, request.digits), read.one_of(quantity, "quantity", QUANTITIES)

    def one(time: mpq, count: int | None, start: mpq, level: mpq) -> Real:
        if count is None:
            solve = partial(options.value, time, start, level, quantity)
        else:
            solve = partial(_bermudan, options, time, count, start, level, quantity)
        setup = replace(options.setup(quantity), expiry=time, spot=start or mpq(1))
        return request.answer(f"the {'Bermudan' if count else 'American'} {quantity}", solve, setup.size_for(level))

    return request.map(grid, one)


# fmt: off
@overload
def exercise_boundary(
    model: Model | BaseProcess, kind: str, *, strike: Number, expiry: Time, method: str = ...,
    digits: int | None = ...
) -> Real: ...
@overload
def exercise_boundary(
    model: Model | BaseProcess, kind: str, *, strike: Numbers, expiry: Times, method: str = ...,
    digits: int | None = ...
) -> list[Real]: ...
@overload
def exercise_boundary(
    model: Model | BaseProcess, kind: str, *, strike: NumberArray, expiry: TimeArray, method: str = ...,
    digits: int | None = ...
) -> list[Any]: ...
# fmt: on
@entry
def exercise_boundary(
    model: Model | BaseProcess,
    kind: str,
    *,
    strike: NumberArray,
    expiry: TimeArray,
    method: str = "auto",
    digits: int | None = None,
) -> Real | list[Any]:
    """The spot at or below which an American put with ``expiry`` left is exercised, or at or above which a call is.

    Where early exercise never pays it is 0 for a put and infinite for a call. At expiry 0 it is the strike, which
    dividends and jumps can keep it from tending to. ``method`` and ``digits`` are as for ``american_price``,
    but the usual digits are 6.

    >>> from hxprec import preset
    >>> print(exercise_boundary(preset("kou"), "put", strike=100, expiry=1))
    78.4354
    """
    grid = broadcast(expiry=(expiry, read.non_negative), strike=(strike, read.non_negative))
    request = Request.of(digits, BOUNDARY_DIGITS, method, BOUNDARY_METHODS)
    options = _options(model, kind, request.digits)

    def one(time: mpq, level: mpq) -> Real:
        return request.answer("the exercise boundary", partial(options.boundary, time, level), level)

    return request.map(grid, one)
