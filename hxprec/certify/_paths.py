"""Proven barrier, touch and lookback prices, with continuous monitoring. docs/certify-paths.md has the proof."""

from __future__ import annotations

from typing import Any, overload

from gmpy2 import mpq

from hxprec._european.contract import KINDS, VANILLAS, Contract
from hxprec._model.greeks import QUANTITIES
from hxprec._model.model import Model, exponent_of, need_finite_mean, pricing_exponent
from hxprec._numbers import exact as read
from hxprec._numbers.broadcast import broadcast, optional
from hxprec._numbers.types import Number, NumberArray, Numbers, Time, TimeArray, Times
from hxprec._numbers.work import entry
from hxprec.certify._contracts import DIRECTIONS, Monitored, lookback, never_falls
from hxprec.certify._european import european_bounds
from hxprec.certify._inversion import enclose_sum
from hxprec.certify._problems import Decomposition, Span
from hxprec.certify._refine import Enclosure, narrowed

_PASSES = 7  # each can double the precision, for a value that lies thousands of bits below its bound
_USUAL_DIGITS = 30  # as the unproven functions have


def _bounds(parts: Decomposition, rate: mpq, expiry: mpq, digits: int) -> Enclosure:
    return narrowed(lambda balls, bits: enclose_sum(balls, parts, rate, expiry, bits, digits), digits, _PASSES)


def _check_provable(dates: object, quantity: str) -> None:
    if dates is not None:
        raise read.refusal("dates", dates, "must be left out, because only continuous monitoring is proven")
    if read.one_of(quantity, "quantity", QUANTITIES) != "price":
        raise read.refusal("quantity", quantity, "must be 'price', because no Greek is proven")


def _check_method(method: object) -> None:
    if not (isinstance(method, str) and method in ("auto", "laplace")):
        raise read.refusal("method", method, "must be 'auto' or 'laplace', because no other method is proven")


def _checked_digits(digits: int | None) -> int:
    return _USUAL_DIGITS if digits is None else read.checked_digits(digits)


