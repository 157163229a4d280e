"""A user's program, for mypy: test_types.py checks it, and nothing calls it."""

from datetime import timedelta
from decimal import Decimal
from fractions import Fraction

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray
from typing_extensions import assert_type

import hxprec as hx

Floats = NDArray[np.float64]


def scalars(model: hx.Model) -> None:
    price = hx.price(model, "call", spot=100, strike="98.5", expiry=Fraction(1, 2))
    assert_type(price, hx.Real)
    assert_type(2 * price - 1, hx.Real)
    assert_type(hx.price(model, "put", spot=Decimal(100), strike=np.float64(98), expiry=timedelta(30)), hx.Real)
    assert_type(hx.black_scholes_vol(price, "call", spot=100, strike=98.5, expiry=0.5), hx.Real)
    assert_type(hx.implied_vol(model, spot=100, strike=98, expiry=1), hx.Real)
    assert_type(hx.derivative(model, "call", spot=100, strike=98, expiry=1, by=("spot", "sigma")), hx.Real)
    assert_type(hx.cdf(model, 0, time=1), hx.Real)
    assert_type(hx.barrier_price(model, "call", spot=100, strike=98, expiry=1, lower=80), hx.Real)
    assert_type(hx.touch_price(model, spot=100, expiry=1, upper=120), hx.Real)
    assert_type(hx.lookback_price(model, "put", spot=100, expiry=1), hx.Real)
    assert_type(hx.perpetual_put(model, spot=100, strike=98).boundary, hx.Real)
    assert_type(hx.certify.price(model, "call", spot=100, strike=98, expiry=1).lower, hx.Real)
    assert_type(hx.certify.touch_price(model, spot=100, expiry=1, upper=120).lower, hx.Real)
    assert_type(hx.to_decimal(price), Decimal)
    assert_type(model.psi(1), Fraction)


def lists(model: hx.Model, strikes: list[int]) -> None:
    prices = hx.price(model, "call", spot=100, strike=strikes, expiry=1)
    assert_type(prices, list[hx.Real])
    assert_type(hx.price(model, "call", spot=100, strike=98, expiry=["1/12", "0.5"]), list[hx.Real])
    assert_type(hx.black_scholes_vol(prices, "call", spot=100, strike=strikes, expiry=1), list[hx.Real])
    assert_type(hx.implied_vol(model, spot=100, strike=strikes, expiry=1), list[hx.Real])
    assert_type(hx.pdf(model, [0.1, 0.2], time=1), list[hx.Real])
    assert_type(hx.barrier_price(model, "call", spot=100, strike=98, expiry=1, lower=[80, 90]), list[hx.Real])
    assert_type(hx.sweep(model, [{"kind": "call", "spot": 100, "strike": 98, "expiry": 1}]), list[hx.Real])
    assert_type(hx.to_decimal(prices), list[Decimal])


def later_products(model: hx.Model, process: hx.Process, pieces: hx.Piecewise) -> None:
    assert_type(hx.price(pieces, "call", spot=100, strike=98, expiry=1), hx.Real)
    assert_type(hx.american_price(process, "put", spot=100, strike=98, expiry=1, dates=4), hx.Real)
    assert_type(hx.american_price(model, "put", spot=100, strike=98, expiry=1, dates=[4, None]), list[hx.Real])
    assert_type(hx.exercise_boundary(model, "put", strike=98, expiry=[0.5, 1]), list[hx.Real])
    assert_type(hx.asian_price(model, "put", spot=100, strike=None, expiry=1, elapsed=timedelta(9), so_far=99), hx.Real)
    assert_type(hx.asian_price(process, "put", spot=100, strike=98, expiry=1, dates=[4, 12]), list[hx.Real])
    assert_type(hx.barrier_price(process, "put", spot=100, strike=98, expiry=1, lower=80, dates=4), hx.Real)
    assert_type(hx.lookback_price(model, "put", spot=100, expiry=1, dates=[4, 12], quantity="delta"), list[hx.Real])
    assert_type(hx.perpetual_strangle(model, spot=100, put_strike=90, call_strike=110).upper, hx.Real)
    assert_type(hx.russian(model, spot=[90, 100], extremum=110), list[hx.Russian])
    assert_type(hx.wing_slopes(process).left, hx.Real)
    assert_type(hx.long_variance_series(process.approximate(4), terms=5)(10), hx.Real)
    assert_type(pieces.at(1), hx.Model)
    assert_type(hx.market.calibrate(hx.market.read_chain("chain.csv")).rmse, float)


def greeks(model: hx.Model) -> None:
    one = hx.greeks(model, "call", spot=100, strike=98, expiry=1)
    assert_type(one, hx.Greeks[hx.Real])
    assert_type(one.delta, hx.Real)
    assert_type(hx.greeks(model, "call", spot=100, strike=[90, 98], expiry=1), list[hx.Greeks[hx.Real]])


def series(model: hx.Model) -> None:
    root = hx.root_series(model, 1, terms=10)
    assert_type(root.series, hx.Series[hx.Real])
    assert_type((1 / root.series).log(), hx.Series[hx.Real])
    assert_type(root.series.coefficients, tuple[hx.Real, ...])
    assert_type(hx.roots(model, 5).up, tuple[hx.Real, ...])
    assert_type(hx.roots(model, 5 + 1j).up, tuple[hx.Complex, ...])
    prices = hx.price_series(model, "call", spot=100, strike=98, terms=10)
    assert_type(prices(0.5), hx.Real)
    assert_type(prices([0.1, 0.5]), list[hx.Real])
    vols = hx.atm_vol_series(model, terms=10)
    assert_type(vols(0.1), hx.Real)
    assert_type(vols.resummed([0.1, 0.5]), list[hx.Real])


def tables(model: hx.Model) -> None:
    table = hx.atm_vol_series(model, terms=10).table()
    assert_type(table, hx.Table)
    assert_type(table.columns, tuple[str, ...])
    assert_type(table.to_csv(), str)
    study = hx.convergence.radius_estimates(model)
    assert_type(study, hx.convergence.Study)
    assert_type(hx.plots.convergence(study), Axes)


def arrays(model: hx.Model, strikes: Floats) -> None:
    assert_type(hx.fast.price(model, "call", spot=100, strike=98, expiry=1), np.float64)
    assert_type(hx.fast.price(model, "call", spot=100, strike=strikes, expiry=1), Floats)
    assert_type(hx.fast.price(model, ["call", "put"], spot=100, strike=98, expiry=1), Floats)
    assert_type(hx.fast.greeks(model, "call", spot=100, strike=strikes, expiry=1).gamma, Floats)
    assert_type(hx.fast.implied_vol(model, spot=100, strike=[90, 98], expiry=1), Floats)


def mistakes(model: hx.Model) -> None:
    """Under --strict, an ignore that is not needed is an error."""
    hx.price(model, "call", spot=100, strike=98)  # type: ignore[call-overload]
    hx.price(model, "call", spot=100, strike=[90, 98], expiry=1) * 0.5  # type: ignore[operator]
    print(hx.greeks(model, "call", spot=100, strike=98, expiry=1).vanna)  # type: ignore[attr-defined]
