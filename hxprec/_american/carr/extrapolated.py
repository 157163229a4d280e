"""Solving the randomised put for more and more periods, until its limit has the digits that are asked."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

import numpy as np

from hxprec._american.carr.moving_frame import Following
from hxprec._american.carr.randomised import RandomisedPut
from hxprec._american.carr.schemes import COUNTS, NOTHING, ROUGH, SMOOTH, Limit, as_it_stands
from hxprec._american.contours import Unsolved
from hxprec._american.generator import Generator
from hxprec._american.unit_put import EXERCISED, Answer, Parameter, PutQuantity

_MOST_NODES = 4_000_000  # periods times nodes in one solution: 64 MB, and two seconds
_PATIENCE = 500_000  # the size at which a request that cannot be met stops looking for what it could have had
_FAR = 3  # this many of the Brownian part's deviations above the strike, the tail is thin
_STEP = 0.1  # for one period, as a share of a parameter. With a hundred periods a difference then loses three digits.


class Ladder:
    """The solutions for one generator and expiry. They depend on neither the spot nor the digits."""

    def __init__(self, generator: Generator, expiry: float, may_follow: bool = True) -> None:
        self.generator, self.expiry, self.may_follow = generator, expiry, may_follow
        with np.errstate(all="ignore"):
            self.frequency = generator.frequency(expiry)
        # A Brownian part that is small beside the other motion does not show at the counts that can be afforded.
        self.is_smooth = generator.sigma * math.sqrt(expiry) * self.frequency > 0.4
        self.scheme = SMOOTH if self.is_smooth else ROUGH
        self.following = Following(generator, expiry, self.frequency)
        self._solved: dict[int, RandomisedPut] = {}

    def _solve(self, generator: Generator, count: int, extra: float = 0) -> RandomisedPut:
        """The contours sharpen as the count rises, so that what they miss shows up as a move of the limit."""
        nats = min(33.0, extra + (16 + 2.6 * math.log(count) if self.is_smooth else 13 + 1.8 * math.log(count)))
        # The boundary's equation divides the contour's error by the period, so the very shortest ones are merged.
        ends = np.linspace(0, 1, count + 1) ** self.scheme.grading
        ends = ends[ends > max(1e-10, 1e3 * math.exp(-nats))]
        periods = self.expiry * np.diff(ends, prepend=0)
        reach = self.frequency * count * (math.exp(nats * 0.6) if self.is_smooth else math.exp(nats))
        return RandomisedPut(
            generator, periods, nats, reach, self.following.speeds(ends, periods) if self._follows else None
        )

    @cached_property
    def _follows(self) -> bool:
        """A Brownian part needs no moving frame, and without a rough boundary there is none."""
        with suppress(Unsolved):
            return self.may_follow and not self.is_smooth and bool(self.following.speeds(np.ones(1), np.ones(1)).any())
        return False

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

    def _is_enough(self, count: int, limit: Limit, digits: int, solutions: int = 1) -> bool:
        """Whether the digits are there, or else out of reach and it is time to say how many are."""
        if limit.digits >= digits:
            return True
        size = self._solved[count].accruals.size * solutions
        most = _MOST_NODES if limit.digits < self.scheme.promised or solutions == 1 else _MOST_NODES / 2
        room = min(COUNTS[-1] / count, (most / size) ** (2 / 3))  # a contour's nodes grow like the count's root
        at_best = Limit(limit.value, limit.error / max(room, 1) ** (self.scheme.order + 0.5))
        is_costly = size > _PATIENCE
        if digits <= self.scheme.most and (at_best.digits >= digits or not (is_costly or count >= 192)):
            return False
        is_stuck = at_best.digits <= limit.digits or size > _MOST_NODES
        return limit.digits >= self.scheme.promised or (is_costly and is_stuck)

    def boundary(self, digits: int) -> Limit:
        """The boundary over the strike."""
        best = NOTHING
        for counts, _, level in self._rungs():
            ratio = math.exp(min(level.value, 0))
            best = best.or_better(Limit(ratio, ratio * level.error))
            if self._is_enough(counts[-1], best, digits):
                break
        return best

    def answer(self, asked: PutQuantity, digits: int) -> Answer:
        """Only solutions in which the spot lies above the boundary have errors of the scheme's form."""
        best, is_beside = NOTHING, False
        terms: list[tuple[float, float]] = []
        for counts, put, level in self._rungs():
            if asked.x < level.value - 4 * level.error:
                return EXERCISED
            is_beside = asked.x < 0 and not asked.x > level.value + 4 * level.error
            latest = self._terms(put, counts[-1], asked)
            terms = [] if latest is None else [*terms, latest]
            if asked.is_price or not is_beside:  # a derivative differs between the two sides
                if (is_beside or len(terms) < len(counts)) and asked.parameter is None:
                    best = best.or_better(self._from_the_boundary(counts, level, asked))
                if not is_beside:
                    best = best.or_better(self._in_place(counts[len(counts) - len(terms) :], terms, asked))
            if self._is_enough(counts[-1], best, digits, 4 if asked.parameter else 1):
                break
        return Answer(best, is_beside)

    def _in_place(self, counts: list[int], terms: list[tuple[float, float]], asked: PutQuantity) -> Limit:
        """The European price is known, so only the premium need be extrapolated. But where exercise swallows the
        payoff's kink, the European price and the premium both have one and their sum has none, so that is tried too.
        """
        values = [asked.european + premium for _, premium in terms]
        limits = [self.scheme.limit(counts, values)]
        if not self.is_smooth:
            limits.append(as_it_stands(values))
            if asked.x < 0:
                limits.append(self.scheme.limit(counts, list(map(sum, terms))))
        return min(limits, key=lambda limit: limit.error)

    def _from_the_boundary(self, counts: list[int], level: Limit, asked: PutQuantity) -> Limit:
        """Read each solution at the spot's distance from its own boundary. That distance has the boundary's error."""
        if not level.digits:
            return NOTHING

        def read(count: int, distance: float) -> float:
            put = self._solved[count]
            x = float(put.boundaries[-1]) + distance
            value = sum(put.value(x, asked.weight))
            return value + math.expm1(x) - math.expm1(asked.x) if asked.is_price else value

        distance, counts = max(asked.x - level.value, 0), counts[-len(self.scheme.terms) - 4 :]
        values = [read(count, distance) for count in counts]
        limit = self.scheme.limit(counts, values)
        return Limit(limit.value, limit.error + abs(read(counts[-1], distance + level.error) - values[-1]))

    def _terms(self, put: RandomisedPut, count: int, asked: PutQuantity) -> tuple[float, float] | None:
        """The quantity of the randomised European option, and of the premium; None in the exercise region.

        A derivative in a parameter is a difference. Its step falls like 1 / n, so the extrapolation removes its error.
        """
        if asked.parameter is None:
            return self._read(put, asked) if asked.x > put.boundaries[-1] else None
        low, high = (step / count for step in self._steps(asked.parameter, asked.x))
        puts = [self._solve(asked.parameter.moved(step), count, extra=7) for step in (low, high)]
        if any(asked.x <= moved.boundaries[-1] for moved in puts):
            return None
        below, above = (self._read(moved, asked) for moved in puts)
        return (above[0] - below[0]) / (high - low), (above[1] - below[1]) / (high - low)

    def _steps(self, parameter: Parameter, x: float) -> list[float]:
        """Down and up. Neither may make the put's rate negative, which would bring a second boundary."""
        # Far out of the money the price is steep in everything: its logarithm is about x^2 / (2 sigma^2 T).
        share = _STEP / (1 + max(x * self.frequency, 0) ** 2 / 10) if self.is_smooth else _STEP
        steps = -share * parameter.size, share * parameter.size
        return [step if parameter.moved(step).rate >= 0 else 0.0 for step in steps]

    def _read(self, put: RandomisedPut, asked: PutQuantity) -> tuple[float, float]:
        is_far = asked.x > _FAR * self.generator.sigma * math.sqrt(self.expiry)
        if asked.log_unit or (self.is_smooth and is_far):
            return math.nan, put.far_premium(asked.x, asked.weight, asked.log_unit)
        return put.value(asked.x, asked.weight)
