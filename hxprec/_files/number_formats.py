"""What a workbook's number format shows beside a number: a percent sign, a unit or a currency."""

from __future__ import annotations

import operator
import re
from functools import lru_cache
from typing import NamedTuple

# A quoted text, an escaped character, padding as wide as a character (_) or a fill (*), a bracket, or one code.
_TOKEN = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]|general|e[+-]|.', re.IGNORECASE | re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) *(-?\d+\.?\d*)\]")
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_CODES = {*"0#?.,/@%", "general", "e+", "e-"}  # these lay out the number itself


class Decoration(NamedTuple):
    is_percentage: bool  # the number is shown times 100, with a percent sign
    label: str  # the text beside it, such as M in 6M


def decoration(number_format: str, value: float) -> Decoration:
    sections = _sections(number_format)
    if any(condition for condition, _ in sections):
        for condition, shown in sections:
            if condition is None or _COMPARISONS[condition[1]](value, float(condition[2])):
                return shown
    # The sections are for positive numbers, negative ones and zero. Zero is zero in any unit, and is often a dash.
    return sections[1 if value < 0 and len(sections) > 1 else 0][1]


@lru_cache(maxsize=256)
def _sections(number_format: str) -> list[tuple[re.Match[str] | None, Decoration]]:
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(number_format):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    return [(next(filter(None, map(_CONDITION.fullmatch, tokens)), None), _decoration(tokens)) for tokens in sections]


def _decoration(tokens: list[str]) -> Decoration:
    codes = "".join(token for token in tokens if token.lower() in _CODES)
    if codes.endswith(","):  # it shows 2,000,000 as 2M, so the label only undoes that division
        return Decoration("%" in codes, "")
    return Decoration("%" in codes, "".join(map(_literal, tokens)).strip(" ()+-\N{NO-BREAK SPACE}\N{MINUS SIGN}"))


def _literal(token: str) -> str:
    if token.startswith("[$"):  # a currency and its locale, as in [$€-407]
        return token[2:-1].partition("-")[0]
    if token.lower() in _CODES or token[0] in "_*[":
        return ""
    return token.strip('"').removeprefix("\\")
