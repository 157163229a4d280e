"""Dates, in the ways that people and programs write them."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable
from fractions import Fraction

from gmpy2 import mpq

from hxprec._numbers.exact import refusal
from hxprec._terms.text import plain

_MONTHS = "january february march april may june july august september october november december"
_CLOCK = re.compile(r"[t ](\d\d?:\d\d(?::\d\d(?:\.\d+)?)?) ?(?:[ap]m)? ?(?:z|utc|[+-]\d\d:?\d\d)?$")
_YEAR_FIRST = re.compile(r"(?P<year>\d{4})([-/.])(?P<month>\d\d?)\2(?P<day>\d\d?)")
_COMPACT = re.compile(r"(?P<year>(19|20)\d\d)(?P<month>0[1-9]|1[012])(?P<day>[0-3]\d)")
_DOTTED = re.compile(r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4})")
_DAY_AND_NAME = re.compile(r"(?P<day>\d\d?)(st|nd|rd|th|\.)?[-/ ]?(?P<month>[a-z]{3,9})[-/., ]*(?P<year>\d\d|\d{4})")
_NAME_AND_DAY = re.compile(r"(?P<month>[a-z]{3,9})[-. ]+(?P<day>\d\d?)(st|nd|rd|th)?[-, ]+(?P<year>\d{4})")
_EITHER_ORDER = re.compile(r"(\d\d?)([-/])(\d\d?)\2(\d{4})")


def has_time_of_day(text: str) -> bool:
    clock = _CLOCK.search(text.lower())
    return bool(clock and clock[1].strip("0:."))


def day_comes_first(
    cells: Iterable[str], todays: Iterable[str] = (), today: datetime.date | None = None
) -> bool | None:
    """The order of day and month that dates such as 18/06/2027 show, if they all show the same one.

    Where none does, cells that hold the valuation date show it if just one order makes any of them ``today``.
    """
    orders = set()
    for cell in cells:
        match = _EITHER_ORDER.match(plain(cell))
        if match and (int(match[1]) > 12) != (int(match[3]) > 12):
            orders.add(int(match[1]) > 12)
    if not orders and today is not None:
        for match in filter(None, (_EITHER_ORDER.match(plain(cell)) for cell in todays)):
            numbers = int(match[1]), int(match[3]), int(match[4])
            readings = {True: (today.day, today.month, today.year), False: (today.month, today.day, today.year)}
            orders.update(order for order, reading in readings.items() if reading == numbers)
    return orders.pop() if len(orders) == 1 else None


def date(text: str, name: str, day_first: bool | None = None) -> datetime.date | None:
    """The day that a text names; None for text that is no date. A date that can be read in two ways is an error."""
    bare = _CLOCK.sub("", text.lower())
    if match := _EITHER_ORDER.fullmatch(bare):
        first, second, year = int(match[1]), int(match[3]), int(match[4])
        if max(first, second) > 12 or first == second:
            day_first = first > 12
        if day_first is None:
            rule = "must be a finite number or a clear date: day and month may be swapped, so write it as YYYY-MM-DD"
            raise refusal(name, text, rule)
        day, month = (first, second) if day_first else (second, first)
    else:
        forms = (_YEAR_FIRST, _COMPACT, _DOTTED, _DAY_AND_NAME, _NAME_AND_DAY)
        match = next(filter(None, (form.fullmatch(bare) for form in forms)), None)
        if match is None:
            return None
        year, month, day = int(match["year"]), _month(match["month"]), int(match["day"])
        if len(match["year"]) == 2:
            year += 2000
    try:
        return datetime.date(year, month, day)
    except ValueError:
        raise refusal(name, text, "looks like a date, but the calendar has no such day") from None


def _month(text: str) -> int:
    """A month's number; 0 for an unknown name."""
    if text.isdigit():
        return int(text)
    return next((number for number, name in enumerate(_MONTHS.split(), 1) if name.startswith(text)), 0)


def valuation_date(value: object, day_first: bool | None = None) -> datetime.date:
    """The day from which dates are counted: text, "today", or a date of Python, pandas or numpy."""
    text = plain(str(value))
    day = datetime.date.today() if text.lower() == "today" else date(text, "date", day_first)
    if day is None:
        raise refusal("date", value, "must be a date such as 2026-12-18")
    return day


def agree(first: Fraction | mpq, second: Fraction | mpq) -> bool:
    """Whether two numbers of years state one time: rounding and day counts part them by up to two days and 2%."""
    return bool(365 * abs(first - second) <= 2 + 365 * max(first, second) / 50)
