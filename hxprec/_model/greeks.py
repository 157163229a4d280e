"""The one definition of each Greek: its variable, and what a derivative does to spot^z exp(T (psi(z) - rate)).

Each derivative multiplies that by a polynomial: in z for the spot, and otherwise in the symbols of ``Monomial``.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import zip_longest
from typing import NamedTuple

from gmpy2 import mpq

from hxprec._model.families.two_sided import VarianceGamma
from hxprec._series.product import multiply

VARIABLES = ("spot", "strike", "expiry", "sigma", "rate", "dividend")
GREEKS = {  # what each is the derivative by; theta is minus that
    "price": (),
    "delta": ("spot",),
    "gamma": ("spot", "spot"),
    "theta": ("expiry",),
    "vega": ("sigma",),
    "rho": ("rate",),
}
QUANTITIES = tuple(GREEKS)


def sign_of(quantity: str) -> int:
    """Theta lets time pass, so the expiry falls."""
    return -1 if quantity == "theta" else 1


def spot_factors(by: Sequence[str], spot: mpq) -> list[tuple[mpq, mpq]]:
    """The factors a + b z that the derivatives in the spot bring down from spot^z."""
    return [(-n / spot, 1 / spot) for n in range(by.count("spot"))]


class Monomial(NamedTuple):
    """A product of symbols. The last three are those of variance gamma, whose jumps' share is -log(Q(z)) / nu."""

    z: int = 0
    time: int = 0
    thetas: int = 0  # rate - psi(z), at the expiry
    spread: int = 0  # the integral of the Brownian part's sigma over time
    sigma: int = 0
    over_q: int = 0  # 1 / Q(z)
    over_q1: int = 0  # 1 / Q(1)

    def times(self, other: Monomial) -> Monomial:
        return Monomial(*(a + b for a, b in zip(self, other, strict=True)))

    def coefficient(self, sigma: mpq, expiry: mpq, gamma: VarianceGamma | None) -> mpq:
        """The value of the symbols that do not depend on z."""
        value = expiry ** (self.time + self.spread) * sigma**self.spread
        return value * gamma.sigma**self.sigma / sum(gamma.quadratic) ** self.over_q1 if gamma else value


Factor = dict[Monomial, mpq]
_Rule = tuple[Factor, dict[str, Factor]]  # the derivative of the integrand's exponent, and of each symbol that has one
_ONE = mpq(1)


def _rule(variable: str, risk_neutral: bool, last_sigma: mpq, gamma: VarianceGamma | None) -> _Rule:
    """A risk-neutral drift moves with the parameters, and an explicit one stays."""
    drift = _ONE if risk_neutral else mpq(0)
    if variable == "expiry":
        return {Monomial(thetas=1): -_ONE}, {"time": {Monomial(): _ONE}, "spread": {Monomial(): last_sigma}}
    if variable == "rate":
        return {Monomial(time=1): -_ONE, Monomial(z=1, time=1): drift}, {}
    if variable == "dividend":
        return {Monomial(z=1, time=1): -drift}, {}
    if gamma is None:
        return {Monomial(z=2, spread=1): _ONE, Monomial(z=1, spread=1): -drift}, {"spread": {Monomial(time=1): _ONE}}
    return {Monomial(z=2, time=1, sigma=1, over_q=1): _ONE, Monomial(z=1, time=1, sigma=1, over_q1=1): -_ONE}, {
        "sigma": {Monomial(): _ONE},
        "over_q": {Monomial(z=2, sigma=1, over_q=2): gamma.nu},
        "over_q1": {Monomial(sigma=1, over_q1=2): gamma.nu},
    }


@lru_cache(maxsize=256)
def factor(by: tuple[str, ...], risk_neutral: bool, last_sigma: mpq, gamma: VarianceGamma | None) -> Factor:
    """The polynomial for the derivatives in ``by``, less those in spot and strike.

    ``last_sigma`` is the Brownian part at the expiry. With ``gamma``, "sigma" means that process's parameter instead.
    """
    terms: Factor = {Monomial(): _ONE}
    # The parameters come first, while no term holds psi or the last sigma, which depend on them.
    for variable in ("sigma", "rate", "dividend", "expiry"):
        slope, symbols = _rule(variable, risk_neutral, last_sigma, gamma)
        for _ in range(by.count(variable)):
            derived: Factor = defaultdict(mpq)
            for powers, c in terms.items():
                for more, k in slope.items():
                    derived[powers.times(more)] += c * k
                for name, derivative in symbols.items():
                    n = getattr(powers, name)
                    for more, k in derivative.items():
                        derived[powers._replace(**{name: n - 1}).times(more)] += c * n * k
            terms = {powers: c for powers, c in derived.items() if c}
    return terms


def polynomials(
    terms: Factor, sigma: mpq, expiry: mpq, gamma: VarianceGamma | None
) -> tuple[dict[int, list[mpq]], tuple[mpq, ...]]:
    """For at least one power of rate - psi(z), the rising coefficients in z; and those of any denominator."""
    highest = max((powers.over_q for powers in terms), default=0)
    q_powers = [[_ONE]]
    while gamma and len(q_powers) <= highest:
        q_powers.append(multiply(q_powers[-1], gamma.quadratic, len(q_powers[-1]) + len(gamma.quadratic) - 1))
    size = max((powers.z + len(q_powers[highest - powers.over_q]) for powers in terms), default=1)
    result = {powers.thetas: [mpq(0)] * size for powers in terms} or {0: [mpq(0)]}
    for powers, c in terms.items():
        value = c * powers.coefficient(sigma, expiry, gamma)
        for n, k in enumerate(q_powers[highest - powers.over_q], powers.z):
            result[powers.thetas][n] += value * k
    return result, tuple(q_powers[highest]) if highest else ()


def folded(parts: dict[int, list[mpq]], decay: list[mpq]) -> list[mpq]:
    """Those polynomials as one, where rate - psi(z) is itself the polynomial ``decay``."""
    total = [mpq(0)]
    for thetas in reversed(range(max(parts) + 1)):
        product = multiply(total, decay, len(total) + len(decay) - 1)
        total = [a + b for a, b in zip_longest(product, parts.get(thetas, []), fillvalue=0)]
    while len(total) > 1 and not total[-1]:
        total.pop()
    return total
