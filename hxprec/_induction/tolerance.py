"""What the passes so far have shown about one value, and the passes whose error is bounded beforehand."""

from __future__ import annotations

import math
from dataclasses import replace

import gmpy2
from gmpy2 import mpfr

from hxprec._induction.claim import DateRule
from hxprec._induction.domain import Bounds, Plan
from hxprec._induction.fourier.backward import march
from hxprec._induction.galerkin.backward import march_on_cells
from hxprec._induction.portfolio import Portfolio
from hxprec._induction.scalars import exp
from hxprec._numbers.precision import Estimate, log_size, power_of_two, working

FLOAT_DIGITS = 13  # the most that are tried in float64

_LOG_10, _LOG_2 = math.log(10), math.log(2)
_LOG_ROUNDING = -53 * _LOG_2
_MARGIN = math.log(4)  # the error estimate is within a quarter of a unit of the last digit


def digits_of(result: Estimate | None) -> float:
    if result is None:
        return -math.inf
    value, error = result.value, result.error
    if not value or not gmpy2.is_finite(value + error):
        return -math.inf
    return (log_size(value) - log_size(error) - _MARGIN) / _LOG_10


class Search:
    """Times are predicted ones, so the same passes are run on any machine. No one of them may exceed ``budget``."""

    def __init__(self, portfolio: Portfolio, budget: float) -> None:
        self.portfolio, self.setup, self.budget = portfolio, portfolio.setup, budget
        self.bounds = [Bounds(self.setup, claim) for claim in portfolio.claims]
        self.log_bound = max(bound.log_size for bound in self.bounds) + self.setup.log_weight
        # A guess at the size of the answer, which each pass corrects.
        self.log_size = self.log_bound - 2.5
        self.log_rounding = -math.inf  # of float64, once a pass has shown it
        self.log_gain = 0.0  # by which the rules' doubts magnify a plan's error
        self.more_bits = 0  # that a pass in limbs has turned out to need
        self.rule: DateRule | None = None  # that of the last pass
        self.spent, self.reached = 0.0, 0

    def log_error(self, digits: float) -> float:
        """What the bounds of each plan may come to."""
        return self.log_size - digits * _LOG_10 - _MARGIN - math.log(8 * len(self.bounds)) - self.log_gain

    def fits_floats(self, digits: int) -> bool:
        """Whether the rounding of float64 leaves room for these digits, as far as is known."""
        room = self.log_size - digits * _LOG_10 - _MARGIN - self.log_rounding
        return digits + self.log_gain / _LOG_10 <= FLOAT_DIGITS and room > 0.35

    def sharp_plans(self, digits: int) -> list[Plan]:
        """Plans that keep every mode that matters."""
        log_error, plans, dates = self.log_error(digits), [], self.setup.dates
        for bound in self.bounds:
            depth = bound.log_size + self.setup.log_weight - log_error
            plan = bound.window(log_error, min(max(-_LOG_ROUNDING - depth - math.log(dates), 1), 5))
            if not (self.fits_floats(digits) and plan.fits_floats):
                plan = replace(bound.window(log_error, max(depth, 0) / 8 + 1), bits=53)
            plan = replace(plan, modes=plan.modes_to(bound.frequency(plan)))
            if plan.bits:
                lost = math.log2(plan.modes ** (1 if self.setup.quantity == "price" else 3) * dates**2)
                needed = (plan.log_scale + self.setup.log_weight - log_error) / _LOG_2 + lost
                plan = replace(plan, bits=max(53, math.ceil(needed)) + self.more_bits)
            plans.append(plan)
        return plans

    def seconds(self, plans: list[Plan]) -> float:
        return sum(plan.seconds(self.setup, claim) for plan, claim in zip(plans, self.portfolio.claims, strict=True))

    def run(self, plans: list[Plan]) -> Estimate:
        """One pass for each claim. The error leaves out what faded modes or cells do not resolve."""
        self.spent += self.seconds(plans)
        bits, rounding = max(plan.bits for plan in plans) + 128, mpfr(0)
        with working(bits):
            total = self.portfolio.sure(bits * 3 // 10)
            for claim, plan in zip(self.portfolio.claims, plans, strict=True):
                one = (march_on_cells if plan.degree else march)(self.setup, claim, plan)
                doubt, self.rule = one.rule.doubt if one.rule else 0, one.rule
                error = (2 + plan.doubt) * exp(plan.log_error) + one.rounding * power_of_two(-(plan.bits or 53))
                total += Estimate(one.value, error + doubt)
                if not plan.bits:
                    rounding += one.rounding
                elif (short := (log_size(one.rounding) - plan.log_error) / _LOG_2 - plan.bits) > 1:
                    self.more_bits += math.ceil(short)
                if doubt and gmpy2.is_finite(doubt):
                    self.log_gain = max(self.log_gain, log_size(doubt) - plan.log_error)
        if not gmpy2.is_finite(rounding):
            self.log_rounding = math.inf
        elif rounding:
            self.log_rounding = log_size(rounding) + _LOG_ROUNDING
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

    def learn(self, result: Estimate) -> None:
        self.resize(result)
        self.reached = max(self.reached, math.floor(max(0, digits_of(result) - 0.2)))
