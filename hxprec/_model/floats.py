"""Any exponent in float64, with the sizes that bound its rounding. This loads numpy."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from gmpy2 import mpq
from numpy.typing import ArrayLike, NDArray

from hxprec._model.exponent import Exponent
from hxprec._model.families.exponent import FamilyExponent
from hxprec._model.laws import AnyExponent
from hxprec._model.model import has_finite_mean
from hxprec._model.reach import is_free
from hxprec._numbers.arrays import Complexes, Floats, Precision, rounded_to
from hxprec._numbers.gaussian import Exact, as_float, parts
from hxprec._numbers.precision import working

EPSILON = 2.0**-53
_FAMILY_ULPS = 64  # the error of a family's closed form, which takes logarithms and powers


class FloatExponent(ABC):
    """psi(z) = mean z + curvature(z) = square z^2 + drift z + the jumps' share.

    Sizes bound rounding errors, in units of EPSILON.
    """

    square: float
    drift: float
    mean: float
    intensity: float  # of all jumps, or 0 if that is infinite
    low: float  # the ends of the strip, or infinities
    high: float
    carry: float  # psi(1), or NaN if E exp(X) is infinite
    growth: int  # the power of z that psi grows like
    has_jumps: bool
    is_held: bool  # whether every parameter lies in float64's range
    off_axis: Sequence[tuple[float, float]] = ()  # the poles above the real axis

    def can_pass(self, direction: int) -> bool:
        """Whether X_T can lie on that side of drift * T."""
        return bool(self.square or np.isfinite(self.high if direction > 0 else self.low))

    @abstractmethod
    def __call__(self, z: NDArray[Any]) -> NDArray[Any]:
        """psi(z), in a form that suits large z too."""

    @abstractmethod
    def jumps(self, z: NDArray[Any]) -> NDArray[Any]:
        """The jumps' share of it."""

    @abstractmethod
    def curvature(self, c: Floats) -> Floats:
        """psi(c) - mean c in the strip."""

    @abstractmethod
    def sized(self, z: NDArray[Any]) -> tuple[NDArray[Any], Floats]:
        """psi(z), and the size of its terms."""

    @abstractmethod
    def log_modulus(self, z: NDArray[Any]) -> tuple[Floats, Floats]:
        """Bounds on Re(jumps + intensity): one without narrow peaks, and one for all that lies above the first row."""


def _phases_in(real: Precision, exponent: Exponent) -> list[tuple[Any, Any, int]]:
    def number(value: Exact) -> Any:
        x, y = parts(value)
        return rounded_to(real, x) + 1j * rounded_to(real, y)

    return [(number(intensity), number(pole), order) for intensity, pole, order in exponent.phases]


class Poles(FloatExponent):
    """A hyperexponential model's. Its curvature is z^2 (square + inverses @ flux), in which no small jumps cancel."""

    def __init__(self, exponent: Exponent) -> None:
        self.exponent, self._phases = exponent, _phases_in(np.float64, exponent)
        self.square, self.drift = float(exponent.variance / 2), float(exponent.drift)
        self.mean, self.intensity = float(exponent.mean), float(exponent.intensity)
        self.low, self.high = strip(exponent)
        self.carry = float(exponent(mpq(1))) if has_finite_mean(exponent) else np.nan
        # With w = pole / (pole - z), w^m - 1 - m z / pole = (z / pole)^2 times the sum of (m + 1 - k) w^k up to k = m.
        columns = [(a, pole, m, k) for a, pole, m in exponent.phases for k in range(1, m + 1)]
        self.poles = np.array([as_float(pole) for _, pole, _, _ in columns])
        self.powers = np.array([k for _, _, _, k in columns])
        self.flux = np.array([as_float(a * (m + 1 - k) / pole) for a, pole, m, k in columns])
        self.strengths = np.array([as_float(a * pole) if k == m else 0.0 for a, pole, m, k in columns])
        self.off_axis = [(float(x), float(v)) for x, v in exponent.off_axis]
        self.has_jumps, self.growth = bool(columns), exponent.growth
        self.is_held = bool((self.square or not exponent.sigma) and self.flux.all() and np.isfinite(self.flux).all())

    def __call__(self, z: NDArray[Any]) -> NDArray[Any]:
        return z * (self.square * z + self.drift) + self.jumps(z)

    def jumps(self, z: NDArray[Any]) -> NDArray[Any]:
        """To the precision of z, which may be long double."""
        total = np.zeros_like(z)
        for intensity, pole, order in self._phases if z.dtype == complex else _phases_in(np.longdouble, self.exponent):
            ratio = z / (pole - z)
            total += intensity * (ratio if order == 1 else (1 + ratio) ** order - 1)
        return total

    def inverses(self, z: NDArray[Any]) -> NDArray[Any]:
        """w^k / pole, along a new last axis: for a simple pole, 1 / (pole - z)."""
        result: NDArray[Any] = 1 / (self.poles - z[..., None])
        return result

    def uncertainty(self, nearness: Floats) -> Floats:
        """The rounding error of ``inverses``, from their moduli: a pole is rounded too."""
        return nearness * (1 + nearness * np.abs(self.poles))

    def curvature(self, c: Floats) -> Floats:
        result: Floats = c * c * (self.square + (self.inverses(c) @ self.flux).real)
        return result

    def sized(self, z: NDArray[Any]) -> tuple[NDArray[Any], Floats]:
        inverses, radius = self.inverses(z), np.abs(z)
        bend = self.square + self.uncertainty(np.abs(inverses)) @ np.abs(self.flux)
        return z * (self.mean + z * (self.square + inverses @ self.flux)), radius * (abs(self.mean) + radius * bend)

    def sized_jumps(self, z: NDArray[Any]) -> tuple[NDArray[Any], Floats]:
        """The jumps' share plus their intensity, and the size of its terms."""
        inverses = self.inverses(z)
        return inverses @ self.strengths, self.uncertainty(np.abs(inverses)) @ np.abs(self.strengths)

    def log_modulus(self, z: NDArray[Any]) -> tuple[Floats, Floats]:
        terms = self.inverses(z).real * self.strengths
        return terms.sum(axis=-1), np.maximum(terms[0], 0).sum(axis=-1)


