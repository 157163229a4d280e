"""Composition of coefficient lists, and Newton's iteration for the series that solves P(u) = t^k Q(u)."""

from __future__ import annotations

from collections.abc import Sequence
from math import isqrt
from operator import add, sub
from typing import Any

from gmpy2 import mpq

from hxprec._series.product import dot, multiply
from hxprec._series.recurrence import divide, power

_DIRECT = 13  # this many coefficients cost less by Lagrange's formula than by Newton's first four steps


class Powers:
    """The first powers of a series u without constant term, for evaluating polynomials in u (Paterson-Stockmeyer)."""

    def __init__(self, inner: Sequence[Any], left: Sequence[Any], right: Sequence[Any], k: int, count: int) -> None:
        zero = inner[1] * 0
        self.stride = max(1, isqrt(min(max(len(left), len(right)), count)))
        powers = [[zero + 1] + [zero] * (count - 1), [*inner[:count], *[zero] * (count - len(inner))]]
        for n in range(2, self.stride + 1):
            # A power's leading zeros are left out of the product.
            half = powers[n // 2][n // 2 :]
            other = half if n % 2 == 0 else powers[n - n // 2][n - n // 2 :]
            powers.append(([zero] * n + multiply(half, other, count - n))[:count] if count > n else [zero] * count)
        self.giant = powers.pop()[self.stride :]
        self.columns = list(zip(*powers, strict=True))

    def evaluate(self, plain: Sequence[Any], shifted: Sequence[Any], shift: int, start: int, count: int) -> list[Any]:
        """Coefficients ``start`` to ``count - 1`` of ``plain(u) - t**shift * shifted(u)``, for two polynomials."""
        stride = self.stride
        zero = self.columns[0][0] * 0
        total: list[Any] = []
        for low in reversed(range(0, min(max(len(plain), len(shifted)), count), stride)):
            length = count - low
            first, second = plain[low : low + stride], shifted[low : low + stride]
            block = [dot(first, column) for column in self.columns[:length]] if first else [zero] * length
            if second and length > shift:
                block[shift:] = map(sub, block[shift:], [dot(second, c) for c in self.columns[: length - shift]])
            if total:
                block[stride:] = map(add, block[stride:], multiply(total, self.giant, length - stride))
            total = block
        return total[start:]


def compose(outer: Sequence[Any], inner: Sequence[Any], count: int) -> list[Any]:
    """``outer(inner)`` to ``count`` coefficients, for ``inner[0] == 0`` and at least two inner coefficients."""
    return Powers(inner, outer, (), 0, count).evaluate(outer, (), 0, 0, count)


def _by_lagrange(left: Sequence[Any], right: Sequence[Any], k: int, first: Any, count: int) -> list[Any]:
    """Written as u = t phi(u), the equation gives u[n] = [u^(n-1)] phi^n / n."""
    phi = divide(right, left[k:], count)
    powers = [power(phi, mpq(1, k), first, count) if k > 1 else phi]
    while 2 * len(powers) < count:
        powers.append(multiply(powers[-1], powers[0], count))
    later = [dot(powers[n // 2 - 1][:n], powers[(n - 1) // 2][n - 1 :: -1]) / n for n in range(2, count + 1)]
    return [first * 0, first, *later]


def solve_implicit(
    left: Sequence[Any], right: Sequence[Any], k: int, first: Any, count: int, kernel: Any = Powers
) -> list[Any]:
    """``u[1]`` to ``u[count]`` of the series with ``left(u) = t**k * right(u)`` and ``u[1] = first``.

    ``left`` starts at u^k. With ``right = [1]`` this is the k-valued reversion of ``left``. A step doubles the number
    of known coefficients, and costs about 2 sqrt(degree) products.
    """
    lengths = [count]
    while lengths[-1] > _DIRECT:
        lengths.append((lengths[-1] + 1) // 2)
    left_slope, right_slope = ([n * c for n, c in enumerate(side)][1:] for side in (left, right))
    u = _by_lagrange(left, right, k, first, lengths[-1])
    for length in reversed(lengths[:-1]):
        known = len(u) - 1
        fresh = length - known
        powers = kernel(u, left, right, k, length + k)
        residual = powers.evaluate(left, right, k, known + k, length + k)
        slope = powers.evaluate(left_slope, right_slope, k, k - 1, fresh + k - 1)
        u += [-c for c in divide(residual, slope, fresh)]
    return u[1:]
