"""The command and sweep under new phases, a process and pieces."""

import csv
import json
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import pytest
from support import RATIONAL, RATIONAL_MODELS, assert_digits, black_scholes, mp, real

import hxprec as hx

FLAGS = {
    "mixed": "--sigma 0.2 --up -0.24:50 1.44:20 --down 2.34:20 -0.54:50 --rate 5%",
    "erlang": "--sigma 0.15 --up 1:30:3 --down 0.5:20:4 1:20:1 --rate 4% --dividend 1%",
    "wavy": "--sigma 0.2 --up 1:25 --down 2:10 0.3+0.2j:10+15j 0.3-0.2j:10-15j --rate 3%",
}
VG, VG_FLAGS = hx.Process.vg("0.12", "0.2", "-0.14"), "--process vg 0.12 0.2 -0.14"
NINE_DAYS, NINE_DAY_CALL = {"kind": "call", "spot": 100, "strike": "100.3", "expiry": "9/360"}, "0.288171"
# Over a year these average to Black-Scholes with sigma 0.5 and rate 3%.
PIECES = hx.Piecewise([("0.5", hx.Model("0.1", rate="2%")), (None, hx.Model("0.7", rate="4%"))])
CALL = "--kind call --spot 100 --strike 100 --expiry 1"
NEED_ROOTS = [
    f"price {CALL} --method series",
    f"barrier {CALL} --lower 90",
    "touch --spot 100 --upper 110 --expiry 1",
    "perpetual --spot 100 --strike 100",
    "roots --q 1",
    "vol-series",
    "convergence",
]


def results(run, line):
    status, out, err = run(f"{line} --json")
    assert (status, err) == (0, "")
    return json.loads(out)["results"]


@pytest.mark.parametrize("name", FLAGS)
def test_flags_give_orders_and_signed_and_complex_phases(run, name):
    case = next(case for case in RATIONAL["cases"] if (case["model"], case["expiry"]) == (name, "0.1"))
    (row,) = results(run, f"price {FLAGS[name]} --kind call --spot 100 --strike 100 --expiry 0.1")
    assert_digits(row["price"], case["value"], 29)


def test_complex_roots_are_printed_and_solve_the_equation(run):
    rows = results(run, f"roots {FLAGS['erlang']} --q 10 --radius --digits 20")
    assert len(rows) == 9 and sum(abs(complex(row["root"]).imag) > 1 for row in rows) == 4
    for row in rows:
        assert complex(RATIONAL_MODELS["erlang"].psi(complex(row["root"]))) == pytest.approx(10, abs=1e-9)


def test_derivative_gives_vanna(run):
    (row,) = results(run, f"derivative --sigma 0.2 {CALL} --by spot sigma")
    assert_digits(row["derivative"], mp.npdf(real("0.1")) / 2, 29)


def test_a_process_comes_from_flags_or_a_file(run):
    VG.replace(sigma=1, rate=1).save("vg.toml")
    contract = "--spot 100 --strike 100.3 --expiry 9/360 --digits 6"
    for source in (VG_FLAGS, "--model vg.toml --sigma 0.12 --rate 0"):
        assert results(run, f"price {source} --kind call {contract}")[0]["price"] == NINE_DAY_CALL
    greeks = results(run, f"greeks {VG_FLAGS} --kind call {contract}")[0]
    assert greeks["delta"] == results(run, f"derivative {VG_FLAGS} --kind call {contract} --by spot")[0]["derivative"]
    vol = results(run, f"vol {VG_FLAGS} {contract}")[0]["implied_vol"]
    assert_digits(black_scholes("call", 100, "100.3", "9/360", vol), NINE_DAY_CALL, 5)


def test_the_law_of_a_process(run):
    (row,) = results(run, "law --process vg 0.2 1 -0.02 --x 0.1 --time 1")  # no drift, and a Laplace law
    root = mp.sqrt(real("50.25"))
    assert_digits(row["pdf"], mp.exp(-(root + real("0.5")) / 10) / (root / 25), 29)
    assert "has an atom" in run("law --process merton 0 1 -0.1 0.2 --x 0.3 --time 1 --digits 5")[2]


def test_pieces_come_from_a_file(run):
    PIECES.save("pieces.toml")
    expected = black_scholes("call", 100, 100, 1, "0.5", "0.03")
    assert_digits(results(run, f"price --model pieces.toml {CALL}")[0]["price"], expected, 29)
    for quote in ("", f"--price {mp.nstr(expected, 40)}"):
        assert_digits(results(run, f"vol --model pieces.toml {CALL} {quote}")[0]["implied_vol"], "0.5", 29)
    (row,) = results(run, "law --model pieces.toml --rate 12.5% --x 0 --time 1")
    assert_digits(row["cdf"], "0.5", 29)


