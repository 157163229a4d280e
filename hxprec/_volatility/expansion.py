"""The coefficients of the volatility along a ray, and of its derivatives in log strike, from those of the prices.

With s = vol * sqrt(T) and y = k / s + s / 2, Black-Scholes' call c on a forward of 1 obeys

    ds = E exp(-k) dc + R dk,    dE = E y dy,    dR = R y dy - dy,

where 1 / E is the normal density at y and R is Mills' ratio N(-y) E; for a put R is -N(y) E. These are solved term by
term, first along the ray and then across it. At the money the first is the inversion in the paper's Example 2.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._numbers import work
from hxprec._numbers.precision import Estimate, arithmetic_cost, check_range, power_of_two, working
from hxprec._series.jet import Jet
from hxprec._series.product import dot, multiply
from hxprec._volatility.inversion import total_volatility
from hxprec._volatility.ray import Ray, exponential, prices

Element = Any  # of any ring that holds the rationals: an mpfr, an mpq, or a polynomial in symbols


@dataclass(frozen=True)
class Solution:
    """The coefficients of v = s / t, E and R. R may be left empty at the money, where v does not need it."""

    v: list[Element]
    e: list[Element]
    r: list[Element]


def solve_along(gain: Sequence[Element], moneyness: Element, reciprocal: Element, start: Solution) -> Solution:
    """Continue the first coefficients ``start`` along k = moneyness * t, as far as ``gain`` = exp(-k) dc/dt goes.

    ``reciprocal`` is 1 / v[0]. Away from the money y[n] depends on v[n], but that dependence cancels from the equation
    for v[n]: so a step leaves it out, finds v[n], and then puts it in.
    """
    v, e, r = list(start.v), list(start.e), list(start.r)
    ratio = [moneyness * reciprocal]  # k / s
    y, growth = [ratio[0]], []  # growth is y dy/dt
    for n in range(1, len(gain)):
        if n % 8 == 0:  # a tick costs as much as an early step
            work.tick()
        ratio.append(-dot(ratio[::-1], [*v[1:], 0]) * reciprocal if moneyness else ratio[0])
        y.append(ratio[n] + v[n - 1] / 2)
        half_square = dot(y[: (n + 1) // 2], reversed(y))
        growth.append(n * (half_square if n % 2 else half_square + y[n // 2] ** 2 / 2))
        e.append(dot(growth, reversed(e)) / n)
        if r:
            r.append(dot(growth, reversed(r)) / n - y[n])
        slope = dot(gain, reversed(e))
        v.append((slope + moneyness * r[n] if moneyness else slope) / (n + 1))
        if moneyness:
            change = -ratio[0] * reciprocal * v[n]
            ratio[n] += change
            y[n] += change
            growth[-1] += n * y[0] * change
            e[n] += y[0] * e[0] * change
            r[n] += (y[0] * r[0] - 1) * change
    return Solution(v, e, r)


def _solve_across(along: Solution, moneyness: mpq, digitals: Sequence[Jet]) -> Jet:
    """The Taylor coefficient of v in the moneyness of order ``len(digitals)``, from dv/d(moneyness) = R - E digital."""
    v, e, r = [Jet(along.v)], [Jet(along.e)], [Jet(along.r)]
    v.append(r[0] - e[0] * digitals[0])
    if len(digitals) == 1:
        return v[1]
    reciprocal = v[0].reciprocal()
    ratio, growth = [reciprocal * moneyness], []
    y = [ratio[0] + v[0].shifted(1) * mpq(1, 2)]
    for n in range(1, len(digitals)):
        work.tick()
        ratio.append((-dot(v[1:], reversed(ratio)) + int(n == 1)) * reciprocal)
        y.append(ratio[n] + v[n].shifted(1) * mpq(1, 2))
        growth.append(dot(y, reversed(y)) * mpq(n, 2))
        e.append(dot(growth, reversed(e)) * mpq(1, n))
        r.append(dot(growth, reversed(r)) * mpq(1, n) - y[n])
        v.append((r[n] - dot(e, digitals[n::-1])) * mpq(1, n + 1))
    return v[-1]


def first_coefficient(ray: Ray, bits: int) -> mpfr:
    """v at t = 0: sigma, or without it the normal (Bachelier) volatility of the first time value.

    That is the limit of s / T, which is taken at an expiry so short that the rest lies below the last bit.
    """
    if ray.exponent.sigma:
        return mpfr(ray.exponent.sigma)
    distance, value = mpfr(abs(ray.moneyness)), mpfr(ray.first_time_value)
    if not distance:
        return value * gmpy2.sqrt(2 * gmpy2.const_pi())
    expiry = power_of_two(-bits - 8) / (distance + value)
    return total_volatility(distance * expiry, Estimate(value * expiry), Estimate(mpfr(1)), bits).value / expiry


def _gain(ray: Ray, option: Sequence[mpfr]) -> list[mpfr]:
    """exp(-k) times the derivative in t of the call's time value, from the out-of-the-money option over its strike."""
    count, stride = len(option) - 1, ray.stride
    gain = [(n + 1) * option[n + 1] + ray.moneyness * option[n] for n in range(count)]
    excess = ray.exponent(mpq(1))
    if ray.direction > 0 or not excess:
        return gain
    # Under a drift that is not risk-neutral, the call's time value exceeds the put by exp(excess T) - 1.
    parity = Jet(exponential(excess, count // stride + 2), mpq(0), mpq(stride)).derivative()
    extra = multiply(parity.on_grid(mpq(0), mpq(1), mpq(count)), exponential(-ray.moneyness, count), count)
    return [a + b for a, b in zip(gain, extra, strict=True)]


def _cost(ray: Ray, terms: int, derivative: int, bits: int) -> float:
    """About how many seconds one run takes. Away from the money, each root needs a product for every other term."""
    product = 4e-6 * terms * (1 + terms / 1000)
    outward = ray.exponent.facing(ray.direction)
    roots = len(outward.decays) * (1 if outward.is_plain else 3) / ray.stride**2 + 1
    per_root = terms / 3 if ray.moneyness else 1
    products = (1 + derivative / 4) * roots * per_root + 2 * derivative**2
    return (products * product + 4e-7 * terms**2) * arithmetic_cost(bits)


def volatility_jet(bits: int, ray: Ray, terms: int, derivative: int) -> Jet:
    """The series in T of the volatility along a ray, or of that derivative in log strike."""
    bits += ray.guard
    work.afford(_cost(ray, terms, derivative, bits), "the volatility series", "ask for fewer terms or digits")
    with working(bits):
        jet = _expand(ray, terms, derivative, bits)
        check_range("a coefficient of this series")
    return jet


def _expand(ray: Ray, terms: int, derivative: int, bits: int) -> Jet:
    step = mpq(1, ray.stride)
    skipped = 1 if derivative and ray.exponent.sigma else 0  # v starts at sigma, whatever the moneyness
    option, *digitals = prices(ray, terms + skipped + 1, derivative, bits)
    first = first_coefficient(ray, bits)
    reciprocal = 1 / first if ray.moneyness else mpfr(0)
    y = ray.moneyness * reciprocal
    e = gmpy2.sqrt(2 * gmpy2.const_pi()) * gmpy2.exp(y * y / 2)
    r = ray.direction * e * gmpy2.erfc(abs(y) / gmpy2.sqrt(mpfr(2))) / 2
    start = Solution([first], [e], [r] if ray.moneyness or derivative else [])
    along = solve_along(_gain(ray, option), ray.moneyness, reciprocal, start)
    v = _solve_across(along, ray.moneyness, list(map(Jet, digitals))) if derivative else Jet(along.v)
    coefficients = [c * math.factorial(derivative) for c in v.terms[skipped:]]
    return Jet(coefficients, (1 + skipped - derivative) * step - mpq(1, 2), step)
