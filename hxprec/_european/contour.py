"""Choosing a hyperbola and a step for the trapezoid rule.

The outer two of the hyperbolas that fill the rule's region cross the real axis where the integrand is not far above its
value at the saddle point. Of several ranges of angle, the one that needs the fewest nodes is taken. Complex poles must
lie outside the region, each on its own side.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from operator import sub
from typing import Any, NamedTuple

from gmpy2 import mpc, mpfr, mpq

from hxprec._errors import PrecisionError
from hxprec._european.integral import AnyIntegral
from hxprec._european.integrand import Integrand
from hxprec._european.modulus import LogModulus, Rough, Rounding, SimplePoleModulus, modulus_of
from hxprec._model.families.exponent import FamilyExponent
from hxprec._numbers import work
from hxprec._numbers.complex import I
from hxprec._numbers.gaussian import size as modulus
from hxprec._numbers.precision import log_size, working
from hxprec._numerics.hyperbola import Hyperbola, spanning

# Angles from the vertical, positive to the right, widest first. The Gaussian factor decays only within pi/4, and
# exp(-gap z) only to the right; jumps much smaller than the rest can make either bend rise for a long stretch.
ANGLES = ((-0.7, 0.7), (0, 1.2), (0, 0.7), (-0.7, 0), (-0.3, 0.3), (0, 0.25), (-0.1, 0.1), (0, 0.08), (-0.02, 0.02))
# A complex pole, or the peak beside one of high order, can leave only a narrow range.
_NARROW = tuple((low * 0.03 / 3**n, 0.03 / 3**n) for n in range(8) for low in (0, -1))
_LEFT, _RIGHT = (-0.76, -0.7, -0.6, -0.45, -0.25, 0), (1.2, 1.1, 1, 0.9)
_SLACK = 0.12  # the share of the digits by which the outer crossings may exceed the saddle; the optimum is flat
_PROBE = 0.4  # in y: a pole is seen from an angle of at least 0.37, so no feature is much narrower
_FLOAT_SIZE = 25  # exponents up to e^25 leave float64 five decimals, which is all that planning needs
_FLOAT_NARROW = 12  # the search keeps 2^-45 of a pole away from it, and a gap of e^-12 is 2^28 times that
_FLOAT_ORDER = 12  # there a pole of this order is still within range
_MAX_NODES = 3_000_000

Corner = tuple[mpq, mpfr]  # an expiry and a gap


@dataclass(frozen=True)
class Contour:
    """The nodes of a hyperbola at y = 0, step, ..., count * step."""

    curve: Hyperbola
    step: float
    count: int
    damping: float  # log of the factor by which halving the step cuts the error
    growth: float  # log of the integrand's peak on the outer hyperbolas, over its value at the crossing
    guard: int  # bits lost to cancellation and to the size of the exponent

    @property
    def crossing(self) -> Rough:
        return self.curve.vertex


def plan(integral: AnyIntegral, corners: Sequence[Corner], bits: int) -> Contour | None:
    """A contour on which the trapezoid rule gives ``bits`` of the integrand's size, at the corners and between them.

    The integrand's log is linear in the expiry and the gap, so what serves the corners serves their convex hull. If
    their saddle points lie too far apart there is none. Without sigma, the gaps must be positive, and there must be an
    up phase.
    """
    exponent, (expiries, gaps) = integral.exponent, zip(*corners, strict=True)
    if isinstance(exponent, FamilyExponent):
        return _plan_family(integral, exponent, corners, bits)
    expiry, least, most = max(expiries), min(gaps), max(gaps)
    square, narrowest = exponent.variance * expiry, exponent.variance * min(expiries)
    scales = [modulus(pole.at) for pole in exponent.poles]
    sizes = [exponent.activity * expiry, most * max(scales, default=1), *(square * p * p for p in (1, *scales))]
    size = max(0, *map(log_size, [*sizes, most * most / narrowest if square else 0]))
    lengths = [square or least, *scales, *(modulus(a) * expiry for a, _, _ in exponent.phases)]
    spread = max(abs(log_size(length)) for length in lengths)
    # The contour may have to pass between a pole of psi and one of the weight.
    passes = [modulus(pole - own) for _, pole, _ in exponent.phases for own in integral.poles if own and pole != own]
    narrow = -min(map(log_size, passes), default=0)
    check_span(size, max(spread, narrow))
    order = max((pole.order for pole in exponent.poles), default=0)
    if size < _FLOAT_SIZE and narrow < _FLOAT_NARROW and spread < 150 and order <= _FLOAT_ORDER:
        return _through(_passage(_integrands(integral, corners, float), bits), bits, size)
    with working(int(3 * max(size, narrow)) + 80):
        return _through(_passage(_integrands(integral, corners, mpfr), bits), bits, size)


def _integrands(integral: AnyIntegral, corners: Sequence[Corner], real: Rounding) -> list[Integrand]:
    return [Integrand(integral, time, gap, modulus_of(integral.exponent, time, real), real) for time, gap in corners]


def check_span(size: float, spread: float) -> None:
    """``size`` is the log of the largest term of the exponent, and ``spread`` that of the ratio of lengths."""
    if size > 1500 or spread > 30_000:
        raise PrecisionError("the model and the contract span too many orders of magnitude to integrate")


def _plan_family(
    integral: AnyIntegral, exponent: FamilyExponent, corners: Sequence[Corner], bits: int
) -> Contour | None:
    """A family's terms have no bound beforehand, so the search is made again if they turn out large where it ends."""
    expiry, gaps = max(corners)[0], sorted(gap for _, gap in corners)

    def size_at(z: mpfr | mpc) -> float:
        terms = gaps[-1] * z, exponent.variance * expiry * z * z, expiry * exponent.jumps(z)
        return max(0, *map(log_size, terms)) + (exponent.guard - 16) * math.log(2)

    with working(64):
        size = max(size_at(max(part.radius, 1) * I) for part in exponent.parts)
        narrow = -log_size(min(1, exponent.facing(exponent.unit).headroom(mpq(1))))
        spread = max(abs(log_size(length)) for length in (*gaps, expiry, *exponent.numbers, 1) if length)
    while True:
        check_span(size, max(spread, narrow))
        with working(int(3 * max(size, narrow)) + 80):
            passage = _passage(_integrands(integral, corners, mpfr), bits)
            if passage is None or (found := size_at((passage.left + passage.right) / 2)) < size + 6:
                return _through(passage, bits, size)
        size = found


