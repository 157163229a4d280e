"""Where a plot is drawn, and how it looks."""

from __future__ import annotations

import threading
import weakref
from collections import deque
from typing import TYPE_CHECKING, Any

from hxprec._numbers import exact as read

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The paper's order of hues and markers. Lightness and dashes differ too, so that curves stay apart in greyscale.
_COLOURS = ("#0a2a6b", "#d7301f", "#a285d6", "#7fc96b", "#96106f", "#000000")
_MARKERS = ("o", "s", "^", "v", "D", "x")
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))

ABOVE: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "frameon": False}  # a legend's place
_PAGE: dict[str, Any] = {"figsize": (6.4, 4.2), "layout": "constrained"}
_FILE_BACKENDS = ("agg", "cairo", "pdf", "pgf", "ps", "svg", "template")
_KEPT_OPEN = 10  # half of the number at which pyplot warns
_unshown: deque[weakref.ref[Figure]] = deque()


def style(index: int, *, markers: bool = True) -> dict[str, Any]:
    """Keywords for ``Axes.plot`` that give curve number ``index`` the look that these plots use."""
    n = index % len(_COLOURS)
    look = {"color": _COLOURS[n], "linestyle": _DASHES[n], "linewidth": 1.3}
    return {**look, "marker": _MARKERS[n], "markersize": 4, "markerfacecolor": "none"} if markers else look


def new_figure() -> Figure:
    """A figure of pyplot's where that is safe. One that nothing can show would never be closed, so older ones are."""
    from matplotlib.figure import Figure

    if threading.current_thread() is not threading.main_thread():  # window toolkits fail there
        return Figure(**_PAGE)
    try:
        from matplotlib import pyplot

        figure = pyplot.figure(**_PAGE)
    except ImportError:  # the settings name a backend that needs a display, or is not installed
        return Figure(**_PAGE)
    if pyplot.get_backend().lower() in _FILE_BACKENDS:
        _unshown.append(weakref.ref(figure))
        if len(_unshown) > _KEPT_OPEN and (oldest := _unshown.popleft()()) is not None:
            pyplot.close(oldest)  # it can still be drawn on and saved by whoever holds it
    return figure


def axes(ax: Axes | None) -> Axes:
    """The Axes to draw on. Call this once all is computed, so that an error leaves no empty figure behind."""
    from matplotlib.axes import Axes

    if ax is None:
        return new_figure().add_subplot()
    if not isinstance(ax, Axes):
        raise read.refusal("ax", ax, "must be a matplotlib Axes or None")
    return ax


def finish(ax: Axes, xlabel: str, ylabel: str, **legend: Any) -> Axes:
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.grid(True, color="0.9", linewidth=0.6)
    ax.legend(fontsize="small", **legend)
    return ax


def keep_flat(ax: Axes, low: float, high: float) -> None:
    """Set the vertical range, widened so that a flat smile looks flat."""
    margin = max(0.0, 0.05 * high - (high - low) / 2)
    ax.set_ylim(low - margin, high + margin)
