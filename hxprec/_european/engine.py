"""Evaluating an integral: the cases that need no method, and the choice between the two that do."""

from __future__ import annotations

import math
from collections.abc import Sequence

from gmpy2 import mpq

from hxprec._errors import PrecisionError
from hxprec._european import fourier, series
from hxprec._european.integral import Integral, Weight
from hxprec._numbers.precision import ZERO, Computation, Estimate, bits_for, refine

METHODS = ("auto", "series", "fourier")


def series_share(integral: Integral, expiries: Sequence[mpq], bits: int) -> list[mpq]:
    """The expiries that are cheaper by series: the shortest few, since the longest of them sets the terms."""
    ordered = sorted(expiries)
    each = [fourier.cost(integral, expiry, bits) for expiry in ordered]
    if series.least_cost(integral, bits) > sum(each):
        return []
    cuts = {0, *(-(-len(ordered) * k // 8) for k in range(1, 9))}
    try:
        costs = {n: (n and series.cost(integral, ordered[n - 1], n, bits)) + sum(each[n:]) for n in cuts}
    except PrecisionError:
        return []
    return ordered[: min(costs, key=costs.__getitem__)]


def _vanishes(integral: Integral, weight: Weight) -> bool:
    """Whether the integrand is zero, or odd about a point of the axis: zeros that no precision would reveal."""
    exponent = integral.exponent
    if not any(weight.numerator):
        return True
    if integral.level or any(integral.weight_at(weight, mpq(p), p) for p in integral.psi_at_poles):
        return False
    if exponent.up and exponent.down:
        centre = (exponent.up[0][1] - exponent.down[0][1]) / 2
    elif exponent.sigma and not exponent.phases:
        centre = -exponent.drift / exponent.sigma**2
    else:
        return False
    # Rational functions that agree at more points than their degree are equal.
    offsets = (mpq(n, 7919) + mpq(1, 104729) for n in range(2 * len(exponent.phases) + 12))
    return all(
        exponent(centre + u) == exponent(centre - u)
        and integral.weight_at(weight, centre + u) == -integral.weight_at(weight, centre - u)
        for u in offsets
        if not (exponent.is_pole(centre + u) or exponent.is_pole(centre - u))
    )


def _without_method(integral: Integral, expiry: mpq, bits: int) -> list[Estimate] | None:
    """The values at an expiry for which there is nothing to choose."""
    forms = [integral.closed_form(weight, expiry) for weight in integral.weights]
    if None not in forms:
        return [Estimate.exp_sum(terms or []) for terms in forms]
    if expiry:
        return None
    by_series = series.evaluate(integral, [expiry], bits)[0]  # theta at expiry 0 needs only the roots' first terms
    return [value if terms is None else Estimate.exp_sum(terms) for terms, value in zip(forms, by_series, strict=True)]


def evaluate(integral: Integral, expiries: Sequence[mpq], method: str, bits: int) -> list[list[Estimate]]:
    """For each expiry, each weight's integral, to about ``bits`` of the size of its parts."""
    results = {expiry: _without_method(integral, expiry, bits) for expiry in dict.fromkeys(expiries)}
    open_expiries = [expiry for expiry, row in results.items() if row is None]
    by_series = open_expiries if method == "series" else []
    if method == "auto" and open_expiries:
        by_series = series_share(integral, open_expiries, bits)
    if by_series:
        try:
            results.update(zip(by_series, series.evaluate(integral, by_series, bits), strict=True))
        except PrecisionError:
            if method == "series":
                raise
    rows = {expiry: row or fourier.evaluate(integral, expiry, bits) for expiry, row in results.items()}
    for i, weight in enumerate(integral.weights):
        if _vanishes(integral, weight):
            for expiry in open_expiries:
                if not (integral.at_kink(expiry) and any(weight.numerator)):
                    rows[expiry][i] = ZERO
    return [rows[expiry] for expiry in expiries]


def pricer(integral: Integral, expiries: Sequence[mpq], method: str, enough: float = math.inf) -> Computation:
    """A computation for ``refine``: every weight at every expiry. An expiry with ``enough`` bits is not redone."""
    rows: dict[mpq, list[Estimate]] = {}

    def compute(bits: int) -> list[Estimate]:
        short = [t for t in expiries if t not in rows or min(e.correct_bits() for e in rows[t]) < enough]
        # When "auto" falls short, the Fourier method goes on: its saddle point keeps cancellation small.
        chosen = "fourier" if method == "auto" and rows else method
        rows.update(zip(short, evaluate(integral, short, chosen, bits), strict=True))
        return [estimate for expiry in expiries for estimate in rows[expiry]]

    return compute


def settle(integral: Integral, expiries: Sequence[mpq], method: str, digits: int, what: str) -> list[list[Estimate]]:
    """For each expiry, each weight's integral to ``digits``."""
    flat, width = refine(pricer(integral, expiries, method, bits_for(digits)), digits, what), len(integral.weights)
    return [flat[start : start + width] for start in range(0, len(flat), width)]
