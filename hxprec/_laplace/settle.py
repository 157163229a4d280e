"""Bringing a path-dependent value to the digits asked, or saying how many it can have."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from gmpy2 import mpq

from hxprec._laplace import bromwich
from hxprec._numbers.convert import to_mpmath
from hxprec._numbers.precision import HEADROOM, Estimate, bits_for, refine, shortfall

_MAX_LOSS = 3000  # bits: inversion costs their square, so a value 1e-900 of its parts is refused


def settle(problem: bromwich.Problem | None, rate: mpq, rest: Callable[[int], Estimate], digits: int, what: str) -> Any:
    """``exp(-rate * expiry)`` times the problem's inverse, plus ``rest(bits)``."""

    def compute(bits: int) -> list[Estimate]:
        total = rest(bits)
        if problem is None:
            return [total]
        if bits > bits_for(digits) + _MAX_LOSS:
            raise shortfall(what, digits, 0, "it is too small for a Laplace inversion to resolve")
        discount = Estimate.exp(-rate * problem.expiry)
        try:
            return [total + bromwich.invert(problem, bits, bits > bits_for(digits) + HEADROOM) * discount]
        except bromwich.OutOfNodes as stop:
            total += stop.estimate * discount
        if total.correct_bits() >= bits_for(digits):
            return [total]
        reason = "the inversion converges too slowly, as it does near an expiry at which the drift reaches a barrier"
        raise shortfall(what, digits, total.correct_bits() - 16, reason)

    return to_mpmath(refine(compute, digits, what)[0], digits)
