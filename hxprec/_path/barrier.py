"""Barrier and touch options with continuous monitoring."""

from __future__ import annotations

from typing import Any

from gmpy2 import mpq

from hxprec._errors import InputError
from hxprec._european import engine
from hxprec._european.contract import Contract
from hxprec._european.integral import Integral, Weight
from hxprec._european.pricing import quantities
from hxprec._laplace.bromwich import Problem
from hxprec._laplace.settle import settle
from hxprec._laplace.spectrum import Side
from hxprec._model.exponent import Exponent
from hxprec._model.model import Model, has_finite_mean, pricing_exponent
from hxprec._numbers import exact as read
from hxprec._numbers.convert import to_mpmath
from hxprec._numbers.exact import Number
from hxprec._numbers.level import Level
from hxprec._numbers.precision import ZERO, Estimate, settled_sum
from hxprec._numbers.work import entry
from hxprec._path import reach
from hxprec._path.corridor import Exit, Linear

KNOCKS = ("out", "in")
PAYS = ("hit", "expiry", "no_touch")


def _distances(spot: mpq, lower: Any, upper: Any) -> dict[int, mpq]:
    """Each barrier's ratio to the spot, away from it: 1 or less if it is breached. A lower barrier of 0 is none."""
    if lower is None and upper is None:
        raise InputError("lower and upper are both missing: give at least one barrier", "lower")
    low = None if lower is None else read.non_negative(lower, "lower")
    high = None if upper is None else read.positive(upper, "upper")
    if low is not None and high is not None and low >= high:
        raise read.refusal("lower", lower, f"must be below upper = {read.shown(upper)}")
    return {d: ratio for d, ratio in ((1, high and high / spot), (-1, low and spot / low)) if ratio}


def _tail(exponent: Exponent, rate: mpq, payoff: Linear, end: mpq, above: bool, expiry: mpq, bits: int) -> Estimate:
    """The price of the payoff's line on one side of a ratio."""
    sign = 1 if above else -1
    if payoff.units:
        weight = Weight((-sign * payoff.cash, sign * (payoff.cash + payoff.units * end)), (0, 1))
    else:
        weight = Weight((sign * payoff.cash,), (0,))
    return engine.evaluate(Integral(exponent, Level(end), rate, (weight,), above), [expiry], "auto", bits)[0][0]


def _european(exponent: Exponent, rate: mpq, payoff: Linear, expiry: mpq, bits: int) -> Estimate:
    """The price of a payoff over its interval, from the tails on the side where they are small."""
    if not reach.can_end_in(exponent, payoff.low, payoff.high, expiry):
        return ZERO
    if not payoff.low and payoff.high is None:
        carry = (exponent(mpq(1)) - rate) * expiry if payoff.units else mpq(0)
        return Estimate.exp_sum([(payoff.cash, -rate * expiry), (payoff.units, carry)])
    above = payoff.high is None or (payoff.low >= 1 and has_finite_mean(exponent))
    ends = (payoff.low, payoff.high) if above else (payoff.high, payoff.low)
    first, second = (_tail(exponent, rate, payoff, end, above, expiry, bits) if end else ZERO for end in ends)
    return first - second


def knocked(
    exponent: Exponent,
    rate: mpq,
    payoff: Linear | None,
    distances: dict[int, mpq],
    expiry: mpq,
    knock_in: bool,
    cash: tuple[str, mpq],
    digits: int,
) -> Any:
    """The price of a payoff that the barriers knock in or out, plus cash that is paid in one of the ways in PAYS.

    A knock-out is the payoff inside the corridor, less its value on paths that left and came back; a knock-in is
    that value plus the payoff outside. No barrier is breached, and the expiry is positive.
    """
    distances = {d: ratio for d, ratio in distances.items() if reach.can_pass(exponent.facing(d), ratio, expiry)}
    certain = reach.must_leave(exponent, distances, expiry)
    pays, amount = cash
    pieces: list[Linear] = []
    inside = None
    if payoff is not None and certain:
        pieces = [payoff] * knock_in
    elif payoff is not None:
        floor, cap = 1 / distances[-1] if -1 in distances else mpq(0), distances.get(1)
        inside = _clipped(payoff, floor, cap)
        outside = [_clipped(payoff, mpq(0), floor)] + ([_clipped(payoff, cap, None)] if cap else [])
        pieces = outside if knock_in else [inside]
        if not any(reach.can_end_in(exponent, inside.low, inside.high, expiry, b) for b in distances.items()):
            inside = None
    # Cash at expiry is the sure amount, the probability of a hit, or their difference.
    sure = amount * (pays == "no_touch") + amount * certain * {"hit": 0, "expiry": 1, "no_touch": -1}[pays]
    on_hit = 0 if not distances or (certain and pays != "hit") else -amount if pays == "no_touch" else amount

    def transform(sides: dict[int, Side]) -> Any:
        leaving, q = Exit.of(sides, distances, inside is not None), next(iter(sides.values())).q
        total = leaving.hit() * (on_hit / (q - rate if pays == "hit" else q)) if on_hit else 0
        return total if inside is None else total + leaving.returning(inside) * (1 if knock_in else -1)

    def rest(bits: int) -> Estimate:
        total = Estimate.exp_sum([(sure, -rate * expiry)])
        return sum((_european(exponent, rate, piece, expiry, bits) for piece in pieces), total)

    problem = None
    if on_hit or inside is not None:
        growth = [rate] * (pays == "hit")
        if inside is not None and inside.units and has_finite_mean(exponent):
            growth.append(exponent(mpq(1)))
        directions = list(distances) if inside is None else [1, -1]
        problem = Problem(exponent, directions, transform, max([mpq(0), *growth]), list(distances.values()), expiry)
    return settle(problem, rate, rest, digits, "the value")


