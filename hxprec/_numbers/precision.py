"""Working precision, error estimates, and the one loop that raises precision until a result holds."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeVar

import gmpy2
from gmpy2 import mpc, mpfr, mpq

from hxprec._errors import PrecisionError
from hxprec._numbers import work

T = TypeVar("T")

GUARD_DIGITS = 2  # so that a result printed to `digits` is at most 0.51 units off in its last place
HEADROOM = 12  # bits over the target on the first pass: most results lose a few
SPARE = 8_192  # the most bits that the loop adds to overcome cancellation, about 2,400 digits
_CHECK = 32  # bits between a run and the run that checks it: agreement by chance is about 2^-32 likely


class Cancellation(FloatingPointError):
    """A sum needs this many more ``bits`` of working precision. Whoever set the precision tries again."""

    def __init__(self, bits: float) -> None:
        self.bits = math.ceil(min(bits, 10**6))


def working(bits: int) -> Any:
    """A fresh gmpy2 context. Contexts are per thread, and the caller's own is put back on exit."""
    return gmpy2.context(precision=bits)


def bits_for(digits: int) -> int:
    """The correct bits that stand for ``digits`` correct significant digits."""
    return math.ceil((digits + GUARD_DIGITS) * math.log2(10))


def arithmetic_cost(bits: float) -> float:
    """The time of a multiplication, relative to one at low precision where the interpreter dominates."""
    return 1 + (min(bits, 1e9) / 700) ** 1.6


def power_of_two(exponent: int) -> mpfr:
    return _small_power_of_two(exponent) if abs(exponent) < 100_000 else gmpy2.exp2(mpfr(exponent, 64))


@lru_cache(maxsize=256)
def _small_power_of_two(exponent: int) -> mpfr:
    with working(2):
        return gmpy2.exp2(mpfr(exponent, 64))


def _rounding(size: mpfr) -> mpfr:
    """The most that rounding to the working precision moves a number of this size, twice over."""
    return size * power_of_two(1 - gmpy2.get_context().precision)


def log_size(value: Any) -> float:
    """The natural logarithm of ``abs(value)``, also outside float64's range."""
    if value == 0:
        return -math.inf
    size = abs(value)
    exponent, mantissa = gmpy2.frexp(mpfr(size, 53))
    return math.log(mantissa) + exponent * math.log(2)


def merged(terms: Iterable[tuple[mpq, mpq]]) -> list[tuple[mpq, mpq]]:
    """A sum of ``factor * exp(power)`` with equal powers merged. By Lindemann's theorem it is 0 only if it is empty."""
    factors: dict[mpq, mpq] = defaultdict(mpq)
    for factor, power in terms:
        factors[power] += factor
    return [(factor, power) for power, factor in factors.items() if factor]


def check_range(what: str) -> None:
    """Refuse if anything has left mpfr's range since ``working`` began: an underflow would pass for an exact 0."""
    context = gmpy2.get_context()
    if context.underflow or context.overflow:
        raise PrecisionError(f"{what} lies outside the range that can be held, 1e-300000000 to 1e300000000")


@dataclass(frozen=True, slots=True)
class Estimate:
    """``value * 2**shift``, off by at most ``error * 2**shift``. The shift reaches past mpfr's range of 2^(2^30).

    Arithmetic rounds at the working precision and adds that rounding to the error.
    """

    value: mpfr | mpc
    error: mpfr | int = 0
    shift: int = 0

    @classmethod
    def of(cls, value: Any, ulps: Any = 1) -> Estimate:
        """A value that is right to ``ulps`` roundings at the working precision."""
        value = value if isinstance(value, (mpfr, mpc)) else mpfr(value)
        return cls(value, _rounding(abs(value) * ulps))

    @classmethod
    def exp(cls, power: Any) -> Estimate:
        """The exponential of an exact number, however large."""
        if not power:
            return cls(mpfr(1))
        extra = int(abs(power)).bit_length()
        with working(gmpy2.get_context().precision + extra + 8):
            shift = int(power / gmpy2.const_log2()) if extra > 20 else 0
            value = gmpy2.exp(power - shift * gmpy2.const_log2() if shift else mpfr(power))
        return cls(value, _rounding(value), shift)

    @classmethod
    def exp_sum(cls, terms: Iterable[tuple[mpq, mpq]]) -> Estimate:
        """``sum(factor * exp(power))`` over exact (factor, power) pairs. A sum that is zero comes out exactly so."""
        return sum((cls.exp(power) * factor for factor, power in merged(terms)), ZERO)

    def __add__(self, other: Estimate) -> Estimate:
        if other.is_zero:
            return self
        if self.is_zero:
            return other
        high, low = (self, other) if self.shift >= other.shift else (other, self)
        value, error = low.value, low.error
        if low.shift != high.shift:
            factor = power_of_two(max(low.shift - high.shift, -(1 << 29)))
            value, error = value * factor, error * factor
        total = high.value + value
        return Estimate(total, _rounding(abs(total) + abs(value)) + high.error + error, high.shift)

    def __mul__(self, other: Any) -> Estimate:
        if not isinstance(other, Estimate):
            factor = other if isinstance(other, (mpfr, mpc)) else mpfr(other)
            if factor == 0:
                return ZERO
            product = self.value * factor  # both the factor and the product are rounded
            return Estimate(product, _rounding(2 * abs(product)) + self.error * abs(factor), self.shift)
        if other.is_zero:
            return ZERO
        product = self.value * other.value
        carried = self.error * (abs(other.value) + other.error) + (other.error * abs(self.value) if other.error else 0)
        return Estimate(product, _rounding(abs(product)) + carried, self.shift + other.shift)

    def __sub__(self, other: Estimate) -> Estimate:
        return self + other * -1

    @property
    def is_zero(self) -> bool:
        """Whether this is exactly zero. Compare an mpc with 0 like this: gmpy2 counts every mpc as true."""
        return bool(self.value == 0 and not self.error)

    def correct_bits(self) -> float:
        """How many leading bits of the value are right, at least."""
        size = abs(self.value)
        if not (gmpy2.is_finite(size) and gmpy2.is_finite(self.error)) or (self.error and not size):
            return -math.inf
        return gmpy2.get_exp(size) - gmpy2.get_exp(self.error) - 1 if self.error else math.inf


