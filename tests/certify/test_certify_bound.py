"""The parts of the proof for barriers: the bound on the transform, and that on the quadrature's error."""

import ast
import cmath
import functools
from dataclasses import replace

import pytest
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st
from support import MODELS, RATIONAL_MODELS, ROOT, hundredths, models, mp, rational_models, real

import hxprec as hx
from hxprec._model.model import exponent_of
from hxprec.certify import _balls, _tuning
from hxprec.certify._inversion import PlannedInversion
from hxprec.certify._majorant import Majorants
from hxprec.certify._problems import Excess, KnockIn, Payout, Span, Survival, Touch
from hxprec.certify._resolvent import Resolvent
from hxprec.certify._trapezoid import Parabolas

flint = pytest.importorskip("flint")

YEAR, BELOW, CORRIDOR = mpq(1), Span(None, mpq(5, 4)), Span(mpq(17, 20), mpq(5, 4))
PUT = Payout(((mpq(105), 0), (mpq(-100), 1)), Span(None, mpq(21, 20)))
PUT_TERMS = {"kind": "put", "strike": 105, "upper": 125}
# Each sort of expectation, and the unproven function that gives it at a rate of 0.
SORTS = {
    "survival": (lambda psi: Survival(psi, BELOW, PUT), hx.barrier_price, PUT_TERMS),
    "corridor": (
        lambda psi: Survival(psi, CORRIDOR, PUT.within(CORRIDOR)),
        hx.barrier_price,
        {**PUT_TERMS, "lower": 85},
    ),
    "knock-in": (lambda psi: KnockIn(psi, BELOW, PUT), hx.barrier_price, {**PUT_TERMS, "knock": "in"}),
    "touch": (lambda psi: Touch(psi, BELOW, mpq(0)), hx.touch_price, {"upper": 125}),
    "excess": (lambda psi: Excess(psi, BELOW, 1), hx.lookback_price, {"kind": "call", "spot": 1, "strike": "1.25"}),
}
KOU = MODELS["kou"].replace(rate=0)
JUMPS = hx.Model(0, [(2, 10)], [(1, 20)])  # its drift is negative
CASES = [*((KOU, sort) for sort in SORTS), (JUMPS, "touch"), (JUMPS, "excess")]


@functools.cache
def truth(model, sort):
    _, function, terms = SORTS[sort]
    return real(function(model, **{"spot": 100, "expiry": 1, **terms}, digits=35))


def planned(balls, model, sort):
    """A problem, its parabolas, and a rule for about 20 digits."""
    problem = SORTS[sort][0](exponent_of(model))
    majorant, tolerance = _tuning.best_majorant(balls, problem, YEAR), balls.real(mpq(1, 10**22))
    parabolas = Parabolas(balls, majorant, YEAR, _tuning.best_shift(balls, majorant, YEAR, tolerance))
    return problem, parabolas, _tuning.best_quadrature(parabolas, tolerance)


