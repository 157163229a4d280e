"""The coefficients of each root's series in t = 1/q (the paper's Theorems 3 and 4).

Beside a pole of order m lie m roots, the branches of one Puiseux series in t^(1/m). A sum over them is a series in t.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import accumulate, repeat
from math import comb
from operator import mul, sub
from typing import Any

import gmpy2
from gmpy2 import mpc, mpfr, mpq

from hxprec._model.exponent import Exponent, Pole
from hxprec._numbers import work
from hxprec._numbers.complex import exp
from hxprec._numbers.gaussian import Exact, ExactComplex, conjugate, parts, rounded, size
from hxprec._numbers.precision import working
from hxprec._roots.solve import pole_gaps
from hxprec._series.fixed import FixedPowers
from hxprec._series.jet import Jet
from hxprec._series.recipe import EXACT
from hxprec._series.reversion import Powers, solve_implicit

Convert = Callable[[Any], Any]

_USUAL_SPREAD = 16  # bits between the largest parameter and the smallest that need no guard


def spread_guard(exponent: Exponent, *others: mpq) -> int:
    """Extra bits for a sum over the roots, where parameters or their distances are of very different sizes.

    A sum drops a small part alike at any two precisions, so comparing those would not show that it is missing when
    the large parts cancel. These bits keep up to its fourth power in, beyond what the usual guard does.
    """
    sizes = [exponent.sigma, exponent.drift, *others, *pole_gaps(exponent)]
    sizes += [size(part) for phase in exponent.phases for part in phase[:2]]
    sizes += [side.edge - 1 for side in (exponent, exponent.reflected) if side.edge]
    levels = [0, *(x.numerator.bit_length() - x.denominator.bit_length() for x in sizes if x)]
    return 4 * max(0, max(levels) - min(levels) - _USUAL_SPREAD)


def _exactly(value: Any) -> Any:
    return value if isinstance(value, ExactComplex) else mpq(value)


def _one_fraction(
    polynomial: list[Exact], fractions: Iterable[tuple[Sequence[Exact], Exact]], shift: int, count: int, number: Convert
) -> tuple[list[Any], list[Any]]:
    """``polynomial(u) + u**shift * sum(weights[k - 1] / (1 - rate * u)**k)`` as one fraction, to ``count`` terms."""
    zero = number(0)

    def times_factor(terms: list[Any], rate: Any) -> list[Any]:
        return [terms[0], *map(sub, [*terms[1:], zero], map(mul, terms, repeat(rate)))][:count]

    top, bottom = [number(c) for c in polynomial], [number(1)]
    for weights, exact_rate in fractions:
        work.tick()
        rate, before = number(exact_rate), bottom
        for weight in map(number, weights):
            top, bottom = times_factor(top, rate), times_factor(bottom, rate)
            for n, c in enumerate(before[: count - shift], shift):
                top[n] += weight * c
    return top, bottom


def _real(terms: list[Any]) -> list[Any]:
    """Without the imaginary parts that rounding leaves in a product over conjugate pairs."""
    return [c.real if isinstance(c, mpc) else c for c in terms]


def seen_from_infinity(pole: Pole) -> list[Exact]:
    """The weights w_k with which the pole's phases add ``sum(w_k / (1 - at / z)**k)`` to psi."""
    intensities = list(enumerate((s / pole.at**k for k, s in enumerate(pole.strengths, 1)), 1))
    return [sum((a * (-1) ** k * comb(m, k) for m, a in intensities), mpq(0)) for k in range(1, pole.order + 1)]


def _near_root(exponent: Exponent, pole: Pole, scale: Exact, count: int, number: Convert) -> Jet:
    """Theorem 4. With z = pole + u, u^m psi is a rational function top / bottom, and u^m bottom(u) = t top(u).

    The series is in scale * t.
    """
    at, order, square = pole.at, pole.order, exponent.sigma**2 / 2
    polynomial = [s * (-1) ** k for k, s in enumerate(pole.strengths, 1)][::-1]
    polynomial += [(square * at + exponent.drift) * at - exponent.intensity, 2 * square * at + exponent.drift]
    if square:
        polynomial.append(square)
    others = [
        ([s / (other.at - at) ** k / scale for k, s in enumerate(other.strengths, 1)], 1 / (other.at - at))
        for other in exponent.poles
        if other.at != at
    ]
    top, bottom = _one_fraction([c / scale for c in polynomial], others, order, count + order + 1, number)
    if isinstance(at, ExactComplex):
        top, bottom = list(map(mpc, top)), list(map(mpc, bottom))
    else:
        top, bottom = _real(top), _real(bottom)
    # A simple root's coefficients grow geometrically from the first on, so fixed point suits them.
    kernel = FixedPowers if order == 1 and isinstance(top[0], mpfr) else Powers
    left, first = [top[0] * 0] * order + bottom, top[0] if order == 1 else top[0] * 0 + 1
    offsets = solve_implicit(left, top, order, first, count - 1, kernel) if count > 1 else []
    return Jet([number(at), *offsets], mpq(0), mpq(1, order))


