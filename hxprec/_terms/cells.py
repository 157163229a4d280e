"""Reading one cell or flag as its field's sort asks: refusing what was hardly meant, and doubting what may not be."""

from __future__ import annotations

import datetime
import enum
import re
from dataclasses import dataclass

from gmpy2 import mpq

from hxprec._catalogue.entry import Field, Sort
from hxprec._errors import InputError
from hxprec._numbers.convert import exact_text
from hxprec._numbers.exact import rational, refusal
from hxprec._numbers.tenors import YEARS_IN, tenor
from hxprec._terms import numerals, times
from hxprec._terms.text import Typed, plain, word, yes_or_no

_MANY_YEARS = 30  # from here on a bare number is more often a count of days
_HIGH_YIELD = mpq(15, 100)  # above it, a bare dividend is more often an amount of cash, or a percentage
YIELD_NOT_CASH = (
    "is read as a yearly yield, so that 0.75 means 75%, and not as cash; write a yield as 3% or 0.03, "
    "and for cash take a year's dividends over the spot"
)
_SHARES = {"percent": mpq(1, 100), "basis points": mpq(1, 10_000)}
_UNITS = {  # that a header may give to each sort
    Sort.AMOUNT: ("currency", "percent of the spot"),
    Sort.TIME: (*YEARS_IN, "dates"),
    Sort.RATE: (*_SHARES, "years"),
    Sort.NUMBER: tuple(_SHARES),
}
_MONTH, _YEAR = r"(0?[1-9]|1[012])", r"20(2\d|3\d|4[0-5])"
# No one writes a number of years like this: 06/27, 18/06, 06.2027, 12/2026, 2027/6, 2027.06.
_PART_OF_DATE = re.compile(
    rf"0\d/\d\d(\d\d)?|\d\d?/0\d|0\d[.,](\d\d|(19|20)\d\d)|{_MONTH}/{_YEAR}|{_YEAR}[-/.,]{_MONTH}|{_MONTH}-\d\d(\d\d)?"
    r"|\d\d?([-/.])\d\d?[-/.]\d\d|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-/.' ]*\d+",
    re.IGNORECASE,
)
# A year, a spreadsheet's serial day, or a month of a far year. A researcher may well pass these as flags.
_LIKELY_DATE = re.compile(r"\d{4,}(\.0+)?|\d\d?/(19|20)\d\d|(19|20)\d\d/\d\d?")
_POSSIBLE_DATE = re.compile(rf"{_MONTH}/(2[5-9]|3[0-9])|{_MONTH}[.,]{_YEAR}")
_PER_YEAR = re.compile(r"p\.? ?a\.?|(per|a|/) ?(annum|year|yr|y)")
_MULTIPLIER = re.compile(r"[$€£¥]? ?(k|m|mm|mn|mio|b|bn|thousands?|millions?|billions?) ?[$€£¥]?")
_NOT_MONEY = "must be a rate per year, not an amount of money"


class Source(enum.Enum):
    """Where cells come from. A message names the remedy that is to be had there."""

    FLAG = enum.auto()
    FILE = enum.auto()
    FRAME = enum.auto()
    MAPPING = enum.auto()


@dataclass(frozen=True)
class Style:
    """What the rest of a table, or the user, says about how to read a cell."""

    source: Source
    mark: str | None = "."  # the decimal mark, if there is just one
    mark_stated: bool = False
    date: datetime.date | None = None
    day_first: bool | None = None


@dataclass(frozen=True)
class Reading:
    value: object  # as the library takes it; numbers are exact text
    clean: str  # the cell in its clean form, which reads as the same value under the same header
    doubt: str | None = None  # why it may not be what was meant


class NeedsDate(InputError):
    """A time was given as a date, and there is no day to count from."""


def choice(field: Field, cell: str) -> str | None:
    """The library's spelling of a word; None if it is none of the field's choices."""
    spelling = field.spellings.get(word(cell), word(cell))
    return spelling if spelling in field.choices else None


def read_cell(field: Field, cell: str, style: Style, unit: str | None = None) -> Reading:
    """Read a cell that is not blank. ``unit`` is its header's; for a percentage of the spot, the value is the share."""
    if unit is not None and unit not in _UNITS.get(field.sort, ()):
        raise refusal(field.name, cell, f"cannot be given in {unit}, as its header has it")
    if isinstance(cell, Typed) and cell.label:
        _check_label(field, cell)
    if field.sort is Sort.WORD:
        spelling = choice(field, cell) or cell.strip()  # the library says what is wrong with any other word
        return Reading(spelling, spelling)
    if field.sort is Sort.SWITCH:
        answer = yes_or_no(cell)
        if answer is None:
            raise refusal(field.name, cell, "must be yes or no")
        return Reading(answer, plain(cell))
    if field.sort is Sort.TIME:
        return _time(field, cell, style, unit)
    if field.sort is Sort.RATE:
        return _rate(field.name, cell, style, unit)
    if field.sort is Sort.COUNT:
        return _count(field, cell, style)
    text, doubt = _number(field.name, cell, style)
    if unit == "percent of the spot":
        return Reading(_share(text, "percent"), text, doubt)
    if field.sort is Sort.AMOUNT and text.endswith("%"):
        raise refusal(field.name, cell, "is ambiguous as a percentage: write it in the currency of the spot")
    return Reading(_share(text, unit), text, doubt)


