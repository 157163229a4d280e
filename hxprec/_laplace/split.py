"""Inverting the delayed parts of a transform apart, so that no kink is near the time at which a part is wanted.

A small sigma blurs each delay by the spread of the drift's passage time. A part then sets in a few spreads early.
"""

from __future__ import annotations

import math
from functools import cache

import gmpy2
from gmpy2 import mpc, mpfr, mpq

from hxprec._laplace import trapezoid
from hxprec._laplace.delayed import parts_of
from hxprec._laplace.problem import Problem
from hxprec._laplace.spectrum import Line, Lines, RootTracker
from hxprec._model.exponent import Exponent
from hxprec._numbers.complex import exp
from hxprec._numbers.level import Level
from hxprec._numbers.precision import ZERO, Estimate, power_of_two, working

_SHARE = 0.55  # a part this much younger than its line's period still converges at a third of the rate
_SHARP = 0.25  # a kink that is blurred over more than this share of the expiry does not slow the whole transform
_MARGIN = 64  # bits by which a part that has not set in lies below the accuracy wanted


def separation(exponent: Exponent) -> mpq:
    """A |q| beyond which the far roots of a driftful exponent are the only ones outside a circle (Rouché)."""
    widest = max(mpq(1), exponent.widest)
    circles = (widest * factor for factor in (mpq(21, 20), mpq(5, 4), mpq(3, 2), 2, 4, 16))
    return min(exponent.largest_on_circle(radius) for radius in circles)


def _spreads(bits: int) -> float:
    """How many deviations before its delay a part is negligible. Its left tail is lighter than a Gaussian one."""
    return math.sqrt(2 * math.log(2) * (bits + _MARGIN))


def reach(problem: Problem, bits: int) -> float:
    """The separation times the expiry, which splitting costs in nodes and bits; infinite if there is no sharp kink."""
    exponent, time = problem.exponent, problem.expiry
    drifts_there = any(exponent.facing(side).drift > 0 for side in problem.directions)
    if not drifts_there or all(ratio == 1 for ratio in problem.ratios):
        return math.inf
    if exponent.sigma**2 / time > (exponent.drift * mpq(_SHARP / _spreads(bits))) ** 2:
        return math.inf
    return float(min(separation(exponent) * time, 10**9))


def _part_count(problem: Problem) -> int:
    """About how many parts have arrived: a few for each time that the drift can cross a corridor."""
    if len(problem.ratios) < 2:
        return 3
    width = Level(problem.ratios[0] * problem.ratios[1]).value()
    return 3 + int(min(4 * abs(problem.exponent.drift) * problem.expiry / width, 10**6))


def seconds(problem: Problem, bits: int) -> float:
    """About how long ``run`` takes. Younger parts need further lines, but on those fewer parts have arrived."""
    lost, parts = bits // 2 + int(1.45 * reach(problem, bits)), _part_count(problem)
    precision = problem.precision(bits, lost, 0, problem.expiry)
    return (1 + math.log(parts)) * trapezoid.least_terms(bits + lost) * problem.node_seconds(precision, parts)


def run(problem: Problem, lines: Lines, bits: int) -> tuple[Estimate, bool]:
    """The sum of the parts' inverses, right of the separation, and whether each settled. Similar ages share a line."""
    exponent, speed = problem.exponent, abs(problem.exponent.drift)
    abscissa = max(problem.abscissa, separation(exponent))
    too_late = []

    def age(ratio: mpq) -> mpfr:
        return -Level(ratio, -speed * problem.expiry).value() / speed

    @cache
    def since_onset(ratio: mpq) -> mpfr:
        time = age(ratio) + _spreads(bits) * exponent.sigma * gmpy2.sqrt(Level(ratio).value() / speed**3)
        if time <= 0:
            too_late.append(ratio)
        return time

    with working(problem.precision(bits, 0, abscissa, problem.expiry)):
        tracker = RootTracker(exponent, problem.directions, arrives=lambda ratio: since_onset(ratio) > 0)
        parts = parts_of(problem.transform(tracker.at(mpc(abscissa + 1 / mpfr(problem.expiry)))))
        waiting = sorted(parts, key=since_onset, reverse=True)
    total, settled = ZERO, True
    while waiting:
        period = since_onset(waiting[0])
        group = [ratio for ratio in waiting if since_onset(ratio) >= _SHARE * period]
        waiting = waiting[len(group) :]
        # A part may grow like exp(separation t), but does far less; the checking run would show if it did not.
        damping = max(bits * math.log(2) / 4 + problem.abscissa * period, abscissa * period) + bits * math.log(2) / 4
        lost = int(damping / math.log(2))
        precision = problem.precision(bits, lost, 0, period)
        budget = problem.affordable_nodes(precision, trapezoid.least_terms(bits + lost), _part_count(problem))
        with working(precision):
            line = lines.get(exponent, problem.directions, damping / period, period, latest=max(group))
            ages = {ratio: age(ratio) for ratio in group}

            def term(n: int, line: Line = line, ages: dict[mpq, mpfr] = ages) -> mpc:
                node = line.node(n)
                values = parts_of(problem.transform(node))
                return sum(values[ratio] * exp(node.q * time) for ratio, time in ages.items())

            estimate, done = trapezoid.summed(term, period, bits, lost, budget)
            total, settled = total + estimate, settled and done
    if exponent.sigma and too_late:
        left_out = Estimate.exp(problem.abscissa * problem.expiry) * problem.size * power_of_two(-bits - _MARGIN // 2)
        total += Estimate(mpfr(0), left_out.value, left_out.shift)
    return total, settled
