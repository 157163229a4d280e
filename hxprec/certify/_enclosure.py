"""An enclosure of a price's contour integral; docs/certify.md has the proof.

The path is a polygon. Its vertices come from the Fourier method's planner, but nothing proven depends on where they
are: each side is integrated in ball arithmetic, and all that lies beyond the last vertex is bounded.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._european import fourier
from hxprec._european.integral import Integral
from hxprec._numbers.precision import working
from hxprec.certify._balls import Balls

_SIDE = 0.5  # the length of a side in the hyperbola's parameter: about half its distance from the poles


class _Integrand:
    """H(z) exp(T psi(z) - x z) in balls, for a weight that is a constant over one or two linear factors."""

    def __init__(self, balls: Balls, integral: Integral, expiry: mpq) -> None:
        exponent, real = integral.exponent, balls.real
        self.balls, self.poles, self.constant = balls, integral.poles, real(integral.weights[0].numerator[0])
        self.is_gaussian, self.square = bool(exponent.sigma), real(exponent.sigma**2 / 2 * expiry)
        self.gap = real(integral.level.ratio).log() - real(exponent.drift * expiry)
        self.jumps = real(exponent.intensity * expiry)
        self.flux = [(real(pole), real(a / pole * expiry)) for a, pole in exponent.phases]

    def around(self, size: Any) -> Callable[[Any, bool], Any]:
        """The integrand in a form that balls stay narrow in, for |z| near ``size``.

        A phase's term is a z / (pole - z). Inside its pole's circle that is a linear part, which is added to the
        drift's before z enters, and a small rest; outside, it is a constant and a small rest.
        """
        inner, outer = [], []
        slope, constant = -self.gap, self.balls.real(0)
        for pole, flux in self.flux:
            if abs(pole) < size:
                outer.append((pole, flux * pole * pole))
                constant -= flux * pole
            else:
                inner.append((pole, flux))
                slope += flux

        def integrand(z: Any, analytic: bool) -> Any:
            # There is no branch cut, and a ball that touches a pole gives no finite value: `analytic` needs no check.
            curvature = sum((flux / (pole - z) for pole, flux in inner), self.square)
            power = sum((strength / (pole - z) for pole, strength in outer), (curvature * z + slope) * z + constant)
            value = self.constant * power.exp()
            for weight_pole in self.poles:
                value /= z - weight_pole
            return value

        return integrand

    def tail(self, x: Any, y: Any) -> Any:
        """A bound on the integral's modulus from x + iy to infinity, for y > 0."""
        ceiling = self.square * (x * x - y * y) - self.gap * x - self.jumps
        for pole, flux in self.flux:
            ceiling += (flux * pole * pole * (pole - x) / ((pole - x) * (pole - x) + y * y)).max(0)
        if len(self.poles) == 2:
            length = 1 / y
        elif self.is_gaussian:
            length = 1 / (2 * self.square * y * y)
        else:
            turn = y.max(1 / self.gap).max(sum(abs(flux) * pole * pole for pole, flux in self.flux))
            length = (turn / y).log() + 3
        return abs(self.constant) * ceiling.exp() * length


def _hyperbola(integral: Integral, expiry: mpq, bits: int) -> Iterator[tuple[mpq, mpq]]:
    contour = fourier.oriented(integral, expiry, bits)[1]
    for n in range(math.ceil(contour.step * contour.count / _SIDE) + 40):
        with working(64):
            y = mpfr(n * _SIDE)
            offset = mpq(contour.bend * (gmpy2.cosh(y) - 1)), mpq(contour.height * gmpy2.sinh(y))
        yield mpq(contour.crossing) + offset[0], offset[1]


def _loop(integral: Integral) -> Iterator[tuple[mpq, mpq]]:
    """Half of a closed path round the up poles, for a level exactly on the atom. It has no tail."""
    first, last = integral.exponent.up[0][1], integral.exponent.up[-1][1]
    start = (max(pole for pole in (0, *integral.poles) if pole < first) + first) / 2
    yield start, mpq(0)
    height = (first - start) / 2
    while height < 8 * max(last, 1):
        height *= mpq(3, 2)
        yield start + height / 4, height
    yield start + height, mpq(0)


def enclose(balls: Balls, integral: Integral, expiry: mpq, bits: int, sides: int | None = None) -> tuple[Any, Any]:
    """A ball for the price up to the last vertex, and a bound on the rest. ``sides`` cuts the path short."""
    at_kink, zero = integral.at_kink(expiry), balls.real(0)
    integral = integral.facing(integral.gap(expiry).sign() or integral.limit)
    weight = integral.weights[0]
    exact = integral.closed_form(weight, expiry)
    if exact is not None:
        return balls.exp_sum(exact), zero
    integrand = _Integrand(balls, integral, expiry)
    vertices = _loop(integral) if at_kink else _hyperbola(integral, expiry, bits)
    crossing = next(vertices)[0]
    low = -integral.exponent.down[0][1] if integral.exponent.down else -math.inf
    high = integral.exponent.up[0][1] if integral.exponent.up else math.inf
    if not low < crossing < high:
        return zero, balls.real(1) / zero
    start = balls.complex(balls.real(crossing))
    total, tail, tolerance, unit = zero, zero, None, balls.real(mpq(1, 2**bits))
    for count, (x, y) in enumerate(vertices, 1):
        end = balls.complex(balls.real(x), balls.real(y))
        local = integrand.around(abs(start))
        if tolerance is None:
            tolerance = (abs(local(start, False)) * abs(end - start) * unit).mid()
        piece = balls.complex.integral(local, start, end, rel_tol=unit, abs_tol=tolerance, eval_limit=50 * bits)
        total, start = total + piece.imag, end
        if not at_kink:
            tail = integrand.tail(end.real, end.imag)
            if tail < tolerance or count == sides:
                break
    scale = balls.real(-integral.rate * expiry).exp() / balls.pi
    return total * scale + balls.exp_sum(integral.residue_terms(weight, expiry, crossing)), tail * scale
