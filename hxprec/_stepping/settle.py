"""Meeting the digits asked: the choice of method and precision, and the refusal that names what can be had.

Where a step's characteristic function decays, the bounds of a plan and the rounding of one pass are the error. Where
it decays slowly or never, the upper modes are faded out, and passes with more and more modes are compared.
"""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hxprec._errors import PrecisionError
from hxprec._numbers import work
from hxprec._numbers.precision import Estimate, bits_for, log_size, power_of_two, working
from hxprec._stepping.claim import Portfolio, Result
from hxprec._stepping.march import march
from hxprec._stepping.plan import Bounds, Plan, log_ratio, psi

_LOG_10, _LOG_2 = math.log(10), math.log(2)
_LOG_ROUNDING = -53 * _LOG_2
_MARGIN = math.log(4)  # the error estimate is within a quarter of a unit of the last digit
_FLOAT_DIGITS, _SMOOTHED_DIGITS = 13, 11  # the most that are tried in float64, and with faded modes
_PILOT_DIGITS = 2
_QUICK = 0.3  # seconds: a pass that is cheaper is simply tried
_RUNG = 1.5  # the ratio between the numbers of modes that are compared
_USEFUL_DIGITS = 6  # a hopeless request is followed this far, if need be for some seconds, to name what can be had


def settle(portfolio: Portfolio, digits: int) -> Result:
    with work.allowance("the value", digits), working(bits_for(digits) + 64), np.errstate(all="ignore"):
        return _Search(portfolio, digits).result()


def _digits(result: Result) -> float:
    value, error = result.estimate.value, result.estimate.error
    if not value or not gmpy2.is_finite(value + error):
        return -math.inf
    return (log_size(value) - log_size(error) - _MARGIN) / _LOG_10


