"""Where paths can get to. Without sigma and with jumps on one side only, some prices are exactly zero."""

from __future__ import annotations

from gmpy2 import mpq

from hxprec._model.exponent import Exponent
from hxprec._model.laws import AnyExponent
from hxprec._numbers.level import Level


def is_free(exponent: AnyExponent) -> bool:
    """Whether X can rise by any amount in any time."""
    if isinstance(exponent, Exponent):
        return bool(exponent.sigma or exponent.up)
    return bool(exponent.sigma or exponent.index >= 1 or exponent.rises)


def can_pass(exponent: Exponent, ratio: mpq, expiry: mpq) -> bool:
    """Whether the price can rise by a ratio of 1 or more, and beyond it, within the expiry."""
    return bool(expiry) and (is_free(exponent) or Level(ratio, -exponent.drift * expiry).sign() < 0)


def must_leave(exponent: Exponent, distances: dict[int, mpq], expiry: mpq) -> bool:
    """Whether the drift carries every path over a barrier."""
    return any(
        not is_free(exponent.facing(-d)) and Level(ratio, -exponent.facing(d).drift * expiry).sign() < 0
        for d, ratio in distances.items()
    )


def can_end_in(
    exponent: Exponent, low: mpq, high: mpq | None, expiry: mpq, after: tuple[int, mpq] | None = None
) -> bool:
    """Whether S_T / spot can lie between two ratios; with ``after``, on a path that has passed that barrier."""
    if high is not None and low >= high:
        return False
    for direction, floor in ((1, low), (-1, 1 / high if high else 0)):
        facing = exponent.facing(direction)
        if is_free(facing) or not floor:
            continue
        if Level(floor, -facing.drift * expiry).sign() > 0:
            return False
        # After a barrier on the other side, the climb starts from there.
        if after and after[0] != direction and Level(floor * after[1], -max(facing.drift, 0) * expiry).sign() >= 0:
            return False
    return True