# fmt: off
@overload
def barrier_price(
    model: Model, kind: str, *, spot: Number, strike: Number, expiry: Time, lower: Number | None = ...,
    upper: Number | None = ..., knock: str = ..., rebate: Number = ..., dates: None = ..., quantity: str = ...,
    method: str = ..., digits: int | None = ...
) -> Enclosure: ...
@overload
def barrier_price(
    model: Model, kind: str, *, spot: Numbers, strike: Numbers, expiry: Times, lower: Numbers | None = ...,
    upper: Numbers | None = ..., knock: str = ..., rebate: Numbers = ..., dates: None = ..., quantity: str = ...,
    method: str = ..., digits: int | None = ...
) -> list[Enclosure]: ...
@overload
def barrier_price(
    model: Model, kind: str, *, spot: NumberArray, strike: NumberArray, expiry: TimeArray,
    lower: NumberArray | None = ..., upper: NumberArray | None = ..., knock: str = ..., rebate: NumberArray = ...,
    dates: None = ..., quantity: str = ..., method: str = ..., digits: int | None = ...
) -> list[Any]: ...
# fmt: on
@entry
def barrier_price(
    model: Model,
    kind: str,
    *,
    spot: NumberArray,
    strike: NumberArray,
    expiry: TimeArray,
    lower: NumberArray | None = None,
    upper: NumberArray | None = None,
    knock: str = "out",
    rebate: NumberArray = 0,
    dates: None = None,
    quantity: str = "price",
    method: str = "auto",
    digits: int | None = None,
) -> Enclosure | list[Any]:
    """Proven bounds on ``hxprec.barrier_price``, with continuous monitoring.

    Parameters
    ----------
    model
        A Model with a positive sigma.
    kind
        "call", "put", "digital_call" or "digital_put".
    spot, strike, expiry, lower, upper
        The contract, with at least one barrier. One at or past the spot counts as hit. They broadcast.
    knock, rebate
        "out", with a rebate that is paid at the hit; or "in", with one that is paid at expiry if there was none.
    dates, quantity
        Only the defaults are proven.
    method
        "auto" or "laplace", which are the same here.
    digits
        The bounds are at most 10^-digits of the price apart. None means 30.

    Returns
    -------
    Enclosure
        Or a list of them, if an argument is a list.

    Raises
    ------
    InputError
        For a bad argument, dates, a Greek, another method, or a sigma of 0.
    PrecisionError
        If the bounds cannot be brought that close in the time that is allowed.

    >>> import hxprec as hx
    >>> bounds = hx.certify.barrier_price(hx.preset("kou"), "put", spot=100, strike=105, expiry=1, lower=85)
    >>> print(bounds.lower, bounds.lower < bounds.upper)
    1.26123435303549 True
    """
    grid = broadcast(
        expiry=(expiry, read.non_negative),
        spot=(spot, read.positive),
        strike=(strike, read.non_negative),
        rebate=(rebate, read.non_negative),
        lower=(lower, optional(read.non_negative)),
        upper=(upper, optional(read.positive)),
    )
    _check_provable(dates, quantity)
    _check_method(method)
    kind, knock_in = read.one_of(kind, "kind", KINDS), read.one_of(knock, "knock", ("out", "in")) == "in"
    exponent, rate, digits = pricing_exponent(model), mpq(model.rate), _checked_digits(digits)

    def one(time: mpq, start: mpq, level: mpq, cash: mpq, low: mpq | None, high: mpq | None) -> Enclosure:
        if kind == "call" and (knock_in or high is None):
            need_finite_mean(exponent, "for a call to have a finite price")
        market = Monitored.checked(exponent, rate, time, start, Span(low, high))
        if market.is_decided and bool(market.breached) == knock_in:
            european = Contract(exponent, rate, model.risk_neutral, kind, start, level, mpq(model.dividend))
            return european_bounds(european, time, digits)
        option = [] if market.is_decided else market.option(kind, start, level, knock_in)
        known, expectations = market.cash(cash, "no_touch" if knock_in else "hit")
        return _bounds(Decomposition(known, option + expectations), rate, time, digits)

    return grid.map(one)


# fmt: off
@overload
def touch_price(
    model: Model, *, spot: Number, expiry: Time, lower: Number | None = ..., upper: Number | None = ...,
    pays: str = ..., at: str = ..., dates: None = ..., quantity: str = ..., method: str = ..., digits: int | None = ...
) -> Enclosure: ...
@overload
def touch_price(
    model: Model, *, spot: Numbers, expiry: Times, lower: Numbers | None = ..., upper: Numbers | None = ...,
    pays: str = ..., at: str = ..., dates: None = ..., quantity: str = ..., method: str = ..., digits: int | None = ...
) -> list[Enclosure]: ...
@overload
def touch_price(
    model: Model, *, spot: NumberArray, expiry: TimeArray, lower: NumberArray | None = ...,
    upper: NumberArray | None = ..., pays: str = ..., at: str = ..., dates: None = ..., quantity: str = ...,
    method: str = ..., digits: int | None = ...
) -> list[Any]: ...
# fmt: on
@entry
def touch_price(
    model: Model,
    *,
    spot: NumberArray,
    expiry: TimeArray,
    lower: NumberArray | None = None,
    upper: NumberArray | None = None,
    pays: str = "hit",
    at: str = "either",
    dates: None = None,
    quantity: str = "price",
    method: str = "auto",
    digits: int | None = None,
) -> Enclosure | list[Any]:
    """Proven bounds on ``hxprec.touch_price``, with continuous monitoring.

    Parameters
    ----------
    model
        A Model. If its sigma is 0, there must be one barrier, and the drift must not point toward it.
    spot, expiry, lower, upper
        The contract, with at least one barrier. They broadcast.
    pays
        When 1 is paid: at the "hit", at "expiry" after one, or at expiry after "no_touch".
    at
        "either", or the barrier that must be hit first: "lower" or "upper".
    dates, quantity
        Only the defaults are proven.
    method
        "auto" or "laplace", which are the same here.
    digits
        The bounds are at most 10^-digits of the price apart. None means 30.

    Returns
    -------
    Enclosure
        Or a list of them, if an argument is a list.

    Raises
    ------
    InputError
        For a bad argument, dates, a Greek, another method, or a contract that has no proof at a sigma of 0.
    PrecisionError
        If the bounds cannot be brought that close in the time that is allowed.

    >>> import hxprec as hx
    >>> print(hx.certify.touch_price(hx.preset("set1"), spot=100, upper=110, expiry="0.25", pays="no_touch").lower)
    0.896875763861636
    """
    grid = broadcast(
        spot=(spot, read.positive),
        expiry=(expiry, read.non_negative),
        lower=(lower, optional(read.non_negative)),
        upper=(upper, optional(read.positive)),
    )
    _check_provable(dates, quantity)
    _check_method(method)
    pays, at = read.one_of(pays, "pays", ("hit", "expiry", "no_touch")), read.one_of(at, "at", tuple(DIRECTIONS))
    if pays == "no_touch" and at != "either":
        raise read.refusal("at", at, "must be 'either' for a no-touch, which no barrier makes pay")
    exponent, rate, digits = pricing_exponent(model), mpq(model.rate), _checked_digits(digits)

    def one(start: mpq, time: mpq, low: mpq | None, high: mpq | None) -> Enclosure:
        if (at, None) in (("lower", low), ("upper", high)):
            raise read.refusal("at", at, f"needs the barrier {at}")
        market = Monitored.checked(exponent, rate, time, start, Span(low, high))
        return _bounds(market.cash(mpq(1), pays, at), rate, time, digits)

    return grid.map(one)


