"""All zeros of a polynomial at once, by Aberth's iteration, on arrays of complex floats or of mpc objects."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import zip_longest
from math import comb
from typing import Any

import numpy as np

from hxprec._model.fractions import PartialFractions
from hxprec._numbers import work
from hxprec._numbers.complex import inverse

# A step within 2^-12 of the distance to every rival is deep inside Newton's basin: the rivals can then be ignored.
_ALONE = 2**-12


_each_inverse = np.frompyfunc(inverse, 1, 1)


def inverses(z: Any) -> Any:
    """``1 / z`` for an array."""
    return _each_inverse(z) if z.dtype == object else 1 / z


def expand_all(psi: PartialFractions, z: Any) -> tuple[Any, Any, Any, Any]:
    """``psi.expand`` at every point of an array."""
    reciprocals = inverses(np.array(psi.poles, z.dtype if z.dtype == object else None) - z[:, None])
    terms = reciprocals * np.array(psi.strengths, reciprocals.dtype)
    slopes = bends = terms
    pulls = reciprocals
    if psi.higher is not None:
        power, pulls = reciprocals, reciprocals * np.array(psi.orders, reciprocals.dtype)
        for k, strengths in enumerate(zip_longest(*psi.higher, fillvalue=0), 2):
            power = power * reciprocals
            further = power * np.array(strengths, reciprocals.dtype)
            terms, slopes, bends = terms + further, slopes + k * further, bends + comb(k + 1, 2) * further
    squares = slopes * reciprocals
    cubes = (squares if bends is slopes else bends * reciprocals) * reciprocals
    value = terms.sum(axis=1) + (z * psi.square + psi.linear) * z + psi.constant
    slope = squares.sum(axis=1) + z * (2 * psi.square) + psi.linear
    return value, slope, 2 * (cubes.sum(axis=1) + psi.square), -pulls.sum(axis=1)


def distinct_pull(psi: PartialFractions, z: Any) -> Any:
    """The sum of 1 / (z - pole), with each pole once."""
    return -inverses(np.array(psi.poles, z.dtype if z.dtype == object else None) - z[:, None]).sum(axis=1)


def ratio(top: Any, bottom: Any) -> Any:
    """``top / bottom`` for arrays, and 0 where the bottom is."""
    zero = bottom == 0
    return np.where(zero, 0 * top, top * inverses(np.where(zero, 1, bottom)))


def aberth(
    newton_step: Callable[[Any], Any], guesses: Sequence[Any], tolerance: Any, sweeps: int, fixed: Sequence[Any] = ()
) -> tuple[list[Any], bool]:
    """The zeros, and whether they converged. ``newton_step(z)`` is p(z) / p'(z); ``fixed`` are zeros already known.

    A zero is done when its step is within ``tolerance`` of its size. Multiple zeros converge only linearly.
    """
    zeros = np.array([*guesses, *fixed])
    pending, alone = np.arange(len(guesses)), np.zeros(len(guesses), bool)
    with np.errstate(all="ignore"):
        for _ in range(sweeps):
            if not len(pending):
                break
            work.tick()
            z = zeros[pending]
            step, crowded = newton_step(z), ~alone[pending]
            if crowded.any():
                gaps = z[crowded, None] - zeros
                pushes = ratio(np.ones_like(gaps), gaps)
                alone[pending[crowded]] = abs(step[crowded]) * abs(pushes).max(axis=1) < _ALONE
                step[crowded] = ratio(step[crowded], 1 - step[crowded] * pushes.sum(axis=1))
            zeros[pending] = z - step
            pending = pending[~(abs(step) <= abs(z) * tolerance)]
    return zeros[: len(guesses)].tolist(), not len(pending)
