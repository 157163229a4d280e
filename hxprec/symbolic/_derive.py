"""The coefficients of the call and of its volatility along log(strike) = kappa t, where t is sqrt(T) or T.

The call is the integral of exp(T psi(z) - kappa t (z - 1)) / (z (z - 1)). By Lagrange's theorem, a near
root's share of it is minus the residue at that root's pole, and the far root's share comes from psi's expansion at
infinity. At kappa = 0 this is the paper's Theorem 5, and its inversion the paper's Example 2.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from math import factorial
from typing import TYPE_CHECKING

from hxprec._numbers import work
from hxprec._series.product import multiply
from hxprec._volatility.expansion import Solution, solve_along
from hxprec.symbolic._algebra import Ring, load, symbol

if TYPE_CHECKING:
    from sympy import Expr
    from sympy.polys.rings import PolyElement


@dataclass(frozen=True)
class Shape:
    """What is to be derived: the coefficients of t^1 to t^terms, for ``up`` phases. ``kappa`` is a symbol, or 0."""

    regime: str
    up: int
    terms: int
    kappa: Expr

    @property
    def stride(self) -> int:
        return 2 if self.regime == "sigma" else 1

    @property
    def sigma(self) -> Expr:
        return symbol("sigma") if self.regime == "sigma" else load().S.Zero

    @property
    def unit(self) -> Expr:
        """What the formulas divide by: the limit of vol * sqrt(T) / t. Without sigma they do only off the money."""
        return self.sigma or (symbol("v_0") if self.kappa else load().S.One)

    def ring(self, constants: Mapping[str, Expr], parts: Sequence[Expr] = ()) -> Ring:
        """The ring for the far root's share. A degree is a power of 1 / t, and part n goes with t^n."""
        drift = symbol("a") if self.sigma else symbol("a") - self.kappa  # without sigma, only its lead on the strike
        rates = {"drift": drift} | {f"eta_{n}": symbol(f"eta_{n}") for n in range(self.terms)}
        named = {f"part_{n}": part for n, part in enumerate(parts)}
        degrees = dict.fromkeys(rates, self.stride) | {"kappa": 1} | {name: n for n, name in enumerate(named)}
        return Ring({**rates, "kappa": self.kappa, **named, **constants}, self.unit, degrees)


def _weight(j: int, k: int) -> Expr:
    """The Taylor coefficient of order k, at rho, of (z - 1)^(j - 1) / z, in lowest terms."""
    sympy, rho = load(), symbol("rho")
    if j == 0:
        top = sympy.expand(rho ** (k + 1) - (rho - 1) ** (k + 1))
        return sympy.Mul((-1) ** k, top, rho ** -(k + 1), (rho - 1) ** -(k + 1))
    return sympy.factor(sympy.diff((rho - 1) ** (j - 1) / rho, rho, k) / factorial(k))


