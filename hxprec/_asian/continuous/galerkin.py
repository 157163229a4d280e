"""The Galerkin method in space and time, for a seasoned continuous average with a floating strike.

Passes are planned for rising numbers of digits, and the distance between the last two is the error. The size is the
degree in space.
"""

from __future__ import annotations

import math
from bisect import bisect
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq

from hxprec._asian.basket import Basket
from hxprec._asian.continuous.elements import Elements, PolynomialTimesX, exponential_terms
from hxprec._asian.continuous.time_step import WIDTH, Equation, Factors, stepped
from hxprec._asian.contract import Asian, stencil
from hxprec._asian.frame import Frame, TimeStep, degree_for, frame_for
from hxprec._model.exponent import Exponent
from hxprec._model.setup import Setup
from hxprec._numbers.precision import ZERO, Estimate, log_size, power_of_two, working
from hxprec._numerics.legendre import upwind_derivative
from hxprec._numerics.method import MARGIN, Offer, Pass, Passes, digits_of, next_aim
from hxprec._numerics.multiword import Multiword

_LOG_10, _BITS = math.log(10), math.log2(10)
MOST_DIGITS = 70  # more would not fit in memory
_SLIGHT = 3.0  # the cost up to which no pass with fewer digits comes first
_PILOT = 6.0  # digits of the first pass, which shows the value's size
_CHECK = 2.5  # digits between two passes
_SOLVE_BITS = 22  # about what one solve in float64 gains
_SPARE = 64  # bits that are carried beyond the tolerance, for the narrowest cells' large entries


class _BasketPut(NamedTuple):
    """The put's value as a function of the start, which the members of a difference in the spot share."""

    exponent: Exponent
    level: mpq
    time: mpq

    @classmethod
    def of(cls, basket: Basket) -> _BasketPut:
        assert isinstance(basket.setup.exponent, Exponent)
        return cls(basket.setup.exponent.tilted().reflected, basket.strike / basket.each, basket.setup.expiry)


class _Coefficients:
    """One problem's coefficients over its strike, step by step. ``extra`` is what the frame adds to its drift."""

    def __init__(self, problem: _BasketPut, elements: Elements, extra: mpq, low: int) -> None:
        self.problem, self.elements, self.extra, self.low = problem, elements, extra, low
        self.values, self.kappa = Multiword.of(elements.put, low, WIDTH), mpfr(problem.level)
        self._in_space = cache(self._tabulated)

    def _tabulated(self, follows: bool) -> Multiword:
        elements, exponent = self.elements, self.problem.exponent
        drift, steady = -self.extra if follows else exponent.drift, elements.jumps
        if exponent.sigma:
            steady = steady + elements.bends * mpfr(exponent.variance / 2)
        if drift:
            steady = steady + elements.slopes[1 if drift > 0 else -1] * mpfr(drift)
        moving = elements.accruing - elements.slopes[-1] if follows else elements.accruing
        return Multiword.of(np.concatenate([steady, moving, elements.leaving], axis=1), self.low, WIDTH)

    def equation(self, step: TimeStep) -> Equation:
        """That of the next time step. It moves kappa on to its end."""
        half, terms = mpfr(self.problem.time * step.share / 2), [self.kappa]
        if step.follows:
            drift = mpfr(self.problem.exponent.drift + self.extra)
            way = -gmpy2.expm1(-drift * half) / drift if drift else half
            middle = self.kappa - (1 + drift * self.kappa) * way
            terms = [middle, *(-(1 + drift * middle) * half * term for term in exponential_terms(-drift * half, 1))]
            self.kappa = middle - (1 + drift * middle) * way
        scale = PolynomialTimesX(np.eye(step.orders, dtype=int).astype(object)).summed(terms)
        slope = upwind_derivative(step.orders, -1) * (1 / (2 * half))
        in_time = Multiword.of(scale.T, self.low, WIDTH), Multiword.of(slope.T, self.low, WIDTH)
        return Equation(*in_time, self._in_space(step.follows), self.elements.count, self.elements.from_right)

    def place(self, start: mpq) -> mpfr:
        return max(gmpy2.log(start / self.kappa), mpfr(self.elements.edges[0]))


