"""A model's generator on Legendre polynomials on cells, at the working precision.

It is the discontinuous Galerkin method, as in ``_induction/galerkin``. A cell knows its neighbours only by the states
that they hand it: from the right the value and each up phase's average, and from the left the value, the slope and each
down phase's average. A table has a row for each result, and a column for each of a cell's coefficients and then states.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import count as naturals
from itertools import pairwise
from typing import Any, TypeAlias

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq
from numpy.typing import NDArray

from hxprec._model.exponent import Exponent, Pole
from hxprec._numbers import work
from hxprec._numbers.complex import I
from hxprec._numbers.gaussian import parts, rounded
from hxprec._numbers.precision import power_of_two
from hxprec._numbers.special import precision
from hxprec._numerics.legendre import solve_phase, upwind_derivative, values_at

Table: TypeAlias = NDArray[Any]  # of mpfr, or of whole numbers

WIDEST = 40  # a wider cell must lie so far right that its exp(-y) can be left out


def exponential_terms(rate: mpfr, first: int = 0) -> Iterator[mpfr]:
    """The Taylor coefficients of exp(rate x) from the ``first`` on, over rate^first, as far as they matter."""
    term, least = 1 / mpfr(gmpy2.fac(first)), power_of_two(-precision())
    for n in naturals(first + 1):
        yield term
        term *= rate / n
        if abs(term) < least:
            return


class PolynomialTimesX:
    """Each column's polynomial times 1, x, x^2, ... on (-1, 1), without the degree that does not fit."""

    def __init__(self, table: Table) -> None:
        self._tables, orders = [table], range(len(table) - 1)
        self._rising, self._falling = ([[mpfr(n + 1) / (2 * n + shift)] for n in orders] for shift in (1, 3))

    def summed(self, coefficients: Iterable[mpfr]) -> Table:
        """The table times a power series."""
        terms = list(coefficients)
        while len(self._tables) < len(terms):
            before, after = self._tables[-1], np.zeros_like(self._tables[-1])
            after[1:] = before[:-1] * self._rising
            after[:-1] += before[1:] * self._falling
            self._tables.append(after)
        return np.asarray(np.stack(self._tables[: len(terms)], axis=-1) @ np.array(terms))


_real, _imaginary = (np.frompyfunc(part, 1, 1) for part in (lambda z: z.real, lambda z: z.imag))


def _state_count(pole: Pole) -> int:
    """A pair of complex poles shares two real states for each order."""
    imaginary = parts(pole.at)[1]
    return pole.order * (1 if not imaginary else 2 if imaginary > 0 else 0)


def _phase(pole: Pole, width: mpq, count: int) -> tuple[Table, Table]:
    """What an up pole's jumps do on a cell, and the states that it hands on. The columns end with its own states."""
    states, decay = _state_count(pole), rounded(pole.at)
    units = np.eye(count + states, dtype=int).astype(object)
    is_complex, signs = states > pole.order, np.array([(-1) ** n for n in range(count)], object)
    average, jumps, leaving = units[:count], 0 * units[:count], []
    for order, strength in enumerate(pole.strengths):
        arriving = units[count + 2 * order] + I * units[count + 2 * order + 1] if is_complex else units[count + order]
        right = average.copy()
        right[0] -= arriving
        average = average - solve_phase(decay * width / 2, right)
        jumps = jumps + (average - units[:count]) * rounded(strength / pole.at ** (order + 1))
        edge = signs @ average
        leaving += [_real(edge), _imaginary(edge)] if is_complex else [edge]
    return 2 * _real(jumps) if is_complex else jumps, np.array(leaving)


class Elements:
    """The tables of the cells between some edges, one of which is 0."""

    def __init__(self, exponent: Exponent, edges: Sequence[mpq], count: int) -> None:
        self.edges, self.count = edges, count
        self._poles = {side: [p for p in exponent.facing(side).up_poles if _state_count(p)] for side in (1, -1)}
        self.from_right = 1 + sum(map(_state_count, self._poles[1]))
        self.size = count + self.from_right + 2 + sum(map(_state_count, self._poles[-1]))
        self._slopes = {side: np.zeros((count, self.size), object) for side in (1, -1)}
        for side, column in ((1, count), (-1, count + self.from_right)):
            self._slopes[side][:, [*range(count), column]] = upwind_derivative(count, side)
        self._bend = upwind_derivative(count, -1)[:, :-1] @ self._slopes[1]
        self._rises = PolynomialTimesX(upwind_derivative(count, 1))
        alike = cache(self._of_width)
        widths = [high - low for low, high in pairwise(edges)]
        self.jumps, self.leaving, self.bends, self.accruing = (
            np.array(t) for t in zip(*map(alike, widths), strict=True)
        )
        middles = [mpfr(low + width / 2) for low, width in zip(edges, widths, strict=False)]
        self.accruing *= np.array([gmpy2.exp(-min(middle, 10**4)) for middle in middles])[:, None, None]
        self.slopes = {side: np.array([table * (1 / mpfr(w)) for w in widths]) for side, table in self._slopes.items()}
        one = np.eye(count, 1, dtype=int).astype(object)
        self.put, powers = np.zeros((len(widths), count, 1), object), PolynomialTimesX(one)
        for cell in range(edges.index(mpq(0))):
            self.put[cell] = one - powers.summed(exponential_terms(mpfr(widths[cell] / 2))) * gmpy2.exp(middles[cell])

    def _of_width(self, width: mpq) -> tuple[Table, Table, Table, Table]:
        """The jumps, the states handed on, the second derivative, and exp(middle - y) d/dy."""
        count, right = self.count, self.count + self.from_right
        jumps, leaving = np.zeros((count, self.size), object), np.zeros((self.size - count, self.size), object)
        signs = np.array([(-1) ** n for n in range(count)], object)
        leaving[0, :count], leaving[self.from_right, :count] = signs, 1
        leaving[self.from_right + 1] = self._slopes[1].sum(axis=0) * (1 / mpfr(width))
        for side, first in ((1, count + 1), (-1, right + 2)):
            mirror = signs if side < 0 else signs * signs
            for pole in self._poles[side]:
                work.tick()
                within, handed = _phase(pole, width, count)
                states = range(first, first := first + len(handed))
                within[:, :count] *= mirror
                handed[:, :count] *= mirror
                jumps[:, [*range(count), *states]] += within * mirror[:, None]
                leaving[np.ix_([n - count for n in states], [*range(count), *states])] = handed
        bends, accruing = self._bend * (1 / mpfr(width * width)), np.zeros_like(jumps)
        bends[:, right + 1] = upwind_derivative(count, -1)[:, -1] * (1 / mpfr(width))
        terms = exponential_terms(mpfr(-width / 2)) if width < WIDEST else [mpfr(0)]
        accruing[:, : count + 1] = self._rises.summed(term / width for term in terms)
        return jumps, leaving, bends, accruing

    def read(self, values: Table, cell: int, place: mpfr) -> mpfr:
        """One cell's polynomial, at a place in it or just beside it."""
        low, high = self.edges[cell : cell + 2]
        return gmpy2.fsum(values[cell] * values_at((2 * place - low - high) / (high - low), self.count))
