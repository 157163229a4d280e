"""The Black-Scholes volatility of a quoted price, and of a model's price."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from numbers import Rational
from typing import Any, overload

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._errors import AboveBoundError, BelowIntrinsicError, InputWarning, warn
from hxprec._european import engine
from hxprec._european.contract import VANILLAS, AnyContract, unit_contracts
from hxprec._european.integral import Weight
from hxprec._model.laws import AnyModel
from hxprec._numbers import exact as read
from hxprec._numbers import work
from hxprec._numbers.broadcast import broadcast
from hxprec._numbers.convert import number_text, to_mpmath
from hxprec._numbers.level import Level
from hxprec._numbers.precision import HEADROOM, UNKNOWN, ZERO, Estimate, bits_for, refine, settled_sum, working
from hxprec._numbers.types import Number, NumberArray, Numbers, Real, Time, TimeArray, Times
from hxprec._numbers.work import entry
from hxprec._volatility.inversion import total_volatility

Terms = list[tuple[mpq, mpq]]  # the sum of factor * exp(power)


_FIRST_DIGITS = 10  # bits: the first three digits of a volatility
_CANCELS = 100  # a price this many times its time value has lost digits of it, however long it is written


@dataclass(frozen=True)
class Quote:
    """A Black-Scholes contract and the exact part of its price, which may sit exactly on a bound."""

    kind: str
    spot: mpq
    strike: mpq
    expiry: mpq
    rate: mpq
    dividend: mpq
    price: mpq = mpq(0)

    @cached_property
    def _legs(self) -> Terms:
        """What the holder receives, and pays."""
        asset, cash = (self.spot, -self.dividend * self.expiry), (self.strike, -self.rate * self.expiry)
        return [asset, cash] if self.kind == "call" else [cash, asset]

    @cached_property
    def _moneyness(self) -> Level:
        received, paid = self._legs
        return Level(received[0] / paid[0], received[1] - paid[1])

    @cached_property
    def _intrinsic(self) -> Terms:
        received, (amount, power) = self._legs
        return [received, (-amount, power)] if self._moneyness.sign() > 0 else []

    def _margins(self, rest: Estimate) -> tuple[Estimate, Estimate]:
        """How far the price, with ``rest`` added, lies above its intrinsic value and below its upper bound."""
        above, over = (
            rest + Estimate.exp_sum([(self.price, mpq(0)), *((-factor, power) for factor, power in bound)])
            for bound in (self._intrinsic, self._legs[:1])
        )
        return above, over * -1

    def _check(self, time_value: Estimate, headroom: Estimate, rest: Estimate) -> None:
        def stated(bound: Terms, margin: Estimate) -> str:
            value, given = (_text(x, 20) for x in (settled_sum(bound, 20), Estimate.of(self.price) + rest))
            return f"{value}, got {given}, which is {_text(margin * -1, 2)}"

        if time_value.value < 0 and time_value.correct_bits() >= 16:
            other = "put" if self.kind == "call" else "call"
            remedy = f"; if it is a rounded price, its time value is lost: pass the {other}'s price, or more digits"
            raise BelowIntrinsicError(
                f"price must not be below the intrinsic value {stated(self._intrinsic, time_value)} less"
                + (remedy if self._intrinsic else ""),
                "price",
            )
        if headroom.value <= 0 and headroom.correct_bits() >= 16:
            raise AboveBoundError(
                f"price must be below the upper bound {stated(self._legs[:1], headroom)} more; if it is a rounded "
                "price, pass more digits",
                "price",
            )

    def volatility(
        self,
        digits: int,
        rest: Callable[[int], Estimate] = lambda bits: ZERO,
        below_bound: Callable[[int], Estimate] | None = None,
    ) -> Real:
        """The volatility of ``price + rest(bits)``. ``below_bound`` gives the headroom for when it cancels."""

        def compute(bits: int) -> list[Estimate]:
            inexact = rest(bits)
            time_value, headroom = self._margins(inexact)
            if below_bound and headroom.correct_bits() < time_value.correct_bits() - 16:
                headroom = below_bound(bits)
            self._check(time_value, headroom, inexact)
            if time_value.is_zero:
                return [ZERO]
            if min(time_value.value, headroom.value) <= 0:
                return [UNKNOWN]
            total = total_volatility(abs(self._moneyness.value()), time_value, headroom, bits)
            return [total * (1 / gmpy2.sqrt(mpfr(self.expiry)))]

        return to_mpmath(refine(compute, digits, "the implied volatility")[0], digits)

    def is_too_coarse(self, unit: mpq) -> bool:
        """Whether the price all but cancels against a bound, so that ``unit`` in it moves the vol's first digits."""
        if not unit or not self.price:
            return False
        with working(96 + read.height(self.price / unit)):
            time_value, headroom = self._margins(Estimate(mpfr(0), mpfr(unit)))
            if all((margin * _CANCELS - Estimate.of(self.price)).value > 0 for margin in (time_value, headroom)):
                return False
            return (
                total_volatility(abs(self._moneyness.value()), time_value, headroom, 64).correct_bits() < _FIRST_DIGITS
            )


