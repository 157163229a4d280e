"""Each family's parameters: their names, their rules, and the jumps that they stand for."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import islice
from typing import NamedTuple

from gmpy2 import mpq

from hxprec._model.families.jumps import Jumps
from hxprec._model.families.one_sided import BetaSide, TemperedStable
from hxprec._model.families.two_sided import Meixner, NormalInverseGaussian, NormalJumps, VarianceGamma
from hxprec._numbers import exact as read
from hxprec._numbers.precision import working
from hxprec._numbers.special import pi_minus
from hxprec._numbers.types import Number

_LEAST_POWER = -100  # CGMY's jumps are gamma distributed with the shape -Y, and far below this float64 overflows
_LARGEST_JUMP = 10**6  # of Merton's mean and variance: the drift holds their exponential


class Checked(NamedTuple):
    """The exact parameters in their constructor's order, and the process that they describe."""

    values: tuple[mpq | tuple[mpq, ...], ...]
    parts: tuple[Jumps, ...]
    sigma: mpq = mpq(0)


def vg(sigma: Number, nu: Number, theta: Number) -> Checked:
    values = read.non_negative(sigma, "sigma"), read.positive(nu, "nu"), read.rational(theta, "theta")
    spread, clock, skew = values
    if not (spread or skew):
        raise read.refusal("sigma", sigma, "must be positive when theta is 0")
    if clock * (skew + spread**2 / 2) >= 1:
        raise read.refusal("nu", nu, "must keep nu (theta + sigma^2 / 2) below 1, for the forward to be finite")
    return Checked(values, (VarianceGamma(*values),))


def nig(alpha: Number, beta: Number, delta: Number) -> Checked:
    values = read.positive(alpha, "alpha"), read.rational(beta, "beta"), read.positive(delta, "delta")
    tail, skew, _ = values
    if not -tail < skew < tail - 1:
        raise read.refusal("beta", beta, "must lie between -alpha and alpha - 1, for every up decay to exceed 1")
    return Checked(values, (NormalInverseGaussian(*values),))


def cgmy(C: Number, G: Number, M: Number, Y: Number) -> Checked:
    values = read.positive(C, "C"), read.positive(G, "G"), read.rational(M, "M"), read.rational(Y, "Y")
    scale, down, up, power = values
    if up <= 1:
        raise read.refusal("M", M, "must exceed 1, for the forward to be finite")
    if not _LEAST_POWER < power < 2:
        raise read.refusal("Y", Y, f"must lie between {_LEAST_POWER} and 2")
    return Checked(values, (TemperedStable(scale, up, power), TemperedStable(scale, down, power).reflected))


def meixner(a: Number, b: Number, d: Number) -> Checked:
    values = read.positive(a, "a"), read.rational(b, "b"), read.positive(d, "d")
    scale, skew, _ = values
    with working(32):
        if pi_minus(abs(skew)) < 0:
            raise read.refusal("b", b, "must lie between -pi and pi")
        if pi_minus(scale + skew) < 0:
            raise read.refusal("a", a, "must keep a + b below pi, for the forward to be finite")
    return Checked(values, (Meixner(*values),))


def beta(sigma: Number, up: Iterable[Number] | None, down: Iterable[Number] | None) -> Checked:
    spread, above, below = read.non_negative(sigma, "sigma"), _beta_side(up, "up"), _beta_side(down, "down")
    parts: list[Jumps] = []
    if above:
        if above[1] * above[2] <= 1:
            raise read.refusal("up", up, "must have alpha * beta above 1, for the forward to be finite")
        parts.append(BetaSide(*above))
    if below:
        parts.append(BetaSide(*below).reflected)
    return Checked((spread, above, below), tuple(parts), spread)


def _beta_side(side: Iterable[Number] | None, name: str) -> tuple[mpq, ...]:
    """A side's four numbers, or none if it has no jumps."""
    if side is None:
        return ()
    given = list(islice(side, 5)) if read.is_list(side) else [side]
    if not given:
        return ()
    if len(given) != 4:
        raise read.refusal(name, side, "must be the four numbers (c, alpha, beta, lambda), or None for no jumps")
    size, power = read.non_negative(given[0], f"{name} c"), read.rational(given[3], f"{name} lambda")
    values = size, read.positive(given[1], f"{name} alpha"), read.positive(given[2], f"{name} beta"), power
    if not 0 < power < 3:
        raise read.refusal(f"{name} lambda", given[3], "must lie between 0 and 3")
    return values if size else ()


def merton(sigma: Number, intensity: Number, mean: Number, deviation: Number) -> Checked:
    spread, rate = read.non_negative(sigma, "sigma"), read.non_negative(intensity, "intensity")
    centre, width = read.rational(mean, "mean"), read.non_negative(deviation, "deviation")
    if abs(centre) > _LARGEST_JUMP:
        raise read.refusal("mean", mean, f"is that of a jump's logarithm, and must be at most {_LARGEST_JUMP} in size")
    if width**2 > _LARGEST_JUMP:
        rule = f"is that of a jump's logarithm, and its square must be at most {_LARGEST_JUMP}"
        raise read.refusal("deviation", deviation, rule)
    parts = (NormalJumps(rate, centre, width),) if rate and (centre or width) else ()
    return Checked((spread, rate, centre, width), parts, spread)


class Family(NamedTuple):
    names: tuple[str, ...]
    check: Callable[..., Checked]


FAMILIES = {
    "vg": Family(("sigma", "nu", "theta"), vg),
    "nig": Family(("alpha", "beta", "delta"), nig),
    "cgmy": Family(("C", "G", "M", "Y"), cgmy),
    "meixner": Family(("a", "b", "d"), meixner),
    "beta": Family(("sigma", "up", "down"), beta),
    "merton": Family(("sigma", "intensity", "mean", "deviation"), merton),
}
