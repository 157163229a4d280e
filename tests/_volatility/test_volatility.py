from fractions import Fraction

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support import MODELS, REFERENCE, assert_digits, black_scholes, case_name, contract, hundredths, models, mp, real

import hxprec as hx

SETS = {name: hx.preset(name, rate=0) for name in ("set1", "set2")}


@pytest.mark.parametrize("case", [case for case in REFERENCE["european"] if "implied_vol" in case], ids=case_name)
def test_reference_implied_vols(case):
    assert_digits(hx.implied_vol(MODELS[case["model"]], **contract(case), digits=50), case["implied_vol"], 49)


@given(
    st.sampled_from(["call", "put"]),
    hundredths(50, 200),
    hundredths(0.1, 9),
    hundredths(0.06, 6),
    hundredths(-0.05, 0.1),
)
def test_black_scholes_prices_invert(kind, strike, expiry, sigma, rate):
    price = black_scholes(kind, 100, strike, expiry, sigma, rate, "0.01")
    vol = hx.black_scholes_vol(
        price, kind, spot=100, strike=strike, expiry=expiry, rate=rate, dividend="0.01", digits=60
    )
    assert_digits(vol, sigma, 60)


@pytest.mark.parametrize("strike", [50, 100, 150])
def test_a_time_value_of_1e_minus_200(strike):
    price = max(100 - strike, 0) + Fraction(1, 10**200)
    vol = hx.black_scholes_vol(price, "call", spot=100, strike=strike, expiry=1, digits=40)
    assert_digits(black_scholes("call", 100, strike, 1, vol) - max(100 - strike, 0), "1e-200", 36)


@pytest.mark.parametrize(("sigma", "strike", "expiry"), [("1e-4", 150, "1e-6"), ("0.2", 1, "1e-3"), (80, 90, 30)])
def test_a_model_without_jumps_implies_its_sigma_however_extreme_the_price(sigma, strike, expiry):
    assert_digits(hx.implied_vol(hx.Model(sigma, rate="0.03"), spot=100, strike=strike, expiry=expiry), sigma, 30)


def test_prices_outside_the_bounds_get_different_errors():
    market = {"spot": 100, "strike": 90, "expiry": 1}
    with pytest.raises(hx.BelowIntrinsicError, match=r"intrinsic value 14\.38935179"):
        hx.black_scholes_vol(14, "call", **market, rate="0.05")
    with pytest.raises(hx.AboveBoundError, match=r"upper bound 85\.6106482"):
        hx.black_scholes_vol(86, "put", **market, rate="0.05")
    with pytest.raises(hx.AboveBoundError, match=r"upper bound 100\."):
        hx.black_scholes_vol(100, "call", **market)
    assert hx.black_scholes_vol(10, "call", **market) == hx.black_scholes_vol(0, "put", **market) == 0
    assert hx.implied_vol(hx.Model(down=[(1, 9)]), spot=100, strike=111, expiry=1) == 0


@pytest.mark.parametrize(
    ("name", "first", "hundredth", "exponents"),
    [
        (
            "set1",
            "0.042 0.39827003855386509 -0.32927250718567113 -0.23861090221822819",
            "2.2119090208591349e18",
            (0, 0.5),
        ),
        ("set2", "0.45460477966086657 -1.0367289324292592 3.5346577285457191", "-1.2371250758545212e40", (0.5, 1.5)),
    ],
)
def test_known_coefficients(name, first, hundredth, exponents):
    series = hx.atm_vol_series(SETS[name], terms=100)
    assert (len(series.coefficients), series.exponents[:2]) == (100, exponents)
    for value, expected in zip(
        (series.coefficients[-1], *series.coefficients), (hundredth, *first.split()), strict=False
    ):
        assert_digits(value, expected, 16)
    assert series.coefficients == hx.atm_vol_series(hx.preset(name, dividend="0.01"), terms=100).coefficients


@pytest.mark.parametrize("name", SETS)
def test_the_series_inside_its_radius_and_its_resummation_outside(name):
    series = hx.atm_vol_series(SETS[name], terms=100, digits=45)
    near, far = hx.implied_vol(SETS[name], spot=1, strike=1, expiry=["0.05", "0.5"], digits=45)
    assert_digits(series("0.05"), near, 40)
    assert_digits(series.resummed("0.5"), far, 20)
    assert float(series.radius) == pytest.approx(0.38, abs=0.01)
    with pytest.warns(hx.RadiusWarning, match="estimated radius 0.3"):
        assert abs(series("0.5") - far) > 1000


@pytest.mark.parametrize(("name", "terms"), [("set1", 500), ("set1", 1000), ("set2", 1000)])
def test_long_series_keep_every_coefficient(name, terms):
    rough, fine = (hx.atm_vol_series(SETS[name], terms=terms, digits=digits) for digits in (30, 80))
    for value, expected in zip(rough.coefficients, fine.coefficients, strict=True):
        assert_digits(value, expected, 30)
    expiry = "0.2" if terms == 500 else "0.27"  # where hundreds of terms count
    assert_digits(fine(expiry), hx.implied_vol(SETS[name], spot=1, strike=1, expiry=expiry, digits=80), 70)


@settings(max_examples=25)
@given(models() | st.sampled_from(list(SETS.values())))
def test_vol_and_skew_series_match_implied_vols_at_the_forward(model):
    assume(model.sigma or model.drift != model.rate - model.dividend)
    vol, skew = hx.atm_vol_series(model, terms=60), hx.atm_skew_series(model, terms=60)
    expiry = Fraction(min(float(vol.radius), 1) / 40).limit_denominator(10**5)
    forward, h = mp.exp(real((model.rate - model.dividend) * expiry)), mp.mpf(10) ** -20
    low, high = (
        real(hx.implied_vol(model, spot=1, strike=forward * mp.exp(x), expiry=expiry, digits=60)) for x in (-h, h)
    )
    assert_digits(vol(expiry), (low + high) / 2, 30)
    assert abs(real(skew(expiry)) - (high - low) / (2 * h)) < 1e-28


def test_a_smile_with_a_corner_has_one_sided_skews():
    model, h = MODELS["no_drift"], Fraction(1, 10**25)
    with pytest.raises(hx.KinkError):
        hx.atm_skew_series(model, terms=5)
    for side, step in (("left", -h), ("right", h)):
        at, beside = (real(hx.implied_vol(model, spot=1, strike=1 + x, expiry="0.1", digits=55)) for x in (0, step))
        assert_digits(hx.atm_skew_series(model, terms=40, side=side)("0.1"), (beside - at) / real(step), 20)


def test_black_scholes_has_a_flat_series():
    series = hx.atm_vol_series(hx.Model("0.25"), terms=20)
    assert series.coefficients == (0.25,) + (0,) * 19
    assert series(100) == series.resummed(100) == 0.25
