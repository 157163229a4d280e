"""Choosing, in float64, a hyperbola and a step for an integral of gamma functions.

The hyperbolas s(u + i eta), for real u, fill a region on either side of s(u). The trapezoid rule on that one errs by
exp(-2 pi |eta| / step) times the integrand's size on the outer two, once the poles between them are allowed for.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import gmpy2
import numpy as np
from gmpy2 import mpc, mpfr
from scipy.special import log1p, loggamma

from hxprec._errors import PrecisionError
from hxprec._numbers.arrays import Complexes, Floats
from hxprec._numbers.complex import I, divide, exp, inverse
from hxprec._numbers.gammas import Gamma
from hxprec._numbers.precision import Cancellation, log_size
from hxprec._numbers.special import log, precision
from hxprec._numbers.work import tick
from hxprec._numerics.hyperbola import Hyperbola

_HUGE = 1e7  # beyond this offset, a difference of log-gammas is taken from Stirling's first term
_SHARES = np.array([1, 0.55, 0.25, 0.1])  # of the widest strip that is tried
_RANGE = 600  # of a log, within which float64 holds the number
_FLOAT_LOSS = 31  # -log of float64's rounding, less 5 for the many terms and for a pole close by
_SAMPLES = 21
_BEND = 0.4  # the path of steepest descent of Gamma(s) z^-s curves left, with a radius of 3 |s|


@dataclass(frozen=True)
class MellinContour:
    """s(u) = centre + axis (sinh(u + i bend) - i sin(bend)), with nodes at u = (n + 1/2) step for n in ``indices``.

    The rule feels the poles whose Im u lies within ``strip``. ``log_peak`` is the log of the largest term.
    """

    centre: complex | mpc
    axis: complex | mpc
    bend: float
    step: float
    indices: range
    strip: tuple[float, float]
    log_peak: float
    is_narrow: bool = False  # beside its distance from 0, which float64 may not resolve

    @cached_property
    def _turn(self) -> mpc:
        return exp(self.bend * I)

    def nodes(self) -> tuple[list[mpc], list[mpc]]:
        """The points, and the step in s at each."""
        nodes = Hyperbola.along(self.centre, self.axis * mpfr(1), self._turn).nodes(self.step, self.indices.start + 0.5)
        pairs, upward = list(islice(nodes, len(self.indices))), self.step * I
        return [self.centre + offset for offset, _ in pairs], [rise * upward for _, rise in pairs]

    def weight(self, pole: mpc) -> mpc | int:
        """The share of a pole's residue to subtract: 1 far left of the curve, 0 far right of it."""
        offset = complex(divide(pole - self.centre, self.axis))
        rough = cmath.asinh(offset + 1j * math.sin(self.bend)) - 1j * self.bend
        # Beyond the nodes the integrand is negligible on the curve, but need not be on the outer two.
        is_felt = self.indices.start <= rough.real / self.step <= self.indices.stop
        if not (is_felt and self.strip[0] <= rough.imag <= self.strip[1]):
            return int(rough.imag > 0)
        sinh = divide(pole - self.centre, self.axis) + self._turn.imag * I
        sign = 1 if sinh.real >= 0 else -1
        u = sign * log(sign * sinh + gmpy2.sqrt(sinh * sinh + 1)) - self.bend * I
        return inverse(1 + exp(u * I * (2 * gmpy2.const_pi() / self.step)))


def _direction(curvature: complex) -> complex:
    """That of steepest descent, upward, and never nearer than 25 degrees to the horizontal."""
    return cmath.rect(1, min(max((math.pi - cmath.phase(curvature)) / 2, math.pi / 2), 2.7))


def _coarse(x: float) -> float:
    """Rounded down to six bits, so that the nearby problems of a difference take the same curve."""
    mantissa, exponent = math.frexp(x)
    return math.ldexp(math.floor(64 * mantissa) / 64, exponent)


