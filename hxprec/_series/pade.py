"""Padé approximants, as the continued fraction that matches a power series (Viskovatov's algorithm)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from hxprec._numbers import work


def continued_fraction(terms: Sequence[Any]) -> list[tuple[Any, int]]:
    """Pairs (a, k) with ``sum(terms[n] t^n) = a0 t^k0 / (1 + a1 t^k1 / (1 + ...))`` to the series' order.

    With n terms and no degeneracy this is the [(n - 1) // 2, n // 2] approximant, found in n^2 / 2 operations.
    """
    levels = []
    above, row = [terms[0] * 0 + 1] + [terms[0] * 0] * (len(terms) - 1), list(terms)
    while any(row):
        work.tick()
        power = next(n for n, c in enumerate(row) if c)
        lead = row[power]
        levels.append((lead, power))
        row = [c / lead for c in row[power:]]
        above, row = row, [lead * 0] + [a - b for a, b in zip(above[1:], row[1:], strict=False)]
    return levels


def evaluate(levels: Sequence[tuple[Any, int]], point: Any) -> Any:
    total = point * 0
    for lead, power in reversed(levels):
        total = lead * point**power / (1 + total)
    return total
