"""The progress bar counts a whole request, and never costs a result."""

import io
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from support import MODELS, ROOT, assert_digits

import hxprec as hx
from hxprec._numbers import progress

CALL = {"kind": "call", "spot": 100, "strike": 98, "expiry": "0.5"}
PRICE = "9.1473173"


@pytest.fixture(autouse=True)
def at_once(monkeypatch):
    monkeypatch.setattr(progress, "_DELAY", 0)
    monkeypatch.setattr(progress, "_REFRESH", 0)


def closed():
    stream = io.StringIO()
    stream.close()
    return stream


@pytest.mark.parametrize("stream", [None, closed()], ids=["none", "closed"])
def test_a_price_needs_no_standard_error(stream, monkeypatch):
    monkeypatch.setattr(sys, "stderr", stream)
    with hx.progress():
        assert_digits(hx.price(MODELS["kou"], **CALL), PRICE, 8)


def test_tqdm_may_be_disabled():
    program = (
        "import hxprec as hx; hx._numbers.progress._DELAY = 0; hx.progress.on(); "
        f"print(hx.price(hx.preset('kou'), **{CALL}))"
    )
    environment = {**os.environ, "TQDM_DISABLE": "1"}
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, cwd=ROOT, env=environment)
    assert done.stdout.startswith(PRICE), done.stderr


def test_the_command_keeps_its_messages_out_of_the_results_without_standard_error(run, monkeypatch):
    Path("in.csv").write_text("kind,spot,strike,expiry,sigma\ncall,100,98,0.5,0.2\n")
    monkeypatch.setattr(sys, "stderr", None)
    status, out, _ = run("batch in.csv --preset kou --digits 8")
    assert (status, out.splitlines()[1:]) == (0, [f"call,100,98,0.5,0.2,{PRICE},"])


def counts(shown):
    return list(dict.fromkeys(re.findall(r"\| (\d+/\d+) ", shown)))


def test_the_rows_of_a_command_share_one_bar(run, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    shown = run("touch --preset kou --spot 100 --expiry 1 --upper 110 120 130 --digits 3")[2]
    assert counts(shown) == ["0/3", "1/3", "2/3"] and "steps" not in shown


def test_a_sweep_counts_its_contracts_and_not_the_lists_within_them(capsys):
    with hx.progress():
        hx.sweep(MODELS["kou"], [{**CALL, "strike": [90, 95, 100]}, CALL], digits=5)
    assert counts(capsys.readouterr().err) == ["0/2", "1/2", "2/2"]


def test_jobs_work_off_the_main_thread(run):
    Path("in.csv").write_text("kind,spot,strike,expiry\ncall,100,98,0.5\n")
    with ThreadPoolExecutor(1) as pool:
        status, out, _ = pool.submit(run, "batch in.csv --preset kou --digits 8 --jobs 2").result()
    assert status == 0 and PRICE in out
