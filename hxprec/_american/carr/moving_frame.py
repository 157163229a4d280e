"""A frame that follows the randomised put's boundary.

Without a Brownian part, a boundary that moves adds log n / n to the error of n periods. If the drift leads away from
it, it tends to move at nearly the drift's speed, and the error then falls only like 1 / sqrt(n). In a frame that moves
with a rough boundary, little is left of either speed.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy.interpolate import CubicSpline

from hxprec._numbers.arrays import Floats
from hxprec._numerics.method import Unsolved

KNOTS = 16  # of the rough boundary: few, so that the frame is smooth and the error regular
_SHARE = 0.97  # of the rough boundary's speed, so that the true one stays ahead
_COARSE = 2.5  # n periods need this much over n more room, which is as regular as the rest of their error
_RAMP = 0.35  # the share of the periods over which the frame gains its speed

Frame = Callable[[Floats], Floats]  # a log spot for each share of the periods
Speeds = Callable[[Floats, Floats], Floats]  # as ``MovingFrame.speeds``


class MovingFrame:
    """``boundaries(count, speeds)`` gives the log boundary after each of so many periods, at least ``fewest``."""

    def __init__(self, boundaries: Callable[[int, Speeds], Floats], fewest: int) -> None:
        """The frame is the limit of two solutions at rest, and then that of two in the frame which those give."""
        self._frame: Frame = np.zeros_like
        least = math.ceil(fewest / KNOTS)
        for stride in (least, 2 * least):
            coarse, fine = (boundaries(n * KNOTS, self.speeds)[n - 1 :: n] for n in (stride, 2 * stride))
            if not np.isfinite(coarse + fine).all():
                raise Unsolved
            self._frame = CubicSpline(np.linspace(0, 1, KNOTS + 1)[1:], 2 * fine - coarse)

    def speeds(self, shares: Floats, periods: Floats) -> Floats:
        """The frame's, in the periods that end at these shares of their number."""
        ways = np.maximum(-np.diff(self._frame(np.append(0, shares))), 0)
        share = _SHARE / (1 + _COARSE * (1 - shares[-2:].min()))
        return np.asarray(share * ways / periods * -np.expm1(-np.square(shares / _RAMP)))
