"""The command speaks of flags and columns, and not of Python's keywords."""

from dataclasses import replace
from pathlib import Path

import pytest

import hxprec as hx
from hxprec._catalogue import lookup
from hxprec._catalogue.products import EUROPEAN, PRODUCTS
from hxprec._cli.wording import reworded

FLAGS = ("digits", "method", "dates", "so_far", "include_spot", "spot", "rate", "column")


@pytest.mark.parametrize(
    ("library", "command"),
    [
        ("12 can be reached: ask for digits=12.", "12 can be reached: ask for --digits 12."),
        ("use method='fourier' or method=\"auto\"", "use --method fourier or --method auto"),
        ("the put's price needs dates=n, or the call's", "the put's price needs --dates n, or the call's"),
        ("so_far needs include_spot=True, or rate=0.05", "--so-far needs --include-spot, or --rate 0.05"),
        ("give it as --spot (spot=)", "give it as --spot"),
        ("pass side='left'", "pass side='left' (in Python)"),
    ],
)
def test_keywords_become_flags(library, command):
    assert reworded(library, FLAGS) == command


@pytest.mark.parametrize(
    "message",
    ["got 'digits=3'", "pass --column 'rate=FIELD'", "--column spot=strike", "cannot read a/so_far.csv", "T=1"],
)
def test_what_the_user_typed_is_left_alone(message):
    assert reworded(message, FLAGS) == message


def test_in_a_row_a_term_is_a_column():
    asian = next(product for product in PRODUCTS if product.name == "asian")
    text = reworded("so_far needs dates=12 or include_spot=True", ["digits"], asian)
    assert text == "so_far needs 12 in the column 'dates' or yes in the column 'include_spot'"


def test_a_rows_refusal_names_flags(run, monkeypatch):
    def refuse(model, **contract):
        raise hx.PrecisionError('ask for digits=12, or try method="series"')

    monkeypatch.setattr(lookup, "EUROPEAN", replace(EUROPEAN, function=refuse))
    Path("in.csv").write_text("kind,spot,strike,expiry\ncall,100,98,0.5\n")
    _, out, err = run("batch in.csv --preset kou")
    remedy = "ask for --digits 12, or try `hxprec price --method series`"
    assert remedy in out and remedy in err


def test_a_row_of_an_unknown_product_is_one_error(run):
    Path("in.csv").write_text("product,kind,spot,strike,expiry\nswing,call,100,98,0.5\n")
    status, out, _ = run("batch in.csv --preset kou")
    assert status == 1 and "product must be one of" in out


def test_a_floating_strike_is_announced(run):
    line = "asian --average geometric --preset kou --kind put --spot 100 --expiry 1 --digits 3"
    assert "without --strike, the strike floats" in run(line)[2]
    assert run(f"{line} --strike 100")[::2] == (0, "")


@pytest.mark.parametrize(("header", "cell", "is_said"), [("Basis", "100", True), ("strike type", "floating", False)])
def test_a_file_without_strikes_is_told_that_they_float(run, header, cell, is_said):
    Path("in.csv").write_text(f"average,kind,spot,expiry,{header}\ngeometric,put,100,1,{cell}\n")
    status, _, err = run("batch in.csv --preset kou --digits 3")
    assert (status, "the strike floats" in err) == (0, is_said)


def test_help_lists_the_usual_products_first(run):
    text = run("--help")[1]
    places = [
        text.index(f"\n    {name} ") for name in ("price", "american", "barrier", "asian", "perpetual", "russian")
    ]
    assert places == sorted(places)
