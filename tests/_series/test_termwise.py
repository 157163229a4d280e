"""Termwise inversion against the paper's defining integrals."""

import pytest
from gmpy2 import mpfr, mpq
from support import assert_digits, mp

from hxprec._numbers.convert import to_mpmath
from hxprec._numbers.precision import working
from hxprec._series.jet import Jet
from hxprec._series.termwise import Image


def phi(n, time, depth):
    """The inverse of exp(-depth sqrt q) / q^(n/2 + 1)."""
    with working(200):
        jet = Jet([mpfr(1)] + [mpfr(0)] * 40, mpq(n + 2, 2), mpq(1, 2))
        return to_mpmath(Image(jet, mpfr(depth))(mpfr(time)), 40)


def hh(n, z):
    return (
        mp.exp(-z * z / 2) * mp.quad(lambda u: mp.exp(-u * z - u * u / 2) * u**n, [0, 0.1, 1, 4, 20]) / mp.factorial(n)
    )


@pytest.mark.parametrize("depth", [1, 150])  # the recurrence runs forward, and backward
def test_the_hh_functions(depth):
    with mp.workdps(40):
        z = mp.mpf(depth) / 2
        assert_digits(hh(0, z), mp.sqrt(mp.pi / 2) * mp.erfc(z / mp.sqrt(2)), 30)
        assert_digits(hh(1, z), mp.exp(-z * z / 2) - z * hh(0, z), 30)
        assert_digits(5 * hh(5, z), hh(3, z) - z * hh(4, z), 30)
        for n in (0, 1, 2, 9):
            assert_digits(phi(n, 2, depth), 2**n * mp.sqrt(2 / mp.pi) * hh(n, z), 30)


def test_phi_minus_one():
    assert_digits(phi(-1, 2, 3), mp.exp(mp.mpf(-9) / 8) / mp.sqrt(2 * mp.pi), 40)
    with mp.workdps(60):  # two steps down is one derivative in time
        assert_digits(phi(-3, 2, 3), mp.diff(lambda t: mp.exp(-9 / (4 * t)) / mp.sqrt(mp.pi * t), 2), 35)
