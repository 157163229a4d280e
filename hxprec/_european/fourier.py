"""The Fourier method: the trapezoid rule on a bent contour. It shares nothing with the series."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from operator import mul

import gmpy2
from gmpy2 import fsum, mpc, mpfr, mpq

from hxprec._errors import PrecisionError
from hxprec._european.contour import Contour, plan
from hxprec._european.integral import AnyIntegral, Weight, at_expiry
from hxprec._european.kink import cusp_powers, negligible_gap, without_cusps
from hxprec._model.families.exponent import FamilyExponent
from hxprec._model.families.one_sided import BetaSide
from hxprec._model.laws import AnyExponent
from hxprec._numbers import work
from hxprec._numbers.complex import I, exp, inverse
from hxprec._numbers.precision import Estimate, arithmetic_cost, log_size, power_of_two, working

_SHARING = 12  # bits for a shared contour, which passes each integrand some way off its saddle point


def _rightward(integral: AnyIntegral, expiry: mpq) -> AnyIntegral:
    """The integral written so that exp(-gap z) decays to the right."""
    return integral.facing(integral.gap(expiry).sign() or integral.limit)


def contour_for(integral: AnyIntegral, expiry: mpq, bits: int) -> Contour:
    """The contour for one integral that faces right."""
    contour = plan(integral, expiry, [_gap(integral, expiry, bits)], bits)
    if contour is None:
        raise PrecisionError("no contour passes between the poles of the integrand")
    return contour


def _gap(integral: AnyIntegral, expiry: mpq, bits: int) -> mpfr:
    return negligible_gap(integral, expiry, bits) if integral.at_kink(expiry) else integral.gap(expiry).value()


def evaluate(integrals: Sequence[AnyIntegral], expiry: mpq, bits: int) -> list[list[Estimate]]:
    """For each integral, each weight's value to about ``bits`` of the integrand's size.

    The integrals differ in their levels, sides and weights' factors. As many as can share one contour do.
    """
    facing = [_rightward(integral, expiry) for integral in integrals]
    groups: dict[object, list[int]] = {}
    for n, integral in enumerate(facing):
        shapes = tuple(_shape(weight) for weight in integral.weights)
        groups.setdefault((integral.exponent, shapes, integral.at_kink(expiry)), []).append(n)
    results: dict[int, list[Estimate]] = {}
    waiting = list(groups.values())
    while waiting:
        gaps = {n: _gap(facing[n], expiry, bits) for n in waiting.pop()}
        members = sorted(gaps, key=gaps.__getitem__)
        first, wanted = facing[members[0]], bits + _SHARING if len(members) > 1 else bits
        if len(members) == 1:
            contour = contour_for(first, expiry, wanted)
        elif shared := plan(first, expiry, list(gaps.values()), wanted):
            contour = shared
        else:
            waiting += [members[: len(members) // 2], members[len(members) // 2 :]]
            continue
        precision = wanted + contour.guard
        seconds = 1e-6 * contour.count * node_cost(first.exponent) * arithmetic_cost(precision)
        work.afford(seconds, f"the Fourier integral, on {contour.count} nodes,")
        with working(precision):
            nodes = _Nodes(first, expiry, _gap(first, expiry, bits), contour)
            for n in members:
                gap = _gap(facing[n], expiry, bits)
                results[n] = nodes.integrate(facing[n], gap, wanted)
                if any(cusps := cusp_powers(facing[n], expiry)):
                    results[n] = without_cusps(cusps, results[n], nodes.integrate(facing[n], 2 * gap, wanted))
    return [results[n] for n in range(len(integrals))]


def _lead(weight: Weight) -> mpq:
    return next((c for c in reversed(weight.numerator) if c), mpq(1))


def _shape(weight: Weight) -> Weight:
    """The weight without its constant factor, which is all that a change of spot and strike changes."""
    lead = _lead(weight)
    return replace(weight, numerator=tuple(c / lead for c in weight.numerator))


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


class _Nodes:
    """The trapezoid rule's terms on the upper half of a contour, for the shapes of one integral's weights."""

    def __init__(self, integral: AnyIntegral, expiry: mpq, gap: mpfr, contour: Contour) -> None:
        self.expiry, self.gap, self.contour = expiry, gap, contour
        time, square = mpfr(expiry), mpfr(integral.exponent.variance / 2 * expiry)
        jumps_at, self.constant = _jumps(integral.exponent)
        self.crossing, bend, height = (mpfr(x) for x in (contour.crossing, contour.bend, contour.height))
        self.power = (square * self.crossing - gap) * self.crossing  # the exponent that is taken out of the terms
        self.power += time * jumps_at(mpc(self.crossing)).real
        shapes = [_shape(weight) for weight in integral.weights]
        theta_factor = _theta_factor(integral) if any(weight.thetas for weight in shapes) else None
        self.offsets: list[mpc] = []
        self.columns: list[list[mpc]] = [[] for _ in shapes]
        rising, factor = mpfr(1), gmpy2.exp(mpfr(contour.step))
        for n in range(contour.count + 1):
            work.tick()
            falling = 1 / rising
            cosh, sinh = (rising + falling) / 2, (rising - falling) / 2
            rising *= factor
            self.offsets.append(bend * (cosh - 1) + height * sinh * I)
            z = self.offsets[-1] + self.crossing
            jumps = jumps_at(z)
            bottom = 1 if n else mpfr(2)
            for pole in integral.poles:
                bottom *= z - pole
            term = exp((square * z - gap) * z + time * jumps - self.power) * inverse(bottom)
            term *= height * cosh - bend * sinh * I
            decay = theta_factor(z, jumps) if theta_factor else 1
            for column, weight in zip(self.columns, shapes, strict=True):
                value = term if weight.numerator == (1,) and not weight.divisor else term * weight.top(z)
                for _ in range(weight.thetas):
                    value *= decay
                column.append(value)

    def integrate(self, integral: AnyIntegral, gap: mpfr, bits: int) -> list[Estimate]:
        """The values of an integral with weights of these shapes, and a gap that the contour serves."""
        work.tick()
        columns, shift = self.columns, self.gap - gap
        if shift:
            factors = [exp(shift * offset) for offset in self.offsets]
            columns = [list(map(mul, column, factors)) for column in columns]
        killing = (integral.rate - self.constant) * self.expiry
        scale = Estimate.exp(mpq(self.power + shift * self.crossing) - killing)
        scale *= self.contour.step / gmpy2.const_pi()
        return [
            summed(column, self.contour, bits) * scale * _lead(weight)
            + integral.residues(weight, self.expiry, mpq(self.crossing))
            for weight, column in zip(integral.weights, columns, strict=True)
        ]


def summed(values: list[mpc], contour: Contour, bits: int) -> Estimate:
    """The sum and its error. Every other node gives the rule at twice the step, which tests the plan."""
    terms, last = [value.real for value in values], abs(values[-1]) / contour.step
    # The planned error is relative to the integrand's mass for y <= 1.
    near = fsum(abs(value.real) + abs(value.imag) for value in values[: int(1 / contour.step) + 1])
    total, mass = fsum(terms), fsum(map(abs, terms))
    coarse_error = abs(total - 2 * fsum(terms[::2]))
    error = near * power_of_two(-bits) + last + coarse_error * gmpy2.exp(mpfr(-contour.damping))
    if coarse_error > 1000 * near * gmpy2.exp(mpfr(contour.growth - contour.damping)):
        error += coarse_error**2 / mass  # the plan missed a peak: trust only that halving the step doubles the digits
    return Estimate(total, error + mass * power_of_two(16 - bits - contour.guard))


def node_cost(exponent: AnyExponent) -> float:
    """About how many microseconds one node takes at low precision."""
    if isinstance(exponent, FamilyExponent):
        sides = (*exponent.parts, *exponent.reflected.parts)
        return 18 + 50 * len(exponent.parts) + 400 * sum(isinstance(side, BetaSide) for side in sides)
    return 18 + (0.7 if exponent.is_plain else 8) * exponent.degree


def cost(integral: AnyIntegral, expiry: mpq, bits: int) -> float:
    """About how many microseconds one expiry takes, for weighing against the series."""
    # A short expiry makes the contour long, and the price a small part of the integrand. At a kink it is longest.
    shortness = max(0.0, -log_size(expiry) - 3)
    length = bits / 5 if integral.at_kink(expiry) else 1 + shortness / 8
    wanted = bits + 1.5 * shortness
    return 1000 + 1.6 * wanted * length * node_cost(integral.exponent) * arithmetic_cost(wanted)
