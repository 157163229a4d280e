"""The roots at the nodes of a Bromwich line, in the form that the transforms need."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from math import prod
from typing import Any, TypeVar

import gmpy2
from gmpy2 import mpc, mpfr, mpq

from hxprec._laplace.delayed import Delayed
from hxprec._laplace.wide import Wide
from hxprec._model.exponent import Exponent
from hxprec._numbers.complex import I, divide, exp, inverse
from hxprec._numbers.gaussian import rounded
from hxprec._numbers.level import Level
from hxprec._roots.tracking import Root, Tracker

T = TypeVar("T")

_LINES_KEPT = 12  # two runs for each of a few abscissas and sides


class Side:
    """The up roots at one q of an exponent, which may be the reflected one. A delayed far root comes last."""

    def __init__(self, tracker: RootTracker, direction: int, q: mpc, roots: Sequence[Root]) -> None:
        self.tracker, self.q = tracker, q
        self.psi, self.decays = tracker.psi[direction], tracker.decays[direction]
        # The delay of the root that the drift carries is kept as a symbol, if the tracker has been asked to.
        self.arrives = tracker.arrives if self.psi.linear > 0 else None
        ordered = sorted(roots, key=lambda root: abs(root[0])) if self.arrives else roots
        self.roots, self._slopes = [z for z, _ in ordered], [slope for _, slope in ordered]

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
                prod([root - decay for decay in self.decays]),
                prod([root - other for other in self.roots if other is not root]),
            )
            for root in self.roots
        ]

    def overshoot(self, z: Any) -> list[mpc]:
        """Weights that give the rational function E exp(-q tau + z overshoot) from its values at the roots.

        The overshoot of a level is 0 or what is left of a jump, so that function has its poles at the decays.
        """
        offsets = [z - root for root in self.roots]
        factor = divide(prod(offsets), prod([z - decay for decay in self.decays]))
        return [factor * weight * inverse(offset) for weight, offset in zip(self._barycentric, offsets, strict=True)]

    @cached_property
    def passage(self) -> list[mpc]:
        """The weights of E exp(-q tau): the paper's beta_l."""
        return self.overshoot(0)

    @cached_property
    def densities(self) -> list[mpc]:
        """1 / psi'(root): the resolvent's density is the sum of these times exp(-root x) (the paper's Theorem 2)."""
        return list(map(inverse, self._slopes))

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
    """The nodes up a line in q.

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
        self.directions, self.arrives, self.wide = directions, arrives, wide
        self.psi = {side: exponent.facing(side).rounded() for side in (1, -1)}
        self.decays = {side: list(map(rounded, exponent.facing(side).decays)) for side in (1, -1)}
        self._roots = Tracker(exponent, tilt)
        self._logs: dict[mpq, mpfr] = {}

    def log(self, ratio: mpq) -> mpfr:
        if ratio not in self._logs:
            self._logs[ratio] = Level(ratio).value()
        return self._logs[ratio]

    def at(self, q: mpc) -> Node:
        roots = self._roots.at(q, self.directions)
        return Node(q, {side: Side(self, side, q, roots[side]) for side in self.directions})


class Line:
    """The nodes ``real + i pi n / period``, found in order and kept."""

    def __init__(self, tracker: RootTracker, real: mpfr, period: mpfr) -> None:
        self._tracker, self._real, self._step = tracker, real, gmpy2.const_pi() / period
        self._nodes: list[Node] = []

    def node(self, n: int) -> Node:
        while len(self._nodes) <= n:
            self._nodes.append(self._tracker.at(self._real + self._step * len(self._nodes) * I))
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
