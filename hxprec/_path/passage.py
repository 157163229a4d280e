"""The probability of reaching a level, by inversion or as a convergent series in the expiry."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any, overload

from gmpy2 import mpc, mpq

from hxprec._errors import PrecisionError
from hxprec._european import rootsum
from hxprec._laplace.spectrum import Lines
from hxprec._model.exponent import Exponent
from hxprec._model.model import Model, exponent_of
from hxprec._numbers import exact as read
from hxprec._numbers.broadcast import broadcast
from hxprec._numbers.convert import to_mpmath
from hxprec._numbers.gaussian import rounded
from hxprec._numbers.level import Level
from hxprec._numbers.precision import Estimate, bits_for, refine
from hxprec._numbers.types import Number, NumberArray, Numbers, Real, Time, TimeArray, Times
from hxprec._numbers.work import entry
from hxprec._numerics.method import Method, Solution
from hxprec._numerics.request import Request
from hxprec._path.knocked import Knocked
from hxprec._path.monitoring import USUAL_DIGITS
from hxprec._roots.expansion import decay_factor, root_jet
from hxprec._series.jet import Jet

METHODS = ("auto", "series", "laplace")
_CHEAP_REACH, _CHEAP_PHASES = 8, 24  # "auto" takes the series up to this radius * expiry and this many phases


def _terms(exponent: Exponent, level: Level, powers: int, bits: int) -> list[Jet]:
    """beta_l exp(-level root_l) / q for each up root, through ``powers`` powers of 1/q.

    beta_l = prod(1 - root_l / decay_i) / prod(1 - root_l / root_k, k != l) holds every up root. The one factor that
    vanishes as q grows has its zero constant removed exactly.
    """
    near, decays = len(exponent.decays), exponent.decays
    counts = [(powers + 2) * decays.count(decay) for decay in decays]
    if exponent.creeps:
        counts.append(2 * powers + 2 if exponent.sigma else powers + 2)
    roots = [root_jet(exponent, index, count, bits) for index, count in enumerate(counts, 1)]
    if not exponent.is_plain:
        roots = [Jet(list(map(mpc, root.terms)), root.start, root.step) for root in roots]
    product = roots[0]
    for root in roots[1:]:
        product *= root
    jets = []
    for n, root in enumerate(roots):
        top, bottom = decay_factor(root, level.value()), root
        for decay in decays:
            top *= (root.after(1) if n < near and decay == decays[n] else root - rounded(decay)) * rounded(-1 / decay)
        for k, other in enumerate(roots):
            if k != n:
                bottom *= (
                    other.after(1) - root.after(1) if max(k, n) < near and decays[k] == decays[n] else other - root
                )
        jets.append((top * product / bottom).shifted(1))
    return jets if exponent.is_plain else [_symmetric(jet, mpq(1, 2) if exponent.sigma else mpq(1)) for jet in jets]


def _symmetric(jet: Jet, step: mpq) -> Jet:
    """The real terms at multiples of ``step``: all else cancels over the branches of a pole, and its conjugate's."""
    pairs = [(e, c.real) for e, c in zip(jet.exponents, jet.terms, strict=True) if (e / step).denominator == 1]
    return Jet([c for _, c in pairs], pairs[0][0], step)


def _radius(exponent: Exponent, expiry: mpq) -> float:
    return max(rootsum.root_radii(exponent, exponent.root_count, expiry))


def _series_is_cheap(exponent: Exponent, expiry: mpq) -> bool:
    try:
        return (
            exponent.is_plain
            and exponent.degree <= _CHEAP_PHASES
            and rootsum.reach(_radius(exponent, expiry), expiry) <= _CHEAP_REACH
        )
    except PrecisionError:
        return False


def _by_series(exponent: Exponent, ratio: mpq, expiry: mpq, digits: int) -> Estimate:
    rootsum.refuse_early(exponent, expiry, bits_for(digits), "laplace")
    level, radii = Level(ratio), [_radius(exponent, expiry)] * exponent.root_count

    def compute(bits: int) -> Sequence[Estimate]:
        counts = rootsum.counts_for(exponent, radii, expiry, bits)
        rootsum.check_feasible(exponent, level, counts, radii[0], "laplace")
        powers = counts[-1] // 2 if exponent.sigma else counts[-1]
        guard = 24 + min(rootsum.cancellation(exponent, level, radii[0], expiry), 8 * powers)

        def make(precision: int) -> list[rootsum.RootSum]:
            return [rootsum.RootSum(exponent, level, _terms(exponent, level, powers, precision))]

        return rootsum.estimate_sums(exponent, make, radii, [expiry], bits, guard)[0]

    return refine(compute, digits, "the probability")[0]


def _probability(exponent: Exponent, ratio: mpq, time: mpq, lines: Lines, digits: int) -> Solution:
    """For a ratio above 1. A kink that stops the inversion is nothing to the series."""
    inversion = Knocked(exponent, mpq(0), {1: ratio}, time, mpq(1), "expiry").value(lines, digits)
    if isinstance(inversion, Estimate):  # the passage is certain, or impossible
        return inversion
    series = partial(_by_series, exponent, ratio, time)
    if _series_is_cheap(exponent, time):
        return [Method.direct("series", series), *inversion]
    return [*inversion, Method.direct("series", series).in_reserve()]


# fmt: off
@overload
def passage_probability(
    model: Model, *, spot: Number, barrier: Number, expiry: Time, method: str = ..., digits: int | None = ...
) -> Real: ...
@overload
def passage_probability(
    model: Model, *, spot: Numbers, barrier: Numbers, expiry: Times, method: str = ..., digits: int | None = ...
) -> list[Real]: ...
@overload
def passage_probability(
    model: Model, *, spot: NumberArray, barrier: NumberArray, expiry: TimeArray, method: str = ...,
    digits: int | None = ...
) -> list[Any]: ...
# fmt: on
@entry
def passage_probability(
    model: Model,
    *,
    spot: NumberArray,
    barrier: NumberArray,
    expiry: TimeArray,
    method: str = "auto",
    digits: int | None = None,
) -> Real | list[Any]:
    """The undiscounted probability that the price reaches ``barrier``, above or below the spot, by ``expiry``.

    ``method="series"`` sums a convergent series in the expiry, and refuses when that needs too many terms;
    ``"laplace"`` inverts the transform numerically; ``"auto"`` takes the series where it is short. ``digits``
    is as for ``barrier_price``. Arguments broadcast.

    >>> from hxprec import preset
    >>> print(passage_probability(preset("set1"), spot=100, barrier=110, expiry="0.25"))
    0.0963723800985481
    """
    exponent, lines = exponent_of(model), Lines()
    grid = broadcast(
        expiry=(expiry, read.non_negative), spot=(spot, read.positive), barrier=(barrier, read.non_negative)
    )
    request = Request.of(digits, USUAL_DIGITS, method, METHODS)

    def one(time: mpq, start: mpq, level: mpq) -> Real:
        ratio = level / start
        if ratio in (0, 1):
            return to_mpmath(ratio, request.digits)
        direction = 1 if ratio > 1 else -1
        solve = partial(_probability, exponent.facing(direction), ratio**direction, time, lines, request.digits)
        return request.answer("the probability", solve, mpq(1))

    return request.map(grid, one)
