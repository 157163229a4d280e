"""Numbers of the form log(ratio) + offset, kept exact until they are needed."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._numbers.precision import working


@lru_cache(maxsize=16)
def _logarithm(ratio: mpq, bits: int) -> mpfr:
    with working(bits):
        return gmpy2.log1p(mpfr(ratio - 1)) if abs(ratio - 1) < 0.5 else gmpy2.log(mpfr(ratio))


@dataclass(frozen=True)
class Level:
    """``log(ratio) + offset``. The log of a rational other than 1 is irrational, so the sign is always decidable."""

    ratio: mpq = mpq(1)
    offset: mpq = mpq(0)

    def __neg__(self) -> Level:
        return Level(1 / self.ratio, -self.offset)

    def __sub__(self, amount: mpq) -> Level:
        return Level(self.ratio, self.offset - amount)

    def __bool__(self) -> bool:
        return self.ratio != 1 or bool(self.offset)

    def value(self) -> mpfr:
        """The number to the working precision, however far its two parts cancel."""
        if self.ratio == 1:
            return mpfr(self.offset)
        bits = gmpy2.get_context().precision
        extra = 24
        while True:
            logarithm = _logarithm(self.ratio, bits + extra)
            with working(bits + extra):
                total = logarithm + self.offset
            if total and gmpy2.get_exp(logarithm) - gmpy2.get_exp(total) < extra - 4:
                return mpfr(total)
            extra *= 4

    def sign(self) -> int:
        with working(24):
            return int(gmpy2.sign(self.value()))
