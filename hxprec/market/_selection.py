"""The quotes that a fit uses, as arrays, and the rates that its model gets."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hxprec._errors import InputError
from hxprec._numbers import exact as read
from hxprec._numbers.arrays import Floats, Positions
from hxprec.market._chain import Chain

_SLACK_DAYS = 1e-3  # 7 days, written as 0.019178 years, are still 7 days
_RATE_PLACES = 7
_NARROWEST = 0.1  # of the median spread: no quote weighs more than a hundred usual ones


class Rates(NamedTuple):
    rate: Fraction
    dividend: Fraction


@dataclass(frozen=True)
class Filters:
    least: float  # strike / forward
    most: float
    min_days: float

    @classmethod
    def read(cls, moneyness: object, min_days: object) -> Filters:
        def number(value: object, name: str) -> float:
            if isinstance(value, float) and value == math.inf:
                return value
            return float(min(read.non_negative(value, name), 10**100))

        band = [0, math.inf] if moneyness is None else read.listed(moneyness)
        if len(band) != 2 or not number(band[0], "moneyness") <= number(band[1], "moneyness"):
            raise read.refusal("moneyness", moneyness, "must be the least and the greatest strike / forward")
        return cls(number(band[0], "moneyness"), number(band[1], "moneyness"), number(min_days, "min_days"))

    def __str__(self) -> str:
        band = f"strike / forward from {self.least:g} to {self.most:g}"
        if (self.least, self.most) == (0, math.inf):
            band = "all strikes"
        return f"{self.min_days:g} days or more, {band}, out of the money where both kinds are quoted"


@dataclass(frozen=True)
class Selection:
    rows: Positions  # in the chain's quotes
    dropped: dict[str, int]
    dates: list[Fraction]  # the distinct expiries
    forwards: Floats  # at those, as are the discount factors
    discounts: Floats
    expiries: Positions  # each quote's place among them
    strikes: Floats
    vols: Floats
    bid_vols: Floats  # NaN for a quote without a spread
    ask_vols: Floats

    @cached_property
    def times(self) -> Floats:
        return np.array(self.dates, float)

    def curve(self, spot: float) -> list[Rates]:
        """The rate and the dividend from each expiry to the next that give back the forwards and discount factors."""
        spans = [later - earlier for earlier, later in itertools.pairwise([Fraction(0), *self.dates])]
        interest = np.diff(-np.log(self.discounts), prepend=0)
        income = np.diff(-np.log(self.discounts * self.forwards / spot), prepend=0)
        return [Rates(_short(a / span), _short(b / span)) for a, b, span in zip(interest, income, spans, strict=True)]

    def flat_rates(self, spot: float) -> Rates:
        """The one rate and dividend that come nearest, by least squares with weights 1 / T."""
        years = self.times[self.expiries].sum()
        interest = -np.log(self.discounts)[self.expiries].sum()
        income = -np.log(self.discounts * self.forwards / spot)[self.expiries].sum()
        return Rates(_short(interest / years), _short(income / years))

    def spread_weights(self) -> Floats:
        """One over each spread in vol."""
        spreads = self.ask_vols - self.bid_vols
        if np.isnan(spreads).any() or not np.median(spreads) > 0:
            raise InputError("weights by spread need a bid below an ask for every quote", "weights")
        return np.asarray(1 / np.clip(spreads, _NARROWEST * min(np.median(spreads), 1), 1 + self.vols))


def _short(rate: float) -> Fraction:
    return round(Fraction(float(rate)), _RATE_PLACES)


def _faults(chain: Chain, filters: Filters, places: Positions) -> dict[str, NDArray[np.bool_]]:
    """The quotes that each filter leaves out. One in the money stays if nothing out of it tells the same."""
    times, forwards, _ = np.array(chain.forwards.rows, float).T
    strikes, is_call = np.array(chain.quotes["strike"]), np.array(chain.quotes["kind"]) == "call"
    ratios = strikes / forwards[places]
    calls, quotes = np.bincount(places, is_call), np.bincount(places)
    has_both_kinds = ((calls > 0) & (calls < quotes))[places]
    is_next_alike = (np.diff(places) == 0) & (np.diff(strikes) == 0)
    has_twin = np.append(is_next_alike, False) | np.append(False, is_next_alike)
    is_priced = np.array([price is not None for price in chain.quotes["price"]])
    return {
        "too near expiry": times[places] * 365 < filters.min_days - _SLACK_DAYS,
        "outside the moneyness band": (ratios < filters.least * (1 - 1e-12)) | (ratios > filters.most * (1 + 1e-12)),
        "in the money": (is_call != (ratios >= 1)) & np.where(is_priced, has_both_kinds, has_twin),
    }


def select(chain: Chain, filters: Filters) -> Selection:
    """A chain's quotes are sorted by expiry and strike, and stay so."""
    place_of = {expiry.as_integer_ratio(): place for place, expiry in enumerate(chain.forwards["expiry"])}
    places = np.array([place_of[expiry.as_integer_ratio()] for expiry in chain.quotes["expiry"]])  # quick to hash
    kept, dropped = np.ones(len(chain), bool), dict(chain.dropped)
    for reason, fails in _faults(chain, filters, places).items():
        if (kept & fails).any():
            dropped[reason] = int((kept & fails).sum())
        kept &= ~fails
    if not kept.any():
        reasons = ", ".join(f"{count} {reason}" for reason, count in dropped.items())
        remedy = "widen --moneyness (moneyness=), or lower --min-days (min_days=)"
        raise InputError(f"no quote passes the filters ({reasons}): {remedy}", "moneyness")
    used, expiries = np.unique(places[kept], return_inverse=True)
    dates, forwards, discounts = zip(*(chain.forwards.rows[place] for place in used), strict=True)
    numbers = (np.array(chain.quotes[name], float)[kept] for name in ("strike", "vol", "bid_vol", "ask_vol"))
    return Selection(
        np.flatnonzero(kept), dropped, list(dates), np.array(forwards), np.array(discounts), expiries, *numbers
    )
