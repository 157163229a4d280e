"""The Laplace transform in time of an option on V = x exp(X) + the integral of exp(X), for sigma > 0.

That is the seasoned contract with a floating strike. Up to an exponential time of rate q, the moments m(s) = E V^s obey

    (q - psi(s)) m(s) = s m(s - 1) + q x^s.

Iterating this gives one solution F, a series in 1 / x. It has poles at the down roots, where m has none. So m is
F + M p, with M the product of gamma functions of ``mellin.py``, and p the sum of cotangents that removes those poles
and is 0 at 0. The payoff's integral over s is then a sum of residues: for each root, a hypergeometric series in 1 / x
times one in 1 / k. Their terms reach about exp(2 / (sigma^2 x)) and cancel, so a small sigma or a short past is slow.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import count, repeat
from operator import sub

import gmpy2
from gmpy2 import mpc, mpfr, mpq

from hxprec._laplace.spectrum import Node
from hxprec._model.exponent import Exponent
from hxprec._numbers import work
from hxprec._numbers.complex import I, divide, exp, inverse
from hxprec._numbers.gammas import Gamma, split_product
from hxprec._numbers.gaussian import rounded
from hxprec._numbers.precision import log_size, power_of_two, working
from hxprec._numbers.special import precision
from hxprec._numerics.cost import cost

_SPARE = 48  # bits for the rounding of a long series, and for roots that lie nearly a whole number apart
_ROUND = 64  # precisions are multiples of this, so that the members of a difference share their gamma functions


class _NodeRoots:
    """Those of a node, to the working precision, and what they give whatever x and k are."""

    def __init__(self, exponent: Exponent, node: Node) -> None:
        self.q, self.psi = node.q, exponent.rounded()
        self.up = [self._polished(root) for root in node.sides[1].roots]
        self.down = [self._polished(-root) for root in node.sides[-1].roots]
        self.all = self.up + self.down
        above, below = ([rounded(decay) + 0 * I for decay in exponent.facing(side).decays] for side in (1, -1))
        self.poles = above + [-decay for decay in below]
        self.weights = {root: -divide(self.q, self.psi.expand(root)[1]) for root in self.all}  # of q / (q - psi)
        self._gammas = [Gamma(root, -1, 1) for root in self.up] + [Gamma(decay, -1, -1) for decay in above]
        self._gammas += [Gamma(1 - root, 1, -1) for root in self.down]
        self._gammas += [Gamma(1 + decay, 1, 1) for decay in (0 * I, *below)]
        self.couplings = self._couplings()

    def _polished(self, root: mpc) -> mpc:
        for _ in range((precision() // min(root.precision)).bit_length() + 2):
            value, slope = self.psi.expand(root)[:2]
            root -= divide(value - self.q, slope)
        return root

    def _moment(self, gammas: list[Gamma], s: mpc) -> mpc:
        logarithm, factor = split_product(gammas, s, precision())
        return exp(logarithm - s * gmpy2.log(self.psi.square)) * factor

    def _couplings(self) -> dict[tuple[mpc, mpc], mpc]:
        """The residue of M p at an up root, for each unit of F's at a down root."""
        circle = 2 * gmpy2.const_pi() * I
        turns = {root: exp(circle * root) for root in self.all}
        downs = {r: divide(circle * turns[r], (1 - turns[r]) * self._moment(self._gammas, r)) for r in self.down}
        ups = {
            root: (1 - turns[root]) * self._moment(self._gammas[:n] + self._gammas[n + 1 :], root)
            for n, root in enumerate(self.up)
        }
        return {(a, b): divide(ups[a] * downs[b], turns[a] - turns[b]) for a in self.up for b in self.down}

    def series(self, root: mpc, step: int, level: mpq) -> tuple[mpc, mpfr]:
        """The sum, and its largest term, over s = root, root + step, ...: down for the start x, up for the strike k."""
        scale = -1 / (self.psi.square * level)
        term = exp((root if step < 0 else 1 - root) * gmpy2.log(level))
        total, largest, s = 0 * I, mpfr(0), root
        # The terms can rise again beside another root, by about as much as they did beside this one.
        last = max(step * other.real for other in self.all)
        negligible, rebound = power_of_two(-precision()), gmpy2.exp(2 * scale - _SPARE)
        for n in count():
            if n % 256 == 0:
                work.tick()
            part = term if step < 0 else divide(term, s * (s - 1))
            total, size = total + part, abs(part.real) + abs(part.imag)
            largest = max(largest, size)
            if not size > largest * negligible * (1 if step * s.real > last else rebound):
                return total, largest
            before, s = s, s + step
            top = math.prod(map(sub, repeat(s), self.poles), start=(before if step < 0 else s) * scale)
            term *= divide(top, math.prod(map(sub, repeat(s), self.all)))
        raise AssertionError("the loop has no end")


