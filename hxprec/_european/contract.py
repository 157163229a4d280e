"""European contracts, and the weight of each of their quantities."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from gmpy2 import mpq

from hxprec._european.integral import Integral, Weight
from hxprec._model.exponent import Exponent
from hxprec._model.model import Model, need_finite_mean, pricing_exponent
from hxprec._numbers import exact as read
from hxprec._numbers.level import Level

KINDS = ("call", "put", "digital_call", "digital_put")
QUANTITIES = ("price", "delta", "gamma", "theta", "vega", "rho")
SIDES = ("left", "right")
PER_YEAR = ("vega", "rho")  # their weights leave out a factor T, so that one weight serves every expiry


@dataclass(frozen=True)
class Contract:
    """A checked contract, short of its expiry. A digital call pays above the strike, a digital put at or below it."""

    exponent: Exponent
    rate: mpq
    risk_neutral: bool
    kind: str
    spot: mpq
    strike: mpq

    @classmethod
    def checked(cls, model: Model, kind: Any, spot: Any, strike: Any, capped: bool = False) -> Contract:
        """``capped`` says that a barrier bounds the payoff, so that a call needs no finite mean."""
        kind = read.one_of(kind, "kind", KINDS)
        amounts = read.non_negative(spot, "spot"), read.non_negative(strike, "strike")
        exponent = pricing_exponent(model)
        if kind == "call" and not capped:
            need_finite_mean(exponent, "for a call to have a finite price")
        return cls(exponent, mpq(model.rate), model.risk_neutral, kind, *amounts)

    @property
    def is_call(self) -> bool:
        return self.kind.endswith("call")

    @property
    def is_digital(self) -> bool:
        return self.kind.startswith("digital")

    def weight(self, quantity: str) -> Weight:
        base = Weight((mpq(1 if self.is_call else -1),), (0,)) if self.is_digital else Weight((self.strike,), (0, 1))
        # The integrand holds spot^z. A risk-neutral drift moves with sigma and the rate; an explicit one does not.
        sigma, neutral = self.exponent.sigma, int(self.risk_neutral)
        factors = {
            "delta": (0, 1 / self.spot),
            "gamma": (0, -1 / self.spot**2, 1 / self.spot**2),
            "vega": (0, -sigma * neutral, sigma),
            "rho": (-1, 1) if neutral else (-1,),
        }
        return base.times(*factors[quantity]) if quantity in factors else base.theta() if quantity == "theta" else base

    def integral(self, quantities: tuple[str, ...] = ("price",), side: str | None = None) -> Integral:
        """The integral for a positive spot and strike. ``side`` is where the spot comes from, at a kink."""
        weights = tuple(map(self.weight, quantities))
        limit = -1 if side == "right" else 1
        return Integral(self.exponent, Level(self.strike / self.spot), self.rate, weights, self.is_call, limit)

    def certain(self, quantity: str, expiry: mpq) -> list[tuple[mpq, mpq]]:
        """A quantity when the spot or the strike is 0, so that exercise is known: a sum of factor * exp(power)."""
        if self.is_call != (self.spot > self.strike):
            return []
        sign = 1 if self.is_call else -1
        cash = {"price": 1, "theta": self.rate, "rho": -1}.get(quantity, 0)
        terms = [(cash * (mpq(1) if self.is_digital else -sign * self.strike), -self.rate * expiry)]
        if not self.is_digital and (self.spot or quantity == "delta"):
            carry, drifting = mpq(0), int(not self.risk_neutral)
            if expiry or quantity == "theta":
                need_finite_mean(self.exponent, "for the forward to be finite")
                carry = self.exponent(mpq(1)) - self.rate
            factors = {"price": 1, "theta": -carry, "vega": self.exponent.sigma * drifting, "rho": -drifting}
            terms.append((sign * (1 if quantity == "delta" else self.spot * factors.get(quantity, 0)), carry * expiry))
        return terms
