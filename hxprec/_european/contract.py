"""European contracts, and the weight of each of their quantities."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from gmpy2 import mpq

from hxprec._errors import KinkError
from hxprec._european import derivatives
from hxprec._european.integral import Integral, Weight
from hxprec._model.exponent import Exponent
from hxprec._model.model import Model, need_finite_mean, pricing_exponent
from hxprec._numbers import exact as read
from hxprec._numbers.level import Level

KINDS = ("call", "put", "digital_call", "digital_put")
GREEKS = {  # what each is the derivative by; theta is minus that
    "price": (),
    "delta": ("spot",),
    "gamma": ("spot", "spot"),
    "theta": ("expiry",),
    "vega": ("sigma",),
    "rho": ("rate",),
}
QUANTITIES = tuple(GREEKS)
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

    def weights(self, by: Sequence[str], expiry: mpq) -> tuple[Weight, ...]:
        """Weights whose integrals add up to a derivative. The paper's Theorem 8 is the case of delta and gamma."""
        base = Weight((mpq(1 if self.is_call else -1),), (0,)) if self.is_digital else Weight((self.strike,), (0, 1))
        # The integrand holds spot^z and strike^(degree - z), so each derivative brings down a falling factor.
        for n in range(by.count("spot")):
            base = base.times(-n / self.spot, 1 / self.spot)
        for n in range(by.count("strike")):
            base = base.times((self._degree - n) / self.strike, -1 / self.strike)
        parts = self._polynomials(by, expiry)
        if len(parts) > 1 and not self.exponent.phases:  # one weight lets the engine see a sum that is exactly zero
            parts = {0: derivatives.folded(parts, [self.rate, -self.exponent.drift, -(self.exponent.sigma**2) / 2])}
        return tuple(replace(base.times(*polynomial), thetas=thetas) for thetas, polynomial in parts.items())

    @property
    def _degree(self) -> int:
        """That of the price, as a homogeneous function of spot and strike."""
        return 0 if self.is_digital else 1

    def _polynomials(self, by: Sequence[str], expiry: mpq) -> dict[int, list[mpq]]:
        return derivatives.polynomials(derivatives.factor(by, self.risk_neutral), self.exponent.sigma, expiry)

    def weight(self, quantity: str) -> Weight:
        """A Greek's one weight; for those in PER_YEAR, at an expiry of 1."""
        (weight,) = self.weights(GREEKS[quantity], mpq(1))
        return weight.times(-1) if quantity == "theta" else weight

    def integral(self, quantities: tuple[str, ...] = ("price",), side: str | None = None) -> Integral:
        """The integral for a positive spot and strike. ``side`` is where the spot comes from, at a kink."""
        return self.integral_of(tuple(map(self.weight, quantities)), side)

    def integral_of(self, weights: tuple[Weight, ...], side: str | None) -> Integral:
        limit = -1 if side == "right" else 1
        return Integral(self.exponent, Level(self.strike / self.spot), self.rate, weights, self.is_call, limit)

    def certain(self, by: Sequence[str], expiry: mpq) -> list[tuple[mpq, mpq]]:
        """A derivative when the spot or the strike is 0, so that exercise is known: a sum of factor * exp(power)."""
        self._check_smooth_at_zero(by, expiry)
        if self.is_call != (self.spot > self.strike):
            return []
        sign, orders = 1 if self.is_call else -1, (by.count("spot"), by.count("strike"))
        # The cash is the integrand's residue at z = 0, and the asset that at z = 1.
        if self.is_digital:
            amounts = {0: {(0, 0): mpq(1)}}
        else:
            amounts = {0: {(0, 0): -sign * self.strike, (0, 1): -sign}, 1: {(0, 0): sign * self.spot, (1, 0): sign}}
        terms = []
        for z, amount in amounts.items():
            if amount.get(orders):
                decay = self.rate
                if z and (expiry or "expiry" in by):
                    need_finite_mean(self.exponent, "for the forward to be finite")
                    decay -= self.exponent(mpq(z))
                for thetas, polynomial in self._polynomials(by, expiry).items():
                    terms.append((amount[orders] * Weight(tuple(polynomial)).top(z) * decay**thetas, -decay * expiry))
        return terms

    def _check_smooth_at_zero(self, by: Sequence[str], expiry: mpq) -> None:
        """Near 0 the price holds a power of the spot, or of the strike, that the first decay on that side sets."""
        name, direction, extra = ("strike", -1, self._degree) if self.spot else ("spot", 1, 0)
        edge = self.exponent.facing(direction).edge
        if expiry and edge is not None and by.count(name) >= edge + extra:
            raise KinkError(
                f"at a {name} of 0 the price goes like {name}^{read.approximately(edge + extra)}, and has no "
                f"derivative of order {by.count(name)}: use a positive {name}",
                name,
            )
