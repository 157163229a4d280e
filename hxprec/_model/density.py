"""Whether signed and complex phases add up to a jump density that is nowhere negative.

The density of the jumps' size x is the sum of intensity decay^m x^(m-1) exp(-decay x) / (m - 1)!. It is walked from 0
outward in Taylor polynomials, each halved until its sign shows, until the slowest term outweighs all that could pull
it down. A dip below 2^-bits of the terms that make it counts as touching zero, and ``bits`` grows with the length of
the parameters.
"""

from __future__ import annotations

import math
from itertools import accumulate
from typing import Any

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._errors import InputError
from hxprec._model.exponent import Exponent, Phases
from hxprec._numbers import exact as read
from hxprec._numbers import work
from hxprec._numbers.complex import exp
from hxprec._numbers.convert import exact_text
from hxprec._numbers.gaussian import parts, real_part, rounded
from hxprec._numbers.precision import power_of_two, working
from hxprec._series.jet import common_step
from hxprec._series.product import multiply

_PERIODS = 3  # of a slowest oscillation, beyond the point where all else has faded


class _DensityTerm:
    """``factor x^power exp(-rate x)``, with the slowest decay taken out of the rate."""

    def __init__(self, intensity: Any, decay: Any, order: int, slowest: mpq) -> None:
        self.factor = rounded(intensity * decay**order / math.factorial(order - 1))
        self.rate, self.power = rounded(decay - slowest), order - 1
        self.is_positive = isinstance(decay, mpq) and intensity > 0

    def envelope(self, x: mpfr) -> mpfr:
        return abs(self.factor) * x**self.power * gmpy2.exp(-self.rate.real * x)

    def taylor(self, x: mpfr, width: mpfr, count: int) -> list[mpfr]:
        """The coefficients of u in the term at x + width u."""
        first = self.factor * exp(-self.rate * x)
        fading = list(accumulate(range(1, count), lambda c, n: c * self.rate * (-width / n), initial=first))
        rising = [math.comb(self.power, n) * x ** (self.power - n) * width**n for n in range(self.power + 1)]
        return multiply([c.real for c in fading], rising, count)


def _negative_at(polynomial: list[mpfr], tolerance: mpfr) -> mpfr | None:
    """A u in [0, 1] at which the polynomial is below ``-tolerance``, if there is one."""
    pieces = [(mpfr(0), mpfr(1), polynomial)]
    while pieces:
        work.tick()
        start, width, terms = pieces.pop()
        if gmpy2.fsum(terms) < -tolerance:
            return start + width
        if terms[0] + gmpy2.fsum(min(c, 0) for c in terms[1:]) >= -2 * tolerance:
            continue
        left = [c / 2**n for n, c in enumerate(terms)]
        while len(left) > 1 and abs(left[-1]) < tolerance / 1024:
            left.pop()
        right = left[:]
        for low in range(len(right) - 1):  # shift by 1
            right[low:] = list(accumulate(right[low:][::-1]))[::-1]
        pieces += [(start + width / 2, width / 2, right), (start, width / 2, left)]
    return None


def _has_settled(terms: list[_DensityTerm], x: mpfr) -> bool:
    """Whether one positive term outweighs, from x on, every term that can be negative."""
    threats = [term for term in terms if not term.is_positive]
    leaders = [term for term in terms if term.is_positive and all(_falls_behind(t, term, x) for t in threats)]
    danger = gmpy2.fsum(threat.envelope(x) for threat in threats)
    return any(leader.envelope(x) >= danger for leader in leaders)


def _falls_behind(term: _DensityTerm, leader: _DensityTerm, x: mpfr) -> bool:
    faster = term.rate.real - leader.rate.real
    return faster >= 0 and faster * x >= term.power - leader.power


def first_dip(phases: Phases) -> mpfr | None:
    """A jump size at which the density is negative, or None."""
    slowest = real_part(phases[0].decay)
    terms = [_DensityTerm(*phase, slowest) for phase in phases]
    bits, highest = gmpy2.get_context().precision - 32, max(term.power for term in terms)
    waves = [abs(parts(decay)[1]) for _, decay, _ in phases if real_part(decay) == slowest and decay != slowest]
    period = 2 * gmpy2.const_pi() / common_step(*waves) if waves else gmpy2.inf()
    count = highest + next(n for n in range(2, bits) if math.lgamma(n + 1) > 0.7 * bits)  # |rate width| is at most 1
    x, end = mpfr(0), gmpy2.inf()
    while x < end and not (x and _has_settled(terms, x)):
        sizes = [term.envelope(x) for term in terms]
        floor = max(sizes) * power_of_two(-bits)
        # A term has faded when it is out of sight, and falling.
        alive = [t for t, size in zip(terms, sizes, strict=True) if size >= floor or t.rate.real * x <= t.power]
        if end == gmpy2.inf() and not any(term.rate.real for term in alive):
            end = x + _PERIODS * period * (21 if highest else 1)
        width = 1 / max(1 / (x + 1 / slowest), *(abs(term.rate) for term in alive))
        if highest:  # powers of x must not change the terms' size much over the step
            width = min(width, max(x / highest, width / 2**20))
        columns = [term.taylor(x, width, count) for term in alive]
        scale = gmpy2.fsum(abs(c) for column in columns for c in column)
        dip = _negative_at([gmpy2.fsum(row) for row in zip(*columns, strict=True)], scale * power_of_two(8 - bits))
        if dip is not None:
            return x + dip * width
        x += width
    return None


def check_density(phases: Phases, name: str) -> None:
    """Refuse a side whose jump density is negative anywhere."""
    if all(isinstance(decay, mpq) and intensity > 0 for intensity, decay, _ in phases):  # type: ignore[operator]
        return
    height = Exponent(mpq(0), mpq(0), phases, ()).height
    with work.allowance(f"the check of the {name} jumps' density", 30), working(128 + 2 * min(height, 500)):
        at_zero = sum((real_part(intensity * decay) for intensity, decay, order in phases if order == 1), mpq(0))
        size = mpfr(0) if at_zero < 0 else first_dip(phases)  # signed phases often just cancel at 0, so that is exact
    if size is None:
        return
    where = f"the {name} jumps' density is negative at a jump of size {read.approximately(size, 4)}"
    for intensity, decay, _ in phases:
        if isinstance(decay, mpq) and real_part(intensity) < 0:
            rule = f"{name} intensity must not be negative, got {exact_text(intensity)!r}"
            raise InputError(f"{rule}, unless the other phases make up for it: {where}", name)
    raise InputError(f"{name} must give a jump density that is nowhere negative, and {where}", name)
