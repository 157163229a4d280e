"""Leaving a corridor: the joint transform of the time and the place, and what a claim is worth from there."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from operator import mul
from typing import Any

from gmpy2 import mpq

from hxprec._laplace.spectrum import Side


def _dot(left: Sequence[Any], right: Sequence[Any]) -> Any:
    return sum(map(mul, left, right))


def _solve(matrix: list[list[Any]], values: list[Any]) -> list[Any]:
    """Gaussian elimination. The matrix is the identity less the chance of crossing the corridor twice: no pivoting."""
    rows = [[*row, value] for row, value in zip(matrix, values, strict=True)]
    for n in range(len(rows)):
        inverse = 1 / rows[n][n]
        rows[n] = pivot = rows[n][: n + 1] + [x * inverse for x in rows[n][n + 1 :]]
        for row in rows[n + 1 :]:
            row[n + 1 :] = [x - row[n] * y for x, y in zip(row[n + 1 :], pivot[n + 1 :], strict=True)]
    solution: list[Any] = []
    for n in reversed(range(len(rows))):
        solution.insert(0, rows[n][-1] - _dot(rows[n][n + 1 : -1], solution))
    return solution


@dataclass(frozen=True)
class Exit:
    """E[exp(-q tau + z overshoot); the corridor is left on one side], for each side with a barrier.

    ``distances`` maps a direction to its barrier's ratio to the spot, or the inverse of that below it. Because
    exp(root X_t - q t) is a martingale, the values at the roots obey one linear equation each, and they determine the
    rational function.
    """

    sides: dict[int, Side]
    distances: dict[int, mpq]
    at_roots: dict[int, list[Any]]
    across: dict[int, list[list[Any]]]  # interpolation weights for one side's function at the other side's roots

    @classmethod
    def of(cls, sides: dict[int, Side], distances: dict[int, mpq], returns: bool) -> Exit:
        values = {d: sides[d].fading(ratio) for d, ratio in distances.items()}
        needed = distances if returns or len(distances) == 2 else ()
        across = {d: [sides[d].overshoot(-root) for root in sides[-d].roots] for d in needed}
        if len(distances) == 2:
            # near = values[d] - width[d] * across[-d] far, and likewise for far, which is eliminated. A delayed
            # root is kept for the last row, so that only that row holds symbols.
            d = -1 if sides[-1].arrives else 1
            width = {e: sides[e].fading(distances[1] * distances[-1]) for e in distances}
            back = [[w * a for a in row] for w, row in zip(width[-d], across[d], strict=True)]
            columns = [[row[n] for row in back] for n in range(len(values[d]))]
            rows = list(zip(values[d], width[d], across[-d], strict=True))
            matrix = [
                [int(i == j) - w * _dot(row, c) for j, c in enumerate(columns)] for i, (_, w, row) in enumerate(rows)
            ]
            near = _solve(matrix, [v - w * _dot(row, values[-d]) for v, w, row in rows])
            values = {d: near, -d: [v - _dot(row, near) for v, row in zip(values[-d], back, strict=True)]}
        return cls(sides, distances, values, across)

    def hit(self) -> Any:
        """E exp(-q tau)."""
        return sum(_dot(self.sides[d].overshoot(0), self.at_roots[d]) for d in self.distances)

    def returning(self, payoff: Linear) -> Any:
        """The transform of the expected payoff, which lies inside the corridor, on the paths that have left it.

        From beyond a barrier the payoff's resolvent is a sum of exponentials in the roots of the opposite side.
        """
        total = 0
        for direction, barrier in self.distances.items():
            other = self.sides[-direction]
            weights = [_dot(row, self.at_roots[direction]) for row in self.across[direction]]
            values = payoff.integrals(other, direction, barrier)
            total += _dot([w * d for w, d in zip(weights, other.densities(), strict=True)], values)
        return total


@dataclass(frozen=True)
class Linear:
    """The payoff ``cash + units * r`` for a ratio r = S_T / spot between ``low`` and ``high``; 0 or None for no end."""

    cash: mpq
    units: mpq
    low: mpq
    high: mpq | None

    def integrals(self, side: Side, direction: int, barrier: mpq) -> list[Any]:
        """For each root, the integral of the payoff times exp(-root * distance), inward from a barrier."""
        near, far = (self.high, self.low) if direction > 0 else (self.low, self.high)
        totals: list[Any] = [0] * len(side.roots)
        for sign, end in ((1, near), (-1, far)):
            if end:
                fading = side.fading(barrier / end if direction > 0 else barrier * end)
                totals = [
                    total + f * (sign * (self.cash / root + self.units * end / (root + direction)))
                    for total, f, root in zip(totals, fading, side.roots, strict=True)
                ]
        return totals