ZERO = Estimate(mpfr(0))
UNKNOWN = Estimate(mpfr(0), gmpy2.inf())

Computation = Callable[[int], Sequence[Estimate]]


def elementary_zero_bits(digits: int) -> int:
    """The ``zero_bits`` of a value that is a few exponentials, and so may well be exactly zero."""
    return 2 * bits_for(digits) + 256


def refine(compute: Computation, digits: int, what: str, *, zero_bits: int | None = None) -> list[Estimate]:
    """Run ``compute(bits)`` at rising precision until each of its results has ``digits`` correct digits.

    No relative error can show that a result is exactly zero. A caller whose results may be, passes ``zero_bits``:
    results that stay lost in the rounding with that many more bits, while no other result emerges from it, are taken
    to be zero.
    """
    with work.allowance(what, digits):
        loop = refinements(compute, digits, what, zero_bits, announce=int)
        try:
            while True:
                next(loop)
        except StopIteration as end:
            return end.value


def refinements(
    compute: Computation, digits: int, what: str, zero_bits: int | None, announce: Callable[[int], T]
) -> Generator[T, None, list[Estimate]]:
    """The loop of ``refine``, which pauses before each run to yield ``announce(bits)``."""
    target = bits_for(digits)
    bits = first = target + HEADROOM
    settled: dict[int, Estimate] = {}
    lost_before = 0
    while True:
        yield announce(bits)
        work.tick()
        with working(bits + 8):
            estimates = compute(bits)
            correct = {i: e.correct_bits() for i, e in enumerate(estimates) if i not in settled}
        lost = {i for i, good in correct.items() if good < 4 or (zero_bits is not None and estimates[i].value == 0)}
        if zero_bits is not None and bits >= first + zero_bits and len(lost) == lost_before:
            settled.update(dict.fromkeys(lost, ZERO))
        settled.update({i: estimates[i] for i, good in correct.items() if good >= target and i not in lost})
        short = {i: good for i, good in correct.items() if i not in settled}
        if not short:
            return [settled[i] for i in range(len(estimates))]
        ceiling = first + SPARE + 4 * (zero_bits or 0)
        if bits >= ceiling:
            raise out_of_reach(
                what, digits, f"it cancels to over {(ceiling - first) * 3 // 10} digits, and may be zero"
            )
        # A few right bits tell how many were lost; with none, double.
        wanted = [bits + math.ceil(target - good) + 16 for good in short.values() if 4 <= good < target]
        if any(i in short for i in lost):
            wanted.append(max(2 * bits, first + (zero_bits or 0)))
        bits, lost_before = min(max(wanted), ceiling), len(lost)


def settled_sum(terms: Sequence[tuple[mpq, mpq]], digits: int) -> Estimate:
    """``sum(factor * exp(power))`` over exact pairs, to ``digits``."""
    return refine(lambda bits: [Estimate.exp_sum(terms)], digits, "a sum of exponentials")[0]


def out_of_reach(what: str, digits: int, reason: str, reached: int = 0, best: Any = None) -> PrecisionError:
    """The error for a result that has only ``reached`` of the digits asked."""
    remedy = f"{reached} can be reached: ask for digits={reached}" if reached else "no digit can be vouched for"
    return PrecisionError(f"{what} cannot be computed to {digits} digits: {reason}; {remedy}", reached, best)


def shortfall(what: str, digits: int, correct_bits: float, reason: str) -> PrecisionError:
    """The same, from the bits that are right."""
    return out_of_reach(what, digits, reason, max(0, int(max(correct_bits, 0) / math.log2(10)) - GUARD_DIGITS))


def compared(run: Callable[[int], Sequence[Any]], guard: int = 0) -> Computation:
    """Give error estimates to a computation that has none, by running it at two precisions."""

    def compute(bits: int) -> list[Estimate]:
        with working(bits + guard):
            rough = run(bits + guard)
        work.tick()
        with working(bits + guard + _CHECK):
            fine = run(bits + guard + _CHECK)
            unit = power_of_two(-bits - guard)
            return [Estimate(b, abs(a - b) + abs(b) * unit) for a, b in zip(rough, fine, strict=True)]

    return compute
