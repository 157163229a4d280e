"""Where the contours of the randomised put may lie."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from hxprec._errors import PrecisionError
from hxprec._exercise.generator import Generator
from hxprec._exercise.hyperbola import Complexes, Hyperbola, Reals, points

_WIDEST = math.pi / 4  # the widest strip: past this angle a Gaussian grows
_NARROWEST = 0.01
_GROWTH = 3.0  # the logarithm of the most by which an integrand may grow towards a strip's edge


def _growth(generator: Generator, periods: Reals, z: Complexes) -> Reals:
    """log |prod 1 / (1 - period * generator(z))|, from a sample of the periods; infinite near a zero of a factor."""
    sample = np.sort(periods)[:: -max(1, len(periods) // 8)]
    scaled = sample[:, None] * generator.at(z)
    growth = -np.log(np.abs(1 - scaled)).sum(axis=0) * periods.sum() / sample.sum()
    is_near = (scaled[0].real > 0.7) & (np.abs(scaled[0].imag) < 0.4 * scaled[0].real)
    return np.where(is_near | np.isnan(growth), np.inf, growth)


def _distances(room: float) -> Reals:
    """Rising distances along the real axis, short of ``room``."""
    if room > 1e9:
        return np.geomspace(1e-9, 1e9, 400)
    return np.asarray(room / (1 + np.geomspace(1e9 * max(room, 1), 0.02, 300)))


def _opening(
    generator: Generator, size: Callable[[Complexes], Reals], centre: float, room: float, reach: float
) -> tuple[float, float]:
    """The scale and the angle of the widest strip in which ``size`` stays small. It covers centre to centre + room."""
    angle = _WIDEST
    for pole in generator.poles:
        if (pole.real - centre) * room > 0:
            angle = min(angle, 0.7 * math.atan((abs(pole.real - centre) - abs(room)) / abs(pole.imag)))
    while angle > _NARROWEST:
        scale, signed = abs(room) / math.sin(angle), math.copysign(angle, room)
        u = np.arange(0, math.asinh(reach / scale), 0.1)
        if size(points(centre, scale, signed, u)).max() <= 2 * _GROWTH:
            return scale, signed
        angle *= 0.8
    raise PrecisionError(
        "early exercise cannot be computed for this model: its exponent grows just off the imaginary axis, as it does "
        "for jumps of nearly one size; dates=n prices the Bermudan option",
        0,
    )


def _room(generator: Generator, centre: float, side: int) -> float:
    """How far the real axis is free on one side. A complex pole keeps half of its distance."""
    edge = generator.high if side > 0 else generator.low
    ahead = [abs(pole.real - centre) / 2 for pole in generator.poles if (pole.real - centre) * side > 0]
    return min([abs(edge - centre), *ahead])


def right_contour(generator: Generator, periods: Reals, nats: float, reach: float) -> Hyperbola:
    """A contour right of 1 that leans right, for an error of exp(-nats) in the sinc rule."""
    distances = _distances(_room(generator, 1, 1))
    floor = max(0.0, -generator.dividend * periods.sum())

    def size(z: Complexes) -> Reals:
        return _growth(generator, periods, z) - floor

    fits = np.logical_and.accumulate(size((1 + distances).astype(complex)) <= _GROWTH / 2)
    scale, angle = _opening(generator, size, 1, distances[max(0, fits.sum() - 1)], reach)
    return Hyperbola(1, scale, angle / 2, math.pi * angle / 2 / nats, reach)


def left_contour(
    generator: Generator, periods: Reals, nats: float, reach: float, distance: float, is_exact: bool
) -> Hyperbola:
    """A contour left of 0 that leans left, through the saddle point for a log spot ``distance`` above the strike.

    With ``is_exact``, values are carried through fixed lengths of time in place of the random periods.
    """

    def size(z: Complexes) -> Reals:
        growth = periods.sum() * generator.at(z).real if is_exact else _growth(generator, periods, z)
        return np.asarray(np.maximum(growth, 0) + distance * z.real)

    places = -np.append(0, _distances(_room(generator, 0, -1)))
    sizes = size(places.astype(complex))
    sizes[np.logical_or.accumulate(~np.isfinite(sizes))] = np.inf
    level = sizes.min()
    near = np.flatnonzero(sizes <= level + _GROWTH)
    first, last = max(0, min(near[0], near[-1] - 1)), max(1, near[-1])
    centre = places[first]
    scale, angle = _opening(generator, lambda z: size(z) - level, centre, places[last] - centre, reach)
    return Hyperbola(centre, scale, angle / 2, -math.pi * angle / (nats + _GROWTH), reach)
