"""The perpetual American put."""

from __future__ import annotations

from dataclasses import dataclass
from math import prod
from typing import Any

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._model.model import Model, pricing_exponent
from hxprec._numbers import exact as read
from hxprec._numbers.convert import Record, to_mpmath
from hxprec._numbers.exact import Number
from hxprec._numbers.precision import Estimate, compared, power_of_two, refine
from hxprec._numbers.work import entry
from hxprec._roots.killed import supremum_weights
from hxprec._roots.solve import crowding, positive_roots


@dataclass(frozen=True)
class PerpetualPut(Record):
    """The ``price``, and the ``boundary``: the spot at or below which the put is exercised."""

    price: Any
    boundary: Any


@entry
def perpetual_put(model: Model, *, spot: Number, strike: Number, digits: int = 30) -> PerpetualPut:
    """The perpetual American put, for a positive rate (Mordecki, 2002).

    With I the infimum of X at an exponential time of that rate, the boundary is strike * E exp(I) and the price is
    E (boundary - spot exp(I))^+ / E exp(I).

    >>> from hxprec import Model
    >>> print(perpetual_put(Model(sigma="0.2", rate="0.06"), spot=100, strike=100).boundary)
    75.0
    """
    start, level = read.non_negative(spot, "spot"), read.non_negative(strike, "strike")
    falling, digits = pricing_exponent(model).reflected, read.checked_digits(digits)
    if model.rate <= 0:
        raise read.refusal("rate", model.rate, "must be positive for a perpetual put ever to be exercised")
    rate = mpq(model.rate)
    if not level or not falling.root_count:  # the price never falls, so waiting gains nothing
        return PerpetualPut(to_mpmath(max(level - start, mpq(0)), digits), to_mpmath(level, digits))

    def run(bits: int) -> list[mpfr]:
        """The price is factor * exp(1 - fall), kept apart because it may lie far below mpfr's range."""
        roots, decays = positive_roots(falling, mpfr(rate)), [mpfr(decay) for _, decay in falling.up]
        boundary = level * prod(z / (z + 1) for z in roots) * prod((d + 1) / d for d in decays)
        if start <= boundary:  # within rounding of it, a disturbance lets the two runs show that the side is unsure
            doubt = boundary * power_of_two(16 - bits)
            return [level - start + (doubt if start > boundary - doubt else 0 * doubt), mpfr(1), boundary]
        distance = gmpy2.log(start / boundary)
        parts = zip(supremum_weights(decays, roots), roots, strict=True)
        factor = level * gmpy2.fsum(w * gmpy2.exp(distance * (roots[0] - z)) / (z + 1) for w, z in parts)
        return [factor, 1 + distance * roots[0], boundary]

    def compute(bits: int) -> list[Estimate]:
        factor, fall, boundary = compared(run, 24 + crowding(falling, rate))(bits)
        return [factor * Estimate.exp(1 - mpq(fall.value)) * Estimate(mpfr(1), fall.error), boundary]

    return PerpetualPut(*(to_mpmath(result, digits) for result in refine(compute, digits, "the perpetual put")))
