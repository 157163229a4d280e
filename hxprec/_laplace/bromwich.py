"""Laplace inversion on a vertical line, with an error estimate.

The trapezoid rule with step pi / T on Re q = c is a Fourier series whose aliasing error is exp(-2cT) f(3T). Its terms
alternate, and a smoothly weighted mean of its partial sums (Euler summation) converges geometrically at a
rate set by the distance from T to the nearest kink of f. A vertical line needs no knowledge of the transform's
singularities to the left, which for two barriers are not known.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, repeat
from operator import mul
from typing import Any

import gmpy2
from gmpy2 import mpc, mpfr, mpq

from hxprec._laplace.delayed import NOW, parts_of
from hxprec._laplace.spectrum import RootTracker, Side
from hxprec._model.exponent import Exponent
from hxprec._numbers.level import Level
from hxprec._numbers.precision import UNKNOWN, ZERO, Estimate, arithmetic_cost, log_size, power_of_two, working
from hxprec._roots.solve import crowding
from hxprec._series.product import dot

Transform = Callable[[dict[int, Side]], Any]

_WORK = 4e5  # the most nodes times roots in one inversion, at low precision: about a minute
_SPLIT_REACH = 300  # delays are split off while separation * T is below this; it costs that many more bits and nodes
_SHARE = 0.55  # a part this much younger than its line's period still converges at a third of the rate
_CHECK = 24  # bits between an inversion and the one that checks it


class OutOfNodes(Exception):
    """The series has not settled within the work allowed. ``estimate`` is what it reached."""

    def __init__(self, estimate: Estimate) -> None:
        self.estimate = estimate


@dataclass(frozen=True)
class Problem:
    """A transform of the roots on the given sides, analytic for Re q > ``abscissa``.

    ``ratios`` are the price ratios that the drift may have to cover; without sigma each marks a possible kink.
    """

    exponent: Exponent
    directions: Sequence[int]
    transform: Transform
    abscissa: mpq
    ratios: Sequence[mpq]
    expiry: mpq


def _separation(exponent: Exponent) -> mpq:
    """A |q| beyond which the far root of a driftful exponent without sigma is the only one outside a circle."""
    widest = max([mpq(1), *(abs(pole) for _, pole in exponent.phases)])
    circles = (widest * factor for factor in (mpq(21, 20), mpq(5, 4), mpq(3, 2), 2, 4, 16))
    return min(abs(exponent.drift) * r + sum(a * r / (r - abs(pole)) for a, pole in exponent.phases) for r in circles)


def euler_mean(terms: Sequence[Any]) -> Any:
    """The binomial mean of the partial sums over the last two thirds of the terms."""
    order = 2 * len(terms) // 3
    weights = accumulate(range(order), lambda w, k: w * (order - k) / (k + 1), initial=power_of_two(-order))
    sums = list(accumulate(terms))[-order - 1 :]
    return dot(sums, weights)


def _windowed_mean(terms: Sequence[mpc], bits: int) -> mpc:
    """A mean of the partial sums under the widest window that is within 2^-bits of 0 at its ends.

    A window of deviation s damps an oscillation of angle t by exp(-(s t)^2 / 2), and a kink at a relative distance d
    from the expiry has the angle pi d. Euler's window is only sqrt(n) wide, so many terms get a Gaussian one.
    """
    half, loss = (len(terms) - 1) // 2, bits * math.log(2)
    if len(terms) < 4 * loss / 3:
        return euler_mean(terms)
    decay = gmpy2.exp(-mpfr(loss) / half**2)
    wing = list(accumulate(accumulate(repeat(decay * decay, half - 1), mul, initial=decay), mul))
    weights = [*reversed(wing), mpfr(1), *wing]
    return dot(weights, list(accumulate(terms))[-len(weights) :]) / gmpy2.fsum(weights)


def _invert(
    problem: Problem,
    times: dict[mpq, mpfr],
    real: mpfr,
    arrives: Callable[[mpq], bool] | None,
    bits: int,
    lost: int,
    budget: int | None = None,
) -> tuple[Estimate, bool]:
    """The sum of some parts' inverses, each at its own time, on the line Re q = ``real``; and whether it settled.

    The terms are expected to be ``lost`` bits larger than their sum.
    """
    tracker = RootTracker(problem.exponent, problem.directions, arrives)
    roots = problem.exponent.root_count + problem.exponent.reflected.root_count
    effort = (roots + 2) * (1 + roots / 16) * arithmetic_cost(gmpy2.get_context().precision)
    budget, period = budget or max(3 * (bits + lost), int(_WORK / effort)), max(times.values())
    terms: list[mpc] = []
    count = int(0.8 * (bits + lost)) + 10  # each term gains 1 to 1.5 bits
    while True:
        for n in range(len(terms), count):
            q = mpc(real, gmpy2.const_pi() * n / period)
            parts = parts_of(problem.transform(tracker.at(q)))
            term = sum(parts[ratio] * gmpy2.exp(q * time) for ratio, time in times.items())
            terms.append(term / (period if n else 2 * period))
        # The imaginary parts count for the error: at a jump the real ones settle, on its midpoint, but those do not.
        mean = _windowed_mean(terms, bits + lost)
        error = sum(abs(mean - _windowed_mean(terms[: int(count * share)], bits + lost)) for share in (0.93, 0.85))
        total = mean.real
        settled = error <= max(abs(total), max(map(abs, terms)) * power_of_two(-lost)) * power_of_two(-bits)
        if settled or count >= budget:
            # A transform that underflowed gives no terms; the factor exp(q T) is far too small to make up for that.
            return Estimate(total, error + power_of_two(-(1 << 29))), settled
        count = min(budget, int(count * 1.25))


def _saddle(problem: Problem, start: mpfr) -> mpfr:
    """How far right of ``start`` the integrand is smallest: far, for a value in a Gaussian tail, and otherwise 0."""
    tracker, time = RootTracker(problem.exponent, problem.directions, None), mpfr(problem.expiry)

    def level(shift: mpfr) -> float:
        return float(shift * time) + log_size(problem.transform(tracker.at(mpc(start + shift))))

    low, high = mpfr(0), 16 / time
    while level(high) < level(high / 2) and high * time < 1e7:
        high *= 2
    while (high - low) * time > 8:
        first, second = (2 * low + high) / 3, (low + 2 * high) / 3
        low, high = (low, second) if level(first) < level(second) else (first, high)
    return low


def _run_whole(problem: Problem, bits: int, tiny: bool, budget: int | None = None) -> tuple[Estimate, bool]:
    with working(_precision(problem.exponent, bits, bits // 2, problem.expiry)):
        time = mpfr(problem.expiry)
        real = problem.abscissa + bits * math.log(2) / 2 / time
        return _invert(
            problem, {NOW: time}, real + (_saddle(problem, real) if tiny else 0), None, bits, bits // 2, budget
        )


def _precision(exponent: Exponent, bits: int, lost: int, time: Any) -> int:
    return bits + lost + 32 + crowding(exponent, 8 * (bits + lost) / time)


def _run_split(problem: Problem, bits: int) -> tuple[Estimate, bool]:
    """Invert the delayed parts apart, right of the separation. Parts of similar age share a line."""
    exponent, speed = problem.exponent, abs(problem.exponent.drift)
    abscissa = max(problem.abscissa, _separation(exponent))
    known: dict[mpq, bool] = {}

    def age(ratio: mpq) -> mpfr:
        return -Level(ratio, -speed * problem.expiry).value() / speed

    def arrives(ratio: mpq) -> bool:
        if ratio not in known:
            known[ratio] = age(ratio) > 0
        return known[ratio]

    with working(_precision(exponent, bits, 0, problem.expiry)):
        probe = RootTracker(exponent, problem.directions, arrives).at(mpc(abscissa + 1 / mpfr(problem.expiry)))
        waiting = sorted(parts_of(problem.transform(probe)))
    results = []
    while waiting:
        oldest = age(waiting[0])
        group = [ratio for ratio in waiting if age(ratio) >= _SHARE * oldest]
        waiting = waiting[len(group) :]
        # A part may grow like exp(separation t), but does far less; the checking run would show if it did not.
        damping = max(bits * math.log(2) / 4 + problem.abscissa * oldest, abscissa * oldest) + bits * math.log(2) / 4
        lost = int(damping / math.log(2))
        with working(_precision(exponent, bits, lost, oldest)):
            times = {ratio: age(ratio) for ratio in group}
            results.append(_invert(problem, times, damping / oldest, group[-1].__ge__, bits, lost))
    return sum((estimate for estimate, _ in results), ZERO), all(settled for _, settled in results)


def invert(problem: Problem, bits: int, tiny: bool) -> Estimate:
    """The inverse transform at the expiry. Two runs, on different lines and at different precisions, give its error.

    ``tiny`` says that the value may lie far below its transform's size, which makes a search for the saddle pay.
    """
    exponent = problem.exponent
    has_kinks = not exponent.sigma and any(exponent.facing(side).creeps for side in problem.directions)
    reach = _separation(exponent) * problem.expiry if has_kinks and any(r != 1 for r in problem.ratios) else math.inf
    run: Callable[..., tuple[Estimate, bool]] = partial(_run_whole, problem, tiny=tiny)
    rough, settled = UNKNOWN, False
    cheap = reach <= bits / 4
    can_split = cheap or reach < _SPLIT_REACH
    if not cheap:  # splitting would cost extra nodes, and the kinks may well be far off or faint
        rough, settled = run(bits, budget=2 * bits + int(2 * reach) if can_split else None)
    if not settled and can_split:
        run = partial(_run_split, problem)
        rough, settled = run(bits)
    if not settled:
        raise OutOfNodes(Estimate(rough.value, 100 * rough.error))
    fine, _ = run(bits + _CHECK)
    return Estimate(fine.value, abs(fine.value - rough.value) + fine.error + abs(fine.value) * power_of_two(-bits))
