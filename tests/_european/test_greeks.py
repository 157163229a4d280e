from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import GREEKS, KINDS, MODELS, REFERENCE, assert_digits, case_name, contract, hundredths, models, mp, real

import hxprec as hx

H = Fraction(1, 10**25)


def differences(model, kind, spot, strike, expiry):
    """The Greeks by central differences of 90-digit prices."""

    def price(model=model, spot=spot, expiry=expiry):
        return real(hx.price(model, kind, spot=spot, strike=strike, expiry=expiry, digits=90))

    def central(moved):
        return (moved(H) - moved(-H)) / real(2 * H)

    return {
        "price": price(),
        "delta": central(lambda h: price(spot=spot + h)),
        "gamma": (price(spot=spot + H) - 2 * price() + price(spot=spot - H)) / real(H) ** 2,
        "theta": -central(lambda h: price(expiry=expiry + h)),
        "vega": central(lambda h: price(model.replace(sigma=abs(model.sigma + h)))),
        "rho": central(lambda h: price(model.replace(rate=model.rate + h))),
    }


def assert_near(greeks, expected):
    for name, value in expected.items():
        assert abs(real(getattr(greeks, name)) - value) <= 1e-25 * abs(value) + 1e-38, name


@pytest.mark.parametrize("case", [case for case in REFERENCE["european"] if "delta" in case], ids=case_name)
def test_reference_greeks(case):
    within_reach = case["model"] not in ("busy", "tiny_sigma", "close_poles") and case["expiry"] != "30"
    for method in ("auto", "fourier", "series")[: 2 + within_reach]:
        greeks = hx.greeks(MODELS[case["model"]], case["kind"], **contract(case), method=method, digits=50)
        for name in GREEKS[:4]:
            assert_digits(getattr(greeks, name), case[name], 48)


@settings(max_examples=25)
@given(
    models(),
    st.sampled_from(KINDS),
    st.just(0) | hundredths(50, 200),
    hundredths(0.05, 2),
    st.sampled_from(["series", "fourier"]),
)
def test_greeks_are_the_derivatives_of_the_price(model, kind, strike, expiry, method):
    spot = Fraction(100001, 1000)
    greeks = hx.greeks(model, kind, spot=spot, strike=strike, expiry=expiry, method=method)
    assert_near(greeks, differences(model, kind, spot, strike, expiry))


@pytest.mark.filterwarnings("ignore::hxprec.DriftWarning")
@pytest.mark.parametrize("strike", [0, 95])
def test_an_explicit_drift_stays_fixed_in_vega_and_rho(strike):
    model = MODELS["kou"].replace(drift="0.2")
    assert_near(hx.greeks(model, "call", spot=100, strike=strike, expiry=1), differences(model, "call", 100, strike, 1))


@pytest.mark.parametrize("method", ["series", "fourier"])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("model", "expiry"),
    [
        (MODELS["no_drift"], 1),
        (hx.Model(up=[(1, 11), (2, 21)], rate="0.2"), 1),
        (hx.Model(down=[(1, 9)], rate="0.01", dividend="0.11"), 1),
        (MODELS["kou"], 0),
    ],
)
def test_a_kink_is_named_and_has_one_sided_values(model, expiry, kind, method):
    market = {"strike": 100, "expiry": expiry, "method": method, "digits": 15}
    with pytest.raises(hx.KinkError, match="side='left'"):
        hx.greeks(model, kind, spot=100, **market)
    for side, spot in (("left", 100 - H), ("right", 100 + H)):
        limit, beside = (
            hx.greeks(model, kind, spot=100, side=side, **market),
            hx.greeks(model, kind, spot=spot, **market),
        )
        for name in GREEKS:
            assert float(getattr(limit, name)) == pytest.approx(float(getattr(beside, name)), rel=1e-14, abs=1e-20)


def test_the_atom_of_a_busy_one_sided_model_keeps_its_digits():
    model = hx.Model(up=[(4000, 3)], drift=0)
    assert_digits(hx.cdf(model, 0, time=1), mp.exp(-4000), 30)
    assert_digits(hx.pdf(model, 0, time=1, side="right"), 12000 * mp.exp(-4000), 30)


def test_greeks_that_vanish_by_symmetry_are_zero():
    greeks = hx.greeks(hx.Model("0.2", rate="0.01", dividend="0.03"), "digital_call", spot=1, strike=1, expiry=1)
    assert greeks.gamma == greeks.vega == 0  # both hold the factor d1


def test_thetas_jump():
    model = MODELS["set2"]
    series = hx.price_series(model, "put", spot=10, strike=11, terms=[16] * 5 + [21, 21, 30])
    assert (round(float(series.kink), 5), round(float(series.theta_jump), 5)) == (0.71182, 0.03559)
    drift, intensity = real(model.drift), real(sum(a for a, _ in model.up + model.down))
    assert_digits(series.kink, mp.log(real("1.1")) / drift, 30)
    assert_digits(series.theta_jump, 11 * drift * real("1.1") ** (-(intensity + real("0.03")) / drift), 30)


@pytest.mark.parametrize("name", ["set1", "set2"])
def test_a_price_series_derivative_is_that_of_its_truncation(name):
    series = hx.price_series(MODELS[name], "put", spot=10, strike=11, terms=4, digits=90)
    before, at, after = map(real, series([1 - H, 1, 1 + H]))
    assert_digits(series.derivative()(1), (after - before) / real(2 * H), 40)
    assert_digits(series.derivative().derivative()(1), (after - 2 * at + before) / real(H) ** 2, 35)


@pytest.mark.parametrize("method", ["series", "fourier"])
@pytest.mark.parametrize("case", REFERENCE["law"], ids=case_name)
def test_reference_laws(case, method):
    for name in ("cdf", "pdf"):
        value = getattr(hx, name)(MODELS[case["model"]], case["x"], time=case["time"], method=method, digits=50)
        assert_digits(value, case[name], 49)


@pytest.mark.parametrize("method", ["series", "fourier"])
def test_the_distribution_function_jumps_by_the_atom(method):
    model = MODELS["set2"]
    atom = hx.atom(model, time="0.5")
    assert atom.location == model.drift / 2
    assert_digits(atom.mass, mp.exp(real("-2.6")), 30)
    right, left = (
        real(hx.cdf(model, atom.location, time="0.5", side=s, method=method, digits=17)) for s in ("right", "left")
    )
    assert_digits(right - left, atom.mass, 15)
    with pytest.raises(hx.KinkError, match="atom"):
        hx.pdf(model, atom.location, time="0.5")
    beside = hx.pdf(model, atom.location - H, time="0.5")
    assert_digits(hx.pdf(model, atom.location, time="0.5", side="left", method=method, digits=15), beside, 15)
    assert hx.atom(MODELS["set1"], time=1).mass == 0
    assert [hx.cdf(model, x, time=0) for x in (-1, 0, 1)] == [0, 1, 1]
