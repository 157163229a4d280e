"""The picture of psi."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from hxprec._model.model import Model, exponent_of
from hxprec._numbers import exact as read
from hxprec._numbers.types import Number
from hxprec._roots.solve import roots
from hxprec.plots._axes import ABOVE, axes, finish, style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TICKS = 9


def _stretch(ax: Axes, width: float, ends: tuple[float, float]) -> None:
    """Make the axis linear within ``width`` of 0 and logarithmic beyond, with no corner between the two."""
    ax.set_xscale("asinh", linear_width=width)
    first = math.ceil(math.log10(width))
    lasts = [math.floor(math.log10(abs(end))) for end in ends]
    stride = max(1, math.ceil((sum(lasts) - 2 * first + 3) / _MOST_TICKS))
    sides = [[10.0**n for n in range(first + stride - 1, last + 1, stride)] for last in lasts]
    ax.set_xticks([*(-tick for tick in reversed(sides[0])), 0, *sides[1]])
    ax.set_xticks([], minor=True)


def _label(name: str, unseen: int) -> str:
    return f"{name} (and {unseen} complex)" if unseen else name


def psi(model: Model, ax: Axes | None = None, *, q: Number = 10) -> Axes:
    """The Laplace exponent on the real axis, with its poles, the level q > 0 and the roots: the paper's Figure 1.

    Complex poles and roots are not on that axis, so the legend counts them.
    """
    exponent, level, solutions = exponent_of(model), float(read.positive(q, "q")), roots(model, q, digits=12)
    function, every = exponent.rounded(float), [complex(z) for z in (*solutions.down, *solutions.up)]
    points, poles = [z.real for z in every if not z.imag], [z.real for z in function.poles if not z.imag]
    sharp = sorted({z.real for z in function.poles})  # a complex pole makes a bump beside it
    marks = [*points, *sharp]
    low, high, inner = min([-1.0, *marks]), max([1.0, *marks]), min(map(abs, sharp), default=np.inf)
    wide = high - low > 30 * inner  # on a linear axis the inner poles would then fall into one sliver
    ends = (2 * low, 2 * high) if wide else (low - 0.12 * (high - low), high + 0.12 * (high - low))
    edges = [ends[0], *sharp, ends[1]]
    ax = axes(ax)
    if wide:
        _stretch(ax, inner, ends)
    scale = ax.xaxis.get_transform()
    fractions = (1 - np.cos(np.linspace(0, np.pi, 1002)[1:-1])) / 2  # of the width on the page: dense beside the poles
    for n, (left, right) in enumerate(pairwise(scale.transform(np.array(edges)))):
        z = scale.inverted().transform(left + (right - left) * fractions)
        z = z[(z > edges[n]) & (z < edges[n + 1])]  # between poles that nearly meet, a point may round onto one
        with np.errstate(all="ignore"):  # beside a pole of high order
            values = function(z)
        ax.plot(z, values, label=None if n else r"$\psi(z)$", **style(0, markers=False))
    pole_label = _label("poles", len(function.poles) - len(poles))
    for n, pole in enumerate(poles):
        ax.axvline(pole, color="0.55", linestyle="--", linewidth=0.7, label=None if n else pole_label)
    ax.axhline(0, color="0.3", linewidth=0.6)
    ax.axhline(level, label=f"$q = {level:g}$", **style(1, markers=False))
    ax.plot(
        points, [level] * len(points), "o", color="black", markersize=4, label=_label("roots", len(every) - len(points))
    )
    bottom = min(-2.5 * level, 1.3 * function(edges[0]), 1.3 * function(edges[-1]))
    ax.set(xlim=ends, ylim=(max(bottom, -5 * level), 2.5 * level))
    return finish(ax, "$z$", r"$\psi(z)$", ncols=4, **ABOVE)
