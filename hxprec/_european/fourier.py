"""The Fourier method: the trapezoid rule on a bent contour. It shares nothing with the series."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product, repeat
from operator import add, mul
from typing import NamedTuple

import gmpy2
from gmpy2 import fma, fsum, mpc, mpfr, mpq

from hxprec._errors import PrecisionError
from hxprec._european.contour import Contour, plan
from hxprec._european.integral import AnyIntegral, Weight, at_expiry
from hxprec._european.kink import cusp_powers, negligible_gap, without_cusps
from hxprec._model.families.exponent import FamilyExponent
from hxprec._model.families.one_sided import BetaSide
from hxprec._model.laws import AnyExponent
from hxprec._numbers import work
from hxprec._numbers.complex import I, divide, exp, exps
from hxprec._numbers.level import Level
from hxprec._numbers.precision import Estimate, arithmetic_cost, log_size, power_of_two, working

_SHARING = 12  # bits for a shared contour, which passes each integrand some way off its saddle point
_SPAN = 1024  # the largest ratio of expiries on one contour
_STEEPEST = 2**22  # a bound on the exponents by which the terms go from one expiry to the next, so that none underflows
_LONGEST = 12  # nodes for each bit: eight times the usual, and more than several expiries should share
# Of the cost of a contour of its own, for an expiry that shares one: after a new interval, and after one seen before.
_NEW_STEP, _OLD_STEP = 0.25, 0.03
_POLAR = 10  # levels from which the polar form pays: it costs two exponentials a node, and saves a third of each
_STEPS_KEPT = 16  # a calendar's expiries are apart by only a few different numbers of days

Job = tuple[AnyIntegral, mpq]  # an integral and an expiry


class _Member(NamedTuple):
    expiry: mpq
    gap: mpfr
    position: int
    integral: AnyIntegral  # facing right


def _rightward(integral: AnyIntegral, expiry: mpq) -> AnyIntegral:
    """The integral written so that exp(-gap z) decays to the right."""
    return integral.facing(integral.gap(expiry).sign() or integral.limit)


def contour_for(integral: AnyIntegral, expiry: mpq, bits: int) -> Contour:
    """The contour for one integral that faces right."""
    contour = plan(integral, [(expiry, _gap(integral, expiry, bits))], bits)
    if contour is None:
        raise PrecisionError("no contour passes between the poles of the integrand")
    return contour


def _gap(integral: AnyIntegral, expiry: mpq, bits: int) -> mpfr:
    return negligible_gap(integral, expiry, bits) if integral.at_kink(expiry) else integral.gap(expiry).value()


def _shared_contour(members: list[_Member], bits: int) -> Contour | None:
    shortest, longest = members[0].expiry, members[-1].expiry
    if longest > _SPAN * shortest:
        return None
    gaps = [member.gap for member in members]
    if len({member.integral.level for member in members}) == 1:  # the gap is then linear in the expiry
        corners = {(shortest, gaps[0]), (longest, gaps[-1])}
    else:
        corners = set(product((shortest, longest), (min(gaps), max(gaps))))
    contour = plan(members[0].integral, sorted(corners), bits)
    if contour is None or shortest == longest:
        return contour
    extent = (abs(contour.bend) + contour.height) * gmpy2.cosh(contour.count * contour.step)
    steepness = max(gaps) * extent + bits * longest / shortest
    if contour.count > _LONGEST * bits or steepness > _STEEPEST:
        return None
    return replace(contour, guard=contour.guard + int(steepness + len(members)).bit_length())


def _halves(members: list[_Member]) -> list[list[_Member]]:
    """The shorter and the longer expiries; or if all are one, the nearer and the farther levels."""
    expiries = sorted({member.expiry for member in members})
    if len(expiries) == 1:
        return [members[: len(members) // 2], members[len(members) // 2 :]]
    middle = expiries[len(expiries) // 2]
    return [[m for m in members if m.expiry < middle], [m for m in members if m.expiry >= middle]]


def evaluate(jobs: Sequence[Job], bits: int) -> list[list[Estimate]]:
    """For each job, each weight's value to about ``bits`` of the integrand's size.

    The jobs may differ in their expiries, levels, sides and weights' factors, and still share one contour.
    """
    groups: dict[object, list[_Member]] = {}
    for position, (given, expiry) in enumerate(jobs):
        work.tick()
        integral = _rightward(given, expiry)
        key = integral.exponent, tuple(map(_shape, integral.weights)), expiry if integral.at_kink(expiry) else None
        groups.setdefault(key, []).append(_Member(expiry, _gap(integral, expiry, bits), position, integral))
    results: dict[int, list[Estimate]] = {}
    waiting = [sorted(group) for group in groups.values()]
    while waiting:
        work.count(len(results), len(jobs))
        members = waiting.pop()
        first, wanted = members[0], bits + _SHARING if len(members) > 1 else bits
        contour = _shared_contour(members, wanted) if members[1:] else contour_for(first.integral, first.expiry, bits)
        if contour is None:
            waiting += _halves(members)
            continue
        precision = wanted + contour.guard
        seconds = 1e-6 * contour.count * node_cost(first.integral.exponent) * arithmetic_cost(precision)
        work.afford(seconds, f"the Fourier integral, on {contour.count} nodes,")
        with working(precision):
            results.update(_on_contour(members, contour, bits, wanted))
    return [results[position] for position in range(len(jobs))]


def _on_contour(
    members: list[_Member], contour: Contour, bits: int, wanted: int
) -> Iterator[tuple[int, list[Estimate]]]:
    """Each member's position and values. Those of one level follow each other by rising expiry."""
    first = members[0]
    nodes = _Nodes(first.integral, first.expiry, _gap(first.integral, first.expiry, bits), contour, wanted)
    ladders: dict[Level, list[_Member]] = {}
    for member in members:
        ladders.setdefault(member.integral.level, []).append(member)
    is_smile = len(members) >= _POLAR and members[-1].expiry == first.expiry and len(first.integral.weights) == 1
    for ladder in ladders.values():
        terms = None
        for expiry, _, position, integral in ladder:
            gap = _gap(integral, expiry, bits)
            if terms is not None:
                terms = nodes.later(terms, expiry, gap)
            else:
                terms = nodes.real_at(gap) if is_smile else nodes.at(expiry, gap)
            values = nodes.integrate(integral, terms)
            if any(cusps := cusp_powers(integral, expiry)):
                values = without_cusps(cusps, values, nodes.integrate(integral, nodes.at(expiry, 2 * gap)))
            yield position, values


