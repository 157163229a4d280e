"""An enclosure of a price's contour integral; docs/certify.md has the proof.

The path is a polygon. Its vertices come from the Fourier method's planner, but nothing proven depends on where they
are: each side is integrated in ball arithmetic, and all that lies beyond the last vertex is bounded.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._european import fourier
from hxprec._european.contour import Contour
from hxprec._european.integral import Integral
from hxprec._model.exponent import Exponent
from hxprec._numbers.precision import working
from hxprec.certify._balls import Balls, precision

_SIDE = 0.5  # the length of a side in the hyperbola's parameter: about half its distance from the poles


class _BallIntegrand:
    """H(z) exp(T psi(z) - x z) in balls, for a weight that is a constant over one or two linear factors."""

    def __init__(self, balls: Balls, integral: Integral, expiry: mpq) -> None:
        exponent, real = integral.exponent, balls.real
        self.balls, self.poles, self.constant = balls, integral.poles, real(integral.weights[0].numerator[0])
        self.is_gaussian, self.square = bool(exponent.sigma), real(exponent.variance / 2 * expiry)
        self.gap = real(integral.level.ratio).log() - real(exponent.drift * expiry)
        self.jumps = real(exponent.intensity * expiry)
        self.is_plain = exponent.is_plain
        self.phases = [(balls.exact(a * expiry), balls.exact(pole), order) for a, pole, order in exponent.phases]

    def around(self, centre: Any) -> Callable[[Any], Any]:
        """The integrand in a form that balls stay narrow in, for z near an exact centre.

        The exponent's value and slope there are summed before z enters. Near the saddle point the slope's terms cancel,
        and summed over a ball of z each would widen the result by its own size.
        """
        constant = (self.square * centre - self.gap) * centre - self.jumps
        slope, bends, higher = 2 * self.square * centre - self.gap, [], []
        for a, pole, order in self.phases:
            # With t = u / offset, (1 - t)^-m = 1 + m t + t^2 times the sum of (m + 1 - k) (1 - t)^-k for k = 1 to m.
            offset = pole - centre
            term = a * (pole / offset) ** order
            constant += term
            slope += order * term / offset
            bends.append((offset, order * term / offset))
            higher += [(offset, k, (order + 1 - k) * term / offset / offset) for k in range(2, order + 1)]
        scale = self.constant * constant.exp()  # apart: FLINT takes the exponential of a wide ball in low precision

        def integrand(z: Any) -> Any:
            u = z - centre
            curvature = sum((bend / (offset - u) for offset, bend in bends), self.square)
            for offset, k, bend in higher:
                curvature += bend * (offset / (offset - u)) ** k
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
        for a, pole, order in self.phases:
            across = pole.real - x
            if self.is_plain:
                ceiling += (a * pole * across / (across * across + y * y)).max(0)
            else:
                distance = abs(self.balls.complex(across, (y - pole.imag).max(0)))
                ceiling += abs(a) * (abs(pole) / distance) ** order
        if len(self.poles) == 2:
            length = 1 / y
        elif self.is_gaussian:
            length = 1 / (2 * self.square * y * y)
        else:
            activity, turn = sum(abs(a) for a, _, _ in self.phases), y.max(1 / self.gap)
            for _, pole, _ in self.phases:
                turn = turn.max(abs(pole) * (2 + activity))
            length = (turn / y).log() + 3
        return abs(self.constant) * ceiling.exp() * length


def _hyperbola(contour: Contour, side: float) -> Iterator[tuple[mpq, mpq]]:
    for n in range(math.ceil(contour.step * contour.count / side) + 40):
        with working(64):
            y = mpfr(n * side)
            offset = mpq(contour.curve.bend * (gmpy2.cosh(y) - 1)), mpq(contour.curve.height * gmpy2.sinh(y))
        yield mpq(contour.crossing) + offset[0], offset[1]


def _loop(integral: Integral) -> Iterator[tuple[mpq, mpq]]:
    """Half of a closed path round the up poles, for a level exactly on the atom. It has no tail."""
    first, last = integral.exponent.edge or mpq(0), integral.exponent.widest
    start = (max(pole for pole in (0, *integral.poles) if pole < first) + first) / 2
    yield start, mpq(0)
    height = (first - start) / 2
    while height < 8 * max(last, 1):
        height *= mpq(3, 2)
        leans = integral.exponent.is_plain or height > 2 * last  # not before it is above the complex poles
        yield start + height / 4 if leans else start, height
    yield start + height, mpq(0)


def _parts_the_poles(exponent: Exponent, path: list[tuple[mpq, mpq]], is_closed: bool) -> bool:
    """Whether a path, continued straight up unless it is closed, has the up poles on its right and no others. Exact."""
    if not is_closed:
        path = [*path, (path[-1][0], path[-1][1] + exponent.widest + 1)]
    for real, imag in exponent.off_axis:
        crossings = 0  # of the ray that goes left from the pole: upward ones less downward ones
        for (x0, y0), (x1, y1) in pairwise(path):
            if min(y0, y1) < imag <= max(y0, y1) and x0 + (x1 - x0) * (imag - y0) / (y1 - y0) < real:
                crossings += 1 if y1 > y0 else -1
        if crossings != (1 if real > 0 else 0):
            return False
    return True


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
    # The step times the bits is about four times the range of angles, which complex and multiple poles narrow.
    side = _SIDE if integral.exponent.is_plain else min(_SIDE, contour.step * bits / 8)
    with precision(balls.bits + contour.guard) as finer:
        return _along(finer, integral, expiry, _hyperbola(contour, side), bits, sides)


def _along(
    balls: Balls, integral: Integral, expiry: mpq, vertices: Iterator[tuple[mpq, mpq]], bits: int, sides: int | None
) -> tuple[Any, Any]:
    at_kink, zero, weight = integral.at_kink(expiry), balls.real(0), integral.weights[0]
    integrand = _BallIntegrand(balls, integral, expiry)
    crossing = next(vertices)[0]
    below, above, path = integral.exponent.reflected.edge, integral.exponent.edge, [(crossing, mpq(0))]
    if (below is not None and crossing <= -below) or (above is not None and crossing >= above):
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
        path.append((x, y))
        if not at_kink:
            tail = integrand.tail(end.real, end.imag)
            if tail < tolerance or count == sides:
                break
    if not _parts_the_poles(integral.exponent, path, at_kink):
        return zero, balls.unknown
    scale = balls.real(-integral.rate * expiry).exp() / balls.pi
    return total * scale + balls.exp_sum(integral.residue_terms(weight, expiry, crossing)), tail * scale
