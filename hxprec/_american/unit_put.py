"""Each quantity of a call or a put, as one of the put with the strike 1."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from gmpy2 import mpfr, mpq

from hxprec._american.generator import Function, Generator, Quadratic
from hxprec._model.setup import Setup
from hxprec._numbers.arrays import Complexes
from hxprec._numbers.precision import Estimate

EXERCISED = Estimate(mpfr(0))  # what a method yields, as this very object, once the spot is surely below the boundary


class Parameter(NamedTuple):
    """``moved(step)`` is the generator once the parameter has moved; a step is small if it is so beside ``size``.

    ``change`` is that generator's derivative, if it is a quadratic, as it is for every Model.
    """

    size: float
    moved: Callable[[float], Generator]
    change: Quadratic | None = None


def _polynomial(unit: Setup, is_call: bool) -> Quadratic:
    """That part of the quantity's weight. A put holds spot^z, and a call, being the dual model's put, spot^(1 - z)."""
    polynomial = Quadratic(*map(float, unit.weight()[:3]))
    return polynomial.dual() if is_call else polynomial


def _parameter(generator: Generator, unit: Setup, is_call: bool) -> Parameter:
    """That of vega or rho. Over one year, their weight is the generator's derivative."""
    if len(unit.divisor()) > 1:
        return Parameter(float(unit.sigma), lambda step: Generator.of(unit.moved(mpq(step)), is_call))
    change = _polynomial(unit, is_call)
    if unit.quantity == "vega":
        size = generator.sigma
    else:
        size = generator.rate if generator.rate and change(0.0) else max(generator.rate, abs(generator.dividend))
    return Parameter(size, partial(generator.moved, change), change)


@dataclass(frozen=True)
class PutQuantity:
    """A quantity of the put with the strike 1 at the log spot ``x``, in units of exp(``log_unit``).

    A derivative in the spot or the time multiplies exp(z x) by ``weight``. Vega and rho have a ``parameter``.
    ``european`` is the same quantity without early exercise.
    """

    x: float
    european: float
    log_unit: float = 0.0
    weight: Function = np.ones_like
    parameter: Parameter | None = None
    is_price: bool = True

    @classmethod
    def of(
        cls, generator: Generator, unit: Setup, is_call: bool, x: float, european: float, log_unit: float
    ) -> PutQuantity:
        """``unit`` has the quantity, and a spot and an expiry of 1."""

        def in_time(z: Complexes) -> Complexes:
            return float(unit.weight()[3]) * generator.at(z)

        if not unit.order:
            return cls(x, european, log_unit)
        if unit.spot_order or unit.weight()[3]:
            weight: Function = _polynomial(unit, is_call).__call__ if unit.spot_order else in_time
            return cls(x, european, log_unit, weight, is_price=False)
        return cls(x, european, log_unit, parameter=_parameter(generator, unit, is_call), is_price=False)
