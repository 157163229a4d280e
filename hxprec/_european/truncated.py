"""Price series cut off where the caller says."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, overload

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._errors import KinkError, PrecisionError
from hxprec._european import series
from hxprec._european.contract import SIDES, Contract
from hxprec._european.integral import Integral, Weight
from hxprec._european.rootsum import padded_sum
from hxprec._model.model import Model
from hxprec._numbers import exact as read
from hxprec._numbers import work
from hxprec._numbers.broadcast import broadcast
from hxprec._numbers.convert import Record, to_mpmath
from hxprec._numbers.precision import ZERO, Estimate, bits_for, compared, refine, working
from hxprec._numbers.types import Number, Real, Time, TimeArray
from hxprec._numbers.work import entries, entry
from hxprec._roots import radius as radii
from hxprec._roots.expansion import spread_guard
from hxprec._series.jet import Jet
from hxprec._series.recipe import Recipe
from hxprec._series.series import Series, from_recipe
from hxprec._series.tabulated import Tabulated
from hxprec._series.termwise import Image
from hxprec._table import Table

_OUT_OF_RANGE = "the series' terms lie outside 1e-300000000 to 1e300000000: use price()"


@entries
@dataclass(frozen=True, repr=False)
class PriceSeries(Record, Tabulated):
    """A truncated series for a European quantity, as a function of expiry; see ``price_series``."""

    kind: str
    quantity: str
    terms: tuple[int, ...]
    digits: int
    _integral: Integral  # facing up
    _direction: int
    _unit: mpq = mpq(1)  # what the paper takes out of its coefficients: the strike, or 1 for a digital

    @property
    def indices(self) -> tuple[int, ...]:
        """The root that goes with each count in ``terms``."""
        return tuple(self._direction * index for index in range(1, len(self.terms) + 1))

    @property
    def _weight(self) -> Weight:
        return self._integral.weights[0]

    @property
    def _guard(self) -> int:
        return 24 + spread_guard(self._integral.exponent)

    def _share(self, positions: tuple[int, ...], unit: mpq) -> Series:
        height = self._integral.exponent.height + read.height(self._integral.level.ratio)
        return from_recipe(
            Recipe(_transform, (), self._integral, self.terms, positions, unit, height=height), self.digits
        )

    @cached_property
    def transforms(self) -> tuple[Series, ...]:
        """Each root's share of the undiscounted Laplace transform in expiry, as a ``Series`` in 1/q.

        The far root's lacks its factor exp(-c sqrt q), or exp(-c q) for sigma = 0. The roots of a multiple pole or a
        conjugate pair each have an equal share of their sum.
        """
        return tuple(self._share((n,), mpq(1)) for n in range(len(self.terms)))

    def _numbered(self, positions: tuple[int, ...]) -> dict[int, Real]:
        if not positions:
            return {}
        total = self._share(positions, self._unit)
        pairs = zip(total._grid.exponents, total.coefficients, strict=True)
        return {int(exponent / total._grid.step): coefficient for exponent, coefficient in pairs}

    def b(self, index: int | None = None) -> dict[int, Real]:
        """The paper's b_n by n (Theorems 6 and 7): the sum over the roots next to a pole, or one such root's share.

        Their part of the value is exp(-rate T) strike sum(b_(n+1) T^n / n!), with 1 for the strike of a digital.

        >>> from hxprec import preset
        >>> print(price_series(preset("kou"), "call", spot=1, strike=1, terms=3).b()[2])
        0.0444444444444444
        """
        near = self.indices[: len(self._integral.exponent.decays)]
        if index is None:
            return self._numbered(tuple(range(len(near))))
        if not read.is_whole(index) or index not in near:
            raise read.refusal("index", index, f"must be that of a root next to a pole, one of {list(near)}")
        return self._numbered((near.index(index),))

    def c(self) -> dict[int, Real]:
        """The paper's c_n by n: the far root's coefficients, and empty if that side has none.

        In the same units as ``b``, its part is sum(c_(n+2) phi_n(T; c)), or for sigma = 0 sum(c_(n+1) (T - c)^n / n!).
        """
        return self._numbered(tuple(range(len(self._integral.exponent.decays), len(self.terms))))

    def table(self) -> Table:
        """Each root's b_n or c_n, to print or save with every digit."""
        rows = []
        for position, index in enumerate(self.indices):
            name = "b" if position < len(self._integral.exponent.decays) else "c"
            rows += [(index, name, n, value) for n, value in self._numbered((position,)).items()]
        return Table(("root", "name", "n", "coefficient"), tuple(rows), self.digits)

    @cached_property
    def _radius(self) -> mpfr:
        exponent, indices = self._integral.exponent, range(1, len(self.terms) + 1)
        poles = [mpq(pole) for pole in self._weight.poles if self._weight.top(mpq(pole))]
        return max((radii.radius_with_poles(exponent, n, poles, self.digits) for n in indices), default=mpfr(0))

    @property
    def radius(self) -> Real:
        """The R beyond which all of ``transforms`` converge in q. The terms at an expiry T go like (R T)^n / n!."""
        return to_mpmath(self._radius, self.digits)

    @overload
    def __call__(self, expiry: Time) -> Real: ...
    @overload
    def __call__(self, expiry: Iterable[Time]) -> list[Real]: ...
    @overload
    def __call__(self, expiry: TimeArray) -> list[Any]: ...
    def __call__(self, expiry: TimeArray) -> Real | list[Any]:
        """The value of this truncation, right to ``digits``; nested lists for an array of expiries."""
        integral, weight, grid = self._integral, self._weight, broadcast(expiry=(expiry, read.non_negative))
        expiries = [time for (time,) in grid.rows]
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
            return list(map(value, expiries, compared(run, self._guard)(bits)))

        work.sized(phases=integral.exponent.degree, terms=max(self.terms, default=0))
        results = refine(compute, self.digits, "the truncated series")
        return grid.nest([to_mpmath(result, self.digits) for result in results])

    def derivative(self) -> PriceSeries:
        """The derivative in expiry of this truncation. That of a price is minus theta."""
        integral = dataclasses.replace(self._integral, weights=(self._weight.theta().times(-1),))
        return dataclasses.replace(self, quantity=f"d/dT {self.quantity}", _integral=integral)

    @property
    def _kink_time(self) -> mpfr | None:
        exponent, level = self._integral.exponent, self._integral.level
        return level.value() / exponent.drift if level and exponent.creeps and not exponent.sigma else None

    @property
    def kink(self) -> Real | None:
        """The expiry at which the drift alone reaches the strike and the far root sets in; None if there is none."""
        with working(bits_for(self.digits) + 8):
            time = self._kink_time
        return None if time is None else to_mpmath(time, self.digits)

    @property
    def theta_jump(self) -> Real:
        """How far the derivative in expiry rises at ``kink``, and so how far theta falls; 0 without a kink."""
        slope = self.derivative()

        def run(bits: int) -> list[mpfr]:
            far = series.root_terms(slope._integral, slope._weight, self.terms, bits)[-1]
            return [Image(far)(mpfr(0)) * gmpy2.exp(-slope._integral.rate * self._kink_time)]

        jump = ZERO if self.kink is None else refine(compared(run, self._guard), self.digits, "theta's jump")[0]
        return to_mpmath(jump, self.digits)

    def __repr__(self) -> str:
        counts = dict(zip(self.indices, self.terms, strict=True))
        return f"PriceSeries({self.kind} {self.quantity}, terms by root {counts})"

    def _repr_latex_(self) -> str:
        exponent = self._integral.exponent
        near, far = self.terms[: len(exponent.decays)], self.terms[len(exponent.decays) :]
        parts = [rf"\sum_{{n \le {max(near)}}} b_n \frac{{T^n}}{{n!}}"] if near else []
        basis = r"\varphi_n(T; c)" if exponent.sigma else r"\frac{(T - c)_+^n}{n!}"
        parts += [rf"\sum_{{n \le {count}}} c_n {basis}" for count in far]
        parity = "" if self._integral.right else r" + \text{parity terms}"
        return rf"$\text{{{self.quantity}}} = e^{{-rT}} \Big({' + '.join(parts) or 0}\Big){parity}$"


