"""The value of a lookback option with continuous monitoring."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from gmpy2 import mpq

from hxprec._european import engine
from hxprec._european.contract import Contract
from hxprec._laplace import greeks
from hxprec._laplace.inversion import Sum
from hxprec._laplace.problem import Problem
from hxprec._laplace.spectrum import Lines, Node
from hxprec._model import reach
from hxprec._model.exponent import Exponent
from hxprec._model.setup import Setup
from hxprec._numbers.complex import divide
from hxprec._numbers.precision import ZERO, Estimate
from hxprec._numerics.method import Solution


@dataclass(frozen=True)
class Lookback:
    """A call or put, as ``unit`` says. A strike of None floats; a ``record`` of None is the spot, and moves with it."""

    unit: Contract
    direction: int  # 1 if the payoff holds the maximum, and -1 if the minimum
    spot: mpq
    expiry: mpq
    strike: mpq | None
    record: mpq | None

    def value(self, lines: Lines, digits: int, quantity: str = "price") -> Solution:
        unit = self.unit
        if quantity == "gamma" and self.record is None and (self.strike is None or self._is_passed(self.strike)):
            return ZERO  # every term of the payoff is a constant or a multiple of the spot
        setup = Setup(unit.exponent, unit.rate, self.expiry, 1, self.spot, quantity, unit.risk_neutral)
        ratios = [level / self.spot for level in (self.strike, self.record) if level]
        return greeks.evaluate(setup, self._sum, self._sum, ratios, lines, digits)

    def _is_passed(self, level: mpq) -> bool:
        return (self.spot - level) * self.direction > 0

    def _sum(self, market: Setup) -> Sum:
        """The payoff is what is locked in, plus how far the extreme goes beyond a level."""
        exponent, rate, spot, time, direction = market.exponent, market.rate, market.spot, market.expiry, self.direction
        assert isinstance(exponent, Exponent)
        facing, record = exponent.facing(direction), spot if self.record is None else self.record
        if self.strike is not None:
            level = max(record, self.strike) if direction > 0 else min(record, self.strike)
            locked = [(direction * (level - self.strike), -rate * time)]
        elif record and not reach.is_free(facing.reflected) and facing.drift >= 0:
            # The path is monotone, and ends at its extreme.
            option = replace(self.unit, exponent=exponent, rate=rate, spot=spot, strike=record).integral()
            return Sum(lambda bits: engine.value(option, time, "auto", bits), [], rate)
        else:
            level = record
            locked = [(direction * level, -rate * time), (-direction * spot, (exponent(mpq(1)) - rate) * time)]
        problems = []
        if level and reach.can_pass(facing, ratio := (level / spot) ** direction, time):

            def transform(node: Node) -> Any:
                side = node.sides[direction]
                parts = zip(side.fading(ratio), side.passage, side.reciprocals(-direction), strict=True)
                return sum(fading * (weight * shifted) for fading, weight, shifted in parts) * divide(level, node.q)

            abscissa = max(mpq(0), exponent(mpq(1))) if direction > 0 else mpq(0)
            problems.append(
                Problem(exponent, [direction], transform, abscissa, [ratio], time, level, is_resolvent=True)
            )
        return Sum(lambda bits: Estimate.exp_sum(locked), problems, rate)
