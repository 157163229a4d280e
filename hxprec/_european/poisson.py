"""Merton's model as a sum over the number of jumps (Merton 1976), for where no contour serves.

With nearly equal jumps and little diffusion the law is close to a lattice. Its transform then hardly decays, and grows
on any bent contour. Given the number of jumps X_T is normal, and each weight's integral has a closed form.
"""

from __future__ import annotations

from itertools import count
from math import comb, factorial, prod

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._european.integral import AnyIntegral, Weight
from hxprec._model.families.exponent import FamilyExponent
from hxprec._model.families.gap import Gap
from hxprec._model.families.two_sided import NormalJumps
from hxprec._numbers import work
from hxprec._numbers.precision import Estimate, arithmetic_cost, check_range, power_of_two, working
from hxprec._series.polynomial import horner
from hxprec._series.product import multiply

_LATTICE = 100  # a contour's nodes grow with the jumps' mean over the spread; this is the square of the limit on that


def serves(integral: AnyIntegral, expiry: mpq) -> bool:
    exponent = integral.exponent
    if not (isinstance(exponent, FamilyExponent) and isinstance(jumps := exponent.parts[0], NormalJumps)):
        return False
    return not expiry or bool(jumps.mean**2 > _LATTICE * max(jumps.deviation**2, exponent.variance * expiry))


def evaluate(integral: AnyIntegral, expiry: mpq, bits: int) -> list[Estimate]:
    """Each weight's integral, to about ``bits`` of the size of its terms."""
    with working(bits + 64):
        return [_sum(integral, weight, expiry, bits) for weight in integral.weights]


def _sum(integral: AnyIntegral, weight: Weight, expiry: mpq, bits: int) -> Estimate:
    exponent = integral.exponent
    assert isinstance(exponent, FamilyExponent)
    jumps = exponent.parts[0]
    assert isinstance(jumps, NormalJumps)
    # rate - psi(z) is this polynomial, less the rate of jumps times the transform of one more jump.
    decay = [mpfr(integral.rate + jumps.rate), -exponent.drift(), mpfr(-exponent.variance / 2)]
    tops = [[mpfr(c) for c in weight.numerator]]
    for _ in range(weight.thetas):
        tops.append(multiply(tops[-1], decay, len(tops[-1]) + 2))
    # From here on, the bound on a term is at most half of that on the term before.
    tilts = [gmpy2.exp(mpfr(p * (jumps.mean + p * jumps.deviation**2 / 2))) for p in (0, *weight.poles)]
    falling = 2 * jumps.rate * expiry * max(tilts)
    step = "the sum over the number of jumps"
    work.afford(float(falling) * 1e-4 * arithmetic_cost(bits), step, "use a larger deviation or sigma")
    total, mass, chance = mpfr(0), mpfr(0), mpfr(1)
    for n in count(1):
        work.tick()
        bound = mpfr(0)
        for more, top in enumerate(reversed(tops)):
            number = n - 1 + more
            gap = Gap(integral.level - number * jumps.mean, exponent, expiry).value()
            variance = mpfr(exponent.variance * expiry + number * jumps.deviation**2)
            factor = chance * comb(weight.thetas, more) * (-jumps.rate) ** more
            value, size, ceiling = _normal(integral, top, gap, variance)
            total, mass, bound = total + factor * value, mass + abs(factor) * size, bound + abs(factor) * ceiling
        chance *= jumps.rate * expiry / n
        if not chance or (n > falling + 2 and bound <= mass * power_of_two(-bits - 8)):
            break
        if not mass and n > falling + 1000:
            check_range("the result")
    if not mass:
        check_range("the result")
    return Estimate(total, mass * power_of_two(-bits - 4)) * Estimate.exp(-(integral.rate + jumps.rate) * expiry)


def _normal(integral: AnyIntegral, top: list[mpfr], gap: mpfr, variance: mpfr) -> tuple[mpfr, mpfr, mpfr]:
    """The integral of top(z) / prod(z - pole) exp(variance z^2 / 2 - gap z), its terms' size, and a bound on that."""
    side, spread = 1 if integral.right else -1, gmpy2.sqrt(variance)
    terms, ceiling = [], mpfr(0)
    for pole in integral.poles:
        residue = horner(top, pole) / prod(pole - other for other in integral.poles if other != pole)
        whole = side * residue * gmpy2.exp((variance * pole / 2 - gap) * pole)
        ceiling += abs(whole)
        if variance:
            terms.append(whole * gmpy2.erfc(side * (gap - variance * pole) / gmpy2.sqrt(2 * variance)) / 2)
        elif side * (gap or integral.limit) < 0:
            terms.append(whole)
    quotient = top
    for pole in integral.poles:
        quotient = [horner(quotient[k:], pole) for k in range(1, len(quotient))]
    if variance:  # the integral of z^k is the k-th derivative of the normal density, up to its sign
        before, moment = mpfr(0), gmpy2.exp(-gap * gap / (2 * variance)) / gmpy2.sqrt(2 * gmpy2.const_pi() * variance)
        for k, c in enumerate(quotient):
            terms.append(c * moment)
            ceiling += abs(c) * factorial(k) / spread ** (k + 1)
            before, moment = moment, (gap * moment - k * before) / variance
    return gmpy2.fsum(terms), gmpy2.fsum(map(abs, terms)), ceiling
