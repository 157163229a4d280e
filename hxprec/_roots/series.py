"""The public series of one root."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, overload

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._errors import DivergenceError, InputError
from hxprec._model.exponent import Exponent
from hxprec._model.model import Model, exponent_of
from hxprec._numbers import exact as read
from hxprec._numbers.complex import exp, inverse
from hxprec._numbers.convert import Record, to_fraction, to_mpmath
from hxprec._numbers.gaussian import ExactComplex, rounded, size
from hxprec._numbers.level import Level
from hxprec._numbers.precision import bits_for, working
from hxprec._numbers.types import Complex, Number, Real
from hxprec._numbers.work import entries, entry
from hxprec._roots import radius as radii
from hxprec._roots.expansion import Cluster, branch_turn, clusters, decay_factor, in_q_derivative, root_jet
from hxprec._series.display import series_text
from hxprec._series.jet import Jet, scalar_power
from hxprec._series.recipe import EXACT, Recipe, shaken
from hxprec._series.series import Series, from_recipe
from hxprec._series.tabulated import Tabulated
from hxprec._table import Table


@entries
@dataclass(frozen=True, repr=False)
class RootSeries(Record, Tabulated):
    """A root of psi(z) = q, or a function of it, as ``sum(coefficients[i] * q**exponents[i])``; see ``root_series``."""

    model: Model
    index: int
    terms: int
    digits: int
    _shift: mpq | None = None  # the series is that of 1 / (root - shift)
    _base: mpq | None = None  # the series is that of base^-root
    _derivatives: int = 0

    @cached_property
    def _recipe(self) -> Recipe:
        exponent = exponent_of(self.model)
        constants = exponent, self.index, self.terms, self._shift, self._base, self._derivatives
        return Recipe(_expand, (), *constants, height=exponent.height)

    @cached_property
    def series(self) -> Series:
        """The same terms as a ``Series`` in t = 1/q, for further arithmetic."""
        return from_recipe(self._recipe, self.digits)

    @property
    def coefficients(self) -> tuple[Real, ...]:
        """The coefficients, each right to the digits asked."""
        return self.series.coefficients

    def table(self) -> Table:
        """Each power of q and its coefficient, to print or save with every digit."""
        return Table(
            ("exponent", "coefficient"), tuple(zip(self.exponents, self.coefficients, strict=True)), self.digits
        )

    @property
    def exponents(self) -> tuple[Fraction, ...]:
        """The power of q that goes with each coefficient, falling."""
        return tuple(-e for e in self.series.exponents)

    @cached_property
    def exact_coefficients(self) -> tuple[Fraction | None, ...]:
        """Each coefficient as a fraction, or None where it is irrational.

        With sigma > 0, a far root's coefficients at half powers of q are rational multiples of sqrt(2). Beside a
        complex pole none is given, and beside a multiple one only those of the root itself.
        """
        cluster = clusters(exponent_of(self.model).facing(self.index))[abs(self.index) - 1]
        is_root = self._shift is None and not self._derivatives
        if self._base is not None or cluster.is_complex or (cluster.order > 1 and not is_root):
            return (None,) * self.terms
        if cluster.order > 1:
            return _exact_branch(cluster, self.index, self.terms)
        jet = self._recipe.at(EXACT)
        if jet.step == 1:
            return tuple(map(to_fraction, jet.terms))
        # The exact series is in t/2, and each derivative in q brings a factor 2 with it.
        return tuple(
            to_fraction(c / mpq(2) ** int(e - self._derivatives)) if e.denominator == 1 or not c else None
            for c, e in zip(jet.terms, jet.exponents, strict=True)
        )

    @cached_property
    def _radius(self) -> mpfr:
        poles = [] if self._shift is None else [self._shift]
        return radii.radius_with_poles(exponent_of(self.model), self.index, poles, self.digits)

    @property
    def radius(self) -> Real:
        """The series converges for |q| above this number and diverges below it."""
        return to_mpmath(self._radius, self.digits)

    @overload
    def __call__(self, q: Number, *, partial_sum: bool = ...) -> Real: ...
    @overload
    def __call__(self, q: complex | Complex, *, partial_sum: bool = ...) -> Complex: ...
    def __call__(self, q: Number | complex | Complex, *, partial_sum: bool = False) -> Real | Complex:
        """The truncated sum at q. Within the radius this raises ``DivergenceError``, unless ``partial_sum`` is set."""
        point = read.real_or_complex(q, "q")
        parts = point if isinstance(point, ExactComplex) else (point,)
        if not partial_sum and sum(part * part for part in parts) <= mpq(self._radius) ** 2:
            raise DivergenceError(
                f"|q| must exceed the series' radius {read.approximately(self._radius)}, got q = {read.shown(q)}; "
                "use roots(), or partial_sum=True for the raw partial sum",
                "q",
            )
        if point == 0:
            raise read.refusal("q", q, "must not be 0 in a series in 1/q")

        def run(bits: int) -> Any:
            jet, at = shaken(self._recipe.at(bits), bits), rounded(point)
            variable = scalar_power(at, jet.step)  # principal in q: that of 1/q differs on the negative axis
            total = Jet(jet.terms, jet.start / jet.step)(inverse(variable))
            if self._base is not None:
                root = root_jet(exponent_of(self.model), self.index, 1, bits)
                if root.start < 0:
                    total *= exp(-Level(self._base).value() * root.terms[0] * variable)
            return total

        return self.series._sum(run, point)

    def _function(self, **changes: Any) -> RootSeries:
        if self._shift is not None or self._base is not None or self._derivatives:
            raise InputError("this is already a function of a root; use .series for further arithmetic")
        return dataclasses.replace(self, **changes)

    def derivative(self) -> RootSeries:
        """The derivative in q of this truncation. For the root itself, that is 1 / psi'(root)."""
        if self._base is not None:
            raise InputError("the derivative of k^-root is not offered; it is -log(k) k^-root times the root's")
        return dataclasses.replace(self, _derivatives=self._derivatives + 1)

    def reciprocal(self, shift: Number = 0) -> RootSeries:
        """The series of 1 / (root - shift), with as many terms (the paper's Corollaries 2 to 4)."""
        return self._function(_shift=read.rational(shift, "shift"))

    def exponential(self, k: Number) -> RootSeries:
        """The series of k^-root, with as many terms.

        A far root's first term, c q or c sqrt(q), gives a factor that has no expansion. It is left out of
        ``coefficients`` and ``series``, as in the paper, and included when the series is evaluated.
        """
        return self._function(_base=read.positive(k, "k"))

    def _text(self, latex: bool) -> str:
        return series_text(self.coefficients, self.exponents, -self.series.order, "q", self.digits, latex)

    def __repr__(self) -> str:
        return f"RootSeries({self._text(False)})"

    def _repr_latex_(self) -> str:
        return self._text(True)


