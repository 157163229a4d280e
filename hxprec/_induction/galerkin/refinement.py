"""Where to refine a fixed mesh, for a claim whose dates cut the value at fixed levels.

The error is the product of two: that of the value, and that of the density which reads it. So cells must be fine only
where both are rough. The value is rough where the drift has carried a level since a later date. The density is rough
where it has carried the spot, or a cut, since an earlier one. Each such pair sets a width along its way.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hxprec._induction.claim import Claim, Kink
from hxprec._induction.domain import Domain, log_ratio
from hxprec._induction.galerkin.plan import CellPlan
from hxprec._model.floats import psi, strip
from hxprec._model.setup import Setup
from hxprec._numbers.arrays import Floats
from hxprec._numbers.precision import log_size
from hxprec._numerics.grading import Zone, edges_within

_FREQUENCIES = np.geomspace(1, 1e13, 151)
_DENSITY = 30  # about the most that the density is beside a cut, per unit of the log price


class _Pair(NamedTuple):
    """The value's break, from one of the ``levels``, comes near the density's at ``target`` after one of the ``times``.

    Their product has about this log weight, and falls by ``order`` powers of the frequency before the law smooths it.
    """

    levels: Floats
    target: float
    times: Floats
    order: int
    log_weight: float


def _pairs(setup: Setup, claim: Claim, domain: Domain, kinks: list[Kink]) -> Iterator[_Pair]:
    dates = claim.dates(setup)
    times: Floats = float(setup.expiry) / dates * np.arange(1, dates + 1, dtype=np.float64)
    cash, units, *ends = claim.payoff
    breaks = [(end, times[-1:], 0 if cash + units * end else 1) for end in ends if end]
    breaks += [(cut, times, 0 if cut in claim.jumps else 1) for cut in claim.cuts]
    rise = {"price": 0, "gamma": 2, "vega": 2}.get(setup.quantity, 1)
    for ratio, until_today, order in breaks:
        levels = np.full(dates, log_ratio(ratio))
        yield _Pair(levels[: len(until_today)], 0.0, until_today, order - rise, domain.log_scale)
        for cut in claim.cuts:
            further = order + (not claim.restarts) - setup.moves_the_law * rise  # paths restart from an atom
            yield _Pair(levels[1:], log_ratio(cut), times[:-1], further, domain.log_scale + math.log(_DENSITY))
    if kinks:
        done, places = np.array([kink[:2] for kink in kinks]).T
        until_today = times[-1] - done * times[0]
        nearest = kinks[int(np.abs(places - float(setup.drift()) * until_today).argmin())]
        yield _Pair(places, 0.0, until_today, 1 - rise, log_size(nearest.size))


def graded(setup: Setup, claim: Claim, domain: Domain, degree: int, kinks: list[Kink]) -> CellPlan:
    """The domain in cells. Its error gains that of the pairs which come too close to be told apart.

    Cuts that are not known beforehand fall inside cells. Those are even where an earlier pass has left its ``kinks``.
    """
    drift, zones, doubt = float(setup.drift()), [], 0.0
    falls = np.nan_to_num(
        psi(setup.exponent, domain.tilt + 1j * _FREQUENCIES) - psi(setup.exponent, [domain.tilt])
    ).real
    # Polynomials carry a little from beyond any bound. As the domain grows, that shows in the comparison of passes.
    start, end = (edge * (1 + degree / 25) for edge in (domain.start, domain.start + domain.period))
    for levels, target, times, order, log_weight in _pairs(setup, claim, domain, kinks):
        gaps = np.abs(levels - target - drift * times)
        date = int(gaps.argmin())
        level, gap, way = float(levels[date]), float(gaps[date]), drift * float(times[date])
        if not (start < level < end and start < target < end):
            continue
        logs = log_weight + setup.log_weight - domain.log_error + times[date] * falls - order * np.log(_FREQUENCIES)
        logs = np.maximum.accumulate(logs[::-1])[::-1]  # over the error that is allowed, from each frequency on
        enough = float(_FREQUENCIES[min(int((logs > 0).sum()), len(logs) - 1)])
        places = (level, level - way, target, target + way) if level != target else (level,)
        length = max(places) - min(places)
        width = max(1.5 * gap / degree, 3 / enough, length / (4 * degree))
        # A level that passes the other between two dates leaves a staircase, with nothing below its steps' frequency.
        least = 4 * math.pi / (gaps[date - 1] + gaps[date + 1]) if 0 < date < len(times) - 1 else 0.0
        if enough <= least or degree / width < least:
            width = max(width, length / 6)
        if gap < 2 * width:
            doubt += math.exp(min(float(np.interp(max(least, degree / width), _FREQUENCIES, logs)), 300))
        zones.append(Zone(min(places), max(places), width))
    if claim.rule and not claim.cuts:
        cuts = [kink.position for kink in kinks] or [log_ratio(claim.payoff.low or claim.payoff.high)]
        length = max(max(cuts) - min(cuts), abs(drift * float(setup.expiry)), 0.01)
        zones.append(Zone(min(cuts), max(cuts), length / (1.5 * degree**1.5)))
    slowest = min((abs(edge) for edge in strip(setup.exponent) if math.isfinite(edge)), default=0.0)
    widest = 4 / max(4.0, slowest, abs(domain.tilt))  # it resolves the longest jumps, and the value's own growth
    fixed = [log_ratio(ratio) for ratio in (*claim.cuts, claim.payoff.low, claim.payoff.high)]
    fixed = sorted({start, 0.0, end, *(x for x in fixed if start < x < end)})
    edges = (start, *(x for low, high in pairwise(fixed) for x in (*edges_within(low, high, zones, widest), high)))
    return CellPlan(domain._replace(start=start, period=end - start), degree, edges, doubt)