class AnyPoles(Poles):
    """That of a model with signed, multiple or complex phases. Sizes add moduli, so they show what cancels."""

    def inverses(self, z: NDArray[Any]) -> NDArray[Any]:
        result: NDArray[Any] = (self.poles / (self.poles - z[..., None])) ** self.powers / self.poles
        return result

    def uncertainty(self, nearness: Floats) -> Floats:
        ratios = (nearness * np.abs(self.poles)) ** (1 / self.powers)
        result: Floats = nearness * (2 + self.powers * (2 + ratios))
        return result

    def log_modulus(self, z: NDArray[Any]) -> tuple[Floats, Floats]:
        above = z[0][:, None]
        nearest = np.abs(self.poles - (above.real + 1j * np.maximum(above.imag, self.poles.imag)))
        ceiling = (np.abs(self.poles) / nearest) ** self.powers @ np.abs(self.strengths / self.poles)
        return np.abs(self.inverses(z) @ self.strengths), ceiling


class FloatFamily(FloatExponent):
    """A ``Process``'s."""

    def __init__(self, exponent: FamilyExponent) -> None:
        self.exponent, self.arrays = exponent, exponent.arrays
        self.square, self.drift, self.mean = self.arrays.square, self.arrays.drift, self.arrays.mean
        self.low, self.high = strip(exponent)
        with working(64):
            self.intensity = float(exponent.intensity()) if exponent.index < 0 else 0.0
        self.carry, self.has_jumps, self.growth = float(exponent.carry), True, exponent.growth
        self.is_held = all(1e-30 < abs(number) < 1e30 for number in exponent.numbers if number)

    def __call__(self, z: NDArray[Any]) -> NDArray[Any]:
        return self.arrays(z)

    def jumps(self, z: NDArray[Any]) -> NDArray[Any]:
        return self.arrays.jumps(z)

    def can_pass(self, direction: int) -> bool:
        return is_free(self.exponent.facing(direction))

    def curvature(self, c: Floats) -> Floats:
        return self.arrays.curvature(c).real

    def sized(self, z: NDArray[Any]) -> tuple[NDArray[Any], Floats]:
        psi, size = self.arrays.sized(z)
        return psi, _FAMILY_ULPS * size

    def log_modulus(self, z: NDArray[Any]) -> tuple[Floats, Floats]:
        jumps = self.arrays.jumps(z)
        level = np.abs(jumps + self.intensity) if self.intensity else jumps.real
        return level, level[0]


@lru_cache(maxsize=64)
def in_floats(exponent: AnyExponent) -> FloatExponent:
    if isinstance(exponent, FamilyExponent):
        return FloatFamily(exponent)
    return Poles(exponent) if exponent.is_plain else AnyPoles(exponent)


def psi(exponent: AnyExponent, points: ArrayLike) -> Complexes:
    """The exponent at each point."""
    return in_floats(exponent)(np.asarray(points, np.complex128))


def strip(exponent: AnyExponent) -> tuple[float, float]:
    """The open interval of Re z in which E exp(z X) is finite."""
    if isinstance(exponent, FamilyExponent):
        with working(64):
            low, high = exponent.strip()
        return float(low), float(high)
    return -float(exponent.reflected.edge or math.inf), float(exponent.edge or math.inf)
