import csv
import io
import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from types import SimpleNamespace

import pytest
from support import MODELS, REFERENCE, ROOT, assert_digits, mp

import hxprec as hx
from hxprec._cli import workers
from hxprec._numbers.convert import pack, to_mpmath
from hxprec._numbers.exact import rational

CLEAN = "id,kind,spot,strike,expiry,rate,note\n1,call,100,98,0.5,0.05,café\n2,put,1250.5,1200,1.25,0.03,x\n"
BATCH = "batch in.csv --preset kou --digits 20"


def batch(run, content, flags=""):
    Path("in.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    status, out, err = run(f"{BATCH} {flags}")
    return status, list(csv.DictReader(io.StringIO(out, newline=""))), err


def test_every_product_in_one_file(run):
    status, rows, _ = batch(
        run,
        "product,kind,spot,strike,expiry,lower,upper,extremum,barrier,pays,desk\n"
        ",call,100,98,0.5,,,,,,a\n"
        ",call,100,102,1,85,,,,,b\n"
        ",put,100,,1,,,120,,,c\n"
        "passage,,100,,1,,,,120,,d\n"
        ",,100,,1,85,,,,expiry,e\n"
        "perpetual put,,1,100,,,,,,,f\n",
    )
    expected = ["9.1473173039369263556", "11.004097296362120477", "21.502088420497339573", "0.43447284413671862741"]
    assert status == 0
    assert [row["price"] for row in rows[:4]] == expected
    assert_digits(rows[4]["price"], mp.exp(mp.mpf("-0.05")) * mp.mpf("0.342376181198000107"), 18)
    assert (float(rows[5]["price"]), "".join(row["desk"] for row in rows)) == (99, "abcdef")


SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
VARIANTS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "semicolons": SEMICOLONS,
    "sep line": "sep=;\n" + SEMICOLONS.replace("1250,5", "1.250,5").replace("1,25", "1,250"),
    "header": CLEAN.replace("kind,spot,strike", " Kind , SPOT ,Strike Price"),
    "comments": "Options by kind, spot, strike, expiry\n" + CLEAN + "# strikes 90, 95, 100\n",
    "defaults": CLEAN.replace("\n", ",0\n").replace("note,0", "note,rebate"),
    "title": 'Book "A", spot prices\n\n' + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,,,,\n"),
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "words": CLEAN.replace("call", "C").replace("put", " Put "),
    "numbers": CLEAN.replace("1250.5", '"$1,250.5"').replace("1200", "1\N{NO-BREAK SPACE}200"),
}


@pytest.mark.parametrize("content", VARIANTS.values(), ids=VARIANTS)
def test_files_as_people_save_them_give_the_same_prices(run, content):
    def essentials(rows):
        return [(row["id"], row["kind"], row["note"], row["price"]) for row in rows]

    status, rows, _ = batch(run, content)
    assert status == 0
    assert essentials(rows) == essentials(batch(run, CLEAN)[1])


def test_a_percentage_is_a_rate_and_a_row_sets_its_own(run):
    rows = batch(run, CLEAN.replace("0.03", "3%"))[1]
    assert_digits(
        rows[1]["price"], hx.price(hx.preset("kou", rate="0.03"), "put", spot="1250.5", strike=1200, expiry="1.25"), 19
    )


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (
            '9,call,"1,000",98,1,,',
            "line 3, column 3 (spot): spot is ambiguous: ',' may be a decimal mark or a thousands",
        ),
        ("9,call,1,000,98,1,0.05,x", "line 3: the row has 8 cells and the header 7"),
        ("9,cal,100,98,1,,", "line 3, column 2 (kind): kind must be one of"),
        ("9,call,100,-98,1,,", "line 3, column 4 (strike): strike must not be negative, got '-98'"),
        ("9,call,100,95%,1,,", "line 3, column 4 (strike): strike is ambiguous as a percentage"),
        ("9,call,100,98,1/2/2027,,", "line 3, column 5 (expiry): expiry must be a finite number"),
        ("9,call,100,98,12/2026,,", "line 3, column 5 (expiry): expiry looks like a date"),
        ("9,call,1,000,980,1,", "line 3, column 4 (strike): strike looks like the end of a number"),
        ("#9,AAPL option,$100,$98,1/2,,", "got 'AAPL option'"),
        ("9,call,100,98", "line 3, column 5 (expiry): expiry is missing"),
        ('9,call,100,98,1,,"open', "line 3: a quotation mark is not closed"),
    ],
)
def test_a_bad_row_is_reported_and_the_others_are_priced(run, row, message):
    status, rows, err = batch(run, CLEAN.replace("\n2,", f"\n{row}\n2,"))
    assert (status, [bool(row["price"]) for row in rows]) == (1, [True, False, True])
    assert message in err and message in rows[1]["error"]


