"""Fitting chains that were made from known models."""

import json
import math
import pickle
import re
import warnings
from fractions import Fraction
from pathlib import Path

import chains
import numpy as np
import pytest
from chains import KOU, MARKET, SPOT, saved
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import hxprec as hx
from hxprec.fast._gradient import Smiles
from hxprec.market import calibrate, read_chain
from hxprec.market._objective import Objective
from hxprec.market._parameters import ParameterSpace, Point

ONE = {"phases": 1, "pieces": False}
DATES = [Fraction(days, 365) for days in chains.DAYS]
CURVE = hx.Piecewise(
    [
        (DATES[0], hx.Model("0.2", [(1, 25)], [(3, 20), ("0.1", 4)], rate="5%", dividend="1%")),
        (DATES[1], hx.Model("0.15", [("0.5", 25)], [(2, 20), ("0.3", 4)], rate="3%", dividend="4%")),
        (DATES[2], hx.Model("0.1", [], [(1, 20), ("0.5", 4)], rate="-1%")),
    ]
)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    def chain(model=KOU, layout=chains.prices, market=None, edit=lambda pair: pair):
        listed = map(edit, chains.pairs(model, strikes=range(840, 1200, 30)))
        return read_chain(saved(tmp_path_factory.mktemp("chain"), layout(list(listed))), **(market or {"spot": SPOT}))

    return chain


def numbers(model):
    return [float(number) for number in (model.sigma, *sum(model.up + model.down, ()), model.rate, model.dividend)]


def has_note(fit, text):
    return any(re.search(text, note) for note in fit.notes)


def decimals(low, high):
    return st.integers(round(low * 10**6), round(high * 10**6)).map(lambda n: Fraction(n, 10**6))


@settings(max_examples=6)
@given(decimals(0.05, 0.4), decimals(0.2, 3), decimals(4, 40), decimals(0.2, 5), decimals(2, 30))
def test_a_known_kou_model_comes_back(made, sigma, a, rho, b, eta):
    model = hx.Model(sigma, [(a, rho)], [(b, eta)], rate="5%", dividend="2%")
    assert numbers(calibrate(made(model, chains.vols, MARKET), **ONE).model) == pytest.approx(numbers(model), rel=1e-6)


def test_short_parameters_and_the_rates_of_parity_come_back_exactly(made):
    fit = calibrate(made(), **ONE)
    assert (fit.model, fit.notes[1:], fit.inside, fit.dropped) == (KOU, (), None, {"in the money": 36})
    assert pickle.loads(pickle.dumps(fit)) == fit


def test_a_known_piecewise_model_is_fitted_with_its_curves(made):
    fit = calibrate(made(CURVE))
    assert fit.rmse < 1e-6
    assert [(until, m.rate, m.dividend) for until, m in fit.model.pieces] == [
        (until, m.rate, m.dividend) for until, m in CURVE.pieces
    ]
    between = {"spot": SPOT, "strike": 975, "expiry": "0.5"}
    assert float(hx.implied_vol(fit.model, **between)) == pytest.approx(float(hx.implied_vol(CURVE, **between)), 1e-5)


def test_the_error_is_that_of_the_returned_model_to_many_digits(made):
    fit = calibrate(made(CURVE, chains.plain), phases=1, starts=1)
    rows = list(zip(*(fit.quotes[name] for name in ("expiry", "strike", "kind", "vol", "bid", "ask")), strict=True))
    errors = [float(hx.implied_vol(fit.model, spot=SPOT, strike=k, expiry=t, digits=12)) - v for t, k, _, v, *_ in rows]
    assert fit.rmse == pytest.approx(math.sqrt(np.mean(np.square(errors))), rel=1e-6)
    assert fit.expiries["rmse"][0] == pytest.approx(math.sqrt(np.mean(np.square(errors[:12]))), rel=1e-6)
    inside = [b <= hx.fast.price(fit.model, kind, spot=SPOT, strike=k, expiry=t) <= a for t, k, kind, _, b, a in rows]
    assert 0 < fit.inside == np.mean(inside) < 1
    assert all(float(f"{x:.6g}") == x for _, model in fit.model.pieces for x in numbers(model)[:-2])


