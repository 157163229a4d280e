"""Where the contours of the American put may lie."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from hxprec._american.generator import Generator
from hxprec._american.sinc import SincContour
from hxprec._numbers.arrays import Complexes, Floats
from hxprec._numerics.hyperbola import Hyperbola, spanning
from hxprec._numerics.method import Unsolved

_WIDEST = math.pi / 4  # the widest strip: past this angle a Gaussian grows
_NARROWEST = 0.01
_GROWTH = 3.0  # the logarithm of the most by which an integrand may grow towards a strip's edge
_ANGLES = (
    0.7 * 0.75 ** np.arange(15.0)[::-1]
)  # those that a strip's edge is tried at: from the narrowest, nearly to the widest


def _growth(generator: Generator, periods: Floats, z: Complexes) -> Floats:
    """log |prod 1 / (1 - period * generator(z))|, from a sample of the periods; infinite near a zero of a factor."""
    sample = np.sort(periods)[:: -max(1, len(periods) // 8)]
    scaled = sample[:, None] * generator.at(z)
    growth = -np.log(np.abs(1 - scaled)).sum(axis=0) * periods.sum() / sample.sum()
    is_near = (scaled[0].real > 0.7) & (np.abs(scaled[0].imag) < 0.4 * scaled[0].real)
    return np.where(is_near | np.isnan(growth), np.inf, growth)


def _powers(first: float, last: float, count: int) -> Floats:
    """As numpy's geomspace, in a tenth of its time."""
    return np.asarray(first * np.exp(math.log(last / first) / (count - 1) * np.arange(count)))


def _distances(room: float) -> Floats:
    """Rising distances along the real axis, short of ``room``."""
    if room > 1e9:
        return _powers(1e-9, 1e9, 400)
    return room / (1 + _powers(1e9 * max(room, 1), 0.02, 150))


def _opening(
    generator: Generator, size: Callable[[Complexes], Floats], centre: float, room: float, reach: float
) -> tuple[float, float]:
    """The scale and the angle of the widest strip in which ``size`` stays small. It covers centre to centre + room."""
    angle = _WIDEST
    for pole in generator.poles:
        if (pole.real - centre) * room > 0:
            angle = min(angle, 0.7 * math.atan((abs(pole.real - centre) - abs(room)) / abs(pole.imag)))
    while angle > _NARROWEST:
        scale, signed = abs(room) / math.sin(angle), math.copysign(angle, room)
        u = np.arange(0, math.asinh(reach / scale), 0.1)
        if size(Hyperbola.leaning(centre, scale, signed).points(np.cosh(u), np.sinh(u))).max() <= 2 * _GROWTH:
            return scale, signed
        angle *= 0.8
    raise Unsolved


def _room(generator: Generator, centre: float, side: int) -> float:
    """How far the real axis is free on one side. A complex pole keeps half of its distance."""
    edge = generator.high if side > 0 else generator.low
    ahead = [abs(pole.real - centre) / 2 for pole in generator.poles if (pole.real - centre) * side > 0]
    return min([abs(edge - centre), *ahead])


def _lowest_stretch(generator: Generator, size: Callable[[Complexes], Floats]) -> tuple[float, float, float]:
    """The ends of the stretch of the negative axis on which ``size`` is near its least value, and that value."""
    places = -np.append(0, _distances(_room(generator, 0, -1)))
    sizes = size(places.astype(complex))
    sizes[np.logical_or.accumulate(~np.isfinite(sizes))] = np.inf
    level = float(sizes.min())
    near = np.flatnonzero(sizes <= level + _GROWTH)
    return float(places[max(1, near[-1])]), float(places[max(0, min(near[0], near[-1] - 1))]), level


def right_contour(generator: Generator, periods: Floats, nats: float, reach: float) -> SincContour:
    """A contour right of 1 that leans right, for an error of exp(-nats) in the sinc rule."""
    distances = _distances(_room(generator, 1, 1))
    floor = max(0.0, -generator.dividend * periods.sum())

    def size(z: Complexes) -> Floats:
        return _growth(generator, periods, z) - floor

    fits = np.logical_and.accumulate(size((1 + distances).astype(complex)) <= _GROWTH / 2)
    scale, angle = _opening(generator, size, 1, distances[max(0, fits.sum() - 1)], reach)
    return SincContour(1, scale, angle / 2, math.pi * angle / 2 / nats, reach)


def left_contour(
    generator: Generator, periods: Floats, nats: float, reach: float, distance: float, is_exact: bool
) -> SincContour:
    """A contour left of 0 that leans left, through the saddle point for a log spot ``distance`` above the strike.

    With ``is_exact``, values are carried through fixed lengths of time in place of the random periods.
    """

    def size(z: Complexes) -> Floats:
        growth = periods.sum() * generator.at(z).real if is_exact else _growth(generator, periods, z)
        return np.asarray(np.maximum(growth, 0) + distance * z.real)

    end, centre, level = _lowest_stretch(generator, size)
    scale, angle = _opening(generator, lambda z: size(z) - level, centre, end - centre, reach)
    return SincContour(centre, scale, angle / 2, -math.pi * angle / (nats + _GROWTH), reach)


def _sample(values: Floats) -> Floats:
    """At most six rows and twelve columns, with the first and the last of each."""

    def spread(size: int, most: int) -> list[int]:
        return sorted({(size - 1) * k // (most - 1) for k in range(most)})

    return np.asarray(values[spread(len(values), 6)][:, spread(values.shape[1], 12)].ravel())


def fitted_contour(generator: Generator, times: Floats, distances: Floats, nats: float) -> SincContour:
    """One contour left of 0 for every exp(time * generator(z) + distance * z), where sigma > 0.

    Its strip crosses the axis where the largest of them is near its least, and opens each way as far as they allow.
    """
    pairs = np.array([_sample(times), _sample(distances)]).T

    def size(z: Complexes) -> Floats:
        return np.asarray((pairs @ [generator.at(z.ravel()).real, z.real.ravel()]).max(axis=0).reshape(z.shape))

    low, high, level = _lowest_stretch(generator, size)
    reach = 2 * -low + math.sqrt(4 * (nats + _GROWTH) / times.min()) / generator.sigma
    radii = np.exp(np.arange(math.log((high - low) / 2), math.log(reach) + 2, 0.5))
    angles = []
    for end, side in ((low, -1), (high, 1)):
        rays = end + np.outer(1j * np.exp(-1j * side * _ANGLES), radii)
        fits = size(rays).max(axis=1) <= level + 2 * _GROWTH
        ahead = [math.atan2(side * (pole.real - end), abs(pole.imag)) for pole in generator.poles]
        fits &= 0.7 * min((angle for angle in ahead if angle > 0), default=math.inf) > _ANGLES
        angles.append(side * float(_ANGLES[np.logical_and.accumulate(fits)].max(initial=0)))
    left, right = angles
    if left == right:
        raise Unsolved
    centre, scale = spanning(low, high, left, right)
    step = math.pi * (right - left) / (nats + _GROWTH)
    return SincContour(centre, scale, (left + right) / 2, step, reach)
