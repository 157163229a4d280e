"""American options and their exercise boundary."""

import contextlib
import json
import math
import warnings
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from support import (
    GREEKS,
    MODELS,
    RATIONAL_MODELS,
    ROOT,
    assert_digits,
    case_name,
    contract,
    hundredths,
    models,
    rational_models,
    real,
)

import hxprec as hx
from experiments.exercise_studies import bermudan_data
from experiments.exhibit import column

DATA = json.loads((ROOT / "tests/data/exercise.json").read_text())
KOU, SET1, SET2 = MODELS["kou"], MODELS["set1"], MODELS["set2"]
NIG = hx.Process.nig(15, -5, "0.5", rate="0.05", dividend="0.02")
VG = hx.Process.vg("0.25", "0.2", "-0.14", rate="0.02", dividend="0.06")
MERTON = hx.Process.merton("0.15", "0.5", "-0.1", "0.2", rate="0.05", dividend="0.04")
PUT = {"spot": 95, "strike": 100, "expiry": 1}
SPOTS, EXPIRIES = st.integers(80, 125), hundredths(0.05, 3)


@st.composite
def earning_models(draw, regimes=("sigma",)):
    """A model whose rate is positive, with its drift as drawn."""
    model = draw(models(regimes) | rational_models(regimes))
    rate = draw(hundredths(0.01, 0.1))
    return model.replace(rate=rate, dividend=model.dividend + rate - model.rate)


def dual(model):
    """The model of one over the price, when the share is the unit of account."""

    def tilted(phases, by):
        return [(a * (d / (d + by)) ** (m[0] if m else 1), d + by, *m) for a, d, *m in phases]

    return hx.Model(model.sigma, tilted(model.down, 1), tilted(model.up, -1), model.dividend, model.rate)


@pytest.mark.parametrize("case", [case for case in DATA["cases"] if case["what"] == "american_put"], ids=case_name)
def test_reference_values(case):
    model = hx.Model(**DATA["models"][case["model"]])
    assert_digits(hx.american_price(model, "put", **contract(case), digits=12), case["value"], case["digits"])
    boundary = hx.exercise_boundary(model, "put", strike=case["strike"], expiry=case["expiry"], digits=10)
    assert str(hx.to_decimal(boundary, 8)) == case["boundary"]


@pytest.mark.parametrize("case", DATA["published"], ids=case_name)
def test_published_values(case):
    family = hx.Model if case["family"] == "bs" else getattr(hx.Process, case["family"])
    model = family(*case["parameters"], rate=case["rate"], dividend=case["dividend"])
    value = real(hx.american_price(model, **case["contract"], digits=12 if case["family"] == "bs" else 6))
    if case["what"] == "american_premium":
        value -= real(hx.price(model, **case["contract"]))
    assert abs(value - real(case["value"])) <= case["tolerance"]


@settings(max_examples=12)
@given(earning_models(("sigma", "sigma", "rising", "falling", "flat")), SPOTS, EXPIRIES)
@example(SET1, 95, 1)
@example(SET2, 100, Fraction(1, 4))
def test_the_price_lies_between_the_european_and_the_perpetual_and_is_the_dual_models(model, spot, expiry):
    digits = 10 if model.sigma else 5
    put = hx.american_price(model, "put", spot=spot, strike=100, expiry=expiry, digits=digits)
    floor = max(hx.price(model, "put", spot=spot, strike=100, expiry=expiry), 100 - spot)
    slack = 1 + 10.0**-digits
    assert floor / slack <= put <= hx.perpetual_put(model, spot=spot, strike=100).price * slack
    call = hx.american_price(dual(model), "call", spot=100, strike=spot, expiry=expiry, digits=digits)
    assert_digits(call, put, digits)


def extrapolated_bermudan(model, kind, **terms):
    dates = np.array([16, 32, 64, 128, 256])
    prices = hx.american_price(model, kind, **terms, dates=dates, digits=9)
    return np.linalg.solve((16 / dates[:, None]) ** [0, 1, 1.5, 2, 2.5], np.array(prices, float))[0]


@settings(max_examples=4)
@given(earning_models(), st.integers(98, 115), hundredths(0.25, 1.5))
@example(SET1, 100, 1)
@example(MERTON, 100, 1)
@example(hx.Model("0.2", rate=0, dividend="-0.04"), 100, 1)
def test_extrapolated_bermudan_prices_meet_the_american_one(model, spot, expiry):
    terms = {"spot": spot, "strike": 100, "expiry": expiry}
    assert_digits(extrapolated_bermudan(model, "put", **terms), hx.american_price(model, "put", **terms, digits=7), 5)


