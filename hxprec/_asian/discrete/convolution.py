"""Arithmetic averages by passes over their dates: the choice of grids, and the error that comparing them shows.

An average over all times is the limit of the trapezoid rule on n dates, whose error is a series in 1 / n^2. That is
quick for a dozen digits, and keeps them however minute the value.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import wraps
from typing import NamedTuple, ParamSpec, TypeVar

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
from hxprec._errors import PrecisionError
from hxprec._european.fourier import node_cost
from hxprec._model.exponent import Exponent
from hxprec._model.setup import Setup
from hxprec._numbers.arrays import Precision
from hxprec._numbers.precision import UNKNOWN, ZERO, Estimate, log_size, out_of_reach, power_of_two, working
from hxprec._numerics.richardson import Extrapolation, Ladder

P = ParamSpec("P")
T = TypeVar("T")

_LOG_10 = math.log(10)
_MARGIN = 8  # the error estimate is within an eighth of a unit of the last digit
_RUNG = 1.5  # the ratio between the frequencies that are compared
_SEPARATING = 10  # times the loss over their distance: the frequency that tells the strike from an atom
_DEEP = 5.5  # the log of how far a value may lie below the put's payoff before a tilt is worth twice the work
_MINUTE = -20.0  # the log of a share of the strike that costs a Laplace inversion three times its usual work
_QUICK = 0.3  # seconds: a grid that surely resolves the law is taken at once if it is this cheap
_SAMPLES = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512)  # Bulirsch's numbers of dates
_GAIN = 8  # about the factor by which extrapolating from those amplifies their errors
_ORDER = 7  # of those, how many are extrapolated from
_MOST_POINTS = 2e6  # in long double, with their copies, these take about 500 MB
_BITS = 192


def _in_floats(method: Callable[P, T]) -> Callable[P, T]:
    """Run with long scalars and silent arrays, and refuse what leaves the range of a float."""

    @wraps(method)
    def call(*arguments: P.args, **keywords: P.kwargs) -> T:
        with working(_BITS), np.errstate(all="ignore"):
            try:
                return method(*arguments, **keywords)
            except ArithmeticError as error:
                if isinstance(error, PrecisionError):
                    raise
                raise PrecisionError(
                    "the value is too minute, or the inputs span too many orders of magnitude, for a grid of floats: "
                    "move them from their extremes"
                ) from None

    return call


class _Effort(NamedTuple):
    """What is truncated is exp(-loss) of what is handled."""

    loss: float
    real: Precision

    @property
    def unit(self) -> float:
        """The relative error of one date."""
        return float(np.finfo(self.real).eps) + math.exp(-self.loss)


def _effort(loss: float) -> _Effort:
    """The least that has this loss, or else the most that there is."""
    real: Precision = np.float64 if loss < -math.log(2 * np.finfo(float).eps) else np.longdouble
    return _Effort(min(max(float(loss) + 0.7, 12), 1 - math.log(np.finfo(real).eps)), real)


class _Extent(NamedTuple):
    """The ends of a grid, and the frequency that holds the law of the average."""

    low: float
    high: float
    resolving: float

    @property
    def period(self) -> float:
        return self.high - self.low


class Search:
    """The quantity of one option. ``forward`` gives that of exercising on every path, for parity."""

    @_in_floats
    def __init__(self, option: Asian, setup: Setup, forward: Callable[[int], Estimate], digits: int) -> None:
        self.setup, self.digits, self.basket = setup, digits, Basket.of(option, setup)
        self.beside = [(Basket.of(option, each), c) for each, c in stencil(option, setup, _BITS // 2).members]
        self.increments = Increments(self.basket)
        # The trapezoid rule takes half of today's price off the strike, and must leave most of it.
        self.samples = [n for n in _SAMPLES if 0.6 * n * self.basket.strike > self.basket.each * setup.expiry]
        if not option.dates and len(self.samples) <= _ORDER:
            raise OverflowError
        sample = self.basket if option.dates else self.basket.sampled(self.samples[_ORDER])
        centre = MeanPath.of(sample, self.increments.slope).centre
        self.level = float(gmpy2.log(sample.strike / centre))
        if not math.isfinite(self.level):
            raise OverflowError
        drift = mpq(setup.drift()) * self.basket.direction
        self.from_atom = abs(float(gmpy2.log(sample.strike / MeanPath.of(sample, drift).centre)))
        self.is_on_atom = setup.stays_put and not self.basket.without_jumps()
        self._choose_side(option.receives_average)
        if self.is_minute:  # on a few dates it would be of another order of magnitude, and want another tilt
            self.samples = [n for n in self.samples if n >= 6]
        self.sure = ZERO if self.is_call == option.receives_average else forward(_BITS)
        self.discount = Estimate.exp(-self.basket.rate * setup.expiry)
        undiscounted = self.sure * Estimate.exp(self.basket.rate * setup.expiry)
        self._sure_in_passes = undiscounted.value * power_of_two(undiscounted.shift)
        self.reason = "the law of the average is too rough near the strike, or the dates are too many"
        self.effort, self.spent = _effort(0), 0.0
        self._start = 0.0  # the frequency from which the last dates were settled
        self._extents: dict[float, _Extent] = {}
        self._recursions: dict[tuple[_Effort, float], Recursion] = {}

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
        self.is_minute = self.log_size < _MINUTE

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

    def _seconds(self, dates: int, frequency: float) -> float:
        """About how long a pass takes; infinite if its arrays would not fit in memory."""
        points = points_for(self._extent(self.effort.loss).period, frequency)
        rows = (1 + self.setup.order) * (2 if self.tilt else 1)
        if points * rows > _MOST_POINTS:
            return math.inf
        if self.effort.real is np.float64:
            return dates * rows * (2e-4 + 1.5e-7 * points)
        seconds = dates * rows * (2e-4 + 1e-6 * points)
        if isinstance(self.setup.exponent, Exponent):
            return seconds
        return seconds + 1e-6 * node_cost(self.setup.exponent) * self.increments.long_modes(points // 2) * (
            5 if self.tilt else 2
        )  # tables

    def _first_frequency(self, dates: int) -> float:
        extent = self._extent(self.effort.loss)
        if self._seconds(dates, extent.resolving) < _QUICK * (1 if self.basket.dates else dates / 50):
            return max(extent.resolving, FEWEST_POINTS * math.pi / extent.period)
        return min(extent.resolving, 2000 * math.pi / extent.period)

    def _sampled(self, dates: int) -> tuple[Basket, GreekRows]:
        """The basket, or its trapezoid rule."""
        baskets = self.basket, self.beside[0][0], self.beside[-1][0]
        basket, above, below = (each if each.dates else each.sampled(dates) for each in baskets)
        step = above.setup.spot - self.setup.spot if self.setup.quantity == "gamma" else 1 / (2 * self.beside[0][1])
        return basket, GreekRows(basket, above, below, step)

    def _zoom(self, dates: int, budget: float) -> FrequencyBands | None:
        """A zoom on the path without jumps, if it spares a finer grid."""
        loss = self.effort.loss
        resolving = min(self._extent(loss).resolving, _SEPARATING * loss / (self.from_atom or 1e-300))
        if self.tilt or resolving < 16 * loss:
            return None
        zoom = FrequencyBands(*self._sampled(dates), loss)
        is_cheaper = _RUNG * zoom.frequency < resolving and self._seconds(dates, zoom.frequency) < budget / 3
        return zoom if is_cheaper and zoom.holds() else None

    def _pass(self, dates: int, frequency: float, cutoff: Cutoff | None) -> tuple[Undiscounted, mpq]:
        """A pass, and the spacing of its grid."""
        self.spent += self._seconds(dates, frequency)
        effort, extent = self.effort, self._extent(self.effort.loss)
        recursion = self._recursions.get((effort, frequency))
        if recursion is None:
            grid = PeriodicGrid(extent.low, extent.high, frequency, effort.loss, effort.real)
            recursion = Recursion(self.increments, grid, self.is_call, self.tilt)
        if not self.basket.dates:
            self._recursions[effort, frequency] = recursion
        return recursion.run(*self._sampled(dates), cutoff), mpq(float(recursion.grid.spacing))

    def _total(self, value: Estimate) -> Estimate:
        return value * self.discount + self.sure

    def _tolerance(self, value: mpfr, share: mpfr) -> mpfr:
        """The error in a pass's value that is this share of the total."""
        return abs(value + self._sure_in_passes) * share

    def _on_dates(self, dates: int, share: mpfr, budget: float) -> Estimate:
        """The value from ever finer grids, to a share of the total if that can be had within the budget."""
        best, limit, zoom = UNKNOWN, self.spent + budget, self._zoom(dates, budget)
        ladder = Ladder(self.is_on_atom and not zoom)
        frequency = max(self._start, zoom.frequency) if zoom else self._start or self._first_frequency(dates)
        while self.spent + self._seconds(dates, frequency) < limit:
            cutoff = zoom.cutoff(frequency) if zoom else None
            one, spacing = self._pass(dates, frequency, cutoff)
            if not gmpy2.is_finite(one.handled):
                raise OverflowError
            value = Estimate(one.value, one.handled * self.effort.unit)
            is_resolved = frequency > self._extent(self.effort.loss).resolving
            # Until a grid tells the strike from the path without jumps, it takes the midpoint of a Greek's jump.
            is_blind = self.setup.quantity != "price" and self.from_atom * frequency < 10 and not self.is_on_atom
            if zoom and cutoff:
                value += zoom.above(cutoff, self._tolerance(one.value, share) / 4)
                is_resolved, is_blind = zoom.leaves_it_smooth, False
            estimate = ladder.climb(spacing, value, is_resolved)
            if estimate.error < best.error and (is_resolved or not is_blind):
                best, self._start = estimate, frequency / _RUNG ** (ladder.used - 1)
            tolerance, noise = self._tolerance(estimate.value, share), value.error * ladder.gain
            if best.error <= tolerance:
                break
            better = _effort(log_size(one.handled * ladder.gain) - log_size(tolerance) + 1.5)
            if 2 * noise > tolerance and better.unit < self.effort.unit / 1.5:
                self.effort, self._start = better, 0.0
                again = self._on_dates(dates, share, limit - self.spent)
                return again if again.error < best.error else best
            if 2 * noise > tolerance and best.error < 20 * noise:
                self.reason = "its recursion over the dates runs in the machine's floating point"
                break
            frequency *= _RUNG
        return best

    def _at_all_times(self, share: mpfr, budget: float) -> Estimate:
        best, limits = UNKNOWN, Extrapolation(_ORDER, in_logs=self.is_minute and self.sure.is_zero)
        for dates in self.samples:
            # Each is given as fine a grid as the first ten can all afford.
            allowed = min(budget * dates / sum(_SAMPLES[:10]), budget - self.spent)
            value = self._on_dates(dates, share / (2 * _GAIN), allowed)
            if not gmpy2.is_finite(value.error):
                break
            estimate = limits.extend(mpq(1, dates**2), value)
            if estimate.error < best.error:
                best = estimate
            if best.error <= max(self._tolerance(best.value, share), 2 * _GAIN * value.error):
                break
        return best

    def _first_effort(self) -> _Effort:
        loss = self.digits * _LOG_10 + math.log(_MARGIN)
        return _effort(loss + self.depth + math.log(self.basket.dates or 100 * _GAIN))

    def _by_bound(self) -> Estimate | None:
        """The quantity, if the side that is stepped is surely below its last digit."""
        if self.log_most >= 0 or self.is_call != (self.level > 0):
            return None
        total = self._total(Estimate(mpfr(0), self.basket.strike * gmpy2.exp(mpfr(max(self.log_most, -1e6)))))
        return total if total.error <= abs(total.value) * mpfr(10) ** -self.digits / _MARGIN else None

    @_in_floats
    def least_seconds(self) -> float:
        """About what two passes on the dates take, on grids that tell the strike from the path without jumps."""
        if self._by_bound():
            return 0.0
        try:
            return self._least_seconds()
        except OverflowError:
            return math.inf

    def _least_seconds(self) -> float:
        self.effort, dates = self._first_effort(), self.basket.dates or 1
        frequency = min(
            self._extent(self.effort.loss).resolving, _SEPARATING * self.effort.loss / (self.from_atom or 1e-300)
        )
        zoom = self._zoom(dates, math.inf)
        return (1 + _RUNG) * self._seconds(dates, min(frequency, zoom.frequency if zoom else math.inf))

    @_in_floats
    def result(self, budget: float) -> Estimate:
        """The quantity, from passes that are predicted to take no more than ``budget`` seconds."""
        share, dates = mpfr(10) ** -self.digits / _MARGIN, self.basket.dates
        if bounded := self._by_bound():
            return bounded
        self.effort = self._first_effort()
        total = self._total(self._on_dates(dates, share, budget) if dates else self._at_all_times(share, budget))
        if total.error <= abs(total.value) * share * 1.01:
            return total
        correct = log_size(total.value) - log_size(total.error * _MARGIN) if gmpy2.is_finite(total.error) else 0
        reached = min(math.floor(max(0, correct / _LOG_10 - 0.4)), self.digits - 1)
        raise out_of_reach("the value", self.digits, reached, self.reason)
