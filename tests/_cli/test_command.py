import csv
import json
import re
import subprocess
import sys
from fractions import Fraction
from itertools import product
from pathlib import Path

import pytest
from support import MODELS, REFERENCE, ROOT, assert_digits, mp, real

import hxprec as hx

CALL = "--kind call --spot 100 --strike 98 --expiry 0.5"
KOU = next(case for case in REFERENCE["european"] if case["strike"] == "98")
SUBCOMMANDS = (
    "american boundary perpetual-call perpetual-strangle russian "
    "price greeks derivative law vol vol-series passage touch barrier lookback perpetual roots convergence "
    "approximate batch"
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
        assert len(results(run, f"convergence --preset kou --study {study} --plot {study}.png")) >= 3
        assert Path(f"{study}.png").read_bytes().startswith(b"\x89PNG")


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
        (f"price --preset kou {CALL} --strike 105%", "ambiguous as a percentage"),
        (f"price --preset kou {CALL} --strike 1,000", "thousands separator"),
        (f"price --preset kou {CALL} --date soon", "date must be a date"),
        (f"price --preset kou {CALL} --csv --json", "not allowed with"),
        (f"price --preset kou {CALL} --output nowhere/out.csv", "cannot write"),
        ("vol-series --preset kou --long --skew", "--skew does not apply"),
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


def test_several_values_give_a_row_for_each_combination(run):
    rows = results(run, f"price --preset kou {CALL} --strike 110 --kind P --expiry 1Y --digits 12")
    combinations = list(product(("call", "P"), ("98", "110"), ("0.5", "1Y")))
    assert [(row["kind"], row["strike"], row["expiry"]) for row in rows] == combinations
    for row, (kind, strike, expiry) in zip(rows, product(("call", "put"), (98, 110), ("0.5", 1)), strict=True):
        price = hx.price(MODELS["kou"], kind, spot=100, strike=strike, expiry=expiry)
        assert row["price"] == mp.nstr(price, 12, strip_zeros=False)
    rows = results(run, "perpetual --sigma 0.2 --rate 6% --spot 100 --strike 100 200")
    assert [(row["strike"], float(row["boundary"])) for row in rows] == [("100", 75), ("200", 150)]
    assert run(f"greeks --preset kou {CALL} --spot 90")[1].startswith("spot    100 ")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"price --preset kou {CALL} --rate 5", "--rate 5 is a fraction"),
        (f"price --preset kou {CALL} --sigma 20", "--sigma 20 is a fraction"),
        (f"price --preset kou {CALL} 180", "--expiry 180 is in years"),
        (f"price --preset kou {CALL} 1/2048", "read as a number of years"),
        (f"price --preset kou {CALL} --strike 90,95", "decimal comma"),
        ("price --preset kou --kind call --spot 1 --strike 105% --expiry 1", "a percentage of 1"),
        (f"price --preset kou {CALL} --rate 1% --rate 2%", "2% is used, and not 1%"),
        (f"price --preset set1 --preset kou {CALL}", "kou is used, and not set1"),
        ("convergence --preset kou --study method --spot 90 100", "100 is used, and not 90"),
    ],
)
def test_a_doubtful_flag_warns_and_goes_on(run, line, message):
    status, out, err = run(f"{line} --digits 5")
    assert (status, err.count("\n")) == (0, 1) and message in err and out


@pytest.mark.parametrize(
    "line",
    [
        f"price --preset kou {CALL}",
        f"greeks --preset kou {CALL} 1",
        "law --sigma 0 --up 1:5 --x 0.1 --time 1",
        "vol-series --preset kou --terms 3",
        "roots --preset kou --q 1+2j",
        "convergence --preset kou --study method",
        "approximate cumulants 0 1/2 3/4 --phases 1",
    ],
)
def test_every_format_holds_the_same_cells(run, line):
    rows = results(run, line)
    printed = run(f"{line} --csv")[1]
    assert [{name: row[name] for name in rows[0]} for row in csv.DictReader(printed.splitlines())] == rows
    latex = run(f"{line} --latex")[1]
    assert latex.count(r"\\") == len(rows) + 1 and "\\end{tabular}" in latex
    assert run(f"{line} --output out.csv")[:2] == run(f"{line} --output out.tex")[:2] == (0, "")
    assert (Path("out.csv").read_text(), Path("out.tex").read_text()) == (printed, latex)


def test_output_goes_to_a_file_in_the_format_of_its_ending(run):
    line = f"price --preset kou {CALL} --digits 50"
    for name, flag in (("out.txt", ""), ("out.json", "--json")):
        assert run(f"{line} --output {name}")[:2] == (0, "")
        assert Path(name).read_text() == run(f"{line} {flag}")[1]
    openpyxl = pytest.importorskip("openpyxl")
    run(f"{line} --output out.xlsx")
    assert list(openpyxl.load_workbook("out.xlsx").active.values) == [("expiry", "price"), (0.5, KOU["price"])]


def test_ctrl_c_while_certifying_prints_no_bounds(run, monkeypatch):
    def interrupt(*arguments, **keywords):
        raise KeyboardInterrupt

    monkeypatch.setattr(hx.certify, "price", interrupt)
    assert run(f"price --preset kou {CALL} --certify") == (130, "", "hxprec: interrupted\n")


def test_the_smile_series_of_a_model_without_jumps_is_its_sigma(run):
    def coefficients(flags):
        return [float(row["coefficient"]) for row in results(run, f"vol-series --sigma 0.2 --terms 2 {flags}")]

    assert coefficients("--moneyness -0.1") == [0.2, 0]
    assert coefficients("--moneyness 0.1 --derivative 2") == [0, 0]
    assert coefficients("--plot smile.png") == [0.2, 0] and Path("smile.png").read_bytes().startswith(b"\x89PNG")
    assert coefficients("--long --moneyness 0.1") == [0.04, 0]


def test_vol_series_flags_reach_the_smile(run):
    kou = MODELS["kou"].replace(rate=0)
    (row,) = results(run, "vol-series --preset kou --moneyness 0.1 --terms 20 --expiry 0.0001")
    assert_digits(row["series"], hx.implied_vol(kou, spot=1, strike=mp.exp(mp.mpf("0.001")), expiry="0.0001"), 12)
    (row,) = results(run, "vol-series --preset kou --long --expiry 20Y")
    assert_digits(row["resummed"], real(hx.implied_vol(kou, spot=1, strike=1, expiry=20)) ** 2, 7)
    assert_digits(results(run, "vol-series --preset kou --wings")[0]["left"], 22 - 4 * mp.sqrt(30), 29)


@pytest.mark.parametrize("is_terminal", [True, False])
def test_only_a_terminal_is_shown_progress(run, monkeypatch, is_terminal):
    monkeypatch.setattr("hxprec._numbers.progress._DELAY", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    status, _, err = run("convergence --preset kou --terms 7 --digits 11")
    assert (status, bool(err)) == (0, is_terminal)
