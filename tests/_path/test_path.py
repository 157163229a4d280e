from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import KINDS, MODELS, REFERENCE, assert_digits, black_scholes, case_name, hundredths, models, mp, real

import hxprec as hx
from hxprec._laplace import split
from hxprec._numbers import work

BROWNIAN = hx.Model("0.25", rate="-0.01", dividend="0.03")


@pytest.mark.parametrize("case", REFERENCE["path_dependent"], ids=case_name)
def test_reference_values(case):
    model, given = MODELS[case["model"]], {k: v for k, v in case.items() if k not in ("model", "what", "value")}
    if case["what"] == "passage":
        values = [hx.passage_probability(model, **given, method=method) for method in ("auto", "series", "laplace")]
    elif "lookback" in case["what"]:
        values = [hx.lookback_price(model, "put", **given)]
    else:
        values = [hx.barrier_price(model, "call", **given)]
    for value in values:
        assert_digits(value, case["value"], 19)


@pytest.mark.parametrize("method", ["series", "laplace"])
def test_the_papers_digital(method):
    passage = hx.passage_probability(MODELS["set1"], spot=100, barrier=110, expiry="0.25", method=method)
    assert_digits(mp.exp(real("-0.0075")) * (1 - real(passage)), "0.89687576386163583105", 20)


def test_kou_and_wangs_first_passage():
    """Kou and Wang's 2003 example, as Saleta's KouDJM computes it."""
    model = hx.Model.kou("0.2", 3, "0.5", 50, "100/3", drift="0.1")
    assert round(float(hx.passage_probability(model, spot=1, barrier=mp.exp(real("0.3")), expiry=1)), 8) == 0.25584304


@pytest.mark.parametrize("method", ["series", "laplace"])
@pytest.mark.parametrize(("barrier", "expiry"), [(120, "1"), (70, "30"), ("100.0001", "0.5"), (150, "0.001")])
def test_brownian_passage_by_reflection(barrier, expiry, method):
    level, spread, mean = (
        mp.log(real(barrier) / 100),
        real("0.25") * mp.sqrt(real(expiry)),
        real(BROWNIAN.drift) * real(expiry),
    )
    sign = mp.sign(level)
    expected = mp.ncdf(sign * (mean - level) / spread) + mp.exp(2 * mean * level / spread**2) * mp.ncdf(
        -sign * (mean + level) / spread
    )
    assert_digits(
        hx.passage_probability(BROWNIAN, spot=100, barrier=barrier, expiry=expiry, method=method, digits=50),
        expected,
        50,
    )


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("expiry", ["0.5", 20])
def test_brownian_double_barrier_by_images(kind, expiry):
    """A knock-out is the cut payoff's price at the spot's images in the barriers, with alternating signs."""

    def cut(spot):
        low, high = (95, 130) if "call" in kind else (80, 95)

        def above(level):
            cash = black_scholes("digital_call", spot, level, expiry, "0.25", "-0.01", "0.03")
            linear = black_scholes("call", spot, level, expiry, "0.25", "-0.01", "0.03") + (level - 95) * cash
            return cash if "digital" in kind else linear if kind == "call" else -linear

        return (spot / 100) ** (real(BROWNIAN.drift) * 16) * (above(low) - above(high))

    with mp.workdps(110):
        shifts = [(mp.mpf(130) / 80) ** (2 * n) for n in range(-22, 23)]
        expected = sum(cut(100 * shift) - cut(64 * shift) for shift in shifts)
    assert_digits(
        hx.barrier_price(BROWNIAN, kind, spot=100, strike=95, expiry=expiry, lower=80, upper=130), expected, 30
    )


@given(models(), hundredths(60, 160), hundredths(0.02, 1.5))
def test_passage_by_series_and_by_inversion_agree(model, barrier, expiry):
    values = (
        hx.passage_probability(model, spot=100, barrier=barrier, expiry=expiry, method=m, digits=20)
        for m in ("series", "laplace")
    )
    assert_digits(*values, 20)


@pytest.mark.parametrize("offset", ["-1e-20", "1e-20"])
def test_a_hair_from_the_kink(offset):
    model = MODELS["set2"]
    expiry = mp.log(real("1.1")) / real(model.drift) + real(offset)
    assert_digits(
        *(hx.passage_probability(model, spot=10, barrier=11, expiry=expiry, method=m) for m in ("series", "laplace")),
        30,
    )