def _text(value: Estimate, digits: int) -> str:
    return number_text(to_mpmath(value, digits), digits)


def _with_last_digit(value: Any, name: str) -> tuple[mpq, mpq]:
    """A price, and half a unit in the last place that it was given to: 0 for a whole number or a ratio."""
    price = read.rational(value, name)
    if hasattr(value, "_mpf_"):  # trailing zeros are not stored, and even mpmath's default holds 53 bits
        _, _, exponent, length = value._mpf_
        return price, mpq(2) ** (exponent - max(0, 53 - length))
    if isinstance(value, (str, Decimal)):
        written = re.fullmatch(r"[^./]*\.(\d+)(?:[eE]([+-]?\d{1,9}))?", str(value).strip())
        return price, mpq(10) ** (int(written[2] or 0) - len(written[1])) / 2 if written else mpq(0)
    if isinstance(value, Rational):
        return price, mpq(0)
    return price, abs(price) / 2 ** {2: 11, 4: 24}.get(getattr(value, "itemsize", 8), 53)


# fmt: off
@overload
def black_scholes_vol(
    price: Number, kind: str, *, spot: Number, strike: Number, expiry: Time, rate: Number = ..., dividend: Number = ...,
    digits: int = ...
) -> Real: ...
@overload
def black_scholes_vol(
    price: Numbers, kind: str, *, spot: Numbers, strike: Numbers, expiry: Times, rate: Numbers = ...,
    dividend: Numbers = ..., digits: int = ...
) -> list[Real]: ...
@overload
def black_scholes_vol(
    price: NumberArray, kind: str, *, spot: NumberArray, strike: NumberArray, expiry: TimeArray,
    rate: NumberArray = ..., dividend: NumberArray = ..., digits: int = ...
) -> list[Any]: ...
# fmt: on
@entry
def black_scholes_vol(
    price: NumberArray,
    kind: str,
    *,
    spot: NumberArray,
    strike: NumberArray,
    expiry: TimeArray,
    rate: NumberArray = 0,
    dividend: NumberArray = 0,
    digits: int = 30,
) -> Real | list[Any]:
    """The volatility at which the Black-Scholes price of a ``"call"`` or ``"put"`` is exactly ``price``.

    A price at its discounted intrinsic value gives 0. Below that this raises ``BelowIntrinsicError``, and at or above
    the discounted spot (call) or strike (put) ``AboveBoundError``. Deep in the money, a rounded price has lost its
    time value: pass the out-of-the-money price, or use ``implied_vol``. An ``InputWarning`` says when the last digit
    of such a price moves the volatility's first three. Arguments broadcast.

    >>> print(black_scholes_vol("1e-200", "call", spot=100, strike=150, expiry=1))
    0.0134664339460527
    """
    kind, digits = read.one_of(kind, "kind", VANILLAS), read.checked_digits(digits)
    grid = broadcast(
        price=(price, _with_last_digit),
        spot=(spot, read.positive),
        strike=(strike, read.positive),
        expiry=(expiry, read.positive),
        rate=(rate, read.rational),
        dividend=(dividend, read.rational),
    )

    def one(given: tuple[mpq, mpq], start: mpq, level: mpq, time: mpq, interest: mpq, payout: mpq) -> Real:
        quote = Quote(kind, start, level, time, interest, payout, given[0])
        volatility = quote.volatility(digits)
        if quote.is_too_coarse(given[1]):
            warn(
                f"the last digit of the price {read.approximately(given[0])} moves the first digits of its volatility, "
                "as the price is all but equal to its intrinsic value or its upper bound: pass more digits, or the "
                "price of the option that is out of the money",
                InputWarning,
            )
        return volatility

    return grid.map(one)


