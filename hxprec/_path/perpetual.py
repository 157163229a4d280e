"""The perpetual American put."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from math import prod
from typing import Any, overload

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._errors import InputError
from hxprec._model.exponent import Exponent
from hxprec._model.model import Model, pricing_exponent
from hxprec._numbers import exact as read
from hxprec._numbers.broadcast import broadcast
from hxprec._numbers.complex import divide, exp
from hxprec._numbers.convert import Record, to_mpmath
from hxprec._numbers.gaussian import rounded
from hxprec._numbers.precision import UNKNOWN, Estimate, compared, power_of_two, refine
from hxprec._numbers.types import Number, NumberArray, Numbers, Real
from hxprec._numbers.work import entry
from hxprec._path import decay
from hxprec._roots.killed import supremum_weights
from hxprec._roots.solve import crowding, up_roots


@dataclass(frozen=True)
class PerpetualPut(Record):
    """The ``price``, and the ``boundary``: the spot at or below which the put is exercised."""

    price: Real
    boundary: Real


def _check_rate(falling: Exponent, rate: mpq) -> None:
    """Refuse a rate at which the put is not exercised below one boundary. ``falling`` is the exponent of -X.

    At the rate 0 it is, if the log price drifts upward.
    """
    if rate > 0 or (rate == 0 and (falling.mean < 0 or not falling.root_count)):
        return
    if rate == 0:
        reason = "the price sinks as near to 0 as one waits for, so the value is the strike, and is never attained"
    elif _dips_to(falling, rate):
        reason = (
            "the value is finite, but at a low spot waiting pays again, so the put is exercised in an interval with "
            "two boundaries, which is not priced here"
        )
    else:
        reason = "the strike's present value outgrows the fall in the chance of a low price, so the value is infinite"
    raise InputError(f"rate must be positive for this model, got {read.approximately(rate)}: {reason}", "rate")


def _dips_to(falling: Exponent, rate: mpq) -> bool:
    """Whether psi(-z) <= rate for some z > 0, which bounds the discounted payoff by a supermartingale."""
    return falling.mean < 0 and falling(decay.lowest_above(falling, -(10**40) / rate)) <= rate * (1 - mpq(1, 10**39))


# fmt: off
@overload
def perpetual_put(
    model: Model, *, spot: Number, strike: Number, digits: int = ...
) -> PerpetualPut: ...
@overload
def perpetual_put(
    model: Model, *, spot: Numbers, strike: Numbers, digits: int = ...
) -> list[PerpetualPut]: ...
@overload
def perpetual_put(
    model: Model, *, spot: NumberArray, strike: NumberArray, digits: int = ...
) -> list[Any]: ...
# fmt: on
@entry
def perpetual_put(
    model: Model, *, spot: NumberArray, strike: NumberArray, digits: int = 30
) -> PerpetualPut | list[Any]:
    """The perpetual American put (Mordecki, 2002). Arguments broadcast.

    With I the infimum of X at an exponential time of the interest rate, the boundary is strike * E exp(I) and the price
    is E (boundary - spot exp(I))^+ / E exp(I). The rate is positive, or 0 with a log price that drifts upward. At any
    other, an ``InputError`` says whether the value is infinite, is never attained, or needs two boundaries.

    >>> from hxprec import Model
    >>> print(perpetual_put(Model(sigma="0.2", rate="0.06"), spot=100, strike=100).boundary)
    75.0
    """
    grid = broadcast(spot=(spot, read.non_negative), strike=(strike, read.non_negative))
    falling, digits, rate = pricing_exponent(model).reflected, read.checked_digits(digits), mpq(model.rate)
    _check_rate(falling, rate)
    guard = 24 + crowding(falling, rate)

    @cache
    def infimum(bits: int) -> tuple[list[Any], list[Any], mpfr]:
        """The roots, their weights, and E exp(I)."""
        roots, decays = up_roots(falling, mpfr(rate)), list(map(rounded, falling.decays))
        mean = prod((divide(z, z + 1) for z in roots), start=mpfr(1)) * prod(divide(d + 1, d) for d in decays)
        return roots, supremum_weights(decays, roots), mean.real

    def one(start: mpq, level: mpq) -> PerpetualPut:
        if not level or not falling.root_count:  # the price never falls, so waiting gains nothing
            return PerpetualPut(to_mpmath(max(level - start, mpq(0)), digits), to_mpmath(level, digits))

        def run(bits: int) -> list[mpfr]:
            """The price is factor * exp(1 - fall), kept apart because it may lie far below mpfr's range."""
            roots, weights, mean = infimum(bits)
            boundary = level * mean
            if start <= boundary:  # within rounding of it, a disturbance lets the two runs show that the side is unsure
                doubt = boundary * power_of_two(16 - bits)
                return [level - start + (doubt if start > boundary - doubt else 0 * doubt), mpfr(1), boundary]
            distance = gmpy2.log(start / boundary)
            parts = zip(weights, roots, strict=True)
            factor = level * gmpy2.fsum(divide(w * exp(distance * (roots[0].real - z)), z + 1).real for w, z in parts)
            return [factor, 1 + distance * roots[0].real, boundary]

        def compute(bits: int) -> list[Estimate]:
            factor, fall, boundary = compared(run, guard)(bits)
            if not fall.error < 0.01:  # the exponential's error is linear in it only while it is small
                return [UNKNOWN, boundary]
            return [factor * Estimate.exp(1 - mpq(fall.value)) * Estimate(mpfr(1), fall.error), boundary]

        return PerpetualPut(*(to_mpmath(result, digits) for result in refine(compute, digits, "the perpetual put")))

    return grid.map(one)