@pytest.mark.parametrize("name", ["falling", "rising"])
def test_splitting_off_delays_agrees_with_not_splitting(name, monkeypatch):
    model = MODELS["falling"] if name == "falling" else MODELS["kou"].replace(sigma=0)
    contract = {"spot": 100, "strike": 99, "lower": 93, "upper": 106, "expiry": "1.6", "rebate": 2, "digits": 10}
    apart = hx.barrier_price(model, "put", **contract)
    monkeypatch.setattr(split, "separation", lambda exponent: 10**6)
    assert_digits(apart, hx.barrier_price(model, "put", **contract), 10)


def test_out_of_reach_says_how_many_digits_can_be_had(monkeypatch):
    monkeypatch.setattr(work, "affordable", lambda: 3)
    monkeypatch.setattr(split, "separation", lambda exponent: 10**6)
    contract = {"spot": 100, "barrier": 110, "expiry": "0.85", "method": "laplace"}
    with pytest.raises(hx.PrecisionError, match=r"\d+ can be reached") as caught:
        hx.passage_probability(MODELS["tiny_sigma"], **contract, digits=30)
    reached = caught.value.reached
    value = hx.passage_probability(MODELS["tiny_sigma"], **contract, digits=reached)
    monkeypatch.undo()
    assert_digits(value, hx.passage_probability(MODELS["tiny_sigma"], **contract), reached)
    assert_digits(caught.value.best, hx.passage_probability(MODELS["tiny_sigma"], **contract), reached)


def test_the_midpoint_of_a_jump_is_never_taken_for_the_value(monkeypatch):
    monkeypatch.setattr(work, "affordable", lambda: 1)
    model, kink = hx.Model(down=[("0.01", 5000)], drift="0.1"), 10 * mp.log(real("1.1"))
    contract = {"spot": 100, "barrier": 110, "expiry": kink + real("1e-25")}
    with pytest.raises(hx.PrecisionError, match="no digit"):
        hx.passage_probability(model, **contract, method="laplace", digits=1)
    assert_digits(hx.passage_probability(model, **contract, digits=15), mp.exp(-kink / 100), 15)


barriers = st.sampled_from([(85, None), (None, 115), (80, 125)])


@settings(max_examples=30)
@given(models(), st.sampled_from(KINDS), hundredths(70, 140), barriers, hundredths(0.05, 1.5))
def test_in_plus_out_is_the_plain_option(model, kind, strike, corridor, expiry):
    market = {"spot": 100, "strike": strike, "expiry": expiry, "digits": 12}
    ends = dict(zip(("lower", "upper"), corridor, strict=True))
    parts = [real(hx.barrier_price(model, kind, **market, **ends, knock=knock)) for knock in ("in", "out")]
    assert min(parts) >= 0
    assert_digits(sum(parts), hx.price(model, kind, **market), 12)


@pytest.mark.parametrize("name", ["kou", "falling", "no_drift"])
def test_a_far_barrier_vanishes(name):
    market = {"spot": 100, "strike": 100, "expiry": 1, "digits": 20}
    model, far = MODELS[name], "1e-9"
    assert_digits(hx.barrier_price(model, "call", **market, lower=far), hx.price(model, "call", **market), 20)
    assert 0 < hx.barrier_price(model, "put", **market, lower=far, knock="in") < 1e-30
    assert_digits(
        hx.barrier_price(model, "call", **market, lower=far, upper=120),
        hx.barrier_price(model, "call", **market, upper=120),
        20,
    )


def test_a_lookback_is_an_integral_of_passage_probabilities():
    model, h = MODELS["falling"], Fraction(1, 10**12)
    for kind, strike in (("call", 110), ("put", 96)):
        low, high = (
            real(hx.lookback_price(model, kind, spot=100, strike=strike + x, expiry=1, digits=40)) for x in (-h, h)
        )
        passage = real(hx.passage_probability(model, spot=100, barrier=strike, expiry=1, method="series"))
        assert_digits(abs(high - low) / real(2 * h), mp.exp(real("-0.01")) * passage, 22)


def test_breached_barriers_and_expiry_zero():
    model, market = MODELS["kou"], {"spot": 100, "strike": 90, "rebate": 3}
    assert hx.barrier_price(model, "call", **market, expiry=1, lower=100) == 3
    assert hx.barrier_price(model, "call", **market, expiry=1, upper=99, knock="in") == hx.price(
        model, "call", spot=100, strike=90, expiry=1
    )
    assert [hx.barrier_price(model, "call", **market, expiry=0, lower=80, knock=k) for k in ("out", "in")] == [10, 3]
    touches = [
        hx.touch_price(model, spot=100, expiry=1, lower=101, pays=pays) for pays in ("hit", "expiry", "no_touch")
    ]
    assert [float(x) for x in touches] == [1, pytest.approx(float(mp.exp(-0.05))), 0]
    assert [hx.touch_price(model, spot=100, expiry=0, lower=90, pays=pays) for pays in ("hit", "no_touch")] == [0, 1]
    assert hx.lookback_price(model, "put", spot=100, expiry=0, extremum=120) == 20
    assert hx.passage_probability(model, spot=100, barrier=100, expiry=0) == 1


