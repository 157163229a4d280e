"""Following the roots of psi(z) = q along a path in q."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import gmpy2
from gmpy2 import mpc, mpq

from hxprec._model.exponent import Exponent
from hxprec._model.fractions import PartialFractions
from hxprec._numbers.complex import divide, inverse
from hxprec._numbers.precision import power_of_two
from hxprec._roots.solve import complex_roots, crowding, follow, positive_roots

_FLOAT_BITS = 44  # of `crowding`, which is generous: float64 then tells each root from its pole and its neighbours
_TRUST = 1e-3  # the share of the distance to its nearest rival by which polishing may move a root

Root = tuple[mpc, mpc]  # a root and psi' there


class Tracker:
    """The roots at q after q, for Im q >= 0, at the precision that was set when it was made.

    The last ones give guesses. Where float64 can resolve the roots it corrects them all together, and only those that
    are wanted are polished. For real q above psi(``tilt``), the up roots are those right of the tilt.
    """

    def __init__(self, exponent: Exponent, tilt: mpq = mpq(0)) -> None:
        self.exponent, self.tilt, self.psi = exponent, tilt, exponent.rounded()
        self._floor, self._bits = exponent(tilt), gmpy2.get_context().precision
        self._history: list[tuple[mpc, list[Any]]] = []
        self._float_reach, self._tolerance = 0.0, power_of_two(-self._bits)

    @cached_property
    def _in_floats(self) -> PartialFractions | None:
        try:
            psi = self.exponent.rounded(float)
        except OverflowError:
            return None
        sizes = [abs(x) for term in psi.terms() for x in term[:2] if x]
        sizes += [abs(x) for x in (self.exponent.sigma**2, self.exponent.drift) if x]
        return psi if all(1e-60 < size < 1e60 for size in sizes) else None

    def _floats_serve(self, q: mpc) -> bool:
        if abs(q) > self._float_reach >= 0:  # asked again only when q has doubled
            serve = (
                self._in_floats is not None
                and 1e-60 < abs(q) < 1e12
                and crowding(self.exponent, 2 * abs(q)) < _FLOAT_BITS
            )
            self._float_reach = 2 * float(abs(q)) if serve else -1
        return self._float_reach > 0

    def _guesses(self, q: mpc) -> list[Any]:
        if len(self._history) == 3:
            return [3 * (c - b) + a for a, b, c in zip(*(roots for _, roots in self._history), strict=True)]
        last, roots = self._history[-1]
        return [z + divide(q - last, 2 * self.psi.expand(mpc(z))[1]) for z in roots]

    def _are_sorted(self, roots: Sequence[Any], q: mpc) -> bool:
        """Whether the up roots still come first."""
        count = self.exponent.root_count
        if self.exponent.is_plain:
            return all((z.imag > 0) == (n < count) for n, z in enumerate(roots))
        least_up = min((z.real for z in roots[:count]), default=math.inf)
        return q.real <= self._floor or all(z.real < least_up for z in roots[count:])

    def _polished(self, z: mpc, q: mpc) -> Root:
        """By Halley's method. The slope is carried to the last point by the second derivative."""
        for _ in range(self._bits.bit_length()):
            value, slope, bend, _ = self.psi.expand(z)
            flatness = inverse(slope)
            step = (value - q) * flatness
            curve = step * bend * flatness
            step *= 1 + curve / 2
            z -= step
            if gmpy2.norm(curve) <= self._tolerance:
                break
        return z, slope - bend * step

    def _through_floats(self, q: mpc, wanted: range) -> tuple[list[Any], list[Root]] | None:
        import numpy as np

        psi: Any = self._in_floats
        rough = follow(psi, complex(q), [complex(z) for z in self._guesses(q)])
        if not (np.isfinite(rough).all() and self._are_sorted(rough, q)):
            return None
        gaps = abs(np.subtract.outer(rough, np.array([*rough, *psi.poles])))
        np.fill_diagonal(gaps, np.inf)
        room, roots = gaps.min(axis=1).tolist(), [self._polished(mpc(rough[n]), q) for n in wanted]
        moves = (abs(complex(z) - rough[n]) < _TRUST * room[n] for n, (z, _) in zip(wanted, roots, strict=True))
        return (rough, roots) if all(moves) else None

    def _in_full(self, q: mpc) -> list[mpc]:
        exponent = self.exponent
        if exponent.is_plain and not q.imag and q.real > self._floor:
            return [mpc(s * z) for s in (1, -1) for z in positive_roots(exponent.facing(s), q.real, s * self.tilt)]
        if self._history:
            roots = follow(self.psi, q, [mpc(z) for z in self._guesses(q)])
            if self._are_sorted(roots, q):
                return roots
        self._history = []
        return complex_roots(exponent, q)

    def at(self, q: mpc, directions: Sequence[int]) -> dict[int, list[Root]]:
        """For each direction, the up roots of the exponent that faces it, with its slope at each."""
        count, total = self.exponent.root_count, self.exponent.root_count + self.exponent.reflected.root_count
        wanted = range(0 if 1 in directions else count, total if -1 in directions else count)
        found = self._through_floats(q, wanted) if self._history and self._floats_serve(q) else None
        if found is None:
            every = self._in_full(q)
            found = every, [(every[n], self.psi.expand(every[n])[1]) for n in wanted]
        self._history = [*self._history[-2:], (q, found[0])]
        ups = count - wanted.start
        return {1: found[1][:ups], -1: [(-z, -slope) for z, slope in found[1][ups:]]}
