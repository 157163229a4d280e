"""The coefficients of the implied variance in x = 1 / T along log(strike / forward) = moneyness * T.

Less its residues at 0 and 1, the call over its strike is the integral of exp(T (psi(z) - moneyness z)) / (z (z - 1))
through the saddle point, where psi' equals the moneyness. Laplace's method expands it as exp(-depth T) a(x) /
sqrt(2 pi T). Black-Scholes' price has an expansion of the same form, and the two are matched.
"""

from __future__ import annotations

from itertools import accumulate

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._model.exponent import Exponent
from hxprec._numbers import exact as read
from hxprec._numbers import work
from hxprec._numbers.precision import arithmetic_cost, power_of_two, working
from hxprec._series.jet import Jet


def special_slopes(exponent: Exponent) -> tuple[mpq, mpq]:
    """psi'(0) and psi'(1), exactly: the moneyness at which the saddle point meets each pole of the weight."""
    psi = exponent.rounded(mpq)
    return psi.expand(mpq(0))[1], psi.expand(mpq(1))[1]


def _saddle_point(exponent: Exponent, moneyness: mpq) -> mpfr:
    """The z between the first poles with psi'(z) = moneyness. psi' rises there, so Newton's method keeps a bracket."""
    if moneyness < exponent.mean:
        return -_saddle_point(exponent.reflected, -moneyness)
    psi, tolerance = exponent.rounded(), power_of_two(-3 * gmpy2.get_context().precision // 4)
    z = low = mpfr(0)
    high = mpfr(exponent.edge) if exponent.up else gmpy2.inf()
    while True:
        work.tick()
        _, slope, bend, _ = psi.expand(z)
        step = (moneyness - slope) / bend
        if abs(step) <= tolerance * z or high - low <= tolerance * z:
            return z + step
        low, high = (z, high) if step > 0 else (low, z)
        z = z + step if low < z + step < high else (low + high) / 2


def _signed_factorials(count: int) -> list[mpfr]:
    """(-1)^n (2n - 1)!!: the even moments of i times a normal variable, and the series of Mills' ratio."""
    return list(accumulate(range(1, count), lambda c, n: c * (1 - 2 * n), initial=mpfr(1)))


def _amplitude(exponent: Exponent, z: mpfr, count: int) -> Jet:
    """a(x). In the variable w with w^2 / 2 for the exponent's rise from the saddle, each power of w is a moment."""
    psi = exponent.rounded()
    rise = Jet([2 * psi.taylor(z, n) for n in range(2, 2 * count + 2)], mpq(2))
    offset = (rise ** mpq(1, 2)).revert()
    weight = offset.derivative() / ((offset + z) * (offset + (z - 1)))
    return Jet([c * moment for c, moment in zip(weight.terms[::2], _signed_factorials(count), strict=True)])


def _mills_ratio(y: Jet) -> Jet:
    """sqrt(T) times the asymptotic series of Mills' ratio at sqrt(T) y."""
    reciprocal = y.reciprocal()
    return Jet(_signed_factorials(len(y.terms))).compose((reciprocal * reciprocal).shifted(1)) * reciprocal


def _volatility(amplitude: Jet, moneyness: mpq, at_zero: mpfr, at_one: mpfr) -> Jet:
    """The vol whose Black-Scholes price has this amplitude, by Newton's iteration: n right terms give 2n - 1.

    With y = moneyness / vol + vol / 2, that price is the normal density at sqrt(T) y times a difference of Mills'
    ratios, at sqrt(T) (y - vol) and sqrt(T) y. ``at_zero`` and ``at_one`` are the limits of y and y - vol.
    """
    first = at_zero - at_one
    product = at_zero * at_one
    vol = [first, first * gmpy2.log(amplitude.terms[0] * product / first) / product]
    while len(vol) < len(amplitude.terms):
        work.tick()
        count = min(2 * len(vol) - 1, len(amplitude.terms))
        guess = Jet(vol + [mpfr(0)] * (count - len(vol)))
        y = guess.reciprocal() * moneyness + guess * mpq(1, 2)
        scaled_price = amplitude * ((y * y).after(1).shifted(-1) * mpq(1, 2)).exp()
        step = scaled_price - _mills_ratio(y - guess) + _mills_ratio(y)
        vol += step.terms[len(vol) - 1 :]
    return Jet(vol[: len(amplitude.terms)])


def variance_jet(bits: int, exponent: Exponent, moneyness: mpq, terms: int) -> Jet:
    """The first ``terms`` terms of the implied variance in 1 / T, for a moneyness other than the special slopes."""
    slopes = special_slopes(exponent)
    nearness = min(abs(moneyness - slope) for slope in slopes) / (slopes[1] - slopes[0])
    lost = max(0, nearness.denominator.bit_length() - nearness.numerator.bit_length()) + 4
    # Beside a special slope each term cancels by nearness^2, and the saddle point may lie within a parameter's last
    # bit of a pole of psi.
    bits += 2 * lost * (terms + 1) + 4 * (exponent.height + read.height(moneyness))
    seconds = 2e-6 * (terms**2.2 + 40 * exponent.degree + 400) * arithmetic_cost(bits)
    work.afford(seconds, "the long-expiry series", "ask for fewer terms or digits")
    with working(bits):
        z = _saddle_point(exponent, moneyness)
        depth = moneyness * z - exponent(mpq(z))
        at_zero = gmpy2.sign(moneyness - slopes[0]) * gmpy2.sqrt(2 * depth)
        at_one = gmpy2.sign(moneyness - slopes[1]) * gmpy2.sqrt(2 * (depth - moneyness))
        vol = _volatility(_amplitude(exponent, z, terms), moneyness, at_zero, at_one)
    return vol * vol
