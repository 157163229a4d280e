"""The paper's seven figures."""

from __future__ import annotations

from fractions import Fraction
from functools import partial

import mpmath
import numpy as np
from matplotlib.figure import Figure

import hxprec as hx
from experiments.digital_barrier import paper_series
from experiments.exhibit import Data, Exhibit, column, distinct, legend_below, panels
from experiments.printed import counts
from hxprec.plots import style

# The paper gives no parameters for its sketch of psi: this model has the regime that it shows.
SKETCH, SKETCH_LEVEL = hx.Model(up=[(1, 3), (1, 7)], down=[(1, 3), (1, 7)], drift="0.9"), 4
VOL_TERMS = (1, 2, 5, 10, 100)


def psi_data() -> Data:
    found = hx.roots(SKETCH, SKETCH_LEVEL)
    poles = [-decay for _, decay in SKETCH.down] + [decay for _, decay in SKETCH.up]
    grid = [z for z in (Fraction(n, 10) for n in range(-90, 121)) if z not in poles]
    data: Data = [{"what": "pole", "z": float(pole)} for pole in poles]
    data += [{"what": "root", "z": float(z), "psi": float(SKETCH.psi(z))} for z in (*found.down, *found.up)]
    return data + [{"what": "curve", "z": float(z), "psi": float(SKETCH.psi(z))} for z in grid]


def draw_psi(data: Data) -> Figure:
    figure, (ax,) = panels([("", "")])
    hx.plots.psi(SKETCH, ax, q=SKETCH_LEVEL)
    names = [r"$-\hat\zeta_1$", r"$-\hat\zeta_2$", r"$\zeta_1$", r"$\zeta_2$", r"$\zeta_3$"]
    for name, z in zip(names, column(data, "z", what="root"), strict=True):
        ax.annotate(name, (z, SKETCH_LEVEL), (4 if z < 0 else -14, 5), textcoords="offset points")
    return figure


def root_data(index: int) -> Data:
    model, data = hx.preset("set1"), []
    for sign, name in ((1, "zeta"), (-1, "zetahat")):
        series = paper_series(model, sign * index)
        slope = series.derivative()
        for u in range(80, 151, 2):
            with mpmath.workdps(60):
                q = mpmath.mpc("0.5", u)
                root, derivative, h = series(q), slope(q), mpmath.mpf(10) ** -20
                residual = abs(model.psi(root, digits=60) - q)
                error = abs(derivative - 2 * h / (model.psi(root + h, digits=60) - model.psi(root - h, digits=60)))
            values = {"value": sign * complex(root), "derivative": sign * complex(derivative)}
            parts = {f"{key}_{part}": getattr(z, part) for key, z in values.items() for part in ("real", "imag")}
            data.append({"root": name, "u": u, **parts, "residual": float(residual), "derivative_error": float(error)})
    return data


def draw_roots(index: int, data: Data) -> Figure:
    labels = [("real part of the root", "imaginary part"), ("$u$", r"$|\psi(\pm\zeta) - q|$")]
    labels += [("real part of the derivative", "imaginary part"), ("$u$", r"$|\pm\zeta' - 1/\psi'(\pm\zeta)|$")]
    figure, axes = panels(labels, rows=2)
    for n, (root, symbol) in enumerate((("zeta", r"\zeta"), ("zetahat", r"\hat\zeta"))):
        get = partial(column, data, root=root)
        for ax, name in ((axes[0], "value"), (axes[2], "derivative")):
            x, y = get(f"{name}_real"), get(f"{name}_imag")
            ax.plot(x, y, label=f"${symbol}_{index}$", **style(n))
            ax.plot(x[0], y[0], "k.", label="$u = 80$" if n else None)
            ax.locator_params(axis="x", nbins=5)
        axes[1].semilogy(get("u"), get("residual"), **style(n))
        axes[3].semilogy(get("u"), get("derivative_error"), **style(n))
    return legend_below(figure, axes[0])


def vol_data(name: str) -> Data:
    model = hx.preset(name, rate=0)
    expiries = [Fraction(6 * n, 1000) for n in range(1, 51)]
    prices = hx.price(model, "call", spot=1, strike=1, expiry=expiries, digits=220)
    data = []
    for terms in VOL_TERMS:
        vols = hx.atm_vol_series(model, terms=terms, digits=220)(expiries)
        with mpmath.workdps(220):
            for expiry, vol, price in zip(expiries, vols, prices, strict=True):
                error = abs(
                    mpmath.erf(vol * mpmath.sqrt(mpmath.mpf(expiry.numerator) / expiry.denominator / 8)) - price
                )
                data.append({"terms": terms, "expiry": float(expiry), "vol": float(vol), "error": float(error)})
    return data


def draw_vol(data: Data) -> Figure:
    error = r"$|C_B(\hat\sigma(T), T) - C_X(T)|$"
    figure, axes = panels([("expiry $T$", r"$\hat\sigma(T)$"), ("expiry $T$", error), ("expiry $T$", error)])
    for n, terms in enumerate(distinct(data, "terms")):
        get, look = partial(column, data, terms=terms), {**style(n), "markevery": (n % 3, 3)}
        axes[0].plot(get("expiry"), get("vol"), label=f"{terms} term{'s' * (terms > 1)}", **look)
        axes[1].semilogy(get("expiry"), get("error"), **look)
    axes[2].semilogy(get("expiry"), get("error"), **look)
    axes[0].set_ylim(0, 1.6 * get("vol").max())
    axes[1].set_ylim(1e-16, 1)
    return legend_below(figure, axes[0])


