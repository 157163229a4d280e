"""European quantities under Erlang, negative and complex phases."""

from fractions import Fraction

import numpy as np
import pytest
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st
from support import (
    GREEKS,
    KINDS,
    RATIONAL,
    RATIONAL_MODELS,
    assert_digits,
    black_scholes,
    case_name,
    contract,
    hundredths,
    rational_models,
    real,
)

import hxprec as hx
from hxprec.certify._enclosure import _parts_the_poles

CALLS = [case for case in RATIONAL["cases"] if case["what"] == "call"]
STRIKES = st.sampled_from([70, 97, 100, 100, 104, 150])


def assert_enclosed(model, kind, digits, **market):
    bounds = hx.certify.price(model, kind, digits=digits, **market)
    assert_digits(hx.price(model, kind, method="fourier", digits=digits + 2, **market), bounds.lower, digits)


@pytest.mark.parametrize("case", CALLS, ids=case_name)
def test_reference_calls(case):
    model = RATIONAL_MODELS[case["model"]]
    assert_digits(hx.price(model, "call", method="fourier", digits=40, **contract(case)), case["value"], 38)
    assert_digits(hx.fast.price(model, "call", **contract(case)), case["value"], 12)
    bounds = hx.certify.price(model, "call", **contract(case))
    assert real(bounds.lower) < real(case["value"]) < real(bounds.upper)


@settings(max_examples=12)
@given(rational_models(), st.sampled_from(KINDS), STRIKES, hundredths(0.01, 3))
def test_fourier_lies_in_the_enclosure(model, kind, strike, expiry):
    assert_enclosed(model, kind, 15, spot=100, strike=strike, expiry=expiry)


@settings(max_examples=12)
@given(rational_models(), st.sampled_from(KINDS), STRIKES, hundredths(0.01, 0.2))
def test_fourier_agrees_with_the_series(model, kind, strike, expiry):
    market = {"spot": 100, "strike": strike, "expiry": expiry, "side": "left", "digits": 15}
    first, second = (hx.greeks(model, kind, method=method, **market) for method in ("fourier", "series"))
    for name in GREEKS:
        assert_digits(getattr(first, name), getattr(second, name), 15)


@pytest.mark.parametrize("sigma", [0, "0.1"])
@pytest.mark.parametrize(
    "up",
    [[(2, 200, 30)], [(1, 10), ("0.01", "10+100j"), ("0.01", "10-100j")]],
    ids=["high order", "steep poles"],
)
def test_sharp_peaks(sigma, up):
    assert_enclosed(hx.Model(sigma, up, [(1, 8)]), "call", 12, spot=100, strike=120, expiry="0.5")


@pytest.mark.parametrize("sigma", [0, "0.2"])
def test_an_erlang_phase_is_the_limit_of_close_phases(sigma):
    step = Fraction(1, 10**20)
    close = hx.Model(sigma, [((10 + step) / step, 10), (-10 / step, 10 + step)], [(1, 5)])
    erlang, market = hx.Model(sigma, [(1, 10, 2)], [(1, 5)]), {"spot": 100, "strike": 115, "expiry": "0.01"}
    first, second = (hx.greeks(model, "call", method="fourier", digits=22, **market) for model in (close, erlang))
    for name in GREEKS:
        assert_digits(getattr(first, name), getattr(second, name), 18)
    assert_digits(hx.fast.price(close, "call", **market), second.price, 9)


@settings(max_examples=12)
@given(rational_models(), st.sampled_from(KINDS), st.sampled_from([0.002, 0.1, 2]))
def test_fast_keeps_its_promise(model, kind, expiry):
    market = {"spot": 100, "strike": [60, 99, 103, 170], "expiry": expiry}
    quick, exact = hx.fast.greeks(model, kind, **market), hx.greeks(model, kind, digits=15, method="fourier", **market)
    for name in GREEKS:
        expected = [float(getattr(each, name)) for each in exact]
        np.testing.assert_allclose(getattr(quick, name), expected, rtol=1e-9, atol=1e-21 if name == "price" else 1e-12)


def test_the_density_beside_the_atom_is_that_of_one_jump():
    model = hx.Model(0, [(2, 10), ("-0.5", 30), (1, 20, 2)], drift=0)
    assert_digits(hx.pdf(model, 0, time=1, side="right", method="fourier"), 5 * real(hx.atom(model, time=1).mass), 29)
    assert hx.pdf(model, 0, time=1, side="left") == 0
    mirror = hx.Model(0, down=model.up, drift=0)
    assert_digits(hx.pdf(mirror, 0, time=1, side="left", method="fourier"), hx.pdf(model, 0, time=1, side="right"), 29)


def test_the_proof_refuses_a_path_on_the_wrong_side_of_a_pole():
    exponent = RATIONAL_MODELS["wavy"]._exponent  # it has a pole at -10 + 15i

    def parts(*path):
        return _parts_the_poles(exponent, [(mpq(x), mpq(y)) for x, y in path], False)

    assert parts((0, 0), (-9, 5)) and parts((0, 0), (-12, 30)) and parts((0, 0), (-20, 5), (0, 10))
    assert not parts((0, 0), (-11, 5)) and not parts((0, 0), (-30, 30))


@pytest.mark.parametrize("sigma", [0, "0.2"])
def test_a_short_expiry_presses_the_contour_against_complex_poles_above_the_strips_edge(sigma):
    model = hx.Model(sigma, RATIONAL_MODELS["wavy"].down, [(1, 8)], rate="0.03")
    assert_enclosed(model, "call", 20, spot=100, strike=100, expiry="1e-4")


@settings(max_examples=8)
@given(
    rational_models(), STRIKES, hundredths(0.01, 0.2), st.sampled_from([("spot",) * 3, ("expiry", "sigma", "sigma")])
)
def test_laws_derivatives_and_volatilities_take_them(model, strike, expiry, by):
    market, level = {"spot": 100, "strike": strike + Fraction(1, 7), "expiry": expiry}, Fraction(2 * strike - 201, 300)
    for function, leading, keywords in [
        (hx.derivative, ["call"], {**market, "by": by}),
        (hx.cdf, [level], {"time": expiry}),
        (hx.pdf, [level], {"time": expiry}),
    ]:
        first, second = (function(model, *leading, **keywords, method=m, digits=12) for m in ("auto", "series"))
        assert_digits(first, function(model, *leading, **keywords, method="fourier", digits=14), 12)
        assert_digits(second, first, 11)
    if model.sigma:
        vol = hx.implied_vol(model, digits=20, **market)
        quoted = black_scholes("call", *market.values(), vol, model.rate, model.dividend)
        assert_digits(hx.price(model, "call", digits=15, **market), quoted, 14)
        assert_digits(hx.fast.implied_vol(model, **market), vol, 9)
