"""The smile's series for short and long expiries, against implied volatilities of Fourier prices."""

import pickle
from datetime import timedelta
from fractions import Fraction
from math import comb

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support import MODELS, assert_digits, hundredths, models, mp, real

import hxprec as hx

SET1, SET2, KOU = map(hx.preset, ("set1", "set2", "kou"))
UP_ONLY, DOWN_ONLY = hx.Model(up=[(1, 9)], rate="0.02"), hx.Model(down=[(1, 9)], rate="0.02")


def kink(model):
    return model.drift - model.rate + model.dividend


def vol_at(model, log_strike, expiry, digits):
    strike = mp.exp(real((model.rate - model.dividend) * expiry) + log_strike)
    with mp.workdps(digits + 60):
        return real(hx.implied_vol(model, spot=1, strike=+strike, expiry=expiry, method="fourier", digits=digits))


def on_ray(model, moneyness, expiry):
    return real(moneyness) * (mp.sqrt(real(expiry)) if model.sigma else real(expiry))


def difference(model, moneyness, expiry, order, digits, side=0):
    """A derivative in log strike by differences: central ones, or to one side."""
    scale, places = on_ray(model, "0.1", expiry), digits + 3 if side else digits // 2 + 3
    step, centre = scale * mp.mpf(10) ** -places, on_ray(model, moneyness, expiry)
    points = [centre + step * (n + real(Fraction(order * (side - 1), 2))) for n in range(order + 1)]
    vols = [vol_at(model, point, expiry, digits + 6 + order * (places + 1)) for point in points]
    return sum((-1) ** (order - n) * comb(order, n) * vol for n, vol in enumerate(vols)) / step**order


def well_inside(series, share=30):
    return Fraction(f"{min(float(series.radius), 1) / share:.2g}")


@pytest.mark.parametrize(
    ("model", "moneyness", "start", "expected"),
    [  # from polynomials fitted to implied volatilities of 60 digits
        (SET1, "0.05", (0, 0.5), "0.042000000000 0.589039693204729 -7.15397031053 189.864281"),
        (SET2, "0.05", (0.5, 1.5), "0.38872788177946685 -0.6776825830416843 1.6457599959288557"),
        (SET2, "-0.3", (0.5, 1.5), "0.77311224915639507 -3.4766435126565009"),
    ],
)
def test_known_short_coefficients(model, moneyness, start, expected):
    series = hx.smile_series(model, terms=4, moneyness=moneyness)
    assert series.exponents[:2] == start
    for value, text in zip(series.coefficients, expected.split(), strict=False):
        assert abs(real(value) - real(text)) < 10.0 ** -len(text.split(".")[1])


@pytest.mark.parametrize(
    ("model", "moneyness"),
    [(SET1, "0.05"), (SET1, "-0.08"), (SET2, "0.05"), (SET2, "0.3"), (SET2, "-0.3"), (DOWN_ONLY, "0.05")],
)
def test_a_hundred_terms_equal_the_implied_vol(model, moneyness):
    series = hx.smile_series(model, terms=100, moneyness=moneyness)
    expiry = well_inside(series, 8)
    assert_digits(series(expiry), vol_at(model, on_ray(model, moneyness, expiry), expiry, 33), 30)


@settings(max_examples=16)
@given(models(), hundredths(-0.4, 0.4), st.integers(0, 2))
def test_random_smiles_and_their_derivatives(model, moneyness, order):
    assume(moneyness != kink(model))
    assume(model.sigma or (model.up if moneyness > kink(model) else model.down))
    series = hx.smile_series(model, terms=50, moneyness=moneyness, derivative=order)
    expiry = well_inside(series)
    assert_digits(series(expiry), difference(model, moneyness, expiry, order, 30), 30)


@pytest.mark.parametrize(
    ("model", "moneyness", "order", "start"),
    [(KOU, "0.1", 8, -3.5), (KOU, 0, 3, -1), (SET1, "-0.03", 2, -0.5), (SET2, "-0.2", 5, -4.5), (SET2, 0, 2, -1.5)],
)
def test_high_derivatives_equal_differences(model, moneyness, order, start):
    series = hx.smile_series(model, terms=40, moneyness=moneyness, derivative=order, digits=16)
    expiry = well_inside(series, 40)
    assert (series.exponents[0], len(series.coefficients)) == (start, 40)
    assert_digits(series(expiry), difference(model, moneyness, expiry, order, 15), 15)


