"""Writing a batch's results as CSV, JSON, LaTeX or a workbook."""

from __future__ import annotations

import csv
import io
import json
import re
from collections.abc import Callable, Sequence

from hxprec._files import workbook
from hxprec._table import Table

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?%?", re.ASCII)
_FORMULA_STARTS = (
    "=",
    "+",
    "-",
    "@",
    "\N{FULLWIDTH EQUALS SIGN}",
    "\N{FULLWIDTH PLUS SIGN}",
    "\N{FULLWIDTH COMMERCIAL AT}",
)


def inert(cell: str) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front. Plain numbers stay numbers."""
    runs = cell.startswith(("\t", "\r", "\n")) or cell.lstrip().startswith(_FORMULA_STARTS)
    return f"'{cell}" if runs and not _NUMBER.fullmatch(cell) else cell


def with_results(header: Sequence[str], results: Sequence[str]) -> list[str]:
    """The user's columns, then those of the results under names that none of them has."""
    names = list(header)
    for name in results:
        while name in map(str.lower, names):
            name = f"hxprec_{name}"
        names.append(name)
    return names


def as_csv(header: Sequence[str], rows: Sequence[Sequence[str | None]]) -> str:
    lines = []
    for row in (header, *rows):
        buffer = io.StringIO()
        csv.writer(buffer).writerow([inert(cell or "") for cell in row])  # with CR LF, so that it quotes both
        lines.append(buffer.getvalue()[:-2] + "\n")
    return "".join(lines)


def as_json(header: Sequence[str], rows: Sequence[Sequence[str | None]]) -> str:
    keys: list[str] = []
    for position, name in enumerate(header, 1):
        keys.append(name if name and name not in keys else f"{name} (column {position})".strip())
    return json.dumps([dict(zip(keys, row, strict=True)) for row in rows], indent=2, ensure_ascii=False) + "\n"


def as_latex(header: Sequence[str], rows: Sequence[Sequence[str | None]]) -> str:
    return Table(tuple(header), tuple(map(tuple, rows))).to_latex()


Writer = Callable[[Sequence[str], Sequence[Sequence[str | None]]], str | bytes]
WRITERS: dict[str, Writer] = {"csv": as_csv, "json": as_json, "latex": as_latex, "xlsx": workbook.written}
