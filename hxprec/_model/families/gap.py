"""The distance from a level to where a process's drift alone would take it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._model.families.exponent import FamilyExponent
from hxprec._numbers import work
from hxprec._numbers.exact import height
from hxprec._numbers.level import Level
from hxprec._numbers.precision import power_of_two, working
from hxprec._numbers.special import precision


@dataclass(frozen=True)
class Gap:
    """``level - drift * expiry``, with the methods of a ``Level``.

    The drift is irrational as a rule, but the gap can be exactly 0. It is taken to be so when its terms cancel to
    several times the length of all the inputs.
    """

    level: Level
    exponent: FamilyExponent
    expiry: mpq

    def value(self) -> mpfr:
        """The number to the working precision."""
        lost = _cancellation(self)
        if lost is None:
            return mpfr(0)
        with working(32 * ((precision() + lost) // 32 + 2)):
            total = gmpy2.fsum(self.terms())
        return +total

    def terms(self) -> list[mpfr]:
        exponent, time = self.exponent, self.expiry * self.exponent.unit
        rational = self.level - (exponent.carry - exponent.variance / 2) * time
        return [rational.value(), *(share * time for share in exponent.compensators())]

    def sign(self) -> int:
        with working(24):
            return int(gmpy2.sign(self.value()))

    def __bool__(self) -> bool:
        return _cancellation(self) is not None


@lru_cache(maxsize=64)
def _nearby(exponent: FamilyExponent) -> mpfr:
    with working(32):
        return max(abs(part(mpq(exponent.unit, 2))) for part in exponent.parts)


@lru_cache(maxsize=4096)
def _cancellation(gap: Gap) -> int | None:
    """A bound on the bits that the terms lose in their sum, or None if it is zero."""
    inputs = (gap.level.ratio, gap.level.offset, gap.expiry, *gap.exponent.numbers)
    bits, limit = 64, 256 + 4 * sum(map(height, inputs))
    while True:
        work.tick()
        with working(bits):
            terms = gap.terms()
            # A two-sided part can vanish at 1 by symmetry, and leave rounding errors as large as its values nearby.
            size = max(*map(abs, terms), gap.expiry * _nearby(gap.exponent))
            if abs(gmpy2.fsum(terms)) > size * power_of_two(16 - bits):
                return bits - 16
        if bits > limit:
            return None
        bits *= 2
