"""The jumps' share of psi, averaged over the dates of a geometric average."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._european.fourier import node_cost
from hxprec._european.modulus import LogModulus, Rough, modulus_of
from hxprec._model.exponent import Exponent
from hxprec._model.laws import AnyExponent
from hxprec._numbers import work
from hxprec._numbers.complex import divide, power
from hxprec._numbers.gaussian import rounded
from hxprec._numbers.precision import log_size, working
from hxprec._numbers.special import Point, log, precision

# The planner groups many dates. The groups shrink toward the two ends, one of which meets a singularity first.
_GROUPS = [mpq(n, 512) for n in (0, 8, 48, 128, 256, 384, 464, 504, 512)]
_FINEST = 4096  # dates that stand for all times there


class Exposure(NamedTuple):
    """An increment of X counts ``level + slope * u`` times, where u is the share of the dates that it precedes."""

    level: mpq
    slope: mpq

    def at(self, u: mpq) -> mpq:
        return self.level + self.slope * u


_WHOLE = Exposure(mpq(1), mpq(0))


class Exposures:
    """The exposure ``base + z * step``, which is ``base`` at z = 0 and ``other`` at z = 1."""

    def __init__(self, exponent: AnyExponent, time: mpq, dates: int | None, base: Exposure, other: Exposure) -> None:
        self.exponent, self.time, self.dates, self.base = exponent, time, dates, base
        self.step = Exposure(other.level - base.level, other.slope - base.slope)
        self.direction = int(gmpy2.sign(self.mean(self.step)))  # the step keeps one sign
        jumps = (exponent.up, exponent.down) if isinstance(exponent, Exponent) else exponent.parts
        self.key = jumps, base, other
        self._psi = replace(exponent, sigma=mpq(0), drift=mpq(0)).rounded() if isinstance(exponent, Exponent) else None

    def mean(self, first: Exposure, second: Exposure = _WHOLE) -> mpq:
        """That of a product, over u = 1 / dates, ..., 1 or over all u."""
        gap = mpq(1, self.dates) if self.dates else mpq(0)
        mixed = first.level * second.slope + first.slope * second.level
        slopes = first.slope * second.slope
        return first.level * second.level + mixed * (1 + gap) / 2 + slopes * (1 + gap) * (2 + gap) / 6

    def mean_jumps(self, z: Point) -> Point:
        start, span = self.base.level + z * self.step.level, self.base.slope + z * self.step.slope
        jumps = self.exponent.jumps if self._psi is None else self._psi  # type: ignore[union-attr]
        if span == 0:
            return jumps(start)
        if self.dates is None:
            return self._integrated(start, span)
        total, stride = 0 * z, span / self.dates
        for n in range(1, self.dates + 1):
            if n % 64 == 0:
                work.tick()
            total += jumps(start + n * stride)
        return total / self.dates

    def _integrated(self, start: Point, span: Point) -> Point:
        """The mean along a segment, in closed form."""
        exponent = self.exponent
        assert isinstance(exponent, Exponent)
        total = 0 * span
        with working(precision() + 8 + max(0, math.ceil(1.45 * log_size((exponent.widest + 1) / abs(span))))):
            for intensity, pole, order in exponent.phases:
                at = rounded(pole)
                near, far = divide(at, at - start), divide(at, at - start - span)
                if order == 1:
                    total += rounded(intensity) * at * log(divide(far, near))
                else:
                    total += rounded(intensity) * at * (power(far, order - 1) - power(near, order - 1)) / (order - 1)
            total = divide(total, span) - exponent.intensity
        return total if isinstance(span, gmpy2.mpc) else total.real

    def seconds(self) -> float:
        """About how long ``mean_jumps`` takes."""
        return 1e-6 * (node_cost(self.exponent) - 14) * (self.dates or 20)  # less the exponential, which is shared


class AveragedModulus(LogModulus):
    """The sum of the log-moduli of groups of dates."""

    def __init__(self, exposures: Exposures) -> None:
        dates = exposures.dates or _FINEST
        if dates <= len(_GROUPS) + 1:
            groups = [(mpq(n, dates), mpq(1, dates)) for n in range(1, dates + 1)]
        else:
            first, end = mpq(1, dates) if exposures.dates else mpq(1, 10**9), mpq(1, dates)
            groups = [(first + (1 - first) * (a + b) / 2, (1 - 2 * end) * (b - a)) for a, b in pairwise(_GROUPS)]
            groups += [(first, end), (mpq(1), end)]
        self.terms = [
            (modulus_of(exposures.exponent, exposures.time * share, mpfr), mpfr(exposures.base.at(u)), mpfr(step))
            for u, share in groups
            if (step := exposures.step.at(u))
        ]
        edges, self.off_axis = [], []
        for log_modulus, base, step in self.terms:
            edges += [
                ((edge - base) / step, side * step)
                for edge, side in ((log_modulus.low, -1), (log_modulus.high, 1))
                if edge
            ]
            self.off_axis += [((x - base) / step, v / abs(step)) for x, v in log_modulus.off_axis]
        self.low = max((edge for edge, side in edges if side < 0), default=None)
        self.high = min((edge for edge, side in edges if side > 0), default=None)

    def on_axis(self, c: Rough) -> Rough:
        return sum([log_modulus.on_axis(base + step * c) for log_modulus, base, step in self.terms])

    def slope(self, c: Rough, reach: Rough) -> Rough:
        return sum(
            [step * log_modulus.slope(base + step * c, abs(step) * reach) for log_modulus, base, step in self.terms]
        )

    def at(self, x: Rough, v: Rough) -> tuple[Rough, Rough]:
        pairs = [log_modulus.at(base + step * x, abs(step) * v) for log_modulus, base, step in self.terms]
        return sum([level for level, _ in pairs]), sum([ceiling for _, ceiling in pairs])
