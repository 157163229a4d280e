"""Reading one cell of a contract file as people type it, without guessing."""

from __future__ import annotations

import re
from collections.abc import Iterable

from hxprec._european.contract import KINDS
from hxprec._numbers.exact import rational, refusal
from hxprec._path.barrier import KNOCKS, PAYS
from hxprec._sweep import PRODUCTS

AMOUNTS = ("spot", "strike", "lower", "upper", "barrier", "extremum", "rebate")
NUMBERS = (*AMOUNTS, "expiry", "rate", "dividend")
WORDS = ("product", "kind", "knock", "pays")

_SPELLINGS = {
    "kind": {"c": "call", "p": "put", "binary_call": "digital_call", "binary_put": "digital_put"},
    "knock": {"knock_out": "out", "knockout": "out", "ko": "out", "knock_in": "in", "knockin": "in", "ki": "in"},
    "product": {"vanilla": "european", "perpetual": "perpetual_put"},
    "pays": {"notouch": "no_touch"},
}
_PROPER = {"kind": KINDS, "knock": KNOCKS, "product": tuple(PRODUCTS), "pays": PAYS}
_BLANKS = ("", "-", "\N{EN DASH}", "\N{EM DASH}", "n/a", "na", "null", "none")
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # ASCII as East Asian keyboards type it
_CURRENCY = re.compile(r"^[$€£¥]\s*|\s*[$€£¥]$")
_SPACED = re.compile(r"[+-]?\d{1,3}([ '\N{RIGHT SINGLE QUOTATION MARK}]\d{3})+([.,]\d*)?")
_TWO_WAYS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")  # a decimal, or a number of thousands
_SIMPLE = re.compile(r"[+-]?\d*([.,])\d+([eE][+-]?\d+)? ?%?")
_OTHER = {".": ",", ",": "."}
_GROUPED = {m: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{_OTHER[m]}\d{{3}})+(\{m}\d*)?") for m in _OTHER}


def plain(cell: str) -> str:
    """A cell without padding, invisible characters, or a spreadsheet's marks for text."""
    text = " ".join(re.sub("[\u200b-\u200f\ufeff]", "", cell.translate(_FULL_WIDTH)).split())
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.strip("'")


def word(cell: str) -> str:
    """A header or a keyword in lower case, with underscores between its words."""
    return re.sub(r"[\s_-]+", "_", plain(cell).lower())


def keyword(name: str, cell: str) -> str:
    """The library's spelling of a kind, knock, product or way of paying; text that is none of them, as it stands."""
    spelling = _SPELLINGS[name].get(word(cell), word(cell))
    return spelling if spelling in _PROPER[name] else cell.strip()


def _bare(cell: str) -> str:
    text = _CURRENCY.sub("", plain(cell)).replace("\N{MINUS SIGN}", "-")
    return re.sub(r"[^\d.,+-]", "", text) if _SPACED.fullmatch(text) else text


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that well-formed numbers show beyond doubt."""
    marks: set[str] = set()
    for text in map(_bare, cells):
        simple = _SIMPLE.fullmatch(text)
        if not _TWO_WAYS.fullmatch(text):
            marks.update([simple[1]] if simple else [mark for mark in _OTHER if _GROUPED[mark].fullmatch(text)])
    return marks


def _check_meaning(name: str, text: str, cell: str) -> None:
    """Refuse what reads as a number, but was hardly meant as that one."""
    if name in AMOUNTS and text.endswith("%"):
        raise refusal(name, cell, "is ambiguous as a percentage: write it in the currency of the spot")
    if re.fullmatch(r"0\d\d(\.\d*)?", text):
        raise refusal(name, cell, "looks like the end of a number that a thousands comma split: put that one in quotes")
    if name == "expiry" and re.fullmatch(r"\d{4,}|\d\d?/(19|20)\d\d|(19|20)\d\d/\d\d?", text):
        raise refusal(name, cell, "looks like a date, and must be a number of years")


def value(name: str, cell: str, mark: str | None, stated: bool) -> str | None:
    """A cell as text that the library reads; None if it is blank.

    ``mark`` is the file's decimal mark, if it has just one, and ``stated`` whether the user said so.
    """
    if plain(cell).lower() in _BLANKS:
        return None
    if name in WORDS:
        return keyword(name, cell)
    text = _bare(cell)
    _check_meaning(name, text, cell)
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
