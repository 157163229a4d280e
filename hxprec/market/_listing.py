"""The options that a table lists, as it lists them, and what it says of the market."""

from __future__ import annotations

import datetime
from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction

from hxprec._errors import InputError, InputWarning, warn
from hxprec._numbers import work
from hxprec._numbers.exact import refusal
from hxprec._terms.text import is_blank, plain, word
from hxprec.market import _symbols
from hxprec.market._layout import KINDS, STYLES, ChainColumn, Layout, is_morning
from hxprec.market._source import CellReader, QuoteLine, QuoteSheet

_MARKET = ("spot", "rate", "dividend", "forward", "discount")
_COINS = {"BTC", "ETH", "SOL", "XRP"}
_FEW = 0.05  # a larger share of unreadable rows means that the layout was misunderstood


@dataclass
class Listed:
    """One option. ``numbers`` has those of bid, ask, price, vol and the market's columns that its row fills."""

    expiry: datetime.date | Fraction
    strike: float
    kind: str | None
    numbers: dict[str, float]
    root: str = ""  # of its symbol
    date: datetime.date | None = None
    style: str | None = None
    series: str = ""  # the root in a column of them
    is_morning: bool | None = None  # whether it settles at the open, if the table says

    @property
    def years(self) -> Fraction:
        """The expiry, once the day of the quotes is settled."""
        assert isinstance(self.expiry, Fraction)
        return self.expiry


@dataclass
class Listing:
    options: list[Listed] = field(default_factory=list)
    dropped: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    spot: float | None = None  # from the title, as is the date
    date: datetime.date | None = None

    def doubt(self, message: str) -> None:
        self.notes.append(message)
        warn(message, InputWarning)

    def drop(self, reason: str, kept: list[Listed]) -> None:
        if len(kept) < len(self.options):
            self.dropped[reason] += len(self.options) - len(kept)
        self.options = kept

    def check_some(self) -> None:
        if not self.options:
            reasons = ", ".join(f"{count} {reason}" for reason, count in self.dropped.items())
            raise InputError(f"no quote can be used: {reasons}")


def read_listing(sheet: QuoteSheet, layout: Layout, mark: str | None, today: datetime.date | None) -> Listing:
    """``today`` is the day of the quotes, if the user gave it."""
    if not sheet.lines:
        raise InputError("there is no quote below the header")
    _check_one_underlying(sheet, layout)
    cells, listing = CellReader(sheet, layout, mark, today), Listing()
    if layout.is_cboe:
        listing.date = _symbols.title_date(sheet.above)
        listing.spot = cells.number(ChainColumn(0, "Last", "spot"), _symbols.title_spot(sheet.above) or "")
    expiry = _expiry_column(sheet, layout, cells, bool(today or listing.date or layout.all("date")))
    errors = []
    for reader in [_SideReader(layout, cells, side, expiry) for side in layout.sides]:
        for line in sheet.lines:
            work.tick()
            try:
                listing.options.append(reader.read(line))
            except InputError as error:
                errors.append(InputError(f"{line.place}: {error}", error.argument))
                if "ambiguous" in str(error) or "swapped" in str(error):
                    raise errors[-1] from None
    if errors and (not listing.options or len(errors) > max(len(layout.sides), _FEW * len(listing.options))):
        raise errors[0]
    for doubt in sorted(cells.doubts):
        listing.doubt(doubt)
    if errors:
        listing.dropped["unreadable"] = len(errors)
        listing.doubt(f"unreadable quotes are left out, {len(errors)} in all; the first is in {errors[0]}")
    _check_one({_symbols.underlying(option.root) for option in listing.options if option.root}, "the symbols")
    return listing


def _check_one(names: set[str], where: str) -> None:
    if len(names) > 1:
        some = ", ".join(sorted(names)[:4]) + (", ..." if len(names) > 4 else "")
        raise InputError(f"underlyings are mixed in {where} ({some}): keep the rows of one")


def _check_one_underlying(sheet: QuoteSheet, layout: Layout) -> None:
    for column in (*layout.all("currency"), *layout.all("underlying"), *layout.all("root")):
        cells = {line.cells[column.position] for line in sheet.lines if not line.problem}
        names = {plain(cell).upper().lstrip("^$") for cell in cells if not is_blank(cell)}
        families = {_symbols.underlying(name) if _symbols.is_european(name) else name for name in names}
        _check_one(families, f"the column {column.header!r}")
        if column.field == "currency" and names & _COINS:
            raise InputError(
                f"the prices are in coins ({names.pop()}) and the strikes are not: multiply the prices by the spot, "
                f"and remove the column {column.header!r}"
            )


