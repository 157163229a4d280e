"""The result of a proof, and the loop that narrows it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from hxprec._numbers.convert import Record
from hxprec._numbers.precision import UNKNOWN, Estimate, bits_for, refine, shortfall
from hxprec._numbers.types import Real
from hxprec.certify import _balls
from hxprec.certify._balls import Ball, Balls, Undecided
from hxprec.certify._worker import in_worker

_ROUNDING = 64  # bits of ball precision over the tolerance, for large exponents and long sums

Proof = Callable[[Balls, int], Ball]  # a ball that holds the value, and aims at that many correct bits


@dataclass(frozen=True)
class Enclosure(Record):
    """``lower <= price <= upper``, provably."""

    lower: Real
    upper: Real


def narrowed(proof: Proof, digits: int, passes: int, extra_bits: int = 0) -> Enclosure:
    """Run a proof at rising precision, at most ``passes`` times, until its ball is within 10^-digits of the value."""
    found: list[Enclosure] = []
    reached: list[float] = []

    def compute(bits: int) -> list[Estimate]:
        with _balls.precision(bits + _ROUNDING + extra_bits) as balls:
            try:
                ball = proof(balls, bits)
            except Undecided:
                ball = balls.unknown
            estimate = UNKNOWN
            if ball.is_finite():
                estimate = _balls.estimate(ball)
                found.append(Enclosure(*_balls.endpoints(ball, bits_for(digits) + 8)))
        reached.append(estimate.correct_bits())
        if len(reached) == passes and reached[-1] < bits_for(digits):
            raise shortfall("the enclosure", digits, max(reached), "the balls stay too wide")
        return [estimate]

    in_worker(lambda: refine(compute, digits, "the enclosure"))
    return found[-1]
