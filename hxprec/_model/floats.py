"""Any exponent in float64. This loads numpy."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from hxprec._model.families.exponent import FamilyExponent
from hxprec._model.laws import AnyExponent
from hxprec._numbers.arrays import Complexes
from hxprec._numbers.precision import working


def psi(exponent: AnyExponent, points: ArrayLike) -> Complexes:
    """The exponent at each point."""
    z = np.asarray(points, np.complex128)
    if isinstance(exponent, FamilyExponent):
        return exponent.arrays(z)
    total = z * (complex(exponent.sigma**2 / 2) * z + complex(exponent.drift))
    for intensity, pole, order in exponent.phases:
        ratio = z / (complex(pole) - z)
        total += complex(intensity) * (ratio if order == 1 else (1 + ratio) ** order - 1)
    return total


def strip(exponent: AnyExponent) -> tuple[float, float]:
    """The open interval of Re z in which E exp(z X) is finite."""
    if isinstance(exponent, FamilyExponent):
        with working(64):
            low, high = exponent.strip()
        return float(low), float(high)
    return -float(exponent.reflected.edge or math.inf), float(exponent.edge or math.inf)
