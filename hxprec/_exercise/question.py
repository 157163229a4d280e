"""Each quantity of a call or a put, as a question about the put with the strike 1."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hxprec._european.contract import AnyContract
from hxprec._exercise.generator import Function, Generator, Quadratic
from hxprec._exercise.limit import Limit


@dataclass(frozen=True)
class Question:
    """A quantity of the put with the strike 1 at the log spot ``x``, in units of exp(``log_unit``).

    A derivative in the spot or the time multiplies exp(z x) by ``weight``. One in a parameter has the generator's own
    derivative as its ``change``. ``european`` is the same quantity without early exercise.
    """

    x: float
    weight: Function
    change: Quadratic | None
    european: float
    log_unit: float
    is_price: bool

    @classmethod
    def of(
        cls, generator: Generator, unit: AnyContract, quantity: str, x: float, european: float, log_unit: float
    ) -> Question:
        """A put holds spot^z, and a call, being the dual model's put, spot^(1 - z)."""
        weights: dict[str, Function] = {
            "delta": lambda z: 1 - z if unit.is_call else z,
            "gamma": lambda z: z * (z - 1),
            "theta": lambda z: -generator.at(z),
        }
        follows = 1.0 if unit.risk_neutral else 0.0  # an explicit drift stays where it is
        changes = {"vega": Quadratic(0, -follows * generator.sigma, generator.sigma), "rho": Quadratic(-1, follows, 0)}
        change = changes.get(quantity)
        if change is not None and unit.is_call:
            change = change.dual()
        return cls(x, weights.get(quantity, np.ones_like), change, european, log_unit, quantity == "price")


class Answer(NamedTuple):
    """``limit`` is None where the option is exercised at once."""

    limit: Limit | None
    is_beside_boundary: bool = False

    @property
    def digits(self) -> float:
        return math.inf if self.limit is None else self.limit.digits


EXERCISED = Answer(None)
