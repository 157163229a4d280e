"""The absolute error that some digits allow. It follows from the value's size, which each pass tells better."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hxprec._induction.claim import Backward
from hxprec._induction.domain import Bounds, Domain, log_ratio
from hxprec._induction.portfolio import Portfolio
from hxprec._induction.scalars import exp
from hxprec._model.floats import psi
from hxprec._numbers.precision import Estimate, log_size, power_of_two, working
from hxprec._numerics.method import MARGIN

FLOAT_BITS = 53
_FIRST_GUESS = 2.5  # the log of how far a value near the money lies below its bound


class Tolerance:
    """What the passes of one method have shown about one portfolio."""

    def __init__(self, portfolio: Portfolio) -> None:
        self.portfolio, self.setup = portfolio, portfolio.setup
        self.bounds = [Bounds(self.setup, claim) for claim in portfolio.claims]
        self.log_bound = max(bound.log_size for bound in self.bounds) + self.setup.log_weight
        self.log_size = self.log_bound - _FIRST_GUESS
        self.log_rounding = -math.inf  # of float64, once a pass has shown it
        self.log_gain = 0.0  # by which the rules' doubts magnify a domain's error

    def log_allowed(self, digits: float) -> float:
        return self.log_size - digits * math.log(10) - math.log(MARGIN)

    def log_error(self, digits: float) -> float:
        """What each domain may leave out: an eighth of its share, which leaves the rest to the discretisation."""
        return self.log_allowed(digits) - math.log(8 * len(self.bounds)) - self.log_gain

    def total(self, parts: Iterable[tuple[Backward, Domain, int]]) -> Estimate:
        """The portfolio's value, from each claim's pass, its domain and its bits.

        The error is that of the domain and of rounding. It leaves out what a filter or a cell does not resolve.
        """
        parts, in_floats = list(parts), mpfr(0)
        precision = max(bits for _, _, bits in parts) + 128
        with working(precision):
            total = self.portfolio.sure(precision * 3 // 10)
            for claim, domain, bits in parts:
                rounding, doubt = claim.rounding * power_of_two(-bits), claim.rule.doubt if claim.rule else 0
                total += Estimate(claim.value, 2 * exp(domain.log_error) + rounding + doubt)
                in_floats += rounding if bits == FLOAT_BITS else 0
                if doubt and gmpy2.is_finite(doubt):
                    self.log_gain = max(self.log_gain, log_size(doubt) - domain.log_error)
        if in_floats:
            self.log_rounding = log_size(in_floats) if gmpy2.is_finite(in_floats) else math.inf
        return total

    def resize(self, result: Estimate) -> bool:
        """Correct the guess at the size, and say if it is known. A value that is lost in its error is smaller."""
        value, error = abs(result.value), result.error
        if value > 2 * error:
            self.log_size = log_size(value - error)
            return True
        if gmpy2.is_finite(value + error):
            self.log_size = min(self.log_size, log_size(error)) - max(5.0, (self.log_bound - self.log_size) / 2)
        return False

    def unresolved(self, domains: Sequence[Domain], frequency: float) -> mpfr:
        """The size of any jump so near the spot that every pass takes the same wrong side or its midpoint."""
        setup, total = self.setup, mpfr(0)
        times = float(setup.step) * np.arange(1, setup.dates + 1)
        for claim, domain in zip(self.portfolio.claims, domains, strict=True):
            ends = psi(setup.exponent, domain.tilt + np.array([0, 1j * frequency])).real
            for level in claim.levels(setup):
                is_near = np.abs(log_ratio(level) - float(setup.drift()) * times) * frequency < 1
                if is_near.any():
                    size = gmpy2.exp(mpfr(domain.log_scale + times[is_near][0] * (ends[1] - ends[0])))
                    total += size * max(map(abs, setup.weight()))
        return total
