"""Reading the columns that are named for fields, such as "Strike" or "Expiry (days)"."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Sequence
from dataclasses import replace

from hxprec._catalogue.entry import Field, Sort
from hxprec._errors import InputError
from hxprec._numbers.convert import exact_text
from hxprec._numbers.exact import is_list, rational, refusal, shown
from hxprec._terms import numerals, times
from hxprec._terms.cells import NeedsDate, Reading, Style, choice, read_cell
from hxprec._terms.frequencies import FREQUENCIES
from hxprec._terms.headers import LOOSE, Column, Role
from hxprec._terms.phrases import Phrase
from hxprec._terms.row import Row, not_understood, unheeded, written
from hxprec._terms.statements import Statement
from hxprec._terms.text import is_blank, plain


class FieldColumns:
    """``first`` is each field's best column, and ``style`` has the decimal mark and date order that the table shows."""

    def __init__(
        self,
        columns: Sequence[Column],
        rows: Sequence[Row],
        style: Style,
        delimiter: str,
        parse: Callable[[str, bool], Phrase],
    ) -> None:
        self._parse = parse
        self._own = sorted((c for c in columns if c.role is Role.FIELD), key=lambda c: (c.rank, c.unit == "dates"))
        self._dates = [column for column in columns if column.role is Role.DATE]
        self.first: dict[str, Column] = {}
        for column in self._own:
            self.first.setdefault(_field(column).name, column)
        numbers = written(rows, [column for column in self.first.values() if _field(column).sort is not Sort.WORD])
        if not style.mark_stated:
            style = replace(style, mark=numerals.table_mark(numerals.decimal_marks(numbers), delimiter))
        todays = written(rows, self._dates)
        self.style = replace(style, day_first=times.day_comes_first(numbers | todays, todays, style.date))

    def read(self, row: Row, stated: list[Statement]) -> list[Column]:
        """Read the columns that are named for fields. Return those that turn out to hold something else."""
        unread, of_spot, undated = [], [], []
        for column in self._own:
            field, cell = _field(column), row.cells[column.position]
            if is_blank(cell):
                if column is self.first[field.name]:
                    row.cells[column.position] = ""
                continue
            is_spare = column.rank >= LOOSE and column is not self.first[field.name]
            if field.sort is Sort.WORD:
                if is_spare:
                    unread.append(replace(column, role=Role.OTHER, field=None, is_type=True))
                else:
                    self._read_word(row, column, str(cell), stated)
                continue
            if field.sort is Sort.COUNT and isinstance(cell, str):
                phrase = self._parse(cell, False)
                if phrase.is_whole and phrase.words:  # "continuous" stands in place of a number of dates
                    stated += (Statement(term, column, cell) for term in phrase.terms())
                    if any(term.value in FREQUENCIES for term in phrase.terms()):
                        stated += (Statement(term, column, cell) for term in column.terms)
                    continue
            stated += (Statement(term, column, str(cell)) for term in column.terms)
            try:
                reading = self.reading(row, column, field, cell)
            except InputError as error:
                if is_spare:
                    unread.append(replace(column, role=Role.NAME, field=None))
                elif isinstance(error, NeedsDate):
                    undated.append((column, error))
                else:
                    raise
            else:
                if column.unit == "percent of the spot":
                    of_spot.append((column, reading))
                else:
                    self.put(row, column, field, reading, is_spare)
        for column, reading in of_spot:
            if "spot" not in row.contract:
                raise InputError("spot is missing, and a percentage of it is asked for", "spot")
            amount = rational(reading.value, column.header) * rational(row.contract["spot"], "spot")
            self.put(row, column, _field(column), replace(reading, value=exact_text(amount)))
        for column, missing in undated:
            if _field(column).name not in row.contract:
                raise missing
            doubt = "is not used, and without a valuation date is not checked against the time that the row gives"
            row.doubts.append((column, doubt, row.cells[column.position]))
        return unread

    def reading(self, row: Row, column: Column, field: Field, cell: object) -> Reading:
        if not isinstance(cell, str):
            if is_list(cell) and column.unit is not None:
                raise refusal(field.name, cell, "must be one value under a header that has a unit")
            if not is_list(cell) and field.sort is not Sort.TIME:
                raise refusal(field.name, cell, "must be a number")
            return Reading(cell, "")
        style = self.style
        if field.sort is Sort.TIME and times.date(plain(cell), field.name, style.day_first):
            style = replace(style, date=self._date(row))
        return read_cell(field, cell, style, column.unit)

    def _date(self, row: Row) -> datetime.date | None:
        days = set() if self.style.date is None else {self.style.date}
        for column in self._dates:
            cell = row.cells[column.position]
            if not is_blank(cell):
                days.add(times.valuation_date(cell, self.style.day_first))
                if len(days) > 1:
                    reason = "differs from the other valuation date that is given"
                    raise unheeded(column, cell, reason, self.style.source)
        return days.pop() if days else None

    def put(self, row: Row, column: Column, field: Field, reading: Reading, is_spare: bool = False) -> None:
        """Give a field its value, or check a second one against it."""
        cell = row.cells[column.position]
        if field.name not in row.contract and not is_spare:
            row.contract[field.name] = reading.value
            if reading.doubt:
                row.doubts.append((column, reading.doubt, cell))
            if isinstance(cell, str) and cell != reading.clean:
                row.cells[column.position] = reading.clean
        elif field.name not in row.contract or not _agree(field, row.contract[field.name], reading.value):
            if is_spare:
                row.doubts.append((column, f"is copied but not used: another column gives {field.name}", cell))
                return
            reason = f"gives {field.name} a second value beside {shown(row.contract[field.name])}"
            raise unheeded(column, cell, reason, self.style.source)

    def _read_word(self, row: Row, column: Column, cell: str, stated: list[Statement]) -> None:
        field = _field(column)
        spelling, phrase = choice(field, cell), self._parse(cell, False)
        if spelling is not None and field.name not in row.contract:
            row.contract[field.name] = row.cells[column.position] = spelling
        elif phrase.is_whole and phrase.words:
            stated += (Statement(term, column, cell) for term in phrase.terms())
        elif field.name in row.contract:
            raise not_understood(column, cell, self.style.source)
        else:
            raise refusal(field.name, cell.strip(), "must be one of " + ", ".join(map(repr, field.choices)))


def _field(column: Column) -> Field:
    assert column.field is not None
    return column.field


def _agree(field: Field, first: object, second: object) -> bool:
    if field.sort in (Sort.SWITCH, Sort.WORD):
        return first == second
    a, b = rational(first, field.name), rational(second, field.name)
    return times.agree(a, b) if field.sort is Sort.TIME else bool(a == b)
