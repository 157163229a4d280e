"""The value of a payoff that barriers knock in or out, with cash that is paid on a hit or for none."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from gmpy2 import mpq

from hxprec._errors import KinkError
from hxprec._european import engine
from hxprec._european.integral import Integral, Weight
from hxprec._induction.claim import Piece
from hxprec._laplace import greeks
from hxprec._laplace.inversion import Sum
from hxprec._laplace.problem import Problem
from hxprec._laplace.spectrum import Lines, Node
from hxprec._model import reach
from hxprec._model.exponent import Exponent
from hxprec._model.model import has_finite_mean
from hxprec._model.setup import Setup
from hxprec._numbers.complex import inverse
from hxprec._numbers.level import Level
from hxprec._numbers.precision import ZERO, Estimate
from hxprec._numerics.method import Solution
from hxprec._path import decay
from hxprec._path.corridor import Distances, Exit, resolvent

PAYS = ("hit", "expiry", "no_touch")
PAYING = {"either": (1, -1), "lower": (-1,), "upper": (1,)}  # the barriers whose hit pays, if it is the first


def _tail(exponent: Exponent, rate: mpq, payoff: Piece, end: mpq, above: bool, expiry: mpq, bits: int) -> Estimate:
    """The price of the payoff's line on one side of a ratio."""
    sign = 1 if above else -1
    if payoff.units:
        weight = Weight((-sign * payoff.cash, sign * (payoff.cash + payoff.units * end)), (0, 1))
    else:
        weight = Weight((sign * payoff.cash,), (0,))
    return engine.value(Integral(exponent, Level(end), rate, (weight,), above), expiry, "auto", bits)


def _european(exponent: Exponent, rate: mpq, payoff: Piece, expiry: mpq, bits: int) -> Estimate:
    """The price of a payoff over its interval, from the tails on the side where they are small."""
    if not reach.can_end_in(exponent, payoff.low, payoff.high, expiry):
        return ZERO
    if not payoff.low and payoff.high is None:
        carry = (exponent(mpq(1)) - rate) * expiry if payoff.units else mpq(0)
        return Estimate.exp_sum([(payoff.cash, -rate * expiry), (payoff.units, carry)])
    lies_high = payoff.low > 0 and Level(payoff.low, -exponent.mean * expiry).sign() >= 0
    above = payoff.high is None or (lies_high and has_finite_mean(exponent))
    ends = (payoff.low, payoff.high) if above else (payoff.high, payoff.low)
    first, second = (_tail(exponent, rate, payoff, end, above, expiry, bits) if end else ZERO for end in ends)
    return first - second