def test_bermudan_calls_meet_the_american_one_with_no_brownian_part():
    model, terms = hx.Process.cgmy(1, 5, 5, "1.5", rate="0.02", dividend="0.08"), {**PUT, "spot": 105}
    assert_digits(extrapolated_bermudan(model, "call", **terms), hx.american_price(model, "call", **terms, digits=6), 5)


@pytest.mark.parametrize("model", [KOU, SET2, NIG])
def test_one_date_is_the_european_option(model):
    assert_digits(hx.american_price(model, "put", **PUT, dates=1, digits=30), hx.price(model, "put", **PUT), 30)


def last_pass(function, model, method, digits, **terms):
    *_, value, error, _ = hx.convergence.passes(function, model, "put", **terms, method=method, digits=digits).rows[-1]
    return real(value), real(error)


def assert_within_their_errors(first, second):
    assert abs(first[0] - second[0]) <= first[1] + second[1] < 1e-4 * first[0]


@settings(max_examples=6)
@given(earning_models(), st.integers(100, 122), EXPIRIES)
@example(SET1, 100, 1)
def test_the_error_estimates_of_collocation_and_randomisation_hold(model, spot, expiry):
    terms = {"strike": 100, "expiry": expiry}
    finest = last_pass(hx.american_price, model, "integral_equation", 12, spot=spot, **terms)
    for method, digits in (("integral_equation", 5), ("integral_equation", 8), ("carr", 6)):
        assert_within_their_errors(last_pass(hx.american_price, model, method, digits, spot=spot, **terms), finest)
    finest = last_pass(hx.exercise_boundary, model, "integral_equation", 9, **terms)
    assert_within_their_errors(last_pass(hx.exercise_boundary, model, "carr", 5, **terms), finest)


@pytest.mark.parametrize(
    ("model", "spot", "expiry"),
    [(SET2, 100, 1), (SET2, 90, 2), (RATIONAL_MODELS["erlang"].replace(sigma=0, rate="0.1"), 102, "0.5")],
)
def test_with_no_sigma_randomisation_meets_extrapolated_bermudan_prices(model, spot, expiry):
    terms = {"spot": spot, "strike": 100, "expiry": expiry}
    coarse, middle, fine = hx.american_price(model, "put", **terms, dates=[50, 100, 200])
    assert_digits(hx.american_price(model, "put", **terms, digits=5), (coarse - 6 * middle + 8 * fine) / 3, 5)


@pytest.mark.parametrize(
    ("model", "expiry", "level"),
    [
        (hx.Process.vg("0.155", "0.575", "-0.169", rate="0.028"), "0.25", -0.0666927),
        (hx.Process.cgmy("1.523", "4.318", "9.553", "-0.26", rate="0.024", dividend="0.072"), 1, -1.157672),
    ],
    ids=["vg", "cgmy"],
)
def test_a_boundary_that_moves_at_the_drifts_speed(model, expiry, level):
    """The levels are limits of finite differences, on broken lines of up to 1,800 nodes that move with the drift."""
    boundary = hx.exercise_boundary(model, "put", strike=1, expiry=expiry, digits=5)
    assert math.log(boundary) == pytest.approx(level, abs=2.5e-6)


@settings(max_examples=6)
@given(earning_models(("rising", "falling", "flat")))
def test_with_no_sigma_the_boundary_tends_to_the_perpetual_one(model):
    model = model.replace(rate=model.rate + 1, dividend=model.dividend + 1)  # so that 16 years are for ever
    perpetual = hx.perpetual_put(model, spot=100, strike=100).boundary
    assert_digits(hx.exercise_boundary(model, "put", strike=100, expiry=16, digits=5), perpetual, 5)


def test_set_2s_boundary_has_five_digits_and_the_price_leaves_the_payoff_there():
    boundary = float(hx.exercise_boundary(SET2, "put", strike=100, expiry="0.25", digits=5))
    spots = [round(boundary + step, 3) for step in (-0.01, 0.3)]
    below, above = hx.american_price(SET2, "put", spot=spots, strike=100, expiry="0.25", digits=5)
    assert_digits(below, 100 - real(spots[0]), 6)
    assert above > 100 - spots[1] + 1e-4


