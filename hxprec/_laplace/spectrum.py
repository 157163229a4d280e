"""The roots at the nodes of a Bromwich line, in the form that the transforms need."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import Any

import gmpy2
from gmpy2 import mpc, mpfr, mpq

from hxprec._errors import PrecisionError
from hxprec._laplace.delayed import Delayed
from hxprec._model.exponent import Exponent, PartialFractions
from hxprec._numbers.level import Level
from hxprec._numbers.precision import power_of_two
from hxprec._roots.expansion import root_jet
from hxprec._roots.radius import rough_radius
from hxprec._roots.solve import complex_roots, follow, positive_roots
from hxprec._series.jet import Jet

_SAFE = 4  # times the radius: a term of the root series then gains two bits
_SERIES_TERMS = 20  # 40 bits or more, which one or two Newton steps complete for less than further terms would cost
_SERIES_PHASES = 24  # with more phases the radii cost more to find than they save, and are seldom passed


@dataclass(frozen=True)
class Side:
    """The up roots at one q of an exponent, which may be the reflected one. The far root, if any, comes last."""

    q: mpc
    roots: Sequence[mpc]
    decays: Sequence[mpfr]
    psi: PartialFractions
    log: Callable[[mpq], mpfr]
    arrives: Callable[[mpq], bool] | None  # set on the side whose far root's delay is carried as a symbol

    def fading(self, ratio: mpq) -> list[Any]:
        """``ratio**-root`` for each root, for a ratio of 1 or more."""
        distance = self.log(ratio)
        values = [gmpy2.exp(-distance * root) for root in self.roots[: len(self.roots) - bool(self.arrives)]]
        if self.arrives:
            prompt = gmpy2.exp(distance * (self.q / self.psi.linear - self.roots[-1]))
            values.append(Delayed([(ratio, prompt)], self.arrives))
        return values

    @cached_property
    def _barycentric(self) -> list[mpc]:
        return [
            prod([root - decay for decay in self.decays], start=mpc(1))
            / prod([root - other for other in self.roots if other is not root])
            for root in self.roots
        ]

    def overshoot(self, z: Any) -> list[mpc]:
        """Weights that give the rational function E exp(-q tau + z overshoot) from its values at the roots.

        The overshoot of a level is 0 or exponential, so that function has its poles at the decays.
        """
        offsets = [z - root for root in self.roots]
        factor = prod(offsets, start=mpc(1)) / prod([z - decay for decay in self.decays])
        return [factor * weight / offset for weight, offset in zip(self._barycentric, offsets, strict=True)]

    def densities(self) -> list[mpc]:
        """1 / psi'(root): the resolvent's density is the sum of these times exp(-root x)."""
        return [1 / self.psi.expand(root)[1] for root in self.roots]


class RootTracker:
    """Roots up a line in q: from their series where |q| is safely past the radius, else by continuation."""

    def __init__(self, exponent: Exponent, directions: Sequence[int], arrives: Callable[[mpq], bool] | None) -> None:
        self.exponent, self.directions, self.arrives = exponent, directions, arrives
        self.bits = gmpy2.get_context().precision
        self.psi = {side: exponent.facing(side).rounded() for side in (1, -1)}
        self.decays = {side: [mpfr(decay) for _, decay in exponent.facing(side).up] for side in (1, -1)}
        self.indices = {side: [side * n for n in range(1, exponent.facing(side).root_count + 1)] for side in (1, -1)}
        self.history: list[list[mpc]] = []
        self.logs: dict[mpq, mpfr] = {}

    @cached_property
    def _threshold(self) -> float:
        if len(self.exponent.phases) > _SERIES_PHASES:
            return float("inf")
        try:
            radii = [rough_radius(self.exponent, index) for side in (1, -1) for index in self.indices[side]]
        except PrecisionError:
            return float("inf")
        return _SAFE * max(radii, default=0)

    @cached_property
    def _series(self) -> dict[int, list[Jet]]:
        return {
            side: [root_jet(self.exponent.facing(side), abs(i), _SERIES_TERMS, self.bits) for i in self.indices[side]]
            for side in self.directions
        }

    def _log(self, ratio: mpq) -> mpfr:
        if ratio not in self.logs:
            self.logs[ratio] = Level(ratio).value()
        return self.logs[ratio]

    def _from_series(self, side: int, q: mpc) -> list[mpc]:
        psi, inverse = self.psi[side], 1 / q
        roots = []
        for jet in self._series[side]:
            z = jet(inverse)
            for _ in range(self.bits):
                value, slope, bend, _ = psi.expand(z)
                step = (value - q) / slope
                curve = step * bend / slope
                z -= step / (1 - curve / 2)  # Halley's step, which leaves about step * curve^2
                if abs(step * curve * curve) <= abs(z) * power_of_two(-self.bits):
                    break
            roots.append(z)
        return roots

    def _by_continuation(self, q: mpc) -> dict[int, list[mpc]]:
        count = self.exponent.root_count
        if not q.imag:
            found = [mpc(s * z) for s in (1, -1) for z in positive_roots(self.exponent.facing(s), q.real)]
        else:
            recent = self.history[-3:]
            if len(recent) == 3:
                guesses = [3 * (c - b) + a for a, b, c in zip(*recent, strict=True)]
            else:
                guesses = [z + mpc(0, z.real * 1e-6) for z in recent[-1]] if recent else []
            found = follow(self.psi[1], q, guesses)
            if len(guesses) == 0 or not all((z.imag > 0) == (n < count) for n, z in enumerate(found)):
                found, self.history = complex_roots(self.exponent, q), []  # an up root stays above the axis
        self.history = [*self.history[-2:], found]
        return {1: found[:count], -1: [-z for z in found[count:]]}

    def at(self, q: mpc) -> dict[int, Side]:
        if abs(q) > self._threshold:
            roots = {side: self._from_series(side, q) for side in self.directions}
        else:
            roots = self._by_continuation(q)
        sides = {}
        for side in self.directions:
            arrives = self.arrives if self.exponent.facing(side).creeps else None
            ordered = sorted(roots[side], key=abs) if arrives else roots[side]
            sides[side] = Side(q, ordered, self.decays[side], self.psi[side], self._log, arrives)
        return sides
