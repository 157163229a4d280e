"""A mapping as a contract: its function's keywords, or else the words of a table's row."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from hxprec._catalogue.entry import Field
from hxprec._catalogue.lookup import all_fields
from hxprec._errors import HxprecError, InputError, InputWarning, warn
from hxprec._numbers.exact import refusal
from hxprec._terms import times
from hxprec._terms.cells import Source, Style
from hxprec._terms.headers import Column, Headers, Role
from hxprec._terms.reader import RowReader
from hxprec._terms.row import Row, cell_of, doubts
from hxprec._terms.text import tokens


def contracts_in(mappings: Iterable[object], date: object) -> Iterator[Mapping[str, object] | HxprecError]:
    """Each contract, or the reason why there is none. A key that states no term is left to the product."""
    fields, headers = all_fields(), Headers({}, ())
    style = Style(Source.MAPPING, date=None if date is None else times.valuation_date(date))
    for position, mapping in enumerate(mappings):
        if not isinstance(mapping, Mapping):
            raise refusal(f"contracts[{position}]", mapping, "must be a mapping of keywords to values")
        if date is None and all(_is_keyword(fields.get(key), value) for key, value in mapping.items()):
            yield mapping
            continue
        try:
            yield _as_row(position, mapping, headers, style)
        except InputError as error:
            yield error


def _is_keyword(field: Field | None, value: object) -> bool:
    return field is not None and (not field.choices or not isinstance(value, str) or value in field.choices)


def _as_row(position: int, mapping: Mapping[str, object], headers: Headers, style: Style) -> Mapping[str, object]:
    given = {str(key): value for key, value in mapping.items() if value is not None}
    columns = headers.columns(list(given))
    names = [name for name, column in zip(given, columns, strict=True) if _states_term(column, given[name], headers)]
    row = Row(position, [cell_of(given.pop(name)) for name in names])
    RowReader(headers, names, [row], style).read(row)
    if row.error is not None:
        raise row.error
    for doubt in doubts([row], lambda row: f"contracts[{position}]"):
        warn(doubt, InputWarning)
    return {**row.contract, **given}


def _states_term(column: Column, value: object, headers: Headers) -> bool:
    if column.role is Role.TERMS:
        return isinstance(value, str) and headers.vocabulary.parse(tokens(value), column.of_monitoring).is_whole
    return column.field is not None or column.role in (Role.STATEMENT, Role.DATE)
