"""A barrier on 252 dates and Bermudans on 10, beside fourier-option-pricer; and how the time grows with the dates."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np
from foureng import cos_bermudan_price, hilbert_barrier_price
from foureng.models.base import ForwardSpec
from foureng.models.bsm import BsmParams
from foureng.models.kou import KouParams
from foureng.products.bermudan import BermudanOption

import hxprec as hx
from experiments.bench.timing import Job, beside, duration, timed, verdict
from experiments.exhibit import markdown

_DIGITS, _TARGET = 12, 2
_KOU = 0.16, 1.0, 0.4, 10.0, 5.0
_SIZES = [factor << power for power in range(3, 11) for factor in (4, 5, 6, 7)]  # quick lengths for an FFT


def _tuned(peer: Callable[[int, float], float], exact: float, least: int, shapes: Iterable[float]) -> tuple[int, float]:
    """The fewest points at which the peer has the digits, with the help of the exact price, and its other setting."""
    settings = ((size, shape) for size in _SIZES if size >= least for shape in shapes)
    return next(setting for setting in settings if abs(peer(*setting) / exact - 1) <= 10.0**-_DIGITS)


def _row(work: str, ours: Job, peer: Callable[[int, float], float], least: int, shapes: Iterable[float]) -> list[str]:
    exact = float(ours(digits=_DIGITS + 5))
    size, shape = _tuned(peer, exact, least, shapes)
    rival = f"{peer.__doc__}, N = {size}", partial(peer, size, shape), _TARGET
    return next(beside(work, partial(ours, digits=_DIGITS), [rival], lambda value: abs(float(value) / exact - 1)))


def _barrier_row(kind: str, strike: int) -> list[str]:
    def peer(size: int, span: float) -> float:
        """hilbert_barrier_price"""
        terms = {"strike": strike, "barrier": 85, "maturity": 1, "barrier_type": "down_out", "n_monitor": 252}
        sign, forward = 1 if kind == "call" else -1, ForwardSpec(100, 0.05, 0, 1)
        return float(hilbert_barrier_price("kou", forward, KouParams(*_KOU), **terms, cp=sign, h=span / size, N=size))

    ours = partial(hx.barrier_price, hx.preset("kou"), kind, spot=100, strike=strike, lower=85, expiry=1, dates=252)
    least = 768 if kind == "put" else 4096
    return _row(f"Kou down-and-out {kind}, 252 dates", ours, peer, least, (1200, 1250, 1300, 1400))


def _bermudan_row(model: hx.Model, strike: int) -> list[str]:
    name, parameters = ("kou", KouParams(*_KOU)) if model.up else ("bsm", BsmParams(float(model.sigma)))
    forward = ForwardSpec(100, float(model.rate), 0, 1)
    option = BermudanOption(strike=strike, maturity=1, cp=-1, exercise_times=np.arange(1, 11) / 10)

    def peer(size: int, width: float) -> float:
        """cos_bermudan_price"""
        return float(cos_bermudan_price(name, forward, parameters, option, N=size, L=width))

    ours = partial(hx.american_price, model, "put", spot=100, strike=strike, expiry=1, dates=10)
    return _row(f"{'Kou' if model.up else 'Black-Scholes'} Bermudan put, 10 dates", ours, peer, 32, range(6, 13))


def rows() -> Iterator[list[str]]:
    """Rows of the table of peers, to 12 digits."""
    yield _barrier_row("put", 105)
    yield _barrier_row("call", 100)
    yield _bermudan_row(hx.preset("kou"), 105)
    yield _bermudan_row(hx.Model("0.2", rate="0.1"), 110)  # Fang and Oosterlee's (2009) first test


def table() -> str:
    """The time of a down-and-out put, which should grow no faster than n^1.5 log n."""
    lines = [["dates", "1,000", "10,000", "ratio", "target"]]
    allowed = 10**1.5 * math.log(10_000) / math.log(1000)
    for name, digits in (("kou", 8), ("set2", 6)):
        put = partial(hx.barrier_price, hx.preset(name), "put", spot=100, strike=105, lower=85, expiry=1, digits=digits)
        few, many = (timing.seconds for timing in timed(partial(put, dates=1000), partial(put, dates=10_000)))
        target = verdict(round(allowed), many / few <= allowed)
        lines.append([f"{name}, {digits} digits", duration(few), duration(many), f"{many / few:.3g}", target])
    return markdown(lines)
