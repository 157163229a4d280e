"""The short-time series of the at-the-money volatility and skew."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._errors import InputError, KinkError, RadiusWarning, warn
from hxprec._european.contract import SIDES
from hxprec._model.exponent import Exponent
from hxprec._model.model import Model, need_finite_mean, pricing_exponent
from hxprec._numbers import exact as read
from hxprec._numbers.convert import Record, to_mpmath
from hxprec._numbers.exact import Number
from hxprec._numbers.precision import compared, log_size, refine, working
from hxprec._series import pade
from hxprec._series.display import series_text
from hxprec._series.jet import scalar_power
from hxprec._series.recipe import Recipe
from hxprec._series.series import Series, from_recipe
from hxprec._volatility.expansion import volatility_jet

_RADIUS_TERMS = 120  # the fit below is then within about 1% of the singularity on the paper's sets


def _series(exponent: Exponent, terms: int, skew_limit: int, digits: int) -> Series:
    return from_recipe(Recipe(volatility_jet, (), exponent, terms, skew_limit, height=exponent.height), digits)


@lru_cache(maxsize=32)
def _estimated_radius(exponent: Exponent) -> mpfr:
    """The vol is erfinv of the price, so its singularities are logarithmic and n c_n oscillates under radius^-n.

    The longest edge of the upper hull of log |n c_n| runs along the crests of that oscillation.
    """
    series = _series(exponent, _RADIUS_TERMS, 0, 3)
    sizes = [(n, read.rational(c, "c")) for n, c in enumerate(series.coefficients, 1) if c and n > _RADIUS_TERMS // 3]
    hull: list[tuple[int, float]] = []
    for n, level in ((n, log_size(n * c)) for n, c in sizes):
        while hull[1:] and (hull[-1][1] - hull[-2][1]) * (n - hull[-1][0]) <= (level - hull[-1][1]) * (
            hull[-1][0] - hull[-2][0]
        ):
            hull.pop()
        hull.append((n, level))
    if len(hull) < 2:
        return gmpy2.inf()
    first, last = max(pairwise(hull), key=lambda edge: edge[1][0] - edge[0][0])
    with working(53):
        return gmpy2.exp(mpfr((first[1] - last[1]) / (last[0] - first[0]) * (2 if exponent.sigma else 1)))


@dataclass(frozen=True, repr=False)
class VolSeries(Record):
    """``sum(coefficients[i] * expiry**exponents[i])``; see ``atm_vol_series`` and ``atm_skew_series``."""

    series: Series
    _exponent: Exponent

    @property
    def coefficients(self) -> tuple[Any, ...]:
        return self.series.coefficients

    @property
    def exponents(self) -> tuple[Fraction, ...]:
        return self.series.exponents

    @property
    def radius(self) -> Any:
        """An estimate, not a bound, of the expiry beyond which the series diverges: good to about two digits."""
        return to_mpmath(_estimated_radius(self._exponent), 3)

    def _expiries(self, expiry: Any) -> list[mpq]:
        rule = read.positive if self.exponents[0] < 0 else read.non_negative
        return [rule(value, "expiry") for value in read.listed(expiry)]

    def __call__(self, expiry: Number | Iterable[Number]) -> Any:
        """The truncated sum; a list for a list. Beyond ``radius`` it comes with a ``RadiusWarning``."""
        expiries = self._expiries(expiry)
        radius = _estimated_radius(self._exponent)
        if max(expiries, default=0) > radius:
            warn(
                f"expiry {read.approximately(max(expiries))} is beyond the series' estimated radius "
                f"{read.approximately(radius, 3)}, where it diverges: use the resummed value",
                RadiusWarning,
            )
        values = list(map(self.series, expiries))
        return values if read.is_list(expiry) else values[0]

    @cached_property
    def _fractions(self) -> dict[int, list[tuple[Any, int]]]:
        return {}

    def resummed(self, expiry: Number | Iterable[Number]) -> Any:
        """The near-diagonal Padé approximant of these terms, which goes on converging beyond the radius.

        The approximant's value is right to ``digits``. How close it is to the true value depends on ``terms``.
        """
        expiries = self._expiries(expiry)

        def run(bits: int) -> list[mpfr]:
            jet = self.series._recipe.at(bits)
            if bits not in self._fractions:
                terms = [c if settled else c * 0 for c, settled in zip(jet.terms, self.coefficients, strict=True)]
                self._fractions[bits] = pade.continued_fraction(terms)
            return [
                pade.evaluate(self._fractions[bits], scalar_power(time, jet.step)) * scalar_power(time, jet.start)
                for time in map(mpfr, expiries)
            ]

        digits = self.series.digits
        results = refine(compared(run, 24 + len(self.coefficients)), digits, "the Padé approximant")
        values = [to_mpmath(result, digits) for result in results]
        return values if read.is_list(expiry) else values[0]

    def _text(self, latex: bool) -> str:
        return series_text(self.coefficients, self.exponents, self.series.order, "T", self.series.digits, latex)

    def __repr__(self) -> str:
        return f"VolSeries({self._text(False)})"

    def _repr_latex_(self) -> str:
        return self._text(True)


def forward_exponent(model: Model) -> Exponent:
    """The exponent of log(S_T / forward)."""
    exponent = pricing_exponent(model)
    need_finite_mean(exponent, "for a call to have a finite price")
    return dataclasses.replace(exponent, drift=exponent.drift - mpq(model.rate - model.dividend))


def atm_vol_series(model: Model, *, terms: int, digits: int = 30) -> VolSeries:
    """The short-time expansion of the implied volatility at the forward strike, every coefficient right to ``digits``.

    For sigma > 0 it goes in T^0, T^(1/2), T, ...; for sigma = 0 in T^(1/2), T^(3/2), ... Unlike the price series it
    has a finite radius.

    >>> from hxprec import preset
    >>> atm_vol_series(preset("set1"), terms=3)
    VolSeries(0.042 + 0.39827004 T^(1/2) - 0.32927251 T + O(T^(3/2)))
    """
    exponent = forward_exponent(model)
    return VolSeries(_series(exponent, read.checked_terms(terms), 0, read.checked_digits(digits)), exponent)


def atm_skew_series(model: Model, *, terms: int, side: str | None = None, digits: int = 30) -> VolSeries:
    """The short-time expansion of d(vol) / d(log strike) at the forward strike.

    For sigma > 0 it goes in T^0, T^(1/2), ...; for sigma = 0 in T^(-1/2), T^(1/2), ... If sigma is 0 and the jumps
    compensate each other, the smile has a corner at the forward: pass ``side="left"`` or ``"right"`` in strike.

    >>> from hxprec import Model
    >>> atm_skew_series(Model(sigma="0.2"), terms=2)
    VolSeries(O(T))
    """
    exponent = forward_exponent(model)
    limit = -1 if side is not None and read.one_of(side, "side", SIDES) == "left" else 1
    if not (exponent.sigma or exponent.phases):
        raise InputError("model must have sigma > 0 or jumps to have a smile, got neither", "model")
    if side is None and not (exponent.sigma or exponent.drift):
        raise KinkError("the smile has a corner at the forward: pass side='left' or side='right' in strike", "side")
    return VolSeries(_series(exponent, read.checked_terms(terms), limit, read.checked_digits(digits)), exponent)
