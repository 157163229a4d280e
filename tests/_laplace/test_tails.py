"""Path-dependent values far out in a tail, or beside a kink that a tiny sigma blurs."""

import pytest
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st
from support import MODELS, assert_digits, black_scholes, hundredths, models, mp, real

import hxprec as hx
from hxprec._induction.claim import Piece
from hxprec._laplace import inversion, split
from hxprec._numbers.convert import to_mpmath
from hxprec._numbers.precision import UNKNOWN, Estimate, working
from hxprec._numerics.driver import drive
from hxprec._path.knocked import Knocked


def brownian(sigma, rate, dividend=0):
    return hx.Model(sigma=sigma, rate=rate, dividend=dividend)


def one_touch(model, upper, expiry):
    """Paid at the hit, for a spot of 100 (Reiner and Rubinstein)."""
    sigma, drift, level, time = real(model.sigma), real(model.drift), mp.log(real(upper) / 100), real(expiry)
    speed = mp.sqrt(drift**2 + 2 * real(model.rate) * sigma**2)
    return sum(
        mp.exp(level * (drift - s) / sigma**2) * mp.ncdf((s * time - level) / sigma / mp.sqrt(time))
        for s in (speed, -speed)
    )


def up_and_out_put(model, strike, upper, expiry):
    """By reflection, for a spot of 100 and a strike above the barrier."""
    market = expiry, model.sigma, model.rate, model.dividend

    def cut(spot):
        digital = black_scholes("digital_put", spot, upper, *market)
        return black_scholes("put", spot, upper, *market) + (strike - upper) * digital

    power = 2 * real(model.drift) / real(model.sigma) ** 2
    return cut(100) - (real(upper) / 100) ** power * cut(real(upper) ** 2 / 100)


def test_a_corridor_that_a_tiny_sigma_cannot_leave():
    value = hx.touch_price(brownian("1e-5", "0.05"), spot=100, expiry=1, lower=80, upper=120, pays="no_touch")
    assert_digits(value, mp.exp(real("-0.05")), 30)


@pytest.mark.parametrize("sigma", ["3e-4", "1e-7"])
def test_a_put_that_is_all_but_certain_to_be_knocked_out(sigma):
    model = brownian(sigma, "0.03", "0.01")
    value = hx.barrier_price(model, "put", spot=100, strike=105, expiry=1, upper=101)
    assert_digits(value, up_and_out_put(model, 105, 101, 1), 30)


@pytest.mark.parametrize("expiry", ["1/8760", "1e-6", "1e-30"])
def test_a_touch_deep_in_the_gaussian_tail(expiry):
    model = brownian("0.05", "0.05")
    assert_digits(hx.touch_price(model, spot=100, upper=150, expiry=expiry), one_touch(model, 150, expiry), 30)


@given(st.integers(1, 9), st.integers(-8, 3), hundredths(-0.05, 0.1), hundredths(100.5, 160))
@settings(max_examples=20)
def test_brownian_touches_of_any_size(places, power, rate, upper):
    model, expiry = brownian(f"1e-{places}", "0.02", rate), f"1e{power}"
    assert_digits(
        hx.touch_price(model, spot=100, upper=upper, expiry=expiry, digits=15), one_touch(model, upper, expiry), 15
    )


@pytest.mark.parametrize("spreads", [-40, -3, 0, 1, 25])
def test_an_expiry_within_the_blur_of_a_kink(spreads):
    model = brownian("1e-8", "0.05")
    expiry = (mp.log(real("1.04")) + spreads * real("1e-8")) / real("0.05")
    assert_digits(hx.touch_price(model, spot=100, upper=104, expiry=expiry), one_touch(model, 104, expiry), 30)


def test_a_blurred_kink_with_jumps_split_off_or_not(monkeypatch):
    model = MODELS["kou"].replace(sigma="0.001")
    contract = {"spot": 100, "strike": 99, "upper": 110, "expiry": "0.9", "rebate": 1, "digits": 12}
    runs = []
    monkeypatch.setattr(split, "run", lambda *given, run=split.run: runs.append(1) or run(*given))
    apart = hx.barrier_price(model, "call", **contract)
    monkeypatch.setattr(split, "separation", lambda exponent: 10**6)
    assert len(runs) == 2
    assert_digits(apart, hx.barrier_price(model, "call", **contract), 12)


def test_a_narrow_corridor_by_its_eigenfunctions():
    model = brownian("0.2", "0.05")
    variance, drift = real("0.04"), real(model.drift)
    below, width = mp.log(100 / real("99.9")), mp.log(real("100.1") / real("99.9"))
    tilt, wave = drift / variance, mp.pi / width  # the second eigenfunction adds 1e-64000 of the first
    mass = wave * (1 + mp.exp(tilt * width)) / (tilt**2 + wave**2)
    expected = 2 / width * mp.sin(wave * below) * mass * mp.exp(-tilt * below - variance * (wave**2 + tilt**2) / 2)
    value = hx.touch_price(model, spot=100, lower="99.9", upper="100.1", expiry=1, pays="no_touch")
    assert_digits(value, expected * mp.exp(real("-0.05")), 30)


@pytest.mark.parametrize(
    ("model", "contract"),
    [
        (MODELS["kou"], {"lower": 98, "upper": 102, "expiry": 1}),
        (MODELS["kou"].replace(sigma="0.01", down=[], rate="0.2"), {"upper": 101, "expiry": 1}),
        (MODELS["kou"], {"upper": 120, "expiry": 3000}),
    ],
)
def test_the_saddle_point_agrees_with_brute_precision(model, contract, monkeypatch):
    quick = hx.barrier_price(model, "put", spot=100, strike=100, **contract, digits=10)
    monkeypatch.setattr(inversion, "_at_saddles", lambda value, bits: UNKNOWN)
    assert quick < 1e-25
    assert_digits(quick, hx.barrier_price(model, "put", spot=100, strike=100, **contract, digits=10), 10)


@settings(max_examples=20)
@given(
    models(("sigma", "flat")),
    st.sampled_from([{1: "1.2"}, {-1: "1.15"}, {1: "1.25", -1: "1.3"}]),
    st.sampled_from([None, (-1, 1, "0.95", None), (1, -1, 0, "1.05"), (1, 0, 0, 1), (1, 0, 1, None), (0, 1, 0, None)]),
    st.sampled_from(["hit", "no_touch"]),
    hundredths(0.1, 3),
)
def test_the_sum_of_positive_terms_is_the_plain_one(model, barriers, payoff, pays, expiry):
    line = payoff and Piece(*(part if part is None else mpq(part) for part in payoff))
    distances = {side: mpq(ratio) for side, ratio in barriers.items()}
    claim = Knocked(model._exponent, mpq(model.rate), distances, mpq(expiry), mpq(1, 9), pays, line, pays == "no_touch")
    with working(80):
        positive = to_mpmath(inversion._at_saddles(claim._positive(), 60), 12)
    plain = claim.value(inversion.Lines(), 12)
    assert_digits(positive, to_mpmath(plain if isinstance(plain, Estimate) else drive(plain, 12).estimate, 12), 12)
