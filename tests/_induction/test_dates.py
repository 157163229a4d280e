"""Barriers, touches, lookbacks and Bermudans on equally spaced dates."""

import json
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq
from support import KINDS, MODELS, ROOT, assert_digits, case_name, hundredths, models, mp, rational_models, real

import hxprec as hx
from hxprec._induction.galerkin import backward
from hxprec._numbers import work

CASES = json.loads((ROOT / "tests/data/dates.json").read_text())["cases"]
PRODUCTS = {"barrier": hx.barrier_price, "lookback": hx.lookback_price, "bermudan": hx.american_price}
KOU, SET1, SET2 = MODELS["kou"], MODELS["set1"], MODELS["set2"]
NIG, MERTON = hx.Process.nig(15, -5, "0.5", "0.05", "0.02"), hx.Process.merton("0.15", "0.4", "-0.2", "0.3", "0.05")
VG = hx.Process.vg("0.2", "0.1", "-0.14", "0.04")
CGMY = hx.Process.cgmy(1, 5, 5, "0.5", rate="0.1")
PUT = {"kind": "put", "spot": 100, "strike": 105, "expiry": 1}


@pytest.mark.parametrize("case", CASES, ids=case_name)
def test_reference_and_published_values(case):
    model = (hx.Model if case["family"] == "model" else getattr(hx.Process, case["family"]))(**case["model"])
    value = PRODUCTS[case["product"]](model, **case["contract"], digits=12)
    assert abs(real(value) - real(case["value"])) <= case["tolerance"]


def spitzer(terms):
    """The last coefficient of exp(sum of terms[k - 1] s^k / k)."""
    coefficients = [mp.one]
    for n in range(1, len(terms) + 1):
        coefficients.append(mp.fdot(terms[:n], coefficients[::-1]) / n)
    return coefficients[-1]


def by_spitzer(model, kind, dates, digits):
    """From European prices alone: the discounted extreme of S / spot for a call or a put, and for a digital the
    discounted chance of staying on its side of the spot (Sparre Andersen)."""
    times = [Fraction(k, dates) for k in range(1, dates + 1)]
    terms = [real(value) for value in hx.price(model, kind, spot=1, strike=1, expiry=times, digits=digits + 3)]
    if kind in ("call", "put"):
        sign = 1 if kind == "call" else -1
        terms = [mp.exp(-real(model.rate * time)) + sign * term for time, term in zip(times, terms, strict=True)]
    return spitzer(terms)


def assert_spitzer(model, kind, dates, digits):
    terms = {"spot": 1, "expiry": 1, "dates": dates, "digits": digits}
    expected, bond = by_spitzer(model, kind, dates, digits), mp.exp(-real(model.rate))
    if kind in ("call", "put"):
        value, expected = hx.lookback_price(model, kind, strike=1, **terms), abs(expected - bond)
    else:
        value = hx.touch_price(model, pays="no_touch", **{"lower" if kind == "digital_call" else "upper": 1}, **terms)
    assert_digits(value, expected, digits)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("model", "dates", "digits"),
    [(KOU, 7, 40), (SET1, 12, 12), (SET2, 60, 10), (NIG, 4, 14), (MERTON, 6, 20), (VG, 4, 7), (CGMY, 100, 8)],
)
def test_spitzers_identities(model, dates, digits, kind):
    assert_spitzer(model, kind, dates, digits)


@settings(max_examples=16)
@given(models() | rational_models(), st.sampled_from(KINDS), st.integers(2, 20))
def test_spitzers_identities_on_random_models(model, kind, dates):
    if model.sigma or (model.up and model.down and (model.drift or kind != "digital_put")):
        assert_spitzer(model, kind, dates, 9)


def test_a_path_that_stays_on_a_barrier_has_hit_it():
    model = hx.Model(0, [(1, 10)], [(2, 8)], "0.03", hx.Model(0, [(1, 10)], [(2, 8)], "0.03").drift)
    times = [Fraction(k, 5) for k in range(1, 6)]
    at_or_below = hx.price(model, "digital_put", spot=1, strike=1, expiry=times, digits=15)
    below = [real(value) - mp.exp(-real("3.03") * real(time)) for value, time in zip(at_or_below, times, strict=True)]
    for dates, expiry in ((5, 1), (1, times[0])):
        value = hx.touch_price(model, spot=1, upper=1, expiry=expiry, pays="no_touch", dates=dates, digits=11)
        assert_digits(value, spitzer(below[:dates]), 11)


