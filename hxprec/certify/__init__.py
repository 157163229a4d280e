"""Prices with a proof: bounds that contain the true value. Needs the ``certify`` extra (python-flint)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, cast, overload

from gmpy2 import mpq

from hxprec._european.contract import Contract, unit_contracts
from hxprec._model.model import Model, exponent_of, has_finite_mean
from hxprec._model.piecewise import Piecewise
from hxprec._numbers import exact as read
from hxprec._numbers.broadcast import broadcast
from hxprec._numbers.convert import Record
from hxprec._numbers.precision import UNKNOWN, Estimate, bits_for, refine, shortfall
from hxprec._numbers.types import Number, NumberArray, Numbers, Real, Time, TimeArray, Times
from hxprec._numbers.work import entry
from hxprec.certify import _balls
from hxprec.certify._enclosure import enclose
from hxprec.certify._worker import in_worker

__all__ = ["Enclosure", "price"]

_ROUNDING = 64  # bits of ball precision over the integration's tolerance, for large exponents and long sums
_PASSES = 4  # each can double the precision, and takes several times as long as the last


@dataclass(frozen=True)
class Enclosure(Record):
    """``lower <= price <= upper``, provably."""

    lower: Real
    upper: Real


# fmt: off
@overload
def price(
    model: Model | Piecewise, kind: str, *, spot: Number, strike: Number, expiry: Time, digits: int = ...
) -> Enclosure: ...
@overload
def price(
    model: Model | Piecewise, kind: str, *, spot: Numbers, strike: Numbers, expiry: Times, digits: int = ...
) -> list[Enclosure]: ...
@overload
def price(
    model: Model | Piecewise, kind: str, *, spot: NumberArray, strike: NumberArray, expiry: TimeArray, digits: int = ...
) -> list[Any]: ...
# fmt: on
@entry
def price(
    model: Model | Piecewise, kind: str, *, spot: NumberArray, strike: NumberArray, expiry: TimeArray, digits: int = 30
) -> Enclosure | list[Any]:
    """Bounds on a European price that are at most 10^-digits of it apart, or a ``PrecisionError``.

    Arguments broadcast. An interrupt or any other exception ends the call at once, and gives no bounds.

    >>> import hxprec as hx
    >>> bounds = hx.certify.price(hx.preset("kou"), "call", spot=100, strike=98, expiry="0.5")
    >>> print(bounds.lower, bounds.lower < bounds.upper)
    9.14731730393693 True
    """
    grid = broadcast(
        spot=(spot, read.non_negative), strike=(strike, read.non_negative), expiry=(expiry, read.non_negative)
    )
    if not isinstance(model, Piecewise):
        exponent_of(model)
    units, digits = unit_contracts(model, kind), read.checked_digits(digits)

    def one(start: mpq, level: mpq, time: mpq) -> Enclosure:
        contract = cast(Contract, replace(units(time), spot=start, strike=level))
        return in_worker(partial(_proven, contract, time, digits))

    return grid.map(one)


def _proven(contract: Contract, time: mpq, digits: int) -> Enclosure:
    found: list[Enclosure] = []
    reached: list[float] = []
    rates = [contract.rate, contract.exponent(mpq(1)) if has_finite_mean(contract.exponent) else 0]
    exponent_bits = int(max(map(abs, rates)) * time).bit_length()  # of the discount and the forward

    def compute(bits: int) -> list[Estimate]:
        with _balls.precision(bits + _ROUNDING + exponent_bits) as arithmetic:
            if contract.spot and contract.strike:
                ball, tail = enclose(arithmetic, contract.integral(), time, bits)
                ball += arithmetic.around_zero(tail)
            else:
                ball = arithmetic.exp_sum(contract.certain((), time))
            estimate = UNKNOWN
            if ball.is_finite():
                estimate = _balls.estimate(ball)
                found.append(Enclosure(*_balls.endpoints(ball, bits_for(digits) + 8)))
        reached.append(estimate.correct_bits())
        if len(reached) == _PASSES and reached[-1] < bits_for(digits):
            raise shortfall("the enclosure", digits, max(reached), "the balls stay too wide")
        return [estimate]

    refine(compute, digits, "the enclosure")
    return found[-1]
