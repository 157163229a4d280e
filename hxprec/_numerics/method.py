"""What a method is: the mathematics alone, as a generator of ever better estimates.

Before each piece of work it yields an ``Offer``, and it is resumed only if the driver will pay for that. After each
pass it yields a ``Pass``. It returns when it has nothing better to give, and fails by raising an ``ArithmeticError``.
It must not yield from within a ``with`` block, because other methods run while it waits.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import gmpy2

from hxprec._numbers.precision import Estimate, log_size

MARGIN = 4  # an error estimate must be within a quarter of a unit in the last digit that it vouches for
_FEWER_DIGITS = (40, 20, 11, 8, 5, 2)  # the lesser aims of a planned method; 11 is what float64 surely holds
_CHEAPER = 6  # a lesser aim is worth a pass if that is so many times cheaper: all of them then add a fifth at most


class Unsolved(ArithmeticError):
    """No contour serves, or an iteration has failed. Another method may still do."""


class Offer(NamedTuple):
    """The ``cost`` of what comes next. A method that can plan the pass with all the digits gives that one's too."""

    cost: float
    final_cost: float | None = None


class Pass(NamedTuple):
    """An estimate, whose error is infinite until there are passes to compare. ``size`` is what the method refines."""

    size: int
    estimate: Estimate


Passes: TypeAlias = Iterator[Offer | Pass]


@dataclass(frozen=True)
class Method:
    """``passes(digits)`` starts it. It gives ``usual_digits`` on all but hard problems, and ``most_digits`` at best.

    ``limit`` says what keeps it from more. One that ``is_reserve`` is tried only once the others have fallen short.
    """

    name: str
    passes: Callable[[int], Passes]
    limit: str
    usual_digits: float = math.inf
    most_digits: float = math.inf
    is_reserve: bool = False

    @classmethod
    def direct(cls, name: str, compute: Callable[[int], Estimate]) -> Method:
        """One whose single pass raises its own precision until it has the digits."""

        def passes(digits: int) -> Passes:
            yield Offer(0, 0)
            yield Pass(digits, compute(digits))

        return cls(name, passes, "its one pass falls short")

    def in_reserve(self) -> Method:
        return replace(self, is_reserve=True)

    def then(self, change: Callable[[Estimate], Estimate]) -> Method:
        """The same method for a function of its result."""

        def passes(digits: int) -> Passes:
            for item in self.passes(digits):
                yield Pass(item.size, change(item.estimate)) if isinstance(item, Pass) else item

        return replace(self, passes=passes)


# What a product makes of a contract: its value, if that takes no method, or else the methods that suit it, best first.
Solution: TypeAlias = Estimate | list[Method]


def changed(solution: Solution, change: Callable[[Estimate], Estimate]) -> Solution:
    return change(solution) if isinstance(solution, Estimate) else [method.then(change) for method in solution]


def digits_of(estimate: Estimate) -> float:
    """The significant digits that an estimate vouches for."""
    value, error = estimate.value, estimate.error
    if not gmpy2.is_finite(value + error) or (error and not value):
        return -math.inf
    return (log_size(value) - log_size(MARGIN * error)) / math.log(10) if error else math.inf


def next_aim(had: float, digits: int, cost: Callable[[int], float], slight: float) -> int:
    """The digits that a method whose passes are planned should try next, on its way from those it ``had``.

    Unless the cost is ``slight``, far cheaper passes come first. They show the value's size, and leave an answer if
    the last pass turns out to cost too much.
    """
    aim, price = digits, cost(digits)
    for fewer in _FEWER_DIGITS:
        if price > slight and had + 1 < fewer < aim and (lower := cost(fewer)) < price / _CHEAPER:
            aim, price = fewer, lower
    return aim
