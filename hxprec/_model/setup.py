"""The market that a path-dependent contract is valued in, and the quantity that is asked of it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from gmpy2 import mpfr, mpq

from hxprec._model import greeks
from hxprec._model.exponent import Exponent
from hxprec._model.families.exponent import FamilyExponent
from hxprec._model.families.process import BaseProcess
from hxprec._model.families.two_sided import VarianceGamma
from hxprec._model.laws import laws_of, variance_gamma
from hxprec._model.model import Model, has_finite_mean, need_finite_mean, pricing_exponent
from hxprec._numbers import exact as read
from hxprec._numbers.exact import height
from hxprec._numbers.gaussian import size
from hxprec._numbers.precision import log_size

MAX_DATES = 10**6
_FACTORS = 5  # a value's log-derivative is a product of at most this many powers of the inputs, as x^2 / (sigma^2 T) is
_SHARP_SIGMA = mpq(1, 2**20)  # below this a kink is so sharp that only the inputs' length keeps them off it


def read_dates(value: object, name: str) -> int | None:
    """A number of dates, or None for all times."""
    return None if value is None else read.whole(value, name, 1, MAX_DATES)


@dataclass(frozen=True)
class Setup:
    """X = log(S / spot) until the expiry, seen at expiry / dates, ..., expiry, and the quantity that is asked.

    With ``risk_neutral`` the drift moves with sigma and the rate so as to stay so. Otherwise it is held.
    """

    exponent: Exponent | FamilyExponent
    rate: mpq
    expiry: mpq
    dates: int = 1
    spot: mpq = mpq(1)
    quantity: str = "price"
    risk_neutral: bool = True
    dividend: mpq = mpq(0)

    @classmethod
    def of(cls, model: Model | BaseProcess, quantity: str) -> Setup:
        """A model's setup, for ``replace`` to give an expiry, dates and a spot."""
        exponent = laws_of(model)(mpq(1)).exponent if isinstance(model, BaseProcess) else pricing_exponent(model)
        return cls(exponent, mpq(model.rate), mpq(1), 1, mpq(1), quantity, model.risk_neutral, mpq(model.dividend))

    @property
    def step(self) -> mpq:
        return self.expiry / self.dates

    @property
    def moves_the_law(self) -> bool:
        """Whether the quantity is a derivative in something that every step depends on."""
        return bool(self.order) and not self.spot_order

    @property
    def order(self) -> int:
        """How many derivatives the quantity takes."""
        return len(greeks.GREEKS[self.quantity])

    @property
    def spot_order(self) -> int:
        """How many of them are in the spot."""
        return greeks.GREEKS[self.quantity].count("spot")

    def drift(self) -> mpfr:
        return mpfr(self.exponent.drift) if isinstance(self.exponent, Exponent) else self.exponent.drift()

    @property
    def has_atom(self) -> bool:
        """Whether the path may follow the drift alone."""
        return not self.exponent.sigma and (isinstance(self.exponent, Exponent) or self.exponent.index < 0)

    @property
    def stays_put(self) -> bool:
        """Whether the path may not move at all."""
        return self.has_atom and not self.drift()

    def need_finite_mean(self, purpose: str) -> None:
        if isinstance(self.exponent, Exponent):
            need_finite_mean(self.exponent, purpose)

    def growth(self) -> mpq | None:
        """psi(1), if E exp(X) is finite."""
        if isinstance(self.exponent, FamilyExponent):
            return self.exponent.carry
        return self.exponent(mpq(1)) if has_finite_mean(self.exponent) else None

    @property
    def _gamma(self) -> VarianceGamma | None:
        """A variance gamma process whose vega is asked: that is the derivative in its own sigma."""
        return variance_gamma(self.exponent) if self.quantity == "vega" else None

    def divisor(self) -> list[mpq]:
        """The rising coefficients of the polynomial Q in ``weight``."""
        return self._gamma.quadratic if self._gamma else [mpq(1)]

    def weight(self) -> tuple[mpq, mpq, mpq, mpq]:
        """The quantity of the value exp(z X) is that value times this combination of 1, z, z^2 / Q(z) and psi(z)."""
        return self._weight

    def size_for(self, amount: mpq) -> mpq:
        """The quantity's natural size, for a contract that pays about this amount."""
        return amount * sum(map(abs, self.weight()))

    @property
    def log_weight(self) -> float:
        """The log of the quantity's unit, in those of the value."""
        return 0.0 if self.quantity == "price" else log_size(sum(map(abs, self.weight())) or 1)

    @property
    def sigma(self) -> mpq:
        """What vega is the derivative in."""
        return (variance_gamma(self.exponent) or self.exponent).sigma

    @cached_property
    def _weight(self) -> tuple[mpq, mpq, mpq, mpq]:
        by, sigma, gamma = greeks.GREEKS[self.quantity], self.exponent.sigma, self._gamma
        weight = [mpq(0)] * 4
        if not self.moves_the_law:
            weight[0] = mpq(1)
            for a, b in greeks.spot_factors(by, self.spot):
                weight = [a * c + b * lower for c, lower in zip(weight, [0, *weight], strict=False)]
        else:
            for monomial, c in greeks.factor(by, self.risk_neutral, sigma, gamma).items():
                value = greeks.sign_of(self.quantity) * c * monomial.coefficient(sigma, self.expiry, gamma)
                if monomial.thetas:
                    weight[0], weight[3] = value * self.rate, -value
                else:
                    weight[monomial.z] += value
        return weight[0], weight[1], weight[2], weight[3]

    def moved(self, step: mpq) -> Setup:
        """This setup once the quantity's variable has risen by a step."""
        variable, exponent = greeks.GREEKS[self.quantity][0], self.exponent
        if variable in ("spot", "expiry"):
            return replace(self, **{variable: getattr(self, variable) + step})
        if variable == "rate":
            if isinstance(exponent, FamilyExponent):
                exponent = replace(exponent, carry=exponent.carry + step)
            elif self.risk_neutral:
                exponent = replace(exponent, drift=exponent.drift + step)
            return replace(self, exponent=exponent, rate=self.rate + step)
        sigma = self.sigma + step
        if isinstance(exponent, Exponent):
            compensation = (sigma**2 - exponent.variance) / 2 if self.risk_neutral else 0
            exponent = replace(exponent, sigma=sigma, drift=exponent.drift - compensation)
        elif self._gamma:
            exponent = replace(exponent, parts=(replace(self._gamma, sigma=sigma),))
        else:
            exponent = replace(exponent, sigma=sigma)
        return replace(self, exponent=exponent)

    def stencil(self, step_bits: int) -> list[tuple[Setup, mpq]]:
        """The setups of a central difference, from a step above this one to a step below, and their weights.

        The step is 2^-``step_bits`` of the variable, or for the rate of 1.
        """
        variable = greeks.GREEKS[self.quantity][0]
        step = (mpq(1) if variable == "rate" else getattr(self, variable)) / 2**step_bits
        above, below = self.moved(step), self.moved(-step)
        if self.order == 2:
            return [(above, 1 / step**2), (self, -2 / step**2), (below, 1 / step**2)]
        weight = greeks.sign_of(self.quantity) / (2 * step)
        return [(above, weight), (below, -weight)]

    def feature_bits(self, ratios: Sequence[mpq]) -> int:
        """Bits by which the value's finest feature may lie below the inputs' size. ``ratios`` are the contract's."""
        exponent = self.exponent
        if isinstance(exponent, Exponent):
            numbers = [exponent.drift, exponent.widest, *(size(phase.intensity) for phase in exponent.phases)]
        else:
            numbers, ratios = [], [*ratios, *exponent.numbers]
        sizes = [self.sigma, self.rate, self.expiry, *numbers, *ratios, *(ratio - 1 for ratio in ratios)]
        spread = int(_FACTORS * max((abs(log_size(x)) for x in sizes if x), default=0) / math.log(2))
        if self.sigma >= _SHARP_SIGMA:
            return spread
        return spread + 2 * max(map(height, [self.rate, self.expiry, *ratios]))
