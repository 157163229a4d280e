"""Other people's pricers and kernels, set up for the benchmark. They need the ``bench`` extra."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import flint
import mpmath
import numpy as np
from foureng.models.base import ForwardSpec
from foureng.pricers.contour import contour_price_at_strikes
from foureng.pricers.cos import cos_auto_grid, cos_prices

import hxprec as hx
from experiments.filon import Array

_COS_TERMS = 1024


def _signed(model: hx.Model) -> list[tuple[Fraction, Fraction]]:
    return [*model.up, *((intensity, -decay) for intensity, decay in model.down)]


def _ball(x: Fraction) -> Any:
    return flint.arb(flint.fmpq(x.numerator, x.denominator))


def foureng_calls(model: hx.Model, spot: float, strikes: Array, expiries: Array, cos: bool = False) -> Array:
    """fourier-option-pricer's contour method or its COS method, one expiry at a time."""
    intensities, poles = np.array(_signed(model), float).T
    variance, rate = float(model.sigma**2), float(model.rate)
    drift = float(model.drift) - rate
    prices = []
    for expiry in expiries.tolist():

        def characteristic(u: Array, expiry: float = expiry) -> Array:
            z = 1j * np.asarray(u)
            return np.exp(expiry * z * (variance / 2 * z + drift + (1 / (poles - z[..., None])) @ intensities))

        forward = ForwardSpec(spot, rate, 0.0, expiry)
        if cos:
            first, second, fourth = (expiry * math.factorial(n) * (intensities / poles**n).sum() for n in (1, 2, 4))
            grid = cos_auto_grid((first + drift * expiry, second + variance * expiry, fourth), _COS_TERMS)
            prices.append(cos_prices(characteristic, forward, strikes, grid).call_prices)
        else:
            prices.append(contour_price_at_strikes(characteristic, forward, strikes))
    return np.array(prices)


def quad_call(model: hx.Model, spot: int, strike: int, expiry: Fraction, digits: int, rule: str) -> Any:
    """``mpmath.quad`` on a vertical line, for sigma > 0: panels that double, up to where the Gaussian factor ends."""
    with mpmath.workdps(digits):

        def real(x: Fraction) -> Any:
            return mpmath.mpf(x.numerator) / x.denominator

        phases = [(real(a), real(pole)) for a, pole in _signed(model)]
        square, drift, time = real(model.sigma**2 / 2), real(model.drift), real(expiry)
        level, line = mpmath.log(real(Fraction(strike, spot))), (1 + phases[0][1]) / 2

        def integrand(u: Any) -> Any:
            z = mpmath.mpc(line, u)
            psi = z * (square * z + drift + mpmath.fsum(a / (pole - z) for a, pole in phases))
            return (mpmath.exp(time * psi - level * z) / (z * (z - 1))).real

        end = math.sqrt(digits * math.log(10) / (square * time))
        points = [0, *(end / 4**n for n in reversed(range(int(math.log(end, 4)) + 1)))]
        integral = mpmath.quad(integrand, points, method=rule)
        return strike * mpmath.exp(-real(model.rate) * time) * integral / mpmath.pi


def flint_roots(model: hx.Model, terms: int, bits: int) -> list[Sequence[Any]]:
    """The up roots' series by ``arb_series`` reversion, for sigma > 0."""
    saved = flint.ctx.prec, flint.ctx.cap
    flint.ctx.prec, flint.ctx.cap = bits, terms + 1
    try:

        def ball(x: Fraction) -> Any:
            return flint.arb(flint.fmpq(x.numerator, x.denominator))

        phases, u = _signed(model), flint.arb_series([0, 1])
        square, drift, total = (
            ball(model.sigma**2 / 2),
            ball(model.drift),
            ball(sum((a for a, _ in phases), Fraction())),
        )
        results = []
        for intensity, decay in model.up:
            z = u + ball(decay)
            rest = (
                (square * z + drift) * z
                - total
                + sum(ball(a * p) / (ball(p - decay) - u) for a, p in phases if p != decay)
            )
            results.append([ball(decay), *(u / (u * rest - ball(intensity * decay))).reversion().coeffs()[1:terms]])
        scaled = square + drift * u - u * u * sum(ball(a) / (1 - ball(p) * u) for a, p in phases)
        inverse = flint.arb_series((u * scaled.rsqrt()).reversion().coeffs()[1:], prec=terms)
        return [*results, (1 / inverse).coeffs()]
    finally:
        flint.ctx.prec, flint.ctx.cap = saved


def arb_calls(
    model: hx.Model, spot: int, contracts: Sequence[tuple[Fraction, Fraction]], digits: int, line: Fraction, degree: int
) -> list[Any]:
    """python-flint's ``acb.integral`` up Re z = ``line`` for each (strike, expiry), for sigma > 0.

    It ends where the Gaussian factor does, and gets just the precision that its ball needs to hold ``digits``.
    """
    saved, goal = flint.ctx.prec, math.ceil(digits * math.log2(10)) + 4
    flint.ctx.prec = goal + 16
    try:
        phases = [(_ball(a), _ball(pole)) for a, pole in _signed(model)]
        square, drift, prices = _ball(model.sigma**2 / 2), _ball(model.drift), []
        for strike, expiry in contracts:
            time, level = _ball(expiry), _ball(strike / spot).log()

            def integrand(z: Any, _: bool, time: Any = time, level: Any = level) -> Any:
                rate = square * z + drift
                for a, pole in phases:
                    rate += a / (pole - z)
                return (z * (time * rate - level)).exp() / (z * (z - 1))

            start, end = flint.acb(_ball(line)), math.sqrt(goal * math.log(2) / (model.sigma**2 / 2 * expiry))
            tolerance = flint.arb(2) ** -goal
            integral = flint.acb.integral(
                integrand, start, start + flint.acb(0, end), rel_tol=tolerance, abs_tol=tolerance, deg_limit=degree
            )
            prices.append(_ball(strike) * (-_ball(model.rate) * time).exp() * integral.imag / flint.arb.pi())
        return prices
    finally:
        flint.ctx.prec = saved
