"""Solving the randomised put for more and more periods, until its limit has the digits that are asked."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hxprec._errors import PrecisionError
from hxprec._exercise.generator import Function, Generator
from hxprec._exercise.limit import COUNTS, NOTHING, ROUGH, SMOOTH, Limit
from hxprec._exercise.randomised import RandomisedPut

_MOST_NODES = 4_000_000  # periods times nodes in one solution: 64 MB, and two seconds
_PATIENCE = 768  # the count at which a request that cannot be met stops looking for what it could have had
_FAR = 3  # this many of the Brownian part's deviations above the strike, the tail is thin


@dataclass(frozen=True)
class Question:
    """A quantity of the put with the strike 1 at the log spot ``x``, in units of exp(``log_unit``).

    A derivative in the spot or the time multiplies exp(z x) by ``weight``. One in a parameter is a central difference
    between the generators ``moved(-step)`` and ``moved(step)``; its step falls like 1 / n, so the extrapolation removes
    its error too.
    """

    x: float
    weight: Function
    european: float
    log_unit: float
    is_price: bool
    moved: Callable[[float], Generator] | None = None
    steps: tuple[float, float] = (0.0, 0.0)  # down and up, for one period


class Answer(NamedTuple):
    """``limit`` is None where the option is exercised at once."""

    limit: Limit | None
    is_beside_boundary: bool = False


class Ladder:
    """The solutions for one generator and expiry. They do not depend on the spot, so several questions share them."""

    def __init__(self, generator: Generator, expiry: float, digits: int) -> None:
        self.generator, self.expiry, self.asked = generator, expiry, digits
        with np.errstate(all="ignore"):
            self.frequency = generator.frequency(expiry)
        # A Brownian part that is small beside the other motion does not show at the counts that can be afforded.
        self.is_smooth = generator.sigma * math.sqrt(expiry) * self.frequency > 0.02
        self.scheme = SMOOTH if self.is_smooth else ROUGH
        self.digits = digits if digits <= self.scheme.most else self.scheme.promised
        self._solved: dict[int, RandomisedPut] = {}

    def _solve(self, generator: Generator, count: int, extra: float = 0) -> RandomisedPut:
        """The contours sharpen as the count rises, so that what they miss shows up as a move of the limit."""
        nats = min(33.0, 2.3 * max(self.digits, 6) + extra + math.log(count))
        # The boundary's equation divides the contour's error by the period, so the very shortest ones are merged.
        ends = np.linspace(0, 1, count + 1) ** self.scheme.grading
        periods = self.expiry * np.diff(ends[ends > max(1e-10, 1e3 * math.exp(-nats))], prepend=0)
        reach = self.frequency * count * (math.exp(nats * 0.6) if self.is_smooth else math.exp(nats))
        return RandomisedPut(generator, periods, nats, reach)

    def _rungs(self) -> Iterator[tuple[list[int], RandomisedPut, Limit]]:
        """The counts so far, the last one's solution, and the limit of the log boundary."""
        counts, boundaries = [], []
        for count in COUNTS:
            if -self.generator.dividend * self.expiry * self.scheme.grading > 0.3 * count:
                continue  # a period must be short beside the growth that a negative dividend brings
            if count not in self._solved:
                self._solved[count] = self._solve(self.generator, count)
            put = self._solved[count]
            counts.append(count)
            boundaries.append(float(put.boundaries[-1]))
            yield counts, put, self.scheme.limit(counts, boundaries)
            if 1.5 * put.accruals.size > _MOST_NODES:
                return

    def _is_enough(self, count: int, limit: Limit) -> bool:
        """Whether the digits are there, or else out of reach and it is time to say how many are."""
        if limit.digits >= self.digits:
            return True
        if count < 192:
            return False
        at_best = Limit(limit.value, limit.error * (count / COUNTS[-1]) ** (self.scheme.order + 0.5))
        if self.digits == self.asked and at_best.digits >= self.digits:
            return False
        return limit.digits >= self.scheme.promised or count >= _PATIENCE

    def boundary(self) -> Limit:
        """The boundary over the strike."""
        best = NOTHING
        with np.errstate(all="ignore"):
            for counts, _, level in self._rungs():
                best = Limit(math.exp(min(level.value, 0)), math.exp(min(level.value, 0)) * level.error)
                if self._is_enough(counts[-1], best):
                    break
        return best

    def answer(self, question: Question) -> Answer:
        """The European price is known, so only the premium need be extrapolated. But where exercise swallows the
        payoff's kink, the European price and the premium both have one and their sum has none, so that is tried too.
        """
        premiums, totals = [], []
        best, is_beside = NOTHING, False
        with np.errstate(all="ignore"):
            for counts, put, level in self._rungs():
                if question.x < level.value - 4 * level.error:
                    return Answer(None)
                european, premium = self._terms(put, counts[-1], question)
                premiums.append(question.european + premium)
                totals.append(european + premium)
                best = self.scheme.limit(counts, premiums)
                if question.x < 0 and not self.is_smooth:
                    best = min(best, self.scheme.limit(counts, totals), key=lambda limit: limit.error)
                is_beside = question.x < 0 and not question.x > level.value + 4 * level.error
                if is_beside and not question.is_price:  # the two sides' derivatives differ
                    best = NOTHING
                if self._is_enough(counts[-1], best):
                    break
        return Answer(best, is_beside)

    def _terms(self, put: RandomisedPut, count: int, question: Question) -> tuple[float, float]:
        """The quantity of the randomised European option, and of the premium."""
        if question.moved is None:
            return self._read(put, question)
        low, high = (step / count for step in question.steps)
        below, above = (self._read(self._solve(question.moved(s), count, extra=7), question) for s in (-low, high))
        return (above[0] - below[0]) / (low + high), (above[1] - below[1]) / (low + high)

    def _read(self, put: RandomisedPut, question: Question) -> tuple[float, float]:
        is_far = question.x > _FAR * self.generator.sigma * math.sqrt(self.expiry)
        if question.log_unit or (self.is_smooth and is_far):
            return math.nan, put.far_premium(question.x, question.weight, question.log_unit)
        return put.value(question.x, question.weight)


def vouched(limit: Limit, digits: int, what: str, reason: str) -> float:
    """The limit's value, or a refusal that says how many digits it has."""
    reached = limit.digits
    if reached >= digits:
        return limit.value
    remedy = f"{reached} can be reached: ask for digits={reached}" if reached else "no digit can be vouched for"
    raise PrecisionError(f"{what} cannot be computed to {digits} digits: {reason}; {remedy}", reached)
