"""Arithmetic averages: the values that are certain, and the kink."""

from __future__ import annotations

from functools import partial

from hxprec._asian.basket import Basket, Terms, total
from hxprec._asian.contract import Asian, kink, stencil
from hxprec._asian.geometric import exchange
from hxprec._laplace.spectrum import Lines
from hxprec._model.setup import Setup
from hxprec._numbers.precision import ZERO, Estimate, elementary_zero_bits, refine, working
from hxprec._numerics.method import Solution


def _forward(option: Asian, setup: Setup, bits: int) -> Estimate:
    """The quantity of what the option pays if it is exercised on every path."""
    sign, (members, _) = 1 if option.receives_average else -1, stencil(option, setup, bits)
    terms: Terms = []
    for each, weight in members:
        terms += [(sign * weight * factor, power) for factor, power in Basket.of(option, each).forward()]
    with working(bits):
        return total(terms, setup.spot)


def _refuse_kink(option: Asian, setup: Setup) -> None:
    """Without sigma the average has an atom. A Greek that moves it across the strike, or blurs it, does not exist."""
    if setup.quantity == "price" or (setup.expiry and not setup.has_atom) or Basket.of(option, setup).without_jumps():
        return
    beside = stencil(option, setup, 64).members[0][0] if setup.quantity != "vega" else None
    if beside is None or Basket.of(option, beside).without_jumps():
        raise kink(setup)


def value(option: Asian, setup: Setup, lines: Lines, digits: int) -> Solution:
    """The quantity."""
    _refuse_kink(option, setup)
    basket, wanted = Basket.of(option, setup), option.receives_average
    if setup.quantity == "vega" and not setup.sigma:
        return ZERO
    if basket.is_worthless(wanted):
        return ZERO
    if setup.growth() is not None and basket.is_worthless(not wanted):
        zero_bits = None if setup.quantity == "price" else elementary_zero_bits(digits)
        return refine(lambda bits: [_forward(option, setup, bits)], digits, "the value", zero_bits=zero_bits)[0]
    if option.dates == 1:
        return exchange.exchange(option, setup, exchange.single_date, digits)
    from hxprec._asian.choose import methods  # they load numpy

    return methods(option, setup, partial(_forward, option, setup), lines, digits)
