"""Piecewise polynomials, and what jumps of rational transform do to them.

An up phase of decay rho averages f into the g with g' = rho (g - f), and one of order m does so m times. Each cell
solves that equation in Legendre polynomials, from the value that the next cell hands it: the discontinuous Galerkin
method. A function is an array over cells, coefficients, and several functions at once.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import get_lapack_funcs

from hxprec._model.exponent import Exponent
from hxprec._numbers.arrays import Floats
from hxprec._numbers.gaussian import as_float
from hxprec._numerics.legendre import basis, phase_inverses, restrictions, values_at

Numbers = NDArray[Any]  # complex if a decay is


class _Tables(NamedTuple):
    """Each has a row for each cell. A state is the value at a cell's edge of one average, by order and then by pole."""

    within: Floats  # the cell's jumps that stay in it
    leaving: Numbers  # the states that it hands on
    arriving: Numbers  # what the states that it is handed add to it
    passing: Numbers  # how much of a state it hands on, to the same order and to each higher one
    rise: Floats  # expm1(x - right edge)


class JumpOperator:
    """The operator that takes f to the integral of f(x + y) over the Lévy measure, on cells of any widths."""

    def __init__(self, exponent: Exponent, count: int) -> None:
        self.count, poles = count, exponent.poles
        self.order = max((pole.order for pole in poles), default=1)
        places = np.array([as_float(pole.at) for pole in poles])
        self.intensities = np.zeros((self.order, len(poles)), places.dtype)
        for column, pole in enumerate(poles):
            for order, strength in enumerate(pole.strengths, 1):
                self.intensities[order - 1, column] = as_float(strength / pole.at**order)
        self.is_up = places.real > 0
        # exp(x) solves the equation of an up decay of 1 with f = 0, so it is tabulated as one more pole.
        is_up, mirror = np.append(self.is_up, True), (-1.0) ** np.arange(count)
        self.decays = np.where(is_up, 1, -1) * np.append(places, 1)
        self.mirrors = np.where(is_up[:, None, None], 1, mirror[:, None] * mirror)
        self.exits = np.where(self.is_up[:, None], mirror, 1.0)[:, None]
        self.solve = get_lapack_funcs("tbtrs", (self.intensities,))

    def tables(self, widths: Floats) -> _Tables:
        scales = self.decays * (widths / 2)[:, None]
        inverse = phase_inverses(scales, self.count)
        average = inverse @ basis(self.count).integral * (scales[..., None, None] * self.mirrors)
        inverse *= self.mirrors
        powers, spreads = [average[:, :-1]], [inverse[:, :-1, :, :1]]
        for _ in range(1, self.order):
            powers.append(powers[0] @ powers[-1])
            spreads.append(powers[0] @ spreads[-1])
        power, spread = np.stack(powers, axis=1), np.stack(spreads, axis=1)
        weights = self.intensities[..., None, None]
        arriving = np.stack([(weights[k:] * spread[:, : self.order - k]).sum(1) for k in range(self.order)], axis=1)
        shape = len(widths), self.intensities.size, self.count
        return _Tables(
            (weights * power).sum(axis=(1, 2)).real,
            (self.exits @ power).reshape(shape),
            arriving.reshape(shape).transpose(0, 2, 1),
            (self.exits @ spread)[..., 0],
            -average[:, -1, :, 0].real,
        )


