"""The normalised Black-Scholes inversion of ``_volatility.inversion``, on float64 arrays."""

from __future__ import annotations

import math

import numpy as np

from hxprec._model.floats import EPSILON
from hxprec._numbers.arrays import Floats

ACCURACY = 3e-10  # the estimates are sums of worst cases, and this keeps a factor of 3 below the nine digits promised


def total_volatility(x: Floats, share: Floats) -> tuple[Floats, Floats, Floats]:
    """For a time value that is ``share`` of its bound: s, its error from rounding, and ds / dlog(share)."""
    from scipy.special import erfcx

    def mills(y: Floats) -> Floats:
        return np.asarray(erfcx(y * math.sqrt(0.5)) * math.sqrt(math.pi / 2))

    low = share <= 0.5
    sign, target = np.where(low, 1.0, -1.0), np.where(low, np.log(share), np.log1p(-share))
    depth = np.sqrt(-2 * target)
    s = depth + np.sqrt(depth * depth + 2 * x)
    s = np.where(low, np.maximum(2 * x / s, share * math.sqrt(2 * math.pi)), s)
    offset = target + math.log(2 * math.pi) / 2
    for _ in range(40):
        d = s / 2 - x / s
        first, second = mills(-sign * d), mills(s - d)
        ratio = sign * first - second
        step = (np.log(np.abs(ratio)) - d * d / 2 - offset) * ratio
        s = s - step
        rounding = EPSILON * (4 * (first + second) + np.abs(ratio * target) * 4)
        if not (np.abs(step) > 1e-13 * s + 4 * rounding).any():
            break
    return s, rounding + np.abs(step), np.abs(ratio) * np.where(low, 1, share / (1 - share))
