"""Reading one cell of a contract file as people type it, without guessing."""

from __future__ import annotations

import re
from collections.abc import Iterable

from hxprec._numbers.exact import rational, refusal

AMOUNTS = ("spot", "strike", "lower", "upper", "barrier", "extremum", "rebate")
NUMBERS = (*AMOUNTS, "expiry", "rate", "dividend")
WORDS = ("product", "kind", "knock", "pays")

_SPELLINGS = {
    "kind": {"c": "call", "p": "put", "binary_call": "digital_call", "binary_put": "digital_put"},
    "knock": {"knock_out": "out", "knockout": "out", "ko": "out", "knock_in": "in", "knockin": "in", "ki": "in"},
    "product": {"vanilla": "european", "perpetual": "perpetual_put"},
    "pays": {"notouch": "no_touch"},
}
_BLANKS = ("", "-", "\N{EN DASH}", "\N{EM DASH}", "n/a", "na", "null", "none")
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # ASCII as East Asian keyboards type it
_CURRENCY = re.compile(r"^[$€£¥]\s*|\s*[$€£¥]$")
_SPACED = re.compile(r"[+-]?\d{1,3}([ '\N{RIGHT SINGLE QUOTATION MARK}]\d{3})+([.,]\d*)?")
_TWO_WAYS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")  # a decimal, or a number of thousands
_OTHER = {".": ",", ",": "."}
_GROUPED = {m: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{_OTHER[m]}\d{{3}})+(\{m}\d*)?") for m in _OTHER}


def plain(cell: str) -> str:
    """A cell without padding, invisible characters, or a spreadsheet's marks for text."""
    text = " ".join(re.sub("[\u200b-\u200f\ufeff]", "", cell.translate(_FULL_WIDTH)).split())
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.strip("'")


def word(cell: str) -> str:
    """A header or a keyword in lower case, with underscores between its words."""
    return re.sub(r"[\s_-]+", "_", plain(cell).lower())


def _bare(cell: str) -> str:
    text = _CURRENCY.sub("", plain(cell)).replace("\N{MINUS SIGN}", "-")
    return re.sub(r"[^\d.,+-]", "", text) if _SPACED.fullmatch(text) else text


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that cells show beyond doubt."""
    marks = set()
    for text in map(_bare, cells):
        if not _TWO_WAYS.fullmatch(text) and re.fullmatch(r"[\d.,eE%+/ -]+", text):
            grouped = [mark for mark, pattern in _GROUPED.items() if pattern.fullmatch(text)]
            marks.update(grouped or [mark for mark in _OTHER if mark in text])
    return marks


def value(name: str, cell: str, mark: str | None, stated: bool) -> str | None:
    """A cell as text that the library reads; None if it is blank.

    ``mark`` is the file's decimal mark, if it has just one, and ``stated`` whether the user said so.
    """
    if plain(cell).lower() in _BLANKS:
        return None
    if name in WORDS:
        return _SPELLINGS[name].get(word(cell), word(cell))
    text = _bare(cell)
    if name in AMOUNTS and text.endswith("%"):
        raise refusal(name, cell, "is ambiguous as a percentage: write it in the currency of the spot")
    two_ways = _TWO_WAYS.fullmatch(text)
    if two_ways and two_ways[1] != mark and not stated:
        rule = f"is ambiguous: {two_ways[1]!r} may be a decimal mark or a thousands separator (pass --decimal)"
        raise refusal(name, cell, rule)
    for candidate in [mark] if two_ways or stated else _OTHER:
        if candidate and _GROUPED[candidate].fullmatch(text):
            text = text.replace(_OTHER[candidate], "")
            break
    else:
        if stated and mark and _OTHER[mark] in text:
            raise refusal(name, cell, f"must have {mark!r} as its decimal mark")
    text = text.replace(",", ".")
    try:
        rational(text, name)
    except ValueError:
        rational(cell, name)  # the same complaint, about the cell as it was typed
        raise
    return text
