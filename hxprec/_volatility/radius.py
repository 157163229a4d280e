"""The radius of a short-time volatility series, estimated from its coefficients."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

import gmpy2
from gmpy2 import mpfr

from hxprec._numbers.precision import working
from hxprec._numbers.types import Real
from hxprec._series.series import Series

TERMS = 120  # the fit below is then within about 1% of the singularity on the paper's sets


def log_size(value: Real) -> float:
    """The natural logarithm of a non-zero mpmath number's size, whatever its exponent."""
    return math.log(abs(int(value.man))) + int(value.exp) * math.log(2)


def _growth(coefficients: Sequence[Real], power: int) -> float:
    """The rate at which n^power c_n grows, as a logarithm.

    Coefficients oscillate under their envelope, and the longest edge of the upper hull of their logarithms runs along
    the crests. Of edges that are equally long, the last is nearest to the limit.
    """
    hull: list[tuple[int, float]] = []
    for n, c in enumerate(coefficients, 1):
        if not c or n <= len(coefficients) // 3:
            continue
        point = n, log_size(c) + power * math.log(n)
        while len(hull) > 1 and _slope(hull[-2], hull[-1]) <= _slope(hull[-1], point):
            hull.pop()
        hull.append(point)
    if len(hull) < 2:
        return -math.inf
    return _slope(*max(pairwise(hull), key=lambda edge: (edge[1][0] - edge[0][0], edge[0][0])))


def _slope(first: tuple[int, float], last: tuple[int, float]) -> float:
    return (last[1] - first[1]) / (last[0] - first[0])


def estimate(volatility: Series, stride: int, with_zeros: bool) -> mpfr:
    """The expiry at which a series in T^(1 / stride) starts to diverge.

    The volatility is singular where the price reaches a bound. Those singularities are logarithmic, so its
    coefficients behave like radius^-n / n. The bound 0 is the exception at the money, where the volatility just
    vanishes with the price. But its higher derivatives in strike have a pole there, and beside the money it has a
    singularity that may be too faint for the first coefficients to show. ``with_zeros`` looks for that in 1 / vol.
    """
    growth = _growth(volatility.coefficients, 1)
    if with_zeros:
        growth = max(growth, _growth(volatility.reciprocal().coefficients, 0))
    with working(53):
        return gmpy2.exp(mpfr(-growth * stride))
