import itertools
import random
import signal
import sys
from fractions import Fraction

import pytest
from gmpy2 import mpq
from hypothesis import given
from hypothesis import strategies as st
from support import KINDS, MODELS, REFERENCE, black_scholes, case_name, contract, hundredths, models, mp, real

import hxprec as hx
from hxprec._european.contract import Contract
from hxprec._numbers.convert import bound_text
from hxprec.certify import _balls, _enclosure, _european, _gauss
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
    monkeypatch.setattr(_european, "enclose", lambda *arguments: enclose(*arguments, sides=2))
    with pytest.raises(hx.PrecisionError, match="balls stay too wide"):
        hx.certify.price(MODELS["kou"], "call", spot=100, strike=98, expiry=1, digits=10)
    assert flint.ctx.prec == before


def test_without_the_extra_the_error_names_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "flint", None)
    with pytest.raises(hx.MissingExtraError, match=r'pip install "\.\[certify\]"'):
        hx.certify.price(MODELS["kou"], "call", spot=100, strike=98, expiry=1)


class Alarm(BaseException):
    pass


@pytest.mark.skipif(sys.platform == "win32", reason="needs a timer signal")
def test_an_exception_from_a_signal_at_any_moment_gives_no_bounds():
    fired, draw, before = [], random.Random(0), flint.ctx.prec
    market = {"spot": 95, "strike": 90, "expiry": "0.5"}

    def handler(number, frame):
        fired.append(number)
        raise Alarm

    previous = signal.signal(signal.SIGALRM, handler)
    try:
        for count in range(1, 41):
            with pytest.raises(Alarm):
                signal.setitimer(signal.ITIMER_REAL, draw.uniform(0.001, 0.06))
                while len(fired) < count:  # a call that swallowed the alarm would end this loop
                    hx.certify.price(MODELS["set1"], "call", **market)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
    assert_encloses(hx.certify.price(MODELS["set1"], "call", **market), "8.954206039065467465708246853279351348873", 30)
    assert flint.ctx.prec == before


@pytest.mark.parametrize("error", [MemoryError, KeyboardInterrupt, ZeroDivisionError, ValueError, SystemExit])
def test_an_exception_inside_the_integrand_comes_out(error, monkeypatch):
    around, calls = _enclosure._BallIntegrand.around, itertools.count()

    def failing(self, centre):
        def integrand(z):
            if next(calls) == 100:
                raise error("inside")
            return around(self, centre)(z)

        return integrand

    monkeypatch.setattr(_enclosure._BallIntegrand, "around", failing)
    with pytest.raises(error, match="inside"):
        hx.certify.price(MODELS["kou"], "call", spot=100, strike=98, expiry=1)


@pytest.mark.parametrize("height", [0, -1])
def test_the_tail_is_bounded_only_above_the_axis(height):
    with _balls.precision(80) as balls:
        integrand = _enclosure._BallIntegrand(balls, Contract.checked(MODELS["kou"], "call", 1, 2).integral(), mpq(1))
        assert not integrand.tail(balls.real(2), balls.real(height)).is_finite()


@pytest.mark.parametrize("kind", ["call", "digital_call"])
@pytest.mark.parametrize("expiry", ["1e-6", "1e-20"])
def test_a_price_deep_in_the_gaussian_tail(kind, expiry):
    bounds = hx.certify.price(hx.Model("0.1", rate="0.05"), kind, spot=100, strike=150, expiry=expiry)
    assert_encloses(bounds, black_scholes(kind, 100, 150, expiry, "0.1", "0.05"), 30)


@pytest.mark.parametrize("rate", ["2302585092994045671", "1e20", "-1e20"])
def test_bounds_beyond_the_range_of_a_decimal_print_in_order(rate):
    bounds = hx.certify.price(hx.Model("0.2", rate=rate), "digital_call", spot=1, strike=0, expiry=1)
    lower, upper = real(bound_text(bounds.lower, 32, False)), real(bound_text(bounds.upper, 32, True))
    assert lower < mp.exp(-real(rate)) < upper < lower * (1 + real("1e-30"))


@pytest.mark.filterwarnings("ignore::hxprec.DriftWarning")
@pytest.mark.parametrize("gap", ["1e-6", "1e-15", "-1e-15", "1e-60"])
@pytest.mark.parametrize("strike", [90, 130])
def test_a_decay_beside_the_weights_pole(gap, strike):
    model = hx.Model("0.2", [(1, 1 + Fraction(gap))], [(1, 5)], drift=0)
    market = {"spot": 100, "strike": strike, "expiry": 1}
    bounds = hx.certify.price(model, "put", **market)
    assert_encloses(bounds, hx.price(model, "put", **market, digits=45), 30)
    on_the_pole = hx.price(model.replace(up=[(1, 1)]), "put", **market, method="series")
    assert abs(real(bounds.lower) - real(on_the_pole)) < 100 * abs(real(gap)) + 1e-29


@pytest.mark.parametrize("bits", [8, 30, 200])
def test_the_interruptible_rule_holds_an_integral_beside_a_pole(bits):
    """At a loose tolerance the quadrature's error dwarfs the rounding, so only its bound keeps the value inside."""
    with _balls.precision(300):
        pole, start, end = flint.acb("0.3", "0.01"), flint.acb(0), flint.acb(1)
        ball = _gauss.integral(flint, lambda z: 1 / (z - pole), start, end, flint.arb(2) ** -bits)
        assert ball.contains((end - pole).log() - (start - pole).log()) and ball.rad() < 2.0 ** (6 - bits)
        assert not _gauss.integral(flint, lambda z: 1 / (z - pole.real), start, end, flint.arb(1)).is_finite()


@pytest.mark.parametrize(("name", "kind"), [("kou", "call"), ("set2", "digital_put")])
def test_the_interruptible_rule_agrees_with_flints(name, kind, monkeypatch):
    market = {"spot": 100, "strike": 98, "expiry": "0.5"}
    narrow = hx.certify.price(MODELS[name], kind, **market, digits=45)
    monkeypatch.setattr(_balls, "_FLINT_BITS", 0)
    own = hx.certify.price(MODELS[name], kind, **market, digits=25)
    assert own.lower <= narrow.lower <= narrow.upper <= own.upper and own.upper - own.lower < 1e-25 * own.lower
