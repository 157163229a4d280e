"""The product of two coefficient lists, as one big-integer product (Kronecker substitution)."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import accumulate, repeat
from operator import lshift, mul, sub
from typing import Any

import gmpy2
from gmpy2 import mpc, mpfr, mpq, mpz

from hxprec._numbers import work
from hxprec._numbers.precision import power_of_two

# Packing and unpacking cost about as much as eight multiplications a coefficient; the schoolbook rule does n / 2.
_SHORT = 16


def dot(left: Sequence[Any], right: Iterable[Any]) -> Any:
    """The sum of pairwise products, as far as the shorter argument goes. ``left`` is not empty."""
    products = list(map(mul, left, right))
    return gmpy2.fsum(products) if type(products[0]) is mpfr else sum(products[1:], products[0])


def multiply(left: Sequence[Any], right: Sequence[Any], count: int, skip: int = 0) -> list[Any]:
    """Coefficients ``skip`` to ``count - 1`` of the product of two non-empty polynomials.

    Each list holds one type: mpfr, mpc, mpq, or any other ring's elements. An mpfr coefficient comes out as the
    exact sum rounded once, so small coefficients keep their digits beside large ones.
    """
    work.tick()
    same = left is right
    left, right = left[:count], right[:count]
    kinds = {type(left[0]), type(right[0])} if left else set()
    if min(len(left), len(right)) > _SHORT:
        if kinds == {mpfr}:
            return _real_product(left, left if same else right, count, skip)
        if kinds == {mpq}:
            return _rational_product(left, right, count, skip)
        if kinds <= {mpfr, mpc}:
            return _complex_product(left, right, count, skip)
    return _schoolbook(left, right, count, skip)


def _schoolbook(left: Sequence[Any], right: Sequence[Any], count: int, skip: int) -> list[Any]:
    backwards = right[::-1]
    last = len(right) - 1
    result = []
    for n in range(skip, min(count, len(left) + last)):
        if n % _SHORT == _SHORT - 1:
            work.tick()
        result.append(dot(left, backwards[last - n :]) if n <= last else dot(left[n - last :], backwards))
    missing = count - skip - len(result)
    return result + [left[0] * right[0] * 0] * missing if missing > 0 else result


def _integer_product(left: list[mpz], right: list[mpz], count: int, skip: int) -> list[mpz]:
    sizes = [max(max(side), -min(side)).bit_length() for side in (left, right)]
    width = sum(sizes) + min(len(left), len(right)).bit_length() + 2
    half = mpz(1) << (width - 1)  # gmpy2 packs unsigned slots, so each carries this bias
    biases = gmpy2.pack([half] * count, width)

    def packed(side: list[mpz]) -> mpz:
        return gmpy2.pack([x + half for x in side], width) - (biases >> (width * (count - len(side))))

    first = packed(left)
    product = first * (first if right is left else packed(right))
    slots = gmpy2.unpack(gmpy2.f_mod_2exp(product + biases, width * count) >> (width * skip), width)
    return [slot - half for slot in slots]


def _real_product(left: Sequence[mpfr], right: Sequence[mpfr], count: int, skip: int) -> list[mpfr]:
    sides = [left] if right is left else [left, right]
    supports = [range(len(side)) if all(side) else [i for i, x in enumerate(side) if x] for side in sides]
    if not all(supports):
        return [mpfr(0)] * (count - skip)
    # Substituting t -> t / 2^slope flattens geometric growth, which keeps the integers short.
    rise = sum(gmpy2.get_exp(s[at[-1]]) - gmpy2.get_exp(s[at[0]]) for s, at in zip(sides, supports, strict=True))
    slope = round(rise / max(1, sum(at[-1] - at[0] for at in supports)))
    integers, lows = [], []
    for side, support in zip(sides, supports, strict=True):
        mantissas, exponents = zip(*[side[i].as_mantissa_exp() for i in support], strict=True)
        levels = [int(e) - slope * i for e, i in zip(exponents, support, strict=True)]
        low = min(levels)
        if max(levels) - low > len(side) * (gmpy2.get_context().precision + 64) // 4:
            return _schoolbook(left, right, count, skip)  # so ragged that the integers would cost more
        scaled = list(map(lshift, mantissas, map(sub, levels, repeat(low))))
        if len(scaled) < len(side):
            present = dict(zip(support, scaled, strict=True))
            scaled = [present.get(i, mpz(0)) for i in range(len(side))]
        integers.append(scaled)
        lows.append(low)
    slots = _integer_product(integers[0], integers[-1], count, skip)
    scales = accumulate(repeat(power_of_two(slope)), mul, initial=power_of_two(lows[0] + lows[-1] + slope * skip))
    return list(map(mul, slots, scales))


def _rational_product(left: Sequence[mpq], right: Sequence[mpq], count: int, skip: int) -> list[mpq]:
    below = [gmpy2.lcm(*[x.denominator for x in side]) for side in (left, right)]
    slots = _integer_product([mpz(x * below[0]) for x in left], [mpz(x * below[1]) for x in right], count, skip)
    return [mpq(slot, below[0] * below[1]) for slot in slots]


def _complex_product(left: Sequence[Any], right: Sequence[Any], count: int, skip: int) -> list[mpc]:
    parts = [
        _real_product(a, b, count, skip)
        for a in ([x.real for x in left], [x.imag for x in left])
        for b in ([x.real for x in right], [x.imag for x in right])
    ]
    return [mpc(rr - ii, ri + ir) for rr, ri, ir, ii in zip(*parts, strict=True)]
