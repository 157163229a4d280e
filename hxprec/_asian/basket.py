"""Any arithmetic average as an option on a sum of exponentials of one Lévy process, with a fixed strike.

A floating strike is counted in shares, and time is run backward from the expiry. The process is then the dual one,
with the exponent psi(1 - z) - psi(1) (Eberlein and Papapantoleon, 2005), and all that is known today comes last.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

from gmpy2 import mpfr, mpq

from hxprec._asian.contract import Asian
from hxprec._model.exponent import Exponent
from hxprec._model.reach import is_free
from hxprec._model.setup import Setup
from hxprec._numbers import work
from hxprec._numbers.precision import Estimate, log_size, merged, settled_sum, working
from hxprec._numbers.special import precision

Terms = list[tuple[mpq, mpq]]  # a sum of factor * exp(power)

_TERM_SECONDS = 2e-4  # for one date's exact term, in each of the sums that a value takes


@dataclass(frozen=True)
class Basket:
    """``each * exp(Y)`` at the dates before the last, and ``last * exp(Y)`` at the expiry, less the ``strike``.

    Without dates, ``each`` is paid per year. Y is X, or with ``is_dual`` its dual.
    """

    setup: Setup
    dates: int | None
    is_dual: bool
    each: mpq
    last: mpq
    strike: mpq

    @classmethod
    def of(cls, option: Asian, setup: Setup) -> Basket:
        past, today, future = option.shares(setup.expiry)
        known = past * option.so_far + today * setup.spot
        each = future * setup.spot / (option.dates or setup.expiry or 1)
        at_expiry = each if option.dates else mpq(0)
        if option.strike is None:
            return cls(setup, option.dates, True, each, known, setup.spot - at_expiry)
        return cls(setup, option.dates, False, each, at_expiry, option.strike - known)

    def sampled(self, dates: int) -> Basket:
        """The trapezoid rule for a basket without dates."""
        each = self.each * self.setup.expiry / dates
        return Basket(self.setup, dates, self.is_dual, each, self.last + each / 2, self.strike - each / 2)

    @property
    def direction(self) -> int:
        """That in which a rise of X moves Y."""
        return -1 if self.is_dual else 1

    @property
    def growth(self) -> mpq:
        """psi(1), for a law that has it."""
        growth = self.setup.growth()
        assert growth is not None
        return growth

    @property
    def rate(self) -> mpq:
        """The rate at which the payoff is discounted."""
        return self.setup.rate - self.growth if self.is_dual else self.setup.rate

    def _along(self, slope: mpq) -> Terms:
        """The basket, less its strike, if Y is a line."""
        time = self.setup.expiry
        terms = [(-self.strike, mpq(0)), (self.last, slope * time)]
        if self.dates:
            work.afford(_TERM_SECONDS * self.dates, f"an arithmetic average on {self.dates} dates", "leave out dates")
            return terms + [(self.each, slope * time * n / self.dates) for n in range(1, self.dates)]
        if not slope:
            return [*terms, (self.each * time, mpq(0))]
        return [*terms, (self.each / slope, slope * time), (-self.each / slope, mpq(0))]

    def forward(self) -> Terms:
        """The value today of the basket less its strike: the call less the put."""
        discount = self.rate * self.setup.expiry
        return [(factor, power - discount) for factor, power in self._along(self.direction * self.growth)]

    def without_jumps(self) -> Terms:
        """The basket less its strike on the path that follows the drift. A family's drift is rounded."""
        exponent = self.setup.exponent
        with working(256):
            drift = exponent.drift if isinstance(exponent, Exponent) else mpq(exponent.drift())
        return merged(self._along(self.direction * drift))

    def is_worthless(self, is_call: bool) -> bool:
        """Whether no path ends in the money."""
        if self.strike <= 0:
            return not is_call
        sign = 1 if is_call else -1
        if self.setup.expiry and is_free(self.setup.exponent.facing(sign * self.direction)) and self._is_random():
            return False
        return bool(sign * settled_sum(self.without_jumps(), 1).value <= 0)

    def _is_random(self) -> bool:
        return bool(self.last or self.dates != 1)


def total(terms: Iterable[tuple[mpq, mpq]], size: mpq) -> Estimate:
    """A sum to the working precision of ``size``, even where its factors are far larger."""
    distinct = merged(terms)
    largest = max((abs(factor) for factor, _ in distinct), default=size)
    with working(precision() + max(0, math.ceil(1.45 * log_size(mpfr(largest / size)))) + 16):
        return Estimate.exp_sum(distinct)
