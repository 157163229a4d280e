"""Laplace inversion with an error estimate: on a parabola, on a line, or beside a kink part by delayed part."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

from gmpy2 import mpc, mpfr

from hxprec._laplace import parabola, split, trapezoid, windowed
from hxprec._laplace.problem import Problem
from hxprec._laplace.spectrum import Lines
from hxprec._numbers import work
from hxprec._numbers.precision import UNKNOWN, Estimate, power_of_two, working

Run = Callable[[int], tuple[Estimate, bool]]

_SPLIT_REACH = 300  # delays are split off while separation * T is below this; it costs that many more bits and nodes
_CHECK = 24  # bits between an inversion and the one that checks it


class OutOfNodes(Exception):
    """The series has not settled within the work allowed. ``estimate`` is what it reached."""

    def __init__(self, estimate: Estimate) -> None:
        self.estimate = estimate


def _run_whole(problem: Problem, lines: Lines, bits: int, budget: int | None = None) -> tuple[Estimate, bool]:
    lost = bits // 2
    precision = problem.precision(bits, lost, problem.abscissa, problem.expiry)
    most = problem.affordable_nodes(precision, trapezoid.least_terms(bits + lost))
    with working(precision):
        time = mpfr(problem.expiry)
        real = problem.abscissa + bits * math.log(2) / 2 / time
        sources = [
            (
                lines.get(m.problem.exponent, m.problem.directions, real, time),
                m.problem,
                mpfr(m.problem.expiry),
                m.factor(),
            )
            for m in problem.members
        ]

        def term(n: int) -> mpc:
            return sum(
                each.transform(line.node(n)) * line.node(n).growth(t) * factor for line, each, t, factor in sources
            )

        return trapezoid.summed(term, time, bits, lost, min(budget or most, most))


def checked(run: Run, rough: Estimate, bits: int) -> Estimate:
    """A second run, on another line and at another precision, whose distance from the first is its error."""
    fine, _ = run(bits + _CHECK)
    gap = Estimate(fine.value, 0, fine.shift) - Estimate(rough.value, 0, rough.shift)
    distance = (abs(gap.value) + gap.error) * power_of_two(min(gap.shift - fine.shift, 1 << 29))
    return Estimate(fine.value, distance + fine.error + abs(fine.value) * power_of_two(-bits), fine.shift)


def cost_of(problem: Problem, bits: int) -> float:
    """The least that ``invert`` costs. A kink near the expiry takes more nodes."""
    if problem.kinked is not None:
        return windowed.cost_of(problem, bits)
    if parabola.serves(problem, bits):
        return parabola.cost_of(problem, bits)
    precision = problem.precision(bits, bits // 2, problem.abscissa, problem.expiry)
    return 2 * trapezoid.least_terms(bits + bits // 2) * problem.cost_of_node(precision)


def invert(problem: Problem, lines: Lines, bits: int) -> Estimate:
    """The inverse transform at the expiry, to about ``bits`` of the transform's size."""
    if problem.kinked is not None:
        estimate, settled = windowed.invert(problem, lines, bits)
        if not settled:
            raise OutOfNodes(estimate)
        return estimate
    if parabola.serves(problem, bits):
        bent = partial(parabola.run, problem, lines)
        return checked(bent, bent(bits)[0], bits)
    reach = split.reach(problem, bits)
    run: Run = partial(_run_whole, problem, lines)
    rough, settled = UNKNOWN, False
    is_cheap = reach <= bits / 4
    can_split = (is_cheap or reach < _SPLIT_REACH) and split.cost_of(problem, bits) < work.affordable() / 2
    if not can_split:
        rough, settled = run(bits)
    elif not is_cheap or len(problem.ratios) > 1:  # splitting costs more, and the kinks may well be far off or faint
        rough, settled = _run_whole(problem, lines, bits, budget=2 * bits + int(2 * reach))
    if can_split and not settled:
        run = partial(split.run, problem, lines)
        rough, settled = run(bits)
    if not settled:
        raise OutOfNodes(Estimate(rough.value, 100 * rough.error))
    return checked(run, rough, bits)
