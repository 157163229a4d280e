"""Geometrically graded meshes: cells that are small at a function's kinks, and grow with the distance from them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

_MOST_CELLS = 2000  # far more than any method can afford
_GROWTH = 0.7  # a cell's width over its middle's distance from a zone: each is then about twice the last


def widths_until(reach: float, width: Callable[[float], float]) -> list[float]:
    """The widths of the cells from 0 to past ``reach``, where the one that begins at x is ``width(x)`` wide."""
    widths, x = [], 0.0
    while x < reach:
        widths.append(width(x))
        x += widths[-1]
        if len(widths) > _MOST_CELLS:
            raise OverflowError
    return widths


class Zone(NamedTuple):
    """Between two places, cells are to be this wide."""

    low: float
    high: float
    width: float

    def width_from(self, x: float) -> float:
        """That of the cell which begins at x and lies above it."""
        approaching = (self.width + _GROWTH * (self.low - x)) / (1 + _GROWTH / 2)
        leaving = (self.width + _GROWTH * (x - self.high)) / (1 - _GROWTH / 2)
        return max(self.width, approaching, leaving)


def edges_within(low: float, high: float, zones: Sequence[Zone], widest: float) -> list[float]:
    """The edges that part an interval as the zones ask. All cells shrink alike, so that a whole number of them fit."""
    widths = widths_until(high - low, lambda x: min([widest, *(zone.width_from(low + x) for zone in zones)]))
    if len(widths) < 2:
        return []
    offsets = np.cumsum([0.0, *widths])
    count = len(widths) - (offsets[-1] - (high - low)) / widths[-1]
    shares = np.linspace(0, count, math.ceil(count) + 1)[1:-1]
    edges: list[float] = (low + np.interp(shares, np.arange(len(offsets)), offsets)).tolist()
    return edges
