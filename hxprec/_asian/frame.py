"""Where to put cells and time steps for the put on V = x exp(X) + the integral of exp(X), with the strike k.

Its value u is a function of the time left and of v, today's x. Let kappa be the v from which the drift alone takes V to
k, and y = log(v / kappa). Then, for the generator G of X without its drift,

    du / dt = G u + (exp(-y) - 1) / kappa du / dy.

The payoff's kink stays at y = 0, and u is analytic on either side, however small sigma is and however near the kink x
lies. If kappa nears 0 the frame comes to rest, since the kink then has too few paths to meet.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import accumulate, count
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from hxprec._asian.continuous.elements import WIDEST
from hxprec._model.exponent import Exponent, Phase
from hxprec._model.floats import psi, strip
from hxprec._numbers.gaussian import real_part, size
from hxprec._numerics.cost import cost
from hxprec._numerics.grading import widths_until

_LOG_10 = math.log(10)
_GROWTH = 0.45  # a cell's width over its distance from the kink: each degree then gives 1.2 digits
_SHARES = np.array([0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.97])
_MOST_ORDERS = 16  # in time: with more, the eigenvectors that part a time step's equation leave float64 too few digits
_MOST_STEPS = 2000


class TimeStep(NamedTuple):
    """A share of the expiry, the count of its polynomials in time, and whether the frame follows the kink."""

    share: mpq
    orders: int
    follows: bool


@dataclass(frozen=True)
class Frame:
    """``drift`` is the one that kappa follows, and ``count`` that of each cell's polynomials."""

    drift: mpq
    edges: tuple[mpq, ...]
    count: int
    steps: tuple[TimeStep, ...]

    def cost(self, exponent: Exponent, solves: float) -> float:
        """That of a pass which factorises each step's cells once, and solves each step so many times."""
        cells, states = len(self.edges) - 1, exponent.degree + 3
        order, total = self.count + states, cost(longs=cells * self.count**2 * (states + 20))
        for step in self.steps:
            sweeps, entries = solves * (5 if step.follows else 1), cells * step.orders * order**2
            total += cost(
                calls=cells * (30 + 20 * solves + 12 * sweeps),
                elements=entries * (6 * solves + sweeps),
                products=8 * entries * order,
                floats_held=2 * cells * order**2 * (step.orders + 25),
            )
        return total


class Motion:
    """How the price moves. Phases that are sure to jump many times act as a drift and a sigma."""

    def __init__(self, exponent: Exponent, time: float, loss: float) -> None:
        is_swarm = exponent.intensity * time > loss and exponent.is_plain
        swarm = [phase for phase in exponent.phases if is_swarm and size(phase.intensity) * time > loss / 4]
        rest = [phase for phase in exponent.phases if phase not in swarm]
        self.drift = exponent.drift + mpq(float(sum(map(_mean, swarm))))
        self.variance = float(exponent.variance) + sum(2 * float(_mean(phase) / phase.decay) for phase in swarm)
        self.activity = sum(float(size(phase.intensity)) * phase.order for phase in rest)
        self.travel = 2 * sum(float(size(_mean(phase))) * phase.order for phase in rest)
        self.shortest = 1 / max([5.0, *(float(size(phase.decay)) for phase in rest)])
        self.rate = self.activity + abs(float(self.drift)) + abs(float(exponent(mpq(1)))) + 2 * self.variance

    def kappa(self, level: float, time: float) -> float:
        """It is negative if the drift takes even 0 past the level."""
        power = max(-200.0, min(200.0, -float(self.drift) * time))
        return level * math.exp(power) - time * (math.expm1(power) / power if power else 1)

    def time_to(self, level: float, lower: float) -> float:
        """That in which kappa falls from one level to another, or infinity."""
        drift = float(self.drift)
        if min(1 + drift * level, 1 + drift * lower) <= 0:
            return math.inf
        return math.log1p(drift * (level - lower) / (1 + drift * lower)) / drift if drift else level - lower


def _mean(phase: Phase) -> mpq:
    return real_part(phase.intensity / phase.decay)


class _Rest(NamedTuple):
    """The ``kappa`` at which the frame stops, the time within which all is smooth from then on, and whether x lies
    where the kink leaves its wake."""

    kappa: float
    scale: float
    is_in_wake: bool


def _rest(start: float, level: float, last: float, blur: float, few: float, digits: float) -> _Rest:
    """The kink matters near the path without jumps, and near those that have fallen to 0, unless they are ``few``."""
    scale = max(min(abs(start - last), max(abs(last), few)) / 3, level * 1e-30)
    if blur > scale or start > scale:
        return _Rest(max(blur, scale), max(blur, scale), False)
    is_near = start > scale * math.exp(-digits / 2)  # then to follow the kink past x takes the fewer time steps
    return _Rest(0.7 * start if is_near else scale, scale, not is_near)


