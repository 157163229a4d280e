"""The numerical tools that the methods share, against exact arithmetic and closed forms."""

import math
from fractions import Fraction

import gmpy2
import numpy as np
import pytest
from gmpy2 import mpfr, mpq
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import legendre

from hxprec._numbers.precision import Estimate, working
from hxprec._numerics import richardson
from hxprec._numerics.grading import Zone, edges_within
from hxprec._numerics.hyperbola import Hyperbola, spanning
from hxprec._numerics.legendre import solve_phase, values_at
from hxprec._numerics.multiword import Multiword, elementwise, matrix_product

WHOLES = st.lists(st.integers(-(2**130), 2**130) | st.sampled_from([0, -1, 2**63, -(2**64)]), min_size=4, max_size=4)


@given(WHOLES, WHOLES, st.sampled_from([16, 21]))
def test_multiword_sums_and_products_are_exact(left, right, width):
    a, b = (np.array(numbers, object).reshape(2, 2) for numbers in (left, right))
    with working(400):
        x, y = (Multiword.of(numbers * mpfr(1), 0, width) for numbers in (a, b))
        assert (x.plus(y, -1).carried().exactly() == a - b).all()
        assert (x.times(y, 0, elementwise).carried().exactly() == a * b).all()
        assert (x.times(y, 0, matrix_product).carried().exactly() == a @ b).all()
        assert np.abs(x.words).max() <= 2 ** (width - 1)


@given(st.lists(st.integers(-9, 9), min_size=4, max_size=4))
def test_richardson_removes_the_terms_that_it_is_told_of(c):
    sizes, terms = [4, 6, 8, 12], ((1, 0), (1.5, 0), (2, 1), (2, 0))
    with working(128):
        sizes.append(16)
        values = [7 + mpq(c[0], n) + c[1] * mpfr(n) ** -1.5 + (c[2] * gmpy2.log(n) + c[3]) / mpfr(n**2) for n in sizes]
        assert abs(richardson.extrapolated(sizes, values, terms) - 7) < 1e-30


def test_richardsons_error_covers_archimedes_polygons():
    with working(128):
        sizes = [6, 12, 24, 48, 96]
        halves = [Estimate(n * gmpy2.sin(gmpy2.const_pi() / n)) for n in sizes]
        limit = richardson.limit(sizes, halves, richardson.powers(2, 4, 6, 8))
        assert abs(limit.value - gmpy2.const_pi()) < limit.error < 1e-7


@given(st.floats(-0.7, 0.2), st.floats(0.1, 0.5))
def test_the_rule_on_a_hyperbola_inverts_a_laplace_transform(low, width):
    """The integral of exp(z^2 / 2) / (2 pi i) upward is the normal density at 0, on any of them."""
    centre, scale = spanning(1, 2, low, low + width)
    assert Hyperbola.leaning(centre, scale, low + width).vertex == pytest.approx(2)
    curve = Hyperbola.leaning(centre, scale, (low + width / 2) / 4)
    with working(80):
        nodes = zip(range(2000), curve.nodes(0.002, 0.5), strict=False)
        total = sum((gmpy2.exp((curve.vertex + offset) ** 2 / 2) * rise).real for _, (offset, rise) in nodes)
    peak = math.exp(curve.vertex**2 / 2)
    assert abs(0.002 * total / math.pi - (2 * math.pi) ** -0.5) < 1e-12 * peak


@pytest.mark.parametrize("scale", [0.01, 1, 2 + 2j])
def test_a_phase_averages_an_exponential(scale):
    """g = exp(x) solves g' = scale (g - f) for f = (1 - 1 / scale) exp(x)."""
    nodes, weights = legendre.leggauss(30)
    rise = np.array(values_at(nodes, 16)) @ (weights * np.exp(nodes)) * (np.arange(16) + 0.5)
    source = (1 - 1 / scale) * rise
    average = source - solve_phase(scale, source - math.e * np.eye(16)[0])
    assert average == pytest.approx(rise, abs=1e-12)


@given(st.floats(-2, 2), st.floats(0, 0.5), st.sampled_from([1e-9, 1e-3, 0.1]))
def test_a_graded_mesh_is_fine_in_its_zone_and_grows_steadily(low, length, width):
    zone = Zone(low, low + Fraction(length) * width * 10, width)
    edges = np.array([-3, *edges_within(-3, 3, [zone], 1), 3])
    widths = np.diff(edges)
    assert widths.max() <= 1 + 1e-9 and widths[edges.searchsorted(low) - 1] < 2 * width
    assert (np.abs(np.log(widths[1:] / widths[:-1])) < math.log(2.5)).all()
    assert len(widths) < 20 + 3 * math.log(1 / width)
