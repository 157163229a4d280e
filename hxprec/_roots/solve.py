"""Solving psi(z) = q numerically, for real and complex q."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Generic, overload

import gmpy2
from gmpy2 import mpc, mpfr, mpq

from hxprec._model.exponent import Exponent
from hxprec._model.fractions import PartialFractions
from hxprec._model.model import Model, exponent_of
from hxprec._numbers import exact as read
from hxprec._numbers import work
from hxprec._numbers.complex import divide, exp
from hxprec._numbers.convert import Record, to_mpmath
from hxprec._numbers.gaussian import ExactComplex, rounded, size
from hxprec._numbers.precision import compared, log_size, power_of_two, refine
from hxprec._numbers.types import Complex, Element, Number, Real
from hxprec._numbers.work import entry


@dataclass(frozen=True)
class Roots(Record, Generic[Element]):
    """The solutions of psi(z) = q, outward from 0: ``up`` are the paper's zeta_l, ``down`` its -zetahat_l."""

    up: tuple[Element, ...]
    down: tuple[Element, ...]


def pole_gaps(exponent: Exponent) -> list[mpq]:
    """The distances between neighbouring poles, relative to their size."""
    return [size(b.at - a.at) / max(size(a.at), size(b.at)) for a, b in pairwise(exponent.poles)]


def crowding(exponent: Exponent, q: Any) -> int:
    """Bits lost in a root's distance from its pole, which is about intensity * pole / q, or the gap to the next."""
    far = exponent.widest
    top = abs(q) + exponent.activity + abs(exponent.drift) * far + (exponent.sigma * far) ** 2
    losses = [log_size(top / size(phase.intensity)) for phase in exponent.phases]
    gaps = [-log_size(gap) for gap in pole_gaps(exponent)]
    return int(1.5 * (max([0, *losses]) + max([0, *gaps]))) + exponent.degree - len(exponent.poles)


def up_roots(exponent: Exponent, q: mpfr) -> list[Any]:
    """The up roots for a real q > 0, or for q = 0 where psi falls at 0. The first is real, and has the least real part.

    A hyperexponential model's are all mpfr; any other's are mpc, and the complex ones come in conjugate pairs.
    """
    if exponent.is_plain:
        return positive_roots(exponent, q)
    return complex_roots(exponent, q)[: exponent.root_count]


def positive_roots(exponent: Exponent, q: mpfr, start: mpq = mpq(0)) -> list[mpfr]:
    """A hyperexponential model's up roots for a real q above psi(start), or equal to it where psi falls.

    One lies in each gap between ``start``, the poles and infinity.
    """
    psi = exponent.rounded()
    edges = [mpfr(start), *map(mpfr, exponent.decays)]
    if exponent.creeps:
        edge = 2 * abs(edges[-1]) + 1
        while psi(edge) <= q:
            edge *= max(2, edge)
        edges.append(edge)
    return [_bracketed(psi, q, low, high) for low, high in pairwise(edges)]


def _bracketed(psi: PartialFractions, q: mpfr, left: mpfr, right: mpfr) -> mpfr:
    """Newton's method on (psi - q) times the factors that remove the poles at both ends, guarded by bisection."""
    bits = gmpy2.get_context().precision
    ends = [end for end in (left, right) if end in psi.poles]
    low, high = left, right
    z, previous = (low + high) / 2, high - low
    for _ in range(4 * bits + 64):
        work.tick()
        value, slope = psi.on_axis(z)
        value -= q
        low, high = (z, high) if value < 0 else (low, z)
        step = value / (slope + value * sum(1 / (z - end) for end in ends))
        if abs(step) <= abs(z) * power_of_two(8 - bits) or high - low <= abs(z) * power_of_two(4 - bits):
            return z - step if left < z - step < right else z
        if low < z - step < high and abs(step) < previous / 2:
            z, previous = z - step, abs(step)
        else:
            z, previous = gmpy2.sqrt(low * high) if high > 8 * low > 0 else (low + high) / 2, high - low
    return z


