"""How many Fourier modes a tolerance needs, and what a pass with them costs."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from hxprec._induction.claim import Claim
from hxprec._induction.domain import Domain
from hxprec._induction.fourier.arithmetic import words_for
from hxprec._model.exponent import Exponent
from hxprec._model.floats import psi
from hxprec._model.setup import Setup
from hxprec._numerics.cost import cost, fft

_FREQUENCIES = np.geomspace(0.02, 4e10, 720, dtype=np.float64)  # 4% apart
_FAMILY_PHASES = 60  # a Process's exponent costs as much as a Model's with so many


@dataclass(frozen=True)
class FourierPlan:
    """The value is a sum of exp((tilt + 2 pi i k / period) x) over |k| <= modes. ``bits`` is 0 for float64."""

    domain: Domain
    modes: int
    bits: int = 0
    filtered: bool = False

    @classmethod
    def up_to(cls, frequency: float, domain: Domain, filtered: bool = False) -> FourierPlan:
        return cls(domain, max(8, math.ceil(min(frequency * domain.period / (2 * math.pi), 1e15))), filtered=filtered)

    @property
    def kernel_modes(self) -> int:
        """The modes of a cut. It lies between two steps, which damp what it carries from mode -j to mode k by both.

        The damping's log grows at most like j^2 + k^2, so from j + k = sqrt(2) * modes it is that of the last mode.
        """
        return 2 * self.modes if self.filtered else math.ceil(1.45 * self.modes)

    def cost(self, setup: Setup, claim: Claim) -> float:
        """A cut is two FFTs and a product for each word, and a long multiplication for each pair of words."""
        phases = setup.exponent.degree if isinstance(setup.exponent, Exponent) else _FAMILY_PHASES
        cuts = (claim.dates(setup) - 1) * (claim.effort + setup.moves_the_law) + 3
        words, points = words_for(self.bits) if self.bits else 1, 2 * self.kernel_modes
        held = 40 * self.modes * words
        if not self.bits:
            return cost(
                calls=10 * cuts, elements=2 * cuts * fft(points), functions=self.modes * phases, floats_held=held
            )
        elements = cuts * words * (2 * fft(points) + 8 * points + words * points)
        longs = 4 * self.modes * (10 + phases)
        return cost(calls=20 * cuts * words, elements=elements, longs=longs, bits=self.bits, floats_held=held)


def bandwidth(setup: Setup, claim: Claim, domain: Domain) -> float:
    """The frequency past which the modes are within the domain's error; infinite if they do not decay.

    Mode k of a function of bounded variation is of the order 1 / k, and each date drops it once.
    """
    exponent = setup.exponent
    if setup.has_atom:
        return math.inf
    dates = claim.dates(setup)
    step = float(setup.expiry / dates)
    depth = domain.log_scale - domain.log_error + setup.log_weight
    power = 0 if setup.quantity == "price" else 2
    if isinstance(exponent, Exponent) or exponent.index < 0:
        # Finitely many jumps can only lower the modulus, and need not do so steadily. A Gaussian's modes from
        # exp(-d) on add up to exp(-d) / (2 d). The spot feels those of the k-th date through the next cut, by the
        # paths that are within a wavelength of it: about 0.05 / sqrt(k) of them.
        depth = max(depth + math.log((1 + 0.2 * math.sqrt(dates)) / max(depth, 4)), 4)
        width = float(exponent.sigma) * math.sqrt(step / 2)
        if not width:
            return math.inf
        return math.sqrt(depth + power * math.log(3 + abs(domain.tilt) + 2 * math.sqrt(depth) / width)) / width
    fall = step * (psi(exponent, domain.tilt + 1j * _FREQUENCIES) - psi(exponent, [domain.tilt]))
    logs = np.nan_to_num(fall.real, nan=-np.inf) + power * np.log(3 + abs(domain.tilt) + _FREQUENCIES)
    # Each probe stands for 4% of the frequency, and for at least one mode.
    enough = np.logaddexp.accumulate(logs[::-1])[::-1] + math.log(0.2 * dates) + depth < 0
    return float(_FREQUENCIES[np.argmax(enough)]) if enough[-30] else math.inf
