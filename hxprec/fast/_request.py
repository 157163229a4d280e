"""The weights that are asked of a model, in float64."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from hxprec._european.integral import Weight
from hxprec._model.floats import FloatExponent


@dataclass(frozen=True)
class FloatWeights:
    """Weights with float coefficients, sharing the poles 0 or 0 and 1; ``right`` is the side of them that is meant."""

    process: FloatExponent
    rate: float
    weights: tuple[Weight, ...]
    right: bool
    floor: float  # the log of an undiscounted value per unit of strike that needs no relative accuracy
    last: tuple[FloatExponent, float] | None = None  # the exponent and rate for theta, if they are not the above

    def at(self, z: Any, psi: Any, without: int | None = None) -> list[Any]:
        """Each weight's value; with ``without`` a pole, its residue there."""
        bottom = 1.0
        for pole in self.weights[0].poles:
            bottom = bottom if pole == without else bottom * (z - pole)
        rate = self.rate
        if self.last is not None:
            psi, rate = self.last[0].sized(np.asarray(z))[0], self.last[1]
            psi = psi if without is None else psi.real
        return [weight.top(z) / bottom * (rate - psi if weight.thetas else 1) for weight in self.weights]
