"""An option chain, and making one from clean quotes: their forwards, their bounds and their vols."""

from __future__ import annotations

import datetime
import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from hxprec import fast
from hxprec._errors import InputError
from hxprec._numbers.convert import Record
from hxprec._table import Table
from hxprec.market import _cleaning, _forwards
from hxprec.market._listing import Listed, Listing

QUOTE_COLUMNS = ("expiry", "strike", "kind", "bid", "ask", "price", "vol", "bid_vol", "ask_vol")
_LEAST_TIME_VALUE = 1e-9  # as a share of the price: below it, rounding decides the vol
_USUAL_RATES = -0.02, 0.2  # a margin around the -1% to 15% of ordinary markets
_DISCOUNT_NOISE = 0.002  # what spreads do to a discount factor; over a few days it is a large rate
_NEARLY_ALL = 0.8
_SMALLEST = 1e-200  # as a share of the forward


@dataclass(frozen=True, repr=False)
class Chain(Record):
    """The usable quotes of one underlying on one day.

    ``quotes`` has a row an option, with its vols recomputed, and ``forwards`` a row an expiry. ``dropped`` counts the
    other quotes by reason, and ``notes`` says what was assumed and which columns were read. Expiries are exact years;
    other numbers are floats.
    """

    spot: float
    date: datetime.date | None
    quotes: Table
    forwards: Table
    dropped: dict[str, int]
    notes: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.quotes)

    def __repr__(self) -> str:
        day = f" on {self.date}" if self.date else ""
        return f"<Chain of {len(self)} quotes at {len(self.forwards)} expiries, spot {self.spot:.10g}{day}>"


def _by_expiry(listing: Listing) -> dict[Fraction, list[Listed]]:
    return _cleaning.grouped(listing.options, lambda option: option.years)


def _no_forwards(listing: Listing, spot: float, rate: float | None, dividend: float | None) -> InputError:
    missing = [
        name
        for name, given in (("rate", rate), ("dividend", dividend))
        if given is None and _forwards.usual(listing.options, name) is None
    ]
    if not missing:
        return InputError("the rate or the dividend is too large for these expiries", "rate")
    by_expiry = _by_expiry(listing).values()
    most_pairs = max(len(_forwards.pairs(options)) for options in by_expiry)
    if most_pairs == 1:  # it gives one of the two
        missing = missing[:1]
    flags = f"{' and '.join(f'--{name}' for name in missing)} ({', '.join(f'{name}=' for name in missing)})"
    if most_pairs > 1:
        return InputError(
            f"put-call parity gives no forward near the spot {spot:g}: check --spot, and that prices and strikes are "
            f"in one currency, or give {flags}",
            "spot",
        )
    return InputError(f"without prices of both a call and a put at enough strikes, forwards need {flags}", missing[0])


def chain_of(
    listing: Listing, spot: float, day: datetime.date | None, rate: float | None, dividend: float | None
) -> Chain:
    listing.check_some()
    by_expiry = sorted(_by_expiry(listing).items())
    found = {
        time: _forwards.terms(options, spot, float(time), rate, dividend, listing.is_american)
        for time, options in by_expiry
    }
    terms = {time: each for time, each in found.items() if each is not None}
    if not terms:
        raise _no_forwards(listing, spot, rate, dividend)
    listing.drop("no forward for its expiry", [option for option in listing.options if option.expiry in terms])
    options = sorted(listing.options, key=lambda option: (option.expiry, option.strike, str(option.kind)))
    every_row = _rows(options, terms)
    _check_bounds(options, terms, [row is None for row in every_row])
    _doubt_parity(listing, terms)
    if rate is None and _forwards.implies_rate(options, dividend):
        _doubt_implied_rates(listing, terms)
    rows = [row for row in every_row if row is not None]
    if len(rows) < len(options):
        listing.dropped["price outside its bounds"] += len(options) - len(rows)
    used = {row[0] for row in rows}
    forwards = Table(("expiry", "forward", "discount"), tuple((t, *each) for t, each in terms.items() if t in used))
    notes = (*listing.notes, listing.sources)
    return Chain(spot, day, Table(QUOTE_COLUMNS, tuple(rows)), forwards, dict(listing.dropped), notes)


