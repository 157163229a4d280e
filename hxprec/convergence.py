"""Convergence studies for any model. Each returns a ``Study``: named columns of plain numbers.

>>> import hxprec as hx
>>> study = hx.convergence.digits_by_terms(hx.preset("kou"), "call", spot=100, strike=98, expiry=1, terms=[10, 20, 40])
>>> [round(digits) for digits in study["correct_digits"]]
[5, 13, 30]
"""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import gmpy2
import mpmath
from gmpy2 import mpfr, mpq

from hxprec._european import engine, series
from hxprec._european.contract import Contract
from hxprec._european.integral import Integral
from hxprec._european.pricing import quantities
from hxprec._european.truncated import PriceSeries
from hxprec._model.model import Model, exponent_of
from hxprec._numbers import exact as read
from hxprec._numbers.convert import Record, to_fraction, to_mpmath
from hxprec._numbers.exact import Number
from hxprec._numbers.precision import HEADROOM, Estimate, bits_for, log_size, working
from hxprec._path.cutoff import missing_tail
from hxprec._path.passage import passage_probability
from hxprec._roots.series import root_series
from hxprec._volatility import singularity
from hxprec._volatility.implied import implied_vol
from hxprec._volatility.series import atm_vol_series

__all__ = [
    "Study",
    "barrier_cutoff",
    "digits_by_precision",
    "digits_by_terms",
    "method_choice",
    "radius_estimates",
    "vol_errors",
    "vol_singularity",
]

Numbers = Number | Iterable[Number]


@dataclass(frozen=True, repr=False)
class Study(Record):
    """A table of results. ``study[name]`` is one column."""

    columns: tuple[str, ...]
    rows: tuple[tuple[Any, ...], ...]

    def __getitem__(self, name: str) -> list[Any]:
        position = self.columns.index(read.one_of(name, "column", self.columns))
        return [row[position] for row in self.rows]

    def __repr__(self) -> str:
        return f"Study({len(self.rows)} rows of {', '.join(self.columns)})"


def _study(columns: str, rows: Iterable[tuple[Any, ...]]) -> Study:
    return Study(tuple(columns.split()), tuple(rows))


def _positives(values: Numbers, name: str) -> list[mpq]:
    return [read.positive(value, name) for value in read.listed(values)]


def _correct_digits(value: Any, truth: Any, most: int) -> float:
    """The digits in which two mpmath numbers agree, from 0 to ``most``."""
    error = mpmath.fsub(value, truth, prec=64)
    if not error or not truth:
        return 0.0 if error else float(most)
    ratio = mpmath.fdiv(error, truth, prec=64)
    return min(max(-(math.log10(abs(int(ratio.man))) + ratio.exp * math.log10(2)), 0.0), float(most))


def _upward(model: Model, kind: str, spot: Number, strike: Number) -> tuple[Contract, Integral]:
    contract = Contract.checked(model, kind, read.positive(spot, "spot"), read.positive(strike, "strike"))
    return contract, series.upward(contract.integral())


