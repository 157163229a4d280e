"""The jumps of the variance gamma, normal inverse Gaussian and Meixner processes, and Merton's."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import gmpy2
from gmpy2 import mpc, mpfr, mpq

from hxprec._model.families.jumps import Jumps
from hxprec._numbers import special
from hxprec._numbers.complex import exp
from hxprec._numbers.precision import working
from hxprec._numbers.special import Point
from hxprec._series.jet import Jet

if TYPE_CHECKING:
    from hxprec._numbers.arrays import Complexes


def _polynomial(size: int, *coefficients: mpq | int) -> Jet:
    return Jet([*map(mpfr, coefficients), *[mpfr(0)] * size][:size])


def _float_edges(jumps: Jumps) -> tuple[float, float]:
    """How far the strip reaches below and above 0."""
    with working(64):
        return float(jumps.reflected.headroom(mpq(0))), float(jumps.headroom(mpq(0)))


@dataclass(frozen=True)
class VarianceGamma(Jumps):
    """J = -log(1 - nu theta z - nu sigma^2 z^2 / 2) / nu. The quadratic is negative only on the cuts."""

    sigma: mpq
    nu: mpq
    theta: mpq

    @cached_property
    def reflected(self) -> Jumps:
        return VarianceGamma(self.sigma, self.nu, -self.theta)

    @property
    def index(self) -> mpq:
        return mpq(0)

    @property
    def quadratic(self) -> list[mpq]:
        """The rising coefficients of the logarithm's argument, up to the last that is not zero."""
        linear = [mpq(1), -self.nu * self.theta]
        return [*linear, -self.nu * self.sigma**2 / 2] if self.sigma else linear

    @property
    def log_decay(self) -> mpq:
        return (len(self.quadratic) - 1) / self.nu

    def _quadratic(self, z: Point) -> Point:
        return 1 - self.nu * z * (self.theta + self.sigma**2 / 2 * z)

    def headroom(self, z: mpq) -> mpfr:
        fall = self.nu * (self.theta + self.sigma**2 * z)
        root = gmpy2.sqrt(mpfr(self.nu * (self.nu * self.theta**2 + 2 * self.sigma**2)))
        if fall > 0:
            return 2 * self._quadratic(z) / (root + fall)
        return (root - fall) / (self.nu * self.sigma**2) if self.sigma else gmpy2.inf()

    def formula(self, z: Point) -> Point:
        return special.log(self._quadratic(z)) * (-1 / self.nu)

    def up_formula(self, z: mpq) -> mpfr:
        return -gmpy2.log(self.headroom(z)) / self.nu

    def taylor(self, count: int) -> list[mpfr]:
        quadratic = _polynomial(count, 1, -self.nu * self.theta, -self.nu * self.sigma**2 / 2)
        slope = _polynomial(count, self.theta, self.sigma**2) / quadratic
        return [c / n for n, c in enumerate(slope.terms, 1)]

    def array_formula(self, z: Complexes) -> Complexes:
        from hxprec._model.families import arrays

        below, above = _float_edges(self)
        return (arrays.log1p(z * (1 / below)) + arrays.log1p(z * (-1 / above))) / -float(self.nu)


@dataclass(frozen=True)
class NormalInverseGaussian(Jumps):
    """J = -delta sqrt(alpha^2 - (beta + z)^2) + constant."""

    alpha: mpq
    beta: mpq
    delta: mpq

    @cached_property
    def reflected(self) -> Jumps:
        return NormalInverseGaussian(self.alpha, -self.beta, self.delta)

    @property
    def index(self) -> mpq:
        return mpq(1)

    def headroom(self, z: mpq) -> mpfr:
        return mpfr(self.alpha - self.beta - z)

    def is_defined(self, z: mpq) -> bool:
        return bool(abs(self.beta + z) <= self.alpha)

    def formula(self, z: Point) -> Point:
        return -self.delta * gmpy2.sqrt((self.alpha - self.beta - z) * (self.alpha + self.beta + z))

    def up_formula(self, z: mpq) -> mpfr:
        # This is analytic at beta + z = -alpha, and with its mirror image it sums to J: arccos c + arccos -c = pi.
        c = -(self.beta + z) / self.alpha
        root = gmpy2.sqrt(mpfr(abs(1 - c * c)))
        shape = root * gmpy2.asinh(root) if c > 1 else -root * gmpy2.atan2(root, mpfr(c))
        return self.alpha * self.delta * shape / gmpy2.const_pi()

    def taylor(self, count: int) -> list[mpfr]:
        square = _polynomial(count + 1, self.alpha**2 - self.beta**2, -2 * self.beta, -1)
        return list((square ** mpq(1, 2) * -self.delta).terms[1:])

    def array_formula(self, z: Complexes) -> Complexes:
        below, above = _float_edges(self)
        return -float(self.delta) * (above - z) ** 0.5 * (below + z) ** 0.5


