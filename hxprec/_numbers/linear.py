"""Small linear systems in gmpy2's real or complex numbers."""

from __future__ import annotations

from collections.abc import Sequence
from operator import mul
from typing import Any

from hxprec._numbers import work
from hxprec._numbers.complex import inverse


def dot(left: Sequence[Any], right: Sequence[Any]) -> Any:
    return sum(map(mul, left, right))


def solve(matrix: list[list[Any]], values: list[Any]) -> list[Any]:
    """Gaussian elimination. No pivoting, so no leading minor of the matrix may be near 0."""
    rows = [[*row, value] for row, value in zip(matrix, values, strict=True)]
    for n in range(len(rows)):
        work.tick()
        factor = inverse(rows[n][n])
        rows[n] = pivot = rows[n][: n + 1] + [x * factor for x in rows[n][n + 1 :]]
        for row in rows[n + 1 :]:
            row[n + 1 :] = [x - row[n] * y for x, y in zip(row[n + 1 :], pivot[n + 1 :], strict=True)]
    solution: list[Any] = []
    for n in reversed(range(len(rows))):
        solution.insert(0, rows[n][-1] - dot(rows[n][n + 1 : -1], solution))
    return solution
