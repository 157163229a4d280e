"""The options that a table lists, as it lists them, and what it says of the market."""

from __future__ import annotations

import datetime
import math
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction

from hxprec._errors import InputError, InputWarning, warn
from hxprec._numbers import work
from hxprec._numbers.exact import refusal
from hxprec._terms.text import is_blank, plain, word
from hxprec.market import _screening, _symbols
from hxprec.market._choice import Choice, choose, sources, unused_doubts
from hxprec.market._layout import KINDS, STYLES, ChainColumn, Layout, is_morning
from hxprec.market._source import CellReader, QuoteLine, QuoteSheet

Expiry = datetime.date | Fraction

_FEW = 0.05  # a larger share of unreadable rows means that the layout was misunderstood


@dataclass
class Listed:
    """One option. ``numbers`` has those of bid, ask, price, vol and the market's columns that its row fills."""

    expiry: Expiry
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
    is_american: bool = False  # surely or probably
    sources: str = ""  # the note that names the columns
    vague_vol: str | None = None  # the header of vols that may as well be volumes
    # Each column that also states an expiry, with the one that was taken and its own; and the first place of that.
    rivals: dict[tuple[str, Expiry, Expiry], str] = field(default_factory=dict)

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


def no_date() -> InputError:
    return InputError("the day of the quotes is not stated: give it as --date YYYY-MM-DD (date=)", "date")


def no_spot() -> InputError:
    return InputError("the price of the underlying is not stated: give it as --spot (spot=)", "spot")


def read_listing(
    sheet: QuoteSheet, layout: Layout, mark: str | None, today: datetime.date | None, has_spot: bool
) -> Listing:
    """``today`` is the day of the quotes if the user gave it, and ``has_spot`` whether they gave the spot."""
    if not sheet.lines:
        raise InputError("there is no quote below the header")
    cells, listing = CellReader(sheet, layout, mark, today), Listing()
    if layout.is_cboe:
        listing.date = _symbols.title_date(sheet.above)
        listing.spot = cells.number(ChainColumn(0, "Last", "spot"), _symbols.title_spot(sheet.above) or "")
    has_date = bool(today or listing.date or layout.all("date"))
    choices = choose(sheet, layout, cells, has_date)
    every_line = _screening.without_totals(sheet.lines, choices[0])
    lines = _screening.of_one_day(every_line, choices[0].date, cells, today)
    _screening.check_one_underlying(lines, layout, choices)
    if len(lines) < len(every_line):
        listing.dropped["quoted on another day"] = (len(every_line) - len(lines)) * len(choices)
    readers = [_SideReader(cells, choice, listing) for choice in choices]
    _read_lines(listing, readers, lines, has_date, has_spot or bool(listing.spot or layout.all("spot")))

    for doubt in (*sorted(cells.doubts), *unused_doubts(sheet, layout, choices)):
        listing.doubt(doubt)
    if clash := next((reader.strike_clash for reader in readers if reader.strike_clash), None):
        listing.doubt(clash)
    vols = (choice.quotes.get("vol") for choice in choices)
    listing.vague_vol = next((vol.header for vol in vols if vol and vol.is_loose and not vol.unit), None)
    titled = {name: "the title" for name in ("spot", "date") if getattr(listing, name) and not layout.all(name)}
    given = {name: "the argument" for name, is_given in (("spot", has_spot), ("date", today)) if is_given}
    listing.sources = sources(choices, titled | given)
    return listing


def _read_lines(
    listing: Listing, readers: list[_SideReader], lines: list[QuoteLine], has_date: bool, has_spot: bool
) -> None:
    """Read every option, but stop as soon as it is clear that the table will be refused."""
    errors = []
    allowed = len(readers) * max(1, _FEW * len(lines))
    for reader in readers:
        for line in lines:
            work.tick()
            try:
                option = reader.read(line)
            except InputError as error:
                errors.append(InputError(f"{line.place}: {error}", error.argument))
                if "ambiguous" in str(error) or "swapped" in str(error):
                    raise errors[-1] from None
                if len(errors) > allowed:
                    raise errors[0] from None
                continue
            if not has_date and isinstance(option.expiry, datetime.date):
                raise no_date()
            if not has_spot:
                raise no_spot()
            listing.options.append(option)
    if errors and not listing.options:
        raise errors[0]
    if errors:
        listing.dropped["unreadable"] = len(errors)
        listing.doubt(f"unreadable quotes are left out, {len(errors)} in all; the first is in {errors[0]}")