def first_date(model, value, breaks):
    """The discounted mean of value(spots) half a year on: the atom, and Gauss's rule on ``pdf`` between breaks."""
    place, mass = float(model.drift) / 2, float(hx.atom(model, time="0.5").mass)
    edges = np.unique([*breaks, *(x for x in (place, place - 0.4, place + 0.4) if breaks[0] < x < breaks[-1])])
    nodes, weights = np.polynomial.legendre.leggauss(20)
    x, weights = edges[:-1, None] + np.outer(np.diff(edges), nodes + 1) / 2, np.outer(np.diff(edges), weights) / 2
    densities = np.array(hx.pdf(model, x.ravel(), time="0.5", digits=12), float)
    total = (weights.ravel() * densities) @ value(100 * np.exp(x.ravel()))
    if breaks[0] < place < breaks[-1]:
        total += mass * value(100 * np.exp([place]))[0]
    return total * np.exp(-float(model.rate) / 2)


SMOOTH = st.builds(
    hx.Model,
    hundredths(0.15, 0.4),
    *[st.lists(st.tuples(hundredths(0.1, 2), st.integers(9, 14)), min_size=1, max_size=1)] * 2,
    hundredths(0.02, 0.08),
)


@settings(max_examples=3)
@given(SMOOTH | SMOOTH.map(lambda model: model.replace(sigma=0)))
@example(hx.Model(0, [(1, 10)], [(2, 9)], "0.05"))
def test_two_dates_are_a_quadrature_over_the_density(model):
    def european(kind, spots, strike):
        return hx.fast.price(model, kind, spot=spots, strike=strike, expiry=0.5)

    def corridor(spots):  # the call at 95, cut off at 130
        return european("call", spots, 95) - european("call", spots, 130) - 35 * european("digital_call", spots, 130)

    terms, drift = {"spot": 100, "expiry": 1, "dates": 2, "digits": 11}, float(model.drift) / 2
    ends = np.log([0.8, 1.3])
    breaks = np.unique(np.clip([*ends, *(np.log([0.95, 1.3]) - drift)], *ends))
    value = hx.barrier_price(model, "call", strike=95, lower=80, upper=130, **terms)
    assert_digits(value, first_date(model, corridor, breaks), 10)

    boundary = brentq(lambda spot: european("put", spot, 105) - 105 + spot, 1, 105, xtol=1e-13)
    breaks = np.unique([-4, -2, -1, 1, 2.5, np.log(boundary / 100), np.log(1.05) - drift])
    expected = first_date(model, lambda spots: np.maximum(european("put", spots, 105), 105 - spots), breaks)
    assert_digits(hx.american_price(model, "put", strike=105, **terms), expected, 9)


@pytest.mark.parametrize("model", [SET1, SET2, VG])
def test_one_date_gives_the_european_price(model):
    terms = {"spot": 100, "expiry": "0.5"}
    put, call = (hx.price(model, kind, strike=105, **terms, digits=33) for kind in ("put", "call"))
    assert_digits(hx.barrier_price(model, "put", strike=105, upper=110, dates=1, **terms), put, 30)
    assert_digits(hx.barrier_price(model, "call", strike=105, upper=101, knock="in", dates=1, **terms), call, 30)
    assert_digits(hx.lookback_price(model, "call", strike=105, dates=1, **terms), call, 30)
    assert_digits(hx.american_price(model, "put", strike=105, dates=1, digits=30, **terms), put, 30)
    digital = hx.price(model, "digital_put", strike=90, **terms, digits=33)
    assert_digits(hx.touch_price(model, lower=90, dates=1, **terms), digital, 30)


@st.composite
def barriers(draw):
    lower, upper = draw(st.sampled_from([(85, None), (None, 120), (70, 125), (101, None)]))
    return {
        "kind": draw(st.sampled_from(KINDS)),
        "spot": 100,
        "strike": draw(st.integers(80, 125)),
        "expiry": draw(hundredths(0.05, 3)),
        "lower": lower,
        "upper": upper,
        "knock": draw(st.sampled_from(["in", "out"])),
        "rebate": draw(st.sampled_from([0, 2])),
        "dates": draw(st.integers(2, 6)),
    }


@settings(max_examples=6)
@given(models(["sigma"]) | rational_models(["sigma"]), barriers())
@example(SET1, {**PUT, "lower": 85, "dates": 4})
@example(hx.Model("0.5"), {"kind": "call", "spot": 100, "strike": 103, "upper": "103.01", "expiry": 1, "dates": 2})
def test_a_barrier_equals_itself_at_more_digits(model, contract):
    expected = hx.barrier_price(model, **contract, digits=45)
    for digits in (4, 12, 30):
        assert_digits(hx.barrier_price(model, **contract, digits=digits), expected, digits)


