"""The rate at which a put's premium accrues below its boundary, when the jumps have a rational transform.

With the strike 1, W the value less the payoff and b the boundary, exercise earns rate - dividend e^x, and forgoes the
W that a jump back over b would bring. A pole of order m sees W only through the m moments

    the integral over w > 0 of W(b + w) w^l / l! exp(-pole w),    l < m.

So the state at each time is b and those moments. A conjugate pair of them is held as a real and an imaginary part.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from gmpy2 import mpfr
from scipy.special import log_ndtr

from hxprec._american.generator import Generator
from hxprec._numbers.arrays import Complexes, Floats
from hxprec._numbers.precision import working
from hxprec._numerics.regula_falsi import crossing


def _fractions(pole: complex, strengths: Sequence[complex], z: Complexes) -> Complexes:
    """The sum of strengths[k - 1] / (pole - z)^k, by Horner's rule, in which no power overflows."""
    gap = pole - z
    total = strengths[-1] / gap
    for strength in strengths[-2::-1]:
        total = (total + strength) / gap
    return total


class Accrual:
    def __init__(self, generator: Generator) -> None:
        self.generator = generator
        moments = [(pole, n, row[n:]) for pole, row in generator.phases if pole.real > 0 for n in range(len(row))]
        self._poles = np.array([pole for pole, _, _ in moments], complex)
        self._orders = np.array([n + 1 for _, n, _ in moments])
        self._strengths = [row for _, _, row in moments]
        places = {(pole, n): place for place, (pole, n, _) in enumerate(moments)}
        self._to_parts = np.eye(len(moments), dtype=complex)
        for (pole, n), place in places.items():
            if pole.imag > 0:
                pair = [place, places[pole.conjugate(), n]]
                self._to_parts[np.ix_(pair, pair)] = [[0.5, 0.5], [-0.5j, 0.5j]]
        self._from_parts = np.linalg.inv(self._to_parts)

    def conditions(self, z: Complexes) -> Complexes:
        """For each z, what the slope at the boundary and each moment make of exp(z (x - b))."""
        moments = (1 / (self._poles - z[:, None])) ** self._orders
        return np.column_stack([z, moments @ self._to_parts.T])

    def sources(self, z: Complexes) -> Complexes:
        """The transform of the accrual about b, per unit of the rate, of dividend e^b, and of each moment."""
        rows = zip(self._poles, self._strengths, strict=True)
        jumps = np.array([_fractions(pole, row, z) for pole, row in rows], complex)
        return np.vstack([-1 / z, 1 / (z - 1), -self._from_parts.T @ jumps.reshape(-1, len(z))])

    def _at_expiry(self, boundary: float) -> Complexes:
        """The moments of (e^x - 1)^+."""
        moments = [
            sum((-boundary) ** (m - k) / math.factorial(m - k) * ((pole - 1) ** -k - pole**-k) for k in range(1, m + 1))
            for pole, m in zip(self._poles, self._orders.tolist(), strict=True)
        ]
        return np.asarray(np.exp(self._poles * boundary) * moments, complex)

    def _first_rate(self, boundary: float) -> float:
        forgone = self._at_expiry(boundary) @ np.array([row[0] for row in self._strengths])
        return self.generator.rate - self.generator.dividend * math.exp(boundary) - float(forgone.real)

    def _first_state(self, boundary: float) -> Floats:
        return np.append(boundary, (self._to_parts @ self._at_expiry(boundary)).real)

    @cached_property
    def start(self) -> Floats:
        """The state just before expiry. The boundary is the strike, or the lower place where the accrual turns to 0."""
        if self._first_rate(0) >= 0:
            return self._first_state(0)
        with working(60):
            depth = crossing(lambda depth: mpfr(self._first_rate(-float(depth))), mpfr(0.25))
        return self._first_state(-float(depth))

    def start_change(self, rate: float, dividend: float) -> Floats:
        """The start's derivative when the rate and the dividend have these. It only speeds the convergence."""
        boundary, step = float(self.start[0]), 1e-6
        if not boundary:
            return np.zeros_like(self.start)
        fall = self._first_rate(boundary - step) - self._first_rate(boundary + step)
        rise = self._first_state(boundary + step) - self._first_state(boundary - step)
        return np.asarray(rise / np.float64(fall) * (rate - dividend * math.exp(boundary)))

    def depths(self, times: Floats) -> Floats:
        """A guess at how far the boundary falls in short times, from Evans, Kuske and Keller's (2002) limits."""
        sigma = self.generator.sigma
        if self.start[0]:
            return np.asarray(sigma * np.sqrt(times))
        logarithm = np.log(np.square(sigma) / (8 * math.pi * self._first_rate(0) ** 2 * times))
        return np.asarray(sigma * np.sqrt(times * (1 + logarithm).clip(1, 16)))

    def turn(self, expiry: float) -> tuple[float, float] | None:
        """When the payoff's kink is first felt at a boundary that starts below it, and in what share of that time.

        Until then the boundary falls like 0.64 sigma sqrt(t). The kink's Gaussian tail then overtakes
        the accrual's share of the value's slope, and the boundary turns sharply down.
        """
        boundary, sigma, step = float(self.start[0]), self.generator.sigma, 1e-6
        if not boundary:
            return None
        slope = (self._first_rate(boundary - step) - self._first_rate(boundary)) / step
        drift, times = self.generator.drift, expiry * np.exp(np.arange(-25, 0.5, 0.05))
        lead = log_ndtr((boundary + drift * times) / (sigma * np.sqrt(times)) - 0.64) - np.log(slope * times / 2)
        first = int(np.argmax(lead > min(lead.max() - 1, 0)))  # a near miss bends the boundary too
        if not (first and lead.max() > -3):
            return None
        # The turn takes as long as the lead takes to grow by 3, and its time is not known to better than a tenth.
        return float(times[first]), max(3 * 0.05 / float(lead[first] - lead[first - 1]), 0.1)
