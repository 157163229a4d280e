"""The short-time series of the implied volatility and of its derivatives in strike."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

from gmpy2 import mpfr, mpq

from hxprec._errors import KinkError, RadiusWarning, warn
from hxprec._european.contract import read_limit
from hxprec._model.exponent import Exponent
from hxprec._model.model import Model
from hxprec._numbers import exact as read
from hxprec._numbers.convert import to_mpmath
from hxprec._numbers.types import Number, Real
from hxprec._numbers.work import entries, entry
from hxprec._series.recipe import Recipe
from hxprec._series.series import Series, from_recipe
from hxprec._volatility import radius
from hxprec._volatility.expansion import volatility_jet
from hxprec._volatility.ray import Ray, need_time_value
from hxprec._volatility.truncation import Truncation, forward_exponent

MAX_DERIVATIVE = 100


def _series(ray: Ray, terms: int, derivative: int, digits: int) -> Series:
    return from_recipe(Recipe(volatility_jet, (), ray, terms, derivative, height=ray.height), digits)


@lru_cache(maxsize=32)
def _estimated_radius(ray: Ray, with_zeros: bool) -> mpfr:
    terms = radius.TERMS
    if ray.exponent.sigma and ray.moneyness:  # a term grows by up to exp((moneyness / sigma)^2 / 2): stay below e^5e8
        terms = max(3, min(terms, int(10**9 * (ray.exponent.sigma / ray.moneyness) ** 2)))
    return radius.estimate(_series(ray, terms, 0, 3), ray.stride, with_zeros)


@entries
@dataclass(frozen=True, repr=False)
class VolSeries(Truncation):
    """``sum(coefficients[i] * expiry**exponents[i])`` for short expiries; see ``smile_series``.

    Calling it beyond ``radius`` gives a ``RadiusWarning``. ``series`` holds the same terms as a ``Series`` in the
    expiry, for further arithmetic.
    """

    _exponent: Exponent
    _moneyness: mpq = mpq(0)
    _derivative: int = 0

    @property
    def _radius(self) -> mpfr:
        return _estimated_radius(Ray(self._exponent, self._moneyness), self._moneyness != 0 or self._derivative > 1)

    @property
    def radius(self) -> Real:
        """An estimate, not a bound, of the expiry beyond which this series diverges: good to about two digits."""
        return to_mpmath(self._radius, 3)

    def _sums(self, expiries: list[mpq]) -> list[Real]:
        if max(expiries, default=0) > self._radius:
            warn(
                f"expiry {read.approximately(max(expiries))} is beyond the series' estimated radius "
                f"{read.approximately(self._radius, 3)}, where it diverges: use the resummed value",
                RadiusWarning,
            )
        return list(map(self.series, expiries))


@entry
def smile_series(
    model: Model, *, terms: int, moneyness: Number = 0, derivative: int = 0, side: str | None = None, digits: int = 30
) -> VolSeries:
    """The short-time expansion of the implied volatility, or of its ``derivative``-th derivative in log strike.

    The strike K moves with the expiry T, on either side of the forward F:

    - for sigma > 0 along log(K / F) = moneyness * sqrt(T). The vol goes in T^0, T^(1/2), T, ..., and derivative m
      starts at T^((1 - m) / 2);
    - for sigma = 0 along log(K / F) = moneyness * T. The vol goes in T^(1/2), T^(3/2), ..., and derivative m starts
      at T^(1/2 - m).

    ``terms`` counts those powers of T, and every coefficient is right to ``digits``. The radius depends on the
    moneyness, and shrinks fast as that grows beside sigma. Without sigma the smile has a corner where the moneyness
    equals drift - rate + dividend: a derivative there needs ``side="left"`` or ``"right"`` in strike.

    This extends Example 2 of the paper to the prices of its Theorems 6 and 7.

    >>> from hxprec import preset
    >>> smile_series(preset("set1"), terms=3, moneyness="0.05")
    VolSeries(0.042 + 0.58903969 T^(1/2) - 7.1539703 T + O(T^(3/2)))
    """
    limit = read_limit(side)
    terms, digits = read.checked_terms(terms), read.checked_digits(digits)
    derivative = read.whole(derivative, "derivative", 0, MAX_DERIVATIVE)
    ray = Ray(forward_exponent(model), read.rational(moneyness, "moneyness"), limit)
    need_time_value(ray)
    if derivative and ray.at_kink and side is None:
        place = f"moneyness {read.approximately(ray.moneyness)}" if ray.moneyness else "the forward"
        raise KinkError(
            f"the smile has a corner at {place}, where the price ends if no jump comes, so it has no derivative "
            "there: pass side='left' or side='right' in strike",
            "side",
        )
    return VolSeries(_series(ray, terms, derivative, digits), ray.exponent, ray.moneyness, derivative)


@entry
def atm_vol_series(model: Model, *, terms: int, digits: int = 30) -> VolSeries:
    """The short-time expansion of the implied volatility at the forward strike: the paper's Example 2.

    It is ``smile_series`` at moneyness 0, except that an option without time value gives zeros. ``terms`` counts powers
    of T: T^0, T^(1/2), T, ... for sigma > 0, and T^(1/2), T^(3/2), ... for sigma = 0. Unlike the price series it has a
    finite radius.

    >>> from hxprec import preset
    >>> atm_vol_series(preset("set1"), terms=3)
    VolSeries(0.042 + 0.39827004 T^(1/2) - 0.32927251 T + O(T^(3/2)))
    """
    ray = Ray(forward_exponent(model))
    return VolSeries(_series(ray, read.checked_terms(terms), 0, read.checked_digits(digits)), ray.exponent)


@entry
def atm_skew_series(model: Model, *, terms: int, side: str | None = None, digits: int = 30) -> VolSeries:
    """The short-time expansion of d(vol) / d(log strike) at the forward: ``smile_series`` with ``derivative=1``.

    For sigma > 0 it goes in T^0, T^(1/2), ...; for sigma = 0 in T^(-1/2), T^(1/2), ... If sigma is 0 and the jumps
    compensate each other, the smile has a corner at the forward: pass ``side="left"`` or ``"right"`` in strike.

    >>> from hxprec import Model
    >>> atm_skew_series(Model(sigma="0.2"), terms=2)
    VolSeries(O(T))
    """
    return smile_series(model, terms=terms, derivative=1, side=side, digits=digits)
