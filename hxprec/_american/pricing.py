"""American and Bermudan calls and puts, and the exercise boundary."""

from __future__ import annotations

from typing import Any, overload

from gmpy2 import mpq

from hxprec._american.bermudan import bermudan
from hxprec._american.option import American
from hxprec._european.contract import VANILLAS, unit_contracts
from hxprec._model.families.process import BaseProcess
from hxprec._model.greeks import QUANTITIES
from hxprec._model.model import Model, exponent_of
from hxprec._model.setup import Setup, read_dates
from hxprec._numbers import exact as read
from hxprec._numbers import work
from hxprec._numbers.broadcast import broadcast
from hxprec._numbers.convert import to_mpmath
from hxprec._numbers.types import CountArray, Counts, Number, NumberArray, Numbers, Real, Time, TimeArray, Times
from hxprec._numbers.work import entry


def _options(model: Model | BaseProcess, kind: str, digits: int) -> American:
    if not isinstance(model, BaseProcess):
        exponent_of(model)  # which refuses a Piecewise model
    return American(unit_contracts(model, read.one_of(kind, "kind", VANILLAS))(mpq(0)), read.checked_digits(digits))


def _bermudan(options: American, expiry: mpq, dates: int, spot: mpq, strike: mpq, quantity: str) -> Real:
    unit = options.unit
    setup = Setup(unit.exponent, unit.rate, expiry, dates, spot, quantity, unit.risk_neutral)
    if dates == 1 or not expiry or (setup.growth() is not None and options.is_never_early):
        if dates > 1:
            options.check_rho_at_zero_rates(quantity, expiry, spot > strike if unit.is_call else spot < strike)
        return options.european(spot, strike, expiry, quantity, options.digits)
    if not (spot and strike):  # the payoff is certain, and is taken at the first date if its yield is positive
        share = mpq(1, dates) if options.yields[0] > 0 else mpq(1)
        value = options.european(spot, strike, expiry * share, quantity, options.digits)
        return to_mpmath(read.rational(value, "theta") * share, options.digits) if quantity == "theta" else value
    return to_mpmath(bermudan(setup, unit.is_call, strike, options.digits), options.digits)


# fmt: off
@overload
def american_price(
    model: Model | BaseProcess, kind: str, *, spot: Number, strike: Number, expiry: Time, dates: int | None = ...,
    quantity: str = ..., digits: int = ...
) -> Real: ...
@overload
def american_price(
    model: Model | BaseProcess, kind: str, *, spot: Numbers, strike: Numbers, expiry: Times,
    dates: Counts = ..., quantity: str = ..., digits: int = ...
) -> list[Real]: ...
@overload
def american_price(
    model: Model | BaseProcess, kind: str, *, spot: NumberArray, strike: NumberArray, expiry: TimeArray,
    dates: CountArray = ..., quantity: str = ..., digits: int = ...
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
    digits: int = 8,
) -> Real | list[Any]:
    """An American ``"call"`` or ``"put"``; with ``dates=n`` a Bermudan one, exercised at expiry / n, ..., expiry.

    ``quantity`` is ``"price"``, ``"delta"``, ``"gamma"``, ``"theta"``, ``"vega"`` or ``"rho"``. Spot, strike, expiry
    and dates broadcast, and the contracts of one expiry share their boundary.

    The American price is computed in float64, which gives a ``Model`` with sigma > 0 from 10 to 13 digits. Any other
    gets 5 or more, but often not the default 8: then a ``PrecisionError`` holds in ``reached`` what to ask for. The
    payoff in the exercise region, and the European price where early exercise never pays, come to any digits. Rates so
    negative that there are two boundaries need ``dates``.

    >>> from hxprec import preset, to_decimal
    >>> print(to_decimal(american_price(preset("kou"), "put", spot=95, strike=100, expiry=1), 8))
    10.095671
    """
    grid = broadcast(
        expiry=(expiry, read.non_negative),
        dates=(dates, read_dates),
        spot=(spot, read.non_negative),
        strike=(strike, read.non_negative),
    )
    options, quantity = _options(model, kind, digits), read.one_of(quantity, "quantity", QUANTITIES)

    def one(time: mpq, count: int | None, start: mpq, level: mpq) -> Real:
        if count is not None:
            return _bermudan(options, time, count, start, level, quantity)
        with work.allowance(f"the American {quantity}", options.digits):
            return options.value(time, start, level, quantity)

    return grid.map(one)


# fmt: off
@overload
def exercise_boundary(
    model: Model | BaseProcess, kind: str, *, strike: Number, expiry: Time, digits: int = ...
) -> Real: ...
@overload
def exercise_boundary(
    model: Model | BaseProcess, kind: str, *, strike: Numbers, expiry: Times, digits: int = ...
) -> list[Real]: ...
@overload
def exercise_boundary(
    model: Model | BaseProcess, kind: str, *, strike: NumberArray, expiry: TimeArray, digits: int = ...
) -> list[Any]: ...
# fmt: on
@entry
def exercise_boundary(
    model: Model | BaseProcess, kind: str, *, strike: NumberArray, expiry: TimeArray, digits: int = 6
) -> Real | list[Any]:
    """The spot at or below which an American put with ``expiry`` left is exercised, or at or above which a call is.

    Where early exercise never pays it is 0 for a put and infinite for a call. At expiry 0 it is the strike, which
    dividends and jumps can keep it from tending to. Its digits are limited as those of ``american_price`` are.

    >>> from hxprec import preset, to_decimal
    >>> print(to_decimal(exercise_boundary(preset("kou"), "put", strike=100, expiry=1), 6))
    78.4354
    """
    grid = broadcast(expiry=(expiry, read.non_negative), strike=(strike, read.non_negative))
    options = _options(model, kind, digits)

    def one(time: mpq, level: mpq) -> Real:
        with work.allowance("the exercise boundary", options.digits):
            return options.boundary(time, level)

    return grid.map(one)
