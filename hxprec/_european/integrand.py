"""The size of the integrand in the complex plane, as the planner of contours sees it."""

from __future__ import annotations

import math
from typing import Any

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._european.integral import AnyIntegral
from hxprec._european.modulus import LogModulus, Rounding
from hxprec._numbers import work
from hxprec._numerics.hyperbola import Hyperbola


class Integrand:
    """The log of the integrand's modulus, roughly."""

    def __init__(self, integral: AnyIntegral, expiry: mpq, gap: mpfr, log_modulus: LogModulus, real: Rounding) -> None:
        exponent = integral.exponent
        self.library: Any = math if real is float else gmpy2
        self.square, self.gap, self.log_modulus = real(exponent.variance / 2 * expiry), real(gap), log_modulus
        self.poles = [real(pole) for pole in integral.poles]
        self.degree = max(weight.degree(exponent) for weight in integral.weights) + len(self.poles)
        self.edge = real(2) ** -(30 if real is float else gmpy2.get_context().precision // 2)

    def on_axis(self, c: Any) -> Any:
        total = (self.square * c - self.gap) * c + self.log_modulus.on_axis(c)
        return total - sum([self.library.log(abs(c - pole)) for pole in self.poles])

    def slope(self, c: Any, reach: Any) -> Any:
        total = 2 * self.square * c - self.gap + self.log_modulus.slope(c, reach)
        return total - sum([1 / (c - pole) for pole in self.poles])

    def at(self, y: float, curve: Hyperbola) -> tuple[Any, Any]:
        """At a point of a hyperbola: the level, and a ceiling on it for all points straight above."""
        (c, bend, height), log, cosh = curve, self.library.log, self.library.cosh(y)
        x, v = c + bend * (cosh - 1), height * self.library.sinh(y)
        vv = v * v
        rest = self.square * (x * x - vv) - self.gap * x + log(cosh)
        rest += self.degree * log(1 + v / (1 + abs(c))) - sum([log((x - p) * (x - p) + vv) for p in self.poles]) / 2
        level, ceiling = self.log_modulus.at(x, v)
        return rest + level, rest + ceiling

    def window(self, low: Any, high: Any, slack: float) -> tuple[Any, Any, Any]:
        """Between two singularities (None for none): the saddle's level, and the interval within ``slack`` of it."""
        start = high if low is None else low
        anchor = 0 * self.gap if start is None else start
        if high is None:
            high = self._beyond(anchor, 1, slack)
        if low is None:
            low = self._beyond(anchor if start is not None else min(anchor, high - 1), -1, slack)
        margin = self.edge * min(high - low, max(1, min(abs(low), abs(high))))
        left, right = low + max(margin, abs(low) * self.edge**1.5), high - max(margin, abs(high) * self.edge**1.5)
        for _ in range(20_000):  # the level is convex, so it is within slope * width of its minimum
            work.tick()
            saddle = (left + right) / 2
            slope = self.slope(saddle, right - saddle)
            if abs(slope) * (right - left) < 0.3 or not left < saddle < right:
                break
            left, right = (saddle, right) if slope < 0 else (left, saddle)
        level = self.on_axis(saddle)
        return level, self._rise(saddle, low, level + slack), self._rise(saddle, high, level + slack)

    def _beyond(self, start: Any, direction: int, slack: float) -> Any:
        distance = 1 + abs(start)
        while self.on_axis(start + 4 * direction * distance) < self.on_axis(start + direction * distance) + slack:
            work.tick()
            distance *= 4
        return start + 4 * direction * distance

    def _rise(self, saddle: Any, end: Any, ceiling: Any) -> Any:
        # A complex pole may lie straight above the end, and the room that is left to it limits the angle.
        distance = (0.6 if self.log_modulus.off_axis else 0.96) * (end - saddle)
        while self.on_axis(saddle + distance) > ceiling and saddle + distance / 2 != saddle:
            work.tick()
            distance *= 0.8
        return saddle + distance
