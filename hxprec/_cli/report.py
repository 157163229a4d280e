"""A subcommand's results, in each format."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from hxprec._files import workbook
from hxprec._table import ESTIMATE, Table, aligned, cell_text


@dataclass(frozen=True)
class Report:
    """A table, and single ``facts`` that go with it. Floats are estimates, and are shown to four digits."""

    columns: Sequence[str]
    rows: Iterable[Sequence[object]]
    digits: int
    facts: Mapping[str, object] = field(default_factory=dict)
    turned: bool = False  # in a terminal, show each row as a column
    least_digits: int | None = None  # those that every result has, where some may have fewer than ``digits``

    def render(self, form: str | None) -> str | bytes:
        rows = tuple(map(tuple, self.rows))
        facts = {name: cell_text(value, self.digits) for name, value in self.facts.items()}
        if form in ("csv", "xlsx"):  # these have room for nothing but a table, so each fact becomes a column
            table = self._table((*self.columns, *facts), [(*row, *facts.values()) for row in rows])
            return table.to_csv() if form == "csv" else workbook.written(table.columns, table._texts(table.rows))
        table = self._table(self.columns, rows)
        notes = [f"{name.replace('_', ' ')}: {text}\n" for name, text in facts.items()]
        if form == "latex":
            return "".join(f"% {note}" for note in notes) + table.to_latex()
        lines = [list(self.columns), *table._texts(table.rows)]
        if form == "json":
            results = [dict(zip(self.columns, line, strict=True)) for line in lines[1:]]
            digits = self.digits if self.least_digits is None else self.least_digits
            return json.dumps({"digits": digits, **facts, "results": results}, indent=2) + "\n"
        return "".join(notes) + aligned(list(zip(*lines, strict=True)) if self.turned else lines) + "\n"

    def _table(self, columns: Sequence[str], rows: Sequence[tuple[object, ...]]) -> Table:
        estimates = {position for row in rows for position, cell in enumerate(row) if isinstance(cell, float)}
        digits = tuple(ESTIMATE if position in estimates else self.digits for position in range(len(columns)))
        return Table(tuple(columns), tuple(rows), digits)
