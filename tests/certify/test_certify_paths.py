"""Proven barriers, touches, lookbacks and perpetual options, against values from elsewhere."""

import csv
import inspect
import json
import random
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from fractions import Fraction

import pytest
import random_paths
from hypothesis import given, settings
from hypothesis import strategies as st
from support import (
    KINDS,
    MODELS,
    RATIONAL,
    RATIONAL_MODELS,
    REFERENCE,
    ROOT,
    black_scholes,
    case_name,
    hundredths,
    models,
    mp,
    rational_models,
    real,
)

import hxprec as hx
from hxprec._numbers import work
from hxprec.certify._trapezoid import Parabolas

flint = pytest.importorskip("flint")

BARRIERS = json.loads((ROOT / "tests/data/barriers.json").read_text())["cases"]
BROWNIAN = hx.Model("0.25", rate="0.05", dividend="0.03")
CALM = hx.Model("0.02", rate="0.15")
KOU = MODELS["kou"]


def assert_holds(bounds, value, digits=30, known=150):
    """The bounds are as close as was asked, and hold a value that is ``known`` to some digits."""
    lower, upper, value = real(bounds.lower), real(bounds.upper), real(value)
    doubt = value * mp.mpf(10) ** -known
    assert lower - doubt <= value <= upper + doubt
    assert upper - lower <= lower * mp.mpf(10) ** -digits


@pytest.fixture(autouse=True)
def closed_forms_at_200_digits():
    with mp.workdps(200):
        yield


def between(model, kind, spot, strike, expiry, low, high):
    """The Black-Scholes price of an option's payoff, cut to an interval."""
    low, high = (max(low, strike), high) if "call" in kind else (low, min(high, strike))
    market, sign = (expiry, model.sigma, model.rate, model.dividend), 1 if "call" in kind else -1
    tail = "call" if low > spot or high == mp.inf else "put"  # the small side, so that nothing cancels

    def beyond(level):
        if level in (0, mp.inf):
            return 0
        cash = black_scholes(f"digital_{tail}", spot, level, *market)
        linear = black_scholes(tail, spot, level, *market) * (1 if tail == "call" else -1) + (level - strike) * cash
        return cash if "digital" in kind else sign * linear

    return (beyond(low) - beyond(high)) * (1 if tail == "call" else -1) if low < high else 0


def image(model, kind, spot, *contract):
    return (spot / mp.mpf(100)) ** real(model.drift / model.sigma**2) * between(model, kind, spot, *contract)


def hit(model, barrier, expiry, rate):
    """E[exp(-rate tau); tau <= expiry] for a Brownian motion with drift."""
    level, variance, time = mp.log(real(barrier) / 100), real(model.sigma**2), real(expiry)
    speed, drift = mp.sqrt(real(model.drift**2) + 2 * real(rate) * variance), real(model.drift)
    return sum(
        mp.exp((drift * level - v * abs(level)) / variance)
        * mp.ncdf((v * time - abs(level)) / mp.sqrt(variance * time))
        for v in (speed, -speed)
    )


@pytest.mark.parametrize("case", BARRIERS, ids=lambda case: "double" if "upper" in case["terms"] else "single")
def test_reference_barriers(case):
    bounds = hx.certify.barrier_price(MODELS[case["model"]], **case["terms"], digits=36)
    assert_holds(bounds, case["value"], 36, known=case["digits"] - 1)


PASSAGES = [case for case in RATIONAL["cases"] if case["what"] == "passage"]


@pytest.mark.parametrize("case", [*REFERENCE["path_dependent"], *PASSAGES], ids=case_name)
def test_reference_values(case):
    terms = {name: value for name, value in case.items() if name not in ("model", "what", "value", "digits")}
    function, *kind = {
        "passage": [hx.certify.passage_probability],
        "floating_lookback_put": [hx.certify.lookback_price, "put"],
        "down_and_out_call": [hx.certify.barrier_price, "call"],
    }[case["what"]]
    assert_holds(
        function({**MODELS, **RATIONAL_MODELS}[case["model"]], *kind, **terms, digits=19), case["value"], 19, 19
    )


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("strike", "barrier"), [(100, 85), (85, 85), (70, 85), (100, 120), (120, 120), (140, 120)])
def test_black_scholes_single_barriers_at_100_digits(kind, strike, barrier):
    side, inside, outside = ("lower", (barrier, mp.inf), (0, barrier))
    if barrier > 100:
        side, inside, outside = "upper", outside, inside
    returning = image(BROWNIAN, kind, mp.mpf(barrier) ** 2 / 100, strike, 1, *inside)
    expected = {
        "out": between(BROWNIAN, kind, 100, strike, 1, *inside) - returning,
        "in": between(BROWNIAN, kind, 100, strike, 1, *outside) + returning,
    }
    for knock, value in expected.items():
        terms = {"spot": 100, "strike": strike, "expiry": 1, side: barrier, "knock": knock}
        assert_holds(hx.certify.barrier_price(BROWNIAN, kind, **terms, digits=100), value, 100)