def radius_estimates(model: Model, *, terms: int | Iterable[int] = 100, indices: Iterable[int] | None = None) -> Study:
    """Each root's exact radius beside two estimates from its first coefficients, for each count in ``terms``.

    ``root_test`` is the largest |c_n|^(1/n) among the last tenth. ``domb_sykes`` is the ratio test in Mercer and
    Roberts's form for a conjugate pair of singularities, corrected for square-root branch points.
    """
    exponent, counts = exponent_of(model), [read.whole(n, "terms", 20, read.MAX_TERMS) for n in read.listed(terms)]
    every = [*range(-exponent.reflected.root_count, 0), *range(1, exponent.root_count + 1)]
    rows = []
    for index in every if indices is None else indices:
        root = root_series(model, index, terms=max(counts, default=1), digits=25)
        powers, step = [-e for e in root.exponents], float(root.exponents[0] - root.exponents[1])
        with working(96):
            c = [mpfr(read.rational(x, "coefficient")) for x in root.coefficients]
            for count in counts:
                root_test = max(math.exp(log_size(c[n]) / powers[n]) for n in range(9 * count // 10, count))
                ratios = []
                for n in range(3 * count // 4, count - 1):
                    below = c[n] * c[n - 2] - c[n - 1] ** 2
                    if abs(below) > 1e-15 * c[n - 1] ** 2:
                        ratio = gmpy2.sqrt(abs((c[n + 1] * c[n - 1] - c[n] ** 2) / below))
                    else:  # a plain geometric series
                        ratio = abs(c[n] / c[n - 1]) if c[n - 1] else mpfr(0)
                    ratios.append(float(ratio * (1 + 1.5 * step / powers[n])) ** (1 / step))
                rows.append((index, count, root.radius, root_test, statistics.median(ratios)))
    return _study("index terms radius root_test domb_sykes", rows)


def digits_by_terms(
    model: Model,
    kind: str,
    *,
    spot: Number,
    strike: Number,
    expiry: Numbers,
    terms: Iterable[int] | None = None,
    digits: int = 30,
) -> Study:
    """The price series' value and correct digits, up to ``digits``, for each expiry and each number of terms.

    ``terms`` counts powers of T, so for sigma > 0 the far root, which goes in half powers, takes twice as many.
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
        each = (count,) * len(exponent.up) + (2 * count if exponent.sigma else count,) * exponent.creeps
        values = PriceSeries(kind, "price", each, digits + 3, integral, 1)(expiries)
        for time, value, truth, most in zip(expiries, values, truths, predicted, strict=True):
            rows.append((to_fraction(time), count, value, _correct_digits(value, truth, digits), most))
    return _study("expiry terms value correct_digits predicted_terms", sorted(rows, key=lambda row: row[:2]))


def _predicted_terms(integral: Integral, expiry: mpq, digits: int) -> int:
    counts = series.counts_for(integral, expiry, bits_for(digits) + HEADROOM)
    return max([*counts[:-1], counts[-1] // 2] if integral.exponent.sigma else counts, default=0)


def digits_by_precision(
    model: Model, kind: str, *, spot: Number, strike: Number, expiry: Numbers, bits: Iterable[int] = (53, 100, 200, 399)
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
    return _study("bits expiry correct_digits", rows)


def method_choice(model: Model, kind: str, *, spot: Number, strike: Number, expiry: Numbers, digits: int = 30) -> Study:
    """For a list of expiries priced together: the largest radius, the predicted terms, and what ``"auto"`` takes."""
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
    return _study("expiry radius predicted_terms method", rows)


def vol_errors(model: Model, *, expiry: Numbers, terms: int = 100, digits: int = 30) -> Study:
    """The implied volatility at the forward, and how far the series and its Padé approximant are from it."""
    expansion, expiries = atm_vol_series(model, terms=terms, digits=digits), _positives(expiry, "expiry")
    drift = {} if model.risk_neutral else {"drift": model.drift - model.rate + model.dividend}
    truths = implied_vol(model.replace(rate=0, dividend=0, **drift), spot=1, strike=1, expiry=expiries, digits=digits)
    rows = [
        (
            to_fraction(time),
            truth,
            *(abs(float(mpmath.fsub(x, truth, prec=53))) for x in (expansion.series(time), pade)),
        )
        for time, truth, pade in zip(expiries, truths, expansion.resummed(expiries), strict=True)
    ]
    return _study("expiry implied_vol series_error resummed_error", rows)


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
    return _study("expiry radius estimated_radius price", [row])


def barrier_cutoff(
    model: Model, *, spot: Number, barrier: Number, expiry: Number, limits: Numbers, line: Number = "0.5"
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
    value = discount * (1 - float(passage_probability(model, spot=spot, barrier=barrier, expiry=expiry, digits=17)))
    rows = []
    for limit in _positives(limits, "limits"):
        tails = missing_tail(exponent, max(ratio, 1 / ratio), time, read.positive(line, "line"), limit)
        rows.append((to_fraction(limit), value, *(-discount * float(tail) for tail in tails)))
    return _study("limit price error cosine_error", rows)
