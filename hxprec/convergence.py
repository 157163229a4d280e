"""Convergence studies for any model. Each returns a ``Study``: a table that prints, and saves with all its digits.

``terms`` has two meanings here. In ``radius_estimates`` it counts the coefficients of each root's series, and in
``vol_errors`` those of the volatility series. In ``digits_by_terms``, and in every ``predicted_terms``, it counts
powers of T, unlike in ``price_series``, where it counts terms per root.

>>> import hxprec as hx
>>> study = hx.convergence.digits_by_terms(hx.preset("kou"), "call", spot=100, strike=98, expiry=1, terms=[10, 20, 40])
>>> [round(digits) for digits in study["correct_digits"]]
[5, 13, 30]
"""

from __future__ import annotations

import math
import statistics
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import gmpy2
import mpmath
from gmpy2 import mpc, mpfr, mpq

from hxprec._errors import InputError, PrecisionError
from hxprec._european import engine, series
from hxprec._european.contract import Contract
from hxprec._european.integral import Integral
from hxprec._european.pricing import quantities
from hxprec._european.truncated import PriceSeries
from hxprec._model.laws import AnyModel
from hxprec._model.model import Model, exponent_of
from hxprec._numbers import exact as read
from hxprec._numbers.convert import to_fraction, to_mpmath
from hxprec._numbers.gaussian import rounded
from hxprec._numbers.precision import HEADROOM, Estimate, bits_for, log_size, working
from hxprec._numbers.types import Number, Numbers, Real, Time, Times
from hxprec._numbers.work import entry
from hxprec._numerics.driver import PassRecord, recording
from hxprec._numerics.method import digits_of
from hxprec._numerics.request import held_warnings
from hxprec._path.barrier import touch_price
from hxprec._path.cutoff import missing_tail
from hxprec._roots.series import root_series
from hxprec._table import ESTIMATE, Table
from hxprec._volatility import singularity
from hxprec._volatility.implied import implied_vol
from hxprec._volatility.series import atm_vol_series

__all__ = [
    "Study",
    "barrier_cutoff",
    "digits_by_precision",
    "digits_by_terms",
    "method_choice",
    "passes",
    "radius_estimates",
    "vol_errors",
    "vol_singularity",
]

_RADIUS_DIGITS = 25


@dataclass(frozen=True, repr=False)
class Study(Table):
    """A table of results. ``study[name]`` is one column. Its floats are estimates, and are shown to four digits."""


def _study(rows: Iterable[tuple[object, ...]], **columns: int | None) -> Study:
    """Each keyword names a column and gives its digits, or None if it is exact."""
    return Study(tuple(columns), tuple(rows), tuple(columns.values()))


def _positives(values: Times, name: str) -> list[mpq]:
    return [read.positive(value, name) for value in read.listed(values)]


def _correct_digits(value: Real, truth: Real, most: int) -> float:
    """The digits in which two mpmath numbers agree, from 0 to ``most``."""
    error = mpmath.fsub(value, truth, prec=64)
    if not error:
        return float(most)
    if not truth:
        return 0.0
    ratio = mpmath.fdiv(error, truth, prec=64)
    return min(max(-(math.log10(abs(int(ratio.man))) + ratio.exp * math.log10(2)), 0.0), float(most))


def _upward(model: Model, kind: str, spot: Number, strike: Number) -> tuple[Contract, Integral]:
    contract = Contract.checked(model, kind, read.positive(spot, "spot"), read.positive(strike, "strike"))
    return contract, series.upward(contract.integral())


