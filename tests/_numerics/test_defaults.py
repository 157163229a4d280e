"""With no digits named, an ordinary contract has an answer; and any two methods for it agree."""

import json
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from support import MODELS, assert_digits, hundredths, models, real

import hxprec as hx

KOU, SET2 = MODELS["kou"], MODELS["set2"]
VG = hx.Process.vg("0.2", "0.1", "-0.14", "0.04")
PUT = {"kind": "put", "spot": 100, "strike": 105, "expiry": 1}
MONTHLY = {**PUT, "lower": 85, "dates": 12}


@pytest.mark.parametrize(
    ("function", "model", "terms", "method", "least"),
    [
        (hx.barrier_price, SET2, MONTHLY, "filtered_fourier", 10),
        (hx.lookback_price, VG, {**PUT, "strike": None, "dates": 12}, "galerkin", 7),
    ],
)
def test_the_best_that_comes_has_its_digits_and_one_warning(function, model, terms, method, least):
    with pytest.warns(hx.DigitsWarning, match="2 results have fewer digits") as caught:
        value, _ = function(model, **{**terms, "spot": [100, 101]})
    assert len(caught) == 1 and caught[0].filename == __file__
    assert least <= value.digits < 30
    assert_digits(value, function(model, **terms, method=method, digits=7), 7)


def test_the_theta_of_a_put_that_is_as_good_as_perpetual_is_zero():
    with pytest.warns(hx.DigitsWarning, match="is 0 to within 1e-"):
        value = hx.american_price(
            hx.Model("0.05", rate="0.15"), "put", spot=100, strike=100, expiry=10, quantity="theta"
        )
    assert (value, value.digits) == (0, 0)


def test_sweep_warns_once_from_any_executor():
    contracts = [MONTHLY, PUT, {**MONTHLY, "lower": 80}]
    with (
        ProcessPoolExecutor(1, get_context("spawn")) as pool,
        pytest.warns(hx.DigitsWarning, match=r"2 results.*contracts\[[02]\]") as caught,
    ):
        values = hx.sweep(SET2, contracts, executor=pool)
    assert len([w for w in caught if w.category is hx.DigitsWarning]) == 1
    assert [value.digits == 30 for value in values] == [False, True, False]


def test_the_command_and_batch_print_only_the_digits_that_came(run):
    flags = "barrier --preset set2 --kind put --spot 100 --strike 105 --lower 85 --expiry 1 --dates 12"
    status, output, messages = run(f"{flags} --json")
    report = json.loads(output)
    price = report["results"][0]["price"]
    assert (status, messages.count("warning"), len(price) - 1) == (0, 1, report["digits"])
    assert_digits(price, run(f"{flags} --method galerkin --digits 7")[1].split()[-1], 6)
    assert run(f"{flags} --digits 30")[0] == 2
    Path("in.csv").write_text("kind,spot,strike,expiry,lower,dates\nput,100,105,1,85,12\n")
    status, output, messages = run("batch in.csv --preset set2")
    assert (status, output.splitlines()[1].split(",")[6]) == (0, price) and "line 2: the price has" in messages


def test_a_method_that_does_not_apply_names_those_that_do():
    with pytest.raises(hx.InputError, match="'auto', 'laplace' for this contract"):
        hx.barrier_price(KOU, **PUT, lower=85, method="hilbert")
    with pytest.raises(hx.InputError, match="method"):
        hx.asian_price(KOU, **PUT, method="carr")


DATED = ("hilbert", "characteristic_galerkin", "galerkin", "filtered_fourier")
CONTRACTS = [
    (hx.barrier_price, {"lower": 85, "dates": 5}, DATED),
    (hx.lookback_price, {"dates": 4}, DATED),
    (hx.american_price, {"dates": 6}, DATED),
    (hx.american_price, {}, ("integral_equation", "carr")),
    (hx.asian_price, {"dates": 6}, ("convolution", "galerkin")),
    (hx.asian_price, {}, ("mellin", "richardson")),
    (hx.asian_price, {"strike": None, "elapsed": "0.5", "so_far": 104}, ("galerkin", "richardson")),
]


@settings(max_examples=20)
@given(models(), st.sampled_from(CONTRACTS), hundredths(0.25, 2), st.randoms(use_true_random=False))
def test_any_two_methods_agree(model, contract, expiry, random):
    function, terms, methods = contract
    if not model.sigma and "carr" in methods:
        model = model.replace(sigma="0.2")
    model, terms = model.replace(rate=abs(model.rate)), {**PUT, "expiry": expiry, **terms}
    absent = "characteristic_galerkin" if model.sigma else "hilbert"
    chosen = random.sample([method for method in methods if method != absent], 2)
    first, second = (hx.convergence.passes(function, model, **terms, method=m, digits=6).rows for m in chosen)
    assert bool(first) == bool(second)
    if first:
        (_, _, a, a_error, _), (_, _, b, b_error, _) = (
            min((row for row in rows if row[3] is not None), key=lambda row: row[3]) for rows in (first, second)
        )
        assert abs(real(a) - real(b)) <= 2 * (a_error + b_error) < 0.01  # a cent on a spot of 100


def test_passes_shows_each_estimate_and_is_drawn():
    study = hx.convergence.passes(hx.american_price, KOU, "put", spot=100, strike=100, expiry=1, digits=10)
    assert set(study["method"]) == {"integral_equation"} and study["error"][:2] == [None, None]
    for value, error in zip(study["value"][2:], study["error"][2:], strict=True):
        assert abs(real(value) - real("8.10149820209")) < error + 5e-12
    estimated, distances = hx.plots.convergence(study, Figure().add_subplot()).lines
    assert list(distances.get_xdata()) == study["size"][:-1]
    assert estimated.get_ydata()[-1] == pytest.approx(float(study["error"][-1]) / 8.1015, rel=1e-3)


def test_passes_keeps_those_of_a_refusal_and_follows_one_contract():
    assert len(hx.convergence.passes(hx.barrier_price, SET2, **MONTHLY, digits=30)) >= 2
    with pytest.raises(hx.InputError, match="one contract"):
        hx.convergence.passes(hx.barrier_price, SET2, **{**MONTHLY, "spot": [100, 101]})
