"""Hand results to the caller: as mpmath numbers, fractions, text, or records that pickle without loss."""

from __future__ import annotations

import dataclasses
import decimal
from fractions import Fraction
from typing import Any, NamedTuple

import gmpy2
import mpmath
from gmpy2 import is_finite, mpc, mpfr, mpq, mpz, remove
from mpmath import libmp

from hxprec._errors import PrecisionError
from hxprec._numbers.gaussian import ExactComplex
from hxprec._numbers.precision import Estimate, bits_for, working
from hxprec._numbers.result import Parts, digits_shown, parts_of, result_of
from hxprec._numbers.types import Real

_LONGEST_EXPONENT = 3400  # bits; printing takes as many squarings, each of four times as many bits


def _raw(value: mpfr, shift: int, bits: int) -> tuple[int, int, int, int]:
    if not is_finite(value):
        return libmp.finf
    mantissa, exponent = value.as_mantissa_exp()
    return libmp.from_man_exp(libmp.MPZ(mantissa), int(exponent) + shift, bits, libmp.round_nearest)


def to_mpmath(result: Estimate | mpfr | mpc | mpq, digits: int) -> Any:
    """An ``mpmath.mpf`` or ``mpc`` that holds ``digits`` and the guard digits, whatever ``mpmath.mp`` is set to."""
    bits = bits_for(digits) + 4
    value, shift = (result.value, result.shift) if isinstance(result, Estimate) else (result, 0)
    if isinstance(value, mpc):
        # A part below the modulus' last digit is rounding noise, and none of its own digits would be right.
        parts = [_raw(part, shift, bits) for part in (value.real, value.imag)]
        top = max((exponent + size for _, mantissa, exponent, size in parts if mantissa), default=0)
        return result_of(tuple(p if p[2] + p[3] > top - bits else libmp.fzero for p in parts), digits)
    return result_of((_raw(value if isinstance(value, mpfr) else mpfr(value, bits + 8), shift, bits),), digits)


def to_fraction(value: mpq | int) -> Fraction:
    return Fraction(int(value.numerator), int(value.denominator))


def nearest_decimal(value: mpfr, places: int) -> mpq:
    """A number rounded to so many significant digits, as an exact one."""
    if not value:
        return mpq(0)
    unit = mpq(10) ** (int(gmpy2.floor(gmpy2.log10(abs(value)))) + 1 - places)
    return round(mpq(value) / unit) * unit


def _check_printable(value: Real) -> None:
    if abs(value._mpf_[2]).bit_length() > _LONGEST_EXPONENT:
        raise PrecisionError("the result's exponent has over a thousand digits, which is too long to print")


def number_text(value: Any, digits: int) -> str:
    """An mpmath number to ``digits``, or to all that a result has; a complex one to that place in its modulus."""
    digits = digits_shown(value, digits)
    if hasattr(value, "_mpc_"):
        parts = [mpmath.mp.make_mpf(part) for part in value._mpc_]
        top = max(mpmath.mag(part) for part in parts)
        places = [digits - int((top - mpmath.mag(part)) * 0.30103) if part else 0 for part in parts]
        real, imag = (number_text(p, n) if n > 0 else "0" for p, n in zip(parts, places, strict=True))
        return f"{real}{'' if imag.startswith('-') else '+'}{imag}j"
    if not value:
        return "0"
    _check_printable(value)
    text = libmp.to_str(value._mpf_, digits, strip_zeros=False, min_fixed=-5, max_fixed=digits)
    return text.removesuffix(".").replace(".e", "e")


def bound_text(value: Real, digits: int, upward: bool) -> str:
    """An mpmath number to ``digits`` significant digits, rounded up or down so that it stays a bound."""
    _check_printable(value)
    sign, mantissa, exponent, length = value._mpf_
    if not mantissa:
        return "0"
    outward, size = upward != bool(sign), libmp.mpf_abs(value._mpf_)
    bits = max(length, 4 * digits) + abs(exponent).bit_length() + 64
    with working(bits):
        places = int(gmpy2.floor(gmpy2.log10(mpfr(mantissa)) + exponent * gmpy2.log10(mpfr(2)))) - digits + 1
    # size / 10^places, with every rounding in the direction of the bound
    towards, against = (libmp.round_up, libmp.round_down) if outward else (libmp.round_down, libmp.round_up)
    if places < 0:
        scaled = libmp.mpf_mul(size, libmp.mpf_pow_int(libmp.ften, -places, bits, towards), bits, towards)
    else:
        scaled = libmp.mpf_div(size, libmp.mpf_pow_int(libmp.ften, places, bits, against), bits, towards)
    figures = str(mpz(libmp.to_int(scaled, towards)))
    power, minus = places + len(figures) - 1, "-" if sign else ""
    if -7 < power < digits:
        return f"{decimal.Decimal(f'{minus}{figures}e{places}'):f}"
    return f"{minus}{figures[0]}.{figures[1:]}".removesuffix(".") + f"e{power:+d}"


def exact_text(value: mpq | Fraction | ExactComplex) -> str:
    """Text that reads back as exactly this number: a decimal where one exists, otherwise a ratio."""
    if isinstance(value, ExactComplex):
        return f"{exact_text(value.real)}{'+' if value.imag > 0 else ''}{exact_text(value.imag)}j"
    ratio = mpq(value)
    rest, twos = remove(ratio.denominator, 2)
    rest, fives = remove(rest, 5)
    places = max(twos, fives)
    if rest != 1 or not places:
        return str(ratio)
    figures = str(abs(mpz(ratio * mpz(10) ** places))).rjust(places + 1, "0")
    return f"{'-' if ratio < 0 else ''}{figures[:-places]}.{figures[-places:]}"


class Packed(NamedTuple):
    """An mpmath number in a form that pickles whole, with its digits if it is a result."""

    parts: Parts
    digits: int | None = None


class PackedFraction(NamedTuple):
    """Python 3.10 pickles a fraction as text, and refuses to print an integer of over 4,300 digits."""

    numerator: int
    denominator: int


def pack(value: Any) -> Any:
    """Replace the mpmath numbers and fractions in nested tuples and lists by forms that pickle without loss."""
    if hasattr(value, "context") and (hasattr(value, "_mpf_") or hasattr(value, "_mpc_")):  # a clone's numbers too
        return Packed(parts_of(value), getattr(value, "digits", None))
    if type(value) is Fraction:
        return PackedFraction(value.numerator, value.denominator)
    return type(value)(map(pack, value)) if type(value) in (tuple, list) else value


def unpack(value: Any) -> Any:
    if isinstance(value, Packed):
        return result_of(*value)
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
