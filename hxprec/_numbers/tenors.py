"""Tenors such as 6M and 30 days. A day is 1/365 of a year, and a month 1/12."""

from __future__ import annotations

import re
from fractions import Fraction

from gmpy2 import mpq

YEARS_IN = {"hours": mpq(1, 8760), "days": mpq(1, 365), "weeks": mpq(7, 365), "months": mpq(1, 12), "years": mpq(1)}
TIME_UNITS = {  # by their spellings
    spelling: unit
    for unit, spellings in {
        "hours": "hr hrs hour hours",
        "days": "d day days",
        "weeks": "w wk wks week weeks",
        "months": "m mo mos mth mths month months",
        "years": "y yr yrs year years",
    }.items()
    for spelling in spellings.split()
}
_PART = re.compile(r"(\d{1,9}(?:\.\d{1,40})?|\.\d{1,40})[ -]?([a-z]{1,6}) ?", re.ASCII)


def tenor(text: str) -> mpq | None:
    """The years in 6M, 30 days or 1Y6M; None for text that is no tenor."""
    parts = list(_PART.finditer(text.lower()))
    if not parts or "".join(part[0] for part in parts) != text.lower():
        return None
    if any(part[2] not in TIME_UNITS for part in parts):
        return None
    return sum(mpq(Fraction(part[1])) * YEARS_IN[TIME_UNITS[part[2]]] for part in parts)