class _FramePasses:
    """The quantity of one option. ``forward`` gives that of exercising on every path, for parity."""

    def __init__(self, option: Asian, setup: Setup, forward: Callable[[int], Estimate]) -> None:
        self.option, self.setup, self.forward = option, setup, forward
        self.basket = basket = Basket.of(option, setup)
        self.problem = _BasketPut.of(basket)
        # The log of the quantity's unit, and the digits that each derivative of a polynomial loses.
        self.log_unit = log_size(basket.strike) - float(basket.rate * setup.expiry) + setup.log_weight
        self.lost = {"price": 0, "gamma": 5}.get(setup.quantity, 2)

    def _frame(self, digits: float) -> Frame:
        exponent, level, time = self.problem
        return frame_for(exponent, float(self.basket.last / self.basket.each), float(level), float(time), digits)

    def _members(self, digits: float) -> tuple[list[tuple[Basket, mpq]], int]:
        """Those of the difference, and the bits that it cancels. Within one solution, that costs no accuracy."""
        members, cancels = stencil(self.option, self.setup, math.ceil(digits * _BITS / 2) + 8)
        return [(Basket.of(self.option, setup), weight) for setup, weight in members], cancels

    def _cost(self, digits: float) -> float:
        """That of a pass for an error of 10^-digits of the unit."""
        if digits > MOST_DIGITS:
            return math.inf
        try:
            frame, (members, cancels) = self._frame(digits), self._members(digits)
        except (ArithmeticError, ValueError):
            return math.inf
        problems = len({_BasketPut.of(basket) for basket, _ in members})
        bits = digits * _BITS + (cancels if problems > 1 else 0)
        return frame.cost(self.problem.exponent, problems * max(1, bits / _SOLVE_BITS))

    def _pass(self, digits: float) -> Estimate:
        frame, (members, cancels) = self._frame(digits), self._members(digits)
        problems = dict.fromkeys(_BasketPut.of(basket) for basket, _ in members)
        tolerance = math.ceil(digits * _BITS) + 12 + (cancels if len(problems) > 1 else 0)
        extra, low = frame.drift - self.problem.exponent.drift, -((tolerance + _SPARE) // WIDTH)
        with working(math.ceil(digits * _BITS) + cancels + 2 * _SPARE), np.errstate(all="ignore"):
            elements = Elements(self.problem.exponent, frame.edges, frame.count)
            solutions = {problem: _Coefficients(problem, elements, extra, low) for problem in problems}
            for step in frame.steps:
                factors = None
                for solution in solutions.values():
                    equation = solution.equation(step)
                    factors = factors or Factors(equation)
                    solution.values = stepped(equation, factors, solution.values, tolerance, low)
            total, cell = self.forward(math.ceil(digits * _BITS) + 16) if self.option.receives_average else ZERO, None
            for basket, weight in members:
                solution = solutions[_BasketPut.of(basket)]
                place = solution.place(basket.last / basket.each)
                cell = min(bisect(frame.edges, place), len(frame.edges) - 1) - 1 if cell is None else cell
                put = Estimate(elements.read(solution.values.exactly()[..., 0], cell, place))
                total += put * Estimate.exp(-basket.rate * basket.setup.expiry) * (basket.strike * weight)
            return total

    def _planned(self, digits: float, value: Estimate) -> float:
        """The plan that gives some digits of a value of this size. Low plans do better than they say."""
        depth = (self.log_unit - log_size(value.value) - value.shift * math.log(2)) / _LOG_10
        return max(_PILOT, 1.12 * (digits + math.log10(MARGIN) + min(depth, 1e3) + self.lost) - 2.5)

    def _checked(self, finer: Estimate, rougher: Estimate, planned: float) -> Estimate:
        """The finer pass with its error. Even where both give the same, the time steps are solved only so far."""
        with working(math.ceil(planned * _BITS) + _SPARE):
            unsolved = Estimate.exp(mpq(self.log_unit - (planned + 3) * _LOG_10))
            gaps = (finer - rougher) * 2, unsolved
            error = sum(abs(gap.value) * power_of_two(gap.shift - finer.shift) for gap in gaps)
            return replace(finer, error=finer.error + error)

    def _cost_for(self, value: Estimate, behind: float, digits: int) -> float:
        """That of the pass which checks one with these digits."""
        return self._cost(self._planned(digits, value) + behind + _CHECK)

    def passes(self, digits: int) -> Passes:
        """Each pass vouches for the one before it. ``behind`` is how far they have fallen behind their plans."""
        planned, had, behind = _PILOT + self.lost, 0.0, 0.0
        yield Offer(self._cost(planned))
        value = self._pass(planned)
        yield Pass(degree_for(planned), replace(value, error=gmpy2.inf()))
        while True:
            cost_for = partial(self._cost_for, value, behind)
            wanted = self._planned(next_aim(had, digits, cost_for, _SLIGHT), value) + behind
            for plan in (wanted, wanted + _CHECK) if wanted > planned + 1 else (planned + _CHECK,):
                yield Offer(self._cost(plan), cost_for(digits))
                rougher, value, planned = value, self._pass(plan), plan
                estimate = self._checked(value, rougher, planned)
                yield Pass(degree_for(planned), estimate)
            had = max(0.0, digits_of(estimate))
            behind = planned - _CHECK - self._planned(had, value) if had > 1 else behind + _CHECK


def passes(option: Asian, setup: Setup, forward: Callable[[int], Estimate], digits: int) -> Passes:
    yield from _FramePasses(option, setup, forward).passes(digits)
