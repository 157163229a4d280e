"""Solving the boundary's equation on finer and finer meshes, until the result has the digits that are asked."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from hxprec._american.carr.randomised import RandomisedPut
from hxprec._american.carr.schemes import NOTHING, Limit
from hxprec._american.contours import Unsolved
from hxprec._american.generator import Generator
from hxprec._american.integral_equation.accrual import Accrual
from hxprec._american.integral_equation.equation import CollocatedPut
from hxprec._american.integral_equation.time_mesh import TimeChange, TimeMesh
from hxprec._american.unit_put import EXERCISED, Answer, PutQuantity
from hxprec._numbers.arrays import Floats

MOST_DIGITS = 13  # float64 leaves the premium no more
_COUNTS = (5, 8, 12, 18, 27, 40, 60, 90, 128, 170)
_PROMISED = 10
_COSTLY = 4_000_000  # terms in an iteration. The next mesh has three times as many, and would take a second or more.
_MOST_GAIN = 2.5  # digits from each finer mesh, on the contracts that need such meshes
_PATIENCE = 40  # the last count at which a request that cannot be met looks for what it could have had
_MOST_UNKNOWNS = 2500  # solving for so many takes half a second


def _limit(values: Sequence[float], known: float = 0.0) -> Limit:
    """``known`` plus the last value. Each mesh gains a factor of about 50, and of 3 on the hardest contracts.

    So the last move exceeds the error, unless it is small by chance: the move before it stands in for that case.
    """
    if len(values) < 3:
        return NOTHING
    error = 2 * float(np.max(np.abs(np.diff(values[-3:])) / [20, 1]))
    error += 2e-14 * abs(values[-1]) + 4e-16 * abs(known)
    return Limit(known + values[-1], error) if math.isfinite(error) else NOTHING


class Collocation:
    """The solutions for one generator and expiry. They depend on neither the spot nor the digits."""

    def __init__(self, generator: Generator, expiry: float) -> None:
        self.accrual = Accrual(generator)
        self.clock = TimeChange(expiry, generator.settling, self.accrual.turn(expiry))
        # The value leaves the payoff like this times the square of the distance, at most.
        self._bend = (generator.rate + abs(generator.dividend)) / np.square(generator.sigma)
        self._solved: dict[int, CollocatedPut | None] = {}

    def _puts(self, digits: int) -> Iterator[CollocatedPut]:
        """A coarse mesh may fail where a finer one does not, but two in a row are the end."""
        coarser, failures = None, 0
        for count in _COUNTS:
            if failures == 2 or count * len(self.accrual.start) > _MOST_UNKNOWNS:
                return
            if digits > MOST_DIGITS and count > _PATIENCE:
                return
            if count not in self._solved:
                self._solved[count] = self._solve(count, coarser)
            put = self._solved[count]
            failures = failures + 1 if put is None else 0
            if put is not None:
                yield (coarser := put)

    def _solve(self, count: int, coarser: CollocatedPut | None) -> CollocatedPut | None:
        """The contours sharpen with the mesh, so that what they miss shows up as a move of the result."""
        for mesh, guess in self._attempts(count, coarser):
            with suppress(Unsolved):
                return CollocatedPut(self.accrual, mesh, min(38.0, 10 * math.log(count)), guess)
        return None

    def _attempts(self, count: int, coarser: CollocatedPut | None) -> Iterator[tuple[TimeMesh, Floats]]:
        """First a cheap guess. Then the randomised put's boundary, which also knows how far the jumps move it."""
        generator, start = self.accrual.generator, self.accrual.start[0]
        mesh = TimeMesh(count, self.clock, is_held=bool(start))
        if coarser is None:
            yield mesh, start - self.accrual.depths(mesh.times / (1 + mesh.times / generator.settling))[:, None]
        else:
            yield mesh, self._refined(coarser, mesh)
        mesh, ends = TimeMesh(count, self.clock, is_held=True), self.clock.time(np.linspace(0, 1, 49)[4:])
        reach = 1e5 / (generator.sigma * math.sqrt(self.clock.expiry))
        with suppress(Unsolved):
            rough = RandomisedPut(generator, np.diff(ends, prepend=0), 22, reach).boundaries
            depths = np.maximum(np.interp(mesh.times, ends, (start - rough) / np.sqrt(ends)), generator.sigma / 10)
            yield mesh, start - (depths * np.sqrt(mesh.times))[:, None]

    def _refined(self, coarser: CollocatedPut, mesh: TimeMesh) -> Floats:
        """A coarser solution at these nodes. Where its polynomial swings, near expiry, a broken line stands in."""
        states, start = coarser.mesh.reading(mesh.nodes) @ coarser.states, self.accrual.start
        shapes = (coarser.states[1:] - start).T / coarser.mesh.roots
        falls = np.interp(mesh.nodes, coarser.mesh.nodes, shapes[0]) * mesh.roots
        wild = np.flatnonzero(np.abs(states[:, 0] - start[0] - falls) > np.abs(falls) / 3)
        if len(wild):
            early = slice(wild[-1] + 1)
            broken = np.array([np.interp(mesh.nodes[early], coarser.mesh.nodes, row) for row in shapes])
            states[early] = start + (broken * mesh.roots[early]).T
        return states

    def _is_enough(self, put: CollocatedPut, best: Limit, digits: int) -> bool:
        """Whether the digits are there. Costly meshes are spent only on those that are promised, and within reach."""
        if best.digits >= min(digits, MOST_DIGITS):
            return True
        at_best = best.digits + _MOST_GAIN * sum(count > put.mesh.count for count in _COUNTS)
        is_worth_it = best.digits < min(digits, _PROMISED) <= at_best
        return put.terms > _COSTLY and put.mesh.count >= _PATIENCE and not is_worth_it

    def boundary(self, digits: int) -> Limit:
        """The boundary over the strike."""
        best, ratios = NOTHING, []
        for put in self._puts(digits):
            ratios.append(math.exp(put.boundary))
            best = best.or_better(_limit(ratios))
            if self._is_enough(put, best, digits):
                break
        return best

    def answer(self, asked: PutQuantity, digits: int) -> Answer:
        best, is_beside, boundaries, premiums = NOTHING, False, [], []
        with suppress(Unsolved):
            for put in self._puts(digits):
                boundaries.append(put.boundary)
                margin = 4 * _limit(boundaries).error
                if asked.x < put.boundary - margin:
                    return EXERCISED
                is_beside = asked.x < put.boundary + margin
                if asked.x > put.boundary:
                    premiums.append(put.premium(asked))
                else:
                    premiums.append(-math.expm1(asked.x) - asked.european if asked.is_price else math.nan)
                limit = _limit(premiums, asked.european)
                if not is_beside:
                    best = best.or_better(limit)
                elif asked.is_price:  # a derivative differs between the two sides
                    best = best.or_better(Limit(limit.value, limit.error + self._bend * (2 * margin) ** 2))
                if self._is_enough(put, best, digits) and (not is_beside or put.terms > _COSTLY):
                    break
        return Answer(best, is_beside and len(boundaries) > 2)
