"""Prices and Greeks of European options."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, overload

from gmpy2 import mpq

from hxprec._errors import KinkError
from hxprec._european import engine
from hxprec._european.contract import PER_YEAR, SIDES, AnyContract, unit_contracts
from hxprec._model.greeks import GREEKS, QUANTITIES, VARIABLES
from hxprec._model.laws import AnyModel
from hxprec._numbers import exact as read
from hxprec._numbers.broadcast import Grid, broadcast, place
from hxprec._numbers.convert import Record, to_mpmath
from hxprec._numbers.precision import ZERO, bits_for, settled_sum, working
from hxprec._numbers.types import Element, Number, NumberArray, Numbers, Real, Time, TimeArray, Times
from hxprec._numbers.work import entry

_MAX_ORDER = 40

Row = tuple[AnyContract, mpq]  # a contract and its expiry


@dataclass(frozen=True)
class Greeks(Record, Generic[Element]):
    """A price and its derivatives, per unit of each argument. ``theta`` is minus the derivative in expiry."""

    price: Element
    delta: Element
    gamma: Element
    theta: Element
    vega: Element
    rho: Element


def read_contracts(model: AnyModel, kind: str, spot: Any, strike: Any, expiry: Any) -> tuple[Grid, list[Row]]:
    grid = broadcast(
        spot=(spot, read.non_negative), strike=(strike, read.non_negative), expiry=(expiry, read.non_negative)
    )
    units = unit_contracts(model, kind)
    return grid, [(replace(units(time), spot=start, strike=level), time) for start, level, time in grid.rows]


def _refuse_kinks(rows: Sequence[Row], side: str | None, shape: tuple[int, ...] = ()) -> None:
    if side is not None:
        read.one_of(side, "side", SIDES)
        return
    for position, (contract, expiry) in enumerate(rows):
        if contract.spot and contract.spot == contract.strike and contract.integral().at_atom(expiry):
            raise KinkError(
                "spot equals strike where the law has an atom (expiry 0, or no sigma and no drift), so the Greeks "
                "jump here and do not exist: pass side='left' or side='right' for the limit from below or above "
                f"in spot{place(position, shape)}",
                "side",
            )


def _named(rows: Sequence[Row], names: tuple[str, ...], method: str, digits: int, side: str | None) -> list[list[Real]]:
    """For each row, the quantities with these names."""
    digits = read.checked_digits(digits)
    integrals = {contract: contract.integral(names, side) for contract, _ in rows if contract.spot and contract.strike}
    jobs = [(integrals[contract], expiry) for contract, expiry in rows if contract in integrals]
    settled = iter(engine.settle(jobs, method, digits, "the price" if len(names) == 1 else "a Greek"))
    results = []
    with working(bits_for(digits) + 16):
        for contract, expiry in rows:
            if contract in integrals:
                values = [e * expiry if name in PER_YEAR else e for name, e in zip(names, next(settled), strict=True)]
            else:
                values = [settled_sum(contract.certain(GREEKS[name], expiry), digits) for name in names]
                values = [e * -1 if name == "theta" else e for name, e in zip(names, values, strict=True)]
            results.append([to_mpmath(value, digits) for value in values])
    return results


def quantities(
    contract: AnyContract, names: tuple[str, ...], expiry: Any, method: str, digits: int, side: str | None = None
) -> list[list[Real]]:
    """For one contract, the named quantities at each of one or several expiries."""
    rows = [(contract, read.non_negative(value, "expiry")) for value in read.listed(expiry)]
    if names != ("price",):
        _refuse_kinks(rows, side)
    return _named(rows, names, method, digits, side)


# fmt: off
@overload
def price(
    model: AnyModel, kind: str, *, spot: Number, strike: Number, expiry: Time, method: str = ..., digits: int = ...
) -> Real: ...
@overload
def price(
    model: AnyModel, kind: str, *, spot: Numbers, strike: Numbers, expiry: Times, method: str = ..., digits: int = ...
) -> list[Real]: ...
@overload
def price(
    model: AnyModel, kind: str, *, spot: NumberArray, strike: NumberArray, expiry: TimeArray, method: str = ...,
    digits: int = ...
) -> list[Any]: ...
# fmt: on
@entry
def price(
    model: AnyModel,
    kind: str,
    *,
    spot: NumberArray,
    strike: NumberArray,
    expiry: TimeArray,
    method: str = "auto",
    digits: int = 30,
) -> Real | list[Any]:
    """The price of a European ``"call"``, ``"put"``, ``"digital_call"`` or ``"digital_put"``, to ``digits``.

    ``method="series"`` sums the paper's series (Theorems 5 to 7), whose cost grows with radius * expiry; it
    refuses when that needs too many terms. ``"fourier"`` integrates along a contour, and ``"auto"`` takes the cheaper.
    Spot, strike and expiry broadcast as in numpy and give nested lists. They share the series' coefficients, or a
    contour. The model may be a ``Process`` or a ``Piecewise`` too, for which there is no series.

    >>> from hxprec import preset
    >>> print(price(preset("kou"), "call", spot=100, strike=98, expiry="0.5"))
    9.14731730393693
    """
    grid, rows = read_contracts(model, kind, spot, strike, expiry)
    method = engine.checked_method(method, model)
    return grid.nest([values[0] for values in _named(rows, ("price",), method, digits, None)])


# fmt: off
@overload
def greeks(
    model: AnyModel, kind: str, *, spot: Number, strike: Number, expiry: Time, method: str = ...,
    side: str | None = ..., digits: int = ...
) -> Greeks[Real]: ...
@overload
def greeks(
    model: AnyModel, kind: str, *, spot: Numbers, strike: Numbers, expiry: Times, method: str = ...,
    side: str | None = ..., digits: int = ...
) -> list[Greeks[Real]]: ...
@overload
def greeks(
    model: AnyModel, kind: str, *, spot: NumberArray, strike: NumberArray, expiry: TimeArray, method: str = ...,
    side: str | None = ..., digits: int = ...
) -> list[Any]: ...
# fmt: on
@entry
def greeks(
    model: AnyModel,
    kind: str,
    *,
    spot: NumberArray,
    strike: NumberArray,
    expiry: TimeArray,
    method: str = "auto",
    side: str | None = None,
    digits: int = 30,
) -> Greeks[Real] | list[Any]:
    """The price, delta, gamma, theta, vega and rho, each from its own weight and none by differences.

    Vega and rho move a risk-neutral drift with sigma and the rate, and hold an explicit one fixed. Where the strike
    sits exactly on an atom of the law this raises ``KinkError``; ``side="left"`` or ``"right"`` then gives the limits
    as the spot comes from below or above. Arguments broadcast, and give nested lists of ``Greeks``.

    Under a ``Process`` vega is the derivative in its parameter ``sigma``, and 0 for a family that has none.

    >>> from hxprec import preset
    >>> print(greeks(preset("kou"), "call", spot=100, strike=98, expiry="0.5").delta)
    0.698406473919924
    """
    grid, rows = read_contracts(model, kind, spot, strike, expiry)
    _refuse_kinks(rows, side, grid.shape)
    method = engine.checked_method(method, model)
    return grid.nest([Greeks(*values) for values in _named(rows, QUANTITIES, method, digits, side)])


# fmt: off
@overload
def derivative(
    model: AnyModel, kind: str, *, spot: Number, strike: Number, expiry: Time, by: str | Iterable[str],
    method: str = ..., side: str | None = ..., digits: int = ...
) -> Real: ...
@overload
def derivative(
    model: AnyModel, kind: str, *, spot: Numbers, strike: Numbers, expiry: Times, by: str | Iterable[str],
    method: str = ..., side: str | None = ..., digits: int = ...
) -> list[Real]: ...
@overload
def derivative(
    model: AnyModel, kind: str, *, spot: NumberArray, strike: NumberArray, expiry: TimeArray, by: str | Iterable[str],
    method: str = ..., side: str | None = ..., digits: int = ...
) -> list[Any]: ...
# fmt: on
@entry
def derivative(
    model: AnyModel,
    kind: str,
    *,
    spot: NumberArray,
    strike: NumberArray,
    expiry: TimeArray,
    by: str | Iterable[str],
    method: str = "auto",
    side: str | None = None,
    digits: int = 30,
) -> Real | list[Any]:
    """Any mixed derivative of a European price, from its own weights and not by differences.

    ``by`` names a variable once for each derivative in it: ``"spot"``, ``"strike"``, ``"expiry"``, ``"sigma"``,
    ``"rate"`` or ``"dividend"``. So vanna is ``("spot", "sigma")``, volga ``("sigma", "sigma")``, speed three times
    ``"spot"``, and charm minus ``("spot", "expiry")``. The drift and kinks are treated as in ``greeks``.

    >>> from hxprec import Model
    >>> print(derivative(Model(sigma="0.2"), "call", spot=100, strike=100, expiry=1, by=("spot", "sigma")))
    0.198476273738506
    """
    variables = [read.one_of(name, "by", VARIABLES) for name in read.listed(by)]
    if len(variables) > _MAX_ORDER:
        raise read.refusal("by", by, f"must name at most {_MAX_ORDER} derivatives")
    grid, rows = read_contracts(model, kind, spot, strike, expiry)
    method, digits = engine.checked_method(method, model), read.checked_digits(digits)
    if variables:
        _refuse_kinks(rows, side, grid.shape)
    jobs = [(c.integral_of(c.weights(variables, time), side), time) for c, time in rows if c.spot and c.strike]
    settled = iter(engine.settle(jobs, method, digits, "the derivative", lambda parts: [sum(parts, ZERO)]))
    values = [
        next(settled)[0] if c.spot and c.strike else settled_sum(c.certain(variables, t), digits) for c, t in rows
    ]
    return grid.nest([to_mpmath(value, digits) for value in values])
