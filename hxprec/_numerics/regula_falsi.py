"""The zero of a function of a positive number, at the working precision."""

from __future__ import annotations

from collections.abc import Callable

import gmpy2
from gmpy2 import mpfr

from hxprec._numbers import work
from hxprec._numbers.precision import power_of_two


def crossing(function: Callable[[mpfr], mpfr], guess: mpfr) -> mpfr:
    """Where a function of a positive number turns positive: the Illinois rule, in a bracket found by doubling."""
    bits = gmpy2.get_context().precision
    new, at_new = guess, function(guess)
    old, at_old = new, at_new
    for _ in range(bits):
        if (at_old > 0) != (at_new > 0):
            break
        old, at_old = new, at_new
        new = old / 2 if at_old > 0 else old * 2
        at_new = function(new)
    else:
        return gmpy2.nan()  # it is lost in the rounding, and more bits will be tried
    while at_new and abs(new - old) > abs(new) * power_of_two(8 - bits):
        work.tick()
        trial = new - at_new * (new - old) / (at_new - at_old)
        if not min(old, new) < trial < max(old, new):  # the value at one end is at the level of the rounding
            return trial
        at_trial = function(trial)
        if (at_trial > 0) == (at_new > 0):
            at_old /= 2
        else:
            old, at_old = new, at_new
        new, at_new = trial, at_trial
    return new
