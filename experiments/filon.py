"""Filon's quadrature, and the paper's float64 Fourier comparison for calls."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

import hxprec as hx

Array = NDArray[Any]


class Psi:
    """A model's Laplace exponent on arrays."""

    def __init__(self, model: hx.Model) -> None:
        phases = [*model.up, *((intensity, -decay) for intensity, decay in model.down)]
        self.terms = [(float(pole), float(intensity * pole)) for intensity, pole in phases]
        self.variance, self.drift = float(model.sigma**2), float(model.drift)
        self.intensity = float(sum(intensity for intensity, _ in phases))

    def with_slope(self, z: Array) -> tuple[Array, Array]:
        value, slope = (self.variance / 2 * z + self.drift) * z - self.intensity, self.variance * z + self.drift
        for pole, strength in self.terms:
            inverse = 1 / (pole - z)
            term = strength * inverse
            value += term
            slope += term * inverse
        return value, slope


def filon(values: Array, start: float, step: float, frequency: float) -> complex:
    """The integral of f(u) exp(i frequency u), from an odd number of values of f, exact for piecewise quadratic f."""
    t = frequency * step
    if abs(t) < 0.1:  # the closed forms cancel like t^-3; these series are then good to 1e-12
        alpha = t**3 * (2 / 45 - t**2 * (2 / 315 - t**2 * 2 / 4725))
        beta = 2 / 3 + t**2 * (2 / 15 - t**2 * (4 / 105 - t**2 * 2 / 567))
        gamma = 4 / 3 - t**2 * (2 / 15 - t**2 * (1 / 210 - t**2 / 11340))
    else:
        sine, cosine = math.sin(t), math.cos(t)
        alpha = (t * t + t * sine * cosine - 2 * sine * sine) / t**3
        beta = 2 * (t * (1 + cosine * cosine) - 2 * sine * cosine) / t**3
        gamma = 4 * (sine - t * cosine) / t**3
    terms = values * np.exp(1j * frequency * (start + step * np.arange(len(values))))
    even = terms[::2].sum() - (terms[0] + terms[-1]) / 2
    return complex(step * (1j * alpha * (terms[0] - terms[-1]) + beta * even + gamma * terms[1::2].sum()))


def fourier_calls(
    model: hx.Model, spot: float, strike: float, expiries: list[float], limit: float = 1e5, steps: int = 400_000
) -> list[float]:
    """Carr and Madan's integral on a vertical line half way between 1 and the first up decay.

    It is cut at ``limit``, and the first term of integrating the rest by parts is added.
    """
    line, level = (1 + float(model.up[0][1])) / 2, math.log(strike / spot)
    z = line + 1j * np.linspace(0, limit, steps + 1)
    # The drift joins the strike in the oscillating factor, so that what Filon's rule interpolates is smooth.
    exponent, weight = Psi(model).with_slope(z)[0] - 1j * float(model.drift) * z.imag, 1 / (z * (z - 1))
    prices = []
    for expiry in expiries:
        values, frequency = weight * np.exp(expiry * exponent), float(model.drift) * expiry - level
        # Without sigma the integrand falls only like 1/u^2, and the cut alone would reach the fifth decimal.
        tail = 1j * values[-1] * np.exp(1j * frequency * limit) / frequency if abs(frequency) * limit > 10 else 0
        integral = filon(values, 0, limit / steps, frequency) + tail
        prices.append(strike * math.exp(-float(model.rate) * expiry - line * level) * float(integral.real) / math.pi)
    return prices
