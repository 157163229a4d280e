"""What the short and the long series share: their terms, their display, and their Padé approximant."""

from __future__ import annotations

import dataclasses
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, ClassVar, overload

from gmpy2 import mpfr, mpq

from hxprec._model.exponent import Exponent
from hxprec._model.model import Model, need_finite_mean, pricing_exponent
from hxprec._numbers import exact as read
from hxprec._numbers import work
from hxprec._numbers.broadcast import broadcast
from hxprec._numbers.convert import Record, to_mpmath
from hxprec._numbers.precision import compared, refine
from hxprec._numbers.types import Real, Time, TimeArray, Times
from hxprec._numbers.work import entries
from hxprec._series import pade
from hxprec._series.display import series_text
from hxprec._series.jet import scalar_power
from hxprec._series.series import Series
from hxprec._series.tabulated import Tabulated
from hxprec._table import Table


def forward_exponent(model: Model) -> Exponent:
    """The exponent of log(S_T / forward)."""
    exponent = pricing_exponent(model)
    need_finite_mean(exponent, "for a call to have a finite price")
    return dataclasses.replace(exponent, drift=exponent.drift - mpq(model.rate - model.dividend))


@entries
@dataclass(frozen=True, repr=False)
class Truncation(Record, Tabulated):
    """``sum(coefficients[i] * expiry**exponents[i])``. ``series`` holds the same terms, for further arithmetic."""

    series: Series
    _POWER: ClassVar[int] = 1  # the power of the expiry that is the variable of ``series``

    @property
    def coefficients(self) -> tuple[Real, ...]:
        """The coefficients, each right to the digits asked."""
        return self.series.coefficients

    @property
    def exponents(self) -> tuple[Fraction, ...]:
        """The power of the expiry that goes with each coefficient."""
        return tuple(self._POWER * exponent for exponent in self.series.exponents)

    def table(self) -> Table:
        """Each exponent and its coefficient, to print or save with every digit."""
        rows = tuple(zip(self.exponents, self.coefficients, strict=True))
        return Table(("exponent", "coefficient"), rows, self.series.digits)

    def _over(self, expiry: TimeArray, values: Callable[[list[mpq]], Sequence[Any]]) -> Any:
        """``values`` of the expiries, in the shape that those came in."""
        has_limit = self._POWER > 0 and self.exponents[0] >= 0
        rule = read.non_negative if has_limit else read.positive
        grid = broadcast(expiry=(expiry, rule))
        return grid.nest(values([time for (time,) in grid.rows]))

    @abstractmethod
    def _sums(self, expiries: list[mpq]) -> list[Real]:
        """What a call gives at each expiry."""

    @overload
    def __call__(self, expiry: Time) -> Real: ...
    @overload
    def __call__(self, expiry: Times) -> list[Real]: ...
    @overload
    def __call__(self, expiry: TimeArray) -> list[Any]: ...
    def __call__(self, expiry: TimeArray) -> Real | list[Any]:
        """The truncated sum, right to the digits asked; nested lists for an array of expiries."""
        return self._over(expiry, self._sums)

    @cached_property
    def _fractions(self) -> dict[int, list[tuple[mpfr, int]]]:
        return {}

    def _pade_values(self, expiries: list[mpq]) -> list[Real]:
        def run(bits: int) -> list[mpfr]:
            jet = self.series._recipe.at(bits)
            if bits not in self._fractions:
                terms = [c if settled else c * 0 for c, settled in zip(jet.terms, self.coefficients, strict=True)]
                self._fractions[bits] = pade.continued_fraction(terms)
            return [
                pade.evaluate(self._fractions[bits], scalar_power(point, jet.step)) * scalar_power(point, jet.start)
                for point in (mpfr(time**self._POWER) for time in expiries)
            ]

        digits = self.series.digits
        work.sized(terms=len(self.coefficients))
        results = refine(compared(run, 24 + len(self.coefficients)), digits, "the Padé approximant")
        return [to_mpmath(result, digits) for result in results]

    @overload
    def resummed(self, expiry: Time) -> Real: ...
    @overload
    def resummed(self, expiry: Times) -> list[Real]: ...
    @overload
    def resummed(self, expiry: TimeArray) -> list[Any]: ...
    def resummed(self, expiry: TimeArray) -> Real | list[Any]:
        """The near-diagonal Padé approximant of these terms, which stays useful where their sum diverges.

        The approximant's value is right to ``digits``. How close it is to the true value depends on ``terms``.
        """
        return self._over(expiry, self._pade_values)

    def _text(self, latex: bool) -> str:
        order = self._POWER * self.series.order
        return series_text(self.coefficients, self.exponents, order, "T", self.series.digits, latex)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._text(False)})"

    def _repr_latex_(self) -> str:
        return self._text(True)
