"""The parabola against the vertical line, which needs no knowledge of where the singularities are."""

import pytest
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st
from support import KINDS, MODELS, assert_digits, hundredths, models, rational_models, real

import hxprec as hx
from hxprec._laplace import parabola
from hxprec._laplace.spectrum import RootTracker
from hxprec._model.model import exponent_of
from hxprec._numbers.gaussian import ExactComplex, parts

diffusive = models(("sigma",)) | rational_models(("sigma",))


def on_a_line(function, *arguments, **keywords):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(parabola, "serves", lambda problem, bits: False)
        return function(*arguments, **keywords)


@settings(max_examples=16)
@given(diffusive, st.sampled_from(KINDS), st.sampled_from([None, 70, 97]), hundredths(101, 160), hundredths(0.05, 8))
def test_barriers(model, kind, lower, upper, expiry):
    contract = {"spot": 100, "strike": 99, "lower": lower, "upper": upper, "expiry": expiry, "rebate": 1, "digits": 10}
    expected = on_a_line(hx.barrier_price, model, kind, **contract)
    assert_digits(hx.barrier_price(model, kind, **contract), expected, 10)


@pytest.mark.parametrize("sigma", ["0.03", "0.004"])
def test_a_drift_that_dwarfs_sigma_makes_the_corridor_ring(sigma):
    model = hx.Model(sigma, [(1, 30)], [(6, 12)], rate="0.05")
    contract = {"spot": 100, "lower": 90, "upper": 112, "expiry": "0.4", "pays": "no_touch", "digits": 14}
    assert_digits(hx.touch_price(model, **contract), on_a_line(hx.touch_price, model, **contract), 14)


@given(diffusive, hundredths(0.01, 5), st.integers(-1, 3))
def test_the_breadth_encloses_psi(model, figure, power):
    exponent = exponent_of(model)  # exactly, since without jumps the bound is attained
    decay, turn = parts(exponent(ExactComplex(mpq(0), mpq(figure) * mpq(10) ** power)))
    assert turn**2 <= -4 * decay * parabola.breadth(exponent)


def test_thirty_digits_take_few_nodes(monkeypatch):
    nodes, at = [], RootTracker.at
    monkeypatch.setattr(RootTracker, "at", lambda tracker, q: nodes.append(q) or at(tracker, q))
    hx.barrier_price(MODELS["set1"], "call", spot=100, strike=100, expiry=1, lower=80, upper=120)
    assert len(nodes) < 140


def test_a_corridor_with_many_phases_is_that_of_the_few_that_they_split():
    """Twelve phases within 1e-11 of one decay act as a single phase, up to the square of that."""
    offsets = [real(n - 5.5) * real("1e-12") for n in range(12)]
    split = hx.Model("0.2", [("1/12", 9 + x) for x in offsets], [("1/6", 5 + x) for x in offsets], "0.05")
    contract = {"spot": 100, "strike": 95, "lower": 80, "upper": 125, "expiry": "0.5", "digits": 8}
    whole = hx.barrier_price(hx.Model("0.2", [(1, 9)], [(2, 5)], "0.05"), "call", **contract)
    assert_digits(hx.barrier_price(split, "call", **contract), whole, 8)
