"""Lookback options with continuous monitoring."""

from __future__ import annotations

from functools import partial
from typing import Any, overload

from gmpy2 import mpq

from hxprec._european.contract import Contract
from hxprec._laplace.spectrum import Lines
from hxprec._model.model import Model
from hxprec._numbers import exact as read
from hxprec._numbers.broadcast import broadcast, optional
from hxprec._numbers.convert import to_mpmath
from hxprec._numbers.types import Number, NumberArray, Numbers, Real, Time, TimeArray, Times
from hxprec._numbers.work import entry
from hxprec._path.extreme import Lookback


def _checked_record(extremum: mpq | None, spot: mpq, direction: int) -> mpq:
    if extremum is None:
        return spot
    if direction > 0 and extremum < spot:
        raise read.refusal(
            "extremum", extremum, f"is the running maximum, and must not be below spot = {read.shown(spot)}"
        )
    if direction < 0 and extremum > spot:
        raise read.refusal(
            "extremum", extremum, f"is the running minimum, and must not be above spot = {read.shown(spot)}"
        )
    return extremum


def _price(
    unit: Contract, lines: Lines, digits: int, time: mpq, spot: mpq, strike: mpq | None, extremum: mpq | None
) -> Real:
    option = Lookback(unit, spot, time, strike, extremum)
    _checked_record(extremum, spot, option.direction)
    return to_mpmath(option.value(lines, digits), digits)


# fmt: off
@overload
def lookback_price(
    model: Model, kind: str, *, spot: Number, expiry: Time, strike: Number | None = ..., extremum: Number | None = ...,
    digits: int = ...
) -> Real: ...
@overload
def lookback_price(
    model: Model, kind: str, *, spot: Numbers, expiry: Times, strike: Numbers | None = ...,
    extremum: Numbers | None = ..., digits: int = ...
) -> list[Real]: ...
@overload
def lookback_price(
    model: Model, kind: str, *, spot: NumberArray, expiry: TimeArray, strike: NumberArray | None = ...,
    extremum: NumberArray | None = ..., digits: int = ...
) -> list[Any]: ...
# fmt: on
@entry
def lookback_price(
    model: Model,
    kind: str,
    *,
    spot: NumberArray,
    expiry: TimeArray,
    strike: NumberArray | None = None,
    extremum: NumberArray | None = None,
    digits: int = 30,
) -> Real | list[Any]:
    """The price of a lookback ``"call"`` or ``"put"``.

    Without a strike the call pays S_T - min and the put max - S_T. With one, the call pays (max - strike)^+ and the
    put (strike - min)^+. ``extremum`` is that running maximum or minimum so far; it defaults to the spot.
    Arguments broadcast, and contracts with one expiry share their roots.

    >>> from hxprec import preset
    >>> print(lookback_price(preset("kou"), "put", spot=100, expiry=1, extremum=120, digits=15))
    21.5020884204973
    """
    kind, digits = read.one_of(kind, "kind", ("call", "put")), read.checked_digits(digits)
    grid = broadcast(
        expiry=(expiry, read.non_negative),
        spot=(spot, read.positive),
        strike=(strike, optional(read.non_negative)),
        extremum=(extremum, optional(read.non_negative)),
    )
    unit, lines = Contract.checked(model, kind, 1, 1), Lines()
    return grid.map(partial(_price, unit, lines, digits))
