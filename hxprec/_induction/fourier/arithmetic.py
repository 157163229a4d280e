"""Vectors of Fourier coefficients, in float64 or to any precision.

A long number is a column of signed 16-bit limbs, held in floats. Sums of their products stay far below 2^53, so
numpy's products and scipy's FFT are exact on them after rounding, and no loop in Python runs over the coefficients.
Errors are relative to a vector's largest entry.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate, repeat
from operator import mul
from typing import Protocol

import gmpy2
import numpy as np
from gmpy2 import mpc, mpfr, mpz
from scipy import fftpack
from scipy.fft import irfft, next_fast_len, rfft

from hxprec._induction.scalars import Scalar
from hxprec._numbers import work
from hxprec._numbers.arrays import Complexes, Floats
from hxprec._numbers.precision import power_of_two

LIMB = 16
_BASE = float(1 << LIMB)
_SHORT = 128  # for so few entries, each call of numpy costs more than its arithmetic


@dataclass(slots=True, eq=False)
class Vector:
    """Entries along the last axis. In limbs, row i counts in units of 2^(16 (exponent - i))."""

    data: Complexes
    exponent: int = 0

    def first(self, count: int) -> Vector:
        return Vector(self.data[..., :count], self.exponent)


class Arithmetic(Protocol):
    """Scalars are ``mpfr`` at the working precision."""

    unit: mpfr  # the size of one rounding

    def times(self, left: Vector, right: Vector) -> Vector: ...

    def scaled(self, vector: Vector, factor: Scalar) -> Vector: ...

    def plus(self, left: Vector, right: Vector) -> Vector: ...

    def minus(self, left: Vector, right: Vector) -> Vector: ...

    def mixed(self, left: Vector, weight: Scalar, right: Vector, other_weight: Scalar, factor: Vector) -> Vector:
        """A weighted sum, times the first entries of a factor."""

    def waves(self, angle: Scalar, count: int) -> Vector:
        """exp(i k angle) for k below ``count``."""

    def inner(self, left: Vector, right: Vector) -> Scalar:
        """The real part of the sum of ``left * conjugate(right)``."""

    def inners(self, lefts: Vector, right: Vector) -> list[Scalar]:
        """The same for each vector of a stack."""

    def stacked(self, vectors: Sequence[Vector]) -> Vector: ...

    def convolver(self, kernel: Vector, middle: Scalar) -> Callable[[Vector], Vector]:
        """Multiplication by a real function, given by its first modes with ``middle`` for mode 0."""

    def rough(self, vector: Vector) -> tuple[Complexes, mpfr]:
        """The entries in float64, and the factor that they are to be multiplied by."""


def _grid(kernel: Vector) -> int:
    """On this many points, the product is exact between any two modes that are no further apart than the kernel's."""
    return int(next_fast_len(2 * kernel.data.shape[-1] - 1, real=True))


@lru_cache(maxsize=16)
def _ruler(count: int) -> Complexes:
    return np.asarray(np.arange(count) * 1j, complex)


def _by_sums(kernel: Complexes, middle: float) -> Callable[[Vector], Vector]:
    """The product of ``convolver``, term by term."""

    def convolve(vector: Vector) -> Vector:
        modes = vector.data
        if modes.ndim > 1:
            return Vector(np.array([convolve(Vector(row)).data for row in modes]))
        last = len(modes) - 1
        row = np.zeros(3 * last + 1, complex)
        row[last : last + len(kernel)], row[last] = kernel, middle
        np.conjugate(kernel[last:0:-1], out=row[:last])
        return Vector(np.correlate(row, np.concatenate((modes[:0:-1].conj(), modes))))

    return convolve


