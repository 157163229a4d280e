"""A model, and the weights asked of it, in float64."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from hxprec._european.integral import Weight
from hxprec._model.exponent import Exponent
from hxprec._model.families.exponent import FamilyExponent
from hxprec._model.floats import strip
from hxprec._model.laws import AnyExponent
from hxprec._model.model import has_finite_mean
from hxprec._model.reach import is_free
from hxprec._numbers.arrays import Floats
from hxprec._numbers.gaussian import as_float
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
    def curvature(self, c: Floats) -> Floats:
        """psi(c) - mean c in the strip."""

    @abstractmethod
    def sized(self, z: NDArray[Any]) -> tuple[NDArray[Any], Floats]:
        """psi(z), and the size of its terms."""

    @abstractmethod
    def log_modulus(self, z: NDArray[Any]) -> tuple[Floats, Floats]:
        """Bounds on Re(jumps + intensity): one without narrow peaks, and one for all that lies above the first row."""


class Poles(FloatExponent):
    """A hyperexponential model's. Its curvature is z^2 (square + inverses @ flux), in which no small jumps cancel."""

    def __init__(self, exponent: Exponent) -> None:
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

    def jumps(self, z: NDArray[Any]) -> tuple[NDArray[Any], Floats]:
        """The jumps' share plus their intensity, and the size of its terms."""
        inverses = self.inverses(z)
        return inverses @ self.strengths, self.uncertainty(np.abs(inverses)) @ np.abs(self.strengths)

    def log_modulus(self, z: NDArray[Any]) -> tuple[Floats, Floats]:
        parts = self.inverses(z).real * self.strengths
        return parts.sum(axis=-1), np.maximum(parts[0], 0).sum(axis=-1)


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


class Family(FloatExponent):
    """A ``Process``'s."""

    def __init__(self, exponent: FamilyExponent) -> None:
        self.exponent, self.arrays = exponent, exponent.arrays
        self.square, self.drift, self.mean = self.arrays.square, self.arrays.drift, self.arrays.mean
        self.low, self.high = strip(exponent)
        with working(64):
            self.intensity = float(exponent.intensity()) if exponent.index < 0 else 0.0
        self.carry, self.has_jumps, self.growth = float(exponent.carry), True, exponent.growth
        self.is_held = all(1e-30 < abs(number) < 1e30 for number in exponent.numbers if number)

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
        return Family(exponent)
    return Poles(exponent) if exponent.is_plain else AnyPoles(exponent)


@dataclass(frozen=True)
class Request:
    """Weights with float coefficients, sharing the poles 0 or 0 and 1; ``right`` is the side of them that is meant."""

    process: FloatExponent
    rate: float
    weights: tuple[Weight, ...]
    right: bool
    floor: float  # the log of an undiscounted value per unit of strike that needs no relative accuracy
    last: tuple[FloatExponent, float] | None = None  # the exponent and rate for theta, if they are not the above

    def at(self, z: Any, psi: Any, without: int | None = None) -> list[Any]:
        """Each weight's value; with ``without`` a pole, its residue there."""
        bottom = 1.0
        for pole in self.weights[0].poles:
            bottom = bottom if pole == without else bottom * (z - pole)
        rate = self.rate
        if self.last is not None:
            psi, rate = self.last[0].sized(np.asarray(z))[0], self.last[1]
            psi = psi if without is None else psi.real
        return [weight.top(z) / bottom * (rate - psi if weight.thetas else 1) for weight in self.weights]
