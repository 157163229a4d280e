"""The multipoint Padé rule: each side's share of psi, interpolated at points that reach far out along the real axis.

Completely monotone upward jumps add J(z) = integral of s(du) / (u - z) to psi, give or take a polynomial, where the
positive measure s lies above the strip's edge. A phase is an atom of s at its decay, of mass intensity * decay. Let P
be the product of u - z_i over points z_i below the edge. The Gaussian rule of s / P, with each weight multiplied by P
at its node, is again positive, and its J agrees with the true one at every z_i. The moments of s / P are the divided
differences of z^k J(z) over the points, so only real values of J are needed.

With finite variation the polynomial is a constant, and n phases take 2n + 1 points. Two of them are 0 and 1, so the
drift is the process's own, and the model creeps in the same direction. With infinite variation the polynomial has a
free slope, and a Brownian part stands in for the jumps beyond reach; each takes one more point.
"""

from __future__ import annotations

from math import prod

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._model.families.exponent import FamilyExponent
from hxprec._model.families.jumps import Jumps
from hxprec._numbers.precision import compared, refine, working
from hxprec._numbers.special import magnitude
from hxprec._numbers.work import tick
from hxprec.approximate._quadrature import gaussian_rule
from hxprec.approximate._rounding import PhaseRule

# A barrier price errs by about 1 / reach, and interpolation by exp(-c n / log reach). They balance when log reach grows
# like sqrt(n). The factor, and the crowding of the points towards the strip, were chosen by trial on CGMY barriers and
# on European prices; the optimum is flat.
_REACH = 3.3
_CROWDING = 1.4
_BITS_PER_PHASE = 12  # what the moments usually lose; the precision loop adds more where they lose more


def multipoint(exponent: FamilyExponent, counts: dict[int, int], digits: int) -> PhaseRule:
    """The rule with ``counts[direction]`` phases on each side that has jumps."""
    phases, variance = [], mpq(0)
    for direction, count in counts.items():
        facing = exponent.facing(direction)
        with working(64):
            jumps = next(part for part in facing.parts if gmpy2.is_finite(part.headroom(mpq(0))))
            points = _points(facing, count, 2 * count + (1 if jumps.index < 1 else 3))
        side = _side(jumps, points, count, digits)
        phases += [(intensity, direction * mpq(decay)) for intensity, decay in side.phases]
        variance += mpq(side.variance)
    return PhaseRule(phases, variance)


def _points(exponent: FamilyExponent, count: int, size: int) -> list[mpq]:
    """``size`` points for ``count`` up phases: 0, the unit, and others ever further below both."""
    inner, outer = sorted([mpq(0), mpq(exponent.unit)], reverse=True)
    edge = exponent.headroom(outer)
    # The reach counts from the wider side's edge, and from no less than 10: moves of a tenth matter to any contract.
    # But no more than three decades are spent on that, or on an edge that nearly touches the inner point.
    widest = max(abs(end) for end in exponent.strip() if gmpy2.is_finite(end))
    scale = min(max(widest, edge, 10), 1000 * edge)
    nearest = max(exponent.headroom(inner), edge / 1000)
    span = gmpy2.log(scale / nearest) + _REACH * gmpy2.sqrt(count)
    points = [inner, outer]
    for k in range(1, size - 1):
        share = 1 - gmpy2.sqrt(1 - (mpfr(k) / (size - 2)) ** _CROWDING)
        points.append(inner - mpq(nearest * gmpy2.expm1(span * share)))
    return points


def _side(jumps: Jumps, points: list[mpq], count: int, digits: int) -> PhaseRule:
    """The up phases that interpolate at the points."""
    brownian = jumps.index >= 1
    if not (count or brownian):
        return PhaseRule([], mpfr(0))

    def run(bits: int) -> list[mpfr]:
        # The rule is found in u - points[0], which is positive.
        offsets = [mpfr(z - points[0]) for z in points]
        terms, moments = [], []
        for z in points:
            tick()
            terms.append(jumps.up_formula(z) / prod(mpfr(z - other) for other in points if other != z))
        for _ in range(2 * count + 1):
            moments.append(gmpy2.fsum(terms))
            terms = [term * offset for term, offset in zip(terms, offsets, strict=True)]
        nodes = gaussian_rule(moments[:-1])
        values = []
        for x, weight in nodes:
            decay = x + points[0]
            values += [weight * prod(x - offset for offset in offsets) / decay, decay]
        if brownian:  # a node at infinity, which holds what the others leave of the next moment
            return [*values, 2 * (moments[-1] - gmpy2.fsum(weight * x ** (2 * count) for x, weight in nodes))]
        return [*values, mpfr(0)]

    # Points that are close beside their distance from the edge make the divided differences cancel.
    with working(64):
        guard = 64 + jumps.guard + _BITS_PER_PHASE * count + max(0, magnitude(jumps.headroom(points[0])))
    *values, variance = (e.value for e in refine(compared(run, guard), digits + 2, "the multipoint rule"))
    return PhaseRule(list(zip(values[::2], values[1::2], strict=True)), variance)
