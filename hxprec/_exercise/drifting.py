"""The put for a Model with no sigma whose drift carries the spot away from the boundary.

The boundary can then move at nearly the drift's speed, beside the payoff's kink, and random periods blur the two
together. In the frame y = x + drift * (time left) the spot stands still between its jumps, so the value obeys

    dV / dt = arrivals(V) - (rate + intensity) V,    V >= 1 - exp(y - drift t),

with no derivative in y. A broken line in y and the Adams-Bashforth rule in t solve that to second order.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from gmpy2 import mpfr

from hxprec._exercise.crossing import crossing
from hxprec._exercise.generator import Generator
from hxprec._exercise.limit import NOTHING, SECOND_ORDER, Limit
from hxprec._exercise.question import EXERCISED, Answer, Question
from hxprec._numbers import work
from hxprec._numbers.arrays import Floats
from hxprec._numbers.precision import working

_COUNTS = (16, 24, 32, 48, 64, 96, 128, 192, 256)
_MOST_PRODUCTS = 2e9  # in one solution: about two seconds
_SPAN = 25  # the grid ends where exp(y), and the chance of a jump back, have fallen by exp(-_SPAN)


def _overshoot(generator: Generator, side: int, distances: Floats) -> Floats:
    """The integral of (|jump| - distance)^+ over one side's jump measure."""
    total = np.zeros_like(distances)
    for pole, strengths in generator.phases:
        if side * pole.real > 0:
            work.tick()
            decay = side * (pole if pole.imag else pole.real)
            powers = [
                sum(s * side**k * (k - n) / decay ** (k - n + 1) for k, s in enumerate(strengths, 1) if k > n)
                / math.factorial(n)
                for n in range(len(strengths))
            ]
            factor = np.polyval(np.real_if_close(powers[::-1]), distances) if len(powers) > 1 else powers[0]
            total += (factor * np.exp(-decay * distances)).real
    return total


class _Solution:
    """``arrivals`` at each time and node. They are smoother than the value, which is rebuilt from them."""

    def __init__(self, generator: Generator, expiry: float, steps: int, nodes: Floats, intensity: float) -> None:
        self.nodes, self.drift, self.decay = nodes, generator.drift, generator.rate + intensity
        self.times = np.linspace(0, expiry, steps + 1)
        # A jump adds its length times the slope beside the node, and each later bend times its overshoot.
        gaps, widths, pairs = nodes - nodes[:, None], np.diff(nodes), np.triu_indices(len(nodes), 1)
        overshoots = np.zeros_like(gaps)
        overshoots[pairs], overshoots.T[pairs] = (_overshoot(generator, side, gaps[pairs]) for side in (1, -1))
        up, down = (_overshoot(generator, side, np.zeros(1))[0] for side in (1, -1))
        value, self.arrivals = np.maximum(self._payoff(nodes, self.times[0]), 0), np.empty((steps + 1, len(nodes)))
        kept, gained = math.exp(-self.decay * expiry / steps), -math.expm1(-self.decay * expiry / steps) / self.decay
        slopes = np.zeros(len(nodes) + 1)
        for k, time in enumerate(self.times + expiry / steps):
            work.tick()
            slopes[1:-1] = np.diff(value) / widths
            now = intensity * value + up * slopes[1:] - down * slopes[:-1] + overshoots @ np.diff(slopes)
            self.arrivals[k] = now
            midway = 1.5 * now - 0.5 * self.arrivals[max(k - 1, 0)]
            value = np.maximum(kept * value + gained * midway, self._payoff(nodes, time))

    def _payoff(self, y: Floats | float, time: Floats | float) -> Floats:
        return np.asarray(-np.expm1(np.minimum(y - self.drift * time, _SPAN)))

    def _waiting(self, x: float) -> tuple[Floats, float]:
        """The value of exercising after each number of steps unless a jump comes first, and its first rate of rise."""
        y, lags = x + self.drift * self.times[-1], self.times
        near = np.arange(-2, 2) + np.searchsorted(self.nodes, y).clip(2, len(self.nodes) - 2)
        offsets = (self.nodes[near] - y) / np.ptp(self.nodes[near])
        arrivals = self.arrivals[::-1, near] @ np.linalg.inv(np.vander(offsets))[-1]
        discounts, payoffs = np.exp(-self.decay * lags), self._payoff(y, lags[::-1])
        rise = arrivals[0] - self.decay * payoffs[0] - self.drift * (1 - payoffs[0])
        payoffs[-1] = max(payoffs[-1], 0)
        gains = -np.diff(discounts) / self.decay * (arrivals[1:] + arrivals[:-1]) / 2
        return np.append(0, gains.cumsum()) + discounts * payoffs, float(rise)

    def value(self, x: float) -> float:
        """NaN in the exercise region, where the error is no longer of second order."""
        values, _ = self._waiting(x)
        return float(values.max()) if values.argmax() else math.nan

    def boundary(self) -> float:
        """Where waiting's best mean rate of gain turns positive. Unlike the gain, that has a slope there."""

        def loss(depth: mpfr) -> mpfr:
            values, rise = self._waiting(-float(depth))
            return mpfr(-max(rise, float(((values[1:] - values[0]) / self.times[1:]).max())))

        with working(48):
            return -float(crossing(loss, mpfr(0.1)))


