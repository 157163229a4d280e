"""A ball for a sum of expectations: each is bounded, given a quadrature, and inverted."""

from __future__ import annotations

import math
from typing import NamedTuple

from gmpy2 import mpq

from hxprec._numbers import work
from hxprec._numbers.precision import arithmetic_cost, bits_for
from hxprec.certify import _tuning
from hxprec.certify._balls import Ball, Balls, Undecided, precision
from hxprec.certify._majorant import Majorant
from hxprec.certify._problems import Decomposition, Expectation
from hxprec.certify._resolvent import Resolvent
from hxprec.certify._trapezoid import Parabolas, Quadrature

_OVERSTATED = 8  # bits by which a majorant's size commonly exceeds the value; more of them cost a second pass
_SUMMING = 32  # bits of the roots that the linear system and the sum use up, and two more for each pole


class PlannedInversion(NamedTuple):
    """One expectation's inversion, ready to run. Each term of its sum has about that many ``bits``."""

    problem: Expectation
    majorant: Majorant
    expiry: mpq
    shift: Ball
    rule: Quadrature
    bits: int

    @property
    def root_bits(self) -> int:
        return self.bits + _SUMMING + 2 * self.problem.exponent.degree

    @property
    def ball_bits(self) -> int:
        # Roots are more sensitive than coefficients, by a few bits for each pole. The share of root_bits lets later
        # passes overcome any sensitivity.
        return self.root_bits + self.root_bits // 4 + _SUMMING + 2 * self.problem.exponent.degree

    @property
    def seconds(self) -> float:
        """Fitted to timings with 0 to 20 phases and 30 to 600 digits. Isolating the roots pairs each with each."""
        node = 8e-5 + 6e-6 * (self.problem.exponent.degree + 2) ** 2
        if None not in self.problem.barriers:
            node *= 1.5  # the linear system is twice as wide
        return self.rule.nodes * node * arithmetic_cost(self.ball_bits)

    def ball(self) -> Ball:
        """One that holds the expectation, whatever the rule."""
        with precision(self.ball_bits) as balls:
            parabolas = Parabolas(balls, self.majorant, self.expiry, self.shift)
            if not self.rule.nodes:
                return balls.around_zero(parabolas.mass(self.rule.inner))
            transform = Resolvent(balls, self.problem, self.majorant)
            total = parabolas.total(lambda q: transform(q, self.root_bits), self.rule)
            return total + balls.around_zero(parabolas.error(self.rule))


def enclose_sum(balls: Balls, parts: Decomposition, rate: mpq, expiry: mpq, bits: int, digits: int) -> Ball:
    """The price, with a radius of about 2^-bits of its largest part's size. ``digits`` are those that were asked."""
    known, discount = balls.exp_sum(parts.known), balls.real(-rate * expiry).exp()
    terms = [
        (balls.real(amount) * discount, problem, _tuning.best_majorant(balls, problem, expiry))
        for amount, problem in parts.expectations
    ]
    size = abs(known) + sum(abs(factor) * majorant.size for factor, _, majorant in terms)
    if not size.is_finite():
        raise Undecided
    planned = []
    for factor, problem, majorant in terms:
        tolerance = (size / abs(factor)).abs_upper() / 2 ** (bits + _OVERSTATED)
        planned.append((factor, _plan(balls, problem, majorant, expiry, tolerance)))
    _afford([inversion for _, inversion in planned], bits, digits)
    return sum((factor * inversion.ball() for factor, inversion in planned), known)


def _plan(balls: Balls, problem: Expectation, majorant: Majorant, expiry: mpq, tolerance: Ball) -> PlannedInversion:
    parabolas = Parabolas(balls, majorant, expiry, _tuning.best_shift(balls, majorant, expiry, tolerance))
    rule = _tuning.best_quadrature(parabolas, tolerance)
    # The terms peak at the middle parabola's vertex, and cancel down to the tolerance.
    growth = (parabolas.shift + parabolas.distance(rule.middle)) * parabolas.expiry
    cancelled = (max(0.0, _tuning.log_of(majorant.size / tolerance)) + float(growth.mid())) / math.log(2)
    return PlannedInversion(problem, majorant, expiry, parabolas.shift, rule, math.ceil(cancelled))


def _afford(inversions: list[PlannedInversion], bits: int, digits: int) -> None:
    """Refuse a pass that would take too long, before its first node."""
    nodes, seconds = sum(each.rule.nodes for each in inversions), sum(each.seconds for each in inversions)
    if bits > 2 * bits_for(digits):  # the bits double only after a pass that gave next to no digit
        reason = (
            f"they need {round(bits * math.log10(2))} digits, because the price lies far below the bound that the "
            "proof has for it, as between close barriers that the drift crosses many times"
        )
    else:
        reason = "their number grows with the expiry, the drift over sigma, the jumps' intensity and the digits"
    work.afford(seconds, f"the proof's {nodes} nodes", reason)
