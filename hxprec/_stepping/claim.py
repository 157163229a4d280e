"""What a product tells the engine. Nothing here loads numpy."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._errors import KinkError
from hxprec._european import engine
from hxprec._european.contract import PER_YEAR, Contract
from hxprec._model.exponent import Exponent
from hxprec._model.families.exponent import FamilyExponent
from hxprec._model.families.process import BaseProcess
from hxprec._model.families.two_sided import VarianceGamma
from hxprec._model.laws import laws_of, variance_gamma
from hxprec._model.model import Model, need_finite_mean, pricing_exponent
from hxprec._numbers import exact as read
from hxprec._numbers.precision import ZERO, Estimate, log_size, refine, settled_sum
from hxprec._stepping.scalars import Scalar

MAX_DATES = 10**6


def read_dates(value: object, name: str) -> int | None:
    """A number of dates, or None for all times."""
    return None if value is None else read.whole(value, name, 1, MAX_DATES)


def position(ratio: mpq | None) -> mpfr:
    """The log of a ratio to the spot; None is infinity."""
    if ratio is None:
        return gmpy2.inf()
    return gmpy2.log1p(mpfr(ratio - 1)) if 0.5 < ratio < 2 else gmpy2.log(mpfr(ratio))


@dataclass(frozen=True)
class Walk:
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
    def of(cls, model: Model | BaseProcess, quantity: str) -> Walk:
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
        edge = self.exponent.edge
        return self.exponent(mpq(1)) if edge is None or edge > 1 else None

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


class Piece(NamedTuple):
    """``cash + units * exp(X)`` where ``low < exp(X) < high``. It keeps one sign there. None is infinity."""

    cash: mpq
    units: mpq
    low: mpq
    high: mpq | None

    @classmethod
    def option(cls, is_call: bool, spot: mpq, strike: mpq) -> Piece:
        return cls(-strike, spot, strike / spot, None) if is_call else cls(strike, -spot, mpq(0), strike / spot)

    @property
    def is_empty(self) -> bool:
        return self.high is not None and self.low >= self.high

    def negated(self) -> Piece:
        return Piece(-self.cash, -self.units, self.low, self.high)

    def clipped(self, low: mpq, high: mpq | None) -> Piece:
        tops = [top for top in (self.high, high) if top is not None]
        return Piece(self.cash, self.units, max(self.low, low), min(tops, default=None))


Reader = Callable[[Scalar], Sequence[Scalar]]  # a function at a position, and then its derivatives


class Held(NamedTuple):
    """The value of holding on at a date, and that of 1 at expiry. The first is read with two derivatives.

    If the quantity moves the law, ``change`` and ``bond_change`` are their derivatives.
    """

    value: Reader
    change: Reader | None
    bond: Scalar
    bond_change: Scalar


class Patch(NamedTuple):
    """Between two positions the value becomes ``cash + units * exp(X)``, whatever it was. The changes are as above."""

    low: Scalar
    high: Scalar
    cash: Scalar | mpq = 0.0
    units: Scalar | mpq = 0.0
    cash_change: Scalar | mpq = 0.0
    units_change: Scalar | mpq = 0.0


class Window(Protocol):
    """The positions at which a pass holds the value. It has no feature that is finer than ``resolution``."""

    walk: Walk
    start: Scalar
    end: Scalar
    resolution: Scalar

    def real(self, value: Scalar | mpq) -> Scalar:
        """A number as precise as the values that are read."""

    def noise(self, x: Scalar) -> Scalar:
        """About how far a value that is read at x may be off."""


class Rule:
    """What happens at each date before expiry. It is called for the latest date first.

    A rule whose patches end where the value says adds to ``doubt`` what a wrong end may cost the result.
    """

    doubt = mpfr(0)

    def __call__(self, held: Held) -> tuple[Patch, ...]:
        """Patches that do not overlap. An end stays where it is from date to date, or moves into its patch."""
        raise NotImplementedError


@dataclass(frozen=True)
class Claim:
    """A ``payoff`` at expiry and a rule for the dates before it; without a rule, those do not matter.

    The value must be at most a few times that of receiving the payoff at the best of the dates, and zero at each date
    outside ``support``. The payoff ends on at least one side. ``jumps`` are the ratios at which a date makes the
    value jump; at the spot itself, the value is the limit from below unless ``from_above``. ``effort`` is the cost of
    a date, in cuts. With ``restarts``, a patch holds a value that the rule has read, as if paths began again there.
    """

    payoff: Piece
    rule: Callable[[Window], Rule] | None = None
    support: tuple[mpq, mpq | None] = (mpq(0), None)
    jumps: tuple[mpq, ...] = ()
    effort: float = 1.0
    from_above: bool = False
    restarts: bool = False

    def levels(self, walk: Walk) -> list[mpq]:
        """The ratios at which the walk's quantity may jump, until a step with no atom smooths it."""
        cash, units, low, high = self.payoff
        sees_kinks = walk.quantity != "price" and not (walk.quantity == "theta" and walk.stays_put)
        return [*self.jumps, *(end for end in (low, high) if end and (sees_kinks or cash + units * end))]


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
