"""Legendre polynomials on a cell: the tables of the discontinuous Galerkin method, in float64 or in gmpy2's numbers.

Coefficients run along an array's first axis unless a function says otherwise.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from hxprec._numbers.arrays import Floats


class Basis(NamedTuple):
    """Matrices on the coefficients of the first Legendre polynomials on (-1, 1)."""

    integral: Floats  # from x to 1; the degree that does not fit keeps its value at -1
    times_x: Floats
    derivatives: Floats  # of orders 0, 1 and 2


@lru_cache(maxsize=16)
def basis(count: int) -> Basis:
    unit, n = np.eye(count), np.arange(count)
    integral = np.diag(1 / (2 * n[1:] + 1), 1) - np.diag(1 / (2 * n[:-1] + 1), -1)
    integral[0, 0], integral[-1, -1] = 1, 1 / (2 * count - 1)
    times_x = np.diag(n[1:] / (2 * n[1:] + 1), 1) + np.diag(n[1:] / (2 * n[1:] - 1), -1)
    slope = np.vstack([legendre.legder(unit), np.zeros(count)])
    return Basis(integral, times_x, np.array([unit, slope, slope @ slope]))


def values_at(x: Any, count: int) -> list[Any]:
    """The first polynomials at a number, or at an array of them."""
    values = [0 * x + 1, x]
    for n in range(2, count):
        values.append(((2 * n - 1) * x * values[-1] - (n - 1) * values[-2]) / n)
    return values[:count]


def upwind_derivative(count: int, side: int) -> NDArray[Any]:
    """d/dx on a cell of width 1, with the leap at its edge on this side, in whole numbers.

    The last column is for the value beyond that edge.
    """
    rows = [
        [2 * (j > n and (j - n) % 2) - side ** (n + j + 1) for j in range(count)] + [side ** (n + 1)]
        for n in range(count)
    ]
    return np.array([[(2 * n + 1) * entry for entry in row] for n, row in enumerate(rows)], object)


def solve_phase(scale: Any, right: NDArray[Any]) -> NDArray[Any]:
    """Solve (1 + scale * integral) u = right, which is tridiagonal. ``scale`` broadcasts against each row.

    An up phase of decay rho averages f into the g with g' = rho (g - f). On a cell of width 2 scale / rho, f - g is
    this u for the right side f - g(1). A down phase is the mirror image.
    """
    count = len(right)
    rows, pivots = list(right), [1 + scale]
    for n in range(1, count):
        factor = scale / (1 - 2 * n) / pivots[-1]
        rows[n] = rows[n] - rows[n - 1] * factor
        pivots.append(1 + (int(n == count - 1) - factor) * scale / (2 * n + 1))
    rows[-1] = rows[-1] * (1 / pivots[-1])
    for n in reversed(range(count - 1)):
        rows[n] = (rows[n] - rows[n + 1] * (scale / (2 * n + 3))) * (1 / pivots[n])
    return np.array(rows)


def phase_inverses(scales: NDArray[Any], count: int) -> NDArray[Any]:
    """For each scale the inverse of that matrix, along two new last axes."""
    units = np.eye(count).reshape(count, count, *[1] * scales.ndim)
    return np.ascontiguousarray(np.moveaxis(solve_phase(scales, units), (0, 1), (-2, -1)))


def restrictions(count: int, parts: tuple[Floats, Floats], wholes: tuple[Floats, Floats]) -> Floats:
    """For each cell, the matrix from its coefficients to those on a part of it, by Legendre's recurrence."""
    widths = wholes[1] - wholes[0]
    middles, ratios = (parts[0] - wholes[0] + (parts[1] - wholes[1])) / widths, (parts[1] - parts[0]) / widths
    times_x = middles[:, None, None] * np.eye(count) + ratios[:, None, None] * basis(count).times_x
    columns = np.zeros((count, len(widths), count, 1))
    columns[0, :, 0] = 1
    for n in range(1, count):
        columns[n] = (2 - 1 / n) * (times_x @ columns[n - 1]) - (1 - 1 / n) * columns[n - 2]
    return columns[..., 0].transpose(1, 2, 0)
