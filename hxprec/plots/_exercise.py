"""The picture of the exercise boundary."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

from hxprec._american import pricing as american
from hxprec._american.perpetual.one_sided import perpetual_call, perpetual_put
from hxprec._errors import InputError
from hxprec._model.families.process import BaseProcess
from hxprec._model.model import Model
from hxprec._numbers import exact as read
from hxprec._numbers.broadcast import flatten
from hxprec._numbers.types import Number, Time
from hxprec.plots._axes import ABOVE, axes, finish, style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DIGITS = 3  # as many as a picture shows
_POINTS = 24


def _perpetual_level(model: Model | BaseProcess, kind: str, strike: Number) -> float | None:
    """The boundary's limit for long expiries, where there is one to be had."""
    if not isinstance(model, Model):
        return None
    try:
        return float((perpetual_call if kind == "call" else perpetual_put)(model, spot=0, strike=strike).boundary)
    except InputError:
        return None


def exercise_boundary(
    model: Model | BaseProcess,
    ax: Axes | None = None,
    *,
    kind: str = "put",
    strike: Number = 100,
    expiry: Time | Iterable[Time] = 1,
) -> Axes:
    """An American option's boundary against the time left, beside the strike and a ``Model``'s perpetual boundary.

    ``expiry`` is the longest time, or a list of the times to compute. The region of exercise is shaded.
    """
    level = read.positive(strike, "strike")
    shape, given = flatten(expiry, "expiry")
    times = sorted(read.positive(time, "expiry") for time in given)
    if not shape:  # the boundary leaves its start like a square root, so the times crowd there
        times = [times[0] * n**3 / _POINTS**3 for n in range(1, _POINTS + 1)]
    spots = list(map(float, american.exercise_boundary(model, kind, strike=level, expiry=times, digits=_DIGITS)))
    if not spots:
        raise read.refusal("expiry", expiry, "must hold a time")
    if spots[0] in (0, math.inf):
        raise InputError(f"this {kind} is never exercised early, so it has no boundary to draw", "kind")
    perpetual, years = _perpetual_level(model, kind, level), list(map(float, times))
    ax = axes(ax)
    ax.plot(years, spots, label="exercise boundary", **style(0, markers=False))
    ax.axhline(float(level), label="strike", **style(1, markers=False))
    if perpetual is not None:
        ax.axhline(perpetual, label="perpetual boundary", **style(2, markers=False))
    low, high = ax.get_ylim()
    edge = high if kind == "call" else low
    ax.fill_between(years, spots, edge, color=style(0)["color"], alpha=0.1, linewidth=0, label="exercise")
    ax.set(xlim=(0, years[-1]), ylim=(low, high))
    return finish(ax, "time to expiry (years)", "spot", ncols=4, **ABOVE)
