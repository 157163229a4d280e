"""Some claims on one walk, and their value where it needs no induction."""

from __future__ import annotations

from dataclasses import dataclass, replace

from gmpy2 import mpq

from hxprec._errors import KinkError
from hxprec._european import engine
from hxprec._european.contract import PER_YEAR, Contract
from hxprec._induction.claim import Claim
from hxprec._model.setup import Setup
from hxprec._numbers.precision import ZERO, Estimate, refine, settled_sum


@dataclass(frozen=True)
class Portfolio:
    """Claims on one walk, plus ``cash + units * exp(X)`` at expiry whatever happens."""

    setup: Setup
    claims: tuple[Claim, ...]
    cash: mpq = mpq(0)
    units: mpq = mpq(0)

    def __add__(self, other: Portfolio) -> Portfolio:
        return Portfolio(self.setup, self.claims + other.claims, self.cash + other.cash, self.units + other.units)

    def sure(self, digits: int) -> Estimate:
        """The quantity for what is paid whatever happens."""
        setup = self.setup
        constant, linear, square, exponent = setup.weight()
        terms = [(self.cash * constant, -setup.rate * setup.expiry)]
        if self.units and (growth := setup.growth()) is not None:
            weight = constant + linear + square / sum(setup.divisor()) + exponent * growth
            terms.append((self.units * weight, (growth - setup.rate) * setup.expiry))
        return settled_sum(terms, digits) if any(factor for factor, _ in terms) else ZERO

    def _european(self, bits: int) -> Estimate:
        """The value when no date but the last bears on it: calls or puts, and digitals, at the payoffs' ends."""
        setup, total = self.setup, self.sure(bits * 3 // 10 + 1)
        unit = Contract(setup.exponent, setup.rate, setup.risk_neutral, "call", setup.spot, setup.spot, setup.dividend)
        limit = "right" if not setup.expiry and setup.drift() > 0 else None  # the side that an atom leaves a kink by
        for cash, units, low, high in (claim.payoff for claim in self.claims):
            is_above = high is None or (low >= 1 and setup.growth() is not None)  # the side where the tails are small
            kind, sign = ("call", 1) if is_above else ("put", -1)
            for end, side in ((low, sign), (high, -sign)):
                if not end:
                    continue
                for name, amount in ((kind, sign * units / setup.spot), (f"digital_{kind}", cash + units * end)):
                    if amount:
                        integral = replace(unit, kind=name, strike=end * setup.spot).integral((setup.quantity,), limit)
                        total += engine.value(integral, setup.expiry, "auto", bits) * (side * amount * self._years)
        return total

    @property
    def _years(self) -> mpq:
        return self.setup.expiry if self.setup.quantity in PER_YEAR else mpq(1)

    def without_induction(self, digits: int) -> Estimate | None:
        """The quantity to ``digits``, if no date but the last bears on it."""
        setup = self.setup
        if not self.claims or not any(setup.weight()):
            return self.sure(digits)
        if setup.weight()[1] and setup.stays_put and any(1 in claim.levels(setup) for claim in self.claims):
            raise KinkError(
                f"{setup.quantity} jumps where the spot is on a level and the law has an atom there", "spot"
            )
        at_spot = [claim.payoff for claim in self.claims if 1 in (claim.payoff.low, claim.payoff.high)]
        if not setup.expiry and any(setup.exponent.sigma or piece.cash + piece.units for piece in at_spot):
            raise KinkError(f"{setup.quantity} does not exist at an expiry of 0 where the payoff has a kink", "expiry")
        if not any(claim.from_above and setup.stays_put for claim in self.claims) and (
            setup.dates == 1 or not any(claim.rule for claim in self.claims)
        ):
            return refine(lambda bits: [self._european(bits)], digits, "the value")[0]
        return None
