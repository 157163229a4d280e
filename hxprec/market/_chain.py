"""An option chain, and reading one."""

from __future__ import annotations

import datetime
import os
import statistics
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from hxprec import fast
from hxprec._errors import InputError
from hxprec._numbers import exact as read
from hxprec._numbers import work
from hxprec._numbers.convert import Record
from hxprec._numbers.types import Number
from hxprec._table import Table
from hxprec._terms import times
from hxprec._terms.numerals import MARKS
from hxprec.market import _cleaning, _forwards, _source
from hxprec.market._layout import Layout, Names
from hxprec.market._listing import Listed, Listing, read_listing

if TYPE_CHECKING:
    import pandas

QUOTE_COLUMNS = ("expiry", "strike", "kind", "bid", "ask", "price", "vol", "bid_vol", "ask_vol")
_SPOT_MOVES = 0.05  # a column of spots may vary this much while a chain is being saved
_THOUSANDS = 30  # OptionMetrics' strikes, if they are this many spots, are still in thousandths
_LEAST_TIME_VALUE = 1e-9  # as a share of the price: below it, rounding decides the vol
_NEARLY_ALL = 0.8
_SMALLEST = 1e-200  # as a share of the forward


@dataclass(frozen=True, repr=False)
class Chain(Record):
    """The usable quotes of one underlying on one day.

    ``quotes`` has a row an option, with its vols recomputed, and ``forwards`` a row an expiry. ``dropped`` counts the
    other quotes by reason, and ``notes`` says what was assumed. Expiries are exact years; other numbers are floats.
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


@work.entry
def read_chain(
    path_or_frame: str | os.PathLike[str] | pandas.DataFrame,
    *,
    spot: Number | None = None,
    date: str | datetime.date | None = None,
    rate: Number | None = None,
    dividend: Number | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Chain:
    """Read option quotes from a CSV file, a workbook or a DataFrame.

    It knows both of CBOE's layouts, yfinance's, OptionMetrics', and a plain table of strike, expiry (years or dates)
    and a price, bid and ask, or vol. ``spot`` and ``date``, the day of the quotes, hold over the file's. Each expiry's
    forward and discount factor come from ``rate`` and ``dividend``, and whatever those leave open from put-call parity.
    ``columns`` maps names to fields, as in ``{"Life": "expiry (days)", "ticker": "ignore"}``.
    """
    level = None if spot is None else _float(read.positive(spot, "spot"), "spot")
    day = None if date is None else times.valuation_date(date)
    rates = [None if x is None else _float(x, name) for name, x in (("rate", rate), ("dividend", dividend))]
    mark = None if decimal is None else MARKS[read.one_of(decimal, "decimal", list(MARKS))]
    if not isinstance(columns, Mapping | None):
        raise read.refusal("columns", columns, "must map the names of columns to fields")
    names = Names(columns or {})
    if isinstance(path_or_frame, (str, os.PathLike)):
        table = _source.from_file(path_or_frame, names, encoding, sheet)
    else:
        table = _source.from_frame(path_or_frame, names)
    try:
        layout = Layout(names, table.header, [line.cells for line in table.lines if not line.problem])
        listing = read_listing(table, layout, mark, day is not None)
        day = _settle_date(listing, day)
        level = _settle_spot(listing, level, layout.is_optionmetrics)
        _cleaning.clean(listing)
        return _chain(listing, level, day, *rates)
    except InputError as error:
        raise InputError(f"{table.name}: {error}", error.argument) from None


def _float(value: object, name: str) -> float:
    exact = read.rational(value, name)
    if exact and not 1e-100 < abs(exact) < 1e100:
        raise read.refusal(name, value, "must lie between 1e-100 and 1e100 in size")
    return float(exact)


def _settle_date(listing: Listing, given: datetime.date | None) -> datetime.date | None:
    """The day of the quotes. Every expiry becomes a number of years from it."""
    days = {option.date for option in listing.options if option.date} or {listing.date} - {None}
    if len(days) > 1 and given not in days:
        first, *_, last = sorted(map(str, days))
        raise InputError(
            f"the quotes are of {len(days)} days, {first} to {last}: choose one with --date (date=)", "date"
        )
    if len(days) > 1:
        listing.drop("quoted on another day", [option for option in listing.options if option.date == given])
    elif given and days - {given}:
        listing.doubt(f"the quotes are dated {days.pop()}, and are taken as of {given}")
    day = given or next(iter(days), None)
    for option in listing.options:
        if isinstance(option.expiry, datetime.date):
            if day is None:
                raise InputError("the day of the quotes is not stated: give it as --date YYYY-MM-DD (date=)", "date")
            option.expiry = Fraction((option.expiry - day).days, 365)
    listing.drop("expired", [option for option in listing.options if _years(option) > 0])
    years = {_years(option) for option in listing.options}
    if years and max(years) > 5 and all(time.denominator == 1 for time in years):
        listing.doubt(
            f"expiries up to {max(years)} are read as years; if they are days, name the column 'expiry (days)'"
        )
    return day


def _years(option: Listed) -> Fraction:
    assert isinstance(option.expiry, Fraction)
    return option.expiry


def _check_some(listing: Listing) -> None:
    if not listing.options:
        reasons = ", ".join(f"{count} {reason}" for reason, count in listing.dropped.items())
        raise InputError(f"no quote can be used: {reasons}")


def _settle_spot(listing: Listing, given: float | None, is_optionmetrics: bool) -> float:
    _check_some(listing)
    stated = [option.numbers["spot"] for option in listing.options if option.numbers.get("spot", 0) > 0]
    if stated and max(stated) > (1 + _SPOT_MOVES) * min(stated):
        raise InputError(f"the spot runs from {min(stated):g} to {max(stated):g}: underlyings or days are mixed")
    spot = given or (statistics.median(stated) if stated else listing.spot)
    if not spot or spot < 0:
        raise InputError("the price of the underlying is not stated: give it as --spot (spot=)", "spot")
    if is_optionmetrics and statistics.median(option.strike for option in listing.options) > _THOUSANDS * spot:
        for option in listing.options:
            option.strike /= 1000
    strikes = [option.strike for option in listing.options]
    if not min(strikes) / 2 < spot < 2 * max(strikes):
        span = f"{min(strikes):g} to {max(strikes):g}"
        raise InputError(f"the spot {spot:g} is far from the strikes, {span}: correct --spot (spot=)", "spot")
    return spot


def _no_forwards(listing: Listing, spot: float, rate: float | None, dividend: float | None) -> InputError:
    missing = [
        name
        for name, given in (("rate", rate), ("dividend", dividend))
        if given is None and _forwards.usual(listing.options, name) is None
    ]
    if not missing:
        return InputError("the rate or the dividend is too large for these expiries", "rate")
    flags = f"{' and '.join(f'--{name}' for name in missing)} ({', '.join(f'{name}=' for name in missing)})"
    by_expiry = _cleaning.grouped(listing.options, _years).values()
    if any(len(_forwards.pairs(options)) > 1 for options in by_expiry):
        return InputError(
            f"put-call parity gives no forward near the spot {spot:g}: check --spot, and that prices and strikes are "
            f"in one currency, or give {flags}",
            "spot",
        )
    return InputError(f"without prices of calls and puts at the same strikes, forwards need {flags}", missing[0])


def _chain(
    listing: Listing, spot: float, day: datetime.date | None, rate: float | None, dividend: float | None
) -> Chain:
    _check_some(listing)
    by_expiry = sorted(_cleaning.grouped(listing.options, _years).items())
    found = {time: _forwards.terms(options, spot, float(time), rate, dividend) for time, options in by_expiry}
    terms = {time: each for time, each in found.items() if each is not None}
    if not terms:
        raise _no_forwards(listing, spot, rate, dividend)
    listing.drop("no forward for its expiry", [option for option in listing.options if option.expiry in terms])
    options = sorted(listing.options, key=lambda option: (option.expiry, option.strike, str(option.kind)))
    every_row = _rows(options, terms)
    _check_bounds(options, terms, [row is None for row in every_row])
    _doubt_parity(listing, terms)
    rows = [row for row in every_row if row is not None]
    if len(rows) < len(options):
        listing.dropped["price outside its bounds"] += len(options) - len(rows)
    used = {row[0] for row in rows}
    forwards = Table(("expiry", "forward", "discount"), tuple((t, *each) for t, each in terms.items() if t in used))
    return Chain(spot, day, Table(QUOTE_COLUMNS, tuple(rows)), forwards, dict(listing.dropped), tuple(listing.notes))


def _check_bounds(options: list[Listed], terms: dict[Fraction, _forwards.Terms], is_outside: list[bool]) -> None:
    """Stale quotes break their bounds here and there. Prices in another unit do so wherever they are in the money."""
    in_the_money = [
        outside
        for option, outside in zip(options, is_outside, strict=True)
        if option.kind == ("call" if option.strike < terms[_years(option)].forward else "put")
    ]
    if 2 * sum(is_outside) > len(options) or sum(in_the_money) > max(2, _NEARLY_ALL * len(in_the_money)):
        raise InputError(
            f"{sum(is_outside)} of {len(options)} prices lie outside their bounds: check the spot, the date, the rates "
            "and the kinds, and that prices and strikes are in one currency"
        )


def _doubt_parity(listing: Listing, terms: dict[Fraction, _forwards.Terms]) -> None:
    by_expiry = _cleaning.grouped(listing.options, _years)
    misses = [miss for time, options in by_expiry.items() if (miss := _forwards.parity_miss(options, terms[time]))]
    if misses:
        listing.doubt(
            f"at {len(misses)} of {len(terms)} expiries, parity misses the forward by up to {max(misses):.2%}: "
            "check the spot, and leave out the rate and the dividend to take them from the quotes"
        )


def _rows(options: list[Listed], terms: dict[Fraction, _forwards.Terms]) -> list[tuple[object, ...] | None]:
    """Each option's row, or None if it has no vol. A bid without one gets 0, and an ask infinity."""
    forward, discount = np.array([terms[_years(option)] for option in options]).T
    strike, time = np.array([(option.strike, float(_years(option))) for option in options]).T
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
