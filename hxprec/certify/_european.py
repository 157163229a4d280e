"""Proven European prices."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, cast, overload

from gmpy2 import mpq

from hxprec._european.contract import Contract, unit_contracts
from hxprec._model.model import Model, exponent_of, has_finite_mean
from hxprec._model.piecewise import Piecewise
from hxprec._numbers import exact as read
from hxprec._numbers.broadcast import broadcast
from hxprec._numbers.types import Number, NumberArray, Numbers, Time, TimeArray, Times
from hxprec._numbers.work import entry
from hxprec.certify._balls import Ball, Balls
from hxprec.certify._enclosure import enclose
from hxprec.certify._refine import Enclosure, narrowed

_PASSES = 4  # each can double the precision, and takes several times as long as the last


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
        return european_bounds(contract, time, digits)

    return grid.map(one)


def european_bounds(contract: Contract, time: mpq, digits: int) -> Enclosure:
    rates = [contract.rate, contract.exponent(mpq(1)) if has_finite_mean(contract.exponent) else 0]
    exponent_bits = int(max(map(abs, rates)) * time).bit_length()  # of the discount and the forward

    def proof(balls: Balls, bits: int) -> Ball:
        if not (contract.spot and contract.strike):
            return balls.exp_sum(contract.certain((), time))
        ball, tail = enclose(balls, contract.integral(), time, bits)
        return ball + balls.around_zero(tail)

    return narrowed(proof, digits, _PASSES, exponent_bits)
