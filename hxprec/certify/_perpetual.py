"""Proven perpetual American prices, from Mordecki's formula. The end of docs/certify-paths.md derives it."""

from __future__ import annotations

import math
from itertools import zip_longest
from typing import Any, overload

from gmpy2 import mpq

from hxprec._errors import InputError
from hxprec._model.exponent import Exponent
from hxprec._model.model import Model, need_finite_mean, pricing_exponent
from hxprec._numbers import exact as read
from hxprec._numbers import work
from hxprec._numbers.broadcast import broadcast
from hxprec._numbers.precision import bits_for
from hxprec._numbers.types import Number, NumberArray, Numbers
from hxprec._numbers.work import entry
from hxprec.certify._balls import Ball, Balls, Undecided
from hxprec.certify._rational import as_ratio
from hxprec.certify._refine import Enclosure, narrowed

_PASSES = 7  # each can double the precision, for roots that nearly meet

Factors = list[tuple[Ball, int]]  # the product of (z - point)^power over (point, power) pairs


def _residue(root: Ball, multiplicity: int, factors: Factors, distance: Ball) -> Ball:
    """That of exp(-distance z) factors(z) / (z - root)^multiplicity at the root, which is none of the points.

    It is a Taylor coefficient of the numerator f, and f' = f (log f)' gives each from those before it.
    """
    series = [(-distance * root).exp() * math.prod((root - point) ** power for point, power in factors)]
    slopes: list[Ball] = []  # the Taylor coefficients of (log f)'
    for n in range(1, multiplicity):
        slopes.append(-sum(power / (point - root) ** n for point, power in factors) - (distance if n == 1 else 0))
        series.append(sum(slope * term for slope, term in zip(slopes, reversed(series), strict=True)) / n)
    return series[-1]


