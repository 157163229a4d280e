"""Between models and the search's points: a warm start on the way in, and short decimals on the way out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from hxprec._errors import InputError
from hxprec._model.model import Model
from hxprec._model.piecewise import Piecewise
from hxprec._numbers import exact as read
from hxprec._numbers.arrays import Floats
from hxprec._numbers.convert import to_fraction
from hxprec.market._objective import Objective
from hxprec.market._parameters import LEAST_VARIANCE, ParameterSpace, Point, time_shares
from hxprec.market._selection import Rates

_DIGITS = range(4, 13)
_HARMLESS, _NOISE = 1e-4, 1e-10  # tidying may raise the error by the first as a share of it, and by the second


def warm_start(start: object, space: ParameterSpace) -> Point:
    """A model's parameters, averaged over each of the space's pieces. It may have fewer phases than the space."""
    if not isinstance(start, Model | Piecewise):
        raise read.refusal("start", start, "must be a Model or a Piecewise, such as an earlier fit's .model")
    pieces = start.pieces if isinstance(start, Piecewise) else ((None, start),)
    if not all(model._exponent.is_plain for _, model in pieces):
        raise InputError("start must have no Erlang, negative or complex phases", "start")

    def held(number: Fraction) -> float:
        return float(min(number, Fraction(10**6)))  # the bounds lie well within that, and any square of it is a float

    phases = [
        {sign * decay: a for sign, side in ((1, model.up), (-1, model.down)) for a, decay in side}
        for _, model in pieces
    ]
    poles = sorted({pole for each in phases for pole in each}, key=abs)
    for sign, side in ((1, "up"), (-1, "down")):
        count = sum(sign * pole > 0 for pole in poles)
        if count > sum(space.signs == sign):
            raise InputError(f"start has {count} {side} decays, so phases must be at least that", "phases")
    variances = [
        [held(model.sigma) ** 2, *(held(each.get(pole, Fraction(0)) / pole**2) for pole in poles)]
        for (_, model), each in zip(pieces, phases, strict=True)
    ]
    ends = np.array([*(held(until) for until, _ in pieces[:-1] if until), np.inf])
    totals = time_shares(ends, space.ends) @ variances * space.ends[:, None]
    averages = np.diff(totals, axis=0, prepend=0) / np.diff(space.ends, prepend=0)[:, None]
    return Point(np.array([max(held(p), 1.001) if p > 0 else -max(held(-p), 0.001) for p in poles]), averages)


@dataclass(frozen=True)
class Decimals:
    """A point in a model's own parameters."""

    poles: list[Fraction]
    pieces: list[list[Fraction]]  # sigma, and then each phase's intensity

    def point(self) -> Point:
        poles, numbers = np.array(self.poles, float), np.array(self.pieces, float)
        return Point(
            poles, np.column_stack([numbers[:, 0] ** 2, np.maximum(numbers[:, 1:] / poles**2, LEAST_VARIANCE)])
        )

    def models(self, rates: Sequence[Rates]) -> list[Model]:
        models = []
        for (sigma, *intensities), (rate, dividend) in zip(self.pieces, rates, strict=True):
            phases = list(zip(intensities, self.poles, strict=True))
            up, down = [(a, p) for a, p in phases if p > 0], [(a, -p) for a, p in phases if p < 0]
            models.append(Model(sigma, up, down, rate, dividend))
        return models


def _rounded(space: ParameterSpace, point: Point, digits: int) -> Decimals:
    def short(name: str, value: float) -> Fraction:
        return to_fraction(space.fixed[name]) if name in space.fixed else Fraction(f"{value:.{digits}g}")

    named = zip(space.decay_names, point.poles.tolist(), space.signs.tolist(), strict=True)
    poles = [sign * short(name, abs(pole)) for name, pole, sign in named]
    jumps = point.variances[:, 1:]
    intensities = np.where(jumps > LEAST_VARIANCE, jumps * np.array(poles, float) ** 2, 0)
    numbers = np.column_stack([np.sqrt(point.variances[:, 0]), intensities]).tolist()
    return Decimals(poles, [list(map(short, space.variance_names, row)) for row in numbers])


def _onto_bounds(objective: Objective, vector: Floats, allowed: float) -> Floats:
    """The solver stays strictly inside the bounds. Put on them what is there in all but name."""
    space, found = objective.space, objective.linearised(vector)
    if found is None:
        return vector
    nearest = np.where(space.upper - vector < vector - space.lower, space.upper, space.lower)
    effects = np.linalg.norm(found[1], axis=0) * np.abs(nearest - vector)
    for share in (1e-2, 1e-3, 1e-4, 1e-6):
        moved = np.where(effects < share * allowed + _NOISE, nearest, vector)
        if (moved == vector).all() or objective.error(space.point(moved)) <= allowed:
            return moved
    return vector


def tidied(objective: Objective, vector: Floats, error: float) -> tuple[Floats, Decimals]:
    """The coordinates on their bounds, and the parameters to the fewest digits that keep the error."""
    slack = _HARMLESS * error + _NOISE
    vector = _onto_bounds(objective, vector, error + slack / 2)
    for digits in _DIGITS:
        decimals = _rounded(objective.space, objective.space.point(vector), digits)
        if objective.error(decimals.point()) <= error + slack:
            break
    return vector, decimals
