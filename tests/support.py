"""Reference data, closed forms and random models that the tests share."""

import json
from fractions import Fraction
from pathlib import Path

import mpmath
import numpy as np
import pytest
from hypothesis import strategies as st

import hxprec as hx
from hxprec._numbers.gaussian import ExactComplex

ROOT = Path(__file__).parent.parent
REFERENCE = json.loads((ROOT / "tests/data/reference.json").read_text())
PUBLISHED = json.loads((ROOT / "tests/data/published.json").read_text())["cases"]
MODELS = {name: hx.Model(**arguments) for name, arguments in REFERENCE["models"].items()}
RATIONAL = json.loads((ROOT / "tests/data/rational.json").read_text())
RATIONAL_MODELS = {name: hx.Model(**arguments) for name, arguments in RATIONAL["models"].items()}
KINDS = ("call", "put", "digital_call", "digital_put")
GREEKS = ("price", "delta", "gamma", "theta", "vega", "rho")

mp = mpmath.mp.clone()  # the tests' own arithmetic, which leaves mpmath.mp alone
mp.dps = 650


def real(value):
    if isinstance(value, str) and "/" in value:
        value = Fraction(value)
    if isinstance(value, Fraction):
        return mp.mpf(value.numerator) / value.denominator
    if hasattr(value, "_mpc_"):
        return mp.make_mpc(value._mpc_)
    return (
        mp.make_mpf(value._mpf_)
        if hasattr(value, "_mpf_")
        else mp.convert(str(value) if type(value) is float else value)
    )


def assert_digits(value, expected, digits):
    value, expected = real(value), real(expected)
    assert abs(value - expected) <= abs(expected) * mp.mpf(10) ** -digits, (
        f"{mp.nstr(value, 60)} != {mp.nstr(expected, 60)}"
    )


def contract(case):
    return {name: case[name] for name in ("spot", "strike", "expiry")}


def case_name(case):
    return case.get("name") or "-".join(str(value) for value in list(case.values())[:5] if len(str(value)) < 20)


def black_scholes(kind, spot, strike, expiry, sigma, rate=0, dividend=0):
    spot, strike, expiry, sigma, rate, dividend = map(real, (spot, strike, expiry, sigma, rate, dividend))
    spread, sign = sigma * mp.sqrt(expiry), 1 if kind.endswith("call") else -1
    d = (mp.log(spot / strike) + (rate - dividend) * expiry) / spread - spread / 2
    cash = mp.exp(-rate * expiry) * mp.ncdf(sign * d)
    asset = spot * mp.exp(-dividend * expiry) * mp.ncdf(sign * (d + spread))
    return cash if kind.startswith("digital") else sign * (asset - strike * cash)


def published_model(case, phases=None):
    family, parameters, rates = case["family"], case["parameters"], {key: case[key] for key in ("rate", "dividend")}
    if family in ("bs", "kou"):
        return (hx.Model if family == "bs" else hx.Model.kou)(*parameters, **rates)
    return getattr(hx.approximate, family)(*parameters, phases=phases, **rates)


def published_tolerance(case):
    return case.get("tolerance", 10.0 ** -len(case["value"].split(".")[1]))


def hundredths(low, high):
    return st.integers(round(100 * low), round(100 * high)).map(lambda n: Fraction(n, 100))


@st.composite
def models(draw, regimes=("sigma", "rising", "falling", "flat")):
    """A risk-neutral model with up to three phases a side, in one of the four regimes."""
    sides = [
        [(draw(hundredths(0.05, 2)), 2 + 4 * slot) for slot in draw(st.sets(st.integers(0, 9), max_size=3))]
        for _ in range(2)
    ]
    return draw(_in_a_regime(sides, regimes))


@st.composite
def _rational_side(draw, sort):
    intensity, decay = draw(hundredths(0.05, 2)), draw(st.integers(3, 30))
    if sort == "erlang":
        return [(intensity, decay, draw(st.integers(2, 5))), (draw(hundredths(0, 1)), decay + draw(st.integers(0, 9)))]
    share = draw(hundredths(0.1, 1))  # of the first phase's density at 0; at 1 the density touches zero
    if sort == "mixed":
        faster = decay + draw(st.integers(1, 30))
        return [(intensity, decay), (-share * intensity * decay / faster, faster)]
    real, imag = decay + draw(st.integers(0, 5)), draw(st.integers(1, 40))
    size = draw(st.sampled_from([1, -1])) * share * intensity * decay / 2 / (real**2 + imag**2)
    pair = [(ExactComplex(size * real, -size * v), ExactComplex(real, v)) for v in (imag, -imag)]
    return [(intensity, decay), *pair]


@st.composite
def rational_models(draw, regimes=("sigma", "rising", "falling", "flat"), sorts=("erlang", "mixed", "wavy")):
    """A risk-neutral model with Erlang, negative or complex phases on a side. The other may also be plain or empty."""
    special = st.sampled_from(sorts).flatmap(_rational_side)
    sides = [draw(special), draw(st.one_of(special, st.sampled_from([[], [(Fraction(1, 2), 7)]])))]
    return draw(_in_a_regime(sides[:: draw(st.sampled_from([1, -1]))], regimes))


@st.composite
def _in_a_regime(draw, sides, regimes):
    regime, rate = draw(st.sampled_from(regimes)), draw(hundredths(-0.02, 0.08))
    if regime == "sigma":
        return hx.Model(draw(hundredths(0.08, 0.5)), *sides, rate, draw(hundredths(0, 0.04)))
    drift = {"rising": 1, "falling": -1, "flat": 0}[regime] * draw(hundredths(0.02, 0.2))
    return hx.Model(0, *sides, rate, hx.Model(0, *sides, rate).drift - drift)


def root_indices(model):
    found = hx.roots(model, 1, digits=3)
    return [*range(-len(found.down), 0), *range(1, len(found.up) + 1)]


needs_long_double = pytest.mark.skipif(
    np.finfo(np.longdouble).nmant < 63, reason="an average on dates reaches 12 digits only in a wider long double"
)