@pytest.mark.parametrize("model", [KOU.replace(sigma=0), MODELS["falling"], MODELS["no_drift"]])
def test_the_kink_has_a_vol_and_one_sided_derivatives(model):
    at = kink(model)
    series = hx.smile_series(model, terms=30, moneyness=at)
    expiry = well_inside(series)
    assert_digits(series(expiry), vol_at(model, on_ray(model, at, expiry), expiry, 33), 30)
    with pytest.raises(hx.KinkError, match="corner"):
        hx.smile_series(model, terms=3, moneyness=at, derivative=2)
    for side, sign in (("left", -1), ("right", 1)):
        limit = hx.smile_series(model, terms=30, moneyness=at, derivative=2, side=side)
        assert_digits(limit(expiry / 10), difference(model, at, expiry / 10, 2, 15, sign), 15)
        beside = hx.smile_series(model, terms=30, moneyness=at + Fraction(sign, 10**50), derivative=2)
        for value, expected in zip(beside.coefficients, limit.coefficients, strict=True):
            assert_digits(value, expected, 30)


@pytest.mark.parametrize("sigma", [0, "0.2"])
@pytest.mark.parametrize("moneyness", ["-0.15", "0.15"])
@pytest.mark.filterwarnings("ignore::hxprec.DriftWarning")
def test_under_another_drift_the_series_is_the_calls(sigma, moneyness):
    model = KOU.replace(sigma=sigma, drift="0.2")
    for order in (0, 1):
        series = hx.smile_series(model, terms=40, moneyness=moneyness, derivative=order, side="left")
        expiry = well_inside(series, 100)
        side = -1 if order else 0
        assert_digits(series(expiry), difference(model, moneyness, expiry, order, 20, side), 20)


@pytest.mark.parametrize(
    ("model", "moneyness", "order"),
    [
        (SET1, 30, 0),
        (SET1, "1e-60", 2),
        (DOWN_ONLY.replace(sigma="0.01"), 3, 1),
        (UP_ONLY, kink(UP_ONLY) + Fraction(1, 10**70), 1),
        (hx.Model(1, up=[("1e-90", 3)]), "-0.5", 0),
        (SET2, "1e30", 3),
    ],
)
def test_extreme_rays_keep_every_coefficient(model, moneyness, order):
    rough, fine = (hx.smile_series(model, terms=8, moneyness=moneyness, derivative=order, digits=n) for n in (10, 120))
    assert all(fine.coefficients)
    for value, expected in zip(rough.coefficients, fine.coefficients, strict=True):
        assert_digits(value, expected, 10)


@pytest.mark.parametrize(("model", "moneyness"), [(KOU, 0), (KOU, "-0.1"), (KOU.replace(sigma=0), "0.02")])
def test_a_short_series_is_the_start_of_a_longer_one(model, moneyness):
    for order in range(5):
        longer = hx.smile_series(model, terms=9, moneyness=moneyness, derivative=order).coefficients
        for terms in range(1, 6):
            short = hx.smile_series(model, terms=terms, moneyness=moneyness, derivative=order).coefficients
            assert len(short) == terms
            assert_digits(short[-1], longer[terms - 1], 30)


@pytest.mark.parametrize("decay", [5 * 10**30 + 1, 1 + Fraction(1, 10**59)])
@pytest.mark.filterwarnings("ignore::hxprec.DriftWarning")
def test_a_part_that_two_precisions_drop_alike_is_not_lost(decay):
    """The expected value is the second coefficient in the paper's Example 2."""
    model = hx.Model(2, up=[(1, "5.5"), ("0.2", decay)], down=[(2, 2)], drift="0.15")
    price = model.drift / 2 + 1 + sum(intensity / (rho - 1) for intensity, rho in model.up)
    assert_digits(hx.atm_vol_series(model, terms=2, digits=8).coefficients[1], mp.sqrt(2 * mp.pi) * real(price), 8)


@pytest.mark.parametrize("moneyness", ["-0.4", "0.1", 7])
def test_without_jumps_only_the_first_coefficient_is_left(moneyness):
    model = hx.Model("0.25", rate="0.03", dividend="0.01")
    short = hx.smile_series(model, terms=12, moneyness=moneyness)
    long = hx.long_variance_series(model, terms=12, moneyness=moneyness)
    assert (short.coefficients, long.coefficients) == ((0.25,) + (0,) * 11, (0.0625,) + (0,) * 11)
    assert not any(hx.smile_series(model, terms=12, moneyness=moneyness, derivative=3).coefficients)
    assert (long("0.01"), long.resummed(1), long.error(1)) == (0.0625, 0.0625, 0)


