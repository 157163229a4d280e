"""Price series cut off where the caller says."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._errors import KinkError, PrecisionError
from hxprec._european import series
from hxprec._european.contract import SIDES, Contract
from hxprec._european.integral import Integral, Weight
from hxprec._model.model import Model
from hxprec._numbers import exact as read
from hxprec._numbers.convert import Record, to_mpmath
from hxprec._numbers.exact import Number
from hxprec._numbers.precision import ZERO, Estimate, bits_for, compared, refine, working
from hxprec._numbers.work import entries, entry
from hxprec._series.recipe import Recipe
from hxprec._series.series import Series, from_recipe
from hxprec._series.termwise import Image

_OUT_OF_RANGE = "the series' terms lie outside 1e-300000000 to 1e300000000: use price()"


@entries
@dataclass(frozen=True, repr=False)
class PriceSeries(Record):
    """A truncated series for a European quantity, as a function of expiry; see ``price_series``."""

    kind: str
    quantity: str
    terms: tuple[int, ...]
    digits: int
    _integral: Integral  # facing up
    _direction: int

    @property
    def indices(self) -> tuple[int, ...]:
        """The root that goes with each count in ``terms``."""
        return tuple(self._direction * index for index in range(1, len(self.terms) + 1))

    @property
    def _weight(self) -> Weight:
        return self._integral.weights[0]

    @cached_property
    def transforms(self) -> tuple[Series, ...]:
        """Each root's share of the undiscounted Laplace transform in expiry, as a ``Series`` in 1/q.

        The far root's lacks its factor exp(-c sqrt q), or exp(-c q) for sigma = 0.
        """
        height = self._integral.exponent.height + read.height(self._integral.level.ratio)
        recipes = (Recipe(_transform, (), self._integral, self.terms, n, height=height) for n in range(len(self.terms)))
        return tuple(from_recipe(recipe, self.digits) for recipe in recipes)

    def __call__(self, expiry: Number | Iterable[Number]) -> Any:
        """The value of this truncation, right to ``digits``; a list for a list."""
        integral, weight = self._integral, self._weight
        expiries = [read.non_negative(value, "expiry") for value in read.listed(expiry)]
        if (
            not all(expiries)
            and not integral.level
            and self.quantity != "price"
            and weight.degree(integral.exponent) > -2
        ):
            raise KinkError("at the money this quantity has no value at expiry 0: use a positive expiry", "expiry")

        def run(bits: int) -> list[mpfr]:
            root_sum = series.root_sum(integral, weight, self.terms, bits)
            totals = list(map(root_sum, expiries))
            may_underflow = integral.exponent.sigma or not all(any(image.jet.terms) for image in root_sum.images)
            lost = may_underflow and any(t and not total for t, total in zip(expiries, totals, strict=True))
            if lost or not all(map(gmpy2.is_finite, totals)):
                raise PrecisionError(_OUT_OF_RANGE)
            return totals

        def value(expiry: mpq, total: Estimate) -> Estimate:
            payoff = None if expiry else integral.closed_form(weight, expiry)
            return series.complete(integral, weight, expiry, total) if payoff is None else Estimate.exp_sum(payoff)

        def compute(bits: int) -> list[Estimate]:
            return list(map(value, expiries, compared(run, 24)(bits)))

        values = [to_mpmath(result, self.digits) for result in refine(compute, self.digits, "the truncated series")]
        return values if read.is_list(expiry) else values[0]

    def derivative(self) -> PriceSeries:
        """The derivative in expiry of this truncation. That of a price is minus theta."""
        integral = dataclasses.replace(self._integral, weights=(self._weight.theta().times(-1),))
        return dataclasses.replace(self, quantity=f"d/dT {self.quantity}", _integral=integral)

    @property
    def _kink_time(self) -> mpfr | None:
        exponent, level = self._integral.exponent, self._integral.level
        return level.value() / exponent.drift if level and exponent.creeps and not exponent.sigma else None

    @property
    def kink(self) -> Any:
        """The expiry at which the drift alone reaches the strike and the far root sets in; None if there is none."""
        with working(bits_for(self.digits) + 8):
            time = self._kink_time
        return None if time is None else to_mpmath(time, self.digits)

    @property
    def theta_jump(self) -> Any:
        """How far the derivative in expiry rises at ``kink``, and so how far theta falls; 0 without a kink."""
        slope = self.derivative()

        def run(bits: int) -> list[mpfr]:
            far = series.root_terms(slope._integral, slope._weight, self.terms, bits)[-1]
            return [Image(far)(mpfr(0)) * gmpy2.exp(-slope._integral.rate * self._kink_time)]

        jump = ZERO if self.kink is None else refine(compared(run, 24), self.digits, "theta's jump")[0]
        return to_mpmath(jump, self.digits)

    def __repr__(self) -> str:
        counts = dict(zip(self.indices, self.terms, strict=True))
        return f"PriceSeries({self.kind} {self.quantity}, terms by root {counts})"

    def _repr_latex_(self) -> str:
        exponent = self._integral.exponent
        near, far = self.terms[: len(exponent.up)], self.terms[len(exponent.up) :]
        parts = [rf"\sum_{{n \le {max(near)}}} b_n \frac{{T^n}}{{n!}}"] if near else []
        basis = r"\varphi_n(T; c)" if exponent.sigma else r"\frac{(T - c)_+^n}{n!}"
        parts += [rf"\sum_{{n \le {count}}} c_n {basis}" for count in far]
        parity = "" if self._integral.right else r" + \text{parity terms}"
        return rf"$\text{{{self.quantity}}} = e^{{-rT}} \Big({' + '.join(parts) or 0}\Big){parity}$"


def _transform(bits: int, integral: Integral, counts: tuple[int, ...], position: int) -> Any:
    jet = series.root_terms(integral, integral.weights[0], counts, bits)[position]
    if not any(jet.terms):
        raise PrecisionError(_OUT_OF_RANGE)
    return jet


@entry
def price_series(
    model: Model,
    kind: str,
    *,
    spot: Number,
    strike: Number,
    terms: int | Iterable[int],
    quantity: str = "price",
    side: str | None = None,
    digits: int = 30,
) -> PriceSeries:
    """The paper's series for a price, or for ``quantity="delta"`` or ``"gamma"``, cut off after ``terms`` terms.

    For a strike at or above the spot the up roots carry the series, otherwise the down roots; parity gives the other
    kind. ``terms`` is one count for all, or one for each of those roots outward from 0. A root next to a pole gives
    terms in T, T^2, ...; the far root in phi_1, phi_2, ... or, for sigma = 0, in (T - c), (T - c)^2, ... The paper's
    truncation vector M keeps M + 1 terms for a root next to a pole and M for the far root. A short truncation is
    far from the price once radius * expiry exceeds about a third of its terms.

    >>> from hxprec import preset
    >>> series = price_series(preset("set1"), "call", spot=95, strike=90, terms=[3, 3, 3, 3, 3, 5, 5, 8], digits=7)
    >>> print(f"{float(series('0.1')):.5f} {float(series('0.9')):.5f}")
    5.94683 -24.48527
    """
    contract = Contract.checked(model, kind, read.positive(spot, "spot"), read.positive(strike, "strike"))
    quantity, digits = read.one_of(quantity, "quantity", ("price", "delta", "gamma")), read.checked_digits(digits)
    integral = contract.integral((quantity,), side and read.one_of(side, "side", SIDES))
    if side is None and quantity != "price" and integral.at_kink(mpq(1)):
        raise KinkError(f"{quantity} jumps where spot equals strike: pass side='left' or side='right'", "side")
    upward = series.upward(integral)
    count = upward.exponent.root_count
    counts = [read.checked_terms(n) for n in read.listed(terms)]
    direction = 1 if upward is integral else -1
    if read.is_list(terms) and len(counts) != count:
        raise read.refusal(
            "terms", terms, f"must be one count, or {count}: one per {'up' if direction > 0 else 'down'} root"
        )
    return PriceSeries(
        kind, quantity, tuple(counts if read.is_list(terms) else counts * count), digits, upward, direction
    )
