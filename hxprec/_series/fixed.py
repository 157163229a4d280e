"""Polynomials in a series whose coefficients grow geometrically, in packed fixed point.

After scaling t and u, all that is computed lies between -1 and 1, so a whole series is one big integer with a
coefficient in each slot. Sums, scalar multiples and products are then single integer operations, with no loop over
coefficients in Python. Errors are relative to the geometric envelope, not to each coefficient.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import accumulate, repeat
from operator import mul

import gmpy2
from gmpy2 import get_exp, mpfr, mpz

from hxprec._numbers import work
from hxprec._numbers.precision import power_of_two

_ROUNDINGS = 14  # bits for the roundings that a coefficient collects, and for how the sums exceed their terms
_LONG = 2**18  # bits from which one product takes a millisecond


def _geometric(first: mpfr, ratio: mpfr, count: int) -> list[mpfr]:
    return list(accumulate(repeat(ratio, count - 1), mul, initial=first))


class _Slots:
    """``count`` signed slots of ``width`` bits."""

    def __init__(self, count: int, width: int, fraction: int) -> None:
        self.is_long = count * width > _LONG
        self.ones = gmpy2.pack([1] * count, width)
        self.bias, self.fraction = self.ones << (width - 1), fraction
        self.all = gmpy2.bit_mask(count * width)
        self.low = (self.ones << (width - fraction)) - self.ones
        self.low_bias = self.bias >> fraction

    def cut(self, packed: mpz) -> mpz:
        return ((packed + self.bias) & self.all) - self.bias

    def rescale(self, packed: mpz) -> mpz:
        """Cut a product to length, and drop its extra fraction bits."""
        if self.is_long:
            work.tick()
        return (((packed + self.bias) >> self.fraction) & self.low) - self.low_bias


class FixedPowers:
    """``reversion.Powers`` for mpfr coefficients and an equation of low degree."""

    def __init__(self, inner: Sequence[mpfr], left: Sequence[mpfr], right: Sequence[mpfr], k: int, count: int) -> None:
        work.tick()
        known, first = len(inner) - 1, get_exp(inner[1])
        rates = [(get_exp(inner[n]) - first) / (n - 1) for n in range(max(2, known // 2), known + 1) if inner[n]]
        rate = max(rates, default=0) + 4 / (known + 4)  # a little fast, which keeps the sum of sizes small
        self.ratio = power_of_two(math.floor(rate)) * 2 ** (rate % 1)
        scaled = list(map(mul, inner, _geometric(mpfr(1), 1 / self.ratio, known + 1)))
        self.unit = gmpy2.fsum(map(abs, scaled))
        self.scales = _geometric(mpfr(1), self.unit, max(len(left), len(right)))
        # Fraction bits also cover how far the equation's leading term lies below its largest, and the fall of u.
        lead = get_exp(left[k] * abs(scaled[1]) ** k)
        top = max(self._top(left, 1), self._top(right, self.ratio**-k))
        fall = get_exp(self.unit) - max((get_exp(c) for c in scaled[(known + 1) // 2 :] if c), default=first)
        self.fraction = gmpy2.get_context().precision + _ROUNDINGS + max(0, top - lead) + max(0, 3 * fall // 2)
        self.width = 2 * self.fraction + len(self.scales).bit_length() + 3
        self.stride = max(1, round(math.sqrt(2 * min(len(self.scales), count))))  # they serve the slope too
        self.slots = slots = _Slots(count, self.width, self.fraction)
        factor, half = power_of_two(self.fraction) / self.unit, mpz(1) << (self.width - 1)
        digits = [mpz(c * factor) + half for c in scaled[:count]] + [half] * (count - len(scaled))
        self.powers = [mpz(1) << self.fraction, gmpy2.pack(digits, self.width) - slots.bias]
        for n in range(2, self.stride + 1):
            self.powers.append(slots.rescale(self.powers[n // 2] * self.powers[n - n // 2]))
        self.count = count

    def _top(self, polynomial: Sequence[mpfr], factor: mpfr | int) -> int:
        return max(map(get_exp, filter(None, map(mul, polynomial, self.scales))), default=-(2**28)) + get_exp(
            mpfr(factor)
        )

    def evaluate(
        self, plain: Sequence[mpfr], shifted: Sequence[mpfr], shift: int, start: int, count: int
    ) -> list[mpfr]:
        """Coefficients ``start`` to ``count - 1`` of ``plain(u) - t**shift * shifted(u)``."""
        slots = self.slots if count == self.count else _Slots(count, self.width, self.fraction)
        *powers, giant = self.powers if count == self.count else map(slots.cut, self.powers)
        delay = self.ratio**-shift
        top = max(self._top(plain, 1), self._top(shifted, delay))
        factor = power_of_two(self.fraction - top)
        first, second = (
            [mpz(c * scale * f) for c, scale in zip(side[:count], self.scales, strict=False)]
            for side, f in ((plain, factor), (shifted, factor * delay))
        )
        total = mpz(0)
        for low in reversed(range(0, max(len(first), len(second)), self.stride)):
            block = sum(map(mul, first[low:], powers)) - (sum(map(mul, second[low:], powers)) << (shift * self.width))
            total = slots.rescale(total * giant + block)
        half = mpz(1) << (self.width - 1)
        digits = gmpy2.unpack((total + slots.bias) >> (start * self.width), self.width)
        scales = _geometric(self.ratio**start / factor, self.ratio, count - start)
        return [(digit - half) * scale for digit, scale in zip(digits, scales, strict=True)]
