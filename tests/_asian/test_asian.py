"""Asian options, against published values, closed forms, quadrature, simulation and one another."""

import contextlib
import json
import warnings
from dataclasses import replace
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st
from support import (
    GREEKS,
    MODELS,
    RATIONAL_MODELS,
    ROOT,
    assert_digits,
    hundredths,
    models,
    needs_long_double,
    rational_models,
    real,
)

import hxprec as hx
from hxprec._asian.basket import Basket
from hxprec._asian.continuous import inversion as continuous
from hxprec._asian.continuous.contour import FloatIntegrand
from hxprec._asian.contract import Asian
from hxprec._laplace.spectrum import Lines
from hxprec._model.setup import Setup
from hxprec._numbers.convert import to_mpmath
from hxprec._numbers.precision import Cancellation
from hxprec._numbers.special import precision

DATA = json.loads((ROOT / "tests/data/asian.json").read_text())
KOU = MODELS["kou"]
PURE_JUMP = KOU.replace(sigma=0)
NIG = hx.Process.nig(15, -5, "0.5", rate="0.05", dividend="0.01")
VG = hx.Process.vg("0.12", "0.2", "-0.14", rate="0.1")
SEASONED = {"elapsed": Fraction(1, 3), "so_far": 93}
any_models = st.one_of(models(), rational_models())

mp = mpmath.mp.clone()
mp.dps = 80


def number(value):
    return mp.mpf(real(value))


def asian(model, kind="call", **terms):
    return number(hx.asian_price(model, kind, **{"spot": 100, "strike": 100, "expiry": 1, **terms}))


def limit(values, counts, power=1):
    """The polynomial in 1 / count^power through the values, at 0."""
    return sum(
        value * mp.fprod(mp.mpf(n**power) / (n**power - m**power) for m in counts if m != n)
        for value, n in zip(values, counts, strict=True)
    )


@pytest.mark.parametrize("case", DATA["published"], ids=lambda case: case["name"])
def test_published_values(case):
    make = {"bs": hx.Model, "kou": hx.Model.kou}.get(case["family"]) or getattr(hx.Process, case["family"])
    model = make(*case["parameters"], rate=case["rate"], dividend=case["dividend"])
    digits = int(mp.ceil(mp.log10(mp.mpf(case["value"]) / case["tolerance"])))
    assert abs(asian(model, **case["contract"], digits=digits) - mp.mpf(case["value"])) <= case["tolerance"]


@pytest.mark.parametrize("case", DATA["reference"], ids=lambda case: f"{case['model']}-{case['strike']}")
def test_reference_values(case):
    value = asian(MODELS[case["model"]], strike=case["strike"], expiry=case["expiry"], digits=case["digits"])
    assert abs(value - mp.mpf(case["value"])) < mp.mpf(10) ** (len(str(int(value))) - case["digits"]) / 2


def test_linetskys_call():
    value = asian(hx.Model("0.5", rate="0.05"), spot=2, strike=2, digits=20)
    assert mp.nstr(value, 20) == "0.24641569049338704187"


@pytest.mark.parametrize(("method", "digits"), [("auto", None), ("mellin", 8), ("mellin", 12), ("auto", 20)])
def test_the_plainest_call(method, digits):
    assert_digits(
        asian(hx.Model("0.3", rate="0.02"), method=method, digits=digits),
        "7.3076262642123571499",
        min(digits or 12, 19.9),
    )


@pytest.mark.parametrize("sigma", ["0.2", "0.3", "0.4", "0.5"])
@pytest.mark.parametrize(("expiry", "strike"), [("0.5", 100), (1, 90), (2, 110)])
def test_round_black_scholes_inputs_by_two_methods(sigma, expiry, strike):
    model, terms = hx.Model(sigma, rate="0.05"), {"strike": strike, "expiry": expiry}
    assert_digits(asian(model, **terms, method="richardson", digits=7), asian(model, **terms, method="mellin"), 7)


@pytest.mark.parametrize(("sigma", "expiry", "strike"), [("0.3", 1, 110), ("0.4", 1, 100), ("0.5", "0.5", 110)])
@needs_long_double
def test_a_blurred_kink_that_is_still_to_come(sigma, expiry, strike):
    """With sigma^2 T near 0.1 the drift reaches the strike just after the expiry, and that is barely a kink."""
    model, counts = hx.Model(sigma, rate="0.02"), [6, 8, 12, 16, 24, 32, 48, 64]
    on_dates = [asian(model, strike=strike, expiry=expiry, dates=n, digits=12) for n in counts]
    assert_digits(asian(model, strike=strike, expiry=expiry, method="mellin"), limit(on_dates, counts), 9)


