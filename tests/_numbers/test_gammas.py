"""Products of gamma functions and the complex error function, against mpmath."""

import mpmath
import pytest
from gmpy2 import mpc
from hypothesis import given, settings
from hypothesis import strategies as st

from hxprec._numbers.convert import to_mpmath
from hxprec._numbers.gammas import Gamma, products
from hxprec._numbers.precision import working
from hxprec._numbers.special import erfc

mp = mpmath.mp.clone()
mp.dps = 80

sizes = st.integers(-9, 9).map(lambda n: n * 3.1 ** abs(n) / 100 + 0.013)
points = st.builds(complex, sizes, sizes)
signs = st.sampled_from([1, -1])


@settings(max_examples=25)
@given(st.lists(st.tuples(points, signs, signs), min_size=1, max_size=8), points, st.sampled_from([32, 64, 160]))
def test_products_along_a_curve(factors, start, bits):
    curve = [start + n * (0.25 + 0.5j) + 0.125 for n in range(12)]
    with working(300):
        gammas = [Gamma(mpc(offset), slope, power) for offset, slope, power in factors]
        values = products(gammas, (mpc(1), mpc(-0.5j)), [mpc(s) for s in curve], bits)
    for s, value in zip(map(mp.mpc, curve), values, strict=True):
        expected = mp.exp(1 - 0.5j * s) * mp.fprod(mp.gamma(z + slope * s) ** power for z, slope, power in factors)
        assert abs(mp.fdiv(to_mpmath(value, 70), expected) - 1) < mp.ldexp(1, 6 - bits)


@pytest.mark.parametrize("z", [0.3, -2 + 1j, 3 - 4.5j, 7 + 2j, -30 + 5j])
def test_erfc(z):
    with working(120):
        value = to_mpmath(erfc(mpc(z), 100), 40)
    assert abs(mp.erfc(z) - value) < max(1, abs(value)) * mp.ldexp(1, -98)
