"""One step in time of the equation of ``frame.py``, as polynomials in both space and time.

The cells' equations are factorised in float64. The residual is kept exactly, so each solve with those factors
gains about seven more digits. The nearby equations of a difference share the factors.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hxprec._numbers import work
from hxprec._numbers.arrays import Floats
from hxprec._numerics.multiword import Multiword, matrix_product

WIDTH = 21  # bits of a signed word: 8,000 products of two add up to less than 2^53
_ROUGH, _MOST_SWEEPS = 1e-7, 20  # what the factors in float64 are good to, and the iterations that reach it


class Equation(NamedTuple):
    """scale (d/dt - steady) u = moving u, and the states that a cell hands to its neighbours.

    ``in_space`` has each cell's rows of steady, of moving, and of those states. The other two act on the coefficients
    in time from the right, and the last row of ``derivative`` on the value before the time step.
    """

    scale: Multiword
    derivative: Multiword
    in_space: Multiword
    orders: int
    from_right: int

    def applied(self, unknowns: Multiword, low: int) -> Multiword:
        """Its left side less its right, and then each state less what it should be, from the place ``low`` on."""
        count, right = self.orders, self.orders + self.from_right
        product = self.in_space.times(unknowns, low, matrix_product)
        rows = product.words
        steady, moving, handed = rows[..., :count, :], rows[..., count : 2 * count, :], rows[..., count:, :]
        rate = unknowns[..., :count, :].times(self.derivative[..., :-1, :], low, matrix_product)
        taken = np.zeros_like(handed)
        taken[:, :, :count], taken[:, :-1, count:right], taken[:, 1:, right:] = (
            moving,
            handed[:, 1:, count:right],
            handed[:, :-1, right:],
        )
        taken[:, 0, right:] = _beyond(taken.shape[2] - right, self.from_right) @ handed[:, 0, count:right]
        states = unknowns.words.copy()
        states[..., :count, :] = 0
        scaled = self._scaled(rate.plus(product.like(steady), -1), low)
        return scaled.plus(unknowns.like(states)).plus(product.like(taken), -1)

    def _scaled(self, rate: Multiword, low: int) -> Multiword:
        """With rows of 0 for the states."""
        scaled, states = (
            rate.carried().times(self.scale, low, matrix_product),
            self.in_space.words.shape[-1] - self.orders,
        )
        return scaled.like(np.pad(scaled.words, [(0, 0), (0, 0), (0, states), (0, 0)]))

    def begun(self, before: Multiword, low: int) -> Multiword:
        """What the value before the time step adds to ``applied``."""
        return self._scaled(before.times(self.derivative[..., -1:, :], low, matrix_product), low)


def _beyond(from_left: int, from_right: int) -> Floats:
    """Left of the first cell the value is constant, so all its states but the slope are the value at its edge."""
    matrix = np.zeros((from_left, from_right))
    matrix[0, 0] = matrix[2:, 0] = 1
    return matrix


class Factors:
    """An equation's inverse in float64, to about seven digits.

    With the scale held at its mean in front of ``steady``, the eigenvectors in time part the equation into several in
    space alone. There each cell is solved for its states, and those by a sweep to the right and back.
    """

    def __init__(self, equation: Equation) -> None:
        scale, count, split = equation.scale.floats(), equation.orders, equation.from_right
        self._steady, moving, leaving = np.split(equation.in_space.floats(), [count, 2 * count], axis=1)
        self._varying, self._count, self._split = scale - scale[0, 0] * np.eye(len(scale)), count, split
        rates, vectors = np.linalg.eig(equation.derivative.floats()[:-1] @ scale)
        kept = rates.imag >= 0  # the others are their conjugates
        self._into = vectors[:, kept]
        self._out_of = np.linalg.inv(vectors)[kept] * np.where(rates[kept].imag > 0, 2, 1)[:, None]
        rows, self._handed = (scale[0, 0] * self._steady + moving)[:, None], leaving[:, None, :, :count].astype(complex)
        self._inverse = np.linalg.inv(rates[kept, None, None] * np.eye(count) - rows[..., :count])
        self._response = self._inverse @ rows[..., count:]
        self._scatter = leaving[:, None, :, count:] + self._handed @ self._response
        reflection, self._sweep = _beyond(leaving.shape[1] - split, split), []
        for scatter in self._scatter:
            work.tick()
            (straight, back), (ahead, through) = (
                np.split(half, [split], -1) for half in np.split(scatter, [split], -2)
            )
            echo = np.linalg.inv(np.eye(back.shape[-1]) - reflection @ back)
            passed = echo @ reflection
            turned = passed @ straight
            reflection = ahead + through @ turned
            self._sweep.append((echo, passed, through, turned, straight + back @ turned))

    def _held(self, residual: Floats) -> Floats:
        count, split = self._count, self._split
        parted = (residual @ self._into).transpose(0, 2, 1)[..., None]
        alone, states = self._inverse @ parted[..., :count, :], parted[..., count:, :].copy()
        out = self._handed @ alone + self._scatter[..., :split] @ states[..., :split, :]
        onward = np.zeros_like(states[0, :, split:])
        for (echo, passed, through, _, _), own, leaving in zip(self._sweep, states, out, strict=True):
            own[:, split:] = echo @ (onward + own[:, split:]) + passed @ leaving[:, :split]
            onward = leaving[:, split:] + through @ own[:, split:]
        out = out[..., :split, :] + self._scatter[..., :split, split:] @ states[..., split:, :]
        back = np.zeros_like(out[0])
        for (_, _, _, turned, carried), own, leaving in zip(self._sweep[::-1], states[::-1], out[::-1], strict=True):
            own[:, :split] += back
            own[:, split:] += turned @ back
            back = leaving + carried @ back
        solution = np.concatenate([alone + self._response @ states, states], axis=2)
        return np.asarray((solution[..., 0].transpose(0, 2, 1) @ self._out_of).real)

    def solve(self, residual: Floats) -> Floats:
        """What the scale's variation adds is at most its share of the mean, so it is taken in by iteration."""
        total = change = self._held(residual)
        least = _ROUGH * np.abs(total[:, : self._count]).max()
        for _ in range(_MOST_SWEEPS if self._varying.any() else 0):
            work.tick()
            residual = np.zeros_like(residual)
            residual[:, : self._count] = self._steady @ change @ self._varying
            total = total + (change := self._held(residual))
            if not np.abs(change[:, : self._count]).max() > least:
                break
        return total


def stepped(equation: Equation, factors: Factors, before: Multiword, tolerance: int, low: int) -> Multiword:
    """The coefficients at a time step's end from those at its start, to 2^-``tolerance``."""
    excess, total, last = equation.begun(before, low).carried(), Multiword(0 * before.words[:1], low, WIDTH), math.inf
    while True:
        work.tick()
        correction = -factors.solve(excess.floats())
        largest = float(np.abs(correction[:, : equation.orders]).max())
        if not largest:
            return total
        if not (np.isfinite(correction).all() and (size := math.log2(largest)) < last - 2):
            raise FloatingPointError
        steps = Multiword.leading(correction, WIDTH)
        total = total.plus(steps.like(steps.words[..., : equation.orders, :].sum(axis=-1, keepdims=True))).carried()
        if last < math.inf and size + min(max(size - last, -WIDTH) + 3, 0) < -tolerance:
            return total
        excess, last = excess.plus(equation.applied(steps, low)).carried(), size
