"""The integral equation for the American put's boundary, for a rational exponent with sigma > 0.

With the strike 1, the value at the log spot x with the time t left is the integral over a contour left of 0 of

    exp(t G + z x) / (z (z - 1))  +  the integral over s < t of exp(s G + z (x - b(t - s))) h(t - s, z),

where G is the generator and h the transform of the accrual (Pham, 1997). Smooth fit and the definition of the moments
close the system. It is collocated as Andersen, Lake and Offengenden (2016) do without jumps, and solved by Newton's
method.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from hxprec._american.contours import fitted_contour
from hxprec._american.generator import Function, Quadratic
from hxprec._american.integral_equation.accrual import Accrual
from hxprec._american.integral_equation.time_mesh import LagQuadrature, TimeMesh
from hxprec._american.unit_put import PutQuantity
from hxprec._numbers import work
from hxprec._numbers.arrays import Complexes, Floats
from hxprec._numerics.method import Unsolved

USUAL_ITERATIONS, _ITERATIONS = 3, 40  # from a coarser mesh's solution, and from any guess
_NEGLIGIBLE = 80  # nats below the largest term. Half of them lie lower, where a complex exponential is slowest.
_BLOCK = 200_000  # terms that are held at once, where a term is a lag and a node of the contour
_LAGS = 400  # that share a contour in a price: one for them all would be both long and narrow


def _exp(power: Complexes) -> Complexes:
    return np.asarray(np.exp(power, out=np.zeros_like(power), where=~(power.real < power.real.max() - _NEGLIGIBLE)))


def _mixed(left: Floats, right: Complexes) -> Complexes:
    """left @ right, at half of the cost."""
    return np.asarray(left.reshape(-1, len(right)) @ right.view(float)).view(complex).reshape(*left.shape[:-1], -1)


def _real_product(left: Complexes, right: Complexes) -> Floats:
    """(left @ right).real, at half of the cost."""
    parts = np.stack([right.real, -right.imag], axis=1).reshape(-1, right.shape[1])
    return np.asarray(left.view(float).reshape(-1, len(parts)) @ parts).reshape(*left.shape[:-1], -1)


class _Kernel:
    """A contour, with what all the integrals over it share. ``weights(z)`` has a column for each integral."""

    def __init__(
        self, accrual: Accrual, rule: LagQuadrature, distances: Floats, nats: float, weights: Function
    ) -> None:
        self.generator = accrual.generator
        contour = fitted_contour(self.generator, rule.lags, distances, nats)
        self.terms = rule.lags.size * len(contour.z)
        self.z, self.symbol, self.sources = contour.z, self.generator.at(contour.z), accrual.sources(contour.z)
        self.weights = weights(self.z).reshape(len(self.z), -1) * contour.weights[:, None]


class _Premium:
    """The second term, at one log spot for each of a rule's times, in units of exp(``log_unit``)."""

    def __init__(
        self, kernel: _Kernel, rule: LagQuadrature, spots: Floats, states: Floats, log_unit: float = 0
    ) -> None:
        self.generator, self.rule = kernel.generator, rule
        self.z, self.weights, self.sources = kernel.z, kernel.weights, kernel.sources
        past = rule.reading @ states
        factors = np.stack([rule.lags, spots[:, None] - past[..., 0], np.log(rule.weights) - log_unit], axis=-1)
        self._carried = _exp(_mixed(factors, np.array([kernel.symbol, self.z, np.ones_like(self.z)])))
        self._shares = np.exp(past[..., :1])
        interest = np.full_like(self._shares, self.generator.rate), self.generator.dividend * self._shares
        self._terms = self._carried * _mixed(np.concatenate([*interest, past[..., 1:]], axis=-1), self.sources)

    def value(self) -> Floats:
        return _real_product(self._terms.sum(axis=1), self.weights)

    def slopes(self) -> tuple[Floats, Floats]:
        """The derivatives in the log spot, and those in the states: by time, weight, node and part of the state."""
        times, lags = self.rule.lags.shape
        by_spot = _real_product(self._terms, self.weights * self.z[:, None])
        pairs = (self.weights[:, :, None] * self.sources[1:].T[:, None]).reshape(len(self.z), -1)
        by_past = _real_product(self._carried, pairs).reshape(*by_spot.shape, -1)
        by_past[..., 0] = by_past[..., 0] * self.generator.dividend * self._shares - by_spot
        by_states = self.rule.reading.swapaxes(1, 2) @ by_past.reshape(times, lags, -1)
        return by_spot.sum(axis=1), by_states.reshape(times, -1, *by_past.shape[2:]).swapaxes(1, 2)

    def by_parameter(self, change: Quadratic) -> Floats:
        """The derivative when the generator has this one, and the states are held."""
        interest = -change(0) * self.sources[0] - change(1) * self._shares * self.sources[1]
        terms = self.rule.lags[..., None] * change(self.z) * self._terms + interest * self._carried
        return _real_product(terms.sum(axis=1), self.weights)


