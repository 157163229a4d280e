"""numpy's types of number. This loads numpy, so nothing that ``import hxprec`` runs may import it."""

import math
from typing import Any, TypeAlias

import numpy as np
from gmpy2 import mpfr, mpq
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Positions = NDArray[np.intp]
Precision: TypeAlias = type[np.float64] | type[np.longdouble]


def rounded_to(real: Precision, value: mpfr | mpq) -> np.floating[Any]:
    """A number in float64, or with its next bits too in long double."""
    leading = float(value)
    return real(leading) + float(value - mpq(leading)) if math.isfinite(leading) else real(leading)


def epsilon(real: Precision) -> float:
    """The rounding that a method may count on. Tables are good to x86's 64 bits, also where long double has 113."""
    return max(float(np.finfo(real).eps), 2.0**-63)
