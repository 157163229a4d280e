"""American options and their exercise boundary."""

import json

import pytest
from support import ROOT, assert_digits, case_name, contract

import hxprec as hx

DATA = json.loads((ROOT / "tests/data/exercise.json").read_text())


@pytest.mark.parametrize("case", [case for case in DATA["cases"] if case["what"] == "american_put"], ids=case_name)
def test_reference_values(case):
    model = hx.Model(**DATA["models"][case["model"]])
    assert_digits(
        hx.american_price(model, "put", **contract(case), digits=case["digits"]), case["value"], case["digits"]
    )
    boundary = hx.exercise_boundary(model, "put", strike=case["strike"], expiry=case["expiry"], digits=8)
    assert abs(boundary - float(case["boundary"])) < 1e-6


@pytest.mark.parametrize("case", DATA["published"][1:], ids=case_name)
def test_published_values(case):
    family = hx.Model if case["family"] == "bs" else getattr(hx.Process, case["family"])
    model = family(*case["parameters"], rate=case["rate"], dividend=case["dividend"])
    digits = {"american_premium": 11, "american": 8 if case["family"] == "bs" else 6}[case["what"]]
    value = hx.american_price(model, **case["contract"], digits=digits)
    if case["what"] == "american_premium":
        value -= hx.price(model, **case["contract"])
    assert abs(value - float(case["value"])) <= case["tolerance"]