class CollocatedPut:
    """The solution on one mesh. ``states`` has a row for the start and one for each node, with b in its first column.

    ``nats`` is minus the logarithm of the error that the contours and the iteration may leave.
    """

    def __init__(self, accrual: Accrual, mesh: TimeMesh, nats: float, guess: Floats, most_terms: float) -> None:
        """``guess`` has the states at the nodes, or only their boundaries. The iterations may sum ``most_terms``."""
        self.accrual, self.generator, self.mesh, self.nats = accrual, accrual.generator, mesh, nats
        # A drift carries the kernel away from the boundary.
        self._front = (self.generator.sigma / (abs(self.generator.drift) + 1e-100)) ** 2
        self.rule = mesh.at_nodes(2 * self._front)
        self.states: Floats = np.tile(accrual.start, (mesh.count + 1, 1))
        self.states[1:, : guess.shape[1]] = guess
        self.terms = 0  # in one iteration
        self._solve(has_moments=guess.shape[1] == len(accrual.start), most_terms=most_terms)

    @property
    def boundary(self) -> float:
        return float(self.states[-1, 0])

    def _solve(self, has_moments: bool, most_terms: float) -> None:
        start, planned = self.states[0, 0], np.zeros(self.mesh.count)
        for iteration in range(_ITERATIONS):
            work.tick()
            depths = start - self.states[1:, 0]
            if not (depths > 0).all():
                raise Unsolved
            if (np.abs(depths - planned) > planned).any():
                equations, planned = _Equations(self), depths
            self.terms = equations.kernel.terms
            if max(iteration + 1, USUAL_ITERATIONS) * self.terms > most_terms:
                raise Unsolved
            slopes, step = equations.step(holds_boundary=not (has_moments or iteration))
            # The equations hold Gaussians of the depth, and of the distance to where the drift has carried the payoff's
            # kink. So a step is trusted only within a share of each.
            to_kink = np.abs(start - depths + self.generator.drift * self.mesh.times)
            reach = np.minimum(depths, to_kink + 2 * self.generator.sigma * np.sqrt(self.mesh.times))
            shares = np.abs(step[:, 0]) / reach
            # Far too deep, the slope is negative and fades to 0, which would draw Newton's method ever deeper.
            step[(shares > 0.2) & (slopes < 0) & (step[:, 0] < 0)] *= -1
            self.states[1:] += step * np.minimum(1, 0.4 / shares)[:, None]
            # What is left is of the order of the step's square, and an early node has little say in later values.
            if 0 < shares.max() < 0.05 and (shares**2 * self.mesh.roots**4).max() < 100 * math.exp(-self.nats):
                return
        raise Unsolved

    def _changes(self, change: Quadratic) -> Floats:
        """The states' derivatives when the generator has this one, by the implicit function theorem."""
        equations = _Equations(self)
        _, jacobian = equations.linearised()
        first = self.accrual.start_change(-change(0), -change(1))
        known = equations.by_parameter(change) + jacobian[:, : len(first)] @ first
        return np.append(first, -np.linalg.solve(jacobian[:, len(first) :], known))

    def premium(self, asked: PutQuantity) -> float:
        """The quantity's part from early exercise, for a spot above the boundary."""
        distance, drift = asked.x - self.boundary, abs(self.generator.drift)
        rule = self.mesh.at_expiry(distance**2 / (self.generator.sigma**2 + distance * drift / 30), self._front)
        change = asked.parameter.change if asked.parameter else None
        changes, total = np.zeros(0) if change is None else self._changes(change), 0.0
        for first in range(0, rule.lags.size, _LAGS):
            work.tick()
            part = LagQuadrature(*(column[:, first : first + _LAGS] for column in rule))
            distances = asked.x - part.reading @ self.states[:, 0]
            kernel = _Kernel(self.accrual, part, distances, self.nats, asked.weight)
            premium = _Premium(kernel, part, np.array([asked.x]), self.states, asked.log_unit)
            if change is None:
                total += premium.value()[0, 0]
            else:
                total += premium.by_parameter(change)[0, 0] + premium.slopes()[1].ravel() @ changes
        return float(total)


