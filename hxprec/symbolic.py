"""The at-the-money price and volatility coefficients as formulas. Needs the ``symbolic`` extra (sympy).

The symbols are the paper's: ``sigma``, the drift ``a``, up phases (``a_l``, ``rho_l``) and down phases (``ahat_l``,
``rhohat_l``), the coefficients ``eta_n`` of the jumps' share of psi at infinity, and ``omega_l_n`` of that share at
``rho_l``. Spot and strike are 1 and rates are 0; for a model with rates, ``a`` is the drift less rate - dividend.

>>> price_series(terms=2).coefficients
(sqrt(2)*sigma/(2*sqrt(pi)), a/2 + a_1/(rho_1 - 1) + sigma**2/4)
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from math import factorial
from typing import Any

import gmpy2
from gmpy2 import mpq

from hxprec._errors import optional_module
from hxprec._model.model import Model
from hxprec._numbers import exact as read
from hxprec._numbers.convert import Record, to_fraction, to_mpmath
from hxprec._numbers.precision import compared, refine
from hxprec._series.product import multiply
from hxprec._series.recurrence import power
from hxprec._volatility.expansion import invert_at_the_money
from hxprec._volatility.truncation import forward_exponent

__all__ = ["SymbolicSeries", "black_scholes_inverse", "black_scholes_series", "price_series", "vol_series"]

_REGIMES = ("sigma", "drift_up", "drift_down")
_MAX_TERMS = {"sigma": 16, "drift_up": 10, "drift_down": 10}  # formulas about double in length with each further term
_MAX_PHASES = 20


def _sympy() -> Any:
    return optional_module("sympy", "symbolic")


def _symbol(name: str) -> Any:
    return _sympy().Symbol(name)


@dataclass(frozen=True, repr=False)
class SymbolicSeries(Record):
    """``sum(coefficients[i] * variable**exponents[i])`` with sympy coefficients, for ``up`` and ``down`` phases."""

    coefficients: tuple[Any, ...]
    exponents: tuple[Fraction, ...]
    variable: str
    up: int = 0
    down: int = 0
    regime: str | None = None

    @property
    def expression(self) -> Any:
        """The truncated sum as one sympy expression."""
        sympy, variable = _sympy(), _symbol(self.variable)
        return sympy.Add(
            *(c * variable ** sympy.Rational(e) for c, e in zip(self.coefficients, self.exponents, strict=True))
        )

    def latex(self) -> str:
        """The sum in LaTeX, by rising power."""
        sympy = _sympy()
        names = {s: rf"\omega_{{{','.join(s.name.split('_')[1:])}}}" for s in self._symbols() if "omega" in s.name}
        terms = []
        for coefficient, exponent in zip(self.coefficients, self.exponents, strict=True):
            text = sympy.latex(coefficient, symbol_names=names)
            factor = f" {self.variable}^{{{exponent}}}" if exponent else ""
            terms.append(rf"\left({text}\right){factor}" if coefficient.is_Add else text + factor)
        return " + ".join(terms).replace("+ -", "-") + r" + \dots"

    def _symbols(self) -> set[Any]:
        return set().union(*(c.free_symbols for c in self.coefficients))

    def _definitions(self) -> dict[Any, Any]:
        """Each eta and omega in the phases' parameters."""
        phases = [(_symbol(f"a_{n}"), _symbol(f"rho_{n}")) for n in range(1, self.up + 1)]
        phases += [(_symbol(f"ahat_{n}"), -_symbol(f"rhohat_{n}")) for n in range(1, self.down + 1)]
        table = {}
        for symbol in self._symbols():
            name, *indices = symbol.name.split("_")
            if name == "eta":
                table[symbol] = -sum((a * pole ** int(indices[0]) for a, pole in phases), _sympy().S.Zero)
            elif name == "omega":
                centre, n = phases[int(indices[0]) - 1][1], int(indices[1])
                total = sum(a * pole / (pole - centre) ** (n + 1) for a, pole in phases if pole != centre)
                table[symbol] = _sympy().S(total - sum(a for a, _ in phases if n == 0))
        return table

    def in_parameters(self) -> SymbolicSeries:
        """The same series with eta and omega written out in the model's parameters."""
        table = self._definitions()
        coefficients = tuple(c.xreplace(table) for c in self.coefficients)
        return SymbolicSeries(coefficients, self.exponents, self.variable, self.up, self.down, self.regime)

    def evaluate(self, model: Model, *, digits: int = 30) -> tuple[Any, ...]:
        """The coefficients for one model of this shape, as mpmath numbers."""
        sympy, exponent, digits = _sympy(), forward_exponent(model), read.checked_digits(digits)
        regime = "sigma" if exponent.sigma else "drift_up" if exponent.drift > 0 else "drift_down"
        if (len(exponent.up), len(exponent.down), regime) != (self.up, self.down, self.regime or regime):
            rule = f"must have {self.up} up and {self.down} down phases, in the regime {self.regime or regime!r}"
            raise read.refusal("model", model, rule)
        given = {"sigma": exponent.sigma, "a": exponent.drift}
        for hat, side in (("", exponent.up), ("hat", exponent.down)):
            for n, (intensity, decay) in enumerate(side, 1):
                given |= {f"a{hat}_{n}": intensity, f"rho{hat}_{n}": decay}
        values = {_symbol(name): sympy.Rational(to_fraction(value)) for name, value in given.items()}
        values |= {symbol: formula.xreplace(values) for symbol, formula in self._definitions().items()}
        return tuple(_numeric(sympy.expand(c.xreplace(values)), digits) for c in self.coefficients)

    def __repr__(self) -> str:
        return f"SymbolicSeries({self.expression})"

    def _repr_latex_(self) -> str:
        return f"${self.latex()}$"