def theta_data() -> Data:
    series = hx.price_series(hx.preset("set2"), "put", spot=10, strike=11, terms=counts((15,) * 5 + (20, 20, 30)))
    kink = float(series.kink or 0)
    expiries = sorted([n / 100 for n in range(101)] + [round(kink, 9) - 1e-9, round(kink, 9) + 1e-9])
    return [
        {"expiry": expiry, "side": "before" if expiry < kink else "after", "price": float(price), "slope": float(slope)}
        for expiry, price, slope in zip(expiries, series(expiries), series.derivative()(expiries), strict=True)
    ]


def draw_theta(data: Data) -> Figure:
    figure, axes = panels([("expiry $T$", "put price $P(T)$"), ("expiry $T$", "$P'(T)$")])
    axes[0].plot(column(data, "expiry"), column(data, "price"), **style(0, markers=False))
    for side in ("before", "after"):
        label = "truncated series" if side == "before" else None
        axes[1].plot(
            column(data, "expiry", side=side), column(data, "slope", side=side), label=label, **style(0, markers=False)
        )
    kink = column(data, "expiry", side="after")[0]
    ends = [column(data, "slope", side="before")[-1], column(data, "slope", side="after")[0]]
    axes[1].plot([kink] * 2, ends, label=f"jump of {ends[1] - ends[0]:.5f}", **{**style(1), "linestyle": "none"})
    for ax in axes:
        ax.axvline(kink, color="0.5", linestyle=":", label=f"$T = {kink:.5f}$")
    return legend_below(figure, axes[1])


def greeks_data() -> Data:
    model, terms = hx.preset("set1"), counts((10,) * 5 + (12, 12, 16))
    spots = sorted({*range(800, 1201, 10), *range(940, 1031, 2)})
    return [
        {"spot": cents / 100}
        | {
            name: float(
                hx.price_series(model, "call", spot=cents / 100, strike=10, terms=terms, quantity=name, digits=15)(
                    "0.1"
                )
            )
            for name in ("price", "delta", "gamma")
        }
        for cents in spots
    ]


def draw_greeks(data: Data) -> Figure:
    names = {"price": "call price", "delta": "delta", "gamma": "gamma"}
    figure, axes = panels(("spot $S_0$", label) for label in names.values())
    for ax, name in zip(axes, names, strict=True):
        ax.plot(
            column(data, "spot"), column(data, name), label="truncated series, $T = 0.1$", **style(0, markers=False)
        )
        ax.axvline(10, color="0.5", linestyle=":", label="strike")
        ax.set_xticks(np.arange(8, 13))
    return legend_below(figure, axes[0])


def _roots_exhibit(number: int, index: int) -> Exhibit:
    return Exhibit(
        f"figure{number}_root{index}",
        f"Figure {number}: roots {index} on the Bromwich line",
        f"The series of zeta_{index} and zetahat_{index} for set 1, to order q^-10, along q = 0.5 + iu for "
        "u from 80 to 150: "
        "(a) values, (b) residuals, (c) derivatives, (d) the derivatives' errors.",
        partial(root_data, index),
        partial(draw_roots, index),
    )


def _vol_exhibit(number: int, name: str) -> Exhibit:
    return Exhibit(
        f"figure{number}_vol_{name}",
        f"Figure {number}: at-the-money volatility, {name}",
        f"(a) The series with 1, 2, 5, 10 and 100 terms for {name} at rate 0, (b) the error of each in the "
        "price down to 1e-16, (c) that of 100 terms alone. Expiries stop at 0.3, inside the series' radius of 0.38.",
        partial(vol_data, name),
        draw_vol,
    )


EXHIBITS = [
    Exhibit(
        "figure1_psi",
        "Figure 1: the Laplace exponent",
        "psi(z) for sigma = 0 and a positive drift, with its poles, a level q and the roots that "
        "interlace with the poles. "
        "The paper gives no parameters; here the drift is 0.9 and each side has phases (1, 3) and (1, 7).",
        psi_data,
        draw_psi,
    ),
    _roots_exhibit(2, 8),
    _roots_exhibit(3, 6),
    _vol_exhibit(4, "set1"),
    _vol_exhibit(5, "set2"),
    Exhibit(
        "figure6_theta",
        "Figure 6: the kink in expiry",
        "(a) The put on set 2 with spot 10 and strike 11, and (b) its derivative in expiry, which jumps when the drift "
        "reaches the strike. The truncation is (15, 15, 15, 15, 15, 20, 20, 30).",
        theta_data,
        draw_theta,
    ),
    Exhibit(
        "figure7_greeks",
        "Figure 7: price, delta and gamma",
        "The call on set 1 with strike 10 and expiry 0.1, against the spot. The truncation is (10, 10, "
        "10, 10, 10, 12, 12, 16).",
        greeks_data,
        draw_greeks,
    ),
]
