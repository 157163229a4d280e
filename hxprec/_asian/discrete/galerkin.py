"""The recursion over an average's dates on the cells of ``frame.py``, for a law with a sharp peak near the strike.

The basket is B = exp(increment) (each + B'), for B' the same over the later dates. Let kappa be the B from which the
drift alone ends at the strike. In y = log(B / kappa) the payoff's kink stays at 0, where the cells are small. A date is
one matrix for the increment without its drift, and a change of variable that only stretches the kink.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import count

import gmpy2
import numpy as np
from gmpy2 import mpfr
from numpy.polynomial import legendre

from hxprec._asian.basket import Basket
from hxprec._asian.contract import Asian
from hxprec._asian.frame import Motion, degree_for, edges_for
from hxprec._errors import PrecisionError
from hxprec._induction.galerkin.operators import Operators, expm1, is_mixture
from hxprec._model.exponent import Exponent
from hxprec._model.floats import strip
from hxprec._model.setup import Setup
from hxprec._numbers import work
from hxprec._numbers.arrays import Floats
from hxprec._numbers.precision import ZERO, Estimate, log_size, out_of_reach, working

MOST_DIGITS = 12

_BITS = 192
_MARGIN = 8  # the error estimate is within an eighth of a unit of the last digit
_FINEST = 15  # digits of the strike that float64 can hold
_CHECK = 2.4  # digits between two passes: two degrees
_FAINT = 1e-6  # a kink under this share of one date's amount is met only by paths that have all but vanished


def suits(setup: Setup) -> bool:
    return setup.quantity == "price" and isinstance(setup.exponent, Exponent) and is_mixture(setup.exponent)


class _Pass:
    """The put on a basket, to about 10^-digits of its strike."""

    def __init__(self, basket: Basket, digits: float) -> None:
        assert isinstance(basket.setup.exponent, Exponent) and basket.dates
        exponent = basket.setup.exponent.tilted().reflected if basket.is_dual else basket.setup.exponent
        self.basket, self.length = basket, float(basket.setup.expiry / basket.dates)
        time, motion = float(basket.setup.expiry), Motion(exponent, float(basket.setup.expiry), _FINEST * math.log(10))
        self.exponent = replace(exponent, drift=exponent.drift - motion.drift)
        # Each date's kappa before the drift's step and after it. Once the blur covers 0, the frame stays.
        self.kappas, kappa, variance = [], mpfr(basket.strike), mpfr(0)
        fall = gmpy2.exp(mpfr(-motion.drift * basket.setup.expiry / basket.dates))
        for _ in range(basket.dates if basket.last else basket.dates - 1):
            self.kappas.append((kappa, kappa * fall))
            variance = (variance + motion.variance * self.length * kappa**2) * fall**2
            kappa = kappa * fall - basket.each
            kappa = max(
                kappa if kappa > _FAINT * basket.each else mpfr(basket.each),
                min(gmpy2.sqrt(variance) / 2, basket.strike),
            )
        lowest, highest = (extreme(map(extreme, self.kappas)) for extreme in (min, max))
        start = basket.last or basket.each
        self.place = float(gmpy2.log(start / self.kappas[-1][1]))
        places = log_size(start / highest), self.place, log_size((start + basket.dates * basket.each) / lowest)
        # With many dates the first step's blur matters less, and fine cells add more to the matrix's rounding.
        blur = max(0.6 * basket.dates**0.25 * math.sqrt(motion.variance * self.length), 10**-digits)
        blur, stretch = blur if motion.variance else math.inf, float(basket.strike / lowest)
        self.edges = np.array(edges_for(exponent, motion, time, digits, blur, places, stretch), float)
        self.count = degree_for(digits) + 1

    def seconds(self) -> float:
        size = len(self.edges) * self.count
        return 3e-4 * size + 6e-10 * size**3 + len(self.kappas) * (2e-4 + 1e-7 * size + 4e-10 * size**2)

    def _read(self, coefficients: Floats, places: Floats) -> Floats:
        places = places.clip(self.edges[0], self.edges[-1])
        cells = self.edges[1:-1].searchsorted(places)
        left, right = self.edges[cells], self.edges[cells + 1]
        return np.asarray(
            legendre.legval((places - left + (places - right)) / (right - left), coefficients[cells].T, tensor=False)
        )

    def value(self) -> Estimate:
        # Lobatto's nodes: a change of variable is slight, and only a node on a cell's edge then reads the next cell.
        nodes = np.concatenate([[-1], legendre.Legendre.basis(self.count - 1).deriv().roots().real, [1]])
        fit = np.linalg.inv(legendre.legvander(nodes, self.count - 1)).T
        points = (self.edges[:-1, None] + np.diff(self.edges)[:, None] * (nodes + 1) / 2).ravel()
        rises, is_near = np.expm1(points.clip(max=1)), points < 1
        step = expm1(self.length * Operators(self.edges, self.count, strip(self.exponent), 0).generator(self.exponent))
        values, each = np.maximum(-rises, 0), self.basket.each
        for date, (_, after) in enumerate(self.kappas, 1):
            work.tick()
            coefficients = values.reshape(-1, self.count) @ fit
            coefficients += (step @ coefficients.ravel()).reshape(-1, self.count)
            if date < len(self.kappas):
                kappa = self.kappas[date][0]
                near = np.log1p(float(kappa / after) * rises + float((kappa + each - after) / after))
                far = np.logaddexp(log_size(each / after), log_size(kappa / after) + points)
                values = self._read(coefficients, np.where(is_near & (np.abs(near) < 1), near, far))
        put = float(self._read(coefficients, np.array([self.place]))[0])
        return Estimate(mpfr(put), (len(self.kappas) + 100) * 2e-16 * (abs(put) + 1e-7)) * self.basket.strike


def value(option: Asian, setup: Setup, forward: Callable[[int], Estimate], digits: int, budget: float) -> Estimate:
    """The price, from passes that are predicted to take no more than ``budget`` seconds."""
    basket, best, last = Basket.of(option, setup), 0.0, None
    with working(_BITS), np.errstate(all="ignore"):
        sure, discount = forward(_BITS) if option.receives_average else ZERO, Estimate.exp(-basket.rate * setup.expiry)
        first = max(3, 0.85 * min(digits, MOST_DIGITS))  # with no error in time, a plan does better than it says
        for planned in count(first, _CHECK):
            try:
                one = _Pass(basket, planned)
            except (ArithmeticError, ValueError) as error:
                if isinstance(error, PrecisionError):
                    raise
                break
            if planned > _FINEST + _CHECK or (budget := budget - one.seconds()) < 0:
                break
            put = one.value()
            if last is not None:
                total = Estimate(put.value, put.error + 2 * abs(put.value - last.value)) * discount + sure
                right = (log_size(total.value) - log_size(total.error * _MARGIN)) / math.log(10)
                if right >= digits:
                    return total
                if not right > best + 0.3 and best:
                    break
                best = max(best, right)
            last = put
    reached = max(0, math.floor(best - 0.4))
    raise out_of_reach("the value", digits, reached, "its recursion over the dates runs in float64")