@entry
def radius_estimates(model: Model, *, terms: int | Iterable[int] = 100, indices: Iterable[int] | None = None) -> Study:
    """Each root's exact radius beside two estimates from its first coefficients, for each count in ``terms``.

    ``terms`` counts per root: it is the number of coefficients of each root's series.

    ``root_test`` is the largest |c_n|^(1/n) among the last tenth. ``domb_sykes`` is the ratio test in Mercer and
    Roberts's form for a conjugate pair of singularities, corrected for square-root branch points. Beside a
    pole of order m the coefficients go by powers of q^(1/m), so the estimates need about m times as many.
    """
    exponent, counts = exponent_of(model), [read.whole(n, "terms", 20, read.MAX_TERMS) for n in read.listed(terms)]
    every = [*range(-exponent.reflected.root_count, 0), *range(1, exponent.root_count + 1)]
    rows = []
    for index in every if indices is None else indices:
        root = root_series(model, index, terms=max(counts, default=1), digits=_RADIUS_DIGITS)
        powers, step = [-e for e in root.exponents], float(root.exponents[0] - root.exponents[1])
        with working(96):
            c = [rounded(read.real_or_complex(x, "coefficient")) for x in root.coefficients]
            for count in counts:
                root_test = max(math.exp(log_size(c[n]) / powers[n]) for n in range(9 * count // 10, count))
                ratios = [
                    float(_term_ratio(c, n) * (1 + 1.5 * step / powers[n])) ** (1 / step)
                    for n in range(3 * count // 4, count - 1)
                ]
                rows.append((index, count, root.radius, root_test, statistics.median(ratios)))
    return _study(rows, index=None, terms=None, radius=_RADIUS_DIGITS, root_test=ESTIMATE, domb_sykes=ESTIMATE)


def _term_ratio(c: list[mpfr | mpc], n: int) -> mpfr:
    """The growth of the coefficients at n, by Mercer and Roberts's formula, which an oscillation does not disturb."""
    below = abs(c[n] * c[n - 2] - c[n - 1] * c[n - 1])
    if below > 1e-15 * abs(c[n - 1]) ** 2:
        return gmpy2.sqrt(abs(c[n + 1] * c[n - 1] - c[n] * c[n]) / below)
    if c[n - 1] == 0:
        return mpfr(0)
    return abs(c[n]) / abs(c[n - 1])  # a plain geometric series


@entry
def digits_by_terms(
    model: Model,
    kind: str,
    *,
    spot: Number,
    strike: Number,
    expiry: Times,
    terms: Iterable[int] | None = None,
    digits: int = 30,
) -> Study:
    """The price series' value and correct digits, up to ``digits``, for each expiry and each number of terms.

    ``terms`` counts powers of T, not terms per root as in ``price_series``: for sigma > 0 the far root, which goes in
    half powers, takes twice as many.

    ``predicted_terms`` is the most that ``price`` takes for any root to reach ``digits``, counted in the same way; by
    default the study goes up to it in ten steps.
    """
    (contract, integral), expiries = _upward(model, kind, spot, strike), _positives(expiry, "expiry")
    exponent, digits = integral.exponent, read.checked_digits(digits)
    predicted = [_predicted_terms(integral, time, digits) for time in expiries]
    top = min(max([10, *predicted]), read.MAX_TERMS // 6)
    counts = [top * n // 10 for n in range(1, 11)] if terms is None else read.listed(terms)
    truths = [row[0] for row in quantities(contract, ("price",), expiries, "fourier", digits + 3)]
    rows = []
    for count in (read.whole(n, "terms", 1, read.MAX_TERMS // 2) for n in counts):
        per_root = [count] * len(exponent.decays)
        if exponent.creeps:
            per_root.append(2 * count if exponent.sigma else count)
        values = PriceSeries(kind, "price", tuple(per_root), digits + 3, integral, 1)(expiries)
        for time, value, truth, most in zip(expiries, values, truths, predicted, strict=True):
            rows.append((to_fraction(time), count, value, _correct_digits(value, truth, digits), most))
    rows.sort(key=lambda row: row[:2])
    return _study(rows, expiry=None, terms=None, value=digits, correct_digits=ESTIMATE, predicted_terms=None)


def _predicted_terms(integral: Integral, expiry: mpq, digits: int) -> int:
    counts = series.counts_for(integral, expiry, bits_for(digits) + HEADROOM)
    if integral.exponent.sigma:  # the far root goes in half powers of T
        return max([*counts[:-1], counts[-1] // 2])
    return max(counts, default=0)


@entry
def digits_by_precision(
    model: Model, kind: str, *, spot: Number, strike: Number, expiry: Times, bits: Iterable[int] = (53, 100, 200, 399)
) -> Study:
    """The correct digits of the price series when every step is rounded to a fixed number of bits.

    Enough terms are taken that only rounding counts. 53 bits is float64, without its overflow; the other defaults are
    30, 60 and 120 digits.
    """
    (contract, integral), expiries = _upward(model, kind, spot, strike), _positives(expiry, "expiry")
    precisions = [read.whole(n, "bits", 8, 3 * read.MAX_DIGITS) for n in read.listed(bits)]
    most = int(max(precisions, default=8) * math.log10(2)) + 5
    truths = [row[0] for row in quantities(contract, ("price",), expiries, "fourier", most)]
    rows = []
    for precision in precisions if expiries else []:
        counts = series.feasible_counts(integral, max(expiries), precision + 8)
        with working(precision):
            total = series.root_sum(integral, integral.weights[0], counts, precision)
            values = [series.complete(integral, integral.weights[0], t, Estimate(total(t))) for t in expiries]
        for time, value, truth in zip(expiries, values, truths, strict=True):
            rows.append((precision, to_fraction(time), _correct_digits(to_mpmath(value, most), truth, most)))
    return _study(rows, bits=None, expiry=None, correct_digits=ESTIMATE)


@entry
def method_choice(model: Model, kind: str, *, spot: Number, strike: Number, expiry: Times, digits: int = 30) -> Study:
    """For a list of expiries priced together: the largest radius, the predicted terms, and what ``"auto"`` takes.

    ``predicted_terms`` counts powers of T, as in ``digits_by_terms``.
    """
    integral, expiries = _upward(model, kind, spot, strike)[1], _positives(expiry, "expiry")
    digits = read.checked_digits(digits)
    by_series = set(engine.series_share(integral, expiries, bits_for(digits) + HEADROOM)) if expiries else set()
    rows = [
        (
            to_fraction(time),
            max(series.radii_for(integral, time), default=0.0),
            _predicted_terms(integral, time, digits),
            "series" if time in by_series else "fourier",
        )
        for time in expiries
    ]
    return _study(rows, expiry=None, radius=ESTIMATE, predicted_terms=None, method=None)


@entry
def vol_errors(model: Model, *, expiry: Times, terms: int = 100, digits: int = 30) -> Study:
    """The implied volatility at the forward, and how far the series and its Padé approximant are from it.

    ``terms`` counts the terms of the volatility series, as in ``atm_vol_series``.
    """
    digits = read.checked_digits(digits)
    expansion, expiries = atm_vol_series(model, terms=terms, digits=digits), _positives(expiry, "expiry")
    drift = {} if model.risk_neutral else {"drift": model.drift - model.rate + model.dividend}
    truths = implied_vol(model.replace(rate=0, dividend=0, **drift), spot=1, strike=1, expiry=expiries, digits=digits)
    rows = []
    for time, truth, resummed in zip(expiries, truths, expansion.resummed(expiries), strict=True):
        errors = (abs(float(mpmath.fsub(value, truth, prec=53))) for value in (expansion.series(time), resummed))
        rows.append((to_fraction(time), truth, *errors))
    return _study(rows, expiry=None, implied_vol=digits, series_error=ESTIMATE, resummed_error=ESTIMATE)


@entry
def vol_singularity(model: Model, *, digits: int = 30) -> Study:
    """The complex expiry that sets the volatility series' radius: there the price at the forward is ``price``, +-1.

    It is found by Newton's method near the circle of ``estimated_radius``. Its conjugate is a singularity too.
    """
    expansion, digits = atm_vol_series(model, terms=1), read.checked_digits(digits)
    if not expansion._exponent.phases:
        raise read.refusal("model", model, "must have jumps, or its volatility is constant")
    point, level = singularity.locate(expansion._exponent, mpfr(float(expansion.radius), 53), digits)
    with working(bits_for(digits) + 8):
        row = to_mpmath(point, digits), to_mpmath(abs(point.value), digits), expansion.radius, level
    return _study([row], expiry=digits, radius=digits, estimated_radius=2, price=None)


@entry
def barrier_cutoff(
    model: Model, *, spot: Number, barrier: Number, expiry: Time, limits: Numbers, line: Number = "0.5"
) -> Study:
    """A no-touch digital's price, and its error when the Bromwich integral on Re q = ``line`` stops at each limit.

    ``error`` is for the complex form of the integral and ``cosine_error`` for the cosine form. They are good to a few
    digits for limits above pi / expiry, and for sigma = 0 away from the expiry at which the drift reaches the barrier.
    """
    ratio, time = read.positive(barrier, "barrier") / read.positive(spot, "spot"), read.positive(expiry, "expiry")
    if ratio == 1:
        raise read.refusal("barrier", barrier, "must differ from the spot")
    exponent = exponent_of(model).facing(1 if ratio > 1 else -1)
    discount = math.exp(-model.rate * to_fraction(time))
    lower, upper = (None, barrier) if ratio > 1 else (barrier, None)
    value = float(touch_price(model, spot=spot, expiry=time, lower=lower, upper=upper, pays="no_touch", digits=17))
    rows = []
    for limit in _positives(limits, "limits"):
        tails = missing_tail(exponent, max(ratio, 1 / ratio), time, read.positive(line, "line"), limit)
        rows.append((to_fraction(limit), value, *(-discount * float(tail) for tail in tails)))
    return _study(rows, limit=None, price=14, error=ESTIMATE, cosine_error=ESTIMATE)


def _pass_row(record: PassRecord, digits: int) -> tuple[object, ...]:
    value, error, shift = record.estimate.value, record.estimate.error, record.estimate.shift
    bound = to_mpmath(Estimate(mpfr(error), 0, shift), ESTIMATE) if gmpy2.is_finite(error) else None
    is_value = gmpy2.is_finite(value) and (value or bound is not None)
    return record.method, record.size, to_mpmath(record.estimate, digits) if is_value else None, bound, record.seconds


@entry
def passes(function: Callable[..., Any], model: AnyModel, *arguments: Any, **keywords: Any) -> Study:
    """Every pass that a path-dependent function makes for one contract, in the order in which they run.

    Parameters
    ----------
    function
        ``barrier_price``, ``touch_price``, ``lookback_price``, ``passage_probability``, ``american_price``,
        ``exercise_boundary`` or ``asian_price``.
    model, *arguments, **keywords
        What that function takes, ``method`` and ``digits`` among them.

    Returns
    -------
    Study
        ``size`` is what the method refines, such as its modes, degree or periods. ``value`` is that pass's own result,
        which is off by up to ``error``; that is None until the method has passes to compare. ``seconds`` is the
        processor time of the pass. A value that takes no method has no rows, and a refusal leaves those that were run.

    Raises
    ------
    InputError
        If the function refuses its arguments, or they are those of several contracts.

    >>> import hxprec as hx
    >>> study = passes(hx.american_price, hx.preset("kou"), "put", spot=100, strike=100, expiry=1, digits=10)
    >>> study["method"][-1], study["size"]
    ('integral_equation', [5, 8, 12, 18, 27])
    """
    for name, value in keywords.items():
        if read.is_list(value):
            raise InputError(f"{name} must be a single value: passes follows one contract", name)
    records: list[PassRecord] = []
    with recording(records), held_warnings(), suppress(PrecisionError):
        function(model, *arguments, **keywords)
    # Enough digits to show the last move, and no fewer than float64 has.
    known = [digits_of(record.estimate) for record in records if record.estimate.error]
    digits = math.ceil(max([15.0, *known])) + 2
    rows = [_pass_row(record, digits) for record in records]
    return _study(rows, method=None, size=None, value=digits, error=2, seconds=2)
