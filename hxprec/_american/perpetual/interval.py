"""Perpetual stopping problems that go on inside an interval of the log price and end on either side of it.

Inside, the value is a sum of exp(z x) over the roots of psi(z) = q. At each end, the terms that fade away from it are
those that first passage makes of the payoff less the terms from the other end. The end is optimal when that difference,
with each exp(z x) divided by the end's Wiener-Hopf factor at z, is 0 there. This is smooth fit where the process can
creep to the end, and continuous fit where it cannot.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import prod
from typing import NamedTuple, TypeAlias

import gmpy2
from gmpy2 import mpc, mpfr, mpq

from hxprec._model.exponent import Exponent
from hxprec._numbers import work
from hxprec._numbers.complex import divide, exp
from hxprec._numbers.gaussian import rounded
from hxprec._numbers.linear import dot, solve
from hxprec._numerics.regula_falsi import crossing
from hxprec._roots.killed import supremum_weights
from hxprec._roots.solve import up_roots

Scalar: TypeAlias = mpfr | mpc
Vector: TypeAlias = list[Scalar]


class Payoff(NamedTuple):
    """What is paid beyond an end: ``cash + units * share``."""

    cash: mpq
    units: int


class _End:
    """One end, in the coordinate that rises towards it."""

    def __init__(self, exponent: Exponent, q: mpq) -> None:
        self.roots: Vector = up_roots(exponent, mpfr(q)) if exponent.root_count else []
        self.decays = list(map(rounded, exponent.decays))
        self.weights = supremum_weights(self.decays, self.roots)

    def response(self, z: Scalar) -> Vector:
        """What a payoff of exp(z y), y past the end, adds to each root's amplitude; and last, to the condition."""
        top = prod((divide(root - z, root) for root in self.roots), start=mpfr(1))
        share = divide(top, prod((divide(decay - z, decay) for decay in self.decays), start=mpfr(1)))
        pairs = zip(self.weights, self.roots, strict=True)
        return [*(share * divide(weight * root, root - z) for weight, root in pairs), share]


@dataclass(frozen=True)
class IntervalValue:
    """The interval's ``width``, the ``share`` at its upper end, and each root with its amplitude at its own end."""

    width: mpfr
    share: mpfr
    terms: dict[int, list[tuple[Scalar, Scalar]]]

    def value(self, depth: mpfr) -> mpfr:
        """The value at this distance below the upper end."""
        distances = {1: depth, -1: self.width - depth}
        return gmpy2.fsum((a * exp(-root * distances[d])).real for d in (1, -1) for root, a in self.terms[d])


class Interval:
    """The problem for one exponent and discount rate, at the working precision.

    For a given width everything is linear in the cash and in the share at the upper end. So the two ends' conditions
    leave one equation, for the width.
    """

    def __init__(self, exponent: Exponent, q: mpq) -> None:
        self.ends = {d: _End(exponent.facing(d), q) for d in (1, -1)}
        self.to_cash = {d: end.response(mpfr(0)) for d, end in self.ends.items()}
        self.to_share = {d: end.response(mpfr(d)) for d, end in self.ends.items()}
        self.to_other = {d: [end.response(-z) for z in self.ends[-d].roots] for d, end in self.ends.items()}

    def alone(self, direction: int) -> mpfr:
        """The boundary over the strike of a call, or for the direction -1 of a put."""
        return divide(self.to_cash[direction][-1], self.to_share[direction][-1]).real

    def _parts(self, width: mpfr, payoffs: dict[int, Payoff]) -> list[dict[int, Vector]]:
        """Each end's amplitudes and condition: those from the cash, and those from a share of 1 at the upper end."""
        across = {}  # rows that take the other end's amplitudes to this end's, and to its condition
        for d, end in self.ends.items():
            fades = [exp(-z * width) for z in self.ends[-d].roots]
            columns = list(zip(fades, self.to_other[d], strict=True))
            across[d] = [[fade * column[n] for fade, column in columns] for n in range(len(end.roots) + 1)]
        count = len(self.ends[1].roots)
        back = [[row[n] for row in across[-1]] for n in range(count)]
        matrix = []  # the identity less the chance of crossing the interval twice, which needs no pivoting
        for i in range(count):
            work.tick()
            matrix.append([int(i == j) - dot(across[1][i], back[j]) for j in range(count)])

        def less(direct: Vector, d: int, other: Vector) -> Vector:
            return [value - dot(row, other) for value, row in zip(direct, across[d], strict=True)]

        shares = {1: mpfr(1), -1: gmpy2.exp(-width)}
        parts = []
        for direct in (
            {d: [payoffs[d].cash * value for value in self.to_cash[d]] for d in (1, -1)},
            {d: [payoffs[d].units * shares[d] * value for value in self.to_share[d]] for d in (1, -1)},
        ):
            lower = less(direct[-1], -1, solve(matrix, less(direct[1], 1, direct[-1])[:-1]))
            parts.append({1: less(direct[1], 1, lower), -1: lower})
        return parts

    def solve(self, upper: Payoff, lower: Payoff, guess: mpfr) -> IntervalValue:
        """The search for the width starts at ``guess``. The lower end pays cash, and the upper one a share."""
        payoffs = {1: upper, -1: lower}

        def mismatch(width: mpfr) -> mpfr:
            """It is positive for a wide interval, where each end sees only its own payoff."""
            cash, share = self._parts(width, payoffs)
            return (share[1][-1] * cash[-1][-1] - share[-1][-1] * cash[1][-1]).real

        width = crossing(mismatch, guess)
        cash, share = self._parts(width, payoffs)
        size = -divide(cash[1][-1], share[1][-1]).real
        terms = {
            d: [(root, cash[d][n] + size * share[d][n]) for n, root in enumerate(end.roots)]
            for d, end in self.ends.items()
        }
        return IntervalValue(width, size, terms)
