"""mpmath numbers that know how many of their digits are vouched for, and show no others."""

from __future__ import annotations

import sys
from typing import Any

import mpmath
from mpmath import libmp

Parts = tuple[tuple[int, ...], ...]  # mpmath's sign, mantissa, exponent and length, of each real part


def _shown(digits: int, is_repr: bool) -> int:
    """As many as mpmath would show, if there are so many. It shows a few more in a repr."""
    usual = libmp.repr_dps(mpmath.mp.prec) if is_repr and not mpmath.mp.pretty else mpmath.mp.dps
    return max(1, min(digits, usual))


class RealResult(mpmath.mpf):  # type: ignore[misc]
    """An ``mpf`` with ``digits``. Arithmetic on it gives a plain ``mpf``."""

    digits = sys.maxsize  # that of one which is made as an mpf is, and so is exact

    def __str__(self) -> str:
        return libmp.to_str(self._mpf_, _shown(self.digits, is_repr=False))

    def __repr__(self) -> str:
        text = libmp.to_str(self._mpf_, _shown(self.digits, is_repr=True))
        return text if mpmath.mp.pretty else f"mpf('{text}')"

    def __format__(self, spec: str) -> str:
        return super().__format__(spec) if spec else str(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return result_of, (parts_of(self), self.digits)


class ComplexResult(mpmath.mpc):  # type: ignore[misc]
    """An ``mpc`` with ``digits``, which count from the first digit of its modulus."""

    digits = sys.maxsize

    def _part(self, index: int) -> RealResult:
        sizes = [exponent + length for _, mantissa, exponent, length in self._mpc_ if mantissa]
        below = int((max(sizes) - sizes[index]) * 0.30103) if len(sizes) == 2 else 0  # log10(2) digits a bit
        return result_of((self._mpc_[index],), max(0, self.digits - below))

    @property
    def real(self) -> RealResult:
        return self._part(0)

    @property
    def imag(self) -> RealResult:
        return self._part(1)

    def __str__(self) -> str:
        imag = str(self.imag)
        return f"({self.real} {'-' if imag.startswith('-') else '+'} {imag.removeprefix('-')}j)"

    def __repr__(self) -> str:
        if mpmath.mp.pretty:
            return str(self)
        real, imag = (repr(part).removeprefix("mpf(").removesuffix(")") for part in (self.real, self.imag))
        return f"mpc(real={real}, imag={imag})"

    def __format__(self, spec: str) -> str:
        return super().__format__(spec) if spec else str(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return result_of, (parts_of(self), self.digits)


def parts_of(value: Any) -> Parts:
    """An mpmath number as plain integers: mpmath 1.4 rounds its own numbers when it copies or unpickles them."""
    parts = value._mpc_ if hasattr(value, "_mpc_") else (value._mpf_,)
    return tuple(tuple(map(int, part)) for part in parts)


def result_of(parts: Parts, digits: int | None) -> Any:
    """The number with these parts, unrounded. Without ``digits`` it is a plain one. Pickles name this function."""
    raw = tuple((sign, libmp.MPZ(mantissa), exponent, length) for sign, mantissa, exponent, length in parts)
    if digits is None:
        return mpmath.mp.make_mpc(raw) if raw[1:] else mpmath.mp.make_mpf(raw[0])
    if raw[1:]:
        value = object.__new__(ComplexResult)
        value._mpc_ = raw
    else:
        value = object.__new__(RealResult)
        value._mpf_ = raw[0]
    value.digits = digits
    return value


def digits_shown(value: Any, digits: int) -> int:
    """``digits``, unless the value is a result that has fewer."""
    return max(1, min(digits, getattr(value, "digits", digits)))