def _expiry_column(sheet: QuoteSheet, layout: Layout, cells: CellReader, has_date: bool) -> ChainColumn | None:
    """Dates are surer than a number, whose unit a header seldom gives. None stands for the dates in the symbols."""
    dated: list[ChainColumn] = []
    counted: list[ChainColumn] = []
    for column in layout.all("expiry"):
        first = next(line for line in sheet.lines if not is_blank(line.cells[column.position]))
        try:
            is_date = cells.day(column, first.cells[column.position]) is not None
        except InputError:  # a faulty date, which its row will report
            is_date = True
        if column.rank < 0:
            return column
        (dated if is_date else counted).append(column)
    with_unit = [column for column in counted if column.unit or word(column.header) == "t"]
    if with_unit and not has_date:
        return with_unit[0]
    if dated:
        return dated[0]
    if all(layout.all("symbol", side) for side in layout.sides):
        return None
    if not counted:
        raise InputError("there is no column of expiries, and no symbol that holds them: add one, of dates or years")
    return (with_unit or counted)[0]


class _SideReader:
    """Reads the calls or the puts of a table that has both in a row, or all the options of any other."""

    def __init__(self, layout: Layout, cells: CellReader, side: str | None, expiry: ChainColumn | None) -> None:
        self._cells, self._side, self._expiry = cells, side, expiry
        self._numbers = layout.quoted(side) | {name: column for name in _MARKET if (column := layout.one(name))}
        self._symbol = next(iter(layout.all("symbol", side)), None)
        self._strike, self._date, self._style = layout.one("strike"), layout.one("date"), layout.one("style")
        self._kind = None if side else layout.one("kind")
        self._root = next(iter([*layout.all("root"), *layout.all("underlying")]), None)
        self._session = layout.one("session")
        if self._strike is None and self._symbol is None:
            raise InputError("there is no column of strikes: name it with --column NAME=strike (columns= in Python)")

    def read(self, line: QuoteLine) -> Listed:
        if line.problem:
            raise InputError(line.problem)

        def cell(column: ChainColumn | None) -> str:
            return "" if column is None else line.cells[column.position]

        symbol = _symbols.parse(cell(self._symbol)) if self._symbol else None
        strike = self._cells.number(self._strike, cell(self._strike)) if self._strike else symbol and symbol.strike
        if not strike or strike < 0:
            raise refusal("strike", cell(self._strike or self._symbol), "must be a positive number")
        numbers = {name: self._cells.number(column, cell(column)) for name, column in self._numbers.items()}
        date = self._cells.day(self._date, cell(self._date)) if self._date else None
        if date is None and not is_blank(cell(self._date)):
            raise refusal("date", cell(self._date), "must be a date such as 2026-12-18")
        style = STYLES.get(word(cell(self._style)))
        if style is None and not is_blank(cell(self._style)):
            raise refusal("style", cell(self._style), "must be European or American")
        return Listed(
            self._read_expiry(cell(self._expiry or self._symbol), symbol),
            strike,
            self._read_kind(cell(self._kind or self._symbol), symbol),
            {name: value for name, value in numbers.items() if value is not None},
            symbol.root if symbol else "",
            date,
            style,
            self._read_series(cell(self._root)),
            is_morning(self._session, cell(self._session)) if self._session else None,
        )

    def _read_series(self, cell: str) -> str:
        name = plain(cell).upper().lstrip("^$")
        return name if _symbols.is_european(name) else ""  # only the indices have two series on a date

    def _read_expiry(self, cell: str, symbol: _symbols.Symbol | None) -> datetime.date | Fraction:
        expiry: datetime.date | Fraction | None = symbol.expiry if symbol else None
        if self._expiry is not None:
            expiry = self._cells.day(self._expiry, cell) or self._cells.exact(self._expiry, cell)
        if expiry is None:
            raise refusal("expiry", cell, "must be a date, a time, or an option's symbol")
        return expiry

    def _read_kind(self, cell: str, symbol: _symbols.Symbol | None) -> str | None:
        kind = KINDS.get(word(cell)) if self._kind else self._side or (symbol.kind if symbol else None)
        if kind is None and (self._kind or self._symbol):
            raise refusal("kind", cell, "must be call or put")
        if symbol and symbol.kind != kind:
            raise InputError(f"the option is listed as a {kind}, and its symbol is a {symbol.kind}'s")
        return kind