def _clipped(payoff: Linear, low: mpq, high: mpq | None) -> Linear:
    ends = [end for end in (payoff.high, high) if end is not None]
    return Linear(payoff.cash, payoff.units, max(payoff.low, low), min(ends, default=None))


@entry
def touch_price(
    model: Model,
    *,
    spot: Number,
    expiry: Number,
    lower: Number | None = None,
    upper: Number | None = None,
    pays: str = "hit",
    digits: int = 30,
) -> Any:
    """The price of 1, paid when a barrier is ``"hit"``, at ``"expiry"`` if one was, or at expiry after ``"no_touch"``.

    A barrier at or past the spot counts as hit.

    >>> from hxprec import preset
    >>> print(touch_price(preset("set1"), spot=100, upper=110, expiry="0.25", pays="no_touch", digits=15))
    0.896875763861636
    """
    distances, time = _distances(read.positive(spot, "spot"), lower, upper), read.non_negative(expiry, "expiry")
    pays, digits = read.one_of(pays, "pays", PAYS), read.checked_digits(digits)
    exponent, rate = pricing_exponent(model), mpq(model.rate)
    if any(ratio <= 1 for ratio in distances.values()):
        return to_mpmath(
            settled_sum([(mpq(int(pays != "no_touch")), -rate * time * (pays == "expiry"))], digits), digits
        )
    return knocked(exponent, rate, None, distances, time, False, (pays, mpq(1)), digits)


@entry
def barrier_price(
    model: Model,
    kind: str,
    *,
    spot: Number,
    strike: Number,
    expiry: Number,
    lower: Number | None = None,
    upper: Number | None = None,
    knock: str = "out",
    rebate: Number = 0,
    digits: int = 30,
) -> Any:
    """The price of a European option that a lower barrier, an upper one or either knocks ``"out"`` or ``"in"``.

    A knock-out's rebate is paid at the hit, and a knock-in's at expiry if there was none. A barrier at or past the
    spot counts as hit. With little or no sigma and an expiry very near the time in which the drift reaches a barrier,
    this may raise a ``PrecisionError`` that says how many digits can be had.

    >>> from hxprec import preset
    >>> print(barrier_price(preset("kou"), "call", spot=100, strike=102, expiry=1, lower=85, digits=15))
    11.0040972963621
    """
    start, time = read.positive(spot, "spot"), read.non_negative(expiry, "expiry")
    distances, knock_in = _distances(start, lower, upper), read.one_of(knock, "knock", KNOCKS) == "in"
    amount, digits = read.non_negative(rebate, "rebate"), read.checked_digits(digits)
    contract = Contract.checked(model, kind, start, strike, capped=upper is not None and not knock_in)
    breached = any(ratio <= 1 for ratio in distances.values())
    if (breached and not knock_in) or (not breached and not time and knock_in):
        return to_mpmath(amount, digits)
    if breached or not time:
        return quantities(contract, ("price",), time, "auto", digits)[0][0]
    sign, ratio = 1 if contract.is_call else -1, contract.strike / start
    line = (mpq(1), mpq(0)) if contract.is_digital else (-sign * contract.strike, sign * start)
    payoff = Linear(*line, ratio, None) if contract.is_call else Linear(*line, mpq(0), ratio)
    cash = ("no_touch" if knock_in else "hit", amount)
    return knocked(contract.exponent, contract.rate, payoff, distances, time, knock_in, cash, digits)
