"""Models that are constant between dates."""

import pickle
from datetime import timedelta
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import GREEKS, KINDS, MODELS, RATIONAL_MODELS, assert_digits, black_scholes, models, mp, real

import hxprec as hx
from hxprec import Model, Piecewise

CURVE = Piecewise([("0.25", MODELS["kou"]), ("0.5", RATIONAL_MODELS["wavy"]), (1, Model(0, [(1, 10)], rate="0.01"))])
JUMPY = Piecewise([("0.5", Model(0, [(1, 10)], [(2, 5)])), (1, Model(0, [(3, 10)], rate="0.04"))])
SMOOTH = Piecewise([(1, Model("0.1", rate="0.02")), (None, Model("0.3", rate="0.05", dividend="0.01"))])


@pytest.mark.parametrize("kind", KINDS)
def test_without_jumps_it_is_black_scholes_at_an_irrational_sigma(kind):
    market = {"spot": 100, "strike": 105, "expiry": 2}
    expected = black_scholes(kind, 100, 105, 2, mp.sqrt(real("0.05")), "0.035", "0.005")
    assert_digits(hx.price(SMOOTH, kind, digits=80, **market), expected, 80)
    bounds = hx.certify.price(SMOOTH, kind, digits=50, **market)
    assert real(bounds.lower) < expected < real(bounds.upper)
    assert_digits(hx.implied_vol(SMOOTH, digits=60, **market), mp.sqrt(real("0.05")), 60)


def test_the_average_model():
    average = CURVE.at(2)
    assert average.up == ((Fraction(4, 5), 10), (Fraction(1, 8), 25))
    assert average.rate == Fraction(7, 400) and average.risk_neutral
    assert_digits(average.sigma**2, "0.0082", 38)
    assert CURVE.at(0) == CURVE.at("0.25") == MODELS["kou"]
    assert_digits(hx.cdf(CURVE, "0.1", time=2), hx.cdf(average, "0.1", time=2), 30)


@pytest.mark.parametrize("model", [CURVE, SMOOTH, JUMPY], ids=["jumps", "none", "no sigma"])
@pytest.mark.parametrize(
    "by", [("expiry",), ("sigma",), ("rate",), ("sigma", "sigma"), ("sigma", "expiry"), ("expiry", "dividend")], ids=str
)
@pytest.mark.parametrize(("strike", "expiry"), [(104, Fraction(3, 2)), (0, Fraction(1, 2))])
def test_derivatives_shift_every_piece_and_theta_uses_the_last(model, by, strike, expiry):
    step, name = Fraction(1, 10**14), by[-1]

    def shifted(h):
        if name == "expiry":  # backward, since a date belongs to the piece that it ends
            return real(hx.derivative(model, "call", by=by[:-1], spot=100, strike=strike, expiry=expiry - h, digits=25))
        moved = Piecewise([(until, m.replace(**{name: getattr(m, name) + h})) for until, m in model.pieces])
        return -real(hx.derivative(moved, "call", by=by[:-1], spot=100, strike=strike, expiry=expiry, digits=25))

    value = hx.derivative(model, "call", by=by, spot=100, strike=strike, expiry=expiry, digits=14)
    assert float(value) == pytest.approx(float((shifted(0) - shifted(step)) / real(step)), rel=1e-10, abs=1e-10)


@settings(max_examples=8)
@given(models(), models(), st.sampled_from(KINDS))
def test_fast_keeps_its_promise(first, second, kind):
    model = Piecewise([("0.01", first), (1, second)])
    market = {"spot": 100, "strike": [90, 103, 110], "expiry": [0.005, 0.02, 2]}
    quick, exact = hx.fast.greeks(model, kind, **market), hx.greeks(model, kind, digits=12, **market)
    for name in GREEKS:
        expected = [float(getattr(each, name)) for each in exact]
        np.testing.assert_allclose(getattr(quick, name), expected, rtol=1e-9, atol=1e-21 if name == "price" else 1e-11)


def test_fast_implied_volatility():
    vols = hx.fast.implied_vol(SMOOTH, spot=100, strike=[[90], [120]], expiry=[0.5, 2])
    np.testing.assert_allclose(vols, [[0.1, 0.05**0.5]] * 2, rtol=1e-9)


@pytest.mark.parametrize("model", [CURVE, SMOOTH, SMOOTH.replace(drift=0)])
def test_it_reads_back_and_pickles(model):
    assert eval(repr(model), vars(hx)) == pickle.loads(pickle.dumps(model)) == Piecewise(**model._arguments()) == model


@pytest.mark.parametrize(
    "pieces",
    [[], 3, [(1,)], [(1, "kou")], [(0, Model())], [(1, Model()), (1, Model())], [(None, Model()), (1, Model())]],
)
def test_bad_pieces(pieces):
    with pytest.raises(hx.InputError):
        Piecewise(pieces)


@pytest.mark.parametrize(
    "call",
    [
        lambda: hx.price(CURVE, "call", spot=1, strike=1, expiry=1, method="series"),
        lambda: hx.barrier_price(CURVE, "call", spot=1, strike=1, expiry=1, upper=2),
        lambda: hx.lookback_price(CURVE, "put", spot=1, expiry=1),
        lambda: hx.price_series(CURVE, "call", spot=1, strike=1, terms=3),
    ],
)
def test_paths_and_series_refuse_it(call):
    with pytest.raises(hx.InputError, match="neither its paths nor its roots"):
        call()


def test_dates_may_be_durations_and_a_process_is_told_what_to_do():
    assert Piecewise([(timedelta(73), Model())]) == Piecewise([("0.2", Model())])
    with pytest.raises(hx.InputError, match=r"\.approximate"):
        Piecewise([(1, hx.Process.nig(15, -5, 1))])
