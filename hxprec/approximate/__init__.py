"""Hyperexponential models that approximate other processes, or match a list of cumulants.

The functions here use the Padé approximant of psi at 0, with which n phases match cumulants 2 to 2n + 1. That suits
European prices away from short expiries. ``Process.approximate`` has a multipoint rule, whose barriers settle too.

Intensities and decays are decimals of ``digits`` significant digits, and the drift is exactly risk-neutral for them.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import islice

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._errors import InputError
from hxprec._model.model import Model
from hxprec._numbers import exact as read
from hxprec._numbers.types import Number
from hxprec._numbers.work import entry
from hxprec.approximate._pade import pade
from hxprec.approximate._process import Process
from hxprec.approximate._quadrature import NotMoments, recurrence
from hxprec.approximate._rounding import MAX_PHASES, checked_phases, rounded_model

__all__ = ["cgmy", "from_cumulants", "nig", "vg"]


@entry
def vg(
    sigma: Number, nu: Number, theta: Number, *, phases: int, rate: Number = 0, dividend: Number = 0, digits: int = 30
) -> Model:
    """The Padé rule for ``Process.vg``. For barriers and short expiries use its ``approximate(phases)`` instead.

    >>> import hxprec as hx
    >>> model = hx.approximate.vg("0.19071", "0.49083", "-0.28113", phases=20, rate="0.0549", dividend="0.011")
    >>> print(f"{float(hx.price(model, 'call', spot=100, strike=100, expiry='0.46575')):.7f}")
    7.4963967
    """
    return Process.vg(sigma, nu, theta, rate, dividend).approximate(phases, "pade", digits=digits)


@entry
def nig(
    alpha: Number, beta: Number, delta: Number, *, phases: int, rate: Number = 0, dividend: Number = 0, digits: int = 30
) -> Model:
    """The Padé rule for ``Process.nig``. For barriers and short expiries use its ``approximate(phases)`` instead."""
    return Process.nig(alpha, beta, delta, rate, dividend).approximate(phases, "pade", digits=digits)


@entry
def cgmy(
    C: Number,
    G: Number,
    M: Number,
    Y: Number,
    *,
    phases: int,
    rate: Number = 0,
    dividend: Number = 0,
    digits: int = 30,
) -> Model:
    """The Padé rule for ``Process.cgmy``. For barriers and short expiries use its ``approximate(phases)`` instead."""
    if not -1 < read.rational(Y, "Y") < 2:
        raise read.refusal("Y", Y, "must lie between -1 and 2 (at -1 the process is Model.kou; below, not monotone)")
    return Process.cgmy(C, G, M, Y, rate, dividend).approximate(phases, "pade", digits=digits)


@entry
def from_cumulants(
    cumulants: Iterable[Number], *, phases: int | None = None, rate: Number = 0, dividend: Number = 0, digits: int = 30
) -> Model:
    """The model that matches the cumulants of X_1, listed from the first: mean, variance, and so on.

    n phases need 2n + 1 cumulants; by default as many are used as the list allows. The mean is replaced by the
    risk-neutral one. The cumulants are taken as exact, and each phase needs about 1.5 more correct digits in them. If
    they belong to a model with fewer phases, that model is returned.

    >>> from_cumulants([0, "0.04", 0])
    Model(sigma='0.2')
    """
    given = list(islice(cumulants, 2 * MAX_PHASES + 3)) if read.is_list(cumulants) else []
    values = [read.rational(value, "cumulants") for value in given]
    count = checked_phases(max(1, (len(values) - 1) // 2) if phases is None else phases)
    if len(values) < 2 * count + 1:
        raise read.refusal("cumulants", cumulants, f"must list at least {2 * count + 1} for {count} phases, mean first")
    moments = [value / gmpy2.fac(n) for n, value in enumerate(values[1 : 2 * count + 2], 2)]
    try:
        diagonal, products = recurrence(moments)
    except NotMoments as error:
        raise InputError(
            "cumulants must be those of a process with completely monotone jumps, and no such process has cumulants "
            f"2 to {error.order + 2} as given; if they are rounded, give more digits or ask for fewer phases",
            "cumulants",
        ) from None
    before, at_zero = mpq(0), mpq(1)
    for centre, product in zip(diagonal, products, strict=True):
        before, at_zero = at_zero, -centre * at_zero - product * before
    found = len(diagonal)
    digits = read.checked_digits(digits)
    rule = pade(lambda: [mpfr(m) for m in moments[: 2 * found]], found, not at_zero, digits)
    return rounded_model(rule, mpq(0), rate, dividend, digits)
