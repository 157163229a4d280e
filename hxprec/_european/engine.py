"""Evaluating an integral: the cases that need no method, and the choice between the two that do."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import TypeGuard

from gmpy2 import mpq

from hxprec._errors import PrecisionError
from hxprec._european import fourier, poisson, series
from hxprec._european.fourier import Job
from hxprec._european.integral import AnyIntegral, Integral
from hxprec._european.zeros import vanishes
from hxprec._model.exponent import Exponent
from hxprec._model.laws import AnyModel
from hxprec._model.model import exponent_of
from hxprec._numbers import exact as read
from hxprec._numbers import work
from hxprec._numbers.precision import ZERO, Estimate, bits_for, refine

METHODS = ("auto", "series", "fourier")
_SHARED = 0.4  # of its own contour's cost, for an integral that shares one with several others


def checked_method(method: object, model: AnyModel) -> str:
    method = read.one_of(method, "method", METHODS)
    if method == "series":
        exponent_of(model)
    return method


def _has_roots(integral: AnyIntegral) -> TypeGuard[Integral]:
    return type(integral.exponent) is Exponent


def series_share(integral: Integral, expiries: Sequence[mpq], bits: int, discount: float = 1) -> list[mpq]:
    """The expiries that are cheaper by series: the shortest few, since the longest of them sets the terms."""
    ordered = sorted(expiries)
    each = [discount * cost for cost in fourier.costs(integral, ordered, bits)]
    if series.least_cost(integral, len(ordered), bits) > sum(each):
        return []
    costs = {0: sum(each)}
    try:
        for count in {math.ceil(len(ordered) * eighths / 8) for eighths in range(1, 9)}:
            costs[count] = series.cost(integral, ordered[count - 1], count, bits) + sum(each[count:])
    except PrecisionError:
        return []
    return ordered[: min(costs, key=costs.__getitem__)]


def _without_method(integral: AnyIntegral, expiry: mpq, bits: int) -> list[Estimate] | None:
    """The values at an expiry for which there is nothing to choose."""
    forms = [integral.closed_form(weight, expiry) for weight in integral.weights]
    if None not in forms:
        return [Estimate.exp_sum(terms or []) for terms in forms]
    if expiry or not _has_roots(integral):
        return None
    by_series = series.evaluate(integral, [expiry], bits)[0]  # theta at expiry 0 needs only the roots' first terms
    return [value if terms is None else Estimate.exp_sum(terms) for terms, value in zip(forms, by_series, strict=True)]


def _by_series(jobs: Sequence[Job], method: str, bits: int) -> dict[Job, list[Estimate]]:
    """The jobs that the series takes. An integral's expiries share its coefficients."""
    expiries: dict[Integral, list[mpq]] = {}
    for integral, expiry in jobs:
        if _has_roots(integral):
            expiries.setdefault(integral, []).append(expiry)
    sharers = Counter(expiry for _, expiry in jobs)
    rows: dict[Job, list[Estimate]] = {}
    for integral, chosen in expiries.items():
        work.count(len(rows), len(jobs))
        if method == "auto":
            chosen = series_share(integral, chosen, bits, _SHARED if min(sharers[t] for t in chosen) > 3 else 1)
        try:
            values = series.evaluate(integral, chosen, bits) if chosen else []
        except PrecisionError:
            if method == "series":
                raise
            continue
        rows.update({(integral, expiry): row for expiry, row in zip(chosen, values, strict=True)})
    return rows


def evaluate(jobs: Sequence[Job], method: str, bits: int) -> list[list[Estimate]]:
    """For each job, each weight's integral, to about ``bits`` of the size of its parts."""
    plain = {job: _without_method(*job, bits) for job in dict.fromkeys(jobs)}
    open_jobs = [job for job, row in plain.items() if row is None]
    rows = {} if method == "fourier" else _by_series(open_jobs, method, bits)
    rows.update({job: poisson.evaluate(*job, bits) for job in open_jobs if poisson.serves(*job)})
    left = [job for job in open_jobs if job not in rows]
    rows.update(zip(left, fourier.evaluate(left, bits), strict=True))
    for (integral, expiry), row in rows.items():
        for i, weight in enumerate(integral.weights):
            if not expiry and (terms := integral.closed_form(weight, expiry)) is not None:
                row[i] = Estimate.exp_sum(terms)
            elif vanishes(integral, weight, expiry):
                row[i] = ZERO
    return [plain[job] or rows[job] for job in jobs]


def value(integral: AnyIntegral, expiry: mpq, method: str, bits: int) -> Estimate:
    """The integral of a single weight."""
    return evaluate([(integral, expiry)], method, bits)[0][0]


def settle(
    jobs: Sequence[Job],
    method: str,
    digits: int,
    what: str,
    combine: Callable[[list[Estimate]], list[Estimate]] = list,
) -> list[list[Estimate]]:
    """For each job, ``combine`` of its weights' integrals to ``digits``."""
    rows: dict[int, list[Estimate]] = {}

    def compute(bits: int) -> list[Estimate]:
        short = [
            n for n in range(len(jobs)) if n not in rows or min(e.correct_bits() for e in rows[n]) < bits_for(digits)
        ]
        work.extend(len(short) - 1)
        # When "auto" falls short, the Fourier method goes on: its saddle point keeps cancellation small.
        chosen, batches = method, [short]
        if rows:  # and a shared contour may be what fell short
            chosen, batches = ("series", [short]) if method == "series" else ("fourier", [[n] for n in short])
        for batch in batches:
            rows.update(zip(batch, map(combine, evaluate([jobs[n] for n in batch], chosen, bits)), strict=True))
        return [estimate for n in range(len(jobs)) for estimate in rows[n]]

    flat = iter(refine(compute, digits, what))
    return [[next(flat) for _ in rows[n]] for n in range(len(jobs))]
