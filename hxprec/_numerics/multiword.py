"""Arrays of long real numbers in fixed point, whose matrix products are exact products in float64."""

from __future__ import annotations

import math
from dataclasses import dataclass

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hxprec._asian.continuous.elements import Table
from hxprec._numbers.arrays import Floats
from hxprec._numbers.precision import log_size

WIDTH = 21  # bits of a signed digit: 8,000 products of two add up to less than 2^53
_BASE = float(1 << WIDTH)


@dataclass(frozen=True)
class Planes:
    """Along the first axis, digit i counts in units of 2^(WIDTH (low + i))."""

    digits: Floats
    low: int

    @classmethod
    def of(cls, table: Table, low: int) -> Planes:
        rest = np.frompyfunc(int, 1, 1)(table * gmpy2.exp2(mpfr(-WIDTH * low)))
        digits = []
        for _ in range(math.ceil(max(log_size(np.abs(rest).max()), 0) / math.log(_BASE) / 3 + 0.02)):
            three = (rest & (1 << 3 * WIDTH) - 1).astype(np.int64)
            digits += [three >> WIDTH * n & (1 << WIDTH) - 1 for n in range(3)]
            rest = rest >> 3 * WIDTH
        return cls(np.array([*digits, rest], float), low).carried()

    @classmethod
    def leading(cls, values: Floats) -> Planes:
        """The first three digits of the largest, and the same places of the others."""
        low = math.frexp(float(np.abs(values).max()))[1] // WIDTH - 2
        return cls(np.rint(np.ldexp(values, -WIDTH * low))[None], low).carried()

    def carried(self) -> Planes:
        """The same numbers, with every digit back in range."""
        digits: list[Floats] = []
        carry = np.zeros(self.digits.shape[1:])
        while len(digits) < len(self.digits) or carry.any():
            total = carry + self.digits[len(digits)] if len(digits) < len(self.digits) else carry
            carry = np.rint(total * (1 / _BASE))
            digits.append(total - carry * _BASE)
        while len(digits) > 1 and not digits[-1].any():
            digits.pop()
        return Planes(np.array(digits), self.low)

    def times(self, other: Planes, low: int) -> Planes:
        """The matrix product from the place ``low`` on, not carried."""
        first, total = self.low + other.low - low, self.digits[0] @ other.digits[0]
        digits = np.zeros((max(1, first + len(self.digits) + len(other.digits) - 1), *total.shape))
        for i, left in enumerate(self.digits):
            for j in range(max(0, -first - i), len(other.digits)):
                digits[first + i + j] += left @ other.digits[j]
        return Planes(digits, low)

    def plus(self, other: Planes, sign: int = 1) -> Planes:
        """Not carried."""
        low = min(self.low, other.low)
        digits = np.zeros((max(each.low + len(each.digits) for each in (self, other)) - low, *self.digits.shape[1:]))
        digits[self.low - low :][: len(self.digits)] = self.digits
        digits[other.low - low :][: len(other.digits)] += sign * other.digits
        return Planes(digits, low)

    def floats(self) -> Floats:
        """For carried digits."""
        return np.tensordot(_BASE ** np.arange(self.low, self.low + len(self.digits), dtype=float), self.digits, 1)

    def exactly(self) -> Table:
        total = sum(plane.astype(np.int64).astype(object) << WIDTH * n for n, plane in enumerate(self.digits))
        return np.asarray(total * gmpy2.exp2(mpfr(WIDTH * self.low)))
