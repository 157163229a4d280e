"""Geometric averages, by one Fourier integral.

The average and what it is exchanged for are both exponentials of a linear function of the path. For two such amounts,
E (U - V)^+ is the integral of E U^z V^(1 - z) / (z (z - 1)) up a line right of 1, and that moment is an average of psi
over the dates (Fusai and Meucci, 2008, for a fixed strike). The contour and the error are those of a European price.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import gmpy2
from gmpy2 import mpc, mpfr, mpq

from hxprec._asian.basket import Basket
from hxprec._asian.contract import Asian, kink, stencil
from hxprec._asian.geometric.exposure import AveragedModulus, Exposure, Exposures
from hxprec._errors import PrecisionError
from hxprec._european import contour
from hxprec._european.integral import Integral, Weight
from hxprec._european.nodes import summed
from hxprec._model.exponent import Exponent
from hxprec._model.reach import is_free
from hxprec._model.setup import Setup
from hxprec._numbers import work
from hxprec._numbers.complex import exp, inverse
from hxprec._numbers.exact import height
from hxprec._numbers.level import Level
from hxprec._numbers.precision import (
    ZERO,
    Estimate,
    arithmetic_cost,
    elementary_zero_bits,
    log_size,
    power_of_two,
    refine,
    working,
)
from hxprec._numbers.special import Point, precision


class Leg(NamedTuple):
    """The product of some ``amount ** power``, times the exponential of the path's increments under an exposure."""

    amounts: tuple[tuple[mpq, mpq], ...]
    exposure: Exposure

    def log_amount(self) -> mpfr:
        return sum((power * Level(amount).value() for amount, power in self.amounts), mpfr(0))


Legs = Callable[[Asian, Setup], tuple[Leg, Leg]]  # the average, and the other amount
_ZERO, _ONE = mpq(0), mpq(1)


def _plain(amount: mpq, is_share: bool) -> Leg:
    return Leg(((amount, _ONE),), Exposure(_ONE if is_share else _ZERO, _ZERO))


def _geometric(option: Asian, setup: Setup) -> tuple[Leg, Leg]:
    past, _, future = option.shares(setup.expiry)
    average = Leg(((option.so_far, past), (setup.spot, 1 - past)), Exposure(_ZERO, future))
    return average, _plain(setup.spot if option.strike is None else option.strike, option.floats)


def single_date(option: Asian, setup: Setup) -> tuple[Leg, Leg]:
    """An arithmetic average with one date to come is a European option."""
    basket = Basket.of(option, setup)
    return _plain(basket.last, not basket.is_dual), _plain(basket.strike, basket.is_dual)


class _Moments:
    """The log of the discounted E U^z V^(1 - z): ``constant + (square z - gap) z + jumps(z)``."""

    def __init__(self, setup: Setup, dates: int | None, first: Leg, second: Leg) -> None:
        self.exposures = exposures = Exposures(setup.exponent, setup.expiry, dates, second.exposure, first.exposure)
        base, step, mean = second.exposure, exposures.step, exposures.mean
        variance, drift = setup.exponent.variance * setup.expiry, setup.drift() * setup.expiry
        self.square = mpfr(variance * mean(step, step) / 2)
        terms = [second.log_amount(), -first.log_amount(), -drift * mean(step), -variance * mean(base, step)]
        self.gap, self.gap_size = gmpy2.fsum(terms), max(map(abs, terms))
        self.constant = terms[0] + drift * mean(base) + variance * mean(base, base) / 2 - setup.rate * setup.expiry

    def __call__(self, z: Point, kept: dict[object, Point] | None = None) -> Point:
        """``kept`` holds the jumps' share at this z, which the members of a difference often have in common."""
        exposures, kept = self.exposures, {} if kept is None else kept
        if exposures.key not in kept:
            kept[exposures.key] = exposures.mean_jumps(z)
        return self.constant + (self.square * z - self.gap) * z + exposures.time * kept[exposures.key]