def plan_over(
    log_modulus: LogModulus,
    integral: AnyIntegral,
    expiry: mpq,
    gaps: list[mpfr],
    bits: int,
    real: Rounding,
    size: float,
) -> Contour | None:
    """The contour for any jumps of this log-modulus. Of the integral's own exponent, only the Brownian part counts."""
    return _through(_passage([Integrand(integral, expiry, gap, log_modulus, real) for gap in gaps], bits), bits, size)


class _Passage(NamedTuple):
    """The interval of the real axis that the hyperbolas cross."""

    integrands: list[Integrand]
    left: Rough
    right: Rough


def _passage(integrands: list[Integrand], bits: int) -> _Passage | None:
    loss, low, high = bits * math.log(2), integrands[0].log_modulus.low, integrands[0].log_modulus.high
    inside = sorted(p for p in integrands[0].poles if (low is None or p > low) and (high is None or p < high))
    ends = [low, *inside, high]
    windows = []
    for start, end in pairwise(ends):
        levels, lefts, rights = zip(*(each.window(start, end, _SLACK * loss) for each in integrands), strict=True)
        left, right = max(lefts), min(rights)
        if len(integrands) == 1 or 3 * (right - left) > min(map(sub, rights, lefts)):
            windows.append((sum(levels) / len(levels) + integrands[0].library.log(right - left), left, right))
    return _Passage(integrands, *min(windows)[1:]) if windows else None


def _gaussian_angles(integrands: list[Integrand], loss: float) -> list[tuple[float, float]]:
    """The best range of angles if the jumps played no part, where there is a sigma and the poles are simple.

    At the angle a, and s / sqrt(square) out, the exponent is -s^2 cos 2a - 2 depth s sin a. To the left that has a
    peak. To the right it rises again, which is harmless while it stays below that peak until the contour ends.
    """
    if not all(each.square and isinstance(each.log_modulus, SimplePoleModulus) for each in integrands):
        return []
    depths = [float(min(each.gap / (2 * each.square**0.5), 1e9)) for each in integrands]
    peaks = {angle: (max(depths) * math.sin(angle)) ** 2 / math.cos(2 * angle) for angle in _LEFT}
    low = min(_LEFT, key=lambda angle: (loss + peaks[angle]) / (1 - angle))
    least = min(each.square for each in integrands)
    spans = [float(min((each.square / least) ** 0.5, 1e9)) for each in integrands]
    for high in _RIGHT:
        fall = min(depths) * math.sin((low + high) / 2)
        end = 1.05 * loss / (fall + math.sqrt(fall**2 + loss * max(math.cos(low + high), 0)))
        ends = zip([end * span for span in spans], depths, strict=True)
        if max(-s * (s * math.cos(2 * high) + 2 * depth * math.sin(high)) for s, depth in ends) < peaks[low]:
            return [(low, high)]
    return [(low, 0.78)]


