"""How fast the expectation of a payoff falls with the expiry: how far left of 0 its transform stays analytic."""

from __future__ import annotations

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._model.exponent import Exponent
from hxprec._numbers import work
from hxprec._numbers.level import Level
from hxprec._numbers.precision import log_size, working
from hxprec._path.corridor import Distances, Linear

_FAR = 10**9  # times the largest decay: where psi that falls for ever is taken to end


def lowest_above(exponent: Exponent, expiry: mpq) -> mpq:
    """For psi that falls at 0, a positive point at which it is within about 1 / expiry of its least value."""
    if exponent.edge is not None:
        end = exponent.edge
    elif exponent.sigma:
        end = -exponent.mean / exponent.sigma**2  # psi'' is at least sigma^2
    else:
        end = _FAR * max(mpq(1), exponent.widest)
    low, high = mpq(0), end
    with working(96 + 2 * int(min(max(0, log_size(exponent.mean * end * expiry)), 2000))):
        psi = exponent.rounded()
        for _ in range(gmpy2.get_context().precision - 32):
            work.tick()
            middle = (low + high) / 2
            slope = psi.expand(mpfr(middle))[1]
            low, high = (middle, high) if slope < 0 else (low, middle)
            if slope < 0 and -slope * (high - low) * expiry < 1:  # psi is convex, so it falls no further than this
                break
    return low


def tilt(exponent: Exponent, payoff: Linear, expiry: mpq) -> mpq:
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
