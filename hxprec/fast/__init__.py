"""Prices, Greeks and implied volatilities for numpy arrays, in float64.

Arguments broadcast. Each value comes with an estimate of its error, and one that misses the stated accuracy is
computed again by the multiprecision path, so every element meets it.

>>> import hxprec as hx
>>> hx.fast.price(hx.preset("kou"), "call", spot=100, strike=[98, 110], expiry=0.5).round(8)
array([9.1473173 , 3.59964981])
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, overload

import numpy as np

from hxprec._european.contract import SIDES
from hxprec._european.pricing import Greeks
from hxprec._model.greeks import QUANTITIES
from hxprec._model.laws import AnyModel
from hxprec._numbers import exact as read
from hxprec._numbers.arrays import Floats
from hxprec._numbers.types import Number, NumberArray, Time, TimeArray
from hxprec._numbers.work import entry
from hxprec.fast import _arrays, _contracts, _implied, _quotes

__all__ = ["black_scholes_vol", "greeks", "implied_vol", "price"]


@overload
def price(model: AnyModel, kind: str, *, spot: Number, strike: Number, expiry: Time) -> np.float64: ...
@overload
def price(
    model: AnyModel, kind: str | Iterable[Any], *, spot: NumberArray, strike: NumberArray, expiry: TimeArray
) -> Floats: ...
@entry
def price(
    model: AnyModel, kind: str | Iterable[Any], *, spot: NumberArray, strike: NumberArray, expiry: TimeArray
) -> np.float64 | Floats:
    """European prices, in the shape that the arguments broadcast to. ``kind`` may be an array too.

    The error is at most 1e-13 of the larger of spot and strike (of 1, for a digital), and a price down to 1e-12 of
    the spot keeps 9 digits. No price is negative.
    """
    lone = _contracts.lone_price(model, kind, spot, strike, expiry)
    if lone is not None:
        return lone
    return _contracts.european(model, kind, ("price",), None, _arrays.market(spot, strike, expiry, "not negative"))[0]


@overload
def greeks(
    model: AnyModel, kind: str, *, spot: Number, strike: Number, expiry: Time, side: str | None = ...
) -> Greeks[np.float64]: ...
@overload
def greeks(
    model: AnyModel,
    kind: str | Iterable[Any],
    *,
    spot: NumberArray,
    strike: NumberArray,
    expiry: TimeArray,
    side: str | None = ...,
) -> Greeks[Floats]: ...
@entry
def greeks(
    model: AnyModel,
    kind: str | Iterable[Any],
    *,
    spot: NumberArray,
    strike: NumberArray,
    expiry: TimeArray,
    side: str | None = None,
) -> Greeks[np.float64] | Greeks[Floats]:
    """``hxprec.greeks`` with an array in each field.

    A Greek keeps 9 digits, or is off by at most 1e-12 of its scale: the larger of spot and strike (1 for a digital),
    over the spot for delta, over its square for gamma, and times the expiry for vega and rho.
    """
    side = None if side is None else read.one_of(side, "side", SIDES)
    market = _arrays.market(spot, strike, expiry, "not negative")
    return Greeks(*_contracts.european(model, kind, QUANTITIES, side, market))


@overload
def implied_vol(model: AnyModel, *, spot: Number, strike: Number, expiry: Time) -> np.float64: ...
@overload
def implied_vol(model: AnyModel, *, spot: NumberArray, strike: NumberArray, expiry: TimeArray) -> Floats: ...
@entry
def implied_vol(model: AnyModel, *, spot: NumberArray, strike: NumberArray, expiry: TimeArray) -> np.float64 | Floats:
    """The Black-Scholes volatilities of the model's prices, to 9 digits however small the price."""
    return _implied.implied_vol(model, _arrays.market(spot, strike, expiry, "positive"))


@overload
def black_scholes_vol(
    price: Number,
    kind: str,
    *,
    spot: Number,
    strike: Number,
    expiry: Time,
    rate: Number = ...,
    dividend: Number = ...,
    errors: str = ...,
) -> np.float64: ...
@overload
def black_scholes_vol(
    price: NumberArray,
    kind: str | Iterable[Any],
    *,
    spot: NumberArray,
    strike: NumberArray,
    expiry: TimeArray,
    rate: NumberArray = ...,
    dividend: NumberArray = ...,
    errors: str = ...,
) -> Floats: ...
@entry
def black_scholes_vol(
    price: NumberArray,
    kind: str | Iterable[Any],
    *,
    spot: NumberArray,
    strike: NumberArray,
    expiry: TimeArray,
    rate: NumberArray = 0,
    dividend: NumberArray = 0,
    errors: str = "raise",
) -> np.float64 | Floats:
    """The Black-Scholes volatilities of quoted prices, to 9 digits. Every argument but ``errors`` may be an array.

    A quote outside its bounds raises as in ``hxprec.black_scholes_vol``, with its index. With ``errors="nan"`` it gives
    NaN, and so does one with a missing number, or with a spot, strike or expiry that is not positive.

    >>> black_scholes_vol([8, 1, 5], ["call", "call", "put"], spot=100, strike=95, expiry=1, errors="nan").round(6)
    array([0.131651,      nan, 0.186093])
    """
    marks = read.one_of(errors, "errors", ("raise", "nan")) == "nan"
    arrays = {"kind": _arrays.codes(kind, "kind", ("put", "call"))}
    given = {"price": price, "spot": spot, "strike": strike, "expiry": expiry, "rate": rate, "dividend": dividend}
    for name, value in given.items():
        sign = "positive" if name in ("spot", "strike", "expiry") else "real"
        arrays[name] = _arrays.floats(value, name) if marks else _arrays.checked(value, name, sign)
    return _quotes.volatilities(arrays, marks)
