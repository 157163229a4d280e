"""The coefficients of each root's series in t = 1/q (the paper's Theorems 3 and 4)."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._model.exponent import Exponent
from hxprec._numbers.precision import working
from hxprec._series.fixed import FixedPowers
from hxprec._series.jet import Jet
from hxprec._series.recipe import EXACT
from hxprec._series.reversion import Powers, solve_implicit

Convert = Callable[[Any], Any]


def _one_fraction(
    polynomial: list[mpq], fractions: Iterable[tuple[mpq, mpq]], shift: int, count: int, real: Convert
) -> tuple[list[Any], list[Any]]:
    """``polynomial(u) + u**shift * sum(weight / (1 - rate * u))`` over a common denominator, to ``count`` terms."""
    zero = real(0)
    top, bottom = [real(c) for c in polynomial], [real(1)]
    for exact_weight, exact_rate in fractions:
        weight, rate = real(exact_weight), real(exact_rate)
        top = [a - rate * b for a, b in zip([*top, zero], [zero, *top], strict=True)][:count]
        for n, c in enumerate(bottom[: count - shift], shift):
            top[n] += weight * c
        bottom = [a - rate * b for a, b in zip([*bottom, zero], [zero, *bottom], strict=True)][:count]
    return top, bottom


def _kernel(real: Convert) -> Any:
    """A root's coefficients grow geometrically, so fixed point suits them."""
    return Powers if real is mpq else FixedPowers


def _near_root(exponent: Exponent, index: int, count: int, real: Convert) -> Jet:
    """Theorem 4. With z = pole + u, u psi is a rational function top / bottom, and u bottom(u) = t top(u)."""
    intensity, pole, _ = exponent.up[index - 1]
    square = exponent.sigma**2 / 2
    constant = (square * pole + exponent.drift) * pole - exponent.intensity
    polynomial = [-intensity * pole, constant, 2 * square * pole + exponent.drift, square][: 4 if square else 3]
    others = [(a * p / (p - pole), 1 / (p - pole)) for a, p, _ in exponent.phases if p != pole]
    top, bottom = _one_fraction(polynomial, others, 1, count + 2, real)
    offsets = solve_implicit([real(0), *bottom], top, 1, top[0], count - 1, _kernel(real)) if count > 1 else []
    return Jet([real(pole), *offsets])


def _far_root(exponent: Exponent, count: int, real: Convert) -> Jet:
    """Theorem 3. With z = 1/u, u^k psi is a rational function, where k = 2 for sigma > 0 and k = 1 otherwise.

    In exact arithmetic with sigma > 0 the variable is t/2, which takes sqrt(2) out of the coefficients.
    """
    k = 2 if exponent.sigma else 1
    polynomial = [exponent.sigma**2 / 2, exponent.drift, mpq(0)][2 - k :]
    top, bottom = _one_fraction(polynomial, [(-a, pole) for a, pole, _ in exponent.phases], k, count + 3, real)
    if k == 2 and real is mpq:
        top, first = [2 * c for c in top], exponent.sigma
    else:
        first = gmpy2.sqrt(top[0]) if k == 2 else top[0]
    u = solve_implicit([real(0)] * k + bottom, top, k, first, count, _kernel(real))
    return Jet(u, mpq(1, k), mpq(1, k)).reciprocal()


@lru_cache(maxsize=128)
def root_jet(exponent: Exponent, index: int, count: int, bits: int) -> Jet:
    """The first ``count`` terms of root ``index``, at ``bits`` of working precision or ``EXACT``."""
    with working(bits or 53):
        if index < 0:
            return -root_jet(exponent.reflected, -index, count, bits)
        real = mpq if bits == EXACT else mpfr
        if index <= len(exponent.up):
            return _near_root(exponent, index, count, real)
        return _far_root(exponent, count, real)


def in_q_derivative(jet: Jet) -> Jet:
    """d/dq of a series in t = 1/q."""
    return -jet.derivative().shifted(2)


def decay_factor(root: Jet, distance: mpfr) -> Jet:
    """exp(-distance * root), without the factor that a far root's growing first term gives."""
    return ((root.after(1) if root.start < 0 else root) * -distance).exp()
