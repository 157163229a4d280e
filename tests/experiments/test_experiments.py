"""The data behind each figure, table and study."""

import dataclasses
import re
from functools import cache, partial
from itertools import pairwise

import numpy as np
import pytest
from support import MODELS, REFERENCE, ROOT, mp, real

import hxprec as hx
from experiments import __main__ as gallery
from experiments import accuracy_studies, digital_barrier, paper_tables, prices, printed, radius_studies, smile_studies
from experiments.exhibit import column
from experiments.filon import filon

SETS = ("set1", "set2")


@cache
def data(name):
    return gallery.EXHIBITS[name].compute()


def test_make_run_prints_the_reference_prices_twice(capsys):
    prices.main()
    rows = [line.split() for line in capsys.readouterr().out.splitlines()[2:]]
    assert [row[2:] for row in rows] == [[case["price"]] * 2 for case in REFERENCE["european"][:5]]


@pytest.mark.parametrize("frequency", [0.01, 3, -40])
def test_filons_rule_is_exact_for_a_quadratic(frequency):
    u = np.linspace(1, 3, 11)
    with mp.workdps(30):
        expected = mp.quad(lambda x: x * x * mp.expj(frequency * x), mp.linspace(1, 3, 20))
    assert filon(u * u, 1, 0.2, frequency) == pytest.approx(complex(expected), abs=1e-13)


def test_figure_1_roots_interlace_at_the_level():
    rows = data("figure1_psi")
    assert column(rows, "psi", what="root") == pytest.approx([4] * 5)
    marks = sorted((row["z"], row["what"][0]) for row in rows if row["what"] != "curve")
    assert "".join(letter for _, letter in marks) == "prprrprpr"


@pytest.mark.parametrize(("name", "index"), [("figure2_root8", 8), ("figure3_root6", 6)])
def test_figures_2_and_3_follow_the_numerical_roots(name, index):
    for row in data(name)[::7]:
        found = hx.roots(MODELS["set1"], complex(0.5, row["u"]))
        root = found.up[index - 1] if row["root"] == "zeta" else -found.down[index - 1]
        assert complex(row["value_real"], row["value_imag"]) == pytest.approx(complex(root), abs=1e-5)
    for key in ("residual", "derivative_error"):
        errors = column(data(name), key, root="zeta")
        assert errors[0] < 1e-5 and (np.diff(errors) < 0).all()


@pytest.mark.parametrize(
    ("name", "order"), [("figure4_vol_set1", lambda n: (n + 1) / 2), ("figure5_vol_set2", lambda n: n + 1)]
)
def test_figures_4_and_5_errors_have_the_order_of_the_first_term_left_out(name, order):
    for terms in (1, 2, 5, 10, 100):
        first, second = column(data(name), "error", terms=terms)[:2]
        assert np.log2(second / first) == pytest.approx(order(terms), abs=0.8)


def test_figure_6_jumps_where_and_as_far_as_the_paper_says():
    before, after = ([row for row in data("figure6_theta") if row["side"] == side] for side in ("before", "after"))
    assert (round(after[0]["expiry"], 5), round(after[0]["slope"] - before[-1]["slope"], 5)) == (0.71182, 0.03559)
    assert (before[0]["price"], after[0]["price"]) == pytest.approx((1, before[-1]["price"]))


def test_figure_7_is_close_to_the_fourier_greeks():
    for row in data("figure7_greeks")[::6]:
        greeks = hx.greeks(
            MODELS["set1"], "call", spot=row["spot"], strike=10, expiry="0.1", method="fourier", digits=10
        )
        # Gamma's first omitted term is about (RT)^8 / 8! = 0.014; each integration in spot gains sigma S sqrt(T / 16).
        for name, error in (("price", 0.014 / 30**2), ("delta", 0.014 / 30), ("gamma", 0.014)):
            assert row[name] == pytest.approx(float(getattr(greeks, name)), abs=error)