@dataclass
class Seasoned:
    """``scale`` times the transform of a call or a put on V, for the ``start`` x and the ``level`` k."""

    exponent: Exponent
    start: mpq
    level: mpq
    scale: mpq
    is_call: bool
    _lost: int = 0  # the bits that cancelled at the last node

    def _sum(self, node: Node) -> tuple[mpc, mpfr]:
        """q times the transform, and the largest term in it."""
        roots = node.shared("seasoned", precision(), lambda: _NodeRoots(self.exponent, node))
        is_below = self.start < self.level
        own = roots.up if is_below else roots.down
        starts = {root: roots.series(root, -1, self.start) for root in {*roots.down, *own}}
        levels = {root: roots.series(root, 1, self.level) for root in {*roots.up, *own}}
        factors = {pair: -coupling for pair, coupling in roots.couplings.items()}
        factors.update({(root, root): (-1 if is_below else 1) + 0 * I for root in own})
        total, largest = 0 * I, mpfr(0)
        for (a, b), factor in factors.items():
            total += factor * roots.weights[b] * levels[a][0] * starts[b][0]
            largest += abs(factor * roots.weights[b]) * levels[a][1] * starts[b][1]
        if is_below != self.is_call:  # so far it is the option that starts out of the money
            mean = divide(node.q * self.start + 1, node.q - self.exponent(mpq(1)))
            total, largest = total + (mean - self.level) * (1 if self.is_call else -1), largest + abs(mean) + self.level
        return total, largest

    def __call__(self, node: Node) -> mpc:
        bits = precision()
        while True:
            carried = _ROUND * math.ceil((bits + self._lost + _SPARE + 8) / _ROUND)
            work.afford(150 * self._node_cost(carried), "the series of a seasoned average")
            with working(carried):
                total, largest = self._sum(node)
            if not (gmpy2.is_finite(total) and gmpy2.is_regular(largest)):  # two roots are a whole number apart
                return gmpy2.nan() + 0 * I
            lost = min((log_size(largest) - log_size(total)) / math.log(2), carried)
            self._lost = math.ceil(lost if lost < carried - _SPARE else 2 * lost)
            if bits + lost + _SPARE <= carried:
                return total * inverse(node.q) * self.scale

    def _peak(self, level: mpq) -> float:
        """The log of a series' largest term over its first."""
        return float(min(2 / (self.exponent.variance * level), 10**9))

    def _node_cost(self, bits: float) -> float:
        """Each root has its series, and a gamma function for each root and pole."""
        roots = self.exponent.degree + 2
        terms = sum(2 * self._peak(level) + bits / 3 for level in (self.start, self.level))
        return cost(longs=roots * (terms * (2 + roots / 2) + roots * bits), bits=bits)

    def node_cost(self, bits: int) -> float:
        """That of one node at a working precision, with the bits that its series should cancel."""
        return self._node_cost(bits + _ROUND + (self._peak(self.start) + self._peak(self.level)) * math.log(2))