class DoubleArithmetic:
    """complex128."""

    def __init__(self) -> None:
        self.unit, self._one = power_of_two(-53), mpfr(1)

    def times(self, left: Vector, right: Vector) -> Vector:
        return Vector(left.data * right.data)

    def scaled(self, vector: Vector, factor: Scalar) -> Vector:
        return Vector(vector.data * float(factor))

    def plus(self, left: Vector, right: Vector) -> Vector:
        return Vector(left.data + right.data)

    def minus(self, left: Vector, right: Vector) -> Vector:
        return Vector(left.data - right.data)

    def mixed(self, left: Vector, weight: Scalar, right: Vector, other_weight: Scalar, factor: Vector) -> Vector:
        total = left.data * complex(weight)
        if other_weight:
            total += right.data * complex(other_weight)
        total *= factor.data[: len(total)]
        return Vector(total)

    def waves(self, angle: Scalar, count: int) -> Vector:
        if count <= _SHORT:
            return Vector(np.exp(_ruler(count) * complex(angle)))
        width = math.isqrt(count) + 1  # every whole number is a multiple of this, plus a smaller one
        turns = _ruler(width) * complex(angle)
        return Vector(np.exp(turns * width)[:, None].dot(np.exp(turns)[None]).ravel()[:count])

    def inner(self, left: Vector, right: Vector) -> Scalar:
        return float(left.data.view(float).dot(right.data.view(float)))

    def inners(self, lefts: Vector, right: Vector) -> list[Scalar]:
        sums: list[Scalar] = lefts.data.view(float).dot(right.data.view(float)).tolist()
        return sums

    def stacked(self, vectors: Sequence[Vector]) -> Vector:
        return Vector(np.array([vector.data for vector in vectors]))

    def convolver(self, kernel: Vector, middle: Scalar) -> Callable[[Vector], Vector]:
        """scipy's older FFT takes the parts without mode 0's imaginary one, and costs a third less at these lengths."""
        if len(kernel.data) <= _SHORT:
            return _by_sums(kernel.data, float(middle))
        points, parts = _grid(kernel), kernel.data.view(float)
        samples: Floats | None = None

        def convolve(vector: Vector) -> Vector:
            nonlocal samples
            modes = vector.data.view(float).reshape(-1, 2 * vector.data.shape[-1])
            rows, count = modes.shape
            packed = np.zeros((rows + (samples is None), points))
            packed[:rows, : count - 1], packed[:rows, 0] = modes[:, 1:], modes[:, 0]
            if samples is None:  # one more row costs little, and a moving cut is used just once
                packed[rows, : len(parts) - 1], packed[rows, 0] = parts[1:], middle
            values = fftpack.irfft(packed, overwrite_x=True)
            if samples is None:
                values, samples = values[:rows], values[rows] * points
            values *= samples
            product, modes = fftpack.rfft(values, overwrite_x=True), np.zeros(modes.shape)
            modes[:, 0], modes[:, 2:] = product[:, 0], product[:, 1 : count - 1]
            return Vector(modes.view(complex).reshape(vector.data.shape))

        return convolve

    def rough(self, vector: Vector) -> tuple[Complexes, mpfr]:
        return vector.data, self._one


def limbs_for(bits: int) -> int:
    """The first limb may hold a single bit, and a product loses a few."""
    return (bits + 4) // LIMB + 2