def test_a_thousands_mark_is_read_only_when_the_user_says_so(run):
    content = "kind;spot;strike;expiry\ncall;1.000;0;0,5\n"
    assert "ambiguous" in batch(run, content)[2]
    assert float(batch(run, content, "--decimal comma")[1][0]["price"]) == 1000
    assert "as its decimal mark" in batch(run, content, "--decimal point")[2]


@pytest.mark.parametrize(
    "content",
    [
        "kind;spot;strike;expiry\ncall;4.500;4600;1\ncall;100;98;31.12.2026\n",
        'kind,spot,strike,expiry\ncall,"1,000",9,"0,5"\n',
    ],
)
def test_no_stray_cell_settles_an_ambiguous_one(run, content):
    assert "spot is ambiguous" in batch(run, content)[1][0]["error"]


def test_a_misspelt_column_and_a_guessed_code_page_are_pointed_out(run):
    assert "did you mean 'upper'" in batch(run, CLEAN.replace("note", "uper"))[2]
    assert "'Knock In/Out' is copied but not used" in batch(run, CLEAN.replace("note", "Knock In/Out"))[2]
    polish = CLEAN.replace("café", "żółw").encode("cp1250")
    assert "Windows-1252" in batch(run, polish)[2]
    assert batch(run, polish, "--encoding cp1250")[1][0]["note"] == "żółw"


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: "", "no header line"),
        (lambda: "kind,strike,expiry\n", "the nearest has only kind, strike, expiry"),
        (lambda: "kind,spot,strike,Strike,expiry\n", "'strike' appears more than once"),
        (lambda: b"PK\x03\x04\0\0", "save it as CSV"),
        (lambda: CLEAN + "\n" * 300_000, "limit of 250000 rows"),
        (lambda: b"x" * (33 * 2**20), "limit of 32 MiB"),
    ],
)
def test_a_file_that_cannot_be_read_is_refused(run, make, message):
    status, rows, err = batch(run, make())
    assert (status, rows) == (2, []) and message in err


def test_formulas_stay_text_and_a_users_price_column_is_kept(run):
    content = 'kind,spot,strike,expiry,price,=x\ncall,100,98,0.5,-9.5,=1+1\n@cmd,1,1,1,+A1,"a\rb"\n'
    first, second = batch(run, content)[1]
    assert (first["price"], first["'=x"], first["hxprec_price"][:7]) == ("-9.5", "'=1+1", "9.14731")
    assert (second["kind"], second["price"], second["'=x"]) == ("'@cmd", "'+A1", "a\rb")
    run(f"{BATCH} --output out.json")
    assert json.loads(Path("out.json").read_text())[0]["=x"] == "=1+1"


def test_an_output_file_appears_whole_or_not_at_all(run, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    Path("out.csv").write_text("old")
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full_disk)
        assert batch(run, CLEAN, "--output out.csv")[0] == 2
    assert Path("out.csv").read_text() == "old"
    assert "2 finished rows kept" in run(f"{BATCH} --output out.csv --resume")[2]
    assert (Path("out.csv").read_text("utf-8"), sorted(os.listdir())) == (run(BATCH)[1], ["in.csv", "out.csv"])
    MODELS["kou"].save("model.json")
    assert [run(f"batch in.csv --model model.json --output {name}")[0] for name in ("in.csv", "model.json")] == [2, 2]


def test_a_journal_of_format_version_1_is_used_only_for_its_own_model_and_digits(run):
    Path("out.csv.partial").write_bytes((ROOT / "tests/data/journal_version1.jsonl").read_bytes())
    assert "another model or other digits" in batch(run, CLEAN, "--output out.csv --resume --rate 0")[2]
    assert "1 finished rows kept, 1 to go" in run(f"{BATCH} --output out.csv --resume")[2]
    assert Path("out.csv").read_text("utf-8") == run(BATCH)[1]


def start(flags, **streams):
    command = [sys.executable, "-m", "hxprec", *f"{BATCH} {flags}".split()]
    return subprocess.Popen(command, env={**os.environ, "PYTHONPATH": str(ROOT)}, start_new_session=True, **streams)


