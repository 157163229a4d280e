"""A table of results that prints and saves every digit that it vouches for, and no other."""

from __future__ import annotations

import csv
import decimal
import html
import io
import math
import numbers
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any, overload

from gmpy2 import mpq, mpz
from mpmath import libmp

from hxprec._errors import optional_module
from hxprec._latex import escaped
from hxprec._numbers import exact as read
from hxprec._numbers.convert import Record, exact_text, number_text, to_mpmath
from hxprec._numbers.types import Complex, Real
from hxprec._textfile import write_whole

if TYPE_CHECKING:
    import pandas

ESTIMATE = 4  # the digits of a column that holds estimates, not results
_FLOAT_DIGITS = 15  # what float64, and mpmath as it starts, always hold
_RATIO_DIGITS = 30  # of a ratio such as 1/3 where a decimal is needed, unless its column has more
_MOST_SHOWN, _ENDS_SHOWN = 60, 15  # a table of more rows than the first shows the second at each end
_NUMBER = re.compile(
    r"(?P<sign>[+-]?)(?P<figures>\d+\.?\d*)(?:e(?P<power>[+-]?\d+)|/(?P<below>\d+))?(?P<unit>j?)", re.ASCII
)


def cell_text(value: Any, digits: int | None) -> str:
    """An exact cell in full, and a rounded one to ``digits``, or without them to as many as it holds."""
    if value is None:
        return ""
    if isinstance(value, (str, bool)):
        return str(value)
    if isinstance(value, numbers.Rational):
        return exact_text(mpq(mpz(int(value.numerator)), mpz(int(value.denominator))))
    if isinstance(value, float):
        return repr(float(value)) if digits is None or digits > _FLOAT_DIGITS else f"{value:.{digits}g}"
    if isinstance(value, complex):
        real, imag = cell_text(value.real, digits), cell_text(value.imag, digits)
        return f"{real}{'' if imag.startswith('-') else '+'}{imag}j"
    if hasattr(value, "_mpf_") or hasattr(value, "_mpc_"):
        return number_text(value, digits or _digits_held(value))
    return str(value)


def _digits_held(value: Real | Complex) -> int:
    """A result's own; for a plain mpmath number, those of its mantissa."""
    if getattr(value, "digits", math.inf) <= 10 * read.MAX_DIGITS:
        return value.digits
    parts = value._mpc_ if hasattr(value, "_mpc_") else (value._mpf_,)
    return max(_FLOAT_DIGITS, *(libmp.prec_to_dps(bits) for *_, bits in parts))


def _decimal_text(value: Any, digits: int | None) -> str:
    """As ``cell_text``, but never a ratio: other programs read 1/12 as text, or as a date."""
    text = cell_text(value, digits)
    if isinstance(value, (Fraction, mpq)) and "/" in text:
        places = max(digits or 0, _RATIO_DIGITS)
        return number_text(to_mpmath(mpq(value), 2 * places), places)
    return text


def _pandas_cell(value: Any, digits: int | None) -> Any:
    if isinstance(value, float):
        return float(cell_text(value, digits))
    if hasattr(value, "_mpc_"):
        return cell_text(value, digits)
    if not (isinstance(value, (Fraction, mpq)) or hasattr(value, "_mpf_")):
        return value
    text = _decimal_text(value, digits)
    try:
        return decimal.Decimal(text, decimal.Context(traps=[decimal.InvalidOperation]))
    except decimal.InvalidOperation:  # an exponent beyond Decimal's 10^18
        return text


def _latex_cell(text: str) -> str:
    """Set a real or complex number as mathematics, and anything else as text."""
    parts = list(_NUMBER.finditer(text))
    is_real = len(parts) == 1
    is_complex = len(parts) == 2 and parts[1]["unit"]
    if not (is_real or is_complex) or "".join(part[0] for part in parts) != text:
        return escaped(text)
    formula = ""
    for part in parts:
        formula += part["sign"] + part["figures"]
        if part["below"]:
            formula += "/" + part["below"]
        if part["power"]:
            formula += rf" \cdot 10^{{{int(part['power'])}}}"
        if part["unit"]:
            formula += r"\,i"
    return f"${formula}$"


def aligned(lines: Sequence[Sequence[str]]) -> str:
    """Rows of text, with their columns lined up."""
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