def _check_bounds(options: list[Listed], terms: dict[Fraction, _forwards.ForwardTerms], is_outside: list[bool]) -> None:
    """Stale quotes break their bounds here and there. Prices in another unit do so wherever they are in the money."""
    in_the_money = [
        outside
        for option, outside in zip(options, is_outside, strict=True)
        if option.kind == ("call" if option.strike < terms[option.years].forward else "put")
    ]
    if 2 * sum(is_outside) > len(options) or sum(in_the_money) > max(2, _NEARLY_ALL * len(in_the_money)):
        raise InputError(
            f"{sum(is_outside)} of {len(options)} prices lie outside their bounds: check the spot, the date, the rates "
            "and the kinds, and that prices and strikes are in one currency"
        )


def _doubt_parity(listing: Listing, terms: dict[Fraction, _forwards.ForwardTerms]) -> None:
    by_expiry = _by_expiry(listing)
    misses = [miss for time, options in by_expiry.items() if (miss := _forwards.parity_miss(options, terms[time]))]
    if not misses:
        return
    if listing.is_american:
        advice = "early exercise may explain that, so keep the rate, and check the spot and the dividend"
    else:
        advice = "check the spot; for European options, leave out the rate and the dividend to have them implied"
    listing.doubt(
        f"at {len(misses)} of {len(terms)} expiries, parity misses the forward by up to {max(misses):.2%}: {advice}"
    )


def _doubt_implied_rates(listing: Listing, terms: dict[Fraction, _forwards.ForwardTerms]) -> None:
    """For discount factors that came from parity."""
    low, high = _USUAL_RATES
    rates = {time: -math.log(each.discount) / time for time, each in terms.items()}
    absurd = [time for time, rate in rates.items() if max(low - rate, rate - high) * time > _DISCOUNT_NOISE]
    if absurd:
        time = absurd[0]
        listing.doubt(
            f"at {len(absurd)} of {len(terms)} expiries, parity implies a rate that is hard to believe, such as "
            f"{rates[time]:.1%} from a discount factor of {terms[time].discount:.5g} at {365 * float(time):.4g} days: "
            "the quotes may be American or stale, so give --rate (rate=)"
        )
    elif listing.is_american:
        listing.doubt("parity does not hold for American options, so the rates from it are off: give --rate (rate=)")


def _rows(options: list[Listed], terms: dict[Fraction, _forwards.ForwardTerms]) -> list[tuple[object, ...] | None]:
    """Each option's row, or None if it has no vol. A bid without one gets 0, and an ask infinity."""
    forward, discount = np.array([terms[option.years] for option in options]).T
    strike, time = np.array([(option.strike, float(option.years)) for option in options]).T
    outside = np.where(strike >= forward, "call", "put")
    kinds = [option.kind or str(kind) for option, kind in zip(options, outside, strict=True)]
    prices = np.array([[o.numbers.get(name, np.nan) for o in options] for name in ("price", "bid", "ask")]) / discount
    # By parity, a time value is the price of the option that is out of the money.
    values = prices - np.where(outside == np.array(kinds), 0, np.abs(forward - strike))
    worthless = values <= np.maximum(_LEAST_TIME_VALUE * prices, _SMALLEST * forward)
    unbounded = values >= (1 - _LEAST_TIME_VALUE) * np.minimum(forward, strike)
    values[worthless | unbounded] = np.nan
    vols = fast.black_scholes_vol(values, outside, spot=forward, strike=strike, expiry=time, errors="nan")
    vols[worthless], vols[unbounded] = 0, np.inf
    rows: list[tuple[object, ...] | None] = []
    for option, kind, (vol, *spread) in zip(options, kinds, vols.T.tolist(), strict=True):
        vol = option.numbers.get("vol", vol)
        quoted = map(option.numbers.get, ("bid", "ask", "price"))
        row = (option.expiry, option.strike, kind, *quoted, vol, *(spread if "bid" in option.numbers else (None, None)))
        rows.append(row if 0 < vol < np.inf else None)
    return rows
