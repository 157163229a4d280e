import json
import re
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest
from support import MODELS, REFERENCE, ROOT, assert_digits, real

import hxprec as hx

CALL = "--kind call --spot 100 --strike 98 --expiry 0.5"
KOU = next(case for case in REFERENCE["european"] if case["strike"] == "98")
SUBCOMMANDS = (
    "price greeks law vol vol-series passage touch barrier lookback perpetual roots convergence approximate batch"
)


def results(run, line):
    status, out, err = run(f"{line} --json")
    assert (status, err) == (0, "")
    return json.loads(out)["results"]


def test_the_module_prints_a_table_of_exactly_the_digits_asked():
    line = "price --preset set1 --kind call --spot 95 --strike 90 --expiry 0.5 0.9 --digits 40"
    done = subprocess.run([sys.executable, "-m", "hxprec", *line.split()], capture_output=True, text=True, cwd=ROOT)
    assert done.stdout.splitlines() == [
        "expiry  price",
        "0.5     8.954206039065467465708246853279351348873",
        "0.9     11.29891598372733317534943218384440854495",
    ]


@pytest.mark.parametrize(
    "model",
    [
        "--preset kou",
        "--sigma 0.16 --up 0.4:10 --down 0.2:5 --down 2/5:5 --rate 5%",
        "--model kou.toml",
        "--model other.json --rate 5e-2",
    ],
)
def test_every_way_to_give_a_model(run, model):
    MODELS["kou"].save("kou.toml")
    MODELS["kou"].replace(rate=1).save("other.json")
    assert results(run, f"price {model} {CALL} --digits 50") == [{"expiry": "0.5", "price": KOU["price"]}]


@pytest.mark.parametrize(
    ("line", "column", "expected"),
    [
        (f"greeks --preset kou {CALL}", "theta", KOU["theta"]),
        ("vol --preset kou --spot 100 --strike 98 --expiry 0.5", "implied_vol", KOU["implied_vol"]),
        (f"vol --price {KOU['price']} --rate 0.05 {CALL}", "implied_vol", KOU["implied_vol"]),
        ("law --preset set1 --x -3e-1 --time 1/4", "pdf", REFERENCE["law"][0]["pdf"]),
        ("vol-series --preset set2 --terms 1", "coefficient", "0.45460477966086657"),
        (
            "passage --preset kou --spot 100 --barrier 85 --expiry 1 --method laplace",
            "probability",
            "0.342376181198000107",
        ),
        ("touch --preset set1 --spot 100 --upper 110 --expiry 0.25 --pays no_touch", "price", "0.89687576386163583105"),
        (
            "barrier --preset kou --kind call --spot 100 --strike 102 --lower 85 --expiry 1",
            "price",
            "11.004097296362120477",
        ),
        ("lookback --preset kou --kind put --spot 100 --extremum 120 --expiry 1", "price", "21.502088420497339573"),
        ("perpetual --sigma 0.2 --rate 6% --spot 100 --strike 100", "boundary", 75),
        ("roots --preset kou --q -1+2j --radius", "radius", REFERENCE["root_radii"]["kou"]["-2"]),
        ("roots --sigma 1 --drift 0 --q 8", "root", -4),
        ("approximate --preset kou --phases 9", "decay", 10),
        ("approximate cumulants 0 1/2 3/4 --phases 1", "decay", 2),
    ],
)
def test_subcommands_give_the_reference_values(run, line, column, expected):
    assert_digits(results(run, line)[0][column], expected, 16)


def test_certified_bounds_stay_bounds_in_print(run):
    pytest.importorskip("flint")
    (row,) = results(run, f"price --preset kou {CALL} --certify --digits 25")
    assert real(row["lower"]) < real(KOU["price"]) < real(row["upper"]) < real(row["lower"]) * (1 + real("1e-25"))


def test_an_approximation_is_saved_for_other_subcommands(run):
    assert run("approximate cgmy 1 8.8 9.2 1.8 --phases 10 --rate 0.1 --output cgmy.toml")[0] == 0
    assert hx.load_model("cgmy.toml").rate == Fraction(1, 10)
    assert "4.38984331" in run("price --model cgmy.toml --kind put --spot 10 --strike 10 --expiry 0.25 --digits 9")[1]


def test_convergence_prints_its_table_and_draws(run):
    rows = results(run, f"convergence --preset kou {CALL} --terms 5 40 --plot out.png")
    assert float(rows[0]["correct_digits"]) < 6
    assert_digits(rows[1]["value"], KOU["price"], 29)
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")
    for study in ("precision", "method", "radii", "vol"):
        assert len(results(run, f"convergence --preset kou --study {study}")) >= 3


@pytest.mark.parametrize("name", SUBCOMMANDS.split())
def test_help_has_examples_that_run(run, name):
    Path("contracts.csv").write_text("kind,spot,strike,expiry\ncall,100,98,0.5\n")
    MODELS["kou"].save("model.toml")
    status, text, _ = run(f"{name} --help")
    examples = re.findall(r"^  hxprec (.*)", text, re.MULTILINE)
    assert status == 0 and examples and "--model FILE" in text
    assert [run(example)[0] for example in examples] == [0] * len(examples)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"price --sigma -1e-1 {CALL}", "sigma must not be negative, got '-1e-1'"),
        (f"price --preset set3 {CALL}", "preset must be one of"),
        (f"price --up 0.4 {CALL}", "INTENSITY:DECAY"),
        (f"price --up 1:1 {CALL}", "up decay must exceed 1"),
        (f"price {CALL}", "a model is needed"),
        (f"price --model none.toml {CALL}", "cannot read none.toml"),
        (f"price --preset kou {CALL} --spot 1e999999999", "spot must be 0 or between"),
        (f"price --preset kou {CALL} --kind cal", "kind must be one of"),
        (f"price --preset kou {CALL} --digits many", "--digits"),
        (f"price --preset kou --sigma 0.0001 {CALL} --method series", "use --method fourier"),
        ("convergence --preset kou --study vol --strike 150", "--strike does not apply"),
        ("approximate --preset kou --drift 0.3 --phases 2", "drift must be left out"),
        ("price --preset kou", "required: --kind"),
        (f"convergence --preset kou {CALL} --plot nowhere/out.png", "cannot write"),
        ("approximate vg 1 2 --phases 3", "SIGMA NU THETA"),
        ("", "SUBCOMMAND"),
    ],
)
def test_an_error_is_one_line_and_status_2(run, line, message):
    status, out, err = run(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_a_warning_is_one_line(run):
    status, _, err = run(f"price --preset kou --drift 0.1 {CALL} 1")
    assert (status, err.count("\n")) == (0, 1)
    assert err.startswith("hxprec: warning: the drift is not risk-neutral")
