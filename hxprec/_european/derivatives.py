"""What derivatives in sigma, the rate, the dividend and the expiry do to the integrand exp(T E(z)), E = psi - rate.

Each multiplies it by a polynomial in z, T and -E(z).
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import zip_longest

from gmpy2 import mpq

from hxprec._series.product import multiply

VARIABLES = ("spot", "strike", "expiry", "sigma", "rate", "dividend")

Factor = dict[tuple[int, int, int, int], mpq]  # the coefficient of each product of powers of z, T, -E(z) and sigma


def _slope(variable: str, risk_neutral: bool) -> dict[tuple[int, int], int]:
    """dE / d(variable), by the powers of z and sigma. A risk-neutral drift moves with it; an explicit one stays."""
    own = {"sigma": {(2, 1): 1}, "rate": {(0, 0): -1}, "dividend": {}}
    through_drift = {"sigma": {(1, 1): -1}, "rate": {(1, 0): 1}, "dividend": {(1, 0): -1}}
    return own[variable] | through_drift[variable] if risk_neutral else own[variable]


def factor(by: Sequence[str], risk_neutral: bool) -> Factor:
    """The polynomial for the derivatives in ``by``, less those in spot and strike."""
    terms: Factor = {(0, 0, 0, 0): mpq(1)}
    for variable in by:  # the parameters come first, while no term holds E, which depends on them
        if variable in ("sigma", "rate", "dividend"):
            derived: Factor = defaultdict(mpq)
            for (z, time, _, sigma), c in terms.items():
                for (more_z, more_sigma), slope in _slope(variable, risk_neutral).items():
                    derived[z + more_z, time + 1, 0, sigma + more_sigma] += c * slope
                if variable == "sigma" and sigma:
                    derived[z, time, 0, sigma - 1] += c * sigma
            terms = derived
    for _ in range(by.count("expiry")):
        derived = defaultdict(mpq)
        for (z, time, thetas, sigma), c in terms.items():
            derived[z, time, thetas + 1, sigma] -= c
            if time:
                derived[z, time - 1, thetas, sigma] += c * time
        terms = derived
    return terms


def polynomials(terms: Factor, sigma: mpq, expiry: mpq) -> dict[int, list[mpq]]:
    """For each power of -E(z), the rising coefficients of its polynomial in z. There is at least one."""
    size = 1 + max((z for z, _, _, _ in terms), default=0)
    result = {thetas: [mpq(0)] * size for _, _, thetas, _ in terms} or {0: [mpq(0)]}
    for (z, time, thetas, sigmas), c in terms.items():
        result[thetas][z] += c * expiry**time * sigma**sigmas
    return result


def folded(parts: dict[int, list[mpq]], decay: list[mpq]) -> list[mpq]:
    """Those polynomials as one, where -E(z) is itself the polynomial ``decay``."""
    total = [mpq(0)]
    for thetas in reversed(range(max(parts) + 1)):
        product = multiply(total, decay, len(total) + len(decay) - 1)
        total = [a + b for a, b in zip_longest(product, parts.get(thetas, []), fillvalue=0)]
    while len(total) > 1 and not total[-1]:
        total.pop()
    return total
