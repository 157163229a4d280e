"""Extreme models and contracts give a value or an HxprecError, within the work that is allowed."""

import itertools
import signal
import sys
import warnings
from contextlib import suppress
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import KINDS, MODELS, assert_digits, mp, real

import hxprec as hx
from hxprec._numbers import progress, work


def sizes(*powers):
    return st.builds(lambda figure, power: figure * Fraction(10) ** power, st.integers(1, 9), st.sampled_from(powers))


def signed(values):
    return st.builds(lambda sign, value: sign * value, st.sampled_from([1, -1]), values)


phases = st.lists(st.tuples(sizes(-30, -8, -1, 0, 3, 9), sizes(-15, -2, 0, 1, 4, 20).map(lambda x: 1 + x)), max_size=2)
rates = st.just(0) | signed(sizes(-30, -2, -2, 1, 20))
extreme_models = st.builds(hx.Model, st.just(0) | sizes(-40, -7, -3, -1, 1, 10), phases, phases, rates, rates)
expiries = st.just(0) | sizes(-40, -7, -2, 0, 2, 12)
above = sizes(-40, -8, -2, -1, 2, 60).map(lambda x: 1 + x)
levels = st.just(1) | above | above.map(lambda x: 1 / x)
kinds, plain_kinds = st.sampled_from(KINDS), st.sampled_from(KINDS[:2])
corridors = st.fixed_dictionaries({}, optional={"upper": above, "lower": above.map(lambda x: 1 / x)}).filter(bool)
european = {"spot": st.just(1), "strike": levels, "expiry": expiries}


def calls(function, **arguments):
    return st.fixed_dictionaries(arguments).map(lambda given: (function, {**given.pop("barriers", {}), **given}))


PRODUCTS = {
    "price": calls(hx.price, kind=kinds, **european, method=st.sampled_from(["auto", "series", "fourier"])),
    "greeks": calls(hx.greeks, kind=kinds, **european),
    "implied_vol": calls(hx.implied_vol, **european),
    "cdf": calls(hx.cdf, x=rates, time=expiries),
    "pdf": calls(hx.pdf, x=rates, time=expiries),
    "certify": calls(lambda *model, **contract: hx.certify.price(*model, **contract), kind=kinds, **european),
    "passage": calls(hx.passage_probability, spot=st.just(1), barrier=levels, expiry=expiries),
    "touch": calls(
        hx.touch_price, spot=st.just(1), expiry=expiries, barriers=corridors, pays=st.sampled_from(["hit", "no_touch"])
    ),
    "barrier": calls(
        hx.barrier_price, kind=kinds, **european, barriers=corridors, knock=st.sampled_from(["in", "out"])
    ),
    "lookback": calls(hx.lookback_price, kind=plain_kinds, spot=st.just(1), expiry=expiries, strike=st.none() | levels),
    "perpetual_put": calls(hx.perpetual_put, spot=st.just(1), strike=levels),
    "roots": calls(hx.roots, q=signed(sizes(-30, 0, 30)) | st.sampled_from(["1+1e-9999j", "-1e-9+1e9j"])),
    "smile": calls(hx.smile_series, terms=st.just(4), moneyness=rates),
}
SIGNED = ("greeks", "roots", "smile")


def numbers_in(result):
    if hasattr(result, "coefficients"):
        return list(result.coefficients)
    if isinstance(result, tuple):
        return list(result)
    if hasattr(result, "__dataclass_fields__"):
        return [x for name in result.__dataclass_fields__ for x in numbers_in(getattr(result, name))]
    return [result]


