"""A truncated Puiseux series at one working precision, or in exact rationals."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from operator import add
from typing import Any

import gmpy2
from gmpy2 import mpc, mpfr, mpq

from hxprec._errors import InputError
from hxprec._numbers.complex import exp, power
from hxprec._series import recurrence, reversion
from hxprec._series.product import multiply


def common_step(*values: mpq) -> mpq:
    """The largest rational of which every value is a whole multiple."""
    return mpq(gmpy2.gcd(*[v.numerator for v in values]), gmpy2.lcm(*[v.denominator for v in values]))


def scalar_power(base: Any, exponent: mpq) -> Any:
    """The principal value of ``base ** exponent``. For an exact base it has to be rational."""
    if exponent.denominator == 1:
        return power(base, exponent.numerator)
    if isinstance(base, mpq):
        roots = [gmpy2.iroot(abs(part), exponent.denominator) for part in (base.numerator, base.denominator)]
        if base < 0 or not all(is_exact for _, is_exact in roots):
            raise InputError(f"({base})^({exponent}) is not rational: use a series with exact=False")
        return mpq(roots[0][0], roots[1][0]) ** exponent.numerator
    if isinstance(base, mpc) or base < 0:
        return power(mpc(base), exponent)
    return base ** mpfr(exponent)


@dataclass(frozen=True, slots=True)
class Jet:
    """``sum(terms[i] * t**(start + i * step)) + O(t**order)``, with at least one term, all of one type."""

    terms: Sequence[Any]
    start: mpq = mpq(0)
    step: mpq = mpq(1)

    @property
    def order(self) -> mpq:
        return self.start + len(self.terms) * self.step

    @property
    def exponents(self) -> list[mpq]:
        return [self.start + i * self.step for i in range(len(self.terms))]

    def first(self, count: int) -> Jet:
        return Jet(self.terms[:count], self.start, self.step)

    def after(self, count: int) -> Jet:
        """The series without its first ``count`` terms."""
        return Jet(self.terms[count:], self.start + count * self.step, self.step)

    def trimmed(self) -> Jet:
        """The series without leading zeros; the last term stays, whatever it is."""
        return self.after(next((i for i, c in enumerate(self.terms) if c != 0), len(self.terms) - 1))

    def shifted(self, amount: mpq | int) -> Jet:
        """The series times ``t**amount``."""
        return Jet(self.terms, self.start + amount, self.step)

    def on_grid(self, start: mpq, step: mpq, order: mpq) -> list[Any]:
        """The coefficients at ``start, start + step, ...`` below ``order``, on a grid that holds this one."""
        count = int(-((start - order) // step))
        offset, stride = int((self.start - start) / step), int(self.step / step)
        grid = [self.terms[0] * 0] * count
        present = min(len(self.terms), len(range(offset, count, stride)))
        grid[offset : offset + present * stride : stride] = self.terms[:present]
        return grid

    def _aligned(self, other: Jet) -> tuple[list[Any], list[Any], mpq]:
        """Both lists of terms on one step, cut to the length to which both are known."""
        step = common_step(self.step, other.step)
        span = min(self.order - self.start, other.order - other.start)
        left, right = (jet.on_grid(jet.start, step, jet.start + span) for jet in (self, other))
        return left, right, step

    def __neg__(self) -> Jet:
        return Jet([-c for c in self.terms], self.start, self.step)

    def __add__(self, other: Any) -> Jet:
        if not isinstance(other, Jet):
            if not other or self.order <= 0:
                return self
            other = Jet([self.terms[0] * 0 + other], mpq(0), self.order)
            step = common_step(self.step, self.start)
        else:
            step = common_step(self.step, other.step, self.start - other.start)
        grid = min(self.start, other.start), step, min(self.order, other.order)
        return Jet(list(map(add, self.on_grid(*grid), other.on_grid(*grid))), grid[0], step)

    def __sub__(self, other: Any) -> Jet:
        return self + -other

    def __mul__(self, other: Any) -> Jet:
        if not isinstance(other, Jet):
            return Jet([c * other for c in self.terms], self.start, self.step)
        left, right, step = self._aligned(other)
        return Jet(multiply(left, right, len(left)), self.start + other.start, step)

    def __truediv__(self, other: Jet) -> Jet:
        other = other.trimmed()
        top, bottom, step = self._aligned(other)
        return Jet(recurrence.divide(top, bottom, len(top)), self.start - other.start, step)

    def reciprocal(self) -> Jet:
        jet = self.trimmed()
        return Jet(recurrence.divide([jet.terms[0] * 0 + 1], jet.terms, len(jet.terms)), -jet.start, jet.step)

    def __pow__(self, exponent: mpq) -> Jet:
        """A power of a series whose first term is not zero."""
        count = len(self.terms)
        if exponent.denominator == 1 and exponent > 1:  # by squaring, which cancels nothing
            half = self ** mpq(exponent // 2)
            return half * half * self if exponent % 2 else half * half
        if exponent == 1:
            return self
        terms = recurrence.power(self.terms, exponent, scalar_power(self.terms[0], exponent), count)
        return Jet(terms, self.start * exponent, self.step)

    def exp(self) -> Jet:
        """The exponential of a series without negative powers."""
        step = common_step(self.step, self.start)
        terms = self.on_grid(mpq(0), step, self.order)
        if isinstance(terms[0], mpq) and terms[0]:
            raise InputError(f"exp({terms[0]}) is not rational: use a series with exact=False")
        first = exp(terms[0]) if terms[0] != 0 else terms[0] + 1
        return Jet(recurrence.exponential(terms, first, len(terms)), mpq(0), step)

    def log(self) -> Jet:
        """The principal logarithm of a series that starts with a non-zero constant, from (log f)' = f' / f."""
        first = self.terms[0]
        if isinstance(first, mpq) and first != 1:
            raise InputError(f"log({first}) is not rational: use a series with exact=False")
        if isinstance(first, mpq):
            constant = mpq(0)
        elif isinstance(first, mpc) or first < 0:
            constant = mpc(gmpy2.log(abs(first)), gmpy2.phase(mpc(first) + mpc(0)))  # the sum clears a negative zero
        else:
            constant = gmpy2.log(first)
        slopes = recurrence.divide([n * c for n, c in enumerate(self.terms)], self.terms, len(self.terms))
        return Jet([constant, *(c / n + constant * 0 for n, c in enumerate(slopes) if n)], mpq(0), self.step)

    def derivative(self) -> Jet:
        """The derivative in t. The term that a constant would leave behind is dropped."""
        result = Jet([c * e for c, e in zip(self.terms, self.exponents, strict=True)], self.start - 1, self.step)
        return result.after(1) if self.start == 0 and len(self.terms) > 1 else result

    def compose(self, inner: Jet) -> Jet:
        """``self(inner(t))``, for an inner series that starts with a non-zero term of positive exponent."""
        base = inner**self.step
        step = common_step(base.step, base.start)
        # An error in `base` first shows through the lowest power of it that has a non-zero coefficient.
        lowest = next((i for i, c in enumerate(self.terms) if i and c), len(self.terms))
        order = min(len(self.terms) * base.start, base.order + (lowest - 1) * base.start)
        terms = reversion.compose(self.terms, base.on_grid(mpq(0), step, order + step), int(order / step))
        result = Jet(terms, mpq(0), step)
        return result * inner**self.start if self.start else result

    def revert(self, turn: Any = 1) -> Jet:
        """The inverse function of a series that starts with a non-zero term of positive exponent.

        In s = t^step the series starts at s^k; ``turn``, a k-th root of unity, picks one of its k inverses.
        """
        step = common_step(self.step, self.start)
        k = int(self.start / step)
        first = scalar_power(self.terms[0], mpq(-1, k)) * turn
        terms = [c + first * 0 for c in self.on_grid(mpq(0), step, self.order)]
        inverse = reversion.solve_implicit(terms, [first * 0 + 1], k, first, len(terms) - k)
        return Jet(inverse, mpq(1, k), mpq(1, k)) ** (1 / step)

    def __call__(self, point: Any) -> Any:
        """The truncated sum, with principal powers."""
        variable = scalar_power(point, self.step)
        total = self.terms[-1]
        for c in self.terms[-2::-1]:
            total = total * variable + c
        return total * scalar_power(point, self.start) if self.start else total
