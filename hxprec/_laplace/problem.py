"""What is to be inverted, and what that costs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from gmpy2 import mpq

from hxprec._laplace.spectrum import Node
from hxprec._model.exponent import Exponent
from hxprec._numbers import work
from hxprec._numbers.precision import arithmetic_cost, log_size
from hxprec._roots.solve import crowding


@dataclass(frozen=True)
class Problem:
    """A transform in the expiry, built from the roots on the given sides and analytic for Re q > ``abscissa``.

    ``ratios`` are the price ratios that the drift may have to cover; with little or no sigma each marks a possible
    kink, and two of them bound a corridor. ``size`` is about the most that the inverse can be. For real q above
    psi(``tilt``), the up roots are those above the tilt.
    """

    exponent: Exponent
    directions: Sequence[int]
    transform: Callable[[Node], Any]
    abscissa: mpq
    ratios: Sequence[mpq]
    expiry: mpq
    size: mpq = mpq(1)
    tilt: mpq = mpq(0)

    def precision(self, bits: int, lost: int, real: Any, period: Any) -> int:
        """The working precision on a line: ``lost`` bits cancel, roots crowd their poles, and exponents are large."""
        reach = abs(real) + 8 * (bits + lost) / period
        return bits + lost + 24 + crowding(self.exponent, reach) + max(0, int(1.45 * log_size(reach * self.expiry)))

    def node_seconds(self, precision: int, parts: int = 1) -> float:
        """About how long one node takes: the roots, the weights between the two sides, and a corridor's system."""
        roots = self.exponent.root_count + self.exponent.reflected.root_count
        operations = 300 + 50 * roots + 10 * roots**2 + (parts - 1) * 20 * roots
        if len(self.ratios) > 1:
            operations += 6 * roots**2 + roots**3 // 3 + (parts - 1) * 2 * roots**2 + 3 * parts**2
        return 1e-6 * operations * arithmetic_cost(precision)

    def affordable_nodes(self, precision: int, least: int, parts: int = 1) -> int:
        """The most nodes for one of an inversion's two runs. If that is under ``least``, this refuses."""
        seconds = 2 * self.node_seconds(precision, parts)
        work.afford(least * seconds, f"a Laplace inversion that carries {precision * 3 // 10} digits")
        return int(work.affordable() / seconds)
