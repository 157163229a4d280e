"""Laplace inversion as a method: a value that holds inverse transforms, at a rising precision."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from gmpy2 import mpq

from hxprec._errors import PrecisionError
from hxprec._laplace import bromwich, saddle
from hxprec._laplace.problem import Problem
from hxprec._laplace.spectrum import Lines
from hxprec._numbers.precision import HEADROOM, Estimate, bits_for, refinements
from hxprec._numerics.method import Offer, Pass, Passes, next_aim

_DEEP = 64  # bits lost to cancellation from which the saddle point is cheaper than more precision
_MAX_LOSS = 1000  # bits: inversion costs their square, so without a saddle a value 1e-300 of its parts is refused
_SLIGHT = 8.0  # the cost up to which no pass with fewer digits comes first: such a pass teaches this method nothing
_UNSETTLED = 2**20  # the error of a series that has not settled, over its last moves
LIMIT = "the inversion converges too slowly, as it does near an expiry at which the drift reaches a level"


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


@dataclass
class Inversion:
    """A value that is given in two ways, for any number of bits.

    ``plain`` is the cheaper, and may cancel. ``positive`` holds only transforms of functions that are never
    negative, each with its abscissa as far left as is known; it serves when the value is far below its parts.
    """

    plain: Callable[[int], Sum]
    positive: Callable[[int], Sum]
    lines: Lines
    _is_deep: bool = False

    def _cost(self, bits: int) -> float:
        return sum(bromwich.cost_of(problem, bits) for problem in self.plain(bits).problems)

    def passes(self, digits: int) -> Passes:
        aim = 0
        while aim < digits:
            aim = next_aim(aim, digits, lambda fewer: self._cost(bits_for(fewer) + HEADROOM), _SLIGHT)
            try:
                yield from self._pass(aim, digits)
            except bromwich.OutOfNodes as stop:
                yield Pass(aim, replace(stop.estimate, error=_UNSETTLED * stop.estimate.error))
                return

    def _pass(self, aim: int, digits: int) -> Passes:
        """The size of a pass is the digits that it aims at."""

        def offer(bits: int) -> Offer:
            return Offer(self._cost(bits), self._cost(bits + bits_for(digits) - bits_for(aim)))

        results = yield from refinements(lambda bits: [self._at(bits, bits_for(aim))], aim, "the inverse", None, offer)
        yield Pass(aim, results[0])

    def _at(self, bits: int, target: int) -> Estimate:
        """The value from a working precision, when ``target`` bits of it are wanted."""
        if self._is_deep and (total := _at_saddles(self.positive(bits), bits)).correct_bits() >= 4:
            return total
        if bits > target + _MAX_LOSS:
            raise PrecisionError("it is too small for a Laplace inversion to resolve")
        total, settled = _plainly(self.plain(bits), self.lines, bits)
        if total.correct_bits() < max(4, bits - _DEEP) and not self._is_deep:
            deep = _at_saddles(self.positive(bits), bits)
            if deep.correct_bits() > max(total.correct_bits(), bits - _DEEP, 4):
                self._is_deep = True
                return deep
        if not settled and total.correct_bits() < target:
            raise bromwich.OutOfNodes(total)
        return total
