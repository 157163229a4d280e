"""A picture of a fit beside its quotes."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from hxprec._numbers import exact as read
from hxprec._numbers.arrays import Floats
from hxprec._numbers.work import entry
from hxprec.market import Fit
from hxprec.plots._axes import keep_flat, new_figure, style
from hxprec.plots._volatility import vols_at

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PANEL = 3.2, 2.4  # inches
_POINTS = 101


def _panel(ax: Axes, ratios: Floats, quoted: Floats, grid: Floats, curve: Floats) -> None:
    vols, bids, asks = 100 * quoted
    low, high = min(vols.min(), 100 * curve.min()), max(vols.max(), 100 * curve.max())
    if not np.isnan(bids).all():  # a bid may have no vol, or an ask none, so the spreads do not set the range
        ax.vlines(ratios, bids, np.minimum(asks, 2 * high), color="0.7", linewidth=1.5, label="bid to ask")
    ax.plot(ratios, vols, "o", color=style(0)["color"], markersize=2.5, label="quote")
    ax.plot(grid, 100 * curve, color=style(1)["color"], linewidth=1.1, label="fit")
    keep_flat(ax, low - (high - low) / 8, high + (high - low) / 8)
    ax.grid(True, color="0.9", linewidth=0.6)
    ax.set_axisbelow(True)
    ax.tick_params(labelsize="small")


@entry
def fit(fit: Fit, figure: Figure | None = None) -> Figure:
    """The quotes, their spreads and the fitted smile, one panel an expiry.

    It takes and returns a whole Figure, where the other plots take an Axes, and sizes it for its panels.
    """
    from matplotlib.figure import Figure

    if not isinstance(fit, Fit):
        raise read.refusal("fit", fit, "must be what market.calibrate returns")
    if not isinstance(figure, Figure | None):
        raise read.refusal("figure", figure, "must be a matplotlib Figure or None")
    table = np.array([fit.quotes[name] for name in ("expiry", "strike", "vol", "bid_vol", "ask_vol")], float)
    panels = []
    for expiry, forward, _, _, rmse, *_ in fit.expiries.rows:
        own = table[:, table[0] == float(expiry)]
        ratios = own[1] / forward
        grid = np.linspace(0.995 * ratios.min(), 1.005 * ratios.max(), _POINTS)
        title = f"{float(expiry) * 365:.4g} days, error {100 * rmse:.2g}"
        panels.append((title, ratios, own[2:], grid, vols_at(fit.model, np.log(grid), float(expiry))))

    columns = math.ceil(math.sqrt(len(panels)))
    rows = math.ceil(len(panels) / columns)
    figure = new_figure() if figure is None else figure
    figure.set_size_inches(max(columns, 2) * _PANEL[0], max(rows, 1.5) * _PANEL[1] + 0.6)
    for number, (title, *data) in enumerate(panels, 1):
        ax = figure.add_subplot(rows, columns, number)
        _panel(ax, *data)
        ax.set_title(title, fontsize="medium")
        if number == 1:
            ax.legend(fontsize="small")
    figure.suptitle(f"{len(fit.quotes)} quotes, error {100 * fit.rmse:.3g} vol points")
    figure.supxlabel("strike / forward", fontsize="medium")
    figure.supylabel("implied volatility (%)", fontsize="medium")
    return figure
