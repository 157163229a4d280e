"""The Laplace exponent as partial fractions of rounded numbers, for evaluation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import repeat
from math import comb
from operator import mul, sub, truediv
from typing import Any

from gmpy2 import fma, fsum, mpc, mpfr, norm

from hxprec._numbers.complex import I, inverse, power


@dataclass(frozen=True)
class PartialFractions:
    """``square z^2 + linear z + constant + sum(strength / (pole - z))``, in floats, in mpfr or exactly.

    The poles are distinct. Those of a plain model are real and simple, and ``higher`` is None. Otherwise ``higher[i]``
    holds the strengths of the further powers of 1 / (poles[i] - z), from the second on. Complex poles come in conjugate
    pairs, so results are real for a real z.
    """

    square: Any
    linear: Any
    constant: Any
    poles: Sequence[Any]
    strengths: Sequence[Any]
    higher: Sequence[Sequence[Any]] | None = None

    @property
    def orders(self) -> list[int]:
        return [1] * len(self.poles) if self.higher is None else [1 + len(more) for more in self.higher]

    def terms(self) -> list[tuple[Any, Any, int]]:
        """Each pole, strength and power."""
        rows = zip(self.poles, self.strengths, self.higher or repeat(()), strict=False)
        return [(pole, s, k) for pole, first, more in rows for k, s in enumerate((first, *more), 1)]

    def __call__(self, z: Any) -> Any:
        """The value, at a number or at each element of a float array."""
        return (self.square * z + self.linear) * z + self.constant + self.jumps(z)

    def jumps(self, z: Any) -> Any:
        """The sum over the poles."""
        if self.higher is not None:
            return _like(z, sum(s * power(pole - z, -k) for pole, s, k in self.terms()))
        if type(z) is not mpc:
            return sum([s / (pole - z) for pole, s in zip(self.poles, self.strengths, strict=True)])
        x, y = z.real, z.imag
        offsets = [pole - x for pole in self.poles]
        shares = list(map(truediv, self.strengths, map(fma, offsets, offsets, repeat(y * y))))
        return fsum(map(mul, shares, offsets)) + fsum(shares) * y * I

    def expand(self, z: Any) -> tuple[Any, Any, Any, Any]:
        """The value, the first and second derivatives, and the sum of order / (z - pole)."""
        if self.higher is not None:
            value, slope, bend, pull = (_like(z, total) for total in self._sums(z, self.higher))
        else:
            value, slope, bend, pull = self._plain_sums(z)
        value += (self.square * z + self.linear) * z + self.constant
        return value, slope + 2 * self.square * z + self.linear, 2 * (bend + self.square), pull

    def on_axis(self, x: mpfr) -> tuple[mpfr, mpfr]:
        """The value and the slope at a real point, for real and simple poles."""
        offsets = [pole - x for pole in self.poles]
        terms = list(map(truediv, self.strengths, offsets))
        linear = self.square * x + self.linear
        return fsum(terms) + linear * x + self.constant, fsum(map(truediv, terms, offsets)) + linear + self.square * x

    def _sums(self, z: Any, higher: Sequence[Sequence[Any]]) -> tuple[Any, Any, Any, Any]:
        value = slope = bend = pull = 0 * z
        for pole, strength, more in zip(self.poles, self.strengths, higher, strict=True):
            reciprocal = inverse(pole - z)
            first = second = third = strength * reciprocal
            if more:
                factor = reciprocal
                for k, further in enumerate(more, 2):
                    factor *= reciprocal
                    term = further * factor
                    first, second, third = first + term, second + k * term, third + comb(k + 1, 2) * term
            value += first
            slope += second * reciprocal
            bend += third * reciprocal * reciprocal
            pull -= reciprocal * (1 + len(more)) if more else reciprocal
        return value, slope, bend, pull

    def _plain_sums(self, z: Any) -> tuple[Any, Any, Any, Any]:
        """The same sums for real, simple poles, with every loop inside ``map``."""
        if type(z) is mpc:
            offsets = list(map(sub, self.poles, repeat(z.conjugate())))
            reciprocals = list(map(mul, offsets, map(truediv, repeat(1), map(norm, offsets))))
        else:
            reciprocals = list(map(truediv, repeat(1), map(sub, self.poles, repeat(z))))
        terms = list(map(mul, reciprocals, self.strengths))
        squares, zero = list(map(mul, terms, reciprocals)), 0 * z
        return sum(terms, zero), sum(squares, zero), sum(map(mul, squares, reciprocals), zero), -sum(reciprocals, zero)

    def taylor(self, z: Any, n: int) -> Any:
        """The Taylor coefficient of order ``n >= 2`` at z."""
        total = _like(z, sum(s * comb(n + k - 1, n) * power(pole - z, -n - k) for pole, s, k in self.terms()))
        return total + self.square if n == 2 else total


def _like(z: Any, total: Any) -> Any:
    """A sum over conjugate pairs, without the rounding that is left of its imaginary part when z is real."""
    is_complex = isinstance(z, (complex, mpc)) or getattr(getattr(z, "dtype", None), "kind", "") == "c"
    return total if is_complex else getattr(total, "real", total)
