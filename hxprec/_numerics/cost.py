"""What a pass costs, from a count of its operations.

The unit is a second on one core of a reference machine. No clock is read, so the same passes run on any machine and
under any load. Each price was measured with numpy 2 and gmpy2 2, and is good to a factor of about two.
"""

from __future__ import annotations

import math

from hxprec._numbers.precision import arithmetic_cost

_CALL = 2.5e-6  # a call of numpy, with the Python around it
_ELEMENT = 2e-9  # one entry of an array in one operation, or in one stage of an FFT
_FUNCTION = 3e-8  # a complex exponential, logarithm or quotient of one entry
_PRODUCT = 5e-11  # a multiplication and an addition within a matrix product
_LONG = 1e-6  # an operation on gmpy2's numbers, at a low precision
_MOST_BYTES = 8e8  # of the arrays of one pass: four workers then fit a laptop


def cost(
    *,
    calls: float = 0,
    elements: float = 0,
    functions: float = 0,
    products: float = 0,
    longs: float = 0,
    bits: float = 0,
    floats_held: float = 0,
) -> float:
    """That of so many operations, with ``longs`` at so many ``bits``; infinite if the arrays would not fit."""
    if 8 * floats_held > _MOST_BYTES:
        return math.inf
    on_arrays = calls * _CALL + elements * _ELEMENT + functions * _FUNCTION + products * _PRODUCT
    return on_arrays + longs * _LONG * arithmetic_cost(bits)


def fft(points: float) -> float:
    """The ``elements`` of one real FFT."""
    return points * math.log2(max(points, 2)) / 4
