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
from typing import Any

from gmpy2 import mpq

from hxprec._model.exponent import Exponent
from hxprec._numbers.level import Level
from hxprec._numbers.precision import Estimate
from hxprec._series.jet import Jet
from hxprec._series.product import multiply


@dataclass(frozen=True)
class Weight:
    """``numerator(z) / prod(z - pole) * (rate - psi(z))**thetas``, with the numerator's coefficients rising.

    Each factor rate - psi(z) is one application of -d/d(expiry).
    """

    numerator: tuple[mpq, ...]
    poles: tuple[int, ...] = ()
    thetas: int = 0

    def times(self, *polynomial: Any) -> Weight:
        size = len(self.numerator) + len(polynomial) - 1
        return replace(self, numerator=tuple(multiply(self.numerator, [mpq(c) for c in polynomial], size)))

    def theta(self) -> Weight:
        return replace(self, thetas=self.thetas + 1)

    def top(self, z: Any) -> Any:
        total = self.numerator[-1]
        for c in self.numerator[-2::-1]:
            total = z * total + c
        return total

    def degree(self, exponent: Exponent) -> int:
        """The power of z that the weight grows like."""
        return len(self.numerator) - 1 - len(self.poles) + self.thetas * (2 if exponent.sigma else bool(exponent.drift))

    def reflected(self) -> Weight:
        numerator = tuple(c * (-1) ** (n + len(self.poles)) for n, c in enumerate(self.numerator))
        return Weight(numerator, tuple(-pole for pole in self.poles), self.thetas)


@dataclass(frozen=True)
class Integral:
    """Several weights' integrals, for any expiry. The weights share their poles; ``right`` is the line's side of them.

    Without sigma the law of X_T has an atom at drift * T. When the level sits exactly there, the integral means its
    limit as the level comes down to the atom (``limit = 1``) or up to it (``limit = -1``).
    """

    exponent: Exponent
    level: Level
    rate: mpq
    weights: tuple[Weight, ...]
    right: bool
    limit: int = 1

    @property
    def poles(self) -> tuple[int, ...]:
        return self.weights[0].poles

    def facing(self, direction: int) -> Integral:
        """This integral for direction +1; for -1, the same numbers written in -z."""
        if direction > 0:
            return self
        weights = tuple(weight.reflected() for weight in self.weights)
        return Integral(self.exponent.reflected, -self.level, self.rate, weights, not self.right, -self.limit)

    def gap(self, expiry: mpq) -> Level:
        """How far the level lies above drift * T."""
        return self.level - self.exponent.drift * expiry

    def at_kink(self, expiry: mpq) -> bool:
        return not (self.exponent.sigma and expiry) and not self.gap(expiry)

    def weight_at(self, weight: Weight, z: mpq, without: int | None = None) -> mpq:
        """A weight's exact value; with ``without`` a pole, its residue there."""
        value = weight.top(z) / prod(z - pole for pole in weight.poles if pole != without)
        return value * (self.rate - self.exponent(z)) ** weight.thetas if weight.thetas else value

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
        return {pole: self.exponent(mpq(pole)) for pole in self.poles if not self.exponent.is_pole(pole)}

    def residues(self, weight: Weight, expiry: mpq, line: Any = None) -> Estimate:
        return Estimate.exp_sum(self.residue_terms(weight, expiry, line))

    def closed_form(self, weight: Weight, expiry: mpq) -> list[tuple[mpq, mpq]] | None:
        """The integral as such a sum, at expiry 0 or where X_T cannot pass the level on one side; or None."""
        if not expiry:
            return None if weight.thetas else self._payoff(weight)
        if self.exponent.sigma:
            return None
        direction = self.gap(expiry).sign()
        for side in [direction] if direction else [self.limit, -self.limit]:
            outward = self.facing(side)
            if not outward.exponent.up:  # the contour closes on that side around nothing
                facing = weight if side > 0 else weight.reflected()
                terms = outward.residue_terms(facing, expiry)
                return terms if direction or side == self.limit else [*terms, outward._jump(facing, expiry)]
        return None

    def _payoff(self, weight: Weight) -> list[tuple[mpq, mpq]]:
        """At expiry 0 psi plays no part, and the contour closes around the weight's poles or around nothing."""
        side = self.level.sign() or self.limit
        poles = [] if (side > 0) == self.right else weight.poles
        return [
            (-side * self.weight_at(weight, mpq(pole), pole) * self.level.ratio**-pole, -self.level.offset * pole)
            for pole in poles
        ]

    def _jump(self, weight: Weight, expiry: mpq) -> tuple[mpq, mpq]:
        """How far the integral rises as the level falls through the atom: the integrand's coefficient of 1/z."""
        exponent, count = self.exponent, max(weight.degree(self.exponent), 0) + 3
        jumps = Jet(exponent.at_infinity(count))
        z = Jet([mpq(1)] + [mpq(0)] * count, mpq(-1))
        total = (jumps.after(1) * expiry).exp() * weight.top(z)
        for pole in weight.poles:
            total /= z - pole
        for _ in range(weight.thetas):
            total *= -(z * exponent.drift + jumps - self.rate).trimmed()
        coefficient = dict(zip(total.exponents, total.terms, strict=True)).get(mpq(1), mpq(0))
        return coefficient, -(exponent.intensity + self.rate) * expiry
