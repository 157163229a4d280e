"""The Laplace exponent psi in exact numbers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from math import comb
from typing import Any, NamedTuple

from gmpy2 import mpfr, mpq

from hxprec._model.fractions import PartialFractions
from hxprec._numbers import gaussian
from hxprec._numbers.exact import height
from hxprec._numbers.gaussian import Exact, ExactComplex, parts, real_part, size


class Phase(NamedTuple):
    """Erlang jumps: ``intensity * ((decay / (decay - z))**order - 1)`` in psi. A down phase is the up phase of -X."""

    intensity: Exact
    decay: Exact
    order: int = 1


class Pole(NamedTuple):
    """``sum(strengths[k - 1] / (at - z)**k)``. The last strength is not zero."""

    at: Exact
    strengths: tuple[Exact, ...]

    @property
    def order(self) -> int:
        return len(self.strengths)


Phases = tuple[Phase, ...]


def outward(phase: Phase) -> tuple[Any, ...]:
    """The key that sorts a side: by the decay's real part, a real decay first, and then each pair's upper one."""
    real, imag = parts(phase.decay)
    return real, abs(imag), -imag, phase.order


@dataclass(frozen=True)
class Exponent:
    """psi(z) = sigma^2 z^2 / 2 + drift z + the phases' terms.

    ``up`` and ``down`` are sorted ``outward``. The jump density is nowhere negative, so complex phases come in
    conjugate pairs, and each side's first decay is real. A pole is an up decay, or minus a down decay.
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
    def variance(self) -> mpq:
        """That of the Brownian part in a year."""
        return self.sigma**2

    @cached_property
    def growth(self) -> int:
        """The power of z that psi grows like."""
        return 2 if self.sigma else int(bool(self.drift))

    @cached_property
    def reflected(self) -> Exponent:
        """The exponent of -X. Code for the up side serves the down side through it."""
        return Exponent(self.sigma, -self.drift, self.down, self.up)

    def facing(self, direction: int) -> Exponent:
        """This exponent for direction +1, the reflected one for -1."""
        return self if direction > 0 else self.reflected

    def tilted(self) -> Exponent:
        """psi(1 + z) - psi(1): the exponent of X when the share is the unit of account. Reflected, it is the dual."""

        def shifted(phases: Phases, by: int) -> Phases:
            return tuple(Phase(a * (decay / (decay + by)) ** m, decay + by, m) for a, decay, m in phases)

        return Exponent(self.sigma, self.drift + self.variance, shifted(self.up, -1), shifted(self.down, 1))

    @cached_property
    def phases(self) -> Phases:
        """Both sides from left to right, with each pole in place of its decay."""
        return (*(Phase(a, -decay, order) for a, decay, order in reversed(self.down)), *self.up)

    @cached_property
    def is_plain(self) -> bool:
        """Whether the model is hyperexponential: then its roots are real for real q, and lie between the poles."""
        return all(
            order == 1 and isinstance(pole, mpq) and isinstance(a, mpq) and a > 0 for a, pole, order in self.phases
        )

    @cached_property
    def poles(self) -> tuple[Pole, ...]:
        """The distinct poles from left to right."""
        poles = []
        for at, group in groupby(self.phases, lambda phase: phase.decay):
            strengths = {order: a * at**order for a, _, order in group}
            poles.append(Pole(at, tuple(strengths.get(k, mpq(0)) for k in range(1, max(strengths) + 1))))
        return tuple(poles)

    @cached_property
    def off_axis(self) -> tuple[tuple[mpq, mpq], ...]:
        """The real and imaginary parts of the poles above the real axis."""
        places = dict.fromkeys(parts(pole) for _, pole, _ in self.phases if isinstance(pole, ExactComplex))
        return tuple(place for place in places if place[1] > 0)

    @cached_property
    def up_poles(self) -> tuple[Pole, ...]:
        return tuple(pole for pole in self.poles if real_part(pole.at) > 0)

    @cached_property
    def decays(self) -> tuple[Exact, ...]:
        """The up poles, each as often as its order: one for each up root that ends in a pole as q grows."""
        return tuple(pole.at for pole in self.up_poles for _ in pole.strengths)

    @property
    def edge(self) -> mpq | None:
        """Where E exp(z X) stops being finite for positive z, if it does."""
        return real_part(self.up[0].decay) if self.up else None

    @cached_property
    def degree(self) -> int:
        """The poles of both sides, counted by their orders, which is what costs grow with."""
        return sum(pole.order for pole in self.poles)

    @cached_property
    def intensity(self) -> mpq:
        """The total rate of jumps."""
        return real_part(sum([phase.intensity for phase in self.phases], mpq(0)))

    @cached_property
    def activity(self) -> mpq:
        """The sum of the intensities' sizes: how large the terms of psi are, where signed ones cancel."""
        return sum((size(phase.intensity) for phase in self.phases), mpq(0))

    @cached_property
    def widest(self) -> mpq:
        """A bound on the poles' modulus; 0 without any."""
        return max((size(pole.at) for pole in self.poles), default=mpq(0))

    def jump_moment(self, n: int) -> mpq:
        """The n-th moment of the jump measure, over n!: for n > 0, the jumps' coefficient of z^n in psi."""
        return real_part(sum((a * comb(n + m - 1, n) / pole**n for a, pole, m in self.phases), mpq(0)))

    def at_infinity(self, count: int) -> list[mpq]:
        """The jumps' coefficients of 1, 1/z, 1/z^2, ... in psi: the paper's eta_n."""
        further = (
            sum((a * (-1) ** m * comb(n - 1, m - 1) * pole**n for a, pole, m in self.phases), mpq(0))
            for n in range(1, count)
        )
        return [-self.intensity, *map(real_part, further)][:count]

    @cached_property
    def mean(self) -> mpq:
        """psi'(0)."""
        return real_part(sum([a * m / pole for a, pole, m in self.phases], self.drift))

    @cached_property
    def height(self) -> int:
        """The size in bits of the longest parameter other than the drift, which is derived from the others."""
        numbers = [part for a, pole, _ in self.phases for part in (*parts(a), *parts(pole))]
        return max(height(mpq(number)) for number in (self.sigma, *numbers))

    @property
    def creeps(self) -> bool:
        """Whether the process can rise continuously, which is when there is a root beyond the last up pole."""
        return bool(self.sigma or self.drift > 0)

    @property
    def root_count(self) -> int:
        """The number of roots of psi(z) = q right of the imaginary axis, for Re q > 0."""
        return len(self.decays) + self.creeps

    def is_pole(self, z: Any) -> bool:
        return any(pole.at == z for pole in self.poles)

    def __call__(self, z: Any) -> Any:
        """psi(z) exactly, for an exact z."""
        jumps = sum(a * z / (pole - z) if m == 1 else a * ((pole / (pole - z)) ** m - 1) for a, pole, m in self.phases)
        return z * (self.variance / 2 * z + self.drift) + jumps

    def largest_on_circle(self, radius: mpq) -> mpq:
        """A bound on |psi| on a circle round 0 whose radius exceeds ``widest``."""
        jumps = sum(size(a) * (1 + (size(pole) / (radius - size(pole))) ** m) for a, pole, m in self.phases)
        return (self.variance / 2 * radius + abs(self.drift)) * radius + jumps

    def jumps_within(self, length: mpq) -> mpq:
        """A bound on the rate of jumps that are no longer than ``length``, up or down."""
        each = (size(a) * (size(pole) * length) ** m for a, pole, m in self.phases)
        return min(self.intensity, sum(each, mpq(0)))

    def rounded(self, real: Callable[[Any], Any] = mpfr) -> PartialFractions:
        """psi in ``mpfr`` at the working precision, in ``float``, or exactly in ``mpq``."""
        return partial_fractions((self.variance / 2, self.drift, -self.intensity), self.poles, real, self.is_plain)


def partial_fractions(
    polynomial: tuple[mpq, mpq, mpq], poles: Sequence[Pole], real: Callable[[Any], Any], is_plain: bool
) -> PartialFractions:
    """A quadratic, by falling powers, plus the poles' terms."""

    def number(value: Exact) -> Any:
        if not isinstance(value, ExactComplex):
            return real(value)
        if real is mpq:
            return value
        return complex(value) if real is float else gaussian.rounded(value)

    square, linear, constant = map(real, polynomial)
    higher = None if is_plain else [list(map(number, pole.strengths[1:])) for pole in poles]
    places, strengths = [number(pole.at) for pole in poles], [number(pole.strengths[0]) for pole in poles]
    return PartialFractions(square, linear, constant, places, strengths, higher)
