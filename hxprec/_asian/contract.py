"""An Asian option's terms, and the markets beside today's that its Greeks are differences of."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from gmpy2 import mpq

from hxprec._errors import KinkError
from hxprec._model.setup import Setup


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


def kink(setup: Setup) -> KinkError:
    return KinkError(
        f"{setup.quantity} does not exist here: on the path without jumps, which has a positive probability, the "
        "option ends exactly at the money; move the spot or the strike",
        "spot",
    )


def ratios_of(option: Asian, setup: Setup) -> list[mpq]:
    """The pure numbers that set how fine the value's features are."""
    amounts = [amount / setup.spot for amount in (option.strike, option.so_far) if amount]
    return [*amounts, *option.shares(setup.expiry)]


class Stencil(NamedTuple):
    """Setups, the first a step above today's, and the weights that make a Greek of their prices."""

    members: list[tuple[Setup, mpq]]
    cancels: int  # bits


def stencil(option: Asian, setup: Setup, bits: int) -> Stencil:
    """The central difference that is within ``bits`` of the quantity, or for a price the setup itself."""
    if setup.quantity == "price":
        return Stencil([(setup, mpq(1))], 0)
    step_bits = bits + setup.feature_bits(ratios_of(option, setup))
    members = setup.stencil(step_bits)
    return Stencil(members, step_bits * (len(members) - 1))
