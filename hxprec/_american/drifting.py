"""The put for a Model with no sigma whose drift carries the spot away from the boundary.

The boundary can then move at nearly the drift's speed, beside the payoff's kink, and random periods blur the two
together. In the frame y = x + drift * (time left) the spot stands still between its jumps, so the value obeys

    dV / dt = arrivals(V) - (rate + intensity) V,    V >= 1 - exp(y - drift t),

with no derivative in y. A broken line in y and the Adams-Bashforth rule in t solve that to second order.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.linalg import get_blas_funcs

from hxprec._american.carr.schemes import NOTHING, SECOND_ORDER, Limit
from hxprec._american.contours import Unsolved
from hxprec._american.generator import Generator
from hxprec._american.unit_put import EXERCISED, Answer, PutQuantity
from hxprec._numbers import work
from hxprec._numbers.arrays import Floats

_COUNTS = (16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024, 1536)
_PATIENCE = 256  # finer grids are spent only on the digits that are promised
_MOST_VALUES = 2e7  # times by nodes, in one solution: 160 MB
_MOST_TERMS = 3e8  # and by poles: about four seconds
# A difference's step over what moves, times the count. A long one divides the grid's irregular error by more.
_TIME_STEP, _RATE_STEP = 4, 12
_SPAN = 25  # the grid ends where exp(y), and the chance of a jump back, have fallen by exp(-_SPAN)


class _Overshoots:
    """The integral of (|jump| - distance)^+ over one side's jumps is a sum of terms c distance^n exp(-decay distance).

    So its sums over the nodes ahead of each node obey recurrences, which are one bidiagonal system for each n.
    """

    def __init__(self, generator: Generator, widths: Floats) -> None:
        phases = [(1 if pole.real > 0 else -1, pole, strengths) for pole, strengths in generator.phases]
        self._is_up = np.array([side > 0 for side, _, _ in phases], bool)[:, None]
        factors = np.zeros((max((len(row) for _, _, row in phases), default=1), len(phases)), complex)
        for column, (side, pole, strengths) in enumerate(phases):
            for n in range(len(strengths)):
                terms = (s * side**k * (k - n) / (side * pole) ** (k - n + 1) for k, s in enumerate(strengths, 1))
                factors[n, column] = sum(list(terms)[n:]) / math.factorial(n)
        decays = np.array([side * pole for side, pole, _ in phases], complex)[:, None]
        if not generator.poles:
            factors, decays = factors.real, decays.real
        self._up, self._down = factors * self._is_up.T, factors * ~self._is_up.T
        self.at_zero = float(self._up[0].sum().real), float(self._down[0].sum().real)
        # A row for each pole, which runs against its jumps. Each place has its gap from the one before.
        self._gaps = np.where(self._is_up, np.append(0, widths[::-1]), np.append(0, widths))
        self._fades = np.exp(-decays * self._gaps) * (self._gaps > 0)
        self._band = np.asfortranarray([-self._fades.ravel(), np.ones(self._fades.size)])
        self._solve = get_blas_funcs("tbsv", (self._band,))

    def __call__(self, bends: Floats) -> Floats:
        """At each node, the sum over the other nodes of the bend there times the overshoot."""
        total = np.zeros(len(bends))
        sums: list[Floats] = []
        if not self._gaps.size:
            return total
        own = np.where(self._is_up, bends[::-1], bends)
        for n, (up, down) in enumerate(zip(self._up, self._down, strict=True)):
            lower = (math.comb(n, m) * self._gaps ** (n - m) * np.roll(row, 1, axis=1) for m, row in enumerate(sums))
            source = self._fades * sum(lower) if n else own
            sums.append(self._solve(1, self._band, source.ravel(), trans=1, diag=1).reshape(own.shape))
            total += ((up @ sums[n])[::-1] + down @ sums[n]).real
        return total - sum(self.at_zero) * bends


class _Solution:
    """``arrivals`` at each time and node. They are smoother than the value, which is rebuilt from them."""

    def __init__(self, generator: Generator, expiry: float, steps: int, nodes: Floats, intensity: float) -> None:
        self.nodes, self.drift, self.decay = nodes, generator.drift, generator.rate + intensity
        self.times = np.linspace(0, expiry, steps + 1)
        # A jump adds its length times the slope beside the node, and each later bend times its overshoot.
        widths = np.diff(nodes)
        overshoots = _Overshoots(generator, widths)
        up, down = overshoots.at_zero
        value, self.arrivals = np.maximum(self._payoff(nodes, self.times[0]), 0), np.empty((steps + 1, len(nodes)))
        kept, gained = math.exp(-self.decay * expiry / steps), -math.expm1(-self.decay * expiry / steps) / self.decay
        slopes = np.zeros(len(nodes) + 1)
        for k, time in enumerate(self.times + expiry / steps):
            work.tick()
            slopes[1:-1] = np.diff(value) / widths
            now = intensity * value + up * slopes[1:] - down * slopes[:-1] + overshoots(np.diff(slopes))
            self.arrivals[k] = now
            midway = 1.5 * now - 0.5 * self.arrivals[max(k - 1, 0)]
            value = np.maximum(kept * value + gained * midway, self._payoff(nodes, time))

    def _payoff(self, y: Floats | float, time: Floats | float) -> Floats:
        return np.asarray(-np.expm1(np.minimum(y - self.drift * time, _SPAN)))

    def _waiting(self, x: float) -> Floats:
        """The value of exercising after each number of steps, unless a jump comes first."""
        y, lags = x + self.drift * self.times[-1], self.times
        near = np.arange(-2, 2) + np.searchsorted(self.nodes, y).clip(2, len(self.nodes) - 2)
        offsets = (self.nodes[near] - y) / np.ptp(self.nodes[near])
        arrivals = self.arrivals[::-1, near] @ np.linalg.inv(np.vander(offsets))[-1]
        discounts, payoffs = np.exp(-self.decay * lags), self._payoff(y, lags[::-1])
        payoffs[-1] = max(payoffs[-1], 0)
        gains = -np.diff(discounts) / self.decay * (arrivals[1:] + arrivals[:-1]) / 2
        return np.asarray(np.append(0, gains.cumsum()) + discounts * payoffs)

    def value(self, x: float) -> float:
        """NaN in the exercise region, where the error is no longer of second order."""
        values = self._waiting(x)
        return float(values.max()) if values.argmax() else math.nan

    def ending(self, x: float) -> tuple[bool, bool]:
        """Whether the path without jumps is held to the expiry, and whether it ends in the money."""
        return bool(self._waiting(x).argmax() == len(self.times) - 1), bool(x + self.drift * self.times[-1] < 0)


class Drifting:
    """The solutions for one generator and expiry. ``boundary`` gives that over the strike, to some digits."""

    def __init__(self, generator: Generator, expiry: float, boundary: Callable[[int], Limit]) -> None:
        self.generator, self.expiry, self.boundary, rough = generator, expiry, boundary, boundary(2)
        if not rough.digits:
            raise Unsolved
        self._centre = math.log(rough.value) + generator.drift * expiry  # the nodes crowd there
        self._intensity = sum(s / pole**k for pole, row in generator.phases for k, s in enumerate(row, 1)).real
        self._rounds = math.ceil(self._intensity * expiry / 3)  # steps in time for each of a count
        self._scale = 1 / max([10, *(abs(pole) for pole, _ in generator.phases)])
        order = max((len(row) for _, row in generator.phases), default=1)
        self._terms = (1 + len(generator.phases)) * order**2 * (3 if generator.poles else 1)  # at one time and node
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
            nodes, steps = self._nodes(count), count * self._rounds
            if best.digits >= (wanted if count <= _PATIENCE else min(wanted, SECOND_ORDER.promised)):
                break
            if len(nodes) * steps > min(_MOST_VALUES, _MOST_TERMS / self._terms):
                break
            if count not in self._solved:
                self._solved[count] = _Solution(self.generator, self.expiry, steps, nodes, self._intensity)
            values.append(read(self._solved[count]))
            best = best.or_better(SECOND_ORDER.limit(_COUNTS[: len(values)], values))
        return best

    def answer(self, asked: PutQuantity, digits: int) -> Answer:
        for level in range(3, 7) if asked.x < 0 else ():  # until the spot's side of the boundary is clear
            boundary = self.boundary(level)
            if math.exp(asked.x) < boundary.value - 4 * boundary.error:
                return EXERCISED
            if math.exp(asked.x) > boundary.value + 4 * boundary.error:
                break
        if asked.log_unit or asked.quantity in ("delta", "gamma"):
            return Answer(NOTHING)
        if asked.is_price:
            return Answer(self._limit(lambda solution: solution.value(asked.x), digits))
        return Answer(self._limit(lambda solution: self._difference(solution, asked), digits))

    def _difference(self, solution: _Solution, asked: PutQuantity) -> float:
        """Theta or rho, on a solution's grid. The step falls with the grid's, so extrapolation removes its error."""
        steps, parameter = len(solution.times) - 1, asked.parameter
        step = (_RATE_STEP * parameter.size if parameter else _TIME_STEP * self.expiry) * self._rounds / steps
        values, endings = [], set()
        for move in (step, -step):
            generator, expiry = self.generator, self.expiry - move
            if parameter and parameter.change:
                drift, expiry = generator.drift + move * parameter.change.linear, self.expiry
                generator = replace(parameter.moved(move), drift=drift)
            if generator.rate < 0 or generator.drift <= 0:
                return math.nan
            moved = _Solution(generator, expiry, steps, solution.nodes, self._intensity)
            values.append(moved.value(asked.x))
            endings.add(moved.ending(asked.x))
        return (values[0] - values[1]) / (2 * step) if len(endings) == 1 else math.nan  # or a kink lies between them
