"""Calls and puts that may be exercised at equally spaced dates."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._numbers.precision import Estimate
from hxprec._stepping.claim import Claim, Held, Piece, Portfolio, Walk

if TYPE_CHECKING:
    from collections.abc import Callable

    from hxprec._stepping.arithmetic import Vector
    from hxprec._stepping.space import Space

_MOST_ITERATIONS = 60

Region = tuple[mpfr, mpfr]


class Bermudan(NamedTuple):
    """``regions`` has, for each date in order, the prices between which to exercise, or None.

    No error estimate stands behind them. They are good where they matter to the value: near the spot's paths.
    """

    value: Estimate
    regions: list[Region | None]


class _Exercise:
    """Holding on is worth a convex function of the price, so it loses to the payoff on one interval.

    That interval shrinks as the time left grows. Newton's method in the price, from its last ends, therefore moves
    steadily to the new ones. The value is stationary in those ends, so they add nothing to its derivatives.
    """

    def __init__(self, payoff: Piece, has_far_end: bool, space: Space) -> None:
        self.space, self.cash, self.units = space, mpfr(payoff.cash), mpfr(payoff.units)
        self.outward = 1 if payoff.units > 0 else -1
        self.edge = space.end if self.outward > 0 else space.start
        self.near: mpfr | None = min(max(gmpy2.log(-self.cash / self.units), space.start), space.end)
        self.far, self.has_far_end = self.edge, has_far_end
        growth, step = space.walk.growth(), space.walk.step
        if has_far_end and growth is not None:  # further out, the forward contract alone beats the payoff
            ratio = gmpy2.expm1(mpfr(-space.walk.rate * step)) / gmpy2.expm1(mpfr((growth - space.walk.rate) * step))
            self.far = min(max(gmpy2.log(-self.cash / self.units * ratio), space.start), space.end)
        self.regions: list[Region | None] = []

    def _root(self, gap: Callable[[mpfr], tuple[mpfr, mpfr]], x: mpfr, limit: mpfr) -> mpfr | None:
        """The first place from x towards ``limit`` at which holding on stops being better."""
        direction, inside = gmpy2.sign(limit - x), None
        outside = x - direction * self.space.period / self.space.count  # noise may have carried the last root too far
        for _ in range(_MOST_ITERATIONS):
            excess, slope = gap(x)
            noise = self.space.noise(x)
            if abs(excess) <= noise:
                return x
            if excess > 0:
                outside = x
            else:
                inside = x
            is_falling = direction * slope < 0 and excess / slope < 1
            target = x + gmpy2.log1p(-excess / slope) if is_falling else None
            if target is None or direction * (target - outside) < 0 or direction * (target - (inside or limit)) > 0:
                if inside is None:
                    return None
                target = (inside + outside) / 2
            # A boundary that is off by d moves the value by about slope * d^2, spread over the width of a step.
            if abs(excess * (target - x)) * self.space.count <= noise * self.space.period:
                return target
            x = target
        return x

    def __call__(self, held: Held) -> tuple[Vector, Vector | None]:
        space = self.space
        if self.near is not None:
            value, slope = space.reader(held.value), space.reader(held.value, slope=True)

            def gap(x: mpfr) -> tuple[mpfr, mpfr]:
                shares = self.units * gmpy2.exp(x)
                return value(x) - self.cash - shares, slope(x) - shares

            is_open = self.outward * (self.far - self.near) > 0
            self.near = self._root(gap, self.near, self.far) if is_open else None
            if self.near is not None and self.has_far_end:
                self.far = self._root(gap, self.far, self.near) or self.far
        if self.near is None:
            self.regions.append(None)
            return held.value, held.change
        low, high = sorted((self.near, self.far))
        self.regions.append(_prices(self.near, self.far if self.has_far_end else self.outward * gmpy2.inf(), space))
        keep = space.cut(low, high, outside=True)
        exercised = space.line(self.cash, self.units, low, high)
        return space.numbers.plus(keep(held.value), exercised), held.change and keep(held.change)


def _prices(one: mpfr, other: mpfr, space: Space) -> Region:
    return space.walk.spot * gmpy2.exp(min(one, other)), space.walk.spot * gmpy2.exp(max(one, other))


def bermudan(walk: Walk, is_call: bool, strike: mpq, digits: int) -> Bermudan:
    """The walk's quantity for a Bermudan option. Today is not a date. The strike and the expiry are positive."""
    payoff, growth = Piece.option(is_call, walk.spot, strike), walk.growth()
    # Exercise earns the yield of what is received, and gives up that of what is handed over.
    dividend = -gmpy2.inf() if growth is None else walk.rate - growth
    earned, lost = (dividend, walk.rate) if is_call else (walk.rate, dividend)
    rule = partial(_Exercise, payoff, earned < 0) if earned > 0 or earned > lost else None
    result = Portfolio(walk, (Claim(payoff, rule, effort=5),)).settled(digits)
    earlier: list[Region | None] = [None] * (walk.dates - 1)
    if result.rules and isinstance(result.rules[0], _Exercise):
        earlier = result.rules[0].regions[::-1]
    return Bermudan(result.estimate, [*earlier, (mpfr(strike), gmpy2.inf()) if is_call else (mpfr(0), mpfr(strike))])
