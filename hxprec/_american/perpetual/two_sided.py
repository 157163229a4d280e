"""The perpetual strangle and the Russian option."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, overload

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._american.perpetual.interval import Interval, IntervalValue, Payoff
from hxprec._american.perpetual.one_sided import effective_dividend, perpetual_call
from hxprec._errors import InputError, PrecisionError
from hxprec._model.exponent import Exponent
from hxprec._model.model import Model, pricing_exponent
from hxprec._numbers import exact as read
from hxprec._numbers.broadcast import broadcast, optional
from hxprec._numbers.convert import Record, to_mpmath
from hxprec._numbers.precision import compared, log_size, refine
from hxprec._numbers.types import Number, NumberArray, Numbers, Real
from hxprec._numbers.work import entry
from hxprec._roots.solve import crowding


@dataclass(frozen=True)
class PerpetualStrangle(Record):
    """The ``price``. The put is exercised at or below the spot ``lower``, and the call at or above ``upper``."""

    price: Real
    lower: Real
    upper: Real


@dataclass(frozen=True)
class Russian(Record):
    """The ``price``, and the ``boundary``: the spot at or below which it is exercised, while the maximum stays."""

    price: Real
    boundary: Real


def _settled(run: Callable[[int], list[mpfr]], exponent: Exponent, q: mpq, digits: int, what: str) -> list[Real]:
    """A small q, or one near psi(1), puts a root beside 0 or 1, and the bits of that distance are lost."""
    nearness = max(0.0, -log_size(q), -log_size(q - exponent(mpq(1))))
    guard = 24 + crowding(exponent, q) + int(1.5 * nearness)
    results = refine(compared(run, guard), digits, what)
    if results[0].is_zero:
        raise PrecisionError(f"{what} lies below the range that can be held, which ends at 1e-300000000")
    return [to_mpmath(result, digits) for result in results]


def _check_strangle(rate: mpq, dividend: mpq) -> None:
    """A yield of 0 or less that leaves one leg a boundary makes the other leg's value infinite, so none is priced."""
    lowest, name, leg = min((rate, "rate", "put"), (dividend, "dividend", "call"))
    if lowest < 0:
        reason = "waiting gains without bound, so the value is infinite"
    elif lowest == 0:
        reason = f"it always pays to wait longer before exercising the {leg}, so the value is finite but never attained"
    else:
        return
    raise InputError(f"{name} must be positive for a strangle, got {read.approximately(lowest)}: {reason}", name)


# fmt: off
@overload
def perpetual_strangle(
    model: Model, *, spot: Number, put_strike: Number, call_strike: Number, digits: int = ...
) -> PerpetualStrangle: ...
@overload
def perpetual_strangle(
    model: Model, *, spot: Numbers, put_strike: Numbers, call_strike: Numbers, digits: int = ...
) -> list[PerpetualStrangle]: ...
@overload
def perpetual_strangle(
    model: Model, *, spot: NumberArray, put_strike: NumberArray, call_strike: NumberArray, digits: int = ...
) -> list[Any]: ...
# fmt: on
@entry
def perpetual_strangle(
    model: Model, *, spot: NumberArray, put_strike: NumberArray, call_strike: NumberArray, digits: int = 30
) -> PerpetualStrangle | list[Any]:
    """The right to exercise, once and at any time, either a put or a call of no lower strike. Arguments broadcast.

    The rate and the dividend are positive. Otherwise an ``InputError`` says whether the value is infinite or is never
    attained.

    >>> from hxprec import preset
    >>> model = preset("kou").replace(dividend="3%")
    >>> print(perpetual_strangle(model, spot=100, put_strike=90, call_strike=110).lower)
    36.1291504066282
    """
    grid = broadcast(
        put_strike=(put_strike, read.non_negative),
        call_strike=(call_strike, read.non_negative),
        spot=(spot, read.non_negative),
    )
    exponent, digits, rate = pricing_exponent(model), read.checked_digits(digits), mpq(model.rate)
    dividend = effective_dividend(exponent, rate)

    @cache
    def solution(low: mpq, high: mpq, bits: int) -> IntervalValue:
        interval = Interval(exponent, rate)
        narrowest = gmpy2.log(high * interval.alone(1) / (low * interval.alone(-1)))  # each leg on its own
        return interval.solve(Payoff(-high, 1), Payoff(low, -1), narrowest)

    def one(low: mpq, high: mpq, start: mpq) -> PerpetualStrangle:
        if low > high:
            raise InputError(
                f"put_strike must be at most call_strike, got {read.approximately(low)} and {read.approximately(high)}",
                "put_strike",
            )
        if not low:
            call = perpetual_call(model, spot=start, strike=high, digits=digits)
            return PerpetualStrangle(call.price, to_mpmath(low, digits), call.boundary)
        payoff = max(low - start, start - high, mpq(0))
        if rate >= 0 and not (exponent.root_count or exponent.reflected.root_count):  # the spot never moves
            return PerpetualStrangle(*(to_mpmath(value, digits) for value in (payoff, low, high)))
        _check_strangle(rate, dividend)

        def run(bits: int) -> list[mpfr]:
            found = solution(low, high, bits)
            lower, upper = found.share * gmpy2.exp(-found.width), found.share
            is_held = lower < start < upper
            return [found.value(gmpy2.log(upper / start)) if is_held else payoff + 0 * upper, lower, upper]

        return PerpetualStrangle(*_settled(run, exponent, rate, digits, "the perpetual strangle"))

    return grid.map(one)


