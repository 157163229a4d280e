"""Read the caller's numbers as exact rationals, and check them against rules and limits."""

from __future__ import annotations

import numbers
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Any

from gmpy2 import is_finite, mpfr, mpq, mpz

from hxprec._errors import InputError
from hxprec._numbers import work
from hxprec._numbers.gaussian import ExactComplex
from hxprec._numbers.tenors import tenor

MAX_DIGITS = 10_000
MAX_TERMS = 3_000
MAX_PHASES = 500  # on each side
MAX_EXPONENT = 100_000  # a non-zero input lies between 10^-MAX_EXPONENT and 10^MAX_EXPONENT
MAX_LITERAL = 250_000  # characters; the exact text of any accepted decimal fits

TIMES = ("expiry", "time", "elapsed", "until")  # the arguments that are in years, and may be tenors or durations

_UNITS_A_DAY = {"D": 1, "h": 24, "m": 24 * 60} | {
    unit: 86_400 * 1000**n for n, unit in enumerate(("s", "ms", "us", "ns", "ps", "fs", "as"))
}
_MAX_BITS = MAX_EXPONENT * 10 // 3
_DECIMAL = re.compile(r"([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d+))?", re.ASCII)
_SIZE_RULE = f"must be 0 or between 1e-{MAX_EXPONENT} and 1e{MAX_EXPONENT} in size"
_FORM_RULE = 'must be a finite number such as 0.25, "1/365" or "3%"'
_TIME_RULE = 'must be a finite number of years such as 0.25 or "1/365", or a tenor such as "6M" or "30D"'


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
    """The exact value of a real input. A float means the shortest decimal that prints as it.

    For an argument in ``TIMES``, a duration means its days over 365, and text may be a tenor such as "6M".
    """
    numpy: Any = sys.modules.get("numpy")  # none of its types can come up before it is loaded
    if isinstance(value, bool):
        raise refusal(name, value, _FORM_RULE)
    if isinstance(value, float):
        result = _from_text(float.__repr__(value), value, name)  # numpy's own text follows its print options
    elif is_duration(value):
        result = _years(value, name)  # before Rational: numpy counts a duration as an integer
    elif isinstance(value, numbers.Rational):
        result = mpq(int(value.numerator), int(value.denominator))
    elif isinstance(value, mpfr) or hasattr(value, "_mpf_"):
        result = _from_binary(value, name)
    elif numpy and isinstance(value, numpy.floating):
        result = _from_text(numpy.format_float_scientific(value, unique=True), value, name)
    elif isinstance(value, str) and name in TIMES and (years := tenor(value.strip())) is not None:
        result = years
    elif isinstance(value, (str, Decimal, numbers.Real)):
        result = _from_text(str(value), value, name)
    elif getattr(value, "shape", None) == () and hasattr(value, "__array__"):
        element = as_array(value, name)[()]
        if type(element) is type(value):
            raise refusal(name, value, _FORM_RULE)
        return rational(element, name)
    elif is_table(value):
        raise InputError(f"{name} must be a number or an array of numbers, got a table: pass one of its columns", name)
    else:
        raise refusal(name, value, _FORM_RULE)
    if result and abs(result.numerator.bit_length() - result.denominator.bit_length()) > _MAX_BITS:
        raise refusal(name, value, _SIZE_RULE)
    if height(result) > 4 * MAX_LITERAL:
        raise refusal(name, value, f"must be written in at most {MAX_LITERAL} digits")
    return result


def is_duration(value: object) -> bool:
    numpy: Any = sys.modules.get("numpy")
    return isinstance(value, timedelta) or (numpy is not None and isinstance(value, numpy.timedelta64))


def _years(duration: Any, name: str) -> mpq:
    if name not in TIMES:
        raise refusal(name, duration, "must be a number, not a duration")
    if hasattr(duration, "to_timedelta64"):  # pandas's holds nanoseconds, which timedelta's fields leave out
        duration = duration.to_timedelta64()
    if isinstance(duration, timedelta):
        return mpq(duration // timedelta.resolution, _UNITS_A_DAY["us"] * 365)
    import numpy as np

    unit, multiple = np.datetime_data(duration.dtype)
    if np.isnat(duration) or unit not in _UNITS_A_DAY:
        raise refusal(name, duration, 'must be a duration in days or smaller units, or years such as "6/12"')
    return mpq(int(duration.astype(np.int64)) * multiple, _UNITS_A_DAY[unit] * 365)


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
            raise refusal(name, value, _TIME_RULE if name in TIMES else _FORM_RULE)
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
        imag = f"{text[cut:]}1" if text[cut:] in ("", "+", "-") else text[cut:]
        parts = _from_text(text[:cut] or "0", value, name), _from_text(imag, value, name)
    elif (
        isinstance(value, ExactComplex)
        or hasattr(value, "_mpc_")
        or (isinstance(value, numbers.Complex) and not isinstance(value, numbers.Real))
    ):
        parts = rational(value.real, name), rational(value.imag, name)
    else:
        return rational(value, name)
    return ExactComplex(*parts) if parts[1] else parts[0]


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


def is_whole(value: object) -> bool:
    """Whether a value is an integer. numpy's durations claim to be, but are no index."""
    return isinstance(value, numbers.Integral) and hasattr(value, "__index__") and not isinstance(value, bool)


def whole(value: Any, name: str, low: int, high: int) -> int:
    if not is_whole(value) or not low <= int(value) <= high:
        raise refusal(name, value, f"must be a whole number from {low} to {high}")
    return int(value)


def checked_digits(digits: Any) -> int:
    return whole(digits, "digits", 1, MAX_DIGITS)


def checked_terms(terms: Any) -> int:
    count = whole(terms, "terms", 1, MAX_TERMS)
    work.sized(terms=count)
    return count


def one_of(value: Any, name: str, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise refusal(name, value, "must be one of " + ", ".join(map(repr, choices)))
    return value


def switch(value: object, name: str) -> bool:
    if type(value).__name__ not in ("bool", "bool_"):  # numpy's too
        raise refusal(name, value, "must be True or False")
    return bool(value)


def is_table(value: object) -> bool:
    """Whether a value is a data frame, which iterates over its columns or their labels."""
    return hasattr(type(value), "columns")


def is_list(value: object) -> bool:
    """Whether an argument holds several values in order, as a list, tuple, range or array does."""
    if isinstance(value, (str, bytes, bytearray, ExactComplex, Mapping, set, frozenset)) or is_table(value):
        return False
    return isinstance(value, Iterable) and getattr(value, "shape", None) != ()


def as_array(value: Any, name: str) -> Any:
    """A numpy array, pandas Series or the like as a plain array, unless that would drop a mask or a unit."""
    import numpy as np

    if np.ma.is_masked(value):
        raise refusal(name, value, "must have no masked elements")
    array = np.asarray(value)
    if array.dtype.kind != "m" and (hasattr(type(value), "units") or hasattr(type(value), "unit")):
        raise refusal(name, value, "must be plain numbers, without a unit")
    return array


def listed(value: Any) -> list[Any]:
    """One value or several, as a list."""
    return list(value) if is_list(value) else [value]
