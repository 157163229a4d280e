"""The point in complex expiry that limits the volatility series."""

from __future__ import annotations

import gmpy2
from gmpy2 import mpc, mpfr

from hxprec._errors import PrecisionError
from hxprec._model.exponent import Exponent
from hxprec._numbers.precision import Estimate, compared, power_of_two, refine
from hxprec._series.jet import Jet
from hxprec._volatility.ray import Ray, prices

_STARTS = 48  # round the circle: a few times as many as the solutions that crowd near it


def locate(exponent: Exponent, radius: mpfr, digits: int) -> tuple[Estimate, int]:
    """The expiry nearest to ``radius`` in modulus at which the entire price series equals +1 or -1, and which.

    The vol is the inverse error function of the price, which is singular only there. For sigma > 0 the search is in
    sqrt(T), over both sheets.
    """
    power = 2 if exponent.sigma else 1
    found: list[tuple[mpc, int]] = []

    def newton(price: Jet, z: mpc, level: int, bits: int) -> mpc | None:
        slope = price.derivative()
        for _ in range(40):
            step = (price(z) - level) / slope(z)
            z -= step
            if not abs(z) ** power < 1.5 * radius:
                return None
            if abs(step) < abs(z) * power_of_two(-2 * bits // 3):
                return z
        return None

    def run(bits: int) -> list[mpc]:
        price = Jet(prices(Ray(exponent), power * (40 + bits // 2), 0, bits)[0])
        if not found:
            circle = [radius ** (1 / power) * gmpy2.root_of_unity(2 * _STARTS, n) for n in range(_STARTS + 1)]
            hits = [
                (z, level)
                for level in (1, -1)
                for start in circle
                if (z := newton(price, start, level, bits)) is not None
            ]
            found.extend(sorted(hits, key=lambda hit: abs(gmpy2.log(abs(hit[0]) ** power / radius)))[:1])
        point = newton(price, *found[0], bits) if found else None
        if point is None:
            raise PrecisionError("no singularity of the volatility series was found near its estimated radius")
        return [mpc((point**power).real, abs((point**power).imag))]

    return refine(compared(run, 32), digits, "the singularity")[0], found[0][1]