class _Search:
    def __init__(self, portfolio: Portfolio, digits: int) -> None:
        self.portfolio, self.walk, self.digits = portfolio, portfolio.walk, digits
        self.bounds = [Bounds(self.walk, claim) for claim in portfolio.claims]
        # A guess at the size of the answer, which each pass corrects.
        self.log_size = max(bound.log_size for bound in self.bounds) - 2.5
        if self.walk.quantity in ("delta", "gamma"):
            self.log_size += log_size(max(self.walk.weight()))
        self.log_rounding = -math.inf  # of float64, once a pass has shown it
        self.spent, self.reached = 0.0, 0

    def result(self) -> Result:
        result = None
        if self.digits > _FLOAT_DIGITS or self._seconds(self._sharp_plans(self.digits)) > _QUICK:
            result = self._reach(_PILOT_DIGITS)
            if result is None:
                raise self._refusal()
        if result is None or _digits(result) < self.digits:
            result = self._reach(self.digits)
        if result is None:
            raise self._refusal()
        return result

    def _log_error(self, digits: int) -> float:
        """What the bounds of each plan may come to."""
        return self.log_size - digits * _LOG_10 - _MARGIN - math.log(8 * len(self.bounds))

    def _sharp_plans(self, digits: int) -> list[Plan]:
        log_error, plans = self._log_error(digits), []
        room = self.log_size - digits * _LOG_10 - _MARGIN - self.log_rounding
        for bound in self.bounds:
            depth = bound.log_size - log_error
            plan = bound.window(log_error, min(max(-_LOG_ROUNDING - depth - math.log(self.walk.dates), 1), 5))
            if digits > _FLOAT_DIGITS or room < 0.1 or not plan.fits_floats:
                plan = bound.window(log_error, max(depth, 0) / 8 + 1)
                plan = replace(plan, bits=53)
            plan = replace(plan, modes=plan.modes_to(bound.frequency(plan)))
            if plan.bits:
                lost = math.log2(plan.modes * self.walk.dates**2) + 2 * math.log2(plan.modes) * (
                    self.walk.quantity != "price"
                )
                plan = replace(plan, bits=max(53, math.ceil((plan.log_scale - log_error) / _LOG_2 + lost)))
            plans.append(plan)
        return plans

    def _seconds(self, plans: list[Plan]) -> float:
        return sum(plan.seconds(self.walk, claim) for plan, claim in zip(plans, self.portfolio.claims, strict=True))

    def _run(self, plans: list[Plan]) -> Result:
        self.spent += self._seconds(plans)
        passes = [march(self.walk, claim, plan) for claim, plan in zip(self.portfolio.claims, plans, strict=True)]
        bits = max(plan.bits for plan in plans) + 128
        with working(bits):
            total = self.portfolio.sure(bits * 3 // 10)
            for one, plan in zip(passes, plans, strict=True):
                error = 2 * gmpy2.exp(mpfr(plan.log_error)) + one.rounding * power_of_two(-(plan.bits or 53))
                total += Estimate(one.value, error)
        rounding = sum((one.rounding for one, plan in zip(passes, plans, strict=True) if not plan.bits), mpfr(0))
        self.log_rounding = max(self.log_rounding, log_size(rounding) + _LOG_ROUNDING)
        return Result(total, tuple(one.rule for one in passes))

    def _learn(self, result: Result) -> None:
        """Correct the guess at the size. A value that is lost in its error is smaller than that, by any amount."""
        value, error = abs(result.estimate.value), result.estimate.error
        if value > 2 * error:
            self.log_size = log_size(value - error)
        else:
            top = max(bound.log_size for bound in self.bounds)
            self.log_size = min(self.log_size, log_size(error)) - max(5.0, (top - self.log_size) / 2)
        self.reached = max(self.reached, math.floor(max(0, _digits(result) - 0.2)))

    def _reach(self, digits: int) -> Result | None:
        """A result with these digits, if one is affordable."""
        has_smoothed = False
        for _ in range(24):
            plans = self._sharp_plans(digits)
            seconds = self._seconds(plans)
            is_affordable = seconds <= work.affordable() and self.spent + seconds <= 1.5 * work.affordable()
            if seconds > 10 * _QUICK and digits <= _SMOOTHED_DIGITS and not has_smoothed:
                guess, has_smoothed = self.log_size, True
                result = self._smoothed(digits, digits, seconds / 4 if is_affordable else work.affordable())
                if result is None:
                    continue
                has_smoothed = self.log_size > guess - 1 or self.spent > work.affordable() / 2
            elif is_affordable:
                result = self._run(plans)
                self._learn(result)
            else:
                return None
            if _digits(result) >= digits:
                return result
        return None

    def _smoothed(self, digits: int, enough: int, budget: float) -> Result | None:
        """Compare passes with ever more faded modes, in a window for ``digits``, until ``enough`` digits agree.

        Fading changes a function only near its jumps and kinks, so the error falls quickly once those are resolved.
        """
        windows = [bound.window(self._log_error(digits) - 1, 2) for bound in self.bounds]
        if not all(plan.fits_floats for plan in windows):
            return None
        least = 400 / min(plan.period for plan in windows)
        frequency = _RUNG ** math.ceil(math.log(least, _RUNG))
        values: list[mpfr] = []
        limits: list[mpfr] = []
        best, began = None, self.spent
        while True:
            plans = [replace(plan, modes=plan.modes_to(frequency), smoothed=True) for plan in windows]
            if self.spent - began + self._seconds(plans) > budget:
                break
            result = self._run(plans)
            values.append(result.estimate.value)
            limits.append(self._limit(values))
            if len(values) >= 3:
                spread = max(abs(limits[-1] - limits[-2]), abs(limits[-1] - limits[-3]) / _RUNG)
                error = result.estimate.error + 2 * spread + self._unresolved(plans, frequency)
                latest = result._replace(estimate=Estimate(limits[-1], error))
                if (
                    best is None
                    or _digits(latest) >= _digits(best)
                    or abs(limits[-1] - best.estimate.value) > best.estimate.error
                ):
                    best = latest
                is_stuck = error < 2 * result.estimate.error
                is_done = _digits(best) >= digits or (_digits(best) >= enough + 0.2 and self.spent - began > _QUICK)
                if is_done or is_stuck:
                    break
            frequency *= _RUNG
        if best is not None:
            self._learn(best)
        return best

    def _limit(self, values: list[mpfr]) -> mpfr:
        """An atom with no drift leaves each jump on its level. The error is then a series in 1 / modes."""
        if not self.walk.stays_put:
            return values[-1]
        column = values[-4:]
        for order in range(1, len(column)):
            column = [b + (b - a) / (_RUNG**order - 1) for a, b in pairwise(column)]
        return column[0]

    def _unresolved(self, plans: list[Plan], frequency: float) -> mpfr:
        """The size of any jump so near the spot that every pass takes its midpoint, and so they agree."""
        walk, total = self.walk, mpfr(0)
        times = float(walk.step) * np.arange(1, walk.dates + 1)
        for claim, plan in zip(self.portfolio.claims, plans, strict=True):
            ends = psi(walk.exponent, plan.tilt + np.array([0, 1j * frequency])).real
            for level in claim.levels(walk):
                near = np.abs(log_ratio(level) - float(walk.drift()) * times) * frequency < 1
                if near.any():
                    total += gmpy2.exp(mpfr(plan.log_scale + times[near][0] * (ends[1] - ends[0]))) * max(
                        map(abs, walk.weight())
                    )
        return total

    def _refusal(self) -> PrecisionError:
        if self.reached:  # the size is known, so the cost of any number of digits is
            low, high = self.reached, self.digits
            self.log_rounding += 1  # a pass on another window rounds a little differently
            while high - low > 1:
                middle = (low + high) // 2
                is_affordable = self._seconds(self._sharp_plans(middle)) < 0.8 * work.affordable()
                low, high = (middle, high) if is_affordable else (low, middle)
            self.reached = low
            if low < _SMOOTHED_DIGITS < self.digits:
                self._smoothed(_USEFUL_DIGITS + 1, _USEFUL_DIGITS, work.affordable() * 0.8)
        reached = min(self.reached, self.digits - 1)
        reason = f"{self.walk.dates} dates would take too long"
        if not self.walk.exponent.sigma:
            reason = "without a Brownian part the value is too rough between the dates"
        if not reached:
            reason += ", or the value is zero or too small to tell from it"
        remedy = f"{reached} can be reached: ask for digits={reached}" if reached else "no digit can be vouched for"
        return PrecisionError(f"the value cannot be computed to {self.digits} digits: {reason}; {remedy}", reached)
