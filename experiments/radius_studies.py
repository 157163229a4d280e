"""Studies of where the root and volatility series converge."""

from __future__ import annotations

from fractions import Fraction
from functools import partial

import numpy as np
from matplotlib.figure import Figure

import hxprec as hx
from experiments.exhibit import Data, Exhibit, column, distinct, legend_below, panels, rows_of
from hxprec.plots import style

_SETS = ("set1", "set2")


def radii_data(terms: tuple[int, ...] = (100, 150, 200, 300, 500, 700, 1000)) -> Data:
    return [
        row
        for name in _SETS
        for row in rows_of(hx.convergence.radius_estimates(hx.preset(name), terms=terms), model=name)
    ]


def draw_radii(data: Data) -> Figure:
    labels = [("root index", "radius"), ("coefficients", "|estimate / radius - 1|, each root")]
    figure, axes = panels(labels * 2, rows=2)
    for name, left, right in zip(_SETS, axes[::2], axes[1::2], strict=True):
        get = partial(column, data, model=name, terms=100)
        left.semilogy(get("index"), get("radius"), "_", color="black", markersize=13, label="exact radius")
        for n, (key, label) in enumerate((("root_test", "root test"), ("domb_sykes", "Domb-Sykes"))):
            left.semilogy(get("index"), get(key), label=label, **{**style(n), "linestyle": "none"})
            for index in get("index"):
                one = partial(column, data, model=name, index=index)
                right.loglog(
                    one("terms"), abs(one(key) / one("radius") - 1), **{**style(n), "linewidth": 0.6, "markersize": 2.5}
                )
        left.set_title(f"{name}, 100 coefficients", fontsize="medium")
        right.set_title(name, fontsize="medium")
        left.set_xticks(range(-8, 9, 2))
        right.set_xticks([100, 200, 500, 1000], ["100", "200", "500", "1000"])
        right.set_xticks([], minor=True)
    return legend_below(figure, axes[0])


def branch_data() -> Data:
    data = []
    for name in _SETS:
        for q in map(complex, hx.branch_points(hx.preset(name), digits=15)):
            data.append({"model": name, "real": q.real, "imag": round(q.imag, 12) + 0.0, "modulus": abs(q)})
    return sorted(data, key=lambda row: (row["model"], -round(row["modulus"], 9), row["imag"]))


def draw_branches(data: Data) -> Figure:
    figure, axes = panels([("Re $q$", "Im $q$")] * 2)
    for name, ax in zip(_SETS, axes, strict=True):
        get = partial(column, data, model=name)
        circle = get("modulus").max() * np.exp(2j * np.pi * np.linspace(0, 1, 200))
        ax.plot(get("real"), get("imag"), label="branch points", **{**style(0), "linestyle": "none"})
        ax.plot(circle.real, circle.imag, label="largest radius", **style(1, markers=False))
        ax.set_title(f"{name}: $R = {get('modulus').max():.4f}$", fontsize="medium")
        ax.set_aspect("equal", "datalim")
    return legend_below(figure, axes[0])


def vol_radius_data() -> Data:
    data: Data = []
    for name in _SETS:
        model = hx.preset(name, rate=0)
        point = complex(hx.convergence.vol_singularity(model, digits=15)["expiry"][0])
        data.append(
            {"model": name, "what": "singularity", "real": point.real, "imag": point.imag, "radius": abs(point)}
        )
        study = hx.convergence.vol_errors(model, expiry=[Fraction(n, 20) for n in range(2, 41)], digits=130)
        data += rows_of(study, model=name, what="error")
    return data


