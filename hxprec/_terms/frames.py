"""The rows of a pandas DataFrame as contracts."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from hxprec._errors import HxprecError, InputError, InputWarning, optional_module, warn
from hxprec._numbers import exact as read
from hxprec._terms import times
from hxprec._terms.cells import Source, Style
from hxprec._terms.headers import Headers
from hxprec._terms.reader import RowReader
from hxprec._terms.row import Row, cell_of, doubts
from hxprec._terms.statements import Contract

if TYPE_CHECKING:
    import pandas


def contracts_of(
    frame: pandas.DataFrame, date: object, columns: Mapping[str, str], ignore: Collection[str]
) -> list[Contract | HxprecError]:
    """Each row's contract, or the reason why it has none. Doubts are given as warnings."""
    if not isinstance(frame, optional_module("pandas", "pandas").DataFrame):
        raise InputError("contracts must be a pandas DataFrame: convert this table to one", "contracts")
    if not isinstance(columns, Mapping):
        raise read.refusal("columns", columns, "must map the names of columns to fields")
    names, cells = table_of(frame)
    ignored = ignore if isinstance(ignore, (set, frozenset)) else read.listed(ignore)
    headers = Headers({_name(name): str(field) for name, field in columns.items()}, list(map(_name, ignored)))
    rows = [Row(position, own) for position, own in enumerate(cells)]
    style = Style(Source.FRAME, date=None if date is None else times.valuation_date(date))
    reader = RowReader(headers, names, rows, style)
    for row in rows:
        reader.read(row)
    for doubt in doubts(rows, lambda row: f"contracts[{row.number}]"):
        warn(doubt, InputWarning)
    return [row.error or row.contract for row in rows]


def table_of(frame: pandas.DataFrame) -> tuple[list[str], list[list[object]]]:
    """The header and the rows, as a file would give them. Durations and lists stay what they are."""
    named_levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    if named_levels:  # an index of strikes states a term as much as a column does
        frame = frame.reset_index(named_levels)
    by_column = [_cells(frame.iloc[:, position]) for position in range(frame.shape[1])]
    return list(map(_name, frame.columns)), [[cells[row] for cells in by_column] for row in range(len(frame))]


def _name(label: object) -> str:
    """A label of several levels, such as ("expiry", "days"), reads as one header."""
    return " ".join(map(str, label)) if isinstance(label, tuple) else str(label)


def _cells(column: pandas.Series) -> list[object]:
    values = column.to_numpy() if column.dtype == np.float32 else column  # iterating would widen them, and add digits
    read_one = lru_cache(None, typed=True)(cell_of) if column.dtype.kind in "iufM" else cell_of  # most values repeat
    return ["" if is_empty else read_one(value) for value, is_empty in zip(values, column.isna(), strict=True)]
