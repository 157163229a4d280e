"""Lookback options with continuous monitoring."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any, overload

from gmpy2 import mpq

from hxprec._european.contract import Contract
from hxprec._european.pricing import quantities
from hxprec._laplace.problem import Problem
from hxprec._laplace.settle import Sum, settle
from hxprec._laplace.spectrum import Lines, Node
from hxprec._model.model import Model, need_finite_mean
from hxprec._numbers import exact as read
from hxprec._numbers.broadcast import broadcast, optional
from hxprec._numbers.complex import divide
from hxprec._numbers.convert import to_mpmath
from hxprec._numbers.precision import Estimate
from hxprec._numbers.types import Number, NumberArray, Numbers, Real, Time, TimeArray, Times
from hxprec._numbers.work import entry
from hxprec._path import reach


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
    exponent, rate = unit.exponent, unit.rate
    direction = 1 if unit.is_call == (strike is not None) else -1
    record, facing = _checked_record(extremum, spot, direction), exponent.facing(direction)
    # The payoff is what is locked in, plus how far the extreme goes beyond `level`.
    if strike is None:
        need_finite_mean(exponent, "for a floating lookback to have a finite price")
        if not reach.is_free(facing.reflected) and facing.drift >= 0:  # the path is monotone, and ends at its extreme
            return quantities(replace(unit, spot=spot, strike=record), ("price",), time, "auto", digits)[0][0]
        level = record
        locked = [(direction * level, -rate * time), (-direction * spot, (exponent(mpq(1)) - rate) * time)]
    else:
        level = max(record, strike) if direction > 0 else min(record, strike)
        locked = [(direction * (level - strike), -rate * time)]
    problems = []
    if level and reach.can_pass(facing, ratio := (level / spot) ** direction, time):

        def transform(node: Node) -> Any:
            side = node.sides[direction]
            parts = zip(side.fading(ratio), side.passage, side.reciprocals[-direction], strict=True)
            return sum(fading * (weight * shifted) for fading, weight, shifted in parts) * divide(level, node.q)

        abscissa = max(mpq(0), exponent(mpq(1))) if direction > 0 else mpq(0)
        problems.append(Problem(exponent, [direction], transform, abscissa, [ratio], time, level))
    value = Sum(lambda bits: Estimate.exp_sum(locked), problems, rate)
    return to_mpmath(settle(value, lambda: value, lines, digits, "the price"), digits)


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
