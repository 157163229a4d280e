"""Leaving a corridor: the joint transform of the time and the place, and what a claim is worth from there."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from gmpy2 import mpq

from hxprec._laplace.spectrum import Node, Side
from hxprec._numbers import work
from hxprec._numbers.complex import inverse
from hxprec._numbers.linear import dot, solve

Distances = dict[int, mpq]  # for each direction with a barrier, its ratio to the spot; below the spot, the inverse


@dataclass(frozen=True)
class Linear:
    """The payoff ``cash + units * r`` for a ratio r = S_T / spot above ``low`` and up to ``high``; None for no end."""

    cash: mpq
    units: mpq
    low: mpq
    high: mpq | None

    def clipped(self, low: mpq, high: mpq | None) -> Linear:
        ends = [end for end in (self.high, high) if end is not None]
        return Linear(self.cash, self.units, max(self.low, low), min(ends, default=None))

    @property
    def is_empty(self) -> bool:
        return self.high is not None and self.low >= self.high

    def integrals(self, side: Side, direction: int, barrier: mpq) -> list[Any]:
        """For each root, the integral of the payoff times exp(-root * distance), inward from a barrier."""
        near, far = (self.high, self.low) if direction > 0 else (self.low, self.high)
        totals: list[Any] = [0] * len(side.roots)
        for sign, end in ((1, near), (-1, far)):
            if end:
                fading = side.fading(barrier / end if direction > 0 else barrier * end)
                cash, asset = sign * self.cash, sign * self.units * end
                parts = zip(totals, fading, side.reciprocals[0], side.reciprocals[direction], strict=True)
                totals = [total + f * (cash * plain + asset * shifted) for total, f, plain, shifted in parts]
        return totals

    def resolvent(self, node: Node) -> Any:
        """The transform of the expected payoff with no barrier."""
        total = 0
        for direction, part in ((1, self.clipped(mpq(1), None)), (-1, self.clipped(mpq(0), mpq(1)))):
            if not part.is_empty:
                side = node.sides[direction]
                total += dot(side.densities, part.integrals(side, -direction, mpq(1)))
        psi = node.sides[1].psi
        if not (psi.square or psi.linear) and self.low < 1 and (self.high is None or self.high >= 1):
            total += (self.cash + self.units) * inverse(node.q - psi.constant)  # until the first jump, nothing moves
        return total


def _across(node: Node, direction: int) -> list[list[Any]]:
    """Interpolation weights for one side's function at the other side's roots."""
    sides = node.sides
    return node.shared(
        f"across {direction}", None, lambda: [sides[direction].overshoot(-z) for z in sides[-direction].roots]
    )


class Exit:
    """E[exp(-q tau + z overshoot); the corridor is left on one side], for each side with a barrier.

    Because exp(root X_t - q t) is a martingale, the values at the roots obey one linear equation each, and they
    determine the rational function.
    """

    def __init__(self, node: Node, distances: Distances) -> None:
        self.node, self.distances = node, distances
        self.at_roots = {d: node.sides[d].fading(ratio) for d, ratio in distances.items()}
        if len(distances) == 2:
            self.at_roots = self._between(self.at_roots)

    @classmethod
    def of(cls, node: Node, distances: Distances) -> Exit:
        return node.shared("exit", tuple(distances.items()), lambda: cls(node, distances))

    def _between(self, alone: dict[int, list[Any]]) -> dict[int, list[Any]]:
        """near = alone[d] - width[d] * across[-d] far, and likewise for far, which is eliminated."""
        node = self.node
        d = -1 if node.sides[-1].arrives else 1  # a delayed root is kept for the last row, so only that holds symbols
        width = {e: node.sides[e].fading(self.distances[1] * self.distances[-1]) for e in (1, -1)}
        back = [[w * a for a in row] for w, row in zip(width[-d], _across(node, d), strict=True)]
        columns = [[row[n] for row in back] for n in range(len(alone[d]))]
        rows = list(zip(alone[d], width[d], _across(node, -d), strict=True))
        matrix = []
        for i, (_, w, row) in enumerate(rows):
            work.tick()
            matrix.append([int(i == j) - w * dot(row, column) for j, column in enumerate(columns)])
        near = solve(matrix, [v - w * dot(row, alone[-d]) for v, w, row in rows])
        return {d: near, -d: [v - dot(row, near) for v, row in zip(alone[-d], back, strict=True)]}

    def hit(self, directions: Iterable[int] = (1, -1)) -> Any:
        """E[exp(-q tau); the corridor is left in one of these directions]."""
        return sum(dot(self.node.sides[d].passage, self.at_roots[d]) for d in directions if d in self.distances)

    @cached_property
    def _coming_back(self) -> dict[int, list[Any]]:
        """From beyond a barrier the resolvent is a sum of exponentials in the opposite roots: their coefficients."""
        coefficients = {}
        for d in self.distances:
            pairs = zip(_across(self.node, d), self.node.sides[-d].densities, strict=True)
            coefficients[d] = [dot(row, self.at_roots[d]) * density for row, density in pairs]
        return coefficients

    def returning(self, payoff: Linear) -> Any:
        """The transform of the expected payoff, which lies inside the corridor, on the paths that have left it."""
        return sum(
            dot(self._coming_back[d], payoff.integrals(self.node.sides[-d], d, barrier))
            for d, barrier in self.distances.items()
        )
