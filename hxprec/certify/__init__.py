"""Prices with a proof: bounds that contain the true value. Needs the ``certify`` extra (python-flint)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from hxprec._european.contract import Contract
from hxprec._model.model import Model
from hxprec._numbers import exact as read
from hxprec._numbers.convert import Record
from hxprec._numbers.exact import Number
from hxprec._numbers.precision import UNKNOWN, Estimate, bits_for, refine, shortfall
from hxprec._numbers.work import entry
from hxprec.certify import _balls
from hxprec.certify._enclosure import enclose

__all__ = ["Enclosure", "price"]

_ROUNDING = 64  # bits of ball precision over the integration's tolerance, for large exponents and long sums
_PASSES = 4  # each can double the precision, and takes several times as long as the last


@dataclass(frozen=True)
class Enclosure(Record):
    """``lower <= price <= upper``, provably."""

    lower: Any
    upper: Any


@entry
def price(model: Model, kind: str, *, spot: Number, strike: Number, expiry: Number, digits: int = 30) -> Enclosure:
    """Bounds on a European price that are at most 10^-digits of it apart, or a ``PrecisionError``.

    >>> import hxprec as hx
    >>> bounds = hx.certify.price(hx.preset("kou"), "call", spot=100, strike=98, expiry="0.5")
    >>> print(bounds.lower, bounds.lower < bounds.upper)
    9.14731730393693 True
    """
    contract, time = Contract.checked(model, kind, spot, strike), read.non_negative(expiry, "expiry")
    digits = read.checked_digits(digits)
    found: list[Enclosure] = []
    reached: list[float] = []

    def compute(bits: int) -> list[Estimate]:
        with _balls.precision(bits + _ROUNDING) as arithmetic:
            if contract.spot and contract.strike:
                ball, tail = enclose(arithmetic, contract.integral(), time, bits)
                ball += arithmetic.around_zero(tail)
            else:
                ball = arithmetic.exp_sum(contract.certain("price", time))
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
