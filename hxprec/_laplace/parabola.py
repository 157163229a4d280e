"""Inverting the resolvent of a killed process on a parabola, where exp(q T) falls like a Gaussian.

Killed outside any interval, the generator keeps its numerical range within the convex hull of psi(i u), u real. For
sigma > 0 a parabola encloses that hull, so the Bromwich line may be bent round it. The rule is that of Weideman,
"Improved contour integral methods for parabolic PDEs" (2010). It needs a third of the nodes of a vertical line.

In units of 1 / T, the parabolas q = focus + (r + i y)^2 nest as r grows, and y is summed by the trapezoid rule.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._laplace import trapezoid
from hxprec._laplace.problem import Problem
from hxprec._laplace.spectrum import Lines
from hxprec._model.exponent import Exponent
from hxprec._numbers import work
from hxprec._numbers.complex import I
from hxprec._numbers.precision import Estimate, working

_MARGIN = 4  # in the exponent of the planned error, for the factors that the plan leaves out


def breadth(exponent: Exponent) -> mpq:
    """A b with (Im psi)^2 <= -4 b Re psi along the imaginary axis, for sigma > 0.

    By Cauchy's inequality the drift and the jumps add their own b. The jumps' is half their intensity, because
    sin^2 <= 2 (1 - cos); or else they count as a drift of their mean absolute size.
    """
    travel = sum(Exponent(mpq(0), mpq(0), side, ()).jump_moment(1) for side in (exponent.up, exponent.down))
    apart = exponent.drift**2 / exponent.variance + exponent.intensity
    return min(apart, (abs(exponent.drift) + travel) ** 2 / exponent.variance) / 2


class _Rule(NamedTuple):
    inner: float  # the r of a parabola that encloses every singularity
    r: float
    step: float
    nodes: int

    @property
    def lost(self) -> int:
        """The bits by which the largest term exceeds the result."""
        return int(1.45 * (self.r**2 - self.inner**2 + 1))


def _rule(problem: Problem, bits: int) -> _Rule:
    """With k = pi / step, aliasing is exp(-2 k (r - inner)) from within and exp(2 k r - k^2 - inner^2) from without."""
    loss = bits * math.log(2) + _MARGIN
    inner = math.sqrt(min(breadth(problem.exponent) * problem.expiry, 10**12) + 1)
    k = inner + math.sqrt(2 * loss)
    r = inner + loss / (2 * k)
    return _Rule(inner, r, math.pi / k, math.ceil(math.sqrt(loss + r**2 - inner**2) * k / math.pi) + 1)


def serves(problem: Problem, bits: int) -> bool:
    """Whether the parabola applies, and is shorter than a line: a drift that dwarfs sigma makes it long."""
    if not (problem.is_resolvent and problem.exponent.sigma):
        return False
    return _rule(problem, bits).nodes < 1.5 * trapezoid.least_terms(3 * bits // 2)


def cost_of(problem: Problem, bits: int) -> float:
    """That of a run and the one that checks it."""
    rule = _rule(problem, bits)
    return 2 * rule.nodes * problem.cost_of_node(problem.precision(bits, rule.lost, problem.abscissa, problem.expiry))


def run(problem: Problem, lines: Lines, bits: int) -> tuple[Estimate, bool]:
    """The inverse, with only the truncation for its error: a run on another parabola shows the rest."""
    rule = _rule(problem, bits)
    precision = problem.precision(bits, rule.lost, problem.abscissa, problem.expiry)
    problem.affordable_nodes(precision, rule.nodes)
    with working(precision):
        time, r, step = mpfr(problem.expiry), mpfr(rule.r), mpfr(rule.step)
        focus = problem.abscissa * time + 1 - mpfr(rule.inner) ** 2
        sources = []
        for member in problem.members:
            arc = lines.parabola(member.problem.exponent, problem.directions, focus, r, step, time)
            sources.append((arc, member.problem, mpfr(member.problem.expiry), member.factor()))
        terms = []
        for n in range(rule.nodes):
            work.tick()
            value = sum(each.transform(arc.node(n)) * arc.node(n).growth(t) * c for arc, each, t, c in sources)
            terms.append(value * (r + n * step * I))
        scale = 2 * step / (gmpy2.const_pi() * time)
        total = gmpy2.fsum(term.real for term in terms) - terms[0].real / 2
        return Estimate(total * scale, abs(terms[-1]) * scale + trapezoid.UNDERFLOW), True
