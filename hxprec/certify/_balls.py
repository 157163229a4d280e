"""The only door to python-flint, whose precision is global to the process."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeAlias

import mpmath
from gmpy2 import mpfr, mpq
from mpmath import libmp

from hxprec._errors import optional_module
from hxprec._numbers import work
from hxprec._numbers.gaussian import Exact, ExactComplex
from hxprec._numbers.precision import Estimate, merged, power_of_two
from hxprec._numbers.types import Real
from hxprec.certify import _gauss

Ball: TypeAlias = Any  # an arb or an acb. A comparison of balls is true only if it holds for all their points.

_LOCK = threading.RLock()
# FLINT makes each table of nodes in one step that holds Python's lock. It takes up to 0.3 s here, rising like bits^3.
_FLINT_BITS = 1600


class Undecided(ArithmeticError):
    """The balls are too wide to show a fact that the proof needs. More bits may show it."""


class Balls:
    """Real and complex balls at the precision that ``precision`` set."""

    def __init__(self, flint: Any) -> None:
        self._flint = flint
        self.complex, self.bits = flint.acb, flint.ctx.prec
        self.unknown = flint.arb("nan")

    def real(self, value: Any) -> Any:
        """A ball that holds an exact number."""
        return self._flint.arb(self._rational(value))

    def _rational(self, value: Any) -> Any:
        ratio = mpq(value)
        return self._flint.fmpq(int(ratio.numerator), int(ratio.denominator))

    def exact(self, value: Exact) -> Any:
        """The same for a number that may be complex."""
        if isinstance(value, ExactComplex):
            return self.complex(self.real(value.real), self.real(value.imag))
        return self.real(value)

    @property
    def pi(self) -> Any:
        return self._flint.arb.pi()

    def exp_sum(self, terms: Iterable[tuple[mpq, mpq]]) -> Any:
        return sum((self.real(factor) * self.real(power).exp() for factor, power in merged(terms)), self.real(0))

    def integral(
        self, function: Callable[[Any], Any], start: Any, end: Any, relative: Any, absolute: Any, limit: int
    ) -> Any:
        """A ball that holds a meromorphic function's integral along a segment. Any exception in it comes out.

        python-flint drops every exception of its callback but TypeError and ValueError, and goes on with an unset
        ball. A signal's handler can raise outside any try block, so this must not run in the main thread.
        """
        if self.bits > _FLINT_BITS:
            return _gauss.integral(self._flint, function, start, end, absolute)
        raised: list[BaseException] = []

        def callback(z: Any, analytic: bool) -> Any:
            # There is no branch cut, and a ball that touches a pole gives no finite value: `analytic` needs no check.
            try:
                work.tick()
                return function(z)
            except BaseException as error:
                raised.append(error)
                raise ValueError from None

        try:
            return self.complex.integral(callback, start, end, rel_tol=relative, abs_tol=absolute, eval_limit=limit)
        finally:
            if raised:
                raise raised[0] from None

    def polynomial(self, coefficients: Sequence[mpq]) -> Any:
        """The polynomial of complex balls with these rising coefficients."""
        return self._flint.acb_poly([self.real(coefficient) for coefficient in coefficients])

    def simple_roots(self, polynomial: Any, bits: int) -> list[Ball]:
        """Disjoint balls of radius 2^-bits or less, one for each root."""
        try:
            return polynomial.roots(tol=self._flint.arb(2) ** -bits)
        except ValueError:
            raise Undecided from None

    def rational_roots(self, coefficients: Sequence[mpq], bits: int) -> list[tuple[Ball, int]]:
        """The distinct roots of an exact polynomial, each with its exact multiplicity.

        FLINT's ``complex_roots`` gives the same, but raises its precision without limit, and cannot be interrupted.
        """
        _, factors = self._flint.fmpq_poly(list(map(self._rational, coefficients))).factor_squarefree()
        roots = []
        for factor, multiplicity in factors:
            roots += [(root, multiplicity) for root in self.simple_roots(self._flint.acb_poly(factor), bits)]
        return roots

    def solve(self, columns: list[list[Ball]], right: list[Ball]) -> list[Ball]:
        """The solution of a linear system, which is thereby shown to be square and regular."""
        if len(columns) != len(right):
            raise Undecided
        matrix = self._flint.acb_mat(columns).transpose()
        try:
            return matrix.solve(self._flint.acb_mat(len(right), 1, right)).entries()
        except ZeroDivisionError:
            raise Undecided from None

    def around_zero(self, bound: Any) -> Any:
        """A ball that holds every number whose size is at most that of some point of ``bound``."""
        return bound.abs_upper() * self._flint.arb(0, 1)


@contextmanager
def precision(bits: int) -> Iterator[Balls]:
    """Hold python-flint at a precision, one thread at a time, and put the caller's back."""
    flint = optional_module("flint", "certify")
    with _LOCK:
        before = flint.ctx.prec
        flint.ctx.prec = bits
        try:
            yield Balls(flint)
        finally:
            flint.ctx.prec = before


def endpoints(ball: Any, bits: int) -> tuple[Real, Real]:
    """A finite ball's ends as mpmath numbers, rounded outward."""
    middle, radius = (libmp.from_man_exp(*map(int, part.man_exp())) for part in (ball.mid(), ball.rad()))
    lower = libmp.mpf_sub(middle, radius, bits, libmp.round_floor)
    upper = libmp.mpf_add(middle, radius, bits, libmp.round_ceiling)
    return mpmath.mp.make_mpf(lower), mpmath.mp.make_mpf(upper)


def estimate(ball: Any) -> Estimate:
    """A finite ball's midpoint and radius, for the loop that raises precision."""
    (middle, shift), (radius, power) = (map(int, part.man_exp()) for part in (ball.mid(), ball.rad()))
    return Estimate(mpfr(middle), radius * power_of_two(max(power - shift, -(1 << 29))) if radius else 0, shift)
