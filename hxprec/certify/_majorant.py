"""Where an expectation's transform is analytic, and how large it is there.

Every choice of weights within the allowed intervals gives a true bound. The numbers in comments are those of the
formulas in docs/certify-paths.md.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from gmpy2 import mpq

from hxprec._model.exponent import Exponent
from hxprec._numbers import gaussian
from hxprec.certify._balls import Ball, Balls, Undecided
from hxprec.certify._problems import Excess, Expectation, KnockIn, Payout, Span, Survival, Touch

Weights = tuple[mpq | None, mpq | None]  # of an open interval of weights; None is infinite
Discs = tuple[tuple[Ball, Ball], ...]  # centres and radii

_CAPS = 7  # radii down to 1/64 of the widest pole are tried: decays of 2 and of 300 are about that far apart


class Region(NamedTuple):
    """The q with Re q <= vertex and |Im q| <= height + sqrt(spread (vertex - Re q)). Each field is an exact ball."""

    vertex: Ball
    height: Ball
    spread: Ball


@dataclass(frozen=True)
class Majorant:
    """At a distance of d or more from the region, |transform| <= constant ((offset + d + |q - vertex|) / d)^2: (1).

    The up roots lie right of the ``weights``. Without sigma, where |Im q| exceeds the height, they lie in the
    ``discs``. ``size`` is a guess at the expectation, which proves nothing.
    """

    region: Region
    constant: Ball
    offset: Ball
    size: Ball
    weights: tuple[mpq, ...]
    discs: Discs = ()


def _tightest(*intervals: Weights) -> Weights:
    lows, highs = ([end for end in ends if end is not None] for ends in zip(*intervals, strict=True))
    return max(lows, default=None), min(highs, default=None)


def _strip(exponent: Exponent) -> Weights:
    """Where E exp(weight X) is finite."""
    down = exponent.reflected.edge
    return None if down is None else -down, exponent.edge


def _square_integrable(payout: Payout) -> Weights:
    """Where payout(x) exp(-weight x) is so."""
    powers = [mpq(power) for _, power in payout.terms]
    return max(powers) if payout.span.high is None else None, min(powers) if payout.span.low is None else None


def allowed_weights(problem: Expectation) -> Weights:
    """The interval for the weight; for a knock-in, for that of its payout."""
    if isinstance(problem, Survival) and None not in problem.barriers:
        return None, None  # only jumps that are shorter than the corridor count
    if isinstance(problem, (Survival, KnockIn)):
        return _tightest(_strip(problem.exponent), _square_integrable(problem.payout))
    return mpq(max(problem.power, 0) if isinstance(problem, Excess) else 0), problem.exponent.edge


def _check_inside(weight: mpq, ends: Weights) -> None:
    low, high = ends
    if (low is not None and weight <= low) or (high is not None and weight >= high):
        raise Undecided


class Majorants:
    """The bounds for one expectation, as functions of the weights."""

    def __init__(self, balls: Balls, problem: Expectation, expiry: mpq) -> None:
        exponent, real = problem.exponent, balls.real
        self.balls, self.problem, self.expiry, self.allowed = balls, problem, real(expiry), allowed_weights(problem)
        self.square, self.drift, self.intensity = map(real, (exponent.variance / 2, exponent.drift, exponent.intensity))
        self.phases = [(balls.exact(a), balls.exact(pole), order) for a, pole, order in exponent.phases]
        low, high = problem.barriers
        self.upper = None if high is None else real(high).log()
        self.width = None if low is None or high is None else real(high / low).log()

    def _tilted_intensity(self, weight: Ball) -> Ball:
        """The integral of exp(weight y) against the jump measure."""
        terms = (a * (pole / (pole - weight)) ** order for a, pole, order in self.phases)
        return sum(terms, self.balls.complex(0)).real

    def _short_intensity(self, weight: Ball, width: Ball) -> Ball:
        """The same over the jumps that are shorter than the corridor, for any weight: (3)."""
        total = self.balls.complex(0)
        for (a, pole, order), phase in zip(self.phases, self.problem.exponent.phases, strict=True):
            reach = width if gaussian.real_part(phase.decay) > 0 else -width
            kummer = self.balls.complex((weight - pole) * reach).hypgeom_1f1(order, order + 1)
            total += a * (pole * reach) ** order / math.factorial(order) * kummer
        return total.real

    def _numerical_range(self, weight: Ball, intensity: Ball) -> tuple[Ball, Ball]:
        """The vertex and the spread of the parabola that holds it: (2)."""
        drift = self.drift + 2 * self.square * weight
        vertex = (self.square * weight + self.drift) * weight + intensity - self.intensity
        return vertex, drift * drift / self.square + 2 * intensity

    def _norm(self, payout: Payout, weight: mpq) -> Ball:
        """A bound on the L2 norm of payout(x) exp(-weight x)."""
        terms, total = payout.terms, self.balls.real(0)
        for amount, power in terms:
            for other_amount, other_power in terms:
                total += self.balls.real(amount * other_amount) * self._integral(
                    power + other_power - 2 * weight, payout.span
                )
        return total.abs_upper().sqrt()

    def _integral(self, power: mpq, span: Span) -> Ball:
        """That of exp(power x) over a span. It falls to 0 at a missing end, because the weight is allowed."""
        real = self.balls.real
        if not power:
            return real(span.high / span.low).log()  # type: ignore[operator]
        low, high = (0 if end is None else (real(power) * real(end).log()).exp() for end in span)
        return (high - low) / real(power)

    def _with_sigma(
        self, region: Region, data: Ball, ranges: list[tuple[Ball, Ball]], slope: Ball, weights: tuple[mpq, ...]
    ) -> Majorant:
        """(7), from the size G of the data, each weight's numerical range, and the data's slope gamma."""
        offset = 1 / self.expiry + self.square * slope * slope
        offset += sum(spread + abs(region.vertex - vertex) for vertex, spread in ranges)
        if self.width is not None:
            offset += self.square / self.width**2
        offset = offset.upper()
        constant = 6 * data / (offset**3 * self.square).root(4)
        size = data * (region.vertex * self.expiry).exp() / (self.square * self.expiry).root(4)
        return Majorant(region, constant, offset, size, weights)

    def survival(self, weight: mpq) -> Majorant:
        assert isinstance(self.problem, Survival)
        _check_inside(weight, self.allowed)
        alpha, zero = self.balls.real(weight), self.balls.real(0)
        intensity = self._tilted_intensity(alpha) if self.width is None else self._short_intensity(alpha, self.width)
        vertex, spread = self._numerical_range(alpha, intensity)
        frequency = zero if self.width is None else self.balls.pi / self.width  # Poincaré's inequality: (4)
        height = abs(self.drift + 2 * self.square * alpha) * frequency
        region = Region((vertex - self.square * frequency * frequency).upper(), height.upper(), spread.upper())
        return self._with_sigma(region, self._norm(self.problem.payout, weight), [(vertex, spread)], zero, (weight,))

    def knock_in(self, payout_weight: mpq, weight: mpq) -> Majorant:
        assert isinstance(self.problem, KnockIn)
        _check_inside(payout_weight, self.allowed)
        _check_inside(weight, (payout_weight, self.problem.exponent.edge))
        ranges = [
            self._numerical_range(w, self._tilted_intensity(w)) for w in map(self.balls.real, (weight, payout_weight))
        ]
        vertex, spread = (first.max(second).upper() for first, second in zip(*ranges, strict=True))
        slope = self.balls.real(weight - payout_weight)
        data = self.balls.real(12).sqrt() * (-slope * self.upper).exp() * self._norm(self.problem.payout, payout_weight)
        return self._with_sigma(
            Region(vertex, self.balls.real(0), spread), data, ranges, slope, (weight, payout_weight)
        )

    def touch(self, weight: mpq) -> Majorant:
        """For a ``Touch``, and for an ``Excess``, which is an integral of touches."""
        problem, alpha = self.problem, self.balls.real(weight)
        assert isinstance(problem, (Touch, Excess))
        _check_inside(weight, self.allowed)
        if isinstance(problem, Touch):
            interest, decay = self.balls.real(problem.interest), (-alpha * self.upper).exp()
        else:
            net = self.balls.real(weight - problem.power)
            interest, decay = self.balls.real(0), (-net * self.upper).exp() / net
        if not problem.exponent.sigma:
            return self._without_sigma(weight, interest, decay)
        vertex, spread = self._numerical_range(alpha, self._tilted_intensity(alpha))
        region = Region(vertex.max(interest).upper(), self.balls.real(0), spread.upper())
        return self._with_sigma(region, decay / alpha.sqrt(), [(vertex, spread)], alpha, (weight,))

    def _without_sigma(self, weight: mpq, interest: Ball, decay: Ball) -> Majorant:
        """(9): one barrier, which only a jump can pass."""
        exponent, real = self.problem.exponent, self.balls.real
        assert exponent.edge is not None and exponent.drift <= 0 and self.width is None
        # This margin at most doubles the nearest pole's term: (1 - 1 / 2k)^-k <= 2.
        margin = (exponent.edge - weight) / (2 * max(pole.order for pole in exponent.up_poles))
        widest = max(gaussian.size(pole) for pole in exponent.decays)
        # Wide discs let the drift's term grow, and narrow ones the poles' terms. Every cap on the radius is sound.
        choices = [self._cluster(weight + margin, widest / 2**halvings) for halvings in range(_CAPS)]
        height, discs = min(choices, key=lambda choice: choice[0])
        factor = real(3 * widest / weight)
        for pole in exponent.decays:
            factor *= real(2 * widest * (1 + 3 * widest / margin)) / abs(self.balls.exact(pole))
        vertex, offset = real(exponent(weight)).max(interest).max(0).upper(), (1 / self.expiry).upper()
        size = decay * (vertex * self.expiry).exp() * real(exponent.edge / weight).sqrt()
        return Majorant(Region(vertex, height, real(0)), factor * decay / offset, offset, size, (weight,), discs)

    def _cluster(self, line: mpq, cap: mpq) -> tuple[Ball, Discs]:
        """A bound on |Im psi| round the union of some discs, which hold the up poles and lie right of a line: (8)."""
        height, top, discs = self.balls.real(0), mpq(0), []
        for (a, pole, order), phase in zip(self.phases, self.problem.exponent.phases, strict=True):
            across, up = gaussian.parts(phase.decay)
            clearance = line - across if across < 0 else min(across - line, cap)
            height += abs(a) * (abs(pole) / self.balls.real(clearance)) ** order
            if across > 0:
                top = max(top, abs(up) + clearance)
                discs.append((pole, self.balls.real(clearance)))
        return (height + abs(self.drift) * self.balls.real(top)).upper(), tuple(discs)
