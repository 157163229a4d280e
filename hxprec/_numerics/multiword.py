"""Arrays of long numbers in fixed point, as several words of a few bits each, held in float64.

Sums of products of words stay below 2^53. So numpy's products, and scipy's FFT after rounding, are exact on them, and
no loop in Python runs over the entries.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpz
from numpy.typing import NDArray

from hxprec._numbers import work
from hxprec._numbers.precision import power_of_two

Words: TypeAlias = NDArray[Any]  # real or complex; the first axis runs over the words
Contraction: TypeAlias = Callable[[Words, Words], Words]  # the sum over that axis of some product


def elementwise(left: Words, right: Words) -> Words:
    return np.asarray(np.einsum("i...,i...->...", left, right))


def matrix_product(left: Words, right: Words) -> Words:
    return np.asarray(sum(map(np.matmul, left, right)))


@dataclass(slots=True, eq=False)
class Multiword:
    """Word i is a signed whole number that counts in units of 2^(width (low + i)).

    Sums and products may leave words of any size, until they are ``carried``.
    """

    words: Words
    low: int
    width: int

    @classmethod
    def of(cls, numbers: Any, low: int, width: int) -> Multiword:
        """An array of gmpy2's real numbers, from the place ``low`` on. A word has at most 24 bits."""
        factor = power_of_two(-width * low)
        wholes = [int(mpz(number * factor)) for number in numbers.ravel()]
        count = max(map(int.bit_length, wholes)) // width + 1
        size = count * width // 8 + 4  # bytes, so that four can be read from where any word begins
        packed = b"".join([whole.to_bytes(size, "little", signed=True) for whole in wholes])
        words = np.empty((count, len(wholes)))
        for n in range(count):
            bits = np.ndarray(len(wholes), "<i4", packed, n * width // 8, (size,)) >> n * width % 8
            words[n] = bits & (1 << width) - 1 if n < count - 1 else bits  # the top word keeps the sign
        return cls(words.reshape(count, *numbers.shape), low, width).carried()

    @classmethod
    def leading(cls, values: Words, width: int) -> Multiword:
        """Floats: the first three words of the largest, and the same places of the others."""
        low = math.frexp(float(np.abs(values).max()))[1] // width - 2
        return cls(np.rint(np.ldexp(values, -width * low))[None], low, width).carried()

    @property
    def top(self) -> int:
        """The place of the highest word."""
        return self.low + len(self.words) - 1

    def like(self, words: Words) -> Multiword:
        """Other words in the same places."""
        return Multiword(words, self.low, self.width)

    def __getitem__(self, index: tuple[Any, ...]) -> Multiword:
        """Some entries, for an index that begins with an ellipsis."""
        return self.like(self.words[index])

    def conj(self) -> Multiword:
        return self.like(self.words.conj())

    def carried(self, most: int | None = None) -> Multiword:
        """The same numbers with every word back in range, and at most so many words."""
        base, spare = float(1 << self.width), 53 // self.width
        words = np.zeros((len(self.words) + spare, *self.words.shape[1:]), self.words.dtype)
        words[:-spare] = self.words
        parts, count = words.view(float), len(words)
        for index in range(count - 1):
            carry = np.rint(parts[index] * (1 / base))
            parts[index + 1] += carry
            carry *= base
            parts[index] -= carry
        while count > 1 and not parts[count - 1].any():
            count -= 1
        dropped = 0 if most is None else max(0, count - most)
        return Multiword(words[dropped:count], self.low + dropped, self.width)

    def times(self, other: Multiword, low: int, product: Contraction) -> Multiword:
        """Long multiplication of carried numbers, from the place ``low`` on."""
        left, right, first = self.words, other.words[::-1], self.low + other.low
        last, sums = len(left) + len(right) - 2, []
        lowest = min(max(low - first, 0), last)
        for place in range(lowest, last + 1):
            work.tick()
            start, stop, shift = max(0, place - len(right) + 1), min(place + 1, len(left)), len(right) - 1 - place
            sums.append(product(left[start:stop], right[start + shift : stop + shift]))
        return Multiword(np.array(sums), first + lowest, self.width)

    def plus(self, other: Multiword, sign: int = 1, low: int | None = None) -> Multiword:
        """The sum or the difference, from the place ``low`` on."""
        lowest = min(self.low, other.low)
        low = lowest if low is None else max(low, lowest)
        words = np.zeros((max(self.top, other.top) + 1 - low, *self.words.shape[1:]), self.words.dtype)
        for term, add in ((self, np.add), (other, np.add if sign > 0 else np.subtract)):
            kept = term.words[max(0, low - term.low) :]
            target = words[max(0, term.low - low) :][: len(kept)]
            add(target, kept, out=target)
        return Multiword(words, low, self.width)

    def rough(self) -> tuple[Words, mpfr]:
        """Carried numbers in float64, and the factor that they are to be multiplied by."""
        leading = self.words[-(53 // self.width + 2) :]
        scales = float(1 << self.width) ** np.arange(1.0 - len(leading), 1)
        return np.tensordot(scales, leading, 1), power_of_two(self.width * self.top)

    def floats(self) -> Words:
        """Carried numbers within float64's range, each to its own 53 bits."""
        return np.tensordot(float(1 << self.width) ** np.arange(self.low, self.top + 1.0), self.words, 1)

    def exactly(self) -> Any:
        """Real numbers as gmpy2's."""
        total = sum(word.astype(np.int64).astype(object) << self.width * n for n, word in enumerate(self.words))
        return total * gmpy2.exp2(mpfr(self.width * self.low))