class _SideReader:
    """Reads the options in one choice of columns, and notes where a symbol or another column says otherwise."""

    def __init__(self, cells: CellReader, choice: Choice, listing: Listing) -> None:
        self._cells, self._choice, self._rivals = cells, choice, listing.rivals
        self._numbers = choice.quotes | choice.market
        self.strike_clash: str | None = None

    def read(self, line: QuoteLine) -> Listed:
        if line.problem:
            raise InputError(line.problem)

        def cell(column: ChainColumn | None) -> str:
            return "" if column is None else line.cells[column.position]

        choice = self._choice
        symbol = _symbols.parse(cell(choice.symbol)) if choice.symbol else None
        strike = self._cells.number(choice.strike, cell(choice.strike)) if choice.strike else symbol and symbol.strike
        if not strike or strike < 0:
            raise refusal("strike", cell(choice.strike or choice.symbol), "must be a positive number")
        numbers = {name: self._cells.number(column, cell(column)) for name, column in self._numbers.items()}
        date = self._cells.day(choice.date, cell(choice.date)) if choice.date else None
        if date is None and not is_blank(cell(choice.date)):
            raise refusal("date", cell(choice.date), "must be a date such as 2026-12-18")
        style = STYLES.get(word(cell(choice.style))) if choice.style else None
        if choice.style and style is None and not is_blank(cell(choice.style)):
            raise refusal("style", cell(choice.style), "must be European or American")
        expiry = self._expiry(choice.expiry, line, symbol)
        if expiry is None:
            raise refusal("expiry", cell(choice.expiry), "must be a date, a time, or an option's symbol")
        kind = self._kind(cell(choice.kind or choice.symbol), symbol)
        self._compare(line, symbol, expiry, strike)
        return Listed(
            expiry,
            strike,
            kind,
            {name: value for name, value in numbers.items() if value is not None},
            symbol.root if symbol else "",
            date,
            style,
            _series(cell(choice.root)) if choice.root else "",
            is_morning(choice.session, cell(choice.session)) if choice.session else None,
        )

    def _expiry(self, column: ChainColumn, line: QuoteLine, symbol: _symbols.Symbol | None) -> Expiry | None:
        if column.field == "symbol":
            return symbol.expiry if symbol else None
        cell = line.cells[column.position]
        return self._cells.day(column, cell) or self._cells.exact(column, cell)

    def _kind(self, cell: str, symbol: _symbols.Symbol | None) -> str | None:
        choice = self._choice
        kind = KINDS.get(word(cell)) if choice.kind else choice.side or (symbol.kind if symbol else None)
        if kind is None and (choice.kind or choice.symbol):
            raise refusal("kind", cell, "must be call or put")
        if symbol and symbol.kind != kind:
            raise InputError(f"the option is listed as a {kind}, and its symbol is a {symbol.kind}'s")
        return kind

    def _compare(self, line: QuoteLine, symbol: _symbols.Symbol | None, expiry: Expiry, strike: float) -> None:
        for column in self._choice.other_expiries:
            with suppress(InputError):  # a cell that is not used need not be readable
                other = self._expiry(column, line, symbol)
                if other is not None and other != expiry:
                    self._rivals.setdefault((column.header, expiry, other), line.place)
        if symbol and symbol.strike and self.strike_clash is None:
            as_symbol = any(math.isclose(strike, scale * symbol.strike) for scale in (1, 1000))  # OptionMetrics' scale
            if not as_symbol:
                taken = f"the strike is taken as {strike:g} in {line.place}"
                self.strike_clash = f"{taken}, but its symbol gives {symbol.strike:g}"


def _series(cell: str) -> str:
    name = plain(cell).upper().lstrip("^$")
    return name if _symbols.is_european(name) else ""  # only the indices have two series on a date
