"""The Black-Scholes volatility of a quoted price, and of a model's price."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable
from typing import Any

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._errors import AboveBoundError, BelowIntrinsicError
from hxprec._european import engine
from hxprec._european.contract import Contract
from hxprec._european.integral import Weight
from hxprec._model.model import Model
from hxprec._numbers import exact as read
from hxprec._numbers.convert import number_text, to_mpmath
from hxprec._numbers.exact import Number
from hxprec._numbers.level import Level
from hxprec._numbers.precision import ZERO, Estimate, refine, settled_sum
from hxprec._numbers.work import entry
from hxprec._volatility.inversion import total_volatility

Terms = list[tuple[mpq, mpq]]  # the sum of factor * exp(power)


def _invert(
    price: Callable[[int], Estimate],
    exact_price: mpq,
    kind: str,
    market: tuple[mpq, ...],
    digits: int,
    below_bound: Callable[[int], Estimate] | None = None,
) -> Any:
    """The volatility of ``exact_price + price(bits)``. The exact part may sit exactly on a bound.

    ``below_bound`` gives the upper bound less the price directly, for when that difference cancels.
    """
    spot, strike, expiry, rate, dividend = market
    asset, cash = (spot, -dividend * expiry), (strike, -rate * expiry)
    received, paid = (asset, cash) if kind == "call" else (cash, asset)
    moneyness = Level(received[0] / paid[0], received[1] - paid[1])
    intrinsic: Terms = [received, (-paid[0], paid[1])] if moneyness.sign() > 0 else []

    def excess(bound: Terms, rest: Estimate) -> Estimate:
        return rest + Estimate.exp_sum([(exact_price, mpq(0)), *((-factor, power) for factor, power in bound)])

    def stated(bound: Terms, rest: Estimate) -> str:
        value = settled_sum(bound, 20)
        given = Estimate.of(exact_price) + rest
        return "{}, got {}".format(*(number_text(to_mpmath(x, 20), 20) for x in (value, given)))

    def compute(bits: int) -> list[Estimate]:
        rest = price(bits)
        time_value, headroom = excess(intrinsic, rest), excess([received], rest) * -1
        if below_bound and headroom.correct_bits() < time_value.correct_bits() - 16:
            headroom = below_bound(bits)
        if time_value.value < 0 and time_value.correct_bits() >= 4:
            raise BelowIntrinsicError(f"price must not be below the intrinsic value {stated(intrinsic, rest)}", "price")
        if headroom.value <= 0 and headroom.correct_bits() >= 4:
            raise AboveBoundError(f"price must be below the upper bound {stated([received], rest)}", "price")
        if time_value.is_zero:
            return [ZERO]
        return [total_volatility(abs(moneyness.value()), time_value, headroom, bits) * (1 / gmpy2.sqrt(mpfr(expiry)))]

    return to_mpmath(refine(compute, digits, "the implied volatility")[0], digits)


@entry
def black_scholes_vol(
    price: Number,
    kind: str,
    *,
    spot: Number,
    strike: Number,
    expiry: Number,
    rate: Number = 0,
    dividend: Number = 0,
    digits: int = 30,
) -> Any:
    """The volatility at which the Black-Scholes price of a ``"call"`` or ``"put"`` is exactly ``price``.

    A price at its discounted intrinsic value gives 0. Below that this raises ``BelowIntrinsicError``, and at or above
    the discounted spot (call) or strike (put) ``AboveBoundError``. Deep in the money, a rounded price has lost its
    time value: pass the out-of-the-money price, or use ``implied_vol``.

    >>> print(black_scholes_vol("1e-200", "call", spot=100, strike=150, expiry=1))
    0.0134664339460527
    """
    exact_price, kind = read.rational(price, "price"), read.one_of(kind, "kind", ("call", "put"))
    amounts = read.positive(spot, "spot"), read.positive(strike, "strike"), read.positive(expiry, "expiry")
    rates = read.rational(rate, "rate"), read.rational(dividend, "dividend")
    return _invert(lambda bits: ZERO, exact_price, kind, (*amounts, *rates), read.checked_digits(digits))


@entry
def implied_vol(
    model: Model,
    *,
    spot: Number,
    strike: Number,
    expiry: Number | Iterable[Number],
    method: str = "auto",
    digits: int = 30,
) -> Any:
    """The Black-Scholes volatility of the model's price; a list for a list of expiries.

    Calls and puts share it. Under a drift that is not risk-neutral they do not, and this is the call's.

    >>> from hxprec import preset
    >>> print(implied_vol(preset("kou"), spot=100, strike=98, expiry="0.5"))
    0.243474095057862
    """
    call = Contract.checked(model, "call", read.positive(spot, "spot"), read.positive(strike, "strike"))
    expiries = [read.positive(value, "expiry") for value in read.listed(expiry)]
    method, digits = read.one_of(method, "method", engine.METHODS), read.checked_digits(digits)
    values = [of_contract(call, model, time, method, digits) for time in expiries]
    return values if read.is_list(expiry) else values[0]


def of_contract(call: Contract, model: Model, expiry: mpq, method: str, digits: int) -> Any:
    rates = mpq(model.rate), mpq(model.dividend)
    in_the_money = Level(call.spot / call.strike, (rates[0] - rates[1]) * expiry).sign() > 0
    contract = dataclasses.replace(call, kind="put") if in_the_money and call.risk_neutral else call
    pricer = engine.pricer(contract.integral(), [expiry], method)

    def lesser(bits: int) -> Estimate:
        """The price of min(S_T, strike): the strike paid above it, and the asset below it."""
        parts = (Weight((call.strike,), (0,)), True), (Weight((-call.strike,), (1,)), False)
        integrals = (dataclasses.replace(call.integral(), weights=(weight,), right=right) for weight, right in parts)
        return sum((engine.evaluate(integral, [expiry], method, bits)[0][0] for integral in integrals), ZERO)

    market = call.spot, call.strike, expiry, *rates
    return _invert(
        lambda bits: pricer(bits)[0], mpq(0), contract.kind, market, digits, lesser if call.risk_neutral else None
    )
