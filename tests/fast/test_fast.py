import tracemalloc

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support import GREEKS, KINDS, MODELS, REFERENCE, case_name, models

import hxprec as hx
from hxprec import fast
from hxprec._european import pricing

seeds = st.integers(0, 10**6)
any_model = models() | st.sampled_from(list(MODELS.values()))


def scattered(model, seed, count):
    """Expiries from 1e-6 to 30 years; strikes near and far, at the money, and on the kink."""
    random = np.random.default_rng(seed)
    expiry = np.exp(random.uniform(np.log(1e-6), np.log(30), count))
    strike = 100 * np.exp(random.normal(size=count) * random.choice([0.003, 0.1, 1.5], count))
    strike[:3] = 100, *(100 * np.exp(float(model.drift) * expiry[1:3]))
    return strike, expiry


def assert_prices(model, kind, prices, strikes, expiries):
    for price, strike, expiry in np.broadcast(prices, strikes, expiries):
        exact = float(hx.price(model, kind, spot=100, strike=strike, expiry=expiry, digits=17))
        size, least = (1, 1e-12) if "digital" in kind else (max(100, strike), 1e-10)
        assert price >= 0
        assert abs(price - exact) <= min(1e-13 * size, 1e-9 * max(exact, least))


@settings(max_examples=60)
@example(hx.Model(dividend="-0.03"), "call", 0)
@given(any_model, st.sampled_from(KINDS), seeds)
def test_scattered_and_single_prices(model, kind, seed):
    strikes, expiries = scattered(model, seed, 14)
    together = fast.price(model, kind, spot=100, strike=strikes, expiry=expiries)
    alone = [fast.price(model, kind, spot=100, strike=k, expiry=t) for k, t in zip(strikes, expiries, strict=True)]
    assert_prices(model, kind, np.array([together, alone]), strikes, expiries)


@settings(max_examples=20)
@given(any_model, st.sampled_from(KINDS), seeds)
def test_grids(model, kind, seed):
    random = np.random.default_rng(seed)
    strikes, expiries = random.uniform(60, 150, 8), random.uniform(0.001, 2, (5, 1))
    prices = fast.price(model, kind, spot=100, strike=strikes, expiry=expiries)
    assert prices.shape == (5, 8)
    assert_prices(model, kind, prices, strikes, expiries)


@settings(max_examples=25)
@given(any_model, st.sampled_from(KINDS), seeds)
def test_greeks(model, kind, seed):
    strikes, expiries = scattered(model, seed, 8)
    greeks = fast.greeks(model, kind, spot=100, strike=strikes, expiry=expiries, side="left")
    for i, (strike, expiry) in enumerate(zip(strikes, expiries, strict=True)):
        exact = hx.greeks(model, kind, spot=100, strike=strike, expiry=expiry, side="left", digits=15)
        size = 1e-12 * (1 if "digital" in kind else max(100, strike))
        for name, scale in zip(GREEKS, (1, 1e-2, 1e-4, 1, expiry, expiry), strict=True):
            assert getattr(greeks, name)[i] == pytest.approx(float(getattr(exact, name)), rel=1e-9, abs=size * scale)


@settings(max_examples=25)
@given(any_model, seeds)
def test_implied_vols(model, seed):
    strikes, expiries = scattered(model, seed, 12)
    exact = [
        float(hx.implied_vol(model, spot=100, strike=k, expiry=t, digits=15))
        for k, t in zip(strikes, expiries, strict=True)
    ]
    assert fast.implied_vol(model, spot=100, strike=strikes, expiry=expiries) == pytest.approx(exact, rel=1e-9, abs=0)


def test_a_tiny_price_inside_a_wide_group_keeps_its_vol():
    model = hx.Model(up=[("0.00118", 302)], down=[("0.00015", "0.107"), ("0.0000571", "0.966")], rate="0.1")
    strikes, expiries = [106, 2580, 122, 2390, 124, 502], [0.0296, 0.000374, 0.0126, 0.368, 0.00428, 0.0668]
    exact = [float(hx.implied_vol(model, spot=100, strike=k, expiry=t)) for k, t in zip(strikes, expiries, strict=True)]
    assert fast.implied_vol(model, spot=100, strike=strikes, expiry=expiries) == pytest.approx(exact, rel=1e-9)


