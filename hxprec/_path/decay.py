"""How fast the expectation of a payoff falls with the expiry: how far left of 0 its transform stays analytic."""

from __future__ import annotations

import gmpy2
from gmpy2 import mpq

from hxprec._induction.claim import Piece
from hxprec._model.exponent import Exponent
from hxprec._numbers.level import Level
from hxprec._numbers.precision import working
from hxprec._path.corridor import Distances
from hxprec._roots.minimum import lowest_above


def tilt(exponent: Exponent, payoff: Piece, expiry: mpq) -> mpq:
    """The z with the least psi(z) among those for which a multiple of exp(z X) bounds the payoff."""
    z = mpq(0)
    if exponent.mean:
        direction = 1 if exponent.mean < 0 else -1
        z = direction * lowest_above(exponent.facing(direction), expiry)
    if payoff.high is None:
        z = max(z, mpq(1 if payoff.units else 0))
    if not payoff.low:
        z = min(z, mpq(1 if payoff.units and not payoff.cash else 0))
    return z


def in_corridor(exponent: Exponent, distances: Distances) -> mpq | None:
    """A bound on the rate at which the chance of staying between two barriers grows, if sigma gives one.

    Brownian motion alone has the first eigenvalue -(pi sigma / width)^2 / 2 - drift^2 / (2 sigma^2), in the L^2 space
    with the weight exp(2 drift x / sigma^2). Jumps leave at their intensity, and those that land inside bring back at
    most the norm of their kernel in that space.
    """
    if len(distances) < 2 or not exponent.sigma:
        return None
    variance = exponent.sigma**2
    with working(4096):  # the bound is wanted to within 1 / expiry, however large it is
        width = Level(distances[1] * distances[-1]).value()
        skew = abs(exponent.drift) * width / variance
        if skew > 100 and exponent.phases:
            return None
        inside = exponent.jumps_within(mpq(width)) * gmpy2.exp(min(skew, 100))
        brownian = variance * (gmpy2.const_pi() / width) ** 2 / 2 + exponent.drift**2 / (2 * variance)
        return mpq(inside - exponent.intensity - brownian)
