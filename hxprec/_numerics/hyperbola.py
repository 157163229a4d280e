"""Hyperbolic contours, on which the trapezoid rule converges geometrically (Boyarchenko and Levendorskii's sinh rule).

Moving the parameter u off the real axis turns a hyperbola. So the curves that lean by the angles from ``low`` to
``high`` fill a region, and if an integrand is analytic there, the rule on the middle one errs by about
exp(-pi (high - low) / step) of its size on the outer two. Which region is free is for each integrand's planner to say.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import gmpy2
from gmpy2 import mpc, mpfr

from hxprec._numbers.complex import I


class Hyperbola(NamedTuple):
    """z(u) = vertex + bend (cosh u - 1) + i height sinh u, in floats, arrays or gmpy2's numbers.

    With a real bend and height it runs upward, and is its own mirror image in the real axis.
    """

    vertex: Any
    bend: Any
    height: Any

    @classmethod
    def leaning(cls, centre: Any, scale: Any, angle: float) -> Hyperbola:
        """centre + scale sin(angle + i u), whose asymptotes lean ``angle`` right of the vertical."""
        bend = scale * math.sin(angle)
        return cls(centre + bend, bend, scale * math.cos(angle))

    @classmethod
    def along(cls, vertex: Any, axis: Any, turn: Any) -> Hyperbola:
        """The one that passes the vertex along ``axis``, and leaves along that times the unit ``turn``."""
        return cls(vertex, 1j * axis * turn.imag, -1j * axis * turn.real)

    def points(self, cosh: Any, sinh: Any) -> Any:
        return self.vertex + self.bend * (cosh - 1) + 1j * self.height * sinh

    def rises(self, cosh: Any, sinh: Any) -> Any:
        """dz / (i du)."""
        return self.height * cosh - 1j * self.bend * sinh

    def nodes(self, step: Any, first: float = 0) -> Iterator[tuple[mpc, mpc | mpfr]]:
        """z - vertex and dz / (i du) at u = first * step, (first + 1) * step, ..., to the working precision."""
        bend, height = self.bend * mpfr(1), self.height * mpfr(1)
        upward, sideways = height * I, bend * I
        rising, factor = gmpy2.exp(first * mpfr(step)) / 2, gmpy2.exp(mpfr(step))
        while True:
            falling = 0.25 / rising
            cosh, sinh = rising + falling, rising - falling
            if self.bend == 0:
                yield upward * sinh, height * cosh
            else:
                yield upward * sinh + bend * (cosh - 1), height * cosh - sideways * sinh
            rising *= factor


def spanning(left: Any, right: Any, low: float, high: float) -> tuple[Any, Any]:
    """The centre and scale of the hyperbolas that lean by ``low`` at ``left``, and by ``high`` at ``right``."""
    scale = (right - left) / (math.sin(high) - math.sin(low))
    return left - scale * math.sin(low), scale
