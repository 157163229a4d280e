"""The four expectations that every barrier, touch and lookback is a sum of. All is exact here.

X is the log of the price over the spot, T the expiry, and tau the time at which X first leaves the barriers. Nothing is
discounted. A problem that pays on an exit pays on the upper one: the lower one is the upper one of -X.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from gmpy2 import mpq

from hxprec._model.exponent import Exponent


class Span(NamedTuple):
    """The values of exp(X) between two positive ratios. None is no end on that side."""

    low: mpq | None
    high: mpq | None

    @property
    def is_empty(self) -> bool:
        return self.low is not None and self.high is not None and self.low >= self.high

    def holds(self, ratio: mpq) -> bool:
        """Whether the span holds what lies just above a ratio."""
        return (self.low is None or self.low <= ratio) and (self.high is None or ratio < self.high)

    def within(self, other: Span) -> Span:
        lows = [low for low in (self.low, other.low) if low is not None]
        highs = [high for high in (self.high, other.high) if high is not None]
        return Span(max(lows, default=None), min(highs, default=None))

    def facing(self, direction: int) -> Span:
        """This span for direction +1, and that of exp(-X) for -1."""
        if direction > 0:
            return self
        return Span(None if self.high is None else 1 / self.high, None if self.low is None else 1 / self.low)


class Payout(NamedTuple):
    """The sum of ``amount * exp(power * X)`` over (amount, power) pairs on a span, and 0 off it."""

    terms: tuple[tuple[mpq, int], ...]
    span: Span

    def within(self, span: Span) -> Payout:
        return Payout(self.terms, self.span.within(span))

    def facing(self, direction: int) -> Payout:
        return Payout(tuple((amount, direction * power) for amount, power in self.terms), self.span.facing(direction))


@dataclass(frozen=True)
class Survival:
    """E[payout(X_T); tau > T]. The payout's span lies within the barriers."""

    exponent: Exponent
    barriers: Span
    payout: Payout


@dataclass(frozen=True)
class KnockIn:
    """E[payout(X_T); tau <= T at the upper barrier]. The payout's span has at least one end."""

    exponent: Exponent
    barriers: Span
    payout: Payout


@dataclass(frozen=True)
class Touch:
    """E[exp(interest (T - tau)); tau <= T at the upper barrier]."""

    exponent: Exponent
    barriers: Span
    interest: mpq


@dataclass(frozen=True)
class Excess:
    """The integral of exp(power y) P(max X >= y) over all y above the upper barrier. There is no lower one."""

    exponent: Exponent
    barriers: Span
    power: int


Expectation: TypeAlias = Survival | KnockIn | Touch | Excess


class Decomposition(NamedTuple):
    """A price: the sum of ``factor * exp(power)`` over ``known``, and of each discounted ``amount * expectation``."""

    known: list[tuple[mpq, mpq]]
    expectations: list[tuple[mpq, Expectation]]
