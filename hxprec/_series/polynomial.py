"""Exact polynomials, as lists of rising coefficients whose last is not zero."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from gmpy2 import mpq

from hxprec._numbers import work

Polynomial = list[mpq]


def horner(coefficients: Sequence[Any], z: Any) -> Any:
    """The value at z, for rising coefficients of any type."""
    total = coefficients[-1]
    for c in coefficients[-2::-1]:
        total = z * total + c
    return total


def divided(top: Polynomial, bottom: Polynomial) -> tuple[Polynomial, Polynomial]:
    """The quotient and the remainder."""
    rest, quotient = top[:], []
    while len(rest) >= len(bottom):
        work.tick()
        factor = rest.pop() / bottom[-1]
        for n, c in enumerate(bottom[:-1], len(rest) - len(bottom) + 1):
            rest[n] -= factor * c
        quotient.append(factor)
    while rest and not rest[-1]:
        rest.pop()
    return quotient[::-1], rest


def _common_factor(first: Polynomial, second: Polynomial) -> Polynomial:
    while second:
        monic = [c / second[-1] for c in second]
        first, second = monic, divided(first, monic)[1]
    return first


def by_multiplicity(polynomial: Polynomial) -> dict[int, Polynomial]:
    """For each multiplicity that occurs, the polynomial that has those roots once."""
    layers = [polynomial]  # each has every root once less than the one before
    while len(layers[-1]) > 1:
        slope = [n * c for n, c in enumerate(layers[-1])][1:]
        layers.append(_common_factor(layers[-1], slope))
    at_least = [divided(outer, inner)[0] for outer, inner in pairwise(layers)]
    exactly = (divided(outer, inner)[0] for outer, inner in pairwise([*at_least, [mpq(1)]]))
    return {count: factor for count, factor in enumerate(exactly, 1) if len(factor) > 1}


def rational_function(moments: Sequence[mpq]) -> tuple[Polynomial, Polynomial]:
    """``sum(moments[k] / z**(k + 1))`` in lowest terms with a monic denominator, by Berlekamp and Massey's algorithm.

    A denominator of degree n takes 2n moments, and must not vanish at 0.
    """
    recurrence, before = [mpq(1)], [mpq(1)]
    last_miss, shift = mpq(1), 0
    for n in range(len(moments)):
        work.tick()
        shift += 1
        miss = sum(c * moments[n - k] for k, c in enumerate(recurrence))
        if not miss:
            continue
        mended = recurrence + [mpq(0)] * (len(before) + shift - len(recurrence))
        factor = miss / last_miss
        for k, c in enumerate(before, shift):
            mended[k] -= factor * c
        if len(mended) > len(recurrence):
            before, last_miss, shift = recurrence, miss, 0
        recurrence = mended
    top = [sum((recurrence[k] * moments[n - k] for k in range(n + 1)), mpq(0)) for n in range(len(recurrence) - 1)]
    while top and not top[0]:
        del top[0]
    return top[::-1], recurrence[::-1]
