"""The Greeks of barriers, touches, lookbacks and Bermudans, and the touch that pays at one barrier."""

from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import GREEKS, MODELS, RATIONAL_MODELS, assert_digits, black_scholes, models, mp, real

import hxprec as hx

KOU, SET2 = MODELS["kou"], MODELS["set2"]
BY = {"delta": "spot", "gamma": "spot", "theta": "expiry", "vega": "sigma", "rho": "rate"}
MARKET = {"spot": 100, "expiry": Fraction(3, 4), "sigma": Fraction(1, 4), "rate": Fraction(1, 20)}
DIVIDEND = Fraction(1, 50)


def difference(function, point, quantity, step):
    """A Greek as a central difference of function(**point), whose arguments are exact."""
    name = BY[quantity]
    above, below = (real(function(**point | {name: point[name] + sign * step})) for sign in (1, -1))
    if quantity == "gamma":
        return (above - 2 * real(function(**point)) + below) / real(step) ** 2
    return (above - below) / real(-2 * step if quantity == "theta" else 2 * step)


def down_and_out_call(spot, expiry, sigma, rate):
    """Merton (1973), with the strike 102 above the barrier 85."""
    plain, image = (
        black_scholes("call", s, 102, expiry, sigma, rate, DIVIDEND) for s in (spot, Fraction(85**2) / spot)
    )
    return plain - (85 / real(spot)) ** real(2 * (rate - DIVIDEND) / sigma**2 - 1) * image


def touch_at_hit(spot, expiry, sigma, rate):
    """Reiner and Rubinstein (1991), for an upper barrier at 115."""
    mu, ratio, spread = real((rate - DIVIDEND) / sigma**2) - 0.5, 115 / real(spot), real(sigma) * mp.sqrt(real(expiry))
    root = mp.sqrt(mu**2 + real(2 * rate / sigma**2))
    return sum(ratio ** (mu + s * root) * mp.ncdf(-mp.log(ratio) / spread - s * root * spread) for s in (1, -1))


def floating_lookback_call(spot, expiry, sigma, rate):
    """Goldman, Sosin and Gatto (1979), with a minimum of 92 so far."""
    plain = black_scholes("call", spot, 92, expiry, sigma, rate, DIVIDEND)
    spot, time, carry, power = map(real, (spot, expiry, rate - DIVIDEND, 2 * (rate - DIVIDEND) / sigma**2))
    spread = real(sigma) * mp.sqrt(time)
    d = (mp.log(spot / 92) + carry * time) / spread + spread / 2
    bracket = (spot / 92) ** -power * mp.ncdf(power * spread - d) - mp.exp(carry * time) * mp.ncdf(-d)
    return plain + spot * mp.exp(-real(rate) * time) / power * bracket


def lower_barrier_first(spot, expiry, sigma, rate):
    """1 at the hit of 85 if that comes before 115: the perpetual value, less its sine series at the expiry."""
    x, width, variance = mp.log(real(spot) / 85), mp.log(mp.mpf(115) / 85), real(sigma**2)
    mu = real(rate - DIVIDEND) / variance - 0.5
    root = mp.sqrt(mu**2 + 2 * real(rate) / variance)
    waves = [n * mp.pi / width for n in range(1, 20)]
    late = sum(
        k * mp.sin(k * x) * mp.exp(-(root**2 + k**2) * variance * real(expiry) / 2) / (root**2 + k**2) for k in waves
    )
    return mp.exp(-mu * x) * (mp.sinh(root * (width - x)) / mp.sinh(root * width) - 2 / width * late)


CLOSED_FORMS = {
    down_and_out_call: (hx.barrier_price, {"kind": "call", "strike": 102, "lower": 85}),
    touch_at_hit: (hx.touch_price, {"upper": 115}),
    floating_lookback_call: (hx.lookback_price, {"kind": "call", "extremum": 92}),
    lower_barrier_first: (hx.touch_price, {"lower": 85, "upper": 115, "at": "lower"}),
}


@pytest.mark.parametrize("quantity", GREEKS)
@pytest.mark.parametrize("formula", CLOSED_FORMS)
def test_black_scholes_closed_forms(formula, quantity):
    function, terms = CLOSED_FORMS[formula]
    model = hx.Model(MARKET["sigma"], rate=MARKET["rate"], dividend=DIVIDEND)
    with mp.workdps(100):
        expected = (
            formula(**MARKET) if quantity == "price" else difference(formula, MARKET, quantity, Fraction(1, 10**20))
        )
    assert_digits(function(model, spot=100, expiry=MARKET["expiry"], quantity=quantity, **terms), expected, 30)