def _transform(bits: int, integral: Integral, counts: tuple[int, ...], positions: tuple[int, ...], unit: mpq) -> Jet:
    bits += spread_guard(integral.exponent)
    with working(bits):
        jets = series.root_terms(integral, integral.weights[0], counts, bits)
    if not all(any(jets[position].terms) for position in positions):
        raise PrecisionError(_OUT_OF_RANGE)
    with working(bits):
        return padded_sum([jets[position] for position in positions]) * (1 / unit)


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

    For a strike at or above the spot the up roots carry the series (Theorems 5 and 6), otherwise the down roots
    (Theorem 7); parity gives the other kind. ``terms`` counts terms for each root, not powers of T: it is one count for
    all of those roots, or one for each, outward from 0. A root next to a pole gives terms in T, T^2, ...; the far root
    in phi_1, phi_2, ..., which go by half powers, or for sigma = 0 in (T - c), (T - c)^2, ... The paper's truncation
    vector M keeps M + 1 terms for a root next to a pole and M for the far root. A short truncation is far from the
    price once radius * expiry exceeds about a third of its terms.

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
    each, unit = (
        tuple(counts if read.is_list(terms) else counts * count),
        mpq(1) if contract.is_digital else contract.strike,
    )
    return PriceSeries(kind, quantity, each, digits, upward, direction, unit)
