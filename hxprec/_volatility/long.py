"""The series of the implied variance for long expiries."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, ClassVar, overload

from gmpy2 import mpq

from hxprec._errors import InputError, RadiusWarning, warn
from hxprec._model.exponent import Exponent
from hxprec._model.model import Model, exponent_of
from hxprec._numbers import exact as read
from hxprec._numbers import precision
from hxprec._numbers.convert import number_text, to_mpmath
from hxprec._numbers.types import Number, Real, Time, TimeArray, Times
from hxprec._numbers.work import entries, entry
from hxprec._series.jet import Jet
from hxprec._series.recipe import Recipe
from hxprec._series.series import Series, from_recipe
from hxprec._volatility.radius import log_size
from hxprec._volatility.ray import need_reach
from hxprec._volatility.saddle import special_slopes, variance_jet
from hxprec._volatility.truncation import Truncation, forward_exponent

_ROUGH = math.log(0.01)  # a sum that has to stop at a term above 1% of the first has fewer than two good digits


def _stretch(jet: Jet, low: int, high: int) -> Jet:
    return jet.first(high).after(low)


@entries
@dataclass(frozen=True, repr=False)
class LongVarianceSeries(Truncation):
    """``sum(coefficients[i] * expiry**exponents[i])`` for long expiries; see ``long_variance_series``.

    Calling it sums the terms before the smallest one, which is all of them while they still fall. If they turn while
    above 1% of the first, the sum comes with a ``RadiusWarning``.

    ``series`` holds the same terms as a ``Series`` in 1 / expiry, and sums all of them whatever their size.
    """

    _longer: Series  # with the first two terms that are left out
    _POWER: ClassVar[int] = -1

    def _stop(self, expiry: mpq) -> tuple[int, float]:
        """The index of the smallest term after the first, and the logarithm of its size relative to the first."""
        first, *later, _ = self._longer.coefficients
        scale = precision.log_size(expiry)
        sizes = {n: log_size(c) - log_size(first) - n * scale for n, c in enumerate(later, 1) if c}
        return min(sizes.items(), key=lambda item: item[1], default=(len(later), -math.inf))

    def _sums(self, expiries: list[mpq]) -> list[Real]:
        stops = list(map(self._stop, expiries))
        for expiry, (count, size) in zip(expiries, stops, strict=True):
            if count < len(self.coefficients) and size > _ROUGH:
                warn(
                    f"expiry {read.approximately(expiry)} is too short for this series: it diverges after {count} of "
                    f"its terms, with an error of about {number_text(self._error(expiry), 2)}; use the resummed "
                    "value, or smile_series",
                    RadiusWarning,
                )
                break
        heads = {count: self._longer._derive(_stretch, 0, count) for count in dict(stops)}
        return [heads[count](1 / expiry) for expiry, (count, _) in zip(expiries, stops, strict=True)]

    def _size(self, index: int, expiry: mpq) -> Real:
        coefficient = self._longer.coefficients[index]
        if not coefficient:
            return to_mpmath(mpq(0), 1)
        term = self._longer._derive(_stretch, index, index + 1)
        return (term if coefficient > 0 else -term)(1 / expiry)

    def _error(self, expiry: mpq) -> Real:
        count = self._stop(expiry)[0]
        return max(self._size(count, expiry), self._size(count + 1, expiry))

    @overload
    def smallest_term(self, expiry: Time) -> Real: ...
    @overload
    def smallest_term(self, expiry: Times) -> list[Real]: ...
    @overload
    def smallest_term(self, expiry: TimeArray) -> list[Any]: ...
    def smallest_term(self, expiry: TimeArray) -> Real | list[Any]:
        """The size of the term at which the sum stops, and which it leaves out."""
        return self._over(expiry, lambda expiries: [self._size(self._stop(time)[0], time) for time in expiries])

    @overload
    def error(self, expiry: Time) -> Real: ...
    @overload
    def error(self, expiry: Times) -> list[Real]: ...
    @overload
    def error(self, expiry: TimeArray) -> list[Any]: ...
    def error(self, expiry: TimeArray) -> Real | list[Any]:
        """An estimate, not a bound, of the sum's error: the smallest term, or the one after it if that is larger.

        The coefficients oscillate, so the very smallest term often lies at a change of sign, far below the error.
        """
        return self._over(expiry, lambda expiries: list(map(self._error, expiries)))

    @overload
    def terms_used(self, expiry: Time) -> int: ...
    @overload
    def terms_used(self, expiry: Times) -> list[int]: ...
    @overload
    def terms_used(self, expiry: TimeArray) -> list[Any]: ...
    def terms_used(self, expiry: TimeArray) -> int | list[Any]:
        """How many terms the sum takes at that expiry."""
        return self._over(expiry, lambda expiries: [self._stop(time)[0] for time in expiries])


def _need_saddle_point(exponent: Exponent, moneyness: mpq) -> None:
    """Refuse a moneyness that psi' never equals, or equals on a pole of the payoff's transform."""
    need_reach(exponent, moneyness)
    slopes = special_slopes(exponent)
    if moneyness in slopes:
        raise InputError(
            f"the expansion changes its form at the two slopes psi'(0) = {read.approximately(slopes[0])} and psi'(1) = "
            f"{read.approximately(slopes[1])} of log(S / forward), and moneyness is one of them: the saddle point then "
            "lies on a pole of the payoff's transform. Use a moneyness beside it, however close",
            "moneyness",
        )


@entry
def long_variance_series(model: Model, *, terms: int, moneyness: Number = 0, digits: int = 30) -> LongVarianceSeries:
    """The expansion of vol^2 in T^0, 1 / T, 1 / T^2, ..., along log(strike / forward) = moneyness * T.

    ``terms`` counts those powers, and every coefficient is right to ``digits``. With jumps the series diverges at every
    expiry: calling it stops before its smallest term, ``.error(expiry)`` estimates the error from it, and
    ``.resummed(expiry)`` goes further. The drift has to be risk-neutral.

    It comes from the saddle point of the price integral, where psi' - rate + dividend equals the moneyness. At the two
    slopes that put it on 0 or 1 the price's expansion has another form, and this raises ``InputError``.

    >>> from hxprec import preset
    >>> series = long_variance_series(preset("kou"), terms=2)
    >>> series
    LongVarianceSeries(0.071348211 - 0.01368997 T^-1 + O(T^-2))
    >>> print(f"{float(series(10)):.6f} +- {float(series.error(10)):.6f}")
    0.069979 +- 0.000013
    """
    terms, digits = read.checked_terms(terms), read.checked_digits(digits)
    slope = read.rational(moneyness, "moneyness")
    exponent_of(model)
    if not model.risk_neutral:
        raise InputError(
            "drift must be the risk-neutral one for a long-expiry smile: under any other, the call leaves its "
            "Black-Scholes bounds at long expiries. Use drift=None",
            "drift",
        )
    exponent = forward_exponent(model)
    _need_saddle_point(exponent, slope)
    height = exponent.height + read.height(slope)
    longer = from_recipe(Recipe(variance_jet, (), exponent, slope, terms + 2, height=height), digits)
    return LongVarianceSeries(longer._derive(_stretch, 0, terms), longer)
