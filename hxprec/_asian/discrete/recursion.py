"""One pass over the dates of a basket, on one grid.

With the dates taken from the last, the basket's log obeys Z' = log(1 - share + share exp(Z)) + an increment (Carverhill
and Clewlow, 1990). As Černý and Kyriakou (2011) do, this steps the payoff back through that: a convolution, and then a
change of variable. The payoff is first filtered. So the grid need only resolve the law of the whole average, near the
strike, however short one step is.

Far out of the money the value is divided by c + c' exp(tilt Z), so that errors are small beside it everywhere.
"""

from __future__ import annotations

from typing import NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq

from hxprec._asian.basket import Basket
from hxprec._asian.discrete.greeks import GreekRows
from hxprec._asian.discrete.increments import Increments
from hxprec._asian.discrete.nufft import Cutoff, Modes, PeriodicGrid, Reals, Scalar, exactly
from hxprec._numbers import work

Pieces = list[tuple[float, float]]  # the tilt and log c of each c exp(tilt Z)

_LEVELS = range(8, 65)  # the tilt falls from date to date, in so many steps, each with its own table


class Undiscounted(NamedTuple):
    """An undiscounted value, and the sum of the sizes to which its errors of rounding and truncation are relative."""

    value: mpfr
    handled: mpfr


class MeanPath(NamedTuple):
    """The basket on the mean path, and at each date from the first the share in it of the later dates."""

    centre: mpfr
    shares: list[mpfr]

    @classmethod
    def of(cls, basket: Basket, slope: mpq) -> MeanPath:
        assert basket.dates is not None
        growth = gmpy2.exp(mpfr(slope * basket.setup.expiry / basket.dates))
        each, shares = mpfr(basket.each), []
        total = growth * (basket.last or each)
        for _ in range(basket.dates - (1 if basket.last else 2)):
            shares.append(total / (each + total))
            total = growth * (each + total)
        return cls(total, shares[::-1])


class Convolution(NamedTuple):
    """The convolution of the value and, for a Greek that moves the law, of its derivative."""

    factor: Modes
    weight: Modes | None

    @classmethod
    def of(cls, increments: Increments, grid: PeriodicGrid, tilt: float, cumulants: Modes, dates: int) -> Convolution:
        weight = None
        if increments.setup.moves_the_law:
            weight = increments.weight(grid, tilt + 1j * grid.frequencies, cumulants) / dates
        return cls(np.exp(cumulants / dates) * grid.filter, weight)

    def applied(self, rows: Modes) -> Modes:
        rows = rows * self.factor
        if self.weight is not None:
            rows[1] += self.weight * rows[0]
        return rows


