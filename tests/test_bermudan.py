"""Bermudan options on the stepping engine."""

import pytest
from gmpy2 import mpq

import hxprec as hx
from hxprec._path.bermudan import bermudan
from hxprec._stepping.claim import Walk


def solved(model, kind, spot, strike, expiry, dates, digits, quantity="price"):
    walk = Walk(model._exponent, mpq(model.rate), mpq(expiry), dates, mpq(spot), quantity, model.risk_neutral)
    return bermudan(walk, kind == "call", mpq(strike), digits)


def test_fang_and_oosterlees_put():
    value = solved(hx.Model(sigma="0.2", rate="0.1"), "put", 100, 110, 1, 10, 12).value.value
    assert float(value) == pytest.approx(10.479520123, abs=1e-9)