@pytest.mark.parametrize(("model", "moneyness", "order"), [(SET2, "-0.3", 0), (KOU, "0.2", 0), (KOU, 0, 2)])
def test_the_radius_is_where_this_series_turns_from_converging_to_diverging(model, moneyness, order):
    series = hx.smile_series(model, terms=260, moneyness=moneyness, derivative=order, digits=3)
    for factor, grows in ((0.93, False), (1.07, True)):
        expiry = real(series.radius) * factor
        sizes = [abs(real(c)) * expiry ** real(e) for c, e in zip(series.coefficients, series.exponents, strict=True)]
        assert (max(sizes[230:]) > max(sizes[130:160])) == grows
    with pytest.warns(hx.RadiusWarning):
        series(2 * series.radius)


def test_beside_the_money_the_radius_is_that_of_the_curvature():
    """Both are limited by a zero of the price, which the vol at the money passes through unharmed."""
    curvature = hx.smile_series(SET1, terms=1, derivative=2).radius
    assert float(hx.smile_series(SET1, terms=1, moneyness="1e-20").radius) == pytest.approx(float(curvature), rel=0.01)
    at_the_money = hx.atm_vol_series(SET1, terms=40).coefficients
    root = mp.findroot(lambda t: sum(real(c) * t**n for n, c in enumerate(at_the_money)), -0.1)
    assert float(curvature) == pytest.approx(float(root**2), rel=0.01)


def test_the_pade_approximant_goes_beyond_the_radius():
    series = hx.smile_series(SET2, terms=80, moneyness="-0.3")
    assert series.radius < 0.2
    assert_digits(series.resummed("0.5"), vol_at(SET2, real("-0.15"), Fraction(1, 2), 20), 10)


@pytest.mark.parametrize("function", [hx.smile_series, hx.long_variance_series])
def test_no_vol_is_an_error_that_says_why(function):
    for model, moneyness, reason in (
        (DOWN_ONLY, "0.2", "no sigma and no up jumps"),
        (DOWN_ONLY, kink(DOWN_ONLY), "no sigma and no up jumps"),
        (UP_ONLY, "-0.2", "no sigma and no down jumps"),
        (hx.Model(), 0, "sigma > 0 or jumps"),
    ):
        with pytest.raises(hx.InputError, match=reason):
            function(model, terms=3, moneyness=moneyness)
    assert hx.atm_vol_series(hx.Model(), terms=2).coefficients == (0, 0)


def test_drifts_that_leave_no_vol():
    model = SET2.replace(drift=-1)
    with pytest.warns(hx.DriftWarning), pytest.raises(hx.BelowIntrinsicError, match="below the risk-neutral"):
        hx.smile_series(model, terms=3, moneyness="-0.5")
    with pytest.raises(hx.InputError, match="risk-neutral"):
        hx.long_variance_series(model, terms=3)


@pytest.mark.parametrize(
    ("moneyness", "expected"),
    [  # from polynomials fitted to implied variances of 60 digits
        (0, "0.0713482112272946 -0.0136899696726151 0.00129083387031325 0.00183229017243762"),
        ("0.005", "0.0709561318694577 -0.0136461887340406"),
    ],
)
def test_known_long_coefficients(moneyness, expected):
    series = hx.long_variance_series(KOU, terms=4, moneyness=moneyness)
    assert series.exponents == (0, -1, -2, -3)
    for value, text in zip(series.coefficients, expected.split(), strict=False):
        assert_digits(value, text, 14)


@settings(max_examples=12)
@given(models() | st.sampled_from([SET1, SET2]), hundredths(-0.2, 0.2), st.integers(1, 5))
def test_the_long_series_error_is_its_first_omitted_term(model, moneyness, terms):
    assume(model.up or model.down)
    assume(model.sigma or (model.up and model.down))
    series = hx.long_variance_series(model, terms=terms, moneyness=moneyness, digits=40)
    errors = []
    for expiry in (10**5, 2 * 10**5):
        exact = vol_at(model, real(moneyness * expiry), Fraction(expiry), 40) ** 2
        errors.append(abs(real(series(expiry)) - exact))
        assert_digits(series.error(expiry), errors[-1], 2)
    assert_digits(errors[0] / errors[1], 2**terms, 2)