def _numeric(number: Any, digits: int) -> Any:
    """A sum of rationals times powers of sqrt(2 pi). sympy's own evalf would change mpmath's global precision."""
    sympy, terms = _sympy(), []
    for term in sympy.Add.make_args(number):
        exponent = int(2 * term.as_coeff_exponent(sympy.pi)[1])
        ratio = term / sympy.sqrt(2 * sympy.pi) ** exponent
        terms.append((mpq(ratio.p, ratio.q), exponent))
    compute = compared(lambda bits: [gmpy2.fsum(c * gmpy2.sqrt(2 * gmpy2.const_pi()) ** n for c, n in terms)])
    return to_mpmath(refine(compute, digits, "a coefficient")[0], digits)


class _Ring:
    """Polynomials over the rationals in the symbols, with the few inverses that occur as further generators."""

    def __init__(self, up: int, terms: int) -> None:
        sympy = _sympy()
        names = ["sigma", "a", *(f"eta_{n}" for n in range(terms))]
        meanings = {"r": sympy.sqrt(2 * sympy.pi), "1/sigma": 1 / _symbol("sigma")}
        for phase in range(1, up + 1):
            names += [f"a_{phase}", f"rho_{phase}", *(f"omega_{phase}_{n}" for n in range(terms))]
            meanings |= {
                f"1/rho_{phase}": 1 / _symbol(f"rho_{phase}"),
                f"1/rho1_{phase}": 1 / (_symbol(f"rho_{phase}") - 1),
            }
        meanings |= {name: _symbol(name) for name in names}
        self.ring, *generators = sympy.ring([sympy.Dummy() for _ in meanings], sympy.QQ)
        self.generators, self.meanings = dict(zip(meanings, generators, strict=True)), list(meanings.values())

    def __getitem__(self, name: str) -> Any:
        return self.generators[name]

    def rational(self, value: Fraction) -> Any:
        return self.ring.domain(value.numerator, value.denominator)

    def formula(self, polynomial: Any) -> Any:
        return polynomial.as_expr(*self.meanings) if polynomial else _sympy().S.Zero


def _near_root(ring: _Ring, phase: int, count: int) -> list[Any]:
    """The coefficients of T^0 to T^count: by Lagrange's theorem, minus the residue of psi^n / (n! z (z - 1))."""
    half, rho = ring["sigma"] ** 2 / 2, ring[f"rho_{phase}"]
    regular = [(half * rho + ring["a"]) * rho, 2 * half * rho + ring["a"], half, *[0] * count]
    pole = [-ring[f"a_{phase}"] * rho] + [regular[n] + ring[f"omega_{phase}_{n}"] for n in range(count)]
    factors = [[-((-ring[f"{name}_{phase}"]) ** (n + 1)) for n in range(count + 1)] for name in ("1/rho", "1/rho1")]
    product = multiply(factors[0], factors[1], count + 1)  # 1 / (z (z - 1)) about z = rho
    coefficients = [ring.ring.zero]
    for n in range(1, count + 1):
        product = multiply(product, pole, count)
        coefficients.append(-product[n - 1] / factorial(n))
    return coefficients


