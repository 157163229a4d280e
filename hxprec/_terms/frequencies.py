"""The number of dates that a word such as "monthly" stands for."""

from __future__ import annotations

from typing import NamedTuple

from gmpy2 import mpq


class Frequency(NamedTuple):
    """Dates in a year: the usual number, and the fewest and the most that go by the same word."""

    usual: int
    fewest: int
    most: int


FREQUENCIES = {
    "daily": Frequency(252, 250, 366),  # it may count business days or all
    "weekly": Frequency(52, 52, 53),
    "monthly": Frequency(12, 12, 12),
    "quarterly": Frequency(4, 4, 4),
}
_SLACK = mpq(4, 365)  # months differ in length, and a long weekend may move an expiry, by up to four days


def allows(word: str, years: mpq, dates: int) -> bool:
    """Whether a number of dates is what the years hold at this frequency, rounded either way."""
    frequency = FREQUENCIES[word]
    return bool(frequency.fewest * years - 1 < dates < frequency.most * years + 1)


def dates_in(word: str, years: mpq) -> tuple[int, str | None] | None:
    """The number of dates, and what had to be assumed. None if the years are no whole number of periods."""
    a_year = FREQUENCIES[word].usual
    count = int(a_year * years + mpq(1, 2))
    if count == 0 or abs(mpq(count, a_year) - years) > _SLACK:
        return None
    if word != "daily" and count == a_year * years:
        return count, None
    return count, f"is read as {a_year} equally spaced dates a year, rounded; a column 'dates' sets another number"
