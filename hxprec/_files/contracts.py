"""Reading a CSV file of contracts: its encoding, delimiter, header and rows."""

from __future__ import annotations

import csv
import difflib
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

from hxprec import _textfile
from hxprec._errors import HxprecError, InputError
from hxprec._files import cells
from hxprec._numbers.exact import rational

MAX_BYTES = 32 * 2**20
MAX_ROWS = 250_000
MAX_COLUMNS = 1_000
_HEADER_LINES = 100  # a title and notes may stand above the header
_DELIMITERS = ",;\t|"
_COLUMNS = (*cells.WORDS, *cells.NUMBERS)
_TELLING = {"r", "q", "rate", "div", "dividend", "sigma", "vol", "volatility", "drift"}
_TELLING |= {"barrier", "lower", "upper", "knock", "rebate", "extremum"}
_ALIASES = {  # each counts only if the file has no column of the proper name
    "kind": ("option_type", "call_put", "put_call", "call/put", "type"),
    "spot": ("spot_price",),
    "strike": ("strike_price",),
    "expiry": ("maturity", "t", "expiry_(years)", "time_to_expiry"),
    "lower": ("lower_barrier",),
    "upper": ("upper_barrier",),
    "dividend": ("dividend_yield",),
    "rate": ("interest_rate",),
}


@dataclass
class Row:
    """``cells`` has one entry a column, with the contract's own in their clean form."""

    line: int
    cells: list[str]
    contract: dict[str, str] = field(default_factory=dict)
    error: HxprecError | None = None


@dataclass(frozen=True)
class Sheet:
    header: list[str]
    columns: dict[str, int]  # the contract's columns, by their proper names
    rows: list[Row]
    notes: list[str]


def _records(lines: list[str], start: int, delimiter: str) -> Iterator[tuple[int, list[str], str | None]]:
    """Each record's first line number, its cells, and what is wrong with its quoting."""
    while start < len(lines):
        rest = (lines[n] for n in range(start, len(lines)))
        reader, first = csv.reader(rest, delimiter=delimiter, skipinitialspace=True, strict=True), start
        try:
            for record in reader:
                yield start + 1, record, None
                start = first + reader.line_num
        except csv.Error as error:  # take that line alone, so that a stray quote swallows no other rows
            line = lines[start][: csv.field_size_limit()].rstrip("\r\n")
            record = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            too_long = "limit" in str(error) and len(lines[start]) > csv.field_size_limit()
            problem = f"a cell is longer than {csv.field_size_limit()} characters" if too_long else None
            start += 1
            yield start, record, problem or ("a quotation mark is not closed" if line.count('"') % 2 else None)


def _columns(header: list[str], where: str) -> dict[str, int]:
    names = [cells.word(cell.lstrip("# ")) for cell in header]
    columns = {}
    for name in _COLUMNS:
        found = next((spelling for spelling in (name, *_ALIASES.get(name, ())) if spelling in names), None)
        if found:
            columns[name] = names.index(found)
    if "spot" in columns and len(columns) > 2:
        for name, position in columns.items():
            if names.count(names[position]) > 1:
                raise InputError(f"{where}: the column {name!r} appears more than once; keep one")
    return columns


def _header(lines: list[str], path: str) -> tuple[int, str, list[str], dict[str, int]]:
    """The line number, delimiter, cells and columns of the early line that names the most columns."""
    best: tuple[int, str, list[str], dict[str, int]] = (0, ",", [], {})
    for n, line in enumerate(islice(lines, _HEADER_LINES), 1):
        for delimiter in _DELIMITERS:
            if line.count(delimiter) >= MAX_COLUMNS and "spot" in line.lower():
                raise InputError(f"{path}, line {n}: the limit is {MAX_COLUMNS} columns")
            record = next(_records([line], 0, delimiter))[1][:MAX_COLUMNS]
            best = max(best, (n, delimiter, record, _columns(record, f"{path}, line {n}")), key=lambda x: len(x[3]))
    columns = best[3]
    if "spot" in columns and len(columns) > 2 and columns.keys() & {"expiry", "product"}:
        return best
    found = f"the nearest has only {', '.join(columns)}" if columns else "separate them by commas, semicolons or tabs"
    raise InputError(f"{path} has no header line with the columns kind, spot, strike and expiry; {found}")


