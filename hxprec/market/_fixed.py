"""The number of phases, and the parameters that a fit holds still."""

from __future__ import annotations

from collections.abc import Mapping

from gmpy2 import mpq

from hxprec._errors import InputError
from hxprec._numbers import exact as read

_SIDES = ("up", "down")
_AS_IN_KOU = {"decay_up": "up_decay", "decay_down": "down_decay"}


def names(up: int, down: int, what: str) -> list[str]:
    """Such as up_decay_1, up_decay_2 and down_decay_1."""
    return [f"{side}_{what}_{n + 1}" for side, count in zip(_SIDES, (up, down), strict=True) for n in range(count)]


def read_fixed(phases: object, fixed: object) -> tuple[int, int, dict[str, mpq]]:
    """The phases up and down, and the fixed values by name. A side that is fixed whole has the phases it lists."""
    pair = read.listed(phases) if read.is_list(phases) else [phases] * 2
    if len(pair) != 2:
        raise read.refusal("phases", phases, "must be the number on each side, or a pair (up, down)")
    counts = {side: read.whole(count, "phases", 0, read.MAX_PHASES) for side, count in zip(_SIDES, pair, strict=True)}
    if not isinstance(fixed, Mapping | None):
        raise read.refusal("fixed", fixed, 'must map names to values, as in {"sigma": 0.1}')
    given = dict(fixed or {})
    for side in given.keys() & _SIDES:
        listed = [read.listed(phase) for phase in read.listed(given.pop(side))]
        counts[side] = len(listed)
        for number, phase in enumerate(listed, 1):
            if len(phase) != 2:
                raise read.refusal(side, phase, "must be a list of (intensity, decay) pairs")
            given[f"{side}_intensity_{number}"], given[f"{side}_decay_{number}"] = phase
    up, down = counts.values()
    known = ["sigma", *names(up, down, "intensity"), *names(up, down, "decay")]
    values = dict(_entry(name, value, known) for name, value in given.items())
    if all(values.get(name) == 0 for name in known[: 1 + up + down]):
        raise InputError("a model with neither sigma nor jumps has no vols to fit", "fixed")
    return up, down, values


def _entry(given: str, value: object, known: list[str]) -> tuple[str, mpq]:
    name = _AS_IN_KOU.get(given, given)
    if f"{name}_1" in known and f"{name}_2" not in known:
        name = f"{name}_1"
    if name in ("rate", "dividend"):
        raise InputError(f"the {name} belongs to the chain: give it as --{name}, or to read_chain", "fixed")
    read.one_of(name, "a fixed parameter", known)
    number = read.positive(value, name) if "decay" in name else read.non_negative(value, name)
    if number and not mpq(1, 10**6) <= number <= 10**6:
        raise read.refusal(name, value, "must lie between 1e-6 and 1e6")
    if name.startswith("up_decay") and number < 1 + mpq(1, 10**6):
        raise read.refusal(name, value, "must exceed 1 for the forward to be finite")
    return name, number