class _Exchange:
    """One quantity of one option. The legs are so ordered that exp(-gap z) decays to the right."""

    def __init__(self, option: Asian, setup: Setup, legs: Legs) -> None:
        self.option, self.setup, self.legs, self.is_swapped = option, setup, legs, False
        self.size = self._size()
        gap = self._gap(setup)
        self.is_swapped = gap < 0 or (not gap and not self._reaches(-1))
        self.gap, self.is_right = abs(gap), option.receives_average != self.is_swapped
        self.is_certain = not self._reaches(1)

    def _reaches(self, direction: int) -> bool:
        """Whether the log of U / V can leave its drift on one side."""
        sign = self._moments(self.setup).exposures.direction
        return bool(self.setup.expiry and sign and is_free(self.setup.exponent.facing(sign * direction)))

    def _moments(self, setup: Setup) -> _Moments:
        average, other = self.legs(self.option, setup)
        return _Moments(setup, self.option.dates, *((other, average) if self.is_swapped else (average, other)))

    def _size(self) -> float:
        """The log of the largest term in the log of a leg's value."""
        setup = self.setup
        with working(64):
            moments = self._moments(setup)
            activity = setup.exponent.activity if isinstance(setup.exponent, Exponent) else 2**setup.exponent.guard
            terms = (
                moments.gap_size,
                moments.constant,
                moments.square,
                setup.rate * setup.expiry,
                activity * setup.expiry,
            )
            return max(0.0, *map(log_size, terms))

    def _gap(self, setup: Setup) -> mpfr:
        """The gap, to a few digits. One that twice the length of the inputs does not show is taken to be 0."""

        def compute(bits: int) -> list[Estimate]:
            moments = self._moments(setup)
            return [Estimate(moments.gap, moments.gap_size * power_of_two(-bits))]

        numbers = [n for leg in self.legs(self.option, setup) for pair in leg.amounts for n in pair]
        length = sum(map(height, (*numbers, setup.expiry, setup.rate, setup.dividend, setup.exponent.sigma)))
        if isinstance(setup.exponent, Exponent):
            length += height(setup.exponent.drift)
        with working(precision() + 64):
            return mpfr(refine(compute, 16 + int(self.size), "the moneyness", zero_bits=2 * length + 256)[0].value)

    def refuse_kink(self) -> None:
        setup = self.setup
        if self.gap or setup.quantity == "price" or (setup.expiry and not setup.has_atom):
            return
        if setup.quantity == "vega" or self._gap(stencil(self.option, setup, 64).members[0][0]):
            raise kink(setup)

    def _contour(self, bits: int) -> tuple[contour.Contour, mpfr]:
        """The contour, and what to add to a gap of 0 for the integrand to decay."""
        setup, exponent, size = self.setup, self.setup.exponent, self.size
        # The planner sees the Brownian part, and a weight that grows as fast as a Greek's.
        powers = 0 if setup.quantity == "price" else 2
        weight = Weight((_ZERO,) * powers + (_ONE,), (0, 1))
        shape = Integral(Exponent(exponent.sigma, _ZERO, (), ()), Level(), _ZERO, (weight,), True)
        while True:
            contour.check_span(size, abs(log_size(self.gap or 1)))
            with working(int(3 * size) + 96):
                moments = self._moments(setup)
                exposures = moments.exposures
                nudge = mpfr(0) if self.gap or exponent.sigma else power_of_two(-bits - 32 - int(1.5 * size))
                time = setup.expiry * exposures.mean(exposures.step, exposures.step)
                found = contour.plan_over(AveragedModulus(exposures), shape, time, [self.gap + nudge], bits, mpfr, size)
                if found is None:
                    raise PrecisionError("no contour passes between the poles of the integrand")
                z = mpfr(found.crossing)
                largest = max(map(log_size, (self.gap * z, moments.square * z * z, moments(z))))
            if largest < size + 6:
                return found, nudge
            size = largest

    def _integral(self, members: list[tuple[Setup, mpq]], cancels: int, bits: int) -> tuple[Estimate, mpfr]:
        """The integral up the contour, and where that crosses the real axis."""
        rule, nudge = self._contour(bits)
        with working(bits + rule.guard + cancels + int(1.45 * self.size)):
            terms = [(self._moments(setup), mpfr(weight)) for setup, weight in members]
            each = sum({m.exposures.key: m.exposures.seconds() for m, _ in terms}.values()) + 2e-5 * len(terms)
            work.afford(
                rule.count * each * arithmetic_cost(precision()), f"the Fourier integral, on {rule.count} nodes,"
            )
            crossing = mpfr(rule.crossing)
            level, values = terms[0][0](crossing), []
            for n, (offset, rise) in zip(range(rule.count + 1), rule.curve.nodes(rule.step), strict=False):
                work.tick()
                z: mpc = crossing + offset
                kept: dict[object, Point] = {}
                moment = sum(exp(moments(z, kept) - level - nudge * z) * weight for moments, weight in terms)
                values.append(moment * rise * inverse(z * (z - 1) * (1 if n else 2)))
            scale = Estimate.exp(mpq(level)) * (rule.step / gmpy2.const_pi())
            return summed(values, rule, bits) * scale, crossing

    def __call__(self, bits: int) -> list[Estimate]:
        members, cancels = stencil(self.option, self.setup, bits)
        total, crossing = (ZERO, gmpy2.inf()) if self.is_certain else self._integral(members, cancels, bits)
        for pole, sign in ((0, -1), (1, 1)):
            if (pole > crossing) == self.is_right:
                total += self.residue(members, cancels, pole, bits) * (sign if self.is_right else -sign)
        return [total]

    def residue(self, members: list[tuple[Setup, mpq]], cancels: int, pole: int, bits: int) -> Estimate:
        with working(bits + cancels + int(1.45 * self.size) + 48):
            powers = [(weight, mpq(self._moments(setup)(mpfr(pole)))) for setup, weight in members]
            with working(bits + cancels + 16):
                return sum((Estimate.exp(power) * weight for weight, power in powers), ZERO)


def exchange(option: Asian, setup: Setup, legs: Legs, digits: int) -> Estimate:
    """The quantity of the option to exchange one leg for the other."""
    compute = _Exchange(option, setup, legs)
    compute.refuse_kink()
    if setup.quantity == "vega" and not setup.sigma:  # the value depends on sigma^2
        return ZERO
    # Without an integral the value is elementary, and may well be exactly zero.
    is_elementary = compute.is_certain and (setup.quantity != "price" or not compute.gap)
    return refine(compute, digits, "the value", zero_bits=elementary_zero_bits(digits) if is_elementary else None)[0]


def value(option: Asian, setup: Setup, digits: int) -> Estimate:
    """The quantity."""
    if option.strike == 0:
        return _average(option, setup, digits) if option.is_call else ZERO
    return exchange(option, setup, _geometric, digits)


def _average(option: Asian, setup: Setup, digits: int) -> Estimate:
    """The average itself, which is the residue at 1 for any strike."""
    compute = _Exchange(option, setup, lambda option, setup: (_geometric(option, setup)[0], _plain(_ONE, False)))
    if setup.quantity == "vega" and not setup.sigma:
        return ZERO
    zero_bits = None if setup.quantity == "price" else elementary_zero_bits(digits)

    def residue(bits: int) -> list[Estimate]:
        return [compute.residue(*stencil(option, setup, bits), int(not compute.is_swapped), bits)]

    return refine(residue, digits, "the value", zero_bits=zero_bits)[0]
