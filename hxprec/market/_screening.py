"""What whole columns show before any row is read: that a table holds one underlying, and which rows are of one day.

A history of many days or underlyings may have 250,000 rows, and these checks look only at a column's distinct cells.
"""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from contextlib import suppress

from hxprec._errors import InputError
from hxprec._terms.text import is_blank, plain, says_total
from hxprec.market import _symbols
from hxprec.market._choice import Choice
from hxprec.market._layout import ChainColumn, Layout
from hxprec.market._source import CellReader, QuoteLine

_COINS = {"BTC", "ETH", "SOL", "XRP"}


def without_totals(lines: list[QuoteLine], choice: Choice) -> list[QuoteLine]:
    """A row of totals has no expiry, which tells it from an option on a company of that name."""

    def is_total(cells: Sequence[str]) -> bool:
        expiry = cells[choice.expiry.position]
        return says_total(cells) and (says_total([expiry]) or is_blank(expiry))

    return [line for line in lines if not is_total(line.cells)]


def _distinct(lines: Sequence[QuoteLine], column: ChainColumn) -> set[str]:
    return {line.cells[column.position] for line in lines if not line.problem}


def _check_one(names: set[str], where: str) -> None:
    if len(names) > 1:
        some = ", ".join(sorted(names)[:4]) + (", ..." if len(names) > 4 else "")
        raise InputError(f"underlyings are mixed in {where} ({some}): keep the rows of one")


def check_one_underlying(lines: list[QuoteLine], layout: Layout, choices: Sequence[Choice]) -> None:
    lines = [line for line in lines if line.cells[choices[0].expiry.position].strip()]  # a footer has no expiry
    for column in (*layout.all("currency"), *layout.all("underlying"), *layout.all("root")):
        names = {plain(cell).upper().lstrip("^$") for cell in _distinct(lines, column) if not is_blank(cell)}
        families = {_symbols.underlying(name) if _symbols.is_european(name) else name for name in names}
        _check_one(families, f"the column {column.header!r}")
        if column.field == "currency" and names & _COINS:
            raise InputError(
                f"the prices are in coins ({names.pop()}) and the strikes are not: multiply the prices by the spot, "
                f"and remove the column {column.header!r}"
            )
    cells = (cell for choice in choices if choice.symbol for cell in _distinct(lines, choice.symbol))
    roots = {symbol.root for symbol in map(_symbols.parse, cells) if symbol}
    _check_one(set(map(_symbols.underlying, roots)), "the symbols")


def of_one_day(
    lines: list[QuoteLine], column: ChainColumn | None, cells: CellReader, today: datetime.date | None
) -> list[QuoteLine]:
    """The rows that are not of another day than the one that the user chose."""
    if column is None:
        return lines
    days = {}
    for cell in _distinct(lines, column):
        with suppress(InputError):  # its row will report it
            days[cell] = cells.day(column, cell)
    distinct = sorted(set(filter(None, days.values())))
    if len(distinct) < 2:
        return lines
    if today not in distinct:
        span = f"{len(distinct)} days, {distinct[0]} to {distinct[-1]}"
        raise InputError(f"the quotes are of {span}: choose one with --date (date=)", "date")
    return [line for line in lines if days.get(line.cells[column.position]) in (today, None)]
