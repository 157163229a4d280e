"""Meeting the digits asked: the choice of method and precision, and the refusal that names what can be had.

Where a step's characteristic function decays, the bounds of a plan and the rounding of one pass are the error. A model
without sigma is stepped on cells that move with its drift. Where neither serves, cells that stand still are tried, and
then the upper modes are faded out.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from hxprec._errors import PrecisionError
from hxprec._induction.fourier.filtered import AT_ONCE, cell_plans, on_cells, roughly, suits_cells
from hxprec._induction.portfolio import Portfolio
from hxprec._induction.tolerance import FLOAT_DIGITS, Search, digits_of
from hxprec._numbers import work
from hxprec._numbers.precision import Estimate, bits_for, out_of_reach, working

_FADED_DIGITS = 11  # the most that are tried on still cells or with faded modes
_QUICK = 0.3  # seconds: a pass that is cheaper is simply tried
_PILOT_DIGITS = 2
_FEW_DATES = (16, 64)  # a pilot with these foretells a job of many more
_FEW_MODES = 30_000  # fading is unlikely to save enough of these to pay for a ladder of passes


def settle(portfolio: Portfolio, digits: int) -> Estimate:
    with work.allowance("the value", digits), working(bits_for(digits) + 64), np.errstate(all="ignore"):
        search = Search(portfolio, work.affordable())
        result = _by_cells(search, digits) if suits_cells(portfolio) else None
        if result is None and not search.reached:
            result = _by_modes(search, digits)
        if result is None:
            raise _refusal(search, digits)
        return result


def _foretold(search: Search) -> bool:
    """Learn the size and the rounding from few dates. A value that falls with more is taken to go on falling."""
    dates, pilots = search.setup.dates, []
    if dates < 4 * _FEW_DATES[-1]:
        return False
    for few in _FEW_DATES:
        pilot = Search(replace(search.portfolio, setup=replace(search.setup, dates=few)), AT_ONCE / 3)
        if digits_of((on_cells if suits_cells(pilot.portfolio) else _reach)(pilot, _PILOT_DIGITS)) < 1:
            return False
        pilots.append(pilot)
    first, last = pilots
    more = math.log(dates / _FEW_DATES[1])
    fall = max(0, first.log_size - last.log_size) * more / math.log(_FEW_DATES[1] / _FEW_DATES[0])
    search.log_size, search.log_rounding = last.log_size - min(fall, more), last.log_rounding + more
    search.log_gain = last.log_gain + more if last.log_gain else 0.0
    return True


def _by_cells(search: Search, digits: int) -> Estimate | None:
    def seconds(count: int) -> float:
        return sum(search.seconds(cell_plans(search, count, rung)) for rung in (0, 1))

    aim = min(digits, FLOAT_DIGITS)
    if seconds(aim) > AT_ONCE:
        is_foretold = _foretold(search)
        if is_foretold and not (digits == aim and search.fits_floats(digits) and seconds(digits) <= search.budget):
            fitting = (d for d in range(aim, 0, -1) if search.fits_floats(d + 1) and seconds(d) <= 0.8 * search.budget)
            search.reached = next(fitting, 0)
            return None
        while aim > 1 and seconds(aim) > search.budget:
            aim -= 1
    result = on_cells(search, aim)
    return result if digits_of(result) >= digits else None


def _by_modes(search: Search, digits: int) -> Estimate | None:
    search.log_rounding = -math.inf
    if digits <= FLOAT_DIGITS and search.seconds(plans := search.sharp_plans(digits)) <= _QUICK:
        if digits_of(result := search.run(plans)) >= digits:
            return result
        search.learn(result)
    elif _foretold(search):
        result = None
    elif (result := _reach(search, min(digits, _PILOT_DIGITS))) is None:
        return None
    if digits_of(result) < digits:
        result = _reach(search, digits)
    if result is None:
        _find_reach(search, digits)
    return result


def _reach(search: Search, digits: int) -> Estimate | None:
    """A result with these digits, if one is affordable."""
    has_faded = digits > _FADED_DIGITS
    for _ in range(24):
        plans = search.sharp_plans(digits)
        seconds = search.seconds(plans)
        is_affordable = seconds <= search.budget and search.spent + seconds <= 1.5 * search.budget
        is_heavy = seconds > 10 * _QUICK and max(plan.modes for plan in plans) > _FEW_MODES
        if not has_faded and (is_heavy or not is_affordable):
            guess, has_faded = search.log_size, True
            if not is_affordable and max(plan.modes for plan in plans) <= _FEW_MODES:
                return None
            known = search.log_gain, search.log_rounding
            result = roughly(search, digits, seconds / 4 if is_affordable else search.budget)
            search.log_gain, search.log_rounding = known  # those passes say nothing of a sharp one's
            has_faded = search.log_size > guess - 1 or search.spent > 2 * AT_ONCE
        elif is_affordable:
            search.learn(result := search.run(plans))
        else:
            return None
        if digits_of(result) >= digits:
            return result
    return None


def _find_reach(search: Search, digits: int) -> None:
    """The size is known, so the cost of any number of digits is. What fading gives has to be tried."""
    low, high = search.reached, digits
    # A pass on another window rounds a little differently, and a rule's doubt magnifies what a rough pass has hidden.
    search.log_rounding += 4 if search.rule and search.rule.doubt else 1.5
    while high - low > 1:
        middle = (low + high) // 2
        is_affordable = search.seconds(search.sharp_plans(middle)) < 0.8 * search.budget
        low, high = (middle, high) if is_affordable else (low, middle)
    search.reached = low
    if low < _FADED_DIGITS < digits and max(plan.modes for plan in search.sharp_plans(low + 1)) > _FEW_MODES:
        roughly(search, _FADED_DIGITS, min(4 * AT_ONCE, search.budget))


def _refusal(search: Search, digits: int) -> PrecisionError:
    setup, reached = search.setup, min(search.reached, digits - 1)
    if suits_cells(search.portfolio):
        reason = f"without sigma the {setup.dates} dates are stepped in float64"
    elif not setup.exponent.sigma:
        reason = f"without a Brownian part the value is too rough between the {setup.dates} dates"
    else:
        reason = f"{setup.dates} dates would take too long with this sigma"
    if not reached:
        reason += ", or the value is zero or too small to tell from it"
    return out_of_reach("the value", digits, reached, reason)