@dataclass(frozen=True)
class Knocked:
    """A ``payoff`` that the barriers knock in or out, plus ``cash`` that is paid in one of the ways in PAYS.

    A knock-out is the payoff inside the corridor, less its value on paths that left and came back; a knock-in is
    that value plus the payoff outside. No barrier is breached yet.
    """

    exponent: Exponent
    rate: mpq
    barriers: Distances
    expiry: mpq
    cash: mpq
    pays: str
    payoff: Piece | None = None
    knock_in: bool = False
    at: str = "either"
    quantity: str = "price"
    spot: mpq = mpq(1)  # what the ratios are to; only delta and gamma need it
    risk_neutral: bool = True

    def value(self, lines: Lines, digits: int) -> Solution:
        exponent, payoff = self.exponent, self.payoff
        ends = [end for end in (payoff.low, payoff.high) if end] if payoff else []
        stays_put = not self.expiry or not (exponent.sigma or exponent.drift)
        if self.quantity in ("delta", "gamma") and 1 in ends and stays_put and not self.knock_in:
            raise KinkError(f"{self.quantity} jumps where spot equals strike and the law has an atom there", "strike")
        setup = Setup(exponent, self.rate, self.expiry, 1, self.spot, self.quantity, self.risk_neutral)
        forms = (lambda moved: self._in(moved)._plain()), (lambda moved: self._in(moved)._positive())
        return greeks.evaluate(setup, *forms, [*self.barriers.values(), *ends], lines, digits)

    def _in(self, market: Setup) -> Knocked:
        """The same contract in another market."""
        rise, payoff = market.spot / self.spot, self.payoff
        if payoff is not None:
            high = None if payoff.high is None else payoff.high / rise
            payoff = Piece(payoff.cash, payoff.units * rise, payoff.low / rise, high)
        barriers = {d: ratio / rise**d for d, ratio in self.barriers.items()}
        moved = {"exponent": market.exponent, "rate": market.rate, "expiry": market.expiry, "spot": market.spot}
        return replace(self, barriers=barriers, payoff=payoff, **moved)

    @cached_property
    def _distances(self) -> Distances:
        """The barriers that can be reached."""
        facing = self.exponent.facing
        return {d: ratio for d, ratio in self.barriers.items() if reach.can_pass(facing(d), ratio, self.expiry)}

    @cached_property
    def _must_leave(self) -> bool:
        return reach.must_leave(self.exponent, self._distances, self.expiry)

    @cached_property
    def _corridor(self) -> tuple[mpq, mpq | None]:
        return 1 / self._distances[-1] if -1 in self._distances else mpq(0), self._distances.get(1)

    @cached_property
    def _pieces(self) -> list[Piece]:
        """The European payoffs that the value starts from."""
        floor, cap = self._corridor
        if self.payoff is None:
            return []
        if self._must_leave:
            return [self.payoff] if self.knock_in else []
        if not self.knock_in:
            return [self.payoff.clipped(floor, cap)]
        below = self.payoff.clipped(mpq(0), floor)
        return [below] if cap is None else [below, self.payoff.clipped(cap, None)]

    @cached_property
    def _inside(self) -> Piece | None:
        """The payoff inside the corridor, if a path can leave and come back to it."""
        if self.payoff is None or self._must_leave:
            return None
        inside = self.payoff.clipped(*self._corridor)
        barriers = self._distances.items()
        if any(reach.can_end_in(self.exponent, inside.low, inside.high, self.expiry, b) for b in barriers):
            return inside
        return None

    @cached_property
    def _paying(self) -> list[int]:
        return [d for d in self._distances if d in PAYING[self.at]]

    @property
    def _must_pay(self) -> bool:
        """Whether a hit that counts for the cash is certain."""
        return self._must_leave and len(self._paying) == len(self._distances)

    @property
    def _cash_is_open(self) -> bool:
        """Whether the cash needs a transform. It needs none if it is paid at expiry and the hit is decided."""
        return bool(self.cash and self._paying) and (self.pays == "hit" or not self._must_pay)

    def _known(self, pieces: list[Piece], sure_cash: bool) -> Callable[[int], Estimate]:
        def known(bits: int) -> Estimate:
            total = Estimate.exp_sum([(self.cash, -self.rate * self.expiry)]) if sure_cash else ZERO
            return sum((_european(self.exponent, self.rate, piece, self.expiry, bits) for piece in pieces), total)

        return known

    @property
    def _cash_starts_sure(self) -> bool:
        """Whether the cash is its sure amount, less any that the transform of a hit takes away."""
        if self.pays == "no_touch":
            return not self._must_leave
        return self.pays == "expiry" and self._must_pay

    def _on_hit(self, node: Node) -> Any:
        killing = node.q - self.rate if self.pays == "hit" else node.q  # the inverse is discounted from the expiry
        return Exit.of(node, self._distances).hit(self._paying) * (self.cash * inverse(killing))

    def _problem(self, transform: Callable[[Node], Any], abscissa: mpq, both_sides: bool) -> Problem:
        size = self.cash
        if self._inside is not None:
            size += abs(self._inside.cash) + abs(self._inside.units) * (self._inside.high or 1)
        directions = [1, -1] if both_sides else list(self._distances)
        ratios = list(self._distances.values())
        return Problem(self.exponent, directions, transform, abscissa, ratios, self.expiry, size, is_resolvent=True)

    @property
    def _cash_growth(self) -> mpq:
        return max(mpq(0), self.rate) if self.pays == "hit" and self._cash_is_open else mpq(0)

    def _plain(self) -> Sum:
        """European prices, corrected by one transform."""
        inside, known = self._inside, self._known(self._pieces, self._cash_starts_sure)
        if inside is None and not self._cash_is_open:
            return Sum(known, [], self.rate)

        def transform(node: Node) -> Any:
            total = 0
            if self._cash_is_open:
                total = -self._on_hit(node) if self.pays == "no_touch" else self._on_hit(node)
            if inside is not None:
                returning = Exit.of(node, self._distances).returning(inside)
                total = total + returning if self.knock_in else total - returning
            return total

        growth = self._cash_growth
        if inside is not None and inside.units and has_finite_mean(self.exponent):
            growth = max(growth, self.exponent(mpq(1)))
        return Sum(known, [self._problem(transform, growth, inside is not None)], self.rate)

    def _decaying(self, transform: Callable[[Node], Any], payoff: Piece, stays: bool, both_sides: bool) -> Problem:
        """The problem for a payoff on some of the paths; with ``stays``, on none that has left the corridor."""
        tilt = decay.tilt(self.exponent, payoff, self.expiry)
        bounds = [self.exponent(tilt), decay.in_corridor(self.exponent, self._distances) if stays else None]
        return replace(self._problem(transform, min(b for b in bounds if b is not None), both_sides), tilt=tilt)

    def _positive(self) -> Sum:
        """The same value with nothing subtracted after inversion."""
        inside, distances = self._inside, self._distances
        problems, pieces = [], self._pieces

        def untouched(node: Node) -> Any:
            return (1 - Exit.of(node, distances).hit()) * (self.cash * inverse(node.q))

        if self._cash_is_open and self.pays == "no_touch":
            problems.append(self._decaying(untouched, Piece(mpq(1), mpq(0), *self._corridor), True, False))
        elif self._cash_is_open:
            problems.append(self._problem(self._on_hit, self._cash_growth, False))
        if inside is not None:

            def transform(node: Node) -> Any:
                returning = Exit.of(node, distances).returning(inside)
                return returning if self.knock_in else resolvent(inside, node) - returning

            problems.append(self._decaying(transform, inside, not self.knock_in, True))
            pieces = pieces if self.knock_in else []
        return Sum(self._known(pieces, self._cash_starts_sure and not self._cash_is_open), problems, self.rate)
