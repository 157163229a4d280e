"""A product is one entry of the catalogue."""

import csv
import inspect
import io
import json
from pathlib import Path
from types import SimpleNamespace

import mpmath
import pytest
from support import MODELS

import hxprec as hx
from hxprec._catalogue.entry import Field, Product, Sort
from hxprec._catalogue.fields import EXPIRY, SPOT
from hxprec._catalogue.products import PRODUCTS


@pytest.mark.parametrize("product", PRODUCTS, ids=lambda product: product.name)
def test_an_entry_agrees_with_its_function(product):
    parameters = dict(inspect.signature(product.function).parameters)
    del parameters["model"]
    assert parameters.pop("digits").default == (None if product.may_fall_short else product.digits)
    assert {field.name for field in product.fields} == parameters.keys()
    for field in product.fields:
        default = parameters[field.name].default
        if default is inspect.Parameter.empty:
            assert field.default is None
        else:
            assert (field.required, field.default) == (False, default)


def ratchet(model, *, spot, expiry, step, dates=None, mean="plain", include_spot=False, quantity="price", digits=6):
    """A made-up product, whose value shows each argument in a place of its own."""
    value = mpmath.mpf(spot) * mpmath.mpf(expiry) + mpmath.mpf(step) + 1000 * (dates or 0)
    value += 10_000 * include_spot + 20_000 * (mean == "harmonic") + 40_000 * (quantity == "delta")
    return SimpleNamespace(price=value, floor=mpmath.mpf(digits))


@pytest.fixture
def with_ratchet():
    entry = Product(
        "ratchet",
        ratchet,
        "ratchet",
        "a made-up product",
        (
            SPOT,
            EXPIRY,
            Field("step", Sort.AMOUNT, "the step", headers=("step size",)),
            Field("dates", Sort.COUNT, "how many", required=False, states=("bermudan",), denies=("american",)),
            Field("mean", Sort.WORD, "which", choices=("plain", "harmonic"), spellings={"h": "harmonic"}).optional(
                "plain"
            ),
            Field("include_spot", Sort.SWITCH, "whether").optional(False),
            Field("quantity", Sort.WORD, "what", choices=("price", "delta"), is_term=False).optional("price"),
        ),
        examples=("--preset kou --spot 100 --expiry 1 --step 2",),
        results=("price", "floor"),
        digits=6,
        implied_by=("step",),
        named_by=("ratchet", "bermudan"),
        traits=("american",),
    )
    PRODUCTS.insert(1, entry)  # ahead of the product that "Bermudan" otherwise names
    yield
    PRODUCTS.remove(entry)


def test_a_new_entry_gets_a_subcommand(run, with_ratchet):
    line = "ratchet --preset kou --spot 100 --expiry 6M --step 2 3 --dates 4 --mean H --include-spot --quantity delta"
    assert json.loads(run(f"{line} --json")[1]) == {
        "digits": 6,
        "results": [
            {"step": "2", "expiry": "6M", "delta": "74052.0", "floor": "6.00000"},
            {"step": "3", "expiry": "6M", "delta": "74053.0", "floor": "6.00000"},
        ],
    }
    assert "--step 2" in run("ratchet --help")[1] and "required: --step" in run("ratchet --spot 1 --expiry 1")[2]
    assert "whole number" in run(f"{line} --dates 2.5")[2]


def test_headings_name_what_is_printed(run):
    line = "asian --preset kou --kind call --spot 100 --strike 100 --expiry 1 --average geometric --digits 4 --csv"
    headings = {
        "": "expiry,price",
        "--quantity Delta": "expiry,delta",
        "--quantity price delta": "quantity,expiry,value",
        "--elapsed 6M --so-far 100": "expiry,elapsed,price",
    }
    for flags, heading in headings.items():
        assert run(f"{line} {flags}")[1].splitlines()[0] == heading


def test_a_new_entry_is_read_by_batch(run, with_ratchet):
    Path("in.csv").write_text(
        "kind,spot,strike,expiry,Step Size,dates,mean,Include Spot,style,quantity\n"
        "call,100,100,1,,,,,European,500\n"
        ",100,,6M,2,,,,American,500\n"
        ",100,,6M,2,4,Harmonic,yes,Bermudan,500\n"
        ",100,,6M,2,,,,Bermudan,500\n"
        ",100,,6M,2,4,,,American,500\n"
        ",100,,6M,,,,,Ratchet,500\n"
    )
    rows = list(csv.DictReader(io.StringIO(run("batch in.csv --preset kou")[1])))
    assert len(rows[0]["price"]) == 31  # each product has its own digits
    assert [row["price"] for row in rows[1:]] == ["52.0000", "34052.0", "", "", ""]
    assert "Bermudan" in rows[3]["error"] and "American" in rows[4]["error"] and "step is missing" in rows[5]["error"]


def test_a_new_entry_is_read_by_sweep(with_ratchet):
    contract = {"spot": 100, "expiry": 1, "step": 2, "dates": 3}
    assert hx.sweep(MODELS["kou"], [contract, {**contract, "product": "ratchet", "quantity": "delta"}]) == [3102, 43102]
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame([contract, {**contract, "dates": None, "include_spot": True}])
    assert hx.sweep(MODELS["kou"], frame) == [3102, 10102]
