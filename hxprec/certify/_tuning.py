"""The choice of weights and of a quadrature, in floating point. A poor choice gives a wide ball, never a wrong one."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from gmpy2 import mpq

from hxprec._errors import PrecisionError
from hxprec._numbers import work
from hxprec.certify._balls import Ball, Balls
from hxprec.certify._majorant import Majorant, Majorants, Weights
from hxprec.certify._problems import Expectation, KnockIn, Survival
from hxprec.certify._trapezoid import Parabolas, Quadrature

_FARTHEST = 127  # the search's coordinate is a logarithm, so weights stay within e^127 of 1 or of their interval's ends
_FLAT = 0.5  # a bound within e^0.5 of the best costs less than one more node
_GOLDEN = (3 - math.sqrt(5)) / 2
_MOST_SECTIONS = 60  # they narrow the widest bracket to 1e-10
_HUGE = 1e30  # a region that is larger, in units of 1 / expiry, would take over 1e14 nodes


def log_of(ball: Ball) -> float:
    """The logarithm of a ball's largest modulus, or infinity if it has none."""
    return float(ball.abs_upper().log().mid()) if ball.is_finite() else math.inf


def _weight_at(coordinate: float, interval: Weights) -> mpq:
    """The real line, laid over an open interval so that it is logarithmic near the ends."""
    (low, high), odds = interval, mpq(math.exp(coordinate))
    if low is None:
        return mpq(math.sinh(coordinate)) if high is None else high - odds
    return low + odds if high is None else (low + high * odds) / (1 + odds)


class _Trial(NamedTuple):
    coordinate: float
    cost: float
    majorant: Majorant


def _smallest(bound: Callable[[mpq], Majorant], interval: Weights) -> Majorant:
    """The majorant of least size, by golden section. The logarithm of the size is convex in the weight, or nearly."""

    def trial(coordinate: float) -> _Trial:
        work.tick()
        majorant = bound(_weight_at(coordinate, interval))
        return _Trial(coordinate, log_of(majorant.size), majorant)

    behind, best = sorted((trial(0), trial(1)), key=lambda each: -each.cost)
    while True:  # downhill in doubling strides, until the least is bracketed
        ahead = trial(max(-_FARTHEST, min(3 * best.coordinate - 2 * behind.coordinate, _FARTHEST)))
        if ahead.cost >= best.cost:
            break
        behind, best = best, ahead
    for _ in range(_MOST_SECTIONS):
        # Two ends can be level by chance, with a deep valley between them, unless they are near.
        if max(behind.cost, ahead.cost) <= best.cost + _FLAT and abs(ahead.coordinate - behind.coordinate) < 2:
            break
        near, far = sorted((behind, ahead), key=lambda end: abs(end.coordinate - best.coordinate))
        probe = trial(best.coordinate + _GOLDEN * (far.coordinate - best.coordinate))
        behind, best, ahead = (best, probe, far) if probe.cost < best.cost else (near, best, probe)
    return best.majorant


def best_majorant(balls: Balls, problem: Expectation, expiry: mpq) -> Majorant:
    """The weights are those of Chernoff's bound, so the bound shrinks with a price that is far out of the money."""
    bounds = Majorants(balls, problem, expiry)
    if isinstance(problem, KnockIn):

        def given(payout_weight: mpq) -> Majorant:
            above = payout_weight, problem.exponent.edge
            return _smallest(lambda weight: bounds.knock_in(payout_weight, weight), above)

        return _smallest(given, bounds.allowed)
    return _smallest(bounds.survival if isinstance(problem, Survival) else bounds.touch, bounds.allowed)


class _ScaledRule(NamedTuple):
    """A ``Quadrature`` for an expiry of 1."""

    middle: float
    outer: float
    step: float
    nodes: int


def _inner(root: float) -> float:
    """Nearer, the bound grows like 1 / distance^2; farther, the strip narrows. This is best at root 0 and infinity."""
    return 1 / (2 * root + 7)


def _scaled_rule(root: float, nats: float) -> _ScaledRule:
    """The rule whose three errors are each exp(-nats) of the mass on the inner parabola.

    On the middle one, Re z = x, the integrand peaks higher by exp(x^2 - root^2), and has fallen enough at
    t^2 = nats + x^2 - root^2. The inner one asks for pi / step >= nats / (2 (x - inner)). The best outer one is at
    pi / step, and asks for pi / step >= x + t. The first falls with x and the second rises: bisection makes them meet.
    """
    low, high = _inner(root), _inner(root) + math.sqrt(nats)
    for _ in range(60):  # float64 has fewer bits
        middle = (low + high) / 2
        length = math.sqrt(nats + middle * (2 * root + middle))
        if 2 * (middle - _inner(root)) * (root + middle + length) < nats:
            low = middle
        else:
            high = middle
    step = math.pi / (root + middle + length)
    return _ScaledRule(middle, middle + length, step, math.ceil(length / step))


def _scaled(ball: Ball) -> float:
    value = float(ball.mid())
    if not abs(value) < _HUGE:
        raise PrecisionError("the proof would take too many nodes: move the inputs away from their extremes")
    return value


def best_shift(balls: Balls, majorant: Majorant, expiry: mpq, tolerance: Ball) -> Ball:
    """A parabola round a tall region is narrower if its vertex lies further right, where more digits cancel."""
    time = balls.real(expiry)
    height, spread = _scaled(majorant.region.height * time), _scaled(majorant.region.spread * time)
    nats = _scaled((majorant.size / tolerance).abs_upper().log().max(1))

    def nodes(shift: float) -> float:
        return _scaled_rule(math.sqrt(spread + height**2 / shift) / 2, nats + shift).nodes

    shifts = [nats / 2**n for n in range(8, -1, -1)] if height else [0.25]  # beyond nats, longer numbers eat the gain
    return (min(shifts, key=nodes) / time).mid()


def best_quadrature(parabolas: Parabolas, tolerance: Ball) -> Quadrature:
    """A rule with an error of about the tolerance. It has no nodes if the whole expectation is below that."""
    unit = 1 / parabolas.expiry.sqrt()
    root = _scaled(parabolas.root / unit)
    inner = (_inner(root) * unit).mid()
    nats = _scaled((3 * parabolas.mass(inner) / tolerance).log().max(0))  # a third for each of the three errors
    scaled = _scaled_rule(root, max(nats, 1.0))
    middle, outer, step = ((length * unit).mid() for length in scaled[:3])
    return Quadrature(inner, middle, outer, step, scaled.nodes if nats else 0)
