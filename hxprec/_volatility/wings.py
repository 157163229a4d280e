"""The smile's slopes at extreme strikes."""

from __future__ import annotations

from dataclasses import dataclass

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._model.model import Model
from hxprec._numbers import exact as read
from hxprec._numbers.convert import Record, to_mpmath
from hxprec._numbers.precision import bits_for, working
from hxprec._numbers.types import Real
from hxprec._numbers.work import entry
from hxprec._volatility.truncation import forward_exponent


@dataclass(frozen=True)
class WingSlopes(Record):
    """The limits of vol^2 T / abs(log(strike / forward)) as the strike goes to 0 (``left``) and to infinity."""

    left: Real
    right: Real


def _slope(moments: mpq) -> mpfr:
    """2 - 4 (sqrt(p^2 + p) - p), in a form that cancels nothing."""
    return 2 / (gmpy2.sqrt(mpfr(moments + 1)) + gmpy2.sqrt(mpfr(moments))) ** 2


@entry
def wing_slopes(model: Model, *, digits: int = 30) -> WingSlopes:
    """How fast the total implied variance grows with the log strike in each wing, at every expiry alike.

    By Lee's moment formula the slope is 2 - 4 (sqrt(p^2 + p) - p), where p is the first down decay on the left, and the
    first up decay less 1 on the right. A side without jumps has slope 0. Under a drift that is not risk-neutral, the
    left slope is that of the puts.

    >>> from hxprec import preset
    >>> print(wing_slopes(preset("kou")).left)
    0.0910976997933555
    """
    exponent, digits = forward_exponent(model), read.checked_digits(digits)
    with working(bits_for(digits) + 16):
        below, above = exponent.reflected.edge, exponent.edge
        left = mpfr(0) if below is None else _slope(below)
        right = mpfr(0) if above is None else _slope(above - 1)
    return WingSlopes(to_mpmath(left, digits), to_mpmath(right, digits))
