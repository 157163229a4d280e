"""What is to be inverted, and what that costs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import gmpy2
from gmpy2 import mpc, mpfr, mpq

from hxprec._laplace.spectrum import Node
from hxprec._model.exponent import Exponent
from hxprec._numbers import work
from hxprec._numbers.precision import log_size
from hxprec._numerics.cost import cost
from hxprec._roots.solve import crowding


class Member(NamedTuple):
    """One of the nearby problems in a difference: it counts ``weight * exp(power)`` times."""

    problem: Problem
    weight: mpq = mpq(1)
    power: mpq = mpq(0)

    def factor(self) -> mpfr:
        return self.weight * gmpy2.exp(mpfr(self.power))


class KinkedTransform(Protocol):
    """A transform that is itself an integral. Far from the real axis, the delayed part with its kink stands apart."""

    @property
    def depth(self) -> int:
        """About how many bits the inverse lies below the problem's size."""

    def summed(self, members: Sequence[Member], is_smooth: bool) -> KinkedTransform:
        """The weighted sum of some members that have this exponent, each transform times exp(q expiry).

        Errors stay those of one member with no weight. With ``is_smooth`` they are smooth in the exponent.
        """

    def within(self, node: Node, log_error: float) -> mpc:
        """The transform, to an absolute error."""

    def relative(self, node: Node, bits: int) -> mpc:
        """The transform, to these bits of itself."""

    def alone(self, node: Node, log_error: float) -> mpc:
        """The same for the delayed part."""

    def lead(self, time: mpq) -> mpfr:
        """How long before this time the kink is, to the working precision however near."""

    def spread(self, time: mpq) -> mpfr:
        """The standard deviation by which sigma blurs a kink near this time."""

    def onset(self, loss: float) -> mpq:
        """The Im q from which the delayed part stands apart, to within exp(-loss)."""

    def cost(self, bits: int) -> float:
        """That of one value."""


@dataclass(frozen=True)
class Problem:
    """A transform in the expiry, built from the roots on the given sides and analytic for Re q > ``abscissa``.

    ``ratios`` are the price ratios that the drift may have to cover; with little or no sigma each marks a possible
    kink, and two of them bound a corridor. ``size`` is about the most that the inverse can be. For real q above
    psi(``tilt``), the up roots are those above the tilt. ``is_resolvent`` says that the transform is that of the
    process stopped outside an interval, which tells where left of the abscissa its singularities are.

    With a ``stencil``, what is wanted is its members' sum, in which ``cancels`` bits are lost. They are inverted on
    the lines that this problem would take.
    """

    exponent: Exponent
    directions: Sequence[int]
    transform: Callable[[Node], Any]
    abscissa: mpq
    ratios: Sequence[mpq]
    expiry: mpq
    size: mpq = mpq(1)
    is_resolvent: bool = False
    tilt: mpq = mpq(0)
    stencil: tuple[Member, ...] = ()
    cancels: int = 0
    kinked: KinkedTransform | None = None  # the transform again, if it is itself an integral
    node_cost: Callable[[int], float] | None = None  # at a precision, if the transform costs more than its roots

    @property
    def members(self) -> tuple[Member, ...]:
        return self.stencil or (Member(self),)

    def precision(self, bits: int, lost: int, real: Any, period: Any) -> int:
        """The working precision on a line: ``lost`` bits cancel, roots crowd their poles, and exponents are large."""
        reach = abs(real) + 8 * (bits + lost) / period
        large = max(0, int(1.45 * log_size(reach * self.expiry)))
        return bits + lost + self.cancels + 24 + crowding(self.exponent, reach) + large

    def cost_of_node(self, precision: int, parts: int = 1) -> float:
        """That of one node: the roots, the weights between the two sides, and a corridor's system."""
        roots = self.exponent.root_count + self.exponent.reflected.root_count
        operations = 300 + 60 * roots + 5 * roots**2 + (parts - 1) * 20 * roots
        if len(self.ratios) > 1:
            operations += 3 * roots**2 + (parts - 1) * 2 * roots**2 + 3 * parts**2
        return (
            self.node_cost(precision)
            if self.node_cost
            else cost(longs=operations * len(self.members) ** 0.5, bits=precision)
        )

    def affordable_nodes(self, precision: int, least: int, parts: int = 1) -> int:
        """The most nodes for one of an inversion's two runs. If that is under ``least``, this refuses."""
        seconds = 2 * self.cost_of_node(precision, parts)
        work.afford(least * seconds, f"a Laplace inversion that carries {precision * 3 // 10} digits")
        return int(work.affordable() / seconds)
