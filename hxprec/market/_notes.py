"""What a user should know about the fitted parameters before trusting them."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from hxprec._numbers.arrays import Floats
from hxprec.market._models import Decimals
from hxprec.market._objective import Objective
from hxprec.market._parameters import LEAST_SIGMA, ParameterSpace, distances
from hxprec.market._search import TWINS

_MOVE, _RISE = 0.5, 0.05  # a parameter is loose if it can move by half, and the error rise by under 5%
_UNSEEN = 1e-6  # or by less than this, a ten-thousandth of a vol point


def _side(pole: float) -> str:
    return "up" if pole > 0 else "down"


def _decay(pole: float) -> str:
    return f"the {_side(pole)} decay {abs(pole):.4g}"


def _in_pieces(count: int, space: ParameterSpace) -> str:
    return f" in {count} of {len(space.ends)} pieces" if len(space.ends) > 1 else ""


def _twins(poles: list[float]) -> Iterator[str]:
    runs: list[list[float]] = []
    for pole in sorted(poles):
        if runs and pole * runs[-1][-1] > 0 and abs(np.log(pole / runs[-1][-1])) < TWINS:
            runs[-1].append(pole)
        else:
            runs.append([pole])
    for run in runs:
        if len(run) > 1:
            yield f"{len(run)} phases near {_decay(run[0])} are twins: one would do for them"


def _loose(objective: Objective, vector: Floats, is_alive: NDArray[np.bool_]) -> Iterator[str]:
    """By the linearised problem: moving c . x by d, and refitting, adds d^2 / (c' (J' J)^-1 c) to the mean square."""
    space, found = objective.space, objective.linearised(vector)
    inside = (space.lower < vector) & (vector < space.upper)
    if found is None or not inside.any():
        return
    count, point = int(space.free_decays.sum()), space.point(vector)
    allowed = max(((1 + _RISE) ** 2 - 1) * float(found[0] @ found[0]), _UNSEEN**2)
    # The columns are for relative moves. A ridge keeps each within a factor e^2, as the linear model would not.
    relative = (found[1] * np.append(np.ones(count), vector[count:]))[:, inside] / np.sqrt(allowed)
    _, singular, directions = np.linalg.svd(np.vstack([relative, np.eye(inside.sum()) / 2]), full_matrices=False)
    moves = np.zeros((len(vector), len(singular)))
    moves[inside] = directions.T / singular
    decays = np.zeros((len(point.poles), len(singular)))
    decays[space.free_decays] = moves[:count]
    decays *= (distances(point.poles) / np.abs(point.poles))[:, None]
    variances = np.zeros((*point.variances.shape, len(singular)))
    variances[:, space.free_variances] = moves[count:].reshape(variances[:, space.free_variances].shape)
    has_moved = variances.any(axis=2)
    # sigma is the root of its coordinate, and an intensity is v decay^2.
    amounts = np.concatenate([variances[:, :1] / 2, variances[:, 1:] + 2 * decays], axis=1)
    counts = ((np.linalg.norm(amounts, axis=2) > _MOVE) & has_moved).sum(axis=0)
    if counts[0]:
        yield f"sigma{_in_pieces(counts[0], space)}"
    for phase in np.flatnonzero(is_alive):
        pole, where = point.poles[phase], _in_pieces(counts[1 + phase], space)
        if np.linalg.norm(decays[phase]) > _MOVE:
            yield _decay(pole) + (f" and its intensity{where}" if counts[1 + phase] else "")
        elif counts[1 + phase]:
            yield f"the intensity at {_decay(pole)}{where}"


def notes(objective: Objective, vector: Floats, decimals: Decimals) -> Iterator[str]:
    space, poles = objective.space, [float(pole) for pole in decimals.poles]
    numbers = np.array(decimals.pieces, float)
    is_alive = np.asarray(numbers[:, 1:].any(axis=0))
    if len(objective.vols) < space.size:
        yield f"there are fewer quotes than the {space.size} parameters: use fewer phases, or one model"
    if space.free_variances[0] and (floored := int((numbers[:, 0] <= LEAST_SIGMA).sum())):
        yield f"sigma is at its bound of {LEAST_SIGMA}{_in_pieces(floored, space)}: small jumps stand in for it"
    for place, phase in enumerate(np.flatnonzero(space.free_decays)):
        decay = _decay(poles[phase])
        if is_alive[phase] and vector[place] == space.lower[place]:
            yield f"{decay} is at its lower bound, which sets the size of these jumps in place of the quotes"
        if is_alive[phase] and vector[place] == space.upper[place]:
            yield f"{decay} is at its upper bound: jumps so small act like sigma"
    for side in ("up", "down"):
        dead = sum(_side(poles[phase]) == side for phase in np.flatnonzero(~is_alive & space.free_variances[1:]))
        if dead:
            yield f"{dead} {side} {'phase is' if dead == 1 else 'phases are'} dead, with no intensity, and left out"
    yield from _twins(list(itertools.compress(poles, is_alive)))
    if loose := dict.fromkeys(_loose(objective, vector, is_alive)):
        yield (
            f"the quotes do not identify {'; '.join(loose)}: each can move by half while the error rises by under "
            f"{_RISE:.0%}, and prices unlike the quotes may move with it"
        )
