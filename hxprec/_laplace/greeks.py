"""The Greeks of a value that holds inverse transforms.

A derivative is a central difference with a step far below the last digit. It is taken on the integrand, node by node,
so it costs longer numbers but no more nodes, and the inversion's own checks apply to the derivative itself.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import gmpy2
from gmpy2 import mpq

from hxprec._errors import KinkError, PrecisionError
from hxprec._laplace.problem import Member
from hxprec._laplace.settle import Sum, settle
from hxprec._laplace.spectrum import Lines
from hxprec._model.setup import Setup
from hxprec._numbers.precision import ZERO, Estimate, bits_for, elementary_zero_bits, working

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


def evaluate(
    setup: Setup,
    plain: Form,
    positive: Form,
    ratios: Sequence[mpq],
    lines: Lines,
    digits: int,
    *,
    watches_levels: bool = True,
) -> Estimate:
    """The price or a Greek, of a value given in the two ways that ``settle`` takes.

    ``ratios`` are the contract's levels over the spot. The caller has refused the kinks that its contract has,
    and takes theta at an expiry of 0 itself. ``watches_levels`` says whether it matters how the path crosses a level.
    """
    quantity = setup.quantity
    if quantity == "price":
        value = plain(setup)
        return settle(lambda bits: value, lambda bits: positive(setup), lines, digits, "the value")
    exponent = setup.exponent
    moves_drift = quantity == "vega" or (quantity == "rho" and setup.risk_neutral)
    if watches_levels and setup.expiry and moves_drift and not (exponent.sigma or setup.drift()):
        raise KinkError(
            f"{quantity} does not exist without sigma and drift: the least of either lets the price creep over a level",
            "quantity",
        )
    if quantity == "vega" and not exponent.sigma:  # the value depends on sigma^2
        return ZERO
    fineness = setup.feature_bits(ratios)

    def at(form: Form) -> Callable[[int], Sum]:
        return lambda bits: _differenced(form, setup, bits + fineness)

    # Without a transform the value is elementary, and its derivative may well be exactly zero.
    is_elementary = not at(plain)(bits_for(digits)).problems
    return settle(
        at(plain), at(positive), lines, digits, quantity, elementary_zero_bits(digits) if is_elementary else None
    )
