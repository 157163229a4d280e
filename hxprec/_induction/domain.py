"""The domain of the log price that backward induction needs for a tolerance, and the tilt that tames the value there.

The paths that leave the domain are counted by Chernoff's bound.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from gmpy2 import mpfr, mpq

from hxprec._induction.claim import Claim, Piece
from hxprec._induction.scalars import exp
from hxprec._model.exponent import Exponent
from hxprec._model.families.exponent import FamilyExponent
from hxprec._model.floats import psi, strip
from hxprec._model.setup import Setup
from hxprec._numbers.arrays import Floats
from hxprec._numbers.precision import log_size

_ZERO_AND_ONE = np.array([0.0, 1.0])
_POWERS = 0.3 * 1.4 ** np.arange(64.0)  # to 5e8, for an expiry of a split second
_SHARES = np.array([0.1, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.87, 0.92, 0.95, 0.98, 0.995])
_FAR = 1.7  # from here on, exp(y) - 1 - y is at least half of exp(y)


@lru_cache(maxsize=32)
def _moments(exponent: Exponent | FamilyExponent) -> tuple[Floats, Floats]:
    """Real powers across the strip, 0 among them, in no order, and psi at each."""
    low, high = strip(exponent)
    parts = [_ZERO_AND_ONE if high > 1 else _ZERO_AND_ONE[:1]]
    for sign, edge in ((-1.0, -low), (1.0, high)):
        parts.append(sign * _POWERS[: _POWERS.searchsorted(edge / 10)])
        if edge < math.inf:
            parts.append(sign * edge * _SHARES)
    if 1 < high < 3:
        parts.append(1 + (high - 1) * _SHARES)
    points = np.concatenate(parts)
    values = psi(exponent, points).real
    is_finite = np.isfinite(values)
    return points[is_finite], values[is_finite]


def log_ratio(ratio: mpq | None) -> float:
    if ratio is None:
        return math.inf
    return math.log1p(ratio - 1) if 0.5 < ratio < 2 else log_size(ratio)


def _envelope(payoff: Piece, powers: Floats) -> Floats:
    """For each power s, the log of the least c with |payoff| <= c exp(s x)."""
    cash, units, low, high = payoff
    heights = np.full(len(powers), -np.inf)
    for end in (low, high):
        if end and cash + units * end:
            heights = np.maximum(heights, log_size(cash + units * end) - powers * log_ratio(end))
    if cash * units < 0:  # between the ends there may be a peak, where exp(x) = s / (s - 1) times the line's zero
        peak = log_ratio(-cash / units) - np.log1p(-1 / powers)
        inside = (log_ratio(low) < peak) & (peak < log_ratio(high))
        heights = np.where(inside, log_size(cash) - np.log(np.abs(powers - 1)) - powers * peak, heights)
    for is_open, side, lead, power in (
        (not low, 1, cash or units, 0 if cash else 1),
        (high is None, -1, units or cash, 1 if units else 0),
    ):
        if is_open:
            np.maximum(heights, log_size(lead), out=heights, where=powers == power)
            heights[powers > power if side > 0 else powers < power] = np.inf
    return heights


class Domain(NamedTuple):
    """The log prices from ``start``, for one ``period``. The value over exp(tilt x) is below exp(``log_scale``) there.

    The paths that leave it are worth exp(``log_error``). ``fits_floats`` says if the tilted value stays in their range.
    """

    start: float
    period: float
    tilt: float
    log_scale: float
    log_error: float
    fits_floats: bool = True

    def noise(self, setup: Setup, unit: mpfr) -> mpfr:
        """About how far the tilted value may be off, with roundings of this size. ``log_error`` is the quantity's."""
        return 64 * unit * exp(self.log_scale) + exp(self.log_error - max(0.0, setup.log_weight))


