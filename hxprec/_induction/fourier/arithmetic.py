"""Vectors of Fourier coefficients, in float64 or to any precision.

Errors are relative to a vector's largest entry.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import accumulate, repeat
from operator import mul
from typing import Any, Protocol, TypeAlias

import gmpy2
import numpy as np
from gmpy2 import mpc, mpfr
from scipy.fft import irfft, next_fast_len, rfft

from hxprec._induction.scalars import Scalar
from hxprec._numbers.arrays import Complexes
from hxprec._numbers.precision import power_of_two
from hxprec._numerics.multiword import Multiword, elementwise

Vector: TypeAlias = Any  # a complex array, or a ``Multiword`` of one; its entries run along the last axis

_WIDTH = 16  # bits of a word: an FFT's sums of a million products of two are then still exact after rounding
_SHORT = 128  # for so few entries, each call of numpy costs more than its arithmetic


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


def _points_for(modes: int) -> int:
    """On this many points, the product is exact between any two modes that are no further apart than the kernel's."""
    return int(next_fast_len(2 * modes - 1, real=True))


@lru_cache(maxsize=16)
def _ruler(count: int) -> Complexes:
    return np.asarray(np.arange(count) * 1j, complex)


def _by_sums(kernel: Complexes, middle: float) -> Callable[[Vector], Vector]:
    """The product of ``convolver``, term by term."""

    def convolve(modes: Vector) -> Vector:
        if modes.ndim > 1:
            return np.array([convolve(row) for row in modes])
        last = len(modes) - 1
        row = np.zeros(3 * last + 1, complex)
        row[last : last + len(kernel)], row[last] = kernel, middle
        np.conjugate(kernel[last:0:-1], out=row[:last])
        return np.correlate(row, np.concatenate((modes[:0:-1].conj(), modes)))

    return convolve


class DoubleArithmetic:
    """complex128."""

    def __init__(self) -> None:
        self.unit, self._one = power_of_two(-53), mpfr(1)

    def times(self, left: Vector, right: Vector) -> Vector:
        return left * right

    def scaled(self, vector: Vector, factor: Scalar) -> Vector:
        return vector * float(factor)

    def plus(self, left: Vector, right: Vector) -> Vector:
        return left + right

    def minus(self, left: Vector, right: Vector) -> Vector:
        return left - right

    def mixed(self, left: Vector, weight: Scalar, right: Vector, other_weight: Scalar, factor: Vector) -> Vector:
        total = left * complex(weight)
        if other_weight:
            total += right * complex(other_weight)
        total *= factor[: len(total)]
        return total

    def waves(self, angle: Scalar, count: int) -> Vector:
        if count <= _SHORT:
            return np.exp(_ruler(count) * complex(angle))
        width = math.isqrt(count) + 1  # every whole number is a multiple of this, plus a smaller one
        turns = _ruler(width) * complex(angle)
        return np.exp(turns * width)[:, None].dot(np.exp(turns)[None]).ravel()[:count]

    def inner(self, left: Vector, right: Vector) -> Scalar:
        return float(left.view(float).dot(right.view(float)))

    def inners(self, lefts: Vector, right: Vector) -> list[Scalar]:
        sums: list[Scalar] = lefts.view(float).dot(right.view(float)).tolist()
        return sums

    def stacked(self, vectors: Sequence[Vector]) -> Vector:
        return np.array(vectors)

    def convolver(self, kernel: Vector, middle: Scalar) -> Callable[[Vector], Vector]:
        if len(kernel) <= _SHORT:
            return _by_sums(kernel, float(middle))
        points, kernel = _points_for(len(kernel)), np.append(float(middle), kernel[1:])
        samples = irfft(kernel, points, norm="forward")

        def convolve(vector: Vector) -> Vector:
            values = irfft(vector, points)
            values *= samples
            return rfft(values, overwrite_x=True)[..., : vector.shape[-1]]

        return convolve

    def rough(self, vector: Vector) -> tuple[Complexes, mpfr]:
        return vector, self._one


