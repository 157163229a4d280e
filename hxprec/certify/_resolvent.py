"""An expectation's Laplace transform in the expiry, at one complex q, in balls.

Between two levels it is a sum of exponentials of x, whose exponents are the payout's powers and the roots of
psi(z) = q. The section "The transform at a node" of docs/certify-paths.md shows that it is the right one.
"""

from __future__ import annotations

from typing import NamedTuple

from gmpy2 import mpq

from hxprec.certify._balls import Ball, Balls, Undecided
from hxprec.certify._majorant import Majorant
from hxprec.certify._problems import Excess, Expectation, KnockIn, Payout, Span, Survival, Touch
from hxprec.certify._rational import as_ratio

Expansion = list[tuple[Ball, Ball]]  # the sum of value * exp(z (x - y)) over (z, value) pairs, beside a point y

_SPOT = mpq(1)


class _Spectrum(NamedTuple):
    """A node q, and the roots of psi(z) = q on the up side and on the down side."""

    q: Ball
    up: list[Ball]
    down: list[Ball]


class _FreeResolvent:
    """The solution U of (q - L) U = payout without barriers."""

    def __init__(self, balls: Balls, problem: Survival | KnockIn) -> None:
        self.balls, self.payout = balls, _continued(problem) if isinstance(problem, Survival) else problem.payout
        self.psi = {power: balls.real(problem.exponent(mpq(power))) for _, power in self.payout.terms}
        ends = zip(self.payout.span, (1, -1), strict=True)
        self.levels = [(ratio, sign) for ratio, sign in ends if ratio is not None]  # the payout starts, or stops

    def _terms_at(self, ratio: mpq) -> list[tuple[int, Ball]]:
        return [(power, self.balls.real(amount * ratio**power)) for amount, power in self.payout.terms]

    def beside(self, ratio: mpq, node: _Spectrum, denominator: Ball, slope: Ball) -> Expansion:
        """U just above a ratio. 1 / (q - psi) has the residue denominator(z) / slope(z) at a root z."""
        expansion = []
        if self.payout.span.holds(ratio):
            for power, value in self._terms_at(ratio):
                expansion.append((self.balls.complex(power), value / (node.q - self.psi[power])))
        for level, sign in self.levels:
            # The residues make U's jump at a level. The down roots carry it to the right, and the up roots to the left.
            roots, side = (node.down, sign) if level <= ratio else (node.up, -sign)
            terms, distance = self._terms_at(level), self.balls.real(ratio / level).log()
            for z in roots:
                residue = sum(value / (z - power) for power, value in terms) * denominator(z) / slope(z)
                expansion.append((z, side * residue * (z * distance).exp()))
        return expansion


def _continued(problem: Survival) -> Payout:
    """The same payout between the barriers, with no level on one: where it reaches a barrier, its formula goes on."""
    low, high = (
        None if end == barrier else end for end, barrier in zip(problem.payout.span, problem.barriers, strict=True)
    )
    return Payout(problem.payout.terms, Span(low, high))


class _Barrier:
    """The conditions on a jump of the transform at one barrier: it has no value, and no mean for any phase."""

    def __init__(self, balls: Balls, problem: Expectation, ratio: mpq, direction: int) -> None:
        self.ratio, self.position, self.is_continuous = ratio, balls.real(ratio).log(), bool(problem.exponent.sigma)
        poles = problem.exponent.facing(direction).up_poles
        self.poles = [(direction * balls.exact(pole.at), pole.order) for pole in poles]
        self.count = self.is_continuous + sum(pole.order for pole in poles)

    def conditions(self, z: Ball, value: Ball) -> list[Ball]:
        """What the term value * exp(z (x - position)) adds to each."""
        entries = [value] if self.is_continuous else []
        for pole, order in self.poles:
            entry, gap = value, pole - z
            for _ in range(order):
                entry /= gap
                entries.append(entry)
        return entries