def test_a_long_step_cannot_leap_the_dead_side_of_the_window():
    model = hx.Model("0.13", [("2.185", 30)], [("2.925", 30), ("1.463", 60)], "0.12")
    contract = {"kind": "call", "spot": 100, "strike": "97.44", "upper": "100.04", "expiry": 10, "dates": 2}
    assert_digits(hx.barrier_price(model, **contract, digits=6), hx.barrier_price(model, **contract, digits=40), 6)


def dual(model):
    """The law of -X under the share's measure."""
    up = [(a * rho / (rho + 1), rho + 1) for a, rho in model.down]
    return hx.Model(
        model.sigma, up, [(a * rho / (rho - 1), rho - 1) for a, rho in model.up], model.dividend, model.rate
    )


@settings(max_examples=12)
@given(models(), st.integers(90, 115), st.integers(2, 20))
@example(SET2, 105, 20)
@example(hx.Model("0.1", [(1, 20)], [(1, 15)], "-0.01", "-0.05"), 115, 8)  # two boundaries
def test_a_bermudan_put_is_the_dual_models_call(model, strike, dates):
    if model.sigma or model.down:
        terms = {"expiry": 1, "dates": dates, "digits": 10}
        put = hx.american_price(model, "put", spot=100, strike=strike, **terms)
        assert_digits(hx.american_price(dual(model), "call", spot=strike, strike=100, **terms), put, 9.7)
        assert put >= hx.price(model, "put", spot=100, strike=strike, expiry=1, digits=12) * (1 - 1e-10)


@pytest.mark.parametrize("model", [KOU, SET2])
def test_the_ways_to_pay_add_up(model):
    terms = {"spot": 100, "expiry": 1, "lower": 85, "upper": 120, "dates": 9, "digits": 11}
    sides = [hx.touch_price(model, pays="expiry", at=at, **terms) for at in ("lower", "upper")]
    never = hx.touch_price(model, pays="no_touch", **terms)
    assert_digits(sum(sides) + never, mp.exp(-real(model.rate)), 10.5)
    # The hit is at the first date that is not survived, and pays then what that date's no-touch loses.
    alive = [
        1,
        *(
            hx.touch_price(model, pays="no_touch", **terms | {"expiry": Fraction(n, 9), "dates": n})
            for n in range(1, 10)
        ),
    ]
    hit = sum(alive[:-1]) * mp.exp(-real(model.rate) / 9) - sum(alive[1:])
    assert_digits(hx.touch_price(model, **terms), hit, 9)
    out, knocked_in = (hx.barrier_price(model, "put", strike=105, knock=k, rebate=3, **terms) for k in ("out", "in"))
    assert_digits(out + knocked_in, hx.price(model, **PUT) + 3 * (hit + never), 9)


@pytest.mark.parametrize("product", PRODUCTS)
@pytest.mark.parametrize(("method", "digits"), [("galerkin", 6), ("filtered_fourier", 8)])
def test_cells_that_move_agree_with_fixed_ones_and_with_filtered_modes(product, method, digits):
    contract = {**PUT, "dates": 6} | ({"lower": 85, "upper": 120} if product == "barrier" else {})
    value = PRODUCTS[product](SET2, **contract, method="characteristic_galerkin", digits=10)
    assert_digits(PRODUCTS[product](SET2, **contract, method=method, digits=digits), value, digits)


@pytest.mark.parametrize(
    ("model", "product", "quantity"),
    [
        (NIG, "barrier", "gamma"),
        (NIG, "lookback", "theta"),
        (NIG, "bermudan", "delta"),
        (KOU, "barrier", "vega"),
        (KOU, "lookback", "rho"),
        (hx.Process.vg("0.2", "0.02", "-0.1", rate="0.05"), "barrier", "vega"),
    ],
)
def test_the_galerkin_method_gives_the_greeks_of_fourier_series(model, product, quantity):
    contract = {**PUT, "dates": 8, "quantity": quantity} | ({"lower": 85} if product == "barrier" else {})
    value = PRODUCTS[product](model, **contract, digits=9)
    study = hx.convergence.passes(PRODUCTS[product], model, **contract, method="galerkin", digits=6)
    assert_digits(study["value"][-1], value, 6)


@pytest.mark.parametrize("product", ["barrier", "bermudan"])
def test_merging_cells_changes_nothing(product, monkeypatch):
    contract = {**PUT, "dates": 100, "digits": 10} | ({"lower": 97, "upper": 108} if product == "barrier" else {})
    value = PRODUCTS[product](SET2, **contract)
    monkeypatch.setattr(backward, "TIDY", 1000)
    assert_digits(PRODUCTS[product](SET2, **contract), value, 9.7)