def _stops_at_once(exponent: Exponent, q: mpq) -> bool:
    """Whether discounting outruns the growth of the maximum even while the spot stands at it."""
    rising = replace(exponent, drift=max(exponent.drift, mpq(0)), down=())
    return bool(not exponent.sigma and rising(mpq(1)) <= q)


def _check_russian(q: mpq, growth: mpq) -> None:
    if q > 0 and q > growth:
        return
    if q == 0 and growth < 0:
        reason = "waiting costs nothing, so the value is the mean of the highest price ever, and is never attained"
    else:
        reason = "the discounted maximum can be made to grow without bound, so the value is infinite"
    sums = f"{read.approximately(q)} and {read.approximately(q - growth)}"
    rule = "discount must make rate + discount and dividend + discount positive"
    raise InputError(f"{rule}, got {sums}: {reason}", "discount")


# fmt: off
@overload
def russian(
    model: Model, *, spot: Number, extremum: Number | None = ..., discount: Number = ..., digits: int = ...
) -> Russian: ...
@overload
def russian(
    model: Model, *, spot: Numbers, extremum: Numbers | None = ..., discount: Numbers = ..., digits: int = ...
) -> list[Russian]: ...
@overload
def russian(
    model: Model, *, spot: NumberArray, extremum: NumberArray | None = ..., discount: NumberArray = ...,
    digits: int = ...
) -> list[Any]: ...
# fmt: on
@entry
def russian(
    model: Model, *, spot: NumberArray, extremum: NumberArray | None = None, discount: NumberArray = 0, digits: int = 30
) -> Russian | list[Any]:
    """Shepp and Shiryaev's Russian option: it pays the highest price so far, when its holder chooses.

    ``extremum`` is that price today, by default the spot, and the payoff is discounted at the rate plus ``discount``.
    Arguments broadcast. The discount must make up for a dividend or a rate that is not positive. Otherwise an
    ``InputError`` says whether the value is infinite or is never attained.

    >>> from hxprec import preset
    >>> print(russian(preset("kou").replace(dividend="3%"), spot=100, extremum=110, discount="5%").price)
    118.136536452589
    """
    grid = broadcast(
        discount=(discount, read.rational),
        spot=(spot, read.non_negative),
        extremum=(extremum, optional(read.non_negative)),
    )
    exponent, digits, rate = pricing_exponent(model), read.checked_digits(digits), mpq(model.rate)
    growth = rate - effective_dividend(exponent, rate)

    @cache
    def solution(q: mpq, bits: int) -> IntervalValue:
        """In units of the maximum. A new maximum scales the value, as if shares were paid above the old one."""
        return Interval(exponent, q).solve(Payoff(mpq(0), 1), Payoff(mpq(1), 0), mpfr(1))

    def one(extra: mpq, start: mpq, given: mpq | None) -> Russian:
        q, highest = rate + extra, start if given is None else given
        if highest < start:
            raise read.refusal("extremum", read.approximately(highest), "must be at least the spot, being its maximum")
        if not highest or _stops_at_once(exponent, q):
            return Russian(to_mpmath(highest, digits), to_mpmath(highest, digits))
        _check_russian(q, growth)

        def run(bits: int) -> list[mpfr]:
            found = solution(q, bits)
            boundary = highest * gmpy2.exp(-found.width)
            return [highest * (found.value(gmpy2.log(highest / start)) if start > boundary else mpfr(1)), boundary]

        return Russian(*_settled(run, exponent, q, digits, "the Russian option"))

    return grid.map(one)
