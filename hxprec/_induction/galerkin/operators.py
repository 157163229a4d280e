"""A function of d/dx, such as psi, as a matrix on polynomials on cells.

By Cauchy's integral on two hyperbolas, a function that is analytic off the real axis is a sum of phases with complex
decays. Each is solved from cell to cell as in ``mesh.py``, so only its values are needed.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from hxprec._model.exponent import Exponent
from hxprec._model.floats import in_floats
from hxprec._model.laws import AnyExponent
from hxprec._numbers import work
from hxprec._numbers.arrays import Complexes, Floats
from hxprec._numerics.hyperbola import Hyperbola
from hxprec._numerics.legendre import phase_inverses, upwind_derivative

Function = Callable[[Complexes], Complexes]

_STRIP = 0.7  # half its width: a hyperbola at 45 degrees may turn nearly to either axis


def _upward(widths: Floats, count: int, decays: Complexes, intensities: Complexes) -> Floats:
    """The real part of the sum of intensity * (decay / (decay - d/dx) - 1). Beyond the last cell is its mean."""
    cells, signs = len(widths), (-1.0) ** np.arange(count)
    matrix, states = np.zeros((cells, count, cells, count)), np.zeros((len(decays), cells, count), complex)
    states[:, -1, 0] = 1
    inverses = phase_inverses(decays * widths[:, None] / 2, count)
    for cell in reversed(range(cells)):
        work.tick()
        inverse, ahead = inverses[cell], states[:, cell:]
        arriving = (intensities[:, None] * inverse[:, :, 0]).T
        matrix[cell, :, cell:] = np.tensordot(arriving, ahead, 1).real
        matrix[cell, :, cell] -= np.tensordot(intensities, inverse, 1).real
        leaving = signs @ inverse
        ahead *= leaving[:, :1, None]
        ahead[:, 0] += signs - leaving
    return matrix


def _from_above(widths: Floats, count: int) -> Floats:
    """d/dx, with the leap at each cell's upper edge."""
    cells, signs = np.arange(len(widths)), (-1.0) ** np.arange(count)
    tables = upwind_derivative(count, 1).astype(float) / widths[:, None, None]
    matrix = np.zeros((len(cells), count, len(cells), count))
    matrix[cells, :, cells] = tables[..., :-1]
    matrix[cells[:-1], :, cells[1:]] = tables[:-1, :, -1:] * signs
    matrix[-1, :, -1, 0] += tables[-1, :, -1]
    return matrix


def expm1(matrix: Floats) -> Floats:
    """exp(matrix) - 1, by halving and doubling. With the 1 left in, each doubling would cost the wide cells a bit."""
    halvings = max(0, math.frexp(float(np.abs(matrix).sum(axis=1).max()))[1] + 5)
    small = matrix * 0.5**halvings
    square, unit = small @ small, np.eye(len(small))
    total = unit / 5040 + small / 40320
    for n in (5, 3):  # the next term is under 1e-17 of the first
        total = square @ total + (unit + small / (n + 1)) / math.factorial(n)
    total = small + square @ (small @ total + unit / 2)
    for _ in range(halvings):
        work.tick()
        total[np.abs(total) < 1e-150] = 0  # a product that underflows is slow
        total = total @ total + 2 * total
    return np.asarray(total)


def is_mixture(exponent: AnyExponent) -> bool:
    """Whether psi is analytic and tame off the real axis, and its very least jumps are slight."""
    if isinstance(exponent, Exponent):
        return not exponent.off_axis
    return bool(exponent.index <= 1 and all(part.is_completely_monotone for part in exponent.parts))


class Operators:
    """Matrices on the coefficients of all cells. They suit functions that grow like exp(``tilt`` x)."""

    def __init__(self, edges: Floats, count: int, strip: tuple[float, float], tilt: float) -> None:
        self.widths, self.count, self.strip, self.tilt = np.diff(edges), count, strip, tilt
        self.slopes = {side: side * self._facing(side, _from_above) for side in (1, -1)}

    def _facing(self, side: int, build: Callable[[Floats, int], Floats]) -> Floats:
        """A matrix that is built for the up side, on either."""
        matrix, size = build(self.widths[::side], self.count), len(self.widths) * self.count
        if side < 0:
            signs = (-1.0) ** np.arange(self.count)
            matrix = matrix[::-1, :, ::-1] * signs * signs[:, None, None]
        return matrix.reshape(size, size)

    def matrix(self, slope: float, square: float, jumps: Function | None = None, order: int = 1) -> Floats:
        """That of square z^2 + jumps(z) + a multiple of z, whose value at 0 is 0 and whose slope there is ``slope``.

        Its poles are of this ``order`` at most, and each order magnifies the trapezoid rule's error some thirty times.
        """
        total = square * (self.slopes[1] @ self.slopes[-1]) if square else np.zeros_like(self.slopes[1])
        step = 2 * math.pi * _STRIP / (8.5 + 3.5 * order + 1.5 * self.count)
        # Jumps under one over this count only by their mean. What that loses falls with the degree, as all else does.
        reach = 10 ** (2 + self.count / 1.5) / self.widths.min()
        for side, edge in ((1, self.strip[1]), (-1, -self.strip[0])):
            if jumps is None or edge == math.inf:
                continue
            centre = max(0.0, side * self.tilt)
            scale = min(edge - centre, reach / 10)
            u = step * np.arange(0.5, math.asinh(reach / scale) / step + 1)
            curve, cosh, sinh = Hyperbola.leaning(centre, scale, math.pi / 4), np.cosh(u), np.sinh(u)
            decays = curve.points(cosh, sinh)
            means = jumps(side * decays) / decays**2 * curve.rises(cosh, sinh) * (step / math.pi)
            total += self._facing(side, partial(_upward, decays=decays, intensities=means * decays))
            slope -= side * float(means.sum().real)
        return np.asarray(total + slope * self.slopes[1 if slope > 0 else -1])

    def generator(self, exponent: AnyExponent) -> Floats:
        """That of psi."""
        psi, poles = in_floats(exponent), exponent.poles if isinstance(exponent, Exponent) else ()
        return self.matrix(psi.mean, psi.square, psi.jumps, max((pole.order for pole in poles), default=1))
