"""Reading a file of contracts, CSV or a workbook: finding its header, and giving its rows to the reader of terms."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from hxprec import _textfile
from hxprec._errors import InputError, InputWarning, warn
from hxprec._files import delimited, workbook
from hxprec._files.limits import HEADER_LINES, MAX_BYTES, MAX_COLUMNS, MAX_ROWS
from hxprec._numbers.exact import refusal
from hxprec._terms.cells import Style
from hxprec._terms.headers import Headers, Role
from hxprec._terms.reader import RowReader
from hxprec._terms.row import Row
from hxprec._terms.text import plain

Record = tuple[int, Sequence[str], str | None]  # the line, the cells, and what is wrong with them


@dataclass(frozen=True)
class Sheet:
    header: list[str]  # with the contract's columns under their proper names, where those say the same
    rows: list[Row]
    reader: RowReader


@dataclass(frozen=True)
class _Header:
    line: int
    cells: Sequence[str]
    fields: list[str]
    delimiter: str = ""

    @property
    def is_enough(self) -> bool:
        return len(self.fields) > 2 and ("product" in self.fields or {"spot", "expiry"} <= set(self.fields))


def read_sheet(path: str, headers: Headers, style: Style, encoding: str | None, sheet: str | None) -> Sheet:
    """Every row, with either a contract or the reason why it has none."""
    data = _textfile.read_bytes(path, MAX_BYTES)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or an encrypted workbook; save it as CSV, or as .xlsx without a password")
    if data.startswith(b"PK\x03\x04"):
        header, records = _from_workbook(data, path, headers, sheet)
    elif sheet is not None:
        raise refusal("sheet", sheet, f"applies only to a workbook, and {path} is none")
    else:
        header, records = _from_text(data, path, headers, encoding)
    try:
        return _sheet(header, list(records), headers, style)
    except InputError as error:
        raise InputError(f"{path}, line {header.line}: {error}", error.argument) from None


def _best(candidates: Iterable[_Header]) -> _Header:
    """The first line that names the most fields."""
    return max(candidates, key=lambda header: len(header.fields), default=_Header(0, [], []))


def _no_header(path: str, nearest: _Header) -> InputError:
    if nearest.fields:
        found = f"the nearest has only {', '.join(nearest.fields)}: name the others with --column NAME=FIELD"
    else:
        found = "separate them by commas, semicolons or tabs, or name them with --column NAME=FIELD"
    return InputError(f"{path} has no header line with the columns kind, spot, strike and expiry; {found}")


def _from_text(data: bytes, path: str, headers: Headers, encoding: str | None) -> tuple[_Header, Iterable[Record]]:
    text, guessed = _textfile.decode(data, path, encoding)
    if max(text.count("\n"), text.count("\r") - text.count("\r\r\n")) > MAX_ROWS + HEADER_LINES:
        raise InputError(f"{path} has more than the limit of {MAX_ROWS} rows; split it")
    lines = delimited.lines_of(text)

    def candidates() -> Iterator[_Header]:
        for number, line in enumerate(lines[:HEADER_LINES], 1):
            for delimiter in delimited.DELIMITERS:
                if line.count(delimiter) >= MAX_COLUMNS and "spot" in line.lower():
                    raise InputError(f"{path}, line {number}: the limit is {MAX_COLUMNS} columns")
                # A quoted name may run over a line end, as "Expiry" above "(days)" does in a spreadsheet.
                cells = next(delimited.records(lines[number - 1 : number + 9], 0, delimiter))[1][:MAX_COLUMNS]
                yield _Header(number, cells, headers.fields_named(cells), delimiter)

    header = _best(candidates())
    if not header.is_enough:
        raise _no_header(path, header)
    if guessed:
        warn(f"{path} is not Unicode and was read as Windows-1252; pass --encoding if that is wrong", InputWarning)
    records = delimited.records(lines, header.line - 1, header.delimiter)
    next(records)
    return header, records


def _from_workbook(data: bytes, path: str, headers: Headers, name: str | None) -> tuple[_Header, Iterable[Record]]:
    sheets = workbook.read(data, path, name)
    found = {
        title: _best(_Header(number, cells, headers.fields_named(cells)) for number, cells in rows[:HEADER_LINES])
        for title, rows in sheets.items()
    }
    titles = [title for title, header in found.items() if header.is_enough]
    if not titles:
        raise _no_header(path, _best(found.values()))
    if len(titles) > 1:
        others = ", ".join(map(repr, titles[1:]))
        warn(f"only the sheet {titles[0]!r} of {path} is priced, not {others}; choose one with --sheet", InputWarning)
    header = found[titles[0]]
    return header, ((number, cells, None) for number, cells in sheets[titles[0]] if number > header.line)


def _sheet(header: _Header, records: list[Record], headers: Headers, style: Style) -> Sheet:
    # A line that starts with # is a comment only if it stops short of a contract: "#1" may be a row's label.
    places: dict[str, int] = {}
    for column in sorted(headers.columns(header.cells), key=lambda column: column.rank):
        if column.role is Role.FIELD and column.field:
            places.setdefault(column.field.name, column.position)
    reach = max(places.get("spot", 0), places.get("expiry", 0))
    records = [
        (line, cells, problem)
        for line, cells, problem in records
        if any(map(plain, cells[reach:] if cells and cells[0].startswith("#") else cells))
    ]
    names = [cell.strip() for cell in header.cells]
    if not header.delimiter:  # in a workbook no cell slips into the next column, so one past the header is just unnamed
        names += [""] * (max((len(cells) for _, cells, _ in records), default=0) - len(names))
    while not plain(names[-1]) and not any(
        "".join(cells[len(names) - 1 : len(names)]).strip() for _, cells, _ in records
    ):
        names.pop()  # a delimiter at the end of every line
    rows = [_row(*record, len(names)) for record in records]
    reader = RowReader(headers, names, rows, style, header.delimiter)
    for row in rows:
        row.error = row.error or _uncalculated(row, reader)
        if row.error is None:
            reader.read(row)
    for name, column in reader.first.items():
        if column.unit in (None, "years") and (name == names[column.position] or name not in names):
            names[column.position] = name
    return Sheet(names, rows, reader)


def _row(line: int, cells: Sequence[str], problem: str | None, width: int) -> Row:
    if problem is None and any(map(plain, cells[width:])):
        problem = f"the row has {len(cells)} cells and the header {width}: a comma in a number or a text needs quotes"
    padded: list[object] = [*cells[:width], *[""] * (width - len(cells))]
    return Row(line, padded, error=None if problem is None else InputError(problem))


def _uncalculated(row: Row, reader: RowReader) -> InputError | None:
    """The error for a term that is a formula whose value the workbook does not hold."""
    for column in reader.columns:
        cell = row.cells[column.position]
        if isinstance(cell, workbook.Formula) and column.role in (Role.FIELD, Role.TERMS, Role.STATEMENT):
            rule = "is a formula without a saved value: open the workbook in a spreadsheet and save it"
            return refusal(column.header, str(cell), rule)
    return None
