"""The radius outside which each root's series converges.

A root, followed in from q = infinity, is analytic until it runs into a critical point of psi. Climbing |psi| from a
critical point leads to the poles whose roots meet there, so a root's radius is the highest critical value from which
its pole is reached. Any rising path will do, which makes the climb cheap and robust.
"""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any

from gmpy2 import mpc, mpfr, mpq

from hxprec._errors import PrecisionError
from hxprec._model.exponent import Exponent, PartialFractions
from hxprec._numbers.precision import compared, log_size, power_of_two, refine, working
from hxprec._roots.aberth import aberth

_STRIDE = 0.25  # of the distance to the nearest pole or critical point, within which psi is close to linear
_SLANT = cmath.exp(0.3j)  # off the steepest ascent, which along the real axis would run into the next critical point
_CLUSTER = 1e-3  # critical points this close, relative to the nearest pole, are climbed from as one multiple point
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
    poles, strengths = [real(1 / p) for _, p in exponent.phases], [real(-a / p) for a, p in exponent.phases]
    return PartialFractions(real(0), real(0), real(0), poles, strengths)


def _critical_count(exponent: Exponent) -> int:
    poles = len(exponent.phases)
    if _is_flat(exponent):  # with mean zero, z = 0 is a critical point that the chart puts at infinity
        return max(0, 2 * poles - 2 - (exponent.mean == 0))
    return 2 * poles + bool(exponent.sigma)


def _guesses(psi: PartialFractions, count: int, unit: Any) -> list[Any]:
    """Beside a pole, psi' = strength / u^2 + the rest: two zeros, unless the rest changes first."""
    guesses = []
    for i, (pole, strength) in enumerate(zip(psi.poles, psi.strengths, strict=True)):
        others = [(p, s) for j, (p, s) in enumerate(zip(psi.poles, psi.strengths, strict=True)) if j != i]
        rest = 2 * psi.square * pole + psi.linear + sum(s / (p - pole) ** 2 for p, s in others)
        offset = (unit * -strength / rest) ** 0.5 if rest else unit * pole
        reach = min((abs(p - pole) for p, _ in others), default=abs(pole))
        offset *= min(1, reach / abs(offset)) * cmath.exp(0.2j + 0.01j * i)
        guesses += [pole + offset, pole - 0.9 * offset]
    if psi.square:
        guesses.append((unit + 0.01j) * -psi.linear / (2 * psi.square) + 0.1j * min(map(abs, psi.poles), default=1))
    return guesses[:count]


def _resolution(exponent: Exponent) -> int:
    """About how many bits the finest feature of psi lies below its surroundings."""
    poles = [pole for _, pole in exponent.phases]
    gaps = [(high - low) / max(-low, high) for low, high in pairwise(poles)]
    with working(53):
        sizes = [log_size(x) for x in (exponent.sigma**2, exponent.drift, *poles) if x]
        weights = [log_size(a) for a, _ in exponent.phases]
        largest = max(poles, key=abs, default=1)
        top = log_size(exponent.intensity + abs(exponent.drift * largest) + (exponent.sigma * largest) ** 2)
        fine = max((top - weight) / 2 for weight in weights) if weights else 0
        fine -= 1.5 * min(map(log_size, gaps), default=0)
        extreme = max(map(abs, sizes + weights), default=0)
    return int(max(fine, extreme / 3, 0) / math.log(2))


@lru_cache(maxsize=64)
def landscape(exponent: Exponent) -> Landscape:
    resolution = _resolution(exponent)
    attempts = [0] * (resolution <= _FLOAT_BITS) + [96 + 3 * resolution, 400 + 12 * resolution]
    for bits in attempts if resolution < 2000 else []:
        with working(bits or 53):
            try:
                return _survey(exponent, bits)
            except ArithmeticError:
                continue
    raise PrecisionError("the root series' radii cannot be found: the model's parameters span too many magnitudes")