def test_a_transform_that_cancels_is_given_more_bits(monkeypatch):
    """Here its integrand is taken to need 300 bits, about twice those that the inversion starts with."""
    hyperbola, tried = FloatIntegrand.hyperbola, set()

    def demanding(*arguments):
        tried.add(precision())
        if precision() < 300:
            raise Cancellation(300 - precision())
        return hyperbola(*arguments)

    monkeypatch.setattr(FloatIntegrand, "hyperbola", demanding)
    assert_digits(asian(hx.Model("0.3", rate="0.02"), method="mellin", digits=8), "7.3076262642123571499", 8)
    assert min(tried) < 300


def lognormal_geometric(kind, strike, dates, include_spot, elapsed, so_far, spot, expiry, sigma, rate, dividend):
    """Margrabe's formula, from the covariances of Brownian motion."""
    whole = elapsed + expiry + (expiry / dates if dates and include_spot else 0)
    if dates:
        times = [expiry * n / dates for n in range(1, dates + 1)]
        mean = sum(times) * expiry / dates / whole
        square = sum(min(s, t) for s in times for t in times) * (expiry / dates / whole) ** 2
    else:
        mean, square = expiry**2 / 2 / whole, expiry**3 / 3 / whole**2
    average = spot * (so_far / spot) ** (elapsed / whole)
    average *= mp.exp((rate - dividend - sigma**2 / 2) * mean + sigma**2 * square / 2)
    other, sign = strike, 1 if kind == "call" else -1
    if strike is None:
        other, sign, square = spot * mp.exp((rate - dividend) * expiry), -sign, square - 2 * mean + expiry
    spread = sigma * mp.sqrt(square)
    d = mp.log(average / other) / spread + spread / 2
    return sign * mp.exp(-rate * expiry) * (average * mp.ncdf(sign * d) - other * mp.ncdf(sign * (d - spread)))


def derivative(price, quantity, market, step):
    """A central difference of ``price(**market)``."""
    if quantity == "price":
        return price(**market)
    name = {"delta": "spot", "gamma": "spot", "theta": "expiry", "vega": "sigma", "rho": "rate"}[quantity]
    above, below = (price(**{**market, name: market[name] + move}) for move in (step, -step))
    if quantity == "gamma":
        return (above - 2 * price(**market) + below) / number(step) ** 2
    return (above - below) / (2 * number(step)) * (-1 if quantity == "theta" else 1)


@pytest.mark.parametrize("quantity", GREEKS)
@pytest.mark.parametrize(
    ("kind", "strike", "dates", "include_spot", "elapsed"),
    [
        ("call", 105, None, False, 0),
        ("put", 20, 7, True, 0.25),
        ("put", None, None, False, 2),
        ("call", None, 5, False, 1),
    ],
)
def test_geometric_averages_without_jumps(kind, strike, dates, include_spot, elapsed, quantity):
    market = {"spot": 100, "expiry": "0.75", "sigma": "0.25", "rate": "-0.01", "dividend": "0.02"}
    terms = {"strike": strike, "dates": dates, "include_spot": include_spot, "elapsed": elapsed}
    terms["so_far"] = 93 if elapsed else 100
    model = hx.Model("0.25", rate="-0.01", dividend="0.02")
    value = asian(model, kind, **terms, expiry="0.75", average="geometric", quantity=quantity, digits=25)
    exact = {name: mp.mpf(x) for name, x in market.items()}
    expected = derivative(lambda **m: lognormal_geometric(kind, **terms, **m), quantity, exact, mp.mpf(10) ** -20)
    assert_digits(value, expected, 25)


