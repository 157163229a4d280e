"""The laws of X and of its extremes at an independent exponential time: finite mixtures over the roots."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from math import prod
from typing import Any, overload

import gmpy2
from gmpy2 import mpc, mpfr, mpq

from hxprec._model.exponent import Exponent
from hxprec._model.model import Model, exponent_of
from hxprec._numbers import exact as read
from hxprec._numbers.broadcast import broadcast
from hxprec._numbers.complex import divide, exp
from hxprec._numbers.convert import Record, to_fraction, to_mpmath
from hxprec._numbers.gaussian import real_part, rounded
from hxprec._numbers.precision import compared, refine
from hxprec._numbers.types import Complex, Number, NumberArray, Real
from hxprec._numbers.work import entries, entry
from hxprec._roots.solve import crowding, up_roots

Mixture = list[tuple[Any, Any]]  # (weight, signed root): an exponential law with mean 1 / root, or a conjugate pair


def supremum_weights(decays: Sequence[Any], roots: Sequence[Any]) -> list[Any]:
    """The paper's beta_l: P(sup X > x) = sum(beta_l exp(-root_l x)) at the exponential time."""
    return [
        prod(divide(decay - root, decay) for decay in decays)
        * prod(divide(other, other - root) for k, other in enumerate(roots) if k != n)
        + 0 * root
        for n, root in enumerate(roots)
    ]


@lru_cache(maxsize=16)
def _mixture(exponent: Exponent, rate: mpq, of: str, bits: int) -> tuple[mpfr, Mixture]:
    """The atom at 0 and the exponential components, at a working precision of ``bits``."""
    q = mpfr(rate)
    if of == "position":
        psi = exponent.rounded()
        roots = [side * z for side in (1, -1) for z in up_roots(exponent.facing(side), q)]
        atom = mpfr(0) if exponent.sigma or exponent.drift else q / (q + exponent.intensity)
        return atom, [(divide(q, z * psi.expand(z)[1]), z) for z in roots]
    side = 1 if of == "supremum" else -1
    facing = exponent.facing(side)
    roots, decays = up_roots(facing, q), list(map(rounded, facing.decays))
    atom = mpfr(0) if facing.creeps else prod(map(divide, roots, decays), start=mpfr(1)).real
    return atom, [(weight, side * z) for weight, z in zip(supremum_weights(decays, roots), roots, strict=True)]


@entries
@dataclass(frozen=True)
class ExponentialTimeLaw(Record):
    """A law on the line: an ``atom`` at 0, and with probability ``weights[i]`` an exponential of mean 1 / ``roots[i]``.

    A negative root stands for an exponential on the negative half-line. With Erlang, signed or complex phases,
    weights can be negative, and roots and weights complex in conjugate pairs.
    """

    model: Model
    q: Fraction
    of: str
    digits: int
    atom: Real
    weights: tuple[Real, ...]
    roots: tuple[Real, ...]

    def _evaluate(self, formula: Callable[[mpfr, Mixture], Any]) -> Any:
        return _settle(self.model, mpq(self.q), self.of, self.digits, lambda *law: [formula(*law)])[0]

    @overload
    def pdf(self, x: Number) -> Real: ...
    @overload
    def pdf(self, x: Iterable[Number]) -> list[Real]: ...
    @overload
    def pdf(self, x: NumberArray) -> list[Any]: ...
    def pdf(self, x: NumberArray) -> Real | list[Any]:
        """The density apart from the atom; at 0, its limit from the right. An array gives nested lists."""
        return broadcast(x=(x, self._within_range)).map(self._pdf)

    @overload
    def cdf(self, x: Number) -> Real: ...
    @overload
    def cdf(self, x: Iterable[Number]) -> list[Real]: ...
    @overload
    def cdf(self, x: NumberArray) -> list[Any]: ...
    def cdf(self, x: NumberArray) -> Real | list[Any]:
        """The probability of a value at or below x. An array gives nested lists."""
        return broadcast(x=(x, self._within_range)).map(self._cdf)

    def _within_range(self, x: Number, name: str) -> mpq:
        at = read.rational(x, name)
        rates = [abs(read.rational(z.real, "root") * at) for z in self.roots if (z.real > 0) == (at > 0)]
        if min(rates, default=0) > 7e8:
            raise read.refusal(name, x, "must be small enough for the tail beyond it to exceed 1e-300000000")
        return at

    def _pdf(self, at: mpq) -> Real:
        side = 1 if at >= 0 else -1
        return self._evaluate(
            lambda atom, parts: _total(side * w * z * exp(-z * at) for w, z in parts if side * z.real > 0)
        )

    def _cdf(self, at: mpq) -> Real:
        if at < 0:
            return self._evaluate(lambda atom, parts: _total(w * exp(-z * at) for w, z in parts if z.real < 0))
        return self._evaluate(
            lambda atom, parts: atom + _total(w if z.real < 0 else w * _below(z * at) for w, z in parts)
        )

    def transform(self, z: Number | complex | Complex) -> Real | Complex:
        """E exp(z Y), continued as a rational function of z."""
        at = read.real_or_complex(z, "z")
        exponent = exponent_of(self.model)
        sides = {1 if root.real > 0 else -1 for root in self.roots}
        poles = [side * decay for side in sides for decay in exponent.facing(side).decays]
        if gmpy2.sign(real_part(at)) in sides and at not in poles and exponent(at) == self.q:
            raise read.refusal("z", z, "must not be a root of psi(z) = q, where the transform has a pole")

        def product(atom: mpfr, parts: Mixture) -> Any:
            """Unlike the mixture's own sum, this does not cancel for large z."""
            value = prod((rounded((pole - at) / pole) for pole in poles), start=mpfr(1))
            value *= prod(divide(root, root - (at if isinstance(at, mpq) else rounded(at))) for _, root in parts)
            return value.real if isinstance(at, mpq) else value

        return self._evaluate(product)


