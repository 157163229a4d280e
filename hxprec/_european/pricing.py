"""Prices and Greeks of European options."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from hxprec._errors import KinkError
from hxprec._european import engine
from hxprec._european.contract import PER_YEAR, QUANTITIES, SIDES, Contract
from hxprec._model.model import Model
from hxprec._numbers import exact as read
from hxprec._numbers.convert import Record, to_mpmath
from hxprec._numbers.exact import Number
from hxprec._numbers.precision import bits_for, settled_sum, working
from hxprec._numbers.work import entry


@dataclass(frozen=True)
class Greeks(Record):
    """A price and its derivatives, per unit of each argument. ``theta`` is minus the derivative in expiry."""

    price: Any
    delta: Any
    gamma: Any
    theta: Any
    vega: Any
    rho: Any


def quantities(
    contract: Contract, names: tuple[str, ...], expiry: Any, method: str, digits: int, side: str | None = None
) -> list[list[Any]]:
    expiries = [read.non_negative(value, "expiry") for value in read.listed(expiry)]
    method, digits = read.one_of(method, "method", engine.METHODS), read.checked_digits(digits)
    with working(bits_for(digits) + 16):
        if contract.spot and contract.strike:
            integral = contract.integral(names, side)
            if len(names) > 1 and side is None and any(map(integral.at_kink, expiries)):
                raise KinkError(
                    "spot equals strike where the law has an atom (expiry 0, or no sigma and no drift), so the Greeks "
                    "jump here and do not exist: pass side='left' or side='right' for the limit from below or above "
                    "in spot",
                    "side",
                )
            rows = engine.settle(integral, expiries, method, digits, "the price" if len(names) == 1 else "a Greek")
        else:
            rows = [[settled_sum(contract.certain(name, time), digits) for name in names] for time in expiries]
        return [
            [to_mpmath(e * time if name in PER_YEAR else e, digits) for name, e in zip(names, row, strict=True)]
            for time, row in zip(expiries, rows, strict=True)
        ]


@entry
def price(
    model: Model,
    kind: str,
    *,
    spot: Number,
    strike: Number,
    expiry: Number | Iterable[Number],
    method: str = "auto",
    digits: int = 30,
) -> Any:
    """The price of a European ``"call"``, ``"put"``, ``"digital_call"`` or ``"digital_put"``, to ``digits``.

    ``method="series"`` sums the paper's series, whose cost grows with radius * expiry; it refuses when that needs
    too many terms. ``"fourier"`` integrates along a contour, and ``"auto"`` takes the cheaper. A list of expiries
    gives a list of prices, and shares the series' coefficients.

    >>> from hxprec import preset
    >>> print(price(preset("kou"), "call", spot=100, strike=98, expiry="0.5"))
    9.14731730393693
    """
    rows = quantities(Contract.checked(model, kind, spot, strike), ("price",), expiry, method, digits)
    return [row[0] for row in rows] if read.is_list(expiry) else rows[0][0]


@entry
def greeks(
    model: Model,
    kind: str,
    *,
    spot: Number,
    strike: Number,
    expiry: Number | Iterable[Number],
    method: str = "auto",
    side: str | None = None,
    digits: int = 30,
) -> Any:
    """The price, delta, gamma, theta, vega and rho, each from its own weight and none by differences.

    Vega and rho move a risk-neutral drift with sigma and the rate, and hold an explicit one fixed. Where the strike
    sits exactly on an atom of the law this raises ``KinkError``; ``side="left"`` or ``"right"`` then gives the limits
    as the spot comes from below or above. A list of expiries gives a list.

    >>> from hxprec import preset
    >>> print(greeks(preset("kou"), "call", spot=100, strike=98, expiry="0.5").delta)
    0.698406473919924
    """
    side = None if side is None else read.one_of(side, "side", SIDES)
    rows = quantities(Contract.checked(model, kind, spot, strike), QUANTITIES, expiry, method, digits, side)
    return [Greeks(*row) for row in rows] if read.is_list(expiry) else Greeks(*rows[0])
