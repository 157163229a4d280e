"""The trapezoid rule's terms on one contour, and their sum with its error."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from itertools import repeat
from operator import add, mul
from typing import NamedTuple

import gmpy2
from gmpy2 import fma, fsum, mpc, mpfr, mpq

from hxprec._european.contour import Contour
from hxprec._european.integral import AnyIntegral, Weight, at_expiry
from hxprec._model.families.exponent import FamilyExponent
from hxprec._model.laws import AnyExponent
from hxprec._numbers import work
from hxprec._numbers.complex import I, divide, exp, exps
from hxprec._numbers.precision import Estimate, power_of_two

_STEPS_KEPT = 16  # a calendar's expiries are apart by only a few different numbers of days


def _lead(weight: Weight) -> mpq:
    return next((c for c in reversed(weight.numerator) if c), mpq(1))


def shape_of(weight: Weight) -> Weight:
    """The weight without its constant factor, which is all that a change of spot and strike changes."""
    lead = _lead(weight)
    return Weight(tuple([c / lead for c in weight.numerator]), weight.poles, weight.thetas, weight.divisor)


def _jumps(exponent: AnyExponent) -> tuple[Callable[[mpc], mpc], mpq]:
    """psi without its Brownian part and drift, as a function at the working precision plus an exact constant."""
    if isinstance(exponent, FamilyExponent):
        return exponent.jumps, mpq(0)
    return exponent.rounded().jumps, -exponent.intensity


def _theta_factor(integral: AnyIntegral) -> Callable[[mpc, mpc], mpc]:
    """rate - psi(z) at the expiry, from z and the value of ``_jumps`` there."""
    exponent, rate = integral.exponent, integral.rate
    if isinstance(exponent, FamilyExponent):
        drift, constant = exponent.drift(), mpfr(rate)
    else:
        last, last_rate = at_expiry(exponent, rate)
        if last is not exponent:
            psi = last.rounded()
            return lambda z, jumps: last_rate - psi(z)
        drift, constant = mpfr(exponent.drift), mpfr(rate + exponent.intensity)
    square = mpfr(exponent.variance / 2)
    return lambda z, jumps: constant - (square * z + drift) * z - jumps


class NodeTerms(NamedTuple):
    """For each shape of weight, the trapezoid rule's terms over their size at the crossing."""

    expiry: mpq
    gap: mpfr
    columns: list[list[mpc]]
    moduli: list[mpfr] | None = None  # if these are given, the one column holds only the real parts


