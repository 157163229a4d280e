"""Gaussian quadrature from moments."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._numbers.precision import power_of_two
from hxprec._numbers.work import tick

Scalar: TypeAlias = mpq | mpfr


class NotMoments(Exception):
    """No positive measure has these moments; ``order`` is the first that shows it."""

    def __init__(self, order: int) -> None:
        self.order = order


def recurrence(moments: Sequence[Scalar]) -> tuple[list[Scalar], list[Scalar]]:
    """a_k and b_k of the monic orthogonal polynomials, p_(k+1) = (x - a_k) p_k - b_k p_(k-1), by Chebyshev's algorithm.

    2n moments give n pairs, or fewer if the measure has fewer points. b_0 is the total mass.
    """
    diagonal, products = [], []
    above, row = [moments[0] * 0] * len(moments), list(moments)  # the moments of p_(k-1) and of p_k
    for k in range((len(moments) + 1) // 2):
        tick()
        if row[k] < 0:
            raise NotMoments(2 * k)
        if not row[k]:
            later = [order for order in range(k, len(row)) if row[order]]
            if later:
                raise NotMoments(later[0] + k)
            break
        if k + 1 == len(row):
            break
        diagonal.append(row[k + 1] / row[k] - (above[k] / above[k - 1] if k else 0))
        products.append(row[k] / above[k - 1] if k else row[0])
        following = [row[n + 1] - diagonal[k] * row[n] - products[k] * above[n] for n in range(len(row) - 1)]
        above, row = row, following
    return diagonal, products


def nodes_and_weights(diagonal: Sequence[Scalar], products: Sequence[Scalar]) -> list[tuple[mpfr, mpfr]]:
    """The Gaussian rule at the working precision, by falling node."""
    a, b = [mpfr(x) for x in diagonal], [mpfr(x) for x in products]
    bits = gmpy2.get_context().precision
    span = max(map(abs, a)) + 2 * gmpy2.sqrt(max(b[1:], default=mpfr(0)))  # Gershgorin's bound on the nodes

    def evaluate(x: mpfr) -> tuple[int, mpfr, mpfr]:
        """How many nodes lie above x (Sturm), Newton's step, and the Christoffel function."""
        before, value, slope_before, slope = mpfr(0), mpfr(1), mpfr(0), mpfr(0)
        changes, norm, total = 0, mpfr(1), mpfr(0)
        for centre, product in zip(a, b, strict=True):
            norm *= product
            total += value * value / norm
            slope_before, slope = slope, value + (x - centre) * slope - product * slope_before
            before, value = value, (x - centre) * value - product * before
            changes += gmpy2.is_signed(value) != gmpy2.is_signed(before)
        return changes, value / slope if slope else span, 1 / total

    rule = []
    brackets = [(-1.01 * span, len(a), 1.02 * span, 0)]
    while brackets:
        tick()
        low, above_low, high, above_high = brackets.pop()
        x = (low + high) / 2
        if above_low - above_high > 1 and low < x < high:
            above = evaluate(x)[0]
            brackets += [
                part for part in ((low, above_low, x, above), (x, above, high, above_high)) if part[1] > part[3]
            ]
            continue
        for _ in range(2 * bits):
            above, step, weight = evaluate(x)
            if abs(step) <= span * power_of_two(12 - bits):
                break
            low, high = (x, high) if above > above_high else (low, x)
            x = x - step if low < x - step < high else (low + high) / 2
        rule += [(x, weight)] * (above_low - above_high)
    return rule


def gaussian_rule(moments: Sequence[mpfr]) -> list[tuple[mpfr, mpfr]]:
    """The n nodes and weights for 2n rounded moments of a positive measure; NaNs where rounding has spoilt them."""
    count = len(moments) // 2
    try:
        rule = nodes_and_weights(*recurrence(moments)) if count and all(map(gmpy2.is_finite, moments)) else []
    except NotMoments:
        rule = []
    return rule if len(rule) == count else [(gmpy2.nan(), gmpy2.nan())] * count