class CellMesh:
    """Cells between ``edges``. Beyond the outer ones a function is taken to stay constant."""

    def __init__(self, jumps: JumpOperator, edges: Floats, tables: _Tables | None = None) -> None:
        self.jumps, self.edges, self.tables = jumps, edges, tables or jumps.tables(np.diff(edges))

    def _with(self, edges: Floats, sources: NDArray[np.intp], fresh: NDArray[np.intp]) -> CellMesh:
        """Other edges, where all but the ``fresh`` cells are copies of these sources."""
        tables = _Tables(*(table.take(sources, axis=0) for table in self.tables))
        for table, rows in zip(tables, self.jumps.tables(edges[fresh + 1] - edges[fresh]), strict=True):
            table[fresh] = rows
        return CellMesh(self.jumps, edges, tables)

    def split(self, edges: Floats, functions: Floats) -> tuple[CellMesh, Floats]:
        """The same functions on a mesh with more edges."""
        if len(edges) == len(self.edges):
            return self, functions
        parents = self.edges.searchsorted(edges[:-1], "right") - 1
        fresh = np.flatnonzero(np.bincount(parents)[parents] > 1)
        parts, wholes = (edges[fresh], edges[fresh + 1]), (self.edges[parents[fresh]], self.edges[parents[fresh] + 1])
        functions = functions[parents]
        functions[fresh] = restrictions(self.jumps.count, parts, wholes) @ functions[fresh]
        return self._with(edges, parents, fresh), functions

    def merged(self, edges: Floats, functions: Floats) -> tuple[CellMesh, Floats]:
        """The functions on a mesh with fewer edges that have the same integrals against its polynomials."""
        if len(edges) == len(self.edges):
            return self, functions
        parents = edges.searchsorted(self.edges[:-1], "right") - 1
        sizes, firsts = np.bincount(parents), self.edges.searchsorted(edges[:-1])
        old = np.flatnonzero(sizes[parents] > 1)
        parts, wholes = (self.edges[old], self.edges[old + 1]), (edges[parents[old]], edges[parents[old] + 1])
        norms = 2.0 * np.arange(self.jumps.count)[:, None] + 1
        shares = ((parts[1] - parts[0]) / (wholes[1] - wholes[0]))[:, None, None] * norms
        functions = functions.copy()
        functions[old] = shares * (
            restrictions(self.jumps.count, parts, wholes).transpose(0, 2, 1) @ (functions[old] / norms)
        )
        return self._with(edges, firsts, np.flatnonzero(sizes > 1)), np.add.reduceat(functions, firsts)

    @cached_property
    def _chains(self) -> tuple[tuple[NDArray[np.intp], NDArray[np.intp]], Numbers]:
        """Each pole's cells in the order in which they hand a state on, and the bidiagonal matrix of that."""
        cells, is_up = np.arange(len(self.edges) - 1), self.jumps.is_up[:, None]
        places = np.where(is_up, cells[::-1], cells), np.arange(len(is_up))[:, None]
        bands = np.zeros((len(is_up), len(cells), 2), self.tables.passing.dtype)
        bands[:, :-1, 1] = -self.tables.passing[:, 0, :, 0][places][:, :-1]
        return places, bands.reshape(-1, 2).T

    def jumped(self, functions: Floats) -> Floats:
        jumps, tables, (cells, _, several) = self.jumps, self.tables, functions.shape
        if not jumps.intensities.size:
            return np.zeros_like(functions)
        places, bands = self._chains
        states = (tables.leaving @ functions).reshape(cells, *jumps.intensities.shape, several)
        outside = np.where(jumps.is_up[:, None], functions[-1].sum(0), functions[0, 0])[:, None]
        for order in range(jumps.order):
            handed = states[:, order]
            for lower in range(order):
                handed += tables.passing[:, order - lower] * states[:, lower]
            sources = np.concatenate([outside, handed[places][:, :-1]], axis=1)
            solved = jumps.solve(bands, sources.reshape(-1, several), uplo="L", diag="U")[0]
            handed[places] = solved.reshape(sources.shape)
        total: Floats = tables.within @ functions + (tables.arriving @ states.reshape(cells, -1, several)).real
        return total

    def read(self, functions: Floats, place: float, from_above: bool = False) -> Floats:
        """The functions and their first two derivatives at a place, in rows."""
        cell = min(max(int(self.edges.searchsorted(place, "right" if from_above else "left")), 1), len(self.edges) - 1)
        left, right = self.edges[cell - 1 : cell + 1].tolist()
        x, scale = min(max((place - left + (place - right)) / (right - left), -1), 1), 2 / (right - left)
        count = self.jumps.count
        rows: Floats = np.array(values_at(x, count)) @ basis(count).derivatives @ functions[cell - 1]
        return rows * [[1], [scale], [scale * scale]]
