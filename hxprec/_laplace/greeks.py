"""The Greeks of a value that holds inverse transforms.

A derivative is a central difference with a step far below the last digit. It is taken on the integrand, node by node,
so it costs longer numbers but no more nodes, and the inversion's own checks apply to the derivative itself.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial

import gmpy2
from gmpy2 import mpq

from hxprec._errors import KinkError, PrecisionError
from hxprec._laplace.inversion import LIMIT, Inversion, Sum
from hxprec._laplace.problem import Member
from hxprec._laplace.spectrum import Lines
from hxprec._model.setup import Setup
from hxprec._numbers.precision import HEADROOM, ZERO, Estimate, bits_for, elementary_zero_bits, refine, working
from hxprec._numerics.method import Method, Solution

Form = Callable[[Setup], Sum]


def _differenced(form: Form, setup: Setup, step_bits: int) -> Sum:
    centre = form(setup)
    stencil = [(centre if each is setup else form(each), c) for each, c in setup.stencil(step_bits)]
    if any(len(each.problems) != len(centre.problems) for each, _ in stencil):
        raise PrecisionError(
            f"{setup.quantity} cannot be computed: the contract changes its form right beside these inputs"
        )
    cancels = step_bits * (len(stencil) - 1)

    def known(bits: int) -> Estimate:
        with working(gmpy2.get_context().precision + cancels):
            return sum((each.known(bits + cancels) * weight for each, weight in stencil), ZERO)

    problems = []
    for n, problem in enumerate(centre.problems):
        members = tuple(
            Member(each.problems[n], weight, centre.rate * problem.expiry - each.rate * each.problems[n].expiry)
            for each, weight in stencil
        )
        problems.append(replace(problem, stencil=members, cancels=cancels))
    return Sum(known, problems, centre.rate)


def inversion(setup: Setup, plain: Form, positive: Form, ratios: Sequence[mpq], lines: Lines) -> Inversion:
    """That of the price or a Greek, for a value given in both ways. ``ratios`` are its levels over the spot."""

    def at(form: Form) -> Callable[[int], Sum]:
        if not setup.order:
            value = cache(partial(form, setup))
            return lambda bits: value()
        return cache(lambda bits: _differenced(form, setup, bits + setup.feature_bits(ratios)))

    return Inversion(at(plain), at(positive), lines)


def evaluate(setup: Setup, plain: Form, positive: Form, ratios: Sequence[mpq], lines: Lines, digits: int) -> Solution:
    """The same for a contract that watches levels, which may need no inversion.

    The caller has refused the kinks that its contract has, and takes theta at an expiry of 0 itself.
    """
    quantity, sigma = setup.quantity, setup.exponent.sigma
    moves_drift = quantity == "vega" or (quantity == "rho" and setup.risk_neutral)
    if setup.expiry and moves_drift and not (sigma or setup.drift()):
        raise KinkError(
            f"{quantity} does not exist without sigma and drift: the least of either lets the price creep over a level",
            "quantity",
        )
    if quantity == "vega" and not sigma:  # the value depends on sigma^2
        return ZERO
    value = inversion(setup, plain, positive, ratios, lines)
    if value.plain(bits_for(digits) + HEADROOM).problems:
        return [Method("laplace", value.passes, LIMIT)]
    # Without a transform the value is elementary, and its derivative may well be exactly zero.
    zero_bits = elementary_zero_bits(digits) if setup.order else None
    return refine(lambda bits: [value.plain(bits).known(bits)], digits, quantity, zero_bits=zero_bits)[0]