def _through(passage: _Passage | None, bits: int, size: float) -> Contour | None:
    if passage is None:
        return None
    (integrands, left, right), loss = passage, bits * math.log(2)
    best: Contour | None = None
    likely = _gaussian_angles(integrands, loss)
    for angles in (*likely, *ANGLES, *_NARROW):
        limit = _MAX_NODES if best is None else best.count
        try:
            best = _hyperbola(integrands, left, right, angles, loss, limit, size) or best
        except (OverflowError, ZeroDivisionError):
            continue
        if best is not None and best.growth < 3 * _SLACK * loss and (angles in likely or angles[1] - angles[0] < 1.3):
            break
    if best is None and len(integrands) == 1:
        raise PrecisionError(
            f'the Fourier integral needs over {_MAX_NODES} nodes: lower digits, or for a Model try method="series"'
        )
    return best


def _hyperbola(
    integrands: list[Integrand],
    left: Any,
    right: Any,
    angles: tuple[float, float],
    loss: float,
    limit: int,
    size: float,
) -> Contour | None:
    """The contour for one range of angles, unless it needs ``limit`` nodes or more."""
    width = angles[1] - angles[0]
    centre, scale = spanning(left, right, *angles)
    middle, *edges = (Hyperbola.leaning(centre, scale, angle) for angle in (sum(angles) / 2, *angles))
    passes = pole_passes(integrands[0].log_modulus.off_axis, centre, scale, angles)
    if passes is None:
        return None
    bases = [integrand.at(0.0, middle)[0] for integrand in integrands]

    def is_negligible(y: float) -> bool:
        return all(each.at(y, middle)[1] - base < -loss - 6 for base, each in zip(bases, integrands, strict=True))

    def nodes(y: float) -> float:
        return y * (loss + growth + 3) / (math.pi * width)

    rims = [(each, edge, base) for each, base in zip(integrands, bases, strict=True) for edge in edges]
    peak = growth = 0.0
    ys: list[float] = []
    heights: list[list[float]] = []
    for y in _probes(width, passes):
        work.tick()
        points = [integrand.at(y, middle) for integrand in integrands]
        is_last = y and all(ceiling - base < -loss - 6 for base, (_, ceiling) in zip(bases, points, strict=True))
        if is_last:
            y = next(filter(is_negligible, [ys[-1] + (y - ys[-1]) * share for share in (0.25, 0.5, 0.75)]), y)
        levels = [float(level - base) for base, (level, _) in zip(bases, points, strict=True)]
        ys.append(y)
        heights.append([float(each.at(y, edge)[0] - base) for each, edge, base in rims])
        if any(map(math.isnan, levels + heights[-1])):
            return None
        peak = max(peak, *levels)
        growth = max(growth, peak, *heights[-1])
        if not nodes(y) < limit:
            return None
        if is_last:
            break
    for (each, edge, base), profile in zip(rims, zip(*heights, strict=True), strict=True):
        growth = max(growth, _summit(each, edge, base, ys, profile))
    if not (count := nodes(y)) < limit:
        return None
    guard = int((peak + size) / math.log(2)) + 24
    return Contour(middle, y / math.ceil(count), math.ceil(count), (loss + growth) / 2, growth, guard)


def _summit(integrand: Integrand, edge: Any, base: Any, ys: list[float], profile: Sequence[float]) -> float:
    """The highest level between the probes of an edge. With many jumps, a pole's peak rises well above both sides."""
    summit = -math.inf
    for n in range(1, len(ys) - 1):
        y, level, reach = ys[n], profile[n], (ys[n + 1] - ys[n - 1]) / 4
        drop = level - min(profile[n - 1], profile[n + 1]) if level >= max(profile[n - 1], profile[n + 1]) else 0
        while drop > 4 and reach > 0.01:  # a parabola rises at most an eighth of that above its middle point
            sides = [(float(integrand.at(at, edge)[0] - base), at) for at in (y - reach, y + reach)]
            level, y = max((level, y), *sides)
            drop, reach = level - min(sides)[0], reach / 2
        summit = max(summit, level)
    return summit


def pole_passes(
    poles: Sequence[tuple[Rough, Rough]], centre: Rough, scale: Rough, angles: tuple[float, float]
) -> list[float] | None:
    """The y at which the hyperbolas pass each complex pole; None unless all of them pass it on the strip's side."""
    passes = []
    for x, v in poles:
        place = cmath.asin(complex((x - centre) / scale, v / scale))  # angle + i y
        clearance = place.real - angles[1] if x > 0 else angles[0] - place.real
        if not clearance > 1e-9 * (angles[1] - angles[0]):
            return None
        passes.append(place.imag)
    return passes


def _probes(width: float, passes: list[float]) -> Iterator[float]:
    """Rising values of y, the passes among them. A narrow range of angles has a large scale, and starts slowly."""
    y, waiting = 0.0, sorted(passes, reverse=True)
    while True:
        yield y
        y += min(_PROBE, width + y / 2)
        if waiting and waiting[-1] <= y:
            y = waiting.pop()
