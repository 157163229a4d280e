"""The American put whose life is n periods of exponential length (Carr, 1998), solved on a contour.

With the strike 1 and x the log spot, W = V - (1 - e^x) is 0 up to the boundary b. Over a period of mean 1 / p,

    (p - G) W = p W_before - (rate - dividend e^x)    above b,

where G is the generator. That is a perpetual problem, which the Wiener-Hopf factors p - G = K+ K- solve: b is the zero
of the right side under 1 / K+ (Boyarchenko and Levendorskii, 2002). The condition holds with smooth fit or without, so
it serves every model alike. The state is U(z), the transform of W about its boundary. The boundary only falls, so
moving the origin to the next one multiplies U by a factor that decays on a contour that leans right.

Below the boundary the equation leaves a remainder h, the rate at which the premium for early exercise accrues. The
price is the payoff and each period's h, carried back to today.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from hxprec._american.contours import left_contour, right_contour
from hxprec._american.generator import Function, Generator, Quadratic
from hxprec._american.sinc import SincContour
from hxprec._numbers import work
from hxprec._numbers.arrays import Complexes, Floats

_BLOCK = 16  # periods that are factorised together: enough to hide the interpreter, and few enough to stay in cache
_LAG, _CATCH_UP = 0.02, 0.85  # the least share of its speed that a frame loses, and what is left of that a period later
_LEAD = 1e-3  # the least by which the boundary outruns a frame, as a share of that one's way


def _log(z: Complexes) -> Complexes:
    """Several times faster than numpy's, which takes care over |z| near 1."""
    return np.asarray(np.log(np.abs(z)) + 1j * np.angle(z))


def _factors(
    contour: SincContour, symbol: Complexes, rates: Floats, speeds: Floats
) -> Iterator[tuple[Complexes, float, float]]:
    """For each rate p, the factor K+ of p - symbol + speed z that is analytic on the left: on the contour, at 0 and 1.

    The powers that it tends to are factorised by sight, which leaves a logarithm that decays.
    """
    z, pivot = contour.z, contour.pivot
    left, right = _log(pivot - z), _log(z + pivot)
    edge = np.array([[1, 0, 0], *([f[-1].real, f[-1].imag, (f[-1] - f[-2]).real] for f in (left, right))])
    basis, inverse = np.array([np.ones_like(z), left, right]), np.linalg.inv(edge)
    at_poles = np.array([contour.weights / z, contour.weights / (z - 1)]).T
    for start in range(0, len(rates), _BLOCK):
        block = slice(start, start + _BLOCK)
        moved = symbol - speeds[block, None] * z if speeds.any() else symbol
        logarithm = _log(1 - moved / rates[block, None])
        last = logarithm[:, -1]
        powers = np.array([last.real, last.imag, (last - logarithm[:, -2]).real]).T @ inverse
        rest = logarithm - powers @ basis
        on_contour = np.exp(contour.left_part(rest) + powers[:, 1:2] * left)
        at_zero, at_one = np.exp((rest @ at_poles).real + powers[:, 1:2] * np.log([pivot, pivot - 1])).T
        yield from zip(on_contour, at_zero, at_one, strict=True)


def _fall(z: Complexes, terms: Complexes, gain: float, loss: float, guess: float) -> tuple[float, Complexes]:
    """The d <= 0 at which sum(terms exp(z d)) + loss exp(d) = gain, and exp(z d). Newton's method in a bracket."""
    low, high, fall = -math.inf, 0.0, guess
    slopes = terms * z
    bends = slopes * z
    for _ in range(200):
        shift = np.exp(z * fall)
        extra = loss * math.exp(fall)
        value, slope = float((terms @ shift).real) + extra - gain, float((slopes @ shift).real) + extra
        if value > 0:
            high = fall
        else:
            low = fall
        move = -value / slope if slope > 0 else math.inf
        if abs(move) < 1e-8 * -fall:  # what is left is of the order of its square
            return fall + move, shift * (1 + z * move)
        if high - low <= 1e-16 - 1e-14 * fall or fall < -600:
            break
        correction = 1 + move * (float((bends @ shift).real) + extra) / (2 * slope) if slope > 0 else 1  # Halley's
        fall += move / correction if 0.5 < correction < 2 else move
        if not max(low, 4 * high - 1) < fall < high:
            fall = (low + high) / 2 if low > -math.inf else 4 * high - 1e-3
    else:
        shift = np.exp(z * fall)
    return fall, shift


