"""A chain's file or DataFrame as cells, and each cell as a number or a date."""

from __future__ import annotations

import datetime
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from hxprec._catalogue.entry import Field, Sort
from hxprec._errors import InputError
from hxprec._files.limits import MAX_ROWS
from hxprec._files.tables import Sought, read_table
from hxprec._files.workbook import Formula
from hxprec._numbers import exact as read
from hxprec._numbers.convert import exact_text, to_fraction
from hxprec._terms import frames, numerals, times
from hxprec._terms.cells import YIELD_NOT_CASH, Source, Style, read_cell
from hxprec._terms.text import Typed, is_blank, plain
from hxprec.market._layout import ChainColumn, Layout, Names, has_quotes

_NUMERIC = ("strike", "expiry", "bid", "ask", "price", "last", "vol", "spot", "rate", "dividend", "forward", "discount")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ", re.IGNORECASE)
_SORTS = {"expiry": Sort.TIME, "rate": Sort.RATE, "dividend": Sort.RATE, "vol": Sort.NUMBER, "discount": Sort.NUMBER}
_LARGEST = 10**100


class Duration(Typed):
    """A DataFrame's duration as years, whatever unit its header has."""


@dataclass(frozen=True)
class QuoteLine:
    place: str  # for messages
    cells: Sequence[str]
    problem: str | None = None


@dataclass(frozen=True)
class QuoteSheet:
    name: str
    header: Sequence[str]
    lines: list[QuoteLine]
    source: Source
    above: Sequence[Sequence[str]] = ()
    delimiter: str = ""


def _no_header(name: str, nearest: list[str]) -> InputError:
    found = f"the nearest has only {', '.join(nearest)}" if nearest else "separate them by commas, semicolons or tabs"
    return InputError(
        f"{name} has no header with the columns strike, expiry, and a price, bid and ask, or vol; {found}. "
        "Name other columns with --column NAME=FIELD (columns= in Python)"
    )


def from_file(path: str | os.PathLike[str], names: Names, encoding: str | None, sheet: str | None) -> QuoteSheet:
    name = os.fspath(path)
    header, records = read_table(name, Sought(names.fields, has_quotes, _no_header), encoding, sheet)
    width, lines = len(header.cells), []
    for number, cells, problem in records:
        is_comment = len(cells) < width and bool(cells) and cells[0].startswith("#")
        if is_comment or not any(map(plain, cells)) or list(cells) == list(header.cells):  # files joined end to end
            continue
        if header.delimiter and any(map(plain, cells[width:])):
            problem = (
                problem or f"the row has {len(cells)} cells and the header {width}: a comma in a number needs quotes"
            )
        lines.append(QuoteLine(f"line {number}", [*cells[:width], *[""] * (width - len(cells))], problem))
    return QuoteSheet(name, header.cells, lines, Source.FILE, header.above, header.delimiter)


def from_frame(frame: object, names: Names) -> QuoteSheet:
    if not any(cls.__name__ == "DataFrame" and cls.__module__.startswith("pandas") for cls in type(frame).__mro__):
        raise read.refusal("path_or_frame", frame, "must be a file name or a pandas DataFrame")
    header, rows = frames.table_of(frame)
    if len(rows) > MAX_ROWS:
        raise InputError(f"the DataFrame has more than the limit of {MAX_ROWS} rows")
    if not has_quotes(names.fields(header)):
        raise _no_header("the DataFrame", names.fields(header))
    lines = [QuoteLine(f"row {number}", list(map(_text, cells))) for number, cells in enumerate(rows)]
    return QuoteSheet("the DataFrame", header, lines, Source.FRAME)


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return cell
    return str(cell) if read.is_list(cell) else _years_in(cell)


def _years_in(duration: object) -> str:
    try:
        return Duration(exact_text(read.rational(duration, "expiry")))
    except InputError:  # numpy's months and years have no one length; as text, it is refused if its column counts
        return str(duration)


class CellReader:
    """Reads cells as the batch reader does, in the light of what whole columns show."""

    def __init__(self, sheet: QuoteSheet, layout: Layout, mark: str | None, today: datetime.date | None) -> None:
        def written(fields: Sequence[str]) -> set[str]:
            positions = [column.position for column in layout.columns if column.field in fields]
            cells = (line.cells[position] for line in sheet.lines for position in positions)
            return {cell for cell in cells if not isinstance(cell, Typed)}

        marks = {mark} if mark else numerals.decimal_marks(written(_NUMERIC))
        is_sure = len(marks) == 1  # so that 1,250 is a strike in thousands where the prices have points
        mark = mark or numerals.table_mark(marks, sheet.delimiter)
        day_first = times.day_comes_first(written(("expiry", "date")), written(("date",)), today)
        self._style = Style(sheet.source, mark, is_sure and mark is not None, None, day_first)
        self.doubts: set[str] = set()
        self.exact = lru_cache(maxsize=2**16, typed=True)(self._exact)
        self.day = lru_cache(maxsize=2**12)(self._day)

    def _exact(self, column: ChainColumn, cell: str) -> Fraction | None:
        if isinstance(cell, Formula):
            raise cell.refusal(column.field)
        if is_blank(cell) or plain(cell).lower() in ("nan", "#n/a", "--"):
            return None
        if isinstance(cell, Duration):
            if column.field != "expiry":
                raise InputError(f"{column.field} must be a number, and the column {column.header!r} holds durations")
            return to_fraction(read.rational(cell, "expiry"))
        field = Field(column.field, _SORTS.get(column.field, Sort.AMOUNT), "")
        reading = read_cell(field, cell, self._style, column.unit)
        if reading.doubt == YIELD_NOT_CASH and read.rational(reading.value, column.field) < 1:  # it may well be one
            self.doubts.add(f"the column {column.header!r} {reading.doubt}")
        elif reading.doubt:
            unit = "days" if column.field == "expiry" else "%"
            remedy = f"or give the column its unit, as in --column '{column.header}={column.field} ({unit})'"
            raise InputError(f"{column.field} {plain(cell)} is ambiguous: it {reading.doubt}, {remedy}", column.field)
        value = read.rational(reading.value, column.field)
        if abs(value) > _LARGEST:
            raise read.refusal(column.field, cell, "is too large")
        return to_fraction(value)

    def number(self, column: ChainColumn, cell: str) -> float | None:
        """None for an empty cell."""
        value = self.exact(column, cell)
        return None if value is None else float(value)

    def _day(self, column: ChainColumn, cell: str) -> datetime.date | None:
        """None for a cell that is no date."""
        text = _WEEKDAY.sub("", plain(cell)).removesuffix(".0")  # pandas saves 20201201 so, if its column has a gap
        return times.date(text, column.field, self._style.day_first)
