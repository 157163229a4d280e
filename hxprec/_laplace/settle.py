"""Bringing a value that holds inverse transforms to the digits asked, or saying how many it can have."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from gmpy2 import mpq

from hxprec._laplace import bromwich, saddle
from hxprec._laplace.problem import Problem
from hxprec._laplace.spectrum import Lines
from hxprec._numbers.precision import Estimate, bits_for, refine, shortfall

_DEEP = 64  # bits lost to cancellation from which the saddle point is cheaper than more precision
_MAX_LOSS = 1000  # bits: inversion costs their square, so without a saddle a value 1e-300 of its parts is refused


@dataclass(frozen=True)
class Sum:
    """``known(bits)`` plus the problems' inverses, which are discounted at ``rate``."""

    known: Callable[[int], Estimate]
    problems: Sequence[Problem]
    rate: mpq

    def discounted(self, problem: Problem, inverse: Estimate) -> Estimate:
        return inverse * Estimate.exp(-self.rate * problem.expiry)


def _plainly(value: Sum, lines: Lines, bits: int) -> tuple[Estimate, bool]:
    """The sum, and whether every inversion settled."""
    total, settled = value.known(bits), True
    for problem in value.problems:
        try:
            total += value.discounted(problem, bromwich.invert(problem, lines, bits))
        except bromwich.OutOfNodes as stop:
            total, settled = total + value.discounted(problem, stop.estimate), False
    return total, settled


def _at_saddles(value: Sum, bits: int) -> Estimate:
    inverses = (value.discounted(problem, saddle.invert(problem, bits)) for problem in value.problems)
    return sum(inverses, value.known(bits))


def settle(
    plain: Callable[[int], Sum],
    positive: Callable[[int], Sum],
    lines: Lines,
    digits: int,
    what: str,
    zero_bits: int | None = None,
) -> Estimate:
    """A value to ``digits``, given in two ways for any number of bits.

    ``plain`` is the cheaper, and may cancel. ``positive`` holds only transforms of functions that are never
    negative, each with its abscissa as far left as is known; it serves when the value is far below its parts.
    """
    target = bits_for(digits)
    is_deep = False

    def compute(bits: int) -> list[Estimate]:
        nonlocal is_deep
        if is_deep and (total := _at_saddles(positive(bits), bits)).correct_bits() >= 4:
            return [total]
        value = plain(bits)
        if value.problems and bits > target + _MAX_LOSS:
            raise shortfall(what, digits, 0, "it is too small for a Laplace inversion to resolve")
        total, settled = _plainly(value, lines, bits)
        if value.problems and total.correct_bits() < max(4, bits - _DEEP) and not is_deep:
            deep = _at_saddles(positive(bits), bits)
            if deep.correct_bits() > max(total.correct_bits(), bits - _DEEP, 4):
                is_deep = True
                return [deep]
        if settled or total.correct_bits() >= target:
            return [total]
        reason = (
            "the inversion converges too slowly, as it does near an expiry at which the drift reaches a barrier "
            "(fewer digits converge sooner)"
        )
        raise shortfall(what, digits, total.correct_bits() - 16, reason)

    return refine(compute, digits, what, zero_bits=zero_bits)[0]
