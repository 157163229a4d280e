"""The roots at the nodes of a Bromwich line, in the form that the transforms need."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from math import prod
from typing import Any, TypeVar

import gmpy2
from gmpy2 import mpc, mpfr, mpq

from hxprec._errors import PrecisionError
from hxprec._laplace.delayed import Delayed
from hxprec._laplace.wide import Wide
from hxprec._model.exponent import Exponent
from hxprec._numbers import work
from hxprec._numbers.complex import divide, exp, inverse
from hxprec._numbers.level import Level
from hxprec._numbers.precision import power_of_two
from hxprec._roots.expansion import root_jet
from hxprec._roots.radius import rough_radius
from hxprec._roots.solve import complex_roots, follow, positive_roots
from hxprec._series.jet import Jet

T = TypeVar("T")

_SAFE = 4  # times the radius: a term of the root series then gains two bits
_SERIES_TERMS = 20  # 40 bits or more, which one or two Newton steps complete for less than further terms would cost
_SERIES_PHASES = 24  # with more phases the radii cost more to find than they save, and are seldom passed
_LINES_KEPT = 12  # two runs for each of a few abscissas and sides


class Side:
    """The up roots at one q of an exponent, which may be the reflected one. A delayed far root comes last."""

    def __init__(self, tracker: RootTracker, direction: int, q: mpc, roots: Sequence[mpc]) -> None:
        self.tracker, self.q = tracker, q
        self.psi, self.decays = tracker.psi[direction], tracker.decays[direction]
        # The delay of the root that the drift carries is kept as a symbol, if the tracker has been asked to.
        self.arrives = tracker.arrives if self.psi.linear > 0 else None
        self.roots = sorted(roots, key=abs) if self.arrives else roots

    def fading(self, ratio: mpq) -> list[Any]:
        """``ratio**-root`` for each root, for a ratio of 1 or more."""
        distance = self.tracker.log(ratio)
        if not self.arrives:
            exponential = Wide.exp if self.tracker.wide else exp
            return [exponential(-distance * root) for root in self.roots]
        prompt = exp(distance * (self.q / self.psi.linear - self.roots[-1]))
        return [*(exp(-distance * root) for root in self.roots[:-1]), Delayed([(ratio, prompt)], self.arrives)]

    @cached_property
    def _barycentric(self) -> list[mpc]:
        return [
            divide(
                prod([root - decay for decay in self.decays], start=mpc(1)),
                prod([root - other for other in self.roots if other is not root]),
            )
            for root in self.roots
        ]

    def overshoot(self, z: Any) -> list[mpc]:
        """Weights that give the rational function E exp(-q tau + z overshoot) from its values at the roots.

        The overshoot of a level is 0 or exponential, so that function has its poles at the decays.
        """
        offsets = [z - root for root in self.roots]
        factor = divide(prod(offsets, start=mpc(1)), prod([z - decay for decay in self.decays]))
        return [factor * weight * inverse(offset) for weight, offset in zip(self._barycentric, offsets, strict=True)]

    @cached_property
    def passage(self) -> list[mpc]:
        """The weights of E exp(-q tau): the paper's beta_l."""
        return self.overshoot(0)

    @cached_property
    def densities(self) -> list[mpc]:
        """1 / psi'(root): the resolvent's density is the sum of these times exp(-root x) (the paper's Theorem 2)."""
        return [inverse(self.psi.expand(root)[1]) for root in self.roots]

    @cached_property
    def reciprocals(self) -> dict[int, list[mpc]]:
        """1 / (root + n) for n = -1, 0 and 1, which integrals of a linear payoff hold."""
        return {n: [inverse(root + n) for root in self.roots] for n in (-1, 0, 1)}


class Node:
    """The sides at one q, and what the transforms of several contracts share there."""

    def __init__(self, q: mpc, sides: dict[int, Side]) -> None:
        self.q, self.sides = q, sides
        self._kept: dict[str, tuple[Hashable, Any]] = {}

    def shared(self, name: str, key: Hashable, make: Callable[[], T]) -> T:
        """``make()``, unless the last call with this name had the same key."""
        if name not in self._kept or self._kept[name][0] != key:
            self._kept[name] = key, make()
        return self._kept[name][1]

    def growth(self, time: mpfr) -> mpc:
        return self.shared("growth", time, lambda: exp(self.q * time))


