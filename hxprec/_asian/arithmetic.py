"""Arithmetic averages: the values that are certain, the kink, and the choice of a method for the rest."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from hxprec._asian.basket import Basket, Terms, total
from hxprec._asian.contract import Asian, kink, stencil
from hxprec._asian.geometric import exchange as geometric
from hxprec._errors import PrecisionError
from hxprec._laplace.spectrum import Lines
from hxprec._model.setup import Setup
from hxprec._numbers import work
from hxprec._numbers.precision import ZERO, Estimate, elementary_zero_bits, refine, settled_sum, working

if TYPE_CHECKING:  # it loads numpy
    from hxprec._asian.discrete.convolution import Search

_EXTRAPOLATED_DIGITS = 13  # long double has 19, of which the dates, the extrapolation and the value's size take 2 each
_QUICK_DIGITS = 10  # with jumps, more digits than these need over a hundred dates
_DEEPEST_PUT = -100.0  # its log over the strike: it has no saddle point, and 150 more bits take the whole allowance
_GLANCE_SECONDS = 1.0  # about what a method on cells takes
_FRAME_SHARE = 1.4  # of what one step may take: its passes are several
_TRIAL_SECONDS = 5.0  # about what the transform would take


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


def value(option: Asian, setup: Setup, lines: Lines, digits: int) -> Estimate:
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
        return geometric.exchange(option, setup, geometric.single_date, digits)
    if option.dates:
        return _first(_dated_methods(option, setup, digits))
    if basket.last:
        return _seasoned(option, setup, lines, digits)
    return _continuous(option, setup, lines, digits)


def _search(option: Asian, setup: Setup, digits: int) -> Search:
    from hxprec._asian.discrete.convolution import Search

    return Search(option, setup, partial(_forward, option, setup), digits)


def _first(methods: Iterable[Callable[[], Estimate]]) -> Estimate:
    """The first result, or else the refusal that names the most digits."""
    refusals = []
    for method in methods:
        try:
            return method()
        except work.OutOfTime:
            raise
        except PrecisionError as refusal:
            refusals.append(refusal)
    raise max(refusals, key=lambda refusal: refusal.reached or 0)


def _dated_methods(option: Asian, setup: Setup, digits: int) -> Iterator[Callable[[], Estimate]]:
    """A uniform grid serves every model and quantity, and in long double; but a sharp peak makes it long."""
    from hxprec._asian.discrete import galerkin as graded

    search, budget = _search(option, setup, digits), work.affordable()
    seconds = search.least_seconds() if graded.suits(setup) and not search.is_minute else None
    if seconds is None or (digits > graded.MOST_DIGITS and seconds < budget / 4):
        yield partial(search.result, budget)
        return
    if seconds < _GLANCE_SECONDS:
        yield partial(search.result, 3 * _GLANCE_SECONDS)
    yield partial(graded.value, option, setup, partial(_forward, option, setup), digits, budget / 2)
    yield partial(_search(option, setup, digits).result, budget if seconds < budget else 2 * _GLANCE_SECONDS)


def _seasoned_methods(option: Asian, setup: Setup, lines: Lines, digits: int) -> Iterator[Callable[[], Estimate]]:
    """The likeliest first. The frame serves every model, but its error is absolute: no use to a minute value."""
    from hxprec._asian.continuous import inversion as continuous
    from hxprec._asian.continuous.galerkin import Comoving

    if digits <= _EXTRAPOLATED_DIGITS:
        with suppress(PrecisionError):
            search = _search(option, setup, digits)
            if search.is_minute or setup.exponent.sigma:
                yield partial(search.result, work.affordable() / 2 if search.is_minute else _GLANCE_SECONDS)
    frame = Comoving(option, setup, partial(_forward, option, setup), digits)
    seconds = continuous.seasoned_seconds(option, setup, digits)
    by_frame = partial(frame.result, _FRAME_SHARE * work.affordable())
    by_series = [partial(continuous.seasoned, option, setup, lines, digits)] if seconds <= work.affordable() else []
    yield from [*by_series, by_frame] if seconds < 2 * frame.seconds(digits + 4) else [by_frame, *by_series]
    if digits <= _EXTRAPOLATED_DIGITS:
        yield lambda: _search(option, setup, digits).result(work.affordable() / 3)


def _seasoned(option: Asian, setup: Setup, lines: Lines, digits: int) -> Estimate:
    """With a floating strike."""
    return _first(_seasoned_methods(option, setup, lines, digits))


def _continuous(option: Asian, setup: Setup, lines: Lines, digits: int) -> Estimate:
    """By the transform. Vega, rho or a minute value takes it many more bits, so for those the dates are tried first."""
    from hxprec._asian.continuous import inversion as continuous

    search = None
    if digits <= _EXTRAPOLATED_DIGITS and setup.exponent.sigma:
        with suppress(PrecisionError):
            search = _search(option, setup, digits)
    if search and not search.is_call and search.log_size < _DEEPEST_PUT:
        return search.result(work.affordable())
    if search and (search.is_minute or (setup.quantity in ("vega", "rho") and digits <= _QUICK_DIGITS)):
        with suppress(PrecisionError):
            return search.result(_TRIAL_SECONDS)
    # The side that is out of the money, for a Greek of the other may be all but that of the forward.
    is_call = setup.growth() is not None and settled_sum(Basket.of(option, setup).forward(), 1).value < 0
    return continuous.value(option, setup, is_call, lines, digits)
