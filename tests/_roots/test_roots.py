from fractions import Fraction
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import MODELS, REFERENCE, assert_digits, hundredths, models, mp, real, root_indices

import hxprec as hx
from hxprec._roots.radius import least_radius


def psi(model, z):
    jumps = sum(real(a) / (real(d) - z) for a, d in model.up) - sum(real(a) / (real(d) + z) for a, d in model.down)
    return z * (real(model.sigma) ** 2 / 2 * z + real(model.drift) + jumps)


def slope(model, z):
    h = mp.mpf(10) ** -200
    return (psi(model, z + h) - psi(model, z - h)) / (2 * h)


def assert_root(model, root, q, digits):
    z = real(root)
    assert abs((psi(model, z) - q) / slope(model, z)) <= abs(z) * mp.mpf(10) ** -digits


def root_of(found, index):
    return (found.up if index > 0 else found.down)[abs(index) - 1]


@given(models(), st.sampled_from(["1e-30", "0.03", "7", "1e12"]))
def test_real_roots_solve_and_interlace(model, q):
    found = hx.roots(model, q, digits=40)
    for sign, roots, phases in ((1, found.up, model.up), (-1, found.down, model.down)):
        assert len(roots) == len(phases) + bool(model.sigma or sign * model.drift > 0)
        for root, (low, high) in zip(roots, pairwise([0, *(real(d) for _, d in phases), mp.inf]), strict=False):
            assert low < sign * real(root) < high
            assert_root(model, root, real(q), 40)


@given(models(), hundredths(-30, 30), hundredths(-30, 30))
def test_complex_roots_solve_and_keep_their_sides(model, x, y):
    x += Fraction(1, 977)
    found = hx.roots(model, f"{x}{'+' * (y >= 0)}{y}j")
    assert len({*found.up, *found.down}) == len(root_indices(model))
    for root in (*found.up, *found.down):
        assert_root(model, root, mp.mpc(real(x), real(y)), 30)
    if x > 0:
        assert all(z.real > 0 for z in found.up) and all(z.real < 0 for z in found.down)


def test_zero_and_double_roots():
    assert hx.roots(hx.Model(sigma=1, drift=1), "-1/2") == hx.Roots((-1,), (-1,))
    assert hx.roots(hx.Model(sigma=1, drift=1), 0) == hx.Roots((0,), (-2,))
    assert hx.roots(hx.Model(sigma=1, drift=0), 0) == hx.Roots((0,), (0,))
    assert hx.roots(hx.Model(), 1) == hx.Roots((), ())


@pytest.mark.parametrize("name", list(REFERENCE["root_radii"]))
def test_reference_radii(name):
    for index, radius in REFERENCE["root_radii"][name].items():
        assert_digits(hx.root_series(MODELS[name], int(index), terms=2).radius, radius, 23)


def test_radii_in_closed_form():
    assert hx.root_series(hx.Model(sigma=2, drift=3), 1, terms=2).radius == 1.125  # a^2 / (2 sigma^2)
    assert hx.root_series(hx.Model(sigma=2, drift=0), -1, terms=2).radius == 0
    assert hx.root_series(hx.Model(up=[(3, 5)], drift=0), 1, terms=2).radius == 3  # the root is 5q / (q + 3)
    one_phase = hx.Model(up=[(3, 5)], drift=2)  # its critical values are 7 +- 2i sqrt(30)
    assert_digits(hx.root_series(one_phase, 2, terms=2, digits=80).radius, 13, 80)
    assert_digits(max(q.imag for q in hx.branch_points(one_phase)), 2 * mp.sqrt(30), 30)


def test_a_root_through_infinity_limits_a_driftless_series():
    model = hx.Model(up=[("0.684", "2.42")], down=[("1.17", "7.95")], drift=0)
    assert_digits(hx.root_series(model, -1, terms=2).radius, "1.854", 30)


@pytest.mark.parametrize("gap", ["1e-6", "1e-25"])
def test_the_radius_of_close_poles(gap):
    model = hx.Model("0.16", [("0.2", 10), ("0.2", 10 + Fraction(gap))], [("0.6", 5)])
    assert_digits(hx.root_series(model, 2, terms=2).radius, 4 / real(gap), 5)  # |psi| = 2 * strength / gap there


def test_a_double_critical_point():
    """psi' = -2 + 1 / (1 - z)^2 + 1 / (3 - z)^2 vanishes twice at z = 2, and at z = 2 +- sqrt(3)."""
    model = hx.Model(up=[(1, 1), ("1/3", 3)], drift=-2)
    assert_digits(hx.root_series(model, 1, terms=1).radius, "16/3", 30)
    assert_digits(hx.root_series(model, -1, terms=1).radius, real("16/3") + 3 * mp.sqrt(3), 30)


@given(models())
def test_the_quick_lower_bound_on_the_radius_holds(model):
    radii = [hx.root_series(model, index, terms=1, digits=8).radius for index in root_indices(model) if index > 0]
    assert least_radius(model._exponent) <= max(radii, default=0)


