"""A subcommand's results as an aligned table or as JSON."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from hxprec._numbers.convert import exact_text, number_text


@dataclass(frozen=True)
class Report:
    """A table, and single ``facts`` that go with it. Floats are estimates, and are shown to four digits."""

    columns: Sequence[str]
    rows: Iterable[Sequence[Any]]
    facts: dict[str, Any] = field(default_factory=dict)

    def render(self, digits: int, as_json: bool) -> str:
        rows = [[_text(cell, digits) for cell in row] for row in self.rows]
        facts = {name: _text(value, digits) for name, value in self.facts.items()}
        if as_json:
            results = [dict(zip(self.columns, row, strict=True)) for row in rows]
            return json.dumps({"digits": digits, **facts, "results": results}, indent=2)
        table = [list(self.columns), *rows]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = [
            "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in table
        ]
        return "\n".join([*(f"{name.replace('_', ' ')}: {value}" for name, value in facts.items()), *lines])


def _text(value: Any, digits: int) -> str:
    if isinstance(value, Fraction):
        return exact_text(value)
    if isinstance(value, float):
        return f"{value:.4g}"
    return str(value) if isinstance(value, (str, int)) else number_text(value, digits)
