from fractions import Fraction

import mpmath
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import (
    KINDS,
    MODELS,
    PUBLISHED,
    REFERENCE,
    assert_digits,
    black_scholes,
    case_name,
    contract,
    hundredths,
    models,
    mp,
    published_model,
    published_tolerance,
    real,
)

import hxprec as hx
from experiments import printed

METHODS = ("auto", "series", "fourier")
BEYOND_THE_SERIES = ("busy", "tiny_sigma", "close_poles")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("case", REFERENCE["european"], ids=case_name)
def test_reference_prices(case, method):
    def price():
        return hx.price(MODELS[case["model"]], case["kind"], **contract(case), method=method, digits=50)

    if method == "series" and (case["model"] in BEYOND_THE_SERIES or case["expiry"] == "30"):
        with pytest.raises(hx.PrecisionError, match=r"would need about \d+ terms"):
            price()
    else:
        assert isinstance(price(), mpmath.mpf)
        assert_digits(price(), case["price"], 49)


@pytest.mark.parametrize("table", printed.PRICE_TABLES.values(), ids=printed.PRICE_TABLES)
def test_every_cell_of_the_papers_price_tables(table):
    model, market = hx.preset(table.preset), {"spot": table.spot, "strike": table.strike}
    rows = [(hx.price(model, "call", **market, expiry=printed.EXPIRIES), table.fourier)]
    for truncation, texts in table.rows.items():
        rows.append(
            (hx.price_series(model, "call", **market, terms=printed.counts(truncation))(printed.EXPIRIES), texts)
        )
    for values, texts in rows:
        assert [float(value) for value in values] == pytest.approx(list(map(float, texts.split())), abs=1e-5, rel=0)