class Bounds:
    """Exponential bounds on one claim's value at every date."""

    def __init__(self, setup: Setup, claim: Claim) -> None:
        self.setup, self.claim = setup, claim
        powers, values = _moments(setup.exponent)
        growth = np.maximum(0, float(setup.expiry) * (np.maximum(values, 0) - float(setup.rate)))
        heights = _envelope(claim.payoff, powers)
        self.log_size = float((heights + growth).min())  # bounds the price
        useful = growth < 1e4 + 10 * abs(self.log_size)
        self.powers, self.growth, self.heights = powers[useful], growth[useful], heights[useful]
        self.exponents, self.rows = values[useful], np.isfinite(self.heights)
        self.tilts, self.scales = self.powers[self.rows], (self.heights + self.growth)[self.rows]
        self.gaps = self.powers - self.tilts[:, None]

    def _excess(self, log_error: float) -> Floats:
        """For each tilt s and power u, the log of the bound below at B = 0, over the error.

        If the value is below c exp(s x), the paths that pass B are worth at most c E exp(u X) exp((s - u) B) for any
        u >= s.
        """
        # There are four such terms. Doob's inequality covers all the dates at once, unless a rule starts paths anew.
        growth = self.growth + math.log(8 * (math.sqrt(self.setup.dates) * 2 if self.claim.restarts else 1))
        if self.setup.quantity != "price":
            growth = growth + 2 * np.log(3 + np.abs(self.powers)) + self.setup.log_weight
        heights = self.heights[self.rows] - log_error
        return np.maximum(1.0, heights[:, None] + np.maximum.outer(growth[self.rows], growth))

    def _ends(self, excess: Floats) -> list[float]:
        """How far down and up the paths matter."""
        return [float((excess / np.maximum(sign * self.gaps, 1e-300)).min()) for sign in (-1, 1)]

    def reach(self, log_error: float) -> Domain:
        """The interval that paths do not leave, with the tilt that bounds the value best."""
        (down, up), best = self._ends(self._excess(log_error)), int(np.argmin(self.scales))
        return Domain(-down, down + up, float(self.tilts[best]), float(self.scales[best]), log_error)

    def circle(self, log_error: float, slack: float) -> Domain:
        """The shortest circle whose tilt makes the function no more than about exp(slack) larger than it need be.

        On it, the paths that pass an end are given exp((tilt - s) period) times their bound instead of their worth.
        """
        tilts, scales, excess = self.tilts, self.scales, self._excess(log_error)
        ends, periods, apart = self._ends(excess), np.zeros(len(tilts)), tilts - tilts[:, None]
        limits = -log_ratio(self.claim.support[0]), log_ratio(self.claim.support[1])
        is_dead = [limit < end for limit, end in zip(limits, ends, strict=True)]
        ends = [max(0.0, min(pair)) for pair in zip(limits, ends, strict=True)]
        if not any(is_dead):  # more room on the short side lets the tilt favour the long one
            ends[ends.index(min(ends))] += abs(ends[1] - ends[0]) / 12
        for side, gaps in enumerate((-self.gaps, self.gaps)):
            left = np.where(gaps >= 0, excess - gaps * ends[side], np.inf).min(axis=1)
            needed = np.maximum(left, 1.0) / np.maximum(apart if side else -apart, 1e-300)
            periods = np.maximum(periods, needed.min(axis=1))
        periods = np.maximum(periods, sum(ends))
        scores = np.log(periods) + np.minimum(np.maximum(0, scales - self.log_size - slack), 200)
        scores[np.minimum(np.abs(tilts), np.abs(tilts - 1)) * periods < 0.5] = np.inf  # a line's poles are 0 and 1
        best = int(scores.argmin())
        period, scale = float(periods[best]), float(scales[best])
        fits = abs(scale) + self.growth[self.rows][best] < 300
        if any(is_dead):
            period = max(period, sum(ends) + self._moat(scale - log_error))
        below = 0.5  # the share of the spare length
        if is_dead[0] != is_dead[1]:
            below = 1.0 if is_dead[0] else 0.0
        return Domain(-ends[0] - (period - sum(ends)) * below, period, float(tilts[best]), scale, log_error, fits)

    def _moat(self, depth: float) -> float:
        """The least length of the circle outside the support. A path lives on if one step leaps it and another back.

        A leap by D has a chance of at most E exp(u X) exp(-u D). Once u D is past ``_FAR``, the first factor may be
        2 E(exp(u X) - 1 - u X) instead, which a short step makes small.
        """
        step, slopes = float(self.setup.step), np.abs(self.exponents / self.powers)
        mean = slopes[np.abs(self.powers).argsort()[1:4]].max(initial=0)  # psi is convex, so this bounds psi'(0)
        growth = np.maximum(step * self.exponents, 0)
        sizes, dates = np.abs(self.powers), self.setup.dates
        shares = 1e-3 + 2 * dates * (step * mean * sizes - np.expm1(-growth))
        chances = np.concatenate([growth + math.log(dates), growth + np.log(shares)])
        valid_from = np.concatenate([np.zeros(len(sizes)), _FAR / np.maximum(sizes, 1e-300)])
        powers = np.tile(self.powers, 2)
        up, down = powers >= 0, powers <= 0
        if self.setup.quantity != "price":
            depth += 2 * math.log(3 + np.abs(self.powers).max()) + self.setup.log_weight
        spans = np.maximum(powers[up] - powers[down, None], 1e-300)
        lengths = np.maximum(depth + chances[up] + chances[down, None], 1) / spans
        return float(np.maximum(lengths, np.maximum(valid_from[up], valid_from[down, None])).min())