@pytest.mark.parametrize("kind", KINDS)
def test_black_scholes_double_barriers_at_100_digits(kind):
    shifts, contract = [(mp.mpf(130) / 80) ** (2 * n) for n in range(-6, 7)], (95, "0.5", 80, 130)
    out = sum(image(BROWNIAN, kind, 100 * s, *contract) - image(BROWNIAN, kind, 64 * s, *contract) for s in shifts)
    plain = black_scholes(kind, 100, 95, "0.5", "0.25", "0.05", "0.03")
    for knock, value in {"out": out, "in": plain - out}.items():
        terms = {"spot": 100, "strike": 95, "expiry": "0.5", "lower": 80, "upper": 130, "knock": knock}
        assert_holds(hx.certify.barrier_price(BROWNIAN, kind, **terms, digits=100), value, 100)


@pytest.mark.parametrize(("side", "barrier"), [("lower", 85), ("upper", 120)])
def test_black_scholes_touches_and_rebates_at_100_digits(side, barrier):
    terms, discount = {"spot": 100, "expiry": 2, "digits": 100}, mp.exp(real("-0.1"))
    chance, at_hit = hit(BROWNIAN, barrier, 2, 0), hit(BROWNIAN, barrier, 2, "0.05")
    assert_holds(hx.certify.passage_probability(BROWNIAN, barrier=barrier, **terms), chance, 100)
    terms[side] = barrier
    for pays, value in {"hit": at_hit, "expiry": discount * chance, "no_touch": discount * (1 - chance)}.items():
        assert_holds(hx.certify.touch_price(BROWNIAN, pays=pays, **terms), value, 100)
    for knock, value in {"out": at_hit, "in": discount * (1 - chance)}.items():  # the option itself is worthless
        assert_holds(
            hx.certify.barrier_price(BROWNIAN, "put", strike=0, knock=knock, rebate=3, **terms), 3 * value, 100
        )


@pytest.mark.parametrize(("side", "level"), [(1, 100), (1, 130), (-1, 100), (-1, 75)])
def test_black_scholes_lookbacks_at_100_digits(side, level):
    drift, spread, start = side * real(BROWNIAN.drift), real("0.25"), side * mp.log(mp.mpf(level) / 100)

    def integral(power, mean):  # of exp(power y) N((mean - y) / spread) from the start on
        tilted = mp.exp(power * mean + (power * spread) ** 2 / 2) * mp.ncdf((mean - start) / spread + power * spread)
        return (tilted - mp.exp(power * start) * mp.ncdf((mean - start) / spread)) / power

    fixed = 100 * mp.exp(real("-0.05")) * (integral(side, drift) + integral(side + 2 * drift / spread**2, -drift))
    floating = fixed + side * (level * mp.exp(real("-0.05")) - 100 * mp.exp(real("-0.03")))
    kinds, terms = ("call", "put")[::side], {"spot": 100, "expiry": 1, "digits": 100}
    assert_holds(hx.certify.lookback_price(BROWNIAN, kinds[0], strike=level, **terms), fixed, 100)
    assert_holds(hx.certify.lookback_price(BROWNIAN, kinds[1], extremum=level, **terms), floating, 100)


def test_far_out_of_the_money_keeps_its_digits():
    day = {"spot": 100, "expiry": "1/365"}
    assert_holds(hx.certify.passage_probability(CALM, barrier=200, **day), hit(CALM, 200, "1/365", 0))  # 3e-95091
    returning = image(CALM, "call", mp.mpf(95) ** 2 / 100, 105, "1/365", 95, mp.inf)
    assert_holds(hx.certify.barrier_price(CALM, "call", strike=105, lower=95, knock="in", **day), returning)