# fmt: off
@overload
def implied_vol(
    model: AnyModel, *, spot: Number, strike: Number, expiry: Time, method: str = ..., digits: int = ...
) -> Real: ...
@overload
def implied_vol(
    model: AnyModel, *, spot: Numbers, strike: Numbers, expiry: Times, method: str = ..., digits: int = ...
) -> list[Real]: ...
@overload
def implied_vol(
    model: AnyModel, *, spot: NumberArray, strike: NumberArray, expiry: TimeArray, method: str = ..., digits: int = ...
) -> list[Any]: ...
# fmt: on
@entry
def implied_vol(
    model: AnyModel,
    *,
    spot: NumberArray,
    strike: NumberArray,
    expiry: TimeArray,
    method: str = "auto",
    digits: int = 30,
) -> Real | list[Any]:
    """The Black-Scholes volatility of the model's price. Arguments broadcast, and share work as in ``price``.

    Calls and puts share it. Under a drift that is not risk-neutral they do not, and this is the call's.

    >>> from hxprec import preset
    >>> print(implied_vol(preset("kou"), spot=100, strike=98, expiry="0.5"))
    0.243474095057862
    """
    grid = broadcast(spot=(spot, read.positive), strike=(strike, read.positive), expiry=(expiry, read.positive))
    method, digits = engine.checked_method(method, model), read.checked_digits(digits)
    units = unit_contracts(model, "call")
    contracts = {row: _out_of_the_money(units(row[2]), *row) for row in grid.rows}
    bits = bits_for(digits) + HEADROOM
    with working(bits + 8), work.allowance("the prices", digits):
        work.extend(len(contracts) - 1)
        jobs = [(contract.integral(), time) for (_, _, time), contract in contracts.items()]
        prices = dict(zip(contracts, engine.evaluate(jobs, method, bits), strict=True))
    return grid.map(lambda *row: _of_contract(contracts[row], row[2], method, digits, {bits: prices[row][0]}))


def _out_of_the_money(call: AnyContract, spot: mpq, strike: mpq, expiry: mpq) -> AnyContract:
    in_the_money = Level(spot / strike, (call.rate - call.dividend) * expiry).sign() > 0
    return replace(call, kind="put" if in_the_money and call.risk_neutral else "call", spot=spot, strike=strike)


def of_market(call: AnyContract, spot: mpq, strike: mpq, expiry: mpq, digits: int) -> Real:
    """One volatility, for a call that has been checked with any spot and strike."""
    return _of_contract(_out_of_the_money(call, spot, strike, expiry), expiry, "auto", digits, {})


def _of_contract(contract: AnyContract, expiry: mpq, method: str, digits: int, known: dict[int, Estimate]) -> Real:
    """``known`` holds prices that have been computed already, by their bits."""
    integral = contract.integral()

    def price(bits: int) -> Estimate:
        if bits not in known:  # as in the engine, the Fourier method goes on where "auto" has fallen short
            known[bits] = engine.value(integral, expiry, "fourier" if method == "auto" and known else method, bits)
        return known[bits]

    def lesser(bits: int) -> Estimate:
        """The price of min(S_T, strike): the strike paid above it, and the asset below it."""
        parts = (Weight((contract.strike,), (0,)), True), (Weight((-contract.strike,), (1,)), False)
        integrals = (replace(integral, weights=(weight,), right=right) for weight, right in parts)
        return sum((engine.value(part, expiry, method, bits) for part in integrals), ZERO)

    quote = Quote(contract.kind, contract.spot, contract.strike, expiry, contract.rate, contract.dividend)
    return quote.volatility(digits, price, lesser if contract.risk_neutral else None)
