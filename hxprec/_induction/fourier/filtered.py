"""Fourier series under an exponential spectral filter (Vandeven, 1991), for steps that hardly smooth the value.

The filter changes a function only near its jumps and kinks, so the error falls quickly once those are resolved. It is
judged by comparing passes with ever more modes, which are the size.
"""

from __future__ import annotations

import math

import gmpy2
from gmpy2 import mpfr

from hxprec._induction.fourier.backward import backward
from hxprec._induction.fourier.plan import FourierPlan
from hxprec._induction.portfolio import Portfolio
from hxprec._induction.tolerance import FLOAT_BITS, Tolerance
from hxprec._numbers.precision import Estimate
from hxprec._numerics.method import Offer, Pass, Passes, Unsolved
from hxprec._numerics.richardson import powers, successive_limits

_RATIO = 1.5  # between the frequencies that are compared
_FEWEST_MODES = 64  # with fewer, the filter blurs a payoff's whole length
_FEW_DATES = 30  # the filter's blur adds up over the dates, so beyond these the first pass has more modes


def passes(portfolio: Portfolio, digits: int) -> Passes:
    tolerance, guess = Tolerance(portfolio), math.inf
    while tolerance.log_size < guess - 1:  # the domain was then chosen for too large a value
        guess = tolerance.log_size
        yield from _on_one_domain(tolerance, digits)


def _on_one_domain(tolerance: Tolerance, digits: int) -> Passes:
    setup, claims = tolerance.setup, tolerance.portfolio.claims
    domains = [bound.circle(tolerance.log_error(digits) - 1, 2) for bound in tolerance.bounds]
    if not all(domain.fits_floats for domain in domains):
        raise Unsolved
    least = 2 * math.pi * _FEWEST_MODES * max(1, setup.dates / _FEW_DATES) ** 0.5 / min(d.period for d in domains)
    frequencies = [_RATIO ** math.ceil(math.log(least, _RATIO))]
    # An atom with no drift leaves each jump on its level. The error is then a series in 1 / modes.
    terms = powers(1, 2, 3) if setup.stays_put else ()
    values: list[mpfr] = []
    while True:
        plans = [FourierPlan.up_to(frequencies[-1], domain, filtered=True) for domain in domains]
        pairs = list(zip(claims, plans, strict=True))
        yield Offer(sum(plan.cost(setup, claim) for claim, plan in pairs))
        result = tolerance.total((backward(setup, claim, plan), plan.domain, FLOAT_BITS) for claim, plan in pairs)
        if not gmpy2.is_finite(result.value + result.error):
            raise Unsolved
        values.append(result.value)
        limits, error = successive_limits(frequencies, values, terms, 3), gmpy2.inf()
        if len(limits) == 3:
            spread = max(abs(limits[0] - limits[1]), abs(limits[0] - limits[2]) / _RATIO)
            error = result.error + 2 * spread + tolerance.unresolved(domains, frequencies[-1])
        yield Pass(max(plan.modes for plan in plans), Estimate(limits[0], error))
        if error < 2 * result.error:  # more modes would not help
            tolerance.resize(Estimate(limits[0], error))
            return
        frequencies.append(_RATIO * frequencies[-1])
