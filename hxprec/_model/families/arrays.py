"""A family's exponent on numpy arrays. Only this file of the families loads numpy and scipy."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from gmpy2 import mpq
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike, NDArray
from scipy.special import bernoulli, expm1, log1p

from hxprec._model.families.jumps import Jumps
from hxprec._numbers.arrays import Complexes
from hxprec._numbers.precision import working

__all__ = ["ArrayExponent", "box_cox", "exp", "log", "log1p", "log_gamma_difference"]


_TAYLOR_TERMS = 56  # they are used within half their radius, where each gains a bit
_SHIFT = 12  # from here on, eight terms of Stirling's series leave under 1e-18
_STIRLING_TERMS = 8


def exp(z: Complexes) -> Complexes:
    return np.exp(z)


def log(z: Complexes) -> Complexes:
    return np.log(z)


def box_cox(logarithm: Complexes, power: float) -> Complexes:
    """(x^power - 1) / power from log x, which it tends to as the power nears 0."""
    if not power:
        return logarithm
    scaled = power * logarithm.real + 1j * (power * logarithm.imag)  # by parts, so that log 0 makes no NaN
    return expm1(scaled) / power


@lru_cache(maxsize=64)
def _stirling(order: float) -> tuple[float, ...]:
    """The series in 1 / w^2 of (log Gamma(w + (1 + order) / 2) - log Gamma(w + (1 - order) / 2)) / order - log w."""
    at_half = [(2.0 ** (1 - j) - 1) * number for j, number in enumerate(bernoulli(2 * _STIRLING_TERMS))]
    terms = [0.0]
    for n in range(3, 2 * _STIRLING_TERMS + 2, 2):  # Bernoulli's polynomial n at (1 + order) / 2, over order / 2
        value = sum(math.comb(n, j) * at_half[j] * (order / 2) ** (n - j - 1) for j in range(0, n, 2))
        terms.append(-value / (n * (n - 1)))
    return tuple(terms)


def log_gamma_difference(x: Complexes, order: float) -> Complexes:
    """log(Gamma(x) / Gamma(x - order)) / order on some branch, for -1 < order < 2; for order 0, the digamma function.

    Subtracting two values of scipy's loggamma would lose |x| log |x| / order roundings.
    """

    def scaled_log1p(slope: Complexes) -> Complexes:
        if not order:
            return slope
        logarithm = log1p(order * slope)
        return logarithm.real / order + 1j * (logarithm.imag / order)

    left = x.real < 0
    right: Complexes = np.where(left, 1 + order - x, x)
    centre = right + (_SHIFT - (1 + order) / 2)
    total: Complexes = log(centre) + polyval((1 / centre) ** 2, _stirling(order))
    for n in range(_SHIFT):
        total += scaled_log1p(-1 / (right + n))
    # The reflection formula leaves sin(pi (x - order)) / sin(pi x) = cos(pi order) - sin(pi order) cot(pi x).
    cotangent = np.reciprocal(np.tan(np.pi * (x[left] - np.round(x[left].real))))
    versine = math.sin(math.pi * order / 2) * np.sinc(order / 2)
    total[left] += scaled_log1p(np.asarray(-np.pi * (versine + np.sinc(order) * cotangent), complex))
    return total


class _Part:
    """One ``Jumps``: its Taylor series near 0, and its closed forms elsewhere."""

    def __init__(self, jumps: Jumps) -> None:
        self.jumps, self.radius = jumps, float(jumps.radius)
        with working(128 + jumps.guard):
            slope, *rest = jumps.taylor(_TAYLOR_TERMS)
            self.series = [0.0, 0.0, *(float(c * jumps.radius**n) for n, c in enumerate(rest, 2))]
        self.slope = float(slope)
        # Two real points fix the constant and the slope that the closed forms leave open.
        ends = np.array([0, self.radius / 2], complex)
        with np.errstate(all="ignore"):
            self.constant = float(jumps.array_formula(ends)[0].real)
            self.bend_constant, at_end = jumps.array_bend(ends).real
        self.bend_slope = (at_end - self.bend_constant - polyval(0.5, self.series)) / (self.radius / 2)
        if jumps.index < mpq(1, 2):  # the two closed forms are one, so its slope is known to the last bit
            self.bend_slope = self.slope

    def share(self, z: Complexes) -> Complexes:
        near, values = np.abs(z) < self.radius / 2, np.empty_like(z)
        values[near] = self.slope * z[near] + polyval(z[near] / self.radius, self.series)
        values[~near] = self.jumps.array_formula(z[~near]) - self.constant
        return values

    def curvature(self, z: Complexes) -> Complexes:
        near, values = np.abs(z) < self.radius / 2, np.empty_like(z)
        values[near] = polyval(z[near] / self.radius, self.series)
        values[~near] = self.jumps.array_bend(z[~near]) - self.bend_constant - self.bend_slope * z[~near]
        return values


class ArrayExponent:
    """psi(z) = square z^2 + drift z + jumps(z) = mean z + curvature(z), in complex128.

    The first form suits large z: there the curvature's error is relative to z times each side's slope. The second suits
    small z, and an index near 1, where the drift and the jumps of a side are large and cancel. A value that float64
    cannot hold comes back infinite or NaN, without a warning.
    """

    def __init__(self, parts: Sequence[Jumps], square: float, drift: float, mean: float) -> None:
        self._parts = [_Part(part) for part in parts]
        self.square, self.drift, self.mean = square, drift, mean
        # Past this, mean z would cancel against the curvature; with a larger index, drift z cancels against the jumps.
        tame = all(part.index < mpq(1, 2) for part in parts)
        self._far = max((part.radius for part in self._parts), default=0.0) if tame else math.inf

    def jumps(self, z: ArrayLike) -> Complexes:
        points = np.asarray(z, complex)
        with np.errstate(all="ignore"):
            return sum((part.share(points) for part in self._parts), np.zeros_like(points))

    def curvature(self, z: ArrayLike) -> Complexes:
        points = np.asarray(z, complex)
        with np.errstate(all="ignore"):
            return sum((part.curvature(points) for part in self._parts), self.square * points * points)

    def sized(self, z: Complexes) -> tuple[Complexes, NDArray[np.float64]]:
        """psi(z), and the size of its terms, to which its error is relative."""
        with np.errstate(all="ignore"):
            terms = [self.mean * z, self.square * z * z, *(part.curvature(z) for part in self._parts)]
            return np.sum(terms, axis=0), np.abs(terms).sum(axis=0)

    def __call__(self, z: ArrayLike) -> Complexes:
        points = np.asarray(z, complex)
        far, values = np.abs(points) > self._far, np.empty_like(points)
        with np.errstate(all="ignore"):
            values[far] = (self.square * points[far] + self.drift) * points[far] + self.jumps(points[far])
            values[~far] = self.mean * points[~far] + self.curvature(points[~far])
        return values
