"""Complex arithmetic that is accurate in modulus, and takes the same time for any argument.

gmpy2 rounds the real and the imaginary part correctly, each on its own. When one is minute beside the other, as in
1 + 1e-10000000j, deciding that rounding takes minutes and ignores Ctrl-C. So no ``mpc`` is ever a divisor, the base of
``**`` or the argument of ``gmpy2.exp``: these functions stand in, and pass other types of number through.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import repeat
from operator import mul, truediv
from typing import Any

import gmpy2
from gmpy2 import mpc, mpfr, mpq

I = mpc(0, 1)  # noqa: E741 (x + y * I takes a twentieth of the time of mpc(x, y))


def inverse(z: Any) -> Any:
    """``1 / z``."""
    if type(z) is not mpc:
        return 1 / z
    norm = gmpy2.norm(z)
    if not gmpy2.is_regular(norm) and z != 0 and gmpy2.is_finite(z):  # the square has left the range, and z has not
        size = abs(z.real) + abs(z.imag)
        return inverse(z / size) / size
    return z.conjugate() * (1 / norm)


def inverses(values: Sequence[mpc]) -> list[mpc]:
    """``1 / z`` for each of a list."""
    norms = list(map(gmpy2.norm, values))
    if not all(map(gmpy2.is_regular, norms)):
        return list(map(inverse, values))
    return list(map(mul, map(mpc.conjugate, values), map(truediv, repeat(1), norms)))


def divide(top: Any, bottom: Any) -> Any:
    """``top / bottom``."""
    return top * inverse(bottom) if type(bottom) is mpc else top / bottom


def exp(z: Any) -> Any:
    """The exponential of a gmpy2 number."""
    if type(z) is not mpc:
        return gmpy2.exp(z)
    size = gmpy2.exp(z.real)
    if not size:  # spare the reduction of what may be an enormous angle
        return mpc(0)
    sine, cosine = gmpy2.sin_cos(z.imag)
    return size * (cosine + sine * I)


def exps(values: Sequence[mpc]) -> list[mpc]:
    """The exponential of each of a list."""
    sizes = [gmpy2.exp(z.real) for z in values]
    if not all(sizes):
        return list(map(exp, values))
    turns = [gmpy2.sin_cos(z.imag) for z in values]
    return [size * (cosine + sine * I) for size, (sine, cosine) in zip(sizes, turns, strict=True)]


def power(z: Any, exponent: int | mpq) -> Any:
    """The principal value of ``z ** exponent``."""
    if type(z) is not mpc:
        return z**exponent
    if exponent.denominator == 2:
        return power(gmpy2.sqrt(z), exponent.numerator)
    if exponent.denominator > 1:
        return exp(mpc(gmpy2.log(abs(z)), gmpy2.phase(z)) * mpfr(exponent))
    result, square, left = mpc(1), inverse(z) if exponent < 0 else z, abs(int(exponent))
    while left:
        if left % 2:
            result *= square
        left //= 2
        if left:
            square *= square
    return result