@pytest.mark.parametrize("case", [c for c in PUBLISHED if c["family"] in ("bs", "kou")], ids=case_name)
def test_published_black_scholes_and_kou_values(case):
    (value,) = hx.sweep(published_model(case), [case["contract"]], digits=16)
    assert float(value) * case.get("cash", 1) == pytest.approx(
        float(case["value"]), abs=published_tolerance(case), rel=0
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("strike", [1, 90, 100, 3000])
def test_black_scholes_to_100_digits(strike, kind, method):
    model = hx.Model("0.2", rate="-0.01", dividend="0.02")
    value = hx.price(model, kind, spot=100, strike=strike, expiry="0.75", method=method, digits=100)
    assert_digits(value, black_scholes(kind, 100, strike, "0.75", "0.2", "-0.01", "0.02"), 100)


def test_a_price_far_below_every_float_format_keeps_its_digits():
    value = hx.price(hx.Model("1e-4"), "call", spot=100, strike=150, expiry="1e-6")
    assert_digits(value, black_scholes("call", 100, 150, "1e-6", "1e-4"), 30)


@pytest.mark.parametrize("method", ["series", "fourier"])
def test_one_sided_jumps_against_the_poisson_mixture(method):
    """Given n exponential jumps, their sum has a gamma law."""
    model, level = hx.Model(up=[(2, 4)], rate="0.05"), mp.log(real("1.2"))
    with mp.workdps(50):
        reach = level - real(model.drift)
        chances = [
            mp.exp(-2) * 2**n / mp.factorial(n) * mp.gammainc(n, 4 * reach, regularized=True) for n in range(1, 70)
        ]
    value = hx.price(model, "digital_call", spot=100, strike=120, expiry=1, method=method, digits=40)
    assert_digits(value, mp.exp(real("-0.05")) * sum(chances), 40)


@settings(max_examples=120)
@given(models(), st.sampled_from(KINDS), st.just(100) | hundredths(20, 400), hundredths(0.01, 2), st.integers(3, 60))
def test_series_and_fourier_agree(model, kind, strike, expiry, digits):
    market = {"spot": 100, "strike": strike, "expiry": expiry}
    by_series = hx.price(model, kind, **market, method="series", digits=digits)
    assert_digits(by_series, hx.price(model, kind, **market, method="fourier", digits=digits + 3), digits + 1)


def test_series_and_fourier_agree_to_500_digits():
    values = [
        hx.price(MODELS["set1"], "call", spot=95, strike=90, expiry="0.5", method=m, digits=500) for m in METHODS[1:]
    ]
    assert_digits(*values, 500)


@given(models(), hundredths(1, 1000), st.sampled_from(["1e-30", "1e-6", "0.3", "30"]))
def test_put_call_parity(model, strike, expiry):
    call, put, up, down = (real(hx.price(model, kind, spot=100, strike=strike, expiry=expiry)) for kind in KINDS)
    discount = mp.exp(-real(model.rate) * real(expiry))
    assert_digits(call + real(strike) * discount, put + 100 * mp.exp(-real(model.dividend) * real(expiry)), 30)
    assert_digits(up + down, discount, 30)


def test_a_list_of_expiries_gives_the_single_prices():
    expiries = [*(Fraction(n, 40) for n in range(21)), 30, "1/40"]
    prices = hx.price(MODELS["set1"], "put", spot=100, strike=120, expiry=expiries)
    for value, expiry in zip(prices, expiries, strict=True):
        assert_digits(value, hx.price(MODELS["set1"], "put", spot=100, strike=120, expiry=expiry, method="fourier"), 30)
    assert hx.price(MODELS["set1"], "put", spot=100, strike=120, expiry=[]) == []


def test_200_phases_a_side():
    """Phases whose decays differ by 1e-45 are one phase to 40 digits."""
    spread = [[(Fraction(a) / 200, d + Fraction(n, 10**45)) for n in range(200)] for a, d in (("0.4", 10), ("0.6", 5))]
    value = hx.price(hx.Model("0.16", *spread, rate="0.05"), "call", spot=100, strike=98, expiry="0.5", digits=40)
    assert_digits(value, "9.1473173039369263556035498010045324193110808399304", 40)
    with pytest.raises(hx.PrecisionError, match="would need at least"):
        hx.price(hx.Model("0.16", *spread), "call", spot=100, strike=98, expiry="0.5", method="series")


def test_a_vanishing_expiry_gives_the_first_term():
    value = hx.price(MODELS["kou"], "call", spot=1, strike=1, expiry="1e-5000")
    assert_digits(value, real("0.16e-2500") / mp.sqrt(2 * mp.pi), 30)


@pytest.mark.parametrize("method", METHODS)
def test_edges(method):
    def price(model, kind, spot, strike, expiry):
        return hx.price(model, kind, spot=spot, strike=strike, expiry=expiry, method=method)

    model, still = MODELS["falling"], hx.Model(rate="0.05")
    assert [price(MODELS["set1"], kind, 100, 90, 0) for kind in KINDS] == [10, 0, 1, 0]
    assert [price(MODELS["set1"], kind, 100, 100, 0) for kind in KINDS] == [0, 0, 0, 1]
    assert_digits(price(model, "call", 100, 0, 2), 100 * mp.exp(real("-0.06")), 30)
    assert_digits(price(model, "put", 0, 100, 2), 100 * mp.exp(real("-0.02")), 30)
    assert price(model, "put", 100, 0, 2) == price(model, "call", 0, 100, 2) == 0
    assert_digits(price(still, "call", 100, 100, 1), 100 - 100 * mp.exp(real("-0.05")), 30)
    assert price(still, "put", 100, 100, 1) == price(hx.Model(), "call", 1, 1, 1) == 0
    assert price(hx.Model(down=[(1, 9)]), "call", 100, 111, 1) == 0  # the drift, 0.1, reaches only 110.5
    assert price(hx.Model(up=[(1, 11)], rate="0.1"), "put", 100, 100, 1) == 0  # no drift, and no way down


@pytest.mark.filterwarnings("ignore::hxprec.DriftWarning")
@pytest.mark.parametrize("decay", ["0.5", 1])
def test_a_put_needs_no_finite_mean(decay):
    model = hx.Model("0.2", [("0.3", decay)], [(1, 4)], drift="0.02")
    for strike in (80, 120):
        assert_digits(*(hx.price(model, "put", spot=100, strike=strike, expiry=1, method=m) for m in METHODS[1:]), 30)
    now = {"spot": 100, "expiry": 0}
    assert [hx.price(model, "put", strike=strike, **now) for strike in (100, 110)] == [0, 10]
    assert [hx.barrier_price(model, "call", strike=strike, upper=120, **now) for strike in (0, 90, 100)] == [100, 10, 0]
    assert hx.price_series(model, "put", spot=100, strike=110, terms=3)(0) == 10
    with pytest.raises(hx.InputError, match="up decay must exceed 1"):
        hx.price(model, "call", spot=100, strike=100, expiry=1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"kind": "straddle"}, "kind must be one of 'call', .* got 'straddle'"),
        ({"spot": -1}, "spot must not be negative, got -1"),
        ({"strike": float("inf")}, "strike must be a finite number"),
        ({"expiry": [1, "-0.5"]}, "expiry must not be negative, got '-0.5'"),
        ({"method": "cos"}, "method must be one of"),
        ({"digits": 0}, "digits must be a whole number from 1 to 10000, got 0"),
        ({"digits": 10**9}, "digits must be"),
        ({"model": "kou"}, "model must be a Model"),
    ],
)
def test_bad_arguments_are_named(change, message):
    arguments = {"model": MODELS["kou"], "kind": "call", "spot": 100, "strike": 100, "expiry": 1, **change}
    with pytest.raises(hx.InputError, match=message):
        hx.price(**arguments)


