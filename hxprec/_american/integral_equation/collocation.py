"""The integral equation as a method: collocation on ever finer meshes in time. The size is the number of nodes."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np
from gmpy2 import mpfr

from hxprec._american.carr.randomised import RandomisedPut
from hxprec._american.generator import Generator
from hxprec._american.integral_equation.accrual import Accrual
from hxprec._american.integral_equation.equation import USUAL_ITERATIONS, CollocatedPut
from hxprec._american.integral_equation.time_mesh import TimeChange, TimeMesh
from hxprec._american.unit_put import EXERCISED, PutQuantity
from hxprec._numbers.arrays import Floats
from hxprec._numbers.precision import UNKNOWN, Estimate
from hxprec._numerics.cost import cost
from hxprec._numerics.method import MARGIN, Offer, Pass, Passes, Unsolved

_COUNTS = (5, 8, 12, 18, 27, 40, 60, 90, 128, 170)  # each half as many again, until the nodes meet in float64
_CONTOUR_NODES = 100  # about so many serve a first mesh
_GROWTH = 2.6  # the terms grow like this power of the nodes: each has as many lags, and a longer contour
_OVERRUN, _FEW_TERMS = 4, 5e7  # a solution fails past so many times its foreseen terms, or else past a second's worth


def _limit(values: Sequence[float], known: float = 0.0) -> Estimate:
    """``known`` plus the last value. Each mesh gains a factor of about 50, and of 3 on the hardest contracts.

    So the last move exceeds the error, unless it is small by chance: the move before it stands in for that case.
    """
    total = known + values[-1]
    if len(values) < 3:
        return Estimate(mpfr(total), UNKNOWN.error)
    moves = 2 * float(np.max(np.abs(np.diff(values[-3:])) / [20, 1]))
    rounding = 2e-14 * abs(values[-1]) + 4e-16 * abs(known)
    return Estimate(mpfr(total), mpfr(moves + rounding) if math.isfinite(moves) else UNKNOWN.error)


class Collocation:
    """The solutions for one generator and expiry. They depend on neither the spot nor the digits."""

    def __init__(self, generator: Generator, expiry: float) -> None:
        self.generator, self.expiry = generator, expiry
        self._solved: dict[int, CollocatedPut | None] = {}

    @cached_property
    def accrual(self) -> Accrual:
        return Accrual(self.generator)

    @cached_property
    def clock(self) -> TimeChange:
        return TimeChange(self.expiry, self.generator.settling, self.accrual.turn(self.expiry))

    def _cost(self, count: int, terms: float) -> float:
        """Each term is an exponential and a row of the Jacobian, and each iteration ends in a linear system."""
        states = len(self.accrual.start)
        unknowns = count * states
        products = 8 * terms * states**2 + unknowns**3
        return USUAL_ITERATIONS * cost(calls=200, functions=terms, products=products, floats_held=12 * unknowns**2)

    def _puts(self) -> Iterator[Offer | CollocatedPut]:
        """A coarse mesh may fail where a finer one does not, but two in a row are the end."""
        coarser, failures = None, 0
        for count in _COUNTS:
            terms = coarser.terms * (count / coarser.mesh.count) ** _GROWTH if coarser else _CONTOUR_NODES * count**2
            yield Offer(self._cost(count, terms))
            if count not in self._solved:
                self._solved[count] = self._solve(count, coarser, max(_OVERRUN * USUAL_ITERATIONS * terms, _FEW_TERMS))
            if (put := self._solved[count]) is not None:
                coarser, failures = put, 0
                yield put
            elif (failures := failures + 1) == 2:
                return

    def _solve(self, count: int, coarser: CollocatedPut | None, most_terms: float) -> CollocatedPut | None:
        """The contours sharpen with the mesh, so that what they miss shows up as a move of the result."""
        for mesh, guess in self._attempts(count, coarser):
            with suppress(Unsolved):
                return CollocatedPut(self.accrual, mesh, min(38.0, 10 * math.log(count)), guess, most_terms)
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

    def boundary(self, digits: int) -> Passes:
        """The boundary over the strike."""
        ratios = []
        for put in self._puts():
            if isinstance(put, Offer):
                yield put
                continue
            ratios.append(math.exp(put.boundary))
            yield Pass(put.mesh.count, _limit(ratios))

    def value(self, asked: PutQuantity, digits: int) -> Passes:
        boundaries, premiums = [], []
        for put in self._puts():
            if isinstance(put, Offer):
                yield put
                continue
            boundaries.append(put.boundary)
            doubt = MARGIN * float(_limit(boundaries).error)
            if asked.x < put.boundary - doubt:
                yield Pass(put.mesh.count, EXERCISED)
                return
            if asked.x > put.boundary:
                premiums.append(put.premium(asked))
            else:
                premiums.append(-math.expm1(asked.x) - asked.european if asked.is_price else math.nan)
            limit = _limit(premiums, asked.european)
            if asked.x < put.boundary + doubt:  # the spot may lie on either side, and a derivative differs between them
                limit = Estimate(limit.value, limit.error + (self._rise(2 * doubt) if asked.is_price else math.inf))
            yield Pass(put.mesh.count, limit)

    def _rise(self, distance: float) -> float:
        """The most by which the value exceeds the payoff at this distance from the boundary, by smooth fit."""
        generator = self.generator
        return float((generator.rate + abs(generator.dividend)) * np.square(distance / np.float64(generator.sigma)))