def _survey(exponent: Exponent, bits: int) -> Landscape:
    """Find the critical points and climb from each, in float64 if ``bits`` is 0."""
    unit = mpc(1) if bits else 1 + 0j
    if not exponent.phases and not exponent.sigma:
        return Landscape(exponent.rounded(), [], [], {}, bits)
    psi = _chart(exponent, mpfr if bits else float)

    def newton_step(z: Any) -> Any:
        _, slope, bend, pull = psi.expand(z)
        return slope / (bend + 2 * pull * slope) if slope != 0 else slope

    # A critical point that is known exactly is fixed: at 0 a relative tolerance would never be met.
    fixed = [0 * unit] * (exponent.mean == 0 and not _is_flat(exponent))
    flat_end = _is_flat(exponent) and sum(a * pole for a, pole in exponent.phases) == 0
    fixed += [0 * unit] * flat_end
    guesses = _guesses(psi, _critical_count(exponent) - len(fixed), unit)
    tolerance = power_of_two(-bits // 3) if bits else 1e-11
    points, converged = aberth(newton_step, guesses, tolerance, 60 + 2 * bits, fixed)
    if not converged:
        raise ArithmeticError
    points += fixed + [0 * unit] * (_is_flat(exponent) and not flat_end)
    heights = [abs(psi(point)) for point in points]
    sources: dict[int, list[int]] = {}
    for i, point in enumerate(points):
        reach = min((abs(point - pole) for pole in psi.poles), default=1 + abs(point))
        if point.imag < -_CLUSTER * reach:
            continue  # its mirror image leads to the same poles
        is_critical = not (_is_flat(exponent) and not flat_end and i == len(points) - 1)
        for start in _departures(psi, point, points, reach, is_critical):
            for index in _indices(exponent, _climb(psi, start, points)):
                sources.setdefault(index, []).append(i)
    return Landscape(psi, points, heights, sources, bits)


def _departures(psi: PartialFractions, point: Any, points: list[Any], reach: Any, is_critical: bool) -> list[Any]:
    """One point on each ridge of |psi| that rises from a critical point."""
    if not is_critical:
        return [point]
    distances = [abs(point - other) for other in points]
    # Among points that close, only a true multiple one shares its valleys; a wide margin tells them apart.
    others = [d for d in distances if d > _CLUSTER * min([reach, *(e for e in distances if e > _CLUSTER * reach)])]
    ridges = len(points) - len(others) + 1
    size = _STRIDE / 2 * min([reach, *others])
    ratio = (psi(point) if psi(point) != 0 else 1) / psi.taylor(point, ridges)
    angle = cmath.phase(complex(ratio / abs(ratio)))
    return [point + size * cmath.exp(1j * (angle + 2 * math.pi * n) / ridges) for n in range(ridges)]


def _climb(psi: PartialFractions, z: Any, points: list[Any]) -> int | None:
    """The position of the pole that a rising path from z ends in; None for infinity."""
    outermost = max((abs(x) for x in (*psi.poles, *points)), default=0)
    for _ in range(20_000):
        value, slope, bend, _ = psi.expand(z)
        to_pole, nearest = min(((abs(z - pole), i) for i, pole in enumerate(psi.poles)), default=(math.inf, -1))
        to_critical = min((abs(z - point) for point in points if point != z), default=math.inf)
        direction = value / slope if value != 0 else 1 / slope
        if to_pole < to_critical / 3 and abs(direction - (psi.poles[nearest] - z)) < to_pole / 3:
            return nearest  # psi is now mostly this pole's own term
        if abs(z) > 3 * outermost and (psi.square or psi.linear) and (direction / z).real > 0.3:
            return None
        room = min(to_pole, to_critical, 2 * abs(slope / bend) if bend != 0 else math.inf)
        z += _STRIDE * room * _SLANT * direction / abs(direction)
    raise ArithmeticError


def _indices(exponent: Exponent, position: int | None) -> list[int]:
    """The root indices that belong to a pole. With sigma > 0 infinity has two, which share one series."""
    if position is None:
        return [side * exponent.facing(side).root_count for side in (1, -1) if exponent.facing(side).creeps]
    downs = len(exponent.down)
    return [position - downs + (position >= downs)]


def rough_radius(exponent: Exponent, index: int) -> float:
    """The radius to about ten digits, which is plenty for predicting terms."""
    land = landscape(exponent)
    return float(max((land.heights[i] for i in land.sources.get(index, [])), default=0))


def passes_through(exponent: Exponent, index: int, z: mpq) -> bool:
    """Whether the root's series takes the value z, for a z whose psi(z) lies beyond the root's radius."""
    land = landscape(exponent)
    with working(land.bits or 53):
        start = 1 / z if _is_flat(exponent) else z
        point = mpc(mpfr(start)) if land.bits else complex(start)
        ends = _indices(exponent, _climb(land.psi, point, land.points))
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
                if bend == 0 or abs(slope * slope / bend) <= abs(psi(z)) * power_of_two(-bits):
                    break
                z -= slope / bend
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


def branch_points(exponent: Exponent, digits: int) -> list[mpc]:
    """Every q at which two roots meet or one passes through infinity, by falling modulus."""
    land = landscape(exponent)
    order = sorted(range(len(land.points)), key=land.heights.__getitem__, reverse=True)
    zero = [mpc(0)] * bool(_is_flat(exponent) and exponent.phases and exponent.mean == 0)
    return _exact_values(exponent, order, digits) + zero
