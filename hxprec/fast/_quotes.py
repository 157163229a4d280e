"""Black-Scholes volatilities of quoted prices, for arrays."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hxprec._errors import AboveBoundError, BelowIntrinsicError, InputWarning, warn
from hxprec._model.floats import EPSILON
from hxprec._numbers import exact as read
from hxprec._numbers.arrays import Floats
from hxprec._volatility.implied import Quote
from hxprec.fast import _arrays
from hxprec.fast._volatility import ACCURACY, total_volatility

_DIGITS = 17


def _quick(
    is_call: Floats, price: Floats, spot: Floats, strike: Floats, expiry: Floats, rate: Floats, dividend: Floats
) -> tuple[Floats, NDArray[np.bool_]]:
    """The volatilities and which of them hold; NaN for a price that is beyond doubt outside its bounds."""
    asset, cash = spot * np.exp(-dividend * expiry), strike * np.exp(-rate * expiry)
    received, paid = np.where(is_call, asset, cash), np.where(is_call, cash, asset)
    ulps = 4 + 3 * (np.abs(rate) + np.abs(dividend)) * expiry
    moneyness, bound = np.abs(np.log(asset / cash)), np.minimum(asset, cash)
    time_value = price - np.maximum(received - paid, 0)
    doubt = EPSILON * (np.abs(price) + ulps * (received + paid) * (received > paid * (1 - 4 * EPSILON * ulps)))
    total, rounding, slope = total_volatility(moneyness, time_value / bound)
    error = rounding + slope * (doubt / time_value + EPSILON * ulps) + 2 * EPSILON * (2 * ulps + moneyness)
    in_range = (bound > 1e-280) & np.isfinite(asset + cash)
    holds = (error <= ACCURACY * total) & (time_value > 1e-280 * np.maximum(bound, 1)) & in_range
    has_none = in_range & ((time_value < -doubt) | (price > received * (1 + 2 * EPSILON * ulps)))
    return np.where(has_none, np.nan, total / np.sqrt(expiry)), holds | has_none


def volatilities(arrays: dict[str, Floats], marks: bool) -> Any:
    """For the arguments of ``_quick``. With ``marks`` a quote without a volatility gives NaN, and otherwise raises."""
    too_coarse = []

    def quick(*block: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        values, good = _quick(*block)
        if not marks:
            return values, good & ~np.isnan(values)
        broken = ~np.isfinite(sum(block)) | (np.minimum.reduce(block[2:5]) <= 0)
        return np.where(broken, np.nan, values), good | broken

    def careful(is_call: float, *numbers: float) -> list[Any]:
        price, *market = (read.rational(number, name) for number, name in zip(numbers, list(arrays)[1:], strict=True))
        quote = Quote("call" if is_call else "put", *market, price=price)  # type: ignore[misc]
        try:
            volatility = quote.volatility(_DIGITS)
        except (BelowIntrinsicError, AboveBoundError):
            if marks:
                return [np.nan]
            raise
        if volatility and quote.is_too_coarse(price / 2**53):
            too_coarse.append(numbers[0])
        return [volatility]

    result = _arrays.apply(quick, careful, 1, arrays)[0]
    if too_coarse:
        warn(
            f"the last digit of the price moves the first digits of the volatility in {len(too_coarse)} quotes, "
            f"such as {too_coarse[0]!r}: pass the prices of the options that are out of the money",
            InputWarning,
        )
    return result
