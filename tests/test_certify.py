import sys

import pytest
from gmpy2 import mpq
from hypothesis import given
from hypothesis import strategies as st
from support import KINDS, MODELS, REFERENCE, black_scholes, case_name, contract, hundredths, models, mp, real

import hxprec as hx
from hxprec._european.contract import Contract
from hxprec.certify import _balls
from hxprec.certify._enclosure import enclose

flint = pytest.importorskip("flint")


def assert_encloses(bounds, value, digits, slack=0):
    lower, upper, value = real(bounds.lower), real(bounds.upper), real(value)
    assert lower - slack * value <= value <= upper + slack * value
    assert upper - lower <= lower * mp.mpf(10) ** -digits


@pytest.mark.parametrize("case", REFERENCE["european"], ids=case_name)
def test_reference_prices_are_enclosed_at_40_digits(case):
    assert_encloses(
        hx.certify.price(MODELS[case["model"]], case["kind"], **contract(case), digits=40), case["price"], 40
    )


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("strike", [5, 100, 9000])
def test_black_scholes_is_enclosed(kind, strike):
    bounds = hx.certify.price(hx.Model("0.2", rate="0.03"), kind, spot=100, strike=strike, expiry="0.1", digits=60)
    assert_encloses(bounds, black_scholes(kind, 100, strike, "0.1", "0.2", "0.03"), 60)


@given(models(), st.sampled_from(KINDS), st.sampled_from([0, 100]) | hundredths(30, 300), hundredths(0, 5))
def test_price_lies_within_its_tolerance_of_the_enclosure(model, kind, strike, expiry):
    market = {"spot": 100, "strike": strike, "expiry": expiry}
    assert_encloses(
        hx.certify.price(model, kind, **market, digits=28), hx.price(model, kind, **market, digits=20), 28, 1e-22
    )


@pytest.mark.parametrize("kind", ["call", "digital_call"])
@pytest.mark.parametrize("name", ["set1", "set2"])
@pytest.mark.parametrize("sides", [3, 6, 8])
def test_the_tail_bound_is_what_keeps_the_price_inside_an_early_cut(name, kind, sides):
    price = hx.price(MODELS[name], kind, spot=10, strike=11, expiry="0.5", digits=50)
    with _balls.precision(250) as arithmetic:
        integral = Contract.checked(MODELS[name], kind, 10, 11).integral()
        body, tail = enclose(arithmetic, integral, mpq(1, 2), 160, sides)
        without, with_tail = _balls.endpoints(body, 250), _balls.endpoints(body + arithmetic.around_zero(tail), 250)
    assert not without[0] <= price <= without[1]
    assert with_tail[0] <= price <= with_tail[1]


@pytest.mark.filterwarnings("ignore::hxprec.DriftWarning")
def test_the_payoff_when_a_decay_sits_on_the_weights_pole():
    assert_encloses(hx.certify.price(hx.Model("0.2", [(1, 1)], drift=0), "put", spot=100, strike=110, expiry=0), 10, 30)


def test_a_width_out_of_reach_raises_and_flints_settings_come_back(monkeypatch):
    before = flint.ctx.prec
    monkeypatch.setattr(hx.certify, "enclose", lambda *arguments: enclose(*arguments, sides=2))
    with pytest.raises(hx.PrecisionError, match="balls stay too wide"):
        hx.certify.price(MODELS["kou"], "call", spot=100, strike=98, expiry=1, digits=10)
    assert flint.ctx.prec == before


def test_without_the_extra_the_error_names_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "flint", None)
    with pytest.raises(hx.MissingExtraError, match=r'pip install "\.\[certify\]"'):
        hx.certify.price(MODELS["kou"], "call", spot=100, strike=98, expiry=1)
