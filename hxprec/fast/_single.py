"""One call or put on its own, where the array machinery's overhead would be most of the time.

The contour is the usual one for most models, taken without a search and checked afterwards. What fails a check is
left to the general path.
"""

from __future__ import annotations

import math

import numpy as np

from hxprec._model.floats import EPSILON, Poles
from hxprec.fast import _contour

_ANGLE = 0.7  # the contours of angles 0 to 0.7 from the vertical bound the strip
_GROWTH = 6.0  # the log of the rise on those two that the step allows for
_STEP = math.pi * _ANGLE / (_contour.LOSS + _GROWTH)
_SKIP = 8  # every eighth node's place on the outer contours is probed
_Y = _STEP * np.arange(400)
_COSH, _SINH = np.cosh(_Y), np.sinh(_Y)
_MIDDLE, _VERTICAL, _BENT = (math.sin(a) * _COSH + 1j * math.cos(a) * _SINH for a in (_ANGLE / 2, 0, _ANGLE))
_SLOPE = (math.cos(_ANGLE / 2) * _COSH - 1j * math.sin(_ANGLE / 2) * _SINH) * (_STEP / math.pi)
_SLOPE[0] /= 2


def option(process: Poles, is_call: bool, level: float, time: float, doubt: float) -> tuple[float, float] | None:
    """The undiscounted price per unit of strike and an estimate of its error, or None."""
    gap, outward = level - process.drift * time, 1 if level >= process.carry * time else -1
    direction = 1 if gap >= 0 else -1
    if not math.isfinite(process.low + process.high + process.carry):
        return None
    group = _contour.Group(
        np.array([time]), np.array([gap]), direction, float(outward > 0), outward, -math.inf, -2, False
    )
    ends = _contour.window(process, group)
    if ends is None:
        return None
    start, scale = ends[0] if direction > 0 else ends[1], (ends[1] - ends[0]) / math.sin(_ANGLE)
    # The contour ends where a bound on the integrand is small. Each pole's term is at most |strength| / Im z.
    square, strength = process.square * time, time * float(np.abs(process.strengths).sum())
    crossing = start + direction * scale * math.sin(_ANGLE / 2)
    base = (square * crossing - gap) * crossing - math.log(abs(crossing * (crossing - 1)) / scale)
    for count in range(_SKIP, len(_Y), _SKIP):
        offset = complex(_MIDDLE[count]) * scale
        x, y = start + direction * offset.real, offset.imag
        if square * (x * x - y * y) - gap * x + strength / y - math.log(y) - base < -_contour.LOSS:
            break
    else:
        return None
    shape = np.concatenate([_MIDDLE[: count + 1], _VERTICAL[: count + 1 : _SKIP], _BENT[: count + 1 : _SKIP]])
    z = start + scale * (shape if direction > 0 else -shape.conj())
    inverses = process.inverses(z)
    power = z * ((process.mean * time - level) + (time * z) * (process.square + inverses @ process.flux))
    if not power.real.max() < power[0].real + _GROWTH:
        return None
    z, nearness = z[: count + 1], np.abs(inverses[: count + 1])
    slope = _SLOPE[: count + 1] if direction > 0 else _SLOPE[: count + 1].conj()
    terms = np.exp(power[: count + 1]) * slope / (z * (z - 1))
    radius = np.abs(z)
    curvature = process.square + process.uncertainty(nearness) @ np.abs(process.flux)
    ulps = 10 + radius * (doubt + time * abs(process.mean) + time * radius * curvature)
    parts = terms.real.tolist()
    value = scale * math.fsum(parts)
    coarse = abs(value - 2 * scale * math.fsum(parts[::2])) * 30 * math.exp(-(_contour.LOSS + _GROWTH) / 2)
    error = EPSILON * scale * float(np.abs(terms) @ ulps) + coarse
    if (outward > 0) == is_call:
        return value, error
    growth = process.carry * time - level
    forward = math.exp(growth)
    return value - outward * (forward - 1), error + EPSILON * (1 + forward * (1 + abs(growth) + doubt))
