"""A truncated series whose coefficients are formulas."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._errors import InputError
from hxprec._model.model import Model
from hxprec._numbers import exact as read
from hxprec._numbers.convert import Record, to_mpmath
from hxprec._numbers.precision import check_range, compared, refine
from hxprec._numbers.types import Number, Real
from hxprec._numbers.work import entries
from hxprec._series.jet import Jet
from hxprec._series.recipe import shaken
from hxprec._volatility.expansion import first_coefficient
from hxprec._volatility.ray import Ray, need_time_value
from hxprec._volatility.truncation import forward_exponent
from hxprec.symbolic._algebra import load, rational, rounded, symbol

if TYPE_CHECKING:
    from sympy import Expr, Symbol


@entries
@dataclass(frozen=True, repr=False)
class SymbolicSeries(Record):
    """``sum(coefficients[i] * variable**exponents[i])`` with sympy coefficients, for ``up`` and ``down`` phases."""

    coefficients: tuple[Expr, ...]
    exponents: tuple[Fraction, ...]
    variable: str
    up: int = 0
    down: int = 0
    regime: str | None = None
    _is_smile: bool = False

    @property
    def expression(self) -> Expr:
        """The truncated sum as one sympy expression."""
        sympy, variable = load(), symbol(self.variable)
        return sympy.Add(
            *(c * variable ** sympy.Rational(e) for c, e in zip(self.coefficients, self.exponents, strict=True))
        )

    def latex(self) -> str:
        """The sum in LaTeX, by rising power."""
        sympy = load()
        names = {s: rf"\omega_{{{','.join(s.name.split('_')[1:])}}}" for s in self._symbols() if "omega" in s.name}
        terms = []
        for coefficient, exponent in zip(self.coefficients, self.exponents, strict=True):
            text = sympy.latex(coefficient, symbol_names=names)
            factor = f" {self.variable}^{{{exponent}}}" if exponent else ""
            terms.append(rf"\left({text}\right){factor}" if coefficient.is_Add else text + factor)
        return " + ".join(terms).replace("+ -", "-") + r" + \dots"

    def _symbols(self) -> set[Symbol]:
        return set().union(*(c.free_symbols for c in self.coefficients))

    def _definitions(self) -> dict[Symbol, Expr]:
        """Each eta and omega in the phases' parameters."""
        phases = [(symbol(f"a_{n}"), symbol(f"rho_{n}")) for n in range(1, self.up + 1)]
        phases += [(symbol(f"ahat_{n}"), -symbol(f"rhohat_{n}")) for n in range(1, self.down + 1)]
        table = {}
        for unknown in self._symbols():
            name, *indices = unknown.name.split("_")
            if name == "eta":
                table[unknown] = -sum((a * pole ** int(indices[0]) for a, pole in phases), load().S.Zero)
            elif name == "omega":
                centre, n = phases[int(indices[0]) - 1][1], int(indices[1])
                total = sum(a * pole / (pole - centre) ** (n + 1) for a, pole in phases if pole != centre)
                table[unknown] = load().S(total - sum(a for a, _ in phases if n == 0))
        return table

    def in_parameters(self) -> SymbolicSeries:
        """The same series with eta and omega written out in the model's parameters."""
        table = self._definitions()
        coefficients = tuple(c.xreplace(table) for c in self.coefficients)
        return dataclasses.replace(self, coefficients=coefficients)

    def evaluate(self, model: Model, *, moneyness: Number = 0, digits: int = 30) -> tuple[Real, ...]:
        """The coefficients for one model of this shape, as mpmath numbers. ``moneyness`` is a smile's kappa."""
        digits = read.checked_digits(digits)
        ray = Ray(forward_exponent(model), read.rational(moneyness, "moneyness"))
        exponent = ray.exponent
        if not exponent.is_plain:
            raise InputError(
                "model must be hyperexponential: the formulas are written for simple, real and positive phases. For "
                "Erlang, negative or complex ones, price_series and smile_series give the coefficients as numbers",
                "model",
            )
        if ray.moneyness and not self._is_smile:
            raise read.refusal("moneyness", moneyness, "must be 0 in a series at the money: use symbolic.smile_series")
        regime = "sigma" if exponent.sigma else "drift_up" if exponent.drift > ray.moneyness else "drift_down"
        if (len(exponent.up), len(exponent.down), regime) != (self.up, self.down, self.regime or regime):
            rule = f"must have {self.up} up and {self.down} down phases, in the regime {self.regime or regime!r}"
            raise read.refusal("model", model, rule)
        if self._is_smile:
            need_time_value(ray)
        given: dict[str, mpq] = {"sigma": exponent.sigma, "a": exponent.drift, "kappa": ray.moneyness}
        for hat, side in (("", exponent.up), ("hat", exponent.down)):
            for n, (intensity, decay, _) in enumerate(side, 1):
                given |= {f"a{hat}_{n}": intensity, f"rho{hat}_{n}": decay}
        values = {symbol(name): rational(x) for name, x in given.items()}
        values |= {unknown: formula.xreplace(values) for unknown, formula in self._definitions().items()}
        return tuple(_number(c.xreplace(values), ray, digits) for c in self.coefficients)

    def __repr__(self) -> str:
        return f"SymbolicSeries({self.expression})"

    def _repr_latex_(self) -> str:
        return f"${self.latex()}$"


def _number(formula: Expr, ray: Ray, digits: int) -> Real:
    """The value of a formula in numbers and v_0. Expanding it first lets rationals that cancel do so exactly."""
    sympy = load()
    terms = sympy.Add.make_args(sympy.expand(formula))

    def run(bits: int) -> list[mpfr]:
        values = {unknown: first_coefficient(ray, bits) for unknown in formula.free_symbols}
        parts = Jet([rounded(term, values) for term in terms])
        check_range("a coefficient")
        return [gmpy2.fsum(shaken(parts, bits).terms)]

    return to_mpmath(refine(compared(run, 16), digits, "a coefficient")[0], digits)