def draw_vol_radius(data: Data) -> Figure:
    figure, axes = panels([("Re $T$", "Im $T$"), *[("expiry $T$", "error in the volatility")] * 2])
    for n, (name, ax) in enumerate(zip(_SETS, axes[1:], strict=True)):
        (x,), (y,), (radius,) = (
            column(data, key, model=name, what="singularity") for key in ("real", "imag", "radius")
        )
        circle = radius * np.exp(2j * np.pi * np.linspace(0, 1, 200))
        axes[0].plot(circle.real, circle.imag, **{**style(n + 2, markers=False), "linewidth": 0.8})
        axes[0].plot(
            [x, x],
            [y, -y],
            label=f"{name}: $|T| = {radius:.4f}$",
            **{**style(n + 2), "linestyle": "none", "markersize": 8},
        )
        get = partial(column, data, model=name, what="error")
        ax.semilogy(get("expiry"), get("series_error"), label="100-term series", **style(0), markevery=2)
        ax.semilogy(get("expiry"), get("resummed_error"), label="its Padé approximant", **style(1), markevery=2)
        ax.axvline(radius, color="0.4", linestyle=":", label="radius")
        ax.set_ylim(1e-70, 1e10)
        ax.set_title(name, fontsize="medium")
    axes[0].set_aspect("equal", "datalim")
    axes[0].legend(loc="center", fontsize="small")
    return legend_below(figure, axes[1])


def limit_models(size: Fraction) -> dict[str, hx.Model]:
    """Kou's model with a small sigma; with no sigma and a small drift; and with its up phase split in two."""
    kou, jumps = hx.preset("kou"), hx.preset("kou", sigma=0)
    return {
        "sigma": kou.replace(sigma=size),
        "drift": jumps.replace(dividend=jumps.drift - size),
        "pole gap": kou.replace(up=[("0.2", 10), ("0.2", 10 + size)]),
    }


def limits_data() -> Data:
    expiries, data = [Fraction(1, n) for n in range(100, 0, -1)], []
    for size in (Fraction(m, 10**k) for k in range(5, 0, -1) for m in (1, 2, 5)):
        for name, model in limit_models(size).items():
            study = hx.convergence.method_choice(model, "call", spot=100, strike=100, expiry=expiries)
            row = {"parameter": name, "size": float(size), "radius": float(f"{study['radius'][-1]:.8g}")}
            data.append({**row, "terms": study["predicted_terms"][-1], "by_series": study["method"].count("series")})
    return data


def draw_limits(data: Data) -> Figure:
    outputs = {
        "radius": "largest radius",
        "terms": "terms for 30 digits at $T = 1$",
        "by_series": "expiries priced by series, of 100",
    }
    figure, axes = panels(("size of the parameter", label) for label in outputs.values())
    for n, name in enumerate(distinct(data, "parameter")):
        for ax, key in zip(axes, outputs, strict=True):
            ax.plot(column(data, "size", parameter=name), column(data, key, parameter=name), label=name, **style(n))
            ax.set(xscale="log", yscale="linear" if key == "by_series" else "log")
    return legend_below(figure, axes[0])


EXHIBITS = [
    Exhibit(
        "study_radii",
        "Exact and estimated radii",
        "Each root's exact radius beside the root test and the Domb-Sykes estimate, and how the estimates "
        "close in from "
        "100 to 1,000 coefficients.",
        radii_data,
        draw_radii,
    ),
    Exhibit(
        "study_branch_points",
        "Branch points in the q plane",
        "The critical values of psi, where two roots meet. Every root series converges outside the circle.",
        branch_data,
        draw_branches,
    ),
    Exhibit(
        "study_vol_radius",
        "The volatility series' radius",
        "(a) The singularities in complex expiry that set the radius: there the at-the-money price equals 1 or -1. "
        "(b, c) The 100-term series diverges past that radius, and its Padé approximant goes on.",
        vol_radius_data,
        draw_vol_radius,
    ),
    Exhibit(
        "study_limits",
        "Where the series is the wrong method",
        "Kou's model as sigma goes to 0, as the drift goes to 0 with sigma = 0, and as two up poles close in: (a) the "
        'radius, (b) the predicted terms, (c) how "auto" splits at-the-money calls at expiries 1/100, 1/99, ..., 1. '
        "A small drift alone does no harm: the radius then tends to the total intensity.",
        limits_data,
        draw_limits,
    ),
]