@settings(max_examples=8)
@given(any_models, hundredths(0.7, 1.4), st.sampled_from(["call", "put"]))
def test_a_geometric_average_on_two_dates_is_a_european_option(model, ratio, kind):
    """The first increment counts whole and the second half, so each jump has a twin of half its size."""
    model = model.replace(sigma=0)
    up, down = (
        [(a / 2, k * rho, *order) for a, rho, *order in side for k in (1, 2)] for side in (model.up, model.down)
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hx.DriftWarning)
        twin = hx.Model(0, up, down, model.rate, drift=model.drift * Fraction(3, 4))
        expected = hx.price(twin, kind, spot=100, strike=100 * ratio, expiry=1, digits=25)
    assert_digits(asian(model, kind, strike=100 * ratio, dates=2, average="geometric", digits=25), expected, 24)


@pytest.mark.parametrize("strike", [97, None])
@pytest.mark.parametrize("model", [KOU, RATIONAL_MODELS["wavy"], RATIONAL_MODELS["erlang"]])
def test_geometric_averages_on_dates_tend_to_the_continuous_one(model, strike):
    counts, terms = [8, 12, 16, 24, 32, 48, 64, 96], {"strike": strike, "average": "geometric", **SEASONED}
    values = [asian(model, dates=n, digits=14, **terms) for n in counts]
    assert_digits(limit(values, counts), asian(model, **terms), 10)


@pytest.mark.parametrize("model", [KOU, NIG, VG])
@pytest.mark.parametrize("average", ["arithmetic", "geometric"])
def test_one_date_is_a_european_option(model, average):
    expected = hx.greeks(model, "put", spot=100, strike=90, expiry=1, digits=20)
    for quantity in GREEKS:
        value = asian(model, "put", strike=90, dates=1, average=average, quantity=quantity, digits=20)
        assert_digits(value, getattr(expected, quantity), 19)
    assert asian(model, strike=None, dates=1, average=average) == 0


@pytest.mark.parametrize(("kind", "strike"), [("call", 100), ("call", 400), ("put", 25)])
def test_two_dates_by_quadrature(kind, strike):
    """Given the first price, what is left is a European option. The last two values are below 1e-18."""
    sigma, rate, sign = mp.mpf("0.2"), mp.mpf("0.05"), 1 if kind == "call" else -1
    spread = sigma / mp.sqrt(2)

    def integrand(x):
        first = 100 * mp.exp((rate - sigma**2 / 2) / 2 + spread * x)
        forward, left = first * mp.exp(rate / 2), 2 * strike - first
        if left <= 0:
            return mp.npdf(x) * max(sign * (forward - left), 0)
        d = mp.log(forward / left) / spread + spread / 2
        return mp.npdf(x) * sign * (forward * mp.ncdf(sign * d) - left * mp.ncdf(sign * (d - spread)))

    with mp.workdps(25):
        expected = mp.exp(-rate) / 2 * mp.fsum(integrand(mp.mpf(n) / 16) for n in range(-300, 300)) / 16
    assert_digits(asian(hx.Model("0.2", rate="0.05"), kind, strike=strike, dates=2), expected, 12)


@settings(max_examples=4)
@given(st.one_of(models(("sigma",)), rational_models(("sigma",))), hundredths(0.85, 1.2), st.booleans())
def test_arithmetic_averages_on_dates_tend_to_the_continuous_one(model, ratio, floats):
    counts, strike = [16, 24, 32, 48, 64, 96, 128], None if floats else 100 * ratio
    values = [asian(model, strike=strike, dates=n, digits=11) for n in counts]
    assert_digits(limit(values, counts), asian(model, strike=strike, method="mellin", digits=8), 7)


@needs_long_double
def test_a_small_sigma_on_dates_and_continuously():
    model, counts = hx.Model("0.05", rate="0.05"), [4, 6, 8, 12, 16, 24, 32, 48]
    assert_digits(limit([asian(model, dates=n, digits=13) for n in counts], counts), asian(model, method="mellin"), 10)


def from_side(option, setup, is_call, digits):
    *_, last = continuous.from_side(option, setup, is_call, Lines(), digits)
    return to_mpmath(last.estimate, digits)


@settings(max_examples=3)
@given(any_models, hundredths(0.9, 1.1), hundredths(0.5, 2))
def test_parity_with_each_side_inverted_on_its_own(model, ratio, expiry):
    option = Asian(True, False, mpq(ratio), None, False, mpq(0), mpq(1))
    setup, carry = replace(Setup.of(model, "price"), expiry=mpq(expiry)), number(model.rate - model.dividend)
    call, put = (
        number(from_side(replace(option, is_call=side), setup, side, 7))
        if not Basket.of(option, setup).is_worthless(side)
        else 0
        for side in (True, False)
    )
    mean = mp.expm1(carry * number(expiry)) / (carry * number(expiry)) if carry else 1
    assert abs(call - put - mp.exp(-number(model.rate * expiry)) * (mean - number(ratio))) < 1e-7 * (call + put)


