"""The perpetual American put, and the call as the dual model's put."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, partial
from math import prod
from typing import Any, overload

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._errors import InputError
from hxprec._model.exponent import Exponent
from hxprec._model.model import Model, need_finite_mean, pricing_exponent
from hxprec._numbers import exact as read
from hxprec._numbers.broadcast import broadcast
from hxprec._numbers.complex import divide, exp
from hxprec._numbers.convert import Record, to_mpmath
from hxprec._numbers.gaussian import rounded
from hxprec._numbers.precision import UNKNOWN, Estimate, compared, power_of_two, refine
from hxprec._numbers.types import Number, NumberArray, Numbers, Real
from hxprec._numbers.work import entry
from hxprec._roots.killed import supremum_weights
from hxprec._roots.minimum import lowest_above
from hxprec._roots.solve import crowding, up_roots


@dataclass(frozen=True)
class PerpetualPut(Record):
    """The ``price``, and the ``boundary``: the spot at or below which the put is exercised."""

    price: Real
    boundary: Real


@dataclass(frozen=True)
class PerpetualCall(Record):
    """The ``price``, and the ``boundary``: the spot at or above which the call is exercised."""

    price: Real
    boundary: Real


def effective_dividend(exponent: Exponent, rate: mpq) -> mpq:
    """rate - psi(1), which an explicit drift sets apart from the model's own dividend."""
    need_finite_mean(exponent, "for the value not to be infinite")
    return rate - exponent(mpq(1))


def _check_yield(gaining: Exponent, earned: mpq, is_call: bool) -> None:
    """Refuse a yield at which the option is not exercised beyond one boundary.

    At the yield 0 it is, if the spot drifts out of the money.
    """
    if earned > 0 or (earned == 0 and (gaining.mean < 0 or not gaining.root_count)):
        return
    name, kind, amount, far = ("dividend", "call", "spot", "high") if is_call else ("rate", "put", "strike", "low")
    if earned == 0:
        reason = f"waiting for a price as {far} as one likes costs nothing, so the value is the {amount}"
        reason += ", and is never attained"
    elif _dips_to(gaining, earned):
        reason = (
            f"the value is finite, but at a {far} spot waiting pays again, so the {kind} is exercised in an interval "
            "with two boundaries, which is not priced here"
        )
    else:
        reason = f"what is received outgrows the fall in the chance of a {far} price, so the value is infinite"
    raise InputError(f"{name} must be positive for this model, got {read.approximately(earned)}: {reason}", name)


def _dips_to(falling: Exponent, rate: mpq) -> bool:
    """Whether psi(-z) <= rate for some z > 0, which bounds the discounted payoff by a supermartingale."""
    return falling.mean < 0 and falling(lowest_above(falling, -(10**40) / rate)) <= rate * (1 - mpq(1, 10**39))


class _OneSided:
    """The right to receive one amount for another, which moves as exp(-Y) does; Y has the exponent ``gaining``.

    With M the supremum of Y at an exponential time of the yield that is ``earned``, it is exercised once the ratio of
    the amounts is down to E exp(-M).
    """

    def __init__(self, gaining: Exponent, earned: mpq, is_call: bool, digits: int) -> None:
        _check_yield(gaining, earned, is_call)
        self.gaining, self.earned, self.is_call, self.digits = gaining, earned, is_call, digits
        self.guard = 24 + crowding(gaining, earned)
        self.supremum = cache(self._supremum)

    def _supremum(self, bits: int) -> tuple[list[Any], list[Any], mpfr]:
        """The roots, their weights, and E exp(-M)."""
        roots, decays = up_roots(self.gaining, mpfr(self.earned)), list(map(rounded, self.gaining.decays))
        mean = prod((divide(z, z + 1) for z in roots), start=mpfr(1)) * prod(divide(d + 1, d) for d in decays)
        return roots, supremum_weights(decays, roots), mean.real

    def _run(self, spot: mpq, strike: mpq, bits: int) -> list[mpfr]:
        """The price is factor * exp(1 - fall), kept apart because it may lie far below mpfr's range."""
        received, handed = (spot, strike) if self.is_call else (strike, spot)
        roots, weights, mean = self.supremum(bits)
        boundary, level = strike / mean if self.is_call else strike * mean, received * mean
        if not received:
            return [mpfr(0), mpfr(1), boundary]
        if handed <= level:  # within rounding of it, a disturbance lets the two runs show that the side is unsure
            doubt = level * power_of_two(16 - bits)
            return [received - handed + (doubt if handed > level - doubt else 0 * doubt), mpfr(1), boundary]
        distance = gmpy2.log(handed / level)
        parts = zip(weights, roots, strict=True)
        factor = received * gmpy2.fsum(divide(w * exp(distance * (roots[0].real - z)), z + 1).real for w, z in parts)
        return [factor, 1 + distance * roots[0].real, boundary]

    def __call__(self, spot: mpq, strike: mpq) -> list[Real]:
        """The price and the boundary."""
        if not strike or not self.gaining.root_count:  # waiting gains nothing
            payoff = max(spot - strike if self.is_call else strike - spot, mpq(0))
            return [to_mpmath(payoff, self.digits), to_mpmath(strike, self.digits)]

        def compute(bits: int) -> list[Estimate]:
            factor, fall, boundary = compared(partial(self._run, spot, strike), self.guard)(bits)
            if not fall.error < 0.01:  # the exponential's error is linear in it only while it is small
                return [UNKNOWN, boundary]
            return [factor * Estimate.exp(1 - mpq(fall.value)) * Estimate(mpfr(1), fall.error), boundary]

        what = "the perpetual call" if self.is_call else "the perpetual put"
        return [to_mpmath(result, self.digits) for result in refine(compute, self.digits, what)]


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
    put = _OneSided(pricing_exponent(model).reflected, mpq(model.rate), False, read.checked_digits(digits))
    return grid.map(lambda start, level: PerpetualPut(*put(start, level)))


# fmt: off
@overload
def perpetual_call(
    model: Model, *, spot: Number, strike: Number, digits: int = ...
) -> PerpetualCall: ...
@overload
def perpetual_call(
    model: Model, *, spot: Numbers, strike: Numbers, digits: int = ...
) -> list[PerpetualCall]: ...
@overload
def perpetual_call(
    model: Model, *, spot: NumberArray, strike: NumberArray, digits: int = ...
) -> list[Any]: ...
# fmt: on
@entry
def perpetual_call(
    model: Model, *, spot: NumberArray, strike: NumberArray, digits: int = 30
) -> PerpetualCall | list[Any]:
    """The perpetual American call (Mordecki, 2002). Arguments broadcast.

    It is the dual model's put, with the spot and the strike exchanged, and the dividend in the rate's place. Without a
    dividend the value is as a rule the spot and is never attained, and with a negative one it is infinite: an
    ``InputError`` says which.

    >>> from hxprec import Model
    >>> print(perpetual_call(Model(sigma="0.2", dividend="0.06"), spot=100, strike=75).boundary)
    100.0
    """
    grid = broadcast(spot=(spot, read.non_negative), strike=(strike, read.non_negative))
    exponent = pricing_exponent(model)
    dividend = effective_dividend(exponent, mpq(model.rate))
    call = _OneSided(exponent.tilted(), dividend, True, read.checked_digits(digits))
    return grid.map(lambda start, level: PerpetualCall(*call(start, level)))