def _exchange(balls: Balls, exponent: Exponent, earned: mpq, received: mpq, handed: mpq) -> Ball:
    """The right to receive one amount for another, which moves as exp(-Y) does. Y has the exponent."""
    if not (received and handed and exponent.root_count):  # waiting gains nothing
        return balls.real(max(received - handed, 0))
    pairs = zip_longest(*as_ratio(exponent), fillvalue=0)
    polynomial = [numerator - earned * denominator for numerator, denominator in pairs]
    # Roots are more sensitive than coefficients. A share of the bits lets later passes overcome any sensitivity.
    roots = balls.rational_roots(polynomial, balls.bits * 2 // 3)
    roots = [(root, multiplicity) for root, multiplicity in roots if root.real > 0]
    if sum(multiplicity for _, multiplicity in roots) != exponent.root_count:
        raise Undecided
    # With M the supremum of Y at an exponential time, E exp(z M) is the product of (1 - z / point)^power.
    factors = [(balls.exact(pole.at), pole.order) for pole in exponent.up_poles]
    factors += [(root, -multiplicity) for root, multiplicity in roots]
    mean = math.prod((1 + 1 / point) ** power for point, power in factors).real
    distance, exercised = (balls.real(handed / received) / mean).log(), balls.real(received - handed)
    if distance < 0:
        return exercised
    total = balls.complex(0)
    for root, multiplicity in roots:
        work.tick()
        others = [(point, power) for point, power in factors if point is not root]
        total += _residue(root, multiplicity, [*others, (0, -1), (-1, -1)], distance)
    held = -balls.real(received) * (total / math.prod((-point) ** power for point, power in factors)).real
    return held if distance > 0 else held.union(exercised)  # at the boundary itself, balls cannot tell the side


def _check_yield(exponent: Exponent, earned: mpq, name: str) -> None:
    if earned < 0 or (earned == 0 and exponent.root_count and exponent.mean >= 0):
        reason = "the value is infinite, is never attained, or needs two boundaries"
        raise InputError(f"{name} must be positive for this model, got {read.approximately(earned)}: {reason}", name)


def _bounds(exponent: Exponent, earned: mpq, received: mpq, handed: mpq, digits: int) -> Enclosure:
    extra_bits = bits_for(digits) // 2 + 4 * exponent.degree  # for the roots' sensitivity, which grows with each pole
    return narrowed(lambda balls, _: _exchange(balls, exponent, earned, received, handed), digits, _PASSES, extra_bits)


# fmt: off
@overload
def perpetual_put(
    model: Model, *, spot: Number, strike: Number, digits: int = ...
) -> Enclosure: ...
@overload
def perpetual_put(
    model: Model, *, spot: Numbers, strike: Numbers, digits: int = ...
) -> list[Enclosure]: ...
@overload
def perpetual_put(
    model: Model, *, spot: NumberArray, strike: NumberArray, digits: int = ...
) -> list[Any]: ...
# fmt: on
@entry
def perpetual_put(model: Model, *, spot: NumberArray, strike: NumberArray, digits: int = 30) -> Enclosure | list[Any]:
    """Proven bounds on the price of ``hxprec.perpetual_put``.

    Parameters
    ----------
    model
        Any Model. Its rate is positive, or 0 with a price that drifts out of the money.
    spot, strike
        They broadcast.
    digits
        The bounds are at most 10^-digits of the price apart.

    Returns
    -------
    Enclosure
        Or a list of them, if an argument is a list.

    Raises
    ------
    InputError
        For a bad argument, or a rate at which the option is not exercised beyond one boundary.
    PrecisionError
        If the bounds cannot be brought that close in the time that is allowed.

    >>> import hxprec as hx
    >>> print(hx.certify.perpetual_put(hx.Model(sigma="0.2", rate="0.06"), spot=100, strike=100).upper)
    10.546875
    """
    grid = broadcast(spot=(spot, read.non_negative), strike=(strike, read.non_negative))
    falling, rate, digits = pricing_exponent(model).reflected, mpq(model.rate), read.checked_digits(digits)
    _check_yield(falling, rate, "rate")
    return grid.map(lambda start, level: _bounds(falling, rate, level, start, digits))


# fmt: off
@overload
def perpetual_call(
    model: Model, *, spot: Number, strike: Number, digits: int = ...
) -> Enclosure: ...
@overload
def perpetual_call(
    model: Model, *, spot: Numbers, strike: Numbers, digits: int = ...
) -> list[Enclosure]: ...
@overload
def perpetual_call(
    model: Model, *, spot: NumberArray, strike: NumberArray, digits: int = ...
) -> list[Any]: ...
# fmt: on
@entry
def perpetual_call(model: Model, *, spot: NumberArray, strike: NumberArray, digits: int = 30) -> Enclosure | list[Any]:
    """Proven bounds on the price of ``hxprec.perpetual_call``.

    Parameters
    ----------
    model
        Any Model. Its dividend is positive, or 0 with a price that drifts out of the money.
    spot, strike
        They broadcast.
    digits
        The bounds are at most 10^-digits of the price apart.

    Returns
    -------
    Enclosure
        Or a list of them, if an argument is a list.

    Raises
    ------
    InputError
        For a bad argument, or a dividend at which the option is not exercised beyond one boundary.
    PrecisionError
        If the bounds cannot be brought that close in the time that is allowed.

    >>> import hxprec as hx
    >>> print(hx.certify.perpetual_call(hx.Model(sigma="0.2", dividend="0.06"), spot=100, strike=100).upper)
    10.546875
    """
    grid = broadcast(spot=(spot, read.non_negative), strike=(strike, read.non_negative))
    exponent, digits = pricing_exponent(model), read.checked_digits(digits)
    need_finite_mean(exponent, "for the value not to be infinite")
    tilted, dividend = exponent.tilted(), mpq(model.rate) - exponent(mpq(1))
    _check_yield(tilted, dividend, "dividend")
    return grid.map(lambda start, level: _bounds(tilted, dividend, start, level, digits))
