"""The fine detail of a payoff's kink, for a law with an atom or a narrow peak near the strike.

The payoff is split into bands of frequency, as into wavelets. A band lives near the kink, and a convolution leaves it
there, because the law of a jump is smooth away from 0. So it is stepped back on a short grid of its own, which follows
it as the change of variable stretches it; and it counts only if it covers the path without jumps. The work then grows
like the log of the distance from that path to the strike.
"""

from __future__ import annotations

import math

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hxprec._asian.basket import Basket
from hxprec._asian.discrete.greeks import GreekRows
from hxprec._asian.discrete.increments import Increments
from hxprec._asian.discrete.nufft import Cutoff, PeriodicGrid, exactly
from hxprec._asian.discrete.recursion import Convolution, MeanPath, Undiscounted
from hxprec._model.exponent import Exponent
from hxprec._numbers import work
from hxprec._numbers.precision import UNKNOWN, ZERO, Estimate

_ROOM = 2.2  # a grid's frequency over a cutoff's, at which its own filter leaves what is below that cutoff alone
_BAND = 8  # the ratio of a band's two ends
_MOST_BANDS = 40  # the last is 1e-36 wide, and the scalars have 57 digits
_MOST_LOSS = 36.0  # bands are small, and so run in float64


class FrequencyBands:
    """The bands of one basket. The rest of its payoff needs a grid of ``frequency`` or more."""

    def __init__(self, basket: Basket, quantity: GreekRows, loss: float) -> None:
        self.basket, self.quantity, self.loss = basket, quantity, loss + 2
        self.increments = Increments(basket, on_drift=True)
        self.path = MeanPath.of(basket, self.increments.slope)
        self.level = float(gmpy2.log(basket.strike / self.path.centre))
        # A great fall of the price takes the average to one of its partial sums, and there a band would be stretched
        # without end. The nearest lies below the path without jumps by the last date's share, and holds two radii.
        share = min(float(math.prod(self.path.shares)), 0.9)
        self.frequency = _ROOM * 4 * self.loss / (-math.log1p(-share) / 2.2)
        exponent = basket.setup.exponent
        if isinstance(exponent, Exponent) and not exponent.is_plain:  # such jumps are smooth only on a finer scale
            self.frequency = max(self.frequency, 10 * _ROOM * float(exponent.widest))
        has_smooth_jumps = isinstance(exponent, Exponent) or exponent.index >= 0  # Merton's may be all of one size
        self.leaves_it_smooth = has_smooth_jumps and self.level > -share / 2
        self._bands: dict[tuple[float, float], tuple[Undiscounted, mpfr]] = {}

    def holds(self) -> bool:
        """Whether the bands stay on the drift's path. A swarm of small jumps would carry them off before they fade."""
        logs = self.increments.cumulant(1j * self.frequency / 10 * 2.0 ** np.arange(60))
        return bool((np.abs(logs.imag) < 2 - logs.real).all())

    def cutoff(self, frequency: float) -> Cutoff:
        """The one that a grid of this frequency holds."""
        return Cutoff(frequency / _ROOM, self.loss)

    def above(self, cutoff: Cutoff, tolerance: mpfr) -> Estimate:
        """The value of the payoff's part above a cutoff."""
        total, unit = ZERO, math.exp(-min(self.loss, _MOST_LOSS))
        for _ in range(_MOST_BANDS):
            if abs(self.level) > cutoff.radius:
                return total
            # The ends are powers of the ratio, so that passes with different cutoffs share all bands but their first.
            upper = Cutoff(float(_BAND) ** math.ceil(math.log(2 * cutoff.frequency, _BAND)), self.loss)
            key = cutoff.frequency, upper.frequency
            if key not in self._bands:
                self._bands[key] = self._band(cutoff, upper)
            one, size = self._bands[key]
            total += Estimate(one.value, one.handled * unit)
            if size < tolerance:
                return total + Estimate(mpfr(0), size)
            cutoff = upper
        return UNKNOWN

    def _band(self, lower: Cutoff, upper: Cutoff) -> tuple[Undiscounted, mpfr]:
        """The band's value, and about the most that it could be for any strike."""
        dates, loss = self.basket.dates or 1, min(self.loss, _MOST_LOSS)
        low, high, frequency = (
            self.level - 1.05 * lower.radius,
            self.level + 1.05 * lower.radius,
            _ROOM * upper.frequency,
        )
        grid = PeriodicGrid(low, high, frequency, loss, np.float64)
        z = 1j * grid.frequencies
        shares = lower.above(z) - upper.above(z)
        payoff = np.append(0, (shares * np.exp(-z * self.level) / (z * (z - 1) * grid.count * grid.spacing))[1:])
        rows, handled = self.quantity.first(grid, z) * payoff, 0.0
        for share in [*self.path.shares, None]:
            work.tick()
            rows = Convolution.of(self.increments, grid, 0.0, self.increments.cumulants(grid, 0.0), dates).applied(rows)
            handled += float(np.abs(rows[-1]).sum())
            if share is not None:
                low, high, before = *(math.log1p(math.expm1(end) / float(share)) for end in (low, high)), high
                frequency *= float(share) * math.exp(high - before)
                earlier = PeriodicGrid(low, high, frequency, loss, np.float64)
                places = np.clip(earlier.blended(share), grid.points[0], grid.points[-1])
                values = grid.read(rows, places)
                grid, rows = earlier, earlier.modes(values)
                handled += float(np.abs(values[-1, [0, -1]]).max()) / grid.unit  # what has reached the ends is lost
        modes = self.quantity.last(grid, 1j * grid.frequencies, rows, self.increments)
        size, strike = 2 * float(np.abs(modes).sum()), self.basket.strike
        if not math.isfinite(size + handled):
            raise OverflowError
        return Undiscounted(exactly(grid.at_zero(modes)) * strike, mpfr(handled + 4 * size) * strike), mpfr(
            size
        ) * strike
