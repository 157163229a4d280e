"""The sinc rule on a hyperbola, and the Wiener-Hopf splitting of a function on it."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from numpy.fft import fftfreq, irfft, rfft

from hxprec._numbers.arrays import Complexes, Floats
from hxprec._numerics.hyperbola import Hyperbola


class SincContour:
    """The trapezoid rule in u, out to |z| = ``reach``.

    Functions are real on the real axis, so only the nodes with u >= 0 are held, along an array's last axis.
    """

    def __init__(self, centre: float, scale: float, angle: float, step: float, reach: float) -> None:
        self.centre, self.scale, self.angle, self.step = centre, scale, angle, step
        u = np.arange(math.ceil(math.asinh(reach / scale) / step) + 1, dtype=np.float64) * step
        curve, cosh, sinh = Hyperbola.leaning(centre, scale, angle), np.cosh(u), np.sinh(u)
        self.z: Complexes = curve.points(cosh, sinh)
        self.weights: Complexes = step / math.pi * curve.rises(cosh, sinh)
        self.weights[0] /= 2
        self.pivot = centre + 2 * scale  # a point well to the right

    def integral(self, values: Complexes) -> Floats:
        """The integral upward, over 2 pi i."""
        return np.asarray((values @ self.weights).real)

    def left_part_at(self, values: Complexes, targets: Complexes) -> Complexes:
        """A function that is analytic left of this contour, at points left of its centre, by Cauchy's integral.

        Every other node is enough, as the kernel is smooth. Dividing by pivot - z damps the rounding far out.
        """
        z = self.z[::2, None]
        weights = self.weights[::2, None] / (self.pivot - z)
        upper, lower = weights / (z - targets), weights.conj() / (z.conj() - targets)
        kernel = np.stack([upper + lower, 1j * (upper - lower)], axis=1).reshape(-1, len(targets))
        parts = np.ascontiguousarray(values[..., ::2]).view(float)
        return np.asarray((parts @ kernel.view(float)).view(complex) * (self.pivot - targets))

    @cached_property
    def _kernels(self) -> tuple[int, Floats, Floats]:
        """The spectra of the two halves of dw / (w - z) = (coth((u - v) / 2) + tanh((u + v) / 2 - i angle)) du / 2.

        The principal value skips every other node, which is the sinc rule. The highest tenth of the frequencies is
        kept out of the right part: there a sawtooth would grow from one splitting to the next.
        """
        size = min(odd * 2 ** math.ceil(math.log2(4 * len(self.z) / odd)) for odd in (1, 3, 5, 9, 15))
        half = self.step / 2 * np.arange(size // 2 + 1)
        across = np.zeros(len(half), complex)
        across[1::2] = -2 / np.tanh(half[1::2])
        along = np.tanh(half - 1j * self.angle)
        factor = self.step / (4j * math.pi)
        passed = np.array([math.erfc(f) / 2 for f in (np.abs(2 * fftfreq(size)) - 0.9) / 0.04])
        return size, 1 - passed * (0.5 - irfft(factor * size * across)), irfft(factor * size * along)

    def left_part(self, values: Complexes) -> Complexes:
        """The part of a decaying function that is analytic left of the contour, on the contour."""
        size, across, along = self._kernels
        spectrum = irfft(values, size)
        mirrored = np.concatenate([spectrum[..., :1], spectrum[..., :0:-1]], axis=-1)
        return np.asarray(rfft(across * spectrum + along * mirrored)[..., : len(self.z)])