CONTRACTS = {
    "knock-out": (hx.barrier_price, {"kind": "put", "strike": 105, "lower": 85, "rebate": 2}),
    "double knock-in": (
        hx.barrier_price,
        {"kind": "call", "strike": 97, "lower": 80, "upper": 125, "knock": "in", "rebate": 1},
    ),
    "touch": (hx.touch_price, {"lower": 88, "upper": 112, "pays": "expiry", "at": "upper"}),
    "new lookback": (hx.lookback_price, {"kind": "call", "strike": 103}),
    "old lookback": (hx.lookback_price, {"kind": "put", "extremum": 108}),
    "bermudan": (hx.american_price, {"kind": "put", "strike": 104}),
}


def assert_difference(model, name, quantity, dates, digits, step, finer):
    """The Greek has its digits beside a difference, with this step, of prices to ``finer`` digits."""
    function, terms = CONTRACTS[name]

    def price(spot, expiry, **changes):
        return function(model.replace(**changes), spot=spot, expiry=expiry, dates=dates, digits=finer, **terms)

    point = {"spot": 100, "expiry": Fraction(1, 2), "sigma": model.sigma, "rate": model.rate}
    value = function(model, spot=100, expiry="0.5", dates=dates, quantity=quantity, digits=digits, **terms)
    assert_digits(value, difference(price, point, quantity, step), digits)


ON_DATES = [(name, 4, quantity) for name in CONTRACTS for quantity in BY]
CONTINUOUS = [
    ("knock-out", None, "theta"),
    ("knock-out", None, "vega"),
    ("double knock-in", None, "rho"),
    ("touch", None, "delta"),
    ("new lookback", None, "vega"),
    ("old lookback", None, "gamma"),
]


@pytest.mark.parametrize(("name", "dates", "quantity"), ON_DATES + CONTINUOUS)
def test_differences_under_jumps(name, dates, quantity):
    assert_difference(KOU, name, quantity, dates, 12, Fraction(1, 10**8), 34 if quantity == "gamma" else 23)


@settings(max_examples=10)
@given(models(["sigma"]) | st.sampled_from(list(RATIONAL_MODELS.values())).filter(lambda m: m.sigma), st.data())
def test_differences_on_random_models(model, data):
    name, quantity = (
        data.draw(st.sampled_from(list(CONTRACTS))),
        data.draw(st.sampled_from(["delta", "theta", "vega", "rho"])),
    )
    if model.rate:  # at 0 a Bermudan's rho is approached too slowly for a difference
        assert_difference(model, name, quantity, 3, 15, Fraction(1, 10**10), 29)


@pytest.mark.parametrize("quantity", ["delta", "theta", "rho"])
@pytest.mark.parametrize("name", CONTRACTS)
def test_differences_on_dates_without_sigma(name, quantity):
    assert_difference(SET2, name, quantity, 5, 5, Fraction(1, 10**3 if quantity == "delta" else 10**5), 12)


@pytest.mark.parametrize(
    ("name", "quantity"), [("knock-out", "delta"), ("knock-out", "rho"), ("old lookback", "theta")]
)
def test_continuous_differences_without_sigma(name, quantity):
    model = hx.Model(0, [(1, 12)], [(2, 9)], "0.03")
    assert_difference(model, name, quantity, None, 10, Fraction(1, 10**7), 20)


@pytest.mark.parametrize("quantity", ["delta", "gamma", "theta", "rho"])
def test_cells_give_the_european_greeks_where_the_barrier_is_out_of_the_way(quantity):
    contract = {"kind": "call", "spot": 100, "strike": 103, "expiry": 1}
    value = hx.barrier_price(SET2, **contract, lower="0.1", dates=20, quantity=quantity, digits=9)
    assert_digits(value, getattr(hx.greeks(SET2, **contract, digits=12), quantity), 9)


@pytest.mark.parametrize("quantity", BY)
@pytest.mark.parametrize(
    "process",
    [
        hx.Process.merton("0.15", "0.4", "-0.2", "0.3", "0.05"),
        hx.Process.vg("0.2", "0.02", "-0.14", "0.04"),
        hx.Process.nig(15, -5, "0.5", "0.05"),
    ],
)
def test_a_process_has_the_greeks_of_its_european_options(process, quantity):
    digits = 14 if quantity == "vega" else 11  # past float64, where the weight is tabulated another way
    contract = {"kind": "call", "spot": 100, "strike": 103, "expiry": 1}
    value = hx.barrier_price(process, **contract, lower="0.1", dates=3, quantity=quantity, digits=digits)
    assert_digits(value, getattr(hx.greeks(process, **contract, digits=16), quantity), digits)


def test_a_new_lookback_in_the_money_is_linear_in_the_spot():
    terms = {"strike": 95, "expiry": 1, "dates": 4, "digits": 12}
    low, high = hx.lookback_price(KOU, "call", spot=[100, 110], **terms)
    assert_digits(hx.lookback_price(KOU, "call", spot=105, quantity="delta", **terms), (high - low) / 10, 11)
    assert hx.lookback_price(KOU, "call", spot=105, quantity="gamma", **terms) == 0


