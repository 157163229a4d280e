"""One hyperbola for a whole group of contracts.

The log of the integrand is linear in the expiry and in the gap, so over a box of contracts it is largest at a corner:
a contour that serves the four corners serves them all. The reasoning is that of the multiprecision planner, in arrays.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hxprec._european.contour import ANGLES, pole_passes
from hxprec._model.floats import FloatExponent, Poles
from hxprec._numbers.arrays import Floats
from hxprec._numerics.hyperbola import Hyperbola, spanning

LOSS = 35.0  # the trapezoid rule's error is exp(-35) = 6e-16 of the integrand
_SLACK = 4.5  # the outer crossings may exceed each corner's saddle by exp(4.5); the middle one does by far less
_ROUNDING = 4.0  # a contour that rises more than this above its crossing loses too many digits
_MAX_NODES = 4_000
_PROBE = 0.5
_PROBES = np.arange(0, 90) * _PROBE  # out to |z| = 1e19, where a weight 1/z^2 has left less than 1e-19
_COSH, _SINH = np.cosh(_PROBES), np.sinh(_PROBES)
_FRACTIONS = 1 / (1 + np.exp(-np.sinh(np.linspace(-3.2, 3.2, 49))))  # across a strip, crowding towards both ends
_EVEN = np.linspace(0, 1, 33)[1:-1]


@dataclass(frozen=True)
class FloatNodes:
    z: NDArray[np.complex128]
    dz: NDArray[np.complex128]  # the trapezoid weights, with 1 / (pi i) in them
    damping: float  # the factor by which halving the step cuts the error
    group: Group
    errors: list[float]  # for each corner, the log of the rule's error over the integrand's size

    def relative_error(self, times: Floats, gaps: Floats) -> Floats | float:
        """The rule's error for contracts inside the box. Its log is convex, so the corners' interpolant bounds it."""
        if max(self.errors) < 0.1 - LOSS:
            return math.exp(max(self.errors))
        (first, _, last, _), (least, most, _, _) = self.group.times, self.group.gaps
        late, wide = (times - first) / ((last - first) or 1), (gaps - least) / ((most - least) or 1)
        a, b, c, d = self.errors
        return np.exp((a + (b - a) * wide) * (1 - late) + (c + (d - c) * wide) * late)


@dataclass(frozen=True)
class Group:
    """The corners of a box of contracts. The gap, x - drift T, has one sign in it, ``direction``."""

    times: Floats
    gaps: Floats
    direction: int
    edge: float  # the weight's pole that bounds the strip
    outward: int  # +1 for the strip right of the weight's poles, -1 for the one left of them
    floor: float  # the log of a value small enough to need no relative accuracy
    degree: int  # the power of z that the weights grow like, at most
    subtracted: bool  # whether the part without jumps is taken out of the integrand


def window(process: FloatExponent, group: Group) -> tuple[float, float] | None:
    """The interval of the real axis where every corner's integrand is within the slack of its saddle."""
    times, end = group.times[:, None], process.high if group.outward > 0 else process.low
    slopes = group.gaps[:, None] - (process.mean - process.drift) * times

    def on_axis(distances: Floats) -> Floats:
        c = group.edge + group.outward * distances
        return times * process.curvature(c) - slopes * c - np.log(distances * (1 + distances))

    if math.isinf(end):  # the Gaussian factor, or else exp(-gap z), ends the strip
        spread = process.square * group.times.min()
        width = (np.abs(slopes).max() + np.abs(group.gaps).max()) / spread + 8 / math.sqrt(spread) if spread else 1e9
        distances = np.geomspace(1e-3, max(width, 1.0), 64)
    else:
        distances = abs(end - group.edge) * _FRACTIONS
    lowest = np.inf
    for _ in range(8):
        levels = on_axis(distances)
        levels[np.isnan(levels)] = np.inf
        lowest = np.minimum(lowest, levels.min(axis=1, keepdims=True))
        worst = (levels - np.maximum(lowest + _SLACK, group.floor)).max(axis=0)
        allowed = np.flatnonzero(worst <= 0)
        if len(allowed) >= 5:
            first, last = distances[allowed[0]], distances[allowed[-1]]
            span = last - first  # keep off the singularities, which the probes would otherwise have to resolve
            ends = group.edge + group.outward * (first + 0.04 * span), group.edge + group.outward * (last - 0.04 * span)
            return min(ends), max(ends)
        best = int(worst.argmin())
        near = allowed if len(allowed) else [best]
        first, last = distances[max(near[0] - 1, 0)], distances[min(near[-1] + 1, len(distances) - 1)]
        distances = first + (last - first) * _EVEN
    return None


