"""psi(z) - rate in float64, which is all that the American put needs to know of a model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from hxprec._model.exponent import Exponent
from hxprec._model.floats import in_floats
from hxprec._model.setup import Setup
from hxprec._numbers.arrays import Complexes

Function = Callable[[Complexes], Complexes]
Z = TypeVar("Z", float, Complexes)


class Quadratic(NamedTuple):
    constant: float
    linear: float
    square: float

    def __call__(self, z: Z) -> Z:
        return self.constant + z * (self.linear + self.square * z)

    def dual(self) -> Quadratic:
        """This one at 1 - z."""
        return Quadratic(self(1.0), -self.linear - 2 * self.square, self.square)


@dataclass(frozen=True)
class Generator:
    """``at(z)`` is psi(z) - rate: so -rate at 0, and -dividend at 1."""

    at: Function
    rate: float
    dividend: float
    low: float  # it is analytic for low < Re z < high
    high: float
    phases: tuple[tuple[complex, tuple[complex, ...]], ...]  # a Model's poles, and the strengths of their powers
    sigma: float
    drift: float

    @classmethod
    def of(cls, setup: Setup, is_call: bool = False) -> Generator:
        """That of the put which a put or a call on this market is."""
        exponent, growth = setup.exponent, setup.growth()
        assert growth is not None
        psi, rate, dividend = in_floats(exponent), float(setup.rate), float(setup.rate - growth)
        poles = exponent.poles if isinstance(exponent, Exponent) else ()
        phases = tuple((complex(pole.at), tuple(map(complex, pole.strengths))) for pole in poles)
        own = cls(lambda z: psi(z) - rate, rate, dividend, psi.low, psi.high, phases, float(exponent.sigma), psi.drift)
        return own.dual() if is_call else own

    def dual(self) -> Generator:
        """The generator under which a put is this one's call, with the spot and the strike exchanged."""
        phases = tuple((1 - at, tuple(s * (-1) ** k for k, s in enumerate(row, 1))) for at, row in self.phases)
        edges, drift = (1 - self.high, 1 - self.low), -self.drift - self.sigma * self.sigma
        return Generator(lambda z: self.at(1 - z), self.dividend, self.rate, *edges, phases, self.sigma, drift)

    def moved(self, change: Quadratic, step: float) -> Generator:
        """This one with a multiple of a quadratic added."""
        rate, dividend = self.rate - step * change(0.0), self.dividend - step * change(1.0)
        return replace(self, at=lambda z: self.at(z) + step * change(z), rate=rate, dividend=dividend)

    @property
    def poles(self) -> list[complex]:
        """Those off the real axis."""
        return [pole for pole, _ in self.phases if pole.imag]

    @cached_property
    def settling(self) -> float:
        """Roughly the time in which the boundary nears the perpetual one: the put's value decays with the least G."""
        places = -np.geomspace(1e-3, 1e6, 50)
        values = self.at(places[places > self.low / 2].astype(complex)).real
        return 1 / max(-values.min(initial=0), self.rate, abs(self.dividend))

    def frequency(self, time: float) -> float:
        """One over the distance that the log price moves in this time, roughly, and at least 1.

        Without sigma and drift it may never move, and then the shortest jumps set the scale.
        """
        heights = np.geomspace(1, 1e30, 121)
        sizes = np.abs(self.at(0.5 + 1j * heights))
        return float(heights[np.argmax(sizes >= min(1 / time, sizes.max() / 2))])