def test_what_cannot_happen_is_worth_exactly_zero():
    sinking, still = hx.Model(down=[(1, 9)]), hx.Model(rate="0.1")  # both drift up by 0.1 a year
    assert hx.barrier_price(MODELS["kou"], "call", spot=100, strike=120, expiry=1, upper=110) == 0
    assert hx.passage_probability(sinking, spot=100, barrier=111, expiry=1) == 0
    assert hx.barrier_price(sinking, "call", spot=100, strike=100, expiry=1, lower=90, knock="in") == 0
    assert hx.lookback_price(sinking, "call", spot=100, strike=111, expiry=1) == 0
    assert hx.lookback_price(still, "put", spot=100, expiry=1) == 0
    assert hx.touch_price(still, spot=100, expiry=1, lower=99, upper=105, pays="no_touch") == 0
    assert_digits(hx.touch_price(still, spot=100, expiry=1, upper=105), "100/105", 30)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: hx.touch_price(m, spot=100, expiry=1, lower=110, upper=110), "lower must be below upper = 110"),
        (lambda m: hx.touch_price(m, spot=100, expiry=1), "at least one barrier"),
        (lambda m: hx.lookback_price(m, "put", spot=100, expiry=1, extremum=90), "extremum is the running maximum"),
        (
            lambda m: hx.lookback_price(m, "put", spot=100, strike=1, expiry=1, extremum=110),
            "extremum is the running minimum",
        ),
        (lambda m: hx.barrier_price(m, "put", spot=100, strike=1, expiry=1, lower=9, knock="up"), "knock must be"),
        (lambda m: hx.perpetual_put(m.replace(rate=0), spot=1, strike=1), "rate must be positive"),
    ],
)
def test_bad_contracts_are_named(call, message):
    with pytest.raises(hx.InputError, match=message):
        call(MODELS["kou"])


@pytest.mark.parametrize(("sigma", "spot"), [("0.3", 110), ("1e-6", 110), ("1e-40", 100)])
def test_the_perpetual_put_reduces_to_black_scholes(sigma, spot):
    put = hx.perpetual_put(hx.Model(sigma, rate="0.06"), spot=spot, strike=100, digits=50)
    power = 2 * real("0.06") / real(sigma) ** 2
    boundary = 100 * power / (power + 1)
    assert_digits(put.boundary, boundary, 50)
    assert_digits(put.price, (100 - boundary) * (spot / boundary) ** -power, 50)


@pytest.mark.parametrize("name", ["set1", "set2", "falling"])
def test_the_perpetual_put_meets_its_payoff_at_the_boundary(name):
    boundary = real(hx.perpetual_put(MODELS[name], spot=100, strike=100, digits=60).boundary)
    above, below = (
        real(hx.perpetual_put(MODELS[name], spot=boundary + x, strike=100, digits=60).price)
        for x in (real("1e-20"), -1)
    )
    assert_digits(below, 101 - boundary, 58)
    excess = above - (100 - boundary - real("1e-20"))
    assert 0 < excess < (1e-20 if name == "set2" else 1e-38)  # the fit is smooth if the price can creep down


def test_the_perpetual_put_at_the_rate_zero():
    put = hx.perpetual_put(hx.Model("0.2", dividend="-0.05"), spot=100, strike=100)
    assert_digits(put.boundary, 60, 30)
    assert_digits(put.price, 40 * real("0.6") ** 1.5, 30)
    for model in (MODELS["kou"], MODELS["set2"]):
        at_zero, near = (
            hx.perpetual_put(model.replace(rate=r, dividend="-0.2"), spot=99, strike=98) for r in (0, "1e-25")
        )
        assert_digits(at_zero.price, near.price, 22)


@pytest.mark.parametrize(
    ("rate", "dividend", "reason"),
    [
        ("-0.005", "-0.05", "interval with two boundaries"),
        ("-0.02", "-0.08", "interval with two boundaries"),  # psi touches the rate: drift^2 = -2 rate sigma^2
        ("-0.0201", "-0.08", "is infinite"),
        ("-0.01", 0, "is infinite"),
        (0, "-0.02", "never attained"),
        (0, 0, "never attained"),
    ],
)
def test_a_perpetual_put_is_refused_with_the_true_reason(rate, dividend, reason):
    with pytest.raises(hx.InputError, match=reason):
        hx.perpetual_put(hx.Model("0.2", rate=rate, dividend=dividend), spot=100, strike=100)
