"""The jumps' share of the integrand's log-modulus, roughly: all that the planner of contours knows of a model."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from gmpy2 import mpc, mpfr, mpq

from hxprec._model.exponent import Exponent
from hxprec._model.families.exponent import FamilyExponent
from hxprec._model.laws import AnyExponent
from hxprec._numbers import gaussian
from hxprec._numbers.complex import I, divide, power

Rough: TypeAlias = Any  # a float, or an mpfr where float64 has too little range or precision
Rounding = Callable[[Any], Rough]


class LogModulus(ABC):
    """T Re J(z) up to a constant, for the jumps' share J of psi. ``low`` and ``high`` end the strip, or are None."""

    off_axis: Sequence[tuple[Rough, Rough]] = ()  # the poles above the real axis

    def __init__(self, exponent: AnyExponent, real: Rounding) -> None:
        below, above = exponent.reflected.edge, exponent.edge
        self.low, self.high = None if below is None else -real(below), None if above is None else real(above)

    @abstractmethod
    def on_axis(self, c: Rough) -> Rough:
        """The value at a point of the strip."""

    @abstractmethod
    def at(self, x: Rough, v: Rough) -> tuple[Rough, Rough]:
        """A bound at x + iv that has no narrow peak away from the poles, and one for all points straight above."""

    def slope(self, c: Rough, reach: Rough) -> Rough:
        """The derivative at a point that has no singularity within ``reach``."""
        step = reach / 1024
        slope = (self.on_axis(c + step) - self.on_axis(c - step)) / (2 * step)
        return slope if slope == slope else c * math.inf  # both values have overflowed


class SimplePoleModulus(LogModulus):
    """A hyperexponential model's."""

    def __init__(self, exponent: Exponent, expiry: mpq, real: Rounding) -> None:
        super().__init__(exponent, real)
        self.terms = [(real(pole), real(a * pole * expiry)) for a, pole, _ in exponent.phases]

    def on_axis(self, c: Rough) -> Rough:
        return sum([strength / (pole - c) for pole, strength in self.terms])

    def slope(self, c: Rough, reach: Rough) -> Rough:
        return sum([s / (pole - c) / (pole - c) for pole, s in self.terms])

    def at(self, x: Rough, v: Rough) -> tuple[Rough, Rough]:
        vv = v * v
        parts = [s * (pole - x) / ((pole - x) * (pole - x) + vv) for pole, s in self.terms]
        return sum(parts), sum([part for part in parts if part > 0])


class AnyPoleModulus(LogModulus):
    """That of multiple or complex poles. Its real part oscillates too fast for probes, so the modulus stands in."""

    def __init__(self, exponent: Exponent, expiry: mpq, real: Rounding) -> None:
        super().__init__(exponent, real)
        number: Rounding = gaussian.as_float if real is float else gaussian.rounded
        self.point: Callable[[Rough, Rough], Rough] = complex if real is float else mpc
        self.terms = [(number(a * expiry), number(pole), order) for a, pole, order in exponent.phases]
        self.off_axis = [(real(x), real(v)) for x, v in exponent.off_axis]

    def _value(self, z: Rough) -> Rough:
        return sum([a * power(divide(pole, pole - z), order) for a, pole, order in self.terms])

    def on_axis(self, c: Rough) -> Rough:
        return self._value(c).real

    def slope(self, c: Rough, reach: Rough) -> Rough:
        return sum([divide(a * m * power(divide(pole, pole - c), m), pole - c) for a, pole, m in self.terms]).real

    def at(self, x: Rough, v: Rough) -> tuple[Rough, Rough]:
        nearest = [abs(pole - self.point(x, max(v, pole.imag))) for _, pole, _ in self.terms]
        ceiling = sum(abs(a) * (abs(pole) / d) ** m for (a, pole, m), d in zip(self.terms, nearest, strict=True))
        return abs(self._value(self.point(x, v))), ceiling


class FamilyModulus(LogModulus):
    """A ``Process``'s, in mpfr. Its singularities are real, and it falls as a point moves up."""

    def __init__(self, exponent: FamilyExponent, expiry: mpq) -> None:
        super().__init__(exponent, mpfr)
        self.exponent, self.expiry = exponent, expiry
        self.intensity = exponent.intensity() if exponent.index < 0 else None

    def on_axis(self, c: Rough) -> Rough:
        return self.expiry * (self.exponent.jumps(c) + (self.intensity or 0))

    def at(self, x: Rough, v: Rough) -> tuple[Rough, Rough]:
        jumps = self.exponent.jumps(x + v * I)
        # Finitely many jumps of nearly one size make the real part oscillate, as a pole of high order does.
        level = self.expiry * (jumps.real if self.intensity is None else abs(jumps + self.intensity))
        return level, level


def modulus_of(exponent: AnyExponent, expiry: mpq, real: Rounding) -> LogModulus:
    if isinstance(exponent, FamilyExponent):
        return FamilyModulus(exponent, expiry)
    return (SimplePoleModulus if exponent.is_plain else AnyPoleModulus)(exponent, expiry, real)
