"""Functions of the time left, held at a few nodes, and the rules that integrate them against a heat kernel."""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import roots_jacobi, roots_legendre

from hxprec._numbers.arrays import Floats

# The boundary leaves its start like sqrt(t log t). With t like u^4 that is u^2 sqrt(log u), and it counts in a price
# with the weight u^3 du. Nodes that are Gauss's for about the product of the two then leave an error like n^-12.
_POWER, _WEIGHT = 4, 4
_FRONTS = 6  # a panel then spans 12 deviations of a Gaussian, which 30 of Gauss's points hold to 12 digits
_MOST_PARTS = 40  # of one panel; with more, the mesh could not hold the boundary either


class TimeChange:
    """The time left as a function of 0 <= v <= 1, in which the boundary is smoother.

    The time is like u^4 up to about ``settling``, and grows exponentially after. And u is a sinh of v, which crowds the
    nodes round a ``turn`` of the boundary: its time, and the share of that time which it takes.
    """

    def __init__(self, expiry: float, settling: float, turn: tuple[float, float] | None) -> None:
        self.expiry, self._stretch = expiry, math.log1p(expiry / settling)
        self._unit = expiry / math.expm1(self._stretch)
        centre, self._width = 0.0, 1e3  # so wide a sinh is a straight line
        if turn is not None:
            centre = (math.log1p(turn[0] / self._unit) / self._stretch) ** (1 / _POWER)
            # A turn counts in a price like the sixth power of its u, so one before 0.01 does not count.
            self._width = max(centre * turn[1] / _POWER, 1e-4 / centre)
        self._first = -math.asinh(centre / self._width)
        self._span = math.asinh((1 - centre) / self._width) - self._first

    def _rise(self, v: Floats | float, by: Floats) -> Floats:
        """u(v + by) - u(v), without cancellation."""
        half = self._span * by / 2
        return np.asarray(2 * self._width * np.cosh(self._first + self._span * v + half) * np.sinh(half))

    def root(self, v: Floats) -> Floats:
        """u^2, which at first is like the time's square root."""
        return self._rise(0, v) ** 2

    def elapsed(self, v: Floats, by: Floats) -> tuple[Floats, Floats]:
        """The time from v to v + by, and the time's derivative at v."""
        u = self._rise(0, v)
        power = self._stretch * u**_POWER
        growth = self._unit * np.exp(power)
        lags = growth * np.expm1(power * np.expm1(_POWER * np.log1p(self._rise(v, by) / u)))
        return lags, growth * power * _POWER / u * self._width * self._span * np.cosh(self._first + self._span * v)

    def time(self, v: Floats) -> Floats:
        return np.asarray(self._unit * np.expm1(self._stretch * self._rise(0, v) ** _POWER))


class LagQuadrature(NamedTuple):
    """For each time t, a rule for the integral over the lag s from 0 to t.

    ``reading`` gives a function at t - s from its values at the start and at the nodes.
    """

    lags: Floats
    weights: Floats
    reading: Floats


@cache
def _gauss(count: int) -> tuple[Floats, Floats, Floats]:
    """Radau's nodes in 0 < v <= 1, and a Gauss rule on the same interval that is a little finer."""
    points, weights = roots_legendre(count + 4)
    return np.append((1 + roots_jacobi(count - 1, 1, _WEIGHT)[0]) / 2, 1), (1 + points) / 2, weights / 2


class TimeMesh:
    """A function is its value at the start, plus the clock's ``root`` times a polynomial in v through the nodes.

    Where a coarse mesh may miss a turn, that polynomial swings wildly below the first node. ``is_held`` keeps it
    constant there, at the cost of about half a digit.
    """

    def __init__(self, count: int, clock: TimeChange, is_held: bool) -> None:
        self.count, self.clock = count, clock
        self.nodes, self._points, self._weights = _gauss(count)
        self._lowest = self.nodes[0] if is_held else 0.0
        self.times, self.roots = clock.time(self.nodes), clock.root(self.nodes)
        self._barycentric = 1 / (4 * (self.nodes[:, None] - self.nodes) + np.eye(count)).prod(axis=1) / self.roots

    def reading(self, v: Floats) -> Floats:
        """Lagrange's formula, in the barycentric form that stays accurate outside the nodes."""
        gaps = 4 * (np.maximum(v, self._lowest)[..., None] - self.nodes)
        gaps[gaps == 0] = 1e-30
        shares = (gaps.prod(axis=-1) * self.clock.root(v))[..., None] * self._barycentric / gaps
        return np.concatenate([1 - shares.sum(axis=-1, keepdims=True), shares], axis=-1)

    def _rule(self, ends: Floats, edges: Floats) -> LagQuadrature:
        """Gauss's rule between the edges in w, for v = end (1 - w^2): the kernel is like one over the lag's root."""
        widths = (edges[1:] - edges[:-1])[:, None]
        w, weights = (edges[:-1, None] + widths * self._points).ravel(), (widths * self._weights).ravel()
        v = ends[:, None] * (1 - w * w)
        lags, slopes = self.clock.elapsed(v, ends[:, None] * w * w)
        return LagQuadrature(lags, slopes * 2 * ends[:, None] * w * weights, self.reading(v))

    def _share(self, lag: float) -> float:
        """The w at which the last node's rule has about this lag."""
        return max(math.sqrt(lag / self.clock.elapsed(np.ones(1), np.zeros(1))[1][0]), 1e-11)

    def at_nodes(self, layer: float) -> LagQuadrature:
        """The rules for a kernel that fades like exp(-lag / layer), so is spent at six times the layer's root."""
        first = 6 * self._share(layer)
        return self._rule(self.nodes, np.append(0, _panels(first, 1, 6) if first < 0.4 else 1))

    def at_expiry(self, layer: float, front: float) -> LagQuadrature:
        """The rule for a kernel that sets in like exp(-layer / 2 lag), so is nil at an eighth of the layer's root.

        A drift makes it a front that passes in about the time sqrt(lag * front). A panel holds a few of those.
        """
        edges = np.concatenate([[0], _panels(min(self._share(layer) / 8, 0.1), 0.6, 3), [1]])
        if self.clock.expiry <= _FRONTS**2 * front:
            return self._rule(np.ones(1), edges)
        roots = np.sqrt(np.append(self.clock.elapsed(1 - edges[:-1] ** 2, edges[:-1] ** 2)[0], self.clock.expiry))
        counts = np.ceil(np.diff(roots) / (_FRONTS * math.sqrt(front))).clip(1, _MOST_PARTS)
        parts = [np.linspace(a, b, int(n), endpoint=False) for a, b, n in zip(edges, edges[1:], counts, strict=False)]
        return self._rule(np.ones(1), np.concatenate([*parts, [1]]))


def _panels(first: float, last: float, ratio: float) -> Floats:
    """Edges that rise geometrically, by at most this ratio."""
    count = math.ceil(math.log(last / first, ratio))
    return np.asarray(first * (last / first) ** (np.arange(count + 1) / count))