def test_a_narrow_corridor_keeps_its_digits():
    """The first eigenfunction's term is 2e-53576 of the payment, and the second is far smaller."""
    low, width = mp.log(real("0.99")), mp.log(mp.mpf(101) / 99)
    k = mp.pi / width
    weight = 2 / width * mp.exp(-low / 2) * k * (1 + mp.exp(-width / 2)) / (k**2 + mp.mpf(1) / 4)
    expected = weight * mp.sin(-k * low) * mp.exp(-10 * (k**2 / 2 + mp.mpf(1) / 8))
    assert_holds(
        hx.certify.touch_price(hx.Model(1), spot=100, lower=99, upper=101, expiry=10, pays="no_touch"), expected
    )


@pytest.mark.parametrize("index", range(24))
def test_random_contracts_hold_the_unproven_value(index):
    assert random_paths.outcome(index)[0] == "held"


@settings(max_examples=12)
@given(
    models(["sigma"]) | rational_models(["sigma"]),
    st.sampled_from(KINDS),
    st.sampled_from([0, 80, 100, 125, 150]),
    st.sampled_from([{"lower": 80}, {"upper": 125}, {"lower": 80, "upper": 125}]),
    hundredths(0.01, 3),
)
def test_in_and_out_add_up_to_the_proven_european_price(model, kind, strike, barriers, expiry):
    terms = {"spot": 100, "strike": strike, "expiry": expiry}
    both = [hx.certify.barrier_price(model, kind, **terms, **barriers, knock=k, digits=8) for k in ("in", "out")]
    total = hx.certify.Enclosure(sum(real(b.lower) for b in both), sum(real(b.upper) for b in both))
    assert_holds(total, hx.certify.price(model, kind, **terms, digits=25).lower, 8, known=25)


@settings(max_examples=12)
@given(models(["falling", "flat"]) | rational_models(["falling", "flat"]), st.integers(101, 200), hundredths(0.01, 1))
def test_without_sigma_the_passage_series_is_held(model, barrier, expiry):
    terms = {"spot": 100, "barrier": barrier, "expiry": expiry}
    bounds = hx.certify.passage_probability(model, **terms, digits=10)
    assert_holds(bounds, hx.passage_probability(model, **terms, digits=25), 10, known=25)


@pytest.mark.filterwarnings("ignore::hxprec.DriftWarning")
def test_without_sigma_or_drift_the_jumps_add_up():
    """With up jumps alone, n of them pass the level with a gamma tail's probability."""
    model, level = hx.Model(0, [(3, 10)], drift=0), 10 * mp.log(real("1.5"))
    tails = [mp.gammainc(n, level, regularized=True) * 6**n / mp.factorial(n) for n in range(1, 110)]
    assert_holds(
        hx.certify.passage_probability(model, spot=100, barrier=150, expiry=2), mp.exp(-6) * sum(tails), 30, 60
    )
    assert hx.certify.lookback_price(model, "put", spot=100, expiry=2) == hx.certify.Enclosure(0, 0)


@pytest.mark.parametrize("pays", ["hit", "expiry", "no_touch"])
def test_a_touch_on_set_2(pays):
    terms = {"spot": 100, "lower": 90, "expiry": "0.25", "pays": pays}
    bounds = hx.certify.touch_price(MODELS["set2"], **terms, digits=15)
    assert_holds(bounds, hx.touch_price(MODELS["set2"], **terms), 15, known=30)


@pytest.mark.parametrize("expiry", [0, 1])
@pytest.mark.parametrize(
    "barriers", [{"lower": 100}, {"lower": 80, "upper": 95}, {"lower": 0}, {"lower": 0, "upper": 110}]
)
def test_decided_contracts_follow_the_unproven_conventions(barriers, expiry):
    terms = {"spot": 100, "expiry": expiry, **barriers}
    calls = [("barrier_price", {"kind": "call", "strike": 90, "rebate": 2, "knock": knock}) for knock in ("in", "out")]
    calls += [("touch_price", {"pays": pays, "at": at}) for pays in ("hit", "expiry") for at in ("either", "lower")]
    for name, own in [*calls, ("touch_price", {"pays": "no_touch"})]:
        bounds = getattr(hx.certify, name)(KOU, **terms, **own, digits=5)
        assert_holds(bounds, getattr(hx, name)(KOU, **terms, **own, digits=20), 5, known=20)