def test_one_model_says_what_its_flat_rates_cost(made):
    fit = calibrate(made(CURVE), **ONE, starts=1)
    vols = hx.fast.implied_vol(fit.model, spot=SPOT, strike=fit.quotes["strike"], expiry=fit.quotes["expiry"])
    flat = 100 * math.sqrt(np.mean((vols - fit.quotes["vol"]) ** 2))
    assert has_note(fit, f"at equal strikes the error is {flat:.3g} vol")
    expiry, forward, _ = fit.forwards.rows[0]
    own = fit.model.replace(rate=math.log(forward / SPOT) / expiry, dividend=0)
    exact = hx.implied_vol(own, spot=SPOT, strike=840, expiry=expiry, digits=12)
    assert fit.quotes["model_vol"][0] == pytest.approx(float(exact), rel=1e-8)


def test_the_searchs_vols_hold_however_far_it_has_moved():
    times, expiries, levels = np.array([0.02, 2]), np.repeat([0, 1], 5), np.tile(np.linspace(-0.3, 0.2, 5), 2)
    smiles, random = Smiles(times, expiries, levels), np.random.default_rng(0)
    logs = np.log([10, 5, 0.02, 0.004, 0.02])
    for size in [0.02, 0.1, 0.3, 1] * 5:
        logs = logs + size * random.normal(size=5)
        up, down, square, v, w = np.exp(logs)
        model = hx.Model(math.sqrt(square), [(v * (1 + up) ** 2, 1 + up)], [(w * down**2, down)])
        found = smiles.vols(np.array([1 + up, -down]), np.array([[square, v, w]] * 2))
        expected = hx.fast.implied_vol(model, spot=1, strike=np.exp(levels), expiry=times[expiries])
        assert found.values == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("fixed", [{}, {"up_intensity_1": 1, "sigma": 0}])
@pytest.mark.parametrize("pieces", [1, 2])
def test_the_gradient_is_that_of_differences(fixed, pieces):
    times = np.array([0.1, 1])
    space = ParameterSpace(1, 2, fixed, times[-pieces:], times)
    levels = np.tile(np.linspace(-0.2, 0.2, 12), 2)
    objective = Objective(space, np.repeat([0, 1], 12), levels, 0.2 - levels / 4, np.linspace(1, 2, 24))
    vector = space.vector(Point(np.array([12.0, -3, -20]), np.outer([1, 2][:pieces], [0.02, 0.003, 0.01, 0.005])))
    residuals, jacobian = objective.linearised(vector)

    def cost(x):
        return objective.error(space.point(x)) ** 2 / 2

    differences = [(cost(vector + step) - cost(vector - step)) / (2 * step.sum()) for step in np.diag(1e-5 * vector)]
    assert residuals @ jacobian == pytest.approx(differences, rel=1e-5)


def test_fixed_parameters_hold_exactly(made):
    chain = made()
    model = calibrate(chain, **ONE, starts=1, fixed={"sigma": "1/7", "decay_down": 6, "up_intensity": "0.5"}).model
    assert (model.sigma, model.down[0][1], model.up[0][0]) == (Fraction(1, 7), 6, Fraction(1, 2))
    assert calibrate(chain, pieces=False, fixed={"up": KOU.up, "down": KOU.down}).model == KOU
    assert calibrate(chain, pieces=False, fixed={"sigma": KOU.sigma, "up": KOU.up, "down": KOU.down}).model == KOU
    pure = hx.Model(0, [(3, 20)], [(4, 10)], rate="5%", dividend="2%")
    assert calibrate(made(pure), **ONE, starts=1, fixed={"sigma": 0}).model == pure
    assert has_note(calibrate(made(pure), **ONE, starts=1), "sigma is at its bound")


def test_without_phases_one_sigma_is_the_mean_vol(made):
    fit = calibrate(made(), phases=0, pieces=False)
    assert float(fit.model.sigma) == pytest.approx(np.mean(fit.quotes["vol"]), abs=1e-4)