def follow(psi: PartialFractions, q: Any, guesses: Sequence[Any], fixed: Sequence[Any] = ()) -> list[Any]:
    """All the roots at a complex q, from guesses of them: in mpc at the working precision, or in complex floats."""
    from hxprec._roots.aberth import aberth, expand_all, ratio  # here, so that real roots do not load numpy

    def newton_step(z: Any) -> Any:
        value, slope, _, pull = expand_all(psi, z)
        return ratio(value - q, slope + pull * (value - q))

    if isinstance(q, complex):
        return aberth(newton_step, guesses, 1e-10, 30)[0]
    bits = gmpy2.get_context().precision
    # A step leaves an error of its square over the distance to the next root, so 3/5 of the bits in it are enough.
    return aberth(newton_step, guesses, power_of_two(-3 * bits // 5), 100 + 2 * bits, fixed)[0]


def _guesses(exponent: Exponent, psi: PartialFractions, q: Any) -> list[mpc]:
    """A ring round each pole, where its highest term is as large as the rest of psi - q; and the polynomial's roots."""
    guesses = []
    for n, (pole, place) in enumerate(zip(exponent.poles, psi.poles, strict=True)):
        rest = abs((psi.square * place + psi.linear) * place) + abs(q) + exponent.activity
        radius = gmpy2.rootn(abs(rounded(pole.strengths[-1])) / rest, pole.order)
        turns = (mpfr(k) / pole.order + 0.07 + 0.013 * n for k in range(pole.order))
        guesses += [place + radius * exp(mpc(0, 2 * gmpy2.const_pi() * turn)) for turn in turns]
    level = mpc(abs(q) + exponent.activity, abs(q) / 3 + exponent.activity / 7)
    if psi.square:
        half = psi.linear / 2 + gmpy2.sqrt(psi.linear**2 / 4 + psi.square * level) * (-1 if psi.linear < 0 else 1)
        return [*guesses, -half / psi.square, divide(level, half)]
    return [*guesses, level / psi.linear] if psi.linear else guesses


def _by_modulus(z: mpc) -> tuple[mpfr, mpfr]:
    """An order in which rounding cannot swap a conjugate pair."""
    return mpfr(abs(z), 40), -z.imag


def complex_roots(exponent: Exponent, q: Any) -> list[mpc]:
    """The up roots and then the down roots. For a hyperexponential model, q is off the positive axis.

    No root of such a model crosses the real axis while q stays off it, and an up root moves the same way as q. So for q
    above the axis the up roots are those above it, and a real q is taken as the limit from above. In any model they are
    those with the larger real parts, as long as Re q > 0.
    """
    psi, count = exponent.rounded(), exponent.root_count
    if exponent.is_plain:
        scale = abs(q) or mpfr(exponent.intensity + abs(exponent.drift) + exponent.sigma**2)
        starts = [side * z for side in (1, -1) for z in positive_roots(exponent.facing(side), scale)]
        heading = mpc(-0.5, -0.5 if q.imag < 0 else 0.5)
        guesses = [z + heading * scale / psi.on_axis(z)[1] for z in starts]  # a first step from |q| round towards q
    else:
        guesses = _guesses(exponent, psi, q)
    fixed = [] if q != 0 else [mpc(0)] * min(len(guesses), 1 + (exponent.mean == 0))
    found = follow(psi, q, sorted(guesses, key=abs)[len(fixed) :], fixed) + fixed
    noise = power_of_two(-gmpy2.get_context().precision // 3)

    def side_of(z: mpc) -> int:
        _, slope, bend, _ = psi.expand(z)
        if abs(z.imag) > noise * abs(z):
            return gmpy2.sign(z.imag) * (gmpy2.sign(q.imag) or 1)
        return gmpy2.sign(slope.real) if abs(slope) > noise * abs(bend * z) else 0  # a double root: one each

    found.sort(key=side_of if exponent.is_plain else lambda z: (mpfr(z.real, 40), z.imag), reverse=True)
    return [*sorted(found[:count], key=_by_modulus), *sorted(found[count:], key=_by_modulus)]


@overload
def roots(model: Model, q: Number, *, digits: int = ...) -> Roots[Real]: ...
@overload
def roots(model: Model, q: complex | Complex, *, digits: int = ...) -> Roots[Complex]: ...
@entry
def roots(model: Model, q: Number | complex | Complex, *, digits: int = 30) -> Roots[Real] | Roots[Complex]:
    """The solutions of psi(z) = q.

    For q > 0 they are real and interlace with the poles. Any other q continues them analytically, a negative one from
    above the axis, and each side is ordered by modulus; so the far root, which ``root_series`` numbers last, can
    come earlier here. Complex roots are right to ``digits`` in their modulus.

    With Erlang, signed or complex phases, roots can be complex at a real q too, and ``up`` holds those with the larger
    real parts: for Re q > 0, the ones right of the imaginary axis.

    >>> from hxprec import Model
    >>> print(*roots(Model(sigma=1, drift=0), 8).up)
    4.0
    """
    exponent, digits = exponent_of(model), read.checked_digits(digits)
    point = read.real_or_complex(q, "q")
    is_complex = isinstance(point, ExactComplex)
    if not (exponent.sigma or exponent.drift) and point == -exponent.intensity:
        raise read.refusal("q", q, "must differ from minus the total intensity, where a root is infinite")

    def run(bits: int) -> list[Any]:
        at = rounded(point)
        if is_complex or at <= 0 or not exponent.is_plain:
            return complex_roots(exponent, at)
        return positive_roots(exponent, at) + [-z for z in positive_roots(exponent.reflected, at)]

    modulus = size(point)
    guard = 16 + crowding(exponent, modulus) + (int(-1.5 * log_size(modulus)) if 0 < modulus < 1 else 0)
    if guard > 20_000:
        raise read.refusal("q", q, "must lie within a factor 1e4000 of the model's intensities")
    values = [estimate.value for estimate in refine(compared(run, guard), digits, "a root")]
    results = tuple(z if is_complex or z.imag else z.real for z in (to_mpmath(value, digits) for value in values))
    return Roots(results[: exponent.root_count], results[exponent.root_count :])
