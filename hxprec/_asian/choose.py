"""The methods that suit an arithmetic average, best first."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from hxprec._asian.basket import Basket
from hxprec._asian.continuous import extrapolation, inversion
from hxprec._asian.continuous import galerkin as in_time
from hxprec._asian.contract import Asian
from hxprec._asian.discrete import convolution
from hxprec._asian.discrete import galerkin as on_dates
from hxprec._laplace.inversion import LIMIT
from hxprec._laplace.spectrum import Lines
from hxprec._model.floats import strip
from hxprec._model.setup import Setup
from hxprec._numbers.arrays import epsilon
from hxprec._numbers.precision import Estimate
from hxprec._numerics.method import Method

_IN_FLOATS = "its recursion over the dates runs in the machine's floating point"
_MANY_DATES = 30  # the Galerkin method's cost is mostly one matrix exponential, and from about here on that pays
_DEEPEST_PUT = -100.0  # its log over the strike: it has no saddle point, and 150 more bits take the whole allowance
_QUICK_DIGITS = 10  # with jumps, more digits than these need over a hundred dates

Forward = Callable[[int], Estimate]


def _is_smooth(setup: Setup) -> bool:
    """Whether sigma's spread is as wide as the longest jumps. A uniform grid then needs few points."""
    slowest = min(map(abs, strip(setup.exponent)))
    return bool(setup.exponent.sigma) and setup.exponent.variance * setup.expiry * min(slowest, 1e100) ** 2 > 0.8


def _on_dates(option: Asian, setup: Setup, forward: Forward, held: int) -> list[Method]:
    """A uniform grid serves every model and quantity, and in long double; but a sharp peak makes it long."""
    grid = Method("convolution", partial(convolution.passes, option, setup, forward), _IN_FLOATS, held - 6, held - 1)
    if not on_dates.applies(setup):
        return [grid]
    cells = Method("galerkin", partial(on_dates.passes, option, setup, forward), _IN_FLOATS, 10, 12)
    return [cells, grid] if setup.dates >= _MANY_DATES and not _is_smooth(setup) else [grid, cells]


def methods(option: Asian, setup: Setup, forward: Forward, lines: Lines, digits: int) -> list[Method]:
    held = int(-math.log10(epsilon(np.longdouble)))
    if option.dates:
        return _on_dates(option, setup, forward, held)
    # The dates, the extrapolation and the value's size take about two digits each.
    limit = Method("richardson", partial(extrapolation.passes, option, setup, forward), _IN_FLOATS, 8, held - 5)
    size = extrapolation.log_size(option, setup, forward)
    if Basket.of(option, setup).last:  # seasoned, with a floating strike
        frame = partial(in_time.passes, option, setup, forward)
        exact = [Method("galerkin", frame, "its equation has too many scales", 20, in_time.MOST_DIGITS)]
        if setup.exponent.sigma:  # or the series would diverge
            exact.append(Method("hypergeometric", partial(inversion.by_series, option, setup, lines), LIMIT, 0))
            return [limit, *exact]
    elif setup.exponent.sigma and size < _DEEPEST_PUT and not option.receives_average and digits <= limit.most_digits:
        return [limit]
    else:
        exact = [Method("mellin", partial(inversion.by_mellin, option, setup, lines), LIMIT, 11)]
    # Vega, rho or a minute value takes a transform many more bits.
    is_hard = size < convolution.MINUTE or (setup.quantity in ("vega", "rho") and digits <= _QUICK_DIGITS)
    if digits <= limit.most_digits and (_is_smooth(setup) or (is_hard and setup.exponent.sigma)):
        return [limit, *(method.in_reserve() for method in exact)]
    return [*exact, limit.in_reserve()]
