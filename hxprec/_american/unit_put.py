"""Each quantity of a call or a put, as a question about the put with the strike 1."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from hxprec._american.carr.schemes import Limit
from hxprec._american.generator import Function, Generator, Quadratic
from hxprec._european.contract import AnyContract
from hxprec._model.families.exponent import FamilyExponent
from hxprec._model.laws import variance_gamma


class Parameter(NamedTuple):
    """``moved(step)`` is the generator once the parameter has moved; a step is small if it is so beside ``size``.

    ``change`` is that generator's derivative, if it is a quadratic, as it is for every Model.
    """

    size: float
    moved: Callable[[float], Generator]
    change: Quadratic | None = None


def _sigma(generator: Generator, unit: AnyContract) -> Parameter:
    """The Brownian part's; but variance gamma has a sigma of its own."""
    exponent = unit.exponent
    if isinstance(exponent, FamilyExponent) and (jumps := variance_gamma(exponent)):

        def moved(step: float) -> Generator:
            changed = replace(exponent, parts=(replace(jumps, sigma=jumps.sigma + mpq(step)),))
            own = Generator.of(changed, unit.rate, unit.dividend)
            return own.dual() if unit.is_call else own

        return Parameter(float(jumps.sigma), moved)
    change = Quadratic(0, -generator.sigma if unit.risk_neutral else 0, generator.sigma)  # an explicit drift stays
    change = change.dual() if unit.is_call else change
    return Parameter(generator.sigma, partial(generator.moved, change), change)


def _rate(generator: Generator, unit: AnyContract) -> Parameter:
    change = Quadratic(-1, 1 if unit.risk_neutral else 0, 0)
    change = change.dual() if unit.is_call else change
    size = generator.rate if generator.rate and change(0.0) else max(generator.rate, abs(generator.dividend))
    return Parameter(size, partial(generator.moved, change), change)


@dataclass(frozen=True)
class PutQuantity:
    """A quantity of the put with the strike 1 at the log spot ``x``, in units of exp(``log_unit``).

    A derivative in the spot or the time multiplies exp(z x) by ``weight``. Vega and rho have a
    ``parameter``. ``european`` is the same quantity without early exercise.
    """

    x: float
    weight: Function
    parameter: Parameter | None
    european: float
    log_unit: float
    quantity: str

    @property
    def is_price(self) -> bool:
        return self.quantity == "price"

    @classmethod
    def of(
        cls, generator: Generator, unit: AnyContract, quantity: str, x: float, european: float, log_unit: float
    ) -> PutQuantity:
        """A put holds spot^z, and a call, being the dual model's put, spot^(1 - z)."""
        weights: dict[str, Function] = {
            "delta": lambda z: 1 - z if unit.is_call else z,
            "gamma": lambda z: z * (z - 1),
            "theta": lambda z: -generator.at(z),
        }
        parameter = (_sigma if quantity == "vega" else _rate)(generator, unit) if quantity in ("vega", "rho") else None
        return cls(x, weights.get(quantity, np.ones_like), parameter, european, log_unit, quantity)


class Answer(NamedTuple):
    """``limit`` is None where the option is exercised at once."""

    limit: Limit | None
    is_beside_boundary: bool = False

    @property
    def digits(self) -> float:
        return math.inf if self.limit is None else self.limit.digits


EXERCISED = Answer(None)
