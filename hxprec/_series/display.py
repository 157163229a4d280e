"""A series' first terms as text or as LaTeX."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import mpmath

from hxprec._numbers.exact import shown

_SHOWN = 5


def latex_number(text: str) -> str:
    """Typeset a decimal, a ratio or a number with an exponent."""
    if "/" in text:
        top, bottom = text.split("/")
        return rf"\frac{{{top}}}{{{bottom}}}"
    figures, _, exponent = text.partition("e")
    return rf"{figures} \cdot 10^{{{int(exponent)}}}" if exponent and "j" not in text else text


def series_text(
    coefficients: Sequence[Any], exponents: Sequence[Fraction], order: Fraction, variable: str, digits: int, latex: bool
) -> str:
    def power(exponent: Fraction) -> str:
        if exponent in (0, 1):
            return variable if exponent else ""
        plain = f"{variable}^{exponent}" if exponent.denominator == 1 else f"{variable}^({exponent})"
        return f"{variable}^{{{exponent}}}" if latex else plain

    present = [(c, e) for c, e in zip(coefficients, exponents, strict=True) if c]
    text = ""
    for coefficient, exponent in present[:_SHOWN]:
        number = shown(coefficient) if isinstance(coefficient, Fraction) else mpmath.nstr(coefficient, min(digits, 8))
        sign, number = (" - ", number[1:]) if number.startswith("-") else (" + ", number)
        factors = [latex_number(number) if latex else number, power(exponent)]
        text += sign + (r"\," if latex else " ").join(filter(None, factors))
    if len(present) > _SHOWN:
        text += r" + \dots" if latex else " + ..."
    text += f" + O({power(order) or 1})"
    text = text[3:] if text.startswith(" + ") else "-" + text[3:]
    return f"${text}$" if latex else text
