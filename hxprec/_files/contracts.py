"""Reading a file of contracts, CSV or a workbook, and giving its rows to the reader of terms."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from hxprec._catalogue.lookup import product_of
from hxprec._errors import InputError
from hxprec._files import workbook
from hxprec._files.tables import Header, Record, Sought, read_table
from hxprec._terms.cells import Style
from hxprec._terms.headers import Headers, Role
from hxprec._terms.reader import RowReader
from hxprec._terms.row import Row
from hxprec._terms.text import plain, says_total


@dataclass(frozen=True)
class ContractSheet:
    header: list[str]  # with the contract's columns under their proper names, where those say the same
    rows: list[Row]
    reader: RowReader


def read_sheet(path: str, headers: Headers, style: Style, encoding: str | None, sheet: str | None) -> ContractSheet:
    """Every row, with either a contract or the reason why it has none."""
    header, records = read_table(path, Sought(headers.fields_named, _is_enough, _no_header), encoding, sheet)
    try:
        return _sheet(header, list(records), headers, style)
    except InputError as error:
        raise InputError(f"{path}, line {header.line}: {error}", error.argument) from None


def _is_enough(fields: list[str]) -> bool:
    return len(fields) > 2 and ("product" in fields or {"spot", "expiry"} <= set(fields))


def _no_header(path: str, nearest: list[str]) -> InputError:
    if nearest:
        found = f"the nearest has only {', '.join(nearest)}: name the others with --column NAME=FIELD"
    else:
        found = "separate them by commas, semicolons or tabs, or name them with --column NAME=FIELD"
    return InputError(f"{path} has no header line with the columns kind, spot, strike and expiry; {found}")


def _sheet(header: Header, records: list[Record], headers: Headers, style: Style) -> ContractSheet:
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
        if _is_total(row):
            row.error = InputError("this is a row of totals, and no contract: remove it")
    for name, column in reader.first.items():
        if column.unit in (None, "years") and (name == names[column.position] or name not in names):
            names[column.position] = name
    return ContractSheet(names, rows, reader)


def _row(line: int, cells: Sequence[str], problem: str | None, width: int) -> Row:
    if problem is None and any(map(plain, cells[width:])):
        problem = f"the row has {len(cells)} cells and the header {width}: a comma in a number or a text needs quotes"
    padded: list[object] = [*cells[:width], *[""] * (width - len(cells))]
    return Row(line, padded, error=None if problem is None else InputError(problem))


def _is_total(row: Row) -> bool:
    """Whether a row is called a total, and lacks the kind that a contract of that name would have."""
    if not says_total(row.cells) or "kind" in row.contract:
        return False
    return product_of(row.contract).field("kind") is not None


def _uncalculated(row: Row, reader: RowReader) -> InputError | None:
    """The error for a term that is a formula whose value the workbook does not hold."""
    for column in reader.columns:
        cell = row.cells[column.position]
        if isinstance(cell, workbook.Formula) and column.role in (Role.FIELD, Role.DATE, Role.TERMS, Role.STATEMENT):
            return cell.refusal(column.header)
    return None
