"""A result is an mpmath number that knows its digits, and shows no others."""

import copy
import pickle

import mpmath
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import MODELS

import hxprec as hx

KOU = MODELS["kou"]
CALL = {"spot": 100, "strike": 98, "expiry": "0.5"}
PRICE = "9.1473173039369263556035498010045324193110808399304"


def test_no_way_of_showing_a_price_has_a_wrong_digit():
    value = hx.american_price(KOU, "put", spot=100, strike=100, expiry=1)  # 8.10149820209
    table = hx.Table(("price",), ((value,),), digits=20)
    assert value.digits == 8
    assert [str(value), f"{value}", str(hx.to_decimal(value)), repr(value)] == ["8.1014982"] * 3 + ["mpf('8.1014982')"]
    assert "$8.1014982$" in table.to_latex() and "$8.1014982$" in hx.Table(table.columns, table.rows).to_latex()
    assert table.to_csv() == "price\n8.1014982\n"


@given(st.integers(1, 45), st.integers(5, 60))
def test_a_result_prints_as_mpmath_does_up_to_its_digits(digits, precision):
    value = hx.price(KOU, "call", **CALL, digits=digits)
    plain = mpmath.mp.make_mpf(value._mpf_)
    with mpmath.workdps(precision):
        assert str(value) == mpmath.nstr(plain, min(digits, precision))
        assert digits < precision + 4 or repr(value) == repr(plain)
    assert isinstance(value, mpmath.mpf) and value == plain and hash(value) == hash(plain)
    assert type(value + 1) is type(-value) is mpmath.mpf


@pytest.mark.parametrize("twin", [copy.copy, copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))])
def test_copies_keep_every_digit(twin):
    value, root = hx.price(KOU, "call", **CALL, digits=50), hx.roots(KOU, 1j, digits=40).up[0]
    assert (mpmath.nstr(twin(value), 50), twin(value).digits) == (PRICE, 50)
    assert (twin(root)._mpc_, twin(root).digits) == (root._mpc_, 40)
    assert twin(hx.greeks(KOU, "call", **CALL, digits=6)).delta.digits == 6


def test_a_complex_result_shows_each_part_to_the_last_place_of_its_modulus():
    value = hx.Model(1, drift=0).psi(100 + 1j / 3, digits=6)  # z^2 / 2
    assert str(value) == "(4999.94 + 33.33j)"
    assert repr(value) == "mpc(real='4999.94', imag='33.33')"
    long = hx.Model(1, drift=0).psi(100 + 1j / 3)
    assert (str(long), repr(long)) == (str(plain := mpmath.mp.make_mpc(long._mpc_)), repr(plain))
