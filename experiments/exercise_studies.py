"""Bermudan prices converging to the American one."""

from __future__ import annotations

from functools import partial

import numpy as np
from matplotlib.figure import Figure

import hxprec as hx
from experiments.exhibit import Data, Exhibit, column, legend_below, panels
from hxprec.plots import style

_CASES = {"kou": ("kou", 100), "set 1": ("set1", 100), "kou, beside the boundary": ("kou", 79)}
_POWERS = (0, 1, 1.5, 2, 2.5)  # of the step, in a Bermudan price


def bermudan_data(doublings: int = 10) -> Data:
    data: Data = []
    dates = 2 ** np.arange(doublings + 1)
    for case, (name, spot) in _CASES.items():
        price = partial(hx.american_price, hx.preset(name), "put", spot=spot, strike=100, expiry=1, digits=10)
        american, prices = float(price()), np.array(price(dates=dates), float)
        for n, count in enumerate(dates.tolist()):
            last = slice(max(0, n + 1 - len(_POWERS)), n + 1)
            fit = np.linalg.solve((count / dates[last, None]) ** _POWERS[: n + 1], prices[last])[0]
            errors = {"gap": american - prices[n], "extrapolated_error": abs(fit - american)}
            row = {"case": case, "dates": count, "bermudan": float(f"{prices[n]:.10g}")}
            data.append(row | {key: float(f"{max(error, 1e-8):.3g}") for key, error in errors.items()})
    return data


def draw_bermudan(data: Data) -> Figure:
    figure, axes = panels(
        ("exercise dates", label) for label in ("American less Bermudan", "error after extrapolation")
    )
    for n, case in enumerate(_CASES):
        for ax, key in zip(axes, ("gap", "extrapolated_error"), strict=True):
            ax.loglog(column(data, "dates", case=case), column(data, key, case=case), label=case, **style(n))
    return legend_below(figure, axes[0])


EXHIBITS = [
    Exhibit(
        "study_bermudan",
        "Bermudan prices converge to the American one",
        "One-year puts with the strike 100, at the money and at the spot 79, where the Kou boundary is 78.4. (a) The "
        "gap falls like one over the number of dates. (b) Extrapolation over four doublings, in the powers 1, 1.5, 2 "
        "and 2.5 of the step, gains several digits at the money. Beside the boundary it gains little. Errors are drawn "
        "no lower than 1e-8, which is what the prices' 10 digits can show.",
        bermudan_data,
        draw_bermudan,
    )
]
