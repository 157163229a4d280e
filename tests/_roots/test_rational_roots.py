"""Roots, series and path-dependent products under Erlang, signed and complex phases."""

from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import (
    RATIONAL,
    RATIONAL_MODELS,
    assert_digits,
    case_name,
    hundredths,
    mp,
    rational_models,
    real,
    root_indices,
)

import hxprec as hx


@pytest.mark.parametrize("case", RATIONAL["cases"], ids=case_name)
def test_reference_values_by_series_and_by_inversion(case):
    model = RATIONAL_MODELS[case["model"]]
    market = {name: case[name] for name in ("spot", "strike", "barrier", "expiry") if name in case}
    if case["what"] == "call":
        values = [hx.price(model, "call", **market, method="series", digits=39)]
    else:
        values = [hx.passage_probability(model, **market, method=m, digits=19) for m in ("series", "laplace")]
    for value in values:
        assert_digits(value, case["value"], case["digits"])


@settings(max_examples=16)
@given(rational_models(), st.sampled_from([1, 1j, -1 + 0.5j]))
def test_each_root_series_converges_to_its_own_root_outside_its_radius_only(model, heading):
    series = [hx.root_series(model, index, terms=80, digits=8) for index in root_indices(model)]
    q = complex(heading) * (10**5 * float(max(each.radius for each in series)) + 1)
    found = hx.roots(model, q, digits=12)
    nearest = [min((*found.up, *found.down), key=lambda z, each=each: abs(z - each(q))) for each in series]
    assert len(set(nearest)) == len(series)
    for each, root in zip(series, nearest, strict=True):
        assert_digits(each(q), root, 7)
        # The root test: a square-root branch point leaves a factor n^(-3/2) and a constant.
        late = zip(each.coefficients[-14:], each.exponents[-14:], strict=True)
        growth = max((abs(real(c)) / abs(real(each.coefficients[1]) or 1)) ** real(-1 / e) for c, e in late)
        order = 1 / (each.exponents[0] - each.exponents[1])
        assert 0.78 < (growth / real(each.radius)) ** real(1 / order) < 1.15


def test_an_erlang_poles_puiseux_series_in_closed_form():
    """With one phase and nothing else, psi = q solves to z = 6 - 6 (1 + q / 8)^(-1/3), on each branch of the root."""
    model = hx.Model(up=[(8, 6, 3)], drift=0)
    series = [hx.root_series(model, index, terms=8) for index in (1, 2, 3)]
    (exact,) = [each.exact_coefficients for each in series if None not in each.exact_coefficients]
    assert exact == (6, -12, 0, 0, 32, 0, 0, Fraction(-512, 3))
    assert series[0].exponents[:3] == (0, Fraction(-1, 3), Fraction(-2, 3))
    assert_digits(sum(real(each.coefficients[1]) ** 3 for each in series), -3 * 12**3, 29)
    assert [each.radius for each in series] == [8] * 3


@settings(max_examples=20)
@given(rational_models(), hundredths(0.05, 30))
def test_laws_at_an_exponential_time(model, q):
    law, factors, z = hx.exponential_time_law(model, q), hx.wiener_hopf(model, q), 0.25 + 2j
    expected = real(q) / (real(q) - real(model.psi(z)))
    assert_digits(real(factors.plus(z)) * real(factors.minus(z)), expected, 28)
    mixture = sum(real(w) * real(root) / (real(root) - z) for w, root in zip(law.weights, law.roots, strict=True))
    assert_digits(real(law.atom) + mixture, expected, 25)
    step = Fraction(1, 10**12)
    for x in (Fraction(1, 10), Fraction(-1, 10)):
        assert abs((real(law.cdf(x + step)) - real(law.cdf(x - step))) / real(2 * step) - real(law.pdf(x))) < 1e-17
    assert all(root.real > 0 for root in factors.supremum.roots)


@settings(max_examples=16)
@given(rational_models(), st.sampled_from(["-0.04", 0, "0.03"]), st.integers(0, 2))
def test_the_smile_series_is_the_implied_vol(model, moneyness, derivative):
    model = hx.Model(model.sigma, model.up or [(1, 9)], model.down or [(1, 9)])
    series = hx.smile_series(model, terms=16, moneyness=moneyness, derivative=derivative, digits=20)
    expiry, step = real("1e-8" if model.sigma else "1e-4"), real("1e-20")
    level = real(moneyness) * (mp.sqrt(expiry) if model.sigma else expiry)
    strikes = [mp.exp(level + n * step) for n in (-1, 0, 1)]
    below, at, above = map(
        real, hx.implied_vol(model, spot=1, strike=strikes, expiry=expiry, method="fourier", digits=62)
    )
    expected = [at, (above - below) / (2 * step), (above - 2 * at + below) / step**2][derivative]
    assert_digits(series.series(expiry), expected, 18)


@settings(max_examples=12)
@given(rational_models(sorts=("mixed", "wavy")), hundredths(80, 125), hundredths(0.02, 0.3))
def test_passage_by_series_and_by_inversion_agree(model, barrier, expiry):
    market = {"spot": 100, "barrier": barrier, "expiry": expiry, "digits": 12}
    assert_digits(*(hx.passage_probability(model, **market, method=m) for m in ("series", "laplace")), 12)


@pytest.mark.parametrize("sigma", [0, "0.2"])
def test_an_erlang_phase_is_the_limit_of_close_simple_ones(sigma):
    gap = Fraction(1, 10**15)  # the sum of two exponentials, of decays 9 and 9 + gap
    close = hx.Model(sigma, [(1, 12)], [((9 + gap) / gap, 9), (-9 / gap, 9 + gap)], "0.05")
    values = [
        (
            hx.barrier_price(model, "put", spot=100, strike=105, expiry="0.5", lower=85, upper=125, digits=13),
            hx.lookback_price(model, "call", spot=100, expiry="0.5", digits=13),
            hx.perpetual_put(model, spot=100, strike=90, digits=13).price,
            hx.long_variance_series(model, terms=3).coefficients[2],
        )
        for model in (close, close.replace(down=[(1, 9, 2)]))
    ]
    for pair in zip(*values, strict=True):
        assert_digits(*pair, 13)
