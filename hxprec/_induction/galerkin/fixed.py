"""The discontinuous Galerkin method on a fixed graded mesh, for any exponent that is a mixture of phases.

Each pass of a higher degree gains a digit or two, until rounding or a break that the mesh cannot resolve sets in. The
size is the degree.
"""

from __future__ import annotations

from itertools import pairwise

import gmpy2
from gmpy2 import mpfr

from hxprec._induction.claim import Kink
from hxprec._induction.galerkin.backward import cost_of, run
from hxprec._induction.galerkin.plan import CellPlan
from hxprec._induction.galerkin.refinement import graded
from hxprec._induction.portfolio import Portfolio
from hxprec._induction.tolerance import Tolerance
from hxprec._numbers.precision import Estimate
from hxprec._numerics.method import Offer, Pass, Passes, Unsolved

_MOST_DEGREE = 17  # beyond it the rounding of the matrix exponential grows faster than the error falls
_WIDEST = 500  # a domain on which exp(x) stays within float64


def _plans(tolerance: Tolerance, digits: int, degree: int, kinks: list[Kink]) -> list[CellPlan]:
    log_error = tolerance.log_error(digits) - 1
    return [graded(tolerance.setup, b.claim, b.reach(log_error), degree, kinks) for b in tolerance.bounds]


def passes(portfolio: Portfolio, digits: int) -> Passes:
    tolerance = Tolerance(portfolio)
    first = max(2, round(0.6 * digits) - 2) + portfolio.setup.order
    values: list[mpfr] = []
    kinks: list[Kink] = []
    if any(
        not plan.domain.period < _WIDEST or plan.doubt > 10.0**digits
        for plan in _plans(tolerance, digits, first + 6, [])
    ):
        raise Unsolved
    for degree in range(first, _MOST_DEGREE + 1, 2):
        plans = _plans(tolerance, digits, degree, kinks)
        yield Offer(cost_of(tolerance, plans))
        result, kinks = run(tolerance, plans)
        if not gmpy2.is_finite(result.value + result.error):
            return
        values.append(result.value)
        spreads = [abs(b - a) for a, b in pairwise(values[-3:])]
        unsettled = 3 * spreads[1] + spreads[0] / 5 if len(spreads) == 2 else gmpy2.inf()
        yield Pass(degree, Estimate(result.value, result.error + unsettled))
        guess = tolerance.log_size
        if spreads and abs(result.value) > 2 * (result.error + spreads[-1]):
            tolerance.resize(Estimate(result.value, result.error + spreads[-1]))
        if unsettled < result.error / 2 and tolerance.log_size > guess - 1 and all(p.doubt < 1 for p in plans):
            return  # only rounding is left
