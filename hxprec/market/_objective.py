"""The errors in vol as a least-squares problem, and one descent on it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hxprec._numbers import work
from hxprec._numbers.arrays import Floats, Positions
from hxprec.fast._gradient import Smiles
from hxprec.market._parameters import ParameterSpace, Point

_UNPRICED = 1e3  # the residuals where float64 cannot price: the solver then takes a shorter step


@dataclass(frozen=True)
class Outcome:
    vector: Floats
    error: float  # the weighted root mean square
    has_settled: bool


class Objective:
    """The weighted errors of quotes that are sorted by expiry. ``levels`` are log(strike / forward)."""

    def __init__(
        self, space: ParameterSpace, expiries: Positions, levels: Floats, vols: Floats, weights: Floats
    ) -> None:
        self.space, self.expiries, self.levels, self.vols = space, expiries, levels, vols
        self._smiles = Smiles(space.times, expiries, levels)
        self._scale = weights / np.linalg.norm(weights)
        self._splits = np.flatnonzero(np.diff(expiries)) + 1
        self._last: tuple[bytes | None, tuple[Floats, Floats] | None] = None, None

    def by_expiry(self, values: Floats | Positions) -> list[Floats]:
        return np.split(np.asarray(values, float), self._splits)

    def thinned(self, most: int) -> Objective:
        """Nearly the same problem, on at most so many quotes an expiry."""
        counts = np.bincount(self.expiries)
        if counts.max() <= most:
            return self
        spread = [np.linspace(0, count - 1, min(count, most)).round().astype(np.intp) for count in counts]
        rows = np.concatenate([first + each for first, each in zip([0, *self._splits], spread, strict=True)])
        weights = (self._scale * np.sqrt(np.maximum(counts / most, 1))[self.expiries])[rows]
        return Objective(self.space, self.expiries[rows], self.levels[rows], self.vols[rows], weights)

    def linearised(self, vector: Floats) -> tuple[Floats, Floats] | None:
        """Residuals and their Jacobian, or None where float64 cannot price."""
        if self._last[0] != vector.tobytes():
            self._last = vector.tobytes(), self._linearised(self.space.point(vector))
        return self._last[1]

    def error(self, point: Point) -> float:
        found = self._linearised(point)
        return np.inf if found is None else float(np.linalg.norm(found[0]))

    def _linearised(self, point: Point) -> tuple[Floats, Floats] | None:
        work.tick()
        vols = self._smiles.vols(point.poles, self.space.averages(point))
        if vols is None:
            return None
        rows = np.column_stack([self.space.slopes(point, vols), vols.values - self.vols]) * self._scale[:, None]
        expiries = self.expiries
        if len(self.space.ends) > 1:
            # An expiry's quotes span few directions. Rotating them into so many rows changes no sum of squares, and
            # leaves the solver a matrix whose size does not grow with the number of quotes.
            triangles = [np.linalg.qr(part, mode="r") for part in np.split(rows, self._splits)]
            rows, expiries = np.vstack(triangles), np.repeat(np.arange(len(triangles)), list(map(len, triangles)))
        return rows[:, -1], self.space.jacobian(rows[:, :-1], expiries)

    def descend(self, vector: Floats, steps: int, tolerance: float) -> Outcome | None:
        """None if the start cannot be priced. ``tolerance`` is the relative gain at which it stops."""
        from scipy.optimize import least_squares

        first = self.linearised(vector)
        if first is None:
            return None
        if not (first[0] @ first[1]).any():
            return Outcome(vector, float(np.linalg.norm(first[0])), True)

        def residuals(x: Floats) -> Floats:
            found = self.linearised(x)
            return np.full_like(first[0], _UNPRICED) if found is None else found[0]

        def jacobian(x: Floats) -> Floats:
            return (self.linearised(x) or first)[1]

        bounds = self.space.lower, self.space.upper
        units = self.space.units(float(np.mean(self.vols**2)))
        with np.errstate(all="ignore"):
            result = least_squares(
                residuals,
                vector,
                jacobian,
                bounds,
                x_scale=units,
                ftol=tolerance,
                xtol=1e-11,
                gtol=None,
                max_nfev=steps,
            )
        return Outcome(result.x, float(np.linalg.norm(result.fun)), result.status > 0)