class Drifting:
    """The solutions for one generator and expiry. ``boundary`` is a rough value, round which the nodes crowd."""

    def __init__(self, generator: Generator, expiry: float, boundary: float) -> None:
        self.generator, self.expiry, self._centre = generator, expiry, boundary + generator.drift * expiry
        self._intensity = sum(s / pole**k for pole, row in generator.phases for k, s in enumerate(row, 1)).real
        self._scale = 1 / max(10, *(abs(pole) for pole, _ in generator.phases))
        self._solved: dict[int, _Solution] = {}

    def _nodes(self, count: int) -> Floats:
        """Equal steps of asinh(y / scale) + asinh((y - centre) / scale), with one at the kink."""
        scale, centre, step = self._scale, self._centre / self._scale, 6 / count
        far = abs(centre) + _SPAN * max(1, -1 / self.generator.low) / scale
        reach = math.ceil(2 * math.asinh(far) / step)
        halves = (step * np.arange(-reach, reach + 1) - math.asinh(centre)) / 2
        return np.asarray(scale * np.sinh(halves + np.arcsinh(centre / 2 / np.cosh(halves))))

    def _limit(self, read: Callable[[_Solution], float], digits: int) -> Limit:
        best, values, wanted = NOTHING, [], digits if digits <= SECOND_ORDER.most else SECOND_ORDER.promised
        for count in _COUNTS:
            nodes, steps = self._nodes(count), count * math.ceil(self._intensity * self.expiry / 3)
            if len(nodes) ** 2 * (steps + 10 * len(self.generator.phases)) > _MOST_PRODUCTS or best.digits >= wanted:
                break
            if count not in self._solved:
                self._solved[count] = _Solution(self.generator, self.expiry, steps, nodes, self._intensity)
            values.append(read(self._solved[count]))
            best = best.or_better(SECOND_ORDER.limit(_COUNTS[: len(values)], values))
        return best

    def boundary(self, digits: int) -> Limit:
        """The boundary over the strike."""
        return self._limit(lambda solution: math.exp(solution.boundary()), digits)

    def answer(self, question: Question, digits: int) -> Answer:
        for level in range(3, 7) if question.x < 0 else ():  # until the spot's side of the boundary is clear
            boundary = self.boundary(level)
            if math.exp(question.x) < boundary.value - 4 * boundary.error:
                return EXERCISED
            if math.exp(question.x) > boundary.value + 4 * boundary.error:
                break
        if not question.is_price or question.log_unit:
            return Answer(NOTHING)
        return Answer(self._limit(lambda solution: solution.value(question.x), digits))