def words_for(bits: int) -> int:
    """The first word may hold a single bit, and a product loses a few."""
    return (bits + 4) // _WIDTH + 2


class MultiwordArithmetic:
    """Block floating point with at least ``bits`` bits."""

    def __init__(self, bits: int) -> None:
        self.count, self.unit = words_for(bits), power_of_two(-bits)

    def vector(self, values: Sequence[mpc | mpfr]) -> Multiword:
        parts = np.array([part for value in values for part in (value.real, value.imag)], object)
        low = (gmpy2.get_exp(np.abs(parts).max()) + 1) // _WIDTH + 1 - self.count
        real = Multiword.of(parts, low, _WIDTH)
        return real.like(real.words.view(complex))

    def _product(self, left: Multiword, right: Multiword) -> Multiword:
        return left.times(right, left.top + right.top - self.count, elementwise)

    def times(self, left: Multiword, right: Multiword) -> Multiword:
        return self._product(left, right).carried(self.count)

    def scaled(self, vector: Multiword, factor: Scalar) -> Multiword:
        number, parts = self.vector([mpfr(factor)]), vector.like(vector.words.view(float))
        product = number.like(number.words[:, 0].real).times(parts, number.top + parts.top - self.count, np.dot)
        return product.like(product.words.view(complex)).carried(self.count)

    def plus(self, left: Multiword, right: Multiword) -> Multiword:
        if not (left.words[-1].any() and right.words[-1].any()):  # a zero has no size to keep the other to
            return left if left.words[-1].any() else right
        return left.plus(right, low=max(left.top, right.top) + 1 - self.count).carried(self.count)

    def minus(self, left: Multiword, right: Multiword) -> Multiword:
        return self.plus(left, right.like(-right.words))

    def mixed(self, left: Vector, weight: Scalar, right: Vector, other_weight: Scalar, factor: Vector) -> Vector:
        total = self.plus(self.scaled(left, weight), self.scaled(right, other_weight))
        return self.times(total, factor[..., : total.words.shape[-1]])

    def waves(self, angle: Scalar, count: int) -> Multiword:
        width = math.isqrt(count) + 1
        coarse, fine = (
            self.vector(list(accumulate(repeat(gmpy2.rect(mpfr(1), turn), width - 1), mul, initial=mpc(1))))
            for turn in (angle * width, angle)
        )
        table = self.times(coarse[..., None], fine[..., None, :])
        return table.like(table.words.reshape(len(table.words), -1)[:, :count])

    def inner(self, left: Multiword, right: Multiword) -> Scalar:
        products = (left.words.view(float) @ right.words.view(float).T).tolist()
        total = sum(int(p) << _WIDTH * (i + j) for i, row in enumerate(products) for j, p in enumerate(row))
        return mpfr(total) * power_of_two(_WIDTH * (left.low + right.low))

    def inners(self, lefts: Vector, right: Vector) -> list[Scalar]:
        return [self.inner(left, right) for left in lefts]

    def stacked(self, vectors: Sequence[Vector]) -> Vector:
        return vectors

    def convolver(self, kernel: Multiword, middle: Scalar) -> Callable[[Vector], Vector]:
        number, modes = self.vector([mpfr(middle)]), kernel.words.shape[-1]
        kernel = self.plus(kernel, number.like(np.pad(number.words, [(0, 0), (0, modes - 1)])))
        points = _points_for(modes)
        samples = kernel.like(irfft(kernel.words, points, norm="forward"))

        def convolve(vector: Multiword) -> Multiword:
            values = self._product(vector.like(irfft(vector.words, points)), samples)
            product = rfft(values.words, overwrite_x=True)[:, : vector.words.shape[-1]]
            return values.like(np.rint(product.view(float)).view(complex)).carried(self.count)

        return convolve

    def rough(self, vector: Multiword) -> tuple[Complexes, mpfr]:
        return vector.rough()
