"""Richardson extrapolation: the limit of values whose error is a sum of known terms in their size n."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import gmpy2
from gmpy2 import mpfr

from hxprec._numbers.linear import dot, solve
from hxprec._numbers.precision import Estimate, working

Terms = tuple[tuple[float, int], ...]  # the powers of 1 / n and of log n in each term of the error

_BITS = 192  # the system is like Vandermonde's, and with eight terms loses some 40 bits


def powers(*exponents: float) -> Terms:
    return tuple((exponent, 0) for exponent in exponents)


@lru_cache(maxsize=1024)
def _weights(sizes: tuple[Any, ...], terms: Terms) -> list[mpfr]:
    """They add up to 1, and cancel each term. There is one more size than there are terms."""
    with working(_BITS):
        steps = [mpfr(sizes[-1]) / size for size in sizes]
        rows = [[step**power * gmpy2.log(step) ** logs for step in steps] for power, logs in ((0, 0), *terms)]
        return solve(rows, [1, *[0] * len(terms)])


def extrapolated(sizes: Sequence[Any], values: Sequence[Any], terms: Terms) -> mpfr:
    """The constant of the fit through the last values, with as many of the terms as there are values for."""
    count = min(len(values), len(terms) + 1)
    return dot(_weights(tuple(sizes[-count:]), terms[: count - 1]), values[-count:])


def successive_limits(sizes: Sequence[Any], values: Sequence[Any], terms: Terms, count: int) -> list[mpfr]:
    """The last few limits as the values came in, the latest first."""
    return [extrapolated(sizes[:end], values[:end], terms) for end in range(len(values), 0, -1)[:count]]


def limit(sizes: Sequence[Any], values: Sequence[Estimate], terms: Terms) -> Estimate:
    """The limit, for an error that is a regular series. Two moves in a row must be small: one may be so by chance."""
    limits = successive_limits(sizes, [value.value for value in values], terms, 3)
    if len(values) < 4:
        return Estimate(limits[0], gmpy2.inf())
    count = min(len(values), len(terms) + 1)
    weights = _weights(tuple(sizes[-count:]), terms[: count - 1])
    carried = dot(list(map(abs, weights)), [value.error for value in values[-count:]])
    return Estimate(limits[0], carried + abs(limits[0] - limits[1]) + abs(limits[1] - limits[2]) / 4)


def limit_of_logs(sizes: Sequence[Any], values: Sequence[Estimate], terms: Terms) -> Estimate:
    """The same through the logarithm, whose series has no large terms where a value lies far in a tail."""
    logs = [Estimate(gmpy2.log(abs(value.value)), value.error / abs(value.value)) for value in values]
    logarithm = limit(sizes, logs, terms)
    size = gmpy2.exp(logarithm.value)
    return Estimate(gmpy2.copy_sign(size, values[-1].value), size * gmpy2.expm1(logarithm.error))
