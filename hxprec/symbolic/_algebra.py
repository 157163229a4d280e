"""sympy, loaded when it is used: polynomials to compute with, short formulas from them, and their values."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from operator import mul, sub
from types import ModuleType
from typing import TYPE_CHECKING

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._errors import optional_module
from hxprec._numbers import work
from hxprec._series.jet import common_step

if TYPE_CHECKING:
    from sympy import Expr, Symbol
    from sympy.polys.rings import PolyElement

Terms = dict[tuple[int, ...], mpq]  # the coefficient of each product of powers

_READABLE = 40  # terms: longer polynomials are slow to factor, and here they hardly ever have a factor


def load() -> ModuleType:
    return optional_module("sympy", "symbolic")


def symbol(name: str) -> Symbol:
    return load().Symbol(name)


def rational(value: mpq) -> Expr:
    return load().Rational(int(value.numerator), int(value.denominator))


class Ring:
    """Polynomials over the rationals, in generators that each stand for a formula and are looked up by name.

    Products of polynomials are far quicker than those of formulas, and what a generator stands for is never expanded.
    A homogeneous formula that divides by ``unit`` is a polynomial when that is taken as 1: ``degrees`` then says what
    each generator counts for, so that the unit can be put back.
    """

    def __init__(self, meanings: Mapping[str, Expr], unit: Expr = 1, degrees: Mapping[str, int] | None = None) -> None:
        sympy = load()
        ring, *generators = sympy.ring([sympy.Dummy() for _ in meanings], sympy.QQ)
        self.zero, self.one = ring.zero, ring.one
        self._names, self._meanings = list(meanings), [sympy.S(meaning) for meaning in (*meanings.values(), unit)]
        self._degrees = [(degrees or {}).get(name, 0) for name in meanings]
        self._generators = {
            name: self.zero if meanings[name] == 0 else generator
            for name, generator in zip(meanings, generators, strict=True)
        }

    def __getitem__(self, name: str) -> PolyElement:
        return self._generators[name]

    def formula(self, polynomial: PolyElement, degree: int = 0, levels: Sequence[Sequence[str]] = ()) -> Expr:
        """The formula of that degree, by powers of the generators in ``levels[0]``, then of ``levels[1]``, and so on.

        What is left in each term is one fraction in lowest terms. If the whole is short enough to be read, that is
        factored or spread out, whichever is shorter.
        """
        terms = {
            (*powers, degree - sum(map(mul, powers, self._degrees))): mpq(int(c.numerator), int(c.denominator))
            for powers, c in polynomial.items()
        }
        places = [{self._names.index(name) for name in level} for level in levels]
        return self._collected(terms, places, len(terms) <= _READABLE)

    def _factors(self, powers: Iterable[int]) -> list[Expr]:
        return [meaning**power for meaning, power in zip(self._meanings, powers, strict=True) if power]

    def _collected(self, terms: Terms, levels: Sequence[set[int]], readable: bool) -> Expr:
        sympy = load()
        work.tick()
        if terms and not levels:
            return self._fraction(terms, readable)
        groups: dict[tuple[int, ...], Terms] = defaultdict(dict)
        for powers, c in terms.items():
            outer = tuple(power if place in levels[0] else 0 for place, power in enumerate(powers))
            groups[outer][tuple(map(sub, powers, outer))] = c
        return sympy.Add(
            *(
                sympy.Mul(*self._factors(outer), self._collected(group, levels[1:], readable))
                for outer, group in groups.items()
            )
        )

    def _fraction(self, terms: Terms, readable: bool) -> Expr:
        sympy = load()
        common = [min(powers) for powers in zip(*terms, strict=True)]
        content = common_step(*terms.values()) * (1 if terms[max(terms)] > 0 else -1)
        top = sympy.Add(
            *(sympy.Mul(int(c / content), *self._factors(map(sub, powers, common))) for powers, c in terms.items())
        )
        outside = [rational(content), *self._factors(common)]
        if not readable:
            return sympy.Mul(*outside, top)
        spread = sympy.Add(*(sympy.Mul(*outside, term) for term in sympy.Add.make_args(top)))
        return min(sympy.Mul(*outside, sympy.factor(top)), spread, key=sympy.count_ops)


def rounded(formula: Expr, values: Mapping[Symbol, mpfr]) -> mpfr:
    """A formula's value at the working precision. sympy's own evalf would change mpmath's global precision."""
    sympy = load()
    if formula.is_Rational:
        return mpfr(mpq(formula.p, formula.q))
    if formula.is_Symbol:
        return values[formula]
    if formula.is_NumberSymbol:
        return gmpy2.const_pi() if formula == sympy.pi else gmpy2.exp(mpfr(1))
    parts = [rounded(part, values) for part in formula.args]
    if formula.is_Add:
        return gmpy2.fsum(parts)
    if formula.is_Mul:
        return math.prod(parts)
    if formula.is_Pow:
        return parts[0] ** parts[1]
    return {sympy.exp: gmpy2.exp, sympy.erfc: gmpy2.erfc}[formula.func](parts[0])
