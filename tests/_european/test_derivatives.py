"""Mixed derivatives of European prices."""

from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import KINDS, MODELS, assert_digits, black_scholes, hundredths, models, mp, real

import hxprec as hx

VARIABLES = ("spot", "strike", "expiry", "sigma", "rate", "dividend")
orders = st.lists(st.sampled_from(VARIABLES), min_size=1, max_size=4)


@given(orders, st.sampled_from(KINDS), hundredths(60, 150), st.sampled_from(["series", "fourier"]))
def test_black_scholes_by_differences(by, kind, strike, method):
    with mp.workdps(45):
        point = [real(x) for x in (101, strike, "0.7", "0.3", "0.04", "0.01")]
        expected = mp.diff(lambda *x: black_scholes(kind, *x), point, [by.count(name) for name in VARIABLES])
    model = hx.Model("0.3", rate="0.04", dividend="0.01")
    assert_digits(hx.derivative(model, kind, spot=101, strike=strike, expiry="0.7", by=by, method=method), expected, 30)


def difference(model, kind, market, by, digits):
    """The derivative in ``by[0]`` by a central difference of the derivative in the rest."""
    step, values = Fraction(1, 10**25), []
    for shift in (step, -step):
        moved, changed = dict(market), model
        if by[0] in market:
            moved[by[0]] += shift
        else:
            changed = model.replace(**{by[0]: getattr(model, by[0]) + shift})
        values.append(real(hx.derivative(changed, kind, **moved, by=by[1:], digits=digits + 32)))
    return (values[0] - values[1]) / real(2 * step)


@settings(max_examples=60)
@given(models(), orders, st.sampled_from(KINDS), hundredths(70, 99), hundredths(0.05, 2), st.booleans())
def test_with_jumps_by_differences(model, by, kind, strike, expiry, by_series):
    if not model.sigma:
        by = [name for name in by if name != "sigma"] or ["spot"]
    market = {"spot": 100, "strike": strike, "expiry": expiry}
    value = real(hx.derivative(model, kind, **market, by=by, method="series" if by_series else "fourier", digits=20))
    assert abs(value - difference(model, kind, market, by, 20)) <= abs(value) * 1e-20 + 1e-40


@pytest.mark.filterwarnings("ignore::hxprec.DriftWarning")
@pytest.mark.parametrize("by", [("sigma", "sigma"), ("rate", "expiry"), ("dividend",), ("sigma", "rate", "strike")])
@pytest.mark.parametrize("strike", [0, 98])
def test_an_explicit_drift_stays_fixed(by, strike):
    model, market = MODELS["kou"].replace(drift="0.1"), {"spot": 100, "strike": strike, "expiry": 1}
    assert_digits(hx.derivative(model, "call", **market, by=by), difference(model, "call", market, by, 30), 30)


def test_at_expiry_zero_the_powers_of_the_generator_remain():
    model, market = MODELS["kou"], {"spot": 100, "strike": 110, "by": ["expiry"] * 7}
    assert_digits(*(hx.derivative(model, "call", **market, expiry=t) for t in (0, "1e-30")), 25)


def test_kinks_zeros_and_bad_names():
    flat, market = MODELS["no_drift"], {"spot": 100, "expiry": 1, "by": ("spot",) * 3}
    with pytest.raises(hx.KinkError, match="at index 1"):
        hx.derivative(flat, "call", **market, strike=[99, 100])
    limit = hx.derivative(flat, "call", **market, strike=100, side="left", digits=15)
    assert_digits(limit, hx.derivative(flat, "call", **market, strike=100 + Fraction(1, 10**20)), 15)
    assert hx.derivative(hx.Model("0.2", rate="0.02"), "call", spot=1, strike=1, expiry=1, by=("sigma", "sigma")) == 0
    # Black-Scholes' veta is vega times (1 + d1 d2) / 2T - dividend - (rate - dividend) d1 / (sigma sqrt T).
    veta = {"spot": 1, "strike": 1, "by": ("sigma", "expiry")}
    assert hx.derivative(hx.Model("0.2", rate="0.02"), "call", **veta, expiry=25) == 0
    with pytest.raises(hx.KinkError, match=r"like spot\^1.5"):
        hx.derivative(hx.Model("0.2", [(1, "1.5")]), "call", spot=0, strike=1, expiry=1, by=("spot", "spot"))
    with pytest.raises(hx.InputError, match="by must be one of"):
        hx.derivative(flat, "call", spot=1, strike=2, expiry=1, by="vanna")
