"""VG, NIG, CGMY or any list of cumulants, as a hyperexponential model.

A process with completely monotone jumps has psi(z) = mean z + z^2 * integral of mu(dx) / (1 - z x) for a positive
measure mu, whose k-th moment is cumulant k + 2 over (k + 2)!. The n-point Gaussian rule for mu turns psi into its
[n + 1 / n] Padé approximant at 0, and that is a hyperexponential exponent: a node x with weight w is a phase with decay
1 / |x| and intensity w / x^2, and a node at 0 is a Brownian part. Cumulants 2 to 2n + 1 are matched. The method is from
Hackmann and Kuznetsov, "Approximating Lévy processes with completely monotone jumps".

Intensities and decays are decimals of ``digits`` significant digits, and the drift is exactly risk-neutral for them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import islice
from typing import Any

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._errors import InputError
from hxprec._model.model import Model
from hxprec._numbers import exact as read
from hxprec._numbers.convert import number_text, to_mpmath
from hxprec._numbers.exact import Number
from hxprec._numbers.precision import compared, refine
from hxprec._series.jet import Jet
from hxprec.approximate._quadrature import NotMoments, nodes_and_weights, recurrence

__all__ = ["cgmy", "from_cumulants", "nig", "vg"]

_MAX_PHASES = 400  # the work grows like the fourth power of the phases
_BITS_PER_PHASE = 6  # moments lose about 5.1 bits a node: (1 + sqrt 2)^4 is the Hankel condition's growth


def _model(
    moments: Callable[[], list[Any]], phases: int, rate: Number, dividend: Number, digits: int, symmetric: bool
) -> Model:
    """The model for ``moments()``, which gives those of mu exactly or at the working precision."""
    digits = read.checked_digits(digits)
    Model(rate=rate, dividend=dividend)

    def run(bits: int) -> list[mpfr]:
        try:
            rule = nodes_and_weights(*recurrence(moments()))
        except NotMoments:  # a family's moments are those of a measure, so rounding is to blame
            rule = []
        if len(rule) != phases:
            return [gmpy2.nan()] * (2 * phases)
        if symmetric:  # the node nearest 0 is known to be exactly there
            middle = min(range(phases), key=lambda n: abs(rule[n][0]))
            rule[middle] = (mpfr(0), rule[middle][1])
        return [part for x, w in rule for part in ((1 / x, w / x / x) if x else (x, gmpy2.sqrt(2 * w)))]

    values = refine(compared(run, 32 + _BITS_PER_PHASE * phases), digits + 2, "the quadrature rule") if phases else []
    texts = [number_text(to_mpmath(value, digits + 2), digits) for value in values]
    pairs = list(zip(texts[1::2], texts[::2], strict=True))
    up = [pair for pair in pairs if read.rational(pair[1], "decay") > 0]
    down = [(intensity, decay[1:]) for intensity, decay in pairs if decay.startswith("-")]
    if any(read.rational(decay, "decay") <= 1 for _, decay in up):
        raise InputError(f"an up decay is 1 or less to {digits} digits, so the forward would be infinite")
    sigma = next((value for value, decay in pairs if decay == "0"), 0)
    return Model(sigma, up, down, rate, dividend)


def _checked_phases(phases: Any) -> int:
    return read.whole(phases, "phases", 1, _MAX_PHASES)


def vg(
    sigma: Number, nu: Number, theta: Number, *, phases: int, rate: Number = 0, dividend: Number = 0, digits: int = 30
) -> Model:
    """The variance gamma process, psi(z) = -log(1 - nu theta z - nu sigma^2 z^2 / 2) / nu plus a drift.

    >>> import hxprec as hx
    >>> model = hx.approximate.vg("0.19071", "0.49083", "-0.28113", phases=20, rate="0.0549", dividend="0.011")
    >>> print(f"{float(hx.price(model, 'call', spot=100, strike=100, expiry='0.46575')):.7f}")
    7.4963967
    """
    spread, clock, skew = read.non_negative(sigma, "sigma"), read.positive(nu, "nu"), read.rational(theta, "theta")
    count = _checked_phases(phases)
    if not (spread or skew):
        raise read.refusal("sigma", sigma, "must be positive when theta is 0")
    if clock * (skew + spread**2 / 2) >= 1:
        raise read.refusal("nu", nu, "must keep nu (theta + sigma^2 / 2) below 1, for the forward to be finite")

    def moments() -> list[mpfr]:
        slope = Jet([mpfr(skew), mpfr(spread**2), *[mpfr(0)] * (2 * count)])
        base = Jet([mpfr(1), mpfr(-clock * skew), mpfr(-clock * spread**2 / 2), *[mpfr(0)] * (2 * count)])
        return [c / (n + 1) for n, c in enumerate((slope / base).terms)][1 : 2 * count + 1]

    return _model(moments, count, rate, dividend, digits, not skew and count % 2 == 1)


def nig(
    alpha: Number, beta: Number, delta: Number, *, phases: int, rate: Number = 0, dividend: Number = 0, digits: int = 30
) -> Model:
    """The normal inverse Gaussian process, psi(z) = -delta sqrt(alpha^2 - (beta + z)^2) plus a constant and a drift."""
    tail, skew, scale = read.positive(alpha, "alpha"), read.rational(beta, "beta"), read.positive(delta, "delta")
    count = _checked_phases(phases)
    if not -tail < skew < tail - 1:
        raise read.refusal("beta", beta, "must lie between -alpha and alpha - 1, for every up decay to exceed 1")

    def moments() -> list[mpfr]:
        square = Jet([mpfr(tail**2 - skew**2), mpfr(-2 * skew), mpfr(-1), *[mpfr(0)] * (2 * count - 1)])
        return list((square ** mpq(1, 2) * -scale).terms[2:])

    return _model(moments, count, rate, dividend, digits, not skew and count % 2 == 1)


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
    """The CGMY process: jump density C exp(-M x) / x^(1 + Y) upward, and the same with G downward, for -1 < Y < 2."""
    scale, down, up, power = read.positive(C, "C"), read.positive(G, "G"), read.rational(M, "M"), read.rational(Y, "Y")
    count = _checked_phases(phases)
    if up <= 1:
        raise read.refusal("M", M, "must exceed 1, for every up decay to")
    if not -1 < power < 2:
        raise read.refusal("Y", Y, "must lie between -1 and 2 (at -1 the process is Model.kou; below, not monotone)")

    def moments() -> list[mpfr]:
        factor, values = scale * gmpy2.gamma(mpfr(2 - power)) / 2, []
        sides = mpfr(up) ** mpfr(power - 2), mpfr(down) ** mpfr(power - 2)
        for n in range(2, 2 * count + 2):
            values.append(factor * (sides[0] + sides[1]))
            factor, sides = factor * (n - power) / (n + 1), (sides[0] / up, -sides[1] / down)
        return values

    return _model(moments, count, rate, dividend, digits, up == down and count % 2 == 1)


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
    given = list(islice(cumulants, 2 * _MAX_PHASES + 3)) if read.is_list(cumulants) else []
    values = [read.rational(value, "cumulants") for value in given]
    count = _checked_phases(max(1, (len(values) - 1) // 2) if phases is None else phases)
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
    return _model(lambda: [mpfr(m) for m in moments[: 2 * found]], found, rate, dividend, digits, not at_zero)
