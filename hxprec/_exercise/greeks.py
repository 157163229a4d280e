"""Each quantity of a call or a put, as a question about the put with the strike 1."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hxprec._european.contract import AnyContract
from hxprec._exercise.generator import Function, Generator
from hxprec._exercise.ladder import Ladder, Question

_STEP = 0.1  # for one period, as a share of the parameter. With a hundred periods a difference then loses three digits.


def question(ladder: Ladder, unit: AnyContract, quantity: str, x: float, european: float, log_unit: float) -> Question:
    """A put holds spot^z, and a call, being the dual model's put, spot^(1 - z)."""
    generator = ladder.generator
    weights: dict[str, Function] = {
        "delta": lambda z: 1 - z if unit.is_call else z,
        "gamma": lambda z: z * (z - 1),
        "theta": lambda z: -generator.at(z),
    }
    plain = Question(x, weights.get(quantity, np.ones_like), european, log_unit, quantity == "price")
    if quantity not in ("vega", "rho"):
        return plain
    follows = 1.0 if unit.risk_neutral else 0.0  # an explicit drift stays where it is
    own = generator.dual() if unit.is_call else generator

    def moved(step: float) -> Generator:
        if quantity == "rho":
            changed = own.plus(-step, follows * step, 0)
        else:
            square = step * (generator.sigma + step / 2)
            changed = own.plus(0, -follows * square, square)
        return changed.dual() if unit.is_call else changed

    # Far out of the money the price is steep in everything: its logarithm is about x^2 / (2 sigma^2 T).
    share = _STEP / (1 + max(x * ladder.frequency, 0) ** 2 / 10) if ladder.is_smooth else _STEP
    if quantity == "vega":
        steps = [share * generator.sigma] * 2
    else:
        steps = [share * (abs(own.rate) or abs(own.dividend))] * 2
        if unit.is_call and generator.rate:
            steps = [share * max(abs(own.rate), generator.rate)] * 2
    # A step must not make the put's rate negative, which would bring a second boundary.
    low, high = (step if moved(side * step).rate >= 0 else 0.0 for side, step in zip((-1, 1), steps, strict=True))
    return replace(plain, moved=moved, steps=(low, high))