def _try(
    process: FloatExponent, group: Group, left: float, right: float, angles: tuple[float, float]
) -> FloatNodes | None:
    low, high = angles if group.direction > 0 else (-angles[1], -angles[0])
    centre, scale = spanning(left, right, low, high)
    curves = [Hyperbola.leaning(centre, scale, angle) for angle in ((low + high) / 2, low, high)]
    all_three = Hyperbola(*np.array(curves).T[..., None])
    passes = pole_passes(process.off_axis, centre, scale, (low, high))
    if passes is None:
        return None
    times, gaps = group.times[:, None, None], group.gaps[:, None, None]

    def probe(cosh: Floats, sinh: Floats) -> tuple[NDArray[Any], Floats, Floats]:
        z = all_three.points(cosh, sinh)
        jumps, above = process.log_modulus(z)
        shape = (group.degree + 1) * np.log(np.abs(z - group.edge))
        rest = times * (process.square * (z * z).real) - gaps * z.real + shape
        return z, rest + times * jumps, rest[:, 0] + times[:, 0] * above

    for count in (24, len(_PROBES)):
        z, levels, ceiling = probe(_COSH[:count], _SINH[:count])
        base = np.maximum(levels[:, :1, :1], group.floor + times * process.intensity - _SLACK)
        # Straight above a point the integrand stays below this ceiling, so the contour may end where it is small.
        ceiling -= base[:, 0]
        if group.subtracted and isinstance(process, Poles):  # what is left falls like 1/z once z is past the poles
            ceiling -= np.log(np.maximum(np.abs(z[0]) / np.abs(process.poles).max(), 1))
        done = np.flatnonzero(ceiling.max(axis=0) < -LOSS)
        if len(done):
            break
    else:
        return None
    end = max(int(done[0]), 1)
    tops = levels[..., : end + 1].max(axis=2)
    if passes:
        tops = np.maximum(tops, probe(np.cosh(passes), np.sinh(passes))[1].max(axis=2))
    peaks = (tops - base[:, 0]).max(axis=0)
    growth = max(float(peaks.max()), 0.0)
    nodes = end * _PROBE * (LOSS + growth) / (math.pi * (high - low))
    steepest = 3 * LOSS if type(process) is Poles else LOSS / 2  # probes can miss much of a high peak of the others
    if not (peaks[0] < _ROUNDING and nodes < _MAX_NODES and growth < steepest):
        return None
    y = np.arange(math.ceil(nodes) + 1) * (step := end * _PROBE / math.ceil(nodes))
    cosh, sinh = np.cosh(y), np.sinh(y)
    dz: NDArray[Any] = curves[0].rises(cosh, sinh) * (step / math.pi)
    dz[0] /= 2
    errors = (tops.max(axis=1) - levels[:, 0, 0] - (LOSS + growth)).tolist()
    return FloatNodes(curves[0].points(cosh, sinh), dz, math.exp(-(LOSS + growth) / 2), group, errors)


def plan(process: FloatExponent, group: Group) -> FloatNodes | None:
    """FloatNodes for the group, or None if its contracts differ too much to share any."""
    ends = window(process, group)
    if ends is None:
        return None
    gaussian = process.square * group.times.min() * 4 * LOSS > (group.gaps**2).max() / 16
    # The symmetric range suits a plain Gaussian, and the widest one a model without it.
    first: tuple[tuple[float, float], ...]
    if gaussian:
        first = ANGLES[:1]
    elif process.square:
        first = ()
    else:
        first = ANGLES[1:2]
    for angles in (*first, *ANGLES[2:]):
        nodes = _try(process, group, *ends, angles)
        if nodes is not None:
            return nodes
    return None
