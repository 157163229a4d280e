"""European contracts, and the weight of each of their quantities."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeAlias

from gmpy2 import mpq

from hxprec._errors import KinkError
from hxprec._european.integral import E, Integral, Weight, at_expiry
from hxprec._model import greeks
from hxprec._model.exponent import Exponent
from hxprec._model.families.exponent import FamilyExponent
from hxprec._model.laws import AnyExponent, AnyModel, pricing_laws, variance_gamma
from hxprec._model.model import Model, need_finite_mean, pricing_exponent
from hxprec._numbers import exact as read
from hxprec._numbers.level import Level

VANILLAS = ("call", "put")
KINDS = (*VANILLAS, "digital_call", "digital_put")
SIDES = ("left", "right")
PER_YEAR = ("vega", "rho")  # their weights leave out a factor T, so that one weight serves every expiry


def read_limit(side: str | None) -> int:
    """-1 for the limit from the left, and otherwise 1."""
    return -1 if side is not None and read.one_of(side, "side", SIDES) == "left" else 1


@dataclass(frozen=True)
class Contract(Generic[E]):
    """A checked contract, short of its expiry. A digital call pays above the strike, a digital put at or below it."""

    exponent: E
    rate: mpq
    risk_neutral: bool
    kind: str
    spot: mpq
    strike: mpq
    dividend: mpq

    @staticmethod
    def checked(model: Model, kind: Any, spot: Any, strike: Any, capped: bool = False) -> Contract:
        """Under a ``Model``. ``capped`` says that a barrier bounds the payoff, so a call needs no finite mean."""
        kind = read.one_of(kind, "kind", KINDS)
        amounts = read.non_negative(spot, "spot"), read.non_negative(strike, "strike")
        exponent = pricing_exponent(model)
        if kind == "call" and not capped:
            need_finite_mean(exponent, "for a call to have a finite price")
        return Contract(exponent, mpq(model.rate), model.risk_neutral, kind, *amounts, mpq(model.dividend))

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
        for factor in greeks.spot_factors(by, self.spot):
            base = base.times(*factor)
        for n in range(by.count("strike")):
            base = base.times((self._degree - n) / self.strike, -1 / self.strike)
        exponent: AnyExponent = self.exponent
        parts, divisor = self._polynomials(by, expiry)
        if len(parts) > 1 and isinstance(exponent, Exponent) and not exponent.phases:
            last, rate = at_expiry(exponent, self.rate)  # one weight lets the engine see a sum that is exactly zero
            parts = {0: greeks.folded(parts, [rate, -last.drift, -last.variance / 2])}
        return tuple(replace(base.times(*top), thetas=thetas, divisor=divisor) for thetas, top in parts.items())

    @property
    def _degree(self) -> int:
        """That of the price, as a homogeneous function of spot and strike."""
        return 0 if self.is_digital else 1

    def _polynomials(self, by: Sequence[str], expiry: mpq) -> tuple[dict[int, list[mpq]], tuple[mpq, ...]]:
        exponent: AnyExponent = self.exponent
        last = exponent if isinstance(exponent, FamilyExponent) else at_expiry(exponent, self.rate)[0]
        gamma = variance_gamma(exponent)
        terms = greeks.factor(tuple(by), self.risk_neutral, last.sigma, gamma)
        return greeks.polynomials(terms, exponent.sigma, expiry, gamma)

    def weight(self, quantity: str) -> Weight:
        """A Greek's one weight; for those in PER_YEAR, at an expiry of 1."""
        (weight,) = self.weights(greeks.GREEKS[quantity], mpq(1))
        return weight.times(-1) if greeks.sign_of(quantity) < 0 else weight

    def integral(self, quantities: tuple[str, ...] = ("price",), side: str | None = None) -> Integral[E]:
        """The integral for a positive spot and strike. ``side`` is where the spot comes from, at a kink."""
        return self.integral_of(tuple(map(self.weight, quantities)), side)

    def integral_of(self, weights: tuple[Weight, ...], side: str | None) -> Integral[E]:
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
                decay, last_decay = self._decays(z) if expiry or "expiry" in by else (self.rate, self.rate)
                parts, divisor = self._polynomials(by, expiry)
                for thetas, polynomial in parts.items():
                    factor = Weight(tuple(polynomial), divisor=divisor).top(z) * last_decay**thetas
                    terms.append((amount[orders] * factor, -decay * expiry))
        return terms

    def _decays(self, z: int) -> tuple[mpq, mpq]:
        """rate - psi(z) for z = 0 or 1: on average, and at the expiry."""
        exponent: AnyExponent = self.exponent
        if isinstance(exponent, FamilyExponent):
            return self.rate - z * exponent.carry, self.rate - z * exponent.carry
        if z:
            need_finite_mean(exponent, "for the forward to be finite")
        last, last_rate = at_expiry(exponent, self.rate)
        return self.rate - exponent(mpq(z)), last_rate - last(mpq(z))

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


AnyContract: TypeAlias = Contract[AnyExponent]


def unit_contracts(model: AnyModel, kind: Any) -> Callable[[mpq], AnyContract]:
    """For each expiry, the checked contract with spot and strike 1 under any sort of model."""
    kind, laws = read.one_of(kind, "kind", KINDS), pricing_laws(model)

    def unit(expiry: mpq) -> AnyContract:
        exponent, rate, dividend = laws(expiry)
        if kind == "call" and isinstance(exponent, Exponent):
            need_finite_mean(exponent, "for a call to have a finite price")
        return Contract(exponent, rate, model.risk_neutral, kind, mpq(1), mpq(1), dividend)

    unit(mpq(0))
    return unit
