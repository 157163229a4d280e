"""An expiry's forward and discount factor: from what is given, and for the rest from put-call parity."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hxprec._numbers.arrays import Floats
from hxprec.market._cleaning import grouped, high, low
from hxprec.market._listing import Listed

_NEAR = 0.2  # pairs within this share of the spot are used; further out, one of the two is seldom traded
_FEWEST = 3  # pairs that are taken from further out, if need be
_STALE = 6  # a pair that misses parity by more than its spreads, and by this many median misses, is left out
_ROUNDS = 12  # each roughly halves what a stale pair does to the others
_HARMLESS = 1e-3  # a forward that is off by this share moves the vol at the money by a quarter point at 3 months
_WILD_RATE, _NOISE = 1.0, 0.05  # log(discount) and log(forward / spot) may be as large as 100% a year, and 5% more


class ForwardTerms(NamedTuple):
    forward: float
    discount: float


def usual(options: Sequence[Listed], name: str) -> float | None:
    """The median of a column of the market."""
    values = [option.numbers[name] for option in options if name in option.numbers]
    return statistics.median(values) if values else None


def implies_rate(options: Sequence[Listed], dividend: float | None) -> bool:
    """Whether, without a rate from the user, the discount factors come from parity."""
    given = {name for option in options for name in option.numbers}
    from_forwards = dividend is None and {"forward", "dividend"} <= given
    return not (from_forwards or given & {"rate", "discount"})


def terms(
    options: list[Listed], spot: float, time: float, rate: float | None, dividend: float | None, is_american: bool
) -> ForwardTerms | None:
    """None if they cannot be had. The user's rate and dividend hold over the table's."""
    forward = usual(options, "forward") if dividend is None else None
    discount = usual(options, "discount") if rate is None else None
    rate = usual(options, "rate") if rate is None else rate
    dividend = usual(options, "dividend") if dividend is None else dividend
    if max(abs(rate or 0), abs(dividend or 0)) * time > 100 or min(forward or 1, discount or 1) < 0:
        return None
    if not discount and rate is not None:
        discount = math.exp(-rate * time)
    asset = None if dividend is None else spot * math.exp(-dividend * time)  # the discounted forward
    if forward and discount:
        return ForwardTerms(forward, discount)
    if asset and forward:
        return ForwardTerms(forward, asset / forward)
    if asset and discount:
        return ForwardTerms(asset / discount, discount)
    # Early exercise adds least to the pairs at the money, and they suffice once the rate is known.
    band = 0 if is_american and discount else _NEAR
    found = _by_parity(options, spot, band, forward, discount, asset)
    if found is None:
        return None
    growth = max(abs(math.log(found.discount)), abs(math.log(found.forward / spot)))
    return found if growth <= _WILD_RATE * time + _NOISE else None


def pairs(options: list[Listed]) -> list[tuple[float, float, float]]:
    """Strike, call less put, and the sum of their spreads, wherever both have a price."""
    found = []
    for strike, both in grouped((o for o in options if "price" in o.numbers), lambda option: option.strike).items():
        if len(both) == 2:
            call, put = sorted(both, key=lambda option: str(option.kind))
            spreads = high(call) - low(call) + high(put) - low(put)
            found.append((strike, call.numbers["price"] - put.numbers["price"], spreads))
    return found


def parity_miss(options: list[Listed], used: ForwardTerms) -> float:
    """How far from this forward the pairs at the money put it, as a share of it; 0 if their spreads explain that."""
    nearest = sorted(pairs(options), key=lambda pair: abs(pair[0] - used.forward))[:_FEWEST]
    if not nearest:
        return 0.0
    miss = abs(statistics.median(gap - used.discount * (used.forward - strike) for strike, gap, _ in nearest))
    share = miss / (used.discount * used.forward)
    return share if share > _HARMLESS and miss > max(spreads for _, _, spreads in nearest) else 0.0


def _by_parity(
    options: list[Listed], spot: float, band: float, forward: float | None, discount: float | None, asset: float | None
) -> ForwardTerms | None:
    """Fit call - put = asset - discount * strike by least squares, weighted by the spreads."""
    nearest = sorted(pairs(options), key=lambda pair: abs(pair[0] - spot))
    count = max(_FEWEST, sum(abs(strike / spot - 1) <= band for strike, _, _ in nearest))
    strikes, gaps, spreads = np.array(nearest[:count]).reshape(-1, 3).T
    if forward:
        design, target = [forward - strikes], gaps
    elif discount:
        design, target = [np.ones_like(strikes)], gaps + discount * strikes
    elif asset:
        design, target = [-strikes], gaps - asset
    else:
        design, target = [-strikes, np.ones_like(strikes)], gaps
    solution = _regression(np.array(design).T, target, spreads)
    if solution is None or min(solution) <= 0:
        return None
    discount = discount or solution[0]
    return ForwardTerms(forward or (asset or solution[-1]) / discount, discount)


def _regression(design: Floats, target: Floats, spreads: Floats) -> list[float] | None:
    if len(target) < design.shape[1]:
        return None
    widths = np.maximum(spreads, spreads[spreads > 0].min() if spreads.any() else 1.0)
    design, target = design / widths[:, None], target / widths

    def solved(weights: Floats) -> Floats:
        return np.asarray(np.linalg.lstsq(design * weights[:, None], target * weights, rcond=None)[0])

    weights = np.ones(len(target))
    if len(target) > 2 * design.shape[1]:
        # Least squares would spread one pair's miss over all. Least absolute misses, by reweighting, single it out.
        for _ in range(_ROUNDS):
            misses = np.abs(design @ solved(weights) - target)
            weights = 1 / np.sqrt(misses + 1e-6 * misses.max() + 1e-100)
        weights = np.where((misses > _STALE * np.median(misses)) & (misses * widths > spreads), 0.0, 1.0)
    return [float(value) for value in solved(weights)]
