"""The short-time price and volatility coefficients as formulas. Needs the ``symbolic`` extra (sympy).

The symbols are the paper's: ``sigma``, the drift ``a``, up phases (``a_l``, ``rho_l``) and down phases (``ahat_l``,
``rhohat_l``), the coefficients ``eta_n`` of the jumps' share of psi at infinity, and ``omega_l_n`` of that share at
``rho_l``. The spot is 1 and rates are 0; for a model with rates, ``a`` is the drift less rate - dividend. Everywhere
here ``terms`` counts powers of the series' variable.

>>> price_series(terms=2).coefficients
(sqrt(2)*sigma/(2*sqrt(pi)), a/2 + a_1/(rho_1 - 1) + sigma**2/4)
"""

from __future__ import annotations

from fractions import Fraction
from math import factorial

from gmpy2 import mpq

from hxprec._numbers import exact as read
from hxprec._numbers.work import entry
from hxprec._volatility.expansion import Solution, solve_along
from hxprec.symbolic._algebra import load, rational, symbol
from hxprec.symbolic._derive import Shape, price_coefficients, vol_coefficients
from hxprec.symbolic._series import SymbolicSeries

__all__ = [
    "SymbolicSeries",
    "black_scholes_inverse",
    "black_scholes_series",
    "price_series",
    "smile_series",
    "vol_series",
]

_REGIMES = ("sigma", "drift_up", "drift_down")
_MAX_TERMS = {"sigma": 16, "drift_up": 10, "drift_down": 10}  # formulas about double in length with each further term
_MAX_SMILE_TERMS = {"sigma": 7, "drift_up": 5, "drift_down": 5}  # off the money they grow fourfold or more
_MAX_PHASES = 20


def _series(terms: int, up: int, down: int, regime: str, what: str) -> SymbolicSeries:
    regime, is_smile = read.one_of(regime, "regime", _REGIMES), what == "smile"
    terms = read.whole(terms, "terms", 1, (_MAX_SMILE_TERMS if is_smile else _MAX_TERMS)[regime])
    up, down = read.whole(up, "up", 0, _MAX_PHASES), read.whole(down, "down", 0, _MAX_PHASES)
    shape = Shape(regime, up, terms, symbol("kappa") if is_smile else load().S.Zero)
    exponents = [Fraction(n, shape.stride) for n in range(1, terms + 1)]
    if what == "price":
        return SymbolicSeries(tuple(price_coefficients(shape)), tuple(exponents), "T", up, down, regime)
    lowered = tuple(exponent - Fraction(1, 2) for exponent in exponents)
    return SymbolicSeries(tuple(vol_coefficients(shape)), lowered, "T", up, down, regime, is_smile)


@entry
def price_series(*, terms: int, up: int = 1, down: int = 1, regime: str = "sigma") -> SymbolicSeries:
    """The at-the-money call's series in T (the paper's Theorem 5), for a model with ``up`` and ``down`` phases.

    ``regime`` is ``"sigma"`` for sigma > 0, and for sigma = 0 ``"drift_up"`` (a > 0) or ``"drift_down"`` (a <= 0).
    """
    return _series(terms, up, down, regime, "price")


@entry
def vol_series(*, terms: int, up: int = 1, down: int = 1, regime: str = "sigma") -> SymbolicSeries:
    """The at-the-money implied volatility's series in T (the paper's Example 2), with ``price_series``' arguments."""
    return _series(terms, up, down, regime, "vol")


@entry
def smile_series(*, terms: int, up: int = 1, down: int = 1, regime: str = "sigma") -> SymbolicSeries:
    """The coefficients of ``hxprec.smile_series``, as formulas in the parameters and the moneyness ``kappa``.

    They hold for either sign of kappa. For sigma = 0 the regime is ``"drift_up"`` where a > kappa and ``"drift_down"``
    elsewhere. The first coefficient then has no formula, and the others are written in it: ``v_0`` is the normal
    volatility at which a call of strike kappa and expiry 1 is worth max(a - kappa, 0) + sum(a_l / (rho_l - 1)).

    >>> from hxprec import preset
    >>> print(*smile_series(terms=2, up=7, down=7).evaluate(preset("set1"), moneyness="0.05"))
    0.042 0.589039693204729
    """
    return _series(terms, up, down, regime, "smile")


@entry
def black_scholes_series(*, terms: int) -> SymbolicSeries:
    """The first ``terms`` non-zero terms of the at-the-money Black-Scholes price, erf(sigma sqrt(T / 8)).

    >>> black_scholes_series(terms=2)
    SymbolicSeries(-sqrt(2)*T**(3/2)*sigma**3/(48*sqrt(pi)) + sqrt(2)*sqrt(T)*sigma/(2*sqrt(pi)))
    """
    sympy, count = load(), read.whole(terms, "terms", 1, 500)
    coefficients = tuple(
        symbol("sigma") ** (2 * n + 1) / ((-8) ** n * factorial(n) * (2 * n + 1)) / sympy.sqrt(2 * sympy.pi)
        for n in range(count)
    )
    return SymbolicSeries(coefficients, tuple(Fraction(2 * n + 1, 2) for n in range(count)), "T", regime="sigma")


@entry
def black_scholes_inverse(*, terms: int) -> SymbolicSeries:
    """The first ``terms`` non-zero terms of sigma sqrt(T) in powers of the at-the-money Black-Scholes price w.

    This is the inverse of ``black_scholes_series``, as in the paper's Example 2.
    """
    sympy, count = load(), read.whole(terms, "terms", 1, 500)
    total = solve_along([mpq(1), *[mpq(0)] * (2 * count - 2)], mpq(0), mpq(0), Solution([mpq(1)], [mpq(1)], [])).v
    odd = range(1, 2 * count, 2)
    coefficients = tuple(rational(total[n - 1]) * sympy.sqrt(2 * sympy.pi) ** n for n in odd)
    return SymbolicSeries(coefficients, tuple(map(Fraction, odd)), "w")
