"""The increments of a basket's walk, less their mean: their exponent, and the bounds that follow from it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from gmpy2 import mpq

from hxprec._asian.basket import Basket
from hxprec._asian.discrete.nufft import Modes, PeriodicGrid, exactly
from hxprec._model.exponent import Exponent
from hxprec._model.floats import in_floats, strip
from hxprec._numbers import work
from hxprec._numbers.arrays import Complexes, Floats
from hxprec._numbers.complex import I
from hxprec._numbers.precision import log_size, working

_LADDER: Floats = 1.25 ** np.arange(-12.0, 30)  # tilts and frequencies, in units of one over the walk's deviation
_SHARES = np.array([0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.78, 0.85])  # of the strip, for a tilt
_OUTER_SHARES = np.array([0.9, 0.94, 0.97, 0.99])  # and for the tail that is left beyond one
_TIMES = (np.arange(6) + 0.5) / 6


class Increments:
    """Y_t - slope * t, whose exponent over the whole time is ``cumulant``. The slope is the mean, or the drift."""

    def __init__(self, basket: Basket, on_drift: bool = False) -> None:
        setup = self.setup = basket.setup
        self.base, self.direction, self.time = int(basket.is_dual), basket.direction, float(setup.expiry)
        low, high = strip(setup.exponent)
        self.edges = {self.direction: high - self.base, -self.direction: self.base - low}
        exponent, nudge = setup.exponent, 1e-6 * min(1, *self.edges.values())
        # The drift goes exactly, for it may be far larger than the deviation. What the jumps add to the mean is rough.
        self._jumps: Callable[[Complexes], Complexes]
        if isinstance(exponent, Exponent):
            drift, self._jumps = exponent.drift, in_floats(exponent).jumps
        elif on_drift:
            drift, self._jumps = mpq(exponent.drift()), in_floats(exponent).jumps
        else:  # a family's drift and jumps may be large, and cancel
            drift = mpq(exponent.mean())
            self._jumps = replace(exponent, sigma=mpq(0)).arrays.curvature
        self._at_base, near_base = self._jumps(self.base + np.array([0, nudge * 1j]))
        self._left = 0.0 if on_drift else float(near_base.imag / nudge)
        if not math.isfinite(self._left):
            raise OverflowError
        self.slope = self.direction * (drift + self.base * exponent.variance + mpq(self._left))
        self._square = float(exponent.variance / 2)
        self.deviation = float(np.sqrt(-2 * self.cumulant(np.array([100j * nudge]))[0].real)) / (100 * nudge)
        if not 1e-100 < self.deviation < 1e6:
            raise OverflowError
        # A rough geometric average stands in for the basket in choosing tilts and frequencies.
        self.last_share = float(
            basket.last / (basket.last + basket.each * (basket.dates - 1 if basket.dates else setup.expiry))
        )

    def cumulant(self, z: Complexes | Floats) -> Complexes:
        moved: Complexes = self.direction * np.asarray(z, complex)
        return self.time * (
            (self._square * moved - self._left) * moved + self._jumps(self.base + moved) - self._at_base.real
        )

    def of_average(self, z: Complexes | Floats) -> Floats:
        """About log |E A^z|, for A the basket over its value on the mean path."""
        shares = self.last_share + (1 - self.last_share) * _TIMES
        levels: Floats = self.cumulant(np.multiply.outer(z, shares)).real.mean(axis=-1)
        return np.where(np.isnan(levels), np.inf, levels)

    def tilts(self, side: int, shares: Floats = _SHARES) -> Floats:
        """Rising sizes of powers on one side of 0, within the strip."""
        edge, ladder = self.edges[side], _LADDER / self.deviation
        return np.sort(np.append(ladder[ladder < 0.7 * edge], edge * shares if edge < math.inf else []))

    def reach(self, side: int, tilt: float, loss: float) -> float:
        """How far the walk goes, but for paths that count exp(-loss) under this tilt or none (Doob and Chernoff)."""
        powers = self.tilts(side, np.append(_SHARES, _OUTER_SHARES))
        rates = powers - max(0.0, side * tilt)
        with np.errstate(all="ignore"):
            reaches = (loss + np.maximum(0, self.cumulant(side * powers).real)) / rates
        return float(np.min(reaches, where=(rates > 0) & (reaches > 0), initial=np.inf))

    def bandwidth(self, tilt: float, loss: float) -> float:
        """The frequency past which the modes of the basket's tilted law are under exp(-loss), or infinity."""
        frequencies = np.append(_LADDER, _LADDER[-1] * 1.25 ** np.arange(1, 30)) / self.deviation
        falls = self.of_average(tilt + 1j * frequencies) - self.of_average(np.array([tilt]))
        last = np.flatnonzero(falls > -loss).max(initial=0)
        if last + 1 == len(frequencies):
            return math.inf
        return float(frequencies[last] * min(1.25, math.sqrt(loss / max(-falls[last], 1e-9))))

    def cumulants(self, grid: PeriodicGrid, tilt: float) -> Modes:
        """``cumulant`` at the grid's tilted modes, to its precision."""
        if grid.real is np.float64:
            return self.cumulant(tilt + 1j * grid.frequencies)
        exponent, stride = self.setup.exponent, exactly(grid.frequencies[1])
        if isinstance(exponent, Exponent):
            moved = self.direction * (tilt + 1j * grid.frequencies)
            total: Modes = (grid.number(exponent.variance / 2) * moved - self._left) * moved
            total += in_floats(exponent.tilted() if self.base else exponent).jumps(moved)
            return total * grid.number(self.setup.expiry)
        with working(96 + int(1.45 * max(0, log_size(self.slope * self.setup.expiry * stride * grid.count)))):
            at_base, values = exponent(mpq(self.base)), []
            for n in range(self.long_modes(len(grid.frequencies))):
                work.tick()
                z = tilt + n * stride * I
                values.append(self.setup.expiry * (exponent(self.base + self.direction * z) - at_base - self.slope * z))
            first = grid.numbers([v.real for v in values]) + 1j * grid.numbers([v.imag for v in values])
        return np.append(first, self.cumulant(tilt + 1j * grid.frequencies[len(first) :].astype(float)))

    def long_modes(self, count: int) -> int:
        """How many of a family's modes need more than float64. A price's fall like 1 / n^2, so the rest are slight."""
        return min(count, 2000) if self.setup.quantity == "price" else count

    def weight(self, grid: PeriodicGrid, z: Modes, cumulants: Modes) -> Modes:
        """The factor that theta, vega or rho gives the value exp(z Y) at the expiry, for fixed amounts."""
        setup, power = self.setup, self.base + self.direction * z
        constant, linear, square, of_psi = map(grid.number, setup.weight())
        divisor = sum(grid.number(c) * power**n for n, c in enumerate(setup.divisor()))
        total: Any = constant + (linear + square * power / divisor) * power
        if of_psi:
            at_base = grid.number(setup.growth() if self.base else mpq(0))
            total += of_psi * (at_base + grid.number(self.slope) * z + cumulants / grid.number(setup.expiry))
        return total