def test_a_price_just_above_a_processs_boundary_grows_as_smooth_fit_says():
    model, sigma = hx.Process.merton("0.2", "1e-12", "-0.1", "0.2", rate="0.05"), 0.2
    boundary = float(hx.exercise_boundary(hx.Model(sigma, rate="0.05"), "put", strike=100, expiry=1, digits=9))
    terms = {**PUT, "spot": boundary + 0.02}
    excess = hx.american_price(model, "put", **terms, digits=8) - (100 - terms["spot"])
    assert float(excess) == pytest.approx(0.05 * 100 * (0.02 / sigma / boundary) ** 2, rel=0.03)
    gamma = hx.american_price(model, "put", **terms, quantity="gamma", digits=3)
    assert float(gamma) == pytest.approx(2 * 0.05 * 100 / (sigma * boundary) ** 2, rel=2e-3)


def test_a_long_expiry_gives_the_perpetual_put():
    model = RATIONAL_MODELS["wavy"].replace(rate="0.1")
    perpetual = hx.perpetual_put(model, spot=95, strike=100)
    assert_digits(hx.american_price(model, "put", spot=95, strike=100, expiry=200), perpetual.price, 8)
    assert_digits(hx.exercise_boundary(model, "put", strike=100, expiry=200), perpetual.boundary, 6)


def test_a_short_expiry_gives_the_known_boundary():
    """Evans, Kuske and Keller's limit for a dividend above the rate."""
    boundary = hx.exercise_boundary(
        hx.Model("0.3", rate="0.02", dividend="0.05"), "put", strike=100, expiry="1e-6", digits=8
    )
    assert float(1 - boundary / 40) == pytest.approx(0.451723 * 0.3 * math.sqrt(2e-6), rel=1e-3)


def test_far_out_of_the_money_the_premium_keeps_its_share():
    """From a price of 1e-14 to one of 1e-260, the premium's share of it falls like a power of the distance."""
    model, terms = hx.Model("0.1", rate="0.1"), {"spot": [200, 300, 500, 900, 3000], "strike": 100, "expiry": 1}
    american, european = hx.american_price(model, "put", **terms), hx.price(model, "put", **terms)
    shares = np.array([float(a / e - 1) for a, e in zip(american, european, strict=True)])
    powers = np.diff(np.log(shares)) / np.diff(np.log(np.log(terms["spot"]) - math.log(100)))
    assert european[-1] < 1e-260 and powers == pytest.approx(-1, abs=0.5)
    merton = hx.Process.merton("0.1", "1e-200", 0, "0.01", rate="0.1")  # by the other method
    assert_digits(hx.american_price(merton, "put", **{**terms, "spot": 300}, digits=5), american[1], 5)


def differences(model, kind, quantity, digits):
    """Central differences of order 4 in the price."""
    name = {"delta": "spot", "gamma": "spot", "theta": "expiry", "vega": "sigma", "rho": "rate"}[quantity]
    step, prices = Fraction({"spot": "0.25", "expiry": "0.01", "sigma": "0.001", "rate": "0.0005"}[name]), []
    for n in range(-2, 3):
        if name in PUT:
            prices.append(hx.american_price(model, kind, **{**PUT, name: PUT[name] + n * step}, digits=digits))
        elif isinstance(model, hx.Model):
            moved = model.replace(**{name: getattr(model, name) + n * step})
            prices.append(hx.american_price(moved, kind, **PUT, digits=digits))
        else:
            parameters = {**model.parameters, "rate": model.rate, "dividend": model.dividend}
            moved = getattr(hx.Process, model.family)(**{**parameters, name: parameters[name] + n * step})
            prices.append(hx.american_price(moved, kind, **PUT, digits=digits))
    weights = [-1, 16, -30, 16, -1] if quantity == "gamma" else [1, -8, 0, 8, -1]
    total = sum(w * real(price) for w, price in zip(weights, prices, strict=True)) / 12
    return total / real(step) ** (2 if quantity == "gamma" else 1) * (-1 if quantity == "theta" else 1)


