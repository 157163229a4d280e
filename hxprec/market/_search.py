"""Looking for the least error: a race of several starts, and a second chance for phases that do nothing."""

from __future__ import annotations

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hxprec._errors import PrecisionError
from hxprec._numbers import work
from hxprec._numbers.arrays import Floats
from hxprec.market._objective import Objective, Outcome
from hxprec.market._parameters import LEAST_VARIANCE, ParameterSpace, Point, distances, poles_at

STARTS = 8
_EXACT = 1e-8  # an error in vol that no quote could show
TWINS = 0.05  # decays that differ by less than this share act as one
_RACED = 32  # quotes an expiry, while starts are compared
_HEATS = ((30, 1e-4), (80, 1e-5))  # steps and tolerance; a third of the starts go on from each
_FINAL = 400, 1e-5
_REVIVALS = 6
_CLOSE, _ENCORE = 1e-4, (400, 1e-8)  # an error in vol that is below any spread, and the limits from there on
_ENCORES, _WORTHWHILE = 4, 0.01  # further descents, for as long as each gains this share of the error
_USUAL = math.log(2), math.log(80)  # where starts put their decays
_FAINT = 1e-4  # a phase with this share of the variance does nothing


def _drawn(objective: Objective, random: np.random.Generator | None) -> Point:
    """A start with the quotes' variance at the money, and decays spread over the usual range. None gives the middle."""
    space = objective.space
    logs: list[float] = []
    for count in (sum(space.signs > 0), sum(space.signs < 0)):
        places = np.arange(count) + (0.5 if random is None else random.uniform(size=count))
        logs += list(np.interp(places, [0, count], _USUAL))
    shares = np.ones(1 + len(logs)) if random is None else random.gamma(2.0, size=1 + len(logs))
    shares *= np.append(1 + len(logs) / 2, np.where(space.signs > 0, 0.5, 1.5))  # most markets fear a fall
    shares *= np.append(1, np.full(len(logs), 0.5)) / shares.sum()  # a phase's variance is 2 v
    at_the_money = [
        np.interp(0, levels, vols) ** 2
        for levels, vols in zip(*map(objective.by_expiry, (objective.levels, objective.vols)), strict=True)
    ]
    variances = np.interp(space.ends, space.times, at_the_money)
    return Point(poles_at(space.signs, np.array(logs)), np.outer(variances, shares))


def _completed(warm: Point, drawn: Point, space: ParameterSpace) -> Point:
    """A warm start, with faint drawn phases for those that it lacks."""
    poles, variances = drawn.poles.copy(), drawn.variances * _FAINT
    variances[:, 0] = warm.variances[:, 0]
    for sign in (1, -1):
        given = np.flatnonzero(np.sign(warm.poles) == sign)
        places = np.flatnonzero(space.signs == sign)[: len(given)]
        poles[places], variances[:, 1 + places] = warm.poles[given], warm.variances[:, 1 + given]
    return Point(poles, variances)


def _revived(space: ParameterSpace, point: Point, random: np.random.Generator) -> Point:
    """The point with its faint phases, and one of each pair of twins, at new decays; without any, some other phase."""
    poles, variances = point.poles.copy(), point.variances.copy()
    logs = np.log(distances(poles))
    for a, b in itertools.combinations(np.flatnonzero(space.free_decays & space.free_variances[1:]), 2):
        if space.signs[a] == space.signs[b] and abs(logs[a] - logs[b]) < TWINS:
            variances[:, 1 + a] += variances[:, 1 + b]
            variances[:, 1 + b] = LEAST_VARIANCE
    totals = variances.sum(axis=1, keepdims=True)
    moved = np.flatnonzero(space.free_decays & (variances[:, 1:] < _FAINT * totals).all(axis=0))
    if not len(moved):
        moved = random.choice(np.flatnonzero(space.free_decays), 1)
    poles[moved] = poles_at(space.signs[moved], random.uniform(*_USUAL, len(moved)))
    variances[:, 1 + moved] = np.maximum(variances[:, 1 + moved], 100 * _FAINT * totals)
    return Point(poles, variances)


