"""The critical points of psi, and the steepest ascent of |psi| from them, on arrays of complex floats or of mpc."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from hxprec._model.fractions import PartialFractions
from hxprec._numbers import work
from hxprec._numbers.complex import divide, power
from hxprec._numbers.precision import power_of_two
from hxprec._roots.aberth import aberth, distinct_pull, expand_all, inverses, ratio

_STRIDE = 0.25  # of the distance to the nearest pole or critical point, within which psi is close to linear
_SLANT = cmath.exp(0.3j)  # off the steepest ascent, which along the real axis would run into the next critical point
_CLUSTER = 1e-3  # critical points this close, relative to the nearest pole, are left as one multiple point
_MAX_STEPS = 20_000


def _guesses(psi: PartialFractions, count: int, unit: Any) -> list[Any]:
    """Beside a pole of order m, psi' = m strength / (pole - z)^(m + 1) + the rest: m + 1 zeros, unless that changes."""
    guesses, terms = [], psi.terms()
    for i, (pole, order) in enumerate(zip(psi.poles, psi.orders, strict=True)):
        lead = next(k * s for p, s, k in terms if p == pole and k == order)
        rest = (
            2 * psi.square * pole + psi.linear + sum(k * s * power(p - pole, -k - 1) for p, s, k in terms if p != pole)
        )
        reach = min((abs(p - pole) for p in psi.poles if p != pole), default=abs(pole))
        target = divide(-lead, rest) if rest != 0 else power(pole, order + 1)
        length, angle = min(reach, abs(target) ** (1 / (order + 1))), cmath.phase(complex(target / abs(target)))
        for n in range(order + 1):  # turned and shrunk a little, so that no symmetry holds the iteration up
            turn = cmath.exp(1j * ((angle + 2 * math.pi * n) / (order + 1) + 0.2 + 0.01 * i))
            guesses.append(pole - unit * length * turn * (1 - 0.1 * n / order))
    if psi.square:
        guesses.append((unit + 0.01j) * -psi.linear / (2 * psi.square) + 0.1j * min(map(abs, psi.poles), default=1))
    return guesses[:count]


def critical_points(psi: PartialFractions, count: int, fixed: list[Any], unit: Any, bits: int) -> list[Any]:
    """The ``count`` zeros of psi', of which ``fixed`` are known. Failure raises an ArithmeticError."""

    def newton_step(z: Any) -> Any:
        _, slope, bend, pull = expand_all(psi, z)
        pulls = 2 * pull if psi.higher is None else pull + distinct_pull(psi, z)  # psi' has each pole once more
        return ratio(slope, bend + pulls * slope)

    tolerance = power_of_two(-bits // 3) if bits else 1e-11
    points, converged = aberth(newton_step, _guesses(psi, count - len(fixed), unit), tolerance, 150 + 2 * bits, fixed)
    if not converged:
        raise ArithmeticError
    return points + fixed


def departures(psi: PartialFractions, points: list[Any]) -> Iterator[tuple[int, Any]]:
    """Each critical point's position in the list, with one point on each ridge of |psi| that rises from it."""
    for i, point in enumerate(points):
        reach = min((abs(point - pole) for pole in psi.poles), default=1 + abs(point))
        if point.imag < -_CLUSTER * reach:
            continue  # its mirror image leads to the same poles
        distances = [abs(point - other) for other in points]
        room = min([reach, *(d for d in distances if d > _CLUSTER * reach)])
        others = [d for d in distances if d > _CLUSTER * room]
        ridges, value = len(points) - len(others) + 1, psi(point)
        lead = divide(value if value != 0 else 1, psi.taylor(point, ridges))
        angle, size = (
            cmath.phase(complex(lead / abs(lead))),
            _STRIDE / 2 * min([reach, *others]) / max(psi.orders, default=1),
        )
        yield from ((i, point + size * cmath.exp(1j * (angle + 2 * math.pi * n) / ridges)) for n in range(ridges))


def summits(psi: PartialFractions, starts: list[Any], points: list[Any]) -> list[int | None]:
    """For each start, the position of the pole that a rising path from it ends in; None for infinity."""
    ends: list[int | None] = [None] * len(starts)
    if not psi.poles:
        return ends
    z, pending, poles, marks = np.array(starts), np.arange(len(starts)), np.array(psi.poles), np.array(points)
    orders = np.array(psi.orders, z.dtype)
    stride = _STRIDE / max(psi.orders) ** 0.5
    horizon = 3 * max(abs(x) for x in (*psi.poles, *points)) if psi.square or psi.linear else math.inf
    for _ in range(_MAX_STEPS):
        if not len(z):
            return ends
        work.tick()
        with np.errstate(all="raise", under="ignore"):
            value, slope, bend, _ = expand_all(psi, z)
            direction = np.where(value == 0, 1, value) * inverses(slope)
            offsets, spans = poles - z[:, None], abs(z[:, None] - marks)
            nearest = abs(offsets).argmin(axis=1)
            offset, to_critical = offsets[np.arange(len(z)), nearest], np.where(spans == 0, math.inf, spans).min(axis=1)
            # A path has arrived where psi is mostly one pole's own term, or mostly a power of z.
            caught = (3 * abs(offset) < to_critical) & (3 * abs(direction * orders[nearest] - offset) < abs(offset))
            escaped = (abs(z) > horizon) & (4 * abs(direction - z * 0.75) < 2 * abs(z))
            for path, pole in zip(pending[caught].tolist(), nearest[caught].tolist(), strict=True):
                ends[path] = pole
            room = 1 / np.maximum(1 / np.minimum(abs(offset), to_critical), abs(bend) / abs(slope) / 2)
            going = ~(caught | escaped)
            z, pending = (z + direction / abs(direction) * room * (stride * _SLANT))[going], pending[going]
    raise ArithmeticError
