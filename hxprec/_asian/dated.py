"""Arithmetic averages by passes over their dates: the choice of grids, and the error that comparing them shows.

An average over all times is the limit of the trapezoid rule on n dates, whose error is a series in 1 / n^2. That serves
the one contract which has no transform in ``mellin.py``: the seasoned one with a floating strike.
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
from hxprec._asian.grid import PASSED, Grid, Precision, points_for
from hxprec._asian.increments import Increments
from hxprec._asian.recursion import Pass, Path, Rates, Recursion
from hxprec._errors import PrecisionError
from hxprec._european.fourier import node_cost
from hxprec._numbers.precision import ZERO, Estimate, log_size, working
from hxprec._stepping.claim import Walk

P = ParamSpec("P")
T = TypeVar("T")

_LOG_10 = math.log(10)
_MARGIN = 8  # the error estimate is within an eighth of a unit of the last digit
_RUNG = 1.5  # the ratio between the frequencies that are compared
_DEEP = 5.5  # the log of how far a value may lie below the put's payoff before a tilt is worth twice the work
_MINUTE = -9.0  # the log of a share of the strike that a Laplace inversion does not resolve at its first try
_QUICK = 0.3  # seconds: a grid that surely resolves the law is taken at once if it is this cheap
_SAMPLES = (
    2,
    3,
    4,
    6,
    8,
    12,
    16,
    24,
    32,
    48,
    64,
    96,
    128,
    192,
    256,
    384,
    512,
)  # Bulirsch's: it amplifies errors under 10-fold
_ORDER = 7  # of those, how many are extrapolated from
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
                    "the model and the contract span too many orders of magnitude for a grid"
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
    return _Effort(min(max(loss + 0.7, 12), 1 - math.log(np.finfo(real).eps)), real)


class Search:
    """The walk's quantity of one option. ``forward`` gives that of exercising on every path, for parity."""

    @_in_floats
    def __init__(self, option: Asian, walk: Walk, forward: Callable[[int], Estimate], digits: int) -> None:
        self.walk, self.digits, self.basket = walk, digits, Basket.of(option, walk)
        self.beside = [(Basket.of(option, each), c) for each, c in stencil(option, walk, _BITS // 2).members]
        self.increments = Increments(self.basket)
        sample = self.basket if option.dates else self.basket.sampled(_SAMPLES[_ORDER])
        centre = Path.of(sample, self.increments.slope).centre
        self.level = float(gmpy2.log(sample.strike / centre))
        drift = mpq(walk.drift()) * self.basket.direction
        self.from_atom = abs(float(gmpy2.log(sample.strike / Path.of(sample, drift).centre)))
        self._choose_side(option.receives_average)
        self.sure = ZERO if self.is_call == option.receives_average else forward(_BITS)
        self.discount = Estimate.exp(-self.basket.rate * walk.expiry)
        self.spent = self.budget = self.reached = 0.0

    def _choose_side(self, wanted: bool) -> None:
        """Set whether to step a call, the tilt, and as ``depth`` about the log of what is lost to cancellation."""
        side = 1 if self.level > 0 else -1
        tilts = side * self.increments.tilts(side)
        tilts = tilts[(tilts > 1.2) | (tilts < 0)]
        # Chernoff's bound, over the strike, with the least c for which the payoff is at most c exp(tilt (Z - level)).
        bounds = (tilts - 1) * np.log1p(-1 / tilts) - np.log(np.abs(tilts)) - tilts * self.level
        bounds += self.increments.of_average(tilts)
        largest = math.log(-math.expm1(min(-self.increments.reach(-1, 0, 30) - self.level, -1e-300)))
        depth = largest - bounds.min(initial=np.inf)
        can_call = side < 0 or wanted or self.walk.growth() is not None
        is_small = (side > 0) == wanted or self.walk.quantity != "price"
        if can_call and len(tilts) and (depth > _DEEP or largest < -600) and (is_small or depth > 30 or largest < -600):
            self.is_call, self.tilt, self.depth = side > 0, float(tilts[np.argmax(bounds < bounds.min() + 1.5)]), 2.5
        else:
            self.is_call, self.tilt, self.depth = False, 0.0, min(max(depth, 1.0), _DEEP) + 1
        self.is_minute = is_small and bool(bounds.min(initial=0) < _MINUTE)

    def _window(self, loss: float) -> tuple[float, float]:
        low, high = -self.increments.reach(-1, self.tilt, loss), self.increments.reach(1, self.tilt, loss)
        if not high - low < math.inf:
            raise OverflowError
        margin = 0.05 * (high - low)
        return min(low, self.level - margin), max(high, self.level + margin)

    def _seconds(self, effort: _Effort, points: int) -> float:
        rows = {"price": 1, "gamma": 3}.get(self.walk.quantity, 2) * (2 if self.tilt else 1)
        dates = self.basket.dates or sum(_SAMPLES[: _ORDER + 3])
        if effort.real is np.float64:
            return dates * rows * (2e-4 + 2e-7 * points)
        tables = 1e-6 * node_cost(self.walk.exponent) * points / 2 * (6 if self.tilt else 2)
        return dates * rows * (2e-4 + 1.3e-6 * points) + tables

    def _rates(self, dates: int | None) -> Rates:
        basket, above, below = (
            each.sampled(dates) if dates else each for each in (self.basket, self.beside[0][0], self.beside[-1][0])
        )
        step = above.walk.spot - self.walk.spot if self.walk.quantity == "gamma" else 1 / (2 * self.beside[0][1])
        return Rates.of(basket, above, below, step)

    def _limit(self, recursion: Recursion, unit: float, tolerance: mpfr) -> tuple[Pass, mpfr]:
        """The value for all times, by Neville's scheme, and the error of that."""
        row: list[mpfr] = []
        limits: list[mpfr] = []
        for n, dates in enumerate(_SAMPLES):
            one = recursion.run(self.basket.sampled(dates), self._rates(dates))
            row, before = [one.value], row[: _ORDER - 1]
            for back, older in enumerate(before, 1):
                row.append(row[-1] + (row[-1] - older) / (mpq(dates, _SAMPLES[n - back]) ** 2 - 1))
            limits.append(row[-1])
            if n < 4:
                continue
            error = abs(limits[-1] - limits[-2]) + abs(limits[-2] - limits[-3]) / 4
            seconds = self._seconds(_Effort(0, recursion.grid.real), recursion.grid.count) * dates / 50
            self.spent += seconds / 3 if n > _ORDER + 2 else 0
            if error < max(tolerance, 4 * unit * one.handled) or self.spent + seconds > self.budget:
                break
        return Pass(limits[-1], 4 * one.handled), error

    def _run(self, effort: _Effort, frequency: float, tolerance: mpfr) -> tuple[Pass, mpfr]:
        grid = Grid(*self._window(effort.loss), frequency, effort.loss, effort.real)
        self.spent += self._seconds(effort, grid.count)
        recursion = Recursion(self.increments, grid, self.is_call, self.tilt)
        if self.basket.dates:
            return recursion.run(self.basket, self._rates(None)), mpfr(0)
        return self._limit(recursion, effort.unit, tolerance)

    def _resolving(self, loss: float) -> float:
        """The frequency that holds the law of the average. The change of variable and the divisor have poles too."""
        return (self.increments.bandwidth(self.tilt, loss) + loss / math.pi * (1 + abs(self.tilt))) / PASSED

    def _first_frequency(self, effort: _Effort) -> float:
        (low, high), resolving = self._window(effort.loss), self._resolving(effort.loss)
        if self._seconds(effort, points_for(high - low, resolving)) < _QUICK:
            return max(resolving, 128 * math.pi / (high - low) * _RUNG)
        return min(resolving, 2000 * math.pi / (high - low))

    def _total(self, value: mpfr, error: mpfr) -> Estimate:
        return Estimate(value, error) * self.discount + self.sure

    @_in_floats
    def result(self, budget: float) -> Estimate:
        """The quantity, from passes that are predicted to take no more than ``budget`` seconds."""
        self.budget = budget
        share = mpfr(10) ** -self.digits / _MARGIN
        effort = _effort(-log_size(share) + self.depth + math.log(self.basket.dates or 200))
        frequency, values, tolerance = self._first_frequency(effort), [], mpfr(0)
        while True:
            low, high = self._window(effort.loss)
            points = points_for(high - low, frequency)
            if points > 4e6 or self.spent + self._seconds(effort, points) > self.budget:
                raise self._refusal("the law of the average is too rough near the strike, or the dates are too many")
            one, error = self._run(effort, frequency, tolerance)
            values.append(one.value)
            noise = one.handled * effort.unit
            error += noise + self._spread(values, frequency, effort.loss)
            total = self._total(one.value, error)
            if total.error <= abs(total.value) * share:
                return total
            if gmpy2.is_finite(total.error):
                self.reached = max(self.reached, (log_size(total.value) - log_size(total.error * _MARGIN)) / _LOG_10)
            # In the pass's own units, which are those of a unit of error.
            sized = self._total(one.value, one.handled)
            tolerance = abs(sized.value) * share * one.handled / sized.error / 2
            better = _effort(log_size(one.handled) - log_size(tolerance) + 1) if tolerance > 0 else _effort(math.inf)
            if noise > tolerance and better.unit < effort.unit / 1.5:
                effort, values = better, []
                frequency = max(frequency / _RUNG, self._first_frequency(effort))
            elif noise > tolerance and not error > 20 * noise:
                raise self._refusal("its recursion over the dates runs in the machine's floating point")
            else:
                frequency *= _RUNG

    def _spread(self, values: list[mpfr], frequency: float, loss: float) -> mpfr:
        """The error of the last of some passes on ever finer grids."""
        if len(values) > 1 and frequency > self._resolving(loss):
            return abs(values[-1] - values[-2])
        # Until the grid tells the strike from the path without jumps, every pass takes the midpoint of a Greek's jump.
        if len(values) < 3 or (self.walk.quantity != "price" and self.from_atom * frequency < 10):
            return gmpy2.inf()
        return 2 * max(abs(values[-1] - values[-2]), abs(values[-1] - values[-3]) / _RUNG)

    def _refusal(self, reason: str) -> PrecisionError:
        reached = min(max(0, math.floor(self.reached - 0.4)), self.digits - 1)
        remedy = f"{reached} can be reached: ask for digits={reached}" if reached else "no digit can be vouched for"
        return PrecisionError(f"the value cannot be computed to {self.digits} digits: {reason}; {remedy}", reached)
