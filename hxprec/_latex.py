"""Text as LaTeX that pdflatex sets as it was typed, without any package."""

from __future__ import annotations

import re
import unicodedata

_SPECIAL = {
    **{mark: "\\" + mark for mark in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # the \\ that ends the row above would take these two for its own
    "*": "{*}",
    '"': r"\texttt{\char34}",  # the roman font has only curly quotes
    "`": r"\`{}",
}
_IN_TEXT = (
    "ß ss, æ ae, Æ AE, œ oe, Œ OE, ø o, Ø O, ł l, Ł L, £ pounds, € texteuro, ¥ textyen, § S, ° textdegree, … dots"
)
_PUNCTUATION = {
    "\N{EN DASH}": "{--}",
    "\N{EM DASH}": "{---}",
    "\N{LEFT SINGLE QUOTATION MARK}": "{`}",
    "\N{RIGHT SINGLE QUOTATION MARK}": "{'}",
    "\N{LEFT DOUBLE QUOTATION MARK}": "{``}",
    "\N{RIGHT DOUBLE QUOTATION MARK}": "{''}",
    "\N{MINUS SIGN}": "$-$",
    "\N{MULTIPLICATION SIGN}": r"$\times$",
    "\N{MICRO SIGN}": r"$\mu$",
    "²": "$^2$",
    "³": "$^3$",
}
_IN_MATH = "≥ geq, ≤ leq, ≠ neq, ≈ approx, ± pm, ÷ div, · cdot, ∞ infty, √ surd, ∂ partial, → to, ← gets"
_GREEK = (  # those that LaTeX has a command for; the other capitals look like Latin ones
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi "
    "omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)


def _greek_letter(name: str) -> str:
    spelling = name.upper().replace("LAMBDA", "LAMDA")  # as Unicode has it
    return unicodedata.lookup(f"GREEK {'SMALL' if name.islower() else 'CAPITAL'} LETTER {spelling}")


_COMMANDS = {
    **_SPECIAL,
    **_PUNCTUATION,
    **{pair[0]: rf"\{pair[2:]}{{}}" for pair in _IN_TEXT.split(", ")},
    **{pair[0]: rf"$\{pair[2:]}$" for pair in _IN_MATH.split(", ")},
    **{_greek_letter(name): rf"$\{name}$" for name in _GREEK.split()},
}


def _character(character: str) -> str:
    if character in _COMMANDS:
        return _COMMANDS[character]
    if character.isspace():
        return " "
    if character.isascii() and character.isprintable():
        return character
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"{{[}}U+{ord(character):04X}]"  # the standard fonts lack it, and pdflatex would stop


def escaped(text: str) -> str:
    composed = unicodedata.normalize("NFC", text)
    pieces = re.split(r"(?<=-)(?=-)|(?<=')(?=')", composed)  # or -- would become a dash, and '' a quotation mark
    return "{}".join("".join(map(_character, piece)) for piece in pieces)