class _Equations:
    """At each node, the slope of the value less the payoff, and each of its moments less the one that is held."""

    def __init__(self, put: CollocatedPut) -> None:
        self.put, accrual, generator, rule = put, put.accrual, put.generator, put.rule
        boundaries, times = put.states[1:, :1], put.mesh.times[:, None]
        self.kernel = _Kernel(accrual, rule, boundaries - rule.reading @ put.states[:, 0], put.nats, accrual.conditions)
        # Near expiry the European term is nearly the payoff, and cheap, so it gets all the accuracy that there is.
        contour = fitted_contour(generator, times, boundaries, 38)
        self.z, self.powers = contour.z, times * generator.at(contour.z)
        self.weights = accrual.conditions(self.z) * (contour.weights / (self.z * (self.z - 1)))[:, None]
        self.of_cash, self.of_share = accrual.conditions(np.array([0j, 1])).real

    def _european(self) -> Complexes:
        return _exp(self.powers + self.put.states[1:, :1] * self.z)

    def _premiums(self) -> Iterator[_Premium]:
        """For a few nodes at a time."""
        rule, states = self.put.rule, self.put.states
        size = 1 + _BLOCK // (rule.lags.shape[1] * len(self.kernel.z))
        for first in range(0, len(rule.lags), size):
            work.tick()
            rows = slice(first, first + size)
            yield _Premium(self.kernel, LagQuadrature(*(part[rows] for part in rule)), states[1:, 0][rows], states)

    def linearised(self) -> tuple[Floats, Floats]:
        """The residuals, and their derivatives in the states, with the start's first."""
        states, european = self.put.states, self._european()
        blocks = [(premium.value(), *premium.slopes()) for premium in self._premiums()]
        values, by_spot, jacobian = (np.concatenate(parts) for parts in zip(*blocks, strict=True))
        share = np.exp(states[1:, :1]) * self.of_share
        residuals = values + _real_product(european, self.weights) + share - self.of_cash
        residuals[:, 1:] -= states[1:, 1:]
        nodes = np.arange(len(residuals))
        jacobian[nodes, :, nodes + 1, 0] += by_spot + _real_product(european * self.z, self.weights) + share
        jacobian[nodes, 1:, nodes + 1, 1:] -= np.eye(states.shape[1] - 1)
        return residuals.ravel(), jacobian.reshape(residuals.size, -1)

    def step(self, holds_boundary: bool) -> tuple[Floats, Floats]:
        """The slopes, and Newton's step. For a boundary that is held, the moments solve a linear system."""
        residuals, jacobian = self.linearised()
        step = np.zeros_like(self.put.states[1:])
        free = np.flatnonzero(np.arange(step.size) % step.shape[1]) if holds_boundary else slice(None)
        try:
            step.flat[free] = -np.linalg.solve(jacobian[free, step.shape[1] :][:, free], residuals[free])
        except np.linalg.LinAlgError:
            raise Unsolved from None
        return residuals[:: step.shape[1]], step

    def by_parameter(self, change: Quadratic) -> Floats:
        european = self._european() * self.put.mesh.times[:, None] * change(self.z)
        premiums = np.concatenate([premium.by_parameter(change) for premium in self._premiums()])
        return (premiums + _real_product(european, self.weights)).ravel()
