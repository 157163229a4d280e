"""The value at a date as polynomials on cells, and the patches that a date puts on it."""

from __future__ import annotations

import math

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq

from hxprec._induction.claim import Claim, Patch, position
from hxprec._induction.galerkin.mesh import CellMesh, JumpOperator
from hxprec._induction.galerkin.plan import CellPlan, cell_widths
from hxprec._induction.scalars import Scalar, exp, lean
from hxprec._model.exponent import Exponent
from hxprec._model.floats import psi
from hxprec._model.setup import Setup
from hxprec._numbers.arrays import Floats
from hxprec._numbers.precision import power_of_two
from hxprec._numerics.grading import Zone, edges_within


class CellValue:
    """The value at a date. A place is a position less the drift until that date, so the spot's place is always 0.

    Theta and rho move the breaks, so the change has spikes. It is held as one function plus the slope of another.
    """

    def __init__(self, setup: Setup, exponent: Exponent, claim: Claim, plan: CellPlan) -> None:
        """The cells move with the exponent's drift, and their mesh holds its jumps."""
        self.setup, self.plan = setup, plan
        self.start, self.end = plan.domain.start, plan.domain.start + plan.domain.period
        self.resolution = 1e-12  # a break can be anywhere
        self.finest, self.widest = cell_widths(exponent)
        self.shift = exponent.drift * setup.expiry
        self.unit = power_of_two(round(plan.domain.log_scale / math.log(2)))  # of the functions, to keep them in range
        self.handled = 0.0  # the largest tilted term of any line
        self._noise = plan.domain.noise(setup, power_of_two(-53))
        ends = np.array(
            [
                plan.domain.start - max(float(self.shift), 0),
                plan.domain.start + plan.domain.period - min(float(self.shift), 0),
            ]
        )
        ends += [-self.finest, self.finest]
        self.mesh = CellMesh(
            JumpOperator(exponent, plan.degree + 1), np.array(plan.edges) if plan.edges else self._graded(ends, 0.0)
        )
        self.functions = np.zeros((len(self.mesh.edges) - 1, plan.degree + 1, 3 if setup.moves_the_law else 1))
        payoff = Patch(position(claim.payoff.low), position(claim.payoff.high), claim.payoff.cash, claim.payoff.units)
        self.patch((payoff,))
        # The payoff keeps one sign, so its errors are relative ones, but for its ends' places and on the atom's path.
        self.handled, (low, high) = 0.0, self._places(payoff)
        span = self.finest + max((abs(place) for place in (low, high) if ends[0] < place < ends[1]), default=0)
        self.condition = span / max(min(high - low, self.finest), 1e-300)
        self.on_atom = float(np.abs(self.mesh.read(self.functions, 0.0)[:2, 0]) @ [1, span])

    def roundings(self, exponent: Exponent, dates: int) -> tuple[float, mpfr]:
        """The value's error in roundings: relative to it, and absolute.

        The same factor serves every date, so its roundings add up; and so do those of a state from cell to cell.
        """
        expiry, rate = float(self.setup.expiry), float(self.setup.rate)
        growth = max(0, expiry * (max(psi(exponent, [self.plan.domain.tilt])[0].real, 0) - rate))
        logs = np.log([self.handled, self.on_atom])
        absolute = 8 * (np.exp(logs[0] + growth) + np.exp(logs[1] - expiry * (rate + float(exponent.intensity))))
        return 2 * dates + 8 * float(exponent.activity) * expiry + 40 + 2 * self.condition, self.unit * float(absolute)

    def real(self, value: Scalar | mpq) -> Scalar:
        return lean(value)

    def noise(self, x: Scalar) -> Scalar:
        return self._noise * exp(self.plan.domain.tilt * x)

    def _graded(self, edges: Floats, place: float) -> Floats:
        """Part each cell that is wider than its distance from a break, within the limits."""
        left, right, zones = edges[:-1], edges[1:], [Zone(place, place, self.finest / 2)]
        allowed = np.minimum(np.maximum(np.maximum(left - place, place - right), self.finest), self.widest)
        wide = np.flatnonzero(right - left > allowed).tolist()
        added = [x for n in wide for x in edges_within(float(left[n]), float(right[n]), zones, 0.75 * self.widest)]
        return np.union1d(edges, added) if added else edges

    def _place(self, x: Scalar) -> float:
        place = float(mpfr(x) - self.shift)
        if self.plan.edges:  # those were rounded on their own
            nearest = float(self.mesh.edges[np.abs(self.mesh.edges - place).argmin()])
            return nearest if math.isclose(nearest, place, rel_tol=1e-14) else place
        return place

    def _places(self, patch: Patch) -> tuple[float, float]:
        return self._place(patch.low), self._place(patch.high)

    def read(self, x: Scalar, from_above: bool = False) -> list[mpfr]:
        return [self.unit * part for part in self.mesh.read(self.functions, self._place(x), from_above)[:, 0].tolist()]

    def read_change(self, x: Scalar, from_above: bool = False) -> list[mpfr]:
        rows = self.mesh.read(self.functions, self._place(x), from_above)
        return [self.unit * float(rows[0, 1] + rows[1, 2])]

    def patch(self, patches: tuple[Patch, ...]) -> None:
        edges = self.mesh.edges
        for place in (place for patch in patches for place in self._places(patch) if edges[0] < place < edges[-1]):
            if edges[index := edges.searchsorted(place)] != place:
                edges = self._graded(np.concatenate([edges[:index], [place], edges[index:]]), place)
        self.mesh, self.functions = self.mesh.split(edges, self.functions)
        for patch in patches:
            first, last = np.minimum(edges.searchsorted(self._places(patch)), len(edges) - 1).tolist()
            if first == last:
                continue
            size = self._draw(0, first, last, patch.cash, patch.units)
            self.handled = max(self.handled, size)
            if self.setup.moves_the_law:
                cash, units = self._bridge(first, last)
                self._draw(1, first, last, patch.cash_change, patch.units_change - units)
                self._draw(2, first, last, cash, units)

    def _draw(self, column: int, first: int, last: int, cash: mpfr | mpq, units: mpfr | mpq) -> float:
        """Set a function to a line between two edges, and give the size of the terms. Nothing cancels near the spot."""
        target, edges = self.functions[first:last, :, column], self.mesh.edges
        cash, units = cash / self.unit, units / self.unit
        if not units:
            target[:] = 0
            target[:, 0] = float(cash)
            return 0.0
        anchor = min(float(edges[first]), float(edges[last]), key=abs)
        slope, distances = units * gmpy2.exp(mpfr(anchor) + self.shift), edges[first + 1 : last + 1] - anchor
        target[:] = self.mesh.tables.rise[first:last] * (float(slope) * np.exp(distances))[:, None]
        target[:, 0] += float(cash + slope) + float(slope) * np.expm1(distances)
        size = abs(cash + slope) + abs(slope) * (abs(anchor) + self.finest)
        return float(size * gmpy2.exp(-self.plan.domain.tilt * (mpfr(anchor) + self.shift)))

    def _bridge(self, first: int, last: int) -> tuple[mpfr, mpfr]:
        """The line that continues the change's second function between two edges, and so adds no spike."""
        ends = []
        for index, from_above in ((first, False), (last, True)):
            if 0 < index < len(self.mesh.edges) - 1:
                place = float(self.mesh.edges[index])
                height = self.unit * float(self.mesh.read(self.functions, place, from_above)[0, 2])
                ends.append((gmpy2.exp(mpfr(place) + self.shift), height))
        if len(ends) < 2:
            return ends[0][1] if ends else mpfr(0), mpfr(0)
        units = (ends[1][1] - ends[0][1]) / (ends[1][0] - ends[0][0])
        return ends[0][1] - units * ends[0][0], units

    def tidy(self, patches: tuple[Patch, ...]) -> None:
        """Merge small cells inside a patch, and where the value will only be integrated: there its moments suffice.

        It will be read at the spot, and at each place that a patch's end has yet to pass.
        """
        left, right = self.mesh.edges[:-1], self.mesh.edges[1:]
        is_watched = (left <= 0) & (right >= 0)
        is_seam = np.zeros(len(left) - 1, bool)
        for patch in patches:
            places = self._places(patch)
            is_seam |= (places[0] < left[1:]) & (left[1:] < places[1])
            for place, end in zip(places, (float(patch.low), float(patch.high)), strict=True):
                is_watched |= (left <= max(place, end)) & (right >= min(place, end))
        is_seam |= ~is_watched[:-1] & ~is_watched[1:]
        is_seam &= left[:-1] // self.finest == right[1:] // self.finest
        self.mesh, self.functions = self.mesh.merged(
            np.delete(self.mesh.edges, 1 + is_seam.nonzero()[0]), self.functions
        )
