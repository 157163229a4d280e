"""The implied volatilities of a model's prices, for arrays of contracts."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hxprec._european.contract import AnyContract, unit_contracts
from hxprec._model.floats import EPSILON
from hxprec._model.laws import AnyModel
from hxprec._numbers import exact as read
from hxprec._numbers.arrays import Floats
from hxprec._volatility import implied
from hxprec.fast import _arrays, _quantities
from hxprec.fast._contracts import DIGITS, Methods, batch_of, by_expiry, request_for
from hxprec.fast._request import FloatWeights
from hxprec.fast._volatility import ACCURACY, total_volatility


def implied_vol(model: AnyModel, market: dict[str, Floats]) -> Any:
    calls = unit_contracts(model, "call")
    return _arrays.apply(*by_expiry(model, 1, lambda time: _volatility_methods(calls(time))), 1, market)[0]


def _volatility_methods(call: AnyContract) -> Methods:
    with np.errstate(all="ignore"):
        request = request_for(call, ("price",), -650.0)

    def quick(spot: Floats, strike: Floats, expiry: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        vols, good = np.zeros(len(spot)), np.zeros(len(spot), bool)
        if request is None:
            return vols, good
        batch = batch_of(request, spot, strike, expiry)
        moneyness = batch.levels - float(call.rate - call.dividend) * expiry
        for right in (True, False):
            chosen = np.flatnonzero(((moneyness >= 0) == right) & np.isfinite(moneyness))
            vols[chosen], good[chosen] = _volatilities(request, batch[chosen], moneyness[chosen], right, call)
        return vols, good

    def careful(spot: float, strike: float, expiry: float) -> list[Any]:
        market = read.rational(spot, "spot"), read.rational(strike, "strike"), read.rational(expiry, "expiry")
        return [implied.of_market(call, *market, DIGITS)]

    return quick, careful


def _volatilities(
    request: FloatWeights, batch: _quantities.Batch, moneyness: Floats, right: bool, call: AnyContract
) -> tuple[Floats, NDArray[np.bool_]]:
    """The volatilities on one side of the forward, from the out-of-the-money option."""
    totals = np.zeros(len(moneyness))
    bound = np.exp(-moneyness) if right else np.ones_like(moneyness)
    # Under a drift that is not risk-neutral the call's time value differs from the put by the forward's error.
    offset = (
        0 * bound
        if right or call.risk_neutral
        else np.exp(request.process.carry * batch.times - batch.levels) - np.exp(-moneyness)
    )

    def judge(index: NDArray[np.intp], value: Floats, error: Floats) -> NDArray[np.bool_]:
        time_value = value[0] + offset[index]
        doubt = error[0] + 8 * EPSILON * np.exp(-moneyness[index]) * (offset[index] != 0)
        totals[index], rounding, slope = total_volatility(np.abs(moneyness[index]), time_value / bound[index])
        wrong = rounding + slope * (doubt / time_value + 4 * EPSILON) + 2 * EPSILON * batch.doubt[index]
        return np.asarray((wrong <= ACCURACY * totals[index]) & (time_value > 1e-280))

    good = _quantities.evaluate(dataclasses.replace(request, right=right), batch, judge)[1]
    return totals / np.sqrt(batch.times), good