def _time_steps(motion: Motion, level: float, time: float, rest: _Rest, digits: float, fewest: int) -> list[TimeStep]:
    """Each is at most a third as long as its distance from where kappa would be 0.

    A step of n polynomials errs by the power 2 n of that ratio. But it damps detail that should have gone by little
    over a digit, which sets the ``fewest`` steps for a blurred kink, and the number for its wake.
    """
    stop, passage = motion.time_to(level, rest.kappa) if rest.kappa < level else 0.0, motion.time_to(level, 0)
    steps, done, least_ratio = [], mpq(0), 10 ** (digits / (2 * _MOST_ORDERS - 2))
    while done < 1:
        now = float(done) * time
        follows = now < stop * (1 - 1e-9)
        distance = min(abs(passage - now) + (0 if follows else rest.scale), digits / (4 * motion.rate + 1e-300), time)
        longest = min(distance / max(3, 1 + least_ratio / 4), time / fewest)
        if rest.is_in_wake and passage < now < time:
            longest = min(longest, (time - passage) / (1.5 * digits))
        orders = digits / (2 * math.log10(4 * distance / longest - 4))
        if not follows and now <= passage < time:  # the kink crosses cells, and only the paths' density is smooth
            apart = 4 * max(time - passage, rest.scale)
            longest = min(longest, apart / max(12, least_ratio**2))
            orders = digits / math.log10(apart / longest)
        left = (min(stop, time) if follows else time) - now
        length = left / math.ceil(left / longest * (1 - 1e-9))
        share = 1 - done if now + length > time * (1 - 1e-12) else mpq(length / time)
        steps.append(TimeStep(share, 1 + math.ceil(orders - 1e-9), follows))
        done += share
        if len(steps) > _MOST_STEPS:
            raise OverflowError
    return steps


def _reaches(exponent: Exponent, time: float, loss: float, top: float, bottom: float) -> tuple[float, float]:
    """How far the cells go down and up, from paths that keep between -``bottom`` and ``top`` but for X (Chernoff).

    Polynomials carry a little further than paths do. So the cells end on the right where the put is worth nothing, and
    on the left where it is all but constant.
    """
    edge = min(-strip(exponent)[0], 10 + 20 / (0.1 + float(exponent.sigma) * math.sqrt(time)))
    powers = np.append(_SHARES * edge, min(edge, 2) * _SHARES)
    losses = loss + np.maximum(0, time * psi(exponent, -powers).real)
    down = ((losses + powers * bottom) / (powers + 1))[powers <= 2].min()
    return float(down), top + float((losses / powers).min())


def _side(
    finest: float, travel: float, growth: float, core: float, reach: float, widest: float, loss: float
) -> list[mpq]:
    """Distances from the kink. Cells grow slowly as far as many jumps ``travel``. Within the core they stay narrow,
    as the value is like exp(-exp(y)). None is wider than ``widest`` until exp(-y) is under exp(-loss)."""

    def width(y: float) -> float:
        beyond = max(0, y - core)
        graded = min(max(finest, growth * y, _GROWTH * (y - travel)), _GROWTH * (1.4 + beyond))
        graded *= 1 + max(0, min(beyond, y - travel)) / 4
        return min(graded, widest) if beyond < loss else graded

    return list(accumulate(map(mpq, widths_until(reach, width)), initial=mpq(0)))


def degree_for(digits: float) -> int:
    return math.ceil(0.85 * digits)


def edges_for(
    exponent: Exponent,
    motion: Motion,
    time: float,
    digits: float,
    blur: float,
    places: tuple[float, float, float],
    stretch: float,
) -> tuple[mpq, ...]:
    """Cells round a kink of this ``blur``, which the frame comes to ``stretch``.

    The ``places`` are the lowest on the path without jumps, that at which the value is read, and the highest.
    """
    loss, (bottom, place, top) = digits * _LOG_10 + 2, places
    growth, travel = _GROWTH / math.sqrt(1 + motion.activity * time / 15), motion.travel * time * stretch
    finest = growth * min(max(2, digits / 5) * motion.shortest, 0.4, (2 + digits / 30) * blur)
    down, up = _reaches(exponent, time, loss, max(0, top), max(0, -bottom))
    right = _side(finest, travel, growth, max(0, top) + 0.5, up, WIDEST - 1, loss)
    left = _side(finest, travel, growth, min(max(-place, 0), 8) + 0.5, down, 6, math.inf)
    return (*(-y for y in left[:0:-1]), *right)


def frame_for(exponent: Exponent, start: float, level: float, time: float, digits: float) -> Frame:
    """The frame for an error of about 10^-digits of the strike."""
    loss = digits * _LOG_10 + 2
    motion = Motion(exponent, time, loss)
    last, spread = motion.kappa(level, time), math.sqrt(motion.variance * time)
    few = level * math.exp(-loss / (2 + min(-strip(exponent)[0], 50)))
    rest = _rest(start, level, last, spread * min(level, time) / 4, few, digits)
    lowest = min(level, max(last, rest.kappa))
    place = math.log(start / (lowest if last < rest.kappa else last))
    # Detail that sigma should have wiped out also fades with the deviations between the kink and x.
    blur = spread * (math.sqrt((level**2 + (level + max(last, 0)) * max(last, 0)) / 3) + max(start - last, 0))
    apart = abs(start - last) / blur if blur else math.inf
    fewest = next(n for n in count(1) if 1.45 * (n - 1) + 1.2 * apart * math.sqrt(n) >= digits)
    steps = _time_steps(motion, level, time, rest, digits, fewest)
    if place < -1 or not steps[-1].follows:
        # The path from x crosses many cells at once, so the last time steps err by a lower power.
        steps[-1:] = [steps[-1]._replace(share=steps[-1].share * n / 10) for n in (5, 3, 2)]
    is_felt = apart < 30 * digits or spread**2 * digits**4 > motion.shortest * math.exp(-loss)
    ends = math.log(start / max(level, last)), place, math.log((start + time) / lowest)
    edges = edges_for(exponent, motion, time, digits, spread if is_felt else math.inf, ends, level / lowest)
    return Frame(motion.drift, edges, degree_for(digits) + 1, tuple(steps))