class Nodes:
    """The upper half of a contour, with the terms for one expiry and gap, from which those for others follow."""

    def __init__(self, integral: AnyIntegral, expiry: mpq, gap: mpfr, contour: Contour, bits: int) -> None:
        self.contour, self.bits = contour, bits
        self._steps: dict[mpq, tuple[list[mpc], int]] = {}
        time, square = mpfr(expiry), mpfr(integral.exponent.variance / 2)
        jumps_at, self.constant = _jumps(integral.exponent)
        self.crossing = mpfr(contour.crossing)
        self.rise = square * self.crossing**2 + jumps_at(self.crossing + 0 * I).real  # of the exponent, in a year
        self.scale = contour.step / gmpy2.const_pi()
        theta_factor = _theta_factor(integral) if any(weight.thetas for weight in integral.weights) else None
        self.offsets: list[mpc] = []
        self.rises: list[mpc] = []
        terms, decays = [], []
        for n, (offset, length) in zip(range(contour.count + 1), contour.curve.nodes(contour.step), strict=False):
            work.tick()
            z = offset + self.crossing
            jumps = jumps_at(z)
            rise = jumps - self.rise + square * z * z if square else jumps - self.rise
            bottom = math.prod([z - pole if pole else z for pole in integral.poles], start=1 if n else 2)
            terms.append(exp(time * rise - gap * offset) * divide(length, bottom))
            self.offsets.append(offset)
            self.rises.append(rise)
            if theta_factor:
                decays.append(theta_factor(z, jumps))
        columns = [self._weighted(terms, shape_of(weight), decays) for weight in integral.weights]
        self.first = NodeTerms(expiry, gap, columns)

    def _weighted(self, terms: list[mpc], shape: Weight, decays: list[mpc]) -> list[mpc]:
        work.tick()
        if shape.numerator != (1,) or shape.divisor:
            terms = [term * shape.top(x + self.crossing) for term, x in zip(terms, self.offsets, strict=True)]
        for _ in range(shape.thetas):
            terms = list(map(mul, terms, decays))
        return terms

    def _factors(self, time: mpq, shift: mpfr) -> list[mpc]:
        """What multiplies the terms when the expiry grows by ``time`` and the gap falls by ``shift``."""
        work.tick()
        powers = map(mul, self.offsets, repeat(shift))
        return exps(list(map(add, powers, map(mul, self.rises, repeat(mpfr(time)))) if time else powers))

    def at(self, expiry: mpq, gap: mpfr) -> NodeTerms:
        """The terms for any expiry and gap that the contour serves."""
        first = self.first
        if (expiry, gap) == first[:2]:
            return first
        factors = self._factors(expiry - first.expiry, first.gap - gap)
        return NodeTerms(expiry, gap, [list(map(mul, column, factors)) for column in first.columns])

    @cached_property
    def _polar(self) -> list[tuple[mpfr, ...]]:
        """The offsets' real and imaginary parts, and those of the logarithms of the one column's terms."""
        pairs = zip(self.offsets, self.first.columns[0], strict=True)
        return list(zip(*((x.real, x.imag, gmpy2.log(abs(v)), gmpy2.phase(v)) for x, v in pairs), strict=True))

    def real_at(self, gap: mpfr) -> NodeTerms:
        """``at`` the first expiry, for one weight and many gaps: in polar form a term needs no sine."""
        work.tick()
        (reals, imags, logs, phases), shift = self._polar, repeat(self.first.gap - gap)
        moduli = list(map(gmpy2.exp, map(fma, reals, shift, logs)))
        column = list(map(mul, moduli, map(gmpy2.cos, map(fma, imags, shift, phases))))
        return NodeTerms(self.first.expiry, gap, [column], moduli)

    def later(self, terms: NodeTerms, expiry: mpq, gap: mpfr) -> NodeTerms:
        """The terms for the same level at a later expiry. Equal intervals share their factors."""
        interval = expiry - terms.expiry
        if not interval:
            return terms
        if interval not in self._steps:
            factors = self._factors(interval, terms.gap - gap)
            growing = max((n for n, factor in enumerate(factors) if gmpy2.norm(factor) >= 1), default=0)
            self._steps = dict([*self._steps.items(), (interval, (factors, growing))][-_STEPS_KEPT:])
        factors, growing = self._steps[interval]
        columns = [list(map(mul, column, factors)) for column in terms.columns]
        for column in columns:  # a last term that is negligible and falling stays so
            floor = gmpy2.norm(column[0]) * power_of_two(-2 * self.bits - 40)
            while len(column) > growing + 2 and max(map(gmpy2.norm, column[-2:])) < floor:
                column.pop()
        return NodeTerms(expiry, gap, columns)

    def integrate(self, integral: AnyIntegral, terms: NodeTerms) -> list[Estimate]:
        """The values of an integral with weights of these shapes."""
        work.tick()
        expiry = terms.expiry
        power = mpq(self.rise) * expiry - mpq(terms.gap * self.crossing) - (integral.rate - self.constant) * expiry
        scale = Estimate.exp(power)
        return [
            summed(column, self.contour, self.bits, terms.moduli) * scale * (self.scale * _lead(weight))
            + integral.residues(weight, expiry, mpq(self.crossing))
            for weight, column in zip(integral.weights, terms.columns, strict=True)
        ]


def summed(values: list[mpc], contour: Contour, bits: int, moduli: list[mpfr] | None = None) -> Estimate:
    """The sum and its error. Every other node gives the rule at twice the step, which tests the plan."""
    even, odd = sum(values[::2]).real, sum(values[1::2]).real
    # The moduli vary little over a third of the strip's half-width, which is about bits / 9 steps.
    stride = max(1, bits // 27)
    sizes = moduli[::stride] if moduli else list(map(gmpy2.sqrt, map(gmpy2.norm, values[::stride])))
    # The planned error is relative to the integrand's mass for y <= 1.
    near, mass = 1.5 * stride * fsum(sizes[: int(1 / contour.step) // stride + 1]), stride * fsum(sizes)
    coarse_error = abs(even - odd)
    error = (
        near * power_of_two(-bits) + abs((moduli or values)[-1]) / contour.step + coarse_error * _decay(contour.damping)
    )
    if coarse_error > 500 * near * _decay(contour.damping - contour.growth):
        error += 2 * coarse_error**2 / mass  # the plan missed a peak: trust only that half the step doubles the digits
    return Estimate(even + odd, error + mass * power_of_two(16 - bits - contour.guard))


def _decay(power: float) -> mpfr:
    """exp(-power), roughly."""
    halvings, rest = divmod(power / math.log(2), 1)
    return power_of_two(-int(halvings)) * 2**-rest
