"""A side's phases, as the caller gives them and as a model shows them."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from itertools import islice
from typing import Any, TypeAlias

from gmpy2 import mpq

from hxprec._errors import InputError
from hxprec._model.density import check_density
from hxprec._model.exponent import Phase, Phases, outward
from hxprec._numbers import exact as read
from hxprec._numbers.convert import exact_text, to_fraction
from hxprec._numbers.gaussian import Exact, ExactComplex, conjugate, from_parts, parts, real_part

# (intensity, decay) or, for an order above 1, (intensity, decay, order). A complex number has .real and .imag.
Shown: TypeAlias = tuple[Fraction, Fraction] | tuple[Any, ...]

_RULE = "must be a list of (intensity, decay) pairs or (intensity, decay, order) triples"


def _phase(given: Any, name: str) -> Phase:
    items = list(islice(given, 4)) if read.is_list(given) else []
    if len(items) not in (2, 3):
        raise read.refusal(name, given, _RULE)
    intensity, decay = (
        read.real_or_complex(items[0], f"{name} intensity"),
        read.real_or_complex(items[1], f"{name} decay"),
    )
    if real_part(decay) <= 0:
        rule = "must have a positive real part" if isinstance(decay, ExactComplex) else "must be positive"
        raise read.refusal(f"{name} decay", items[1], rule)
    order = read.rational(items[2], f"{name} order") if items[2:] else mpq(1)
    if order.denominator != 1 or not 1 <= order <= read.MAX_PHASES:
        raise read.refusal(f"{name} order", items[2], f"must be a whole number from 1 to {read.MAX_PHASES}")
    return Phase(intensity, decay, int(order))


def merged_phases(phases: Iterable[Phase]) -> Phases:
    """Sorted, with equal decays and orders merged, and without zero intensities."""
    intensities: dict[tuple[Exact, int], Exact] = {}
    for intensity, decay, order in phases:
        intensities[decay, order] = intensities.get((decay, order), 0) + intensity
    return tuple(sorted((Phase(a, *key) for key, a in intensities.items() if a), key=outward))


def read_phases(given: Any, name: str) -> Phases:
    """A side's merged phases, once they are known to make a jump density."""
    if not read.is_list(given):
        raise read.refusal(name, given, _RULE)
    listed = [_phase(item, name) for item in islice(given, read.MAX_PHASES + 1)]
    phases = merged_phases(listed)
    if max(len(listed), sum({decay: order for _, decay, order in phases}.values())) > read.MAX_PHASES:
        raise InputError(f"{name} must have at most {read.MAX_PHASES} phases, counted by their orders, got more", name)
    present = set(phases)
    for intensity, decay, order in phases:
        if Phase(conjugate(intensity), conjugate(decay), order) not in present:
            raise InputError(
                f"{name} must hold complex phases in conjugate pairs, and the one with intensity "
                f"{exact_text(intensity)} and decay {exact_text(decay)} has no partner",
                name,
            )
    check_density(phases, name)
    return phases


def shown(phases: Phases) -> tuple[Shown, ...]:
    def public(value: Exact) -> Any:
        return to_fraction(value) if isinstance(value, mpq) else from_parts(*map(to_fraction, parts(value)))

    return tuple((public(a), public(decay), m) if m > 1 else (public(a), public(decay)) for a, decay, m in phases)


def from_shown(side: tuple[Shown, ...]) -> Phases:
    def private(value: Any) -> Exact:
        return from_parts(*map(mpq, parts(value)))

    return tuple(Phase(private(a), private(decay), *order) for a, decay, *order in side)
