"""The convolution method for an average on dates: passes on ever finer grids, whose points are the size.

The error is the distance between them. It falls faster than any power once a grid resolves the law of the average, and
before that at least like the spacing, though not steadily. With the strike exactly on an atom it is a power series in
the spacing.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq

from hxprec._asian.basket import Basket
from hxprec._asian.contract import Asian, stencil
from hxprec._asian.discrete.bands import FrequencyBands
from hxprec._asian.discrete.greeks import GreekRows
from hxprec._asian.discrete.increments import Increments
from hxprec._asian.discrete.nufft import FEWEST_POINTS, PASSED, Cutoff, PeriodicGrid, points_for
from hxprec._asian.discrete.recursion import MeanPath, Recursion, Undiscounted
from hxprec._european.fourier import node_cost
from hxprec._model.exponent import Exponent
from hxprec._model.setup import Setup
from hxprec._numbers.arrays import Precision, epsilon
from hxprec._numbers.precision import UNKNOWN, ZERO, Estimate, log_size, power_of_two
from hxprec._numerics import richardson
from hxprec._numerics.cost import cost
from hxprec._numerics.method import MARGIN, Offer, Pass, Passes, digits_of, next_aim

_SAFETY = 2  # the distance between two grids can be below the error, so it counts twice
_RATIO = 1.5  # between the frequencies that are compared
_SEPARATING = 10  # times the loss over their distance: the frequency that tells the strike from an atom
_DEEP = 5.5  # the log of how far a value may lie below the put's payoff before a tilt is worth twice the work
MINUTE = -20.0  # the log of a share of the strike below which a value is steep in the number of dates
_SLIGHT = 0.3  # the cost up to which a grid that surely resolves the law is taken at once
_FIRST_POINTS = 2000  # of the first grid otherwise
_BANDS_COST = 7.0  # bands need a fine grid from the first pass on: past this cost, coarse grids alone do better
_SAMPLED = 300  # about so many dates are stepped in all, for an average over all times
_ON_ATOM = richardson.powers(1, 2, 3, 4)
_ON_ATOM_GAIN = 30  # the factor by which extrapolating with those amplifies an error
# Times the cost of float64: x86's long double has no vector instructions, and quadruple precision runs in software.
_LONG_DOUBLE = 7 if np.finfo(np.longdouble).nmant < 64 else 40
_BITS = 192


class _GridPrecision(NamedTuple):
    """What is truncated is exp(-loss) of what is handled."""

    loss: float
    real: Precision

    @classmethod
    def of(cls, loss: float) -> _GridPrecision:
        """The least that has this loss, or else the most that there is."""
        real: Precision = np.float64 if loss < -math.log(2 * np.finfo(float).eps) else np.longdouble
        return cls(min(max(float(loss) + 0.7, 12), 1 - math.log(epsilon(real))), real)

    @property
    def unit(self) -> float:
        """The relative error of one date."""
        return epsilon(self.real) + math.exp(-self.loss)


class _Extent(NamedTuple):
    """The ends of a grid, and the frequency that holds the law of the average."""

    low: float
    high: float
    resolving: float

    @property
    def period(self) -> float:
        return self.high - self.low


class Grids:
    """One option on grids. ``forward`` gives the quantity of exercising on every path, for parity.

    For an average over all times, ``sample`` is a typical number of the dates that will stand for them.
    """

    def __init__(self, option: Asian, setup: Setup, forward: Callable[[int], Estimate], sample: int = 0) -> None:
        self.setup, self.basket = setup, Basket.of(option, setup)
        self.beside = [(Basket.of(option, each), c) for each, c in stencil(option, setup, _BITS // 2).members]
        self.increments = Increments(self.basket)
        dated = self.basket if option.dates else self.basket.sampled(sample)
        self.level = float(gmpy2.log(dated.strike / MeanPath.of(dated, self.increments.slope).centre))
        if not math.isfinite(self.level):
            raise OverflowError
        drift = mpq(setup.drift()) * self.basket.direction
        self.from_atom = abs(float(gmpy2.log(dated.strike / MeanPath.of(dated, drift).centre)))
        self.is_on_atom = setup.stays_put and not self.basket.without_jumps()
        self._choose_side(option.receives_average)
        self.sure = ZERO if self.is_call == option.receives_average else forward(_BITS)
        self.discount = Estimate.exp(-self.basket.rate * setup.expiry)
        undiscounted = self.sure * Estimate.exp(self.basket.rate * setup.expiry)
        self._sure_in_passes = undiscounted.value * power_of_two(undiscounted.shift)
        self.effort = _GridPrecision.of(0)
        self._start = 0.0  # the frequency from which the last dates were settled
        self._extents: dict[float, _Extent] = {}
        self._recursions: dict[tuple[_GridPrecision, float], Recursion] = {}

    def _choose_side(self, wanted: bool) -> None:
        """Set whether to step a call, the tilt, and as ``depth`` about the log of what is lost to cancellation."""
        side = 1 if self.level > 0 else -1
        tilts = side * self.increments.tilts(side)
        tilts = tilts[(tilts > 1.2) | (tilts < 0)]
        # Chernoff's bound, over the strike, with the least c for which the payoff is at most c exp(tilt (Z - level)).
        heights = (tilts - 1) * np.log1p(-1 / tilts) - np.log(np.abs(tilts)) - tilts * self.level
        bounds = heights + self.increments.of_average(tilts)
        # By Jensen's inequality the walk's own moments bound the basket's. A Greek brings down a few powers more.
        sure_bounds = heights + np.maximum(0, self.increments.cumulant(tilts).real) + 4 * np.log(100 + np.abs(tilts))
        self.log_most = float(np.min(sure_bounds, where=sure_bounds < 0, initial=0.0))
        largest = math.log(-math.expm1(min(-self.increments.reach(-1, 0, 30) - self.level, -1e-300)))
        depth = largest - bounds.min(initial=np.inf)
        can_call = side < 0 or wanted or self.setup.growth() is not None
        is_small = (side > 0) == wanted or self.setup.quantity != "price"
        if can_call and len(tilts) and (depth > _DEEP or largest < -600) and (is_small or depth > 30 or largest < -600):
            self.is_call, self.tilt, self.depth = side > 0, float(tilts[np.argmax(bounds < bounds.min() + 1.5)]), 2.5
        else:
            self.is_call, self.tilt, self.depth = False, 0.0, min(max(depth, 1.0), _DEEP) + 1
        self.log_size = float(bounds.min(initial=0)) if is_small else 0.0
        self.is_minute = self.log_size < MINUTE

    def _extent(self, loss: float) -> _Extent:
        if loss not in self._extents:
            low, high = -self.increments.reach(-1, self.tilt, loss), self.increments.reach(1, self.tilt, loss)
            if not high - low < math.inf:
                raise OverflowError
            low, high = min(low, self.level), max(high, self.level)
            margin = 0.03 * (high - low)  # for the ripples of the wrap, since without jumps a side ends at an atom
            # The change of variable and the divisor have poles, at pi and pi / tilt from the axis.
            resolving = (self.increments.bandwidth(self.tilt, loss) + loss / math.pi * (1 + abs(self.tilt))) / PASSED
            self._extents[loss] = _Extent(low - margin, high + margin, resolving)
        return self._extents[loss]

    def _cost(self, dates: int, frequency: float) -> float:
        """At each date, each row takes two FFTs and a sum over some thirty neighbours of each point."""
        points = points_for(self._extent(self.effort.loss).period, frequency)
        rows, is_long = (1 + self.setup.order) * (2 if self.tilt else 1), self.effort.real is not np.float64
        tables = 0.0
        if is_long and not isinstance(self.setup.exponent, Exponent):
            tables = node_cost(self.setup.exponent) * self.increments.long_modes(points // 2) * (5 if self.tilt else 2)
        elements = dates * rows * points * 75 * (_LONG_DOUBLE if is_long else 1)
        return cost(calls=80 * dates * rows, elements=elements, longs=tables, floats_held=50 * points * rows)

    def _first_frequency(self, dates: int) -> float:
        extent = self._extent(self.effort.loss)
        if self._cost(dates, extent.resolving) < _SLIGHT * (1 if self.basket.dates else dates / 50):
            return max(extent.resolving, FEWEST_POINTS * math.pi / extent.period)
        return min(extent.resolving, _FIRST_POINTS * math.pi / extent.period)

    def _sampled(self, dates: int) -> tuple[Basket, GreekRows]:
        """The basket, or its trapezoid rule."""
        baskets = self.basket, self.beside[0][0], self.beside[-1][0]
        basket, above, below = (each if each.dates else each.sampled(dates) for each in baskets)
        step = above.setup.spot - self.setup.spot if self.setup.order == 2 else 1 / (2 * self.beside[0][1])
        return basket, GreekRows(basket, above, below, step)

    def _separating(self) -> float:
        """The frequency that resolves the law, or else tells the strike from the path without jumps."""
        loss = self.effort.loss
        return min(self._extent(loss).resolving, _SEPARATING * loss / (self.from_atom or 1e-300))

    def _bands(self, dates: int, most_cost: float) -> FrequencyBands | None:
        """Bands round the path without jumps, if they spare a finer grid."""
        if self.tilt or self._separating() < 16 * self.effort.loss:
            return None
        bands = FrequencyBands(*self._sampled(dates), self.effort.loss)
        is_cheaper = _RATIO * bands.frequency < self._separating() and self._cost(dates, bands.frequency) < most_cost
        return bands if is_cheaper and bands.holds() else None

    def least_cost(self, dates: int, digits: int) -> float:
        """About that of the first pass which could give some digits."""
        self.prepare(digits, dates)
        bands = self._bands(dates, math.inf)
        return self._cost(dates, bands.frequency if bands else self._separating())

    def _run(self, dates: int, frequency: float, cutoff: Cutoff | None) -> tuple[Undiscounted, int]:
        """A pass, and the points of its grid."""
        effort, extent = self.effort, self._extent(self.effort.loss)
        recursion = self._recursions.get((effort, frequency))
        if recursion is None:
            grid = PeriodicGrid(extent.low, extent.high, frequency, effort.loss, effort.real)
            recursion = Recursion(self.increments, grid, self.is_call, self.tilt)
        if not self.basket.dates:
            self._recursions[effort, frequency] = recursion
        result = recursion.run(*self._sampled(dates), cutoff)
        if not gmpy2.is_finite(result.handled):
            raise OverflowError
        return result, recursion.grid.count

    def total(self, value: Estimate) -> Estimate:
        """The quantity, from the undiscounted value of the side that is stepped."""
        return replace(value, error=_SAFETY * value.error) * self.discount + self.sure

    def tolerance(self, value: mpfr, digits: float) -> mpfr:
        """The error in such a value that leaves the quantity these digits."""
        return abs(value + self._sure_in_passes) * mpfr(10) ** -digits / (MARGIN * _SAFETY)

    def by_bound(self) -> Estimate:
        """The quantity, with Chernoff's bound for the side that is stepped."""
        if self.log_most >= 0 or self.is_call != (self.level > 0):
            return UNKNOWN
        return self.total(Estimate(mpfr(0), self.basket.strike * gmpy2.exp(mpfr(max(self.log_most, -1e6)))))

    def prepare(self, digits: int, roundings: int) -> None:
        """Take the effort that gives some digits after so many roundings, if the value is as large as it seems."""
        self.effort = _GridPrecision.of(digits * math.log(10) + math.log(MARGIN * _SAFETY * roundings) + self.depth)
        self._start = 0.0

    def on_dates(self, dates: int, digits: float) -> Passes:
        """Undiscounted values from ever finer grids, until only rounding is left."""
        share = 1 if self.basket.dates else dates / _SAMPLED
        bands, best = self._bands(dates, share * _BANDS_COST), gmpy2.inf()
        frequency = max(self._start, bands.frequency) if bands else self._start or self._first_frequency(dates)
        gain = _ON_ATOM_GAIN if self.is_on_atom and not bands else 1
        counts: list[int] = []
        values: list[Estimate] = []
        while True:
            yield Offer(self._cost(dates, frequency))
            cutoff = bands.cutoff(frequency) if bands else None
            one, count = self._run(dates, frequency, cutoff)
            value = Estimate(one.value, one.handled * self.effort.unit)
            is_resolved = frequency > self._extent(self.effort.loss).resolving
            # Until a grid tells the strike from the path without jumps, it takes the midpoint of a Greek's jump.
            is_blind = bool(self.setup.order) and self.from_atom * frequency < _SEPARATING and not self.is_on_atom
            if bands and cutoff:
                value += bands.above(cutoff, self.tolerance(one.value, digits) / 4)
                is_resolved, is_blind = bands.leaves_it_smooth, False
            counts, values = [*counts, count], [*values, value]
            estimate, used = _compared(counts, values, gain > 1, is_resolved)
            if is_blind and not is_resolved:
                estimate = replace(estimate, error=gmpy2.inf())
            if estimate.error < best:
                best, self._start = estimate.error, frequency / _RATIO ** (used - 1)
            yield Pass(count, estimate)
            tolerance, noise = self.tolerance(estimate.value, digits), value.error * gain
            better = _GridPrecision.of(log_size(one.handled * gain) - log_size(tolerance) + 1.5)
            if 2 * noise > tolerance and better.unit < self.effort.unit / 1.5:
                self.effort, self._start = better, 0.0
                yield from self.on_dates(dates, digits)
                return
            if 2 * noise > tolerance and best < 20 * noise:
                return
            frequency *= _RATIO


