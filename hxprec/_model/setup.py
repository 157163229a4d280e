"""The log price at equally spaced dates, and the quantity that is asked of a value on it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from gmpy2 import mpfr, mpq

from hxprec._model.exponent import Exponent
from hxprec._model.families.exponent import FamilyExponent
from hxprec._model.families.process import BaseProcess
from hxprec._model.families.two_sided import VarianceGamma
from hxprec._model.laws import laws_of, variance_gamma
from hxprec._model.model import Model, has_finite_mean, need_finite_mean, pricing_exponent
from hxprec._numbers import exact as read
from hxprec._numbers.precision import log_size

MAX_DATES = 10**6


def read_dates(value: object, name: str) -> int | None:
    """A number of dates, or None for all times."""
    return None if value is None else read.whole(value, name, 1, MAX_DATES)


@dataclass(frozen=True)
class Setup:
    """X = log(S / spot) at the dates expiry / dates, ..., expiry, and the quantity that is asked of a value on it.

    With ``risk_neutral`` the drift moves with sigma and the rate so as to stay so. Otherwise it is held.
    """

    exponent: Exponent | FamilyExponent
    rate: mpq
    expiry: mpq
    dates: int
    spot: mpq = mpq(1)
    quantity: str = "price"
    risk_neutral: bool = True
    dividend: mpq = mpq(0)

    @classmethod
    def of(cls, model: Model | BaseProcess, quantity: str) -> Setup:
        """A model's walk, for ``replace`` to give an expiry, dates and a spot."""
        exponent = laws_of(model)(mpq(1)).exponent if isinstance(model, BaseProcess) else pricing_exponent(model)
        return cls(exponent, mpq(model.rate), mpq(1), 1, mpq(1), quantity, model.risk_neutral, mpq(model.dividend))

    @property
    def step(self) -> mpq:
        return self.expiry / self.dates

    @property
    def moves_the_law(self) -> bool:
        """Whether the quantity is a derivative in something that every step depends on."""
        return self.quantity in ("theta", "vega", "rho")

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

    @property
    def log_weight(self) -> float:
        """The log of the quantity's unit, in those of the value."""
        return 0.0 if self.quantity == "price" else log_size(sum(map(abs, self.weight())) or 1)

    @cached_property
    def _weight(self) -> tuple[mpq, mpq, mpq, mpq]:
        zero, one = mpq(0), mpq(1)
        follows = one if self.risk_neutral else zero
        spread = (self._gamma or self.exponent).sigma * self.expiry
        return {
            "price": (one, zero, zero, zero),
            "delta": (zero, 1 / self.spot, zero, zero),
            "gamma": (zero, -1 / self.spot**2, 1 / self.spot**2, zero),
            "theta": (self.rate, zero, zero, -one),
            "vega": (zero, -follows * spread / sum(self.divisor()), spread, zero),
            "rho": (-self.expiry, follows * self.expiry, zero, zero),
        }[self.quantity]