@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c_ends_cleanly_and_resume_keeps_the_finished_rows(run, jobs):
    Path("in.csv").write_text("kind,spot,strike,expiry\n" + "".join(f"call,100,{80 + n / 20},1\n" for n in range(800)))
    journal = Path("out.csv.partial")
    with start(f"--output out.csv --jobs {jobs}", stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and not (journal.exists() and journal.read_text().count("\n") > 5):
            time.sleep(0.01)
        os.killpg(process.pid, signal.SIGINT)
        err = process.communicate()[1]
    assert (process.returncode, err.count("\n"), Path("out.csv").exists()) == (130, 1, False)
    kept = journal.read_text().count("\n") - 1
    assert f"{kept} finished rows kept" in run(f"{BATCH} --output out.csv --resume --jobs {jobs}")[2]
    assert Path("out.csv").read_text() == run(BATCH)[1]


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_workers_end_with_a_killed_parent(run):
    Path("in.csv").write_text("kind,spot,strike,expiry\n" + "call,100,98,1\n" * 5000)
    journal = Path("out.csv.partial")
    with start("--output out.csv --jobs 2", stderr=subprocess.PIPE) as process:
        while process.poll() is None and not (journal.exists() and journal.read_text().count("\n") > 5):
            time.sleep(0.01)
        process.kill()
        process.communicate(timeout=60)  # the pipe closes only when every worker has gone
    assert process.returncode == -signal.SIGKILL


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_progress_bar(run):
    import fcntl
    import struct
    import termios

    assert batch(run, CLEAN)[2] == ""
    reader, terminal = os.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    start("--output out.csv", stderr=terminal).wait()
    shown = os.read(reader, 4096)
    os.close(reader), os.close(terminal)
    assert b"0/2" in shown


CONTRACTS = [
    *(
        {"kind": "call", "spot": 100, "strike": to_mpmath(rational(f"{n}/3", "x"), 70), "expiry": 1}
        for n in range(290, 300)
    ),
    {"kind": "put", "spot": 100, "strike": 100, "expiry": 1, "lower": 90},
    {"kind": "put", "spot": -1, "strike": 100, "expiry": 1},
]


def assert_same_as_serial(executor):
    *prices, error = hx.sweep(MODELS["kou"], CONTRACTS, executor=executor, errors="return", digits=60)
    direct = [hx.price(MODELS["kou"], **contract, digits=60) for contract in CONTRACTS[:-2]]
    assert pack(prices) == pack([*direct, hx.barrier_price(MODELS["kou"], **CONTRACTS[-2], digits=60)])
    assert (type(error), error.argument) == (hx.InputError, "spot")


@pytest.mark.parametrize("make", [ThreadPoolExecutor, lambda jobs: ProcessPoolExecutor(jobs, get_context("spawn"))])
def test_executors_give_the_serial_digits_in_order(make):
    with make(2) as executor:
        assert_same_as_serial(executor)


def test_a_bad_contract_is_given_by_its_position():
    with pytest.raises(hx.InputError, match=r"contracts\[1\]: rebate does not apply to the product 'european'"):
        hx.sweep(MODELS["kou"], [CONTRACTS[0], {**CONTRACTS[0], "rebate": 1}])


def test_a_local_dask_cluster(run):
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
        with distributed.Client(cluster) as client:
            assert_same_as_serial(client.get_executor())
        assert batch(run, CLEAN, f"--scheduler {cluster.scheduler_address}")[:2] == batch(run, CLEAN)[:2]


def test_a_rerun_drops_finished_rows_only_when_asked(run):
    journal = (ROOT / "tests/data/journal_version1.jsonl").read_bytes()
    Path("out.csv.partial").write_bytes(journal)
    for flags in ("", "--rate 0"):
        status, _, err = batch(run, CLEAN, f"--output out.csv {flags}")
        assert (status, Path("out.csv.partial").read_bytes()) == (2, journal)
        assert "--resume" in err and "--restart" in err
    assert run(f"{BATCH} --output out.csv --restart")[0] == 0
    assert (Path("out.csv").read_text("utf-8"), sorted(os.listdir())) == (run(BATCH)[1], ["in.csv", "out.csv"])


def test_greeks_and_vol_are_added_where_a_contract_has_them(run):
    known = next(case for case in REFERENCE["european"] if case["strike"] == "98")
    content = "kind,spot,strike,expiry,lower,delta\ncall,100,98,0.5,,x\ncall,100,102,1,85,\ndigital_put,100,98,1,,\n"
    status, (call, barrier, digital), err = batch(run, content, "--greeks --vol")
    for name in ("gamma", "theta", "implied_vol"):
        assert_digits(call[name], known[name], 19)
    greeks = hx.greeks(MODELS["kou"], "call", spot=100, strike=98, expiry="0.5")
    assert_digits(call["vega"], greeks.vega, 19)
    assert_digits(call["rho"], greeks.rho, 19)
    assert_digits(call["hxprec_delta"], known["delta"], 19)
    assert (status, barrier["price"], barrier["implied_vol"]) == (0, "11.004097296362120477", "")
    spots = ["99.9999", 100, "100.0001"]
    below, at, above = hx.barrier_price(MODELS["kou"], "call", spot=spots, strike=102, expiry=1, lower=85)
    assert_digits(barrier["gamma"], (below - at + (above - at)) * 10**8, 6)
    assert digital["gamma"] and not digital["implied_vol"]
    assert "no Greeks" not in err and "no implied volatility" in err
    status, (row,), err = batch(run, "product,spot,strike\nperpetual,100,98\n", "--greeks")
    assert (status, row["delta"]) == (0, "") and "no Greeks" in err
    status, (row,), _ = batch(run, "kind,spot,strike,expiry\ncall,100,98,0\n", "--vol")
    assert (status, float(row["price"])) == (1, 2) and "expiry" in row["error"]


def test_resume_keeps_greeks_and_adds_those_that_are_missing(run, monkeypatch):
    def interrupt(descriptor):
        raise KeyboardInterrupt

    Path("in.csv").write_text(CLEAN, "utf-8")
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", interrupt)
        assert run(f"{BATCH} --output out.csv")[0] == 130
        assert "0 finished rows kept" in run(f"{BATCH} --output out.csv --resume --greeks")[2]
    assert "2 finished rows kept" in run(f"{BATCH} --output out.csv --resume --greeks")[2]
    assert Path("out.csv").read_text("utf-8") == run(f"{BATCH} --greeks")[1]


def test_windows_gets_no_more_workers_than_it_allows(run, monkeypatch):
    asked = []
    monkeypatch.setattr(workers, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(workers, "_processes", lambda jobs: asked.append(jobs) or ThreadPoolExecutor(1))
    status, _, err = batch(run, CLEAN, "--jobs 62")
    assert (status, asked) == (0, [61]) and "at most 61" in err


@pytest.mark.parametrize(("first", "second"), [("", "--drift 0"), ("--drift 0", "")])
def test_resume_tells_a_drift_of_zero_from_the_risk_neutral_one(run, monkeypatch, first, second):
    def interrupt(*_):
        raise KeyboardInterrupt

    Path("in.csv").write_text("kind,spot,strike,expiry,rate\ncall,100,98,0.5,0.05\n")
    line = "batch in.csv --preset kou --digits 20 --output out.csv"
    with monkeypatch.context() as patch:
        patch.setattr("hxprec._cli.output.write_whole", interrupt)
        assert run(f"{line} {first}")[0] == 130
    assert "another model" in run(f"{line} {second} --resume")[2]
    assert "1 finished rows kept" in run(f"{line} {first} --resume")[2]
    Path("out.csv.partial").write_bytes((ROOT / "tests/data/journal_version1.jsonl").read_bytes())
    status, _, err = run(f"{line} {first} --resume")
    assert status == 0 and "1 finished rows kept" in err and ("does not say whether" in err) == bool(first)


def test_quotes_that_enclose_only_part_of_a_cell_are_its_text(run):
    status, rows, _ = batch(run, 'id,kind,spot,strike,expiry,note\n"q"x,"call" ,100,98,0.5,"a, ""b"""\n')
    assert (status, rows[0]["id"], rows[0]["note"], rows[0]["price"]) == (0, '"q"x', 'a, "b"', "9.1473173039369263556")


def test_a_row_of_totals_is_named_as_that(run):
    status, (company, total), _ = batch(run, "id,kind,spot,strike,expiry\nTotal,call,100,98,0.5\nTotal,,100,98,0.5\n")
    assert (status, company["price"]) == (1, "9.1473173039369263556") and "a row of totals" in total["error"]
