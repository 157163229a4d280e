"""Inverting the transform of a function that is never negative, however small its value.

Such a transform is log-convex on the real axis, and exp(q T) F(q) bounds the value there (Chernoff). On the line
through the least of those bounds, little cancels. The same bounds, to either side, limit the aliasing: where they rise
steeply, as in a Gaussian tail, the period can be far shorter than the expiry.
"""

from __future__ import annotations

import math
from functools import cache

import gmpy2
from gmpy2 import mpc, mpfr, mpq

from hxprec._laplace import trapezoid
from hxprec._laplace.bromwich import checked
from hxprec._laplace.problem import Problem
from hxprec._laplace.spectrum import BromwichLine, RootTracker
from hxprec._laplace.wide import Wide
from hxprec._numbers import work
from hxprec._numbers.precision import UNKNOWN, Estimate, power_of_two, working

_FARTHEST = 1024  # the log2 of the largest q T that is tried: the value's exponent then has 300 digits
_GOLDEN = mpq(382, 1000)
_BUDGET = 12  # times the terms that a smooth function needs; beyond that, a kink is in the way


class _ChernoffBounds:
    """The log of the Chernoff bound, at a distance right of the abscissa."""

    def __init__(self, problem: Problem, bits: int) -> None:
        self.problem, self.bits = problem, bits
        self.at = cache(self._at)

    def _at(self, distance: mpq) -> mpq:
        problem = self.problem
        q = problem.abscissa + distance
        precision = problem.precision(self.bits, 0, abs(q) + distance, problem.expiry)
        problem.affordable_nodes(precision, 200)
        work.tick()
        with working(precision):
            node = RootTracker(problem.exponent, problem.directions, tilt=problem.tilt, wide=True).at(mpc(mpfr(q)))
            level = Wide.of(problem.transform(node)).log_size() + q * problem.expiry
        if not gmpy2.is_finite(level):
            raise FloatingPointError
        return mpq(level)

    def least(self) -> mpq:
        """The distance at which the bound is within a factor e of its least, by golden sections."""
        unit = 1 / self.problem.expiry
        low, middle, high = unit, unit, 4 * unit
        while self.at(high) < self.at(middle):
            if high > unit * 2**_FARTHEST:
                raise FloatingPointError
            low, middle, high = middle, high, 4 * high
        while low < middle and max(self.at(low), self.at(high)) > self.at(middle) + 1 and high - low > unit:
            end = high if high - middle > middle - low else low
            trial = unit * round(4 * (middle + (end - middle) * _GOLDEN) / unit) / 4
            if self.at(trial) < self.at(middle):
                low, high = sorted((middle, end))
                middle = trial
            elif trial > middle:
                high = trial
            else:
                low = trial
        return middle

    def half_width(self, saddle: mpq, rise: float) -> mpq:
        """A distance from the saddle, at least 1 / T, within which the bound rises by less than ``rise``."""
        width, ceiling = 1 / self.problem.expiry, self.at(saddle) + mpq(rise)
        while 2 * width < saddle and max(self.at(saddle - 2 * width), self.at(saddle + 2 * width)) < ceiling:
            width *= 2
        return width


def _run(problem: Problem, saddle: mpq, width: mpq, bits: int) -> tuple[Estimate, bool]:
    loss, time = mpq(math.ceil(bits * math.log(2))), problem.expiry
    # An alias at 2 P from the expiry is at most the bound at `width` from the line, times exp(-2 P width).
    period, real, lost = loss / width, problem.abscissa + saddle, 16
    if 4 * period > time:  # so short a period would save no nodes over the alternating series
        period, real, lost = time, real + loss / (2 * time), bits // 2
    precision = problem.precision(bits, lost, abs(real) + saddle, period)
    least = trapezoid.least_terms(bits + lost)
    budget = min(_BUDGET * least, problem.affordable_nodes(precision, least))
    with working(precision):
        sources = []
        for member in problem.members:
            tracker = RootTracker(member.problem.exponent, problem.directions, tilt=problem.tilt, wide=True)
            sources.append((BromwichLine(tracker, mpfr(real), mpfr(period)), member.problem, member.factor()))

        def integrand(n: int) -> Wide:
            terms = (
                Wide.exp(line.node(n).q * each.expiry) * each.transform(line.node(n)) * c for line, each, c in sources
            )
            return sum(terms, Wide(0))

        shift = integrand(0).shift
        estimate, settled = trapezoid.summed(lambda n: integrand(n).over(shift), mpfr(period), bits, lost, budget)
        aliasing = abs(integrand(0).over(shift)) / period * power_of_two(-bits - lost)
    return Estimate(estimate.value, estimate.error * (1 if settled else 100) + aliasing, shift), settled


def invert(problem: Problem, bits: int) -> Estimate:
    """The inverse at the expiry, to about ``bits`` of itself unless its error says otherwise."""
    bounds = _ChernoffBounds(problem, bits)
    try:
        saddle = bounds.least()
        width = bounds.half_width(saddle, bits * math.log(2))
    except FloatingPointError:  # the transform is lost in its own rounding, or lies beyond all reach
        return UNKNOWN
    rough, settled = _run(problem, saddle, width, bits)
    return checked(lambda more: _run(problem, saddle, width, more), rough, bits) if settled else rough
