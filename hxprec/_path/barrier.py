"""Barrier and touch options with continuous monitoring."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, overload

from gmpy2 import mpq

from hxprec._errors import InputError
from hxprec._european.contract import Contract
from hxprec._european.pricing import quantities
from hxprec._laplace.spectrum import Lines
from hxprec._model.model import Model, pricing_exponent
from hxprec._numbers import exact as read
from hxprec._numbers.broadcast import broadcast, optional
from hxprec._numbers.convert import to_mpmath
from hxprec._numbers.precision import settled_sum
from hxprec._numbers.types import Number, NumberArray, Numbers, Real, Time, TimeArray, Times
from hxprec._numbers.work import entry
from hxprec._path.corridor import Distances, Linear
from hxprec._path.knocked import PAYS as PAYS
from hxprec._path.knocked import Knocked

KNOCKS = ("out", "in")


def _distances(spot: mpq, lower: mpq | None, upper: mpq | None) -> Distances:
    """Each barrier's ratio to the spot, away from it: 1 or less if it is breached. A lower barrier of 0 is none."""
    if lower is None and upper is None:
        raise InputError("lower and upper are both missing: give at least one barrier", "lower")
    if lower is not None and upper is not None and lower >= upper:
        raise read.refusal("lower", lower, f"must be below upper = {read.shown(upper)}")
    distances = {}
    if upper:
        distances[1] = upper / spot
    if lower:
        distances[-1] = spot / lower
    return distances


# fmt: off
@overload
def touch_price(
    model: Model, *, spot: Number, expiry: Time, lower: Number | None = ..., upper: Number | None = ...,
    pays: str = ..., digits: int = ...
) -> Real: ...
@overload
def touch_price(
    model: Model, *, spot: Numbers, expiry: Times, lower: Numbers | None = ..., upper: Numbers | None = ...,
    pays: str = ..., digits: int = ...
) -> list[Real]: ...
@overload
def touch_price(
    model: Model, *, spot: NumberArray, expiry: TimeArray, lower: NumberArray | None = ...,
    upper: NumberArray | None = ..., pays: str = ..., digits: int = ...
) -> list[Any]: ...
# fmt: on
@entry
def touch_price(
    model: Model,
    *,
    spot: NumberArray,
    expiry: TimeArray,
    lower: NumberArray | None = None,
    upper: NumberArray | None = None,
    pays: str = "hit",
    digits: int = 30,
) -> Real | list[Any]:
    """The price of 1, paid when a barrier is ``"hit"``, at ``"expiry"`` if one was, or at expiry after ``"no_touch"``.

    A barrier at or past the spot counts as hit. Arguments broadcast, and contracts with one expiry share their
    roots. The paper's Example 1 is the ``"no_touch"`` below an upper barrier.

    >>> from hxprec import preset
    >>> print(touch_price(preset("set1"), spot=100, upper=110, expiry="0.25", pays="no_touch", digits=15))
    0.896875763861636
    """
    grid = broadcast(
        expiry=(expiry, read.non_negative),
        spot=(spot, read.positive),
        lower=(lower, optional(read.non_negative)),
        upper=(upper, optional(read.positive)),
    )
    pays, digits = read.one_of(pays, "pays", PAYS), read.checked_digits(digits)
    exponent, rate, lines = pricing_exponent(model), mpq(model.rate), Lines()

    def one(time: mpq, start: mpq, low: mpq | None, high: mpq | None) -> Real:
        distances = _distances(start, low, high)
        if all(ratio > 1 for ratio in distances.values()):
            return to_mpmath(Knocked(exponent, rate, distances, time, mpq(1), pays).value(lines, digits), digits)
        payments = {"hit": [(mpq(1), mpq(0))], "expiry": [(mpq(1), -rate * time)], "no_touch": []}
        return to_mpmath(settled_sum(payments[pays], digits), digits)

    return grid.map(one)


# fmt: off
@overload
def barrier_price(
    model: Model, kind: str, *, spot: Number, strike: Number, expiry: Time, lower: Number | None = ...,
    upper: Number | None = ..., knock: str = ..., rebate: Number = ..., digits: int = ...
) -> Real: ...
@overload
def barrier_price(
    model: Model, kind: str, *, spot: Numbers, strike: Numbers, expiry: Times, lower: Numbers | None = ...,
    upper: Numbers | None = ..., knock: str = ..., rebate: Numbers = ..., digits: int = ...
) -> list[Real]: ...
@overload
def barrier_price(
    model: Model, kind: str, *, spot: NumberArray, strike: NumberArray, expiry: TimeArray,
    lower: NumberArray | None = ..., upper: NumberArray | None = ..., knock: str = ..., rebate: NumberArray = ...,
    digits: int = ...
) -> list[Any]: ...
# fmt: on
@entry
def barrier_price(
    model: Model,
    kind: str,
    *,
    spot: NumberArray,
    strike: NumberArray,
    expiry: TimeArray,
    lower: NumberArray | None = None,
    upper: NumberArray | None = None,
    knock: str = "out",
    rebate: NumberArray = 0,
    digits: int = 30,
) -> Real | list[Any]:
    """The price of a European option that a lower barrier, an upper one or either knocks ``"out"`` or ``"in"``.

    A knock-out's rebate is paid at the hit, and a knock-in's at expiry if there was none. A barrier at or past the
    spot counts as hit. With little or no sigma and an expiry very near the time in which the drift reaches a barrier,
    this may raise a ``PrecisionError`` that says how many digits can be had. Arguments broadcast, and contracts
    with one expiry share their roots.

    >>> from hxprec import preset
    >>> print(barrier_price(preset("kou"), "call", spot=100, strike=102, expiry=1, lower=85, digits=15))
    11.0040972963621
    """
    grid = broadcast(
        expiry=(expiry, read.non_negative),
        spot=(spot, read.positive),
        lower=(lower, optional(read.non_negative)),
        upper=(upper, optional(read.positive)),
        strike=(strike, read.non_negative),
        rebate=(rebate, read.non_negative),
    )
    knock_in, digits = read.one_of(knock, "knock", KNOCKS) == "in", read.checked_digits(digits)
    is_capped = not knock_in and all(high is not None for _, _, _, high, _, _ in grid.rows)
    unit, lines = Contract.checked(model, kind, 1, 1, capped=is_capped), Lines()

    def one(time: mpq, start: mpq, low: mpq | None, high: mpq | None, level: mpq, amount: mpq) -> Real:
        contract, distances = replace(unit, spot=start, strike=level), _distances(start, low, high)
        breached = any(ratio <= 1 for ratio in distances.values())
        if breached or not time:  # it is decided already whether the option lives
            if breached == knock_in:
                return quantities(contract, ("price",), time, "auto", digits)[0][0]
            return to_mpmath(amount, digits)
        pays = "no_touch" if knock_in else "hit"
        claim = Knocked(unit.exponent, unit.rate, distances, time, amount, pays, _payoff(contract), knock_in)
        return to_mpmath(claim.value(lines, digits), digits)

    return grid.map(one)


def _payoff(contract: Contract) -> Linear:
    ratio, sign = contract.strike / contract.spot, 1 if contract.is_call else -1
    line = (mpq(1), mpq(0)) if contract.is_digital else (-sign * contract.strike, sign * contract.spot)
    return Linear(*line, ratio, None) if contract.is_call else Linear(*line, mpq(0), ratio)
