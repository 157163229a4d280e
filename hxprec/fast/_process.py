"""A model, and the weights asked of it, in float64."""

from __future__ import annotations

from dataclasses import dataclass
from operator import truediv
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hxprec._european.integral import Weight
from hxprec._model.model import Model, has_finite_mean

Floats = NDArray[np.float64]
EPSILON = 2.0**-53


@dataclass(frozen=True)
class Process:
    """psi(z) = mean z + z^2 (square + sum(flux / (pole - z))), a form that many small jumps do not cancel in."""

    square: float
    drift: float
    mean: float
    intensity: float
    poles: Floats
    flux: Floats  # intensity / pole
    low: float  # the poles next to 0, or infinities
    high: float
    carry: float  # psi(1), or NaN if E exp(X) is infinite

    @classmethod
    def of(cls, model: Model) -> Process:
        exponent = model._exponent
        up, down = (
            [(truediv(*a.as_integer_ratio()), sign * truediv(*decay.as_integer_ratio())) for a, decay in side]
            for sign, side in ((1, model.up), (-1, model.down))
        )
        low, high = down[0][1] if down else -np.inf, up[0][1] if up else np.inf
        poles, flux = np.array([pole for _, pole in up + down]), np.array([a / pole for a, pole in up + down])
        if model.risk_neutral:
            carry = float(model.rate - model.dividend)
        else:
            carry = float(exponent(1)) if has_finite_mean(exponent) else np.nan
        sizes = float(exponent.sigma**2 / 2), float(exponent.drift), float(exponent.mean), sum(a for a, _ in up + down)
        return cls(*sizes, poles, flux, low, high, carry)

    def inverses(self, z: NDArray[Any]) -> NDArray[Any]:
        """1 / (pole - z), with the poles along a new last axis."""
        result: NDArray[Any] = 1 / (self.poles - z[..., None])
        return result

    def uncertainty(self, nearness: Floats) -> Floats:
        """The rounding error of ``inverses``, in units of EPSILON, from their moduli: a pole is rounded too."""
        return nearness * (1 + nearness * np.abs(self.poles))

    def curvature(self, z: NDArray[Any]) -> NDArray[Any]:
        """psi(z) - mean z."""
        result: NDArray[Any] = z * z * (self.square + self.inverses(z) @ self.flux)
        return result


@dataclass(frozen=True)
class Request:
    """Weights with float coefficients, sharing the poles 0 or 0 and 1; ``right`` is the side of them that is meant."""

    process: Process
    rate: float
    weights: tuple[Weight, ...]
    right: bool
    floor: float  # the log of an undiscounted value per unit of strike that needs no relative accuracy

    def at(self, z: Any, psi: Any, without: int | None = None) -> list[Any]:
        """Each weight's value; with ``without`` a pole, its residue there."""
        bottom = 1.0
        for pole in self.weights[0].poles:
            bottom = bottom if pole == without else bottom * (z - pole)
        return [weight.top(z) / bottom * (self.rate - psi if weight.thetas else 1) for weight in self.weights]
