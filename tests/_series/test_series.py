"""The series type against the paper's closed formulas, in exact arithmetic."""

import pickle
from fractions import Fraction
from functools import cache
from itertools import permutations
from math import comb, factorial, prod

import gmpy2
import mpmath
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import assert_digits, mp, real

import hxprec as hx
from hxprec import Series
from hxprec._numbers.precision import working
from hxprec._series.product import multiply

small = st.fractions(-5, 5, max_denominator=12)
leading = small.filter(bool)


def coefficient_lists(count):
    return st.tuples(leading, st.lists(small, min_size=count - 1, max_size=count - 1)).map(lambda x: [x[0], *x[1]])


def determinant(rows):
    def sign(order):
        return (-1) ** sum(a > b for i, a in enumerate(order) for b in order[i + 1 :])

    return sum(sign(p) * prod(row[n] for row, n in zip(rows, p, strict=True)) for p in permutations(range(len(rows))))


@cache
def bell(n, m, x):
    if n == 0 or m == 0:
        return Fraction(n == m)
    return sum(comb(n - 1, i - 1) * x[i - 1] * bell(n - i, m - 1, x) for i in range(1, n - m + 2))


@given(coefficient_lists(6), st.integers(-3, 3))
def test_reciprocal_is_the_determinant_formula(f, k):
    result = 1 / Series(f, start=k, exact=True)
    for n in range(6):
        matrix = [[f[j - i + 1] if j >= i - 1 else 0 for j in range(n)] for i in range(n)]
        assert result[n - k] == (-1) ** n * determinant(matrix) / f[0] ** (n + 1)
    assert result.order == 6 - k


@given(coefficient_lists(8), st.fractions("1/5", 5, max_denominator=9).filter(lambda c: c != 1))
def test_c_to_the_f_is_the_bell_formula(f, c):
    x = tuple(factorial(n) * f[n] for n in range(1, 8))
    inexact, exact = str(c) ** Series(f, digits=40), Series([0, *f[1:]], exact=True).exp()
    for n in range(8):
        assert exact[n] == sum(bell(n, m, x) for m in range(n + 1)) / factorial(n)
        expected = real(c) ** real(f[0]) * sum(mp.log(real(c)) ** m * real(bell(n, m, x)) for m in range(n + 1))
        assert_digits(inexact[n], expected / factorial(n), 40)


@given(coefficient_lists(7), st.integers(1, 3))
def test_k_valued_reversion_is_the_bell_formula(f, k):
    root = abs(f[0])
    f = [root**k, *f[1:]]
    result, x = Series(f, start=k, exact=True).revert(), tuple(factorial(n) * f[n] / f[0] for n in range(1, 7))
    for n in range(1, 8):
        total = sum((-1) ** m * prod(Fraction(n, k) + i for i in range(m)) * bell(n - 1, m, x) for m in range(n))
        assert result[Fraction(n, k)] == total / factorial(n) / root**n


def test_long_reversion_gives_the_tree_function_and_the_other_branches():
    tree = Series([Fraction((-1) ** n, factorial(n)) for n in range(90)], start=1, exact=True).revert()
    assert tree.coefficients == tuple(Fraction(n ** (n - 1), factorial(n)) for n in range(1, 91))
    cube = Series([1, 2, *[0] * 30], start=3)
    for branch in range(3):
        inverse = cube.revert(branch)
        assert_digits(inverse["1/3"], mp.expjpi(mp.mpf(2 * branch) / 3), 30)
        z = real(inverse("1e-6"))
        assert_digits(z**3 + 2 * z**4, "1e-6", 29)


@given(coefficient_lists(24), coefficient_lists(24))
def test_rounded_series_equal_exact_ones_to_their_digits(f, g):
    def work(exact):
        a, b = Series(f, exact=exact, digits=25), Series(g, start=1, exact=exact, digits=25)
        return (a.compose(b) * b.revert() - b.derivative() / a + 3) ** 3

    rounded, exact = work(False), work(True)
    assert rounded.exponents == exact.exponents
    for value, expected in zip(rounded.coefficients, exact.coefficients, strict=True):
        assert_digits(value, expected, 25)


@given(coefficient_lists(10))
def test_composition_undoes_reversion(f):
    series = Series(f, start=1, exact=True)
    assert series.compose(series.revert()).coefficients == (1,) + (0,) * 9


