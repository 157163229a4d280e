"""Leaving a corridor: the joint transform of the time and the place, and what a claim is worth from there."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from operator import mul
from typing import Any

from gmpy2 import mpc, mpfr, mpq

from hxprec._induction.claim import Piece
from hxprec._laplace.spectrum import Node, Side
from hxprec._numbers import work
from hxprec._numbers.complex import inverse, inverses
from hxprec._numbers.linear import dot

Distances = dict[int, mpq]  # for each direction with a barrier, its ratio to the spot; below the spot, the inverse


def _integrals(payoff: Piece, side: Side, direction: int, barrier: mpq) -> list[Any]:
    """For each root, the integral of the payoff times exp(-root * distance), inward from a barrier."""
    near, far = (payoff.high, payoff.low) if direction > 0 else (payoff.low, payoff.high)
    totals: list[Any] = [0] * len(side.roots)
    for sign, end in ((1, near), (-1, far)):
        if end:
            fading = side.fading(barrier / end if direction > 0 else barrier * end)
            cash, asset = mpfr(sign * payoff.cash), mpfr(sign * payoff.units * end)
            parts = zip(totals, fading, side.reciprocals(0), side.reciprocals(direction), strict=True)
            totals = [total + f * (cash * plain + asset * shifted) for total, f, plain, shifted in parts]
    return totals


def resolvent(payoff: Piece, node: Node) -> Any:
    """The transform of the expected payoff with no barrier."""
    total = 0
    for direction, part in ((1, payoff.clipped(mpq(1), None)), (-1, payoff.clipped(mpq(0), mpq(1)))):
        if not part.is_empty:
            side = node.sides[direction]
            total += dot(side.densities, _integrals(part, side, -direction, mpq(1)))
    psi = node.sides[1].psi
    if not (psi.square or psi.linear) and payoff.low < 1 and (payoff.high is None or payoff.high >= 1):
        total += (payoff.cash + payoff.units) * inverse(node.q - psi.constant)  # until the first jump, nothing moves
    return total


def _solve_loewner(
    nodes: Sequence[mpc], gains: list[Any], sums: list[Any], diagonal: list[Any], values: list[Any]
) -> list[Any]:
    """Solve M u = values, where off its diagonal M[i][k] = gains[i] (sums[i] - sums[k]) / (nodes[i] - nodes[k]).

    Elimination keeps such a matrix a sum of two Cauchy matrices, so only their generators are updated, in n^2 steps
    (Gohberg, Kailath and Olshevsky). No pivoting: M is the identity less the chance of crossing the corridor twice.
    """
    rows = [[g * s, -g, d, v] for g, s, d, v in zip(gains, sums, diagonal, values, strict=True)]
    columns = [[1, s] for s in sums]
    finished = []
    for n, node in enumerate(nodes):
        work.tick()
        (first, second, pivot, value), (one, other) = rows[n], columns[n]
        scale = inverse(pivot)
        first, second, value, entries = first * scale, second * scale, value * scale, []
        gaps = inverses([later - node for later in nodes[n + 1 :]])
        for row, column, gap in zip(rows[n + 1 :], columns[n + 1 :], gaps, strict=True):
            below, beside = (row[0] * one + row[1] * other) * gap, (first * column[0] + second * column[1]) * -gap
            row[:] = row[0] - below * first, row[1] - below * second, row[2] - below * beside, row[3] - below * value
            column[:] = column[0] - beside * one, column[1] - beside * other
            entries.append(beside)
        finished.append((value, entries))
    solution: list[Any] = []
    for value, entries in reversed(finished):
        solution.insert(0, value - dot(entries, solution))
    return solution


class Exit:
    """E[exp(-q tau + z overshoot); the corridor is left on one side], for each side with a barrier.

    Because exp(root X_t - q t) is a martingale, the values at the roots obey one linear equation each, and they
    determine the rational function. ``weighted`` holds them times the side's ``weights``.
    """

    def __init__(self, node: Node, distances: Distances) -> None:
        self.node, self.distances = node, distances
        self.weighted = {
            d: list(map(mul, node.sides[d].fading(ratio), node.sides[d].weights)) for d, ratio in distances.items()
        }
        if len(distances) == 2:
            self.weighted = self._between(self.weighted)

    @classmethod
    def of(cls, node: Node, distances: Distances) -> Exit:
        return node.shared("exit", tuple(distances.items()), lambda: cls(node, distances))

    def _gains(self, direction: int) -> list[Any]:
        """For each root, the factor for crossing the whole corridor after leaving it on the other side."""
        side, other = self.node.sides[direction], self.node.sides[-direction]
        reflections = self.node.shared(
            f"reflections {direction}",
            None,
            lambda: [weight * other.factor(-root) for weight, root in zip(side.weights, side.roots, strict=True)],
        )
        return list(map(mul, side.fading(self.distances[1] * self.distances[-1]), reflections))

    def _between(self, alone: dict[int, list[Any]]) -> dict[int, list[Any]]:
        """near = alone[d] + gains[d] * couplings[d] far, and likewise for far, which is eliminated."""
        node = self.node
        d = -1 if node.sides[-1].arrives else 1  # a delayed root is kept for the last row, so only that holds symbols
        there, back = self._gains(d), self._gains(-d)
        sums, diagonal, values = [], [], []
        for row, gain, value in zip(node.couplings[d], there, alone[d], strict=True):
            work.tick()
            terms = list(map(mul, back, row))
            sums.append(sum(terms))
            diagonal.append(1 - gain * dot(terms, row))
            values.append(value + gain * dot(alone[-d], row))
        near = _solve_loewner(node.sides[d].roots, there, sums, diagonal, values)
        far = zip(alone[-d], back, node.couplings[-d], strict=True)
        return {d: near, -d: [value + gain * dot(near, row) for value, gain, row in far]}

    def hit(self, directions: Iterable[int] = (1, -1)) -> Any:
        """E[exp(-q tau); the corridor is left in one of these directions]."""
        return sum(dot(self.weighted[d], self.node.sides[d].at_zero) for d in directions if d in self.distances)

    @cached_property
    def _coming_back(self) -> dict[int, list[Any]]:
        """From beyond a barrier the resolvent is a sum of exponentials in the opposite roots: their coefficients."""
        node, coefficients = self.node, {}
        scale = inverse(node.lead)
        for d in self.distances:
            pairs = zip(node.couplings[-d], node.sides[-d].weights, strict=True)
            coefficients[d] = [dot(self.weighted[d], row) * (weight * scale) for row, weight in pairs]
        return coefficients

    def returning(self, payoff: Piece) -> Any:
        """The transform of the expected payoff, which lies inside the corridor, on the paths that have left it."""
        return sum(
            dot(self._coming_back[d], _integrals(payoff, self.node.sides[-d], d, barrier))
            for d, barrier in self.distances.items()
        )