class Resolvent:
    """The transform at the spot, as a function of a q that is off the real axis and outside the majorant's region."""

    def __init__(self, balls: Balls, problem: Expectation, majorant: Majorant) -> None:
        self.balls, self.problem, self.majorant = balls, problem, majorant
        self.numerator, self.denominator = map(balls.polynomial, as_ratio(problem.exponent))
        self.weight = balls.real(majorant.weights[0])
        ends = zip(problem.barriers, (-1, 1), strict=True)
        self.barriers = {side: _Barrier(balls, problem, ratio, side) for ratio, side in ends if ratio is not None}
        self.free = _FreeResolvent(balls, problem) if isinstance(problem, (Survival, KnockIn)) else None

    def __call__(self, q: Ball, root_bits: int) -> Ball:
        polynomial = self.denominator * q - self.numerator
        node = self._sorted(q, self.balls.simple_roots(polynomial, root_bits))
        problem, slope, zero = self.problem, polynomial.derivative(), self.balls.complex(0)

        def free(ratio: mpq) -> Expansion:
            assert self.free is not None
            return self.free.beside(ratio, node, self.denominator, slope)

        if isinstance(problem, Survival):  # U, less the solution without a payout that equals U at the barriers
            correction = self._matched(node, {side: free(barrier.ratio) for side, barrier in self.barriers.items()})
            return sum((value for _, value in free(_SPOT)), zero) - sum(value for _, value in correction)
        upper = self.barriers[1]
        if isinstance(problem, KnockIn):
            beyond = free(upper.ratio)
        else:
            interest = problem.interest if isinstance(problem, Touch) else 0
            beyond = [(zero, 1 / (q - self.balls.real(interest)))]
        expansion = self._matched(node, {1: beyond})
        if isinstance(problem, Excess):  # as the barrier moves up to y, each term falls like exp(-z y)
            total = sum(value / (z - problem.power) for z, value in expansion)
            return total * self.balls.real(upper.ratio**problem.power)
        return sum(value for _, value in expansion)

    def _sorted(self, q: Ball, roots: list[Ball]) -> _Spectrum:
        """The roots by side. Without sigma only the up roots are needed, and the linear system checks their number."""
        region, discs = self.majorant.region, self.majorant.discs
        if discs and abs(q.imag) > region.height:
            return _Spectrum(q, [z for z in roots if any(abs(z - centre) < radius for centre, radius in discs)], [])
        lines = [self.balls.real(weight) for weight in self.majorant.weights]
        up = [z for z in roots if all(z.real > line for line in lines)]
        down = [z for z in roots if all(z.real < line for line in lines)]
        if len(up) + len(down) < len(roots) or (discs and not q.real > region.vertex):
            raise Undecided
        return _Spectrum(q, up, down)

    def _matched(self, node: _Spectrum, targets: dict[int, Expansion]) -> Expansion:
        """Beside the spot, the sum over roots that matches a target at each barrier. A missing target is 0.

        A root's term is measured at the barrier on its side, and all is divided by exp(weight x). So no entry is large.
        """
        unknowns = [
            (z, barrier) for side, barrier in self.barriers.items() for z in (node.up if side > 0 else node.down)
        ]
        columns: list[list[Ball]] = [[] for _ in unknowns]
        right: list[Ball] = []
        one = self.balls.complex(1)
        for side, barrier in self.barriers.items():
            for column, (z, home) in zip(columns, unknowns, strict=True):
                value = one if home is barrier else ((z - self.weight) * (barrier.position - home.position)).exp()
                column += barrier.conditions(z, value)
            scale = (-self.weight * barrier.position).exp()
            terms = [barrier.conditions(z, value) for z, value in targets.get(side, [])]
            right += [scale * sum(entries[row] for entries in terms) for row in range(barrier.count)]
        sizes = self.balls.solve(columns, right)
        return [
            (z, size * ((self.weight - z) * home.position).exp())
            for size, (z, home) in zip(sizes, unknowns, strict=True)
        ]
