"""What is not a plain number is read as what it means, or refused."""

from datetime import date, timedelta
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import MODELS

import hxprec as hx
from hxprec._numbers.exact import rational

KOU, CALL = MODELS["kou"], {"kind": "call", "spot": 100, "strike": 98}
FIFTH = [  # of a year
    timedelta(days=73),
    pd.Timedelta(hours=73 * 24),
    np.timedelta64(73, "D"),
    np.timedelta64(73, "D").astype("m8[ns]"),
    np.timedelta64(73 * 4, "6h"),
    np.array(np.timedelta64(73 * 1440, "m")),
]
TIMED = {
    "price": lambda t: hx.price(KOU, **CALL, expiry=t),
    "fast": lambda t: hx.fast.price(KOU, **CALL, expiry=[t])[0],
    "cdf": lambda t: hx.cdf(KOU, 0, time=t),
    "atom": lambda t: hx.atom(KOU, time=t),
    "quote": lambda t: hx.black_scholes_vol(5, **CALL, expiry=t),
    "passage": lambda t: hx.passage_probability(KOU, spot=100, barrier=110, expiry=t, digits=8),
    "series": lambda t: hx.price_series(KOU, **CALL, terms=5)(t),
}


@pytest.mark.parametrize("function", TIMED.values(), ids=TIMED)
def test_a_duration_is_its_days_over_365(function):
    assert [function(duration) for duration in FIFTH] == [function(0.2)] * len(FIFTH)


@given(st.integers(0, 10**17))
def test_a_duration_is_read_exactly(nanoseconds):
    expected = Fraction(nanoseconds, 365 * 86400 * 10**9)
    assert rational(pd.Timedelta(nanoseconds), "expiry") == expected
    assert rational(np.timedelta64(nanoseconds, "ns"), "expiry") == expected


@pytest.mark.parametrize("price", [hx.price, hx.fast.price])
def test_columns_of_durations(price):
    expected = list(price(KOU, **CALL, expiry=[0.2, 1]))
    column = pd.Series(pd.to_datetime(["2027-03-15", "2028-01-01"])) - pd.Timestamp("2027-01-01")
    for durations in (column, column.to_numpy("m8[ns]"), pd.TimedeltaIndex(column), [FIFTH[3], 1], [FIFTH[0], "1"]):
        assert list(price(KOU, **CALL, expiry=durations)) == expected


NOT_NUMBERS = [
    np.timedelta64(6, "M"),
    np.array([1, 2], "m8[Y]"),
    np.array([1, "NaT"], "m8[D]"),
    pd.NaT,
    pd.NA,
    pd.Series([1, None], dtype="Int64"),
    date(2027, 6, 18),
    np.array(["2027-06-18"], "M8[ns]"),
    pd.Series(pd.to_datetime(["2027-06-18"])),
    np.ma.array([1.0, 2.0], mask=[False, True]),
    np.ma.masked,
    [True, 0.5],
    np.array([True]),
    np.array([1 + 0j]),
    b"1",
    bytearray(b"1"),
    {1: 2},
    {1, 2},
    [[1, 2], [3]],
]


@pytest.mark.parametrize("price", [hx.price, hx.fast.price])
@pytest.mark.parametrize("value", NOT_NUMBERS, ids=lambda value: " ".join(repr(value).split())[:30])
def test_anything_else_is_refused(price, value):
    with pytest.raises(hx.InputError, match=r"^expiry must"):
        price(KOU, **CALL, expiry=value)


def test_a_table_is_never_read_as_its_labels():
    frame = pd.DataFrame({1: [0.5], 2: [0.25]})
    with pytest.raises(hx.InputError, match="pass one of its columns"):
        hx.price(KOU, **CALL, expiry=frame)
    with pytest.raises(hx.InputError, match="coefficients must"):
        hx.Series(frame)
    assert (hx.fast.price(KOU, **CALL, expiry=frame) == hx.fast.price(KOU, **CALL, expiry=[[0.5, 0.25]])).all()


@pytest.mark.parametrize(
    "call",
    [
        lambda t: hx.price(KOU, "call", spot=t, strike=1, expiry=1),
        lambda t: hx.fast.price(KOU, "call", spot=1, strike=np.array([t]), expiry=1),
        lambda t: hx.price(KOU, **CALL, expiry=1, digits=t),
        lambda t: hx.root_series(KOU, t, terms=2),
        lambda t: hx.Model(sigma=t),
    ],
)
def test_only_a_time_can_be_a_duration(call):
    with pytest.raises(hx.InputError):
        call(np.timedelta64(1, "ns"))


def test_numpys_print_options_change_no_input():
    strike, short = np.float64(98.12345678901234), np.float32(98.123456)
    expected = hx.fast.price(KOU, "call", spot=100, strike=[98.12346], expiry=1)
    with np.printoptions(legacy="1.13", precision=2):
        assert (rational(strike, "x"), rational(short, "x")) == (Fraction("98.12345678901234"), Fraction("98.12346"))
        assert hx.fast.price(KOU, "call", spot=100, strike=np.array([short]), expiry=1) == expected
        assert hx.fast.price(KOU, "call", spot=100, strike=[short, "1/3"], expiry=1)[0] == pytest.approx(expected[0])


@pytest.mark.parametrize(
    ("tenor", "years"), [("6M", "1/2"), ("30D", "30/365"), (" 1y6m", "3/2"), ("2 weeks", "14/365")]
)
def test_a_time_may_be_a_tenor(tenor, years):
    assert hx.price(KOU, **CALL, expiry=[tenor]) == hx.price(KOU, **CALL, expiry=[years])
    assert hx.fast.price(KOU, **CALL, expiry=np.array([tenor])) == hx.fast.price(KOU, **CALL, expiry=years)
    assert hx.Piecewise([(tenor, KOU), (None, hx.Model(1))]) == hx.Piecewise([(years, KOU), (None, hx.Model(1))])


@given(st.integers(0, 30), st.integers(0, 11), st.integers(0, 400))
def test_the_parts_of_a_tenor_add_up(years, months, days):
    assert rational(f"{years}Y{months}M{days}D", "expiry") == years + Fraction(months, 12) + Fraction(days, 365)


def test_only_a_time_is_a_tenor():
    with pytest.raises(hx.InputError, match="spot must be a finite number"):
        hx.price(KOU, "call", spot="6M", strike=98, expiry=1)
    with pytest.raises(hx.InputError, match='or a tenor such as "6M"'):
        hx.price(KOU, **CALL, expiry="6Q")