def _far_root(exponent: Exponent, count: int, number: Convert) -> Jet:
    """Theorem 3. With z = 1/u, u^k psi is a rational function, where k = 2 for sigma > 0 and k = 1 otherwise.

    In exact arithmetic with sigma > 0 the variable is t/2, which takes sqrt(2) out of the coefficients.
    """
    k = 2 if exponent.sigma else 1
    polynomial = [exponent.sigma**2 / 2, exponent.drift, mpq(0)][2 - k :]
    fractions = [(seen_from_infinity(pole), pole.at) for pole in exponent.poles]
    top, bottom = map(_real, _one_fraction(polynomial, fractions, k, count + 3, number))
    if k == 2 and number is _exactly:
        top, first = [2 * c for c in top], exponent.sigma
    else:
        first = gmpy2.sqrt(top[0]) if k == 2 else top[0]
    u = solve_implicit([number(0)] * k + bottom, top, k, first, count, Powers if number is _exactly else FixedPowers)
    return Jet(u, mpq(1, k), mpq(1, k)).reciprocal()


@dataclass(frozen=True)
class Cluster:
    """The up roots that share one series: those of a pole and of its conjugate, or with no pole the far root.

    That series is in ``scale * t``, which keeps it real for a real pole, whichever of its branches are.
    """

    exponent: Exponent
    pole: Pole | None

    @property
    def order(self) -> int:
        return self.pole.order if self.pole else 1

    @property
    def is_complex(self) -> bool:
        return self.pole is not None and isinstance(self.pole.at, ExactComplex)

    @property
    def size(self) -> int:
        """The number of its roots."""
        return 2 * self.order if self.is_complex else self.order

    @cached_property
    def scale(self) -> Exact:
        return self.pole.strengths[-1] * (-1) ** self.order if self.pole and self.order > 1 else mpq(1)

    def root(self, count: int, bits: int) -> Jet:
        """The series' first ``count`` terms, at ``bits`` of working precision or, for a real pole, ``EXACT``."""
        return _root(self, count, bits)

    def slope(self, jet: Jet) -> Jet:
        """d/dq of a series in this cluster's variable."""
        return in_q_derivative(jet) if self.order == 1 else in_q_derivative(jet) * rounded(1 / self.scale)

    def over_branches(self, jet: Jet) -> Jet:
        """A function of the root, summed over the pole's branches, as a series in t. Fractional powers cancel."""
        if self.order == 1:
            return jet
        whole = jet.after(int(-jet.start * self.order) % self.order)
        scale, terms = rounded(self.scale), []
        factor = rounded(self.scale ** int(whole.start)) * self.order
        for c in whole.terms[:: self.order]:
            terms.append(c * factor)
            factor *= scale
        return Jet(terms, whole.start)

    def with_conjugates(self, terms: Sequence[Any]) -> Sequence[mpfr]:
        """Numbers that belong to the pole, with those of its conjugate added."""
        return [2 * c.real for c in terms] if self.is_complex else terms

    def share(self, jet: Jet) -> Jet:
        """A function's mean over the cluster's roots: a real series in t."""
        if self.size == 1:
            return jet
        total = self.over_branches(jet)
        return Jet([c / self.size for c in self.with_conjugates(total.terms)], total.start)


@lru_cache(maxsize=64)
def clusters(exponent: Exponent) -> tuple[Cluster, ...]:
    """Each up root's cluster, by rising index."""
    by_place = {pole.at: pole for pole in exponent.up_poles}
    near = [Cluster(exponent, by_place[at if parts(at)[1] >= 0 else conjugate(at)]) for at in exponent.decays]
    return (*near, Cluster(exponent, None)) if exponent.creeps else tuple(near)


@lru_cache(maxsize=128)
def _root(cluster: Cluster, count: int, bits: int) -> Jet:
    number = _exactly if bits == EXACT else rounded
    with working(bits or 53):
        if cluster.pole is None:
            return _far_root(cluster.exponent, count, number)
        return _near_root(cluster.exponent, cluster.pole, cluster.scale, count, number)


def branch_turn(exponent: Exponent, index: int) -> mpq:
    """For a root beside a real pole, the angle of its branch of (scale * t)^(1/m), in turns."""
    cluster = clusters(exponent)[index - 1]
    branch = index - 1 - exponent.decays.index(exponent.decays[index - 1])
    is_negative = not cluster.is_complex and parts(cluster.scale)[0] < 0
    return mpq(2 * branch + is_negative, 2 * cluster.order)


def root_jet(exponent: Exponent, index: int, count: int, bits: int) -> Jet:
    """The first ``count`` terms of one root in t, at ``bits`` of working precision, or ``EXACT`` if it is alone."""
    with working(bits or 53):
        if index < 0:
            return -root_jet(exponent.reflected, -index, count, bits)
        cluster = clusters(exponent)[index - 1]
        jet = cluster.root(count, bits)
        if cluster.order > 1:
            turn, scale = branch_turn(exponent, index), rounded(cluster.scale)
            factor = gmpy2.rootn(abs(scale), cluster.order)
            if cluster.is_complex:
                factor *= exp(mpc(0, gmpy2.phase(scale) / cluster.order))
            if turn.denominator > 2:
                factor *= gmpy2.root_of_unity(int(turn.denominator), int(turn.numerator))
            elif turn:
                factor = -factor
            powers = accumulate(repeat(factor), mul, initial=factor * 0 + 1)
            jet = Jet(list(map(mul, jet.terms, powers)), jet.start, jet.step)
        if cluster.is_complex and parts(exponent.decays[index - 1])[1] < 0:
            jet = Jet([c.conjugate() for c in jet.terms], jet.start, jet.step)
        return jet


def in_q_derivative(jet: Jet) -> Jet:
    """d/dq of a series in t = 1/q."""
    return -jet.derivative().shifted(2)


def decay_factor(root: Jet, distance: mpfr) -> Jet:
    """exp(-distance * root), without the factor that a far root's growing first term gives."""
    return ((root.after(1) if root.start < 0 else root) * -distance).exp()
