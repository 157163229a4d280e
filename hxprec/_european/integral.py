"""The one integral behind every European quantity, and the part of it that is known in closed form.

With x = log(strike / spot), each quantity is

    exp(-rate T) / (2 pi i) * integral of H(z) exp(T psi(z) - x z) dz

up a vertical line, for a rational weight H. A call has H = strike / (z (z - 1)) and the line right of both poles; a put
has the same H and the line left of them. Derivatives in spot, expiry, sigma and rate multiply H by simple factors.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from math import prod
from typing import TYPE_CHECKING, Any, Generic, TypeAlias, TypeVar, cast

from gmpy2 import mpq

from hxprec._model.exponent import Exponent
from hxprec._model.families.exponent import FamilyExponent
from hxprec._model.families.gap import Gap
from hxprec._model.laws import AnyExponent
from hxprec._model.piecewise import MeanExponent
from hxprec._numbers.complex import divide
from hxprec._numbers.level import Level
from hxprec._numbers.precision import Estimate
from hxprec._series.jet import Jet
from hxprec._series.polynomial import horner
from hxprec._series.product import multiply

if TYPE_CHECKING:  # the roots' code writes plain `Integral`, and a default needs Python 3.13
    import typing_extensions

    E = typing_extensions.TypeVar("E", bound=AnyExponent, default=Exponent, covariant=True)
else:
    E = TypeVar("E")


def at_expiry(exponent: Exponent, rate: mpq) -> tuple[Exponent, mpq]:
    """The exponent and the rate in force at the expiry, which are those of theta."""
    return (exponent.last, exponent.last_rate) if isinstance(exponent, MeanExponent) else (exponent, rate)


@dataclass(frozen=True)
class Weight:
    """``numerator(z) / prod(z - pole) * (rate - psi(z))**thetas``, with the numerator's coefficients rising.

    Each factor rate - psi(z) is one application of -d/d(expiry). The polynomial ``divisor``, if there is one, divides
    all this; its zeros are singularities of psi.
    """

    numerator: tuple[mpq, ...]
    poles: tuple[int, ...] = ()
    thetas: int = 0
    divisor: tuple[mpq, ...] = ()

    def times(self, *polynomial: Any) -> Weight:
        size = len(self.numerator) + len(polynomial) - 1
        return replace(self, numerator=tuple(multiply(self.numerator, [mpq(c) for c in polynomial], size)))

    def theta(self) -> Weight:
        return replace(self, thetas=self.thetas + 1)

    def top(self, z: Any) -> Any:
        """The numerator over the divisor."""
        total = horner(self.numerator, z)
        return divide(total, horner(self.divisor, z)) if self.divisor else total

    @property
    def rational_degree(self) -> int:
        """The power of z that the weight grows like, without its thetas."""
        return len(self.numerator) - max(len(self.divisor), 1) - len(self.poles)

    def degree(self, exponent: AnyExponent) -> int:
        """The power of z that the weight grows like."""
        return self.rational_degree + self.thetas * exponent.growth

    def reflected(self) -> Weight:
        numerator = tuple(c * (-1) ** (n + len(self.poles)) for n, c in enumerate(self.numerator))
        divisor = tuple(c * (-1) ** n for n, c in enumerate(self.divisor))
        return Weight(numerator, tuple(-pole for pole in self.poles), self.thetas, divisor)


@dataclass(frozen=True)
class Integral(Generic[E]):
    """Several weights' integrals, for any expiry. The weights share their poles; ``right`` is the line's side of them.

    Without sigma the law of X_T has an atom at drift * T. When the level sits exactly there, the integral means its
    limit as the level comes down to the atom (``limit = 1``) or up to it (``limit = -1``).
    """

    exponent: E
    level: Level
    rate: mpq
    weights: tuple[Weight, ...]
    right: bool
    limit: int = 1

    @property
    def poles(self) -> tuple[int, ...]:
        return self.weights[0].poles

    def facing(self, direction: int) -> Integral[E]:
        """This integral for direction +1; for -1, the same numbers written in -z."""
        return self if direction > 0 else self._reflected

    @cached_property
    def _reflected(self) -> Integral[E]:
        weights = tuple(weight.reflected() for weight in self.weights)
        mirror = cast(E, self.exponent.reflected)
        return Integral(mirror, -self.level, self.rate, weights, not self.right, -self.limit)

    def gap(self, expiry: mpq) -> Level | Gap:
        """How far the level lies above drift * T."""
        exponent: AnyExponent = self.exponent
        if isinstance(exponent, FamilyExponent):
            return Gap(self.level, exponent, expiry) if expiry else self.level
        return self.level - exponent.drift * expiry

    def at_kink(self, expiry: mpq) -> bool:
        """Whether the level sits where the law is not smooth."""
        if expiry and (self.exponent.sigma or (isinstance(self.exponent, FamilyExponent) and self.exponent.index > 0)):
            return False
        return not self.gap(expiry)

    def at_atom(self, expiry: mpq) -> bool:
        """Whether the kink is an atom. With infinitely many jumps it is only a cusp or a peak of the density."""
        if expiry and isinstance(self.exponent, FamilyExponent) and self.exponent.index >= 0:
            return False
        return self.at_kink(expiry)

    def weight_at(self, weight: Weight, z: mpq, without: int | None = None) -> mpq:
        """A weight's exact value; with ``without`` a pole, its residue there. A family's psi is exact only there."""
        value = weight.top(z) / prod(z - pole for pole in weight.poles if pole != without)
        if not weight.thetas:
            return value
        exponent: AnyExponent = self.exponent
        if isinstance(exponent, FamilyExponent):
            return value * (self.rate - self.psi_at_poles[int(z)]) ** weight.thetas
        last, rate = at_expiry(exponent, self.rate)
        return value * (rate - last(z)) ** weight.thetas

    def residue_terms(self, weight: Weight, expiry: mpq, line: Any = None) -> list[tuple[mpq, mpq]]:
        """What turns the integral up Re z = ``line`` into the one that is meant: a sum of factor * exp(power).

        None is a line right of all the weight's poles. A pole that it shares with psi is not a simple one, and is
        left to the root that starts there.
        """
        return [
            (
                (1 if self.right else -1) * self.weight_at(weight, mpq(pole), pole) * self.level.ratio**-pole,
                (psi - self.rate) * expiry - self.level.offset * pole,
            )
            for pole, psi in self.psi_at_poles.items()
            if (line is not None and pole > line) == self.right
        ]

    @cached_property
    def psi_at_poles(self) -> dict[int, mpq]:
        """psi at each pole of the weights that is not one of its own."""
        exponent: AnyExponent = self.exponent
        if isinstance(exponent, FamilyExponent):
            return {pole: exponent.carry * abs(pole) for pole in self.poles}
        return {pole: exponent(mpq(pole)) for pole in self.poles if not exponent.is_pole(pole)}

    def residues(self, weight: Weight, expiry: mpq, line: Any = None) -> Estimate:
        return Estimate.exp_sum(self.residue_terms(weight, expiry, line))

    def closed_form(self, weight: Weight, expiry: mpq) -> list[tuple[mpq, mpq]] | None:
        """The integral as such a sum, at expiry 0 or where X_T cannot pass the level on one side; or None."""
        exponent: AnyExponent = self.exponent
        if not expiry and not (weight.thetas or weight.divisor):
            return self._payoff(weight)
        if expiry and exponent.sigma:
            return None
        if isinstance(exponent, FamilyExponent):
            side = self.gap(expiry).sign() or self.limit
            if exponent.facing(side).rises or (expiry and exponent.index >= 1):
                return None
            return self.facing(side).residue_terms(weight if side > 0 else weight.reflected(), expiry)
        if not expiry:
            return None
        direction = self.gap(expiry).sign()
        for side in [direction] if direction else [self.limit, -self.limit]:
            if not exponent.facing(side).up:  # the contour closes on that side around nothing
                outward, facing = self.facing(side), weight if side > 0 else weight.reflected()
                terms = outward.residue_terms(facing, expiry)
                if direction or side == self.limit:
                    return terms
                return [*terms, _jump(exponent.facing(side), self.rate, facing, expiry)]
        return None

    def _payoff(self, weight: Weight) -> list[tuple[mpq, mpq]]:
        """At expiry 0 psi plays no part, and the contour closes around the weight's poles or around nothing."""
        side = self.level.sign() or self.limit
        poles = [] if (side > 0) == self.right else weight.poles
        return [
            (-side * self.weight_at(weight, mpq(pole), pole) * self.level.ratio**-pole, -self.level.offset * pole)
            for pole in poles
        ]


AnyIntegral: TypeAlias = Integral[AnyExponent]


def _jump(exponent: Exponent, rate: mpq, weight: Weight, expiry: mpq) -> tuple[mpq, mpq]:
    """How far the integral rises as the level falls through the atom: the integrand's coefficient of 1/z."""
    count = max(weight.degree(exponent), 0) + 3
    z = Jet([mpq(1)] + [mpq(0)] * count, mpq(-1))
    total = (Jet(exponent.at_infinity(count)).after(1) * expiry).exp() * weight.top(z)
    for pole in weight.poles:
        total /= z - pole
    last, last_rate = at_expiry(exponent, rate)
    for _ in range(weight.thetas):
        total *= -(z * last.drift + Jet(last.at_infinity(count)) - last_rate).trimmed()
    coefficient = dict(zip(total.exponents, total.terms, strict=True)).get(mpq(1), mpq(0))
    return coefficient, -(exponent.intensity + rate) * expiry
