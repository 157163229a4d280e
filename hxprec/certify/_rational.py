"""The exponent psi as a ratio of two exact polynomials."""

from __future__ import annotations

from itertools import zip_longest

from gmpy2 import mpq

from hxprec._model.exponent import Exponent
from hxprec._numbers import work
from hxprec._numbers.gaussian import Exact, real_part


def _times_factor(polynomial: list[Exact], pole: Exact) -> list[Exact]:
    """The product with pole - z."""
    zero = mpq(0)
    return [pole * own - lower for own, lower in zip([*polynomial, zero], [zero, *polynomial], strict=True)]


def as_ratio(exponent: Exponent) -> tuple[list[mpq], list[mpq]]:
    """The rising coefficients of psi's numerator and denominator, which have no root in common.

    They are real, because complex poles come in conjugate pairs.
    """
    numerator: list[Exact] = [-exponent.intensity, exponent.drift, exponent.variance / 2]
    denominator: list[Exact] = [mpq(1)]
    for pole in exponent.poles:
        others = denominator
        for strength in pole.strengths:  # Horner's rule in pole - z
            work.tick()
            pairs = zip_longest(_times_factor(numerator, pole.at), others, fillvalue=mpq(0))
            numerator = [own + strength * other for own, other in pairs]
            denominator = _times_factor(denominator, pole.at)
    return list(map(real_part, numerator)), list(map(real_part, denominator))