def _exact_branch(cluster: Cluster, index: int, terms: int) -> tuple[Fraction | None, ...]:
    """The n-th coefficient is a rational times scale^(n/m) on the root's branch."""
    turn, coefficients = branch_turn(cluster.exponent, abs(index)), []
    for n, c in enumerate(cluster.root(terms, EXACT).terms):
        angle, modulus = n * turn % 1, size(cluster.scale) ** n
        (top, is_top_exact), (bottom, is_bottom_exact) = (
            gmpy2.iroot(x, cluster.order) for x in modulus.as_integer_ratio()
        )
        is_rational = not c or (angle.denominator <= 2 and is_top_exact and is_bottom_exact)
        sign = (-1 if angle else 1) * (1 if index > 0 else -1)
        coefficients.append(to_fraction(sign * c * top / bottom) if is_rational else None)
    return tuple(coefficients)


def _expand(
    bits: int, exponent: Exponent, index: int, terms: int, shift: mpq | None, base: mpq | None, derivatives: int
) -> Jet:
    if shift is not None:
        root = root_jet(exponent, index, terms + 1, bits)
        if root.start:
            shifted = root - shift
        else:  # the pole less the shift is formed exactly: rounded first, a small one would pass for 0
            gap = exponent.facing(index).decays[abs(index) - 1] * (1 if index > 0 else -1) - shift
            shifted = root.after(1) if gap == 0 else root.after(1) + (gap if bits == EXACT else rounded(gap))
        jet = shifted.reciprocal().first(terms)
    elif base is not None:
        jet = decay_factor(root_jet(exponent, index, terms + 1, bits), Level(base).value()).first(terms)
    else:
        jet = root_jet(exponent, index, terms, bits)
    for _ in range(derivatives):
        jet = in_q_derivative(jet)
    return jet


def checked_index(exponent: Exponent, index: Any) -> int:
    ups, downs = exponent.root_count, exponent.reflected.root_count
    if not read.is_whole(index) or index not in [*range(-downs, 0), *range(1, ups + 1)]:
        rule = f"must name one of the model's {ups} up roots (1, 2, ...) or {downs} down roots (-1, -2, ...)"
        raise read.refusal("index", index, rule)
    return int(index)


@entry
def root_series(model: Model, index: int, *, terms: int, digits: int = 30) -> RootSeries:
    """The first ``terms`` terms of a root's expansion for large q: ``index`` l is zeta_l, and -l is -zetahat_l.

    A root next to a pole starts at that pole and goes in powers of 1/q. The far root starts at q / drift, or for
    sigma > 0 at sqrt(2q) / sigma and then goes in powers of 1/sqrt(q). It diverges for |q| below ``.radius``. These
    are the paper's Theorems 4 and 3. A pole of order m has m roots in succession: the branches of a Puiseux series in
    q^(-1/m). Their coefficients, like those beside a complex pole, may be complex.

    >>> from hxprec import preset
    >>> series = root_series(preset("kou"), 1, terms=3)
    >>> series.exact_coefficients[:2], series.exponents[:2]
    ((Fraction(10, 1), Fraction(-4, 1)), (Fraction(0, 1), Fraction(-1, 1)))
    >>> print(series.radius)
    2.65290583613015
    """
    index = checked_index(exponent_of(model), index)
    result = RootSeries(model, index, read.checked_terms(terms), read.checked_digits(digits))
    result.series  # noqa: B018 (computed now, so that any error is raised here)
    return result


@entry
def branch_points(model: Model, *, digits: int = 30) -> tuple[Complex, ...]:
    """The q at which roots meet (the critical values of psi) or pass through infinity, by falling modulus."""
    digits = read.checked_digits(digits)
    with working(bits_for(digits)):
        return tuple(to_mpmath(q, digits) for q in radii.branch_points(exponent_of(model), digits))
