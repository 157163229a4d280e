"""Reading and writing .xlsx workbooks, through openpyxl. No formula is ever run, and none is ever written."""

from __future__ import annotations

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import chain, islice
from typing import Any

from hxprec._errors import HxprecError, InputError, optional_module
from hxprec._files.limits import HEADER_LINES, MAX_CELLS, MAX_COLUMNS, MAX_ROWS, MAX_UNPACKED_BYTES
from hxprec._files.number_formats import decoration
from hxprec._numbers.convert import exact_text
from hxprec._numbers.exact import rational, refusal
from hxprec._numbers.tenors import TIME_UNITS
from hxprec._terms.text import Typed

Rows = list[tuple[int, list[str]]]  # the rows that hold anything, with their numbers

_LAST_ROW = 1_048_576  # Excel's
_LONGEST_TEXT = 32_767  # Excel's
_DIGITS = 15  # that Excel keeps of a number
_NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?(e[+-]\d{1,3})?", re.ASCII)
_BASIS_POINTS = ("bp", "bps")
_EMPTY_CELL = re.compile(rb"<(?:\w+:)?c r=[^<>]*(?:/>|></(?:\w+:)?c>)")  # it holds only a format
_TO_BE_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")  # a spreadsheet clears this when it saves
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})["']""")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Stored(Typed):
    """A number, a date or a truth value as text. It remembers what it was, so that it is copied as that."""

    value: object
    number_format: str


class Text(str):
    """A cell that was stored as text, and stays text even if it looks like a number."""


class Formula(Text):
    """The text of a formula whose value was not saved."""

    def refusal(self, name: str) -> InputError:
        rule = "is a formula without a saved value: open the workbook in a spreadsheet, recalculate and save it"
        return refusal(name, str(self), rule)


def check_installed() -> None:
    optional_module("openpyxl", "excel")


def read(data: bytes, path: str, only: str | None, is_wanted: Callable[[Rows], bool]) -> dict[str, Rows]:
    """The first rows of each visible sheet, or of the named one, and all rows of the first whose top is wanted.

    So the limits do not apply to the other sheets. A formula gives its saved value.
    """
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of each feature that it skips
            _check_archive(archive, path)
            return _Reader(data, archive, path).sheets(only, is_wanted)
    except HxprecError:
        raise
    except Exception as error:  # zipfile, the XML parser and openpyxl raise whatever a broken part leads them to
        cause = f"{type(error).__name__}: {str(error)[:100]}"
        raise InputError(f"{path} is no .xlsx workbook that can be read ({cause}); save it as CSV", "path") from None


def _check_archive(archive: zipfile.ZipFile, path: str) -> None:
    parts = archive.infolist()
    if sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:  # zipfile never gives more than a part declares
        raise InputError(f"{path} unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20} MiB; save it as CSV")
    for part in parts:
        if part.filename.endswith((".xml", ".rels")):
            with archive.open(part) as file:
                content = file.read(part.file_size).replace(b"\0", b"")  # UTF-16 too
            if b"<!DOCTYPE" in content:
                raise InputError(f"{path} declares XML entities, which no spreadsheet writes; save it as CSV")


