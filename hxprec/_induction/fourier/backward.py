"""One pass from the expiry back to today, with an estimate of its rounding error."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from gmpy2 import mpfr

from hxprec._induction.claim import Backward, Claim, Held, Patch
from hxprec._induction.fourier.arithmetic import Vector
from hxprec._induction.fourier.plan import FourierPlan
from hxprec._induction.fourier.series import FourierSeries
from hxprec._induction.scalars import Scalar, exp
from hxprec._model.exponent import Exponent
from hxprec._model.setup import Setup
from hxprec._numbers import work
from hxprec._numbers.precision import working

_GUARD = 64  # bits by which scalars are finer than vectors
_FAMILY_ROUNDINGS = 50  # a family's exponent in float64 is good to about 1e-14 at worst


def backward(setup: Setup, claim: Claim, plan: FourierPlan) -> Backward:
    """The quantity for one claim. Theta, vega and rho are carried along as a second vector."""
    dates = claim.dates(setup)
    with working((plan.bits or 53) + _GUARD):
        series = FourierSeries(setup, plan, setup.expiry / dates)
        numbers, multiplier = series.numbers, series.multiplier
        rule = claim.rule(series) if claim.rule and dates > 1 else None
        value, change = series.piece(claim.payoff), series.zero if setup.moves_the_law else None
        share = numbers.scaled(series.weight, 1 / mpfr(dates)) if setup.moves_the_law else None
        fall, bond_share = series.real(-setup.rate * setup.expiry / dates), series.real(setup.weight()[0] / dates)
        factors, scale = numbers.rough(multiplier)
        growth = series.real(scale * abs(factors[0]))
        handled = handled_change = size = series.real(0.0)
        reading, begun = None if setup.quantity == "price" or setup.moves_the_law else series.weight, 0
        if rule and rule.fixed and not (setup.moves_the_law or plan.bits or any(p.cash or p.units for p in rule.fixed)):
            begun = 2 * ((dates - 1) // 2)
            value, reading, handled = _from_both_ends(series, value, rule.fixed, begun // 2)
        for done in range(begun + 1, dates + 1):
            if done < begun + 4 or done % 8 == 0 or done == dates:  # the norms change slowly
                work.tick()
                size, size_of_change = series.norm(value), 0 if change is None else series.norm(change)
            handled = (handled + size + series.handled) * growth
            handled_change = (handled_change + size_of_change) * growth
            series.handled = 0.0
            value = numbers.times(value, multiplier)
            if change is not None:
                change = numbers.plus(numbers.times(change, multiplier), numbers.times(value, share))
            if rule and rule.fixed and done < dates:
                value, change = series.patched(value, change, rule.fixed)
            elif rule and done < dates:
                bond = exp(fall * done)
                reader = None if change is None else partial(series.read, change)
                held = Held(partial(series.read, value), reader, bond, bond * done * bond_share)
                value, change = series.patched(value, change, rule(held))
        result = value if change is None else change
        if reading is not None:
            result = numbers.times(result, reading)
        rounding = _rounding(series, dates, result, handled, size) + 2 * handled_change
        return Backward(series.at_spot(result), mpfr(rounding), rule)


def _from_both_ends(
    series: FourierSeries, value: Vector, patches: tuple[Patch, ...], steps: int
) -> tuple[Vector, Vector, Scalar]:
    """The value after some dates, the factors that read it after as many more, and the sizes that those dates handle.

    A cut is its own adjoint, so those factors are stepped forward from today beside the value: an FFT of two rows
    costs a fifth more than one. The value's norm only falls, but for the growth, so the later dates handle no more.
    """
    numbers, multiplier = series.numbers, series.multiplier
    both, factors = (
        np.array([value, series.weight.conj()]),
        np.array([multiplier, multiplier.conj()]),
    )
    growth, handled, size = series.real(float(abs(multiplier[0]))), series.real(0.0), series.real(0.0)
    for done in range(steps):
        if done < 3 or done % 8 == 0:
            work.tick()
            size = series.norm(both[0])
        handled = (handled + 2 * size + series.handled) * growth
        series.handled = 0.0
        both, _ = series.patched(numbers.times(both, factors), None, patches)
    return both[0], both[1].conj(), handled * growth**steps


def _rounding(series: FourierSeries, dates: int, result: Vector, handled: Scalar, last_size: Scalar) -> Scalar:
    """The error in roundings: of all that was ``handled``, of the last date's noise, and of the multiplier.

    The same FFT and the same multiplier serve every date, so their errors are taken to add up and not to cancel.
    """
    setup, numbers = series.setup, series.numbers
    factors, growth = numbers.rough(series.multiplier)
    sizes = np.abs(factors)
    fall = sizes / sizes[0]
    weights, weight_scale, gain = np.ones(series.count), 1.0, 1.0
    if setup.quantity != "price":
        rough, weight_scale = numbers.rough(series.weight)
        weights, lasting = np.abs(rough), fall**dates
        gain = weight_scale * float(weights @ lasting / lasting.sum())
    if series.plan.bits:  # a word's rounding is as large in a small entry as in the largest
        top = weight_scale * float(weights.max())
        return (dates * handled * gain + last_size * growth * abs(factors[0]) * top) * series.count
    if isinstance(setup.exponent, Exponent):
        terms = 2 * np.abs(series.exponents) + float(abs(setup.exponent.drift)) * np.abs(series.points)
        if not setup.exponent.is_plain:
            terms += float(setup.exponent.activity) * setup.exponent.degree
    else:
        terms = _FAMILY_ROUNDINGS * np.abs(series.exponents)
    lifetimes = 1 / np.maximum(1 - fall, 1 / dates)
    each = 8 + lifetimes * (0.5 + terms * float(setup.expiry / dates))
    spread = math.sqrt(np.square(weights * sizes).sum() / series.count)
    of_dates = 3 * handled * gain
    if setup.quantity == "price":
        # An FFT's bias scales the value, by up to 3 roundings a date in trials. If no line is added, all else is noise.
        bias = 4 * dates * abs(series.at_spot(result))
        of_dates = max(of_dates, bias) if series.adds_lines else of_dates * min(1, 2 / math.sqrt(dates)) + bias
    return of_dates + 16 * last_size * spread + 2 * float(np.abs(result) @ each)