@settings(max_examples=4)
@given(models(), st.sampled_from([("arithmetic", None), ("geometric", None)]))
def test_a_floating_strike_is_a_fixed_one_under_the_dual_model(model, sort):
    up = [(a * rho / (rho + 1), rho + 1) for a, rho in model.down]
    down = [(a * rho / (rho - 1), rho - 1) for a, rho in model.up]
    dual, terms = hx.Model(model.sigma, up, down, model.dividend, model.rate), {"average": sort[0], "digits": 7}
    assert_digits(asian(model, "call", strike=None, **terms), asian(dual, "put", **terms), 7)


def test_a_floating_strike_that_is_barely_seasoned_is_a_new_one():
    """The two share no method."""
    terms = {"strike": None, "digits": 9}
    assert_digits(asian(KOU, elapsed="1e-12", so_far=50, **terms), asian(KOU, method="mellin", **terms), 9)


def simulated(model, dates, paths=200_000):
    """Exact paths of a model without sigma for a year: the last price, and the arithmetic and geometric averages."""
    random, drift = np.random.default_rng(1), float(model.drift)
    rates, poles = np.array([*model.up, *((a, -rho) for a, rho in model.down)], float).T
    time, x, area, logs = np.zeros((4, paths))
    while (time < 1).any():
        end = np.minimum(time + random.exponential(1 / rates.sum(), paths), 1)
        if dates:
            for date in np.arange(1, dates + 1) / dates:
                is_due, level = (time < date) & (date <= end), x + drift * (date - time)
                area, logs = area + is_due * np.exp(level) / dates, logs + is_due * level / dates
        else:
            area += np.exp(x) * (np.expm1(drift * (end - time)) / drift if drift else end - time)
            logs += (x + drift * (end - time) / 2) * (end - time)
        jumps = random.exponential(1, paths) / random.choice(poles, paths, p=rates / rates.sum())
        time, x = end, x + drift * (end - time) + jumps * (end < 1)
    return 100 * np.exp(x), 100 * area, 100 * np.exp(logs)


@pytest.mark.parametrize(("drift", "dates"), [("0.1", None), ("-0.06", None), (0, None), ("0.1", 4)])
def test_pure_jumps_against_exact_simulation(drift, dates):
    model = PURE_JUMP.replace(dividend=PURE_JUMP.drift - Fraction(drift))
    last, arithmetic, geometric = simulated(model, dates)
    for average, new, old in (
        ("arithmetic", arithmetic, 93 / 4 + 0.75 * arithmetic),
        ("geometric", geometric, 93**0.25 * geometric**0.75),
    ):
        for kind, terms, payoff in (
            ("call", {"strike": 100}, new - 100),
            ("put", {"strike": 101, **SEASONED}, 101 - old),
            ("put", {"strike": None}, new - last),
            ("call", {"strike": None, **SEASONED}, last - old),
        ):
            paid = np.exp(-0.05) * np.maximum(payoff, 0)
            value = asian(model, kind, average=average, dates=dates, digits=3, **terms)
            assert abs(value - paid.mean()) < 4 * paid.std() / len(paid) ** 0.5


def greek_by_differences(model, quantity, step, digits, **terms):
    def price(spot, expiry, **parameters):
        return asian(model.replace(**parameters), spot=spot, expiry=expiry, digits=digits, **terms)

    market = {"spot": 100, "expiry": 1, "rate": model.rate}
    if quantity == "vega":
        market["sigma"] = Fraction("0.12") if model is VG else model.sigma
    return derivative(price, quantity, market, step * (100 if quantity in ("delta", "gamma") else 1))


