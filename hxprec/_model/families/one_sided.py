"""One side of CGMY, and one side of the beta family. Both have a factor Gamma(-Y), with poles at Y = 0 and 1."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._model.families.jumps import Upward
from hxprec._numbers import special
from hxprec._numbers.complex import exp
from hxprec._numbers.precision import working
from hxprec._numbers.special import Point
from hxprec._series.jet import Jet

if TYPE_CHECKING:
    from hxprec._numbers.arrays import Complexes


def _bits_lost_near_poles(index: mpq) -> int:
    """Gamma(-Y) magnifies rounding errors by as much as Y is close to 0 or 1."""
    if index in (0, 1):
        return 0
    with working(32):
        return max(0, -special.magnitude(index * (index - 1)))


@lru_cache(maxsize=256)
def _gamma_of_minus(index: mpq, bits: int) -> mpfr:
    with working(bits):
        return gmpy2.gamma(mpfr(2 - index)) / (index * (index - 1))


@dataclass(frozen=True)
class TemperedStable(Upward):
    """The density scale exp(-decay x) / x^(1 + power), for which J = scale Gamma(-power) (decay - z)^power + constant.

    Carr, Geman, Madan and Yor, "The fine structure of asset returns".
    """

    scale: mpq
    decay: mpq
    power: mpq

    @property
    def index(self) -> mpq:
        return self.power

    @property
    def log_decay(self) -> mpq:
        return mpq(0) if self.index else self.scale

    @property
    def is_completely_monotone(self) -> bool:
        return bool(self.power >= -1)

    @cached_property
    def guard(self) -> int:
        return _bits_lost_near_poles(self.power) + int(abs(self.power)).bit_length()

    @cached_property
    def radius(self) -> mpfr:
        return mpfr(self.decay / max(1, -self.power), 64)

    def headroom(self, z: mpq) -> mpfr:
        return mpfr(self.decay - z)

    def is_defined(self, z: mpq) -> bool:
        return bool(z < self.decay or (z == self.decay and self.power > 0))

    def intensity(self) -> mpfr:
        return self.formula(mpq(0)) if self.power < 0 else gmpy2.inf()

    def formula(self, z: Point) -> Point:
        room = self.decay - z
        if room == 0:
            return mpfr(0) if self.power > 0 else gmpy2.inf()
        logarithm = special.log(room)
        if self.power == 0:
            return -self.scale * logarithm
        if self.power == 1:
            return self.scale * room * logarithm
        return self.scale * _gamma_of_minus(self.power, special.precision()) * exp(self.power * logarithm)

    def taylor(self, count: int) -> list[mpfr]:
        term = self.scale * gmpy2.gamma(mpfr(2 - self.power)) * mpfr(self.decay) ** mpfr(self.power - 2) / 2
        if self.power == 1:
            terms = [-self.scale * (special.log(self.decay) + 1)]
        else:
            terms = [2 * term * self.decay / (1 - self.power)]
        for n in range(2, count + 1):
            terms.append(term)
            term *= (n - self.power) / (n + 1) / self.decay
        return terms

    def array_formula(self, z: Complexes) -> Complexes:
        from hxprec._model.families import arrays

        scale, decay, power = float(self.scale), float(self.decay), float(self.power)
        if self.power == 1:
            return self.array_bend(z) - scale * math.log(decay) * z
        size = -scale * math.exp(math.lgamma(float(2 - self.power)) + power * math.log(decay)) / float(1 - self.power)
        logarithm = arrays.log((decay - z) / decay)
        if self.power < -0.5:  # without the constant, which would hide how J settles at infinity
            return arrays.exp(power * logarithm) * (size / power)
        return size * arrays.box_cox(logarithm, power)

    def array_bend(self, z: Complexes) -> Complexes:
        from hxprec._model.families import arrays

        if self.power < 0.5:
            return self.array_formula(z)
        decay, power = float(self.decay), float(self.power)
        size = float(self.scale) * math.gamma(float(2 - self.power)) / power * decay ** (power - 1)
        return size * (decay - z) * arrays.box_cox(arrays.log((decay - z) / decay), float(self.power - 1))


@dataclass(frozen=True)
class BetaSide(Upward):
    """The density c exp(-alpha beta x) / (1 - exp(-beta x))^power, a sum of phases with decays beta (alpha + n).

    J = (c / beta) B(alpha - z / beta, 1 - power) + constant, with digamma functions for the powers 1 and 2. Kuznetsov,
    "Wiener-Hopf factorization and distribution of extrema for a family of Lévy processes".
    """

    c: mpq
    alpha: mpq
    beta: mpq
    power: mpq

    @property
    def index(self) -> mpq:
        return self.power - 1

    @property
    def log_decay(self) -> mpq:
        return mpq(0) if self.index else self.c / self.beta

    @cached_property
    def guard(self) -> int:
        with working(32):  # a large alpha makes J a difference of nearby values
            return _bits_lost_near_poles(self.index) + max(0, special.magnitude(self.alpha)).bit_length()

    def phases(self, count: int) -> list[tuple[mpq, mpq]]:
        """The first (intensity, decay) pairs, from the binomial series of the density."""
        pairs, height = [], self.c
        for n in range(count):
            decay = self.beta * (self.alpha + n)
            pairs.append((height / decay, decay))
            height *= (self.power + n) / (n + 1)
        return pairs

    def headroom(self, z: mpq) -> mpfr:
        return mpfr(self.alpha * self.beta - z)

    def is_defined(self, z: mpq) -> bool:
        return not special.is_gamma_pole(self.alpha - z / self.beta)

    def intensity(self) -> mpfr:
        return self.formula(mpq(0)) if self.power < 1 else gmpy2.inf()

    def formula(self, z: Point) -> Point:
        x, scale = (self.alpha * self.beta - z) * (1 / self.beta), self.c / self.beta
        if self.power == 1:
            return -scale * special.digamma(x)
        if self.power == 2:
            return scale * (x - 1) * (special.digamma(x) + special.log(self.beta))
        return scale * _gamma_of_minus(self.index, special.precision()) * special.gamma_ratio(x, -self.index)

    def taylor(self, count: int) -> list[mpfr]:
        # In t = z / beta. Gamma(alpha - Y - t) may have a pole at 0, so two of its factors are taken out.
        top = _log_gamma_slope(self.alpha, count + 1)
        if self.power == 1:
            series = top
        elif self.power == 2:
            series = _line(self.alpha - 1, count + 1) * (-top + special.log(self.beta))
        else:
            lower = self.alpha - self.index
            slope = top - _log_gamma_slope(lower + 2, count + 1)
            logarithm = Jet([mpfr(0), *(c / n for n, c in enumerate(slope.terms[:count], 1))])
            size = _gamma_of_minus(self.index, special.precision()) * special.gamma_ratio(self.alpha, 2 - self.index)
            series = logarithm.exp() * _line(lower, count + 1) * _line(lower + 1, count + 1) * size
        return [self.c * c / mpfr(self.beta) ** (n + 1) for n, c in enumerate(series.terms[1 : count + 1], 1)]

    def array_formula(self, z: Complexes) -> Complexes:
        if self.power == 2:
            return self.array_bend(z) - float(self.c / self.beta**2) * math.log(float(self.beta * (self.alpha + 2))) * z
        return -self._array_power(z, self.index) * math.gamma(float(2 - self.index)) / float(1 - self.index)

    def array_bend(self, z: Complexes) -> Complexes:
        if self.index < 0.5:
            return self.array_formula(z)
        line = float(self.alpha - self.index) - z / float(self.beta)
        return line * self._array_power(z, self.index - 1) * math.gamma(float(2 - self.index)) / float(self.index)

    def _array_power(self, z: Complexes, order: mpq) -> Complexes:
        """(c / beta) Gamma(x) / Gamma(x - order) / order, less a constant that keeps it finite as the order nears 0."""
        from hxprec._model.families import arrays

        typical = float(self.alpha + 2)
        x = (float(self.alpha * self.beta) - z) / float(self.beta)
        logarithm = arrays.log_gamma_difference(x, float(order)) - math.log(typical)
        return float(self.c / self.beta) * typical ** float(order) * arrays.box_cox(logarithm, float(order))


def _line(start: mpq, size: int) -> Jet:
    """start - t."""
    return Jet([mpfr(start), mpfr(-1), *[mpfr(0)] * (size - 2)])


def _log_gamma_slope(x: mpq, size: int) -> Jet:
    """The derivative in t of log Gamma(x - t)."""
    return Jet([-special.digamma(x), *special.hurwitz_zetas(x, size - 1)])