def _near_share(shape: Shape) -> list[Expr]:
    """The near roots' share of the call: that of one phase, with psi's Taylor coefficients whole, and then of each."""
    sympy, count = load(), shape.terms // shape.stride
    intensity, rho, half = symbol("intensity"), symbol("rho"), shape.sigma**2 / 2
    omegas = [symbol(f"omega_{n}") for n in range(count)]
    smooth = [half * rho**2 + symbol("a") * rho, 2 * half * rho + symbol("a"), half, *[0] * count]
    orders = range(shape.terms if shape.kappa else 1)  # of exp(-kappa t (z - 1))
    meanings = {"residue": -intensity * rho, "kappa": shape.kappa}
    meanings |= {f"psi_{n}": smooth[n] + omega for n, omega in enumerate(omegas)}
    meanings |= {f"h_{j}_{k}": _weight(j, k) for j in orders for k in range((shape.terms - j) // shape.stride)}
    ring = Ring(meanings)
    pole = [ring["residue"], *(ring[f"psi_{n}"] for n in range(count))]  # (z - rho) psi(z)
    total, power = [ring.zero] * (shape.terms + 1), [ring.one]
    for n in range(1, count + 1):
        work.tick()
        power = multiply(power, pole, count)
        for j in orders[: shape.terms + 1 - shape.stride * n]:
            residue = sum((power[n - 1 - k] * ring[f"h_{j}_{k}"] for k in range(n)), ring.zero)
            factor = (-ring["kappa"]) ** j if j else ring.one
            total[shape.stride * n + j] -= residue * factor / (factorial(n) * factorial(j))
    renamings = [
        {intensity: symbol(f"a_{phase}"), rho: symbol(f"rho_{phase}")}
        | {omega: symbol(f"omega_{phase}_{n}") for n, omega in enumerate(omegas)}
        for phase in range(1, shape.up + 1)
    ]
    formulas = [ring.formula(c, levels=[list(meanings)]) for c in total]
    return [sympy.Add(*map(formula.xreplace, renamings)) for formula in formulas]


def _moments(shape: Shape, ring: Ring, density: PolyElement, tail: PolyElement) -> dict[int, PolyElement]:
    """What z^-(m + 1) integrates to, over t^m, against exp(-kappa t z) and the exponential of psi's leading term.

    For sigma > 0 that is the paper's phi_m, which follows from the normal density and tail at kappa / sigma.
    """
    if not shape.sigma:
        share = tail if shape.regime == "drift_up" else ring.zero
        return {m: share * ring["drift"] ** m / factorial(m) for m in range(shape.terms + 1)}
    moments = {-1: density, 0: tail}
    for m in range(1, shape.terms + 1):
        moments[m] = (moments[m - 2] - ring["kappa"] * moments[m - 1]) / m
    for m in range(0, -shape.terms, -1):
        moments[m - 2] = m * moments[m] + ring["kappa"] * moments[m - 1]
    return moments


def _far_share(shape: Shape, ring: Ring, density: PolyElement, tail: PolyElement) -> list[PolyElement]:
    """The far root's share of the call over its strike, from the powers of psi less its leading term."""
    rest = [ring[f"eta_{n}"] for n in range(shape.terms)]
    rest = [ring["drift"], *rest] if shape.sigma else rest
    moments, total = _moments(shape, ring, density, tail), [ring.zero] * (shape.terms + 1)
    product = [ring.one] * shape.terms  # z^2 / (z (z - 1)) in powers of 1 / z, and then times each power of the rest
    for n in range(shape.terms):
        work.tick()
        for j, c in enumerate(product):
            power = n + j + 1
            total[power] += c * moments[power - shape.stride * n] / factorial(n)
        product = multiply(product, rest, len(product) - 1)
    return total


def price_coefficients(shape: Shape) -> list[Expr]:
    """Those of the call at the money."""
    sympy = load()
    ring = shape.ring({"density": 1 / sympy.sqrt(2 * sympy.pi)})
    far = _far_share(shape, ring, ring["density"], ring.one / 2 if shape.sigma else ring.one)
    near = _near_share(shape)
    return [near[n] + ring.formula(far[n], n, [["density"]]) for n in range(1, shape.terms + 1)]


def vol_coefficients(shape: Shape) -> list[Expr]:
    """Those of vol * sqrt(T), by the numerical series' own inversion, with prices times its first E."""
    sympy, count = load(), shape.terms + 1
    # Without sigma, at the money, nothing cancels, and the paper's form in whole price coefficients is the shortest.
    is_plain = not (shape.sigma or shape.kappa)
    parts = [0, *price_coefficients(shape)] if is_plain else _near_share(shape)
    names, y = [f"part_{n}" for n in range(count)], shape.kappa / shape.unit
    functions = {"E": sympy.sqrt(2 * sympy.pi) * sympy.exp(y**2 / 2), "N": sympy.erfc(y / sympy.sqrt(2)) / 2}
    ring = shape.ring(functions, parts)
    kappa = ring["kappa"]
    mills = ring["E"] * ring["N"] if kappa else ring["E"] / 2
    per_strike = list(accumulate(range(1, count), lambda c, n: -c * kappa / n, initial=ring.one))
    call = multiply([ring["E"] * ring[name] for name in names], per_strike, count)
    if not is_plain:
        far = _far_share(shape, ring, ring.one, mills if shape.sigma else ring["E"])
        call = [a + b for a, b in zip(call, far, strict=True)]
    gain = [(n + 1) * call[n + 1] + kappa * call[n] for n in range(shape.terms)]
    start = Solution([ring.one], [ring.one], [mills]) if kappa else Solution([gain[0]], [ring.one], [])
    v = solve_along(gain, kappa, ring.one, start).v
    return [ring.formula(c, n, [["E"], ["N", *names]]) for n, c in enumerate(v, 1)]