def test_the_barrier_table_is_the_cut_integral():
    """The expected values are the Bromwich integral cut at 1e3 and 1e4, on a fine grid."""
    rows = paper_tables.barrier_table(2)
    assert [round(row["ours"], 6) for row in rows] == [0.896535] * 2 + [0.896767] * 2
    assert abs(rows[2]["ours"] - rows[3]["ours"]) <= 1e-11
    assert round(digital_barrier.digital(10**7, 10**5, 2).value, 6) == 0.896866


def test_the_cutoff_study_accounts_for_the_table():
    study = hx.convergence.barrier_cutoff(MODELS["set1"], spot=100, barrier=110, expiry="0.25", limits=[1e3, 1e4, 1e5])
    price = np.array(study["price"])
    assert (price + study["error"]).round(6).tolist() == [0.896535, 0.896767, 0.896866]
    for value, expected, places in zip(
        price + study["cosine_error"], (0.896874, 0.89687575, 0.8968757637), (6, 8, 10), strict=True
    ):
        assert round(value, places) == expected


def test_the_radius_estimates_close_in_on_the_reference():
    rows = radius_studies.radii_data((100, 400))
    for rough, fine in zip(rows[::2], rows[1::2], strict=True):
        exact = float(REFERENCE["root_radii"][fine["model"]][str(fine["index"])])
        assert fine["radius"] == pytest.approx(exact, rel=1e-15)
        assert 0.9 * exact < rough["root_test"] < fine["root_test"] < exact
        assert abs(fine["domb_sykes"] - exact) < (exact - fine["root_test"]) / 2


@pytest.mark.parametrize("name", SETS)
def test_every_radius_is_a_branch_point(name):
    moduli = column(data("study_branch_points"), "modulus", model=name)
    assert len(moduli) == 28 + (name == "set1")
    assert all(np.abs(moduli / float(radius) - 1).min() < 1e-14 for radius in REFERENCE["root_radii"][name].values())


@pytest.mark.parametrize("name", SETS)
def test_the_vol_singularity_sets_the_growth_of_the_coefficients(name):
    (radius,) = column(data("study_vol_radius"), "radius", model=name, what="singularity")
    series = hx.atm_vol_series(MODELS[name], terms=400, digits=5)
    scaled = [
        abs(real(c)) * n * real(radius.item()) ** real(e)
        for n, (c, e) in enumerate(zip(series.coefficients, series.exponents, strict=True))
    ]
    assert float(max(scaled[350:]) / max(scaled[150:200])) == pytest.approx(1, abs=0.1)
    rows = [row for row in data("study_vol_radius") if row["model"] == name and row.get("expiry", 0) >= 0.5]
    assert all(row["resummed_error"] < 1e-11 and row["series_error"] > 1e3 for row in rows)


def test_the_radius_grows_with_small_sigma_and_close_poles_but_not_with_small_drift():
    smallest = {row["parameter"]: row for row in data("study_limits") if row["size"] == 1e-5}
    drift = float(hx.preset("kou", sigma="1e-5").drift)
    assert smallest["sigma"]["radius"] == pytest.approx(drift**2 / 2e-10, rel=1e-4)
    assert smallest["pole gap"]["radius"] == pytest.approx(4e5, rel=1e-4)
    assert smallest["drift"]["radius"] == pytest.approx(1, rel=0.01)  # the total intensity
    assert [row["by_series"] for row in smallest.values()] == [0, 100, 0]


def test_the_predicted_terms_suffice_and_are_not_wasteful():
    rows = data("study_terms")
    assert all(row["correct_digits"] == 30 for row in rows if row["terms"] >= row["predicted_terms"])
    assert all(row["correct_digits"] < 30 for row in rows if row["terms"] < 0.6 * row["predicted_terms"])