@pytest.mark.parametrize("name", PRODUCTS)
@settings(max_examples=14)
@given(extreme_models, st.data())
def test_a_value_or_an_hxprec_error(name, model, data):
    if name == "certify":
        pytest.importorskip("flint")
    function, contract = data.draw(PRODUCTS[name])
    # A short allowance keeps the hopeless draws cheap.
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings(), suppress(hx.HxprecError):
        patch.setattr(work, "SECONDS", 1.5)
        warnings.simplefilter("ignore", hx.InputWarning)
        values = numbers_in(function(model, **contract, digits=6))
        assert all(mpmath.isfinite(value) for value in values)
        assert name in SIGNED or min(values) >= 0


@settings(max_examples=25)
@given(extreme_models, kinds, levels, expiries)
def test_float64_gives_a_value_or_an_hxprec_error(model, kind, strike, expiry):
    with pytest.MonkeyPatch.context() as patch, suppress(hx.HxprecError):
        patch.setattr(work, "SECONDS", 1.5)
        assert not np.signbit(hx.fast.price(model, kind, spot=1, strike=strike, expiry=expiry) + 0.0)


def test_a_minute_imaginary_part_costs_nothing():
    tiny, model = "1e-99999j", hx.Model(1, [(1, 2)], drift=0)
    assert_digits(model.psi(f"1+{tiny}"), "1.5", 30)
    assert_digits(hx.roots(model, f"1.5+{tiny}").up[0], 1, 30)
    assert_digits(hx.wiener_hopf(hx.Model(1, drift=0), 2).plus(f"1+{tiny}"), 2, 30)
    assert_digits((hx.Series([f"1+{tiny}", 1, 0]) ** "-1/3")(f"1+{tiny}"), Fraction(8, 9), 30)
    assert_digits(hx.Series([f"1+{tiny}", 1]).exp()[1], mp.e, 30)


SLOW = {"kind": "call", "spot": 100, "strike": 100, "lower": 95, "upper": 105, "expiry": 1}


def test_a_step_that_is_predicted_to_take_too_long_is_refused_before_it_starts(monkeypatch):
    monkeypatch.setattr(work, "SECONDS", 0.1)
    with pytest.raises(hx.PrecisionError, match=r"the next passes of the method .* would take too long"):
        hx.barrier_price(MODELS["set1"], **SLOW)


def test_the_clock_ends_what_no_prediction_caught(monkeypatch):
    clock = itertools.count()
    monkeypatch.setattr(work.time, "thread_time", lambda: next(clock))
    with pytest.raises(hx.PrecisionError, match="has not reached 30 digits in the 45 s that are allowed"):
        hx.barrier_price(MODELS["set1"], **SLOW)
    assert next(clock) < 50


@pytest.mark.skipif(sys.platform == "win32", reason="needs a timer signal")
def test_an_interrupted_call_leaves_nothing_behind():
    def interrupt(number, frame):
        raise KeyboardInterrupt

    previous = signal.signal(signal.SIGALRM, interrupt)
    signal.setitimer(signal.ITIMER_REAL, 0.05)
    with pytest.raises(KeyboardInterrupt):
        hx.barrier_price(MODELS["set2"], **SLOW)
    signal.signal(signal.SIGALRM, previous)
    assert work._CALL.get() is None
    assert_digits(hx.touch_price(hx.Model(rate="0.1"), spot=100, expiry=1, upper=105), real(100) / 105, 30)


def test_progress_shows_only_when_it_is_switched_on_and_the_call_runs_long(monkeypatch, capsys):
    def shown(**contract):
        hx.touch_price(MODELS["kou"], spot=100, expiry=1, **contract, digits=3)
        return capsys.readouterr().err

    with hx.progress():
        monkeypatch.setattr(progress, "_DELAY", 1000)
        assert shown(upper=110) == ""
        monkeypatch.setattr(progress, "_DELAY", 0)
        assert "steps]" in shown(upper=110) and "0/3" in shown(upper=[110, 120, 130])
    assert shown(upper=110) == ""
    monkeypatch.setattr(progress._Switch, "on", False)
    hx.progress.on()
    assert "hxprec" in shown(upper=110)
    with hx.progress(False):
        assert shown(upper=110) == ""
