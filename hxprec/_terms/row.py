"""One row of a table, and the messages about its cells."""

from __future__ import annotations

import dataclasses
import numbers
from collections.abc import Callable, Iterator, Sequence, Sized
from dataclasses import dataclass
from decimal import Decimal

from hxprec._errors import HxprecError, InputError
from hxprec._numbers.convert import exact_text
from hxprec._numbers.exact import is_duration, is_list, rational, shown
from hxprec._terms.cells import Source
from hxprec._terms.headers import Column
from hxprec._terms.statements import Contract
from hxprec._terms.text import Typed


@dataclass
class Row:
    """``cells`` has one entry a column, with the contract's own in their clean form.

    A cell is text, except that a DataFrame's durations and lists stay what they are.
    """

    number: int  # its line, or its position
    cells: list[object]
    contract: Contract = dataclasses.field(default_factory=dict)
    error: HxprecError | None = None
    doubts: list[tuple[Column, str, object]] = dataclasses.field(default_factory=list)  # with the reason and the cell
    assumptions: list[str] = dataclasses.field(default_factory=list)  # about what no cell says


def cell_of(value: object) -> object:
    """A Python value as a cell."""
    if type(value) is str or is_duration(value) or is_list(value):
        return value
    if isinstance(value, (numbers.Real, Decimal)) or hasattr(value, "_mpf_"):
        try:
            return Typed(exact_text(rational(value, "cell")))
        except InputError:  # True, or infinity: as text, it is refused if its column counts
            return str(value)
    return str(value)


def doubts(rows: Sequence[Row], place: Callable[[Row], str]) -> Iterator[str]:
    """One message for each column and reason, with the first row that it concerns."""
    found: dict[tuple[str, str], list[tuple[Row, object]]] = {}
    for row in rows:
        for column, reason, cell in row.doubts:
            found.setdefault((column.header, reason), []).append((row, cell))
    for (header, reason), cases in found.items():
        row, cell = cases[0]
        yield f"the column {header!r} {reason} ({shown(cell)} in {place(row)}{_and_more(cases)})"
    assumed: dict[str, list[Row]] = {}
    for row in rows:
        for assumption in row.assumptions:
            assumed.setdefault(assumption, []).append(row)
    for assumption, concerned in assumed.items():
        yield f"{assumption} (in {place(concerned[0])}{_and_more(concerned)})"


def _and_more(cases: Sized) -> str:
    return f" and {len(cases) - 1} more" if len(cases) > 1 else ""


def _ignoring(column: Column, source: Source) -> str:
    return f"ignore=[{column.header!r}]" if source is Source.FRAME else f"--ignore {column.header!r}"


def unheeded(column: Column, cell: object, reason: str, source: Source) -> InputError:
    """The error for a cell that is understood, and cannot be true of the price."""
    if source is Source.MAPPING:
        return InputError(f"{column.header}={shown(cell)} {reason}", column.header)
    remedy = f"pass {_ignoring(column, source)} if it does not count"
    return InputError(f"{shown(cell)} in the column {column.header!r} {reason}; {remedy}", column.header)


def not_understood(column: Column, cell: object, source: Source) -> InputError:
    """The error for a cell whose column is named for a term, and cannot be used."""
    name = column.header
    if source is Source.MAPPING:
        return InputError(f"{name}={shown(cell)} is no term of a contract that hxprec knows", name)
    mapping = f"columns={{{name!r}: FIELD}}" if source is Source.FRAME else f"--column {name + '=FIELD'!r}"
    hint = f" (did you mean {column.meant.name!r}?)" if column.meant else ""
    return InputError(
        f"the column {name!r} is copied but not used{hint}, and {shown(cell)} seems to state a term of the contract; "
        f"pass {mapping} or {_ignoring(column, source)}",
        name,
    )


def written(rows: Sequence[Row], columns: Sequence[Column]) -> set[str]:
    """The different texts in some columns, without the cells that were stored as numbers."""
    cells = (row.cells[column.position] for column in columns for row in rows)
    return {cell for cell in cells if isinstance(cell, str) and not isinstance(cell, Typed)}
