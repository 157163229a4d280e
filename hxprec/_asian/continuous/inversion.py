"""The continuous arithmetic average, by inverting the transform of ``mellin.py`` in time."""

from __future__ import annotations

import math
from dataclasses import replace

from gmpy2 import mpq

from hxprec._asian.basket import Basket, total
from hxprec._asian.continuous.hypergeometric import Seasoned
from hxprec._asian.continuous.mellin import Transform
from hxprec._asian.contract import Asian, ratios_of
from hxprec._asian.geometric import exchange
from hxprec._errors import PrecisionError
from hxprec._laplace import greeks
from hxprec._laplace.inversion import Sum
from hxprec._laplace.problem import Problem
from hxprec._laplace.spectrum import Lines
from hxprec._model.exponent import Exponent
from hxprec._model.model import has_finite_mean
from hxprec._model.setup import Setup
from hxprec._numbers.precision import ZERO, Estimate, log_size, settled_sum
from hxprec._numerics.method import Passes

_DEEPEST = 40  # further out, the two averages' prices are too unlike


def _problem(basket: Basket, is_call: bool, depth: int) -> Problem:
    exponent = basket.setup.exponent
    assert isinstance(exponent, Exponent)
    if basket.is_dual:
        exponent = exponent.tilted().reflected
    transform = Transform(exponent, basket.strike / basket.each, basket.each, is_call, depth)
    abscissa = max(mpq(0), exponent(mpq(1))) if has_finite_mean(exponent) else mpq(0)
    return Problem(exponent, (1, -1), transform, abscissa, (), basket.setup.expiry, basket.strike, kinked=transform)


def _depth(option: Asian, setup: Setup) -> int:
    """About how many bits the price lies below the strike, from that on the geometric average, which is quick."""
    try:
        price = exchange.value(replace(option, is_geometric=True), setup, 1)
    except PrecisionError:
        return 0
    basket = Basket.of(option, setup)
    bits = (log_size(basket.strike) - basket.rate * setup.expiry - log_size(price.value)) / math.log(2) - price.shift
    return int(min(bits, _DEEPEST))


def by_mellin(option: Asian, setup: Setup, lines: Lines, digits: int) -> Passes:
    """From the side that is out of the money, for a Greek of the other may be all but that of the forward."""
    is_call = setup.growth() is not None and settled_sum(Basket.of(option, setup).forward(), 1).value < 0
    yield from from_side(option, setup, is_call, lines, digits)


def _passes(option: Asian, setup: Setup, form: greeks.Form, lines: Lines, digits: int) -> Passes:
    return greeks.inversion(setup, form, form, ratios_of(option, setup), lines).passes(digits)


def from_side(option: Asian, setup: Setup, is_call: bool, lines: Lines, digits: int) -> Passes:
    """The quantity, from the call or the put on the basket and, if the other is wanted, parity."""
    depth = _depth(option, replace(setup, quantity="price"))

    def form(moved: Setup) -> Sum:
        basket = Basket.of(option, moved)

        def known(bits: int) -> Estimate:
            if is_call == option.receives_average:
                return ZERO
            return total(basket.forward(), setup.spot) * (-1 if is_call else 1)

        return Sum(known, [_problem(basket, is_call, depth)], basket.rate)

    yield from _passes(option, setup, form, lines, digits)


def _seasoned(option: Asian, setup: Setup) -> Seasoned:
    basket = Basket.of(option, setup)
    assert isinstance(setup.exponent, Exponent)
    start, level = basket.last / basket.each, basket.strike / basket.each
    return Seasoned(setup.exponent.tilted().reflected, start, level, basket.each, option.receives_average)


def by_series(option: Asian, setup: Setup, lines: Lines, digits: int) -> Passes:
    """The quantity for a seasoned option with a floating strike."""

    def form(moved: Setup) -> Sum:
        basket, transform = Basket.of(option, moved), _seasoned(option, moved)
        abscissa = max(mpq(0), transform.exponent(mpq(1)))
        problem = Problem(transform.exponent, (1, -1), transform, abscissa, (), moved.expiry, basket.strike)
        problem = replace(problem, node_cost=lambda bits: (1 + setup.order) * transform.node_cost(bits))
        return Sum(lambda bits: ZERO, [problem], basket.rate)

    yield from _passes(option, setup, form, lines, digits)
