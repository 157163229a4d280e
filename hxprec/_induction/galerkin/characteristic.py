"""The characteristic Galerkin method (Douglas and Russell, 1982), for a Model without sigma.

The cells move with the drift and end at the value's breaks, so passes of rising degree converge geometrically, and two
of them differ by more than the error. The size is the degree.
"""

from __future__ import annotations

import gmpy2
from gmpy2 import mpfr

from hxprec._induction.galerkin.backward import cost_of, run
from hxprec._induction.galerkin.plan import CellPlan
from hxprec._induction.portfolio import Portfolio
from hxprec._induction.tolerance import Tolerance
from hxprec._model.exponent import Exponent
from hxprec._model.setup import Setup
from hxprec._numbers.precision import Estimate, log_size
from hxprec._numerics.method import Offer, Pass, Passes

_MOST_DEGREE, _MOST_PASSES = 40, 24  # far past float64's rounding; and enough to find a minute value's size
_MOST_JUMPS = 40  # in a step, on average: beyond that the atom is below float64, and so Fourier series serve
_FINEST = 1e-13  # places in float64 that are closer than this may be in the wrong order
_RANGE = 650  # the log of how far below its bound float64 can hold a value


def applies(setup: Setup) -> bool:
    if not (setup.has_atom and isinstance(setup.exponent, Exponent)):
        return False
    move = abs(setup.exponent.drift * setup.step)
    is_told_apart = not move or move > _FINEST or not setup.order
    return bool(is_told_apart and setup.exponent.activity * setup.step <= _MOST_JUMPS)


def passes(portfolio: Portfolio, digits: int) -> Passes:
    tolerance, setup = Tolerance(portfolio), portfolio.setup
    degree, last = max(3, round(0.6 * digits)) + setup.order, None  # each degree gives nearly two digits
    for _ in range(_MOST_PASSES):
        domains = [bound.reach(tolerance.log_error(digits) - 1) for bound in tolerance.bounds]
        plans = [CellPlan(domain, degree) for domain in domains]
        yield Offer(cost_of(tolerance, plans))
        result, _ = run(tolerance, plans)
        is_sized = tolerance.resize(result)
        floor = max(tolerance.log_rounding, tolerance.log_bound - _RANGE)
        if not gmpy2.is_finite(result.value + result.error):
            return
        spread = gmpy2.inf() if last is None else abs(result.value - last)
        # On a path that stays put, a cell's edge keeps its side of the spot exactly.
        unresolved = mpfr(0) if setup.stays_put else tolerance.unresolved(domains, 1 / _FINEST)
        yield Pass(degree, Estimate(result.value, result.error + spread + unresolved))
        is_rounding = log_size(result.error) < floor + 1
        if (is_rounding and spread < result.error) or unresolved > result.error + spread:
            return
        if not is_sized:  # the guess may have leapt past a value that can be had
            tolerance.log_size = max(tolerance.log_size, floor)
        if is_sized or is_rounding:  # or else the same degree is tried on a longer domain
            degree, last = degree + 2 + degree // 5, result.value
        if degree > _MOST_DEGREE:
            return
