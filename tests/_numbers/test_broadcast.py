"""Arrays of contract arguments give what each contract gives alone, and share their work."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import GREEKS, KINDS, MODELS, assert_digits, black_scholes, models, rational_models

import hxprec as hx
from hxprec._european import fourier
from hxprec._laplace.spectrum import RootTracker
from hxprec._numbers.broadcast import broadcast

KOU, FEW = MODELS["kou"], {"digits": 8}
FUNCTIONS = {  # each of a number near 100, and one near 1
    "price": lambda x, t: hx.price(KOU, "put", spot=x, strike=100, expiry=t, **FEW),
    "greeks": lambda x, t: hx.greeks(KOU, "call", spot=100, strike=x, expiry=t, **FEW),
    "derivative": lambda x, t: hx.derivative(KOU, "call", spot=x, strike=99, expiry=t, by=("sigma", "expiry"), **FEW),
    "implied_vol": lambda x, t: hx.implied_vol(KOU, spot=100, strike=x, expiry=t, **FEW),
    "quote": lambda x, t: hx.black_scholes_vol(70, "call", spot=100, strike=x, expiry=1, rate=t, **FEW),
    "cdf": lambda x, t: hx.cdf(KOU, t, time=x, **FEW),
    "pdf": lambda x, t: hx.pdf(KOU, t, time=x, **FEW),
    "passage": lambda x, t: hx.passage_probability(KOU, spot=100, barrier=x, expiry=t, **FEW),
    "touch": lambda x, t: hx.touch_price(KOU, spot=100, lower=x, expiry=t, **FEW),
    "barrier": lambda x, t: hx.barrier_price(KOU, "call", spot=100, strike=x, lower=85, expiry=1, rebate=t, **FEW),
    "lookback": lambda x, t: hx.lookback_price(KOU, "call", spot=100, strike=x, expiry=t, **FEW),
    "perpetual": lambda x, t: hx.perpetual_put(KOU, spot=x, strike=t, **FEW),
}


@pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)
def test_every_function_broadcasts(function):
    amounts, times = pd.Series([90, 110, 90], index=[7, 3, 1]), np.array([[0.5], [1]])
    table = function(amounts, times)
    assert [len(row) for row in table] == [3, 3] and function([], 1) == []
    for row, (time,) in zip(table, times, strict=True):
        for result, amount in zip(row, amounts, strict=True):
            alone = function(amount, time)
            for name in getattr(alone, "__dataclass_fields__", ["real"]):
                assert_digits(getattr(result, name), getattr(alone, name), 9)


@given(st.lists(st.lists(st.integers(0, 3), max_size=3), min_size=3, max_size=3))
def test_shapes_pair_up_as_in_numpy(shapes):
    arrays = [np.arange(int(np.prod(shape))).reshape(shape) * 100**n for n, shape in enumerate(shapes)]
    arguments = {name: (array, lambda x, name: int(x)) for name, array in zip("abc", arrays, strict=True)}
    try:
        expected = np.asarray(sum(arrays)).tolist()
    except ValueError:
        with pytest.raises(hx.InputError, match="must broadcast"):
            broadcast(**arguments)
    else:
        assert broadcast(**arguments).map(lambda *row: sum(row)) == expected


@settings(max_examples=25)
@given(models(), st.sampled_from(KINDS), st.sampled_from(["1e-4", "0.02", "0.6", 20]))
def test_strikes_on_a_shared_contour_keep_their_digits(model, kind, expiry):
    strikes = [1, 50, 90, "99.9", 100, "100.2", 120, 300, 10**5]
    market = {"spot": 100, "expiry": expiry, "method": "fourier"}
    for price, strike in zip(hx.price(model, kind, **market, strike=strikes, digits=15), strikes, strict=True):
        assert_digits(price, hx.price(model, kind, **market, strike=strike, digits=22), 17)


def counted(monkeypatch, owner, name):
    calls, original = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: calls.append(1) or original(*given))
    return calls


def test_many_strikes_share_a_contour_on_each_side(monkeypatch):
    contours = counted(monkeypatch, fourier, "Nodes")
    hx.implied_vol(MODELS["set1"], spot=100, strike=range(80, 121), expiry="0.5")
    assert len(contours) == 2


def test_many_barriers_share_their_roots(monkeypatch):
    nodes = counted(monkeypatch, RootTracker, "at")
    hx.barrier_price(KOU, "call", spot=100, strike=100, lower=85, expiry=1, **FEW)
    alone = len(nodes)
    hx.barrier_price(KOU, "call", spot=100, strike=[95, 100, 105], lower=[[80], [85], [90]], expiry=1, **FEW)
    assert len(nodes) - alone < 1.3 * alone


def test_an_error_gives_the_index():
    with pytest.raises(hx.InputError, match=r"strike must not be negative, got -1 at index \(1, 0\)"):
        hx.price(KOU, "call", spot=1, strike=[[1], [-1]], expiry=1)
    with pytest.raises(hx.InputError, match=r"lower must be below upper = 120, got 130 at index 1"):
        hx.touch_price(KOU, spot=100, lower=[90, 130], upper=120, expiry=0)


def test_kind_may_be_a_column_in_float64():
    frame = pd.DataFrame({"kind": [*KINDS, "call"], "strike": [90, 95, 100, 105, 0]})
    greeks = hx.fast.greeks(KOU, frame.kind, spot=100, strike=frame.strike, expiry=[[0.5], [1]])
    prices = hx.fast.price(KOU, frame.kind, spot=100, strike=frame.strike, expiry=1)
    exact = [hx.greeks(KOU, row.kind, spot=100, strike=row.strike, expiry=1) for row in frame.itertuples()]
    assert prices == pytest.approx([float(g.price) for g in exact], rel=1e-12)
    assert greeks.delta[1] == pytest.approx([float(g.delta) for g in exact], rel=1e-9)


@settings(max_examples=14)
@given(models() | rational_models(), st.sampled_from(KINDS), st.sampled_from([90, "99.99", "100.4", 140]))
def test_expiries_on_a_shared_contour_keep_their_digits(model, kind, strike):
    expiries = ["1e-5", "0.001", *(f"{n}/12" for n in range(1, 7)), "0.77", 3, 40]
    market = {"spot": 100, "strike": strike, "method": "fourier"}
    for greeks, expiry in zip(hx.greeks(model, kind, **market, expiry=expiries, digits=12), expiries, strict=True):
        alone = hx.greeks(model, kind, **market, expiry=expiry, digits=18)
        for name in GREEKS:
            assert_digits(getattr(greeks, name), getattr(alone, name), 14)


def test_a_surface_of_black_scholes_prices_takes_few_contours(monkeypatch):
    contours = counted(monkeypatch, fourier, "Nodes")
    strikes, expiries = [90, 97, 104, 115], [f"{n}/52" for n in range(2, 80)]
    model = hx.Model("0.3", rate="0.04")
    surface = hx.price(model, "put", spot=100, strike=[[k] for k in strikes], expiry=expiries, method="fourier")
    assert len(contours) <= 10
    for strike, prices in zip(strikes, surface, strict=True):
        for expiry, price in list(zip(expiries, prices, strict=True))[::7]:
            assert_digits(price, black_scholes("put", 100, strike, expiry, "0.3", "0.04"), 32)


@pytest.mark.parametrize("kind", KINDS)
def test_a_smile_of_black_scholes_prices(kind):
    strikes = range(40, 200, 2)
    prices = hx.price(hx.Model("0.3", rate="0.04"), kind, spot=100, strike=strikes, expiry="0.7", method="fourier")
    for strike, price in list(zip(strikes, prices, strict=True))[::9]:
        assert_digits(price, black_scholes(kind, 100, strike, "0.7", "0.3", "0.04"), 32)
