"""The Fourier method: the trapezoid rule on a bent contour. It shares nothing with the series."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._errors import PrecisionError
from hxprec._european.contour import Contour, plan
from hxprec._european.integral import AnyIntegral
from hxprec._european.kink import cusp_powers, negligible_gap, without_cusps
from hxprec._european.nodes import Nodes, shape_of
from hxprec._model.families.exponent import FamilyExponent
from hxprec._model.families.one_sided import BetaSide
from hxprec._model.laws import AnyExponent
from hxprec._numbers import work
from hxprec._numbers.level import Level
from hxprec._numbers.precision import Estimate, arithmetic_cost, log_size, working

_SHARING = 12  # bits for a shared contour, which passes each integrand some way off its saddle point
_SPAN = 1024  # the largest ratio of expiries on one contour
_STEEPEST = 2**22  # a bound on the exponents by which the terms go from one expiry to the next, so that none underflows
_LONGEST = 12  # nodes for each bit: eight times the usual, and more than several expiries should share
# Of the cost of a contour of its own, for an expiry that shares one: after a new interval, and after one seen before.
_NEW_STEP, _OLD_STEP = 0.25, 0.03
_POLAR = 10  # levels from which the polar form pays: it costs two exponentials a node, and saves a third of each

Job = tuple[AnyIntegral, mpq]  # an integral and an expiry


class _Sharer(NamedTuple):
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


def _shared_contour(members: list[_Sharer], bits: int) -> Contour | None:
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
    extent = (abs(contour.curve.bend) + contour.curve.height) * gmpy2.cosh(contour.count * contour.step)
    steepness = max(gaps) * extent + bits * longest / shortest
    if contour.count > _LONGEST * bits or steepness > _STEEPEST:
        return None
    return replace(contour, guard=contour.guard + int(steepness + len(members)).bit_length())


def _halves(members: list[_Sharer]) -> list[list[_Sharer]]:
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
    groups: dict[object, list[_Sharer]] = {}
    for position, (given, expiry) in enumerate(jobs):
        work.tick()
        integral = _rightward(given, expiry)
        key = integral.exponent, tuple(map(shape_of, integral.weights)), expiry if integral.at_kink(expiry) else None
        groups.setdefault(key, []).append(_Sharer(expiry, _gap(integral, expiry, bits), position, integral))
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
    members: list[_Sharer], contour: Contour, bits: int, wanted: int
) -> Iterator[tuple[int, list[Estimate]]]:
    """Each member's position and values. Those of one level follow each other by rising expiry."""
    first = members[0]
    nodes = Nodes(first.integral, first.expiry, _gap(first.integral, first.expiry, bits), contour, wanted)
    ladders: dict[Level, list[_Sharer]] = {}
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
