"""European prices and root series, beside the strongest peers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

import mpmath
import numpy as np

import hxprec as hx
from experiments.bench import peers
from experiments.bench.timing import MOST_CALLS, Job, beside

_DIGITS = 50


def _on(preset: str, job: Job, **keywords: Any) -> Job:
    """A job that gets a new model object for each call, made beforehand."""
    models = [hx.preset(preset) for _ in range(MOST_CALLS)]
    return lambda: job(models.pop(), **keywords)


def float_rows() -> Iterator[list[str]]:
    surface = np.linspace(70, 130, 100), np.linspace(0.05, 1, 20)
    cases = [
        ("float64, set 1, 100 strikes by 20 expiries", "set1", 100.0, *surface, 130),
        ("float64, set 1, 100 expiries", "set1", 95.0, np.array([90.0]), np.arange(1, 101) / 200, 40),
        ("float64, set 1, one price", "set1", 95.0, np.array([90.0]), np.array([0.5]), 3),
        ("float64, set 2, 100 strikes by 20 expiries", "set2", 100.0, *surface, 1000),
    ]
    for work, name, spot, strikes, expiries, target in cases:
        market = {"kind": "call", "spot": spot, "strike": strikes, "expiry": expiries[:, None]}
        exact = np.array(_on(name, hx.price, **market, digits=18)(), float)
        peer = partial(_on, name, peers.foureng_calls, spot=spot, strikes=strikes, expiries=expiries)
        rivals = [("foureng COS", peer(method="cos"), None), ("foureng contour", peer(method="contour"), target)]
        if name == "set1":
            rivals.insert(1, ("foureng contour, tuned", peer(method="tuned"), None))
        yield from beside(work, _on(name, hx.fast.price, **market), rivals, partial(_absolute, exact))


def _absolute(exact: Any, prices: Any) -> float:
    return float(np.abs(prices - exact).max())


def _relative(exact: Sequence[Any], values: Sequence[Any]) -> Any:
    """The largest error of mpmath numbers, or of the midpoints of balls."""
    with mpmath.workdps(80):
        numbers = [mpmath.mpf(tuple(map(int, x.mid().man_exp()))) if hasattr(x, "mid") else x for x in values]
        return max(abs(number / truth - 1) for number, truth in zip(numbers, exact, strict=True))


def price_rows() -> Iterator[list[str]]:
    strike, expiry = Fraction(90), Fraction(1, 2)
    cases = [
        ("one price", [(strike, expiry)], 8),
        ("100 expiries", [(strike, Fraction(n, 200)) for n in range(1, 101)], 60),
        ("100 uneven expiries", [(strike, Fraction(n * n, 20_000) + Fraction(1, 200)) for n in range(100)], None),
        ("100 strikes", [(70 + Fraction(60 * n, 99), expiry) for n in range(100)], 15),
    ]
    for work, contracts, target in cases:
        strikes, expiries = zip(*contracts, strict=True)
        price = partial(_on, "set1", hx.price, kind="call", spot=95, strike=strikes, expiry=expiries)
        market = {"spot": 95, "contracts": contracts, "digits": _DIGITS}
        rivals = [
            ("acb.integral, ψ as one fraction", _on("set1", peers.arb_calls, **market, as_fraction=True), None),
            ("acb.integral", _on("set1", peers.arb_calls, **market), target),
        ]
        if len(contracts) == 1:
            rivals.append(("mpmath.quad, Gauss-Legendre", _on("set1", peers.quad_calls, **market), None))
        error = partial(_relative, price(digits=_DIGITS + 15)())
        yield from beside(f"{_DIGITS} digits, set 1, {work}", price(digits=_DIGITS), rivals, error)


def root_rows() -> Iterator[list[str]]:
    def ours(model: hx.Model, terms: int, digits: int = _DIGITS) -> list[Any]:
        return [c for n in range(1, 9) for c in hx.root_series(model, n, terms=terms, digits=digits).coefficients]

    for terms, target in ((100, 1.5), (1000, 1)):
        model, bits = hx.preset("set1"), 192
        # The peer gets the least precision at which its balls hold 50 digits, found outside the timing.
        while (short := 167 - min(c.rel_accuracy_bits() for c in peers.flint_roots(model, terms, bits))) > 0:
            bits += min(short, bits) + 4
        yield from beside(
            f"set 1's eight up roots, {terms} terms, {_DIGITS} digits",
            _on("set1", ours, terms=terms),
            [(f"arb_series at {bits} bits", _on("set1", peers.flint_roots, terms=terms, bits=bits), target)],
            partial(_relative, ours(model, terms, _DIGITS + 20)),
        )