def _scaled_price(ring: _Ring, regime: str, up: int, terms: int) -> list[Any]:
    """sqrt(2 pi) times the price, from T^0 on by steps of T^(1/2) for sigma > 0, otherwise of T."""
    zero, root, stride = ring.ring.zero, ring["r"], 2 if regime == "sigma" else 1
    total = [zero] * (terms + 1)
    for phase in range(1, up + 1):
        for n, coefficient in enumerate(_near_root(ring, phase, terms // stride)):
            total[stride * n] += root * coefficient
    # The far root's share is the coefficient of 1/z in psi^(n / stride) / (z (z - 1)) at infinity.
    tail = [ring["a"], *(ring[f"eta_{n}"] for n in range(terms))]
    shape = [ring.ring.one, *(2 * ring["1/sigma"] ** 2 * c for c in tail)] if regime == "sigma" else tail
    product = [ring.ring.one]
    for n in range(1, terms + 1 if regime != "drift_down" else 0):
        if regime == "drift_up":
            product = multiply(product, shape, terms)
            total[n] += root * sum(product[:n], zero) / factorial(n)
            continue
        series = power(shape, ring.rational(Fraction(n, 2)), ring.ring.one, n)
        # (sigma^2 / 2)^(n/2) / (2 Gamma(n/2 + 1)) is sigma^n / (2 n!!), over sqrt(pi / 2) if n is odd.
        total[n] += sum(series, zero) * ring["sigma"] ** n * (1 if n % 2 else root / 2) / int(gmpy2.double_fac(n))
    return total


def _series(terms: int, up: int, down: int, regime: str, volatility: bool) -> SymbolicSeries:
    regime = read.one_of(regime, "regime", _REGIMES)
    terms = read.whole(terms, "terms", 1, _MAX_TERMS[regime])
    up, down = read.whole(up, "up", 0, _MAX_PHASES), read.whole(down, "down", 0, _MAX_PHASES)
    sympy, ring = _sympy(), _Ring(up, terms)
    scaled = _scaled_price(ring, regime, up, terms)
    if regime != "sigma":
        scaled = [c.subs(ring["sigma"], 0) for c in scaled]
    root, step = sympy.sqrt(2 * sympy.pi), Fraction(1, 2) if regime == "sigma" else Fraction(1)
    coefficients = [sympy.Add(*(term / root for term in sympy.Add.make_args(ring.formula(c)))) for c in scaled[1:]]
    if volatility:  # as polynomials in the price's coefficients, which are left unexpanded to keep the formulas short
        outer, *unknowns = sympy.ring([sympy.Dummy() for _ in range(terms)], sympy.QQ)
        total = invert_at_the_money([outer.zero, *unknowns])
        coefficients = [c.as_expr(*(root * b for b in coefficients)) for c in total[1:]]
    exponents = tuple(step * n - Fraction(int(volatility), 2) for n in range(1, terms + 1))
    return SymbolicSeries(tuple(coefficients), exponents, "T", up, down, regime)


def price_series(*, terms: int, up: int = 1, down: int = 1, regime: str = "sigma") -> SymbolicSeries:
    """The at-the-money call's series in T, for a model with ``up`` and ``down`` phases.

    ``regime`` is ``"sigma"`` for sigma > 0, and for sigma = 0 ``"drift_up"`` (a > 0) or ``"drift_down"`` (a <= 0).
    """
    return _series(terms, up, down, regime, False)


def vol_series(*, terms: int, up: int = 1, down: int = 1, regime: str = "sigma") -> SymbolicSeries:
    """The at-the-money implied volatility's series in T; the arguments are those of ``price_series``."""
    return _series(terms, up, down, regime, True)


def black_scholes_series(*, terms: int) -> SymbolicSeries:
    """The first ``terms`` non-zero terms of the at-the-money Black-Scholes price, erf(sigma sqrt(T / 8)).

    >>> black_scholes_series(terms=2)
    SymbolicSeries(-sqrt(2)*T**(3/2)*sigma**3/(48*sqrt(pi)) + sqrt(2)*sqrt(T)*sigma/(2*sqrt(pi)))
    """
    sympy, count = _sympy(), read.whole(terms, "terms", 1, 500)
    coefficients = tuple(
        _symbol("sigma") ** (2 * n + 1) / ((-8) ** n * factorial(n) * (2 * n + 1)) / sympy.sqrt(2 * sympy.pi)
        for n in range(count)
    )
    return SymbolicSeries(coefficients, tuple(Fraction(2 * n + 1, 2) for n in range(count)), "T", regime="sigma")


def black_scholes_inverse(*, terms: int) -> SymbolicSeries:
    """The first ``terms`` non-zero terms of sigma sqrt(T) in powers of the at-the-money Black-Scholes price w."""
    sympy, count = _sympy(), read.whole(terms, "terms", 1, 500)
    total = invert_at_the_money([mpq(0), mpq(1), *[mpq(0)] * (2 * count - 2)])
    odd = range(1, 2 * count, 2)
    coefficients = tuple(sympy.Rational(to_fraction(total[n])) * sympy.sqrt(2 * sympy.pi) ** n for n in odd)
    return SymbolicSeries(coefficients, tuple(map(Fraction, odd)), "w")