class Recursion:
    """The tables that baskets on any dates share. ``tilt`` is 0, or has the sign of the side that pays."""

    def __init__(self, increments: Increments, grid: PeriodicGrid, is_call: bool, tilt: float) -> None:
        self.increments, self.grid, self.is_call = increments, grid, is_call
        levels = min(max(int(abs(tilt) * increments.deviation / 2), _LEVELS[0]), _LEVELS[-1])
        self.tilts = np.linspace(0, tilt, levels + 1) if tilt else np.zeros(1)
        self.moments = increments.of_average(self.tilts)
        self._cumulants: dict[float, Modes] = {}
        self._steps: dict[float, Convolution] = {}

    def _step(self, rows: Modes, tilt: float, dates: int) -> Modes:
        if tilt not in self._steps:
            if tilt not in self._cumulants:
                self._cumulants[tilt] = self.increments.cumulants(self.grid, tilt)
            self._steps[tilt] = Convolution.of(self.increments, self.grid, tilt, self._cumulants[tilt], dates)
        return self._steps[tilt].applied(rows)

    def _payoff(self, level: Scalar, tilt: float) -> Modes:
        """The modes of |exp(Z - level) - 1| exp(-tilt (Z - level)), on the side that pays."""
        grid, z = self.grid, tilt + 1j * self.grid.frequencies
        distance = grid.points[-1 if self.is_call else 0] - level
        ends = 1 - np.exp(-z * distance) * (1 + z * np.expm1(distance))
        modes: Modes = ends * np.exp(-1j * grid.frequencies * level) / (z * (z - 1) * grid.count * grid.spacing)
        return modes

    def _divided(self, parts: Reals, pieces: Pieces, places: Reals, left: float) -> tuple[Reals, Pieces, float]:
        """The sum of some parts, each times its piece at the places, over the sum of new pieces at the grid's points.

        Those follow, and about the mean of their sum. ``left`` is the share of the dates that are still to come.
        """
        points, zero = self.grid.points, -self.grid.first
        powers = np.array([c + tilt * places for tilt, c in pieces])
        top = powers.max(axis=0)
        values = (parts * np.exp(powers - top)[:, None]).sum(axis=0)
        if len(self.tilts) == 1:
            return values * np.exp(top), [(0.0, 0.0)], 1.0
        sizes = np.abs(values).astype(float)
        sizes = (sizes / sizes.max(axis=1, keepdims=True, initial=1e-300)).max(axis=0)
        is_known = sizes > 4 * self.grid.unit  # the rest is noise, which a lower tilt would raise above the value
        logs = np.where(is_known, np.log(sizes * float(np.abs(values[0]).max())) + top.astype(float), -np.inf)
        above, below = slice(zero, None), slice(zero + 1)
        paying, other = (above, below) if self.is_call else (below, above)
        heights = (logs[paying] - self.tilts[1:, None] * points[paying].astype(float)).max(axis=1)
        means = heights + left * self.moments[1:]
        best = int(np.argmin(means))
        tilt, height, flat = float(self.tilts[best + 1]), float(heights[best]), float(logs[other].max())
        pieces = [(tilt, c) for tilt, c in ((tilt, height), (0.0, flat)) if c > -np.inf]
        if not pieces:
            raise FloatingPointError
        values *= np.exp(np.where(is_known, top - np.logaddexp(flat, height + tilt * points), -np.inf))
        return values, pieces, 2 * float(np.exp(flat) + np.exp(means[best]))

    def run(self, basket: Basket, quantity: GreekRows, cutoff: Cutoff | None = None) -> Undiscounted:
        """The option on a basket, or the part of it below a cutoff."""
        assert basket.dates is not None
        grid, dates, path = self.grid, basket.dates, MeanPath.of(basket, self.increments.slope)
        self._steps = {}
        level, period = grid.number(gmpy2.log(basket.strike / path.centre)), float(grid.count * grid.spacing)
        tilt = float(self.tilts[-1]) or -1 / period  # the payoff's modes have a pole at a tilt of 0
        z: Modes = tilt + 1j * grid.frequencies
        rows: Modes = quantity.first(grid, z) * self._payoff(level, tilt)
        if cutoff:
            rows = rows - rows * cutoff.above(z)
        # Sizes are in units of strike * exp(unit), which is about the value: that may be out of float64's range.
        moment = float(self.moments[-1])
        unit, pieces = moment - tilt * exactly(level), [(tilt, -moment)]
        handled = float(np.sqrt(2 * (np.abs(rows[-1]) ** 2).sum()))
        for done, share in enumerate(path.shares, 1):
            work.tick()
            places = grid.blended(share)
            read = grid.read(np.array([self._step(rows, tilt, dates) for tilt, _ in pieces]), places)
            if pieces == [(0.0, 0.0)]:
                values, mean = read[0], 1.0
            else:
                values, pieces, mean = self._divided(read, pieces, places, 1 - done / dates)
            handled += mean * float(np.abs(values[-1]).max())
            rows = grid.modes(values)
        total = grid.real(0)
        for tilt, c in pieces:
            z = tilt + 1j * grid.frequencies
            last = quantity.last(grid, z, self._step(rows, tilt, dates), self.increments)
            total += grid.at_zero(last) * np.exp(grid.real(c))
            handled += float(np.abs(last).sum() * np.exp(c))
        scale = basket.strike * gmpy2.exp(unit)
        handled *= 1 + abs(moment) / 8  # large exponents are rounded too
        if not np.isfinite(total + handled):
            return Undiscounted(mpfr(0), gmpy2.inf())
        return Undiscounted(exactly(total) * scale, handled * scale)
