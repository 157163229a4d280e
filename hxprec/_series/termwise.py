"""Termwise Laplace inversion of series in 1/q and 1/sqrt(q), with an estimate of the terms left out."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from operator import mul
from typing import Any

import gmpy2
from gmpy2 import mpfr, mpq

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


def heat_integrals(time: mpfr, depth: mpfr, low: int, high: int) -> list[mpfr]:
    """The paper's phi_n(time; depth) for ``low <= n < high``: the inverses of exp(-depth sqrt q) / q^(n/2 + 1).

    They obey n phi_n = 2 time phi_(n-2) - depth phi_(n-1). Run forward, that loses a factor exp(depth sqrt(2n / time)).
    Run backward from a guess, it gains the same; so it goes backward when that is quick, and the loss is small if not.
    """
    twice = 2 * time
    before = gmpy2.exp(-depth * depth / (2 * twice)) / gmpy2.sqrt(gmpy2.const_pi() * time)
    run_up = gmpy2.get_context().precision * gmpy2.sqrt(time) / depth  # in sqrt(n), with a factor 2 to spare
    values = [before]
    if run_up**2 < high:
        ratios = [mpfr(0)]
        for n in range(int((math.sqrt(high) + run_up) ** 2) + gmpy2.get_context().precision // 2, 0, -1):
            ratios.append(twice / (depth + n * ratios[-1]))
        values = list(accumulate(ratios[: -high - 2 : -1], mul, initial=before))
    else:
        last = gmpy2.erfc(depth / gmpy2.sqrt(2 * twice))
        values.append(last)
        for n in range(1, high):
            before, last = last, (twice * before - depth * last) / n
            values.append(last)
    for n in range(0, low + 1, -1):
        values.insert(0, (n * values[1] + depth * values[0]) / twice)
    return values[max(0, low + 1) :][: high - low]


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

    def in_time(self) -> Jet:
        """The inverse of a transform without depth, as a series in time."""
        return self._powers

    def __call__(self, time: mpfr) -> mpfr:
        """The truncated inverse at ``time``; at 0, its limit from the right where that is finite."""
        if not time:
            constant = [c for c, e in zip(self.jet.terms, self.jet.exponents, strict=True) if e == 1]
            return constant[0] if constant and not self.depth else mpfr(0)
        if not self.depth:
            return self._powers(time)
        low = int(2 * self.jet.start) - 2
        return dot(self.jet.terms, heat_integrals(time, self.depth, low, low + len(self.jet.terms)))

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
