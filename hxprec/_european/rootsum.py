"""Sums of one term per up root, expanded in 1/q and inverted termwise: the paper's method, for any such sum."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._errors import PrecisionError
from hxprec._model.exponent import Exponent
from hxprec._numbers import work
from hxprec._numbers.exact import MAX_TERMS, approximately
from hxprec._numbers.level import Level
from hxprec._numbers.precision import Estimate, compared, log_size
from hxprec._roots.expansion import spread_guard
from hxprec._roots.radius import least_radius, rough_radius
from hxprec._series.jet import Jet
from hxprec._series.termwise import Image, terms_needed

_MANY_PHASES = 40
_SMALLEST = 3e8  # exp(-3e8) is near the end of mpfr's range


class RootSum:
    """``sum(exp(-level * root) * f(root))`` over the up roots, for a level of 0 or more, as a function of time.

    ``jets`` are the roots' terms by rising index. The far root's lacks the exponential of its first term, which is
    exp(-depth sqrt q) for sigma > 0, and otherwise a delay until the drift reaches the level.
    """

    def __init__(self, exponent: Exponent, level: Level, jets: Sequence[Jet], limit: int = 1) -> None:
        self.exponent, self.level, self.limit = exponent, level, limit
        near = jets[: len(exponent.decays)]
        depth = level.value() * gmpy2.sqrt(mpfr(2)) / exponent.sigma if exponent.sigma else 0
        self.images = [Image(jet) for jet in near] + [Image(jet, depth) for jet in jets[len(near) :]]
        self._near = Image(padded_sum(near)) if near else None

    def far_time(self, time: mpq) -> mpfr | None:
        """The time that the far root's image is taken at; None while it contributes nothing."""
        if len(self.images) == len(self.exponent.decays) or not time:
            return None
        if self.exponent.sigma:
            return mpfr(time)
        gap = (self.level - self.exponent.drift * time).value()
        return -gap / self.exponent.drift if (gmpy2.sign(gap) or self.limit) < 0 else None

    def __call__(self, time: mpq) -> mpfr:
        work.tick()
        total = self._near(mpfr(time)) if self._near else mpfr(0)
        far_time = self.far_time(time)
        return total if far_time is None else total + self.images[-1](far_time)

    def tails(self, radii: Sequence[float], times: Sequence[mpq]) -> list[mpfr]:
        """Estimates from above of what the truncation leaves out."""
        envelopes = [image.envelope(radius) for image, radius in zip(self.images, radii, strict=False)]
        count = len(self.exponent.decays)
        # A near root's tail rises at least as fast as its lowest power, so its value at the longest time bounds it.
        longest, results = max(times), []
        at_longest = gmpy2.fsum(envelope.tail(mpfr(longest)) for envelope in envelopes[:count])
        lowest = int(min((envelope.order for envelope in envelopes[:count]), default=2)) - 1
        for time in times:
            far_time, total = self.far_time(time), at_longest * mpfr(time / longest) ** lowest if time else mpfr(0)
            results.append(total if far_time is None else total + envelopes[-1].tail(far_time))
        return results


def padded_sum(jets: Sequence[Jet]) -> Jet:
    """The sum of truncations of different lengths, each taken as the polynomial that it is."""
    order = max(jet.order for jet in jets)
    padded = [Jet(jet.on_grid(jet.start, jet.step, order), jet.start, jet.step) for jet in jets]
    return sum(padded[1:], padded[0])


def active_roots(exponent: Exponent, level: Level, time: mpq) -> int:
    """How many up roots contribute by that time."""
    arrived = exponent.creeps and time and (exponent.sigma or (level - exponent.drift * time).sign() <= 0)
    return len(exponent.decays) + bool(arrived)


def root_radii(exponent: Exponent, count: int, time: mpq, floors: Sequence[mpq] = ()) -> list[float]:
    """The first ``count`` up roots' radii, raised to any of ``floors``, and kept off 0 for the sake of their logs."""
    floor = float(min(max([mpq(1, 10**9) / time, *floors]), 10**300))
    return [max(rough_radius(exponent, index), floor) for index in range(1, count + 1)]


def reach(radius: float, time: mpq) -> float:
    """R T, which sets both the number of terms and the cancellation."""
    return math.exp(min(math.log(max(radius, 1e-300)) + log_size(time), 600))


def cancellation(exponent: Exponent, level: Level, radius: float, time: mpq) -> int:
    """The bits that summing loses: terms peak at exp(R T), and depth can add up to exp(4 R T) to the far root's."""
    far = float(level.value() / exponent.sigma) * math.sqrt(2 * radius) if exponent.sigma else 0
    return int(1.45 * min(reach(radius, time) + min(far, 4 * reach(radius, time)), 1e9))


def refuse_early(exponent: Exponent, time: mpq, bits: int, other: str) -> None:
    """With many phases the radii take seconds to find: refuse first if a lower bound on them is too much already."""
    if exponent.is_plain and exponent.degree > _MANY_PHASES:
        radius = least_radius(exponent)
        _check_terms(terms_needed(reach(radius, time), bits), radius, "at least", other)


def _check_terms(count: int, radius: float, how: str, other: str) -> None:
    if count > MAX_TERMS:
        raise PrecisionError(
            f"the series would need {how} {count if count < 10**15 else approximately(count, 3)} terms (its radius is "
            f"{how} {radius:.4g}), and the limit is {MAX_TERMS}: use method={other!r} or method='auto'"
        )


def check_feasible(exponent: Exponent, level: Level, counts: Sequence[int], radius: float, other: str) -> None:
    _check_terms(max(counts, default=0), radius, "about", other)
    if exponent.up and level.value() * exponent.edge > _SMALLEST:
        raise PrecisionError(f"the series' terms fall below 1e-100000000: use method={other!r} or method='auto'")


def estimate_sums(
    exponent: Exponent,
    make: Callable[[int], list[RootSum]],
    radii: Sequence[float],
    times: Sequence[mpq],
    bits: int,
    guard: int,
) -> list[list[Estimate]]:
    """For each time, each of ``make(precision)``'s sums with its rounding and truncation errors."""
    sums: list[RootSum] = []

    def run(precision: int) -> list[Any]:
        sums[:] = make(precision)
        return [root_sum(time) for root_sum in sums for time in times]

    values = compared(run, guard + spread_guard(exponent))(bits)
    tails = [tail for root_sum in sums for tail in root_sum.tails(radii, times)]
    totals = [Estimate(e.value, e.error + tail) for e, tail in zip(values, tails, strict=True)]
    if exponent.sigma and not exponent.up:
        for time in filter(None, times):
            if sums[0].level.value() ** 2 / (2 * exponent.sigma**2 * time) > _SMALLEST:
                raise PrecisionError("the series' terms fall below 1e-100000000: use method='auto'")
    return [totals[n :: len(times)] for n in range(len(times))]


def counts_for(exponent: Exponent, radii: Sequence[float], time: mpq, bits: int) -> list[int]:
    """The terms that each root needs. With sigma > 0 the far root's go in half powers."""
    counts = [terms_needed(reach(radius, time), bits) for radius in radii]
    if exponent.sigma and len(radii) > len(exponent.decays):
        counts[-1] = 2 * counts[-1]
    return counts
