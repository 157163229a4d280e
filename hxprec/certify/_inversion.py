"""A ball for a sum of expectations: each is bounded, given a quadrature, and inverted."""

from __future__ import annotations

import math

from gmpy2 import mpq

from hxprec._numbers import work
from hxprec._numbers.precision import arithmetic_cost
from hxprec.certify import _tuning
from hxprec.certify._balls import Ball, Balls, Undecided, precision
from hxprec.certify._majorant import Majorant
from hxprec.certify._problems import Decomposition, Expectation
from hxprec.certify._resolvent import Resolvent
from hxprec.certify._trapezoid import Parabolas, Quadrature

_OVERSTATED = 8  # bits by which a majorant's size commonly exceeds the value; more of them cost a second pass
_SUMMING = 32  # bits of the roots that the linear system and the sum use up, and two more for each pole


def enclose_sum(balls: Balls, parts: Decomposition, rate: mpq, expiry: mpq, bits: int) -> Ball:
    """The price, with a radius of about 2^-bits of its largest part's size."""
    total, discount = balls.exp_sum(parts.known), balls.real(-rate * expiry).exp()
    terms = [
        (balls.real(amount) * discount, problem, _tuning.best_majorant(balls, problem, expiry))
        for amount, problem in parts.expectations
    ]
    size = abs(total) + sum(abs(factor) * majorant.size for factor, _, majorant in terms)
    if not size.is_finite():
        raise Undecided
    for factor, problem, majorant in terms:
        tolerance = (size / abs(factor)).abs_upper() / 2 ** (bits + _OVERSTATED)
        total += factor * _enclose(balls, problem, majorant, expiry, tolerance)
    return total


def _enclose(balls: Balls, problem: Expectation, majorant: Majorant, expiry: mpq, tolerance: Ball) -> Ball:
    parabolas = Parabolas(balls, majorant, expiry, _tuning.best_shift(balls, majorant, expiry, tolerance))
    rule = _tuning.best_quadrature(parabolas, tolerance)
    if not rule.nodes:
        return balls.around_zero(parabolas.mass(rule.inner))
    # The terms peak at the middle parabola's vertex, and cancel down to the tolerance.
    growth = (parabolas.shift + parabolas.distance(rule.middle)) * parabolas.expiry
    cancelled = (max(0.0, _tuning.log_of(majorant.size / tolerance)) + float(growth.mid())) / math.log(2)
    return inverted(problem, majorant, expiry, parabolas.shift, rule, math.ceil(cancelled))


def inverted(problem: Expectation, majorant: Majorant, expiry: mpq, shift: Ball, rule: Quadrature, bits: int) -> Ball:
    """A ball that holds an expectation, whatever the rule. Each of its terms has about that many bits."""
    degree = problem.exponent.degree
    root_bits = bits + _SUMMING + 2 * degree
    # Roots are more sensitive than coefficients, by a few bits for each pole. The share of root_bits lets later passes
    # overcome any sensitivity.
    ball_bits = root_bits + root_bits // 4 + _SUMMING + 2 * degree
    node_seconds = (1e-4 + 1e-5 * degree**2) * arithmetic_cost(ball_bits)  # measured, with one barrier
    remedy = "they grow with the expiry, the drift, the jumps' intensity and the digits"
    work.afford(rule.nodes * node_seconds, f"the proof's {rule.nodes} nodes", remedy)
    with precision(ball_bits) as balls:
        parabolas, transform = Parabolas(balls, majorant, expiry, shift), Resolvent(balls, problem, majorant)
        return parabolas.total(lambda q: transform(q, root_bits), rule) + balls.around_zero(parabolas.error(rule))
