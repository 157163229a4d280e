"""Studies, plots and formulas under new phases, a process and pieces."""

import numpy as np
import pytest
from support import RATIONAL_MODELS, assert_digits, black_scholes

import hxprec as hx

VG, NINE_DAY_CALL = hx.Process.vg("0.12", "0.2", "-0.14"), "0.288171"
PIECES = hx.Piecewise([("0.5", hx.Model("0.1", rate="2%")), (None, hx.Model("0.7", rate="4%"))])


def test_latex_shows_each_sort_of_phase():
    model = hx.Model(up=[("1.5", 9), ("-0.5", 27), (2, 30, 3)], down=RATIONAL_MODELS["mixed"].down, drift=1)
    assert model._repr_latex_() == (
        r"$\psi(z) = 1\,z + \frac{1.5\,z}{9 - z} - \frac{0.5\,z}{27 - z} + 2 \left[\left(\frac{30}{30 - z}\right)^{3} "
        r"- 1\right] - \frac{2.34\,z}{20 + z} + \frac{0.54\,z}{50 + z}$"
    )
    assert r"- \frac{(0.3 - 0.2i)\,z}{(10 - 15i) + z}" in RATIONAL_MODELS["wavy"]._repr_latex_()


@pytest.mark.parametrize("name", ["mixed", "erlang", "wavy"])
def test_studies_take_the_new_phases(name):
    model, studies = RATIONAL_MODELS[name], hx.convergence
    radii = studies.radius_estimates(model, terms=200)
    assert radii["domb_sykes"] == pytest.approx(list(map(float, radii["radius"])), rel=0.03)
    terms = studies.digits_by_terms(model, "put", spot=100, strike=102, expiry="0.2", digits=15)
    assert terms["correct_digits"][0] < 10 and terms["correct_digits"][-1] == 15


@pytest.mark.parametrize("model", [VG, PIECES], ids=["process", "pieces"])
def test_studies_and_plots_that_need_roots_say_so(model):
    studies, contract = hx.convergence, {"kind": "call", "spot": 100, "strike": 100, "expiry": 1}
    for function, keywords in [
        (studies.radius_estimates, {}),
        (studies.digits_by_terms, contract),
        (studies.digits_by_precision, contract),
        (studies.method_choice, contract),
        (studies.vol_errors, {"expiry": 1}),
        (studies.vol_singularity, {}),
        (studies.barrier_cutoff, {"spot": 100, "barrier": 110, "expiry": 1, "limits": 100}),
        (hx.plots.psi, {}),
        (hx.plots.smile_series, {}),
        (hx.plots.term_structure, {"terms": 3}),
    ]:
        with pytest.raises(hx.InputError, match=r"\.approximate|\.at\("):
            function(model, **keywords)


def test_symbolic_refuses_the_new_phases():
    pytest.importorskip("sympy")
    with pytest.raises(hx.InputError, match="simple, real and positive phases"):
        hx.symbolic.price_series(terms=2).evaluate(hx.Model("0.2", [(1, 30, 3)], [(1, 20)]))


def test_the_picture_of_psi_marks_the_real_poles_and_roots():
    model = RATIONAL_MODELS["wavy"]
    lines = {line.get_label(): line for line in hx.plots.psi(model).lines}
    assert list(lines["poles (and 2 complex)"].get_xdata()) == [-10, -10]
    assert [float(model.psi(z)) for z in lines["roots (and 2 complex)"].get_xdata()] == pytest.approx([10] * 4)
    z, values = (data[::100] for data in lines[r"$\psi(z)$"].get_data())
    assert values == pytest.approx([float(model.psi(x)) for x in z])


def test_volatility_pictures_take_every_sort_of_model():
    assert hx.plots.term_structure(PIECES, expiry=["0.25", 1]).lines[0].get_ydata() == pytest.approx([0.1, 0.5])
    vol = hx.plots.smile(VG, expiry="9/360", strike=["100.3"]).lines[0].get_ydata()[0]
    assert_digits(black_scholes("call", 100, "100.3", "9/360", float(vol)), NINE_DAY_CALL, 5)
    ax = hx.plots.smile_series(hx.Model(up=[(1, 30, 3)]), expiry="1e-4", terms=4)
    exact, series = (np.array(line.get_ydata()) for line in ax.lines)
    assert ax.lines[0].get_xdata()[-1] == pytest.approx(float(hx.Model(up=[(1, 30, 3)]).drift) + 0.3)
    assert series == pytest.approx(exact, rel=1e-4)