class _Reader:
    def __init__(self, data: bytes, archive: zipfile.ZipFile, path: str) -> None:
        self._data, self._archive, self._path = data, archive, path
        self._cells = 0
        books = (name for name in archive.namelist() if name.endswith("workbook.xml"))
        self._is_uncalculated = any(_TO_BE_CALCULATED.search(archive.read(name)) for name in books)

    def _open(self, values: bool) -> Any:
        openpyxl = optional_module("openpyxl", "excel")
        return openpyxl.load_workbook(io.BytesIO(self._data), read_only=True, data_only=values, keep_links=False)

    def sheets(self, only: str | None, is_wanted: Callable[[Rows], bool]) -> dict[str, Rows]:
        book = self._open(values=True)
        titles = [sheet.title for sheet in book.worksheets]
        if only is None:
            titles = [title for title in titles if book[title].sheet_state == "visible"]
        elif only in titles:
            titles = [only]
        else:
            raise refusal("sheet", only, f"must be one of {', '.join(map(repr, titles))}")
        found = {title: self._top(book[title]) for title in titles}
        wanted = next((title for title, top in found.items() if is_wanted(top)), None)
        if wanted is not None:
            found[wanted] = self._rows(book[wanted])
        return found

    def _count(self, cells: int) -> None:
        self._cells += cells
        if self._cells > MAX_CELLS:
            raise InputError(f"{self._path} has more than the limit of {MAX_CELLS} cells; save it as CSV")

    def _top(self, sheet: Any) -> Rows:
        """The rows among which a header may be."""
        sheet.reset_dimensions()  # the size that a sheet declares is often wrong
        lines = enumerate(islice(sheet.iter_rows(values_only=True), _LAST_ROW), 1)
        filled = ((number, cells[:MAX_COLUMNS]) for number, cells in lines if cells.count(None) < len(cells))
        return [
            (number, ["" if x is None else str(x) for x in cells]) for number, cells in islice(filled, HEADER_LINES)
        ]

    def _texts(self, sheet: Any, source: bytes) -> Iterator[list[str]]:
        """Each row's cells."""
        values = _streamed(sheet, source)
        if not re.search(rb"<(\w+:)?f[ >/]", source):
            yield from (list(map(_text, cells)) for cells in values)
            return
        arrays: list[tuple[Any, Formula]] = []  # only the first cell of an array formula holds it
        for cells, formulas in zip(values, _streamed(self._open(values=False)[sheet.title], source), strict=True):
            yield [self._result(cell, written, arrays) for cell, written in zip(cells, formulas, strict=True)]

    def _result(self, cell: Any, written: Any, arrays: list[tuple[Any, Formula]]) -> str:
        if self._is_uncalculated:  # a program that writes formulas and runs none may store 0 for each
            is_missing = cell.value in (None, 0) and cell.value is not False
        else:
            is_missing = cell.value is None and cell.data_type != "str"  # "str" marks a formula that gave empty text
        if is_missing and written.data_type == "f":
            formula = Formula(getattr(written.value, "text", written.value))
            if ":" in getattr(written.value, "ref", ""):
                ranges = optional_module("openpyxl.worksheet.cell_range", "excel")
                arrays.append((ranges.CellRange(written.value.ref), formula))
            return formula
        if is_missing and cell.value is not None:
            return next((formula for cells, formula in arrays if cell.coordinate in cells), _text(cell))
        return _text(cell)

    def _rows(self, sheet: Any) -> Rows:
        source = self._archive.read(sheet._worksheet_path)  # a streamed sheet tells of no formula and no merged cell
        rows: dict[int, list[str]] = {}
        for number, texts in enumerate(self._texts(sheet, _EMPTY_CELL.sub(b"", source)), 1):
            self._count(len(texts))
            while texts and not texts[-1]:
                texts.pop()
            if len(texts) > MAX_COLUMNS:
                raise InputError(f"{self._path}, line {number}: the limit is {MAX_COLUMNS} columns")
            if texts:
                rows[number] = texts
            if len(rows) > MAX_ROWS + HEADER_LINES or number > _LAST_ROW:
                raise InputError(f"{self._path} has more than the limit of {MAX_ROWS} rows; split it")
        for reference in _MERGED.findall(source):
            self._fill_down(rows, reference.decode())
        return list(rows.items())

    def _fill_down(self, rows: dict[int, list[str]], reference: str) -> None:
        """A cell that is merged over several rows speaks for each of them, but is stored in the first alone."""
        column, top, _, bottom = optional_module("openpyxl.utils", "excel").range_boundaries(reference)
        if len(rows.get(top, [])) < column:
            return
        self._count(abs(bottom - top))
        for number in range(top + 1, bottom + 1):
            if number in rows:
                rows[number] += [""] * (column - len(rows[number]))
                rows[number][column - 1] = rows[top][column - 1]


def _streamed(sheet: Any, source: bytes) -> Iterator[Sequence[Any]]:
    """A sheet's rows, from XML without its empty cells: openpyxl would fill each row up to the last formatted one."""
    sheet.reset_dimensions()
    sheet._get_source = lambda: io.BytesIO(source)
    return iter(sheet.iter_rows())


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, str):
        return Text(value)
    text, label = _shown(value, cell.number_format)
    stored = Stored(text)
    stored.value, stored.number_format, stored.label = value, cell.number_format, label
    return stored


def _shown(value: object, number_format: str) -> tuple[str, str]:
    """A value's text, with all its digits and with the unit that its format shows; and any other text of the format."""
    if isinstance(value, bool):
        return str(value).upper(), ""
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00"), ""
    if isinstance(value, datetime.timedelta):
        return f"{value / datetime.timedelta(hours=1):.12f}".rstrip("0").rstrip(".") + " hours", ""
    if not isinstance(value, (int, float)) or abs(value) == float("inf"):
        return str(value), ""
    is_percentage, label = decoration(number_format, value)
    if is_percentage:  # 0.05, shown as 5%
        return f"{exact_text(100 * rational(value, 'cell'))}%", label
    number = repr(value).removesuffix(".0")
    if label.startswith("%"):  # 5, shown with a percent sign after it
        return f"{number}%", label[1:].strip()
    if label.lower() in (*TIME_UNITS, *_BASIS_POINTS):
        return f"{number}{label}" if len(label) == 1 else f"{number} {label}", ""
    return number, label


def _is_short_number(text: str) -> bool:
    """Whether Excel would keep all of it as a number."""
    if not _NUMBER.fullmatch(text):
        return False
    number = Decimal(text)
    return len(number.as_tuple().digits) <= _DIGITS and abs(number.adjusted()) < 300


def written(header: Sequence[str], rows: Iterable[Sequence[str | None]]) -> bytes:
    """A workbook of one sheet. A number of more than 15 digits is stored as text, which keeps them."""
    book = optional_module("openpyxl", "excel").Workbook(write_only=True)
    new_cell = optional_module("openpyxl.cell", "excel").WriteOnlyCell
    lines = list(chain([list(map(Text, header))], rows))
    if any(len(text or "") > _LONGEST_TEXT for line in lines for text in line):
        raise InputError(f"a workbook's cell holds at most {_LONGEST_TEXT} characters; write CSV instead", "output")
    sheet = book.create_sheet("results")

    def cell(text: str | None) -> Any:
        if not text:
            return None
        if isinstance(text, Stored) and not (isinstance(text.value, int) and abs(text.value) >= 10**_DIGITS):
            result = new_cell(sheet, text.value)
            result.number_format = text.number_format
        elif not isinstance(text, Text) and _is_short_number(text):
            result = new_cell(sheet, float(text))
        else:
            result = new_cell(sheet, _NOT_XML.sub("\N{REPLACEMENT CHARACTER}", text))
            result.data_type, result.number_format = "s", "@"  # or text that starts with = would be a formula
        return result

    for line in lines:
        sheet.append(list(map(cell, line)))
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
