"""The Laplace exponent psi in exact rationals, and rounded for evaluation."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from gmpy2 import mpfr, mpq

from hxprec._numbers.complex import divide, inverse, power
from hxprec._numbers.exact import height

Phases = tuple[tuple[mpq, mpq], ...]


@dataclass(frozen=True)
class Exponent:
    """psi(z) = sigma^2 z^2 / 2 + drift z + sum(intensity z / (pole - z)).

    ``up`` and ``down`` hold (intensity, decay) pairs by rising decay. A pole is an up decay, or minus a down decay.
    """

    sigma: mpq
    drift: mpq
    up: Phases
    down: Phases

    @cached_property
    def _hash(self) -> int:
        return hash((self.sigma, self.drift, self.up, self.down))

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def reflected(self) -> Exponent:
        """The exponent of -X. Code for the up side serves the down side through it."""
        return Exponent(self.sigma, -self.drift, self.down, self.up)

    def facing(self, direction: int) -> Exponent:
        """This exponent for direction +1, the reflected one for -1."""
        return self if direction > 0 else self.reflected

    @cached_property
    def phases(self) -> Phases:
        """(intensity, pole) pairs by rising pole."""
        return (*((intensity, -decay) for intensity, decay in reversed(self.down)), *self.up)

    @cached_property
    def intensity(self) -> mpq:
        """The total rate of jumps."""
        return sum((intensity for intensity, _ in self.phases), mpq(0))

    @cached_property
    def mean(self) -> mpq:
        """psi'(0)."""
        return self.drift + sum(intensity / pole for intensity, pole in self.phases)

    @cached_property
    def height(self) -> int:
        """The size in bits of the longest parameter other than the drift, which is derived from the others."""
        return max(map(height, [self.sigma, *(part for phase in self.phases for part in phase)]))

    @property
    def creeps(self) -> bool:
        """Whether the process can rise continuously, which is when there is a root beyond the last up pole."""
        return bool(self.sigma or self.drift > 0)

    @property
    def root_count(self) -> int:
        """The number of positive roots of psi(z) = q for q > 0."""
        return len(self.up) + self.creeps

    def is_pole(self, z: Any) -> bool:
        return any(pole == z for _, pole in self.phases)

    def __call__(self, z: Any) -> Any:
        """psi(z): exact for an exact z, otherwise at the working precision."""
        return z * (self.sigma**2 / 2 * z + self.drift + sum(divide(a, pole - z) for a, pole in self.phases))

    def largest_on_circle(self, radius: mpq) -> mpq:
        """A bound on |psi| on a circle round 0 that holds every pole."""
        jumps = sum(a * radius / (radius - abs(pole)) for a, pole in self.phases)
        return (self.sigma**2 / 2 * radius + abs(self.drift)) * radius + jumps

    def jumps_within(self, size: mpq) -> mpq:
        """A bound on the rate of jumps that are no larger than ``size``, up or down."""
        return sum((a * min(1, abs(pole) * size) for a, pole in self.phases), mpq(0))

    def rounded(self, real: Callable[[Any], Any] = mpfr) -> PartialFractions:
        poles = [real(pole) for _, pole in self.phases]
        strengths = [real(intensity * pole) for intensity, pole in self.phases]
        return PartialFractions(real(self.sigma**2 / 2), real(self.drift), real(-self.intensity), poles, strengths)


@dataclass(frozen=True)
class PartialFractions:
    """``square z^2 + linear z + constant + sum(strength / (pole - z))`` in floats or in mpfr."""

    square: Any
    linear: Any
    constant: Any
    poles: Sequence[Any]
    strengths: Sequence[Any]

    def __call__(self, z: Any) -> Any:
        total = (self.square * z + self.linear) * z + self.constant
        for pole, strength in zip(self.poles, self.strengths, strict=True):
            total += divide(strength, pole - z)
        return total

    def expand(self, z: Any) -> tuple[Any, Any, Any, Any]:
        """The value, the first and second derivatives, and the sum of 1 / (z - pole)."""
        value = slope = bend = pull = 0 * z
        for pole, strength in zip(self.poles, self.strengths, strict=True):
            reciprocal = inverse(pole - z)
            term = strength * reciprocal
            value += term
            term *= reciprocal
            slope += term
            bend += term * reciprocal
            pull -= reciprocal
        value += (self.square * z + self.linear) * z + self.constant
        return value, slope + 2 * self.square * z + self.linear, 2 * (bend + self.square), pull

    def taylor(self, z: Any, n: int) -> Any:
        """The Taylor coefficient of order ``n >= 2`` at z."""
        total = sum(s * power(pole - z, -n - 1) for pole, s in zip(self.poles, self.strengths, strict=True))
        return total + self.square * (n == 2)
