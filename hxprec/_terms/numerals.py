"""Numbers with decimal commas, thousands separators and currency signs, read without guessing."""

from __future__ import annotations

import re
from collections.abc import Iterable

from hxprec._numbers.exact import rational, refusal
from hxprec._numbers.tenors import tenor
from hxprec._terms.text import Typed, plain

MARKS = {"point": ".", "comma": ","}
_CURRENCY = re.compile(r"^[$€£¥]\s*|\s*[$€£¥]$")
_SPACED = re.compile(r"[+-]?\d{1,3}([ '\N{RIGHT SINGLE QUOTATION MARK}]\d{3})+([.,]\d*)?")
_TWO_WAYS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")  # a decimal, or a number of thousands
_SIMPLE = re.compile(r"[+-]?\d*([.,])\d+([eE][+-]?\d+)? ?%?")
_OTHER = {".": ",", ",": "."}
_GROUPED = {m: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{_OTHER[m]}\d{{3}})+(\{m}\d*)?") for m in _OTHER}


def has_currency(cell: str) -> bool:
    return bool(_CURRENCY.search(plain(cell)))


def bare(cell: str) -> str:
    """A number without its currency sign, or the spaces between its thousands."""
    text = _CURRENCY.sub("", plain(cell)).replace("\N{MINUS SIGN}", "-")
    return re.sub(r"[^\d.,+-]", "", text) if _SPACED.fullmatch(text) else text


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that well-formed numbers show beyond doubt."""
    marks: set[str] = set()
    for text in map(bare, cells):
        simple = _SIMPLE.fullmatch(text)
        if not _TWO_WAYS.fullmatch(text):
            marks.update([simple[1]] if simple else [mark for mark in _OTHER if _GROUPED[mark].fullmatch(text)])
    return marks


def table_mark(shown: set[str], delimiter: str) -> str | None:
    """A table's one decimal mark, from those that its numbers show and from what stands between its cells."""
    if delimiter == "," or (delimiter != ";" and not shown):
        shown = shown | {"."}
    return next(iter(shown)) if len(shown) == 1 else None


def number(name: str, cell: str, mark: str | None, stated: bool, remedy: str) -> str:
    """A cell as text that the library reads.

    ``mark`` is the table's decimal mark, if it has just one, and ``stated`` whether the user said so.
    """
    text = bare(cell)
    if isinstance(cell, Typed):
        mark, stated = ".", True
    two_ways = _TWO_WAYS.fullmatch(text)
    if two_ways and two_ways[1] != mark and not stated:
        rule = f"is ambiguous: {two_ways[1]!r} may be a decimal mark or a thousands separator ({remedy})"
        raise refusal(name, cell, rule)
    for candidate in [mark] if two_ways or stated else _OTHER:
        if candidate and _GROUPED[candidate].fullmatch(text):
            text = text.replace(_OTHER[candidate], "")
            break
    else:
        if stated and mark and _OTHER[mark] in text:
            raise refusal(name, cell, f"must have {mark!r} as its decimal mark")
    text = text.replace(",", ".")
    if tenor(text) is not None:  # such as 1,500D, which the library would take for a day and a half
        raise refusal(name, cell, "must be a number, or a tenor that has a point and no separator")
    try:
        rational(text, name)
    except ValueError:
        rational(cell, name)  # the same complaint, about the cell as it was typed
        raise
    return text
