"""Volatilities of quoted prices: those that are too coarse, and arrays of them."""

import mpmath
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import assert_digits, black_scholes

import hxprec as hx

MODEL, MARKET = hx.Model("0.1", rate="0.03"), {"spot": 100, "expiry": "0.05"}


def test_a_rounded_price_below_its_intrinsic_value_states_the_shortfall_and_the_remedy():
    price = hx.price(MODEL, "call", **MARKET, strike=70)
    with pytest.raises(
        hx.BelowIntrinsicError, match=r"which is \d\.\de-3\d less; .* pass the put's price, or more digits"
    ):
        hx.black_scholes_vol(price, "call", **MARKET, strike=70, rate="0.03")
    for kind, digits in (("put", 30), ("call", 100)):
        price = hx.price(MODEL, kind, **MARKET, strike=70, digits=digits)
        assert_digits(hx.black_scholes_vol(price, kind, **MARKET, strike=70, rate="0.03"), "0.1", 30)


@pytest.mark.parametrize("form", [lambda x: x, float, np.float32, str, lambda x: hx.to_decimal(x, 20)])
def test_a_price_that_has_lost_its_time_value_never_passes_in_silence(form):
    for strike in range(40, 75, 3):
        price = form(hx.price(MODEL, "call", **MARKET, strike=strike))
        with pytest.raises((hx.BelowIntrinsicError, hx.InputWarning)):  # warnings are errors here
            hx.black_scholes_vol(price, "call", **MARKET, strike=strike, rate="0.03")


def test_the_warning_for_a_coarse_price():
    with pytest.warns(hx.InputWarning, match="last digit"):
        hx.black_scholes_vol(hx.price(MODEL, "call", **MARKET, strike=55), "call", **MARKET, strike=55, rate="0.03")
    with pytest.warns(hx.InputWarning, match="last digit"):  # without a rate, the rounded price is exactly intrinsic
        assert hx.black_scholes_vol(mpmath.mpf(45), "call", **MARKET, strike=55) == 0
    with pytest.warns(hx.InputWarning, match="in 1 quotes"):
        hx.fast.black_scholes_vol([45.00000000000001, 46], "call", **MARKET, strike=55)
    assert all(hx.black_scholes_vol(["0.01", "5", "10.5", 5.0], "call", **MARKET, strike=101))


@given(st.integers(0, 10**6))
def test_arrays_of_quotes_invert(seed):
    random = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "kind": random.choice(["call", "put"], 8),
            "expiry": 10 ** random.uniform(-4, 1.3, 8),
            "vol": 10 ** random.uniform(-2, 0.2, 8),
            "rate": random.uniform(-0.02, 0.1, 8),
        }
    )
    deviations = random.uniform(-3, 25, 8) * np.where(frame.kind == "call", 1, -1)
    frame["strike"] = 100 * np.exp(frame.rate * frame.expiry + deviations * frame.vol * frame.expiry**0.5)
    prices = [float(black_scholes(q.kind, 100, q.strike, q.expiry, q.vol, q.rate)) for q in frame.itertuples()]
    market = {name: frame[name] for name in ("strike", "expiry", "rate")}
    assert hx.fast.black_scholes_vol(prices, frame.kind, spot=100, **market) == pytest.approx(frame.vol, rel=1e-9)


def test_quotes_without_a_volatility_raise_or_are_marked():
    prices, market = [12, 9.99, 100, 10, np.nan, None, -1], {"spot": 100, "strike": 90, "expiry": 1}
    vols = hx.fast.black_scholes_vol(prices, "call", **market, errors="nan")
    assert np.isnan(vols).tolist() == [False, True, True, False, True, True, True] and vols[3] == 0
    assert np.isnan(hx.fast.black_scholes_vol(12, "call", spot=100, strike=90, expiry=[0, -1], errors="nan")).all()
    with pytest.raises(hx.BelowIntrinsicError, match="at index 1"):
        hx.fast.black_scholes_vol(prices[:3], "call", **market)
    with pytest.raises(hx.InputError, match=r"kind must be one of .* at index 1"):
        hx.fast.black_scholes_vol(12, ["call", "C"], **market, errors="nan")
