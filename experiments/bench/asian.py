"""Asian calls: the continuous ones against their targets, and one on dates beside fourier-option-pricer."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from functools import partial

import numpy as np
from foureng import levy_arithmetic_asian_price
from foureng.models.base import ForwardSpec
from foureng.models.kou import KouParams

import hxprec as hx
from experiments.bench.timing import beside, duration, timed, verdict
from experiments.exhibit import markdown

_DATES = 12
_CONTINUOUS = (("kou", 12, 1.0), ("kou", 30, 10.0), ("set1", 12, 10.0))  # a preset, digits, and the seconds aimed at
_SETTINGS = tuple(itertools.product((64, 96, 128, 160, 192), (96, 128, 192, 256), (8, 9, 10, 12)))


def _ours(preset: str, digits: int, dates: int | None = None) -> float:
    return float(hx.asian_price(hx.preset(preset), "call", spot=100, strike=100, expiry=1, dates=dates, digits=digits))


def _theirs(terms: int, nodes: int, width: float) -> float:
    market, kou = ForwardSpec(S0=100, r=0.05, q=0, T=1), KouParams(sigma=0.16, lam=1, p=0.4, eta1=10, eta2=5)
    times = np.arange(1, _DATES + 1) / _DATES
    settings = {"n_cos": terms, "n_quad": nodes, "L": width}
    return float(levy_arithmetic_asian_price("kou", market, kou, strike=100, monitoring_times=times, **settings))


def rows() -> Iterator[list[str]]:
    """The peer runs at the quickest of its settings that is within 1e-7, even if only because its errors cancel."""
    exact = _ours("kou", 13, _DATES)
    by_cost = sorted(_SETTINGS, key=lambda setting: setting[0] * setting[1])
    terms, nodes, width = next(setting for setting in by_cost if abs(_theirs(*setting) / exact - 1) < 1e-7)
    yield from beside(
        f"Kou Asian call, {_DATES} dates, 10 digits",
        partial(_ours, "kou", 10, _DATES),
        [(f"levy_arithmetic_asian_price to 7 digits, {terms} by {nodes}", partial(_theirs, terms, nodes, width), 1)],
        lambda value: abs(value / exact - 1),
    )


def table() -> str:
    lines = [["at-the-money Asian call, one year", "time", "target"]]
    for preset, digits, most in _CONTINUOUS:
        seconds = timed(partial(_ours, preset, digits))[0].seconds
        target = verdict(duration(most), seconds <= most)
        lines.append([f"continuous, {preset}, {digits} digits", duration(seconds), target])
    lines.append(["365 dates, kou, 10 digits", duration(timed(partial(_ours, "kou", 10, 365))[0].seconds), ""])
    seasoned = {"spot": 100, "strike": None, "expiry": "0.5", "elapsed": "0.5", "so_far": 104}
    for preset, digits in (("set2", 12), ("set2", 30)):
        seconds = timed(partial(hx.asian_price, hx.preset(preset), "call", **seasoned, digits=digits))[0].seconds
        lines.append([f"floating and half elapsed, {preset}, {digits} digits", duration(seconds), ""])
    return markdown(lines)
