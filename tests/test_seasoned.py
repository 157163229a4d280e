"""The seasoned continuous average with a floating strike: the moving frame, against the other methods."""

from fractions import Fraction

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support import GREEKS, MODELS, RATIONAL_MODELS, assert_digits, hundredths, models, rational_models

import hxprec as hx
from hxprec._asian import arithmetic
from hxprec._asian.continuous import inversion as continuous
from hxprec._asian.continuous.galerkin import Comoving

KOU, SET2 = MODELS["kou"], MODELS["set2"]
HALFWAY = {"expiry": "0.5", "elapsed": "0.5", "so_far": 104}


def by_frame(option, setup, lines, digits):
    return Comoving(option, setup, lambda bits: arithmetic._forward(option, setup, bits), digits).result(30)


def by_dates(option, setup, lines, digits):
    return arithmetic._search(option, setup, digits).result(30)


def priced(method, model, kind, **terms):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(arithmetic, "_seasoned", method)
        return hx.asian_price(model, kind, spot=100, strike=None, **terms)


@pytest.mark.parametrize(
    ("model", "kind", "terms", "digits"),
    [
        (hx.Model("0.5", rate="0.05"), "put", HALFWAY, 30),
        (hx.Model("0.5", [(1, 12, 2)], [(2, 9)]), "call", {"expiry": "0.25", "elapsed": 2, "so_far": 120}, 15),
    ],
    ids=["starts below the strike", "starts above it"],
)
def test_the_frame_the_series_and_extrapolation_agree(model, kind, terms, digits):
    expected = priced(continuous.seasoned, model, kind, **terms, digits=digits)
    assert_digits(priced(by_frame, model, kind, **terms, digits=digits), expected, digits)
    assert_digits(priced(by_dates, model, kind, **terms, digits=13), expected, 13)


@settings(max_examples=5)
@given(models() | rational_models(), st.sampled_from(["call", "put"]), hundredths(0.2, 1), st.integers(95, 105))
@example(RATIONAL_MODELS["wavy"].replace(sigma=0), "call", Fraction(1, 2), 100)
def test_the_frame_meets_extrapolated_dates_on_random_models(model, kind, elapsed, so_far):
    terms = {"expiry": "0.5", "elapsed": elapsed, "so_far": so_far, "digits": 7}
    if (expected := priced(by_dates, model, kind, **terms)) > 1e-3:
        assert_digits(priced(by_frame, model, kind, **terms), expected, 7)


@pytest.mark.parametrize("quantity", GREEKS)
def test_the_frames_greeks_are_those_of_extrapolated_dates(quantity):
    terms = {**HALFWAY, "quantity": quantity, "digits": 8}
    assert_digits(priced(by_frame, KOU, "put", **terms), priced(by_dates, KOU, "put", **terms), 8)


@pytest.mark.parametrize(("dividend", "digits"), [(0, 20), ("0.3", 12)], ids=["the kink stays", "the kink reaches 0"])
def test_with_no_sigma_and_nothing_so_far_it_is_a_fixed_strike_under_the_dual_model(dividend, digits):
    model = KOU.replace(sigma=0, dividend=dividend)
    dual = hx.Model(0, [(Fraction(1, 2), 6)], [(Fraction(4, 9), 9)], model.dividend, model.rate)
    expected = hx.asian_price(dual, "put", spot=Fraction(10000, 102), strike=100, expiry=1, digits=digits)
    value = hx.asian_price(
        model, "call", spot=100, strike=None, expiry=1, elapsed="0.02", so_far="1e-40", digits=digits
    )
    assert_digits(value, expected, digits)


def test_too_many_digits_are_refused_after_one_small_pass(monkeypatch):
    passes, run = [], Comoving._pass
    monkeypatch.setattr(Comoving, "_pass", lambda self, digits: passes.append(digits) or run(self, digits))
    with pytest.raises(hx.PrecisionError) as refusal:
        hx.asian_price(SET2, "call", spot=100, strike=None, **HALFWAY, digits=100)
    assert refusal.value.reached >= 30
    assert passes == [6]