@pytest.mark.filterwarnings("ignore::hxprec.DriftWarning")
@pytest.mark.parametrize("quantity", GREEKS[1:])
@pytest.mark.parametrize(
    ("model", "kind"),
    [(KOU, "put"), (KOU.replace(dividend="0.08"), "call"), (KOU.replace(drift="-0.04"), "call")],
    ids=["put", "call", "drift"],
)
def test_greeks_are_differences_of_the_price(model, kind, quantity):
    assert_digits(hx.american_price(model, kind, **PUT, quantity=quantity), differences(model, kind, quantity, 11), 7)


@pytest.mark.parametrize(
    ("model", "kind", "quantity"),
    [(NIG, "put", "delta"), (NIG, "put", "rho"), (MERTON, "call", "vega"), (VG, "call", "vega")],
)
def test_a_processs_greeks_are_differences_of_its_price(model, kind, quantity):
    value = hx.american_price(model, kind, **PUT, quantity=quantity, digits=4)
    assert_digits(value, differences(model, kind, quantity, 6), 3)


@pytest.mark.parametrize("model", [KOU, SET2, NIG])
def test_the_exercise_region_gives_the_payoff_to_any_digits(model):
    terms = {"spot": "100/3", "strike": 100, "expiry": 1, "digits": 50}
    assert_digits(hx.american_price(model, "put", **terms), "200/3", 50)
    assert [hx.american_price(model, "put", **terms, quantity=name) for name in GREEKS[1:]] == [-1, 0, 0, 0, 0]


@pytest.mark.parametrize(("kind", "rate", "dividend"), [("call", "0.05", 0), ("put", 0, 0), ("put", "-0.02", "-0.01")])
def test_where_early_exercise_never_pays_the_price_is_european(kind, rate, dividend):
    model = KOU.replace(rate=rate, dividend=dividend)
    assert_digits(hx.american_price(model, kind, **PUT, digits=50), hx.price(model, kind, **PUT, digits=50), 50)
    assert hx.exercise_boundary(model, kind, strike=100, expiry=1) == (0 if kind == "put" else math.inf)


def test_a_certain_path_is_exercised_at_its_best_time():
    """100 exp(-0.02 t) - 60 exp(-0.1 t) peaks at t = log(3) / 0.08."""
    model = hx.Model(rate="0.02", dividend="0.1")
    assert_digits(hx.american_price(model, "put", spot=60, strike=100, expiry=20, digits=5), 80 / 3**0.25, 5)


@pytest.mark.parametrize("model", [KOU, SET2, NIG])
def test_too_many_digits_are_refused_with_a_number_that_works(model):
    with pytest.raises(hx.PrecisionError, match="can be reached") as refusal:
        hx.american_price(model, "put", **PUT, digits=30)
    assert refusal.value.reached >= (10 if model is KOU else 5)
    hx.american_price(model, "put", **PUT, digits=refusal.value.reached)


@pytest.mark.parametrize(
    ("model", "terms", "reason"),
    [
        (KOU.replace(rate="-0.01", dividend="-0.05"), {}, "two boundaries"),
        (hx.Piecewise([(1, KOU)]), {}, "Piecewise"),
        (KOU, {"dates": 0}, "dates"),
        (KOU, {"dates": 2.5}, "dates"),
        (KOU, {"quantity": "speed"}, "quantity"),
    ],
)
def test_a_refusal_gives_its_reason(model, terms, reason):
    with pytest.raises(hx.InputError, match=reason):
        hx.american_price(model, "put", **PUT, **terms)


def test_arguments_broadcast():
    table = hx.american_price(KOU, "put", spot=[[90], [110]], strike=100, expiry=1, dates=[None, 4])
    for spot, row in zip((90, 110), table, strict=True):
        assert row == [hx.american_price(KOU, "put", **{**PUT, "spot": spot}, dates=dates) for dates in (None, 4)]


def unusual(usual, *others):
    return st.sampled_from([usual, usual, *others])


@settings(max_examples=20)
@given(
    st.tuples(
        unusual("0.2", 0, "1e-200", "1e200"),
        *[st.lists(st.tuples(unusual(1, "1e-12"), unusual(9, "1.001", "1e8"), unusual(1, 20)), max_size=1)] * 2,
        *[unusual("0.05", 0, "1e-320", "1e-9", "-0.02", 3)] * 2,
    ),
    st.sampled_from(["call", "put"]),
    unusual(100, 0, "1e-30", "1e30", 90),
    unusual(1, 0, "1e-40", "1e-9", 20, "1e12"),
)
def test_extreme_inputs_give_a_value_or_a_reason(parameters, kind, spot, expiry):
    terms = {"spot": spot, "strike": 100, "expiry": expiry, "digits": 4}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hx.InputWarning)
        try:
            model = hx.Model(*parameters)
            american, european = hx.american_price(model, kind, **terms), hx.price(model, kind, **terms)
        except hx.HxprecError:
            return
    assert american >= 0.9998 * max(european, (float(spot) - 100) * (1 if kind == "call" else -1))