# fmt: off
@overload
def passage_probability(
    model: Model, *, spot: Number, barrier: Number, expiry: Time, method: str = ..., digits: int | None = ...
) -> Enclosure: ...
@overload
def passage_probability(
    model: Model, *, spot: Numbers, barrier: Numbers, expiry: Times, method: str = ..., digits: int | None = ...
) -> list[Enclosure]: ...
@overload
def passage_probability(
    model: Model, *, spot: NumberArray, barrier: NumberArray, expiry: TimeArray, method: str = ...,
    digits: int | None = ...
) -> list[Any]: ...
# fmt: on
@entry
def passage_probability(
    model: Model,
    *,
    spot: NumberArray,
    barrier: NumberArray,
    expiry: TimeArray,
    method: str = "auto",
    digits: int | None = None,
) -> Enclosure | list[Any]:
    """Proven bounds on ``hxprec.passage_probability``: the chance that the price reaches a barrier by the expiry.

    Parameters
    ----------
    model
        A Model. If its sigma is 0, the drift must not point toward the barrier.
    spot, barrier, expiry
        The barrier may be above or below the spot. They broadcast.
    method
        "auto" or "laplace", which are the same here. The series is not proven.
    digits
        The bounds are at most 10^-digits of the probability apart. None means 30.

    Returns
    -------
    Enclosure
        Or a list of them, if an argument is a list.

    Raises
    ------
    InputError
        For a bad argument, the series, or a drift toward the barrier at a sigma of 0.
    PrecisionError
        If the bounds cannot be brought that close in the time that is allowed.

    >>> import hxprec as hx
    >>> print(hx.certify.passage_probability(hx.preset("set1"), spot=100, barrier=110, expiry="0.25").lower)
    0.0963723800985481
    """
    grid = broadcast(
        spot=(spot, read.positive), barrier=(barrier, read.non_negative), expiry=(expiry, read.non_negative)
    )
    _check_method(method)
    exponent, no_rate, digits = exponent_of(model), mpq(0), _checked_digits(digits)

    def one(start: mpq, level: mpq, time: mpq) -> Enclosure:
        ends = Span(level, None) if level < start else Span(None, level)
        market = Monitored.checked(exponent, no_rate, time, start, ends)
        return _bounds(market.cash(mpq(1), "expiry"), no_rate, time, digits)

    return grid.map(one)


