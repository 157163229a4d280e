"""Results as ``Decimal``s, which print, format and save every digit whatever mpmath is set to."""

from __future__ import annotations

import decimal
from collections.abc import Iterable
from typing import Any, overload

from hxprec._errors import InputError, PrecisionError
from hxprec._numbers import exact as read
from hxprec._numbers.broadcast import flatten, nested, read_each
from hxprec._numbers.convert import Record, number_text
from hxprec._numbers.types import Number, NumberArray, Real
from hxprec._numbers.work import entry


def _context(digits: int) -> decimal.Context:
    return decimal.Context(digits, decimal.ROUND_HALF_EVEN, decimal.MIN_EMIN, decimal.MAX_EMAX, traps=[])


def _of_result(value: Real, digits: int) -> decimal.Decimal:
    result = decimal.Decimal(number_text(value, digits), _context(digits))
    if not result.is_finite():
        raise PrecisionError(f"{number_text(value, 5)} lies outside the range of a Decimal: use mpmath.nstr")
    return result


@overload
def to_decimal(value: Number, digits: int = ...) -> decimal.Decimal: ...
@overload
def to_decimal(value: Iterable[Number], digits: int = ...) -> list[decimal.Decimal]: ...
@overload
def to_decimal(value: NumberArray, digits: int = ...) -> list[Any]: ...
@entry
def to_decimal(value: NumberArray, digits: int = 30) -> decimal.Decimal | list[Any]:
    """A real number as a ``Decimal`` of ``digits`` significant digits, or nested lists of them for an array.

    A result whose own ``.digits`` are fewer is cut to those. Any other number is taken to be exact.

    >>> import hxprec as hx
    >>> price = hx.price(hx.preset("kou"), "call", spot=100, strike=98, expiry="0.5", digits=40)
    >>> f"{to_decimal(price, 40):.35f}"
    '9.14731730393692635560354980100453242'
    """
    digits = read.checked_digits(digits)

    def one(number: Any, name: str) -> decimal.Decimal:
        if isinstance(number, Record):
            raise InputError(
                f"{name} must be a number or an array, got a {type(number).__name__}: pass one of its fields", name
            )
        if hasattr(number, "_mpc_") or isinstance(number, complex):
            raise read.refusal(name, number, "must be real: convert its .real and .imag")
        if hasattr(number, "context") and hasattr(number, "_mpf_") and number._mpf_[1]:  # of any size, unlike an input
            return _of_result(number, digits)
        ratio = read.rational(number, name)
        return _context(digits).divide(decimal.Decimal(str(ratio.numerator)), decimal.Decimal(str(ratio.denominator)))

    shape, elements = flatten(value, "value")
    return nested(read_each(elements, shape, "value", one), shape)
