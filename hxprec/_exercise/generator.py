"""psi(z) - rate in float64, which is all that the American put needs to know of a model."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from gmpy2 import mpq

from hxprec._exercise.hyperbola import Complexes
from hxprec._model.exponent import Exponent
from hxprec._model.families.exponent import FamilyExponent
from hxprec._numbers.gaussian import ExactComplex
from hxprec._numbers.precision import working

Function = Callable[[Complexes], Complexes]


@dataclass(frozen=True)
class Generator:
    """``at(z)`` is psi(z) - rate: so -rate at 0, and -dividend at 1."""

    at: Function
    rate: float
    dividend: float
    low: float  # it is analytic for low < Re z < high
    high: float
    poles: tuple[complex, ...]  # those off the real axis
    sigma: float

    @classmethod
    def of(cls, exponent: Exponent | FamilyExponent, rate: mpq, dividend: mpq) -> Generator:
        psi: Function
        if isinstance(exponent, FamilyExponent):
            with working(64):
                low, high = map(float, exponent.strip())
            psi, poles = exponent.arrays, []
        else:
            low, high = -float(exponent.reflected.edge or math.inf), float(exponent.edge or math.inf)
            psi = exponent.rounded(float)
            poles = [complex(pole.at) for pole in exponent.poles if isinstance(pole.at, ExactComplex)]
        r = float(rate)
        return cls(lambda z: psi(z) - r, r, float(dividend), low, high, tuple(poles), float(exponent.sigma))

    def dual(self) -> Generator:
        """The generator under which a put is this one's call, with the spot and the strike exchanged."""
        poles = tuple(1 - pole for pole in self.poles)
        return Generator(
            lambda z: self.at(1 - z), self.dividend, self.rate, 1 - self.high, 1 - self.low, poles, self.sigma
        )

    def plus(self, constant: float, linear: float, square: float) -> Generator:
        """This one with a quadratic added."""
        return replace(
            self,
            at=lambda z: self.at(z) + (constant + z * (linear + square * z)),
            rate=self.rate - constant,
            dividend=self.dividend - (constant + linear + square),
        )

    def frequency(self, time: float) -> float:
        """One over the distance that the log price moves in this time, roughly, and at least 1.

        Without sigma and drift it may never move, and then the shortest jumps set the scale.
        """
        heights = np.geomspace(1, 1e30, 121)
        sizes = np.abs(self.at(0.5 + 1j * heights))
        return float(heights[np.argmax(sizes >= min(1 / time, sizes.max() / 2))])