@pytest.mark.parametrize("quantity", GREEKS[1:])
@pytest.mark.parametrize(
    ("model", "terms"),
    [
        (KOU, {"strike": 104, "dates": 5, "include_spot": True, **SEASONED}),
        (KOU, {"strike": None, "dates": 3, "include_spot": True, **SEASONED}),
        (KOU, {"strike": None, "dates": 4}),
        (KOU, {"strike": 250, "dates": 4}),
        (KOU, {"strike": None, **SEASONED}),
        (VG, {"strike": 90, "dates": 3}),
    ],
)
@needs_long_double
def test_greeks_on_dates_against_differences(model, terms, quantity):
    expected = greek_by_differences(model, quantity, Fraction(1, 20_000), 13 if quantity == "gamma" else 11, **terms)
    assert abs(asian(model, quantity=quantity, digits=8, **terms) - expected) < 1e-6 * abs(expected) + 1e-9


@pytest.mark.parametrize("quantity", GREEKS[1:])
def test_continuous_greeks_by_the_transform_and_by_extrapolation(quantity):
    inverted = asian(KOU, "put", strike=97, quantity=quantity, method="mellin", digits=5, **SEASONED)
    counts = [8, 12, 16, 24, 32, 48]
    values = [asian(KOU, "put", strike=97, dates=n, quantity=quantity, digits=9, **SEASONED) for n in counts]
    assert_digits(inverted, limit(values, counts), 5)


@pytest.mark.parametrize("quantity", GREEKS[1:])
def test_geometric_greeks_with_jumps_against_differences(quantity):
    terms = {"strike": None, "average": "geometric", **SEASONED}
    expected = greek_by_differences(KOU, quantity, Fraction(1, 10**12), 48, **terms)
    assert_digits(asian(KOU, quantity=quantity, digits=20, **terms), expected, 20)


@pytest.mark.parametrize("dates", [None, 4])
def test_values_that_are_certain(dates):
    mean = sum(mp.exp(mp.mpf(n) / 80) for n in range(1, 5)) / 4 if dates else 20 * mp.expm1(mp.mpf("0.05"))
    deep = {"strike": 20, "elapsed": 1, "so_far": 50, "dates": dates, "digits": 40}
    assert_digits(asian(KOU, **deep), mp.exp(mp.mpf("-0.05")) * (5 + 50 * mean), 40)
    assert_digits(asian(KOU, quantity="delta", **deep), mp.exp(mp.mpf("-0.05")) * mean / 2, 40)
    assert asian(KOU, "put", **deep) == asian(KOU, quantity="gamma", **deep) == 0
    falling = hx.Model(0, down=[(1, 5)])  # its drift of 1/6 takes no average to 112
    for average in ("arithmetic", "geometric"):
        terms = {"dates": dates, "average": average}
        assert (
            asian(falling, strike=112, **terms)
            == asian(hx.Model(0), **terms)
            == asian(KOU, "put", strike=0, **terms)
            == 0
        )
        assert asian(KOU, expiry=0, strike=90, **terms, **SEASONED) == 3
        assert asian(KOU, expiry=0, strike=None, **terms, **SEASONED) == 7
        assert asian(KOU, expiry=0, strike=90, quantity="delta", **terms) == 1


@pytest.mark.parametrize("dates", [None, 4])
def test_deep_in_the_money_with_a_small_sigma(dates):
    """The put is below 1e-10000, so the call is the forward."""
    model = hx.Model("0.001", rate="0.05", dividend="0.05")
    assert_digits(asian(model, strike=80, dates=dates), 20 * mp.exp(mp.mpf("-0.05")), 12)
    assert_digits(asian(model, strike=80, dates=dates, quantity="delta"), mp.exp(mp.mpf("-0.05")), 12)


@pytest.mark.parametrize("terms", [{}, {"dates": 4}, {"average": "geometric"}])
@pytest.mark.parametrize("quantity", ["delta", "gamma", "vega", "rho"])
def test_a_greek_on_the_atom_is_refused(terms, quantity):
    with pytest.raises(hx.KinkError, match="exactly at the money"):
        asian(PURE_JUMP.replace(dividend=PURE_JUMP.drift), quantity=quantity, **terms)


