"""Complex numbers without a limit on their exponent, for transforms far out in a tail."""

from __future__ import annotations

from typing import Any

import gmpy2
from gmpy2 import mpc, mpfr

from hxprec._numbers.complex import exp, inverse
from hxprec._numbers.precision import power_of_two

_NEGLIGIBLE = -(1 << 28)  # a term this many bits below another is still within mpfr's range, and far below rounding


class Wide:
    """``value * 2**shift``, with the value near 1 in modulus, or 0."""

    __slots__ = ("shift", "value")

    def __init__(self, value: Any, shift: int = 0) -> None:
        number = value if type(value) is mpc else mpc(value)
        size = gmpy2.get_exp(abs(number.real) + abs(number.imag))
        self.value, self.shift = number * power_of_two(-size), shift + size

    @classmethod
    def of(cls, value: Any) -> Wide:
        return value if isinstance(value, Wide) else cls(value)

    @classmethod
    def exp(cls, power: mpc) -> Wide:
        shift = int(power.real / gmpy2.const_log2())
        return cls(exp(power - shift * gmpy2.const_log2()), shift)

    def log_size(self) -> mpfr:
        return gmpy2.log(abs(self.value)) + self.shift * gmpy2.const_log2()

    def over(self, shift: int) -> mpc:
        """This number divided by ``2**shift``."""
        return self.value * power_of_two(min(max(self.shift - shift, _NEGLIGIBLE), -_NEGLIGIBLE))

    def __add__(self, other: Any) -> Wide:
        term = Wide.of(other)
        if term.value == 0 or self.value == 0:
            return self if term.value == 0 else term
        shift = max(self.shift, term.shift)
        return Wide(self.over(shift) + term.over(shift), shift)

    def __mul__(self, other: Any) -> Wide:
        if isinstance(other, Wide):
            return Wide(self.value * other.value, self.shift + other.shift)
        return Wide(self.value * other, self.shift)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Wide:
        return self * -1

    def __sub__(self, other: Any) -> Wide:
        return self + -other

    def __rsub__(self, other: Any) -> Wide:
        return -self + other

    def __rtruediv__(self, other: Any) -> Wide:
        return Wide(inverse(self.value), -self.shift) * other
