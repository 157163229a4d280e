"""Read the caller's numbers as exact rationals, and check them against rules and limits."""

from __future__ import annotations

import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from gmpy2 import is_finite, mpc, mpfr, mpq, mpz

from hxprec._errors import InputError
from hxprec._numbers.types import Number as Number

MAX_DIGITS = 10_000
MAX_TERMS = 3_000
MAX_PHASES = 500  # on each side
MAX_EXPONENT = 100_000  # a non-zero input lies between 10^-MAX_EXPONENT and 10^MAX_EXPONENT
MAX_LITERAL = 250_000  # characters; the exact text of any accepted decimal fits

_MAX_BITS = MAX_EXPONENT * 10 // 3
_DECIMAL = re.compile(r"([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d+))?", re.ASCII)
_SIZE_RULE = f"must be 0 or between 1e-{MAX_EXPONENT} and 1e{MAX_EXPONENT} in size"
_FORM_RULE = 'must be a finite number such as 0.25, "1/365" or "3%"'


class ExactComplex(NamedTuple):
    """A complex number with rational parts and a non-zero imaginary part."""

    real: mpq
    imag: mpq


def approximately(value: Any, digits: int = 12) -> str:
    """A real number of any size to a few digits, for a message."""
    return f"{mpfr(value, 4 * digits + 16):.{digits}g}".removesuffix(".0")


def shown(value: object) -> str:
    """A caller's value as it should appear in a message: on one line, and short."""
    if isinstance(value, (int, Fraction, mpz, mpq)) and not isinstance(value, bool):
        ratio = mpq(value)
        text = str(ratio) if height(ratio) < 64 else approximately(ratio)
    else:
        try:
            text = repr(value) if isinstance(value, str) else " ".join(str(value).split())
        except ValueError:  # a container holding an integer that is too long for Python to print
            text = f"a {type(value).__name__}"
    return text if len(text) <= 60 else text[:57] + "..."


def refusal(name: str, value: object, rule: str) -> InputError:
    """The error for an argument that breaks a rule."""
    return InputError(f"{name} {rule}, got {shown(value)}", name)


def height(value: mpq) -> int:
    """The bits needed to write the longer of a rational's numerator and denominator."""
    return max(value.numerator.bit_length(), value.denominator.bit_length())


def rational(value: Any, name: str) -> mpq:
    """The exact value of a real input. A float means the shortest decimal that prints as it."""
    if isinstance(value, bool):
        raise refusal(name, value, _FORM_RULE)
    if isinstance(value, numbers.Rational):
        result = mpq(int(value.numerator), int(value.denominator))
    elif hasattr(value, "_mpf_"):
        result = _from_binary(value, name)
    elif isinstance(value, (str, Decimal, numbers.Real)):
        result = _from_text(str(value), value, name)
    elif getattr(value, "shape", None) == () and type(value[()]) is not type(value):
        return rational(value[()], name)  # a numpy array without dimensions
    else:
        raise refusal(name, value, _FORM_RULE)
    if result and abs(result.numerator.bit_length() - result.denominator.bit_length()) > _MAX_BITS:
        raise refusal(name, value, _SIZE_RULE)
    if height(result) > 4 * MAX_LITERAL:
        raise refusal(name, value, f"must be written in at most {MAX_LITERAL} digits")
    return result


def _from_binary(value: Any, name: str) -> mpq:
    if isinstance(value, mpfr):
        if not is_finite(value):
            raise refusal(name, value, _FORM_RULE)
        mantissa, exponent = value.as_mantissa_exp()
    else:
        sign, mantissa, exponent, _ = value._mpf_
        if exponent and not mantissa:  # how mpmath stores infinities and NaN
            raise refusal(name, value, _FORM_RULE)
        mantissa = -mantissa if sign else mantissa
    if abs(exponent + mantissa.bit_length()) > _MAX_BITS:
        raise refusal(name, value, _SIZE_RULE)
    return mpq(mantissa) * mpq(2) ** int(exponent)


def _from_text(text: str, value: object, name: str) -> mpq:
    if len(text) > MAX_LITERAL:
        raise refusal(name, value, f"must be written in at most {MAX_LITERAL} characters")
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    parts = []
    for part in text.removesuffix("%").split("/", 1):
        match = _DECIMAL.fullmatch(part.strip())
        if not match:
            raise refusal(name, value, _FORM_RULE)
        sign, whole, fraction, power = match.groups("")
        exponent = mpz(power.lstrip("+") or 0)
        if abs(exponent) > MAX_EXPONENT:
            raise refusal(name, value, _SIZE_RULE)
        parts.append(mpz(whole + fraction) * mpq(10) ** (exponent - len(fraction)) * (-1 if sign == "-" else 1))
    if parts[1:] == [0]:
        raise refusal(name, value, "must not divide by zero")
    return parts[0] / (parts[1] if parts[1:] else 1) / (100 if text.endswith("%") else 1)


def real_or_complex(value: Any, name: str) -> mpq | ExactComplex:
    """The exact value of an input that may be complex: a number, or text such as ``"0.5+80j"``."""
    if isinstance(value, str) and value.strip(" ()").endswith(("j", "i")) and len(value) <= MAX_LITERAL:
        text = value.replace(" ", "").strip("()")[:-1]
        cut = max((i for i, c in enumerate(text) if c in "+-" and text[i - 1 : i] not in ("e", "E")), default=0)
        imag = text[cut:] + "1" * (text[cut:] in ("", "+", "-"))
        parts = _from_text(text[:cut] or "0", value, name), _from_text(imag, value, name)
    elif hasattr(value, "_mpc_") or (isinstance(value, numbers.Complex) and not isinstance(value, numbers.Real)):
        parts = rational(value.real, name), rational(value.imag, name)
    else:
        return rational(value, name)
    return ExactComplex(*parts) if parts[1] else parts[0]


def rounded(value: mpq | ExactComplex) -> mpfr | mpc:
    """An exact number at the working precision."""
    return mpc(mpfr(value.real), mpfr(value.imag)) if isinstance(value, ExactComplex) else mpfr(value)


def non_negative(value: Any, name: str) -> mpq:
    result = rational(value, name)
    if result < 0:
        raise refusal(name, value, "must not be negative")
    return result


def positive(value: Any, name: str) -> mpq:
    result = rational(value, name)
    if result <= 0:
        raise refusal(name, value, "must be positive")
    return result


def whole(value: Any, name: str, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not low <= int(value) <= high:
        raise refusal(name, value, f"must be a whole number from {low} to {high}")
    return int(value)


def checked_digits(digits: Any) -> int:
    return whole(digits, "digits", 1, MAX_DIGITS)


def checked_terms(terms: Any) -> int:
    return whole(terms, "terms", 1, MAX_TERMS)


def one_of(value: Any, name: str, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise refusal(name, value, "must be one of " + ", ".join(map(repr, choices)))
    return value


def is_list(value: object) -> bool:
    """Whether an argument holds several values in order, as a list, tuple, range or array does."""
    scalar = isinstance(value, (str, bytes, Mapping, set, frozenset)) or getattr(value, "shape", None) == ()
    return isinstance(value, Iterable) and not scalar


def listed(value: Any) -> list[Any]:
    """One value or several, as a list."""
    return list(value) if is_list(value) else [value]
