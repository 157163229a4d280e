"""Feng and Linetsky's (2008) Hilbert transform method, with every mode that matters and at any precision.

The pass is exact for a walk on a circle. So its error is known beforehand: that of the paths which leave the domain,
and of the modes that are dropped, which the decay of a step's characteristic function bounds. The size is the modes.
"""

from __future__ import annotations

import math
from dataclasses import replace

from hxprec._induction.fourier.backward import backward
from hxprec._induction.fourier.plan import FourierPlan, bandwidth
from hxprec._induction.portfolio import Portfolio
from hxprec._induction.tolerance import FLOAT_BITS, Tolerance
from hxprec._numbers.precision import Estimate, log_size
from hxprec._numerics.method import Offer, Pass, Passes, digits_of, next_aim

_FLOAT_DIGITS = 13  # the most that are tried in float64
_SLIGHT = 0.05  # the cost up to which a pass is simply tried, before the value's size is known
_MOST_PASSES = 24  # each takes the guess at a minute value's size half as far again, so these reach 1e-30000
_LOG_2 = math.log(2)


class _Planner:
    def __init__(self, portfolio: Portfolio) -> None:
        self.setup, self.claims, self.tolerance = portfolio.setup, portfolio.claims, Tolerance(portfolio)
        self.more_bits = 0  # that a pass in words has turned out to need
        self.planned: dict[int, list[FourierPlan]] = {}  # since the last pass

    def _fits_floats(self, digits: int) -> bool:
        """Whether the rounding of float64 leaves room for these digits, as far as is known."""
        tolerance = self.tolerance
        has_room = tolerance.log_allowed(digits) > tolerance.log_rounding + 0.35
        return has_room and digits + tolerance.log_gain / math.log(10) <= _FLOAT_DIGITS

    def plans(self, digits: int) -> list[FourierPlan]:
        if digits in self.planned:
            return self.planned[digits]
        setup, log_error, plans = self.setup, self.tolerance.log_error(digits), []
        for bound in self.tolerance.bounds:
            depth = bound.log_size + setup.log_weight - log_error
            domain = bound.circle(log_error, min(max(FLOAT_BITS * _LOG_2 - depth - math.log(setup.dates), 1), 5))
            is_long = not (self._fits_floats(digits) and domain.fits_floats)
            if is_long:  # bits are then cheaper than modes, so the tilt may let the function grow
                domain = bound.circle(log_error, max(depth, 0) / 8 + 1)
            plan = FourierPlan.up_to(bandwidth(setup, bound.claim, domain), domain)
            if is_long:
                lost = math.log2(plan.modes ** (3 if setup.order else 1) * setup.dates**2)
                needed = (domain.log_scale + setup.log_weight - log_error) / _LOG_2 + lost
                plan = replace(plan, bits=max(FLOAT_BITS + 1, math.ceil(needed)) + self.more_bits)
            plans.append(plan)
        self.planned[digits] = plans
        return plans

    def cost(self, digits: int) -> float:
        return sum(plan.cost(self.setup, claim) for plan, claim in zip(self.plans(digits), self.claims, strict=True))

    def run(self, plans: list[FourierPlan]) -> Estimate:
        parts = []
        for plan, claim in zip(plans, self.claims, strict=True):
            result = backward(self.setup, claim, plan)
            parts.append((result, plan.domain, plan.bits or FLOAT_BITS))
            if plan.bits and (short := (log_size(result.rounding) - plan.domain.log_error) / _LOG_2 - plan.bits) > 1:
                self.more_bits += math.ceil(short)
        total = self.tolerance.total(parts)
        self.tolerance.resize(total)
        self.planned.clear()
        return total


def passes(portfolio: Portfolio, digits: int) -> Passes:
    planner, had = _Planner(portfolio), 0.0
    for _ in range(_MOST_PASSES):
        aim = next_aim(had, digits, planner.cost, _SLIGHT)
        plans = planner.plans(aim)
        yield Offer(planner.cost(aim), planner.cost(digits))
        estimate = planner.run(plans)
        yield Pass(max(plan.modes for plan in plans), estimate)
        had = max(had, digits_of(estimate))
