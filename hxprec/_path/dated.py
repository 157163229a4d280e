"""Barriers and running extremes that are looked at on equally spaced dates, as claims for backward induction."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._errors import KinkError
from hxprec._induction.choose import solution
from hxprec._induction.claim import Claim, DateRule, Held, Patch, Piece, Reader, Window, position
from hxprec._induction.ends import Ends, is_free, meets
from hxprec._induction.portfolio import Portfolio
from hxprec._model.setup import Setup
from hxprec._numbers.precision import ZERO
from hxprec._numerics.method import Solution, changed


class _KnockOut(DateRule):
    """Outside the corridor the value is 0, or a ``rebate`` on one side that is paid at once or at expiry."""

    def __init__(self, low: mpq, high: mpq | None, rebate: Piece | None, is_deferred: bool, window: Window) -> None:
        below = rebate.cash if rebate and not rebate.low else mpq(0)
        above = rebate.cash if rebate and rebate.low else mpq(0)
        self.patches = Patch(-gmpy2.inf(), position(low), below), Patch(position(high), gmpy2.inf(), above)
        self.fixed = None if is_deferred else self.patches

    def __call__(self, held: Held) -> tuple[Patch, ...]:
        if self.fixed:
            return self.fixed
        return tuple(p._replace(cash=p.cash * held.bond, cash_change=p.cash * held.bond_change) for p in self.patches)


class _NewExtreme(DateRule):
    """The claim on how far the extreme goes beyond a level.

    A price beyond the level becomes the new one. What is then left is the same claim, at its level and scaled up.
    """

    def __init__(self, payoff: Piece, window: Window) -> None:
        self.cash, self.ratio = payoff.cash, -payoff.cash / payoff.units
        self.beyond, self.level = (position(payoff.low), position(payoff.high)), position(self.ratio)

    def _line(self, reader: Reader, bond: mpfr) -> tuple[mpfr, mpfr]:
        cash = bond * self.cash
        return cash, (reader(self.level)[0] - cash) / self.ratio

    def __call__(self, held: Held) -> tuple[Patch, ...]:
        changes = self._line(held.change, held.bond_change) if held.change else ()
        return (Patch(*self.beyond, *self._line(held.value, held.bond), *changes),)


def _plain(setup: Setup, payoff: Piece) -> Portfolio:
    """A payoff that no date but the last bears on."""
    if not payoff.low and payoff.high is None:
        return Portfolio(setup, (), payoff.cash, payoff.units)
    is_paid = meets(Ends.of(replace(setup, dates=1), mpq(0), None).staying, payoff)
    return Portfolio(setup, (Claim(payoff),) if is_paid else ())


def _refuse_ties(portfolio: Portfolio) -> None:
    """On a path that stays put, several dates tie for the extreme. Any drift or sigma parts them one way."""
    setup = portfolio.setup
    moves = setup.quantity == "vega" or (setup.quantity == "rho" and setup.risk_neutral)
    if moves and setup.stays_put and setup.dates > 1 and any(claim.rule for claim in portfolio.claims):
        raise KinkError(f"{setup.quantity} does not exist with neither sigma nor drift: give some of one", "quantity")


@dataclass(frozen=True)
class Corridor:
    """The prices, as ratios to the spot, between which a contract is not hit. Today's price is not looked at."""

    setup: Setup
    low: mpq
    high: mpq | None

    def _staying(self, payoff: Piece, ends: Ends) -> Portfolio:
        if not ends.leaving:
            return _plain(self.setup, payoff)
        low, high = self.low if -1 in ends.leaving else mpq(0), self.high if 1 in ends.leaving else None
        inside = payoff.clipped(low, high)
        if not meets(ends.staying, inside):
            return Portfolio(self.setup, ())
        rule = partial(_KnockOut, low, high, None, False)
        claim = Claim(inside, rule, (low, high), self._levels, from_above=high == 1, cuts=self._levels)
        return Portfolio(self.setup, (claim,))

    @property
    def _levels(self) -> tuple[mpq, ...]:
        return tuple(level for level in (self.low, self.high) if level)

    def _hit(self, cash: mpq, side: int, is_deferred: bool) -> Portfolio:
        if side < 0:
            rebate, support = Piece(cash, mpq(0), mpq(0), self.low), (mpq(0), self.high)
        else:
            rebate, support = Piece(cash, mpq(0), self.high, None), (self.low, None)
        rule = partial(_KnockOut, self.low, self.high, rebate, is_deferred)
        effort = 2 if is_deferred else 1.1
        claim = Claim(rebate, rule, support, self._levels, effort, from_above=self.high == 1, cuts=self._levels)
        return Portfolio(self.setup, (claim,))

    def value(self, cash: mpq, pays: str, at: str, payoff: Piece | None, knock_in: bool, digits: int) -> Solution:
        """As for ``Knocked``: a payoff that is knocked in or out, and cash that is paid on a hit or for none."""
        setup, ends = self.setup, Ends.of(self.setup, self.low, self.high)
        total = Portfolio(setup, ())
        if payoff is not None and not knock_in:
            total = self._staying(payoff, ends)
        elif payoff is not None and setup.dates == 1:
            outside = [
                payoff.clipped(mpq(0), self.low) if side < 0 else payoff.clipped(self.high, None)
                for side in ends.leaving
            ]
            paid = [piece for piece, span in zip(outside, ends.leaving.values(), strict=True) if meets(span, piece)]
            total = Portfolio(setup, tuple(Claim(piece, from_above=self.high == 1) for piece in paid))
        elif payoff is not None and any(meets(span, payoff) for span in ends.leaving.values()):
            total = _plain(setup, payoff) + self._staying(payoff.negated(), ends)
        if cash and pays == "no_touch":
            total += self._staying(Piece(cash, mpq(0), mpq(0), None), ends)
        elif cash:
            sides = [side for side in ends.leaving if at != ("upper" if side < 0 else "lower")]
            if pays == "expiry" and ends.staying is None and len(sides) == len(ends.leaving):
                total += Portfolio(setup, (), cash)
            else:
                total = sum((self._hit(cash, side, pays == "expiry") for side in sides), total)
        _refuse_ties(total)
        return solution(total, digits)


