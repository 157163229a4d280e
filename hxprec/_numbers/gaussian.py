"""Complex numbers with rational parts."""

from __future__ import annotations

from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from gmpy2 import mpc, mpfr, mpq


class ExactComplex(NamedTuple):
    """A complex number with rational parts and a non-zero imaginary part. Arithmetic with rationals is exact."""

    real: Any
    imag: Any

    def conjugate(self) -> ExactComplex:
        return ExactComplex(self.real, -self.imag)

    def __complex__(self) -> complex:
        return complex(float(self.real), float(self.imag))

    def __neg__(self) -> ExactComplex:
        return ExactComplex(-self.real, -self.imag)

    def __add__(self, other: Any) -> Exact:
        real, imag = parts(other)
        return from_parts(self.real + real, self.imag + imag)

    def __sub__(self, other: Any) -> Exact:
        return self + -other

    def __rsub__(self, other: Any) -> Exact:
        return -self + other

    def __mul__(self, other: Any) -> Exact:
        real, imag = parts(other)
        return from_parts(self.real * real - self.imag * imag, self.real * imag + self.imag * real)

    def __radd__(self, other: Any) -> Exact:
        return self + other

    def __rmul__(self, other: Any) -> Exact:
        return self * other

    def __truediv__(self, other: Any) -> Exact:
        return self * (1 / other if isinstance(other, (ExactComplex, Fraction)) else 1 / mpq(other))

    def __rtruediv__(self, other: Any) -> Exact:
        norm = self.real**2 + self.imag**2
        return ExactComplex(self.real / norm, -self.imag / norm) * other

    def __pow__(self, exponent: int) -> Exact:
        if exponent < 0:
            return (1 / self) ** -exponent
        if not exponent:
            return self.real * 0 + 1
        half = self ** (exponent // 2)
        return half * half * self if exponent % 2 else half * half


Exact: TypeAlias = mpq | ExactComplex


def parts(value: Any) -> tuple[Any, Any]:
    """The real and the imaginary part of an exact number."""
    return (value.real, value.imag) if isinstance(value, ExactComplex) else (value, 0)


def from_parts(real: Any, imag: Any) -> Exact:
    return ExactComplex(real, imag) if imag else real


def real_part(value: Exact) -> mpq:
    return parts(value)[0]


def conjugate(value: Exact) -> Exact:
    return value.conjugate() if isinstance(value, ExactComplex) else value


def size(value: Exact) -> mpq:
    """The modulus of a real number; for a complex one, a rational bound that is within 12% of it."""
    small, large = sorted(map(abs, parts(value)))
    return large + small / 2 if small else large


def rounded(value: Exact) -> mpfr | mpc:
    """An exact number at the working precision."""
    return mpc(mpfr(value.real), mpfr(value.imag)) if isinstance(value, ExactComplex) else mpfr(value)


def as_float(value: Exact) -> float | complex:
    return complex(value) if isinstance(value, ExactComplex) else float(value)