def test_the_long_series_stops_before_its_smallest_term_and_resums():
    series, expiry = hx.long_variance_series(KOU, terms=60), 10
    terms = [real(c) / expiry**n for n, c in enumerate(series.coefficients)]
    smallest = min(range(60), key=lambda n: abs(terms[n]))
    exact = vol_at(KOU, 0, Fraction(expiry), 20) ** 2
    assert 5 < series.terms_used(expiry) == smallest < 55
    assert_digits(series(expiry), sum(terms[:smallest]), 30)
    assert_digits(series.smallest_term(expiry), abs(terms[smallest]), 30)
    assert 0.5 < real(series.error(expiry)) / abs(real(series(expiry)) - exact) < 2
    assert abs(real(series.resummed(expiry)) - exact) < abs(real(series(expiry)) - exact) < 1e-8 < abs(sum(terms))
    with pytest.warns(hx.RadiusWarning, match="too short"):
        series("0.1")


def test_the_two_special_slopes_are_named_and_can_be_approached():
    variance = KOU.sigma**2
    for z in (0, 1):  # psi'(z) for Kou's model
        slope = variance * z + kink(KOU) + Fraction(4, (10 - z) ** 2) - Fraction(3, (5 + z) ** 2)
        with pytest.raises(hx.InputError, match="changes its form"):
            hx.long_variance_series(KOU, terms=6, moneyness=slope)
        below, above = (hx.long_variance_series(KOU, terms=6, moneyness=slope + Fraction(n, 10**40)) for n in (-1, 1))
        for value, expected in zip(below.coefficients, above.coefficients, strict=True):
            assert_digits(value, expected, 30)
        exact = vol_at(KOU, real(slope * 1000), Fraction(1000), 25) ** 2
        assert_digits(above(1000), exact, 17)


def test_wing_slopes_follow_lees_formula_and_the_far_smile():
    slopes = hx.wing_slopes(KOU, digits=50)
    for slope, p, log_strike in ((slopes.left, 5, -(10**5)), (slopes.right, 9, 10**5)):
        assert_digits(slope, 2 - 4 * (mp.sqrt(p * p + p) - p), 50)
        assert_digits(vol_at(KOU, log_strike, Fraction(1), 8) ** 2 / 10**5, slope, 2)
    assert hx.wing_slopes(DOWN_ONLY).right == hx.wing_slopes(UP_ONLY).left == 0
    assert_digits(hx.wing_slopes(hx.Model(down=[(1, "1e60")])).left, "0.5e-60", 30)


def test_wing_slopes_of_a_process_come_from_its_strip(run):
    nig = hx.Process.nig(6, -3, "0.2")  # E exp(z X) is finite for |beta + z| <= alpha
    slopes = hx.wing_slopes(nig, digits=50)
    for slope, p, log_strike in ((slopes.left, 3, -3000), (slopes.right, 8, 3000)):
        assert_digits(slope, 2 - 4 * (mp.sqrt(p * p + p) - p), 50)
        vol = hx.implied_vol(nig, spot=1, strike=mp.exp(log_strike), expiry=1, digits=5)
        assert_digits(vol**2 / 3000, slope, 2)
    assert hx.wing_slopes(hx.Process.merton("0.1", 1, 0, "0.1")) == hx.WingSlopes(0, 0)
    assert run("vol-series --process cgmy 1 3 4 0.5 --wings --digits 6 --csv")[1] == "left,right\n0.143594,0.143594\n"


@pytest.mark.parametrize(("function", "expiry"), [(hx.smile_series, 0.001), (hx.long_variance_series, 50)])
def test_series_are_tables_and_pickle(function, expiry):
    series = function(KOU, terms=5, moneyness="0.1", digits=45)
    exponent, text = series.table().to_csv().splitlines()[-1].split(",")
    assert Fraction(exponent) == series.exponents[-1]
    assert_digits(text, series.coefficients[-1], 44)
    assert text in series._repr_html_()
    copy = pickle.loads(pickle.dumps(series))
    assert copy == series
    assert copy(np.array([[expiry], [2 * expiry]])) == [[series(expiry)], [series(2 * expiry)]]
    assert series.resummed([timedelta(days=73)]) == [series.resummed("0.2")]


def test_hopeless_requests_are_refused_at_once():
    with pytest.raises(hx.PrecisionError, match="fewer terms"):
        hx.smile_series(SET2, terms=3000, moneyness="0.05", derivative=100)
    with pytest.raises(hx.PrecisionError, match="fewer terms"):
        hx.long_variance_series(KOU, terms=300, moneyness=kink(KOU) - Fraction(2, 25) + Fraction(1, 10**3000))
