"""Integrals that are exactly zero, which no precision would reveal."""

from __future__ import annotations

from math import comb

import gmpy2
from gmpy2 import mpq

from hxprec._european.integral import AnyIntegral, Weight, at_expiry
from hxprec._model.exponent import Exponent
from hxprec._series.product import multiply
from hxprec._series.recurrence import divide


def vanishes(integral: AnyIntegral, weight: Weight, expiry: mpq) -> bool:
    """Whether the weight is zero, or its integral is by symmetry. The expiry is positive."""
    if not any(weight.numerator):
        return True
    exponent = integral.exponent
    if not isinstance(exponent, Exponent):
        return False
    if integral.level or any(integral.weight_at(weight, mpq(p), p) for p in integral.psi_at_poles):
        return False
    if exponent.sigma and not exponent.phases:
        return not _gaussian_mean(exponent, integral.rate, weight, expiry)
    return not integral.at_kink(expiry) and _is_odd(integral, exponent, weight)


def _gaussian_mean(exponent: Exponent, rate: mpq, weight: Weight, expiry: mpq) -> mpq:
    """Without jumps, the integral of a weight that is a polynomial, over that of 1."""
    polynomial, (last, last_rate) = list(weight.numerator), at_expiry(exponent, rate)
    for _ in range(weight.thetas):
        polynomial = multiply(polynomial, [last_rate, -last.drift, -last.variance / 2], len(polynomial) + 2)
    for pole in weight.poles:  # from the highest power down; no residue means no remainder
        polynomial = divide(polynomial[::-1], [mpq(1), mpq(-pole)], max(1, len(polynomial) - 1))[::-1]
    centre, spread = -exponent.drift / exponent.variance, -1 / (exponent.variance * expiry)  # z - centre is imaginary
    moments = [
        sum(
            comb(n, k) * centre ** (n - k) * spread ** (k // 2) * gmpy2.double_fac(max(k - 1, 0))
            for k in range(0, n + 1, 2)
        )
        for n in range(len(polynomial))
    ]
    return sum(c * moment for c, moment in zip(polynomial, moments, strict=True))


def _is_odd(integral: AnyIntegral, exponent: Exponent, weight: Weight) -> bool:
    """Whether the integrand is odd about the middle of the strip."""
    above, below = exponent.edge, exponent.reflected.edge
    if above is None or below is None:
        return False
    centre = (above - below) / 2
    # Rational functions that agree at more points than their degree are equal.
    offsets = (mpq(n, 7919) + mpq(1, 104729) for n in range(2 * exponent.degree + len(weight.numerator) + 12))
    return all(
        exponent(centre + u) == exponent(centre - u)
        and integral.weight_at(weight, centre + u) == -integral.weight_at(weight, centre - u)
        for u in offsets
        if not (exponent.is_pole(centre + u) or exponent.is_pole(centre - u))
    )
