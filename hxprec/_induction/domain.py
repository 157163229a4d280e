"""Choosing the window, the tilt and the number of modes for a tolerance, from bounds.

The engine is exact for a walk on a circle. It errs by the paths that leave the window, which Chernoff's bound counts,
and by the modes that it drops, which the decay of a step's characteristic function bounds.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from gmpy2 import mpfr, mpq

from hxprec._induction.claim import Claim, Piece
from hxprec._induction.fourier.arithmetic import words_for
from hxprec._induction.scalars import exp
from hxprec._model.exponent import Exponent
from hxprec._model.families.exponent import FamilyExponent
from hxprec._model.floats import psi, strip
from hxprec._model.setup import Setup
from hxprec._numbers.arrays import Floats
from hxprec._numbers.gaussian import size
from hxprec._numbers.precision import log_size

_ZERO_AND_ONE = np.array([0.0, 1.0])
_POWERS = 0.3 * 1.4 ** np.arange(64.0)  # to 5e8, for an expiry of a split second
_SHARES = np.array([0.1, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.87, 0.92, 0.95, 0.98, 0.995])
_FREQUENCIES = np.geomspace(0.02, 4e10, 720, dtype=np.float64)  # 4% apart
_MOST_BYTES = 6e8
_MOST_JUMPS = 500  # in one step on cells; their series stays within the range of float64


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


def cell_widths(exponent: Exponent) -> tuple[float, float]:
    """That of a cell beside a break, which resolves the fastest decay, and that of any, for the slowest and exp(x)."""
    decays = [float(size(pole.at)) for pole in exponent.poles]
    return 2 / max([4.0, *decays]), 4 / max(4.0, min(decays, default=0))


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


@dataclass(frozen=True)
class Plan:
    """The value is a sum of exp((tilt + 2 pi i k / period) x), |k| <= modes, on the window from ``start``.

    ``log_scale`` bounds the log of the tilted value. ``bits`` is 0 for float64. ``smoothed`` fades the upper modes out.
    With a ``degree``, the value is held on the window as polynomials on cells instead. They move with the drift, unless
    their ``edges`` are given; then ``doubt`` is what they cannot resolve, in units of the error.
    """

    start: float
    period: float
    tilt: float
    log_scale: float
    log_error: float
    fits_floats: bool
    modes: int = 0
    bits: int = 0
    filtered: bool = False
    degree: int = 0
    edges: tuple[float, ...] = ()
    doubt: float = 0.0

    @property
    def kernel_modes(self) -> int:
        """The modes of a cut. It lies between two steps, which damp what it carries from mode -j to mode k by both.

        The damping's log grows at most like j^2 + k^2, so from j + k = sqrt(2) * modes it is that of the last mode.
        """
        return 2 * self.modes if self.filtered else math.ceil(1.45 * self.modes)

    def noise(self, setup: Setup, unit: mpfr) -> mpfr:
        """About how far the tilted value may be off, with roundings of this size. ``log_error`` is the quantity's."""
        return 64 * unit * exp(self.log_scale) + exp(self.log_error - max(0.0, setup.log_weight))

    def modes_to(self, frequency: float) -> int:
        return max(8, math.ceil(min(frequency * self.period / (2 * math.pi), 1e15)))

    def jumps_per_step(self, setup: Setup, dates: int) -> int:
        """The most jumps in one step that matter, by the Poisson law under the tilt."""
        assert isinstance(setup.exponent, Exponent)
        rate = psi(setup.exponent, [self.tilt])[0].real + float(
            setup.exponent.intensity - setup.exponent.drift * self.tilt
        )
        mean, count = max(rate * float(setup.expiry / dates), 1e-300), 0
        log_left = math.log(2 * dates * mean) + self.log_scale - mean
        if setup.quantity != "price":
            log_left += 2 * math.log(3 + float(setup.exponent.widest)) + setup.log_weight
        while setup.exponent.poles and count < _MOST_JUMPS and (count < 2 * mean or log_left > self.log_error):
            count += 1
            log_left += math.log(mean / (count + 1))
        return count

    def _seconds_on_cells(self, setup: Setup, claim: Claim, exponent: Exponent) -> float:
        (finest, widest), travel = cell_widths(exponent), float(abs(exponent.drift) * setup.expiry)
        dates, count = setup.dates if claim.rule else 1, self.degree + 1
        cells = 1.5 * (self.period + travel) / widest + 8 * math.log2(2 * widest / finest) + min(dates, 16)
        cells += min(2 * travel / finest, dates * math.log2(2 * widest / finest))
        if len(claim.jumps) > 1 and travel > abs(log_ratio(claim.jumps[0] / claim.jumps[1])):
            cells += dates / 2  # the breaks from one barrier will pass the other, so they are all kept
        order = max((pole.order for pole in exponent.poles), default=1)
        states, jumps = order * len(exponent.poles), self.jumps_per_step(setup, dates)
        if jumps >= _MOST_JUMPS or cells * (states + 1) * count**2 * 100 > _MOST_BYTES:
            return math.inf
        weight = (2 if setup.moves_the_law else 1) * (3 if exponent.off_axis else 1)
        each_jump = order * 4e-5 + weight * cells * (3e-7 + states * (2e-8 * order + 1.5e-9 * count))
        each_cell = weight * (states + 1) * (2e-6 + 5e-8 * count**2)
        each_date = 2e-4 + 1e-4 * claim.effort + 1e-5 * count + 3 * each_cell + (jumps + 1) * each_jump
        return 0.6 * (dates * each_date + 2 * cells * each_cell)

    def seconds(self, setup: Setup, claim: Claim) -> float:
        """The predicted time, or infinity if the vectors would not fit in memory."""
        if self.edges:
            size, rows = (len(self.edges) - 1) * (self.degree + 1), 3 if setup.moves_the_law else 1
            each_date = (1e-4 if claim.cuts else 2e-4) * claim.effort + 4e-10 * rows * size**2
            once = 3e-4 * size + 1.5e-7 * size**2 + 9e-10 * size**3
            return math.inf if 120 * size**2 > _MOST_BYTES else once + each_date * (setup.dates if claim.rule else 1)
        if self.degree and isinstance(setup.exponent, Exponent):
            return self._seconds_on_cells(setup, claim, setup.exponent)
        limbs = words_for(self.bits) if self.bits else 1
        if self.modes * limbs * 400 > _MOST_BYTES:
            return math.inf
        phases = setup.exponent.degree if isinstance(setup.exponent, Exponent) else 60
        cuts = (setup.dates - 1) * (claim.effort + setup.moves_the_law) + 3 if claim.rule else 3
        if not self.bits:
            each = 2.5e-5 + 3.8e-9 * self.kernel_modes * math.log2(self.modes)
            return cuts * each + self.modes * phases * 2e-8
        each = limbs * (4e-5 + 1.2e-7 * self.modes) + limbs**2 * (2e-6 + 6e-9 * self.modes)
        return cuts * each + self.modes * (10 + phases) * 4e-6 * (1 + (self.bits / 500) ** 1.6)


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

    def reach(self, log_error: float) -> Plan:
        """The window that paths do not leave, with the tilt that bounds the value best."""
        (down, up), best = self._ends(self._excess(log_error)), int(np.argmin(self.scales))
        return Plan(-down, down + up, float(self.tilts[best]), float(self.scales[best]), log_error, True)

    def window(self, log_error: float, slack: float) -> Plan:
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
        return Plan(-ends[0] - (period - sum(ends)) * below, period, float(tilts[best]), scale, log_error, fits)

    def _moat(self, depth: float) -> float:
        """The least length of the circle outside the support. A path lives on if one step leaps it and another back.

        A leap by D has a chance of at most 2 E(exp(u X) - 1 - u X) exp(-u D), which a short step makes small.
        """
        step, slopes = float(self.setup.step), np.abs(self.exponents / self.powers)
        mean = slopes[np.abs(self.powers).argsort()[1:4]].max(initial=0)  # psi is convex, so this bounds psi'(0)
        growth = np.maximum(step * self.exponents, 0)
        chances = growth + np.log(1e-3 + 2 * self.setup.dates * (step * mean * np.abs(self.powers) - np.expm1(-growth)))
        if self.setup.quantity != "price":
            depth += 2 * math.log(3 + np.abs(self.powers).max()) + self.setup.log_weight
        spans = np.maximum(self.powers - self.powers[:, None], 1e-300)
        return float(((depth + chances + chances[:, None]) / spans).min())

    def frequency(self, plan: Plan) -> float:
        """The frequency past which the modes are within the plan's error; infinite if they do not decay.

        Mode k of a function of bounded variation is of the order 1 / k, and each date drops it once.
        """
        setup, exponent = self.setup, self.setup.exponent
        if setup.has_atom:
            return math.inf
        step = float(setup.step if self.claim.rule else setup.expiry)
        dates = setup.dates if self.claim.rule else 1
        depth = plan.log_scale - plan.log_error + setup.log_weight
        power = 0 if setup.quantity == "price" else 2
        if isinstance(exponent, Exponent) or exponent.index < 0:
            # Finitely many jumps can only lower the modulus, and need not do so steadily. A Gaussian's modes from
            # exp(-d) on add up to exp(-d) / (2 d). The spot feels those of the k-th date through the next cut, by the
            # paths that are within a wavelength of it: about 0.05 / sqrt(k) of them.
            depth = max(depth + math.log((1 + 0.2 * math.sqrt(dates)) / max(depth, 4)), 4)
            width = float(exponent.sigma) * math.sqrt(step / 2)
            if not width:
                return math.inf
            return math.sqrt(depth + power * math.log(3 + abs(plan.tilt) + 2 * math.sqrt(depth) / width)) / width
        fall = step * (psi(exponent, plan.tilt + 1j * _FREQUENCIES) - psi(exponent, [plan.tilt]))
        logs = np.nan_to_num(fall.real, nan=-np.inf) + power * np.log(3 + abs(plan.tilt) + _FREQUENCIES)
        # Each probe stands for 4% of the frequency, and for at least one mode.
        enough = np.logaddexp.accumulate(logs[::-1])[::-1] + math.log(0.2 * dates) + depth < 0
        return float(_FREQUENCIES[np.argmax(enough)]) if enough[-30] else math.inf
