"""Functions on a periodic grid, which can be convolved and then read between its points.

Reading is a nonuniform FFT with a Gaussian kernel (Dutt and Rokhlin, 1993), whose weights are powers of one
exponential (Greengard and Lee, 2004). It all runs in float64 or in the machine's long double.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq
from numpy.typing import NDArray
from scipy.fft import irfft, next_fast_len, rfft
from scipy.special import erfc

from hxprec._numbers.arrays import Precision, epsilon, rounded_to

Scalar: TypeAlias = np.floating[Any]
Reals: TypeAlias = NDArray[Scalar]
Modes: TypeAlias = NDArray[np.complexfloating[Any, Any]]

FEWEST_POINTS = 192  # the filter's ripples reach about 80 points
PASSED = 0.65  # the share of the modes that the filter lets through; the rest is room for it to fall smoothly


def exactly(value: Scalar) -> mpfr:
    return mpfr(mpq(*value.as_integer_ratio()))


def points_for(period: float, frequency: float) -> int:
    return int(next_fast_len(max(FEWEST_POINTS, math.ceil(min(period * frequency / math.pi, 1e12))), real=True))


class Cutoff(NamedTuple):
    """A split of the frequencies that is even at half of ``frequency``, and within exp(-loss) at 0 and at all of it."""

    frequency: float
    loss: float

    @property
    def radius(self) -> float:
        """How far from a kink the part above the cutoff reaches: the transform of its slope is Gaussian."""
        return 4 * self.loss / self.frequency

    def above(self, z: Modes) -> Modes:
        """The share of the mode exp(z x) that lies above."""
        scaled, root = z.astype(complex) * (-2j / self.frequency), math.sqrt(self.loss)
        shares: Modes = (erfc(root * (1 - scaled)) + erfc(root * (1 + scaled))) / 2
        return shares


class PeriodicGrid:
    """Points from about ``low`` to ``high``, 0 among them, that hold a ``frequency`` to within exp(-loss)."""

    def __init__(self, low: float, high: float, frequency: float, loss: float, real: Precision) -> None:
        self.real, self.count = real, points_for(high - low, frequency)
        self.unit = epsilon(real) + math.exp(-loss)  # the relative error of one operation
        self.spacing = real((high - low) / self.count)
        self.first = math.floor(low / self.spacing)
        self.points: Reals = self._range(self.first, self.first + self.count) * self.spacing
        self._above, self._falling = np.maximum(self.points, 0), np.expm1(-np.abs(self.points))
        turns = self._range(0, (self.count + 1) // 2) / self.count
        angles = 2 * self.number(gmpy2.const_pi()) * turns
        self.frequencies: Reals = angles / self.spacing
        # A smooth filter keeps the ripples of a kink, and of the jump where the grid wraps round, near their source.
        fall = erfc((PASSED - 2 * turns.astype(float)) * math.sqrt(loss) / (1 - PASSED)) / 2
        self.filter: Reals = 1 - fall.astype(real)
        # On twice the points, a Gaussian of variance v aliases the last mode passed by exp(-2 pi^2 v (1 - PASSED / 2)).
        self._variance = variance = real(loss / (2 * math.pi**2 * (1 - PASSED / 2)))
        self._reach = math.ceil(math.sqrt(2 * variance * loss))
        self._sharpening = np.exp(variance / 8 * angles**2) / np.sqrt(2 * self.number(gmpy2.const_pi()) * variance)
        self._taps = np.exp(-(self._range(0, self._reach + 1) ** 2) / (2 * variance))

    def _range(self, start: int, stop: int) -> Reals:
        return np.arange(start, stop).astype(self.real)

    def number(self, value: mpfr | mpq) -> Scalar:
        return rounded_to(self.real, value)

    def numbers(self, values: Sequence[mpfr]) -> Reals:
        leading = [float(value) for value in values]
        return np.array(leading, self.real) + [float(value - x) for value, x in zip(values, leading, strict=True)]

    def blended(self, share: mpfr) -> Reals:
        """log(1 - share + share exp(z)) at the points."""
        shares = np.empty_like(self.points)
        shares[: -self.first], shares[-self.first :] = self.number(share), self.number(1 - share)
        places: Reals = np.maximum(self._above + np.log1p(shares * self._falling), self.points - self._above)
        return places

    def modes(self, values: Reals) -> Modes:
        """The Fourier coefficients of each row."""
        rolled = np.concatenate((values[..., -self.first :], values[..., : -self.first]), axis=-1)
        modes: Modes = rfft(rolled, norm="forward")[..., : len(self.frequencies)]
        return modes

    def at_zero(self, modes: Modes) -> Scalar:
        value: Scalar = 2 * modes.real.sum() - modes[0].real
        return value

    def read(self, modes: Modes, places: Reals) -> Reals:
        """Each row's function at places within the grid."""
        fine = irfft(modes * self._sharpening, 2 * self.count, norm="forward")
        margin = self._reach + 2
        fine = np.concatenate(
            (fine[..., 2 * self.first - margin :], fine[..., : 2 * (self.first + self.count) + margin]), axis=-1
        )
        cells = places * (2 / self.spacing)
        nearest = np.rint(cells)
        offsets, index = cells - nearest, nearest.astype(np.intp) + (2 - 2 * self.first)
        rising = np.exp(offsets / self._variance)
        values = np.zeros((*modes.shape[:-1], len(places)), self.real)
        for row, total in zip(fine.reshape(-1, fine.shape[-1]), values.reshape(-1, len(places)), strict=True):
            for side, ratio in ((1, rising), (-1, 1 / rising)):
                wing = np.zeros_like(total)
                for tap in range(self._reach, 0, -1):  # by Horner's rule
                    wing += self._taps[tap] * row[self._reach + side * tap :].take(index)
                    wing *= ratio
                total += wing
            total += row[self._reach :].take(index)
        return values * np.exp(offsets * offsets / (-2 * self._variance))