def test_certain_values_are_exact_and_lists_broadcast():
    zero, one = hx.certify.Enclosure(0, 0), hx.certify.Enclosure(1, 1)
    assert hx.certify.passage_probability(KOU, spot=100, barrier=[0, 100, 120], expiry=[1, 1, 0]) == [zero, one, zero]
    assert hx.certify.passage_probability(hx.Model(0, [(1, 5)], rate=1), spot=100, barrier=90, expiry=1) == zero
    assert hx.certify.lookback_price(KOU, "put", spot=100, strike=[0, 101], expiry=[1, 0]) == [zero, one]
    assert hx.certify.perpetual_put(KOU, spot=[0, 5], strike=[1, 0]) == [one, zero]


@pytest.mark.filterwarnings("ignore::hxprec.DriftWarning")
def test_a_capped_call_needs_no_finite_mean():
    model, terms = hx.Model("0.2", [(1, "0.5")], drift=0), {"spot": 100, "strike": 90, "expiry": [0, 1], "upper": 130}
    values = hx.barrier_price(model, "call", **terms)
    for bounds, value in zip(hx.certify.barrier_price(model, "call", **terms, digits=15), values, strict=True):
        assert_holds(bounds, value, 15, known=30)
    with pytest.raises(hx.InputError, match="up decay must exceed 1"):
        hx.certify.barrier_price(model, "call", **terms, knock="in")
    with pytest.raises(hx.PrecisionError, match="up decay is exactly 1"):
        hx.certify.barrier_price(model.replace(up=[(1, 1)]), "call", **terms)


@pytest.mark.parametrize("spot", [50, 75, "75.000001", 100, 10**6])
def test_black_scholes_perpetual_options_at_100_digits(spot):
    """The boundary is exactly 75, and beyond it the put falls like spot^-3."""
    expected = 100 - real(spot) if real(spot) <= 75 else 25 * (75 / real(spot)) ** 3
    assert_holds(
        hx.certify.perpetual_put(hx.Model("0.2", rate="0.06"), spot=spot, strike=100, digits=100), expected, 100
    )
    call = hx.certify.perpetual_call(hx.Model("0.2", dividend="0.06"), spot=100, strike=spot, digits=100)
    assert_holds(call, expected, 100)


def test_a_perpetual_put_with_a_double_root():
    """psi(-z) = rate at z = 4 twice. A rate that is 1e-80 higher parts the roots, and moves the price by as little."""
    model = hx.Model("0.2", down=[("0.1", 2, 2)], rate="0.08", dividend="1/18")
    assert model.psi(-4) == model.rate and model.drift == Fraction("0.06")
    # The numerator of 0.02 z^2 - 0.06 z + 0.1 (4 / (2 - z)^2 - 1) - rate, times 50.
    constant = 9 + real("5e-79")
    companion = mp.matrix([[7, constant - 16, 12 - 4 * constant, 4 * constant - 20], *mp.eye(4).tolist()[:3]])
    roots = [z for z in mp.eig(companion)[0] if z.real > 0]
    boundary = 100 * mp.fprod(z / (z + 1) for z in roots) * 9 / 4
    weights = [(1 - z / 2) ** 2 / mp.fprod(1 - z / other for other in roots if other != z) for z in roots]
    expected = 100 * sum(w * (boundary / 100) ** z / (z + 1) for w, z in zip(weights, roots, strict=True)).real
    assert_holds(hx.certify.perpetual_put(model, spot=100, strike=100, digits=50), expected, 50, known=70)


@settings(max_examples=25)
@given(models() | rational_models(), st.sampled_from(["perpetual_put", "perpetual_call"]), st.booleans())
def test_perpetual_options_agree_on_values_and_refusals(model, name, without_yield):
    if without_yield:
        model = model.replace(**{"rate" if name == "perpetual_put" else "dividend": 0})
    try:
        value = getattr(hx, name)(model, spot=100, strike=100, digits=45).price
    except hx.InputError as error:
        with pytest.raises(hx.InputError, match=f"{error.argument} must be positive for this model"):
            getattr(hx.certify, name)(model, spot=100, strike=100)
    else:
        assert_holds(getattr(hx.certify, name)(model, spot=100, strike=100), value, known=45)


