"""The plots that users get: what they draw, and where it shows."""

import io
import os
import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from support import MODELS, ROOT, assert_digits

import hxprec as hx

KOU = MODELS["kou"]
CALL = {"kind": "call", "spot": 100, "strike": 98}


def blank():
    return Figure().add_subplot()


@pytest.mark.parametrize("name", ["kou", "set2", "no_drift"])
def test_plots_draw_true_values_on_the_given_axes_and_leave_matplotlib_alone(name):
    model, settings = MODELS[name], dict(dict.items(matplotlib.rcParams))
    axes = Figure().subplots(4)
    assert hx.plots.psi(model, axes[0], q=3) is axes[0]
    assert [float(model.psi(z)) for z in axes[0].lines[-1].get_xdata()] == pytest.approx(
        [3] * len(axes[0].lines[-1].get_xdata())
    )
    strike, vol = hx.plots.smile(model, axes[1], expiry=1).lines[0].get_xydata()[0]
    assert_digits(float(vol), hx.implied_vol(model, spot=100, strike=strike, expiry=1), 9)
    exact, series = hx.plots.term_structure(model, axes[2], terms=30).lines
    assert series.get_ydata()[:40] == pytest.approx(exact.get_ydata()[:40])
    assert hx.plots.convergence(model, axes[3], expiry=1, digits=20).lines[0].get_ydata()[-1] == 20
    assert all(ax.get_xlabel() and ax.get_ylabel() and ax.get_legend() for ax in axes)
    assert dict(dict.items(matplotlib.rcParams)) == settings


def test_plots_stay_readable_for_extreme_models():
    assert np.ptp(hx.plots.smile(hx.Model("0.2"), blank()).get_ylim()) > 0.01
    assert (
        "needs"
        in hx.plots.convergence(MODELS["busy"], blank(), expiry=1, terms=[5, 10]).get_legend().get_texts()[0].get_text()
    )


@pytest.mark.parametrize("name", ["set1", "tiny_sigma"])
def test_a_wide_axis_for_psi_has_no_corner_and_the_curve_no_gap(name):
    ax = hx.plots.psi(MODELS[name], blank())
    ax.figure.savefig(io.BytesIO())
    page = ax.xaxis.get_transform().transform
    z = np.geomspace(0.1, 1000, 4001)
    slopes = np.diff(page(z)) / np.diff(z)
    assert slopes[-1] < slopes[0] / 10 and np.abs(np.diff(np.log(slopes))).max() < 0.01
    drawn = np.concatenate([line.get_xdata() for line in ax.lines if len(line.get_xdata()) > 100])
    assert np.diff(page(drawn)).max() < np.ptp(page(drawn)) / 100


@pytest.mark.parametrize(("model", "expiry"), [(KOU, "0.001"), (hx.Model(down=[(1, 9)]), "0.01")])
def test_truncations_close_in_on_the_exact_smile(model, expiry):
    ax = hx.plots.smile_series(model, blank(), expiry=expiry, terms=[1, 3, 9], moneyness=[-0.1, 0, 0.05])
    exact, *truncations = (line.get_ydata() for line in ax.lines)
    errors = [np.abs(values - exact).max() for values in truncations]
    assert errors[0] > 10 * errors[1] > 100 * errors[2]
    assert_digits(float(truncations[1][0]), hx.smile_series(model, terms=3, moneyness=-0.1)(expiry), 7)
    assert ax.get_legend().get_texts()[2].get_text() == "3 powers of $T$"


def test_the_default_smile_picture_stays_where_there_is_a_vol():
    exact, *_, longest = hx.plots.smile_series(hx.Model(up=[(1, 9)], rate="0.03"), blank()).lines
    assert exact.get_xdata().min() > -1 / 8
    assert longest.get_ydata()[20] == pytest.approx(exact.get_ydata()[20], rel=0.05)


