"""The --plot flag."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from hxprec._errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def save(draw: Callable[[Axes], object], path: str) -> None:
    save_figure(lambda figure: draw(figure.add_subplot()), path)


def save_figure(draw: Callable[[Figure], object], path: str) -> None:
    """Draw on a figure of its own, which needs no display, and save that."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    draw(figure)
    try:
        figure.savefig(path, dpi=150)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot write {path}: {error}", "plot") from None
