"""Products of many gamma functions of a complex argument, by Stirling's series. Logarithms are modulo 2 pi i."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from operator import mul
from typing import NamedTuple

import gmpy2
from gmpy2 import mpc, mpfr, mpq

from hxprec._numbers.complex import I, exp, inverse
from hxprec._numbers.precision import log_size, working
from hxprec._numbers.special import bernoulli_numbers, precision
from hxprec._numbers.work import tick

_FEWEST_POINTS = 4  # a Taylor polynomial costs about as much as this many evaluations


class Gamma(NamedTuple):
    """Gamma(offset + slope * s) ** power, where the slope and the power are 1 or -1."""

    offset: mpc
    slope: int
    power: int


@lru_cache(maxsize=64)
def _constants(bits: int) -> tuple[mpfr, list[mpfr]]:
    """log(2 pi) / 2, and Stirling's coefficients B_2k / (2k (2k - 1)) from k = 1."""
    with working(bits):
        numbers = bernoulli_numbers(bits // 3 + 4)
        return gmpy2.log(2 * gmpy2.const_pi()) / 2, [b / (2 * k * (2 * k - 1)) for k, b in enumerate(numbers, 1)]


@lru_cache(maxsize=4096)
def _degree(modulus: int, radius: int, bits: int) -> int | None:
    """The power of 1 / z at which Stirling's series, expanded within a radius of z, has these bits; None if too high.

    Its terms of degree m add up to at most |z| ((radius + m / (2 pi e)) / |z|)^m, and a little more for a radius.
    """
    for degree in range(2, 2 * bits // 3):
        ratio = (radius + degree / (12 if radius else 17)) / modulus
        if degree * math.log2(ratio) + math.log2(modulus) < -bits:
            return degree
    return None


def _modulus(z: mpc) -> int:
    """A whole number that is at most |z|, coarse enough for a cache."""
    size = int(abs(z))
    coarseness = max(0, size.bit_length() - 4)
    return min(max(1, size >> coarseness << coarseness), 1 << 900)


def _log(z: mpc) -> mpc:
    return gmpy2.log(gmpy2.norm(z)) / 2 + gmpy2.atan2(z.imag, z.real) * I


def _is_clear(z: mpc, radius: int, bits: int) -> bool:
    """Whether the poles on the negative axis, which count exp(-2 pi |Im z|), leave no trace within the radius."""
    return bool(z.real > radius or 9 * (abs(z.imag) - radius) > bits)


def _split_gamma(z: mpc, bits: int) -> tuple[mpc, mpc]:
    """A logarithm and a divisor, with Gamma(z) = exp(logarithm) / divisor."""
    if z.real < -bits / 4 and not _is_clear(z, 0, bits):
        logarithm, divisor = _split_gamma(1 - z, bits)
        whole = int(z.real)
        angle = gmpy2.const_pi() * (z - whole)
        (sine, cosine), (sinh, cosh) = gmpy2.sin_cos(angle.real), gmpy2.sinh_cosh(angle.imag)
        return -logarithm, (sine * cosh + cosine * sinh * I) * (-1) ** (whole % 2) * inverse(divisor * gmpy2.const_pi())
    divisor = 1 + 0 * I
    if abs(z) < bits / 5 or not _is_clear(z, 0, bits):
        height = min(abs(float(z.imag)), bits / 5)
        for _ in range(math.ceil(math.sqrt((bits / 5) ** 2 - height**2) + 1 - float(z.real))):
            divisor *= z
            z += 1
    half_log, coefficients = _constants(precision())
    reciprocal = inverse(z)
    square, tail = reciprocal * reciprocal, 0 * I
    for coefficient in reversed(coefficients[: (_degree(_modulus(z), 0, bits) or bits) // 2]):
        tail = tail * square + coefficient
    return (z - 0.5) * _log(z) - z + half_log + tail * reciprocal, divisor


def split_product(gammas: Sequence[Gamma], s: mpc | int, bits: int) -> tuple[mpc, mpc]:
    """A logarithm and a factor, with the product at s equal to ``exp(logarithm) * factor`` to these bits.

    The working precision must also hold the logarithms' whole parts.
    """
    tick()
    total, above, below = 0 * I, 1 + 0 * I, 1 + 0 * I
    for offset, slope, power in gammas:
        logarithm, divisor = _split_gamma(offset + s if slope > 0 else offset - s, bits)
        if power > 0:
            total, below = total + logarithm, below * divisor
        else:
            total, above = total - logarithm, above * divisor
    return total, above * inverse(below)


@lru_cache(maxsize=16)
def _stirling_rows(bits: int) -> list[list[mpfr]]:
    """Row n holds what the n-th Taylor coefficient takes from each of Stirling's terms, short of its sign."""
    with working(bits):
        coefficients = _constants(bits)[1]
        return [
            [b * gmpy2.comb(n + 2 * k, n) for k, b in enumerate(coefficients[: (2 * bits // 3 - n) // 2 + 1])]
            for n in range(2 * bits // 3)
        ]


def _taylor(gammas: Sequence[tuple[Gamma, int]], centre: mpc) -> list[mpc]:
    """The Taylor coefficients of the product's logarithm, with each gamma function to its own degree."""
    degree, zero = max(each for _, each in gammas), 0 * I
    sums = {slope: [zero] * (degree + 1) for slope in (1, -1)}  # of power * (slope / argument)^m
    constant = linear = zero
    for (offset, slope, power), own in gammas:
        tick()
        z = offset + slope * centre
        logarithm, ratio, row = _log(z), slope * inverse(z), sums[slope]
        constant += power * ((z - 0.5) * logarithm - z + _constants(precision())[0])
        linear += power * slope * logarithm
        term = power * ratio
        for m in range(1, own + 1):
            row[m] += term
            term *= ratio
    even = [a + b for a, b in zip(sums[1], sums[-1], strict=True)]
    odd = [a - b for a, b in zip(sums[1], sums[-1], strict=True)]
    leading = [constant, even[1] / 2 - linear]
    leading += [odd[n - 1] * mpq(1, n * (n - 1)) + even[n] * mpq(1, 2 * n) for n in range(2, degree + 1)]
    rows = _stirling_rows(precision())
    return [(-1) ** n * sum(map(mul, rows[n], odd[n + 1 :: 2]), first) for n, first in enumerate(leading)]


def _split_products(gammas: Sequence[Gamma], points: Sequence[mpc], bits: int) -> list[tuple[mpc, mpc]]:
    if len(points) < _FEWEST_POINTS or len(gammas) < 2:
        return [split_product(gammas, s, bits) for s in points]
    half = len(points) // 2
    centre = (points[0] + points[-1]) / 2
    radius = int(max(abs(s - centre) for s in points)) + 1
    far, near = [], []
    for gamma in gammas:
        z = gamma.offset + gamma.slope * centre
        is_far = abs(z) > 2 * radius and _is_clear(z, radius, bits)
        degree = _degree(_modulus(z), radius, bits) if is_far else None
        if degree:
            far.append((gamma, degree))
        else:
            near.append(gamma)
    if len(far) < 3:
        far, near = [], list(gammas)
    values = _split_products(near, points[:half], bits) + _split_products(near, points[half:], bits)
    if far:
        highest, *others = reversed(_taylor(far, centre))
        for n, s in enumerate(points):
            total, offset = highest, s - centre
            for coefficient in others:
                total = total * offset + coefficient
            values[n] = values[n][0] + total, values[n][1]
    return values


def products(
    gammas: Sequence[Gamma], line: tuple[mpc, mpc], points: Sequence[mpc], bits: int, spare: int = 0
) -> list[mpc]:
    """``exp(line[0] + line[1] * s)`` times the product, to these bits, at points that follow one another on a curve.

    As in a tree code, the gamma functions whose poles are far from a stretch of points share one polynomial there.
    The error is smooth in the arguments, down to ``spare`` bits below itself.
    """
    largest = max(abs(points[0]), abs(points[-1]), *(abs(gamma.offset) for gamma in gammas), 4)
    size = log_size(largest * (log_size(largest) + abs(line[1])) * len(gammas))
    with working(32 * math.ceil((bits + spare + 1.45 * size + 4) / 32)):
        values = _split_products(gammas, points, bits)
        return [exp(power + line[0] + line[1] * s) * factor for s, (power, factor) in zip(points, values, strict=True)]
