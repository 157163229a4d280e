"""What a product tells the engine. Nothing here loads numpy."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._induction.scalars import Scalar
from hxprec._model.setup import Setup


def position(ratio: mpq | None) -> mpfr:
    """The log of a ratio to the spot; None is infinity."""
    if ratio is None:
        return gmpy2.inf()
    return gmpy2.log1p(mpfr(ratio - 1)) if 0.5 < ratio < 2 else gmpy2.log(mpfr(ratio))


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

    setup: Setup
    start: Scalar
    end: Scalar
    resolution: Scalar

    def real(self, value: Scalar | mpq) -> Scalar:
        """A number as precise as the values that are read."""

    def noise(self, x: Scalar) -> Scalar:
        """About how far a value that is read at x may be off."""


class Kink(NamedTuple):
    """The value's slope leaps by ``size`` at a position, after so many steps back from the expiry."""

    done: int
    position: float
    size: Scalar


class DateRule:
    """What happens at each date before expiry. It is called for the latest date first.

    A rule whose patches end where the value says adds to ``doubt`` what a wrong end may cost the result.
    """

    doubt = mpfr(0)
    fixed: tuple[Patch, ...] | None = None  # its patches, if they are the same at every date

    def __call__(self, held: Held) -> tuple[Patch, ...]:
        """Patches that do not overlap. An end stays where it is from date to date, or moves into its patch."""
        raise NotImplementedError

    def kinks(self) -> list[Kink]:
        """Those that it has left at ends that the value sets."""
        return []


class Backward(NamedTuple):
    """One claim's value from one pass. ``rounding`` is in units of one rounding, and so holds at any precision."""

    value: mpfr
    rounding: mpfr
    rule: DateRule | None


@dataclass(frozen=True)
class Claim:
    """A ``payoff`` at expiry and a rule for the dates before it; without a rule, those do not matter.

    The value must be at most a few times that of receiving the payoff at the best of the dates, and zero at each date
    outside ``support``. The payoff ends on at least one side. ``jumps`` are the ratios at which a date makes the
    value jump; at the spot itself, the value is the limit from below unless ``from_above``. ``effort`` is the cost of
    a date, in cuts. With ``restarts``, a patch holds a value that the rule has read, as if paths began again there.
    ``cuts`` are the ratios at which the patches end, if those are known beforehand.
    """

    payoff: Piece
    rule: Callable[[Window], DateRule] | None = None
    support: tuple[mpq, mpq | None] = (mpq(0), None)
    jumps: tuple[mpq, ...] = ()
    effort: float = 1.0
    from_above: bool = False
    restarts: bool = False
    cuts: tuple[mpq, ...] = ()

    def dates(self, setup: Setup) -> int:
        """Those that bear on it."""
        return setup.dates if self.rule else 1

    def levels(self, setup: Setup) -> list[mpq]:
        """The ratios at which the quantity may jump, until a step with no atom smooths it."""
        cash, units, low, high = self.payoff
        sees_kinks = setup.quantity != "price" and not (setup.quantity == "theta" and setup.stays_put)
        return [*self.jumps, *(end for end in (low, high) if end and (sees_kinks or cash + units * end))]
