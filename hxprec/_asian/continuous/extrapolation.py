"""An average over all times as the limit of the trapezoid rule on n dates, whose error is a series in 1 / n^2.

That is quick for a dozen digits, and keeps them however minute the value. The size is the number of dates.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Generator

import gmpy2
import numpy as np

from hxprec._asian.basket import Basket
from hxprec._asian.contract import Asian
from hxprec._asian.discrete.convolution import Grids
from hxprec._model.setup import Setup
from hxprec._numbers.precision import UNKNOWN, Estimate
from hxprec._numerics import richardson
from hxprec._numerics.method import Offer, Pass, Passes, Unsolved

_COUNTS = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512)  # Bulirsch's numbers of dates
_TERMS = richardson.powers(2, 4, 6, 8, 10, 12)
_GAIN = 8  # about the factor by which extrapolating with those amplifies an error
_MOST_POINTS = 60_000  # of a grid: some ten numbers of dates must all be able to afford it


def _on_dates(grids: Grids, dates: int, digits: float) -> Generator[Offer, None, Estimate]:
    """The trapezoid rule's undiscounted value, to these digits of the quantity or as near as a grid comes."""
    best = UNKNOWN
    for item in grids.on_dates(dates, digits):
        if isinstance(item, Offer):
            yield item
            continue
        best = min(item.estimate, best, key=lambda estimate: estimate.error)
        if best.error <= grids.tolerance(best.value, digits) or item.size > _MOST_POINTS:
            break
    return best


def _grids(option: Asian, setup: Setup, forward: Callable[[int], Estimate]) -> tuple[Grids, list[int]]:
    """With the numbers of dates. The rule takes half of today's price off the strike, and must leave most."""
    basket = Basket.of(option, setup)
    counts = [n for n in _COUNTS if 0.6 * n * basket.strike > basket.each * setup.expiry]
    if len(counts) <= len(_TERMS) + 1:
        raise Unsolved
    return Grids(option, setup, forward, sample=counts[len(_TERMS) + 1]), counts


def log_size(option: Asian, setup: Setup, forward: Callable[[int], Estimate]) -> float:
    """About the log of the value over the strike, where it is far out of the money; otherwise 0."""
    try:
        with np.errstate(all="ignore"):
            return _grids(option, setup, forward)[0].log_size
    except ArithmeticError:
        return 0.0


def passes(option: Asian, setup: Setup, forward: Callable[[int], Estimate], digits: int) -> Passes:
    grids, counts = _grids(option, setup, forward)
    if (bounded := grids.by_bound()) is not UNKNOWN:
        yield Pass(0, bounded)
    if grids.is_minute:  # on a few dates it would be of another order of magnitude, and want another tilt
        counts = [n for n in counts if n >= 6]
    limit = richardson.limit_of_logs if grids.is_minute and grids.sure.is_zero else richardson.limit
    grids.prepare(digits, roundings=100 * _GAIN)
    values: list[Estimate] = []
    for dates in counts:
        values.append((yield from _on_dates(grids, dates, digits + math.log10(2 * _GAIN))))
        if not gmpy2.is_finite(values[-1].error):
            return
        estimate = limit(counts[: len(values)], values, _TERMS)
        yield Pass(dates, grids.total(estimate))
        if estimate.error <= 2 * _GAIN * values[-1].error and estimate.error > grids.tolerance(estimate.value, digits):
            return  # only the grids' errors are left
