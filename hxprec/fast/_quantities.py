"""European quantities for arrays of contracts in float64, per unit of strike, each with an estimate of its error.

Every quantity is a polynomial in z, or rate - psi(z), times the price's weight. The contour lies on the
out-of-the-money side of the weight's poles, where the integrand is no larger than it must be; residues give the rest.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hxprec._model.floats import EPSILON, Poles
from hxprec._numbers.arrays import Floats
from hxprec.fast import _contour, _sums
from hxprec.fast._request import FloatWeights

_FEW_JUMPS = 0.02  # with fewer jumps expected than this, the paths without one are priced in closed form


@dataclass(frozen=True)
class Batch:
    times: Floats
    levels: Floats  # log(strike / spot)
    doubt: Floats  # the uncertainty of level - drift * time, in units of EPSILON

    def __getitem__(self, index: Any) -> Batch:
        return Batch(self.times[index], self.levels[index], self.doubt[index])


Judge = Callable[[NDArray[np.intp], Floats, Floats], NDArray[np.bool_]]  # which of these contracts' values will do


def _residues(request: FloatWeights, batch: Batch) -> tuple[Floats, Floats]:
    """The integral right of the weight's poles less that left of them, and its error."""
    process = request.process
    total, error = np.zeros((2, len(request.weights), len(batch.times)))
    for pole in request.weights[0].poles:
        psi = process.carry if pole else 0.0
        power = psi * batch.times - pole * batch.levels
        term = np.array(request.at(float(pole), psi, pole))[:, None] * np.exp(power)
        total, error = total + term, error + np.abs(term) * (1 + np.abs(power) + pole * batch.doubt)
    return total, EPSILON * error


def _without_jumps(request: FloatWeights, batch: Batch, outward: int) -> tuple[Floats, Floats]:
    """The Black-Scholes part of the integral on one side, from the partial fractions of each weight."""
    process, times = request.process, batch.times
    gaps, spread = batch.levels - process.drift * times, np.sqrt(2 * process.square * times)
    survival = np.exp(-process.intensity * times)
    total, error = np.zeros((2, len(request.weights), len(times)))
    if process.square:
        density = survival * np.exp(-((gaps / spread) ** 2) / 2) / (spread * math.sqrt(2 * math.pi))
        slope = gaps / spread**2
        moments = [density, density * slope, density * (slope**2 - 1 / spread**2)]  # the integrals of 1, z and z^2
        sensitivity = 4 + (np.abs(slope) + 1 / spread) * (batch.doubt + 2 * np.abs(gaps))
    for i, weight in enumerate(request.weights):
        top = np.array(weight.numerator[::-1])
        if weight.thetas:  # -d/dT of these paths' own share
            last, rate = request.last or (process, request.rate)
            top = np.polymul(top, [-last.square, -last.drift, rate + last.intensity])
        parts = []
        for pole in weight.poles:
            factor = np.polyval(top, pole) * (2 * pole - 1 if len(weight.poles) > 1 else 1) * outward
            power = ((process.square * pole + process.drift) * pole - process.intensity) * times - pole * batch.levels
            chance = (
                _sums.normal_tail(outward * (gaps / spread - pole * spread)) if process.square else outward * gaps < 0
            )
            parts.append(factor * np.exp(power) * chance)
        if process.square:
            quotient = np.polydiv(top, np.poly(weight.poles))[0][::-1] if len(top) > len(weight.poles) else []
            parts += [c * moment for c, moment in zip(quotient, moments, strict=False)]
            # A shift of the level moves a continuous payoff's two terms together, but each is rounded on its own.
            ulps = sensitivity if len(top) >= len(weight.poles) else 4 + batch.doubt + 2 * (gaps / spread) ** 2
        else:
            ulps = 4 + batch.doubt
        total[i], error[i] = sum(parts), EPSILON * ulps * sum(map(np.abs, parts))
    return total, error


def _one_side(request: FloatWeights, batch: Batch, outward: int, direction: int) -> tuple[Floats, Floats] | None:
    """The integrals on one side of the weight's poles, for gaps of one sign; None if no contour serves them all."""
    process, times = request.process, batch.times
    gaps = batch.levels - process.drift * times
    if not process.can_pass(direction):
        # X cannot pass the level, and the contour closes around nothing, or around the weight's poles alone.
        value, error = _residues(request, batch)
        unsure = np.abs(gaps) < 8 * EPSILON * batch.doubt  # on which side of the atom the level lies
        return (0 * value, error * unsure) if outward == direction else (outward * value, error)
    if not process.has_jumps:
        return _without_jumps(request, batch, outward)
    first, last, least, most = times.min(), times.max(), gaps.min(), gaps.max()
    subtracted = isinstance(process, Poles) and not request.last and process.intensity * first < _FEW_JUMPS
    if subtracted and process.intensity * last > 1:
        return None
    poles = request.weights[0].poles
    degree = max(w.rational_degree + w.thetas * max(process.growth, 1) for w in request.weights)
    corners = np.array([first, first, last, last]), np.array([least, most, least, most])
    edge = float(max(poles) if outward > 0 else 0)
    group = _contour.Group(*corners, direction, edge, outward, request.floor, degree, subtracted)
    nodes = _contour.plan(process, group)
    if nodes is None:
        return None
    value, error = _sums.integrate(process, nodes, request, times, batch.levels, batch.doubt, subtracted)
    if not subtracted:
        return value, error
    plain, plain_error = _without_jumps(request, batch, outward)
    return value + plain, error + plain_error


def halves(batch: Batch, index: NDArray[np.intp], drift: float) -> list[NDArray[np.intp]]:
    """Split a group along the axis on which it is wider."""
    times = batch.times[index]
    gaps = np.abs(batch.levels[index] - drift * times)
    by_time = times.max() / times.min() > min(8, 2 ** (4 * np.ptp(gaps)))
    key = np.log(times) if by_time else gaps
    lower = key <= (key.min() + key.max()) / 2
    if lower.all():
        lower = times <= (times.min() + times.max()) / 2
    return [] if lower.all() else [index[lower], index[~lower]]


def evaluate(request: FloatWeights, batch: Batch, judge: Judge) -> tuple[Floats, NDArray[np.bool_]]:
    """Undiscounted values, a row for each weight, and which contracts the judge accepted. Expiries are positive."""
    process, count = request.process, len(batch.times)
    values, accepted = np.zeros((len(request.weights), count)), np.zeros(count, bool)
    gaps = batch.levels - process.drift * batch.times
    centre = process.carry if len(request.weights[0].poles) > 1 else process.mean
    sides = 2 * (batch.levels >= centre * batch.times) + (gaps >= 0)  # a NaN carry leaves only the left side
    work = [(np.flatnonzero(sides == code), code) for code in (range(4) if count > 1 else sides.tolist())]
    while work:
        index, code = work.pop()
        if not len(index):
            continue
        outward, group = 1 if code > 1 else -1, batch if len(index) == count else batch[index]
        result = _one_side(request, group, outward, 1 if code % 2 else -1)
        failed = index
        if result is not None:
            value, error = result
            if (outward > 0) != request.right:
                residues, residue_error = _residues(request, group)
                value, error = value - outward * residues, error + residue_error
            good = judge(index, value, error)
            values[:, index], accepted[index], failed = value, good, index[~good]
        if 0 < len(failed) < len(index):
            work.append((failed, code))
        elif len(failed) > 1:
            work += [(half, code) for half in halves(batch, failed, process.drift)]
    return values, accepted
