"""Barrier, touch and lookback contracts as sums of the four expectations. All is exact here."""

from __future__ import annotations

from dataclasses import dataclass

from gmpy2 import mpq

from hxprec._errors import InputError, PrecisionError
from hxprec._model.exponent import Exponent
from hxprec._numbers import exact as read
from hxprec.certify._problems import Decomposition, Excess, Expectation, KnockIn, Payout, Span, Survival, Touch

_EVERYWHERE = Span(None, None)
_ONE = ((mpq(1), 0),)
DIRECTIONS = {"either": (1, -1), "lower": (-1,), "upper": (1,)}  # of the barriers whose hit pays, if it is the first


def _needs_sigma(what: str, reason: str) -> InputError:
    return InputError(f"sigma must be positive to prove {what}: {reason}", "sigma")


def _can_rise(exponent: Exponent) -> bool:
    """Whether X can pass a level above it. Without sigma, it must be by a jump alone."""
    if not exponent.sigma and exponent.drift > 0:
        raise _needs_sigma(
            "a value where the drift points toward the barrier or the extreme",
            "without it the value has a kink in the expiry, and its transform has no bound on a parabola",
        )
    return bool(exponent.sigma or exponent.up)


def never_falls(exponent: Exponent) -> bool:
    return not exponent.sigma and not exponent.down and exponent.drift >= 0


def _option(kind: str, spot: mpq, strike: mpq) -> Payout | None:
    """A European payoff, or None if it is 0."""
    is_call, ratio = kind.endswith("call"), strike / spot
    if not ratio and not is_call:
        return None
    sign = 1 if is_call else -1
    terms = _ONE if kind.startswith("digital") else ((sign * spot, 1), (-sign * strike, 0))
    return Payout(tuple(term for term in terms if term[0]), Span(ratio or None, None) if is_call else Span(None, ratio))


@dataclass(frozen=True)
class Monitored:
    """A market and its barriers, as ratios to the spot."""

    exponent: Exponent
    rate: mpq
    expiry: mpq
    barriers: Span

    @classmethod
    def checked(cls, exponent: Exponent, rate: mpq, expiry: mpq, spot: mpq, ends: Span) -> Monitored:
        """From the barriers' prices. A lower one of 0 is none."""
        if ends == _EVERYWHERE:
            raise InputError("lower and upper are both missing: give at least one barrier", "lower")
        if ends.is_empty:
            raise read.refusal("lower", ends.low, f"must be below upper = {read.shown(ends.high)}")
        return cls(exponent, rate, expiry, Span(*(end / spot if end else None for end in ends)))

    @property
    def breached(self) -> int:
        """The direction of the barrier that is at or past the spot, or 0."""
        return next((side for side in self._sides if self.barriers.facing(side).high <= 1), 0)  # type: ignore[operator]

    @property
    def _sides(self) -> list[int]:
        return [side for side in (1, -1) if self.barriers.facing(side).high is not None]

    @property
    def is_decided(self) -> bool:
        """Whether it is known today if a barrier is hit."""
        return bool(self.breached) or not self._sides or not self.expiry

    def cash(self, amount: mpq, pays: str, at: str = "either") -> Decomposition:
        """An amount that is paid at the ``"hit"``, at the ``"expiry"`` after one, or after ``"no_touch"``."""
        at_expiry = [(amount, -self.rate * self.expiry)]
        if self.is_decided:
            is_paid = not self.breached if pays == "no_touch" else self.breached in DIRECTIONS[at]
            return Decomposition([] if not is_paid else [(amount, mpq(0))] if pays == "hit" else at_expiry, [])
        if not amount:
            return Decomposition([], [])
        if not self.exponent.sigma and len(self._sides) == 2:
            raise _needs_sigma("a value with two barriers", "without it the proof bounds the passage of one level only")
        if pays != "no_touch":
            return Decomposition([], self._touches(amount, self.rate if pays == "hit" else mpq(0), at))
        if self.exponent.sigma:
            return Decomposition([], [(amount, Survival(self.exponent, self.barriers, Payout(_ONE, self.barriers)))])
        return Decomposition(at_expiry, self._touches(-amount, mpq(0), at))

    def _touches(self, amount: mpq, interest: mpq, at: str) -> list[tuple[mpq, Expectation]]:
        sides = [side for side in self._sides if side in DIRECTIONS[at] and _can_rise(self.exponent.facing(side))]
        return [(amount, Touch(self.exponent.facing(side), self.barriers.facing(side), interest)) for side in sides]

    def option(self, kind: str, spot: mpq, strike: mpq, knock_in: bool) -> list[tuple[mpq, Expectation]]:
        """A European option that the barriers knock in or out, where that is not decided."""
        payout = _option(kind, spot, strike)
        if payout is None or (not knock_in and payout.within(self.barriers).span.is_empty):
            return []
        if not self.exponent.sigma:
            raise _needs_sigma("a barrier option", "without it the proof bounds the passage of a level, and no payoff")
        if any(self.exponent.is_pole(power) for _, power in payout.terms):
            raise PrecisionError("a call or put with a barrier has no proof where an up decay is exactly 1")
        if not knock_in:
            return [(mpq(1), Survival(self.exponent, self.barriers, payout.within(self.barriers)))]
        # No one weight makes a payout on the whole line square integrable, so it is cut at the spot.
        halves = (Span(None, mpq(1)), Span(mpq(1), None)) if payout.span == _EVERYWHERE else (_EVERYWHERE,)
        return [
            (mpq(1), KnockIn(self.exponent.facing(side), self.barriers.facing(side), payout.within(half).facing(side)))
            for side in self._sides
            for half in halves
        ]


def lookback(
    exponent: Exponent, rate: mpq, expiry: mpq, direction: int, spot: mpq, strike: mpq | None, record: mpq
) -> Decomposition:
    """What is locked in, and how far the extreme goes beyond a level. ``direction`` is 1 for the maximum."""
    if strike is None:
        level = record
        known = [(direction * level, -rate * expiry), (-direction * spot, (exponent(mpq(1)) - rate) * expiry)]
    else:
        level = max(record, strike) if direction > 0 else min(record, strike)
        known = [(direction * (level - strike), -rate * expiry)]
    facing = exponent.facing(direction)
    if not (level and expiry and _can_rise(facing)):
        return Decomposition(known, [])
    return Decomposition(known, [(spot, Excess(facing, Span(None, (level / spot) ** direction), direction))])