PUT = {"kind": "put", "strike": 100, "lower": 80}


@pytest.mark.parametrize(
    ("name", "model", "terms", "message"),
    [
        ("barrier_price", KOU, {**PUT, "dates": 12}, "only continuous monitoring is proven"),
        ("touch_price", KOU, {"lower": 80, "quantity": "delta"}, "no Greek is proven"),
        ("lookback_price", KOU, {"kind": "put", "dates": 12}, "only continuous monitoring is proven"),
        ("passage_probability", KOU, {"barrier": 80, "method": "series"}, "no other method is proven"),
        ("barrier_price", KOU, {**PUT, "method": "hilbert"}, "no other method is proven"),
        ("touch_price", KOU, {"lower": 80, "method": "galerkin"}, "no other method is proven"),
        ("lookback_price", KOU, {"kind": "put", "method": None}, "must be 'auto' or 'laplace'"),
        ("touch_price", KOU, {"lower": 80, "digits": 0}, "digits must be"),
        ("barrier_price", MODELS["set2"], PUT, "sigma must be positive to prove a barrier option"),
        ("touch_price", MODELS["set2"], {"lower": 80, "upper": 120}, "two barriers"),
        ("passage_probability", MODELS["set2"], {"barrier": 120}, "drift points toward"),
        ("lookback_price", MODELS["set2"], {"kind": "put"}, "drift points toward"),
        ("barrier_price", hx.Process.vg("0.12", "0.2", "-0.14"), PUT, "model must be a Model"),
        ("touch_price", KOU, {}, "at least one barrier"),
        ("touch_price", KOU, {"lower": 90, "upper": 90}, "lower must be below upper"),
        ("touch_price", KOU, {"lower": 90, "at": "upper"}, "needs the barrier upper"),
        ("touch_price", KOU, {"lower": 90, "at": "lower", "pays": "no_touch"}, "must be 'either'"),
        ("lookback_price", KOU, {"kind": "put", "extremum": 90}, "running maximum"),
        ("lookback_price", KOU, {"kind": "call", "extremum": 110}, "running minimum"),
    ],
)
def test_refusals_give_the_reason(name, model, terms, message):
    with pytest.raises(hx.InputError, match=message):
        getattr(hx.certify, name)(model, spot=100, expiry=1, **terms)


@pytest.mark.parametrize(
    ("name", "terms"),
    [
        ("barrier_price", PUT),
        ("touch_price", {"lower": 80}),
        ("passage_probability", {"barrier": 80}),
        ("lookback_price", {"kind": "put"}),
    ],
)
def test_the_arguments_are_those_of_the_namesake(name, terms):
    def defaults(function):
        return [(each.name, each.default) for each in inspect.signature(function).parameters.values()]

    prove, terms = getattr(hx.certify, name), {"spot": 100, "expiry": 1, **terms}
    assert defaults(prove) == defaults(getattr(hx, name))
    assert prove(KOU, **terms, method="auto", digits=None) == prove(KOU, **terms, method="laplace", digits=30)


def test_a_proof_that_needs_too_many_nodes_is_refused():
    with pytest.raises(hx.PrecisionError, match="nodes would take about"):
        hx.certify.barrier_price(KOU.replace(sigma="1e-8"), spot=100, expiry=1, **PUT)


PHASES = [(20, decay) for decay in (2, 3, 5, 10, 15, 25, 40, 60, 100, 300)]


@pytest.mark.parametrize(
    ("sigma", "barriers"),
    [("0.02", {"upper": 120}), (0, {"upper": 120}), ("0.12", {"lower": 80, "upper": 120})],
    ids=["a small sigma", "no sigma", "two touches that would each fit alone"],
)
def test_a_long_proof_is_refused_before_its_first_node(sigma, barriers, monkeypatch):
    monkeypatch.setattr(Parabolas, "total", lambda *_: pytest.fail("a sum was begun"))
    with pytest.raises(hx.PrecisionError, match="their number grows with the expiry"):
        hx.certify.touch_price(hx.Model(sigma, PHASES, PHASES), spot=100, expiry=10, **barriers)