@pytest.mark.filterwarnings("ignore::hxprec.DriftWarning")
def test_an_explicit_drift():
    model, strikes = MODELS["kou"].replace(drift="0.1"), np.array([80.0, 120.0])
    assert_prices(model, "call", fast.price(model, "call", spot=100, strike=strikes, expiry=1), strikes, 1)
    exact = [float(hx.implied_vol(model, spot=100, strike=k, expiry=1)) for k in strikes]
    assert fast.implied_vol(model, spot=100, strike=strikes, expiry=1) == pytest.approx(exact, rel=1e-9)
    heavy = hx.Model("0.2", [("0.3", "0.5")], drift=0)
    assert_prices(heavy, "put", fast.price(heavy, "put", spot=100, strike=strikes, expiry=1), strikes, 1)


@pytest.mark.parametrize("case", REFERENCE["european"], ids=case_name)
def test_reference_prices(case):
    price = fast.price(
        MODELS[case["model"]], case["kind"], spot=case["spot"], strike=case["strike"], expiry=case["expiry"]
    )
    assert price == pytest.approx(float(case["price"]), rel=1e-10)


@pytest.mark.parametrize("name", list(MODELS))
def test_ordinary_surfaces_need_no_multiprecision(name, monkeypatch):
    monkeypatch.setattr(pricing, "quantities", None)
    prices = fast.price(
        MODELS[name], "call", spot=100, strike=np.linspace(70, 130, 100), expiry=np.linspace(0.05, 1, 20)[:, None]
    )
    assert (np.diff(prices) < 0).all()


def test_edges_shapes_and_other_number_types():
    model, strikes, expiries = MODELS["falling"], [0, 90, 100, 110], [[0], [0.5]]
    for kind in KINDS:
        assert_prices(
            model, kind, fast.price(model, kind, spot=100, strike=strikes, expiry=expiries), strikes, expiries
        )
    assert fast.price(model, "put", spot=0, strike=100, expiry=1) == pytest.approx(100 * np.exp(-0.01), rel=1e-15)
    assert fast.price(model, "call", spot=100.00000001, strike=100, expiry=0) == 1e-8
    assert fast.price(model, "call", spot=100, strike=[], expiry=1).shape == (0,)
    assert fast.price(model, "call", spot=100, strike=np.array([[90.0]]), expiry=1).shape == (1, 1)
    expected = fast.price(model, "call", spot=100, strike=[90.1], expiry=0.25)
    assert fast.price(model, "call", spot="100", strike=np.float32([90.1]), expiry="1/4") == expected


def test_a_bad_element_is_given_by_its_index():
    model = MODELS["no_drift"]
    with pytest.raises(hx.InputError, match=r"strike must be finite and not negative, got nan at index \(1, 0\)"):
        fast.price(model, "call", spot=100, strike=[[1, 2], [np.nan, -1]], expiry=1)
    with pytest.raises(hx.InputError, match=r"expiry must be finite and positive, got 0.0 at index 1"):
        fast.implied_vol(model, spot=100, strike=100, expiry=[1, 0])
    with pytest.raises(hx.KinkError, match="at index 2"):
        fast.greeks(model, "call", spot=100, strike=[98, 99, 100], expiry=1)
    with pytest.raises(hx.InputError, match="must broadcast"):
        fast.price(model, "call", spot=[1, 2], strike=[1, 2, 3], expiry=1)


def test_a_million_prices_stay_within_500_megabytes():
    random = np.random.default_rng(0)
    strikes, expiries = random.uniform(70, 130, 10**6), random.uniform(0.05, 1, 10**6)
    tracemalloc.start()
    prices = fast.price(MODELS["kou"], "put", spot=100, strike=strikes, expiry=expiries)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6
    assert_prices(MODELS["kou"], "put", prices[::49_999], strikes[::49_999], expiries[::49_999])