def _lead(weight: Weight) -> mpq:
    return next((c for c in reversed(weight.numerator) if c), mpq(1))


def _shape(weight: Weight) -> Weight:
    """The weight without its constant factor, which is all that a change of spot and strike changes."""
    lead = _lead(weight)
    return Weight(tuple([c / lead for c in weight.numerator]), weight.poles, weight.thetas, weight.divisor)


def _jumps(exponent: AnyExponent) -> tuple[Callable[[mpc], mpc], mpq]:
    """psi without its Brownian part and drift, as a function at the working precision plus an exact constant."""
    if isinstance(exponent, FamilyExponent):
        return exponent.jumps, mpq(0)
    return exponent.rounded().jumps, -exponent.intensity


def _theta_factor(integral: AnyIntegral) -> Callable[[mpc, mpc], mpc]:
    """rate - psi(z) at the expiry, from z and the value of ``_jumps`` there."""
    exponent, rate = integral.exponent, integral.rate
    if isinstance(exponent, FamilyExponent):
        drift, constant = exponent.drift(), mpfr(rate)
    else:
        last, last_rate = at_expiry(exponent, rate)
        if last is not exponent:
            psi = last.rounded()
            return lambda z, jumps: last_rate - psi(z)
        drift, constant = mpfr(exponent.drift), mpfr(rate + exponent.intensity)
    square = mpfr(exponent.variance / 2)
    return lambda z, jumps: constant - (square * z + drift) * z - jumps


class _Terms(NamedTuple):
    """For each shape of weight, the trapezoid rule's terms over their size at the crossing."""

    expiry: mpq
    gap: mpfr
    columns: list[list[mpc]]
    moduli: list[mpfr] | None = None  # if these are given, the one column holds only the real parts


