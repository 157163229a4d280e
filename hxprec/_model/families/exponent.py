"""The Laplace exponent of a family: all that a pricing method needs to know of it."""

from __future__ import annotations

from dataclasses import astuple, dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._model.families.jumps import Downward, Jumps
from hxprec._numbers.precision import working
from hxprec._numbers.special import Point, magnitude, precision

if TYPE_CHECKING:
    from hxprec._model.families.arrays import ArrayExponent


@dataclass(frozen=True)
class FamilyExponent:
    """psi(z) = sigma^2 z^2 / 2 + drift z + jumps(z), with the drift for which psi(unit) = carry.

    ``unit`` is 1, or -1 once reflected. Methods work at the working precision, and take an mpq, mpfr or mpc in the
    plane less the real axis outside the strip.
    """

    sigma: mpq
    parts: tuple[Jumps, ...]
    carry: mpq
    unit: int = 1

    @cached_property
    def _hash(self) -> int:
        return hash((self.sigma, self.parts, self.carry, self.unit))

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def reflected(self) -> FamilyExponent:
        """The exponent of -X."""
        return FamilyExponent(self.sigma, tuple(part.reflected for part in self.parts[::-1]), self.carry, -self.unit)

    def facing(self, direction: int) -> FamilyExponent:
        """This exponent for direction +1, the reflected one for -1."""
        return self if direction > 0 else self.reflected

    @cached_property
    def variance(self) -> mpq:
        """That of the Brownian part in a year."""
        return self.sigma**2

    @cached_property
    def numbers(self) -> tuple[mpq, ...]:
        """Every parameter."""
        sides = [part.mirror if isinstance(part, Downward) else part for part in self.parts]
        return (self.sigma, self.carry, *(x for side in sides for x in astuple(side)))  # type: ignore[call-overload]

    @cached_property
    def growth(self) -> int:
        """A whole power of z that psi grows no faster than, on a contour."""
        return 2 if self.sigma or self.index > 1 else 1

    @cached_property
    def rises(self) -> bool:
        """Whether any jump goes up."""
        return any(part.rises for part in self.parts)

    @property
    def edge(self) -> mpfr | None:
        """Where E exp(z X) stops being finite for positive z, if it does."""
        edge = self.headroom(mpq(0))
        return edge if gmpy2.is_finite(edge) else None

    @cached_property
    def guard(self) -> int:
        """The bits by which the drift and the two sides' jumps may cancel, on account of the parameters."""
        return 16 + max((part.guard for part in self.parts), default=0)

    @cached_property
    def index(self) -> mpq:
        """jumps(z) grows like |z|^index. Below 0 the jumps are finitely many, and below 1 of finite variation."""
        return max((part.index for part in self.parts), default=mpq(-1))

    def headroom(self, z: mpq) -> mpfr:
        """The strip's upper edge less z, however close the two are; infinite if there is no edge."""
        return min((part.headroom(z) for part in self.parts), default=gmpy2.inf())

    def strip(self) -> tuple[mpfr, mpfr]:
        """The open interval of Re z in which E exp(z X) is finite. It holds 0 and ``unit``."""
        return -self.reflected.headroom(mpq(0)), self.headroom(mpq(0))

    def intensity(self) -> mpfr:
        """The total rate of jumps, which may be infinite."""
        with working(precision() + self.guard):
            total = sum((part.intensity() for part in self.parts), mpfr(0))
        return +total

    def drift(self) -> mpfr:
        """The real linear term at infinity. Its error is relative to the terms that it is the sum of."""
        return _drift(self, precision())

    def compensators(self) -> tuple[mpfr, ...]:
        """Each part's share of psi(unit), which the drift makes up for."""
        return _compensators(self, precision())

    def jumps(self, z: Point) -> Point:
        with working(precision() + self.guard):
            total = sum((part(z) for part in self.parts), z * mpfr(0))
        return +total

    def __call__(self, z: Point) -> Point:
        """psi(z). Near a zero other than 0, its error is relative to its three terms."""
        with working(precision() + self.guard):
            total = z * (self.variance / 2 * z + self.drift()) + self.jumps(z)
        return +total

    def taylor(self, count: int) -> list[mpfr]:
        """The coefficients of z, ..., z^count in ``jumps``."""
        with working(precision() + self.guard):
            rows = [part.taylor(count) for part in self.parts]
            return [gmpy2.fsum(row[n] for row in rows) for n in range(count)]

    def mean(self) -> mpfr:
        """psi'(0)."""
        with working(precision() + self.guard):
            # Far inside the strip the drift is nearly minus the jumps' slope.
            width = max((magnitude(part.radius) for part in self.parts), default=0)
        with working(precision() + self.guard + max(0, width)):
            total = self.drift() + self.taylor(2)[0]
        return +total

    @cached_property
    def arrays(self) -> ArrayExponent:
        """This exponent on numpy arrays."""
        from hxprec._model.families.arrays import ArrayExponent

        with working(128):
            return ArrayExponent(self.parts, float(self.variance / 2), float(self.drift()), float(self.mean()))


@lru_cache(maxsize=256)
def _compensators(exponent: FamilyExponent, bits: int) -> tuple[mpfr, ...]:
    with working(bits + exponent.guard):
        return tuple(part(mpq(exponent.unit)) for part in exponent.parts)


@lru_cache(maxsize=256)
def _drift(exponent: FamilyExponent, bits: int) -> mpfr:
    with working(bits + 16):
        return exponent.unit * (exponent.carry - exponent.variance / 2 - exponent.jumps(mpq(exponent.unit)))
