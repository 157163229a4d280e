"""The trapezoid sums of many contracts on one contour, each with an estimate of its error."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hxprec._model.floats import EPSILON, AnyPoles, FloatExponent, Poles
from hxprec._numbers.arrays import Floats
from hxprec.fast._contour import FloatNodes
from hxprec.fast._request import FloatWeights

_SAFE_EXPONENT = 300.0  # two factors within exp(+-300) have a product in range
_BLOCK = 2**16  # contracts times nodes in one step: small enough for the cache
_SHARED = 6  # a grid is used while it has at most this many cells for each contract


def integrate(
    process: FloatExponent,
    nodes: FloatNodes,
    request: FloatWeights,
    times: Floats,
    levels: Floats,
    doubt: Floats,
    subtracted: bool,
) -> tuple[Floats, Floats]:
    """Values and errors, a row for each weight. ``doubt`` is the uncertainty of each level, in units of EPSILON.

    With ``subtracted`` the integrand lacks the paths without a jump, which at short expiries would swamp the rest.
    """
    z = nodes.z
    if subtracted and isinstance(process, Poles):
        (jumps, size), radius = process.sized_jumps(z), np.abs(z)
        rate = (process.square * z + process.drift) * z - process.intensity
        size = size + (process.square * radius + abs(process.drift)) * radius
        psi = rate + jumps
    else:
        psi, size = process.sized(z)
        rate, jumps = psi, None
    rows = np.array(request.at(z, psi)) * nodes.dz
    ulps = 5 + nodes.relative_error(times, levels - process.drift * times) / EPSILON
    if jumps is not None and isinstance(process, AnyPoles):
        # exp(T jumps) - 1 is no better than the jumps are: add their relative error, averaged over the terms.
        shares = np.abs(rows[0] * np.exp(times.min() * rate - levels[np.abs(levels).argmin()] * z))
        ulps = ulps + 2 * (shares @ process.sized_jumps(z)[1]) / (shares @ np.abs(jumps))
    value, error = _weighted(nodes, rows, rate, jumps, size, times, levels, (ulps, doubt))
    thetas = [i for i, weight in enumerate(request.weights) if weight.thetas]
    if jumps is not None and thetas:  # -d/dT also falls on the factor exp(T jumps) - 1, and leaves this without it
        rows = np.array(request.at(z, request.rate + jumps))[thetas] * nodes.dz
        extra, extra_error = _weighted(nodes, rows, rate, None, size, times, levels, (ulps, doubt))
        value[thetas] += extra
        error[thetas] += extra_error
    return value, error


def _weighted(
    nodes: FloatNodes,
    rows: NDArray[Any],
    rate: NDArray[Any],
    jumps: NDArray[Any] | None,
    size: Floats,
    times: Floats,
    levels: Floats,
    doubts: tuple[Floats | float, Floats],
) -> tuple[Floats, Floats]:
    z, radius = nodes.z, np.abs(nodes.z)
    # The alternating sum is the gap to the rule at twice the step. Rounding goes with the terms' size, and with that
    # of the exponent: the three real columns are weighted by 1, by the level and by the expiry.
    signed = np.concatenate([rows, rows])
    signed[len(rows) :, 1::2] *= -1
    mass = np.abs(rows)
    masses = np.concatenate([mass, mass * radius, mass * size])
    masses[: len(rows), -1] /= EPSILON  # the last term stands for the tail
    sums, bounds = _contract(z, rate, jumps, signed, masses, times, levels)
    count = len(rows)
    rounding = bounds[:count] * doubts[0] + bounds[count : 2 * count] * doubts[1] + bounds[2 * count :] * times
    return sums[:count], EPSILON * rounding + 30 * nodes.damping * np.abs(sums[count:])


def _exponentials(real: Floats, imag: Floats) -> tuple[NDArray[Any], Floats]:
    """exp(real + i imag) and its modulus. By the tangent of half the angle, numpy takes a third of the time."""
    sizes, tangents = np.exp(real), np.tan(0.5 * imag)
    twice = 2 * sizes / (1 + tangents * tangents)
    values = np.empty(real.shape, complex)
    values.real, values.imag = twice - sizes, twice * tangents
    return values, sizes


def _in_time(powers: NDArray[Any], jumps: NDArray[Any] | None) -> tuple[NDArray[Any], Floats]:
    """exp(powers), times exp(jumps) - 1 if there are any, and the modulus."""
    values, sizes = _exponentials(powers.real, powers.imag)
    if jumps is None:
        return values, sizes
    values *= np.expm1(jumps)
    return values, np.abs(values)


def _contract(
    z: NDArray[Any],
    rate: NDArray[Any],
    jumps: NDArray[Any] | None,
    signed: NDArray[Any],
    masses: Floats,
    times: Floats,
    levels: Floats,
) -> tuple[Floats, Floats]:
    """Re(signed @ terms) and masses @ |terms|, for terms = exp(T rate - x z) (exp(T jumps) - 1)."""
    sums, bounds = np.zeros((len(signed), len(times))), np.zeros((len(masses), len(times)))
    shared = 0
    if len(times) > 8:
        distinct_times, row = np.unique(times, return_inverse=True)
        distinct_levels, column = np.unique(levels, return_inverse=True)
        if len(distinct_times) * len(distinct_levels) <= _SHARED * len(times):
            # On a grid the exponential factorises, and a sum is a matrix product, as far out as the factors fit.
            reach = np.maximum(distinct_times[-1] * rate.real, np.abs(distinct_levels).max() * np.abs(z.real))
            shared = int(np.searchsorted(np.maximum.accumulate(reach), _SAFE_EXPONENT))
            if (len(distinct_times) + len(distinct_levels)) * shared > 32 * _BLOCK:
                shared = 0
    if shared:
        column_of_times = distinct_times[:, None]
        by_time, time_sizes = _in_time(
            column_of_times * rate[:shared], None if jumps is None else column_of_times * jumps[:shared]
        )
        by_level, level_sizes = _exponentials(*(np.outer(x[:shared], -distinct_levels) for x in (z.real, z.imag)))
        cells = row * len(distinct_levels) + column
        sums += ((signed[:, None, :shared] * by_time) @ by_level).real.reshape(len(signed), -1).take(cells, axis=1)
        bounds += ((masses[:, None, :shared] * time_sizes) @ level_sizes).reshape(len(masses), -1).take(cells, axis=1)
    step = max(1, _BLOCK // max(1, len(z) - shared))
    for start in range(0, len(times) if shared < len(z) else 0, step):
        part = slice(start, start + step)
        powers = rate[shared:, None] * times[part] - z[shared:, None] * levels[part]
        powers[~(powers.real > -740)] = -np.inf
        terms, sizes = _in_time(powers, None if jumps is None else jumps[shared:, None] * times[part])
        sums[:, part] += (signed[:, shared:] @ terms).real
        bounds[:, part] += masses[:, shared:] @ sizes
    return sums, bounds


def normal_tail(d: Floats) -> Floats:
    """N(-d), with full relative accuracy for large d."""
    scaled = d * math.sqrt(0.5)
    return np.fromiter(map(math.erfc, scaled.tolist()), float, len(d)) / 2
