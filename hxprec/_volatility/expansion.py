"""The coefficients of the at-the-money volatility and skew, from those of the price."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._european.integral import Integral, Weight
from hxprec._european.series import root_terms
from hxprec._model.exponent import Exponent
from hxprec._numbers.level import Level
from hxprec._series.jet import Jet
from hxprec._series.product import dot
from hxprec._series.termwise import Image

CALL, _DIGITAL = Weight((mpq(1),), (0, 1)), Weight((mpq(1),), (0,))


def invert_black_scholes(scaled_price: Sequence[Any]) -> tuple[list[Any], list[Any]]:
    """The series of s and of exp(s^2 / 8), where sqrt(2 pi) erf(s / sqrt 8) is the given series without constant term.

    They solve s' = price' E and E' = s s' E / 4 term by term, in any ring that holds the rationals.
    """
    zero = scaled_price[0] * 0
    price_slope = [n * c for n, c in enumerate(scaled_price)][1:]
    s, slope, growth, e = [zero], [], [], [zero + 1]
    for n in range(1, len(scaled_price)):
        slope.append(dot(e[::-1], price_slope))
        growth.append(dot(s[::-1], slope) / 4)
        s.append(slope[-1] / n)
        e.append(dot(e[::-1], growth) / n)
    return s, e


def at_the_money(exponent: Exponent, weight: Weight, count: int, limit: int, bits: int) -> list[mpfr]:
    """``count`` coefficients from T^0 on, by steps of T^(1/2) for sigma > 0 and of T otherwise."""
    step = mpq(1, 2) if exponent.sigma else mpq(1)
    integral = Integral(exponent, Level(), mpq(0), (weight,), True).facing(limit)
    counts = [int(count * step) + 1] * len(integral.exponent.up) + [count] * integral.exponent.creeps
    residues = integral.residues(integral.weights[0], mpq(0)).value
    total = Jet([residues] + [mpfr(0)] * (count - 1), mpq(0), step)
    for jet in root_terms(integral, integral.weights[0], counts, bits):
        total += Image(jet).in_time()
    return list(total.terms)


def volatility_jet(bits: int, exponent: Exponent, terms: int, skew_limit: int) -> Jet:
    """The vol at strike = spot for zero rates; for ``skew_limit = +-1``, its slope in log strike from that side."""
    step, root = mpq(1, 2) if exponent.sigma else mpq(1), gmpy2.sqrt(2 * gmpy2.const_pi())
    call = at_the_money(exponent, CALL, terms + 1, 1, bits)
    s, e = invert_black_scholes([root * c for c in call])
    if not skew_limit:
        return Jet(s[1:], step - mpq(1, 2), step)
    # The call's slope in log strike is -digital, and Black-Scholes' is -N(-s/2) + ds/dk / (sqrt(2 pi) E).
    digital = at_the_money(exponent, _DIGITAL, terms + 1, skew_limit, bits)
    difference = Jet([-c / 2 - d for c, d in zip(call, digital, strict=True)], mpq(0), step) + mpq(1, 2)
    difference = difference.after(1) if exponent.sigma else difference  # the digital starts at exactly 1/2
    return (difference * Jet(e, mpq(0), step) * root).shifted(mpq(-1, 2)).first(terms)
