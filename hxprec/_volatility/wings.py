"""The smile's slopes at extreme strikes."""

from __future__ import annotations

from dataclasses import dataclass

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._model.families.process import BaseProcess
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


def _moments(model: Model | BaseProcess) -> tuple[mpq | mpfr, mpq | mpfr]:
    """The bounds on p for which S^-p and S^(1 + p) have a finite mean."""
    if isinstance(model, BaseProcess):
        return model._exponent.reflected.headroom(mpq(0)), model._exponent.headroom(mpq(1))
    exponent = forward_exponent(model)
    below, above = exponent.reflected.edge, exponent.edge
    return gmpy2.inf() if below is None else below, gmpy2.inf() if above is None else above - 1


def _slope(moments: mpq | mpfr) -> mpfr:
    """2 - 4 (sqrt(p^2 + p) - p), in a form that cancels nothing."""
    return 2 / (gmpy2.sqrt(mpfr(moments + 1)) + gmpy2.sqrt(mpfr(moments))) ** 2


@entry
def wing_slopes(model: Model | BaseProcess, *, digits: int = 30) -> WingSlopes:
    """How fast the total implied variance grows with the log strike in each wing, at every expiry alike.

    By Lee's moment formula the slope is 2 - 4 (sqrt(p^2 + p) - p), where p is the first down decay on the left, and the
    first up decay less 1 on the right. A side without jumps has slope 0. Under a drift that is not risk-neutral, the
    left slope is that of the puts. For a ``Process``, the ends of psi's strip take the place of the decays.

    >>> from hxprec import preset
    >>> print(wing_slopes(preset("kou")).left)
    0.0910976997933555
    """
    digits = read.checked_digits(digits)
    with working(bits_for(digits) + 16):
        left, right = map(_slope, _moments(model))
    return WingSlopes(to_mpmath(left, digits), to_mpmath(right, digits))
