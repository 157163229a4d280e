"""One barrier or touch contract, sent to the engine for its way of monitoring."""

from __future__ import annotations

from dataclasses import dataclass, replace

from gmpy2 import mpq

from hxprec._errors import InputError, KinkError
from hxprec._european.contract import VANILLAS, Contract
from hxprec._european.pricing import quantities
from hxprec._induction import choose
from hxprec._induction.claim import Piece
from hxprec._induction.portfolio import Portfolio
from hxprec._laplace.spectrum import Lines
from hxprec._model.exponent import Exponent
from hxprec._model.setup import Setup
from hxprec._numbers import exact as read
from hxprec._numbers.precision import ZERO, Estimate
from hxprec._numbers.types import Real
from hxprec._numerics.method import Solution
from hxprec._numerics.request import Request
from hxprec._path.corridor import Distances
from hxprec._path.dated import Corridor
from hxprec._path.knocked import Knocked

METHODS = ("auto", "laplace", *choose.NAMES)
USUAL_DIGITS = 30


def continuous_exponent(setup: Setup, dates: int | None) -> Exponent:
    """The exponent for continuous monitoring, which at an expiry of 0 is the same as any dates."""
    if isinstance(setup.exponent, Exponent):
        return setup.exponent
    if dates is None:
        raise InputError(
            "model must be a Model for continuous monitoring: give dates, or use `.approximate(phases)`", "model"
        )
    if setup.quantity == "theta":
        raise read.refusal("expiry", setup.expiry, "must be positive for the theta of a Process")
    return Exponent(mpq(0), mpq(1), (), ())  # with no time left, any law will do


def is_first_instant(setup: Setup) -> bool:
    """Whether theta is asked at an expiry of 0. Only one jump counts then, so the expiry may be the only date."""
    return setup.quantity == "theta" and not setup.expiry and isinstance(setup.exponent, Exponent)


@dataclass(frozen=True)
class Barriers:
    """``cash`` that is paid on a hit or for none, and an option if there is a ``kind``. A lower of 0 is none."""

    lower: mpq | None
    upper: mpq | None
    cash: mpq
    pays: str
    at: str = "either"
    kind: str | None = None
    strike: mpq = mpq(0)
    knock_in: bool = False

    def __post_init__(self) -> None:
        if self.lower is None and self.upper is None:
            raise InputError("lower and upper are both missing: give at least one barrier", "lower")
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            raise read.refusal("lower", self.lower, f"must be below upper = {read.shown(self.upper)}")

    def _payoff(self, spot: mpq) -> Piece | None:
        if self.kind is None:
            return None
        option = Piece.option(self.kind.endswith("call"), spot, self.strike)
        return option._replace(cash=mpq(1), units=mpq(0)) if self.kind.startswith("digital") else option

    def _distances(self, spot: mpq) -> Distances:
        """Each barrier's ratio to the spot, away from it: 1 or less if it is breached."""
        distances = {}
        if self.upper:
            distances[1] = self.upper / spot
        if self.lower:
            distances[-1] = spot / self.lower
        return distances

    def _on_dates(self, setup: Setup, digits: int) -> Solution | Real:
        corridor = Corridor(setup, (self.lower or 0) / setup.spot, self.upper / setup.spot if self.upper else None)
        payoff = self._payoff(setup.spot)
        return corridor.value(self.cash, self.pays, self.at, payoff, self.knock_in, digits)

    def value(self, setup: Setup, dates: int | None, lines: Lines, request: Request) -> Real:
        size = setup.size_for(setup.spot if self.kind in VANILLAS else mpq(1))
        return request.answer(
            f"the {setup.quantity}", lambda: self._solution(setup, dates, lines, request.digits), size
        )

    def _solution(self, setup: Setup, dates: int | None, lines: Lines, digits: int) -> Solution | Real:
        spot, payoff = setup.spot, self._payoff(setup.spot)
        distances = self._distances(spot)
        if is_first_instant(setup) and all(ratio > 1 for ratio in distances.values()):
            return self._on_dates(replace(setup, dates=1), digits)
        if dates and setup.expiry:
            return self._on_dates(replace(setup, dates=dates), digits)
        exponent = continuous_exponent(setup, dates)
        if setup.quantity in ("delta", "gamma") and 1 in distances.values():
            raise KinkError(f"{setup.quantity} does not exist where the spot is on a barrier", "spot")
        breached = next((direction for direction, ratio in distances.items() if ratio <= 1), 0)
        if breached or not distances or not setup.expiry:
            return self._decided(setup, exponent, breached, digits)
        claim = Knocked(
            exponent, setup.rate, distances, setup.expiry, self.cash, self.pays, payoff, self.knock_in, self.at
        )
        claim = replace(claim, quantity=setup.quantity, spot=spot, risk_neutral=setup.risk_neutral)
        return claim.value(lines, digits)

    def _decided(self, setup: Setup, exponent: Exponent, breached: int, digits: int) -> Solution | Real:
        """The value when it is known already whether a barrier is hit; ``breached`` is its direction, or 0."""
        if self.kind is not None and bool(breached) == self.knock_in:
            contract = Contract(
                exponent, setup.rate, setup.risk_neutral, self.kind, setup.spot, self.strike, setup.dividend
            )
            return quantities(contract, (setup.quantity,), setup.expiry, "auto", digits)[0][0]
        is_paid = not breached
        if self.pays != "no_touch":
            is_paid = bool(breached) and self.at != ("lower" if breached > 0 else "upper")
        if not is_paid or (self.pays == "hit" and setup.quantity != "price"):
            return ZERO
        return Estimate.of(self.cash) if self.pays == "hit" else Portfolio(setup, (), self.cash).sure(digits)
