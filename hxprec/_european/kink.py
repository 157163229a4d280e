"""A one-sided limit at a kink of the law, as the value at a gap too small to matter."""

from __future__ import annotations

import math

from gmpy2 import mpfr, mpq

from hxprec._errors import KinkError
from hxprec._european.integral import AnyIntegral, Weight
from hxprec._model.families.exponent import FamilyExponent
from hxprec._model.families.gap import Gap
from hxprec._numbers.level import Level
from hxprec._numbers.precision import log_size, power_of_two, working

_FINEST = 1 << 20  # bits of a gap that the planner is sure to refuse, and mpfr can still hold


def negligible_gap(integral: AnyIntegral, expiry: mpq, bits: int) -> mpfr:
    """A gap at which every weight's integral is within about ``bits`` of its limit."""
    exponent = integral.exponent
    if not isinstance(exponent, FamilyExponent):  # the law varies no faster than its jumps do
        fastest = exponent.widest * (1 + exponent.activity * expiry)
        return power_of_two(-bits - 16 - int(fastest).bit_length())
    power = min(_holder_exponent(exponent, weight, expiry) for weight in integral.weights)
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
