"""Asian calls: the continuous ones against their targets, and one on dates beside fourier-option-pricer."""

from __future__ import annotations

import itertools
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from foureng import levy_arithmetic_asian_price
from foureng.models.base import ForwardSpec
from foureng.models.kou import KouParams

import hxprec as hx
from experiments.exhibit import markdown

_DATES = 12
_PATIENCE = 0.5  # seconds: a job is repeated until it has taken this long, and its best time counts
_CONTINUOUS = (("kou", 12, 1.0), ("kou", 30, 10.0), ("set1", 12, 10.0))  # a preset, digits, and the seconds aimed at
_SETTINGS = tuple(itertools.product((64, 96, 128, 160, 192), (96, 128, 192, 256), (8, 9, 10, 12)))


def _best_time(job: Callable[[], float]) -> float:
    times: list[float] = []
    while sum(times) < _PATIENCE:
        began = time.process_time()
        job()
        times.append(time.process_time() - began)
    return min(times)


def _ours(preset: str, digits: int, dates: int | None = None) -> float:
    return float(hx.asian_price(hx.preset(preset), "call", spot=100, strike=100, expiry=1, dates=dates, digits=digits))


def _theirs(terms: int, nodes: int, width: float) -> float:
    market, kou = ForwardSpec(S0=100, r=0.05, q=0, T=1), KouParams(sigma=0.16, lam=1, p=0.4, eta1=10, eta2=5)
    times = np.arange(1, _DATES + 1) / _DATES
    settings = {"n_cos": terms, "n_quad": nodes, "L": width}
    return float(levy_arithmetic_asian_price("kou", market, kou, strike=100, monitoring_times=times, **settings))


def _row(work: str, seconds: float, target: str = "", most: float = 0.0) -> list[str]:
    return [work, f"{seconds:.3g} s", f"{target}: {'met' if seconds <= most else 'MISSED'}" if target else ""]


def table() -> str:
    """The peer runs at the quickest of its settings that is within 1e-7, even if only because its errors cancel."""
    _ours("kou", 2), _ours("kou", 2, _DATES)  # loads numpy and scipy
    rows = [["at-the-money Asian call, one year", "time", "target"]]
    for preset, digits, most in _CONTINUOUS:
        seconds = _best_time(partial(_ours, preset, digits))
        rows.append(_row(f"continuous, {preset}, {digits} digits", seconds, f"{most:g} s", most))
    exact = _ours("kou", 13, _DATES)
    by_cost = sorted(_SETTINGS, key=lambda setting: setting[0] * setting[1])
    setting = next(setting for setting in by_cost if abs(_theirs(*setting) / exact - 1) < 1e-7)
    theirs = _best_time(partial(_theirs, *setting))
    work = f"{_DATES} dates, kou, 7 digits by fourier-option-pricer with (n_cos, n_quad, L) = {setting}"
    rows.append(_row(work, theirs))
    rows.append(
        _row(f"{_DATES} dates, kou, 10 digits", _best_time(partial(_ours, "kou", 10, _DATES)), "faster", theirs)
    )
    rows.append(_row("365 dates, kou, 10 digits", _best_time(partial(_ours, "kou", 10, 365))))
    return markdown(rows)