def _check_label(field: Field, cell: Typed) -> None:
    """Text that a workbook shows beside a number may be a unit that changes its meaning."""
    label = cell.label.lower()
    if field.sort is Sort.RATE and numerals.has_currency(label):
        raise refusal(field.name, f"{cell} {cell.label}", _NOT_MONEY)
    if field.sort in (Sort.TIME, Sort.RATE):
        is_harmless = field.sort is Sort.RATE and bool(_PER_YEAR.fullmatch(label))
    else:
        is_harmless = not _MULTIPLIER.fullmatch(label)
    if not is_harmless:
        rule = f"is shown with {cell.label!r}, which is no unit that hxprec knows: convert it, and clear its format"
        raise refusal(field.name, str(cell), rule)


def _number(name: str, cell: str, style: Style) -> tuple[str, str | None]:
    if style.source is Source.FILE and re.fullmatch(r"0\d\d(\.\d*)?", numerals.bare(cell)):
        raise refusal(name, cell, "looks like the end of a number that a thousands comma split: put that one in quotes")
    remedy = "pass --decimal" if style.source is Source.FILE else "write it with a point and no separator"
    text = numerals.number(name, cell, style.mark, style.mark_stated, remedy)
    if style.source is Source.FLAG and re.fullmatch(r"[1-9]\d*,\d+", cell):
        return text, "is read with a decimal comma; put spaces between several values"
    return text, None


def _count(field: Field, cell: str, style: Style) -> Reading:
    rule = f"must be a whole number, {field.help}"
    if re.search(r"[a-df-z]|\d[-/.]\d+[-/.]\d", cell, re.IGNORECASE):  # a frequency, a tenor or a date
        raise refusal(field.name, cell, rule)
    text, doubt = _number(field.name, cell, style)
    count = rational(text, field.name)
    if count.denominator != 1 or text.endswith("%") or abs(count) >= 2**63:
        raise refusal(field.name, cell, rule)
    return Reading(int(count), text, doubt)


def _share(text: str, unit: str | None) -> str:
    """A cell's own percent sign holds over its header's unit."""
    if unit not in _SHARES or text.endswith("%"):
        return text
    return exact_text(rational(text, "cell") * _SHARES[unit])


def _rate(name: str, cell: str, style: Style, unit: str | None) -> Reading:
    if numerals.has_currency(cell):
        raise refusal(name, cell, _NOT_MONEY)
    points = re.fullmatch(r"(.*\d) ?bps?", plain(cell), re.IGNORECASE)
    if points:
        text, doubt = _number(name, points[1], style)
        return Reading(_share(text, "basis points"), f"{text}bp", doubt)
    text, doubt = _number(name, cell, style)
    usual = 3 if name == "sigma" else 1  # a volatility of 100% is not rare
    is_bare = unit not in _SHARES and not text.endswith("%")
    if is_bare and abs(rational(text, name)) >= usual:
        doubt = "is a fraction, so that 5 means 500%; write 5% or 0.05 for five percent"
    if name == "dividend" and is_bare and rational(text, name) > _HIGH_YIELD:
        doubt = YIELD_NOT_CASH
    return Reading(_share(text, unit), text, doubt)


def _time(field: Field, cell: str, style: Style, unit: str | None) -> Reading:
    name, text = field.name, plain(cell)
    years = tenor(text.replace(",", ".") if re.match(r"\d+,\d\d?\D", text) else text)
    if years is not None:
        return Reading(exact_text(years), text)
    day = times.date(text, name, style.day_first)
    if day is not None:
        return _time_between(day, field, text, style)
    date_rule = "looks like a date, and must be a number of years, a tenor such as 6M, or a whole date, YYYY-MM-DD"
    is_written = not isinstance(cell, Typed)
    if unit == "dates" or (is_written and _PART_OF_DATE.fullmatch(text)):
        raise refusal(name, cell, date_rule)
    if text.endswith("%") or numerals.has_currency(text):
        if style.source is not Source.FLAG:
            raise refusal(name, cell, "must be a length of time")
        return Reading(_number(name, cell, style)[0], text, "is read as a number of years")
    is_long_count = unit in ("days", "hours") and re.fullmatch(r"\d{4}(\.0+)?", text)
    if _LIKELY_DATE.fullmatch(text) and not is_long_count and (is_written or "/" not in text):
        if style.source is not Source.FLAG:
            raise refusal(name, cell, date_rule)
        return Reading(text, text, "looks like a date, but is read as a number of years")
    number, doubt = _number(name, cell, style)
    if unit not in (None, "years"):
        return Reading(exact_text(rational(number, name) * YEARS_IN[str(unit)]), number, doubt)
    if unit is None and is_written and _POSSIBLE_DATE.fullmatch(text):
        doubt = "looks like a date, but is read as a number of years"
    elif unit is None and rational(number, name) >= _MANY_YEARS:
        doubt = "is in years; write days as 180D and months as 6M"
    return Reading(number, number, doubt)


def _time_between(day: datetime.date, field: Field, text: str, style: Style) -> Reading:
    name = field.name
    if style.date is None:
        remedy = "--date YYYY-MM-DD" if style.source in (Source.FLAG, Source.FILE) else "date="
        raise NeedsDate(f"{name} is a date, {text}: give the day to count from as {remedy}", name)
    days = (style.date - day).days if field.is_past else (day - style.date).days
    if days < 0:
        side = "after" if field.is_past else "before"
        raise refusal(name, text, f"must not lie {side} the valuation date {style.date}")
    doubt = "is counted in whole days, without its time of day" if times.has_time_of_day(text) else None
    return Reading(exact_text(mpq(days, 365)), text, doubt)