def test_a_price_far_below_its_bound_is_refused_for_that_reason(monkeypatch):
    monkeypatch.setattr(work, "affordable", lambda: 0.5)  # the third pass takes longer
    model = hx.Model("0.02", [(1, 2)], [(1, 2)], rate="0.05")
    with pytest.raises(hx.PrecisionError, match="far below the bound"):
        hx.certify.touch_price(model, spot=100, lower=99, upper=101, expiry=10, pays="no_touch")


POWERS = st.sampled_from([Fraction(10) ** n for n in (-400, -30, -6, -1, 0, 0, 1, 6, 30, 400)])


@settings(max_examples=40)
@given(POWERS, POWERS, POWERS, POWERS, POWERS, st.data())
def test_extreme_inputs_give_close_bounds_or_a_reason(sigma, intensity, decay, gap, expiry, data):
    model = hx.Model(sigma, [(intensity, 1 + decay)], [(1, decay, 3)], rate="0.05")
    put = {"kind": "put", "strike": 1, "lower": 1 / (1 + gap), "upper": 2, "expiry": expiry}
    calls = [
        ("barrier_price", put),
        ("barrier_price", {**put, "knock": "in"}),
        ("touch_price", {"upper": 1 + gap, "expiry": expiry}),
        ("lookback_price", {"kind": "put", "expiry": expiry}),
        ("perpetual_put", {"strike": gap}),
    ]
    name, terms = data.draw(st.sampled_from(calls))
    with pytest.MonkeyPatch.context() as patch, suppress(hx.PrecisionError):
        patch.setattr(work, "SECONDS", 0.2)  # keeps the hopeless draws cheap
        bounds = getattr(hx.certify, name)(model, spot=1, **terms, digits=5)
        assert 0 < bounds.lower <= bounds.upper <= real(bounds.lower) * real("1.00001")


def test_bounds_depend_on_neither_flints_precision_nor_other_threads(monkeypatch):
    def prove(digits):
        return hx.certify.barrier_price(KOU, spot=100, expiry=1, **PUT, digits=digits)

    alone = [prove(digits) for digits in (5, 20, 40)]
    monkeypatch.setattr(flint.ctx, "prec", 11)
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(prove, (5, 20, 40))) == alone
    assert flint.ctx.prec == 11


@pytest.mark.skipif(sys.platform == "win32", reason="needs a timer signal")
def test_ctrl_c_at_any_moment_gives_no_bounds():
    fired, draw, before, (case, _) = [], random.Random(0), flint.ctx.prec, BARRIERS

    def interrupt(number, frame):
        fired.append(number)
        raise KeyboardInterrupt

    previous = signal.signal(signal.SIGALRM, interrupt)
    try:
        for count in range(1, 21):
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_REAL, draw.uniform(0.001, 0.04))
                while len(fired) < count:  # bounds that came in spite of the interrupt would end this loop
                    hx.certify.barrier_price(KOU, **case["terms"])
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
    assert_holds(hx.certify.barrier_price(KOU, **case["terms"]), case["value"], known=41)
    assert flint.ctx.prec == before


@pytest.mark.parametrize(
    "line",
    [
        "barrier --kind put --strike 105 --lower 85 --expiry 1",
        "touch --upper 120 --expiry 1",
        "passage --barrier 120 --expiry 1",
        "lookback --kind put --expiry 1",
        "perpetual --strike 100",
        "perpetual-call --strike 100 --dividend 3%",
    ],
)
def test_the_command_prints_bounds(run, line):
    def row(flags):
        status, output, _ = run(f"{line} --preset kou --spot 100 --csv {flags}")
        assert status == 0
        return next(csv.DictReader(output.splitlines()))

    proven, plain = row("--digits 10 --certify"), row("--digits 25")
    bounds = hx.certify.Enclosure(proven["lower"], proven["upper"])
    assert_holds(bounds, plain.get("price") or plain["probability"], 10, known=24)


def test_the_command_tells_barriers_from_bounds(run):
    output = run("touch --preset kou --spot 100 --lower 80 90 --expiry 1 --digits 5 --certify --json")[1]
    rows = json.loads(output)["results"]
    assert [row["lower_barrier"] for row in rows] == ["80", "90"]
    assert 0 < float(rows[0]["upper"]) < float(rows[1]["lower"]) < 1