STUDIES = {  # the arguments of each, a column that its picture must hold, and words of its labels
    "radius_estimates": ({"terms": [20, 30]}, "domb_sykes", "terms per root"),
    "digits_by_terms": ({**CALL, "expiry": 1, "terms": [5, 10]}, "correct_digits", "powers of $T$"),
    "digits_by_precision": ({**CALL, "expiry": [1, 2], "bits": [53, 80]}, "correct_digits", "53 bits"),
    "method_choice": ({**CALL, "expiry": ["0.1", 300]}, "predicted_terms", "powers of $T$"),
    "vol_errors": ({"expiry": ["0.1", 2], "terms": 8}, "resummed_error", "Padé"),
    "vol_singularity": ({"digits": 5}, "radius", "Im $T$"),
    "barrier_cutoff": ({"spot": 100, "barrier": 110, "expiry": 1, "limits": [100, 1000]}, "error", "Bromwich"),
}


# ``passes`` takes a function, and its picture is tested with the driver.
@pytest.mark.parametrize("name", [name for name in hx.convergence.__all__ if name not in ("Study", "passes")])
def test_every_kind_of_study_is_drawn(name):
    arguments, column, words = STUDIES[name]
    study = getattr(hx.convergence, name)(KOU, **arguments)
    ax = hx.plots.convergence(study, blank())
    ax.figure.savefig(io.BytesIO())
    heights = np.concatenate([line.get_ydata() for line in ax.lines])
    assert all(np.isclose(heights, abs(float(value)), atol=0).any() for value in study[column])
    assert words in " ".join([ax.get_xlabel(), ax.get_ylabel(), *(t.get_text() for t in ax.get_legend().get_texts())])


def test_a_table_that_is_no_study_is_refused():
    with pytest.raises(hx.InputError, match="exponent, coefficient"):
        hx.plots.convergence(hx.atm_vol_series(KOU, terms=2).table(), blank())


SHOWING = """
import gc, io, sys, warnings, weakref
from concurrent.futures import ThreadPoolExecutor
from matplotlib.figure import Figure
import hxprec as hx

model = hx.Model("0.2")
hx.plots.psi(model, Figure().add_subplot())
ThreadPoolExecutor(1).submit(hx.plots.psi, model).result()
assert "matplotlib.pyplot" not in sys.modules
held = hx.plots.psi(model)
import matplotlib.pyplot as plt
warnings.simplefilter("error", RuntimeWarning)
assert plt.gca() is held
figures = [weakref.ref(hx.plots.psi(model).figure) for _ in range(22)]
gc.collect()
assert len(plt.get_fignums()) == sum(figure() is not None for figure in figures) == 10
held.figure.savefig(io.BytesIO())
"""


@pytest.mark.parametrize(
    ("backend", "script"),
    [
        ("agg", SHOWING),
        ("module://no_such_backend", "import hxprec as hx; hx.plots.psi(hx.Model(1)).figure.canvas.draw()"),
    ],
    ids=["files only", "broken"],
)
def test_a_new_figure_is_pyplots_where_it_can_be_and_a_loop_leaks_none(backend, script):
    subprocess.run([sys.executable, "-c", script], check=True, cwd=ROOT, env={**os.environ, "MPLBACKEND": backend})


def test_a_long_truncation_stops_at_the_radius_and_says_so():
    points, expiry = [-0.3, -0.2, -0.1, 0, 0.15, 0.3], "0.008"
    with pytest.warns(hx.RadiusWarning, match="at 3 of 6 points"):
        ax = hx.plots.smile_series(KOU, blank(), expiry=expiry, terms=[3, 100], moneyness=points)
    _, few, many = (line.get_ydata() for line in ax.lines)
    assert np.isfinite(few).all()
    for point, drawn in zip(points, many, strict=True):
        series = hx.smile_series(KOU, terms=100, moneyness=point, digits=10)
        if series.radius < float(expiry):
            assert np.isnan(drawn)
        else:
            assert_digits(float(drawn), series(expiry), 6)