def lookback(setup: Setup, direction: int, strike: mpq | None, record: mpq | None, digits: int) -> Solution:
    """A lookback on the maximum, for direction 1, or the minimum. A record of None is the spot, and moves with it."""
    spot, level = setup.spot, setup.spot if record is None else record
    if strike is not None:
        level = max(level, strike) if direction > 0 else min(level, strike)
    if record is None and level != strike and setup.quantity in ("delta", "gamma"):
        if setup.quantity == "gamma":  # but for the strike, the value is a multiple of the spot
            return ZERO
        no_strike = None if strike is None else mpq(0)
        without_strike = _lookback(replace(setup, quantity="price"), direction, no_strike, level)
        return changed(solution(without_strike, digits), lambda price: price * (1 / spot))
    portfolio = _lookback(setup, direction, strike, level)
    _refuse_ties(portfolio)
    return solution(portfolio, digits)


def _lookback(setup: Setup, direction: int, strike: mpq | None, level: mpq) -> Portfolio:
    """The payoff is what is locked in, plus how far the extreme goes beyond a level."""
    ratio, spot = level / setup.spot, setup.spot
    if strike is not None:
        locked = Portfolio(setup, (), direction * (level - strike))
    elif level and not is_free(setup, -direction) and direction * setup.drift() >= 0:  # the path ends at its extreme
        return _plain(setup, Piece.option(direction < 0, spot, level))
    else:
        locked = Portfolio(setup, (), direction * level, -direction * spot)
    corridor = (mpq(0), ratio) if direction > 0 else (ratio, None)
    is_still = not is_free(setup, direction) and not setup.drift()
    if not level or is_still or direction not in Ends.of(setup, *corridor).leaving:
        return locked
    payoff = Piece.option(direction > 0, spot, level)
    return locked + Portfolio(
        setup, (Claim(payoff, partial(_NewExtreme, payoff), effort=2, restarts=True, cuts=(ratio,)),)
    )