def test_batch_prices_an_american_row(run):
    Path("in.csv").write_text("kind,spot,strike,expiry,style\nput,95,100,1,American\n")
    assert run("batch in.csv --preset kou")[1].splitlines()[1] == "put,95,100,1,American,10.095671,"


def test_the_plot_draws_the_boundary_between_the_strike_and_the_perpetual_one():
    curve, strike, perpetual = hx.plots.exercise_boundary(KOU, Figure().add_subplot()).lines
    assert tuple(curve.get_xydata()[-1]) == pytest.approx((1, 78.435448), rel=1e-3)
    assert (np.diff([strike.get_ydata()[0], *curve.get_ydata(), perpetual.get_ydata()[0]]) < 0).all()
    with pytest.raises(hx.InputError, match="never exercised early"):
        hx.plots.exercise_boundary(KOU, kind="call")


def test_the_studys_bermudan_gap_halves_as_the_dates_double():
    rows = bermudan_data(doublings=6)
    for case in ("kou", "set 1"):
        gaps = column(rows, "gap", case=case)
        assert gaps[:-1] / gaps[1:] == pytest.approx(2, rel=0.03)
        assert column(rows, "extrapolated_error", case=case)[-1] < gaps[-1] / 1000


@pytest.mark.parametrize("dates", [None, 4])
def test_rho_jumps_where_a_put_that_cannot_leave_the_money_starts_to_be_exercised(dates):
    with pytest.raises(hx.KinkError, match="rho may jump"):
        hx.american_price(hx.Model(down=[(1, 9)]), "put", spot=50, strike=100, expiry=1, dates=dates, quantity="rho")


@pytest.mark.parametrize(
    ("model", "expiry"),
    [
        (hx.Model("0.052", [("5.8", "4.2")], rate="0.11"), "4.6"),
        (hx.Model("0.076", [("0.17", "5.6")], [("7.5", "2.8")], rate="0.028", dividend="0.019"), "1.1"),
    ],
    ids=["a front passes the boundary", "the boundary turns twice"],
)
def test_ten_digits_where_the_drift_dwarfs_sigma(model, expiry):
    value = hx.american_price(model, "put", spot=100, strike=120, expiry=expiry, digits=10)
    limit, error = last_pass(hx.american_price, model, "carr", 5, spot=100, strike=120, expiry=expiry)
    assert abs(real(value) - limit) < error < 120 * 1e-5


@pytest.mark.parametrize(("spot", "digits"), [(100, 7), (115, 1)], ids=["at the money", "worth 1e-4478"])
def test_with_a_tiny_sigma_randomisation_meets_collocation(spot, digits):
    model = hx.Model("0.002", [("0.572", "32.8"), ("0.748", "75.6")], [(1, 12)] if spot == 100 else [], rate="0.043")
    terms = {"spot": spot, "strike": 100, "expiry": "0.25"}
    expected = hx.american_price(model, "put", **terms)
    with contextlib.suppress(hx.PrecisionError) if spot > 100 else contextlib.nullcontext():
        assert_digits(hx.american_price(model, "put", **terms, method="carr", digits=digits), expected, digits)


def test_five_digits_where_the_boundary_travels_beside_the_kink():
    model, terms = hx.Model(0, [("0.52", "6.7"), ("0.22", 7)], dividend="0.0067"), {"spot": 100, "strike": "97.9"}
    coarse, fine = hx.american_price(model, "call", **terms, expiry=1, dates=[100, 200])
    assert_digits(hx.american_price(model, "call", **terms, expiry=1, digits=5), 2 * fine - coarse, 5)


def test_rho_with_no_sigma_is_the_limit_of_bermudan_ones():
    model, terms = KOU.replace(sigma=0), {"spot": 100, "strike": 100, "expiry": 1, "quantity": "rho"}
    coarse, fine = hx.american_price(model, "put", **terms, dates=[100, 200], digits=6)
    assert_digits(hx.american_price(model, "put", **terms, digits=4), 2 * fine - coarse, 4)
