"""How averages on dates converge to the continuous one."""

from __future__ import annotations

from functools import partial
from itertools import pairwise

from matplotlib.figure import Figure

import hxprec as hx
from experiments.exhibit import Data, Exhibit, column, legend_below, panels
from hxprec.plots import style

_DATES = (2, 4, 8, 16, 32, 64, 128)
_EXTRAPOLATED = 6  # from more of them, the error would be under that of the prices
_CURVES = {
    "plain": "$n$ dates",
    "with_spot": "$n$ dates and the spot",
    "extrapolated": "extrapolated from 2, 4, ..., $n$",
}
_AVERAGES = ("arithmetic", "geometric")


def _richardson(values: list[float]) -> float:
    """The limit of values whose error is a series in 1 / n, as n doubles from each to the next."""
    for order in range(1, len(values)):
        values = [fine + (fine - coarse) / (2**order - 1) for coarse, fine in pairwise(values)]
    return values[0]


def dates_data() -> Data:
    data: Data = []
    for average in _AVERAGES:
        call = partial(hx.asian_price, hx.preset("kou"), "call", spot=100, strike=100, expiry=1, average=average)
        exact = float(call(digits=12))
        plain = [float(call(dates=dates, digits=11)) for dates in _DATES]
        curves = {
            "plain": plain,
            "with_spot": [float(call(dates=dates, include_spot=True, digits=8)) for dates in _DATES],
            "extrapolated": [_richardson(plain[: n + 1]) for n in range(_EXTRAPOLATED)],
        }
        for curve, values in curves.items():
            for dates, value in zip(_DATES, values, strict=False):
                data.append(
                    {"average": average, "curve": curve, "dates": dates, "error": float(f"{value - exact:.2g}")}
                )
    return data


def draw_dates(data: Data) -> Figure:
    figure, axes = panels([("dates $n$", "distance from the continuous price")] * len(_AVERAGES))
    for average, ax in zip(_AVERAGES, axes, strict=True):
        for n, (curve, label) in enumerate(_CURVES.items()):
            values = partial(column, data, average=average, curve=curve)
            ax.loglog(values("dates"), abs(values("error")), label=label, **style(n))
        ax.set_title(average, fontsize="medium")
    return legend_below(figure, axes[0])


EXHIBITS = [
    Exhibit(
        "study_asian_dates",
        "Asian calls against the number of dates",
        "The at-the-money call for one year under the Kou preset. On n dates it lies above the continuous price by a "
        "multiple of 1 / n, and with the spot as one more date a little below it. The error is a series in 1 / n, so "
        "Richardson extrapolation meets the continuous price, which comes from another method.",
        dates_data,
        draw_dates,
    )
]
