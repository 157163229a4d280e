"""Quotients, exponentials and powers of coefficient lists: each solves one convolution recurrence."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from operator import add
from typing import Any

from hxprec._numbers.complex import inverse
from hxprec._series.product import dot, multiply

_BLOCK = 64  # below this, dot products beat splitting the block in two around a fast product


def _solve(kernel: Sequence[Any], first: Any, count: int, step: Callable[[int, Any], Any]) -> list[Any]:
    """``y[0] = first`` and ``y[n] = step(n, sum(kernel[j] * y[n - j] for j >= 1))``, in O(log n) long products.

    Newton's iteration would be a little quicker, but loses digits when coefficients fall faster than geometrically.
    """
    zero = first * 0
    tail = list(kernel[1:count]) or [zero]
    values = [first]
    carried = [zero] * count  # each sum's share from blocks that are already finished

    def fill(low: int, high: int) -> None:
        if high - low <= _BLOCK or len(tail) <= _BLOCK // 4:
            for n in range(max(low, 1), high):
                recent = values[max(low, n - len(tail)) :][::-1]
                values.append(step(n, carried[n] + dot(tail, recent) if recent else carried[n]))
            return
        middle = (low + high) // 2
        fill(low, middle)
        share = multiply(values[low:middle], tail, high - low - 1, middle - low - 1)
        carried[middle:high] = map(add, carried[middle:high], share)
        fill(middle, high)

    fill(0, count)
    return values[:count]


def divide(top: Sequence[Any], bottom: Sequence[Any], count: int) -> list[Any]:
    """``top / bottom`` to ``count`` coefficients, for ``bottom[0] != 0``."""
    factor = inverse(bottom[0])
    padded = [*top, *[top[0] * 0] * (count - len(top))]
    return _solve(bottom, top[0] * factor, count, lambda n, total: (padded[n] - total) * factor)


def exponential(series: Sequence[Any], first: Any, count: int) -> list[Any]:
    """``first * exp(series - series[0])``, from y' = f'y."""
    return _solve([n * c for n, c in enumerate(series)], first, count, lambda n, total: total / n)


def power(series: Sequence[Any], exponent: Any, first: Any, count: int) -> list[Any]:
    """``first * (series / series[0]) ** exponent``, from y' = exponent (f'/f) y."""
    growth = divide([n * c for n, c in enumerate(series)], series, count)
    return _solve(growth, first, count, lambda n, total: total * exponent / n)
