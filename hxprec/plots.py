"""Pictures of a model. Each function draws on the given matplotlib Axes, or on a new figure's, and returns it.

Nothing here needs a display, imports pyplot or changes matplotlib's settings.

>>> import hxprec as hx
>>> hx.plots.psi(hx.preset("kou"), q=5).get_xlabel()
'$z$'
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from hxprec import fast
from hxprec._model.model import Model, exponent_of
from hxprec._numbers import exact as read
from hxprec._numbers.exact import Number
from hxprec._roots.solve import roots
from hxprec._volatility.series import atm_vol_series
from hxprec.convergence import Study, digits_by_terms

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["convergence", "psi", "smile", "style", "term_structure"]

# The paper's order of hues and markers. Lightness and dashes differ too, so that curves stay apart in greyscale.
_COLOURS = ("#0a2a6b", "#d7301f", "#a285d6", "#7fc96b", "#96106f", "#000000")
_MARKERS = ("o", "s", "^", "v", "D", "x")
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))


def style(index: int, *, markers: bool = True) -> dict[str, Any]:
    """Keywords for ``Axes.plot`` that give curve number ``index`` the look that these plots use."""
    n = index % len(_COLOURS)
    look = {"color": _COLOURS[n], "linestyle": _DASHES[n], "linewidth": 1.3}
    return {**look, "marker": _MARKERS[n], "markersize": 4, "markerfacecolor": "none"} if markers else look


def _axes(ax: Axes | None) -> Axes:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    if isinstance(ax, Axes):
        return ax
    if ax is not None:
        raise read.refusal("ax", ax, "must be a matplotlib Axes or None")
    return Figure(figsize=(6.4, 4.2), layout="constrained").add_subplot()


def _finish(ax: Axes, xlabel: str, ylabel: str, **legend: Any) -> Axes:
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.grid(True, color="0.9", linewidth=0.6)
    ax.legend(fontsize="small", **legend)
    return ax


def _floats(values: Number | Iterable[Number], name: str) -> list[float]:
    return sorted(float(read.positive(value, name)) for value in read.listed(values))


def psi(model: Model, ax: Axes | None = None, *, q: Number = 10) -> Axes:
    """The Laplace exponent on the real axis, with its poles, the level q > 0 and the roots."""
    exponent, level, solutions = exponent_of(model), float(read.positive(q, "q")), roots(model, q, digits=12)
    function, points = exponent.rounded(float), [float(z) for z in (*solutions.down, *solutions.up)]
    marks = [*points, *function.poles]
    low, high, inner = min([-1.0, *marks]), max([1.0, *marks]), min(map(abs, function.poles), default=np.inf)
    wide = high - low > 30 * inner  # on a linear axis the inner poles would then fall into one sliver
    ends = (2 * low, 2 * high) if wide else (low - 0.12 * (high - low), high + 0.12 * (high - low))
    edges = [ends[0], *function.poles, ends[1]]
    ax = _axes(ax)
    if wide:
        ax.set_xscale("symlog", linthresh=10 ** np.ceil(np.log10(inner)))
    fractions = (1 - np.cos(np.linspace(0, np.pi, 1002)[1:-1])) / 2  # dense beside the poles
    for n, (left, right) in enumerate(pairwise(edges)):
        z = left + (right - left) * fractions
        ax.plot(z, function(z), label=None if n else r"$\psi(z)$", **style(0, markers=False))
    for n, pole in enumerate(function.poles):
        ax.axvline(pole, color="0.55", linestyle="--", linewidth=0.7, label=None if n else "poles")
    ax.axhline(0, color="0.3", linewidth=0.6)
    ax.axhline(level, label=f"$q = {level:g}$", **style(1, markers=False))
    ax.plot(points, [level] * len(points), "o", color="black", markersize=4, label="roots")
    bottom = min(-2.5 * level, 1.3 * function(edges[0]), 1.3 * function(edges[-1]))
    ax.set(xlim=ends, ylim=(max(bottom, -5 * level), 2.5 * level))
    return _finish(ax, "$z$", r"$\psi(z)$", ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)


def smile(
    model: Model,
    ax: Axes | None = None,
    *,
    spot: Number = 100,
    expiry: Number | Iterable[Number] = ("0.1", "0.5", 1),
    strike: Iterable[Number] | None = None,
) -> Axes:
    """Implied volatility against strike, one curve an expiry. Strikes default to 0.7 to 1.3 times the spot."""
    start = float(read.positive(spot, "spot"))
    strikes = start * np.linspace(0.7, 1.3, 241) if strike is None else _floats(strike, "strike")
    ax = _axes(ax)
    for n, time in enumerate(_floats(expiry, "expiry")):
        vols = fast.implied_vol(model, spot=start, strike=strikes, expiry=time)
        ax.plot(strikes, vols, label=f"$T = {time:g}$", **style(n, markers=False))
    low, high = ax.get_ylim()
    margin = max(0.0, 0.05 * high - (high - low) / 2)  # so that a flat smile looks flat
    ax.set_ylim(low - margin, high + margin)
    return _finish(ax, "strike", "implied volatility")


def term_structure(
    model: Model, ax: Axes | None = None, *, expiry: Iterable[Number] | None = None, terms: int | Iterable[int] = ()
) -> Axes:
    """Implied volatility at the forward against expiry, by default up to a year, and its series for each ``terms``."""
    exponent_of(model)
    times = np.linspace(0.02, 1, 160) ** 2 if expiry is None else np.array(_floats(expiry, "expiry"))
    vols = fast.implied_vol(model, spot=1, strike=np.exp(float(model.rate - model.dividend) * times), expiry=times)
    ax = _axes(ax)
    ax.plot(times, vols, label="implied volatility", **style(0, markers=False))
    for n, count in enumerate(read.listed(terms), 1):
        series = atm_vol_series(model, terms=count, digits=8).series
        ax.plot(times, [float(series(t)) for t in times], label=f"{count}-term series", **style(n, markers=False))
    ax.set_ylim(0, 1.4 * vols.max() or 1)  # set by the true curve, so that a divergent one cannot flatten it
    return _finish(ax, "expiry $T$ (years)", "at-the-money volatility")


def convergence(model: Model | Study, ax: Axes | None = None, *, kind: str = "call", **contract: Any) -> Axes:
    """The price series' correct digits against its terms, one curve an expiry, with the predicted terms marked.

    Give a model with the keywords of ``convergence.digits_by_terms``, or that function's result.
    """
    contract = {"spot": 100, "strike": 100, "expiry": ("0.1", "0.5", 1), **contract}
    study = model if isinstance(model, Study) else digits_by_terms(model, kind, **contract)
    if "terms" not in study.columns or "predicted_terms" not in study.columns:
        raise read.refusal("model", study, "must be a Model or a result of digits_by_terms")
    columns = list(
        zip(*(study[name] for name in ("expiry", "terms", "correct_digits", "predicted_terms")), strict=True)
    )
    ax = _axes(ax)
    for n, time in enumerate(dict.fromkeys(study["expiry"])):
        _, terms, digits, predicted = zip(*(row for row in columns if row[0] == time), strict=True)
        in_view = predicted[0] <= 1.5 * max(terms)
        ax.plot(
            terms, digits, label=f"$T = {float(time):g}$" + f" (needs {predicted[0]:,})" * (not in_view), **style(n)
        )
        if in_view:
            ax.axvline(predicted[0], **{**style(n, markers=False), "linewidth": 0.8})
    if len(ax.lines) > len(set(study["expiry"])):
        ax.plot([], [], color="0.4", linewidth=0.8, label="vertical: predicted terms")
    top = max([5, *study["correct_digits"]])
    ax.set_ylim(-0.03 * top, 1.05 * top)
    return _finish(
        ax,
        "terms (powers of $T$)",
        "correct digits",
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=3,
        frameon=False,
    )
