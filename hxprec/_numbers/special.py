"""Functions of a real or complex argument at the working precision.

gmpy2 has no complex gamma function, so that comes from mpmath's low-level routines, which take their precision as an
argument. Complex results are accurate relative to their modulus.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import TypeAlias

import gmpy2
from gmpy2 import mpc, mpfr, mpq, mpz
from mpmath import libmp
from mpmath.libmp import gammazeta

from hxprec._numbers.complex import exp
from hxprec._numbers.precision import working
from hxprec._numbers.work import tick

Point: TypeAlias = mpq | mpfr | mpc
_Raw = tuple[int, int, int, int]  # mpmath's sign, mantissa, exponent and size

_MPMATH = threading.Lock()  # mpmath fills its table of Bernoulli numbers in several steps


def precision() -> int:
    return gmpy2.get_context().precision


def magnitude(z: Point) -> int:
    """The n with 2^(n - 1) <= |z| < 2^n, or 0 for zero."""
    return gmpy2.get_exp(mpfr(abs(z)))


def log(z: Point) -> Point:
    """The principal logarithm. Near 1 its error is absolute."""
    if isinstance(z, mpc):
        return mpc(gmpy2.log(abs(z)), gmpy2.atan2(z.imag, z.real))
    return gmpy2.log(mpfr(z))


def pi_minus(value: mpq) -> mpfr:
    """pi - value, however far the two cancel."""
    extra = 32
    while True:
        with working(precision() + extra):
            difference = gmpy2.const_pi() - value
        if difference and magnitude(difference) > 8 - extra:
            return +difference
        extra *= 4


def _to_raw(x: mpfr) -> _Raw:
    mantissa, exponent = x.as_mantissa_exp()
    return libmp.from_man_exp(libmp.MPZ(mantissa), int(exponent))


def _from_raw(raw: _Raw) -> mpfr:
    sign, mantissa, exponent, _ = raw
    size = mpfr(mpz(mantissa)) * gmpy2.exp2(mpfr(exponent, 64))
    return -size if sign else size


def _by_mpmath(function: Callable[[tuple[_Raw, _Raw], int], tuple[_Raw, _Raw]], z: mpc) -> mpc:
    tick()
    with _MPMATH:
        real, imag = function((_to_raw(z.real), _to_raw(z.imag)), precision())
    return mpc(_from_raw(real), _from_raw(imag))


def is_gamma_pole(z: Point) -> bool:
    if isinstance(z, mpc):
        return not z.imag and is_gamma_pole(z.real)
    return bool(z <= 0 and z == int(z))


def digamma(z: Point) -> Point:
    """Gamma'(z) / Gamma(z), or NaN at a pole."""
    if is_gamma_pole(z):
        return gmpy2.nan()
    if isinstance(z, mpc):
        return _by_mpmath(gammazeta.mpc_psi0, z)
    return gmpy2.digamma(mpfr(z))


def gamma_ratio(z: Point, shift: mpq) -> Point:
    """Gamma(z) / Gamma(z + shift), or NaN at a pole of the numerator."""
    if is_gamma_pole(z):
        return gmpy2.nan()
    size = max(0, magnitude(z))
    with working(precision() + size + size.bit_length() + 8):  # the logarithms, of size |z| log |z|, cancel
        if is_gamma_pole(z + shift):
            return mpfr(0)
        if isinstance(z, mpc):
            return exp(_by_mpmath(gammazeta.mpc_loggamma, z) - _by_mpmath(gammazeta.mpc_loggamma, z + shift))
        (top, top_sign), (bottom, bottom_sign) = gmpy2.lgamma(mpfr(z)), gmpy2.lgamma(mpfr(z + shift))
        return top_sign * bottom_sign * gmpy2.exp(top - bottom)


def bernoulli_numbers(count: int) -> list[mpfr]:
    """B_2, B_4, ..., B_(2 count)."""
    with _MPMATH:
        return [_from_raw(gammazeta.mpf_bernoulli(2 * k, precision())) for k in range(1, count + 1)]


def erfc(z: mpc, bits: int) -> mpc:
    """The complementary error function to 2^-bits of the larger of 1 and itself, for |Im z| < |Re z| + 2."""
    if (z * z).real > 0.7 * bits:
        return mpc(0 if z.real > 0 else 2)
    with working(bits + 16 + int(3 * z.imag**2)):  # the terms turn with the phase of z^2, and so cancel a little
        square, total, term, n = 2 * z * z, z, z, 1
        while n < abs(square) or abs(term) > abs(total) * gmpy2.exp2(-precision()):
            n += 2
            term *= square / n
            total += term
        return 1 - total * exp(-z * z) * (2 / gmpy2.sqrt(gmpy2.const_pi()))


def hurwitz_zetas(x: mpq, count: int) -> list[mpfr]:
    """The sums of (x + n)^-s over n >= 0, for s = 2, ..., count + 1 and x > 0, by Euler and Maclaurin's formula."""
    bits = precision()
    # Correction k is about (s + 2k)^2 / (2 pi start)^2 of the one before. That is under 2^-6 for k <= bits / 6.
    corrections = bits // 6 + 2
    direct = max(0, int(1.3 * (count + 2 * corrections)) + 2 - int(x))
    bernoulli = bernoulli_numbers(corrections)
    inverses = [mpfr(1 / (x + n)) for n in range(direct + 1)]
    powers, start, sums = inverses, mpfr(x + direct), []
    for s in range(2, count + 2):
        tick()
        powers = [power * inverse for power, inverse in zip(powers, inverses, strict=True)]
        tail, factor = start / (s - 1) + mpq(1, 2), s / (2 * start)
        for k, number in enumerate(bernoulli, 1):
            tail += number * factor
            factor = factor * ((s + 2 * k - 1) * (s + 2 * k)) / ((2 * k + 1) * (2 * k + 2)) / start / start
        sums.append(gmpy2.fsum(powers[:-1]) + powers[-1] * tail)
    return sums