def test_a_warm_start_is_where_the_search_begins(made):
    # One quote an expiry is fitted by countless models, so only a search that begins at this one ends there.
    fit = calibrate(made(CURVE), phases=(1, 2), start=CURVE, moneyness=(0.97, 1))
    assert numbers(fit.model.at(1)) == pytest.approx(numbers(CURVE.at(1)), rel=1e-6)
    assert has_note(fit, "fewer quotes than the 15 parameters") and has_note(fit, "not identify")
    kou = calibrate(made(CURVE), **ONE, starts=1)
    assert calibrate(made(CURVE), start=kou).rmse < kou.rmse / 100


def test_a_seed_gives_the_same_fit_again(made):
    chain = made(CURVE)
    assert calibrate(chain, **ONE, seed=5, starts=3) == calibrate(chain, **ONE, seed=5, starts=3)


def test_a_fit_beyond_the_allowance_gets_fewer_starts_unless_they_were_asked_for(made, monkeypatch):
    monkeypatch.setattr("hxprec._numbers.work.affordable", lambda: 0.05)
    fit = calibrate(made(), **ONE)
    assert fit.model == KOU and has_note(fit, "only [1-7] of 8 starts")
    with pytest.raises(hx.PrecisionError, match="use fewer phases, starts"):
        calibrate(made(), **ONE, starts=8)


def test_weights_by_spread_disregard_a_wide_stale_quote(tmp_path):
    lines = chains.plain(chains.pairs(strikes=range(850, 1200, 10)))
    (row,) = (n for n, line in enumerate(lines) if "2024-04-19,900,put" in line)
    lines[row] = ",".join([*lines[row].split(",")[:-2], "0.5", "20"])
    chain = read_chain(saved(tmp_path, lines))
    plain, weighted = (calibrate(chain, **ONE, starts=1, weights=weights) for weights in (None, "spread"))
    assert has_note(plain, "most of the error, above all strike 900 at 35 days")
    assert numbers(weighted.model) == pytest.approx(numbers(KOU), rel=0.01)
    assert numbers(plain.model) != pytest.approx(numbers(KOU), rel=0.01)


def test_notes_on_bounds_and_on_dead_and_twin_phases(made):
    crash = hx.Model("0.15", down=[("0.05", "0.1")], rate="5%", dividend="2%")
    fit = calibrate(made(crash), phases=(0, 1), pieces=False, starts=1)
    assert has_note(fit, "the down decay 0.2 is at its lower bound")
    fit = calibrate(made(KOU.replace(up=[])), **ONE, starts=1)
    assert fit.model == KOU.replace(up=[]) and has_note(fit, "1 up phase is dead")
    twins = KOU.replace(down=[("0.3", 5), ("0.3", "5.1")])
    assert has_note(calibrate(made(twins), phases=(1, 2), pieces=False, start=twins), "2 phases near .* are twins")


def test_the_filters_count_what_they_leave_out(made):
    fit = calibrate(made(), phases=0, moneyness=("0.9", "1.1"), min_days=36)
    assert fit.dropped == {"too near expiry": 24, "outside the moneyness band": 22, "in the money": 13}
    assert len(fit.quotes) == 13 and "36 days or more, strike / forward from 0.9 to 1.1" in repr(fit)
    calls = made(layout=lambda pairs: [line for line in chains.prices(pairs) if "put" not in line], market=MARKET)
    assert len(calibrate(calls, phases=0, moneyness=None).quotes) == 36


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"phases": -1}, "phases must be a whole number"),
        ({"phases": (1, 2, 3)}, "a pair"),
        ({"phases": 400}, "use fewer phases"),
        ({"pieces": "no"}, "True or False"),
        ({"moneyness": (1.2, 0.8)}, "least and the greatest"),
        ({"moneyness": (2, 3)}, "no quote passes"),
        ({"min_days": math.nan}, "min_days must be a finite"),
        ({"fixed": {"lambda": 1}}, "must be one of 'sigma'"),
        ({"fixed": {"rate": 0}}, "belongs to the chain"),
        ({"fixed": {"up_decay_1": 1}}, "must exceed 1"),
        ({"fixed": {"sigma": 0}, "phases": 0}, "neither sigma nor jumps"),
        ({"start": "kou"}, "must be a Model"),
        ({"start": hx.preset("set1")}, "7 up decays"),
        ({"start": hx.Model(up=[(1, 30, 3)])}, "no Erlang"),
        ({"weights": "spread"}, "need a bid below an ask"),
    ],
)
def test_bad_arguments_are_refused(made, arguments, message):
    with pytest.raises(hx.HxprecError, match=message):
        calibrate(made(), **arguments)


