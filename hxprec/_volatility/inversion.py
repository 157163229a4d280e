"""Inverting the normalised Black-Scholes price of an out-of-the-money option.

With x = |log(forward / strike)| and s = vol * sqrt(expiry), the time value over its upper bound is
b(s) = N(d) - exp(x) N(d - s), d = s/2 - x/s. Its derivative is the normal density at d, which is log-concave in s, so
log b and log(1 - b) are concave and Newton's method on them is monotone. Logs also reach time values of any size.
"""

from __future__ import annotations

import gmpy2
from gmpy2 import mpfr

from hxprec._numbers import work
from hxprec._numbers.precision import UNKNOWN, Estimate, power_of_two, working

_ASYMPTOTIC = 10_000  # erfc leaves mpfr's range at 38,000; from here the asymptotic series gives 20 million digits


def _mills(y: mpfr) -> mpfr:
    """N(-y) over the normal density at y."""
    if y < _ASYMPTOTIC:
        return gmpy2.erfc(y / gmpy2.sqrt(mpfr(2))) * gmpy2.exp(y * y / 2) * gmpy2.sqrt(gmpy2.const_pi() / 2)
    total, term, n = mpfr(0), 1 / y, 1
    while total + term != total:
        total, term, n = total + term, -term * n / (y * y), n + 2
    return total


def _logarithm(value: Estimate) -> mpfr:
    return gmpy2.log(value.value) + value.shift * gmpy2.const_log2()


def total_volatility(x: mpfr, time_value: Estimate, headroom: Estimate, bits: int) -> Estimate:
    """The s with b(s) = time_value / (time_value + headroom)."""
    if min(time_value.correct_bits(), headroom.correct_bits()) < 4:
        return UNKNOWN
    is_low = _logarithm(time_value) <= _logarithm(headroom)  # solve for the smaller of b and 1 - b
    part, whole = time_value if is_low else headroom, time_value + headroom
    with working(bits + 40 + abs(part.shift - whole.shift).bit_length()):
        target = _logarithm(part) - _logarithm(whole)
        depth = gmpy2.sqrt(-2 * target)
        # Each start is a bound on s, from N(-y) <= exp(-y^2 / 2) / 2 and b <= s / sqrt(2 pi), on Newton's safe side.
        s = depth + gmpy2.sqrt(depth * depth + 2 * x)
        if is_low:
            s = max(2 * x / s, gmpy2.exp(target) * gmpy2.sqrt(2 * gmpy2.const_pi()))
    with working(bits + 40 + 3 * gmpy2.get_exp(depth + 2) + max(0, -gmpy2.get_exp(s))):  # the two ratios cancel
        offset = target + gmpy2.log(2 * gmpy2.const_pi()) / 2
        for _ in range(200):
            work.tick()
            d = s / 2 - x / s
            ratio = _mills(-d) - _mills(s - d) if is_low else -_mills(d) - _mills(s - d)
            step = (gmpy2.log(abs(ratio)) - d * d / 2 - offset) * ratio
            s -= step
            if abs(step) < s * power_of_two(-bits):
                break
        uncertainty = part.error / part.value + whole.error / whole.value
        return Estimate(s, abs(step) + abs(ratio) * uncertainty + s * power_of_two(-bits))
