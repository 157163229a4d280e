"""Studies of the digits that terms, precision, an integration limit or a number of phases buy."""

from __future__ import annotations

from fractions import Fraction
from functools import partial

import mpmath
from matplotlib.figure import Figure

import hxprec as hx
from experiments.exhibit import Data, Exhibit, column, distinct, legend_below, panels, rows_of
from experiments.printed import BARRIER_TABLE
from hxprec.plots import style

_PRECISIONS = {53: "float64 (53 bits)", 100: "30 digits", 200: "60 digits", 399: "120 digits"}


def terms_data() -> Data:
    study = hx.convergence.digits_by_terms(
        hx.preset("set1"), "call", spot=95, strike=90, expiry=["0.01", "0.1", "0.5", "0.9", 2], terms=range(5, 206, 8)
    )
    return rows_of(study)


def draw_terms(data: Data) -> Figure:
    figure, axes = panels([("", ""), ("expiry $T$", "terms for 30 digits")])
    hx.plots.convergence(hx.convergence.Study(tuple(data[0]), tuple(tuple(row.values()) for row in data)), axes[0])
    axes[0].legend().remove()
    expiries = distinct(data, "expiry")
    found = [min(row["terms"] for row in data if row["expiry"] == t and row["correct_digits"] >= 30) for t in expiries]
    axes[1].plot(
        expiries, [column(data, "predicted_terms", expiry=t)[0] for t in expiries], label="predicted", **style(5)
    )
    axes[1].plot(expiries, found, label="first to suffice in (a)", **style(1))
    axes[1].legend(fontsize="small")
    return legend_below(figure, axes[0])


def precision_data(longest: int = 16) -> Data:
    expiries = [Fraction(1, 10), *(Fraction(n, 2) for n in range(1, 2 * longest + 1))]
    study = hx.convergence.digits_by_precision(
        hx.preset("set1"), "call", spot=95, strike=90, expiry=expiries, bits=list(_PRECISIONS)
    )
    return rows_of(study)


def draw_precision(data: Data) -> Figure:
    figure, (ax,) = panels([("expiry $T$", "correct digits")])
    for n, (bits, label) in enumerate(_PRECISIONS.items()):
        ax.plot(column(data, "expiry", bits=bits), column(data, "correct_digits", bits=bits), label=label, **style(n))
    ax.legend(fontsize="small")
    return figure


def cutoff_data() -> Data:
    limits = [round(10 ** (n / 8)) for n in range(16, 45)]
    study = hx.convergence.barrier_cutoff(hx.preset("set1"), spot=100, barrier=110, expiry="0.25", limits=limits)
    printed = {limit: float(text) - study["price"][0] for _, limit, text in BARRIER_TABLE}
    data: Data = [{key: float(f"{x:.6g}") if "error" in key else x for key, x in row.items()} for row in rows_of(study)]
    return [
        row | ({"printed_error": round(printed[row["limit"]], 9)} if row["limit"] in printed else {}) for row in data
    ]


def draw_cutoff(data: Data) -> Figure:
    figure, (ax,) = panels([("integration limit", "error in $D(0.25)$")])
    for n, (key, label) in enumerate((("error", "complex form"), ("cosine_error", "cosine form"))):
        ax.loglog(column(data, "limit"), abs(column(data, key)), label=label, **style(n))
    marked = [row for row in data if "printed_error" in row]
    ax.loglog(
        column(marked, "limit"), abs(column(marked, "printed_error")), "kx", markersize=9, label="the paper's table"
    )
    ax.legend(fontsize="small", loc="lower left")
    return figure


# Surkov's VG call and CGMY put, and the NIG call of the fypy library's tests: family, parameters, rates and contract.
_APPROXIMATED = {
    "VG": ("vg", ("0.19071", "0.49083", "-0.28113"), ("0.0549", "0.011"), ("call", 100, "0.46575")),
    "NIG": ("nig", (15, -5, "0.5"), ("0.05", "0.01"), ("call", 100, "1")),
    "CGMY": ("cgmy", (1, "8.8", "9.2", "1.8"), ("0.1", "0"), ("put", 10, "0.25")),
}


def phases_data() -> Data:
    data = []
    for name, (family, parameters, (rate, dividend), (kind, spot, expiry)) in _APPROXIMATED.items():
        process = getattr(hx.Process, family)(*parameters, rate=rate, dividend=dividend)
        value = partial(hx.price, kind=kind, spot=spot, strike=spot, expiry=expiry, digits=55)
        exact = value(process)
        for phases in range(2, 41, 2):
            price = value(process.approximate(phases, "pade", digits=60))
            error = abs(float(mpmath.fsub(price, exact)))
            data.append({"family": name, "phases": phases, "price": float(price), "error": error})
    return data


def draw_phases(data: Data) -> Figure:
    figure, (ax,) = panels([("phases", "error in the price")])
    for n, name in enumerate(distinct(data, "family")):
        get = partial(column, data, family=name)
        ax.semilogy(get("phases"), get("error"), label=name, **style(n))
    ax.legend(fontsize="small")
    return figure


EXHIBITS = [
    Exhibit(
        "study_terms",
        "Correct digits against terms and expiry",
        "The in-the-money call on set 1. Terms first have to outgrow radius times expiry, and then each "
        "gains more than "
        "the last. The prediction is what `price` takes for 30 digits and its guard digits.",
        terms_data,
        draw_terms,
    ),
    Exhibit(
        "study_precision",
        "Why multiprecision",
        "The same call with enough terms, and every step rounded to a fixed precision. Terms peak near exp(RT) before "
        "they cancel, so each year costs about the same number of digits.",
        precision_data,
        draw_precision,
    ),
    Exhibit(
        "study_barrier_cutoff",
        "The digital barrier against the integration limit",
        "The error from cutting the Bromwich integral off falls like 1 / limit in the paper's complex form, which "
        "accounts for its printed values, and like 1 / limit^2 in the cosine form.",
        cutoff_data,
        draw_cutoff,
    ),
    Exhibit(
        "study_phases",
        "VG, NIG and CGMY against the number of phases",
        "The error of an at-the-money price under the Padé rule, against the exact price of the process. The "
        "more the small jumps resemble a Brownian motion, the faster it falls.",
        phases_data,
        draw_phases,
    ),
]
