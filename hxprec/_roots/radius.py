"""The radius outside which each root's series converges.

A root, followed in from q = infinity, is analytic until it runs into a critical point of psi. Climbing |psi| from a
critical point leads to the poles whose roots meet there, so a root's radius is the highest critical value from which
its pole is reached. Any rising path will do, which makes the ascent cheap and robust.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from gmpy2 import mpc, mpfr, mpq

from hxprec._errors import PrecisionError
from hxprec._model.exponent import Exponent, Pole, partial_fractions
from hxprec._model.fractions import PartialFractions
from hxprec._numbers import work
from hxprec._numbers.complex import divide
from hxprec._numbers.gaussian import conjugate, real_part, size
from hxprec._numbers.precision import compared, log_size, power_of_two, refine, working
from hxprec._roots.expansion import seen_from_infinity
from hxprec._roots.solve import pole_gaps

_FLOAT_BITS = 24  # float64 serves while features of psi are at least 2^-24 of their distance from 0


@dataclass(frozen=True)
class Landscape:
    """The critical points of psi, and for each root index those from which it is reached.

    Without sigma and drift, psi is finite at infinity and a root passes through there at q = -intensity. The
    landscape is then drawn in 1/z, with that point listed last.
    """

    psi: PartialFractions
    points: list[Any]
    heights: list[Any]
    sources: dict[int, list[int]]
    bits: int


def _is_flat(exponent: Exponent) -> bool:
    return not (exponent.sigma or exponent.drift)


def _chart(exponent: Exponent, real: Any) -> PartialFractions:
    if not _is_flat(exponent):
        return exponent.rounded(real)
    poles = [
        Pole(1 / pole.at, tuple(w / pole.at**k for k, w in enumerate(seen_from_infinity(pole), 1)))
        for pole in exponent.poles
    ]
    return partial_fractions((mpq(0), mpq(0), mpq(0)), poles, real, exponent.is_plain)


def _critical_count(exponent: Exponent) -> int:
    count = exponent.degree + len(exponent.poles)
    if _is_flat(exponent):  # with mean zero, z = 0 is a critical point that the chart puts at infinity
        return max(0, count - 2 - (exponent.mean == 0))
    return count + bool(exponent.sigma)


def _critical_at_origin(exponent: Exponent) -> int:
    """The multiplicity of the critical point at the chart's origin."""
    if not _is_flat(exponent):
        return int(exponent.mean == 0)
    count = 0
    while not exponent.at_infinity(count + 2)[-1]:
        count += 1
    return count


def _resolution(exponent: Exponent) -> int:
    """About how many bits the finest feature of psi lies below its surroundings."""
    with working(53):
        sizes = [log_size(x) for x in (exponent.sigma**2, exponent.drift, *(size(p.at) for p in exponent.poles)) if x]
        weights = [log_size(size(phase.intensity)) for phase in exponent.phases]
        largest = exponent.widest or 1
        top = log_size(exponent.activity + abs(exponent.drift * largest) + (exponent.sigma * largest) ** 2)
        fine = max((top - weight) / 2 for weight in weights) if weights else 0
        fine -= 1.5 * min(map(log_size, pole_gaps(exponent)), default=0)
        extreme = (
            max(map(abs, sizes + weights), default=0) * max((pole.order for pole in exponent.poles), default=1) ** 0.5
        )
    return int(max(fine, extreme / 3, 0) / math.log(2))


@lru_cache(maxsize=64)
def landscape(exponent: Exponent) -> Landscape:
    resolution = _resolution(exponent)
    attempts = [96 + 3 * resolution, 400 + 12 * resolution]
    if resolution <= _FLOAT_BITS:
        attempts.insert(0, 0)
    for bits in attempts if resolution < 400 else []:
        with working(bits or 53):
            try:
                return _survey(exponent, bits)
            except work.OutOfTime:
                raise
            except ArithmeticError:
                continue
    raise PrecisionError("the root series' radii cannot be found: the model's parameters span too many magnitudes")


def _survey(exponent: Exponent, bits: int) -> Landscape:
    """Find the critical points and ascend from each, in float64 if ``bits`` is 0."""
    from hxprec._roots import ascent  # here, so that numpy is loaded only when a radius is needed

    unit, flat = mpc(1) if bits else 1 + 0j, _is_flat(exponent)
    if not exponent.phases and not exponent.sigma:
        return Landscape(exponent.rounded(), [], [], {}, bits)
    psi = _chart(exponent, mpfr if bits else float)
    # A critical point at the chart's origin is fixed, because a relative tolerance would never be met there.
    at_origin = _critical_at_origin(exponent)
    critical = ascent.critical_points(psi, _critical_count(exponent), [0 * unit] if at_origin else [], unit, bits)
    points = [*critical, 0 * unit] if flat and not at_origin else critical
    starts = [*ascent.departures(psi, critical), *((i, points[i]) for i in range(len(critical), len(points)))]
    sources: dict[int, list[int]] = {}
    for (i, _), end in zip(starts, ascent.summits(psi, [z for _, z in starts], points), strict=True):
        for index in _indices(exponent, end):
            sources.setdefault(index, []).append(i)
    return Landscape(psi, points, [abs(psi(point)) for point in points], sources, bits)


