"""The continuous arithmetic average, by inverting the transform of ``mellin.py`` in time."""

from __future__ import annotations

import math
from dataclasses import replace

from gmpy2 import mpq

from hxprec._asian import geometric
from hxprec._asian.basket import Basket, total
from hxprec._asian.contract import Asian, in_market, market_of, ratios_of
from hxprec._asian.mellin import Transform
from hxprec._asian.seasoned import Seasoned
from hxprec._errors import PrecisionError
from hxprec._laplace import greeks
from hxprec._laplace.problem import Problem
from hxprec._laplace.settle import Sum
from hxprec._laplace.spectrum import Lines
from hxprec._model.exponent import Exponent
from hxprec._model.model import has_finite_mean
from hxprec._numbers.precision import ZERO, Estimate, bits_for, log_size
from hxprec._stepping.walk import Walk

_DEEPEST = 40  # further out, the two averages' prices are too unlike


def _problem(basket: Basket, is_call: bool, depth: int) -> Problem:
    exponent = basket.walk.exponent
    assert isinstance(exponent, Exponent)
    if basket.is_dual:
        exponent = exponent.tilted().reflected
    transform = Transform(exponent, basket.strike / basket.each, basket.each, is_call, depth)
    abscissa = max(mpq(0), exponent(mpq(1))) if has_finite_mean(exponent) else mpq(0)
    return Problem(exponent, (1, -1), transform, abscissa, (), basket.walk.expiry, basket.strike, wave=transform)


def _depth(option: Asian, walk: Walk) -> int:
    """About how many bits the price lies below the strike, from that on the geometric average, which is quick."""
    try:
        price = geometric.value(replace(option, is_geometric=True), walk, 1)
    except PrecisionError:
        return 0
    basket = Basket.of(option, walk)
    bits = (log_size(basket.strike) - basket.rate * walk.expiry - log_size(price.value)) / math.log(2) - price.shift
    return int(min(bits, _DEEPEST))


def value(option: Asian, walk: Walk, is_call: bool, lines: Lines, digits: int) -> Estimate:
    """The walk's quantity, from the call or the put on the basket and, if the other is wanted, parity."""
    depth = _depth(option, replace(walk, quantity="price"))

    def form(market: greeks.Market) -> Sum:
        basket = Basket.of(option, in_market(walk, market))

        def known(bits: int) -> Estimate:
            if is_call == option.receives_average:
                return ZERO
            return total(basket.forward(), walk.spot) * (-1 if is_call else 1)

        return Sum(known, [_problem(basket, is_call, depth)], basket.rate)

    return greeks.evaluate(
        market_of(walk), walk.quantity, form, form, ratios_of(option, walk), lines, digits, watches_levels=False
    )


def _seasoned(option: Asian, walk: Walk) -> Seasoned:
    basket = Basket.of(option, walk)
    assert isinstance(walk.exponent, Exponent)
    start, level = basket.last / basket.each, basket.strike / basket.each
    return Seasoned(walk.exponent.tilted().reflected, start, level, basket.each, option.receives_average)


def seasoned_seconds(option: Asian, walk: Walk, digits: int) -> float:
    """About how long ``seasoned`` takes."""
    if not walk.exponent.sigma:  # its series would diverge
        return math.inf
    return _seasoned(option, walk).seconds(bits_for(digits), {"price": 1, "gamma": 3}.get(walk.quantity, 2))


def seasoned(option: Asian, walk: Walk, lines: Lines, digits: int) -> Estimate:
    """The walk's quantity for a seasoned option with a floating strike."""

    def form(market: greeks.Market) -> Sum:
        moved = in_market(walk, market)
        basket, transform = Basket.of(option, moved), _seasoned(option, moved)
        abscissa = max(mpq(0), transform.exponent(mpq(1)))
        problem = Problem(transform.exponent, (1, -1), transform, abscissa, (), moved.expiry, basket.strike)
        return Sum(lambda bits: ZERO, [problem], basket.rate)

    return greeks.evaluate(
        market_of(walk), walk.quantity, form, form, ratios_of(option, walk), lines, digits, watches_levels=False
    )