def gaussian(saddle: mpc, curvature: mpc, room: mpfr, log_centre: float, log_error: float) -> MellinContour | None:
    """The curve for a saddle whose peak is narrow beside the ``room`` to the nearest pole; None if it is not."""
    width = 1 / gmpy2.sqrt(abs(curvature))
    log_peak = log_centre + log_size(width)
    loss = math.ceil(max(log_peak - log_error, 0)) + 5
    if room < 4 * math.sqrt(2 * loss) * width:
        return None
    axis = _direction(complex(curvature / abs(curvature))) * room
    # Within a quarter of the room, the cubic term changes the exponent by a twelfth at most.
    reach = _coarse(float(width / room)) * math.sqrt(2.3 * loss)
    step = math.pi * reach / (1.2 * loss)
    count = math.ceil(reach / step) if log_peak > log_error - 5 else 0
    return MellinContour(saddle, axis, 0.0, step, range(-count, count), (-reach, reach), log_peak, is_narrow=True)


class FloatIntegrand:
    """In float64, exp(log_level + slope s) / (s (s - 1)), times gamma functions that are scaled to 1 at 0."""

    def __init__(self, gammas: Sequence[Gamma], slope: complex, log_level: complex) -> None:
        offsets = np.array([complex(gamma.offset) for gamma in gammas])
        if not (np.isfinite(offsets).all() and cmath.isfinite(slope)):
            raise PrecisionError("the model and the contract span too many orders of magnitude to integrate")
        slopes, powers = (np.array([gamma[n] for gamma in gammas], float) for n in (1, 2))
        is_huge = np.abs(offsets) > _HUGE
        self._usual, self._huge = ((offsets[i, None], slopes[i, None], powers[i]) for i in (~is_huge, is_huge))
        self._slope = slope
        self._constant = log_level - powers[~is_huge] @ loggamma(offsets[~is_huge])
        self._size = abs(log_level) + float(np.abs(offsets) @ np.log(2 + np.abs(offsets)))  # of the terms of the log
        # Poles run left from each of these. They may be multiple, so the curves keep clear of them.
        self._left_ends = -offsets[(slopes > 0) & (powers > 0)]
        self._first_root = min(offsets[(slopes < 0) & (powers > 0)].real, default=math.inf)

    def _logs(self, s: Complexes) -> Complexes:
        tick()
        offsets, slopes, powers = self._usual
        with np.errstate(all="ignore"):
            total: Complexes = powers @ loggamma(offsets + slopes * s) + self._slope * s
            offsets, slopes, powers = self._huge
            if len(powers):
                move = slopes * s
                total += powers @ ((offsets + move - 0.5) * log1p(move / offsets) + move * (np.log(offsets) - 1))
            total += self._constant - np.log(s * (s - 1))
        return total

    def level(self, s: Complexes) -> Floats:
        levels = self._logs(s.ravel()).real
        return np.where(np.isnan(levels), np.inf, levels).reshape(s.shape)

    def values(self, points: Sequence[mpc], log_error: float) -> Sequence[complex | None]:
        """The integrand at those points where float64 gives it to within the error."""
        if len(self._huge[2]) or abs(log_error) > _RANGE:
            return [None] * len(points)
        s = np.array([complex(point) for point in points])
        logs, reach = self._logs(s), np.abs(s) + 2
        sizes = self._size + reach * (abs(self._slope) + len(self._usual[2]) * np.log(reach))
        is_good = logs.real + np.log(sizes) < log_error + _FLOAT_LOSS
        return [cmath.exp(x) if good else None for x, good in zip(logs.tolist(), is_good.tolist(), strict=True)]

    def beside(self, pole: complex) -> float:
        """About the log of the residues at a pole and its close neighbours."""
        return float(self.level(np.array([pole + 0.5j, pole - 0.5j])).max())

    def of_call(self, saddle: complex) -> float:
        """About the log of the integral right of 1: the least level short of the first root, or that at the saddle."""
        last = max(min(self._first_root, 2 * abs(saddle) + 2), 1.5)
        points = np.append(np.linspace(1, last, 40), saddle.real if 1 < saddle.real < last else 1)
        least = float(self.level(points + 0.5j).min())
        return max(least, float(self.level(np.array([saddle]))[0])) if saddle.imag > 1 else least

    def _tried(
        self, centre: complex, axis: complex, bend: float, guess: float, log_error: float
    ) -> MellinContour | None:
        """The rule on one curve, whose peak is about ``guess`` wide in u."""
        curve = Hyperbola.along(centre, axis, cmath.rect(1, bend))

        def levels(u: Complexes) -> Floats:
            cosh, sinh = np.cosh(u), np.sinh(u)
            return self.level(curve.points(cosh, sinh)) + np.log(np.abs(curve.rises(cosh, sinh)))

        ends = np.array([-1.3, 1.3]) * math.asinh(guess)
        for _ in range(8):
            u = np.linspace(ends[0], ends[1], _SAMPLES)
            middle = levels(u + 0j)
            is_open = middle[[0, -1]] > log_error - 3
            if not is_open.any():
                break
            ends[is_open] = np.minimum(1.5 * np.abs(ends), np.abs(ends) + 2)[is_open] * np.sign(ends[is_open])
        else:
            return None
        counted = np.flatnonzero(middle > log_error - 3)
        low, high = (u[counted[0] - 1], u[counted[-1] + 1]) if len(counted) else (0.0, 0.0)
        rays = self._left_ends[:, None] - abs(axis) * np.array([0, 0.1, 0.3, 0.6, 1, 2, 4, 8, 16, 64])
        places = np.arcsinh((rays - centre) / axis + 1j * math.sin(bend)) - 1j * bend
        is_passed = (places.real > 1.2 * low) & (places.real < 1.2 * high)
        is_passed[:, 0] = True
        clearance = 0.9 * places.imag[is_passed].min()
        if clearance <= 0:
            return None
        widest = min(guess, 0.9)
        widths = np.array([min(widest, clearance) * _SHARES, widest * _SHARES])
        sides = 1j * widths * np.array([[1], [-1]])
        losses = levels(np.linspace(low, high, 13) + sides[:, :, None]).max(axis=2) - log_error + 2
        steps = 2 * math.pi * widths / np.maximum(losses, 4)
        step = _coarse(steps.max(axis=1).min())
        if not step > 1e-4 * (high - low) or not step:
            return None
        left, right = np.where(steps >= step, widths, np.inf).min(axis=1).tolist()
        indices = range(math.floor(low / step), math.ceil(high / step))
        return MellinContour(centre, axis, bend, step, indices, (-right, left), float(middle.max()))

    def _shapes(self, saddle: complex, curvature: complex) -> Iterator[tuple[complex, complex, float]]:
        """Centres, axes and bends, the likeliest first."""
        unit = _coarse(math.sqrt(abs(saddle) + 1)) / 8
        centre = complex(round(saddle.real / unit), round(saddle.imag / unit)) * unit
        if abs(centre) < 2 or (centre.real < 2 and centre.imag < 2):
            centre = complex(2, centre.imag)
        direction, size = _direction(curvature), _coarse(abs(centre) + 2)
        direction = cmath.rect(1, _coarse(cmath.phase(direction)))
        yield centre, direction * size, _BEND
        yield centre, direction * size, 0.0
        yield centre, 1j * size, _BEND
        yield centre, 1j * size, 0.0
        yield centre, 1j * size, -_BEND
        for factor in (0.5, 2, 0.25, 8, 64):
            for bend in (_BEND, 0.0, -_BEND):
                yield complex(1 + factor * size, centre.imag), 1j * size * factor, bend
        for bend in (0.0, _BEND, -_BEND):  # in the strip where the moments are finite, nothing is passed
            yield 0.5 + 0j, 2j, bend

    def hyperbola(self, saddle: complex, curvature: complex, log_error: float) -> MellinContour:
        """The first curve that needs few nodes, or else the one that needs fewest."""
        room, best, least_excess = 0.69 * precision() - 12, None, math.inf
        for tries, (centre, axis, bend) in enumerate(self._shapes(saddle, curvature)):
            guess = math.sqrt(room / (abs(curvature) * abs(axis) ** 2))
            curve = self._tried(centre, axis, bend, _coarse(min(guess, 2)), log_error)
            if curve is None:
                continue
            if (excess := curve.log_peak - log_error - room) > 0:
                least_excess = min(least_excess, excess)
                continue
            if best is None or len(curve.indices) < len(best.indices):
                best = curve
            if len(best.indices) < room * (1 + tries / 2):
                break
        if best is None and least_excess < math.inf:
            raise Cancellation(least_excess / math.log(2))
        if best is None:
            raise PrecisionError(
                "no contour was found for the moments of the average: move the inputs from their extremes"
            )
        return best
