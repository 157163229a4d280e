"""Arithmetic averages: the values that are certain, the kink, and the choice of a method for the rest."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from hxprec._asian import geometric
from hxprec._asian.basket import Basket, Terms, total
from hxprec._asian.contract import Asian, kink, sigma_of, stencil
from hxprec._errors import PrecisionError
from hxprec._laplace.spectrum import Lines
from hxprec._numbers import work
from hxprec._numbers.precision import ZERO, Estimate, elementary_zero_bits, refine, settled_sum, working
from hxprec._stepping.walk import Walk

if TYPE_CHECKING:  # it loads numpy
    from hxprec._asian.dated import Search

_EXTRAPOLATED_DIGITS = 13  # long double has 19, of which the dates, the extrapolation and the value's size take 2 each
_QUICK_DIGITS = 10  # with jumps, more digits than these need over a hundred dates
_DEEPEST_PUT = -100.0  # its log over the strike: it has no saddle point, and 150 more bits take the whole allowance
_GLANCE_SECONDS = 1.0  # about what a method on cells takes
_FRAME_SHARE = 1.4  # of what one step may take: its passes are several
_TRIAL_SECONDS = 5.0  # about what the transform would take


def _forward(option: Asian, walk: Walk, bits: int) -> Estimate:
    """The quantity of what the option pays if it is exercised on every path."""
    sign, (members, _) = 1 if option.receives_average else -1, stencil(option, walk, bits)
    terms: Terms = []
    for each, weight in members:
        terms += [(sign * weight * factor, power) for factor, power in Basket.of(option, each).forward()]
    with working(bits):
        return total(terms, walk.spot)


def _refuse_kink(option: Asian, walk: Walk) -> None:
    """Without sigma the average has an atom. A Greek that moves it across the strike, or blurs it, does not exist."""
    if walk.quantity == "price" or (walk.expiry and not walk.has_atom) or Basket.of(option, walk).without_jumps():
        return
    beside = stencil(option, walk, 64).members[0][0] if walk.quantity != "vega" else None
    if beside is None or Basket.of(option, beside).without_jumps():
        raise kink(walk)


def value(option: Asian, walk: Walk, lines: Lines, digits: int) -> Estimate:
    """The walk's quantity."""
    _refuse_kink(option, walk)
    basket, wanted = Basket.of(option, walk), option.receives_average
    if walk.quantity == "vega" and not sigma_of(walk):
        return ZERO
    if basket.is_worthless(wanted):
        return ZERO
    if walk.growth() is not None and basket.is_worthless(not wanted):
        zero_bits = None if walk.quantity == "price" else elementary_zero_bits(digits)
        return refine(lambda bits: [_forward(option, walk, bits)], digits, "the value", zero_bits=zero_bits)[0]
    if option.dates == 1:
        return geometric.exchange(option, walk, geometric.single_date, digits)
    if option.dates:
        return _first(_dated_methods(option, walk, digits))
    if basket.last:
        return _seasoned(option, walk, lines, digits)
    return _continuous(option, walk, lines, digits)


def _search(option: Asian, walk: Walk, digits: int) -> Search:
    from hxprec._asian.dated import Search

    return Search(option, walk, partial(_forward, option, walk), digits)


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


def _dated_methods(option: Asian, walk: Walk, digits: int) -> Iterator[Callable[[], Estimate]]:
    """A uniform grid serves every model and quantity, and in long double; but a sharp peak makes it long."""
    from hxprec._asian import graded

    search, budget = _search(option, walk, digits), work.affordable()
    seconds = search.least_seconds() if graded.suits(walk) and not search.is_minute else None
    if seconds is None or (digits > graded.MOST_DIGITS and seconds < budget / 4):
        yield partial(search.result, budget)
        return
    if seconds < _GLANCE_SECONDS:
        yield partial(search.result, 3 * _GLANCE_SECONDS)
    yield partial(graded.value, option, walk, partial(_forward, option, walk), digits, budget / 2)
    yield partial(_search(option, walk, digits).result, budget if seconds < budget else 2 * _GLANCE_SECONDS)


def _seasoned_methods(option: Asian, walk: Walk, lines: Lines, digits: int) -> Iterator[Callable[[], Estimate]]:
    """The likeliest first. The frame serves every model, but its error is absolute: no use to a minute value."""
    from hxprec._asian import continuous
    from hxprec._asian.comoving import Comoving

    if digits <= _EXTRAPOLATED_DIGITS:
        with suppress(PrecisionError):
            search = _search(option, walk, digits)
            if search.is_minute or walk.exponent.sigma:
                yield partial(search.result, work.affordable() / 2 if search.is_minute else _GLANCE_SECONDS)
    frame = Comoving(option, walk, partial(_forward, option, walk), digits)
    seconds = continuous.seasoned_seconds(option, walk, digits)
    by_frame = partial(frame.result, _FRAME_SHARE * work.affordable())
    by_series = [partial(continuous.seasoned, option, walk, lines, digits)] if seconds <= work.affordable() else []
    yield from [*by_series, by_frame] if seconds < 2 * frame.seconds(digits + 4) else [by_frame, *by_series]
    if digits <= _EXTRAPOLATED_DIGITS:
        yield lambda: _search(option, walk, digits).result(work.affordable() / 3)


def _seasoned(option: Asian, walk: Walk, lines: Lines, digits: int) -> Estimate:
    """With a floating strike."""
    return _first(_seasoned_methods(option, walk, lines, digits))


def _continuous(option: Asian, walk: Walk, lines: Lines, digits: int) -> Estimate:
    """By the transform. Vega, rho or a minute value takes it many more bits, so for those the dates are tried first."""
    from hxprec._asian import continuous

    search = None
    if digits <= _EXTRAPOLATED_DIGITS and walk.exponent.sigma:
        with suppress(PrecisionError):
            search = _search(option, walk, digits)
    if search and not search.is_call and search.log_size < _DEEPEST_PUT:
        return search.result(work.affordable())
    if search and (search.is_minute or (walk.quantity in ("vega", "rho") and digits <= _QUICK_DIGITS)):
        with suppress(PrecisionError):
            return search.result(_TRIAL_SECONDS)
    # The side that is out of the money, for a Greek of the other may be all but that of the forward.
    is_call = walk.growth() is not None and settled_sum(Basket.of(option, walk).forward(), 1).value < 0
    return continuous.value(option, walk, is_call, lines, digits)
