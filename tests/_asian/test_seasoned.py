"""The seasoned continuous average with a floating strike: the moving frame, against the other methods."""

from fractions import Fraction

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support import (
    GREEKS,
    MODELS,
    RATIONAL_MODELS,
    assert_digits,
    hundredths,
    models,
    needs_long_double,
    rational_models,
)

import hxprec as hx

KOU, SET2 = MODELS["kou"], MODELS["set2"]
HALFWAY = {"expiry": "0.5", "elapsed": "0.5", "so_far": 104}


def priced(method, model, kind, **terms):
    return hx.asian_price(model, kind, spot=100, strike=None, method=method, **terms)


@pytest.mark.parametrize(
    ("model", "kind", "terms", "digits"),
    [
        (hx.Model("0.5", rate="0.05"), "put", HALFWAY, 30),
        (hx.Model("0.5", [(1, 12, 2)], [(2, 9)]), "call", {"expiry": "0.25", "elapsed": 2, "so_far": 120}, 15),
    ],
    ids=["starts below the strike", "starts above it"],
)
@needs_long_double
def test_the_frame_the_series_and_extrapolation_agree(model, kind, terms, digits):
    expected = priced("hypergeometric", model, kind, **terms, digits=digits)
    assert_digits(priced("galerkin", model, kind, **terms, digits=digits), expected, digits)
    assert_digits(priced("richardson", model, kind, **terms, digits=13), expected, 13)


@settings(max_examples=5)
@given(models() | rational_models(), st.sampled_from(["call", "put"]), hundredths(0.2, 1), st.integers(95, 105))
@example(RATIONAL_MODELS["wavy"].replace(sigma=0), "call", Fraction(1, 2), 100)
def test_the_frame_meets_extrapolated_dates_on_random_models(model, kind, elapsed, so_far):
    terms = {"expiry": "0.5", "elapsed": elapsed, "so_far": so_far, "digits": 7}
    if (expected := priced("richardson", model, kind, **terms)) > 1e-3:
        assert_digits(priced("galerkin", model, kind, **terms), expected, 7)


@pytest.mark.parametrize("quantity", GREEKS)
def test_the_frames_greeks_are_those_of_extrapolated_dates(quantity):
    terms = {**HALFWAY, "quantity": quantity, "digits": 8}
    assert_digits(priced("galerkin", KOU, "put", **terms), priced("richardson", KOU, "put", **terms), 8)


@pytest.mark.parametrize(("dividend", "digits"), [(0, 20), ("0.3", 12)], ids=["the kink stays", "the kink reaches 0"])
def test_with_no_sigma_and_nothing_so_far_it_is_a_fixed_strike_under_the_dual_model(dividend, digits):
    model = KOU.replace(sigma=0, dividend=dividend)
    dual = hx.Model(0, [(Fraction(1, 2), 6)], [(Fraction(4, 9), 9)], model.dividend, model.rate)
    expected = hx.asian_price(dual, "put", spot=Fraction(10000, 102), strike=100, expiry=1, digits=digits)
    value = hx.asian_price(
        model, "call", spot=100, strike=None, expiry=1, elapsed="0.02", so_far="1e-40", digits=digits
    )
    assert_digits(value, expected, digits)


def test_too_many_digits_are_refused_with_the_best_value_that_was_had():
    model = hx.Model(0, [(1, 10)], [(1, 8)], rate="0.05")
    with pytest.raises(hx.PrecisionError) as refusal:
        priced("auto", model, "call", **HALFWAY, digits=100)
    assert refusal.value.reached >= 12
    assert_digits(refusal.value.best, priced("richardson", model, "call", **HALFWAY, digits=7), 7)
