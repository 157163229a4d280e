"""The Fourier method: the trapezoid rule on a bent contour. It shares nothing with the series."""

from __future__ import annotations

from itertools import repeat
from operator import mul, truediv

import gmpy2
from gmpy2 import fma, fsum, mpc, mpfr, mpq

from hxprec._european.contour import Contour, plan
from hxprec._european.integral import Integral
from hxprec._numbers.precision import Estimate, arithmetic_cost, log_size, power_of_two, working


def oriented(integral: Integral, expiry: mpq, bits: int) -> tuple[Integral, Contour]:
    """The integral written so that exp(-gap z) decays to the right, and a contour for it."""
    integral = integral.facing(integral.gap(expiry).sign() or integral.limit)
    return integral, plan(integral, expiry, _gap(integral, expiry, bits), bits)


def _gap(integral: Integral, expiry: mpq, bits: int) -> mpfr:
    if not integral.at_kink(expiry):
        return integral.gap(expiry).value()
    # A one-sided limit is the value at a gap too small to matter: the law varies no faster than its jumps do.
    exponent = integral.exponent
    fastest = max(abs(pole) for _, pole in exponent.phases) * (1 + exponent.intensity * expiry)
    return power_of_two(-bits - 16 - int(fastest).bit_length())


def evaluate(integral: Integral, expiry: mpq, bits: int) -> list[Estimate]:
    """Each weight's integral, to about ``bits`` of the integrand's size."""
    integral, contour = oriented(integral, expiry, bits)
    with working(bits + contour.guard):
        sums, power = _trapezoid(integral, expiry, _gap(integral, expiry, bits), contour, bits)
        scale = Estimate.exp(power - (integral.rate + integral.exponent.intensity) * expiry)
        scale *= contour.step / gmpy2.const_pi()
        return [
            total * scale + integral.residues(weight, expiry, mpq(contour.crossing))
            for weight, total in zip(integral.weights, sums, strict=True)
        ]


def _trapezoid(integral: Integral, expiry: mpq, gap: mpfr, contour: Contour, bits: int) -> tuple[list[Estimate], mpfr]:
    """The sums over the upper half of the contour, and the exponent that was taken out of them."""
    psi, time = integral.exponent.rounded(), mpfr(expiry)
    square, strengths = psi.square * time, [strength * time for strength in psi.strengths]
    crossing, bend, height = (mpfr(x) for x in (contour.crossing, contour.bend, contour.height))
    power = (square * crossing - gap) * crossing + fsum(
        s / (p - crossing) for p, s in zip(psi.poles, strengths, strict=True)
    )
    needs_psi = any(weight.thetas for weight in integral.weights)
    columns: list[list[mpfr]] = [[] for _ in integral.weights]
    near = [mpfr(0)] * len(columns)  # each integrand's mass for y <= 1, which the planned error is relative to
    last = near[:]
    rising, factor = mpfr(1), gmpy2.exp(mpfr(contour.step))
    for n in range(contour.count + 1):
        falling = 1 / rising
        cosh, sinh = (rising + falling) / 2, (rising - falling) / 2
        rising *= factor
        x, y = crossing + bend * (cosh - 1), height * sinh
        offsets = [pole - x for pole in psi.poles]
        shares = list(map(truediv, strengths, map(fma, offsets, offsets, repeat(y * y))))
        jumps = mpc(fsum(map(mul, shares, offsets)), fsum(shares) * y)
        z = mpc(x, y)
        exponent = (square * z - gap) * z + jumps - power
        size, (sine, cosine) = gmpy2.exp(exponent.real), gmpy2.sin_cos(exponent.imag)
        term = mpc(size * cosine, size * sine) * mpc(height * cosh, -bend * sinh)
        bottom = mpc(1 if n else 2)
        for pole in integral.poles:
            bottom *= z - pole
        term *= bottom.conjugate() * (1 / gmpy2.norm(bottom))
        decay = integral.rate - (psi.square * z + psi.linear) * z - psi.constant - jumps / time if needs_psi else 1
        for i, weight in enumerate(integral.weights):
            value = term * weight.top(z)
            for _ in range(weight.thetas):
                value *= decay
            columns[i].append(value.real)
            if n * contour.step <= 1:
                near[i] += abs(value.real) + abs(value.imag)
            if n == contour.count:
                last[i] = abs(value) / contour.step
    return [_total(*parts, contour, bits) for parts in zip(columns, near, last, strict=True)], power


def _total(terms: list[mpfr], near: mpfr, last: mpfr, contour: Contour, bits: int) -> Estimate:
    """The sum and its error. Every other node gives the rule at twice the step, which tests the plan."""
    total, mass = fsum(terms), fsum(map(abs, terms))
    coarse_error = abs(total - 2 * fsum(terms[::2]))
    error = near * power_of_two(-bits) + last + coarse_error * gmpy2.exp(mpfr(-contour.damping))
    if coarse_error > 1000 * near * gmpy2.exp(mpfr(contour.growth - contour.damping)):
        error += coarse_error**2 / mass  # the plan missed a peak: trust only that halving the step doubles the digits
    return Estimate(total, error + mass * power_of_two(16 - bits - contour.guard))


def cost(integral: Integral, expiry: mpq, bits: int) -> float:
    """About how many microseconds one expiry takes, for weighing against the series."""
    # A short expiry makes the contour long, and the price a small part of the integrand. At a kink it is longest.
    shortness = max(0.0, -log_size(expiry) - 3)
    length = bits / 5 if integral.at_kink(expiry) else 1 + shortness / 8
    work = bits + 1.5 * shortness
    return 1000 + 1.6 * work * length * (18 + 0.7 * len(integral.exponent.phases)) * arithmetic_cost(work)