def _indices(exponent: Exponent, position: int | None) -> list[int]:
    """The root indices that belong to a pole. With sigma > 0 infinity has two, which share one series."""
    if position is None:
        return [side * exponent.facing(side).root_count for side in (1, -1) if exponent.facing(side).creeps]
    at = exponent.poles[position].at
    side = 1 if real_part(at) > 0 else -1
    # A pole's roots share one series, and the ascent leaves out the mirror images of its paths.
    return [
        side * n for n, decay in enumerate(exponent.facing(side).decays, 1) if side * at in (decay, conjugate(decay))
    ]


def rough_radius(exponent: Exponent, index: int) -> float:
    """The radius to about ten digits, which is plenty for predicting terms."""
    land = landscape(exponent)
    return float(max((land.heights[i] for i in land.sources.get(index, [])), default=0))


def least_radius(exponent: Exponent) -> float:
    """A lower bound on the largest radius of a hyperexponential model's up roots, which needs no search.

    A near root is a one-to-one function of 1/q that never reaches another pole. So by Koebe's theorem R is at least
    strength / (4 gap), and by Bieberbach's at least half the size of psi's regular part at the pole.
    """
    with working(64 + exponent.height):
        psi = exponent.rounded()
        terms, bounds = list(zip(psi.poles, psi.strengths, strict=True)), [mpfr(0)]
        for pole, strength in terms[len(exponent.down) :]:
            others = [(p - pole, s) for p, s in terms if p != pole]
            regular = (psi.square * pole + psi.linear) * pole + psi.constant + sum(s / gap for gap, s in others)
            bounds += [abs(regular) / 2, strength / (4 * min((abs(gap) for gap, _ in others), default=math.inf))]
        return float(min(max(bounds), 1e300))


def passes_through(exponent: Exponent, index: int, z: mpq) -> bool:
    """Whether the root's series takes the value z, for a z whose psi(z) lies beyond the root's radius."""
    from hxprec._roots import ascent

    land = landscape(exponent)
    with working(land.bits or 53):
        start = 1 / z if _is_flat(exponent) else z
        point = mpc(mpfr(start)) if land.bits else complex(start)
        ends = _indices(exponent, ascent.summits(land.psi, [point], land.points)[0])
    return index in ends


def _exact_values(exponent: Exponent, positions: list[int], digits: int) -> list[Any]:
    """psi at some of the landscape's points, each polished by Newton's method."""
    land = landscape(exponent)

    def run(bits: int) -> list[mpc]:
        psi = _chart(exponent, mpfr)
        values = []
        for position in positions:
            z = mpc(land.points[position])
            # The value is stationary, so half the bits of z are enough. A multiple point gains only a bit a step.
            for _ in range(2 * bits if z != 0 else 0):
                _, slope, bend, _ = psi.expand(z)
                if bend == 0 or abs(slope * slope) <= abs(bend * psi(z)) * power_of_two(-bits):
                    break
                z -= divide(slope, bend)
                work.tick()
            values.append(psi(z) if z != 0 or _is_flat(exponent) else mpc(0))
        return values

    return [e.value for e in refine(compared(run, land.bits + 16), digits, "a critical value of psi")]


def radius(exponent: Exponent, index: int, digits: int) -> mpfr:
    land = landscape(exponent)
    candidates = land.sources.get(index, [])
    top = max((land.heights[i] for i in candidates), default=0)
    with working(4 * digits + 64):
        values = _exact_values(exponent, [i for i in candidates if land.heights[i] >= top * 0.999], digits)
        return max(map(abs, values), default=mpfr(0))


def radius_with_poles(exponent: Exponent, index: int, poles: Sequence[mpq], digits: int) -> mpfr:
    """The radius for a function of the root that has these poles: it is singular too where the root meets one."""
    result = radius(exponent, index, digits)
    for pole in poles:
        if pole and not exponent.is_pole(pole):
            height = abs(exponent(pole))
            if height > result and passes_through(exponent, index, pole):
                result = mpfr(height, 4 * digits + 64)
    return result


def branch_points(exponent: Exponent, digits: int) -> list[mpc]:
    """Every q at which two roots meet or one passes through infinity, by falling modulus."""
    land = landscape(exponent)
    order = sorted(range(len(land.points)), key=land.heights.__getitem__, reverse=True)
    zero = [mpc(0)] if _is_flat(exponent) and exponent.phases and exponent.mean == 0 else []
    return _exact_values(exponent, order, digits) + zero
