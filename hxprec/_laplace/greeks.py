"""The Greeks of a value that holds inverse transforms.

A derivative is a central difference with a step far below the last digit. It is taken on the integrand, node by node,
so it costs longer numbers but no more nodes, and the inversion's own checks apply to the derivative itself.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import gmpy2
from gmpy2 import mpq

from hxprec._errors import KinkError, PrecisionError
from hxprec._laplace.problem import Member
from hxprec._laplace.settle import Sum, settle
from hxprec._laplace.spectrum import Lines
from hxprec._model.exponent import Exponent
from hxprec._numbers.exact import height
from hxprec._numbers.gaussian import size
from hxprec._numbers.precision import ZERO, Estimate, bits_for, elementary_zero_bits, log_size, working

_FACTORS = 5  # a value's log-derivative is a product of at most this many powers of the inputs, as x^2 / (sigma^2 T) is
_SHARP_SIGMA = mpq(1, 2**20)  # below this a kink is so sharp that only the inputs' length keeps them off it


@dataclass(frozen=True)
class Market:
    """What a Greek moves. A risk-neutral drift follows sigma and the rate, and an explicit one stays."""

    exponent: Exponent
    rate: mpq
    risk_neutral: bool
    spot: mpq
    expiry: mpq

    def moved(self, quantity: str, step: mpq) -> tuple[Market, mpq]:
        """The market a relative step away, or for the rate an absolute one; and how far the variable has moved."""
        exponent = self.exponent
        if quantity in ("delta", "gamma"):
            return replace(self, spot=self.spot * (1 + step)), self.spot * step
        if quantity == "theta":
            return replace(self, expiry=self.expiry * (1 + step)), -self.expiry * step
        if quantity == "rho":
            drift = exponent.drift + step if self.risk_neutral else exponent.drift
            return replace(self, exponent=replace(exponent, drift=drift), rate=self.rate + step), step
        sigma = exponent.sigma * (1 + step)
        drift = exponent.drift - (sigma**2 - exponent.sigma**2) / 2 if self.risk_neutral else exponent.drift
        return replace(self, exponent=replace(exponent, sigma=sigma, drift=drift)), exponent.sigma * step

    def stencil(self, quantity: str, step_bits: int) -> list[tuple[Market, mpq]]:
        """The markets of a central difference, from a step above this one to a step below, and their weights."""
        (above, change), (below, _) = (self.moved(quantity, mpq(sign, 2**step_bits)) for sign in (1, -1))
        if quantity == "gamma":
            return [(above, 1 / change**2), (self, -2 / change**2), (below, 1 / change**2)]
        return [(above, 1 / (2 * change)), (below, -1 / (2 * change))]


Form = Callable[[Market], Sum]


def feature_bits(market: Market, ratios: Sequence[mpq]) -> int:
    """Bits by which the value's finest feature may lie below the inputs' own size."""
    exponent = market.exponent
    sizes = [exponent.sigma, exponent.drift, market.rate, market.expiry, exponent.widest, *ratios]
    sizes += [ratio - 1 for ratio in ratios] + [size(phase.intensity) for phase in exponent.phases]
    spread = int(1.45 * _FACTORS * max((abs(log_size(x)) for x in sizes if x), default=0))
    if exponent.sigma >= _SHARP_SIGMA:
        return spread
    return spread + 2 * max(map(height, [market.rate, market.expiry, *ratios]))


def _differenced(form: Form, market: Market, quantity: str, step_bits: int) -> Sum:
    centre = form(market)
    stencil = [(centre if each is market else form(each), c) for each, c in market.stencil(quantity, step_bits)]
    if any(len(each.problems) != len(centre.problems) for each, _ in stencil):
        raise PrecisionError(f"{quantity} cannot be computed: the contract changes its form right beside these inputs")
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
    market: Market,
    quantity: str,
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
    if quantity == "price":
        value = plain(market)
        return settle(lambda bits: value, lambda bits: positive(market), lines, digits, "the value")
    exponent = market.exponent
    moves_drift = quantity == "vega" or (quantity == "rho" and market.risk_neutral)
    if watches_levels and market.expiry and moves_drift and not (exponent.sigma or exponent.drift):
        raise KinkError(
            f"{quantity} does not exist without sigma and drift: the least of either lets the price creep over a level",
            "quantity",
        )
    if quantity == "vega" and not exponent.sigma:  # the value depends on sigma^2
        return ZERO
    fineness = feature_bits(market, ratios)

    def at(form: Form) -> Callable[[int], Sum]:
        return lambda bits: _differenced(form, market, quantity, bits + fineness)

    # Without a transform the value is elementary, and its derivative may well be exactly zero.
    is_elementary = not at(plain)(bits_for(digits)).problems
    return settle(
        at(plain), at(positive), lines, digits, quantity, elementary_zero_bits(digits) if is_elementary else None
    )
