"""Termwise Laplace inversion of series in 1/q and 1/sqrt(q), with an estimate of the terms left out.

The paper's Theorem 1 and Corollary 1 say that the inverse converges at every time.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from operator import mul
from typing import Any

import gmpy2
from gmpy2 import fma, mpfr, mpq

from hxprec._numbers.precision import log_size
from hxprec._series.jet import Jet
from hxprec._series.product import dot


def terms_needed(reach: float, bits: int) -> int:
    """The n from which ``reach**n / n!`` is 2^-bits of the series' first term, and falls by half or more a term.

    With radius R, the terms at time T behave like (RT)^n / n!, so ``reach`` is RT.
    """
    reach = min(max(reach, 1e-300), 1e290)
    floor = min(math.log(reach), 0) - bits * math.log(2)
    low, high = int(2 * reach), int(3 * reach) + bits + 8  # e * reach is where the terms fall back to 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if middle * math.log(reach) - math.lgamma(middle + 1) < floor else (middle, high)
    return high + 4


def _heat_ratios(time: mpfr, depth: mpfr, count: int) -> list[mpfr] | None:
    """phi_n / phi_(n-1) for n below ``count``, by the recurrence run backward from a guess, where that is quick.

    The paper's phi_n(time; depth) inverts exp(-depth sqrt q) / q^(n/2 + 1), and n phi_n = 2 time phi_(n-2) -
    depth phi_(n-1). Forward, that loses a factor exp(depth sqrt(2n / time)); backward, it gains the same.
    """
    bits = gmpy2.get_context().precision
    run_up = bits * gmpy2.sqrt(time) / depth  # in sqrt(n), with a factor 2 to spare
    if 4 * run_up**2 >= count:
        return None
    ratios, twice = [mpfr(0)], 2 * time
    for n in range(int((math.sqrt(count) + run_up) ** 2) + bits // 2, 0, -1):
        ratios.append(twice / (depth + n * ratios[-1]))
    return ratios[: -count - 1 : -1]


@dataclass(frozen=True)
class Image:
    """A Laplace transform ``exp(-depth * sqrt(q)) * jet(1/q)``, with whole or half exponents.

    Terms in q^0, q^1, ... of a transform without depth are impulses at time 0, and are left out.
    """

    jet: Jet
    depth: mpfr | int = 0

    @cached_property
    def _powers(self) -> Jet:
        """The inverse as a series in time: q^-e becomes time^(e-1) / Gamma(e)."""
        jet = self.jet
        stride = int(1 / jet.step)
        factors: list[mpfr] = []
        for i, e in enumerate(jet.exponents):
            if i >= stride and e > 1:
                factors.append(factors[i - stride] / (e - 1))
            else:
                factors.append(mpfr(0) if e <= 0 and e.denominator == 1 else 1 / gmpy2.gamma(mpfr(e)))
        return Jet([c * f for c, f in zip(jet.terms, factors, strict=True)], jet.start - 1, jet.step)

    def __call__(self, time: mpfr) -> mpfr:
        """The truncated inverse at ``time``; at 0, its limit from the right where that is finite."""
        if not time:
            constant = [c for c, e in zip(self.jet.terms, self.jet.exponents, strict=True) if e == 1]
            return constant[0] if constant and not self.depth else mpfr(0)
        if not self.depth:
            return self._powers(time)
        early, terms = self._by_heat_index
        depth, twice = self.depth, 2 * time
        first = gmpy2.exp(-depth * depth / (2 * twice)) / gmpy2.sqrt(gmpy2.const_pi() * time)
        ratios = _heat_ratios(time, depth, len(terms))
        if ratios:
            values = list(accumulate(ratios, mul, initial=first))
            total, values = dot(terms, values[1:]), values[:2]
        else:
            # Clenshaw's rule for chi_n = n! phi_n / depth^n, which obey chi_n = (n - 1) u chi_(n-2) - chi_(n-1).
            values, u = [first, gmpy2.erfc(depth / gmpy2.sqrt(2 * twice))], twice / depth**2
            later = last = mpfr(0)
            for factor, term in self._clenshaw_terms:
                later, last = last, fma(u * factor, later, term - last)
            total = terms[0] * values[1] + last * (twice * first / depth - values[1]) + later * u * values[1]
        for n in range(0, 1 - len(early), -1):
            values.insert(0, (n * values[1] + depth * values[0]) / twice)
        return total + dot(early, values) if early else total

    @cached_property
    def _by_heat_index(self) -> tuple[list[mpfr], list[mpfr]]:
        """The coefficients of phi_n for n below 0, and from 0 on."""
        jet = self.jet
        start = min(jet.start, mpq(1))
        terms, split = jet.on_grid(start, jet.step, max(jet.order, 1 + jet.step)), int(2 - 2 * start)
        return terms[:split], terms[split:]

    @cached_property
    def _clenshaw_terms(self) -> list[tuple[mpfr, mpfr]]:
        """n + 1 and the coefficient of chi_n, from the last n down to 1."""
        terms = self._by_heat_index[1]
        scales = accumulate(range(1, len(terms)), lambda scale, n: scale * self.depth / n, initial=mpfr(1))
        return [(mpfr(n + 1), term * scale) for n, (term, scale) in enumerate(zip(terms, scales, strict=True))][:0:-1]

    def envelope(self, radius: float) -> Envelope:
        """A geometric bound on the coefficients past the last, fitted to the last two stretches of them.

        In the end coefficients grow by ``radius`` for each power of q. They may grow faster for a while, and they
        oscillate, so each stretch gives its largest member and the observed growth counts if it is higher.
        """
        terms, step = self.jet.terms, float(self.jet.step)
        growth = step * math.log(radius)
        width = max(2, len(terms) // 5)
        levels = [log_size(c) + n * growth for n, c in enumerate(terms[: -2 * width - 1 : -1], 1)]
        late, early = max(levels[:width]), max(levels[width:], default=-math.inf)
        excess = max(0.0, (late - early) / width) if early > -math.inf else 0.0
        return Envelope(late + excess * width, growth + excess, self.jet.order, step, self.depth)


@dataclass(frozen=True)
class Envelope:
    """Coefficients from exponent ``order`` on are at most ``exp(level + n * growth)``, n steps later."""

    level: float
    growth: float
    order: mpq
    step: float
    depth: mpfr | int

    def tail(self, time: Any) -> mpfr:
        """An estimate from above of the inverse's terms that were left out."""
        if not time or self.level == -math.inf:
            return mpfr(0)
        order, log_time = float(self.order), log_size(time)
        # phi_n(t; c) exp(c^2 / 4t) is at most t^(n/2) / Gamma(n/2 + 1), and also at most (2t / c)^n.
        bounds = [((order - 1) * log_time - math.lgamma(order), self.step * (log_time - math.log(order - 0.5)))]
        if self.depth:
            ratio = log_time + math.log(2) - log_size(self.depth)
            bounds.append((2 * (order - 1) * ratio, ratio))
        first = min((size for size, ratio in bounds if self.growth + ratio < math.log(0.8)), default=math.inf)
        # The sum is then at most 5 first terms; 64 leaves room for the fit. The floor keeps it in mpfr's range.
        return 64 * gmpy2.exp(max(self.level + first - self.depth**2 / (4 * time), mpfr(-7e8)))
