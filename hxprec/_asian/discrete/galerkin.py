"""The Galerkin method for an average on dates, on the cells of ``frame.py``: for a sharp peak near the strike.

The basket is B = exp(increment) (each + B'), for B' the same over the later dates. Let kappa be the B from which the
drift alone ends at the strike. In y = log(B / kappa) the payoff's kink stays at 0, where the cells are small. A date is
one matrix for the increment without its drift, and a change of variable that only stretches the kink.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import gmpy2
import numpy as np
from gmpy2 import mpfr
from numpy.polynomial import legendre

from hxprec._asian.basket import Basket
from hxprec._asian.contract import Asian
from hxprec._asian.frame import Motion, degree_for, edges_for
from hxprec._induction.galerkin.operators import Operators, expm1, is_mixture
from hxprec._model.exponent import Exponent
from hxprec._model.floats import strip
from hxprec._model.setup import Setup
from hxprec._numbers import work
from hxprec._numbers.arrays import Floats
from hxprec._numbers.precision import ZERO, Estimate, log_size
from hxprec._numerics.cost import cost
from hxprec._numerics.method import Offer, Pass, Passes

_BITS = 192
_FINEST = 15  # digits of the strike that float64 can hold
_CHECK = 2.4  # digits between two passes: two degrees
_FAINT = 1e-6  # a kink under this share of one date's amount is met only by paths that have all but vanished


def applies(setup: Setup) -> bool:
    return setup.quantity == "price" and isinstance(setup.exponent, Exponent) and is_mixture(setup.exponent)


class _PutOnCells:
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

    def cost(self) -> float:
        """A dense matrix is built and exponentiated, and then applied at each date."""
        order, dates = len(self.edges) * self.count, len(self.kappas)
        elements = 75 * order**2 + dates * order * (50 + order / 5)
        return cost(calls=40 * order + 80 * dates, elements=elements, products=12 * order**3, floats_held=15 * order**2)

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


def passes(option: Asian, setup: Setup, forward: Callable[[int], Estimate], digits: int) -> Passes:
    """The price, at a rising degree. Two passes differ by more than the error, which counts twice that for safety."""
    basket, last = Basket.of(option, setup), None
    sure, discount = forward(_BITS) if option.receives_average else ZERO, Estimate.exp(-basket.rate * setup.expiry)
    planned = max(3, 0.85 * digits)  # with no error in time, a plan does better than it says
    while planned <= _FINEST + _CHECK:
        cells = _PutOnCells(basket, planned)
        yield Offer(cells.cost())
        put = cells.value()
        spread = gmpy2.inf() if last is None else 2 * abs(put.value - last.value)
        yield Pass(cells.count - 1, Estimate(put.value, 2 * (put.error + spread)) * discount + sure)
        planned, last = planned + _CHECK, put
