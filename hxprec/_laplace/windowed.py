"""Inverting a transform whose kink can be told from the rest only far from the real axis.

Such a transform is a smooth part plus a delayed one, about exp(-q arrival), and the two mix where q is small. So a
window splits the Bromwich integral. Under it the trapezoid rule sums the whole transform. Beyond it the smooth part
cancels, as in Euler summation, and the delayed part is integrated alone on a hyperbola that bends to where it decays.
The nodes that this takes grow only like the log of the distance to the kink.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import gmpy2
from gmpy2 import mpc, mpfr

from hxprec._laplace import split, trapezoid
from hxprec._laplace.problem import KinkedTransform, Member, Problem
from hxprec._laplace.spectrum import Lines, Node, RootTracker
from hxprec._model.exponent import Exponent
from hxprec._numbers import work
from hxprec._numbers.complex import I
from hxprec._numbers.precision import Cancellation, Estimate, log_size, power_of_two, working
from hxprec._numbers.special import erfc
from hxprec._numerics.hyperbola import Hyperbola

_NEAR = 0.35  # a kink further off than this share of the expiry leaves the plain sum as quick
_ANGLE = 0.35  # the hyperbola's, and half the width of its strip: a Gaussian decays within pi / 4
_SPARE = 40  # bits of working precision for the transform's own cancellation, until it asks for more
_USUAL_DEPTH = 4  # bits that the first try of the precision loop has to spare
_CHECK = 12  # bits between two runs. Half of that gain is trusted, which is less than the guard digits hold


class _WindowedSum:
    """One inversion of a problem's members, to an absolute error of 2^-bits of its size."""

    def __init__(self, problem: Problem, lines: Lines, bits: int, spare: int) -> None:
        self.problem, self.bits, self.spare, self.loss = problem, bits, spare, bits * math.log(2)
        self.time = mpfr(problem.expiry)
        self.real = problem.abscissa + self.loss / 2 / self.time
        groups: dict[Exponent, list[Member]] = {}
        for member in problem.members:
            groups.setdefault(member.problem.exponent, []).append(member)
        self.exponents, self.kinked = list(groups), _kinked_of(problem)
        self.transforms = [_kinked_of(group[0].problem).summed(group, len(groups) > 1) for group in groups.values()]
        self.lines = [lines.get(exponent, problem.directions, self.real, self.time) for exponent in groups]
        self.log_error = log_size(problem.size) + float(problem.abscissa * self.time) - self.loss
        # The members' errors are smooth in what moves, so they count as little more than one member's.
        self.floor = (
            gmpy2.exp(mpfr(self.log_error))
            * max(abs(member.factor()) for member in problem.members)
            * power_of_two(-problem.cancels)
        )

    def integrand(self, nodes: list[Node], log_error: float, is_alone: bool = False) -> mpc:
        """The members' transforms times exp(q T), each within exp(log_error)."""
        work.tick()
        if self.problem.stencil:
            log_error -= 2 * log_size(nodes[0].q * self.time)
        methods = (kinked.alone if is_alone else kinked.within for kinked in self.transforms)
        return sum(method(node, math.floor(log_error)) for method, node in zip(methods, nodes, strict=True))

    def term(self, n: int, log_error: float) -> mpc:
        return self.integrand([line.node(n) for line in self.lines], log_error + log_size(self.time) - 2)

    def plainly(self, budget: int) -> tuple[Estimate, bool]:
        """The sum far from the kink. It is judged against its largest term, so its terms must be as accurate."""
        first = self.kinked.relative(self.lines[0].node(0), 16)
        size = log_size(first / self.time) + float(self.real * self.time)
        log_error = size - 1.5 * self.loss - 2
        estimate, settled = trapezoid.summed(
            lambda n: self.term(n, log_error), self.time, self.bits, self.bits // 2, budget
        )
        noise = self.floor * gmpy2.exp(mpfr(log_error - self.log_error))
        return Estimate(estimate.value, estimate.error + noise), settled

    def windowed(self, middle: mpfr) -> Estimate:
        """The window falls from 1 to 0 around Im q = ``middle``. It damps terms of exp(loss / 2) to exp(-loss)."""
        width, step = math.sqrt(6 * self.loss) / self.time, gmpy2.const_pi() / self.time
        total = mpfr(0)
        for n in range(int((middle + 3 * self.loss / self.time) / step) + 1):
            window = gmpy2.erfc((n * step - middle) / width) / (2 if n else 4)
            total += self.term(n, self.log_error - min(log_size(window), 0)).real * window / self.time
        return Estimate(total + self._tail(middle, width), self.floor)

    def _bends_left(self, lead: mpfr) -> bool:
        """Whether the delayed part is integrated toward the left, where exp(q T) falls.

        A kink that is still to come decays to the right, but only while its blur is Gaussian: further out exp(q T)
        wins. So the left is taken whenever the blur keeps the rise on the way there within the spare precision.
        """
        spread = self.kinked.spread(self.problem.expiry)
        return bool(lead >= 0 or (lead * math.sin(_ANGLE)) ** 2 < spread**2 * math.cos(2 * _ANGLE) * self.loss / 2)

    def _tail(self, middle: mpfr, width: mpfr) -> mpfr:
        problem, lead = self.problem, self.kinked.lead(self.problem.expiry)
        angle = -_ANGLE if self._bends_left(lead) else _ANGLE
        scale, step = 3.5 * self.loss / self.time, mpfr(1.5 / self.loss)
        # At the kink itself the delayed part falls like a power of q, and the bits wanted say how far to go.
        blur = max(abs(lead), self.kinked.spread(problem.expiry)) or self.time * power_of_two(-self.bits)
        farthest = 8 * self.loss / blur + 2 * middle
        with working(problem.precision(self.bits, self.bits // 2 + self.spare, farthest, self.time)):
            trackers = [RootTracker(exponent, problem.directions) for exponent in self.exponents]
            total, small = mpfr(0), 0
            first = -int(0.7 / step)  # there the window's complement is negligible
            for n, (offset, rise) in enumerate(Hyperbola.leaning(0, scale, angle).nodes(step, first), first):
                weight = rise * (step / gmpy2.const_pi()) * erfc(offset * I / width, self.bits + 16) / 2
                nodes = [tracker.at(self.real + middle * I + offset) for tracker in trackers]
                term = weight * self.integrand(nodes, self.log_error - log_size(weight) - 4, is_alone=True)
                total += term.real
                small = small + 1 if abs(term) < self.floor * step and n >= 0 else 0
                if small == 3:
                    return total
        raise AssertionError("the loop has no end")


def _kinked_of(problem: Problem) -> KinkedTransform:
    assert problem.kinked is not None
    return problem.kinked


class _NodeCounts(NamedTuple):
    """How many each way of summing takes, where the window falls, and what one node costs."""

    plain: int
    windowed: float
    middle: mpfr
    each: float

    @classmethod
    def of(cls, problem: Problem, bits: int, more: int = 0) -> _NodeCounts:
        kinked, time, loss = _kinked_of(problem), problem.expiry, bits * math.log(2)
        lead, spread = abs(kinked.lead(time)), kinked.spread(time)
        middle = 3.3 * loss / time + kinked.onset(loss)
        if not problem.exponent.is_plain:  # off the line, the roots must not meet: they would change sides
            middle += split.separation(problem.exponent) + 2 * problem.exponent.intensity
        plain, windowed = trapezoid.least_terms(3 * bits // 2), math.inf
        if lead < _NEAR * time:
            plain += int(min(loss * time / max(lead, spread * math.sqrt(loss), time / 10**9), 10**9))
            windowed = float((middle * time + 3 * loss) / math.pi + 2 * loss)
        exponents = len({member.problem.exponent for member in problem.members})
        each = exponents * kinked.cost(bits + more) * (1 + (exponents - 1) * problem.cancels / bits / 2)
        return cls(plain, windowed, mpfr(middle), each)

    @property
    def cost(self) -> float:
        return self.each * min(self.plain, self.windowed)


def _run(problem: Problem, lines: Lines, bits: int, more: int = 0) -> tuple[Estimate, bool]:
    """The inverse transform at the expiry, to about ``bits`` of the problem's size, and whether it settled.

    ``more`` bits are carried once the transform has turned out to cancel.
    """
    nodes = _NodeCounts.of(problem, bits, more)
    precision = problem.precision(bits, bits // 2 + _SPARE + more, problem.abscissa, problem.expiry)
    work.afford(nodes.cost, f"a Laplace inversion that carries {precision * 3 // 10} digits")
    try:
        with working(precision):
            inversion = _WindowedSum(problem, lines, bits, _SPARE + more)
            if nodes.windowed < 1.5 * nodes.plain:  # the plain sum may well need more than is foreseen
                return inversion.windowed(nodes.middle), True
            return inversion.plainly(max(nodes.plain, int(work.affordable() / nodes.each)))
    except Cancellation as cancellation:
        return _run(problem, lines, bits, 2 * more + cancellation.bits)


def _deepened(problem: Problem, bits: int) -> int:
    return bits + max(0, _kinked_of(problem).depth - _USUAL_DEPTH)


def cost_of(problem: Problem, bits: int) -> float:
    """That of the finer of ``invert``'s two runs, which is most of it."""
    return _NodeCounts.of(problem, _deepened(problem, bits)).cost


def invert(problem: Problem, lines: Lines, bits: int) -> tuple[Estimate, bool]:
    """Two runs, on different lines and contours, whose distance is the error; and whether they settled."""
    bits = _deepened(problem, bits)
    rough, settled = _run(problem, lines, bits - _CHECK)
    if not settled:
        return Estimate(rough.value, 100 * rough.error), False
    fine, settled = _run(problem, lines, bits)
    return Estimate(fine.value, abs(fine.value - rough.value) * power_of_two(-_CHECK // 2) + fine.error), settled
