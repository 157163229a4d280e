"""Which columns of a chain are read, and saying so."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from hxprec._errors import InputError
from hxprec._numbers.tenors import YEARS_IN
from hxprec._terms.synonyms import header_words
from hxprec._terms.text import is_blank, plain, word
from hxprec.market._layout import ChainColumn, Layout
from hxprec.market._source import CellReader, Duration, QuoteSheet

_MARKET = ("spot", "rate", "dividend", "forward", "discount")
_LIKE_QUOTE = re.compile(r"\b(best)?(bid|ask|offer)(s|px|price|eod|close)?\b")
_BESIDE_QUOTE = re.compile(  # under these words, a bid or an ask is not an option's price
    r"\b(size|sz|qty|quantity|amount|vol|volume|iv|volatility|spread|date|time|exch|exchange|condition|change"
    r"|underlying|und|stock|index|spot)\b"
)
_LIKE_SESSION = re.compile(r"\b(am|pm)\b|\b(settle\w*|expir\w+) (time|hour|session|flag)\b")


@dataclass(frozen=True)
class Choice:
    """The columns of the calls or the puts of a table that has both in a row, or of all the options of any other."""

    side: str | None
    quotes: dict[str, ChainColumn]  # bid and ask, or a price, or a vol
    market: dict[str, ChainColumn]
    expiry: ChainColumn  # it may be the symbol
    other_expiries: list[ChainColumn]  # which are only compared with it
    symbol: ChainColumn | None
    strike: ChainColumn | None
    kind: ChainColumn | None
    date: ChainColumn | None
    style: ChainColumn | None
    root: ChainColumn | None
    session: ChainColumn | None


def choose(sheet: QuoteSheet, layout: Layout, cells: CellReader, has_date: bool) -> list[Choice]:
    choices = []
    for side in layout.sides:
        symbol = next(iter(layout.all("symbol", side)), None)
        expiry, *others = _expiry_columns(sheet, layout, cells, symbol, has_date)
        quotes, strike = layout.quoted(side), layout.one("strike")
        if strike is None and symbol is None:
            raise InputError("there is no column of strikes: name it with --column NAME=strike (columns= in Python)")
        choice = Choice(
            side=side,
            quotes=quotes,
            market={name: column for name in _MARKET if (column := layout.one(name))},
            expiry=expiry,
            other_expiries=others,
            symbol=symbol,
            strike=strike,
            kind=None if side else layout.one("kind"),
            date=layout.one("date"),
            style=layout.one("style"),
            root=next(iter([*layout.all("root"), *layout.all("underlying")]), None),
            session=layout.one("session"),
        )
        choices.append(choice)
    return choices


def _expiry_columns(
    sheet: QuoteSheet, layout: Layout, cells: CellReader, symbol: ChainColumn | None, has_date: bool
) -> list[ChainColumn]:
    """The column that gives the expiry, and then the others that surely state it.

    Dates are surer than a number, whose unit a header seldom gives. But under "Time" they may be those of trades.
    """
    dated: list[ChainColumn] = []
    counted: list[ChainColumn] = []
    unsure: list[ChainColumn] = []
    for column in layout.all("expiry"):
        first = next(cell for line in sheet.lines if not is_blank(cell := line.cells[column.position]))
        try:
            is_date = cells.day(column, first) is not None
        except InputError:  # a faulty date, which its row will report
            is_date = True
        if is_date and (not column.is_loose or "date" in word(column.header)):
            dated.append(column)
        elif is_date or (isinstance(first, Duration) and column.is_loose):
            unsure.append(column)
        elif column.unit in YEARS_IN or isinstance(first, Duration) or word(column.header) == "t":
            counted.append(column)
        else:
            unsure.append(column)
    dated += [symbol] if symbol else []
    sure = [*dated, *counted] if has_date else [*counted, *dated]
    named = [column for column in layout.all("expiry") if column.rank < 0]
    if not sure and not unsure:
        raise InputError("there is no column of expiries, and no symbol that holds them: add one, of dates or years")
    if named:
        return [named[0], *(column for column in sure if column.field == "symbol")]
    return sure or unsure[:1]


def sources(choices: Sequence[Choice], given: dict[str, str]) -> str:
    """Where the numbers came from. ``given`` says so for the spot and the date, unless a column gave them."""

    def named(columns: Sequence[ChainColumn | None]) -> str:
        return " and ".join(dict.fromkeys(repr(column.header) for column in columns if column))

    quotes = [column for choice in choices for column in choice.quotes.values()]
    spreads = named([column for column in quotes if column.field in ("bid", "ask")])
    single = named([column for column in quotes if column.field not in ("bid", "ask")])
    what = "vols" if all(column.field == "vol" for column in quotes) else "prices"
    origin = ", or else ".join(filter(None, [spreads and f"the mids of {spreads}", single]))
    symbols = "the symbols in " if choices[0].expiry.field == "symbol" else ""
    parts = [f"{what} are from {origin}", f"expiries from {symbols}{named([choice.expiry for choice in choices])}"]
    for name, column in (("spot", choices[0].market.get("spot")), ("date", choices[0].date)):
        if name in given or column:
            parts.append(f"the {name} from {given.get(name) or named([column])}")
    return "; ".join(parts)


def unused_doubts(sheet: QuoteSheet, layout: Layout, choices: Sequence[Choice]) -> Iterator[str]:
    """A warning for the columns that are not read, though they look like quotes or like a time of settlement."""
    quotes = [column for choice in choices for column in choice.quotes.values()]
    used = {column.position for column in (*quotes, *(choice.session for choice in choices)) if column}
    is_settled = any(column.rank < 0 for column in quotes)  # the user has said where the prices are
    like_quotes, like_sessions = [], []
    for position, header in enumerate(sheet.header):
        if position in used or position not in layout.filled:
            continue
        name = " ".join(header_words(header))
        if _LIKE_QUOTE.search(name) and not _BESIDE_QUOTE.search(name) and not is_settled:
            like_quotes.append(repr(plain(header)))
        elif _LIKE_SESSION.search(name) and not choices[0].session:
            like_sessions.append(repr(plain(header)))
    if like_quotes:
        yield (
            f"what looks like a bid or an ask is not used, under {' and '.join(dict.fromkeys(like_quotes))}: "
            "pass --column NAME=bid and NAME=ask, or NAME=ignore (columns= in Python)"
        )
    if like_sessions:
        yield (
            f"what looks like a time of settlement is not used, under {' and '.join(like_sessions)}: if series of one "
            "date settle at different hours, keep the rows of one, or write AM and PM there"
        )