class MultiwordArithmetic:
    """Block floating point with at least ``bits`` bits."""

    def __init__(self, bits: int) -> None:
        self.count, self.unit = limbs_for(bits), power_of_two(-bits)

    def vector(self, values: Sequence[mpc | mpfr]) -> Vector:
        parts = [part for value in values for part in (value.real, value.imag)]
        exponent = (gmpy2.get_exp(max(map(abs, parts))) + 1) // LIMB
        factor, size = power_of_two(LIMB * (self.count - 1 - exponent)), 2 * self.count
        bias = int.from_bytes(b"\x80\x00" * self.count, "big")
        packed = b"".join([(int(mpz(part * factor)) + bias).to_bytes(size, "big") for part in parts])
        limbs = np.frombuffer(packed, ">u2").reshape(-1, self.count).T - _BASE / 2
        return Vector(np.ascontiguousarray(limbs).view(complex), exponent)

    def _carried(self, rows: Complexes, exponent: int) -> Vector:
        """Bring the limbs back into range. The first two rows are empty, to take the carries."""
        parts = rows.view(float)
        for index in range(len(rows) - 1, 0, -1):
            carry = np.rint(parts[index] * (1 / _BASE))
            parts[index - 1] += carry
            carry *= _BASE
            parts[index] -= carry
        top = 0
        while top < len(rows) - self.count and not parts[top].any():
            top += 1
        return Vector(rows[top : top + self.count], exponent + 2 - top)

    def _add_product(self, total: Complexes | Floats, left: Complexes | Floats, right: Complexes | Floats) -> None:
        """Long multiplication, as far as ``total`` has rows."""
        for index, row in enumerate(left):
            work.tick()
            for place, other in enumerate(right[: len(total) - index], index):
                total[place] += row * other

    def times(self, left: Vector, right: Vector) -> Vector:
        rows = np.zeros((self.count + 3, *np.broadcast_shapes(left.data.shape, right.data.shape)[1:]), complex)
        self._add_product(rows[2:], left.data, right.data)
        return self._carried(rows, left.exponent + right.exponent)

    def scaled(self, vector: Vector, factor: Scalar) -> Vector:
        number = self.vector([mpfr(factor)])
        matrix = np.zeros((self.count + 3, self.count))
        for index in range(self.count):
            column = matrix[index + 2 : index + 2 + self.count, index]
            column[:] = number.data[: len(column), 0].real
        rows = (matrix @ vector.data.view(float)).view(complex)
        return self._carried(rows, vector.exponent + number.exponent)

    def plus(self, left: Vector, right: Vector) -> Vector:
        terms = [term for term in (left, right) if term.data[0].any() or term.data.any()]  # a zero has no exponent
        exponent = max((term.exponent for term in terms), default=0)
        rows = np.zeros((self.count + 2, left.data.shape[1]), complex)
        for term in terms:
            target = rows[2 + exponent - term.exponent :]
            target += term.data[: len(target)]
        return self._carried(rows, exponent)

    def minus(self, left: Vector, right: Vector) -> Vector:
        return self.plus(left, Vector(-right.data, right.exponent))

    def mixed(self, left: Vector, weight: Scalar, right: Vector, other_weight: Scalar, factor: Vector) -> Vector:
        total = self.plus(self.scaled(left, weight), self.scaled(right, other_weight))
        return self.times(total, factor.first(total.data.shape[-1]))

    def waves(self, angle: Scalar, count: int) -> Vector:
        width = math.isqrt(count) + 1
        coarse, fine = (
            self.vector(list(accumulate(repeat(gmpy2.rect(mpfr(1), turn), width - 1), mul, initial=mpc(1))))
            for turn in (angle * width, angle)
        )
        table = self.times(Vector(coarse.data[:, :, None], coarse.exponent), Vector(fine.data[:, None], fine.exponent))
        return Vector(table.data.reshape(self.count, -1), table.exponent).first(count)

    def inner(self, left: Vector, right: Vector) -> Scalar:
        products = (left.data.view(float) @ right.data.view(float).T).tolist()
        last = 2 * self.count - 2
        total = sum(int(p) << LIMB * (last - i - j) for i, row in enumerate(products) for j, p in enumerate(row))
        return mpfr(total) * power_of_two(LIMB * (left.exponent + right.exponent - last))

    def inners(self, lefts: Vector, right: Vector) -> list[Scalar]:
        return [self.inner(Vector(data, lefts.exponent), right) for data in lefts.data]

    def stacked(self, vectors: Sequence[Vector]) -> Vector:
        """The smaller vectors lose their last limbs."""
        exponent = max(vector.exponent for vector in vectors)
        stack = np.zeros((len(vectors), *vectors[0].data.shape), complex)
        for rows, vector in zip(stack, vectors, strict=True):
            target = rows[exponent - vector.exponent :]
            target += vector.data[: len(target)]
        return Vector(stack, exponent)

    def convolver(self, kernel: Vector, middle: Scalar) -> Callable[[Vector], Vector]:
        number, constant = self.vector([mpfr(middle)]), np.zeros_like(kernel.data)
        constant[:, :1] = number.data
        points, kernel = _grid(kernel), self.plus(kernel, Vector(constant, number.exponent))
        samples = irfft(kernel.data, points, norm="forward")

        def convolve(vector: Vector) -> Vector:
            count, values = vector.data.shape[1], np.zeros((self.count + 1, points))
            self._add_product(values, irfft(vector.data, points), samples)
            rows = np.zeros((self.count + 3, count), complex)
            rows[2:] = rfft(values, overwrite_x=True)[:, :count]
            np.rint(rows.view(float), out=rows.view(float))
            return self._carried(rows, vector.exponent + kernel.exponent)

        return convolve

    def rough(self, vector: Vector) -> tuple[Complexes, mpfr]:
        leading = vector.data[:4]
        return _BASE ** -np.arange(len(leading)) @ leading, power_of_two(LIMB * vector.exponent)
