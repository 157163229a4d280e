"""What a product tells the engine. Nothing here loads numpy."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Protocol

from gmpy2 import mpfr, mpq

from hxprec._model.exponent import Exponent
from hxprec._model.families.exponent import FamilyExponent

if TYPE_CHECKING:
    from hxprec._stepping.arithmetic import Vector
    from hxprec._stepping.space import Space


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

    def growth(self) -> mpq | None:
        """psi(1), if E exp(X) is finite."""
        if isinstance(self.exponent, FamilyExponent):
            return self.exponent.carry
        edge = self.exponent.edge
        return self.exponent(mpq(1)) if edge is None or edge > 1 else None

    def weight(self) -> tuple[mpq, mpq, mpq, mpq]:
        """The quantity of the value exp(z X) is that value times this combination of 1, z, z^2 and psi(z)."""
        zero, one = mpq(0), mpq(1)
        follows = one if self.risk_neutral else zero
        spread = self.exponent.sigma * self.expiry
        return {
            "price": (one, zero, zero, zero),
            "delta": (zero, 1 / self.spot, zero, zero),
            "gamma": (zero, -1 / self.spot**2, 1 / self.spot**2, zero),
            "theta": (self.rate, zero, zero, -one),
            "vega": (zero, -follows * spread, spread, zero),
            "rho": (-self.expiry, follows * self.expiry, zero, zero),
        }[self.quantity]


class Piece(NamedTuple):
    """``cash + units * exp(X)`` where ``low < exp(X) < high``. It keeps one sign there. None is infinity."""

    cash: mpq
    units: mpq
    low: mpq
    high: mpq | None


class Held(NamedTuple):
    """The value of holding on at a date, and that of 1 at expiry.

    If the quantity moves the law, ``change`` and ``bond_change`` are their derivatives.
    """

    value: Vector
    change: Vector | None
    bond: mpfr
    bond_change: mpfr


class Rule(Protocol):
    """What happens at each date before expiry. It is called for the latest date first."""

    def __call__(self, held: Held) -> tuple[Vector, Vector | None]:
        """The value just before the date, and its derivative."""


@dataclass(frozen=True)
class Claim:
    """A ``payoff`` at expiry and a rule for the dates before it; without a rule, those do not matter.

    The value must be at most a few times that of receiving the payoff at the best of the dates, and zero at each date
    outside ``support``. The payoff ends on at least one side. ``jumps`` and ``kinks`` are the ratios at which a date
    makes the value jump or bend. ``effort`` is the cost of a date, in cuts.
    """

    payoff: Piece
    rule: Callable[[Space], Rule] | None = None
    support: tuple[mpq, mpq | None] = (mpq(0), None)
    jumps: tuple[mpq, ...] = ()
    kinks: tuple[mpq, ...] = ()
    effort: float = 1.0


@dataclass(frozen=True)
class Portfolio:
    """Claims on one walk, plus ``cash + units * exp(X)`` at expiry whatever happens."""

    walk: Walk
    claims: tuple[Claim, ...]
    cash: mpq = mpq(0)
    units: mpq = mpq(0)