@dataclass(frozen=True)
class Meixner(Jumps):
    """The density d exp(b x / a) / (x sinh(pi x / a)), for which J = -2 d log cos((a z + b) / 2) + constant."""

    a: mpq
    b: mpq
    d: mpq

    @cached_property
    def reflected(self) -> Jumps:
        return Meixner(self.a, -self.b, self.d)

    @property
    def index(self) -> mpq:
        return mpq(1)

    def headroom(self, z: mpq) -> mpfr:
        return special.pi_minus(self.a * z + self.b) / self.a

    @cached_property
    def guard(self) -> int:
        with working(32):  # the cosine nearly vanishes at 0 if b is near pi or -pi
            return max(0, -special.magnitude(special.pi_minus(abs(self.b))))

    def formula(self, z: Point) -> Point:
        angle = self.a * z + self.b
        if isinstance(angle, mpq):
            return -2 * self.d * gmpy2.log(2 * gmpy2.sin(special.pi_minus(abs(angle)) / 2))
        if not isinstance(angle, mpc):
            return -2 * self.d * gmpy2.log(2 * gmpy2.cos(angle / 2))
        # 2 cos(w / 2) = exp(-i w / 2) (1 + exp(i w)). Above the axis the last factor stays right of 0, so its principal
        # logarithm is continuous; the cosine's own would jump each time that it winds round 0.
        turned = angle * mpc(0, 1 if angle.imag >= 0 else -1)
        return self.d * (turned - 2 * special.log(1 + exp(turned)))

    def up_formula(self, z: mpq) -> mpfr:
        # Expanding 1 / sinh makes the side a sum of gamma processes, whose decays are 2 pi / a apart.
        return 2 * self.d * gmpy2.lngamma(self.headroom(z) * self.a / (2 * gmpy2.const_pi()))

    def taylor(self, count: int) -> list[mpfr]:
        tangent = [gmpy2.tan(mpfr(self.b / 2))]  # J' = a d tan((a z + b) / 2), and tan' = 1 + tan^2
        for n in range(1, count):
            square = gmpy2.fsum(x * y for x, y in zip(tangent, reversed(tangent), strict=True))
            tangent.append((square + 1 if n == 1 else square) * self.a / (2 * n))
        return [self.a * self.d * c / n for n, c in enumerate(tangent, 1)]

    def array_formula(self, z: Complexes) -> Complexes:
        from hxprec._model.families import arrays

        turned = (float(self.a) * z + float(self.b)) * (1j - 2j * (z.imag < 0))
        return float(self.d) * (turned - 2 * arrays.log1p(arrays.exp(turned)))


@dataclass(frozen=True)
class NormalJumps(Jumps):
    """Merton's jumps: J = rate (exp(mean z + deviation^2 z^2 / 2) - 1)."""

    rate: mpq
    mean: mpq
    deviation: mpq

    @cached_property
    def reflected(self) -> Jumps:
        return NormalJumps(self.rate, -self.mean, self.deviation)

    @property
    def index(self) -> mpq:
        return mpq(-1)

    @property
    def rises(self) -> bool:
        return bool(self.deviation or self.mean > 0)

    @property
    def is_completely_monotone(self) -> bool:
        return False

    @cached_property
    def radius(self) -> mpfr:
        return mpfr(1 / (abs(self.mean) + self.deviation), 64)

    def headroom(self, z: mpq) -> mpfr:
        return gmpy2.inf()

    def intensity(self) -> mpfr:
        return mpfr(self.rate)

    def formula(self, z: Point) -> Point:
        size = max(0, special.magnitude(z) - special.magnitude(self.radius))
        with working(special.precision() + 2 * size):  # the power is needed to a fixed number of decimals
            return self.rate * exp(z * (self.mean + self.deviation**2 / 2 * z))

    def taylor(self, count: int) -> list[mpfr]:
        return list((_polynomial(count + 1, 0, self.mean, self.deviation**2 / 2).exp() * self.rate).terms[1:])

    def array_formula(self, z: Complexes) -> Complexes:
        from hxprec._model.families import arrays

        return arrays.exp(z * (float(self.mean) + float(self.deviation**2 / 2) * z)) * float(self.rate)
