"""What exchanges write inside an option's symbol and above a table of quotes."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from typing import NamedTuple

from hxprec._terms import times
from hxprec._terms.text import plain

# SPX260320C03400000 is root, year, month, day, kind and 1,000 times the strike. Some vendors shorten the strike.
_OCC = re.compile(r"(?:O:|\.)?([A-Z][A-Z.]{0,6}\d?) *(\d\d)(\d\d)(\d\d)([CP])(\d+(?:\.\d+)?)")
# "11 Jan 1075.00 (SPXW1128A1075-E)" has root, year, day and a letter: A to L are calls' months, M to X are puts'.
_OLD_CBOE = re.compile(r"\d\d [A-Z]{3} (\d+(?:\.\d+)?) \(([A-Z]+\d?)(\d\d)(\d\d)([A-X])[\d.]+(?:-\w+)?\)")
# Barchart's XYZ|20210115|100.00C is root, date, strike and kind. A W before the kind marks a weekly series.
_PIPED = re.compile(r"[$^]?([A-Z][A-Z.]{0,6}\d?)\|(\d{4})(\d\d)(\d\d)\|(\d+(?:\.\d+)?)(W?)([CP])")
_INDICES = "SPX|XSP|NDX|XND|NQX|RUT|MRUT|DJX|XEO|VIX|MXEA|MXEF"  # the US indices whose options are European
_INDEX_ROOT = re.compile(rf"({_INDICES})(W|PM|P|Q)?")
_TITLE_DAY = re.compile(r"([a-z]{3,9} \d\d?,? \d{4}|\d\d? [a-z]{3,9} \d{4}),? ?(?:@|at)? ?\d\d?:\d\d", re.IGNORECASE)


class Symbol(NamedTuple):
    root: str
    expiry: datetime.date
    kind: str
    strike: float | None  # None where its unit is not certain


def parse(cell: str) -> Symbol | None:
    """The terms in an option's symbol; None for any other text."""
    text = plain(cell).upper()
    try:
        if match := _OCC.fullmatch(text):
            root, year, month, day, letter, digits = match.groups()
            strike = int(digits) / 1000 if re.fullmatch(r"\d{8}", digits) else None
            kind = "call" if letter == "C" else "put"
            return Symbol(root, datetime.date(2000 + int(year), int(month), int(day)), kind, strike)
        if match := _PIPED.fullmatch(text):
            root, year, month, day, amount, weekly, letter = match.groups()
            expiry = datetime.date(int(year), int(month), int(day))
            root += weekly if is_european(root + weekly) else ""
            return Symbol(root, expiry, "call" if letter == "C" else "put", float(amount))
        if match := _OLD_CBOE.fullmatch(text):
            amount, root, year, day, letter = match.groups()
            is_put, months = divmod(ord(letter) - ord("A"), 12)
            expiry = datetime.date(2000 + int(year), months + 1, int(day))
            return Symbol(root, expiry, "put" if is_put else "call", float(amount))
    except ValueError:  # the calendar has no such day
        return None
    return None


def underlying(root: str) -> str:
    """SPX for SPXW, its weekly series, and AAPL for AAPL1, a series that a split or a merger has adjusted."""
    index = _INDEX_ROOT.fullmatch(root)
    return index[1] if index else root.rstrip("0123456789")


def is_european(root: str) -> bool:
    """Whether a US root is known to be. Options on stocks, on funds and on the OEX are American."""
    return bool(_INDEX_ROOT.fullmatch(root))


def title_spot(lines: Sequence[Sequence[str]]) -> str | None:
    """The cell that holds the spot in the lines above a CBOE table."""
    for cells in lines:
        texts = [plain(cell) for cell in cells]
        for text in texts:
            if text.lower().startswith("last:"):
                return text[len("last:") :]
        if len(texts) > 1 and texts[0].endswith(")") and re.fullmatch(r"\d[\d., ]*", texts[1]):
            return cells[1]
    return None


def title_date(lines: Sequence[Sequence[str]]) -> datetime.date | None:
    """The day in "Jan 24 2011 @ 14:03 ET", "Date: June 11, 2022, 8:47 PM EDT" or "14 March 2026 at 07:34 GMT-4"."""
    for cells in reversed(lines):
        if match := _TITLE_DAY.search(", ".join(map(plain, cells))):
            return times.date(match[1], "date")
    return None
