"""Reading an option chain, and settling its day and its spot."""

from __future__ import annotations

import datetime
import os
import statistics
from collections.abc import Mapping
from typing import TYPE_CHECKING

from hxprec._errors import InputError
from hxprec._numbers import exact as read
from hxprec._numbers import work
from hxprec._numbers.types import Number
from hxprec._terms import times
from hxprec._terms.numerals import MARKS
from hxprec.market import _calendar, _cleaning, _source
from hxprec.market._chain import Chain, chain_of
from hxprec.market._layout import Layout, Names
from hxprec.market._listing import Listing, no_spot, read_listing

if TYPE_CHECKING:
    import pandas

_SPOT_MOVES = 0.05  # a column of spots may vary this much while a chain is being saved
_THOUSANDS = 30  # OptionMetrics' strikes, if they are this many spots, are still in thousandths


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
    ``columns`` maps names to fields, as in ``{"Life": "expiry (days)", "ticker": "ignore"}``. The last of the
    chain's ``notes`` names the columns that were read.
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
        listing = read_listing(table, layout, mark, day, has_spot=level is not None)
        day = _calendar.settle_date(listing, day)
        level = _settle_spot(listing, level, layout.is_optionmetrics)
        _cleaning.clean(listing)
        return chain_of(listing, level, day, *rates)
    except InputError as error:
        raise InputError(f"{table.name}: {error}", error.argument) from None


def _float(value: object, name: str) -> float:
    exact = read.rational(value, name)
    if exact and not 1e-100 < abs(exact) < 1e100:
        raise read.refusal(name, value, "must lie between 1e-100 and 1e100 in size")
    return float(exact)


def _settle_spot(listing: Listing, given: float | None, is_optionmetrics: bool) -> float:
    listing.check_some()
    stated = [option.numbers["spot"] for option in listing.options if option.numbers.get("spot", 0) > 0]
    if stated and max(stated) > (1 + _SPOT_MOVES) * min(stated):
        raise InputError(f"the spot runs from {min(stated):g} to {max(stated):g}: underlyings or days are mixed")
    spot = given or (statistics.median(stated) if stated else listing.spot)
    if not spot or spot < 0:
        raise no_spot()
    if is_optionmetrics and statistics.median(option.strike for option in listing.options) > _THOUSANDS * spot:
        for option in listing.options:
            option.strike /= 1000
    strikes = [option.strike for option in listing.options]
    if not min(strikes) / 2 < spot < 2 * max(strikes):
        span = f"{min(strikes):g} to {max(strikes):g}"
        raise InputError(f"the spot {spot:g} is far from the strikes, {span}: correct --spot (spot=)", "spot")
    return spot
