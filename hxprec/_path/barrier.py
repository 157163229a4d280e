"""Barrier and touch options, monitored continuously or at equally spaced dates."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, overload

from gmpy2 import mpq

from hxprec._european.contract import KINDS
from hxprec._laplace.spectrum import Lines
from hxprec._model.families.process import BaseProcess
from hxprec._model.greeks import QUANTITIES
from hxprec._model.model import Model
from hxprec._model.setup import Setup, read_dates
from hxprec._numbers import exact as read
from hxprec._numbers.broadcast import broadcast, optional
from hxprec._numbers.types import CountArray, Counts, Number, NumberArray, Numbers, Real, Time, TimeArray, Times
from hxprec._numbers.work import entry
from hxprec._numerics.request import Request
from hxprec._path.knocked import PAYING
from hxprec._path.knocked import PAYS as PAYS
from hxprec._path.monitoring import METHODS, USUAL_DIGITS, Barriers

KNOCKS = ("out", "in")
SIDES = tuple(PAYING)


# fmt: off
@overload
def touch_price(
    model: Model | BaseProcess, *, spot: Number, expiry: Time, lower: Number | None = ..., upper: Number | None = ...,
    pays: str = ..., at: str = ..., dates: int | None = ..., quantity: str = ..., method: str = ...,
    digits: int | None = ...
) -> Real: ...
@overload
def touch_price(
    model: Model | BaseProcess, *, spot: Numbers, expiry: Times, lower: Numbers | None = ...,
    upper: Numbers | None = ..., pays: str = ..., at: str = ..., dates: Counts = ..., quantity: str = ...,
    method: str = ..., digits: int | None = ...
) -> list[Real]: ...
@overload
def touch_price(
    model: Model | BaseProcess, *, spot: NumberArray, expiry: TimeArray, lower: NumberArray | None = ...,
    upper: NumberArray | None = ..., pays: str = ..., at: str = ..., dates: CountArray = ..., quantity: str = ...,
    method: str = ..., digits: int | None = ...
) -> list[Any]: ...
# fmt: on
@entry
def touch_price(
    model: Model | BaseProcess,
    *,
    spot: NumberArray,
    expiry: TimeArray,
    lower: NumberArray | None = None,
    upper: NumberArray | None = None,
    pays: str = "hit",
    at: str = "either",
    dates: CountArray = None,
    quantity: str = "price",
    method: str = "auto",
    digits: int | None = None,
) -> Real | list[Any]:
    """The price of 1, paid when a barrier is ``"hit"``, at ``"expiry"`` if one was, or at expiry after ``"no_touch"``.

    With ``at="lower"`` or ``"upper"``, it pays only if that barrier is hit first. ``dates``, ``quantity``,
    ``method`` and ``digits`` are as for ``barrier_price``. Arguments broadcast, and contracts with one expiry share
    their roots. The paper's Example 1 is the ``"no_touch"`` below an upper barrier.

    >>> from hxprec import preset
    >>> print(touch_price(preset("set1"), spot=100, upper=110, expiry="0.25", pays="no_touch", digits=15))
    0.896875763861636
    """
    grid = broadcast(
        expiry=(expiry, read.non_negative),
        spot=(spot, read.positive),
        lower=(lower, optional(read.non_negative)),
        upper=(upper, optional(read.positive)),
        dates=(dates, read_dates),
    )
    pays, at = read.one_of(pays, "pays", PAYS), read.one_of(at, "at", SIDES)
    request = Request.of(digits, USUAL_DIGITS, method, METHODS)
    if at != "either" and pays == "no_touch":
        raise read.refusal("at", at, "must be 'either' for a no-touch, which no barrier makes pay")
    unit, lines = Setup.of(model, read.one_of(quantity, "quantity", QUANTITIES)), Lines()

    def one(time: mpq, start: mpq, low: mpq | None, high: mpq | None, count: int | None) -> Real:
        if at != "either" and (low if at == "lower" else high) is None:
            raise read.refusal("at", at, f"needs the barrier {at}")
        return Barriers(low, high, mpq(1), pays, at).value(
            replace(unit, expiry=time, spot=start), count, lines, request
        )

    return request.map(grid, one)


# fmt: off
@overload
def barrier_price(
    model: Model | BaseProcess, kind: str, *, spot: Number, strike: Number, expiry: Time, lower: Number | None = ...,
    upper: Number | None = ..., knock: str = ..., rebate: Number = ..., dates: int | None = ..., quantity: str = ...,
    method: str = ..., digits: int | None = ...
) -> Real: ...
@overload
def barrier_price(
    model: Model | BaseProcess, kind: str, *, spot: Numbers, strike: Numbers, expiry: Times,
    lower: Numbers | None = ..., upper: Numbers | None = ..., knock: str = ..., rebate: Numbers = ...,
    dates: Counts = ..., quantity: str = ..., method: str = ..., digits: int | None = ...
) -> list[Real]: ...
@overload
def barrier_price(
    model: Model | BaseProcess, kind: str, *, spot: NumberArray, strike: NumberArray, expiry: TimeArray,
    lower: NumberArray | None = ..., upper: NumberArray | None = ..., knock: str = ..., rebate: NumberArray = ...,
    dates: CountArray = ..., quantity: str = ..., method: str = ..., digits: int | None = ...
) -> list[Any]: ...
# fmt: on
@entry
def barrier_price(
    model: Model | BaseProcess,
    kind: str,
    *,
    spot: NumberArray,
    strike: NumberArray,
    expiry: TimeArray,
    lower: NumberArray | None = None,
    upper: NumberArray | None = None,
    knock: str = "out",
    rebate: NumberArray = 0,
    dates: CountArray = None,
    quantity: str = "price",
    method: str = "auto",
    digits: int | None = None,
) -> Real | list[Any]:
    """The price of a European option that a lower barrier, an upper one or either knocks ``"out"`` or ``"in"``.

    A knock-out's rebate is paid at the hit, and a knock-in's at expiry if there was none. Monitoring is continuous, and
    a barrier at or past the spot counts as hit. With ``dates=n`` only the prices at expiry / n, ..., expiry
    count, not today's; then the model may be a ``Process``. ``quantity`` is "price", "delta", "gamma", "theta", "vega"
    or "rho". Arguments broadcast, and contracts with one expiry share their roots.

    Without ``digits`` the result has 30, or else as many as can be had, with a ``DigitsWarning``. ``method`` is
    "laplace" for continuous monitoring, and on dates "hilbert", "characteristic_galerkin", "galerkin" or
    "filtered_fourier".

    >>> from hxprec import preset
    >>> print(barrier_price(preset("kou"), "call", spot=100, strike=102, expiry=1, lower=85, digits=15))
    11.0040972963621
    >>> print(barrier_price(preset("kou"), "put", spot=100, strike=105, expiry=1, lower=85, dates=12, digits=11))
    1.6891265242
    """
    grid = broadcast(
        expiry=(expiry, read.non_negative),
        spot=(spot, read.positive),
        lower=(lower, optional(read.non_negative)),
        upper=(upper, optional(read.positive)),
        strike=(strike, read.non_negative),
        rebate=(rebate, read.non_negative),
        dates=(dates, read_dates),
    )
    knock_in = read.one_of(knock, "knock", KNOCKS) == "in"
    request = Request.of(digits, USUAL_DIGITS, method, METHODS)
    kind, pays = read.one_of(kind, "kind", KINDS), "no_touch" if knock_in else "hit"
    unit, lines = Setup.of(model, read.one_of(quantity, "quantity", QUANTITIES)), Lines()
    if kind == "call" and (knock_in or any(row[3] is None for row in grid.rows)):  # no upper barrier caps the payoff
        unit.need_finite_mean("for a call to have a finite price")

    def one(time: mpq, start: mpq, low: mpq | None, high: mpq | None, level: mpq, cash: mpq, count: int | None) -> Real:
        option = Barriers(low, high, cash, pays, kind=kind, strike=level, knock_in=knock_in)
        return option.value(replace(unit, expiry=time, spot=start), count, lines, request)

    return request.map(grid, one)