class RootTracker:
    """Roots up a line in q: from their series where |q| is safely past the radius, else by continuation.

    With ``wide``, exponentials of the roots are ``Wide`` numbers; with ``arrives``, the far root's are ``Delayed``.
    """

    def __init__(
        self,
        exponent: Exponent,
        directions: Sequence[int],
        *,
        arrives: Callable[[mpq], bool] | None = None,
        tilt: mpq = mpq(0),
        wide: bool = False,
    ) -> None:
        self.exponent, self.directions, self.arrives, self.tilt, self.wide = exponent, directions, arrives, tilt, wide
        self.bits = gmpy2.get_context().precision
        self.psi = {side: exponent.facing(side).rounded() for side in (1, -1)}
        self.decays = {side: [mpfr(decay) for _, decay, _ in exponent.facing(side).up] for side in (1, -1)}
        self._indices = {side: range(1, exponent.facing(side).root_count + 1) for side in (1, -1)}
        self._history: list[tuple[mpc, list[mpc]]] = []
        self._logs: dict[mpq, mpfr] = {}

    @cached_property
    def _threshold(self) -> float:
        if len(self.exponent.phases) > _SERIES_PHASES:
            return float("inf")
        try:
            radii = [rough_radius(self.exponent, side * index) for side in (1, -1) for index in self._indices[side]]
        except work.OutOfTime:
            raise
        except PrecisionError:
            return float("inf")
        return _SAFE * max(radii, default=0)

    @cached_property
    def _series(self) -> dict[int, list[Jet]]:
        return {
            side: [root_jet(self.exponent.facing(side), i, _SERIES_TERMS, self.bits) for i in self._indices[side]]
            for side in self.directions
        }

    def log(self, ratio: mpq) -> mpfr:
        if ratio not in self._logs:
            self._logs[ratio] = Level(ratio).value()
        return self._logs[ratio]

    def _from_series(self, side: int, q: mpc) -> list[mpc]:
        psi, variable = self.psi[side], inverse(q)
        roots = []
        for jet in self._series[side]:
            z = jet(variable)
            for _ in range(self.bits.bit_length() + 4):
                value, slope, bend, _ = psi.expand(z)
                flatness = inverse(slope)
                step = (value - q) * flatness
                curve = step * bend * flatness
                z -= divide(step, 1 - curve / 2)  # Halley's step, which leaves about step * curve^2
                if abs(step * curve * curve) <= abs(z) * power_of_two(-self.bits):
                    break
            roots.append(z)
        return roots

    def _guesses(self, q: mpc) -> list[mpc]:
        if len(self._history) == 3:
            return [3 * (c - b) + a for a, b, c in zip(*(roots for _, roots in self._history), strict=True)]
        last, roots = self._history[-1]
        return [z + (q - last) * divide(1, self.psi[1].expand(z)[1]) / 2 for z in roots]

    def _by_continuation(self, q: mpc) -> dict[int, list[mpc]]:
        count = self.exponent.root_count
        found: list[mpc] = []
        if not q.imag and q.real > self.exponent(self.tilt):
            found = [
                mpc(s * z) for s in (1, -1) for z in positive_roots(self.exponent.facing(s), q.real, s * self.tilt)
            ]
        else:
            if self._history:
                found = follow(self.psi[1], q, self._guesses(q))
            if not found or not all((z.imag > 0) == (n < count) for n, z in enumerate(found)):
                found, self._history = complex_roots(self.exponent, q), []  # an up root stays above the axis
        self._history = [*self._history[-2:], (q, found)]
        return {1: found[:count], -1: [-z for z in found[count:]]}

    def at(self, q: mpc) -> Node:
        if q.imag and abs(q) > self._threshold:
            roots = {side: self._from_series(side, q) for side in self.directions}
        else:
            roots = self._by_continuation(q)
        return Node(q, {side: Side(self, side, q, roots[side]) for side in self.directions})


class Line:
    """The nodes ``real + i pi n / period``, found in order and kept."""

    def __init__(self, tracker: RootTracker, real: mpfr, period: mpfr) -> None:
        self._tracker, self._real, self._step = tracker, real, gmpy2.const_pi() / period
        self._nodes: list[Node] = []

    def node(self, n: int) -> Node:
        while len(self._nodes) <= n:
            self._nodes.append(self._tracker.at(mpc(self._real, self._step * len(self._nodes))))
        return self._nodes[n]


class Lines:
    """The lines of one call. Contracts with one expiry ask for the same ones, and so share their roots."""

    def __init__(self) -> None:
        self._lines: dict[Hashable, Line] = {}

    def get(
        self, exponent: Exponent, directions: Sequence[int], real: mpfr, period: mpfr, latest: mpq | None = None
    ) -> Line:
        """A line at the working precision. With ``latest``, the delays of ratios up to that are kept as symbols."""
        key = exponent, tuple(directions), real, period, latest, gmpy2.get_context().precision
        line = self._lines.pop(key, None)
        if line is None:
            line = Line(
                RootTracker(exponent, directions, arrives=None if latest is None else latest.__ge__), real, period
            )
        self._lines = dict([*self._lines.items(), (key, line)][-_LINES_KEPT:])
        return line
