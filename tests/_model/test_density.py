"""Signed and complex phases are a model exactly when their density is nowhere negative."""

import pickle
import re
from fractions import Fraction
from math import comb, factorial

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import assert_digits, mp, real

import hxprec as hx

TINY = Fraction(1, 10**30)


def density(phases, x):
    def term(intensity, decay, order=1):
        a, rho = (mp.mpmathify(v) if isinstance(v, (str, complex)) else real(v) for v in (intensity, decay))
        return a * rho**order * x ** (order - 1) * mp.exp(-rho * x) / factorial(order - 1)

    return sum(term(*phase) for phase in phases).real


def assert_refused(phases):
    with pytest.raises(hx.InputError, match="density is negative at a jump of size") as caught:
        hx.Model(down=phases)
    return real(re.search(r"size (\S+)$", str(caught.value))[1])


def square(centre, power, shift=0):
    """The phases of ((x - centre)^power + shift) exp(-5 x)."""
    terms = [comb(power, n) * (-Fraction(centre)) ** (power - n) + shift * (n == 0) for n in range(power + 1)]
    return [(c * factorial(n) / Fraction(5) ** (n + 1), 5, n + 1) for n, c in enumerate(terms)]


def wave(level):
    """The phases of (level + 25 cos(4 x)) exp(-3 x)."""
    return [(Fraction(level) / 3, 3), ("1.5-2j", "3+4j"), ("1.5+2j", "3-4j")]


def difference(shift):
    """The phases of (exp(-x) - 2 exp(-2 x))^2 + shift exp(-2 x)."""
    return [(Fraction(1 + shift) / 2, 2), ("-4/3", 3), (1, 4)]


@pytest.mark.parametrize(
    ("make", "where"),
    [
        (lambda shift: square("7/3", 2, shift), 7 / 3),
        (lambda shift: square(40, 4, shift), 40),
        (lambda shift: wave(25 + shift), 0.7854),
        (difference, 0.6931),
        (lambda shift: [(2 + shift, 10), (-1, 20)], 0),
    ],
)
def test_touching_zero_is_fine_and_the_least_dip_is_found(make, where):
    assert hx.Model(down=make(0)).down and hx.Model(down=make(TINY)).down
    assert abs(assert_refused(make(-TINY)) - where) < 1e-3


@pytest.mark.parametrize(
    "phases",
    [
        [(1, 10), (-TINY, 9)],
        [(1, 10), ("-1e-9", 10, 2)],
        [(1, 10), ("1e-9", "9+1j"), ("1e-9", "9-1j")],
        [(1, 10), ("-0.5", 27)],
        [(1, "3+4j"), (1, "3-4j")],
    ],
)
def test_the_error_says_where(phases):
    size = assert_refused(phases)
    assert min(density(phases, size * (1 + n * real("1e-4"))) for n in range(-5, 6)) < 0


@given(st.lists(st.tuples(st.integers(-3, 9), st.sampled_from([2, 3, 7]), st.integers(1, 3)), min_size=2, max_size=4))
def test_random_signs_against_a_fine_grid(phases):
    with mp.workdps(20):
        is_negative = any(density(phases, mp.mpf(1.05) ** n) < -1e-15 * mp.exp(-7 * 1.05**n) for n in range(-150, 120))
    if is_negative:
        assert_refused(phases)
    else:
        hx.Model(down=phases)


@pytest.mark.parametrize(
    ("phases", "message"),
    [
        ([(2, 3), ("0.1", "4+1j")], "conjugate pairs"),
        ([("1+1j", 3)], "conjugate pairs"),
        ([(1, "-1+1j")], "positive real part"),
        ([(1, 3, 0)], "order must be a whole number"),
        ([(1, 3, "1.5")], "order must be a whole number"),
        ([(1, 3, 300), (1, 4, 300)], "at most 500 phases"),
    ],
)
def test_bad_phases_are_named(phases, message):
    with pytest.raises(hx.InputError, match=message):
        hx.Model(down=phases)


def test_psi_is_the_transform_of_the_density_and_the_model_reads_back():
    phases = [*wave(30), (1, 6, 3)]
    model = hx.Model(down=phases, drift=0)
    for z in (Fraction(1, 3), 1 + 2j):
        with mp.workdps(30):
            expected = mp.quad(lambda x, z=z: density(phases, x) * mp.expm1(-real(z) * x), mp.linspace(0, 24, 13))
        assert_digits(model.psi(z), expected, 25)
    assert eval(repr(model), {"Model": hx.Model}) == model.replace() == pickle.loads(pickle.dumps(model)) == model


def test_the_least_dip_at_zero_is_refused():
    assert hx.Model("0.2", [(2, 5), (-1, 10)]).up
    with pytest.raises(hx.InputError, match="negative at a jump of size 0"):
        hx.Model("0.2", [(2, 5), (-1 - Fraction(1, 10**400), 10)])