@pytest.mark.parametrize(("drift", "strike"), [(0, 100), (0, "100.000001"), ("0.1", 108), (0, 60)])
def test_two_dates_with_an_atom_near_the_strike(drift, strike):
    """With up jumps at a rate of 2 and a decay of 9, half a year's sum has a Bessel function for its density."""
    model = hx.Model(0, [(2, 9)], dividend=-Fraction(1, 4) - Fraction(drift))
    growth, level = mp.exp(mp.mpf(drift) / 2), 2 * mp.mpf(strike) / 100

    def given_first(jump):
        first = growth * mp.exp(jump)
        left = max(level / first - 1, 0)
        return first * number(hx.price(model, "put", spot=1, strike=mp.nstr(left, 20), expiry="0.5", digits=14))

    def density(x):
        return 9 * mp.exp(-1 - 9 * x) * mp.hyp0f1(2, 9 * x)

    with mp.workdps(16):
        end = max(mp.log(level / growth / (1 + growth)), 0)
        spread = mp.quad(lambda x: density(x) * given_first(x), [0, end], method="gauss-legendre", maxdegree=2)
    put = 50 * (mp.exp(-1) * given_first(0) + spread)
    call = put + 50 * sum(mp.exp(-number(model.dividend) * t) for t in (0.5, 1)) - mp.mpf(strike)
    assert_digits(asian(model, strike=strike, dates=2), call, 12)


@pytest.mark.parametrize("quantity", ["price", "delta", "rho"])
def test_frequency_bands_agree_with_one_fine_grid(quantity, monkeypatch):
    terms = {"strike": 103, "dates": 3, "quantity": quantity, "method": "convolution", "digits": 9}
    in_bands = asian(KOU.replace(sigma="0.002"), **terms)
    monkeypatch.setattr("hxprec._asian.discrete.bands.FrequencyBands.holds", lambda self: False)
    assert_digits(in_bands, asian(KOU.replace(sigma="0.002"), **terms), 9)


def test_the_transform_left_of_the_axis_with_erlang_jumps():
    """The wave's contour bends to where no vertical line parts the up roots from the down roots."""
    model, counts = hx.Model(0, [(8, 25)], [(3, 40, 4)], "-0.02", "0.03"), [8, 12, 16, 24, 32]
    values = [asian(model, "put", strike=95, expiry="1/12", dates=n, digits=7) for n in counts]
    assert_digits(asian(model, "put", strike=95, expiry="1/12", method="mellin", digits=4), limit(values, counts), 4)


def test_a_minute_value_by_the_transform_and_by_extrapolation():
    model = hx.Model("0.3", rate="0.05")
    assert_digits(asian(model, strike=350, method="mellin"), asian(model, strike=350, method="richardson", digits=8), 8)


def test_the_saddle_point_of_a_minute_call():
    """The value is below 1e-100, and that on dates falls toward it."""
    model, counts = hx.Model("0.05", rate="0.05"), [12, 16, 24, 32]
    inverted = asian(model, spot=1, strike=2, method="mellin", digits=3)
    logs = [mp.log(asian(model, spot=1, strike=2, dates=n, digits=5)) for n in counts]
    assert abs(mp.log(number(inverted)) - limit(logs, counts)) < 0.01


def test_a_strike_below_a_quarter_of_the_spot():
    """The trapezoid rule on two dates would leave no strike."""
    counts, terms = [32, 48, 64, 96, 128], {"strike": 20, "quantity": "vega"}
    values = [asian(KOU, "put", dates=n, digits=8, **terms) for n in counts]
    assert_digits(asian(KOU, "put", digits=4, **terms), limit(values, counts), 4)


def extreme(usual):
    return st.sampled_from([*usual * 6, "1e-300", "1e-30", "1e-9", "1e9", "1e30", "1e400"])


@settings(max_examples=60)
@given(
    st.builds(
        dict,
        sigma=extreme([0, "0.2"]),
        up=st.lists(st.tuples(extreme([1, 2]), extreme([3, 10])), max_size=1),
        down=st.lists(st.tuples(extreme([1, 2]), extreme([3, 10])), max_size=1),
        rate=extreme(["-0.03", "0.05"]),
    ),
    st.builds(
        dict,
        kind=st.sampled_from(["call", "put"]),
        spot=extreme([100, 110]),
        strike=extreme([None, 0, 100]),
        expiry=extreme([0, "0.1", 1]),
        average=st.sampled_from(["arithmetic", "geometric"]),
        dates=st.sampled_from([None, 1, 3]),
        elapsed=extreme(["0.5", 2]),
        so_far=extreme([90, 100]),
        quantity=st.sampled_from(GREEKS),
    ),
)
def test_extreme_inputs_give_a_value_or_a_refusal(parameters, terms):
    with pytest.MonkeyPatch.context() as patch, contextlib.suppress(hx.HxprecError):
        patch.setattr("hxprec._numbers.work.SECONDS", 0.3)
        value = hx.asian_price(hx.Model(**parameters), **terms, digits=3)
        assert mpmath.isfinite(value) and (value >= 0 or terms["quantity"] != "price")


