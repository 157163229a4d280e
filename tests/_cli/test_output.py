"""Digits get out whole: decimals, and the tables of series."""

import csv
import io
from decimal import Decimal
from fractions import Fraction

import mpmath
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import MODELS, REFERENCE, assert_digits, mp, real

import hxprec as hx

KOU, CALL = MODELS["kou"], {"spot": 100, "strike": 98, "expiry": "0.5"}
PRICE = next(case["price"] for case in REFERENCE["european"] if case["strike"] == "98")


def test_a_decimal_prints_and_formats_every_digit():
    value = hx.to_decimal(hx.price(KOU, "call", **CALL, digits=50), 50)
    assert (str(value), f"{value:.48f}") == (PRICE, PRICE[:-1])
    assert hx.to_decimal([["1/3", 0.1], [2, mpmath.mpf("12345.5")]], 8) == [
        [Decimal("0.33333333"), Decimal("0.1")],
        [2, Decimal("12345.5")],
    ]
    assert str(hx.to_decimal(mp.mpf("1.5e-14279773"), 3)) == "1.50E-14279773"
    with pytest.raises(hx.InputError, match="must be real"):
        hx.to_decimal(mpmath.mpc(1, 1))


@given(st.integers(3, 40))
def test_a_short_result_is_not_padded_with_noise(digits):
    value = hx.to_decimal(hx.price(KOU, "call", **CALL, digits=digits), 50)
    shown = len(value.as_tuple().digits)
    assert shown >= digits - 1
    assert_digits(str(value), PRICE, shown - 1)


SERIES = {
    "series": lambda: 1 / hx.Series([3, 1, "1/7"], digits=50),
    "root": lambda: hx.root_series(KOU, 2, terms=3, digits=50),
    "vol": lambda: hx.atm_vol_series(KOU, terms=3, digits=50),
}


@pytest.mark.parametrize("make", SERIES.values(), ids=SERIES)
def test_a_series_prints_and_saves_every_digit(make):
    series = make()
    texts = [row["coefficient"] for row in csv.DictReader(io.StringIO(series.to_csv()))]
    for text, coefficient in zip(texts, series.coefficients, strict=True):
        assert_digits(text, coefficient, 49)
    assert all(texts[-1] in shown for shown in (str(series), series._repr_html_(), series.to_latex()))
    assert list(series.to_pandas()["coefficient"]) == list(map(Decimal, texts))


@pytest.mark.parametrize(("name", "kind", "strike"), [("set1", "call", 110), ("set2", "call", 103), ("kou", "put", 90)])
def test_the_papers_b_and_c_give_the_price_as_in_theorems_6_and_7(name, kind, strike):
    model, time = MODELS[name], real("0.3")
    series = hx.price_series(model, kind, spot=100, strike=strike, terms=70)
    level = abs(mp.log(real(strike) / 100))
    if model.sigma:
        depth = level * mp.sqrt(2) / real(model.sigma)
        phi = [mp.exp(-(depth**2) / 4 / time) / mp.sqrt(mp.pi * time), mp.erfc(depth / 2 / mp.sqrt(time))]
        for n in range(1, 72):
            phi.append((2 * time * phi[-2] - depth * phi[-1]) / n)
        far = sum(real(c) * phi[n - 1] for n, c in series.c().items())
    else:
        age = time - level / real(model.drift)
        far = sum(real(c) * age ** (n - 1) / mp.factorial(n - 1) for n, c in series.c().items())
    near = sum(real(b) * time ** (n - 1) / mp.factorial(n - 1) for n, b in series.b().items())
    price = hx.price(model, kind, spot=100, strike=strike, expiry="0.3", method="fourier")
    assert_digits(mp.exp(-real(model.rate) * time) * strike * (near + far), price, 14)
    assert_digits(sum(real(series.b(index)[5]) for index in series.indices[:-1]), series.b()[5], 29)
    assert series.table()["coefficient"][-1] == list(series.c().values())[-1]


def test_a_price_series_radius_is_that_of_its_roots_or_of_the_forward():
    series = hx.price_series(MODELS["set1"], "call", spot=95, strike=90, terms=2)
    radii = REFERENCE["root_radii"]["set1"]
    assert_digits(series.radius, max(real(radii[str(index)]) for index in series.indices), 22)
    assert_digits(hx.price_series(hx.Model("0.2", rate="0.02"), "call", spot=1, strike=2, terms=2).radius, "0.02", 30)


@given(st.lists(st.fractions(-5, 5, max_denominator=9), min_size=1, max_size=20))
def test_log_undoes_exp(terms):
    series = hx.Series([0, *terms], exact=True)
    assert series.exp().log().coefficients == series.coefficients


def test_logs_of_other_series():
    for first in (Fraction(2), Fraction(-3), 1 + 2j):
        logarithm = hx.Series([first, 1, 0, 0], step="1/2").log()
        assert_digits(logarithm[0], mp.log(real(first)), 30)
        assert_digits(logarithm["3/2"], 1 / (3 * real(first) ** 3), 30)
    assert_digits(hx.Series([1 + Fraction(1, 10**90), 1]).log()[0], "1e-90", 30)
    with pytest.raises(hx.InputError, match="starts at t"):
        hx.Series([0, 1]).log()


def test_to_decimal_says_what_to_do_with_a_record():
    with pytest.raises(hx.InputError, match="got a Greeks: pass one of its fields"):
        hx.to_decimal(hx.greeks(KOU, "call", **CALL, digits=5))