class _Nodes:
    """The upper half of a contour, with the terms for one expiry and gap, from which those for others follow."""

    def __init__(self, integral: AnyIntegral, expiry: mpq, gap: mpfr, contour: Contour, bits: int) -> None:
        self.contour, self.bits = contour, bits
        self._steps: dict[mpq, tuple[list[mpc], int]] = {}
        time, square = mpfr(expiry), mpfr(integral.exponent.variance / 2)
        jumps_at, self.constant = _jumps(integral.exponent)
        self.crossing, bend, height = (mpfr(x) for x in (contour.crossing, contour.bend, contour.height))
        self.rise = square * self.crossing**2 + jumps_at(self.crossing + 0 * I).real  # of the exponent, in a year
        self.scale = contour.step / gmpy2.const_pi()
        theta_factor = _theta_factor(integral) if any(weight.thetas for weight in integral.weights) else None
        rising, factor = mpfr(0.5), gmpy2.exp(mpfr(contour.step))
        self.offsets: list[mpc] = []
        self.rises: list[mpc] = []
        terms, decays, upward, sideways = [], [], height * I, bend * I
        for n in range(contour.count + 1):
            work.tick()
            falling = 0.25 / rising
            cosh, sinh = rising + falling, rising - falling
            rising *= factor
            offset, length = upward * sinh, height * cosh
            if bend:
                offset, length = offset + bend * (cosh - 1), length - sideways * sinh
            z = offset + self.crossing
            jumps = jumps_at(z)
            rise = jumps - self.rise + square * z * z if square else jumps - self.rise
            bottom = math.prod([z - pole if pole else z for pole in integral.poles], start=1 if n else 2)
            terms.append(exp(time * rise - gap * offset) * divide(length, bottom))
            self.offsets.append(offset)
            self.rises.append(rise)
            if theta_factor:
                decays.append(theta_factor(z, jumps))
        columns = [self._weighted(terms, _shape(weight), decays) for weight in integral.weights]
        self.first = _Terms(expiry, gap, columns)

    def _weighted(self, terms: list[mpc], shape: Weight, decays: list[mpc]) -> list[mpc]:
        work.tick()
        if shape.numerator != (1,) or shape.divisor:
            terms = [term * shape.top(x + self.crossing) for term, x in zip(terms, self.offsets, strict=True)]
        for _ in range(shape.thetas):
            terms = list(map(mul, terms, decays))
        return terms

    def _factors(self, time: mpq, shift: mpfr) -> list[mpc]:
        """What multiplies the terms when the expiry grows by ``time`` and the gap falls by ``shift``."""
        work.tick()
        powers = map(mul, self.offsets, repeat(shift))
        return exps(list(map(add, powers, map(mul, self.rises, repeat(mpfr(time)))) if time else powers))

    def at(self, expiry: mpq, gap: mpfr) -> _Terms:
        """The terms for any expiry and gap that the contour serves."""
        first = self.first
        if (expiry, gap) == first[:2]:
            return first
        factors = self._factors(expiry - first.expiry, first.gap - gap)
        return _Terms(expiry, gap, [list(map(mul, column, factors)) for column in first.columns])

    @cached_property
    def _polar(self) -> list[tuple[mpfr, ...]]:
        """The offsets' real and imaginary parts, and those of the logarithms of the one column's terms."""
        pairs = zip(self.offsets, self.first.columns[0], strict=True)
        return list(zip(*((x.real, x.imag, gmpy2.log(abs(v)), gmpy2.phase(v)) for x, v in pairs), strict=True))

    def real_at(self, gap: mpfr) -> _Terms:
        """``at`` the first expiry, for one weight and many gaps: in polar form a term needs no sine."""
        work.tick()
        (reals, imags, logs, phases), shift = self._polar, repeat(self.first.gap - gap)
        moduli = list(map(gmpy2.exp, map(fma, reals, shift, logs)))
        column = list(map(mul, moduli, map(gmpy2.cos, map(fma, imags, shift, phases))))
        return _Terms(self.first.expiry, gap, [column], moduli)

    def later(self, terms: _Terms, expiry: mpq, gap: mpfr) -> _Terms:
        """The terms for the same level at a later expiry. Equal intervals share their factors."""
        interval = expiry - terms.expiry
        if not interval:
            return terms
        if interval not in self._steps:
            factors = self._factors(interval, terms.gap - gap)
            growing = max((n for n, factor in enumerate(factors) if gmpy2.norm(factor) >= 1), default=0)
            self._steps = dict([*self._steps.items(), (interval, (factors, growing))][-_STEPS_KEPT:])
        factors, growing = self._steps[interval]
        columns = [list(map(mul, column, factors)) for column in terms.columns]
        for column in columns:  # a last term that is negligible and falling stays so
            floor = gmpy2.norm(column[0]) * power_of_two(-2 * self.bits - 40)
            while len(column) > growing + 2 and max(map(gmpy2.norm, column[-2:])) < floor:
                column.pop()
        return _Terms(expiry, gap, columns)

    def integrate(self, integral: AnyIntegral, terms: _Terms) -> list[Estimate]:
        """The values of an integral with weights of these shapes."""
        work.tick()
        expiry = terms.expiry
        power = mpq(self.rise) * expiry - mpq(terms.gap * self.crossing) - (integral.rate - self.constant) * expiry
        scale = Estimate.exp(power)
        return [
            summed(column, self.contour, self.bits, terms.moduli) * scale * (self.scale * _lead(weight))
            + integral.residues(weight, expiry, mpq(self.crossing))
            for weight, column in zip(integral.weights, terms.columns, strict=True)
        ]


