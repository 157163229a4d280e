"""Functions of the log price as tilted Fourier series on a window, and what a date can do to them.

A step back in time multiplies each mode by exp(dt (psi - rate)). Cutting the function off outside an interval is a
Toeplitz product, which is Feng and Linetsky's (2008) discrete Hilbert transform for an interval of any length.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import gmpy2
import numpy as np
from gmpy2 import mpc, mpfr, mpq

from hxprec._model.exponent import Exponent
from hxprec._numbers import work
from hxprec._numbers.complex import I, exp, inverse
from hxprec._stepping.arithmetic import Arithmetic, Doubles, Limbs, Vector
from hxprec._stepping.claim import Piece, Walk, position
from hxprec._stepping.plan import Plan, psi

_FADE_ORDER, _FADE_DEPTH = 6, 23  # a higher order is flatter, and its kernel wider


class Space:
    """A vector holds c_0, ..., c_N of the real function sum of c_k exp(z_k x), z_k = tilt + i k spacing."""

    def __init__(self, walk: Walk, plan: Plan, step: mpq) -> None:
        self.walk, self.plan, self.count = walk, plan, plan.modes + 1
        self.tilt, self.spacing = mpfr(plan.tilt), mpfr(2 * math.pi / plan.period)
        self.period = 2 * gmpy2.const_pi() / self.spacing
        self.start = mpfr(plan.start)
        self.end = self.start + self.period
        self.points = plan.tilt + complex(0, self.spacing) * np.arange(self.count, dtype=np.complex128)
        self.exponents = psi(walk.exponent, self.points)
        self.numbers: Arithmetic
        if plan.bits:
            self._tabulate_in_limbs(step)
        else:
            self._tabulate_in_doubles(step)
        self._sizes = self.norm(self._step_shape), self.norm(self._ramp_shape)
        self._waves: dict[mpfr, Vector] = {}
        self.handled = mpfr(0)  # the sizes of the terms that lines have been summed from

    def _tabulate_in_doubles(self, step: mpq) -> None:
        self.numbers, z = Doubles(), self.points
        logs = float(step) * (self.exponents - float(self.walk.rate))
        if self.plan.smoothed:
            logs -= _FADE_DEPTH * (np.arange(self.count) / self.plan.modes) ** _FADE_ORDER
        self.multiplier = Vector(np.exp(logs))
        self._z, self._psi, self._ones = Vector(z), Vector(self.exponents), Vector(np.ones(self.count, complex))
        self._step_shape = Vector(-1 / (float(self.period) * z))
        self._ramp_shape = Vector(self._step_shape.data / (z - 1))
        self._edge_shape = Vector(np.append(0, 0.5j / math.pi / np.arange(1, 2 * self.count - 1)))
        self._both_signs = Vector(np.append(1, 2 * self._ones.data[1:]))

    def _tabulate_in_limbs(self, step: mpq) -> None:
        self.numbers = numbers = Limbs(self.plan.bits)
        exponent, length, rate = self.walk.exponent, mpfr(step), mpfr(self.walk.rate)
        function = exponent.rounded() if isinstance(exponent, Exponent) else exponent
        points = [self.tilt + k * self.spacing * I for k in range(self.count)]
        values, factors = [], []
        for z in points:
            work.tick()
            values.append(function(z))
            factors.append(exp(length * (values[-1] - rate)))
        self.multiplier, self._z = numbers.vector(factors), numbers.vector(points)
        if self.walk.weight()[3]:
            self._psi = numbers.vector(values)
        steps = [inverse(-self.period * z) for z in points]
        self._step_shape = numbers.vector(steps)
        self._ramp_shape = numbers.vector([shape * inverse(z - 1) for shape, z in zip(steps, points, strict=True)])
        turn = 1 / (2 * gmpy2.const_pi())
        self._edge_shape = numbers.vector([mpc(0), *(turn / k * I for k in range(1, 2 * self.count - 1))])
        pair = numbers.vector([mpfr(1), mpfr(2)])
        self._ones = Vector(np.repeat(pair.data[:, :1], self.count, axis=1), pair.exponent)
        self._both_signs = Vector(np.repeat(pair.data, [1, self.count - 1], axis=1), pair.exponent)

    @cached_property
    def weight(self) -> Vector:
        """``Walk.weight`` at each mode."""
        numbers, (constant, linear, square, exponent) = self.numbers, map(mpfr, self.walk.weight())
        total = numbers.scaled(self._ones, constant)
        if linear or square:
            inner = numbers.plus(numbers.scaled(self._ones, linear), numbers.scaled(self._z, square))
            total = numbers.plus(total, numbers.times(inner, self._z))
        return numbers.plus(total, numbers.scaled(self._psi, exponent)) if exponent else total

    @cached_property
    def zero(self) -> Vector:
        return self.numbers.scaled(self._ones, mpfr(0))

    def norm(self, vector: Vector) -> mpfr:
        """The root mean square of the tilted function."""
        return gmpy2.sqrt(2 * self.numbers.inner(vector, vector))

    def _wave(self, x: mpfr) -> Vector:
        """exp(-i k spacing x) to mode 2N. The last few are kept, as a date uses its levels several times."""
        wave = self._waves.pop(x, None) or self.numbers.waves(-self.spacing * x, 2 * self.count - 1)
        self._waves[x] = wave
        if len(self._waves) > 4:
            del self._waves[next(iter(self._waves))]
        return wave

    def _clipped(self, low: mpfr, high: mpfr) -> tuple[mpfr, mpfr]:
        return min(max(low, self.start), self.end), min(max(high, self.start), self.end)

    def _antiderivative(self, x: mpfr, cash: mpfr | mpq, units: mpfr | mpq) -> Vector:
        """Written as a step and a ramp at x, so that nothing cancels where the line is zero."""
        numbers, damping, slope = self.numbers, gmpy2.exp(-self.tilt * x), units * gmpy2.exp(x)
        jump, bend = damping * (cash + slope), damping * slope
        self.handled += abs(jump) * self._sizes[0] + abs(bend) * self._sizes[1]
        shape = numbers.plus(numbers.scaled(self._step_shape, jump), numbers.scaled(self._ramp_shape, bend))
        return numbers.times(shape, self._wave(x).first(self.count))

    def line(self, cash: mpfr | mpq, units: mpfr | mpq, low: mpfr, high: mpfr) -> Vector:
        """``cash + units * exp(x)`` between two positions, and 0 elsewhere."""
        low, high = self._clipped(low, high)
        if low >= high:
            return self.zero
        return self.numbers.minus(self._antiderivative(high, cash, units), self._antiderivative(low, cash, units))

    def piece(self, piece: Piece) -> Vector:
        return self.line(piece.cash, piece.units, position(piece.low), position(piece.high))

    def cut(self, low: mpfr, high: mpfr, outside: bool = False) -> Callable[[Vector], Vector]:
        """The map that keeps a function between two positions, or ``outside`` them, and makes it 0 elsewhere."""
        low, high = self._clipped(low, high)
        share = (high - low) / self.period
        if outside:
            low, high, share = high, low, 1 - share
        edges = self.numbers.minus(self._wave(high), self._wave(low))
        return self.numbers.convolver(self.numbers.times(edges, self._edge_shape), share)

    def reader(self, vector: Vector, slope: bool = False) -> Callable[[mpfr], mpfr]:
        """The function, or its derivative, at any position in the window."""
        terms = self.numbers.times(vector, self._both_signs)
        if slope:
            terms = self.numbers.times(terms, self._z)
        return lambda x: self.numbers.inner(terms, self._wave(x).first(self.count)) * gmpy2.exp(self.tilt * x)

    def at_spot(self, vector: Vector) -> mpfr:
        return self.numbers.inner(vector, self._both_signs)

    def noise(self, x: mpfr) -> mpfr:
        """About how far a value that is read at x may be off."""
        rounding = 64 * self.numbers.unit * gmpy2.exp(mpfr(self.plan.log_scale))
        return (rounding + gmpy2.exp(mpfr(self.plan.log_error))) * gmpy2.exp(self.tilt * x)