class Effort(NamedTuple):
    starts: int
    revivals: int


def affordable_effort(objective: Objective, starts: int | None) -> Effort:
    """What fits the allowance of work, by a count of operations. Starts that the user asked for are not cut."""
    space = objective.space

    def step(quotes: int) -> float:
        """It sums about 100 terms for each quote and weight, and takes the singular values of a square matrix."""
        return 1e-6 * quotes * (3 + len(space.signs)) + 1e-9 * space.size**3

    raced = step(min(len(objective.vols), _RACED * len(space.times)))
    last = _FINAL[0] / 4 * step(len(objective.vols))  # a descent seldom takes more of its steps
    each, spare = (_HEATS[0][0] + _HEATS[1][0] / 3) * raced, work.affordable() - last
    if starts is None:
        starts = max(1, min(STARTS, int(spare / each)))
    race = starts * each if starts > 1 else 0.0
    job = f"fitting {space.size} parameters to {len(objective.vols)} quotes"
    work.afford(race + last, job, "use fewer phases, starts, expiries or quotes")
    if starts == 1 or not space.free_decays.any():
        return Effort(starts, 0)
    return Effort(starts, min(_REVIVALS, int((spare - race) / (_HEATS[1][0] * raced))))


class _Search:
    def __init__(self, objective: Objective, descents: int) -> None:
        self.objective, self.raced = objective, objective.thinned(_RACED)
        self._done, self._descents = 0, descents

    def descend(self, problem: Objective, vectors: list[Floats], limits: tuple[int, float]) -> list[Outcome]:
        """From each start that can be priced; the best comes first."""
        outcomes = []
        for vector in vectors:
            work.count(min(self._done, self._descents - 1), self._descents)
            self._done += 1
            outcomes.append(problem.descend(vector, *limits))
        return sorted(filter(None, outcomes), key=lambda outcome: outcome.error)

    def race(self, vectors: list[Floats]) -> Outcome:
        for heat in _HEATS if len(vectors) > 1 else ():
            ranked = self.descend(self.raced, vectors, heat)
            vectors = [outcome.vector for outcome in ranked[: math.ceil(len(ranked) / 3)]]
        finished = self.descend(self.objective, vectors, _FINAL)
        if not finished:
            raise PrecisionError(
                "no start could be priced in float64: narrow the moneyness, raise min_days, or fix fewer parameters"
            )
        return finished[0]

    def better(self, best: Outcome, vector: Floats, limits: tuple[int, float]) -> Outcome:
        return min([*self.descend(self.objective, [vector], limits), best], key=lambda outcome: outcome.error)

    def revive(self, best: Outcome, random: np.random.Generator) -> Outcome:
        space, point = self.objective.space, self.objective.space.point(best.vector)
        for trial in self.descend(self.raced, [space.vector(_revived(space, point, random))], _HEATS[-1]):
            if trial.error < self.raced.error(point):
                return self.better(best, trial.vector, _FINAL)
        return best

    def finish(self, best: Outcome) -> Outcome:
        """Nearly exact quotes leave long, curved valleys, in which a small gain is no sign of the end."""
        if best.has_settled and best.error > _CLOSE:
            return best
        for _ in range(_ENCORES):
            before = best.error
            if before > _EXACT:
                best = self.better(best, best.vector, _ENCORE)
            if best.error >= (1 - _WORTHWHILE) * before:
                return replace(best, has_settled=True)
        return best


def search(objective: Objective, warm: Point | None, effort: Effort, seed: int) -> Outcome:
    """The best that is found from all starts, of which ``warm`` is the first."""
    starts, revivals = effort
    space, random = objective.space, np.random.default_rng(seed)
    points = [_drawn(objective, random if number else None) for number in range(starts)]
    if warm is not None:
        points[0] = _completed(warm, points[0], space)
    state = _Search(objective, starts + starts // 2 + revivals + 1)
    best = state.race([space.vector(point) for point in points])
    for _ in range(revivals):
        if best.error > _EXACT:
            best = state.revive(best, random)
    return state.finish(best)
