"""The data behind the studies of processes."""

import csv

import numpy as np
import pytest
from support import ROOT, mp

from experiments import process_studies
from experiments.exhibit import column


def committed(name):
    with open(ROOT / f"figures/{name}.csv", encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def assert_among(data, rows):
    texts = [list(row.values()) for row in rows]
    for row in data:
        assert [f"{x:.12g}" if isinstance(x, float) else str(x) for x in row.values()] in texts


def test_only_the_multipoint_rule_settles():
    rows = committed("study_rules")
    assert_among(process_studies.rules_data([4, 8]), rows)
    late = [row for row in rows if int(row["phases"]) >= 20]
    assert column(late, "call_error", rule="multipoint").max() < 1e-5 < column(late, "call_error", rule="pade").min()
    assert np.ptp(column(late, "barrier", rule="multipoint")) < 2e-5
    assert column(late, "barrier", rule="multipoint") == pytest.approx(0.235866, rel=0.002)
    assert np.ptp(column(late, "barrier", rule="pade")) > 0.03


def test_the_beta_familys_series_in_the_limit():
    rows = committed("study_beta")
    assert_among(process_studies.beta_data(most=8), rows)
    radius = column(rows, "y", what="radius", curve=r"$\sigma = 0.2$")[-1]
    assert radius == pytest.approx(0.2**2 / 2 * (4 * 66) ** 2, rel=0.02)  # the Brownian part at the last up decay
    first, second, last = (column(rows, "y", what="coefficient", curve=f"{n} phases") for n in (32, 64, 128))
    assert (abs(last - second) <= 0.7 * abs(second - first)).all()
    assert (np.diff(last[10:] / last[9:-1]) > 0).all()  # the ratios keep rising
    with mp.workdps(20):  # the first coefficient is the payoff after one jump
        payoff = mp.quad(
            lambda x: (100 * mp.exp(x) - 150) * 2 * mp.exp(-12 * x) / (-mp.expm1(-4 * x)) ** 1.5, [mp.log(1.5), 1, 9]
        )
    assert last[0] == pytest.approx(float(payoff), rel=1e-10)
