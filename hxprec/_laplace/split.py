"""Inverting the delayed parts of a transform apart, so that no kink is near the time at which a part is wanted.

A small sigma blurs each delay by the spread of the drift's passage time. A part then sets in a few spreads early.
"""

from __future__ import annotations

import math
from functools import cache, partial

import gmpy2
from gmpy2 import mpc, mpfr, mpq

from hxprec._laplace import trapezoid
from hxprec._laplace.delayed import parts_of
from hxprec._laplace.problem import Member, Problem
from hxprec._laplace.spectrum import Lines, RootPath, RootTracker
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


def cost_of(problem: Problem, bits: int) -> float:
    """That of ``run``. Younger parts need further lines, but on those fewer parts have arrived."""
    lost, parts = bits // 2 + int(1.45 * reach(problem, bits)), _part_count(problem)
    precision = problem.precision(bits, lost, 0, problem.expiry)
    return (1 + math.log(parts)) * trapezoid.least_terms(bits + lost) * problem.cost_of_node(precision, parts)


class _Parts:
    """The delayed parts of one transform that have set in by its expiry."""

    def __init__(self, member: Member, abscissa: mpq, bits: int) -> None:
        problem = self.problem = member.problem
        self.factor, self._speed, self._spreads = member.factor, abs(problem.exponent.drift), _spreads(bits)
        self.since_onset = cache(self._since_onset)
        self.leaves_some_out = False
        tracker = RootTracker(problem.exponent, problem.directions, arrives=lambda ratio: self.since_onset(ratio) > 0)
        self.ratios = list(parts_of(problem.transform(tracker.at(mpc(abscissa + 1 / mpfr(problem.expiry))))))

    def age(self, ratio: mpq) -> mpfr:
        return -Level(ratio, -self._speed * self.problem.expiry).value() / self._speed

    def _since_onset(self, ratio: mpq) -> mpfr:
        spread = self.problem.exponent.sigma * gmpy2.sqrt(Level(ratio).value() / self._speed**3)
        time = self.age(ratio) + self._spreads * spread
        self.leaves_some_out |= time <= 0
        return time


def _term(sources: list[tuple[RootPath, Problem, dict[mpq, mpfr], mpfr]], n: int) -> mpc:
    total = 0
    for line, problem, ages, factor in sources:
        node = line.node(n)
        values = parts_of(problem.transform(node))
        total += sum(values[ratio] * exp(node.q * age) for ratio, age in ages.items()) * factor
    return total


def run(problem: Problem, lines: Lines, bits: int) -> tuple[Estimate, bool]:
    """The sum of the parts' inverses, right of the separation, and whether each settled. Similar ages share a line."""
    abscissa = max(problem.abscissa, separation(problem.exponent))
    with working(problem.precision(bits, 0, abscissa, problem.expiry)):
        members = [_Parts(member, abscissa, bits) for member in problem.members]
        waiting = sorted((parts.since_onset(ratio) for parts in members for ratio in parts.ratios), reverse=True)
    total, settled = ZERO, True
    while waiting:
        period, youngest = waiting[0], _SHARE * waiting[0]
        waiting = [time for time in waiting if time < youngest]
        # A part may grow like exp(separation t), but does far less; the checking run would show if it did not.
        damping = max(bits * math.log(2) / 4 + problem.abscissa * period, abscissa * period) + bits * math.log(2) / 4
        lost = int(damping / math.log(2))
        precision = problem.precision(bits, lost, 0, period)
        budget = problem.affordable_nodes(precision, trapezoid.least_terms(bits + lost), _part_count(problem))
        with working(precision):
            sources = []
            for parts in members:
                ages = {r: parts.age(r) for r in parts.ratios if youngest <= parts.since_onset(r) <= period}
                if ages:
                    line = lines.get(parts.problem.exponent, problem.directions, damping / period, period, max(ages))
                    sources.append((line, parts.problem, ages, parts.factor()))
            estimate, done = trapezoid.summed(partial(_term, sources), period, bits, lost, budget)
            total, settled = total + estimate, settled and done
    if problem.exponent.sigma and any(parts.leaves_some_out for parts in members):
        # Each derivative of a part that has not set in brings down about its distance over sigma^2.
        steepness = (abs(problem.exponent.drift) / problem.exponent.sigma**2 + 1) ** (len(members) - 1)
        left_out = Estimate.exp(problem.abscissa * problem.expiry) * problem.size * steepness
        left_out *= power_of_two(-bits - _MARGIN // 2)
        total += Estimate(mpfr(0), left_out.value, left_out.shift)
    return total, settled
