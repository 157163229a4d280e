"""Following the roots of psi(z) = q along a path in q."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import gmpy2
from gmpy2 import mpc, mpq

from hxprec._model.exponent import Exponent
from hxprec._model.fractions import PartialFractions
from hxprec._numbers import work
from hxprec._numbers.complex import I, divide
from hxprec._numbers.gaussian import real_part
from hxprec._numbers.precision import power_of_two
from hxprec._roots.solve import complex_roots, follow, positive_roots

_TRUST = 1e-3  # the share of the distance to its nearest rival by which polishing may move a root
_FAILURES = 3  # after this many, float64 is taken to be unable to tell the roots from their poles


def _bisected(psi: PartialFractions, q: float, exponent: Exponent) -> Any:
    """A hyperexponential model's roots for q > 0 in float64, up roots first: one in each gap between the poles."""
    import numpy as np

    gaps = []
    for sign in (1, -1):
        side = exponent.facing(sign)
        edges = [1e-100, *(float(real_part(decay)) for decay in side.decays), 1e100]
        gaps += [(low, high, sign) for low, high in pairwise(edges)][: side.root_count]
    starts, ends, signs = np.array(gaps).reshape(-1, 3).T.copy()
    # Positive floats are ordered as their bit patterns are, so halving those takes 62 steps for any gap.
    low, high = starts.view(np.int64), ends.view(np.int64)
    poles, strengths = np.array(psi.poles), np.array(psi.strengths)
    for _ in range(62):
        middle = low + (high - low) // 2
        z = middle.view(float) * signs
        is_short = (psi.square * z + psi.linear) * z + psi.constant + (1 / (poles - z[:, None])) @ strengths < q
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    return z + 0j


class Tracker:
    """The roots at q after q, for Im q >= 0, at the precision that was set when it was made.

    The last ones give guesses. Where float64 can resolve the roots it corrects them all together, and only those that
    are wanted are polished. For real q above psi(``tilt``), the up roots are those right of the tilt.
    """

    def __init__(self, exponent: Exponent, tilt: mpq = mpq(0)) -> None:
        self.exponent, self.tilt, self.psi = exponent, tilt, exponent.rounded()
        self._floor, self._bits = exponent(tilt), gmpy2.get_context().precision
        self._history: list[tuple[mpc, list[Any]]] = []
        self._failures, self._may_mix, self._tolerance = 0, False, power_of_two(16 - 2 * self._bits)

    @cached_property
    def _in_floats(self) -> PartialFractions | None:
        try:
            psi = self.exponent.rounded(float)
        except OverflowError:
            return None
        sizes = [abs(x) for term in psi.terms() for x in term[:2] if x]
        sizes += [abs(x) for x in (self.exponent.sigma**2, self.exponent.drift) if x]
        return psi if all(1e-60 < size < 1e60 for size in sizes) else None

    def _guesses(self, q: Any, psi: PartialFractions, number: Callable[[Any], Any]) -> Any:
        import numpy as np

        from hxprec._roots.aberth import expand_all, ratio

        earlier = [np.array(list(map(number, roots))) for _, roots in self._history]
        if len(earlier) == 3:
            return 3 * (earlier[2] - earlier[1]) + earlier[0]
        slopes = expand_all(psi, earlier[-1])[1]
        return earlier[-1] + ratio(np.full_like(slopes, (q - number(self._history[-1][0])) / 2), slopes)

    def _are_sorted(self, roots: Sequence[Any], q: mpc) -> bool:
        """Whether the up roots still come first."""
        count = self.exponent.root_count
        if self.exponent.is_plain:
            return not q.imag or all((z.imag > 0) == (n < count) for n, z in enumerate(roots))
        least_up = min((z.real for z in roots[:count]), default=math.inf)
        return self._may_mix or all(z.real < least_up for z in roots[count:])

    def _polished(self, rough: complex, flatness: complex, room: float, q: mpc) -> mpc | None:
        """By the secant method, which needs only values of psi; None if it strays.

        A step leaves an error of its product with the one before, over the distance to the nearest rival.
        """
        z = start = rough.real + rough.imag * I
        limit = self._tolerance * (abs(rough) * room) ** 2
        before = self.psi(z) - q
        step = before * (flatness.real + flatness.imag * I)
        size = gmpy2.norm(step)
        for _ in range(2 * self._bits.bit_length()):
            z -= step
            value = self.psi(z) - q
            if value == before:  # the step was lost in the rounding
                step, size = 0, 0
            else:
                step *= divide(value, before - value)
            last, size, before = size, gmpy2.norm(step), value
            if last * size <= limit:
                z -= step
                return z if abs(z - start) < _TRUST * room else None
        return None

    def _through_floats(self, q: mpc, wanted: range) -> tuple[list[complex], list[mpc]] | None:
        import numpy as np

        from hxprec._roots.aberth import expand_all

        psi, exponent = self._in_floats, self.exponent
        if psi is None or self._failures >= _FAILURES or not 1e-60 < abs(q) < 1e30:
            return None
        with np.errstate(all="ignore"):
            if self._history and q.imag:
                rough = np.array(follow(psi, complex(q), self._guesses(complex(q), psi, complex)))
            elif exponent.is_plain and not (q.imag or self.tilt) and q.real > 0:
                rough = _bisected(psi, float(q.real), exponent)
            else:
                return None
            gaps = abs(np.subtract.outer(rough, np.array([*rough, *psi.poles])))
            np.fill_diagonal(gaps, np.inf)
            rooms = np.minimum(gaps.min(axis=1, initial=np.inf), abs(rough))
            flatness = 1 / expand_all(psi, rough)[1]
        every, roots = rough.tolist(), []
        if np.isfinite(flatness).all() and (_TRUST * rooms > 1e-15 * abs(rough)).all() and self._are_sorted(every, q):
            for n in wanted:
                work.tick()
                if (root := self._polished(every[n], complex(flatness[n]), float(rooms[n]), q)) is None:
                    break
                roots.append(root)
            else:
                if self._are_sorted([*every[: wanted.start], *roots, *every[wanted.stop :]], q):
                    return every, roots
        self._failures += 1
        return None

    def _in_full(self, q: mpc) -> list[mpc]:
        exponent = self.exponent
        if exponent.is_plain and not q.imag and q.real > self._floor:
            return [mpc(s * z) for s in (1, -1) for z in positive_roots(exponent.facing(s), q.real, s * self.tilt)]
        if self._history and q.imag:
            roots = follow(self.psi, q, self._guesses(q, self.psi, mpc))
            if self._are_sorted(roots, q):
                return roots
        self._history = []
        return complex_roots(exponent, q)

    def at(self, q: mpc, directions: Sequence[int]) -> dict[int, list[mpc]]:
        """For each direction, the up roots of the exponent that faces it."""
        count, total = self.exponent.root_count, self.exponent.root_count + self.exponent.reflected.root_count
        wanted = range(0 if 1 in directions else count, total if -1 in directions else count)
        if not self._history:  # a path that starts right of the floor stays where a vertical line parts the two sides
            self._may_mix = q.real <= self._floor
        found = self._through_floats(q, wanted)
        every = found[0] if found else self._in_full(q)
        roots = found[1] if found else every[wanted.start : wanted.stop]
        self._history = [*self._history[-2:], (q, every)]
        ups = count - wanted.start
        return {1: roots[:ups], -1: [-z for z in roots[ups:]]}