def test_each_precision_loses_about_radius_times_expiry():
    rows = accuracy_studies.precision_data(4)
    for bits in (53, 100, 200, 399):
        assert column(rows, "correct_digits", bits=bits)[0] == pytest.approx(bits * np.log10(2), abs=1.5)
    slope = np.polyfit(column(rows, "expiry", bits=399)[2:], column(rows, "correct_digits", bits=399)[2:], 1)[0]
    assert slope == pytest.approx(-22.0748 / np.log(10), rel=0.1)
    assert column(rows, "correct_digits", bits=53)[-1] == 0


def test_more_phases_come_closer_to_the_published_values():
    for family, published in (("VG", 7.49639670), ("NIG", 9.63000693130414), ("CGMY", 4.38984331)):
        errors = column(data("study_phases"), "error", family=family)
        assert all(late.max() < early.max() for early, late in pairwise(errors.reshape(4, 5)))
        assert column(data("study_phases"), "price", family=family)[-1] == pytest.approx(published, abs=2e-8)


def test_the_readmes_smile():
    for row in data("example_smile")[::20]:
        exact = hx.implied_vol(MODELS["set1"], spot=100, strike=row["strike"], expiry=row["expiry"])
        assert row["vol"] == pytest.approx(float(exact), abs=1e-9)


def test_the_smiles_radius_shrinks_away_from_the_money_as_committed():
    rows = smile_studies.radius_data(steps=1)
    committed = (ROOT / "figures/study_smile_radius.csv").read_text()
    assert all(f"{row['model']},{row['what']},{row['moneyness']:g},{row['radius']:g}\n" in committed for row in rows)
    for name in SETS:
        left, middle, right = column(rows, "radius", model=name, what="smile")
        assert max(left, right) < middle
    assert column(rows, "radius", what="money") == pytest.approx([0.38, 0.38], abs=0.01)


@pytest.mark.parametrize("name", SETS)
def test_some_series_serves_at_every_expiry(name):
    get = partial(column, data("study_term_structure"), model=name)
    short, long = get("short_error"), get("long_error")
    assert short[0] < 1e-30 and long[-1] < 1e-20 and short[-1] > 1 and long[0] > 0.01
    assert np.minimum(get("short_pade_error"), get("long_pade_error")).max() < 1e-6


SLOW = (
    "table_digital_barrier",
    "study_radii",
    "study_precision",
    "study_smile_radius",
    "study_rules",
    "study_beta",
    "study_bermudan",
)
QUICK = [name for name in gallery.EXHIBITS if name not in SLOW]


@pytest.mark.parametrize("name", QUICK)
def test_a_rerun_gives_the_committed_numbers(name, tmp_path):
    gallery.EXHIBITS[name].write(data(name), tmp_path, pdf=False)
    ours, committed = (
        re.split("[,\n]", (folder / f"{name}.csv").read_text()) for folder in (tmp_path, ROOT / "figures")
    )
    for cell, expected in zip(ours, committed, strict=True):  # float64 libraries may differ in a last digit
        assert cell == expected or float(cell) == pytest.approx(float(expected), rel=1e-9, abs=2e-8 * ("table" in name))
    assert f"python -m experiments {name}" in (ROOT / "figures/README.md").read_text("utf-8")


def test_the_runner_picks_by_name_and_fails_on_a_departure(tmp_path, monkeypatch, capsys):
    assert gallery.main(["figure1", "table_out", "--pdf", "--output", str(tmp_path)]) == 0
    assert sorted(path.suffix for path in tmp_path.iterdir()) == [".csv", ".csv", ".md", ".md", ".pdf", ".png", ".tex"]
    table = printed.PRICE_TABLES["out_of_the_money"]
    monkeypatch.setitem(
        printed.PRICE_TABLES,
        "out_of_the_money",
        dataclasses.replace(table, fourier=table.fourier.replace("460", "462")),
    )
    assert gallery.main(["table_out", "--output", str(tmp_path)]) == 1
    assert "T = 0.9 is off by" in capsys.readouterr().err
