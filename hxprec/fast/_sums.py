"""The trapezoid sums of many contracts on one contour, each with an estimate of its error."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hxprec.fast._contour import Nodes
from hxprec.fast._process import EPSILON, AnyPoles, FloatExponent, Floats, Poles, Request

_SAFE_EXPONENT = 300.0  # two factors within exp(+-300) have a product in range
_BLOCK = 2**16  # contracts times nodes in one step: small enough for the cache
_SHARED = 6  # a grid is used while it has at most this many cells for each contract


def integrate(
    process: FloatExponent,
    nodes: Nodes,
    request: Request,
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
        (jumps, size), radius = process.jumps(z), np.abs(z)
        rate = (process.square * z + process.drift) * z - process.intensity
        size = size + (process.square * radius + abs(process.drift)) * radius
        psi = rate + jumps
    else:
        psi, size = process.sized(z)
        rate, jumps = psi, None
    rows = np.array(request.at(z, psi)) * nodes.dz
    ulps = 3 + nodes.relative_error(times, levels - process.drift * times) / EPSILON
    if jumps is not None and isinstance(process, AnyPoles):
        # exp(T jumps) - 1 is no better than the jumps are: add their relative error, averaged over the terms.
        shares = np.abs(rows[0] * np.exp(times.min() * rate - levels[np.abs(levels).argmin()] * z))
        ulps = ulps + 2 * (shares @ process.jumps(z)[1]) / (shares @ np.abs(jumps))
    value, error = _weighted(nodes, rows, rate, jumps, size, times, levels, (ulps, doubt))
    thetas = [i for i, weight in enumerate(request.weights) if weight.thetas]
    if jumps is not None and thetas:  # -d/dT also falls on the factor exp(T jumps) - 1, and leaves this without it
        rows = np.array(request.at(z, request.rate + jumps))[thetas] * nodes.dz
        extra, extra_error = _weighted(nodes, rows, rate, None, size, times, levels, (ulps, doubt))
        value[thetas] += extra
        error[thetas] += extra_error
    return value, error


def _weighted(
    nodes: Nodes,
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
        by_time = np.exp(distinct_times[:, None] * rate[:shared])
        if jumps is not None:
            by_time *= np.expm1(distinct_times[:, None] * jumps[:shared])
        by_level = np.exp(z[:shared, None] * -distinct_levels)
        sums += ((signed[:, None, :shared] * by_time) @ by_level).real[:, row, column]
        bounds += ((masses[:, None, :shared] * np.abs(by_time)) @ np.abs(by_level))[:, row, column]
    step = max(1, _BLOCK // max(1, len(z) - shared))
    for start in range(0, len(times) if shared < len(z) else 0, step):
        part = slice(start, start + step)
        powers = rate[shared:, None] * times[part] - z[shared:, None] * levels[part]
        terms = np.exp(powers, out=np.zeros_like(powers), where=powers.real > -740)
        if jumps is not None:
            terms *= np.expm1(jumps[shared:, None] * times[part])
        sums[:, part] += (signed[:, shared:] @ terms).real
        bounds[:, part] += masses[:, shared:] @ np.abs(terms)
    return sums, bounds


def normal_tail(d: Floats) -> Floats:
    """N(-d), with full relative accuracy for large d."""
    scaled = d * math.sqrt(0.5)
    return np.fromiter(map(math.erfc, scaled.tolist()), float, len(d)) / 2