def _unused(header: list[str], columns: dict[str, int]) -> Iterator[str]:
    """A note for each column that is only copied, though its name suggests that it was meant to count."""
    for position, cell in enumerate(header):
        name = cells.word(cell)
        near = difflib.get_close_matches(name, [column for column in _COLUMNS if column not in columns], 1, 0.8)
        if position not in columns.values() and (near or _TELLING.intersection(re.findall("[a-z]+", name))):
            hint = f"did you mean {near[0]!r}?" if near else f"those that count are {', '.join(_COLUMNS)}"
            yield f"the column {cell.strip()!r} is copied but not used; {hint}"


def read_sheet(path: str, encoding: str | None = None, decimal: str | None = None) -> Sheet:
    """Every row, with either a contract or the reason why it has none."""
    data = _textfile.read_bytes(path, MAX_BYTES)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path} is a workbook or an archive; save it as CSV")
    text, guessed = _textfile.decode(data, path, encoding)
    if max(text.count("\n"), text.count("\r") - text.count("\r\r\n")) > MAX_ROWS + _HEADER_LINES:
        raise InputError(f"{path} has more than the limit of {MAX_ROWS} rows; split it")
    lines = re.findall(r"[^\r\n]*(?:\r*\n|\r)|[^\r\n]+", text)
    start, delimiter, header, columns = _header(lines, path)
    notes = [f"{path} is not Unicode and was read as Windows-1252; pass --encoding if that is wrong"] * guessed
    notes += _unused(header, columns)
    numeric = [position for name, position in columns.items() if name in cells.NUMBERS]
    # A line that starts with # is a comment only if it stops short of a contract: "#1" may be a row's label.
    reach = max(columns["spot"], columns.get("expiry", 0))
    records = [
        (line, record, problem)
        for line, record, problem in _records(lines, start, delimiter)
        if any(map(cells.plain, record[reach:] if record and record[0].startswith("#") else record))
    ]
    marks = cells.decimal_marks({r[n] for _, r, _ in records for n in numeric if n < len(r)})
    if delimiter == "," or (delimiter != ";" and not marks):
        marks.add(".")
    mark = decimal or (marks.pop() if len(marks) == 1 else None)
    proper = {position: name for name, position in columns.items()}
    width = len(header)
    while not cells.plain(header[width - 1]) and not any(
        r[width - 1 :] and r[width - 1].strip() for _, r, _ in records
    ):
        width -= 1  # a delimiter at the end of every line
    names = [proper.get(n, cell.strip()) for n, cell in enumerate(header[:width])]
    return Sheet(names, columns, [_row(*record, width, columns, mark, bool(decimal)) for record in records], notes)


def _row(
    line: int,
    record: list[str],
    problem: str | None,
    width: int,
    columns: dict[str, int],
    mark: str | None,
    stated: bool,
) -> Row:
    row = Row(line, [*record[:width], *[""] * (width - len(record))])
    if any(map(cells.plain, record[width:])):
        problem = problem or (
            f"the row has {len(record)} cells and the header {width}: a comma in a number or a text needs quotes"
        )
    if problem:
        row.error = InputError(problem)
        return row
    for name, position in columns.items():
        try:
            text = cells.value(name, row.cells[position], mark, stated)
        except InputError as error:
            row.error = row.error or error
            continue
        row.cells[position] = text or ""
        if text is not None:
            row.contract[name] = text
    # What a table fills in on every row says nothing where it is the only possibility.
    if not row.contract.keys() & {"lower", "upper"} and rational(row.contract.get("rebate", 1), "rebate") == 0:
        del row.contract["rebate"]
    if (row.contract.get("product"), row.contract.get("kind")) == ("perpetual_put", "put"):
        del row.contract["kind"]
    return row
