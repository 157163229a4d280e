"""Scalars that are floats for as long as they safely can be: an mpfr's exponential costs as much as a short FFT."""

from __future__ import annotations

import math
from typing import TypeAlias

import gmpy2
from gmpy2 import mpfr, mpq

Scalar: TypeAlias = float | mpfr

_RANGE = 200  # a product of three numbers within exp(+-this) is still a float


def lean(value: Scalar | mpq) -> Scalar:
    """A number to 53 bits or more."""
    if type(value) is float and abs(math.frexp(value)[1]) < _RANGE:
        return value
    number = mpfr(value)
    return float(number) if abs(gmpy2.get_exp(number)) < _RANGE else number


def exp(x: Scalar) -> Scalar:
    return math.exp(x) if type(x) is float and -_RANGE < x < _RANGE else gmpy2.exp(x)


def log1p(x: Scalar) -> Scalar:
    """Minus infinity from -1 down."""
    if x <= -1:
        return -math.inf
    return math.log1p(x) if type(x) is float else gmpy2.log1p(x)
