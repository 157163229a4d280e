"""What every family's jumps provide, and how their share of psi is evaluated without cancellation."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._numbers.precision import working
from hxprec._numbers.special import Point, magnitude, precision

if TYPE_CHECKING:
    from hxprec._numbers.arrays import Complexes

_TAYLOR_TERMS = 12  # used where each gains a tenth of the precision; two are spare, as the first may vanish


class Jumps(ABC):
    """Some of a process's jumps, as their share J(z) of psi, with J(0) = 0.

    J has no real linear term at infinity. So for finite variation it is the integral of exp(z x) - 1 against the Lévy
    density. It is analytic in the plane, less the real axis outside the strip. A subclass is a frozen dataclass of
    rationals, and describes its upward jumps; the downward ones are those of ``reflected``.
    """

    @property
    @abstractmethod
    def reflected(self) -> Jumps:
        """The same jumps with the opposite sign."""

    @property
    @abstractmethod
    def index(self) -> mpq:
        """The Y for which the density of small jumps is about |x|^(-1 - Y). From 1 on the variation is infinite."""

    @abstractmethod
    def headroom(self, z: mpq) -> mpfr:
        """The strip's upper edge less z, to the working precision; infinite if there is no edge."""

    @abstractmethod
    def formula(self, z: Point) -> Point:
        """J(z) plus a constant, in closed form."""

    @abstractmethod
    def taylor(self, count: int) -> list[mpfr]:
        """J's coefficients of z, ..., z^count: the cumulants over their factorials."""

    @abstractmethod
    def array_formula(self, z: Complexes) -> Complexes:
        """J(z) plus a constant, in float64."""

    def array_bend(self, z: Complexes) -> Complexes:
        """The same; from an index of 1/2 on, plus any multiple of z that keeps it finite as the index nears 1."""
        return self.array_formula(z)

    def up_formula(self, z: mpq) -> mpfr:
        """The upward jumps' own share of J below the edge, plus a constant and, for infinite variation, any slope."""
        return self.formula(z)

    def intensity(self) -> mpfr:
        """The total rate of jumps."""
        return gmpy2.inf()

    @property
    def log_decay(self) -> mpq:
        """For index 0, the k for which J falls like -k log |z|."""
        return mpq(0)

    @property
    def rises(self) -> bool:
        """Whether any jump goes up."""
        return bool(gmpy2.is_finite(self.headroom(mpq(0))))

    def is_defined(self, z: mpq) -> bool:
        """Whether J has a finite real value at a real point."""
        room = min(self.headroom(z), self.reflected.headroom(-z))
        return bool(room > 0)

    @property
    def is_completely_monotone(self) -> bool:
        """Whether the density is a mixture of exponentials on each side."""
        return True

    @property
    def guard(self) -> int:
        """The bits that the parameters alone make ``formula`` and ``taylor`` lose."""
        return 0

    @cached_property
    def radius(self) -> mpfr:
        """The distance from 0 within which the Taylor coefficients fall at least geometrically."""
        with working(64):
            return min(self.headroom(mpq(0)), self.reflected.headroom(mpq(0)))

    def __call__(self, z: Point) -> Point:
        """J(z), to the working precision and a few bits more."""
        if z == 0:
            return z * mpfr(0)
        bits = precision()
        smallness = max(0, magnitude(self.radius) - magnitude(z))
        if smallness > bits / (_TAYLOR_TERMS - 2) + 2:
            with working(bits + 16):
                total = mpfr(0)
                for coefficient in reversed(_taylor(self, bits + 16 + self.guard)):
                    total = (total + coefficient) * z
                return total
        # J may be as small as z^2 beside the constant. Whole words are added, so that few constants are cached.
        bits += 32 * math.ceil((2 * smallness + self.guard + 16) / 32)
        with working(bits):
            return self.formula(z) - _constant(self, bits)


@lru_cache(maxsize=256)
def _constant(jumps: Jumps, bits: int) -> mpfr:
    with working(bits):
        return jumps.formula(mpq(0))


@lru_cache(maxsize=256)
def _taylor(jumps: Jumps, bits: int) -> tuple[mpfr, ...]:
    with working(bits):
        return tuple(jumps.taylor(_TAYLOR_TERMS))


class Upward(Jumps):
    """Jumps that only go up."""

    @cached_property
    def reflected(self) -> Jumps:
        return Downward(self)


@dataclass(frozen=True)
class Downward(Jumps):
    """The mirror image of jumps that only go up."""

    mirror: Upward

    @property
    def reflected(self) -> Jumps:
        return self.mirror

    @property
    def index(self) -> mpq:
        return self.mirror.index

    @property
    def guard(self) -> int:
        return self.mirror.guard

    @property
    def log_decay(self) -> mpq:
        return self.mirror.log_decay

    @property
    def is_completely_monotone(self) -> bool:
        return self.mirror.is_completely_monotone

    @cached_property
    def radius(self) -> mpfr:
        return self.mirror.radius

    def headroom(self, z: mpq) -> mpfr:
        return gmpy2.inf()

    def formula(self, z: Point) -> Point:
        return self.mirror.formula(-z)

    def taylor(self, count: int) -> list[mpfr]:
        return [-c if n % 2 else c for n, c in enumerate(self.mirror.taylor(count), 1)]

    def array_formula(self, z: Complexes) -> Complexes:
        return self.mirror.array_formula(-z)

    def array_bend(self, z: Complexes) -> Complexes:
        return self.mirror.array_bend(-z)

    def intensity(self) -> mpfr:
        return self.mirror.intensity()

    def is_defined(self, z: mpq) -> bool:
        return self.mirror.is_defined(-z)
