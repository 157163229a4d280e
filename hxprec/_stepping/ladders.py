"""Passes whose error is judged by comparing finer and finer ones: for steps that hardly smooth the value."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hxprec._model.exponent import Exponent
from hxprec._model.floats import psi
from hxprec._numbers.precision import Estimate, log_size
from hxprec._stepping.plan import Plan, log_ratio
from hxprec._stepping.portfolio import Portfolio
from hxprec._stepping.search import Search, digits_of

_RUNG = 1.5  # the ratio between the numbers of modes that are compared
_MOST_JUMPS = 40  # in a step, on average: beyond that the atom is below float64, and so Fourier series serve
_MOST_DEGREE = 40
_FINEST = 1e-13  # places in float64 that are closer than this may be in the wrong order


def suits_cells(portfolio: Portfolio) -> bool:
    walk = portfolio.walk
    if not (walk.has_atom and isinstance(walk.exponent, Exponent)):
        return False
    move = abs(walk.exponent.drift * walk.step)
    is_told_apart = not move or move > _FINEST or walk.quantity == "price"
    return bool(is_told_apart and walk.exponent.activity * walk.step <= _MOST_JUMPS)


def cell_plans(search: Search, digits: int, rung: int) -> list[Plan]:
    """Each degree gives nearly two digits, and the first rung should be good already."""
    degree = max(3, round(0.6 * digits)) + {"price": 0, "gamma": 2}.get(search.walk.quantity, 1)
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


def faded(search: Search, digits: int, budget: float) -> Estimate | None:
    """Compare passes with ever more faded modes, until they agree to ``digits``.

    Fading changes a function only near its jumps and kinks, so the error falls quickly once those are resolved.
    """
    windows = [bound.window(search.log_error(digits) - 1, 2) for bound in search.bounds]
    if not all(plan.fits_floats for plan in windows):
        return None
    least = 400 / min(plan.period for plan in windows)
    frequency = _RUNG ** math.ceil(math.log(least, _RUNG))
    values: list[mpfr] = []
    limits: list[mpfr] = []
    best, began = None, search.spent
    while True:
        plans = [replace(plan, modes=plan.modes_to(frequency), smoothed=True) for plan in windows]
        if search.spent - began + search.seconds(plans) > budget:
            break
        result = search.run(plans)
        values.append(result.value)
        limits.append(_limit(values) if search.walk.stays_put else values[-1])
        if len(values) >= 3:
            spread = max(abs(limits[-1] - limits[-2]), abs(limits[-1] - limits[-3]) / _RUNG)
            error = result.error + 2 * spread + _unresolved(search, plans, frequency)
            latest = Estimate(limits[-1], error)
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
    walk, total = search.walk, mpfr(0)
    times = float(walk.step) * np.arange(1, walk.dates + 1)
    for claim, plan in zip(search.portfolio.claims, plans, strict=True):
        ends = psi(walk.exponent, plan.tilt + np.array([0, 1j * frequency])).real
        for level in claim.levels(walk):
            is_near = np.abs(log_ratio(level) - float(walk.drift()) * times) * frequency < 1
            if is_near.any() and not (plan.degree and walk.stays_put):  # there a cell's edge keeps its side exactly
                size = gmpy2.exp(mpfr(plan.log_scale + times[is_near][0] * (ends[1] - ends[0])))
                total += size * max(map(abs, walk.weight()))
    return total