@settings(max_examples=25)
@given(models())
def test_the_radius_is_the_growth_of_the_coefficients(model):
    for index in root_indices(model):
        series = hx.root_series(model, index, terms=240, digits=5)
        sizes = [
            (-e, abs(real(c)) * float(-e) ** 1.5)
            for c, e in zip(series.coefficients, series.exponents, strict=True)
            if e < -20 and c
        ]
        if sizes:
            levels = [float(mp.log(size)) - float(n) * float(mp.log(real(series.radius))) for n, size in sizes]
            third = len(levels) // 3
            assert abs(max(levels[-third:]) - max(levels[:third])) / float(sizes[-1][0]) < 0.02


@given(models(), st.sampled_from([1, 1j, -1 + 1j, -1]))
def test_every_root_series_and_corollary_converges_to_its_root(model, direction):
    for index in root_indices(model):
        series = hx.root_series(model, index, terms=60)
        q = direction * (round(30 * float(max(abs(z) for z in (*hx.branch_points(model, digits=3), 1)))) + 0.0)
        root = real(root_of(hx.roots(model, q, digits=50), index))
        assert_digits(series(q), root, 30)
        assert_digits(series.derivative()(q), 1 / slope(model, root), 30)
        assert_digits(series.reciprocal()(q), 1 / root, 30)
        assert_digits(series.reciprocal(1)(q), 1 / (root - 1), 30)
        assert_digits(series.exponential("1.1")(q), real("1.1") ** -root, 28)


@given(models())
def test_coefficients_equal_the_exact_ones(model):
    for index in root_indices(model):
        root = hx.root_series(model, index, terms=34, digits=40)
        for series in (root, root.derivative(), root.reciprocal(1)):
            for value, exact, exponent in zip(
                series.coefficients, series.exact_coefficients, series.exponents, strict=True
            ):
                assert exact is not None or exponent.denominator == 2
                assert_digits(value, value if exact is None else exact, 40)


def test_exact_coefficients_in_closed_form():
    assert hx.root_series(hx.Model(up=[(3, 5)], drift=0), 1, terms=30).exact_coefficients == tuple(
        5 * (-3) ** n for n in range(30)
    )
    far = hx.root_series(hx.Model(sigma=2, drift=3), 1, terms=5)  # (sqrt(9 + 8q) - 3) / 4
    assert far.exponents == tuple(Fraction(n, 2) for n in range(1, -4, -1))
    assert far.exact_coefficients == (None, Fraction(-3, 4), None, 0, None)
    assert_digits(far.coefficients[2], 9 / mp.sqrt(8) / 8, 30)
    assert far.coefficients[3] == 0


def test_a_thousand_terms_keep_their_digits():
    rough, fine = (hx.root_series(MODELS["set1"], 8, terms=1000, digits=digits) for digits in (20, 70))
    for value, expected in zip(rough.coefficients, fine.coefficients, strict=True):
        assert_digits(value, expected, 20)
    assert_root(MODELS["set1"], fine(30), 30, 68)


def test_inside_the_radius_evaluation_is_refused_unless_asked_for():
    series = hx.root_series(MODELS["set1"], 7, terms=12)
    with pytest.raises(hx.DivergenceError, match=r"radius 18\.719277438"):
        series(10j)
    assert_digits(series(10, partial_sum=True), sum(c / 10**n for n, c in enumerate(series.exact_coefficients)), 30)


def test_a_reciprocal_has_its_own_radius_where_the_root_meets_the_shift():
    root = hx.root_series(hx.Model(sigma=1, drift=0), 1, terms=4)
    assert (root.radius, root.reciprocal(4).radius) == (0, 8)


@pytest.mark.parametrize("index", [0, 3, -3, 1.5, True, [1, 2]])
def test_an_index_must_name_a_root(index):
    with pytest.raises(hx.InputError, match="index must"):
        hx.root_series(MODELS["kou"], index, terms=3)


@given(models(), hundredths(0.01, 9))
def test_laws_at_an_exponential_time_have_the_right_transforms(model, q):
    z = mp.mpc(0, "0.75")
    expected = real(q) / (real(q) - psi(model, z))
    law, factors = hx.exponential_time_law(model, q), hx.wiener_hopf(model, q)
    assert_digits(law.transform(0.75j), expected, 30)
    assert_digits(real(factors.plus(0.75j)) * real(factors.minus(0.75j)), expected, 29)
    for part in (law, factors.supremum, factors.infimum):
        assert_digits(sum(map(real, part.weights), real(part.atom)), 1, 29)
    assert all(root > 0 for root in factors.supremum.roots)


def test_brownian_motion_at_an_exponential_time_is_laplace():
    law = hx.exponential_time_law(hx.Model(sigma=1, drift=0), 2)
    assert_digits(law.pdf(-3), mp.exp(-6), 30)
    assert_digits(law.cdf(-300), mp.exp(-600) / 2, 30)
    assert_digits(law.transform("1e60"), "-4e-120", 30)
    assert_digits(law.cdf(1), 1 - mp.exp(-2) / 2, 30)
    assert_digits(hx.exponential_time_law(MODELS["no_drift"], 3).atom, "3/5", 30)


def test_a_reciprocal_beside_the_pole_is_not_taken_for_one_at_it():
    series = hx.root_series(hx.Model(1, [(1, 3)]), 1, terms=2, digits=8).reciprocal(3 - Fraction(1, 10**59))
    assert series.exponents == (0, -1) and series.exact_coefficients == (10**59, 3 * 10**118)
    assert_digits(series.coefficients[1], 3 * 10**118, 8)
