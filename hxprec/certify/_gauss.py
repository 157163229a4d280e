"""Gauss-Legendre quadrature in balls, a node at a time, for precisions at which FLINT's own cannot be interrupted.

If f is analytic and at most M in the ellipse with foci -1 and 1 whose half axes sum to rho, then n nodes are off by at
most 64 M / (15 (rho^2 - 1) rho^(2n - 2)): Trefethen, Approximation Theory and Approximation Practice, Theorem 19.3.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from hxprec._numbers import work

_DEPTH = 60  # halvings of a side; one that needs more passes through a pole, or as good as
_ELLIPSES = [2**n for n in range(1, 13)]


@lru_cache(maxsize=16)
def _nodes(flint: Any, count: int, bits: int) -> list[tuple[Any, Any]]:
    """The positive nodes of an even count, with their weights, at flint's present precision of ``bits``."""
    nodes = []
    for index in range(count // 2):
        work.tick()
        nodes.append(flint.arb.legendre_p_root(count, index, weight=True))
    return nodes


def _rule(flint: Any, function: Callable[[Any], Any], middle: Any, half: Any, tolerance: Any) -> tuple[int, Any] | None:
    """The fewest nodes that an ellipse shows to be enough, and the bound on their error."""
    best = None
    for rho in map(flint.arb, _ELLIPSES):
        work.tick()
        box = flint.acb(flint.arb(0, 1) * (rho + 1 / rho) / 2, flint.arb(0, 1) * (rho - 1 / rho) / 2)
        values = function(middle + half * box)
        if not values.is_finite():  # the box may hold a pole
            break
        factor = 64 * values.abs_upper() * half.abs_upper() / (15 * (rho * rho - 1))
        needed = float(((factor / tolerance).max(1).log() / (2 * rho.log())).mid()) + 1
        if needed <= flint.ctx.prec / 2:  # beyond that, halving the side takes fewer nodes
            count = 2 * math.ceil(2 ** (math.ceil(2 * math.log2(needed)) / 2) / 2)  # few sizes, as each costs a table
            if best is None or count < best[0]:
                best = count, factor / rho ** (2 * count - 2)
    return best


def integral(flint: Any, function: Callable[[Any], Any], start: Any, end: Any, tolerance: Any) -> Any:
    """A ball that holds the integral along a segment, of a function that is analytic wherever its ball is finite."""
    total, sides = flint.acb(0), [((start + end) / 2, (end - start) / 2, 0)]
    while sides:
        middle, half, depth = sides.pop()
        rule = _rule(flint, function, middle, half, tolerance)
        if rule is None:
            if depth == _DEPTH:
                return flint.acb("nan", "nan")
            sides += [(middle + sign * half / 2, half / 2, depth + 1) for sign in (1, -1)]
            continue
        count, error = rule
        for node, weight in _nodes(flint, count, flint.ctx.prec):
            work.tick()
            total += (function(middle + half * node) + function(middle - half * node)) * weight * half
        around_zero = error.abs_upper() * flint.arb(0, 1)
        total += flint.acb(around_zero, around_zero)
    return total