def _total(terms: Iterable[Any]) -> mpfr:
    return gmpy2.fsum(term.real for term in terms)


def _below(x: Any) -> Any:
    """1 - exp(-x), without cancellation for a small x."""
    if isinstance(x, mpfr):
        return -gmpy2.expm1(-x)
    size = gmpy2.exp(-x.real)
    return mpc(2 * size * gmpy2.sin(x.imag / 2) ** 2 - gmpy2.expm1(-x.real), size * gmpy2.sin(x.imag))


def _settle(model: Model, q: mpq, of: str, digits: int, formula: Callable[[mpfr, Mixture], list[Any]]) -> list[Any]:
    exponent = exponent_of(model)
    compute = compared(lambda bits: formula(*_mixture(exponent, q, of, bits)), 16 + crowding(exponent, q))
    return [to_mpmath(result, digits) for result in refine(compute, digits, "the law at an exponential time")]


def _law(model: Model, q: Number, of: str, digits: int) -> ExponentialTimeLaw:
    rate, digits = read.positive(q, "q"), read.checked_digits(digits)
    atom, *rest = _settle(model, rate, of, digits, lambda atom, parts: [atom, *(x for part in parts for x in part)])
    rest = [value if value.imag else value.real for value in rest]
    return ExponentialTimeLaw(model, to_fraction(rate), of, digits, atom, tuple(rest[::2]), tuple(rest[1::2]))


@entry
def exponential_time_law(model: Model, q: Number, *, digits: int = 30) -> ExponentialTimeLaw:
    """The law of X at an independent exponential time of rate q > 0. Its transform is q / (q - psi(z)).

    This is the paper's Theorem 2. There is an atom at 0 only without sigma and drift.

    >>> from hxprec import Model
    >>> print(exponential_time_law(Model(sigma=1, drift=0), 2).cdf(0))
    0.5
    """
    return _law(model, q, "position", digits)


@dataclass(frozen=True)
class WienerHopf(Record):
    """The laws of the running ``supremum`` and ``infimum`` at an exponential time."""

    supremum: ExponentialTimeLaw
    infimum: ExponentialTimeLaw

    def plus(self, z: Number | complex | Complex) -> Real | Complex:
        """The positive factor, E exp(z sup X) = prod(1 - z / up decay) / prod(1 - z / up root)."""
        return self.supremum.transform(z)

    def minus(self, z: Number | complex | Complex) -> Real | Complex:
        """The negative factor, E exp(z inf X). The two multiply to q / (q - psi(z))."""
        return self.infimum.transform(z)


@entry
def wiener_hopf(model: Model, q: Number, *, digits: int = 30) -> WienerHopf:
    """The Wiener-Hopf factors at a killing rate q > 0.

    >>> from hxprec import Model
    >>> print(wiener_hopf(Model(sigma=1, drift=0), 2).plus(1))
    2.0
    """
    return WienerHopf(_law(model, q, "supremum", digits), _law(model, q, "infimum", digits))
