"""Where psi is least on the positive axis, which is where the first up and down roots meet."""

from __future__ import annotations

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._model.exponent import Exponent
from hxprec._numbers import work
from hxprec._numbers.precision import log_size, working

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
