"""Studies of processes with infinitely many phases: the two rules of approximation, and the series in the limit."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import mpmath
from matplotlib.figure import Figure

import hxprec as hx
from experiments.exhibit import Data, Exhibit, column, distinct, legend_below, panels
from hxprec.plots import style

_RULES = {"multipoint": "multipoint", "pade": "Padé"}
_VG = hx.Process.vg("0.12", "0.2", "-0.14")
_CGMY = hx.Process.cgmy(1, 9, 8, "0.5", rate="0.07231")
_PUBLISHED_BARRIER = 0.235866  # Kudryavtsev's finite differences, as credited in tests/data/published.json
_CALL: dict[str, Any] = {"kind": "call", "spot": 100, "strike": 150}
_EXPIRY = "0.4"


def _distance(value: hx.Real, truth: hx.Real) -> float:
    return float(f"{abs(float(mpmath.fsub(value, truth, exact=True)) / float(truth)):.4g}")


def rules_data(counts: Sequence[int] = (*range(4, 16, 2), *range(16, 61, 4))) -> Data:
    call = partial(hx.price, kind="call", spot=100, strike="100.3", expiry="9/360", digits=20)
    truth, data = call(_VG), []
    for rule in _RULES:
        for phases in counts:
            error = _distance(call(_VG.approximate(phases, rule)), truth)
            model = _CGMY.approximate(phases, rule)
            barrier = hx.barrier_price(model, "put", spot=91, strike=100, expiry="0.5", lower=90, digits=6)
            data.append({"rule": rule, "phases": phases, "call_error": error, "barrier": round(float(barrier), 5)})
    return data


def draw_rules(data: Data) -> Figure:
    figure, (left, right) = panels([("phases", "relative error of the VG call"), ("phases", "CGMY down-and-out put")])
    for n, (rule, label) in enumerate(_RULES.items()):
        get = partial(column, data, rule=rule)
        left.semilogy(get("phases"), get("call_error"), label=label, **style(n))
        right.plot(get("phases"), get("barrier"), label=label, **style(n))
    right.axhline(_PUBLISHED_BARRIER, color="0.3", linestyle=":", linewidth=1, label="published grid solution")
    return legend_below(figure, right)


def beta_process(sigma: str) -> hx.Process:
    """Infinitely many jumps of finite variation: the decays are 12, 16, 20, ... upward and 8, 12, 16, ... downward."""
    return hx.Process.beta(sigma, (2, 3, 4, "1.5"), (3, 2, 4, "1.5"))


def beta_data(most: int = 128) -> Data:
    """A row for each point: the panel's quantity, the curve, and the coordinates."""
    data: Data = []

    def add(what: str, curve: str, x: int, y: float) -> None:
        data.append({"what": what, "curve": curve, "x": x, "y": y})

    process, counts = beta_process("0.2"), [2**n for n in range(2, most.bit_length())]
    for sigma in ("0.2", "0"):
        for phases in counts:
            series = hx.price_series(beta_process(sigma).approximate(phases, "truncate"), **_CALL, terms=25, digits=12)
            add("radius", rf"$\sigma = {sigma}$", phases, float(series.radius))
            if sigma != "0" and phases > 4:
                for n, b in series.b().items():
                    if n > 1:
                        add(
                            "coefficient", f"{phases} phases", n - 1, _CALL["strike"] * float(b) / math.factorial(n - 1)
                        )
    for phases, last in ((8, 20), (16, 40), (32, 105)):
        if phases <= most:
            model, terms = process.approximate(phases, "truncate"), range(5, last + 1, 5)
            study = hx.convergence.digits_by_terms(model, **_CALL, expiry=_EXPIRY, terms=terms, digits=16)
            own = hx.price(model, **_CALL, expiry=_EXPIRY)
            for count, value in zip(study["terms"], study["value"], strict=True):
                add("series_error", f"{phases} phases", count, _distance(value, own))
    truth = hx.price(process, **_CALL, expiry=_EXPIRY, digits=25)
    for rule, chosen in (("truncate", counts), ("multipoint", counts[:4])):
        for phases in chosen:
            price = hx.price(process.approximate(phases, rule), **_CALL, expiry=_EXPIRY, digits=25)
            add("model_error", rule, phases, _distance(price, truth))
    return data


def draw_beta(data: Data) -> Figure:
    labels = {
        "radius": ("phases", "radius $R$"),
        "coefficient": ("$n$", "|coefficient of $T^n$|"),
        "series_error": ("terms", "relative error of the series"),
        "model_error": ("phases", "relative error of the model"),
    }
    figure, axes = panels(labels.values(), rows=2)
    for ax, (what, (across, _)) in zip(axes, labels.items(), strict=True):
        for n, curve in enumerate(distinct([row for row in data if row["what"] == what], "curve")):
            get = partial(column, data, what=what, curve=curve)
            ax.semilogy(get("x"), abs(get("y")), label=curve, **style(n))
        if across == "phases":
            ax.set_xscale("log", base=2)
            ax.xaxis.set_major_formatter("{x:g}")
        ax.legend(fontsize="small")
    return figure


EXHIBITS = [
    Exhibit(
        "study_rules",
        "The multipoint and Padé rules against the number of phases",
        "(a) A nine-day VG call near the money, against the exact price of the process. (b) A CGMY put with Y = 0.5, "
        "whose barrier is 1% below the spot. Both hang on the small jumps, which Padé at 0 replaces by a drift of "
        "changing sign. The multipoint rule reaches further into them with each phase, and its barrier price settles "
        "within 0.2% of the published one.",
        rules_data,
        draw_rules,
    ),
    Exhibit(
        "study_beta",
        "The price series as a meromorphic process's phases are added",
        "A call with strike 150 and spot 100, under the first phases of Kuznetsov's beta family. (a) The radius grows "
        "without bound, as psi does at the last decay: like the square of the phases with a Brownian part, and about "
        "linearly without one. (b) For sigma = 0.2 each coefficient of the poles' share settles, but on values that "
        "grow factorially: that share is entire for any number of phases, and diverges in the limit. (c) At T = 0.4 "
        "the series reaches its own model's price only after a number of terms that grows with RT. (d) Against the "
        "exact price of the process, truncation gains only a power of the phases, since it drops the small jumps. The "
        "multipoint rule stands in for them.",
        beta_data,
        draw_beta,
    ),
]