def _compared(counts: list[int], values: list[Estimate], is_on_atom: bool, is_resolved: bool) -> tuple[Estimate, int]:
    """The estimate from the grids so far, and how many of them went into it."""
    if is_on_atom:
        return richardson.limit(counts, values, _ON_ATOM), min(len(values), len(_ON_ATOM) + 3)
    latest, used = values[-1], 2 if is_resolved else 3
    if len(values) < used:
        return Estimate(latest.value, gmpy2.inf()), used
    spread = abs(latest.value - values[-2].value)
    if not is_resolved:
        spread = max(2 * spread, abs(latest.value - values[-3].value) / 2)
    return Estimate(latest.value, latest.error + spread), used


def passes(option: Asian, setup: Setup, forward: Callable[[int], Estimate], digits: int) -> Passes:
    assert option.dates
    grids = Grids(option, setup, forward)
    if (bounded := grids.by_bound()) is not UNKNOWN:
        yield Pass(0, bounded)
    aim = 0
    while aim < digits:
        aim = next_aim(aim, digits, partial(grids.least_cost, option.dates), _BANDS_COST / 2)
        grids.prepare(aim, option.dates)
        for item in grids.on_dates(option.dates, aim):
            if isinstance(item, Offer):
                yield item
                continue
            yield Pass(item.size, total := grids.total(item.estimate))
            if aim < digits and digits_of(total) >= aim:
                break
