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


def test_loose_names_yield_to_better_ones():
    row = {"Underlying": "SPX", "Index Level": 100, "kind": "call", "strike": 98, "Ex-Date": "2027-01-05", "T": 0.5}
    frame = pd.DataFrame([{**row, "rate": 0.03, "dividend": 0.01}])
    assert hx.sweep(hx.Model("0.2"), frame, digits=8)[0] == pytest.approx(PRICE, rel=1e-7)


def test_a_chain_takes_no_part_of_a_date_for_its_expiry_and_no_current_price_for_its_quote():
    others = {"Year": 2026, "M": 0.98, "Current Price": 100, "Interest": 1200, "last": PRICE}
    frame = pd.DataFrame([{**others, **CALL}]).rename(columns={"expiry": "expiry_datetime"})
    frame["expiry_datetime"] = "2026-12-18T08:00:00+00:00"
    chain = hx.market.read_chain(frame, date="2026-06-18")
    assert chain.quotes["expiry"] == [Fraction(183, 365)] and chain.quotes["price"] == [PRICE]
