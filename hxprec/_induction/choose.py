"""The methods of backward induction that suit a portfolio, best first."""

from __future__ import annotations

from functools import partial

from hxprec._induction.portfolio import Portfolio
from hxprec._numerics.method import Method, Solution

NAMES = ("hilbert", "characteristic_galerkin", "galerkin", "filtered_fourier")
_IN_FLOATS = "with so little of a Brownian part, the dates are stepped in float64"
_MANY_DATES = 30  # the Galerkin method's cost is mostly one matrix exponential, and from about here on that pays


def solution(portfolio: Portfolio, digits: int) -> Solution:
    value = portfolio.without_induction(digits)
    return _methods(portfolio) if value is None else value


def _methods(portfolio: Portfolio) -> list[Method]:
    from hxprec._induction.fourier import filtered, hilbert  # these load numpy
    from hxprec._induction.galerkin import characteristic, fixed, operators

    setup, first = portfolio.setup, []
    if characteristic.applies(setup):
        first = [Method("characteristic_galerkin", partial(characteristic.passes, portfolio), _IN_FLOATS, 10, 13)]
    elif not setup.has_atom:
        first = [Method("hilbert", partial(hilbert.passes, portfolio), "it is 0, or too small to tell from it", 11)]
    others = [Method("filtered_fourier", partial(filtered.passes, portfolio), _IN_FLOATS, 6, 11)]
    if operators.is_mixture(setup.exponent):
        others.append(Method("galerkin", partial(fixed.passes, portfolio), _IN_FLOATS, 8, 11))
    return first + (others if setup.dates < _MANY_DATES else others[::-1])
