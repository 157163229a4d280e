"""Passes whose error is judged by comparing finer and finer ones: for steps that hardly smooth the value."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hxprec._induction.domain import Plan, log_ratio
from hxprec._induction.galerkin.operators import is_mixture
from hxprec._induction.galerkin.refinement import graded
from hxprec._induction.portfolio import Portfolio
from hxprec._induction.tolerance import Search, digits_of
from hxprec._model.exponent import Exponent
from hxprec._model.floats import psi
from hxprec._numbers.precision import Estimate, log_size

AT_ONCE = 2.0  # seconds that a hopeless request may take to find what can be had

_RUNG = 1.5  # the ratio between the numbers of modes that are compared
_MOST_JUMPS = 40  # in a step, on average: beyond that the atom is below float64, and so Fourier series serve
_MOST_DEGREE, _MOST_STILL_DEGREE = 40, 18
_MANY_DATES = 30  # from about here on still cells are the quicker
_WIDEST = 500  # a window on which exp(x) stays within float64
_FINEST = 1e-13  # places in float64 that are closer than this may be in the wrong order


def suits_cells(portfolio: Portfolio) -> bool:
    setup = portfolio.setup
    if not (setup.has_atom and isinstance(setup.exponent, Exponent)):
        return False
    move = abs(setup.exponent.drift * setup.step)
    is_told_apart = not move or move > _FINEST or setup.quantity == "price"
    return bool(is_told_apart and setup.exponent.activity * setup.step <= _MOST_JUMPS)


def cell_plans(search: Search, digits: int, rung: int) -> list[Plan]:
    """Each degree gives nearly two digits, and the first rung should be good already."""
    degree = max(3, round(0.6 * digits)) + search.setup.order
    for _ in range(rung):
        degree += 2 + degree // 5
    return [replace(bound.reach(search.log_error(digits) - 1), degree=degree) for bound in search.bounds]


def on_cells(search: Search, digits: int) -> Estimate | None:
    """The best that passes of rising degree give. They converge geometrically, so two differ by more than the error."""
    best, last, rung = None, None, 0
    for _ in range(24):
        plans = cell_plans(search, digits, rung)
        seconds = search.seconds(plans) + (0 if last else search.seconds(cell_plans(search, digits, rung + 1)))
        if search.spent + seconds > search.budget or plans[0].degree > _MOST_DEGREE:
            break
        result = search.run(plans)
        value, error = result.value, result.error
        if not search.resize(result):
            floor = max(search.log_rounding, search.log_bound - 650)
            if not gmpy2.is_finite(value + error) or (search.log_size < floor and log_size(error) < floor + 1):
                break
            search.log_size = max(search.log_size, floor)  # the guess may have leapt past a value that can be had
            continue
        if last is not None:
            spread = abs(value - last)
            latest = Estimate(value, error + spread + _unresolved(search, plans, 1 / _FINEST))
            best = max(latest, best or latest, key=digits_of)
            is_stuck = not search.fits_floats(digits) and spread < error
            if digits_of(best) >= digits or is_stuck or latest.error > 2 * (error + spread):
                break
        last, rung = value, rung + 1
    if best is not None:
        search.learn(best)
    return best


def _still_plans(search: Search, digits: int, degree: int) -> list[Plan]:
    kinks = search.rule.kinks() if search.rule else []
    return [graded(search.setup, b.claim, b.reach(search.log_error(digits) - 1), degree, kinks) for b in search.bounds]


def on_still_cells(search: Search, digits: int, budget: float) -> Estimate | None:
    """The best that passes of rising degree give. Each gains a digit or two, unless rounding or a doubt sets in."""
    best, began = None, search.spent
    values: list[mpfr] = []
    found: list[float] = []
    first = max(2, round(0.6 * digits) - 2) + search.setup.order
    if any(not plan.period < _WIDEST or plan.doubt > 10.0**digits for plan in _still_plans(search, digits, first + 6)):
        return None
    for degree in range(first, _MOST_STILL_DEGREE, 2):
        plans = _still_plans(search, digits, degree)
        if _is_in_vain(search, found, digits, search.seconds(plans), began, budget):
            break
        result = search.run(plans)
        if not gmpy2.is_finite(result.value + result.error):
            break
        values.append(result.value)
        spreads = [abs(b - a) for a, b in pairwise(values[-3:])]
        if len(spreads) == 2:
            latest = Estimate(result.value, result.error + 3 * spreads[1] + spreads[0] / 5)
            found.append(digits_of(latest))
            if best is None or found[-1] >= digits_of(best) or abs(latest.value - best.value) > best.error:
                best = latest
            if digits_of(best) >= digits or (len(found) > 1 and found[-1] < found[-2] + 0.2):
                break
        if spreads and abs(result.value) > 2 * (result.error + spreads[-1]):
            search.resize(Estimate(result.value, result.error + spreads[-1]))
    if best is not None and (digits_of(best) > 0 or all(plan.doubt < 1 for plan in plans)):
        search.learn(best)
    return best


def roughly(search: Search, digits: int, budget: float) -> Estimate | None:
    """The better of faded modes, whose cost grows with the dates, and of still cells where they suit."""
    ladders = [faded, on_still_cells] if is_mixture(search.setup.exponent) else [faded]
    best = None
    for ladder in ladders if search.setup.dates < _MANY_DATES else ladders[::-1]:
        if digits_of(best) < digits:
            best = max(best, ladder(search, digits, budget / len(ladders)), key=digits_of)
    return best


def _is_in_vain(search: Search, found: list[float], digits: int, next_pass: float, began: float, budget: float) -> bool:
    """Whether to stop a ladder whose passes have ``found`` these digits. Past ``AT_ONCE`` it must promise success."""
    spent = search.spent - began
    if len(found) < 2 and not search.reached:  # a refusal should name some digits
        return spent + next_pass > budget or search.spent + next_pass > 3 * AT_ONCE
    if spent + next_pass <= min(AT_ONCE, budget) and search.spent + next_pass <= 2 * AT_ONCE:
        return False
    if len(found) < 2:
        return spent + next_pass > min(2 * AT_ONCE, budget) or search.spent > 2 * AT_ONCE
    gain = 1.2 * (max(found) - found[max(-3, -len(found))]) / min(2, len(found) - 1)
    passes = (digits - max(found)) / gain if gain > 0 else math.inf
    return not passes < 9 or spent + next_pass * 2 * (_RUNG ** math.ceil(passes) - 1) > budget


def faded(search: Search, digits: int, budget: float) -> Estimate | None:
    """Compare passes with ever more faded modes, until they agree to ``digits``.

    Fading changes a function only near its jumps and kinks, so the error falls quickly once those are resolved.
    """
    windows = [bound.window(search.log_error(digits) - 1, 2) for bound in search.bounds]
    if not all(plan.fits_floats for plan in windows):
        return None
    # Fading adds up over the dates, and with many of them a pass costs little less for fewer modes.
    least = 400 * max(1, search.setup.dates / 30) ** 0.5 / min(plan.period for plan in windows)
    frequency = _RUNG ** math.ceil(math.log(least, _RUNG))
    values: list[mpfr] = []
    found: list[float] = []
    limits: list[mpfr] = []
    best, began = None, search.spent
    while True:
        plans = [replace(plan, modes=plan.modes_to(frequency), filtered=True) for plan in windows]
        if _is_in_vain(search, found, digits, search.seconds(plans), began, budget):
            break
        result = search.run(plans)
        values.append(result.value)
        limits.append(_limit(values) if search.setup.stays_put else values[-1])
        if len(values) >= 3:
            spread = max(abs(limits[-1] - limits[-2]), abs(limits[-1] - limits[-3]) / _RUNG)
            error = result.error + 2 * spread + _unresolved(search, plans, frequency)
            latest = Estimate(limits[-1], error)
            found.append(digits_of(latest))
            is_refuted = best is not None and abs(limits[-1] - best.value) > best.error
            if is_refuted or digits_of(latest) >= digits_of(best):
                best = latest
            if digits_of(best) >= digits or error < 2 * result.error:
                break
        frequency *= _RUNG
    if best is not None:
        search.learn(best)
    return best


def _limit(values: list[mpfr]) -> mpfr:
    """An atom with no drift leaves each jump on its level. The error is then a series in 1 / modes."""
    column = values[-4:]
    for order in range(1, len(column)):
        column = [b + (b - a) / (_RUNG**order - 1) for a, b in pairwise(column)]
    return column[0]


def _unresolved(search: Search, plans: list[Plan], frequency: float) -> mpfr:
    """The size of any jump so near the spot that every pass takes the same wrong side or its midpoint."""
    setup, total = search.setup, mpfr(0)
    times = float(setup.step) * np.arange(1, setup.dates + 1)
    for claim, plan in zip(search.portfolio.claims, plans, strict=True):
        ends = psi(setup.exponent, plan.tilt + np.array([0, 1j * frequency])).real
        for level in claim.levels(setup):
            is_near = np.abs(log_ratio(level) - float(setup.drift()) * times) * frequency < 1
            if is_near.any() and not (plan.degree and setup.stays_put):  # there a cell's edge keeps its side exactly
                size = gmpy2.exp(mpfr(plan.log_scale + times[is_near][0] * (ends[1] - ends[0])))
                total += size * max(map(abs, setup.weight()))
    return total
