"""The text of a cell or a header, without what only hides its meaning."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

_BLANKS = ("", "-", "\N{EN DASH}", "\N{EM DASH}", "n/a", "na", "null", "none")
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # ASCII as East Asian keyboards type it
_INVISIBLE = re.compile("[\u00ad\u200b-\u200f\u2060\ufeff]")
_TOTAL = re.compile(r"\s*((grand |sub-? ?)?totals?|sum|summe|gesamt):?\s*", re.IGNORECASE)
_YES = ("yes", "y", "true", "t", "1", "1.0", "x")
_NO = ("no", "n", "false", "f", "0", "0.0")


class Typed(str):
    """The text of a cell that was stored as a number, so that its point is a decimal point."""

    label = ""  # what a workbook shows beside the number, unless that is a known unit and so is part of the text


def plain(cell: str) -> str:
    """A cell without padding, invisible characters, or a spreadsheet's marks for text."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", cell.translate(_FULL_WIDTH)))
    text = " ".join(cell.split())
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.strip("'")


def is_blank(cell: object) -> bool:
    return isinstance(cell, str) and plain(cell).lower() in _BLANKS


def says_total(cells: Iterable[object]) -> bool:
    """Whether a row's first filled cell calls it a total."""
    return bool(_TOTAL.fullmatch(str(next(filter(None, cells), ""))))


def word(cell: str) -> str:
    """A header or a keyword in lower case, with underscores between its words."""
    return re.sub(r"[\s_-]+", "_", plain(cell).lower())


def tokens(cell: str) -> list[str]:
    """The words, numbers and signs of a text in lower case: "DivYield (%)" gives div, yield and %."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain(cell))
    return re.findall(r"[^\W\d_]+|\d+|[%$€£¥]", spaced.lower())


def yes_or_no(cell: str) -> bool | None:
    """None for a cell that says neither."""
    text = plain(cell).lower()
    if text in _YES:
        return True
    return False if text in _NO else None
