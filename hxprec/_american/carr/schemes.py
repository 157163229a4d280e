"""The limit of a sequence over ever more periods, by Richardson's extrapolation, and an estimate of its error."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

COUNTS = (4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024, 1536, 2048, 3072)

Terms = tuple[tuple[float, int], ...]  # the powers of 1 / n and of log n in each term of the error


class Limit(NamedTuple):
    value: float
    error: float

    @property
    def digits(self) -> int:
        """The significant digits that it vouches for: the error is at most a quarter of a unit in the last."""
        if not self.error < abs(self.value):
            return 0
        return max(0, math.floor(-math.log10(4 * max(self.error / abs(self.value), 1e-16))))

    def or_better(self, later: Limit) -> Limit:
        """The later one, unless it vouches for fewer digits."""
        return later if later.digits >= self.digits else self


NOTHING = Limit(math.nan, math.inf)


@dataclass(frozen=True)
class Scheme:
    """Period k of n ends ``(k / n)**grading`` of the way from expiry to today.

    The boundary is singular at expiry, and the grading pushes the term that this adds to the error past the first few
    whole powers of 1 / n. ``terms`` and the ``rivals`` are guesses at the error's form. What each leaves falls about
    like n^-``order``. The ``margin`` is set on random models, so that the estimate exceeds the error that another
    method shows.
    """

    grading: int
    terms: Terms
    rivals: tuple[Terms, ...]
    order: float
    margin: float
    promised: int  # the digits that it reaches on all but extreme contracts
    most: int  # and those that rounding, or the time for the last of the COUNTS, leaves it at best

    def limit(self, counts: Sequence[int], values: Sequence[float]) -> Limit:
        """The error is judged by how far the extrapolated value moved over the last three counts, and by its rivals.

        A value that turns round can stand still for one count, but not for three. Each older move is scaled down
        by less than the order would allow.
        """
        if len(counts) < max(map(len, (self.terms, *self.rivals))) + 2:
            return NOTHING
        fits = [_extrapolated(counts[:end], values[:end], self.terms) for end in range(len(counts), 0, -1)[:4]]
        fall = 2 ** (self.order / 2 - 0.5)  # counts double in two steps
        moves = [abs(fits[k] - fits[k + 1]) / fall**k for k in range(3)]
        gaps = [abs(fits[0] - _extrapolated(counts, values, rival)) for rival in self.rivals]
        error = self.margin * float(np.max([*moves, *gaps])) + _ROUNDING * abs(values[-1])
        return Limit(fits[0], error) if math.isfinite(error) else NOTHING


def as_it_stands(values: Sequence[float]) -> Limit:
    """The last value, for a sequence that may fall faster than any power. At 1 / n three more moves are to come."""
    if len(values) < 4:
        return NOTHING
    moves = np.abs(np.diff(values[-4:]))
    error = 4 * float(np.max(moves / [4, 2, 1])) + _ROUNDING * abs(values[-1]) if moves[2] <= moves[0] else math.inf
    return Limit(values[-1], error) if math.isfinite(error) else NOTHING


_ROUNDING = 1e-13  # the weights of an extrapolation add up to a few hundred in size


def _extrapolated(counts: Sequence[int], values: Sequence[float], terms: Terms) -> float:
    """The constant of the fit through the last values, with as many of the terms as there are values for."""
    terms = terms[: len(counts) - 1]
    steps = counts[-1] / np.array(counts[-len(terms) - 1 :])
    rows = [np.ones_like(steps), *(steps**power * np.log(steps) ** logs for power, logs in terms)]
    weights = np.linalg.solve(rows, np.eye(len(rows))[0])
    return float(values[-1] + weights @ (np.array(values[-len(rows) :]) - values[-1]))


def _powers(*powers: float) -> Terms:
    return tuple((power, 0) for power in powers)


# With a Brownian part the boundary leaves the strike like sqrt(t log t), which grading turns into about log n / n^4.
SMOOTH = Scheme(
    grading=4,
    terms=(*_powers(1, 2, 3, 4), (4, 1), *_powers(5, 6)),
    rivals=(_powers(1, 2, 3, 4, 5, 6, 7), _powers(1, 1.5, 2, 2.5, 3, 4, 5)),
    order=4,
    margin=2,
    promised=8,
    most=12,
)
# Without one the payoff's kink survives, and random periods blur it over 1 / sqrt(n), which brings half powers.
ROUGH = Scheme(2, _powers(1, 1.5, 2, 2.5, 3), (_powers(1, 2, 3, 4),), order=2.5, margin=2.2, promised=5, most=10)
# In a frame that follows the boundary the half powers are faint, unless it moves at just the drift's speed.
FOLLOWED = Scheme(2, _powers(1, 2, 3), (_powers(1, 1.5, 2),), order=2, margin=3, promised=5, most=9)
# A grid of second order leaves an irregular error of that order too, where the boundary lies between its nodes.
SECOND_ORDER = Scheme(1, _powers(2, 3), (_powers(2),), order=2.5, margin=4, promised=5, most=8)