def test_heavy_cancellation_is_overcome_and_true_zeros_are_found():
    exponential = Series([Fraction(1, factorial(n)) for n in range(400)])
    assert_digits((1 / exponential)[399], Fraction(-1, factorial(399)), 30)
    assert_digits(exponential(-100), sum(Fraction((-100) ** n, factorial(n)) for n in range(400)), 30)
    thirds = Series(["1/3", "1/7", "1/11"])
    assert (thirds * (1 / thirds)).coefficients == (1, 0, 0)
    assert_digits((thirds + "1e-300" - thirds)[0], "1e-300", 30)
    assert (1 / (thirds * 3 - 1)).exponents == (-1, 0)


def test_what_rounding_absorbs_is_not_lost():
    f = Series(["1e-60", 1, 0])
    assert_digits((f.exp() - 1 - f)[0], "5e-121", 30)
    assert_digits((Series([1, 1]) + "1e-70" - 1 + "1e-80")[0], "1.0000000001e-70", 30)
    assert_digits(Series(["1e-80", -1, 1, "1e-70"])(1), "1.0000000001e-70", 30)


@pytest.mark.parametrize(
    "action",
    [lambda: Series([1e10, 1]).exp(), lambda: Series([-1e10, 1]).exp(), lambda: Series([1], start=10**7)("1e-100")],
)
def test_a_number_out_of_range_is_not_taken_for_zero(action):
    with pytest.raises(hx.PrecisionError, match="outside the range"):
        action()


def test_puiseux_exponents_and_orders():
    root = Series([4, 4, 1, 0], start=1, exact=True) ** "1/2"
    assert (root.exponents[0], root.coefficients, root.order) == (Fraction(1, 2), (2, 1, 0, 0), Fraction(9, 2))
    mixed = root + Series([1, 1], exact=True)
    assert (mixed.coefficients, mixed.order) == ((1, 2, 1, 1), 2)
    assert root.derivative()["-1/2"] == 1
    assert root("1/4") == Fraction(9, 8)
    assert (Series([0, 0, 1], exact=True) * Series([0, 1, 1], exact=True)).order == 4


def test_a_read_past_the_order_is_refused():
    series = Series([1, 2, 3], start=-1)
    assert (series[-5], series["1/2"], series[1]) == (0, 0, 3)
    with pytest.raises(hx.OrderError, match="order 2"):
        series[2]


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: Series([]), "coefficients must"),
        (lambda: 1 / Series([0, 0]), "non-zero coefficient"),
        (lambda: Series([1, 1]).revert(), "vanishes at 0"),
        (lambda: Series([1], start=-1).exp(), "negative powers"),
        (lambda: Series([2, 1], exact=True) ** "1/2", "not rational"),
        (lambda: 2 ** Series([0, 1], exact=True), "irrational"),
        (lambda: Series([1, 1]) + Series([1], start="1/99999999"), "too far apart"),
    ],
)
def test_undefined_operations_say_why(action, message):
    with pytest.raises(hx.InputError, match=message):
        action()


def test_a_long_chain_of_operations_pickles_and_raises_its_precision():
    total = Series([1, "1/3"], digits=10)
    for _ in range(1200):
        total += 1
    copy = pickle.loads(pickle.dumps(total))
    assert copy == total
    assert isinstance(copy[1], mpmath.mpf)
    assert_digits((copy - 1201 + "1e-60")[0], "1e-60", 10)


@given(
    st.lists(st.tuples(st.integers(-(2**70), 2**70), st.integers(-40, 40)), min_size=40, max_size=60),
    st.integers(-30, 30),
)
def test_the_fast_product_is_the_exact_one_rounded_once(entries, slope):
    exact = [gmpy2.mpq(m) * gmpy2.mpq(2) ** (e + slope * n) for n, (m, e) in enumerate(entries)]
    expected = [sum(exact[i] * exact[n - i + 5] for i in range(n + 1)) for n in range(30)]
    assert multiply(exact, exact[5:], 30) == expected
    with working(160):
        rounded = [gmpy2.mpfr(x) for x in exact]
        assert multiply(rounded, rounded[5:], 30, 3) == [gmpy2.mpfr(x) for x in expected[3:]]
