"""Functions of the log price as tilted Fourier series on a window, and what a date can do to them.

A step back in time multiplies each mode by exp(dt (psi - rate)). Cutting the function off outside an interval is a
Toeplitz product, which is Feng and Linetsky's (2008) discrete Hilbert transform for an interval of any length.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, reduce
from typing import TypeAlias, TypeVar

import gmpy2
import numpy as np
from gmpy2 import mpc, mpfr, mpq

from hxprec._induction import scalars
from hxprec._induction.claim import Patch, Piece, position
from hxprec._induction.fourier.arithmetic import Arithmetic, DoubleArithmetic, MultiwordArithmetic, Vector
from hxprec._induction.fourier.plan import FourierPlan
from hxprec._induction.scalars import Scalar, lean
from hxprec._model.exponent import Exponent
from hxprec._model.floats import psi
from hxprec._model.setup import Setup
from hxprec._numbers import work
from hxprec._numbers.complex import I, exp, inverse

_FILTER_ORDER, _FILTER_DEPTH = 6, 23  # a higher order is flatter, and its kernel wider

Key = TypeVar("Key")
Value = TypeVar("Value")
Number: TypeAlias = Scalar | mpq
Interval = tuple[Scalar, Scalar]


def _recent(memory: dict[Key, Value], room: int, key: Key, make: Callable[[Key], Value]) -> Value:
    """``make(key)``, unless it is among the last few."""
    value = memory[key] = memory.pop(key) if key in memory else make(key)
    if len(memory) > room:
        del memory[next(iter(memory))]
    return value


class FourierSeries:
    """A vector holds c_0, ..., c_N of the real function sum of c_k exp(z_k x), z_k = tilt + i k spacing."""

    multiplier: Vector
    _z: Vector
    _psi: Vector
    _z_over_q: Vector
    _ones: Vector
    _both_signs: Vector
    _step_shape: Vector
    _ramp_shape: Vector
    _edge_shape: Vector

    def __init__(self, setup: Setup, plan: FourierPlan, step: mpq) -> None:
        self.setup, self.plan, self.count = setup, plan, plan.modes + 1
        self.tilt, self.spacing = self.real(plan.domain.tilt), self.real(2 * math.pi / plan.domain.period)
        self.period = 2 * self.real(gmpy2.const_pi()) / self.spacing
        self.start = self.real(plan.domain.start)
        self.end = self.start + self.period
        self.points = plan.domain.tilt + complex(0, self.spacing) * np.arange(self.count, dtype=np.complex128)
        self.exponents = psi(setup.exponent, self.points)
        self.numbers: Arithmetic
        if plan.bits:
            self._tabulate_in_words(step)
        else:
            self._tabulate_in_doubles(step)
        self._sizes = self.norm(self._step_shape), self.norm(self._ramp_shape)
        self.resolution = self.period / self.count
        self._noise = self.real(plan.domain.noise(setup, self.numbers.unit))
        self.handled: Scalar = 0.0  # the sizes of the terms that lines have been summed from
        self.adds_lines = False
        # Most dates use the same levels and lines as the one before.
        self._waves: dict[Scalar, Vector] = {}
        self._antiderivatives: dict[tuple[Scalar, Number, Number], tuple[Vector, Scalar]] = {}
        self._intervals: list[Interval] = []
        self._last_cut = self._cut([])
        self._outer_wave = self._new_wave(self.start)
        self._patches: tuple[Patch, ...] = ()
        self._last_parts = self._parts(())
        self._read_at, self._read_with = self.real(0.0), (self._ones, self.real(1.0))

    def real(self, value: Scalar | mpq) -> Scalar:
        return mpfr(value) if self.plan.bits else lean(value)

    def _tabulate_in_doubles(self, step: mpq) -> None:
        self.numbers, z = DoubleArithmetic(), self.points
        logs = float(step) * (self.exponents - float(self.setup.rate))
        if self.plan.filtered:
            logs -= _FILTER_DEPTH * (np.arange(self.count) / self.plan.modes) ** _FILTER_ORDER
        self.multiplier = np.exp(logs)
        self._z, self._psi, self._ones = z, self.exponents, np.ones(self.count, complex)
        if self.setup.weight()[2]:
            self._z_over_q = z / np.polyval([float(c) for c in reversed(self.setup.divisor())], z)
        self._step_shape = -1 / (float(self.period) * z)
        self._ramp_shape = self._step_shape / (z - 1)
        self._edge_shape = 0.5j / math.pi / np.arange(self.plan.kernel_modes + 1, dtype=np.complex128)
        self._both_signs = 2 * self._ones
        self._edge_shape[0], self._both_signs[0] = 0, 1

    def _tabulate_in_words(self, step: mpq) -> None:
        self.numbers = numbers = MultiwordArithmetic(self.plan.bits)
        exponent, length, rate = self.setup.exponent, mpfr(step), mpfr(self.setup.rate)
        function = exponent.rounded() if isinstance(exponent, Exponent) else exponent
        points = [self.tilt + k * self.spacing * I for k in range(self.count)]
        values, factors = [], []
        for z in points:
            work.tick()
            values.append(function(z))
            factors.append(exp(length * (values[-1] - rate)))
        self.multiplier, self._z = numbers.vector(factors), numbers.vector(points)
        if self.setup.weight()[3]:
            self._psi = numbers.vector(values)
        if self.setup.weight()[2]:
            low, middle, high = [*self.setup.divisor(), mpq(0), mpq(0)][:3]
            self._z_over_q = numbers.vector([z * inverse(low + z * (middle + z * high)) for z in points])
        steps = [inverse(-self.period * z) for z in points]
        self._step_shape = numbers.vector(steps)
        self._ramp_shape = numbers.vector([shape * inverse(z - 1) for shape, z in zip(steps, points, strict=True)])
        turn = 1 / (2 * gmpy2.const_pi())
        self._edge_shape = numbers.vector([mpc(0), *(turn / k * I for k in range(1, self.plan.kernel_modes + 1))])
        pair = numbers.vector([mpfr(1), mpfr(2)])
        self._ones = pair.like(np.repeat(pair.words[:, :1], self.count, axis=1))
        self._both_signs = pair.like(np.repeat(pair.words, [1, self.count - 1], axis=1))

    @cached_property
    def weight(self) -> Vector:
        """``Setup.weight`` at each mode."""
        numbers, (constant, linear, square, exponent) = self.numbers, map(mpfr, self.setup.weight())
        total = numbers.scaled(self._ones, constant)
        if linear:
            total = numbers.plus(total, numbers.scaled(self._z, linear))
        if square:
            total = numbers.plus(total, numbers.scaled(numbers.times(self._z_over_q, self._z), square))
        return numbers.plus(total, numbers.scaled(self._psi, exponent)) if exponent else total

    @cached_property
    def zero(self) -> Vector:
        return self.numbers.scaled(self._ones, mpfr(0))

    def norm(self, vector: Vector) -> Scalar:
        """The root mean square of the tilted function."""
        return (2 * self.numbers.inner(vector, vector)) ** 0.5

    def _new_wave(self, x: Scalar) -> Vector:
        return self.numbers.waves(-self.spacing * x, self.plan.kernel_modes + 1)

    def _wave(self, x: Scalar) -> Vector:
        """exp(-i k spacing x), for the modes of a cut."""
        return self._outer_wave if x in (self.start, self.end) else _recent(self._waves, 2, x, self._new_wave)

    def _clipped(self, low: Scalar, high: Scalar) -> Interval:
        return min(max(low, self.start), self.end), min(max(high, self.start), self.end)

    def _antiderivative(self, line: tuple[Scalar, Number, Number]) -> tuple[Vector, Scalar]:
        """At x, with the size of its terms. They are a step and a ramp, so nothing cancels where the line is zero."""
        (x, cash, units), numbers = line, self.numbers
        damping, slope = scalars.exp(-self.tilt * x), units * scalars.exp(x)
        jump, bend = damping * (cash + slope), damping * slope
        size = abs(jump) * self._sizes[0] + abs(bend) * self._sizes[1]
        if isinstance(x, float):  # then the jump has a rounding of the slope, and not the FFT's several
            size += abs(bend) * self._sizes[0] / 4
        return numbers.mixed(self._step_shape, jump, self._ramp_shape, bend, self._wave(x)), size

    def _line(self, cash: Number, units: Number, low: Scalar, high: Scalar) -> Vector:
        """``cash + units * exp(x)`` between two positions in the window, and 0 elsewhere."""
        bottom, size = _recent(self._antiderivatives, 3, (low, cash, units), self._antiderivative)
        top, other_size = _recent(self._antiderivatives, 3, (high, cash, units), self._antiderivative)
        self.handled += size + other_size
        return self.numbers.minus(top, bottom)

    def piece(self, piece: Piece) -> Vector:
        low, high = self._clipped(position(piece.low), position(piece.high))
        return self._line(piece.cash, piece.units, low, high) if low < high else self.zero

    def _cut(self, intervals: list[Interval]) -> Callable[[Vector], Vector]:
        """The map that makes a function 0 on some intervals."""
        if not intervals:
            return lambda vector: vector
        numbers, (low, high) = self.numbers, intervals[0]
        edges, length = numbers.minus(self._wave(low), self._wave(high)), high - low
        for low, high in intervals[1:]:
            edges, length = numbers.plus(edges, numbers.minus(self._wave(low), self._wave(high))), length + (high - low)
        return numbers.convolver(numbers.times(edges, self._edge_shape), 1 - length / self.period)

    def _parts(self, patches: tuple[Patch, ...]) -> tuple[Callable[[Vector], Vector], list[Vector], list[Vector]]:
        """The cut, and the lines to add to the value and to its change."""
        intervals, lines, changes = [], [], []
        for patch in patches:
            low, high = self._clipped(patch.low, patch.high)
            if low < high:
                intervals.append((low, high))
                if patch.cash or patch.units:
                    self.adds_lines = True
                    lines.append(self._line(patch.cash, patch.units, low, high))
                if patch.cash_change or patch.units_change:
                    changes.append(self._line(patch.cash_change, patch.units_change, low, high))
        if intervals != self._intervals:
            self._intervals, self._last_cut = intervals, self._cut(intervals)
        return self._last_cut, lines, changes

    def patched(self, value: Vector, change: Vector | None, patches: tuple[Patch, ...]) -> tuple[Vector, Vector | None]:
        if patches is not self._patches and patches != self._patches:
            self._patches, self._last_parts = patches, self._parts(patches)
        (cut, lines, changes), plus = self._last_parts, self.numbers.plus
        return reduce(plus, lines, cut(value)), reduce(plus, changes, cut(change)) if change is not None else None

    @cached_property
    def _derivatives(self) -> Vector:
        """The conjugates of 1, z and z^2 at each mode, counting both signs."""
        conjugates = self._z.conj()
        slopes = self.numbers.times(self._both_signs, conjugates)
        return self.numbers.stacked([self._both_signs, slopes, self.numbers.times(slopes, conjugates)])

    def read(self, vector: Vector, x: Scalar) -> list[Scalar]:
        """The function and its first two derivatives, at any position in the window."""
        numbers = self.numbers
        if x != self._read_at:
            self._read_at = x
            self._read_with = numbers.waves(self.spacing * x, self.count), scalars.exp(self.tilt * x)
        wave, growth = self._read_with
        value, slope, bend = numbers.inners(self._derivatives, numbers.times(vector, wave))
        return [value * growth, slope * growth, bend * growth]

    def at_spot(self, vector: Vector) -> mpfr:
        return mpfr(self.numbers.inner(vector, self._both_signs))

    def noise(self, x: Scalar) -> Scalar:
        return self._noise * scalars.exp(self.tilt * x)
