"""A frame that follows the randomised put's boundary, and that boundary from it.

Without a Brownian part, a boundary that moves adds log n / n to the error of n periods. If the drift leads away from
it, it tends to move at nearly the drift's speed, and the error then falls only like 1 / sqrt(n). In a frame that moves
with a rough boundary, little is left of either speed.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline

from hxprec._american.carr.randomised import stepped
from hxprec._american.carr.schemes import COUNTS, FOLLOWED, NOTHING, Limit
from hxprec._american.contours import Unsolved, right_contour
from hxprec._american.generator import Generator, Quadratic
from hxprec._numbers.arrays import Floats

_KNOTS = 16  # of the rough boundary: few, so that the frame is smooth and the error regular
_SHARE = 0.97  # of the rough boundary's speed, so that the true one stays ahead
_COARSE = 2.5  # n periods need this much over n more room, which is as regular as the rest of their error
_RAMP = 0.35  # the share of the periods over which the frame gains its speed
_PATIENCE = 384  # more periods are spent only on the digits that are promised
_MOST_NODES = 4_000_000  # periods times nodes in one solution: two seconds

Frame = Callable[[Floats], Floats]  # a log spot for each share of the periods


def _speeds(frame: Frame, shares: Floats, periods: Floats) -> Floats:
    """In the periods that end at these shares of their number."""
    ways = np.maximum(-np.diff(frame(np.append(0, shares))), 0)
    share = _SHARE / (1 + _COARSE * (1 - shares[-2:].min()))
    return np.asarray(share * ways / periods * -np.expm1(-np.square(shares / _RAMP)))


class Following:
    """The solutions for one generator and expiry. ``frequency`` is the generator's for that time."""

    def __init__(self, generator: Generator, expiry: float, frequency: float) -> None:
        self.generator, self.expiry, self.frequency = generator, expiry, frequency
        # A period must be short beside the growth that a negative dividend brings.
        self._fewest = max(_KNOTS, math.ceil(-generator.dividend * expiry * FOLLOWED.grading / 0.3))
        self._levels: dict[int, float] = {}

    def _solve(self, count: int, frame: Frame) -> Floats:
        """The log boundary after each period."""
        if count > COUNTS[-1]:
            raise Unsolved
        nats, shares = 13 + 1.8 * math.log(count), np.linspace(0, 1, count + 1)
        periods = self.expiry * np.diff(shares**FOLLOWED.grading)
        speeds = _speeds(frame, shares[1:], periods)
        # On average the frame takes this much off the drift, which lets the contour open wider.
        seen = self.generator.moved(Quadratic(0, -1, 0), float(speeds @ periods) / self.expiry)
        contour = right_contour(seen, periods, nats, self.frequency * count * math.exp(nats))
        if count * len(contour.z) > _MOST_NODES:
            raise Unsolved
        levels = np.array([level for level, *_ in stepped(self.generator, contour, periods, speeds)])
        if not np.isfinite(levels).all():
            raise Unsolved
        return levels

    @cached_property
    def _frame(self) -> Frame:
        """The limit of two solutions at rest, and then that of two in the frame which those give."""
        frame: Frame = np.zeros_like
        least = math.ceil(self._fewest / _KNOTS)
        for stride in (least, 2 * least):
            coarse, fine = (self._solve(n * _KNOTS, frame)[n - 1 :: n] for n in (stride, 2 * stride))
            frame = CubicSpline(np.linspace(0, 1, _KNOTS + 1)[1:], 2 * fine - coarse)
        return frame

    def speeds(self, ends: Floats, periods: Floats) -> Floats:
        """The frame's, in the periods that end at these shares of the expiry."""
        return _speeds(self._frame, ends ** (1 / FOLLOWED.grading), periods)

    def boundary(self, digits: int) -> Limit:
        """The boundary over the strike."""
        best, counts = NOTHING, []
        for count in (count for count in COUNTS if count >= self._fewest):
            if count not in self._levels:
                try:
                    self._levels[count] = float(self._solve(count, self._frame)[-1])
                except Unsolved:
                    break
            counts.append(count)
            level = FOLLOWED.limit(counts, [self._levels[count] for count in counts])
            ratio = math.exp(min(level.value, 0))
            best = best.or_better(Limit(ratio, ratio * level.error))
            if best.digits >= digits or self._is_hopeless(count, best, digits):
                break
        return best

    @staticmethod
    def _is_hopeless(count: int, best: Limit, digits: int) -> bool:
        """Whether the periods that can be spent would bring neither the digits asked nor those that are promised."""
        wanted, last = (digits, _PATIENCE) if best.digits >= FOLLOWED.promised else (FOLLOWED.promised, COUNTS[-1])
        at_best = Limit(best.value, best.error * min(1, count / last) ** (FOLLOWED.order + 1.5))
        return at_best.digits < wanted and (count >= _PATIENCE or best.digits >= FOLLOWED.promised)
