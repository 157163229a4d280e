"""Carr's randomisation as a method: the limit over ever more periods, whose number is the size."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

import numpy as np
from gmpy2 import mpfr

from hxprec._american.carr.moving_frame import KNOTS, MovingFrame, Speeds
from hxprec._american.carr.randomised import RandomisedPut
from hxprec._american.carr.schemes import FOLLOWED, ROUGH, SMOOTH, as_it_stands
from hxprec._american.generator import Generator
from hxprec._american.unit_put import EXERCISED, Parameter, PutQuantity
from hxprec._numbers.arrays import Floats
from hxprec._numbers.precision import UNKNOWN, Estimate
from hxprec._numerics.cost import cost
from hxprec._numerics.method import MARGIN, Offer, Pass, Passes, Unsolved, digits_of

_COUNTS = (4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024, 1536, 2048, 3072)  # Bulirsch's
_MOST_NODES = 4_000_000  # periods times nodes in one solution, which is kept: 64 MB
_FAR = 3  # this many of the Brownian part's deviations above the strike, the tail is thin
_STEP = 0.1  # for one period, as a share of a parameter. With a hundred periods a difference then loses three digits.
_SHORT = 0.3  # the longest period, times the rate of the growth that a negative dividend brings


class Randomisation:
    """The solutions for one generator and expiry. They depend on neither the spot nor the digits."""

    def __init__(self, generator: Generator, expiry: float, may_move: bool = True) -> None:
        self.generator, self.expiry, self.may_move = generator, expiry, may_move
        with np.errstate(all="ignore"):
            self.frequency = generator.frequency(expiry)
        # A Brownian part that is small beside the other motion does not show at the counts that can be afforded.
        self.is_smooth = generator.sigma * math.sqrt(expiry) * self.frequency > 0.4
        self.scheme = SMOOTH if self.is_smooth else ROUGH
        self._fewest = -generator.dividend * expiry * self.scheme.grading / _SHORT
        self._solved: dict[int, RandomisedPut] = {}

    def _solve(self, generator: Generator, count: int, speeds: Speeds | None, extra: float = 0) -> RandomisedPut:
        """The contours sharpen as the count rises, so that what they miss shows up as a move of the limit."""
        nats = min(33.0, extra + (16 + 2.6 * math.log(count) if self.is_smooth else 13 + 1.8 * math.log(count)))
        # The boundary's equation divides the contour's error by the period, so the very shortest ones are merged.
        shares = np.linspace(0, 1, count + 1)
        shares = shares[shares**self.scheme.grading > max(1e-10, 1e3 * math.exp(-nats))]
        periods = self.expiry * np.diff(shares**self.scheme.grading, prepend=0)
        reach = self.frequency * count * (math.exp(nats * 0.6) if self.is_smooth else math.exp(nats))
        return RandomisedPut(generator, periods, nats, reach, speeds(shares, periods) if speeds else None)

    @cached_property
    def _speeds(self) -> Speeds | None:
        """A Brownian part needs no moving frame, and without a rough boundary there is none."""

        def boundaries(count: int, speeds: Speeds) -> Floats:
            return self._solve(self.generator, count, speeds).boundaries

        if self.may_move and not self.is_smooth and self._fewest < _COUNTS[-1] / 4:
            with suppress(Unsolved):
                return MovingFrame(boundaries, max(KNOTS, math.ceil(self._fewest))).speeds
        return None

    def _counts(self, solutions: int, fewest: int = 0) -> Iterator[Offer | list[int]]:
        """The counts so far, once the last one is solved. A period is two FFTs and a few functions of each node."""
        counts, nodes = [], 1000.0
        for count in (count for count in _COUNTS if count >= max(self._fewest, fewest)):
            if count * nodes > 1.1 * _MOST_NODES:
                return
            yield Offer(solutions * cost(calls=40 * count, functions=12 * count * nodes))
            if count not in self._solved:
                self._solved[count] = self._solve(self.generator, count, self._speeds)
            nodes = len(self._solved[count].contour.z)
            counts.append(count)
            yield counts

    def _levels(self, counts: list[int]) -> list[float]:
        return [float(self._solved[count].boundaries[-1]) for count in counts]

    def boundary(self, digits: int) -> Passes:
        """The boundary over the strike."""
        for counts in self._counts(1, 0 if self.is_smooth else KNOTS):
            if isinstance(counts, Offer):
                yield counts
                continue
            level = (FOLLOWED if self._speeds else self.scheme).limit(counts, self._levels(counts))
            ratio = mpfr(math.exp(min(level.value, 0)))
            yield Pass(counts[-1], Estimate(ratio, ratio * level.error))

    def value(self, asked: PutQuantity, digits: int) -> Passes:
        """Only solutions in which the spot lies above the boundary have errors of the scheme's form."""
        terms: list[tuple[float, float]] = []
        for counts in self._counts(4 if asked.parameter else 1):
            if isinstance(counts, Offer):
                yield counts
                continue
            level = self.scheme.limit(counts, self._levels(counts))
            if asked.x < level.value - MARGIN * level.error:
                yield Pass(counts[-1], EXERCISED)
                return
            is_beside = asked.x < 0 and not asked.x > level.value + MARGIN * level.error
            latest = self._terms(self._solved[counts[-1]], counts[-1], asked)
            terms = [] if latest is None else [*terms, latest]
            limits = [] if is_beside else self._in_place(counts[len(counts) - len(terms) :], terms, asked)
            has_crossed = is_beside or len(terms) < len(counts)
            if has_crossed and asked.parameter is None and (asked.is_price or not is_beside):
                limits.append(self._from_the_boundary(counts, level, asked))  # a derivative differs between the sides
            yield Pass(counts[-1], min(limits, key=lambda limit: limit.error, default=UNKNOWN))

    def _in_place(self, counts: list[int], terms: list[tuple[float, float]], asked: PutQuantity) -> list[Estimate]:
        """The European price is known, so only the premium need be extrapolated. But where exercise swallows the
        payoff's kink, the European price and the premium both have one and their sum has none, so that is tried too.
        """
        values = [asked.european + premium for _, premium in terms]
        limits = [self.scheme.limit(counts, values)]
        if not self.is_smooth:
            limits.append(as_it_stands(values))
            if asked.x < 0:
                limits.append(self.scheme.limit(counts, list(map(sum, terms))))
        return limits

    def _from_the_boundary(self, counts: list[int], level: Estimate, asked: PutQuantity) -> Estimate:
        """Read each solution at the spot's distance from its own boundary. That distance has the boundary's error."""
        if digits_of(level) < 1:
            return UNKNOWN

        def read(count: int, distance: float) -> float:
            put = self._solved[count]
            x = float(put.boundaries[-1]) + distance
            value = sum(put.value(x, asked.weight))
            return value + math.expm1(x) - math.expm1(asked.x) if asked.is_price else value

        distance, counts = max(asked.x - float(level.value), 0), counts[-len(self.scheme.terms) - 4 :]
        values = [read(count, distance) for count in counts]
        limit, shifted = self.scheme.limit(counts, values), read(counts[-1], distance + float(level.error))
        return Estimate(limit.value, limit.error + abs(shifted - values[-1])) if math.isfinite(shifted) else UNKNOWN

    def _terms(self, put: RandomisedPut, count: int, asked: PutQuantity) -> tuple[float, float] | None:
        """The quantity of the randomised European option, and of the premium; None in the exercise region.

        A derivative in a parameter is a difference. Its step falls like 1 / n, so the extrapolation removes its error.
        """
        if asked.parameter is None:
            return self._read(put, asked) if asked.x > put.boundaries[-1] else None
        low, high = (step / count for step in self._steps(asked.parameter, asked.x))
        puts = [self._solve(asked.parameter.moved(step), count, self._speeds, extra=7) for step in (low, high)]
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
