"""From a rule's phases, known to enough digits, to a model in decimals."""

from __future__ import annotations

from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._errors import InputError
from hxprec._model.model import Model
from hxprec._numbers import exact as read
from hxprec._numbers.convert import number_text, to_mpmath
from hxprec._numbers.precision import bits_for, working
from hxprec._numbers.types import Number
from hxprec._numbers.work import sized

MAX_PHASES = 400  # the work grows like the fourth power of the phases


class PhaseRule(NamedTuple):
    """What stands in for some jumps: (intensity, pole) pairs, and the variance of a Brownian part."""

    phases: list[tuple[mpfr, mpfr]]
    variance: mpfr


def checked_phases(phases: object) -> int:
    """The count of phases, which also sets the time that the rule is allowed."""
    count = read.whole(phases, "phases", 1, MAX_PHASES)
    sized(phases=count)
    return count


def rounded_model(rule: PhaseRule, sigma: mpq, rate: Number, dividend: Number, digits: int) -> Model:
    """The risk-neutral model with the rule's phases, and with its variance on top of ``sigma``'s."""

    def decimal(value: mpfr) -> mpq:
        return read.rational(number_text(to_mpmath(value, digits + 2), digits), "a phase's intensity or decay")

    with working(bits_for(digits) + 32):
        pairs = [(decimal(intensity), decimal(pole)) for intensity, pole in rule.phases]
        if rule.variance:
            sigma = decimal(gmpy2.sqrt(sigma**2 + rule.variance))
    up = [(intensity, pole) for intensity, pole in pairs if pole > 0]
    down = [(intensity, -pole) for intensity, pole in pairs if pole < 0]
    if any(decay <= 1 for _, decay in up):
        raise InputError(f"an up decay is 1 or less to {digits} digits, so the forward would be infinite")
    return Model(sigma, up, down, rate, dividend)
