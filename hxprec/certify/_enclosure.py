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
from hxprec._european.contour import Contour
from hxprec._european.integral import Integral
from hxprec._numbers.precision import working
from hxprec.certify._balls import Balls, precision

_SIDE = 0.5  # the length of a side in the hyperbola's parameter: about half its distance from the poles


class _Integrand:
    """H(z) exp(T psi(z) - x z) in balls, for a weight that is a constant over one or two linear factors."""

    def __init__(self, balls: Balls, integral: Integral, expiry: mpq) -> None:
        exponent, real = integral.exponent, balls.real
        self.balls, self.poles, self.constant = balls, integral.poles, real(integral.weights[0].numerator[0])
        self.is_gaussian, self.square = bool(exponent.sigma), real(exponent.sigma**2 / 2 * expiry)
        self.gap = real(integral.level.ratio).log() - real(exponent.drift * expiry)
        self.jumps = real(exponent.intensity * expiry)
        self.strengths = [(real(pole), real(a * pole * expiry)) for a, pole, _ in exponent.phases]

    def around(self, centre: Any) -> Callable[[Any], Any]:
        """The integrand in a form that balls stay narrow in, for z near an exact centre.

        The exponent's value and slope there are summed before z enters. Near the saddle point the slope's terms cancel,
        and summed over a ball of z each would widen the result by its own size.
        """
        constant = (self.square * centre - self.gap) * centre - self.jumps
        slope, bends = 2 * self.square * centre - self.gap, []
        for pole, strength in self.strengths:
            offset = pole - centre
            constant += strength / offset
            slope += strength / offset / offset
            bends.append((offset, strength / offset / offset))
        scale = self.constant * constant.exp()  # apart: FLINT takes the exponential of a wide ball in low precision

        def integrand(z: Any) -> Any:
            u = z - centre
            curvature = sum((bend / (offset - u) for offset, bend in bends), self.square)
            value = scale * ((curvature * u + slope) * u).exp()
            for weight_pole in self.poles:
                value /= z - weight_pole
            return value

        return integrand

    def tail(self, x: Any, y: Any) -> Any:
        """A bound on the integral's modulus from x + iy to infinity, which is infinite unless y > 0."""
        if not y > 0:
            return self.balls.unknown
        ceiling = self.square * (x * x - y * y) - self.gap * x - self.jumps
        for pole, strength in self.strengths:
            ceiling += (strength * (pole - x) / ((pole - x) * (pole - x) + y * y)).max(0)
        if len(self.poles) == 2:
            length = 1 / y
        elif self.is_gaussian:
            length = 1 / (2 * self.square * y * y)
        else:
            turn = y.max(1 / self.gap).max(sum(abs(strength) for _, strength in self.strengths))
            length = (turn / y).log() + 3
        return abs(self.constant) * ceiling.exp() * length


def _hyperbola(contour: Contour) -> Iterator[tuple[mpq, mpq]]:
    for n in range(math.ceil(contour.step * contour.count / _SIDE) + 40):
        with working(64):
            y = mpfr(n * _SIDE)
            offset = mpq(contour.bend * (gmpy2.cosh(y) - 1)), mpq(contour.height * gmpy2.sinh(y))
        yield mpq(contour.crossing) + offset[0], offset[1]


def _loop(integral: Integral) -> Iterator[tuple[mpq, mpq]]:
    """Half of a closed path round the up poles, for a level exactly on the atom. It has no tail."""
    first, last = integral.exponent.edge or mpq(0), integral.exponent.widest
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
    if at_kink:
        return _along(balls, integral, expiry, _loop(integral), bits, sides)
    contour = fourier.contour_for(integral, expiry, bits)
    with precision(balls.bits + contour.guard) as finer:
        return _along(finer, integral, expiry, _hyperbola(contour), bits, sides)


def _along(
    balls: Balls, integral: Integral, expiry: mpq, vertices: Iterator[tuple[mpq, mpq]], bits: int, sides: int | None
) -> tuple[Any, Any]:
    at_kink, zero, weight = integral.at_kink(expiry), balls.real(0), integral.weights[0]
    integrand = _Integrand(balls, integral, expiry)
    crossing = next(vertices)[0]
    low = -integral.exponent.down[0][1] if integral.exponent.down else -math.inf
    high = integral.exponent.up[0][1] if integral.exponent.up else math.inf
    if not low < crossing < high:
        return zero, balls.unknown
    start = balls.complex(balls.real(crossing))
    total, tail, tolerance, unit = zero, zero if at_kink else balls.unknown, None, balls.real(mpq(1, 2**bits))
    for count, (x, y) in enumerate(vertices, 1):
        end = balls.complex(balls.real(x), balls.real(y))
        local = integrand.around(((start + end) / 2).mid())
        if tolerance is None:
            tolerance = (abs(local(start)) * abs(end - start) * unit).mid()
        piece = balls.integral(local, start, end, unit, tolerance, 50 * bits)
        total, start = total + piece.imag, end
        if not at_kink:
            tail = integrand.tail(end.real, end.imag)
            if tail < tolerance or count == sides:
                break
    scale = balls.real(-integral.rate * expiry).exp() / balls.pi
    return total * scale + balls.exp_sum(integral.residue_terms(weight, expiry, crossing)), tail * scale
