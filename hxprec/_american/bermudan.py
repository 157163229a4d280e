"""Calls and puts that may be exercised at equally spaced dates."""

from __future__ import annotations

import math
from functools import partial

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._induction.choose import solution
from hxprec._induction.claim import Claim, DateRule, Held, Kink, Patch, Piece, Reader, Window, position
from hxprec._induction.ends import Ends
from hxprec._induction.portfolio import Portfolio
from hxprec._induction.scalars import Scalar, exp, log1p
from hxprec._model.setup import Setup
from hxprec._numbers.precision import ZERO
from hxprec._numerics.method import Solution

_MOST_ITERATIONS = 60
_PEAK = 100  # the density at expiry times the window's length: about 8 for a normal law, and 50 on the paper's set 1


class _Exercise(DateRule):
    """Holding on is worth a convex function of the price, so it loses to the payoff on one interval.

    That interval shrinks as the time left grows. Newton's method in the price, from its last ends, therefore moves
    steadily to the new ones. The value is stationary in those ends, so they add nothing to its derivatives.
    """

    def __init__(self, payoff: Piece, has_far_end: bool, window: Window) -> None:
        self.window, self.cash, self.units = window, window.real(payoff.cash), window.real(payoff.units)
        self.outward, self.has_far_end = 1 if payoff.units > 0 else -1, has_far_end
        self.strike = self._position(-payoff.cash / payoff.units)
        self.far = window.end if self.outward > 0 else window.start
        setup = window.setup
        if has_far_end and (growth := setup.growth()) is not None:  # further out, the forward alone beats the payoff
            ratio = gmpy2.expm1(mpfr(-setup.rate * setup.step)) / gmpy2.expm1(mpfr((growth - setup.rate) * setup.step))
            self.far = self._position(-payoff.cash / payoff.units * mpq(ratio))
        self.ends: list[tuple[Scalar, Scalar]] = []  # the near one and the far one, at each date until they meet
        self.is_open = True
        self._slope: Scalar = 0.0  # that of holding on less that of the payoff, where it was last read
        self._slopes: list[Scalar] = []

    def _position(self, ratio: mpq) -> Scalar:
        return min(max(self.window.real(position(ratio)), self.window.start), self.window.end)

    def _is_close(self, step: Scalar, order: int, slope: Scalar, bend: Scalar, noise: Scalar) -> bool:
        """Whether a step of Newton's method, of order 2, or of Halley's, of order 3, ends near enough to the root."""
        width = self.window.resolution
        left = abs(step) * (abs(step) * max(1 / width, abs(bend / slope)) / 2) ** (order - 1)
        if self.window.setup.quantity != "price":
            return bool(abs(slope) * left <= noise)
        # An end that is off by d moves the value by about slope * d^2, spread over the width of a step.
        return bool(abs(slope) * left * left * self.window.setup.dates <= noise * width)

    def _root(self, held: Reader, x: Scalar, outside: Scalar, limit: Scalar) -> Scalar | None:
        """The first place from ``outside`` towards ``limit`` at which holding on stops being better. x is a guess."""
        direction, inside, stride = 1 if limit > outside else -1, None, self.window.resolution
        for _ in range(_MOST_ITERATIONS):
            shares, (value, slope, bend) = self.units * exp(x), held(x)
            excess, slope, bend, noise = value - self.cash - shares, slope - shares, bend - slope, self.window.noise(x)
            self._slope = slope
            if abs(excess) <= noise:
                return x
            if excess > 0:
                outside = x
            else:
                inside = x
            if inside == outside:
                return x
            if direction * slope < 0:
                rise, order = -excess / slope, 2
                if not self.has_far_end and abs(correction := rise * bend / slope / 2) < 0.5:
                    rise, order = rise / (1 + correction), 3  # with a far end, this could step over the interval
                target = x + log1p(rise)
                if direction * (target - outside) >= 0 >= direction * (target - (limit if inside is None else inside)):
                    if self._is_close(target - x, order, slope, bend, noise):
                        return target
                    x = target
                    continue
            if inside is not None:
                x = (inside + outside) / 2
            elif self.has_far_end or x == limit:
                return None
            else:  # a ripple of the series, or the window ends first
                stride *= 4
                x = limit if stride > abs(limit - x) else x + direction * stride
        return x

    def _guess(self) -> Scalar:
        """The boundary is smooth in the square root of the time left: extrapolate it from the last three dates."""
        done = len(self.ends)
        last = self.ends[-1][0] if done else self.strike
        if self.has_far_end:
            return last
        if done < 3:
            guess = last + self.outward * self.window.resolution / (1 + done)
        else:
            (first, _), (middle, _), _ = self.ends[-3:]
            a, b, c, d = map(math.sqrt, range(done - 2, done + 2))
            slope = (last - middle) / (c - b)
            guess = last + (d - c) * (slope + (d - b) * (slope - (middle - first) / (b - a)) / (c - a))
        return guess if self.outward * (guess - self.strike) > 0 > self.outward * (guess - self.far) else last

    def _doubt(self, held: Held, change: Reader, x: Scalar) -> Scalar:
        """A derivative of the value jumps at an end, so it is off by that jump where the noise leaves the end open."""
        window = self.window
        density = _PEAK / (window.end - window.start) / math.sqrt(1 - len(self.ends) / window.setup.dates)
        slope, noise = abs(held.value(x)[1] - self.units * exp(x)), window.noise(x)
        return abs(change(x)[0]) * density * window.noise(0.0) / max(slope, noise * density)

    def kinks(self) -> list[Kink]:
        dated = enumerate(zip(self.ends, self._slopes, strict=True), 1)
        return [Kink(done, float(x), abs(slope)) for done, (ends, slope) in dated for x in ends[: 1 + self.has_far_end]]

    def __call__(self, held: Held) -> tuple[Patch, ...]:
        self.is_open = self.is_open and self.outward * (self.far - self.strike) > 0
        near = self._root(held.value, self._guess(), self.strike, self.far) if self.is_open else None
        if near is None:
            self.is_open = False
            return ()
        self._slopes.append(self._slope)
        if self.has_far_end:
            self.far = self._root(held.value, self.far, self.far, near) or self.far
        self.ends.append((near, self.far))
        if held.change:
            ends = (near, self.far) if self.has_far_end else (near,)
            self.doubt += sum(self._doubt(held, held.change, x) for x in ends)
        far = self.far if self.has_far_end else self.outward * math.inf
        return (Patch(min(near, far), max(near, far), self.cash, self.units),)


def bermudan(setup: Setup, is_call: bool, strike: mpq, digits: int) -> Solution:
    """The quantity for a Bermudan option. Today is not a date. The strike and the expiry are positive."""
    payoff, growth = Piece.option(is_call, setup.spot, strike), setup.growth()
    ratio = strike / setup.spot
    if not setup.exponent.sigma and not Ends.of(setup, *((mpq(0), ratio) if is_call else (ratio, None))).leaving:
        return ZERO
    # Exercise earns the yield of what is received, and gives up that of what is handed over.
    dividend = -gmpy2.inf() if growth is None else setup.rate - growth
    earned, lost = (dividend, setup.rate) if is_call else (setup.rate, dividend)
    rule = partial(_Exercise, payoff, earned < 0) if earned > 0 or earned > lost else None
    return solution(Portfolio(setup, (Claim(payoff, rule, effort=2.7),)), digits)