# fmt: off
@overload
def lookback_price(
    model: Model, kind: str, *, spot: Number, expiry: Time, strike: Number | None = ..., extremum: Number | None = ...,
    dates: None = ..., quantity: str = ..., method: str = ..., digits: int | None = ...
) -> Enclosure: ...
@overload
def lookback_price(
    model: Model, kind: str, *, spot: Numbers, expiry: Times, strike: Numbers | None = ...,
    extremum: Numbers | None = ..., dates: None = ..., quantity: str = ..., method: str = ..., digits: int | None = ...
) -> list[Enclosure]: ...
@overload
def lookback_price(
    model: Model, kind: str, *, spot: NumberArray, expiry: TimeArray, strike: NumberArray | None = ...,
    extremum: NumberArray | None = ..., dates: None = ..., quantity: str = ..., method: str = ...,
    digits: int | None = ...
) -> list[Any]: ...
# fmt: on
@entry
def lookback_price(
    model: Model,
    kind: str,
    *,
    spot: NumberArray,
    expiry: TimeArray,
    strike: NumberArray | None = None,
    extremum: NumberArray | None = None,
    dates: None = None,
    quantity: str = "price",
    method: str = "auto",
    digits: int | None = None,
) -> Enclosure | list[Any]:
    """Proven bounds on ``hxprec.lookback_price``, with continuous monitoring.

    Parameters
    ----------
    model
        A Model. If its sigma is 0, the drift must not point toward the extreme that the payoff holds.
    kind, strike
        Without a strike a "call" pays S_T - min and a "put" max - S_T. With one, (max - strike)^+ and (strike - min)^+.
    spot, expiry, extremum
        The extremum is that maximum or minimum so far, and defaults to the spot. They broadcast with the strike.
    dates, quantity
        Only the defaults are proven.
    method
        "auto" or "laplace", which are the same here.
    digits
        The bounds are at most 10^-digits of the price apart. None means 30.

    Returns
    -------
    Enclosure
        Or a list of them, if an argument is a list.

    Raises
    ------
    InputError
        For a bad argument, dates, a Greek, another method, an infinite price, or a drift toward the extreme at a
        sigma of 0.
    PrecisionError
        If the bounds cannot be brought that close in the time that is allowed.

    >>> import hxprec as hx
    >>> print(hx.certify.lookback_price(hx.preset("kou"), "put", spot=100, expiry=1, extremum=120).lower)
    21.5020884204973
    """
    grid = broadcast(
        spot=(spot, read.positive),
        expiry=(expiry, read.non_negative),
        extremum=(extremum, optional(read.non_negative)),
        strike=(strike, optional(read.non_negative)),
    )
    _check_provable(dates, quantity)
    _check_method(method)
    is_call = read.one_of(kind, "kind", VANILLAS) == "call"
    exponent, rate, digits = pricing_exponent(model), mpq(model.rate), _checked_digits(digits)

    def one(start: mpq, time: mpq, so_far: mpq | None, level: mpq | None) -> Enclosure:
        if is_call or level is None:
            need_finite_mean(exponent, "for this lookback to have a finite price")
        direction, record = 1 if is_call == (level is not None) else -1, start if so_far is None else so_far
        if direction * (record - start) < 0:
            extreme, side = ("maximum", "below") if direction > 0 else ("minimum", "above")
            rule = f"is the running {extreme}, and must not be {side} spot = {read.shown(start)}"
            raise read.refusal("extremum", record, rule)
        if level is None and never_falls(exponent.facing(direction)):  # the path ends at its extreme
            european = Contract(exponent, rate, model.risk_neutral, kind, start, record, mpq(model.dividend))
            return european_bounds(european, time, digits)
        return _bounds(lookback(exponent, rate, time, direction, start, level, record), rate, time, digits)

    return grid.map(one)
