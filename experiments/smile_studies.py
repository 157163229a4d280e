"""Studies of the smile's series: how far they reach in moneyness, and in expiry."""

from __future__ import annotations

import warnings
from fractions import Fraction
from functools import partial

import mpmath
from matplotlib.figure import Figure

import hxprec as hx
from experiments.exhibit import Data, Exhibit, column, legend_below, panels
from hxprec.plots import style

_WIDTHS = {"set1": Fraction("0.12"), "set2": Fraction("0.6")}  # of the moneyness, each way
_TERMS, _DIGITS = 60, 40
_OFF_THE_PAGE = 0.2  # an error in vol, past which a curve would only draw strokes across the others
_SERIES = {
    "short": "short series",
    "short_pade": "the short one's Padé approximant",
    "long": "long series, to its smallest term",
    "long_pade": "the long one's Padé approximant",
}


def radius_data(steps: int = 24) -> Data:
    """The second derivative shares the vol's radius off the money, and continues that curve through it."""
    data: Data = []
    for name, width in _WIDTHS.items():
        model = hx.preset(name)
        cases = [("smile", width * n / steps, 2) for n in range(-steps, steps + 1)] + [("money", Fraction(0), 0)]
        for what, moneyness, derivative in cases:
            radius = float(hx.smile_series(model, terms=1, moneyness=moneyness, derivative=derivative).radius)
            data.append({"model": name, "what": what, "moneyness": float(moneyness), "radius": float(f"{radius:.3g}")})
    return data


def draw_radius(data: Data) -> Figure:
    scales = (r"\sqrt{T}", "T")
    figure, axes = panels((rf"moneyness $\log(K / F) \,/\, {scale}$", "radius in $T$ (years)") for scale in scales)
    for name, ax in zip(_WIDTHS, axes, strict=True):
        smile, money = (partial(column, data, model=name, what=what) for what in ("smile", "money"))
        look = {**style(1), "linestyle": "none", "markersize": 7}
        ax.semilogy(smile("moneyness"), smile("radius"), label="the smile, and its curvature", **style(0))
        ax.semilogy(money("moneyness"), money("radius"), label="vol and skew exactly at the money", **look)
        ax.set_title(name, fontsize="medium")
    return legend_below(figure, axes[0])


def term_structure_data() -> Data:
    expiries, data = [Fraction(f"{10 ** (n / 6):.2g}") for n in range(-12, 19)], []
    for name in _WIDTHS:
        model = hx.preset(name, rate=0)
        short = hx.atm_vol_series(model, terms=_TERMS, digits=_DIGITS)
        long = hx.long_variance_series(model, terms=_TERMS, digits=_DIGITS)
        exact = hx.implied_vol(model, spot=1, strike=1, expiry=expiries, method="fourier", digits=_DIGITS)
        with warnings.catch_warnings(), mpmath.workdps(_DIGITS + 10):
            warnings.simplefilter("ignore", hx.RadiusWarning)  # going beyond it is the point
            vols = [short(expiries), short.resummed(expiries)]
            vols += [
                [mpmath.sqrt(max(v, mpmath.mpf(0))) for v in vs] for vs in (long(expiries), long.resummed(expiries))
            ]
            for time, truth, *values in zip(expiries, exact, *vols, strict=True):
                row = {"model": name, "expiry": float(time), "vol": float(truth)}
                for key, value in zip(_SERIES, values, strict=True):
                    error = max(float(abs(value - truth)), 10.0 ** (5 - _DIGITS))
                    row |= {key: float(value), f"{key}_error": float(f"{error:.3g}")}
                data.append(row)
    return data


def draw_term_structure(data: Data) -> Figure:
    figure, axes = panels([("expiry $T$", "at-the-money volatility"), ("expiry $T$", "error")] * 2, rows=2)
    for name, left, right in zip(_WIDTHS, axes[::2], axes[1::2], strict=True):
        get = partial(column, data, model=name)
        left.semilogx(get("expiry"), get("vol"), color="0.8", linewidth=5, label="exact")
        for n, (key, label) in enumerate(_SERIES.items()):
            shown = get(f"{key}_error") < _OFF_THE_PAGE
            left.semilogx(get("expiry")[shown], get(key)[shown], label=label, **style(n))
            right.loglog(get("expiry"), get(f"{key}_error"), **style(n))
        left.set_ylim(0, 1.4 * get("vol").max())
        right.set_ylim(1e-34, 10)
        for ax in (left, right):
            ax.set_title(name, fontsize="medium")
    return legend_below(figure, axes[0], most=3)


EXHIBITS = [
    Exhibit(
        "study_smile_radius",
        "The smile series' radius against moneyness",
        "The estimated radius of `smile_series`. (a) With sigma it falls like exp(-(moneyness / sigma)^2). Beside the "
        "money it is set by a negative sqrt(T) at which the price is 0: exactly at the money the vol and the skew pass "
        "through that point unharmed, and the curvature does not. (b) Without sigma it peaks at the smile's corner.",
        radius_data,
        draw_radius,
    ),
    Exhibit(
        "study_term_structure",
        "The whole term structure from two series",
        f"The vol at the forward from {_TERMS} terms of the short series and of the long one, and from their Padé "
        "approximants: (a, c) the values, (b, d) their errors. The better approximant is within 1e-6 at every "
        "expiry shown.",
        term_structure_data,
        draw_term_structure,
    ),
]
