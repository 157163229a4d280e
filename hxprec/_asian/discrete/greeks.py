"""A Greek of a basket, as further rows that are stepped back beside the value.

The basket's amounts enter as its scale, and as shifts of the first increment and of the last. So a derivative in them
is a polynomial on the modes of those two dates.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from hxprec._asian.basket import Basket
from hxprec._asian.discrete.increments import Increments
from hxprec._asian.discrete.nufft import Modes, PeriodicGrid


class _LogDerivatives(NamedTuple):
    """The first and second derivatives of a logarithm."""

    first: mpq = mpq(0)
    second: mpq = mpq(0)

    @classmethod
    def of(cls, amount: mpq, above: mpq, below: mpq, step: mpq) -> _LogDerivatives:
        """Only gamma uses the second, and the amounts are linear in the spot."""
        slope = (above - below) / (2 * step * amount)
        return cls(slope, -slope * slope)

    def less(self, other: _LogDerivatives) -> _LogDerivatives:
        return _LogDerivatives(self.first - other.first, self.second - other.second)


class GreekRows:
    """That of a basket's walk. ``above`` and ``below`` are the baskets a step away in what it moves."""

    def __init__(self, basket: Basket, above: Basket, below: Basket, step: mpq) -> None:
        self.basket, self._scale = basket, _LogDerivatives.of(basket.strike, above.strike, below.strike, step)
        each = _LogDerivatives.of(basket.each, above.each, below.each, step)
        last = _LogDerivatives.of(basket.last, above.last, below.last, step) if basket.last else each
        self._first_shift, self._last_shift = each.less(self._scale), last.less(each)

    def _factors(self, grid: PeriodicGrid, z: Modes, scale: _LogDerivatives, shift: _LogDerivatives) -> list[Modes]:
        """The derivatives of exp(scale + shift z) over itself, from order 0 to the quantity's."""
        number, name, factors = grid.number, self.basket.setup.quantity, [np.ones_like(z)]
        if name != "price":
            factors.append(number(scale.first) + number(shift.first) * z)
        if name == "gamma":
            linear = number(shift.second + 2 * scale.first * shift.first)
            factors.append(number(scale.second + scale.first**2) + (linear + number(shift.first**2) * z) * z)
        return factors

    def first(self, grid: PeriodicGrid, z: Modes) -> Modes:
        """The factors that make the rows of the payoff's modes."""
        return np.array(self._factors(grid, z, self._scale, self._first_shift))

    def last(self, grid: PeriodicGrid, z: Modes, rows: Modes, increments: Increments) -> Modes:
        """The quantity's modes, from the rows after every date, by Leibniz's rule."""
        factors = self._factors(grid, z, _LogDerivatives(), self._last_shift)
        if len(rows) == 3:
            factors[1] = 2 * factors[1]
        if not self.basket.last and increments.setup.moves_the_law:  # a date that pays nothing is still discounted
            zero = np.zeros(1, rows.dtype)
            factors[1] = factors[1] + increments.weight(grid, zero, zero) / (self.basket.dates or 1)
        modes: Modes = (np.array(factors[::-1]) * rows).sum(axis=0)
        return modes
