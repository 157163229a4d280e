"""Proven path-dependent prices at 30 digits, beside the unproven ones."""

from __future__ import annotations

from functools import partial
from typing import Any

import hxprec as hx
from experiments.bench.timing import duration, timed, verdict
from experiments.exhibit import markdown

_MOST = {"kou": 2, "set1": 10}  # how many times as long as the unproven price a barrier's proof may take
_PUT = {"kind": "put", "strike": 105, "lower": 85}
_CONTRACTS: dict[str, tuple[str, dict[str, Any]]] = {
    "down-and-out put": ("barrier_price", _PUT),
    "double knock-out put": ("barrier_price", {**_PUT, "upper": 125}),
    "down-and-in put": ("barrier_price", {**_PUT, "knock": "in"}),
    "double knock-in put with a rebate": ("barrier_price", {**_PUT, "upper": 125, "knock": "in", "rebate": 3}),
    "one-touch": ("touch_price", {"upper": 125}),
    "floating lookback put": ("lookback_price", {"kind": "put"}),
}


def table() -> str:
    lines = [["one year, 30 digits", "model", "unproven", "proven", "times as long", "target"]]
    for preset, most in _MOST.items():
        for name, (function, terms) in _CONTRACTS.items():
            model, contract = hx.preset(preset), {"spot": 100, "expiry": 1, "digits": 30, **terms}
            plain, proven = timed(*(partial(getattr(home, function), model, **contract) for home in (hx, hx.certify)))
            ratio = proven.seconds / plain.seconds
            target = verdict(f"under {most}", ratio < most) if function == "barrier_price" else ""
            lines.append([name, preset, duration(plain.seconds), duration(proven.seconds), f"{ratio:.2g}", target])
    return markdown(lines)
