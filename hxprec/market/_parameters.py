"""The coordinates in which a model is sought.

Each piece has sigma^2 and, for each phase, v = intensity / decay^2: prices are nearly linear in those, and an expiry
sees their average over time. The pieces share their decays, each as the log of its distance from the edge of [0, 1].
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from gmpy2 import mpq

from hxprec._numbers.arrays import Floats, Positions
from hxprec.fast._gradient import Vols
from hxprec.market._fixed import names

LEAST_SIGMA = 0.01
NEAREST = {1: 0.5, -1: 0.2}  # up decays run from 1.5 to 301, and down decays from 0.2 to 300
FURTHEST = 300.0
LEAST_VARIANCE = 1e-12  # of a phase: it stays a pole, which contours avoid, so that it can come back


@dataclass(frozen=True)
class Point:
    poles: Floats  # up decays, and minus the down decays
    variances: Floats  # a row a piece: sigma^2, and then each phase's v


def distances(poles: Floats) -> Floats:
    return np.where(poles > 0, poles - 1, -poles)


def poles_at(signs: Positions, logs: Floats) -> Floats:
    """From the logs of their distances."""
    return np.asarray(signs * np.exp(logs) + (signs > 0))


def time_shares(ends: Floats, times: Floats) -> Floats:
    """A row for each time, with the share of it that each piece takes."""
    return np.diff(np.minimum(np.append(0, ends), times[:, None]), axis=1) / times[:, None]


class ParameterSpace:
    """``ends`` are the pieces' last dates, and ``times`` the expiries."""

    def __init__(self, up: int, down: int, fixed: Mapping[str, mpq], ends: Floats, times: Floats) -> None:
        self.signs = np.array([1] * up + [-1] * down, int)
        self.fixed, self.ends, self.times = fixed, ends, times
        self.decay_names, self.variance_names = names(up, down, "decay"), ["sigma", *names(up, down, "intensity")]
        self.free_decays = np.array([name not in self.fixed for name in self.decay_names], bool)
        self.free_variances = np.array([name not in self.fixed for name in self.variance_names])
        self._held = np.array([float(self.fixed.get(name, 0)) for name in self.variance_names])
        self._held_poles = self.signs * np.array([float(self.fixed.get(name, 2)) for name in self.decay_names])
        self.shares = time_shares(ends, times)
        least = np.array([LEAST_SIGMA**2, *[LEAST_VARIANCE] * (up + down)])
        nearest = np.log([NEAREST[sign] for sign in self.signs])
        self.lower = self._packed(nearest, np.tile(least, (len(ends), 1)))
        self.upper = self._packed(np.full(up + down, math.log(FURTHEST)), np.full((len(ends), len(least)), np.inf))

    @property
    def size(self) -> int:
        return len(self.lower)

    def units(self, variance: float) -> Floats:
        """A large step in each coordinate, for quotes of that variance."""
        return np.where(np.isfinite(self.upper), 1, variance)

    def _packed(self, logs: Floats, variances: Floats) -> Floats:
        return np.concatenate([logs[self.free_decays], variances[:, self.free_variances].ravel()])

    def vector(self, point: Point) -> Floats:
        """The nearest coordinates within the bounds."""
        return np.clip(self._packed(np.log(distances(point.poles)), point.variances), self.lower, self.upper)

    def point(self, vector: Floats) -> Point:
        count, poles = self.free_decays.sum(), self._held_poles.copy()
        poles[self.free_decays] = poles_at(self.signs[self.free_decays], vector[:count])
        held = np.append(self._held[0] ** 2, np.maximum(self._held[1:] / poles**2, LEAST_VARIANCE))
        variances = np.tile(held, (len(self.ends), 1))
        variances[:, self.free_variances] = vector[count:].reshape(len(self.ends), self.free_variances.sum())
        return Point(poles, variances)

    def averages(self, point: Point) -> Floats:
        """The variances that each expiry sees."""
        if len(self.ends) == 1:
            return np.repeat(point.variances, len(self.shares), axis=0)
        return self.shares @ point.variances

    def slopes(self, point: Point, vols: Vols) -> Floats:
        """Each vol's derivatives in the free decays' coordinates, and in its own expiry's free variances."""
        # At a fixed intensity, v moves with its pole.
        tied = np.where(self.free_variances[1:], 0, -2 * point.variances[0, 1:] / point.poles)
        by_log = (vols.by_pole + vols.by_variance[:, 1:] * tied) * (self.signs * distances(point.poles))
        return np.hstack([by_log[:, self.free_decays], vols.by_variance[:, self.free_variances]])

    def jacobian(self, slopes: Floats, expiries: Positions) -> Floats:
        """From rows of ``slopes``, each with its expiry, to the derivatives in all coordinates."""
        count = self.free_decays.sum()
        by_piece = self.shares[expiries][:, :, None] * slopes[:, None, count:]
        return np.hstack([slopes[:, :count], by_piece.reshape(len(slopes), -1)])
