"""What is lost by cutting the Bromwich integral of a survival probability off at a finite height."""

from __future__ import annotations

import gmpy2
from gmpy2 import mpc, mpfr, mpq

from hxprec._laplace.spectrum import RootTracker
from hxprec._laplace.trapezoid import euler_mean
from hxprec._model.exponent import Exponent
from hxprec._numbers.complex import divide, exp
from hxprec._numbers.precision import working
from hxprec._path.corridor import Exit
from hxprec._roots.solve import crowding

_PANELS, _NODES = 30, 10  # about eight digits, if the limit exceeds pi / expiry and no kink is near the expiry


def missing_tail(exponent: Exponent, ratio: mpq, expiry: mpq, line: mpq, limit: mpq) -> tuple[mpfr, mpfr]:
    """The integral beyond Im q = ``limit`` on Re q = ``line``, in its complex form and in its cosine form.

    Over successive half periods of exp(i u T) the integrals alternate, so Euler's mean sums them.
    """
    from numpy.polynomial.legendre import leggauss

    rule = [(float(node + 1) / 2, float(weight) / 2) for node, weight in zip(*leggauss(_NODES), strict=True)]
    with working(96 + crowding(exponent, limit + 100 / expiry)):
        tracker, width = RootTracker(exponent, [1]), gmpy2.const_pi() / expiry
        complex_form, cosine_form = [mpfr(0)] * _PANELS, [mpfr(0)] * _PANELS
        for panel in range(_PANELS):
            for node, weight in rule:
                q = mpc(mpfr(line), limit + (panel + node) * width)
                survival = divide(1 - Exit(tracker.at(q), {1: ratio}).hit(), q)
                wave = exp(q * expiry) * weight / expiry
                complex_form[panel] += (survival * wave).real
                cosine_form[panel] += 2 * survival.real * wave.real
        return euler_mean(complex_form), euler_mean(cosine_form)