def stepped(
    generator: Generator, contour: SincContour, periods: Floats, speeds: Floats
) -> Iterator[tuple[float, float, Complexes]]:
    """Each period's log boundary, the speed at which the frame has fallen in it, and its h about that boundary.

    The boundary has to fall within the frame, so a frame that would overtake it is slowed. A change of speed moves the
    boundary too, so speed is gained gradually.
    """
    z, rates, rate, dividend = contour.z, 1 / periods, generator.rate, generator.dividend
    symbol, over_z, over_offset = generator.at(z), 1 / z, 1 / (z - 1)
    state, boundary, fall, before, lag = over_z * over_offset, 0.0, 0.0, 0.0, 0.0
    for k, factors in enumerate(_factors(contour, symbol, rates, speeds)):
        work.tick()
        source = rates[k] * state
        while True:
            speed = (1 - lag) * float(speeds[k])
            if lag:
                factors = next(_factors(contour, symbol, rates[k : k + 1], np.array([speed])))
            (factor, at_zero, at_one), least = factors, -_LEAD * speed * periods[k]
            lifted, loss = source / factor, dividend * math.exp(boundary - speed * periods[k]) / at_one
            if not speed or contour.integral(lifted * np.exp(z * least)) + loss * math.exp(least) > rate / at_zero:
                break
            lag = min(1.0, 1.5 * lag + _LAG)
        lag = _CATCH_UP * lag if lag > _LAG / 4 else 0.0
        guess = fall * fall / before if fall < 0 and before < fall / 2 else fall or -1e-3
        before, (fall, shift) = fall, _fall(z, lifted * contour.weights, rate / at_zero, loss, guess)
        boundary += fall - speed * periods[k]
        # Splitting (z - 1) times the function keeps the rounding small beside it far out, and the boundary's
        # equation cancels the constant that this leaves.
        below = rate / at_zero * over_z - contour.left_part((z - 1) * lifted * shift)
        accrual = factor * below * over_offset
        yield boundary, speed, accrual
        state = (source * shift + accrual) / (rates[k] - (symbol - speed * z if speed else symbol))


class RandomisedPut:
    """The put for one sequence of periods. ``nats`` is minus the logarithm of the error that the contours may leave.

    With ``speeds``, each period is taken in a frame that falls at about its speed.
    """

    def __init__(
        self, generator: Generator, periods: Floats, nats: float, reach: float, speeds: Floats | None = None
    ) -> None:
        self.generator, self.periods, self.nats, self.reach = generator, periods, nats, reach
        wanted = np.zeros(len(periods)) if speeds is None else speeds
        # On average the frame takes this much off the drift.
        self._seen = (
            generator.moved(Quadratic(0, -1, 0), wanted @ periods / periods.sum()) if wanted.any() else generator
        )
        self.contour = right_contour(self._seen, periods, nats, reach)
        self.boundaries, self.speeds = np.empty((2, len(periods)))
        self.accruals = np.empty((len(periods), len(self.contour.z)), complex)  # each h, about its own boundary
        for k, row in enumerate(stepped(generator, self.contour, periods, wanted)):
            self.boundaries[k], self.speeds[k], self.accruals[k] = row

    def value(self, x: float, weight: Function) -> tuple[float, float]:
        """The European price and the premium at the log spot x, or the derivatives that multiply exp(z x) by weight."""
        generator, right = self.generator, self.contour
        ways = self.speeds * self.periods
        places = x + ways.sum() - ways.cumsum()  # where the frame takes x to, from each period
        x, distances = x + ways.sum(), places - self.boundaries
        left = left_contour(self._seen, self.periods, self.nats, self.reach, max(x, 0), is_exact=False)
        above = int((distances < 0).sum())  # in these first periods the spot lies in the exercise region

        def payoff(contour: SincContour, carried: Complexes) -> float:
            z = contour.z
            return float(contour.integral(carried * np.exp(z * x) * weight(z) / (z * (z - 1))))

        def accrued(contour: SincContour, carried: Complexes, accruals: Complexes, part: slice) -> float:
            moved = np.exp(distances[part, None] * contour.z)
            return float(contour.integral(self.periods[part] @ (carried[part] * accruals * moved) * weight(contour.z)))

        to_left = self._carried(left.z)
        premium = accrued(left, to_left, self._accruals_at(left.z, above), slice(above, None))
        if x >= 0:
            return payoff(left, to_left[0]), premium
        poles = np.array([0j, 1])  # a contour that moves from the left to the right passes these
        residues = self._carried(poles).real * weight(poles).real * [1, -1]
        to_right = self._carried(right.z)
        premium += accrued(right, to_right, self.accruals[:above], slice(above))
        interest = residues[:, 0] * generator.rate + residues[:, 1] * generator.dividend * np.exp(places)
        premium += float(self.periods[:above] @ interest[:above])
        return payoff(right, to_right[0]) + float(residues[0] @ [1, math.exp(x)]), premium

    def far_premium(self, x: float, weight: Function, log_unit: float) -> float:
        """The premium over exp(log_unit), far out of the money.

        Random periods fatten a Gaussian tail beyond what extrapolation repairs, so here each h is carried back exactly.
        """
        left = left_contour(self.generator, self.periods, self.nats, self.reach, x, is_exact=True)
        times = np.cumsum(self.periods[::-1])[::-1] - self.periods / 2
        powers = times[:, None] * self.generator.at(left.z) + (x - self.boundaries[:, None]) * left.z - log_unit
        return float(left.integral(self.periods @ (np.exp(powers) * self._accruals_at(left.z, 0)) * weight(left.z)))

    def _accruals_at(self, z: Complexes, first: int) -> Complexes:
        """The transforms of h from one period on, left of 0. Only the part from the jumps needs Cauchy's integral."""
        rate, dividend = self.generator.rate, self.generator.dividend * np.exp(self.boundaries[first:, None])

        def interest(w: Complexes) -> Complexes:
            return np.asarray(dividend * (1 / (w - 1)) - rate / w)

        return self.contour.left_part_at(self.accruals[first:] - interest(self.contour.z), z) + interest(z)

    def _carried(self, z: Complexes) -> Complexes:
        """What each period and all the later ones do to exp(z x)."""
        symbol = self.generator.at(z) - self.speeds[::-1, None] * z if self.speeds.any() else self.generator.at(z)
        factors = np.reciprocal(1 - self.periods[::-1, None] * symbol)
        return np.asarray(np.cumprod(factors, axis=0)[::-1], complex)