QUOTES = st.tuples(
    st.sampled_from([1, 600, 999, 1000, 1050, 1e5]),
    st.sampled_from(["1e-9", "0.001", "0.1", "1", "29.5"]),
    st.sampled_from(["1e-6%", "1%", "20%", "90%", "2000%"]),
)


@settings(max_examples=12)
@given(st.lists(QUOTES, min_size=1, max_size=4), st.booleans(), st.sampled_from([None, {"sigma": 0}, {"up": []}]))
def test_extreme_chains_give_a_finite_fit_or_an_error(tmp_path_factory, quotes, pieces, fixed):
    lines = ["strike,expiry,vol", "1000,0.5,0.2", *(",".join(map(str, quote)) for quote in quotes)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hx.InputWarning)
        try:
            chain = read_chain(saved(tmp_path_factory.mktemp("chain"), lines), **MARKET)
            fit = calibrate(chain, phases=1, pieces=pieces, fixed=fixed, moneyness=None, min_days=0, starts=1)
        except hx.HxprecError:
            return
    assert math.isfinite(fit.rmse) and fit.model.risk_neutral and "nan" not in repr(fit)


def test_the_plot_has_the_quotes_spreads_and_smile_of_each_expiry(made):
    fit = calibrate(made(layout=chains.plain), **ONE, starts=1)
    panels = hx.plots.fit(fit, Figure()).axes
    assert [ax.get_title().split(",")[0] for ax in panels] == ["35 days", "98 days", "280 days"]
    (quotes, curve), (spreads,) = panels[1].lines, panels[1].collections
    assert quotes.get_ydata() == pytest.approx(100 * np.array(fit.quotes["vol"][12:24]))
    assert np.interp(quotes.get_xdata(), *curve.get_data()) == pytest.approx(quotes.get_ydata(), abs=0.01)
    assert all(
        low < y < high for ((_, low), (_, high)), y in zip(spreads.get_segments(), quotes.get_ydata(), strict=True)
    )


def test_the_commands_examples_save_a_model_that_prices_the_quotes(run):
    pairs = chains.pairs()
    saved(Path(), chains.new_cboe(pairs))
    first, *others = re.findall(r"^  hxprec (.*)", run("calibrate --help")[1], re.MULTILINE)
    status, report, _ = run(f"{first} --starts 1")
    assert status == 0 and "100% inside the spread" in report and Path("fit.png").read_bytes().startswith(b"\x89PNG")
    priced = run("price --model model.toml --kind put --spot 1000 --strike 850 --expiry 35D --json")[1]
    assert float(json.loads(priced)["results"][0]["price"]) == pytest.approx(pairs[0].put, abs=1e-3)
    assert [run(f"{example} --starts 1")[0] for example in others] == [0, 0]
    again = json.loads(run("calibrate chain.csv --start model.toml --json")[1])
    assert float(again["total_rmse"]) < 1e-5 and [row["quotes"] for row in again["results"]] == ["7"] * 3
    assert run("calibrate chain.csv --start model.toml --output errors.csv")[:2] == (0, "")
    assert Path("errors.csv").read_text().splitlines()[0].split(",")[:7] == list(again["results"][0])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "--spot"),
        ("--spot 1000 --output model.txt", "must end in .toml or .json"),
        ("--spot 1000 --plot nowhere/fit.png", "a folder that exists"),
        ("--spot 1000 --fixed sigma", "NAME=VALUE"),
        ("--spot 1000 --min-days 400", "--min-days"),
    ],
)
def test_the_command_names_what_to_change(run, flags, message):
    saved(Path(), chains.prices(chains.pairs()))
    status, report, error = run(f"calibrate chain.csv {flags}")
    assert (status, report) == (2, "") and message in error