@pytest.mark.parametrize(
    ("function", "terms"),
    [*list(CONTRACTS.values())[:-1], (hx.lookback_price, {"kind": "put"}), (hx.lookback_price, {"kind": "call"})],
)
def test_theta_at_an_expiry_of_zero_is_the_limit(function, terms):
    model, step = hx.Model(0, [(1, 12)], [(2, 9)], "0.03"), Fraction(1, 10**9)
    now, later = (real(value) for value in function(model, spot=100, expiry=[0, step], digits=20, **terms))
    assert_digits(function(model, spot=100, expiry=0, quantity="theta", **terms), (now - later) / real(step), 7)


def test_an_explicit_drift_is_held():
    model = hx.Model("0.2", [(1, 12)], [(2, 9)], "0.03", drift="0.07")
    for quantity, dates in (("rho", None), ("vega", 4), ("rho", 4)):
        with pytest.warns(hx.DriftWarning):
            assert_difference(model, "knock-out", quantity, dates, 10, Fraction(1, 10**7), 20)


def test_a_bermudans_rho_where_the_boundary_is_lost_in_float64():
    model = hx.Model("0.2", rate=Fraction(1, 10**18))
    assert_difference(model, "bermudan", "rho", 30, 8, Fraction(1, 10**23), 36)


STILL = hx.Model(0, [(1, 10)], [(2, 8)], "0.03", hx.Model(0, [(1, 10)], [(2, 8)], "0.03").drift)


@pytest.mark.parametrize(
    "call",
    [
        lambda: hx.barrier_price(KOU, "call", spot=85, strike=80, lower=85, expiry=1, quantity="delta"),
        lambda: hx.touch_price(KOU, spot=110, upper=110, expiry=1, quantity="gamma"),
        lambda: hx.barrier_price(KOU, "call", spot=100, strike=100, lower=85, expiry=0, quantity="delta"),
        lambda: hx.lookback_price(KOU, "put", spot=100, extremum=100, expiry=1, quantity="gamma"),
        lambda: hx.lookback_price(KOU, "call", spot=100, strike=100, expiry=1, dates=4, quantity="delta"),
        lambda: hx.barrier_price(STILL, "call", spot=100, strike=100, lower=85, expiry=1, dates=4, quantity="delta"),
        lambda: hx.touch_price(STILL, spot=100, lower=100, expiry=1, dates=4, quantity="delta"),
        lambda: hx.lookback_price(KOU, "put", spot=100, expiry=0, quantity="theta"),
        lambda: hx.touch_price(STILL, spot=100, lower=90, expiry=1, quantity="rho"),
    ],
)
def test_a_greek_that_does_not_exist_is_refused(call):
    with pytest.raises(hx.KinkError):
        call()


def test_on_dates_the_spot_may_be_on_the_barrier():
    def price(spot):
        return hx.touch_price(KOU, spot=spot, lower=100, expiry=1, dates=4, digits=20)

    value = hx.touch_price(KOU, spot=100, lower=100, expiry=1, dates=4, quantity="delta", digits=10)
    assert_digits(value, difference(price, {"spot": 100}, "delta", Fraction(1, 10**6)), 10)


@pytest.mark.parametrize("quantity", BY)
def test_a_contract_that_is_decided_has_the_greeks_of_what_is_left(quantity):
    contract = {"kind": "put", "spot": 80, "strike": 90, "expiry": 1}
    european = getattr(hx.greeks(KOU, **contract), quantity)
    assert hx.barrier_price(KOU, **contract, lower=85, knock="in", quantity=quantity) == european
    assert hx.barrier_price(KOU, **contract, lower=85, rebate=3, quantity=quantity) == 0
    bond = mp.exp(-real(KOU.rate)) * {"theta": real(KOU.rate), "rho": -1}.get(quantity, 0)
    assert_digits(hx.touch_price(KOU, spot=80, lower=85, expiry=1, pays="expiry", quantity=quantity), bond, 30)


@pytest.mark.parametrize("pays", ["hit", "expiry"])
def test_the_two_barriers_share_a_double_touch(pays):
    terms = {"spot": 100, "lower": 85, "upper": 115, "expiry": 1, "pays": pays, "digits": 15}
    lower, upper, either = (real(hx.touch_price(KOU, at=at, **terms)) for at in ("lower", "upper", "either"))
    assert_digits(lower + upper, either, 15)
    assert lower < hx.touch_price(KOU, **terms | {"upper": None})
    assert hx.touch_price(KOU, at="lower", **terms | {"spot": 120}) == 0


@pytest.mark.parametrize(
    ("terms", "name"),
    [({"at": "upper"}, "at"), ({"at": "lower", "pays": "no_touch"}, "at"), ({"quantity": "vanna"}, "quantity")],
)
def test_bad_choices_are_named(terms, name):
    with pytest.raises(hx.InputError, match=f"^{name}"):
        hx.touch_price(KOU, spot=100, lower=85, expiry=1, **terms)
