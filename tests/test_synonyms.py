"""A column's name means the same in a batch file and in a chain."""

import math
from fractions import Fraction

import pytest
from support import black_scholes

import hxprec as hx
from hxprec._terms.synonyms import SYNONYMS, run_together

pd = pytest.importorskip("pandas")
CALL = {"kind": "call", "spot": 100, "strike": 98, "expiry": 0.5, "rate": 0.03, "dividend": 0.01}
PRICE = float(black_scholes(**CALL, sigma="0.2"))
PEOPLES = {
    "spot": ["Share Price", "Index Level", "UnderlyingPrice", "Spot (USD)"],
    "expiry": ["exdate", "Time to Maturity", "timetoexpiry", "Expiry (years)"],
    "rate": ["rfr", "Risk-free rate p.a.", "riskfree"],
    "dividend": ["Div Yld", "divyield"],
    "kind": ["C/P", "cp_flag"],
}
NAMES = [(field, name) for field in CALL for name in (*(s.name for s in SYNONYMS[field]), *PEOPLES.get(field, ()))]


@pytest.mark.parametrize(("field", "name"), NAMES)
def test_both_readers_know_each_name(field, name):
    frame = pd.DataFrame([CALL]).rename(columns={field: name})
    assert hx.sweep(hx.Model("0.2"), frame, digits=8)[0] == pytest.approx(PRICE, rel=1e-7)
    chain = hx.market.read_chain(frame.assign(price=PRICE))
    assert chain.forwards.rows == ((Fraction(1, 2), pytest.approx(100 * math.exp(0.01)), math.exp(-0.015)),)
    assert chain.quotes["vol"] == pytest.approx([0.2])


def test_no_name_stands_for_two_fields():
    names = [run_together(each.name) for field in SYNONYMS.values() for each in field]
    assert len(names) == len(set(names))