def summed(values: list[mpc], contour: Contour, bits: int, moduli: list[mpfr] | None = None) -> Estimate:
    """The sum and its error. Every other node gives the rule at twice the step, which tests the plan."""
    even, odd = sum(values[::2]).real, sum(values[1::2]).real
    # The moduli vary little over a third of the strip's half-width, which is about bits / 9 steps.
    stride = max(1, bits // 27)
    sizes = moduli[::stride] if moduli else list(map(gmpy2.sqrt, map(gmpy2.norm, values[::stride])))
    # The planned error is relative to the integrand's mass for y <= 1.
    near, mass = 1.5 * stride * fsum(sizes[: int(1 / contour.step) // stride + 1]), stride * fsum(sizes)
    coarse_error = abs(even - odd)
    error = (
        near * power_of_two(-bits) + abs((moduli or values)[-1]) / contour.step + coarse_error * _decay(contour.damping)
    )
    if coarse_error > 500 * near * _decay(contour.damping - contour.growth):
        error += 2 * coarse_error**2 / mass  # the plan missed a peak: trust only that half the step doubles the digits
    return Estimate(even + odd, error + mass * power_of_two(16 - bits - contour.guard))


def _decay(power: float) -> mpfr:
    """exp(-power), roughly."""
    halvings, rest = divmod(power / math.log(2), 1)
    return power_of_two(-int(halvings)) * 2**-rest


def node_cost(exponent: AnyExponent) -> float:
    """About how many microseconds one node takes at low precision."""
    if isinstance(exponent, FamilyExponent):
        sides = (*exponent.parts, *exponent.reflected.parts)
        return 18 + 50 * len(exponent.parts) + 400 * sum(isinstance(side, BetaSide) for side in sides)
    return 18 + (0.7 if exponent.is_plain else 8) * exponent.degree


def costs(integral: AnyIntegral, expiries: Sequence[mpq], bits: int) -> list[float]:
    """About how many microseconds each of rising expiries adds, for weighing against the series."""
    results, seen = [], set()
    start = last = own = None
    for expiry in expiries:
        if start is None or own is None or expiry > _SPAN * start or integral.at_kink(expiry):
            start, own = expiry, _cost(integral, expiry, bits)
            results.append(own)
        else:
            results.append(own * (_OLD_STEP if expiry - last in seen else _NEW_STEP))
            seen.add(expiry - last)
        last = expiry
    return results


def _cost(integral: AnyIntegral, expiry: mpq, bits: int) -> float:
    # A short expiry makes the contour long, and the price a small part of the integrand. At a kink it is longest.
    shortness = max(0.0, -log_size(expiry) - 3)
    if integral.at_kink(expiry):
        length = bits / 5
    elif integral.exponent.sigma:
        length = 1 + shortness / 8
    else:  # only exp(-gap z) ends the contour, and only on one side
        length = 1.2 + max(0.0, -log_size(integral.gap(expiry).value())) / 6
    wanted = bits + 1.5 * shortness
    return 1000 + 1.6 * wanted * length * node_cost(integral.exponent) * arithmetic_cost(wanted)
