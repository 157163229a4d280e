"""Summing the Bromwich integral on one vertical line.

The trapezoid rule with step pi / P on Re q = c is a Fourier series whose aliasing error is exp(-2cP) f(T + 2P). For
P = T its terms alternate, and a smoothly weighted mean of its partial sums (Euler summation, as Abate and Whitt use it)
converges geometrically at a rate set by the distance from T to the nearest kink of f. A vertical line needs no
knowledge of the transform's singularities to the left, which with little or no sigma come close to it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import accumulate, repeat
from operator import mul
from typing import Any

import gmpy2
from gmpy2 import mpc, mpfr

from hxprec._numbers import work
from hxprec._numbers.precision import Estimate, log_size, power_of_two, working
from hxprec._series.product import dot

# A transform that underflowed gives no terms; exp(q T) is far too small to make up for that.
with working(53):
    UNDERFLOW = power_of_two(-(1 << 29))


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


def least_terms(bits: int) -> int:
    """The terms that a smooth function needs: each gains 1 to 1.5 bits."""
    return int(0.8 * bits) + 10


def _is_hopeless(errors: list[tuple[int, float]], goal: float, budget: int) -> bool:
    """Whether the log errors so far, by number of terms, will miss the goal within the budget.

    Near a kink the log falls like the square of the terms. At a quarter of the budget that is already plain to see.
    """
    count, error = errors[-1]
    earlier = [entry for entry in errors if 2 * entry[0] <= count]
    if 4 * count < budget or not earlier:
        return False
    rate = (earlier[-1][1] - error) / (count**2 - earlier[-1][0] ** 2)
    return rate * ((1.2 * budget) ** 2 - count**2) < error - goal


def summed(term: Callable[[int], mpc], period: mpfr, bits: int, lost: int, budget: int) -> tuple[Estimate, bool]:
    """The rule's sum, for ``term(n)`` the integrand at node n, and whether it settled within ``budget`` terms.

    The terms are expected to be ``lost`` bits larger than their sum.
    """
    terms = [term(0) / (2 * period)]
    count = least_terms(bits + lost)
    errors: list[tuple[int, float]] = []
    while True:
        for n in range(len(terms), count):
            work.tick()
            terms.append(term(n) / period)
        # The imaginary parts count for the error: at a jump the real ones settle, on its midpoint, but those do not.
        mean = _windowed_mean(terms, bits + lost)
        error = sum(abs(mean - _windowed_mean(terms[: int(count * share)], bits + lost)) for share in (0.93, 0.85))
        goal = max(abs(mean.real), max(map(abs, terms)) * power_of_two(-lost)) * power_of_two(-bits)
        estimate = Estimate(mean.real, error + UNDERFLOW)
        if error <= goal or count >= budget or not gmpy2.is_finite(error):
            return estimate, bool(error <= goal)
        errors.append((count, log_size(error)))
        if _is_hopeless(errors, log_size(goal), budget):
            return estimate, False
        count = min(budget, int(count * 1.25))