def test_ten_thousand_dates_meet_the_shifted_continuous_barrier():
    """Broadie, Glasserman and Kou's (1997) correction, whose error is o(sqrt(step))."""
    model, contract = hx.Model("0.3", rate="0.1"), {"kind": "call", "spot": 100, "strike": 100, "expiry": 1}
    shift = mp.exp(mp.zeta(0.5) / mp.sqrt(2 * mp.pi) * 0.3 / 100)
    value = hx.barrier_price(model, **contract, lower=90, dates=10_000, digits=7)
    assert_digits(value, hx.barrier_price(model, **contract, lower=float(90 * shift), digits=10), 6)


def test_a_tiny_price_keeps_its_digits():
    # With the barrier beyond the strike, almost no path that ends in the money has been near it.
    contract = {"kind": "call", "spot": 100, "strike": 1000, "expiry": "0.25"}
    for model in (hx.Model("0.2"), hx.Model(0, [(1, 40)], [(1, 40)])):
        expected = hx.price(model, **contract)
        assert expected < 1e-30
        assert_digits(hx.barrier_price(model, **contract, lower=40, dates=5, digits=10), expected, 10)


@pytest.mark.parametrize("model", [KOU, SET2])
@pytest.mark.parametrize(("quantity", "degree"), [("price", 1), ("delta", 0), ("gamma", -1)])
@pytest.mark.parametrize("power", [-400, -12, 400])
def test_the_currency_does_not_matter(model, quantity, degree, power):
    unit, terms = Fraction(10) ** power, {"expiry": 1, "dates": 3, "quantity": quantity, "digits": 8}
    scaled = hx.american_price(model, "put", spot=100 * unit, strike=105 * unit, **terms)
    assert_digits(real(scaled) / real(unit**degree), hx.american_price(model, "put", spot=100, strike=105, **terms), 8)


def test_what_cannot_happen_is_worth_exactly_zero():
    rising = hx.Model(0, [(1, 50)], [], "0.05")
    assert hx.touch_price(rising, spot=100, lower=100, expiry=1, dates=4) == 0
    assert hx.american_price(rising, "put", spot=100, strike=100, expiry=1, dates=4) == 0
    assert hx.barrier_price(KOU, **PUT, upper=120, knock="in", dates=1) == 0
    assert hx.barrier_price(KOU, "call", spot=100, strike=120, upper=110, expiry=1, dates=4) == 0
    assert_digits(
        hx.touch_price(rising, spot=100, upper=101, expiry=1, dates=4, pays="expiry"), mp.exp(-real("0.05")), 30
    )


def test_a_path_without_chance():
    model = hx.Model(0, rate="0.05", dividend="0.25")
    best = max(mp.exp(-real("0.05") * t) * 100 - mp.exp(-real("0.25") * t) * 90 for t in range(2, 22, 2))
    assert_digits(hx.american_price(model, "put", spot=90, strike=100, expiry=20, dates=10, digits=11), best, 11)
    assert_digits(hx.touch_price(model, spot=100, lower=91, expiry=1, dates=4, digits=11), mp.exp(-real("0.025")), 11)


@pytest.mark.parametrize(("model", "dates"), [(KOU, 10_000), (SET2, 12), (VG, 12), (CGMY, 252)])
def test_too_many_digits_are_refused_with_the_best_value_that_was_had(model, dates):
    with pytest.raises(hx.PrecisionError, match="can be reached") as refusal:
        hx.barrier_price(model, **PUT, lower=85, dates=dates, digits=60)
    assert refusal.value.best.digits == refusal.value.reached >= 6
    assert_digits(refusal.value.best, hx.barrier_price(model, **PUT, lower=85, dates=dates, digits=4), 4)


def test_a_job_that_no_method_can_begin_is_refused_without_a_pass():
    terms = {**PUT, "lower": 85, "dates": 10**6}
    with pytest.raises(hx.PrecisionError, match="would take too long") as refusal:
        hx.barrier_price(KOU, **terms)
    assert (refusal.value.reached, refusal.value.best) == (0, None)
    assert not hx.convergence.passes(hx.barrier_price, KOU, **terms).rows


@pytest.mark.parametrize("model", [KOU, SET2])
def test_the_digits_that_a_refusal_names_can_be_had(model, monkeypatch):
    monkeypatch.setattr(work, "affordable", lambda: 0.6)
    with pytest.raises(hx.PrecisionError) as refusal:
        hx.barrier_price(model, **PUT, lower=85, dates=300, digits=30)
    assert hx.barrier_price(model, **PUT, lower=85, dates=300, digits=refusal.value.reached) > 1


