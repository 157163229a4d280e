"""Hand results to the caller: as mpmath numbers, fractions, text, or records that pickle without loss."""

from __future__ import annotations

import dataclasses
import decimal
from fractions import Fraction
from typing import Any, NamedTuple

import mpmath
from gmpy2 import is_finite, mpc, mpfr, mpq, mpz, remove
from mpmath import libmp

from hxprec._errors import PrecisionError
from hxprec._numbers.precision import Estimate, bits_for
from hxprec._numbers.types import Real


def _raw(value: mpfr, shift: int, bits: int) -> tuple[int, int, int, int]:
    if not is_finite(value):
        return libmp.finf
    mantissa, exponent = value.as_mantissa_exp()
    return libmp.from_man_exp(libmp.MPZ(mantissa), int(exponent) + shift, bits, libmp.round_nearest)


def to_mpmath(result: Estimate | mpfr | mpc | mpq, digits: int) -> Any:
    """A plain ``mpmath.mpf`` or ``mpc`` holding ``digits`` and the guard digits, whatever ``mpmath.mp`` is set to."""
    bits = bits_for(digits) + 4
    value, shift = (result.value, result.shift) if isinstance(result, Estimate) else (result, 0)
    if isinstance(value, mpc):
        # A part below the modulus' last digit is rounding noise, and none of its own digits would be right.
        parts = [_raw(part, shift, bits) for part in (value.real, value.imag)]
        top = max((exponent + size for _, mantissa, exponent, size in parts if mantissa), default=0)
        return mpmath.mp.make_mpc(tuple(p if p[2] + p[3] > top - bits else libmp.fzero for p in parts))
    return mpmath.mp.make_mpf(_raw(value if isinstance(value, mpfr) else mpfr(value, bits + 8), shift, bits))


def to_fraction(value: mpq | int) -> Fraction:
    return Fraction(int(value.numerator), int(value.denominator))


def number_text(value: Any, digits: int) -> str:
    """An mpmath number with exactly ``digits`` significant digits; a complex one to that place in its modulus."""
    if hasattr(value, "_mpc_"):
        parts = [value.real, value.imag]
        top = max(mpmath.mag(part) for part in parts)
        places = [digits - int((top - mpmath.mag(part)) * 0.30103) if part else 0 for part in parts]
        real, imag = (number_text(p, n) if n > 0 else "0" for p, n in zip(parts, places, strict=True))
        return f"{real}{'' if imag.startswith('-') else '+'}{imag}j"
    if not value:
        return "0"
    text = libmp.to_str(value._mpf_, digits, strip_zeros=False, min_fixed=-5, max_fixed=digits)
    return text.removesuffix(".").replace(".e", "e")


def decimal_of(value: Real, digits: int) -> decimal.Decimal:
    """An mpmath real rounded to ``digits`` significant digits."""
    with decimal.localcontext(decimal.Context(traps=[])):
        result = decimal.Decimal(number_text(value, digits))
    if not result.is_finite():
        raise PrecisionError(f"{number_text(value, 5)} lies outside the range of a Decimal: use mpmath.nstr")
    return result


def bound_text(value: Any, digits: int, upward: bool) -> str:
    """An mpmath number to ``digits`` significant digits, rounded up or down so that it stays a bound."""
    sign, mantissa, exponent, _ = value._mpf_
    context = decimal.Context(digits + 30, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)
    nearly = context.multiply(decimal.Decimal(int(-mantissa if sign else mantissa)), context.power(2, exponent))
    context.prec, context.rounding = digits + 20, decimal.ROUND_CEILING if upward else decimal.ROUND_FLOOR
    if context.flags[decimal.Inexact]:  # step past the error of the two roundings above
        step = context.next_plus if upward else context.next_minus
        nearly = step(step(nearly))
    context.prec = digits
    return f"{context.plus(nearly):g}"


def exact_text(value: mpq | Fraction) -> str:
    """Text that reads back as exactly this rational: a decimal where one exists, otherwise a ratio."""
    ratio = mpq(value)
    rest, twos = remove(ratio.denominator, 2)
    rest, fives = remove(rest, 5)
    places = max(twos, fives)
    if rest != 1 or not places:
        return str(ratio)
    figures = str(abs(mpz(ratio * mpz(10) ** places))).rjust(places + 1, "0")
    return f"{'-' * (ratio < 0)}{figures[:-places]}.{figures[-places:]}"


class Packed(NamedTuple):
    """An mpmath number as plain integers: mpmath 1.4 rounds its own numbers when it copies or unpickles them."""

    parts: tuple[tuple[int, ...], ...]


class PackedFraction(NamedTuple):
    """Python 3.10 pickles a fraction as text, and refuses to print an integer of over 4,300 digits."""

    numerator: int
    denominator: int


def pack(value: Any) -> Any:
    """Replace the mpmath numbers and fractions in nested tuples and lists by forms that pickle without loss."""
    if hasattr(value, "context") and (hasattr(value, "_mpf_") or hasattr(value, "_mpc_")):  # a clone's numbers too
        parts = value._mpc_ if hasattr(value, "_mpc_") else (value._mpf_,)
        return Packed(tuple(tuple(map(int, part)) for part in parts))
    if type(value) is Fraction:
        return PackedFraction(value.numerator, value.denominator)
    return type(value)(map(pack, value)) if type(value) in (tuple, list) else value


def unpack(value: Any) -> Any:
    if isinstance(value, Packed):
        parts = tuple((sign, libmp.MPZ(mantissa), exponent, size) for sign, mantissa, exponent, size in value.parts)
        return mpmath.mp.make_mpc(parts) if parts[1:] else mpmath.mp.make_mpf(parts[0])
    if isinstance(value, PackedFraction):
        return Fraction(*value)
    return type(value)(map(unpack, value)) if type(value) in (tuple, list) else value


@dataclasses.dataclass(frozen=True)
class Record:
    """The base of immutable public objects. Only fields are pickled, and mpmath numbers keep all their digits."""

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: pack(getattr(self, field.name)) for field in dataclasses.fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update({name: unpack(value) for name, value in state.items()})
