"""Lookback options, monitored continuously or at equally spaced dates."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any, overload

from gmpy2 import mpq

from hxprec._errors import KinkError
from hxprec._european.contract import VANILLAS, Contract
from hxprec._laplace.spectrum import Lines
from hxprec._model.families.process import BaseProcess
from hxprec._model.greeks import QUANTITIES
from hxprec._model.model import Model
from hxprec._model.setup import Setup, read_dates
from hxprec._numbers import exact as read
from hxprec._numbers.broadcast import broadcast, optional
from hxprec._numbers.types import CountArray, Counts, Number, NumberArray, Numbers, Real, Time, TimeArray, Times
from hxprec._numbers.work import entry
from hxprec._numerics.method import Solution
from hxprec._numerics.request import Request
from hxprec._path import dated
from hxprec._path.extreme import Lookback
from hxprec._path.monitoring import METHODS, USUAL_DIGITS, continuous_exponent, is_first_instant


def _check_record(extremum: mpq | None, spot: mpq, direction: int) -> None:
    if extremum is None:
        return
    if direction > 0 and extremum < spot:
        raise read.refusal(
            "extremum", extremum, f"is the running maximum, and must not be below spot = {read.shown(spot)}"
        )
    if direction < 0 and extremum > spot:
        raise read.refusal(
            "extremum", extremum, f"is the running minimum, and must not be above spot = {read.shown(spot)}"
        )


def _check_value(setup: Setup, strike: mpq | None, record: mpq | None, creeps: bool) -> None:
    """Refuse an infinite price, or a Greek at a kink. ``creeps`` is whether the spot is a new extreme at once."""
    if strike is None:
        setup.need_finite_mean("for a floating lookback to have a finite price")
    if setup.quantity not in ("delta", "gamma"):
        return
    if record == setup.spot:
        raise KinkError(
            f"{setup.quantity} does not exist where the spot equals its running extremum, which it cannot pass: leave "
            "extremum out for one that moves with the spot",
            "extremum",
        )
    if record is None and strike == setup.spot and not (creeps and setup.quantity == "delta"):
        raise KinkError(f"{setup.quantity} of a new lookback jumps where spot equals strike", "strike")


def _value(
    setup: Setup, kind: str, strike: mpq | None, record: mpq | None, dates: int | None, lines: Lines, digits: int
) -> Solution:
    direction = 1 if (kind == "call") == (strike is not None) else -1
    _check_record(record, setup.spot, direction)
    if is_first_instant(setup):
        dates = 1
    elif not dates or not setup.expiry:
        exponent = continuous_exponent(setup, dates)
        _check_value(setup, strike, record, creeps=bool(setup.expiry) and exponent.facing(direction).creeps)
        unit = Contract(exponent, setup.rate, setup.risk_neutral, kind, mpq(1), mpq(1), setup.dividend)
        return Lookback(unit, direction, setup.spot, setup.expiry, strike, record).value(lines, digits, setup.quantity)
    _check_value(setup, strike, record, creeps=False)
    return dated.lookback(replace(setup, dates=dates), direction, strike, record, digits)


# fmt: off
@overload
def lookback_price(
    model: Model | BaseProcess, kind: str, *, spot: Number, expiry: Time, strike: Number | None = ...,
    extremum: Number | None = ..., dates: int | None = ..., quantity: str = ..., method: str = ...,
    digits: int | None = ...
) -> Real: ...
@overload
def lookback_price(
    model: Model | BaseProcess, kind: str, *, spot: Numbers, expiry: Times, strike: Numbers | None = ...,
    extremum: Numbers | None = ..., dates: Counts = ..., quantity: str = ..., method: str = ...,
    digits: int | None = ...
) -> list[Real]: ...
@overload
def lookback_price(
    model: Model | BaseProcess, kind: str, *, spot: NumberArray, expiry: TimeArray, strike: NumberArray | None = ...,
    extremum: NumberArray | None = ..., dates: CountArray = ..., quantity: str = ..., method: str = ...,
    digits: int | None = ...
) -> list[Any]: ...
# fmt: on
@entry
def lookback_price(
    model: Model | BaseProcess,
    kind: str,
    *,
    spot: NumberArray,
    expiry: TimeArray,
    strike: NumberArray | None = None,
    extremum: NumberArray | None = None,
    dates: CountArray = None,
    quantity: str = "price",
    method: str = "auto",
    digits: int | None = None,
) -> Real | list[Any]:
    """The price of a lookback ``"call"`` or ``"put"``.

    Without a strike the call pays S_T - min and the put max - S_T. With one, the call pays (max - strike)^+ and the
    put (strike - min)^+. ``extremum`` is that running maximum or minimum so far; it defaults to the spot.
    With ``dates=n`` the prices at expiry / n, ..., expiry alone can move it, and the model may be a ``Process``.
    ``quantity``, ``method`` and ``digits`` are as for ``barrier_price``. Arguments broadcast, and contracts with one
    expiry share their roots.

    >>> from hxprec import preset
    >>> print(lookback_price(preset("kou"), "put", spot=100, expiry=1, extremum=120, digits=15))
    21.5020884204973
    """
    kind = read.one_of(kind, "kind", VANILLAS)
    request = Request.of(digits, USUAL_DIGITS, method, METHODS)
    grid = broadcast(
        expiry=(expiry, read.non_negative),
        spot=(spot, read.positive),
        strike=(strike, optional(read.non_negative)),
        extremum=(extremum, optional(read.non_negative)),
        dates=(dates, read_dates),
    )
    unit, lines = Setup.of(model, read.one_of(quantity, "quantity", QUANTITIES)), Lines()
    if kind == "call":
        unit.need_finite_mean("for a call to have a finite price")

    def one(time: mpq, start: mpq, level: mpq | None, record: mpq | None, count: int | None) -> Real:
        setup = replace(unit, expiry=time, spot=start)
        solve = partial(_value, setup, kind, level, record, count, lines, request.digits)
        return request.answer(f"the {setup.quantity}", solve, setup.size_for(start))

    return request.map(grid, one)