@pytest.mark.parametrize("dates", [0, -3, 2.5, "daily", True, float("nan"), 10**9])
def test_dates_must_be_a_positive_whole_number(dates):
    for function, more in ((hx.barrier_price, {"lower": 85}), (hx.lookback_price, {}), (hx.american_price, {})):
        with pytest.raises(hx.InputError, match="dates"):
            function(KOU, **PUT, **more, dates=dates)


def test_dates_broadcast_and_reach_the_command(run):
    monthly, always = hx.barrier_price(KOU, **PUT, lower=85, dates=[12, None], digits=11)
    assert_digits(monthly, "1.6891265242", 10)
    assert always == hx.barrier_price(KOU, **PUT, lower=85, digits=11)
    flags = "--preset kou --kind put --spot 100 --strike 105 --lower 85 --expiry 1 --dates 12 --digits 11"
    assert "1.6891265242" in run(f"barrier {flags}")[1]


def _wide(low, high):
    return st.integers(low, high).map(lambda power: Fraction(10) ** power)


_PHASES = st.lists(st.tuples(_wide(-6, 3), _wide(-2, 5).map(lambda decay: 1 + decay)), max_size=1)
_LEVELS = st.just(1) | _wide(-30, 30) | _wide(-20, -1).map(lambda gap: 1 + gap)
EXTREME = (
    st.builds(
        hx.Model,
        st.just(0) | _wide(-8, 1),
        _PHASES,
        _PHASES,
        st.sampled_from([0, -1, "0.05", 30]),
        st.sampled_from([0, "0.05"]),
    )
    | st.sampled_from([NIG, VG, MERTON]),
    st.sampled_from(["barrier", "touch", "lookback", "bermudan"]),
    st.sampled_from(["call", "put"]),
    st.tuples(_LEVELS, _LEVELS, st.just(0) | _wide(-12, 3), st.integers(1, 5)),
    st.sampled_from(["price", "price", "delta", "gamma", "theta", "vega", "rho"]),
)


@settings(max_examples=60)
@given(*EXTREME)
def test_extreme_inputs_give_a_value_or_an_error(model, product, kind, numbers, quantity):
    strike, level, expiry, dates = numbers
    terms = {"spot": 1, "expiry": expiry, "dates": dates, "quantity": quantity, "digits": 8}
    if product in ("barrier", "touch"):
        terms["lower" if level <= 1 else "upper"] = level
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(work, "SECONDS", 0.2)
        try:
            value = (
                hx.touch_price(model, **terms)
                if product == "touch"
                else PRODUCTS[product](model, kind, strike=strike, **terms)
            )
        except hx.HxprecError:
            return
    assert mp.isfinite(value)
    assert quantity != "price" or value >= 0


def test_merton_jumps_of_one_size_never_reach_the_other_side():
    """The drift is 0.03 - (exp(0.1) - 1), so in a year the price cannot fall below 92."""
    process = hx.Process.merton(0, 1, "0.1", 0, rate="0.03")
    assert hx.touch_price(process, spot=100, lower=80, expiry=1, dates=4) == 0
    assert hx.american_price(process, "put", spot=100, strike=85, expiry=1, dates=4) == 0


def test_the_digits_that_a_minute_knock_in_names_can_be_had():
    model = hx.Model(0, [("1.6", 21, 3)], [("0.056", 110)], rate="-0.0048")
    terms = {"spot": 100, "strike": "88.6", "expiry": "0.31", "dates": 252, "lower": "80.3", "knock": "in"}
    with pytest.raises(hx.PrecisionError) as caught:
        hx.barrier_price(model, "call", **terms, digits=30)
    assert 0 < hx.barrier_price(model, "call", **terms, digits=caught.value.reached) < 1e-8


@pytest.mark.parametrize("digits", [1, 2, 3, 4, 5])
def test_few_digits_still_keep_paths_from_leaping_the_barrier_and_back(digits):
    up, down = [("0.0152", "2.08", 2), ("0.889", "25.3")], [("0.0181", 121, 2)]
    model = hx.Model("0.0705", up=up, down=down, rate="0.1", dividend="0.02")
    terms = {"spot": 100, "strike": 90, "expiry": 1, "dates": 12, "lower": 80}
    on_cells = hx.barrier_price(model, "put", **terms, method="galerkin", digits=8)
    assert_digits(hx.barrier_price(model, "put", **terms, method="hilbert", digits=digits), on_cells, digits)
