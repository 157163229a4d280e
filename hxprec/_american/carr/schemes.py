"""The forms of the error in Carr's randomisation over n periods, and the limit that each gives."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import gmpy2
from gmpy2 import mpfr

from hxprec._numbers.precision import UNKNOWN, Estimate
from hxprec._numerics.richardson import Terms, extrapolated, powers, successive_limits

_ROUNDING = 1e-13  # the weights of an extrapolation add up to a few hundred in size


def _estimate(value: mpfr, errors: Sequence[mpfr], margin: float) -> Estimate:
    is_finite = all(map(gmpy2.is_finite, errors))
    return Estimate(value, margin * max(errors) + _ROUNDING * abs(value) if is_finite else UNKNOWN.error)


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
    usual: int  # the digits that it reaches on all but extreme contracts
    most: int  # and those that rounding, or the most periods that fit in memory, leaves it at best

    def limit(self, counts: Sequence[int], values: Sequence[float]) -> Estimate:
        """The error is judged by how far the extrapolated value moved over the last three counts, and by its rivals.

        A value that turns round can stand still for one count, but not for three. Each older move is scaled down
        by less than the order would allow.
        """
        fits = successive_limits(counts, values, self.terms, 4)
        if len(counts) < max(map(len, (self.terms, *self.rivals))) + 2:
            return Estimate(fits[0], UNKNOWN.error) if fits else UNKNOWN
        fall = 2 ** (self.order / 2 - 0.5)  # counts double in two steps
        moves = [abs(fits[k] - fits[k + 1]) / fall**k for k in range(3)]
        gaps = [abs(fits[0] - extrapolated(counts, values, rival)) for rival in self.rivals]
        return _estimate(fits[0], [*moves, *gaps], self.margin)


def as_it_stands(values: Sequence[float]) -> Estimate:
    """The last value, for a sequence that may fall faster than any power. At 1 / n three more moves are to come."""
    moves = [mpfr(abs(b - a)) for a, b in pairwise(values[-4:])]
    if len(moves) < 3 or not moves[2] <= moves[0]:
        return UNKNOWN
    return _estimate(mpfr(values[-1]), [moves[0] / 4, moves[1] / 2, moves[2]], 4)


# With a Brownian part the boundary leaves the strike like sqrt(t log t), which grading turns into about log n / n^4.
SMOOTH = Scheme(
    grading=4,
    terms=(*powers(1, 2, 3, 4), (4, 1), *powers(5, 6)),
    rivals=(powers(1, 2, 3, 4, 5, 6, 7), powers(1, 1.5, 2, 2.5, 3, 4, 5)),
    order=4,
    margin=2,
    usual=8,
    most=12,
)
# Without one the payoff's kink survives, and random periods blur it over 1 / sqrt(n), which brings half powers.
ROUGH = Scheme(2, powers(1, 1.5, 2, 2.5, 3), (powers(1, 2, 3, 4),), order=2.5, margin=2.2, usual=5, most=10)
# In a frame that follows the boundary the half powers are faint, unless it moves at just the drift's speed.
FOLLOWED = Scheme(2, powers(1, 2, 3), (powers(1, 1.5, 2),), order=2, margin=3, usual=5, most=9)