@pytest.mark.parametrize(("quantity", "strike"), [("rho", 105), ("theta", 100)])
def test_greeks_with_neither_sigma_nor_drift(quantity, strike):
    """Rho exists off the atom, and theta even on it, since time does not move it."""
    model = PURE_JUMP.replace(dividend=PURE_JUMP.drift)
    counts = [6, 8, 12, 16, 24]
    expected = limit([asian(model, strike=strike, quantity=quantity, dates=n, digits=6) for n in counts], counts)
    assert_digits(asian(model, strike=strike, quantity=quantity, digits=3), expected, 3)


@pytest.mark.parametrize(
    ("model", "kind", "terms"),
    [
        (KOU.replace(sigma="0.01"), "call", {"strike": 106, "dates": 12}),
        (PURE_JUMP, "put", {"strike": 103, "dates": 12, "include_spot": True}),
        (RATIONAL_MODELS["erlang"], "call", {"strike": None, "dates": 5}),
        (KOU.replace(sigma="0.01"), "put", {"strike": None, "dates": 7, **SEASONED}),
    ],
)
def test_graded_cells_agree_with_the_uniform_grid(model, kind, terms):
    expected = asian(model, kind, **terms, method="convolution", digits=11)
    assert_digits(asian(model, kind, **terms, method="galerkin", digits=10), expected, 10)


def test_daily_dates_beside_the_peak_of_a_tiny_sigma():
    """With next to no jumps the average is normal but for terms in sigma^2, at the money."""
    sigma, dates = mp.mpf("1e-4"), 365
    variance = sigma**2 * (dates + 1) * (2 * dates + 1) / (6 * dates**2)
    faint = hx.Model("1e-4", [("1e-40", 10)], [("1e-40", 5)])
    assert_digits(asian(faint, dates=dates, digits=8), 100 * mp.sqrt(variance / (2 * mp.pi)), 8)


def test_too_many_digits_name_those_that_can_be_had():
    with pytest.raises(hx.PrecisionError, match="can be reached") as caught:
        asian(KOU, dates=12, digits=30)
    assert caught.value.reached >= 12
    assert_digits(asian(KOU, dates=12, digits=caught.value.reached), asian(KOU, dates=12, digits=10), 10)


def test_arguments_broadcast():
    values = hx.asian_price(KOU, "put", spot=100, strike=[95, None], expiry=1, dates=[[2], [3]], digits=8)
    assert values == [[asian(KOU, "put", strike=k, dates=n, digits=8) for k in (95, None)] for n in (2, 3)]


@pytest.mark.parametrize(
    ("model", "terms", "message"),
    [
        (KOU, {"average": "harmonic"}, "average"),
        (KOU, {"kind": "digital_call"}, "kind"),
        (KOU, {"dates": 0}, "dates"),
        (KOU, {"dates": 4, "include_spot": "no"}, "True or False"),
        (KOU, {"elapsed": 1}, "so_far is missing"),
        (KOU, {"so_far": 90}, "elapsed is missing"),
        (KOU, {"expiry": 0, "quantity": "theta"}, "positive for theta"),
        (NIG, {}, "approximate"),
        (hx.Piecewise([(1, KOU), (2, PURE_JUMP)]), {"dates": 4}, "must be a Model"),
    ],
)
def test_bad_input(model, terms, message):
    with pytest.raises(hx.InputError, match=message):
        asian(model, **terms)


def test_a_file_names_the_average(run):
    rows = [
        "Geometric Asian,100,",
        "Asian,100,12",
        "Average Strike,,12",
        "Average Strike,100,12",
        "American Asian,100,",
    ]
    with open("in.csv", "w") as file:
        file.write("kind,spot,expiry,type,strike,dates\n" + "".join(f"call,100,1,{row}\n" for row in rows))
    lines = run("batch in.csv --preset kou")[1].splitlines()[1:]
    expected = [asian(KOU, average="geometric"), asian(KOU, dates=12), asian(KOU, strike=None, dates=12)]
    assert [line.split(",")[6] for line in lines] == [*(mp.nstr(x, 12, strip_zeros=False) for x in expected), "", ""]
