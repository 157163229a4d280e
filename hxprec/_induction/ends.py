"""Where paths can be at the dates. Without sigma and with jumps on one side only, some prices are exactly zero."""

from __future__ import annotations

from dataclasses import dataclass

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._induction.claim import Piece, position
from hxprec._model import reach
from hxprec._model.setup import Setup
from hxprec._numbers import work
from hxprec._numbers.precision import working

_BITS = 512  # a log of a ratio never equals a multiple of the drift, unless both are 0

Span = tuple[mpfr, mpfr]


def is_free(setup: Setup, direction: int) -> bool:
    """Whether X can move by any amount that way, whatever the drift."""
    return reach.is_free(setup.exponent.facing(direction))


def meets(span: Span | None, piece: Piece) -> bool:
    """Whether a path that ends in this span may be paid."""
    if span is None or piece.is_empty:
        return False
    with working(_BITS):
        low, high = position(piece.low), position(piece.high)
    if piece.units:  # the line may be 0 at an end
        return bool(span[0] < high and span[1] > low)
    return bool(span[0] <= high and span[1] > low)


@dataclass(frozen=True)
class Ends:
    """Bounds on X at expiry: of the paths that stay between two ratios, and of those that first leave by each side."""

    staying: Span | None
    leaving: dict[int, Span]

    @classmethod
    def of(cls, setup: Setup, low: mpq, high: mpq | None) -> Ends:
        with working(_BITS):
            floor, cap, infinity = position(low), position(high), gmpy2.inf()
            falls, rises = is_free(setup, -1), is_free(setup, 1)
            if falls and rises and setup.dates > 1:
                return cls((floor, cap), {side: (-infinity, infinity) for side, end in ((-1, low), (1, high)) if end})
            move = setup.drift() * setup.step
            down, up = -infinity if falls else move, infinity if rises else move
            bottom = top = mpfr(0)
            leaving: dict[int, Span] = {}
            for left in reversed(range(setup.dates)):
                work.tick()
                bottom, top = bottom + down, top + up
                for side, start, end in ((-1, bottom, min(top, floor)), (1, max(bottom, cap), top)):
                    if start <= end and (low if side < 0 else high):
                        start, end = (start + left * down, end + left * up) if left else (start, end)
                        before = leaving.get(side, (start, end))
                        leaving[side] = min(start, before[0]), max(end, before[1])
                if top <= floor or bottom >= cap:
                    return cls(None, leaving)
                bottom, top = max(bottom, floor), min(top, cap)
            return cls((bottom, top), leaving)