def test_a_truncation_is_exactly_its_terms():
    """The first term is the chance of one jump times the payoff that it brings."""
    series = hx.price_series(hx.Model(up=[(2, 4)], down=[(6, 8)], dividend=1), "call", spot=1, strike=2, terms=1)
    assert (series.indices, series.kink, series.theta_jump) == ((1,), None, 0)
    assert_digits(series(7), Fraction(7 * 2, 3 * 2**3), 30)
    assert_digits(series.transforms[0][2], Fraction(2, 3 * 2**3), 30)
    with pytest.raises(hx.PrecisionError, match="lie outside"):
        hx.price_series(hx.Model(up=[(1, "1e10")]), "call", spot=1, strike=2, terms=5)(1)
    with pytest.raises(hx.InputError, match="terms must be one count, or 8: one per down root"):
        hx.price_series(MODELS["set1"], "call", spot=95, strike=90, terms=[3, 3])


@pytest.mark.filterwarnings("ignore::hxprec.DriftWarning")
@pytest.mark.parametrize("decay", [1 + Fraction(1, 10**59), 5 * 10**30, Fraction(11, 2) + Fraction(1, 10**59)])
def test_the_series_keeps_a_part_that_two_precisions_would_both_drop(decay):
    model = hx.Model(2, up=[(1, "5.5"), ("0.2", decay)], down=[(2, 2)], drift="0.15")
    market = {"spot": 1, "strike": 1, "digits": 8}
    expected = hx.price(model, "call", **market, expiry="1e-70", method="fourier")
    assert_digits(hx.price(model, "call", **market, expiry="1e-70", method="series"), expected, 8)
    assert_digits(hx.price_series(model, "call", **market, terms=12)("1e-70"), expected, 8)
    passage = {"spot": 1, "barrier": 2, "expiry": "1e-70", "digits": 8}
    at_first = real("1e-70") * (2 ** -real("5.5") + real("0.2") * 2 ** -real(Fraction(decay)))  # one jump
    assert_digits(hx.passage_probability(model, **passage, method="series"), at_first, 8)
