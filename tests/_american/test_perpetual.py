"""The perpetual call, the perpetual strangle and the Russian option."""

import csv
import io
import json
import math
import warnings
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support import ROOT, assert_digits, hundredths, models, mp, rational_models, real

import hxprec as hx

DATA = json.loads((ROOT / "tests/data/exercise.json").read_text())
KOU = hx.Model(**DATA["models"]["kou_dividend"])


@st.composite
def paying_models(draw):
    """A model in any regime whose rate and dividend are positive."""
    model = draw(models() | rational_models())
    lift = draw(hundredths(0.01, 0.08)) - min(model.rate, model.dividend)
    return model.replace(rate=model.rate + lift, dividend=model.dividend + lift)


def brownian_roots(sigma, rate, dividend, q):
    variance = real(sigma) ** 2
    centre = mp.mpf(1) / 2 - (real(rate) - real(dividend)) / variance
    return (centre + sign * mp.sqrt(centre**2 + 2 * real(q) / variance) for sign in (1, -1))


@pytest.mark.parametrize("case", [c for c in DATA["cases"] if c["what"] != "american_put"], ids=lambda c: c["what"])
def test_reference_values(case):
    terms = {name: case[name] for name in ("spot", "put_strike", "call_strike", "extremum", "discount") if name in case}
    result = getattr(hx, case["what"])(KOU, **terms)
    assert_digits(result.price, case["value"], case["digits"])
    for name in {"lower", "upper", "boundary"} & case.keys():
        assert_digits(getattr(result, name), case[name], case["digits"])


@given(hundredths(0.01, 0.9), hundredths(-0.05, 0.1), hundredths(0.01, 0.1), st.integers(1, 300))
def test_the_call_reduces_to_mckeans(sigma, rate, dividend, spot):
    call = hx.perpetual_call(hx.Model(sigma, rate=rate, dividend=dividend), spot=spot, strike=100, digits=50)
    power, _ = brownian_roots(sigma, rate, dividend, rate)
    boundary = 100 * power / (power - 1)
    assert_digits(call.boundary, boundary, 50)
    assert_digits(call.price, (boundary - 100) * (spot / boundary) ** power if spot < boundary else spot - 100, 50)


@given(hundredths(0.02, 0.9), hundredths(0, 0.1), hundredths(-0.005, 0.1), hundredths(0.01, 0.3), st.integers(40, 100))
def test_the_russian_option_reduces_to_shepp_and_shiryaevs(sigma, rate, dividend, discount, spot):
    model = hx.Model(sigma, rate=rate, dividend=dividend)
    option = hx.russian(model, spot=spot, extremum=100, discount=discount, digits=50)
    up, down = brownian_roots(sigma, rate, dividend, rate + discount)
    boundary = 100 / ((1 - 1 / down) / (1 - 1 / up)) ** (1 / (up - down))
    ratio = max(spot / boundary, 1)
    assert_digits(option.boundary, boundary, 50)
    assert_digits(option.price, 100 * (up * ratio**down - down * ratio**up) / (up - down), 50)


