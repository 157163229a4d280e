"""The roots at the nodes of a Bromwich contour, in the form that the transforms need."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from itertools import repeat
from math import prod
from operator import add, mul, sub
from typing import Any, TypeVar

import gmpy2
from gmpy2 import mpc, mpfr, mpq

from hxprec._laplace.delayed import Delayed
from hxprec._laplace.wide import Wide
from hxprec._model.exponent import Exponent
from hxprec._numbers.complex import I, divide, exp, inverses, power
from hxprec._numbers.gaussian import rounded
from hxprec._numbers.level import Level
from hxprec._roots.tracking import Tracker

T = TypeVar("T")

_LINES_KEPT = 12  # two runs for each of a few abscissas and sides


class Side:
    """The up roots at one q of an exponent, which may be the reflected one. A delayed far root comes last."""

    def __init__(self, tracker: RootTracker, direction: int, q: mpc, roots: Sequence[mpc]) -> None:
        self.tracker, self.q = tracker, q
        self.psi, self.decays = tracker.psi[direction], tracker.decays[direction]
        # The delay of the root that the drift carries is kept as a symbol, if the tracker has been asked to.
        self.arrives = tracker.arrives if self.psi.linear > 0 else None
        self.roots = sorted(roots, key=abs) if self.arrives else list(roots)
        self._reciprocals: dict[int, list[mpc]] = {}

    def fading(self, ratio: mpq) -> list[Any]:
        """``ratio**-root`` for each root, for a ratio of 1 or more."""
        if ratio == 1:
            return [1 + 0 * I] * len(self.roots)
        distance = self.tracker.log(ratio)
        if not self.arrives:
            exponential = Wide.exp if self.tracker.wide else exp
            return [exponential(-distance * root) for root in self.roots]
        prompt = exp(distance * (self.q / self.psi.linear - self.roots[-1]))
        return [*(exp(-distance * root) for root in self.roots[:-1]), Delayed([(ratio, prompt)], self.arrives)]

    def factor(self, z: Any) -> mpc:
        """prod(z - root) / prod(z - decay): this side's factor of psi(z) - q."""
        return divide(prod(map(sub, repeat(z), self.roots)), prod(map(sub, repeat(z), self.decays)))

    @cached_property
    def weights(self) -> list[mpc]:
        """The residues of 1 / ``factor`` at the roots.

        The overshoot of a level is 0 or what is left of a jump, so E exp(-q tau + z overshoot) is rational, with its
        poles at the decays. From its values at the roots it is ``factor(z) * sum(weight * value / (z - root))``.
        """
        one, roots = 1 + 0 * I, self.roots
        tops = [prod(map(sub, repeat(root), self.decays), start=one) for root in roots]
        bottoms = [prod(map(sub, repeat(root), roots[:n] + roots[n + 1 :]), start=one) for n, root in enumerate(roots)]
        return list(map(mul, tops, inverses(bottoms)))

    @cached_property
    def at_zero(self) -> list[mpc]:
        """What turns ``weights`` times the values at the roots into the value at 0."""
        factor = -self.factor(0)
        return [factor * reciprocal for reciprocal in self.reciprocals(0)]

    @cached_property
    def passage(self) -> list[mpc]:
        """The weights of E exp(-q tau): the paper's beta_l."""
        return list(map(mul, self.weights, self.at_zero))

    @cached_property
    def densities(self) -> list[mpc]:
        """1 / psi'(root): the resolvent's density is the sum of these times exp(-root x) (the paper's Theorem 2)."""
        return inverses([self.psi.expand(root)[1] for root in self.roots])

    def reciprocals(self, shift: int) -> list[mpc]:
        """1 / (root + shift), which integrals of a linear payoff hold."""
        if shift not in self._reciprocals:
            self._reciprocals[shift] = inverses([root + shift for root in self.roots])
        return self._reciprocals[shift]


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

    @cached_property
    def couplings(self) -> dict[int, Sequence[Sequence[mpc]]]:
        """For each side, 1 / (root + opposite root): a row for each of its own roots."""
        ups, downs = self.sides[1].roots, self.sides[-1].roots
        rows = [inverses(list(map(add, repeat(root), downs))) for root in ups]
        return {1: rows, -1: list(zip(*rows, strict=True)) if rows else [[] for _ in downs]}

    @cached_property
    def lead(self) -> Any:
        """The constant with q - psi(z) = lead * (the up side's factor at z) * (the down side's at -z)."""
        psi = self.sides[1].psi
        return psi.square or -abs(psi.linear) or self.q - psi.constant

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


class RootPath:
    """The nodes ``place(n)``, found in order and kept."""

    def __init__(self, tracker: RootTracker, place: Callable[[int], mpc]) -> None:
        self._tracker, self._place = tracker, place
        self._nodes: list[Node] = []

    def node(self, n: int) -> Node:
        while len(self._nodes) <= n:
            self._nodes.append(self._tracker.at(self._place(len(self._nodes))))
        return self._nodes[n]


class BromwichLine(RootPath):
    """The nodes ``real + i pi n / period``."""

    def __init__(self, tracker: RootTracker, real: mpfr, period: mpfr) -> None:
        step = gmpy2.const_pi() / period
        super().__init__(tracker, lambda n: real + step * n * I)


class Lines:
    """The paths of one call. Contracts with one expiry ask for the same ones, and so share their roots."""

    def __init__(self) -> None:
        self._paths: dict[Hashable, RootPath] = {}

    def _kept(self, key: Hashable, make: Callable[[], RootPath]) -> RootPath:
        key = key, gmpy2.get_context().precision
        path = self._paths.pop(key, None) or make()
        self._paths = dict([*self._paths.items(), (key, path)][-_LINES_KEPT:])
        return path

    def get(
        self, exponent: Exponent, directions: Sequence[int], real: mpfr, period: mpfr, latest: mpq | None = None
    ) -> RootPath:
        """A line at the working precision. With ``latest``, the delays of ratios up to that are kept as symbols."""
        arrives = None if latest is None else latest.__ge__
        return self._kept(
            ("line", exponent, tuple(directions), real, period, latest),
            lambda: BromwichLine(RootTracker(exponent, directions, arrives=arrives), real, period),
        )

    def parabola(
        self, exponent: Exponent, directions: Sequence[int], focus: mpfr, r: mpfr, step: mpfr, time: mpfr
    ) -> RootPath:
        """The nodes ``(focus + (r + i n step)^2) / time``."""
        return self._kept(
            ("parabola", exponent, tuple(directions), focus, r, step, time),
            lambda: RootPath(RootTracker(exponent, directions), lambda n: (focus + power(r + n * step * I, 2)) / time),
        )