@pytest.mark.parametrize("fault", ["too few nodes", "too long a step"])
@pytest.mark.parametrize(("model", "sort"), CASES, ids=[f"{sort}-{float(model.sigma)}" for model, sort in CASES])
def test_a_poor_rule_gives_a_wrong_sum_in_a_ball_that_grows_to_hold_the_truth(model, sort, fault):
    value, radii, errors = truth(model, sort), [], []
    with _balls.precision(200) as balls:
        problem, parabolas, rule = planned(balls, model, sort)
        for tenths in (10, 8, 6, 4):
            poor = rule._replace(nodes=-(-rule.nodes * tenths // 10))
            if fault == "too long a step":
                poor = poor._replace(step=(rule.step * 10 / tenths).mid())
            ball = PlannedInversion(problem, parabolas.majorant, YEAR, parabolas.shift, poor, 200).ball()
            lower, upper = map(real, _balls.endpoints(ball, 200))
            assert lower < value < upper
            radii.append((upper - lower) / 2)
            errors.append(abs((upper + lower) / 2 - value))
    assert radii == sorted(radii) and radii[0] < 1e-21
    assert errors[-1] > 1e5 * radii[0]  # so it is the bound, and not the rounding, that keeps the truth inside


def test_a_ball_with_a_constant_that_is_too_small_loses_the_truth():
    with _balls.precision(200) as balls:
        problem, parabolas, rule = planned(balls, KOU, "survival")
        false = replace(parabolas.majorant, constant=parabolas.majorant.constant / 10**9)
        ball = PlannedInversion(problem, false, YEAR, parabolas.shift, rule._replace(nodes=rule.nodes // 2), 200).ball()
        lower, upper = map(real, _balls.endpoints(ball, 200))
    assert not lower < truth(KOU, "survival") < upper


def assert_is_majorised(model, sort, gap, along):
    """At a point that lies a gap beyond the region's boundary, along its normal."""
    with _balls.precision(400) as balls:
        problem = SORTS[sort][0](exponent_of(model))
        majorant = _tuning.best_majorant(balls, problem, YEAR)
        vertex, height, spread = (float(part) for part in majorant.region)
        if along <= 0:  # on the side that faces right, or beside the corner
            q = complex(vertex, height * (1 + along)) + gap * cmath.exp(1e-3j)
        else:
            normal = complex(spread**0.5, 2 * along)
            q = complex(vertex - along**2, height + spread**0.5 * along) + gap * normal / abs(normal)
        q, distance = balls.complex(q), balls.real(gap * 0.999)
        bound = majorant.constant * ((majorant.offset + distance + abs(q - majorant.region.vertex)) / distance) ** 2
        assert abs(Resolvent(balls, problem, majorant)(q, 250)) < bound


GAPS, ALONG = st.sampled_from([1e-6, 0.01, 1.0, 100.0]), hundredths(-1, 0).map(float) | hundredths(0.01, 30).map(float)


@settings(max_examples=80)
@given(models(["sigma"]) | rational_models(["sigma"]), st.sampled_from(list(SORTS)), GAPS, ALONG)
def test_the_transform_is_below_its_majorant(model, sort, gap, along):
    assert_is_majorised(model, sort, gap, along)


@given(
    (models(["falling", "flat"]) | rational_models(["falling", "flat"])).filter(lambda model: model.up),
    st.sampled_from(["touch", "excess"]),
    GAPS,
    ALONG,
)
def test_without_sigma_the_transform_is_below_its_majorant(model, sort, gap, along):
    assert_is_majorised(model, sort, gap, along)


@given(models(["sigma"]) | rational_models(["sigma"]), hundredths(0.01, 1.99), hundredths(-300, 300))
def test_the_region_holds_the_symbol(model, weight, frequency):
    with _balls.precision(200) as balls:
        bounds = Majorants(balls, SORTS["touch"][0](exponent_of(model)), YEAR)
        vertex, height, spread = map(float, bounds.touch(mpq(weight)).region)
    symbol = complex(model.psi(complex(weight, frequency or 1)))
    assert symbol.real < vertex and height == 0 and symbol.imag**2 <= spread * (vertex - symbol.real) * (1 + 1e-9)


def test_without_jumps_the_corridors_vertex_is_its_first_eigenvalue():
    model = hx.Model("0.2", rate="0.1")  # the drift over the variance is 2
    with _balls.precision(200) as balls:
        region = Majorants(balls, SORTS["corridor"][0](exponent_of(model)), YEAR).survival(mpq(-2)).region
    assert float(region.vertex) == pytest.approx(-0.08 - 0.02 * float(mp.pi / mp.log(mp.mpf(25) / 17)) ** 2, rel=1e-13)


@pytest.mark.parametrize("name", RATIONAL_MODELS)
@pytest.mark.parametrize("weight", [-40, 20])
def test_in_a_corridor_only_short_jumps_are_weighed(name, weight):
    def integral(phases, sign):
        def density(y):
            terms = [(complex(a), complex(decay), *order, 1)[:3] for a, decay, *order in phases]
            return sum(a * p**k * y ** (k - 1) * mp.exp(-p * y) / mp.factorial(k - 1) for a, p, k in terms).real

        return mp.quad(lambda y: mp.exp(sign * weight * y) * density(y), [0, mp.log(mp.mpf(25) / 17)])

    model = RATIONAL_MODELS[name]
    with mp.workdps(20), _balls.precision(200) as balls:
        spread = Majorants(balls, SORTS["corridor"][0](exponent_of(model)), YEAR).survival(mpq(weight)).region.spread
        drift = 2 * real((model.drift + model.sigma**2 * weight) ** 2 / model.sigma**2)
        assert float(spread) == pytest.approx(float(drift + 2 * integral(model.up, 1) + 2 * integral(model.down, -1)))


def test_a_choice_outside_the_proofs_limits_gives_no_ball():
    with _balls.precision(200) as balls:
        bounds = {sort: Majorants(balls, make(exponent_of(KOU)), YEAR) for sort, (make, _, _) in SORTS.items()}
        _, parabolas, rule = planned(balls, KOU, "touch")
        for unsound in [
            lambda: bounds["survival"].survival(mpq(0)),  # the put is not square integrable
            lambda: bounds["survival"].survival(mpq(-5)),  # a pole
            lambda: bounds["knock-in"].knock_in(mpq(-1), mpq(-2)),
            lambda: bounds["touch"].touch(mpq(11)),
            lambda: bounds["excess"].touch(mpq(1)),
            lambda: parabolas.error(rule._replace(inner=-rule.inner)),
            lambda: parabolas.error(rule._replace(outer=rule.inner)),
        ]:
            with pytest.raises(_balls.Undecided):
                unsound()


def test_the_proofs_import_none_of_the_code_that_they_check():
    trees = [ast.parse(path.read_text("utf-8")) for path in (ROOT / "hxprec/certify").glob("*.py")]
    modules = {node.module for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
    parts = {module.split(".")[1] for module in modules if module.startswith("hxprec.")}
    assert parts == {"_errors", "_numbers", "_model", "_european", "certify"}