def generator(model, value, x, breaks):
    """The model's generator on a function of the log price, by differences and by quadrature between its kinks."""
    step = 1e-4
    low, here, high = value(x + step * np.arange(-1, 2))
    total = float(model.sigma**2 / 2) * (low - 2 * here + high) / step**2 + float(model.drift) * (high - low) / 2 / step
    nodes, weights = np.polynomial.legendre.leggauss(24)
    for sign, phases in ((1, model.up), (-1, model.down)):
        kinks = [sign * (b - x) for b in breaks if sign * (b - x) > 0]
        ends = np.array(sorted([0, *kinks, *(0.1 * 2.0 ** np.arange(9))]))
        half = np.diff(ends)[:, None] / 2
        y, w = (ends[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()
        change = value(x + sign * y) - here if phases else 0
        for a, decay, *order in phases:
            a, decay, m = complex(a), complex(decay), order[0] if order else 1
            total += (a * decay**m * y ** (m - 1) * np.exp(-decay * y) / math.factorial(m - 1) * change @ w).real
    return total


def assert_is_optimal(model, q, value, payoff, ends, free):
    """The value is harmonic between the ends, and leaves the payoff at a free end, smoothly if it can creep there."""
    for share in (0.3, 0.9):
        x = ends[0] + share * (ends[1] - ends[0])
        here = value(np.array([x]))[0]
        assert abs(generator(model, value, x, ends) - float(q) * here) < 2e-5 * here
        assert here >= payoff(x)
    for end, inward in free:
        x = end + inward * 1e-7
        creeps = model.sigma or model.drift * inward < 0
        assert abs(value(np.array([x]))[0] / payoff(x) - 1) < (1e-10 if creeps else 1e-5)


def prices(results):
    return np.array([float(result.price) for result in results])


@settings(max_examples=6)
@given(paying_models(), st.integers(0, 30))
def test_the_strangle_solves_its_stopping_problem(model, gap):
    def strangle(spot):
        return hx.perpetual_strangle(model, spot=spot, put_strike=100 - gap, call_strike=100, digits=17)

    assume(model.sigma or model.up or model.down)
    found = strangle(100)
    ends = math.log(found.lower), math.log(found.upper)
    assert found.lower <= hx.perpetual_put(model, spot=100, strike=100 - gap).boundary * (1 + 1e-15)
    assert found.upper >= hx.perpetual_call(model, spot=100, strike=100).boundary * (1 - 1e-15)

    def payoff(x):
        return max(100 - gap - math.exp(x), math.exp(x) - 100)

    free = [(ends[0], 1), (ends[1], -1)]
    assert_is_optimal(model, model.rate, lambda x: prices(strangle(np.exp(x))), payoff, ends, free)


@settings(max_examples=6)
@given(paying_models(), hundredths(0, 0.05))
def test_the_russian_option_solves_its_stopping_problem(model, discount):
    def value(x):
        return prices(hx.russian(model, spot=np.exp(x), extremum=np.exp(x.clip(0)), discount=discount, digits=17))

    lower = math.log(hx.russian(model, spot=1, discount=discount).boundary)
    assume(lower < -0.01)
    assert_is_optimal(model, model.rate + discount, value, lambda x: 1, (lower, 0), [(lower, 1)])
    if model.sigma or model.drift > 0:  # the value does not feel a small rise of the maximum
        below, top = value(np.array([-1e-7, 0]))
        assert (top - below) / 1e-7 == pytest.approx(top, rel=1e-4)


@settings(max_examples=8)
@given(paying_models())
def test_a_strangle_with_a_distant_put_is_the_call(model):
    call = hx.perpetual_call(model, spot=90, strike=100)
    strangle = hx.perpetual_strangle(model, spot=90, put_strike="1e-60", call_strike=100)
    assert_digits(strangle.upper, call.boundary, 30)
    assert abs(real(strangle.price) - real(call.price)) < 1e-28


@settings(max_examples=8)
@given(paying_models())
def test_thirty_digits_are_those_of_sixty(model):
    for function, terms in (
        (hx.perpetual_call, {"strike": 100}),
        (hx.perpetual_strangle, {"put_strike": 100, "call_strike": 100}),
        (hx.russian, {"extremum": 100}),
    ):
        rough, fine = (function(model, spot=97, digits=digits, **terms) for digits in (30, 60))
        for name, value in vars(rough).items():
            assert_digits(value, getattr(fine, name), 30)


STRANGLE = {"put_strike": 90, "call_strike": 110}


@pytest.mark.parametrize(
    ("function", "terms", "rate", "dividend", "reason"),
    [
        (hx.perpetual_call, {"strike": 100}, "0.05", 0, "is the spot, and is never attained"),
        (hx.perpetual_call, {"strike": 100}, "0.05", "-0.01", "infinite"),
        (hx.perpetual_call, {"strike": 100}, "-0.3", "-0.01", "two boundaries"),
        (hx.perpetual_strangle, STRANGLE, "0.05", 0, "the call, so the value is finite but never attained"),
        (hx.perpetual_strangle, STRANGLE, 0, "0.05", "the put, so the value is finite but never attained"),
        (hx.perpetual_strangle, STRANGLE, "-0.01", "0.05", "infinite"),
        (hx.perpetual_strangle, {"put_strike": 2, "call_strike": 1}, "0.05", "0.05", "at most call_strike"),
        (hx.russian, {}, "0.05", 0, "infinite"),
        (hx.russian, {"discount": "0.01"}, "-0.01", "0.05", "never attained"),
        (hx.russian, {"extremum": 99}, "0.05", "0.05", "at least the spot"),
    ],
)
def test_a_refusal_gives_the_true_reason(function, terms, rate, dividend, reason):
    with pytest.raises(hx.InputError, match=reason):
        function(KOU.replace(rate=rate, dividend=dividend), spot=100, **terms)


def test_a_process_is_sent_to_its_approximation():
    with pytest.raises(hx.InputError, match=r"\.approximate"):
        hx.russian(hx.Process.nig(15, -5, "0.5", rate="0.05", dividend="0.02"), spot=100)


EXTREMES = st.sampled_from([0, *(Fraction(10) ** power for power in (-40, -8, -2, 0, 2, 9))])
SIGNED = st.builds(lambda size, sign: size * sign, EXTREMES, st.sampled_from([1, 1, 1, -1]))
SIDES = st.lists(st.tuples(EXTREMES, EXTREMES.map(lambda x: 1 + x)), max_size=2)


@settings(max_examples=50)
@given(EXTREMES, SIDES, SIDES, SIGNED, SIGNED, st.none() | SIGNED, st.lists(EXTREMES, min_size=3, max_size=3))
def test_extreme_inputs_give_a_value_or_a_reason(sigma, up, down, rate, dividend, drift, amounts):
    spot, (low, high) = amounts[0], sorted(amounts[1:])
    for function, terms, payoff in (
        (hx.perpetual_call, {"strike": high}, spot - high),
        (hx.perpetual_strangle, {"put_strike": low, "call_strike": high}, max(low - spot, spot - high)),
        (hx.russian, {"extremum": spot + low}, spot + low),
    ):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            try:
                price = function(hx.Model(sigma, up, down, rate, dividend, drift), spot=spot, digits=10, **terms).price
            except hx.HxprecError:
                continue
        assert real(max(payoff, 0)) * (1 - mp.mpf("1e-10")) <= real(price) < mp.inf


def test_batch_tells_the_perpetual_products_apart(run):
    Path("in.csv").write_text(
        "style,kind,spot,strike,put strike,call strike,extremum,discount (%),expiry\n"
        "Perpetual,put,100,110,,,,,\n"
        "Perpetual American,call,100,110,,,,,\n"
        "Perpetual strangle,,100,,90,110,,,\n"
        ",,100,,90,110,,,\n"
        "Russian,,100,,,,110,5,\n"
    )
    status, out, err = run("batch in.csv --preset kou --dividend 3% --digits 15")
    put, call = (function(KOU, spot=100, strike=110).price for function in (hx.perpetual_put, hx.perpetual_call))
    expected = [put, call, 56.7477241563571, 56.7477241563571, 118.136536452589]
    assert (status, err) == (0, "")
    assert [float(row["price"]) for row in csv.DictReader(io.StringIO(out))] == pytest.approx(expected, rel=1e-13)
