"""The Padé rule of Hackmann and Kuznetsov, "Approximating Lévy processes with completely monotone jumps".

Such a process has psi(z) = mean z + z^2 * integral of mu(dx) / (1 - z x) for a positive measure mu, whose k-th moment
is cumulant k + 2 over (k + 2)!. The n-point Gaussian rule for mu turns psi into its [n + 1 / n] Padé approximant at 0,
and that is a hyperexponential exponent: a node x with weight w is a phase with decay 1 / |x| and intensity w / x^2, and
a node at 0 is a Brownian part. Cumulants 2 to 2n + 1 are matched.
"""

from __future__ import annotations

from collections.abc import Callable

from gmpy2 import mpfr

from hxprec._numbers.precision import compared, refine
from hxprec.approximate._quadrature import gaussian_rule
from hxprec.approximate._rounding import PhaseRule

_BITS_PER_PHASE = 6  # moments lose about 5.1 bits a node: (1 + sqrt 2)^4 is the Hankel condition's growth


def pade(moments: Callable[[], list[mpfr]], count: int, node_at_zero: bool, digits: int) -> PhaseRule:
    """The rule for ``moments()``, which gives the first 2 * count of mu at the working precision."""

    def run(bits: int) -> list[mpfr]:
        nodes = gaussian_rule(moments())
        if node_at_zero:
            middle = min(range(count), key=lambda n: abs(nodes[n][0]))
            nodes[middle] = (mpfr(0), nodes[middle][1])
        return [part for x, w in nodes for part in ((w / x / x, 1 / x) if x else (2 * w, x))]

    if not count:
        return PhaseRule([], mpfr(0))
    values = [e.value for e in refine(compared(run, 32 + _BITS_PER_PHASE * count), digits + 2, "the quadrature rule")]
    pairs = list(zip(values[::2], values[1::2], strict=True))
    variance = next((value for value, pole in pairs if not pole), mpfr(0))
    return PhaseRule([(intensity, pole) for intensity, pole in pairs if pole], variance)
