"""A one-sided limit at a kink of the law, as the value at a gap too small to matter, or from two such values."""

from __future__ import annotations

import math
from collections.abc import Sequence

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._errors import KinkError
from hxprec._european.integral import AnyIntegral, Weight
from hxprec._model.families.exponent import FamilyExponent
from hxprec._model.families.gap import Gap
from hxprec._numbers.level import Level
from hxprec._numbers.precision import Estimate, log_size, power_of_two, working

_FINEST = 1 << 20  # bits of a gap that the planner is sure to refuse, and mpfr can still hold


def negligible_gap(integral: AnyIntegral, expiry: mpq, bits: int) -> mpfr:
    """A gap at which every weight's integral is within about ``bits`` of its limit, but for ``cusp_powers``."""
    exponent = integral.exponent
    if not isinstance(exponent, FamilyExponent):  # the law varies no faster than its jumps do
        fastest = exponent.widest * (1 + exponent.activity * expiry)
        return power_of_two(-bits - 16 - int(fastest).bit_length())
    cusps = cusp_powers(integral, expiry)
    power = min(
        mpq(1) if cusp else _holder_exponent(exponent, weight, expiry)
        for weight, cusp in zip(integral.weights, cusps, strict=True)
    )
    bits += max(int(1 / cusp).bit_length() if cusp else 0 for cusp in cusps)  # what ``without_cusps`` magnifies
    if power <= 0:
        where = "the strike is at the spot" if not expiry else "the level is exactly at drift * time"
        raise KinkError(
            f"{where}, where this process has so many small jumps that a Greek or the density is infinite: move the "
            "strike or level, or ask only for what is finite there, such as the price",
            "strike" if integral.poles else "x",
        )
    with working(64):
        fastest = max(1, *(part.radius for part in exponent.parts))
        if exponent.index < 0:
            fastest *= (1 + exponent.intensity() * expiry) ** (1 / power)
        return power_of_two(-min(math.ceil((bits + 24) / power + 2 * log_size(fastest)), _FINEST))


def cusp_powers(integral: AnyIntegral, expiry: mpq) -> list[mpq | None]:
    """For each weight, the h < 1/2 for which its integral at a kink is limit + c gap^h + O(gap), if there is one.

    That is so where psi is a logarithm plus O(1/z), as VG's is. A short expiry makes h small, and the gap at which
    gap^h itself is negligible out of reach.
    """
    exponent = integral.exponent
    if (
        not isinstance(exponent, FamilyExponent)
        or any(part.index for part in exponent.parts)
        or not (expiry and integral.at_kink(expiry))
    ):
        return [None] * len(integral.weights)
    powers = [None if weight.thetas else _holder_exponent(exponent, weight, expiry) for weight in integral.weights]
    return [power if power is not None and 0 < power < mpq(1, 2) else None for power in powers]


def without_cusps(powers: Sequence[mpq | None], near: Sequence[Estimate], far: Sequence[Estimate]) -> list[Estimate]:
    """Richardson's extrapolation to the kink, from the values at a negligible gap and at twice that."""
    return [
        first if power is None else first + (first - second) * Estimate.of(1 / gmpy2.expm1(power * gmpy2.log(2)), 8)
        for power, first, second in zip(powers, near, far, strict=True)
    ]


def _holder_exponent(exponent: FamilyExponent, weight: Weight, expiry: mpq) -> mpq:
    """The power of the gap, up to 1, with which the integral nears its limit. If it is not positive there is none.

    A term z^(-1 - h) in the integrand at infinity gives gap^h, unless h is whole: then it gives a polynomial.
    """
    powers = [mpq(1)]
    if not any(weight.numerator):
        return powers[0]
    growth = 2 if exponent.sigma else max(exponent.index, int(bool(Gap(Level(), exponent, mpq(1)))))
    room = -1 - weight.rational_degree
    for part in exponent.parts:
        if part.index < 0 and part.index.denominator == 1:
            continue
        if expiry and not exponent.index:
            powers.append(room - weight.thetas * growth + expiry * sum(each.log_decay for each in exponent.parts))
        elif expiry:
            powers.append(room - weight.thetas * growth - part.index)
        elif weight.thetas:
            powers.append(room - (weight.thetas - 1) * growth - part.index)
    return min(powers)
