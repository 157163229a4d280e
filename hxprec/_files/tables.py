"""Finding the table in a CSV file or a workbook, whatever it is a table of."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from hxprec import _textfile
from hxprec._errors import InputError, InputWarning, warn
from hxprec._files import delimited, workbook
from hxprec._files.limits import HEADER_LINES, MAX_BYTES, MAX_COLUMNS, MAX_ROWS
from hxprec._numbers.exact import refusal

Record = tuple[int, Sequence[str], str | None]  # the line, the cells, and what is wrong with them


@dataclass(frozen=True)
class Sought:
    """How to know a table's header."""

    fields_named: Callable[[Sequence[str]], list[str]]
    is_enough: Callable[[list[str]], bool]
    failure: Callable[[str, list[str]], InputError]  # from the file's name, and the fields of the nearest line


@dataclass(frozen=True)
class Header:
    line: int
    cells: Sequence[str]
    fields: list[str]
    delimiter: str = ""
    above: Sequence[Sequence[str]] = ()  # the cells of the title lines


def read_table(path: str, sought: Sought, encoding: str | None, sheet: str | None) -> tuple[Header, Iterable[Record]]:
    """The header, and the records below it."""
    data = _textfile.read_bytes(path, MAX_BYTES)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or an encrypted workbook; save it as CSV, or as .xlsx without a password")
    if data.startswith(b"PK\x03\x04"):
        return _from_workbook(data, path, sought, sheet)
    if sheet is not None:
        raise refusal("sheet", sheet, f"applies only to a workbook, and {path} is none")
    return _from_text(data, path, sought, encoding)


def _best(candidates: Iterable[Header]) -> Header:
    """The first line that names the most fields."""
    return max(candidates, key=lambda header: len(header.fields), default=Header(0, [], []))


def _from_text(data: bytes, path: str, sought: Sought, encoding: str | None) -> tuple[Header, Iterable[Record]]:
    text, guessed = _textfile.decode(data, path, encoding)
    if max(text.count("\n"), text.count("\r") - text.count("\r\r\n")) > MAX_ROWS + HEADER_LINES:
        raise InputError(f"{path} has more than the limit of {MAX_ROWS} rows; split it")
    lines = delimited.lines_of(text)

    def candidates() -> Iterator[Header]:
        for number, line in enumerate(lines[:HEADER_LINES], 1):
            for delimiter in delimited.DELIMITERS:
                if line.count(delimiter) >= MAX_COLUMNS and ("spot" in line.lower() or "strike" in line.lower()):
                    raise InputError(f"{path}, line {number}: the limit is {MAX_COLUMNS} columns")
                # A quoted name may run over a line end, as "Expiry" above "(days)" does in a spreadsheet.
                cells = next(delimited.records(lines[number - 1 : number + 9], 0, delimiter))[1][:MAX_COLUMNS]
                yield Header(number, cells, sought.fields_named(cells), delimiter)

    header = _best(candidates())
    if not sought.is_enough(header.fields):
        raise sought.failure(path, header.fields)
    if guessed:
        warn(f"{path} is not Unicode and was read as Windows-1252; pass --encoding if that is wrong", InputWarning)
    above = [cells for _, cells, _ in delimited.records(lines[: header.line - 1], 0, header.delimiter)]
    records = delimited.records(lines, header.line - 1, header.delimiter)
    next(records)
    return replace(header, above=above), records


def _from_workbook(data: bytes, path: str, sought: Sought, name: str | None) -> tuple[Header, Iterable[Record]]:
    def header_in(rows: workbook.Rows) -> Header:
        return _best(Header(number, cells, sought.fields_named(cells)) for number, cells in rows[:HEADER_LINES])

    sheets = workbook.read(data, path, name, lambda top: sought.is_enough(header_in(top).fields))
    found = {title: header_in(rows) for title, rows in sheets.items()}
    titles = [title for title, header in found.items() if sought.is_enough(header.fields)]
    if not titles:
        raise sought.failure(path, _best(found.values()).fields)
    if len(titles) > 1:
        others = ", ".join(map(repr, titles[1:]))
        warn(f"only the sheet {titles[0]!r} of {path} is read, not {others}; choose one with --sheet", InputWarning)
    header, rows = found[titles[0]], sheets[titles[0]]
    above = [cells for number, cells in rows if number < header.line]
    return replace(header, above=above), ((number, cells, None) for number, cells in rows if number > header.line)