@dataclass(frozen=True, repr=False)
class Table(Record):
    """Named columns of results. It prints in a terminal and in a notebook, and ``table[name]`` is one column.

    ``digits`` is how many significant digits the rounded numbers are good to: one count, or one for each column. Whole
    numbers and fractions are exact, and are written in full.

    >>> import mpmath
    >>> table = Table(("expiry", "price"), ((Fraction(1, 2), mpmath.mpf(2) / 3),), digits=5)
    >>> table
    expiry  price
    0.5     0.66667
    >>> table.to_csv()
    'expiry,price\\n0.5,0.66667\\n'
    """

    columns: tuple[str, ...]
    rows: tuple[tuple[Any, ...], ...]
    digits: int | tuple[int | None, ...] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "columns", tuple(self.columns))
        object.__setattr__(self, "rows", tuple(map(tuple, self.rows)))
        if read.is_list(self.digits):
            object.__setattr__(self, "digits", tuple(read.listed(self.digits)))
        width = len(self.columns)
        for row in self.rows:
            if len(row) != width:
                raise read.refusal("rows", row, f"must each have {width} cells, one for each column")
        if isinstance(self.digits, tuple) and len(self.digits) != width:
            raise read.refusal("digits", self.digits, f"must be one count, or {width}: one for each column")
        for count in self._column_digits():
            if count is not None:
                read.whole(count, "digits", 1, 10 * read.MAX_DIGITS)

    def __getitem__(self, name: str) -> list[Any]:
        position = self.columns.index(read.one_of(name, "column", self.columns))
        return [row[position] for row in self.rows]

    def __len__(self) -> int:
        return len(self.rows)

    def _column_digits(self) -> tuple[int | None, ...]:
        return self.digits if isinstance(self.digits, tuple) else (self.digits,) * len(self.columns)

    def _texts(self, rows: Sequence[Sequence[Any]]) -> list[list[str]]:
        digits = self._column_digits()
        return [list(map(cell_text, row, digits)) for row in rows]

    def _shown(self) -> tuple[list[list[str]], str]:
        """The rows to display, and a note if some are left out."""
        if len(self) <= _MOST_SHOWN:
            return self._texts(self.rows), ""
        first, last = self._texts(self.rows[:_ENDS_SHOWN]), self._texts(self.rows[-_ENDS_SHOWN:])
        return [*first, ["..."] * len(self.columns), *last], f"{len(self)} rows; to_csv() gives them all"

    def __repr__(self) -> str:
        rows, note = self._shown()
        text = aligned([self.columns, *rows])
        return f"{text}\n({note})" if note else text

    def _repr_html_(self) -> str:
        def line(cells: Sequence[str], tag: str) -> str:
            opening = f'<{tag} style="text-align: left; white-space: nowrap">'
            return "<tr>" + "".join(f"{opening}{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        rows, note = self._shown()
        body = "\n".join(line(row, "td") for row in rows)
        table = f"<table>\n<thead>{line(self.columns, 'th')}</thead>\n<tbody>\n{body}\n</tbody>\n</table>"
        return f"{table}\n<p>{note}</p>" if note else table

    @overload
    def to_csv(self, path: None = None) -> str: ...
    @overload
    def to_csv(self, path: str | os.PathLike[str]) -> None: ...
    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str | None:
        """Save as CSV, or without a path return the text. A ratio such as 1/3 becomes 30 digits or more."""
        buffer, digits = io.StringIO(), self._column_digits()
        writer = csv.writer(buffer, lineterminator="\n")
        writer.writerow(self.columns)
        writer.writerows(map(_decimal_text, row, digits) for row in self.rows)
        return _delivered(buffer.getvalue(), path)

    @overload
    def to_latex(self, path: None = None) -> str: ...
    @overload
    def to_latex(self, path: str | os.PathLike[str]) -> None: ...
    def to_latex(self, path: str | os.PathLike[str] | None = None) -> str | None:
        """A ``tabular`` that needs no package: returned as text, or saved if a path is given."""
        header, *rows = (" & ".join(map(_latex_cell, row)) + r" \\" for row in [self.columns, *self._texts(self.rows)])
        opening = rf"\begin{{tabular}}{{{'l' * len(self.columns)}}}"
        lines = [opening, r"\hline", header, r"\hline", *rows, r"\hline", r"\end{tabular}"]
        return _delivered("\n".join(lines) + "\n", path)

    def to_pandas(self) -> pandas.DataFrame:
        """A DataFrame of ``Decimal`` cells, which keep every digit; ``astype(float)`` rounds them.

        Whole numbers, floats and text stay what they are. A complex number becomes text, as no Decimal holds one.
        """
        digits = self._column_digits()
        rows = [list(map(_pandas_cell, row, digits)) for row in self.rows]
        return optional_module("pandas", "pandas").DataFrame(rows, columns=list(self.columns))


def _delivered(text: str, path: str | os.PathLike[str] | None) -> str | None:
    if path is None:
        return text
    if not isinstance(path, (str, os.PathLike)):
        raise read.refusal("path", path, "must be a file name")
    write_whole(path, text)
    return None
