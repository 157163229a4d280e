"""The value of some claims: the cases that need no stepping, and the way in to the engine, which loads numpy."""

from __future__ import annotations

from dataclasses import dataclass, replace

from gmpy2 import mpq

from hxprec._errors import KinkError
from hxprec._european import engine
from hxprec._european.contract import PER_YEAR, Contract
from hxprec._numbers.precision import ZERO, Estimate, refine, settled_sum
from hxprec._stepping.claim import Claim
from hxprec._stepping.walk import Walk


@dataclass(frozen=True)
class Portfolio:
    """Claims on one walk, plus ``cash + units * exp(X)`` at expiry whatever happens."""

    walk: Walk
    claims: tuple[Claim, ...]
    cash: mpq = mpq(0)
    units: mpq = mpq(0)

    def __add__(self, other: Portfolio) -> Portfolio:
        return Portfolio(self.walk, self.claims + other.claims, self.cash + other.cash, self.units + other.units)

    def sure(self, digits: int) -> Estimate:
        """The walk's quantity for what is paid whatever happens."""
        walk = self.walk
        constant, linear, square, exponent = walk.weight()
        terms = [(self.cash * constant, -walk.rate * walk.expiry)]
        if self.units and (growth := walk.growth()) is not None:
            weight = constant + linear + square / sum(walk.divisor()) + exponent * growth
            terms.append((self.units * weight, (growth - walk.rate) * walk.expiry))
        return settled_sum(terms, digits) if any(factor for factor, _ in terms) else ZERO

    def _european(self, bits: int) -> Estimate:
        """The value when no date but the last bears on it: calls or puts, and digitals, at the payoffs' ends."""
        walk, total = self.walk, self.sure(bits * 3 // 10 + 1)
        unit = Contract(walk.exponent, walk.rate, walk.risk_neutral, "call", walk.spot, walk.spot, walk.dividend)
        limit = "right" if not walk.expiry and walk.drift() > 0 else None  # the side that an atom leaves a kink by
        for cash, units, low, high in (claim.payoff for claim in self.claims):
            is_above = high is None or (low >= 1 and walk.growth() is not None)  # the side where the tails are small
            kind, sign = ("call", 1) if is_above else ("put", -1)
            for end, side in ((low, sign), (high, -sign)):
                if not end:
                    continue
                for name, amount in ((kind, sign * units / walk.spot), (f"digital_{kind}", cash + units * end)):
                    if amount:
                        integral = replace(unit, kind=name, strike=end * walk.spot).integral((walk.quantity,), limit)
                        total += engine.value(integral, walk.expiry, "auto", bits) * (side * amount * self._years)
        return total

    @property
    def _years(self) -> mpq:
        return self.walk.expiry if self.walk.quantity in PER_YEAR else mpq(1)

    def value(self, digits: int) -> Estimate:
        """The walk's quantity to ``digits``; or a ``PrecisionError`` with the digits that can be had."""
        walk = self.walk
        if not self.claims or not any(walk.weight()):
            return self.sure(digits)
        if walk.weight()[1] and walk.stays_put and any(1 in claim.levels(walk) for claim in self.claims):
            raise KinkError(f"{walk.quantity} jumps where the spot is on a level and the law has an atom there", "spot")
        at_spot = [claim.payoff for claim in self.claims if 1 in (claim.payoff.low, claim.payoff.high)]
        if not walk.expiry and any(walk.exponent.sigma or piece.cash + piece.units for piece in at_spot):
            raise KinkError(f"{walk.quantity} does not exist at an expiry of 0 where the payoff has a kink", "expiry")
        if not any(claim.from_above and walk.stays_put for claim in self.claims) and (
            walk.dates == 1 or not any(claim.rule for claim in self.claims)
        ):
            return refine(lambda bits: [self._european(bits)], digits, "the value")[0]
        from hxprec._stepping.settle import settle

        return settle(self, digits)
