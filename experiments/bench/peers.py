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
from foureng.utils.grids import ContourGrid

import hxprec as hx
from experiments.filon import Array

_COS_TERMS, _COS_WIDTH = 1024, 18  # the best width for these terms on set 1; the default of 10 is off by 3e-5
_CONTOURS = {"contour": ContourGrid(), "tuned": ContourGrid(rel_tol=1e-9)}  # the second is the loosest that keeps 1e-11
_LINE = 3  # the real part that needs the fewest nodes on set 1, between the poles at 1 and 5

Contracts = Sequence[tuple[Fraction, Fraction]]  # strikes and expiries


def _signed(model: hx.Model) -> list[tuple[Fraction, Fraction]]:
    return [*model.up, *((intensity, -decay) for intensity, decay in model.down)]


def _ball(x: Fraction) -> Any:
    return flint.arb(flint.fmpq(x.numerator, x.denominator))


def foureng_calls(model: hx.Model, spot: float, strikes: Array, expiries: Array, method: str) -> Array:
    """fourier-option-pricer's COS method, or its contour method as it comes or tuned, one expiry at a time."""
    intensities, poles = np.array(_signed(model), float).T
    variance, rate = float(model.sigma**2), float(model.rate)
    drift = float(model.drift) - rate
    prices = []
    for expiry in expiries.tolist():

        def characteristic(u: Array, expiry: float = expiry) -> Array:
            z = 1j * np.asarray(u)
            return np.exp(expiry * z * (variance / 2 * z + drift + (1 / (poles - z[..., None])) @ intensities))

        forward = ForwardSpec(spot, rate, 0.0, expiry)
        if method == "cos":
            first, second, fourth = (expiry * math.factorial(n) * (intensities / poles**n).sum() for n in (1, 2, 4))
            grid = cos_auto_grid((first + drift * expiry, second + variance * expiry, fourth), _COS_TERMS, _COS_WIDTH)
            prices.append(cos_prices(characteristic, forward, strikes, grid).call_prices)
        else:
            prices.append(contour_price_at_strikes(characteristic, forward, strikes, grid=_CONTOURS[method]))
    return np.array(prices)


def quad_calls(model: hx.Model, spot: int, contracts: Contracts, digits: int) -> list[Any]:
    return [_quad_call(model, spot, strike, expiry, digits) for strike, expiry in contracts]


def _quad_call(model: hx.Model, spot: int, strike: Fraction, expiry: Fraction, digits: int) -> Any:
    """``mpmath.quad`` on a vertical line, for sigma > 0: panels that double, up to where the Gaussian factor ends."""
    with mpmath.workdps(digits):

        def real(x: Fraction) -> Any:
            return mpmath.mpf(x.numerator) / x.denominator

        phases = [(real(a), real(pole)) for a, pole in _signed(model)]
        square, drift, time = real(model.sigma**2 / 2), real(model.drift), real(expiry)
        level, line = mpmath.log(real(strike / spot)), _LINE

        def integrand(u: Any) -> Any:
            z = mpmath.mpc(line, u)
            psi = z * (square * z + drift + mpmath.fsum(a / (pole - z) for a, pole in phases))
            return (mpmath.exp(time * psi - level * z) / (z * (z - 1))).real

        end = math.sqrt(digits * math.log(10) / (square * time))
        points = [0, *(end / 4**n for n in reversed(range(int(math.log(end, 4)) + 1)))]
        integral = mpmath.quad(integrand, points, method="gauss-legendre")
        return real(strike) * mpmath.exp(-real(model.rate) * time) * integral / mpmath.pi


def flint_roots(model: hx.Model, terms: int, bits: int) -> list[Any]:
    """The coefficients of the up roots' series by ``arb_series`` reversion, for sigma > 0."""
    saved = flint.ctx.prec, flint.ctx.cap
    flint.ctx.prec, flint.ctx.cap = bits, terms + 1
    try:
        phases, u = _signed(model), flint.arb_series([0, 1])
        square, drift, total = (
            _ball(model.sigma**2 / 2),
            _ball(model.drift),
            _ball(sum((a for a, _ in phases), Fraction())),
        )
        results = []
        for intensity, decay in model.up:
            z = u + _ball(decay)
            rest = (
                (square * z + drift) * z
                - total
                + sum(_ball(a * p) / (_ball(p - decay) - u) for a, p in phases if p != decay)
            )
            results += [_ball(decay), *(u / (u * rest - _ball(intensity * decay))).reversion().coeffs()[1:terms]]
        scaled = square + drift * u - u * u * sum(_ball(a) / (1 - _ball(p) * u) for a, p in phases)
        inverse = flint.arb_series((u * scaled.rsqrt()).reversion().coeffs()[1:], prec=terms)
        return [*results, *(1 / inverse).coeffs()]
    finally:
        flint.ctx.prec, flint.ctx.cap = saved


def arb_calls(model: hx.Model, spot: int, contracts: Contracts, digits: int, as_fraction: bool = False) -> list[Any]:
    """python-flint's ``acb.integral`` up a vertical line, for sigma > 0.

    It ends where the Gaussian factor does, and gets just the precision that its ball needs to hold ``digits``. Every
    constant is an ``acb``, as mixing in an ``arb`` nearly triples the time. With ``as_fraction``, psi at the nodes is
    one quotient of polynomials, which FLINT evaluates without Python; its bounds on wide balls would be too coarse.
    """
    saved, goal = flint.ctx.prec, math.ceil(digits * math.log2(10)) + 4
    flint.ctx.prec = goal + 16
    try:
        phases = [(flint.acb(_ball(a)), flint.acb(_ball(pole))) for a, pole in _signed(model)]
        square, drift, one = flint.acb(_ball(model.sigma**2 / 2)), flint.acb(_ball(model.drift)), flint.acb(1)
        top, bottom, prices = flint.acb_poly([drift, square]), flint.acb_poly([one]), []
        for a, pole in phases if as_fraction else []:
            factor = flint.acb_poly([pole, -one])
            top, bottom = top * factor + bottom * a, bottom * factor
        for strike, expiry in contracts:
            time, level = flint.acb(_ball(expiry)), flint.acb(_ball(strike / spot).log())

            def integrand(z: Any, is_wide: bool, time: Any = time, level: Any = level) -> Any:
                if as_fraction and not is_wide:
                    rate = top(z) / bottom(z)
                else:
                    rate = square * z + drift
                    for a, pole in phases:
                        rate += a / (pole - z)
                return (z * (time * rate - level)).exp() / (z * (z - one))

            end, tolerance = math.sqrt(goal * math.log(2) / (model.sigma**2 / 2 * expiry)), flint.arb(2) ** -goal
            integral = flint.acb.integral(
                integrand, flint.acb(_LINE), flint.acb(_LINE, end), rel_tol=tolerance, abs_tol=tolerance
            )
            prices.append(_ball(strike) * (-_ball(model.rate * expiry)).exp() * integral.imag / flint.arb.pi())
        return prices
    finally:
        flint.ctx.prec = saved
