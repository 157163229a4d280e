"""An Asian option's terms, and the markets beside today's that its Greeks are differences of."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

from gmpy2 import mpq

from hxprec._errors import KinkError
from hxprec._laplace.greeks import Market, feature_bits
from hxprec._model.exponent import Exponent
from hxprec._model.laws import variance_gamma
from hxprec._stepping.walk import Walk


class Shares(NamedTuple):
    """The weights in the average of the prices that are past, of today's, and of those to come."""

    past: mpq
    today: mpq
    future: mpq


@dataclass(frozen=True)
class Asian:
    """Without a strike, the call pays (S_T - average)^+. Without dates, the average is over all times."""

    is_call: bool
    is_geometric: bool
    strike: mpq | None
    dates: int | None
    include_spot: bool
    elapsed: mpq
    so_far: mpq

    @property
    def floats(self) -> bool:
        return self.strike is None

    @property
    def receives_average(self) -> bool:
        """Whether the option pays the average less the other amount, and not the reverse."""
        return self.is_call != self.floats

    def shares(self, expiry: mpq) -> Shares:
        if not expiry:
            return Shares(mpq(1), mpq(0), mpq(0)) if self.elapsed else Shares(mpq(0), mpq(1), mpq(0))
        today = expiry / self.dates if self.dates and self.include_spot else mpq(0)
        whole = self.elapsed + today + expiry
        return Shares(self.elapsed / whole, today / whole, expiry / whole)


def sigma_of(walk: Walk) -> mpq:
    """What vega is the derivative in."""
    return (variance_gamma(walk.exponent) or walk.exponent).sigma


def kink(walk: Walk) -> KinkError:
    return KinkError(
        f"{walk.quantity} does not exist here: on the path without jumps, which has a positive probability, the option "
        "ends exactly at the money; move the spot or the strike",
        "spot",
    )


def market_of(walk: Walk) -> Market:
    """A ``Process`` is stood in for by its Brownian part, and its carry for the drift."""
    exponent = walk.exponent
    if not isinstance(exponent, Exponent):
        exponent = Exponent(sigma_of(walk), exponent.carry, (), ())
    return Market(exponent, walk.rate, walk.risk_neutral, walk.spot, walk.expiry)


def in_market(walk: Walk, market: Market) -> Walk:
    exponent = walk.exponent
    if isinstance(exponent, Exponent):
        exponent = market.exponent
    elif jumps := variance_gamma(walk.exponent):
        parts = (replace(jumps, sigma=market.exponent.sigma),)
        exponent = replace(exponent, parts=parts, carry=market.rate - walk.dividend)
    else:
        exponent = replace(exponent, sigma=market.exponent.sigma, carry=market.rate - walk.dividend)
    return replace(walk, exponent=exponent, rate=market.rate, spot=market.spot, expiry=market.expiry)


def ratios_of(option: Asian, walk: Walk) -> list[mpq]:
    """The pure numbers that set how fine the value's features are."""
    amounts = [amount / walk.spot for amount in (option.strike, option.so_far) if amount]
    numbers = () if isinstance(walk.exponent, Exponent) else walk.exponent.numbers
    return [*amounts, *option.shares(walk.expiry), *numbers]


class Stencil(NamedTuple):
    """Walks, the first a step above today's, and the weights that make a quantity of their prices."""

    members: list[tuple[Walk, mpq]]
    cancels: int  # bits


def stencil(option: Asian, walk: Walk, bits: int) -> Stencil:
    """The central difference that is within ``bits`` of the walk's quantity, or for a price the walk itself."""
    if walk.quantity == "price":
        return Stencil([(walk, mpq(1))], 0)
    market = market_of(walk)
    step_bits = bits + feature_bits(market, ratios_of(option, walk))
    members = [(in_market(walk, each), weight) for each, weight in market.stencil(walk.quantity, step_bits)]
    return Stencil(members, step_bits * (len(members) - 1))