def test_batch_and_certify_take_pieces(run):
    PIECES.save("pieces.json")
    expected = black_scholes("call", 100, 100, 1, "0.5", "0.03")
    Path("in.csv").write_text("kind,spot,strike,expiry,lower\ncall,100,100,1Y,\ncall,100,100,1,90\n")
    status, out, _ = run("batch in.csv --model pieces.json --vol")
    good, bad = csv.DictReader(out.splitlines())
    assert (status, float(good["implied_vol"]), bad["price"]) == (1, 0.5, "") and "its paths" in bad["error"]
    assert_digits(good["price"], expected, 29)
    pytest.importorskip("flint")
    (row,) = results(run, f"price --model pieces.json {CALL} --certify")
    assert real(row["lower"]) < expected < real(row["upper"])


@pytest.mark.parametrize("line", NEED_ROOTS)
def test_what_needs_roots_names_the_remedy(run, line):
    PIECES.save("pieces.toml")
    for source, remedy in ((VG_FLAGS, "hxprec approximate --phases"), ("--model pieces.toml", ".at(expiry)")):
        status, out, err = run(f"{line} {source}")
        assert (status, out, err.count("\n")) == (2, "", 1) and remedy in err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("roots --q 1 --up 1:10:2:3", "INTENSITY:DECAY:ORDER"),
        ("roots --q 1 --up 1:10:1.5", "order must be a whole number"),
        ("roots --q 1 --up 1:10+2j", "conjugate pairs"),
        (f"price {CALL} --process vg 0.1 0.2", "must be SIGMA NU THETA"),
        (f"price {CALL} --process heston", "must be one of"),
        (f"price {CALL} --process beta 0.1 1:3 none", "C:ALPHA:BETA:LAMBDA"),
        (f"price {CALL} --process nig 15 -5 0.5 --sigma 0.1", "--sigma does not apply to a nig process"),
        (f"price {CALL} {VG_FLAGS} --drift 0", "--drift does not apply"),
        (f"price {CALL} {VG_FLAGS} --preset kou", "not allowed with"),
        (f"derivative {CALL} --preset kou --by time", "by must be one of"),
        (f"approximate {FLAGS['mixed']} --phases 2", "not completely monotone"),
        ("approximate merton 0.1 1 -0.1 0.2 --phases 2", "not completely monotone"),
        ("approximate --preset set1 --phases 2 --rule multipoint", "must be 'pade' for a model"),
        ("approximate vg 0.12 0.2 -0.14 --phases 2 --rule truncate", "only the beta family"),
        (f"approximate vg 0.12 0.2 -0.14 --phases 2 {VG_FLAGS}", "only --rate and --dividend"),
    ],
)
def test_bad_flags(run, line, message):
    status, _, err = run(line)
    assert status == 2 and message in err


@pytest.mark.parametrize(
    ("source", "process", "rule"),
    [
        ("vg 0.12 0.2 -0.14", VG, "pade"),
        ("vg 0.12 0.2 -0.14 --rule multipoint", VG, "multipoint"),
        (VG_FLAGS, VG, "multipoint"),
        ("meixner 0.3 -0.5 1", hx.Process.meixner("0.3", "-0.5", 1), "multipoint"),
        ("beta 0.1 none 1:3:4:1.5 --rule truncate", hx.Process.beta("0.1", None, (1, 3, 4, "1.5")), "truncate"),
    ],
)
def test_approximate_takes_each_rule(run, source, process, rule):
    assert run(f"approximate {source} --phases 4 --rate 2% --output model.toml")[0] == 0
    assert hx.load_model("model.toml") == process.replace(rate="2%").approximate(4, rule)


def test_batch_prices_a_process_and_marks_the_rows_that_need_roots(run):
    Path("in.csv").write_text("kind,spot,strike,expiry,lower\ncall,100,100.3,9/360,\ncall,100,100,1,90\n")
    status, out, _ = run(f"batch in.csv {VG_FLAGS} --digits 6 --greeks --vol")
    good, bad = csv.DictReader(out.splitlines())
    assert (status, good["price"], good["error"], bad["price"]) == (1, NINE_DAY_CALL, "", "")
    assert good["vega"] and good["implied_vol"] and "hxprec approximate" in bad["error"]


def test_sweep_takes_a_process_and_pieces():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        rows = [NINE_DAYS, {**NINE_DAYS, "lower": 90}]
        price, error = hx.sweep(VG, rows, digits=8, errors="return", executor=pool)
        own_rate = hx.sweep(PIECES, [{**NINE_DAYS, "expiry": 1, "rate": "1%"}], executor=pool)[0]
    assert_digits(price, NINE_DAY_CALL, 5)
    assert ".approximate" in str(error)
    assert_digits(own_rate, black_scholes("call", 100, "100.3", 1, "0.5", "0.01"), 30)


def test_a_flag_sends_the_approximations_table_to_any_file(run):
    line = "approximate --process vg 0.12 0.2 -0.14 --phases 2 --digits 5"
    assert "must end in .toml or .json" in run(f"{line} --output table.txt")[2]
    assert run(f"{line} --csv --output table.txt")[:2] == (0, "")
    assert Path("table.txt").read_text() == run(f"{line} --csv")[1]
