"""All zeros of a polynomial at once, by Aberth's iteration, in complex floats or in mpc."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

# A step within 2^-12 of the distance to every rival is deep inside Newton's basin: the rivals can then be ignored.
_ALONE = 2**-12


def aberth(
    newton_step: Callable[[Any], Any], guesses: Sequence[Any], tolerance: Any, sweeps: int, fixed: Sequence[Any] = ()
) -> tuple[list[Any], bool]:
    """The zeros, and whether they converged. ``newton_step(z)`` is p(z) / p'(z); ``fixed`` are zeros already known.

    A zero is done when its step is within ``tolerance`` of its size. Multiple zeros converge only linearly.
    """
    zeros = list(guesses)
    pending = dict.fromkeys(range(len(zeros)), False)  # index: whether it is alone in its basin
    for _ in range(sweeps):
        for i, alone in list(pending.items()):
            z = zeros[i]
            step = newton_step(z)
            if not alone:
                pushes = [1 / (z - other) for other in (*zeros, *fixed) if other != z]
                pending[i] = abs(step) * max(map(abs, pushes), default=0) < _ALONE
                damping = 1 - step * sum(pushes)
                step = step / damping if damping != 0 else step
            zeros[i] = z - step
            if abs(step) <= tolerance * abs(z):
                del pending[i]
        if not pending:
            return zeros, True
    return zeros, False
