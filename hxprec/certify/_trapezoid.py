"""Laplace inversion by the trapezoid rule on a parabola, with a bound on all of its error.

The numbers in comments are those of the formulas in docs/certify-paths.md.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from gmpy2 import mpq

from hxprec._numbers import work
from hxprec.certify._balls import Ball, Balls, Undecided
from hxprec.certify._majorant import Majorant


class Quadrature(NamedTuple):
    """``nodes`` points a ``step`` apart on the parabola ``middle``. Its error is bounded on ``inner`` and ``outer``.

    A parabola is given by how far its Re z exceeds ``Parabolas.root``. Any choice of exact balls is sound.
    """

    inner: Ball
    middle: Ball
    outer: Ball
    step: Ball
    nodes: int


class Parabolas:
    """The confocal parabolas q = focus + z^2 with a fixed Re z. That with Re z = ``root`` holds the region: (10).

    Its vertex lies a ``shift`` right of the region's, which is a positive exact ball.
    """

    def __init__(self, balls: Balls, majorant: Majorant, expiry: mpq, shift: Ball) -> None:
        if not shift > 0:
            raise Undecided
        self.balls, self.majorant, self.expiry, self.shift = balls, majorant, balls.real(expiry), shift
        region = majorant.region
        self.root = ((region.spread + region.height * region.height / shift).abs_upper().sqrt() / 2).upper()

    def distance(self, beyond: Ball) -> Ball:
        """z^2 - root^2 at z = root + beyond. For a real z, no point of its parabola is nearer to the region."""
        return beyond * (2 * self.root + beyond)

    def _point(self, beyond: Ball) -> Ball:
        """q at z = root + beyond."""
        return self.majorant.region.vertex + self.shift + self.distance(beyond)

    def gaussian(self, beyond: Ball) -> tuple[Ball, Ball]:
        """Q and T' such that the integrand is at most Q exp(-T' t^2) at z = root + beyond + i t: (11)."""
        distance, line = self.distance(beyond), self.root + beyond
        reach = self.majorant.offset + distance + self.shift + self.root * self.root + line * line + 5 / self.expiry
        peak = self.majorant.constant * (self._point(beyond) * self.expiry).exp() * (reach**5).sqrt()
        return peak / (self.balls.pi * distance * distance), self.expiry - 5 / (2 * reach)

    def mass(self, beyond: Ball) -> Ball:
        """A bound on the integral of the integrand's modulus along one parabola, and so on the expectation."""
        if not beyond > 0:
            raise Undecided
        peak, decay = self.gaussian(beyond)
        return peak * (self.balls.pi / decay).sqrt()

    def error(self, rule: Quadrature) -> Ball:
        """A bound on the error from the step, and from the nodes that are left out: (12)."""
        if not (rule.inner < rule.middle < rule.outer and rule.step > 0):
            raise Undecided
        frequency = 2 * self.balls.pi / rule.step
        aliases = sum(
            self.mass(side) / (frequency * abs(side - rule.middle)).expm1() for side in (rule.inner, rule.outer)
        )
        peak, decay = self.gaussian(rule.middle)
        first = rule.step * (2 * rule.nodes + 1) / 2
        return (
            aliases - 2 * rule.step * peak * (-decay * first * first).exp() / (-2 * decay * first * rule.step).expm1()
        )

    def total(self, transform: Callable[[Ball], Ball], rule: Quadrature) -> Ball:
        """The rule's sum. The nodes below the real axis are the conjugates of those above, and none is on it."""
        total = self.balls.real(0)
        for index in range(rule.nodes):
            work.tick()
            beyond = self.balls.complex(rule.middle, rule.step * (2 * index + 1) / 2)
            q = self._point(beyond)
            total += ((q * self.expiry).exp() * transform(q) * (self.root + beyond)).real
        return total * 2 * rule.step / self.balls.pi
