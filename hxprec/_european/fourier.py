"""The Fourier method: the trapezoid rule on a bent contour. It shares nothing with the series."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from operator import mul

import gmpy2
from gmpy2 import fsum, mpc, mpfr, mpq

from hxprec._errors import PrecisionError
from hxprec._european.contour import Contour, plan
from hxprec._european.integral import Integral, Weight
from hxprec._model.exponent import Exponent
from hxprec._numbers import work
from hxprec._numbers.complex import exp, inverse
from hxprec._numbers.precision import Estimate, arithmetic_cost, log_size, power_of_two, working

_SHARING = 12  # bits for a shared contour, which passes each integrand some way off its saddle point


def _rightward(integral: Integral, expiry: mpq) -> Integral:
    """The integral written so that exp(-gap z) decays to the right."""
    return integral.facing(integral.gap(expiry).sign() or integral.limit)


def contour_for(integral: Integral, expiry: mpq, bits: int) -> Contour:
    """The contour for one integral that faces right."""
    contour = plan(integral, expiry, [_gap(integral, expiry, bits)], bits)
    if contour is None:
        raise PrecisionError("no contour passes between the poles of the integrand")
    return contour


def _gap(integral: Integral, expiry: mpq, bits: int) -> mpfr:
    if not integral.at_kink(expiry):
        return integral.gap(expiry).value()
    # A one-sided limit is the value at a gap too small to matter: the law varies no faster than its jumps do.
    exponent = integral.exponent
    fastest = exponent.widest * (1 + exponent.activity * expiry)
    return power_of_two(-bits - 16 - int(fastest).bit_length())


def evaluate(integrals: Sequence[Integral], expiry: mpq, bits: int) -> list[list[Estimate]]:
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
        seconds = 1e-6 * contour.count * _node_cost(first) * arithmetic_cost(precision)
        work.afford(seconds, f"the Fourier integral, on {contour.count} nodes,")
        with working(precision):
            nodes = _Nodes(first, expiry, _gap(first, expiry, bits), contour)
            results.update({n: nodes.integrate(facing[n], _gap(facing[n], expiry, bits), wanted) for n in members})
    return [results[n] for n in range(len(integrals))]


def _lead(weight: Weight) -> mpq:
    return next((c for c in reversed(weight.numerator) if c), mpq(1))


def _shape(weight: Weight) -> Weight:
    """The weight without its constant factor, which is all that a change of spot and strike changes."""
    lead = _lead(weight)
    return replace(weight, numerator=tuple(c / lead for c in weight.numerator))


def _jumps(exponent: Exponent) -> Callable[[mpc], mpc]:
    """psi without its polynomial part, at the working precision."""
    return exponent.rounded().jumps


class _Nodes:
    """The trapezoid rule's terms on the upper half of a contour, for the shapes of one integral's weights."""

    def __init__(self, integral: Integral, expiry: mpq, gap: mpfr, contour: Contour) -> None:
        self.expiry, self.gap, self.contour = expiry, gap, contour
        psi, time = integral.exponent.rounded(), mpfr(expiry)
        square, jumps_at = psi.square * time, _jumps(integral.exponent)
        self.crossing, bend, height = (mpfr(x) for x in (contour.crossing, contour.bend, contour.height))
        self.power = (square * self.crossing - gap) * self.crossing  # the exponent that is taken out of the terms
        self.power += time * jumps_at(mpc(self.crossing)).real
        shapes = [_shape(weight) for weight in integral.weights]
        needs_psi = any(weight.thetas for weight in shapes)
        self.offsets: list[mpc] = []
        self.columns: list[list[mpc]] = [[] for _ in shapes]
        rising, factor = mpfr(1), gmpy2.exp(mpfr(contour.step))
        for n in range(contour.count + 1):
            work.tick()
            falling = 1 / rising
            cosh, sinh = (rising + falling) / 2, (rising - falling) / 2
            rising *= factor
            self.offsets.append(mpc(bend * (cosh - 1), height * sinh))
            z = self.offsets[-1] + self.crossing
            jumps = jumps_at(z)
            bottom = mpc(1 if n else 2)
            for pole in integral.poles:
                bottom *= z - pole
            term = exp((square * z - gap) * z + time * jumps - self.power) * inverse(bottom)
            term *= mpc(height * cosh, -bend * sinh)
            decay = integral.rate - (psi.square * z + psi.linear) * z - psi.constant - jumps if needs_psi else 1
            for column, weight in zip(self.columns, shapes, strict=True):
                value = term if weight.numerator == (1,) else term * weight.top(z)
                for _ in range(weight.thetas):
                    value *= decay
                column.append(value)

    def integrate(self, integral: Integral, gap: mpfr, bits: int) -> list[Estimate]:
        """The values of an integral with weights of these shapes, and a gap that the contour serves."""
        work.tick()
        columns, shift = self.columns, self.gap - gap
        if shift:
            factors = [exp(shift * offset) for offset in self.offsets]
            columns = [list(map(mul, column, factors)) for column in columns]
        killing = (integral.rate + integral.exponent.intensity) * self.expiry
        scale = Estimate.exp(mpq(self.power + shift * self.crossing) - killing)
        scale *= self.contour.step / gmpy2.const_pi()
        return [
            _total(column, self.contour, bits) * scale * _lead(weight)
            + integral.residues(weight, self.expiry, mpq(self.crossing))
            for weight, column in zip(integral.weights, columns, strict=True)
        ]


def _total(values: list[mpc], contour: Contour, bits: int) -> Estimate:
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


def _node_cost(integral: Integral) -> float:
    exponent = integral.exponent
    return 18 + (0.7 if exponent.is_plain else 8) * exponent.degree


def cost(integral: Integral, expiry: mpq, bits: int) -> float:
    """About how many microseconds one expiry takes, for weighing against the series."""
    # A short expiry makes the contour long, and the price a small part of the integrand. At a kink it is longest.
    shortness = max(0.0, -log_size(expiry) - 3)
    length = bits / 5 if integral.at_kink(expiry) else 1 + shortness / 8
    wanted = bits + 1.5 * shortness
    return 1000 + 1.6 * wanted * length * _node_cost(integral) * arithmetic_cost(wanted)
