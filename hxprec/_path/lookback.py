"""Lookback options with continuous monitoring."""

from __future__ import annotations

from typing import Any

from gmpy2 import mpq

from hxprec._european.contract import Contract
from hxprec._european.pricing import quantities
from hxprec._laplace.bromwich import Problem
from hxprec._laplace.settle import settle
from hxprec._laplace.spectrum import Side
from hxprec._model.model import Model, need_finite_mean
from hxprec._numbers import exact as read
from hxprec._numbers.exact import Number
from hxprec._numbers.precision import Estimate
from hxprec._numbers.work import entry
from hxprec._path import reach


@entry
def lookback_price(
    model: Model,
    kind: str,
    *,
    spot: Number,
    expiry: Number,
    strike: Number | None = None,
    extremum: Number | None = None,
    digits: int = 30,
) -> Any:
    """The price of a lookback ``"call"`` or ``"put"``.

    Without a strike the call pays S_T - min and the put max - S_T. With one, the call pays (max - strike)^+ and the
    put (strike - min)^+. ``extremum`` is that running maximum or minimum so far; it defaults to the spot.

    >>> from hxprec import preset
    >>> print(lookback_price(preset("kou"), "put", spot=100, expiry=1, extremum=120, digits=15))
    21.5020884204973
    """
    kind, start = read.one_of(kind, "kind", ("call", "put")), read.positive(spot, "spot")
    time, digits = read.non_negative(expiry, "expiry"), read.checked_digits(digits)
    floating = strike is None
    direction = 1 if (kind == "put") == floating else -1
    record = start if extremum is None else read.non_negative(extremum, "extremum")
    if (record - start) * direction < 0:
        rule = (
            "is the running maximum, and must not be below"
            if direction > 0
            else "is the running minimum, and must not be above"
        )
        raise read.refusal("extremum", extremum, f"{rule} spot = {read.shown(spot)}")
    contract = Contract.checked(model, kind, start, record if floating else strike)
    exponent, rate, facing = contract.exponent, contract.rate, contract.exponent.facing(direction)
    if floating:
        need_finite_mean(exponent, "for a floating lookback to have a finite price")
        if not reach.is_free(facing.reflected) and facing.drift >= 0:  # the path is monotone, and ends at its extreme
            return quantities(contract, ("price",), time, "auto", digits)[0][0]
    # The payoff is what is locked in, plus how far the extreme goes beyond `level`.
    level = (max if direction > 0 else min)(record, contract.strike)
    locked = [(direction * (level - (0 if floating else contract.strike)), -rate * time)]
    if floating:
        locked.append((-direction * start, (exponent(mpq(1)) - rate) * time))
    problem = None
    if level and reach.can_pass(facing, ratio := (level / start) ** direction, time):

        def transform(sides: dict[int, Side]) -> Any:
            side = sides[direction]
            parts = zip(side.overshoot(0), side.fading(ratio), side.roots, strict=True)
            return sum(fading * (weight / (root - direction)) for weight, fading, root in parts) * (level / side.q)

        abscissa = max(mpq(0), exponent(mpq(1))) if direction > 0 else mpq(0)
        problem = Problem(exponent, [direction], transform, abscissa, [ratio], time)
    return settle(problem, rate, lambda bits: Estimate.exp_sum(locked), digits, "the price")
