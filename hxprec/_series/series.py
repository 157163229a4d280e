"""The public series type."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable
from fractions import Fraction
from itertools import islice
from typing import Any, Generic, Literal, NoReturn, cast, overload

import gmpy2
import mpmath
from gmpy2 import mpc, mpfr, mpq

from hxprec._errors import InputError, OrderError
from hxprec._numbers import exact as read
from hxprec._numbers.complex import inverse
from hxprec._numbers.convert import pack, to_fraction, to_mpmath, unpack
from hxprec._numbers.gaussian import ExactComplex, rounded
from hxprec._numbers.level import Level
from hxprec._numbers.precision import bits_for, check_range, compared, refine
from hxprec._numbers.types import Complex, Element, Number, Real
from hxprec._numbers.work import entries
from hxprec._series.display import series_text
from hxprec._series.jet import Jet, common_step
from hxprec._series.recipe import EXACT, Recipe, shaken
from hxprec._series.tabulated import Tabulated
from hxprec._table import Table

_GUARD = 24  # bits that a few thousand roundings may cost, so that one pass is usually enough
_MAX_GRID = 4 * read.MAX_TERMS  # the most coefficients that an operation may spread a series over


@entries
class Series(Tabulated, Generic[Element]):
    """A truncated Laurent or Puiseux series, ``sum(c[i] * t**(start + i * step)) + O(t**order)``.

    Series add, subtract, multiply, divide and take rational powers, among themselves and with numbers, and
    ``c ** f`` is the series of c^f. Each result knows its order. A series remembers how it was made from exact inputs
    and raises the working precision until every coefficient has ``digits`` correct digits; one that stays lost in
    the rounding at several times that precision is taken to be 0. With ``exact=True`` coefficients are fractions,
    and an operation whose result is irrational is refused.

    >>> f = Series([1, -1, 0, 0], start=1, exact=True)
    >>> f.revert()
    Series(1 t + 1 t^2 + 2 t^3 + 5 t^4 + O(t^5))
    >>> (1 / f)[-1]
    Fraction(1, 1)
    """

    _recipe: Recipe
    _grid: Jet  # the exponents; its terms are the public coefficients
    digits: int
    exact: bool

    # fmt: off
    @overload
    def __init__(
        self: Series[Fraction], coefficients: Iterable[Number], *, start: Number = ..., step: Number = ...,
        exact: Literal[True], digits: int = ...,
    ) -> None: ...
    @overload
    def __init__(
        self: Series[Real], coefficients: Iterable[Number], *, start: Number = ..., step: Number = ...,
        exact: bool = ..., digits: int = ...,
    ) -> None: ...
    @overload
    def __init__(
        self: Series[Complex], coefficients: Iterable[Number | complex | Complex], *, start: Number = ...,
        step: Number = ..., exact: bool = ..., digits: int = ...,
    ) -> None: ...
    # fmt: on
    def __init__(
        self,
        coefficients: Iterable[Number | complex | Complex],
        *,
        start: Number = 0,
        step: Number = 1,
        exact: bool = False,
        digits: int = 30,
    ) -> None:
        given = list(islice(coefficients, read.MAX_TERMS + 1)) if read.is_list(coefficients) else []
        if not 0 < len(given) <= read.MAX_TERMS:
            raise read.refusal("coefficients", coefficients, f"must be a list of 1 to {read.MAX_TERMS} numbers")
        values = [(read.rational if exact else read.real_or_complex)(c, "coefficients") for c in given]
        grid = read.rational(start, "start"), read.positive(step, "step")
        self._make(Recipe(_given, (), values, *grid, height=_height(*values)), read.checked_digits(digits), bool(exact))

    def _make(self, recipe: Recipe, digits: int, exact: bool) -> None:
        self.__dict__.update(_recipe=recipe, digits=digits, exact=exact)
        made = []

        def run(bits: int) -> Any:
            made.append(recipe.at(bits))
            return made[-1].terms

        values = [to_fraction(c) for c in run(EXACT)] if exact else self._settle(run, "a series coefficient")
        self.__dict__["_grid"] = Jet(tuple(values), made[0].start, made[0].step)

    def _settle(self, run: Callable[[int], Any], what: str, spare: int = 0) -> list[Any]:
        zero_bits = 2 * bits_for(self.digits) + 4 * self._recipe.height + 768 + spare
        results = refine(compared(run, _GUARD), self.digits, what, zero_bits=zero_bits)
        return [to_mpmath(result, self.digits) for result in results]

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("a Series is immutable")

    def __getstate__(self) -> tuple[Any, ...]:
        steps = [recipe for recipe, _ in self._recipe.steps()]  # ingredients first, so that pickle never recurses
        return steps, pack(self._grid.terms), self._grid.start, self._grid.step, self.digits, self.exact

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        steps, terms, start, step, digits, exact = state
        self.__dict__.update(_recipe=steps[-1], _grid=Jet(unpack(terms), start, step), digits=digits, exact=exact)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Series) and self._grid == other._grid

    def __hash__(self) -> int:
        return hash(self._grid)

    def __repr__(self) -> str:
        return f"Series({series_text(self.coefficients, self.exponents, self.order, 't', self.digits, False)})"

    def _repr_latex_(self) -> str:
        return series_text(self.coefficients, self.exponents, self.order, "t", self.digits, True)

    @property
    def coefficients(self) -> tuple[Element, ...]:
        """The known coefficients: mpmath numbers, or fractions for an exact series."""
        return tuple(self._grid.terms)

    @property
    def exponents(self) -> tuple[Fraction, ...]:
        """The power of t that goes with each coefficient."""
        return tuple(map(to_fraction, self._grid.exponents))

    def table(self) -> Table:
        """Each exponent and its coefficient, to print or save with every digit."""
        return Table(
            ("exponent", "coefficient"), tuple(zip(self.exponents, self.coefficients, strict=True)), self.digits
        )

    @property
    def order(self) -> Fraction:
        """The first exponent whose coefficient is not known."""
        return to_fraction(self._grid.order)

    def __getitem__(self, exponent: Number) -> Element:
        """The coefficient of ``t**exponent``. At or past the order, this raises ``OrderError``."""
        wanted = read.rational(exponent, "exponent")
        if wanted >= self._grid.order:
            raise OrderError(f"exponent must be below the series' order {self.order}, got {wanted}; use more terms")
        index = (wanted - self._grid.start) / self._grid.step
        if index >= 0 and index.denominator == 1:
            return self._grid.terms[int(index)]
        zero: Any = Fraction(0) if self.exact else to_mpmath(mpq(0), 1)
        return zero

    __iter__ = None  # indices are exponents, so Python's fallback of counting from 0 would mislead

    def __call__(self, t: Number | complex | Complex) -> Element:
        """The truncated sum at ``t``, with principal powers: a fraction for an exact series."""
        point = (read.rational if self.exact else read.real_or_complex)(t, "t")
        recipe = self._recipe
        if point == 0:
            if any(c and e < 0 for c, e in zip(self._grid.terms, self.exponents, strict=True)):
                raise read.refusal("t", t, "must not be 0 in a series with negative powers")
            return self[0]
        if self.exact:
            return cast("Element", to_fraction(recipe.at(EXACT)(point)))
        return self._sum(lambda bits: shaken(recipe.at(bits), bits)(rounded(point)), point)

    def _sum(self, run: Callable[[int], Any], point: mpq | ExactComplex) -> Any:
        """Settle a sum of the terms at a point. It may cancel by as much as the terms differ in size, and more."""
        sizes = [mpmath.mag(c) for c in self._grid.terms if c] or [0]
        spread = max(sizes) - min(sizes) + min(_height(point), 64) * len(sizes) + 4 * _height(point)

        def checked(bits: int) -> list[Any]:
            total = run(bits)
            check_range("the sum")
            return [total]

        return self._settle(checked, "the sum", spread)[0]

    def _derive(
        self, operation: Callable[..., Jet], *constants: Any, other: Series[Any] | None = None
    ) -> Series[Element]:
        sources = [self] if other is None else [self, other]
        exact = all(source.exact for source in sources)
        recipes = tuple(source._recipe for source in sources)
        digits = min(source.digits for source in sources if source.exact == exact)
        return from_recipe(Recipe(operation, recipes, *constants, height=_height(*constants)), digits, exact)

    def _trimmed(self, need: str = "") -> Series[Element]:
        """The series without its leading zeros, found from the settled coefficients and not from rounded ones."""
        terms = self._grid.terms
        if need and not any(terms):
            raise InputError(f"{need} needs a non-zero coefficient, and this series is O(t^{self.order})")
        zeros = next((i for i, c in enumerate(terms) if c), len(terms) - 1)
        return self._derive(Jet.after, zeros) if zeros else self

    def _fits(self, *others: mpq) -> Series[Element]:
        """Refuse an operation that would put the series on a grid too fine or too long to hold."""
        grid = self._grid
        if (grid.order - grid.start + max(map(abs, others))) / common_step(grid.step, *others) > _MAX_GRID:
            raise InputError(f"the result would need over {_MAX_GRID} coefficients: the exponents are too far apart")
        return self

    def _scalar(self, value: Any) -> mpq | ExactComplex:
        return (read.rational if self.exact else read.real_or_complex)(value, "operand")

    def __neg__(self) -> Series[Element]:
        return self._derive(operator.neg)

    def __add__(self, other: Series[Any] | Number | complex) -> Series[Element]:
        if not isinstance(other, Series):
            return self._fits(self._grid.start)._derive(_with_scalar, operator.add, self._scalar(other))
        self._fits(other._grid.step, other._grid.start - self._grid.start)
        return self._derive(operator.add, other=other)

    def __sub__(self, other: Series[Any] | Number | complex) -> Series[Element]:
        return self + -other if isinstance(other, Series) else -(-self + other)

    def __rsub__(self, other: Number | complex) -> Series[Element]:
        return -self + other

    def __mul__(self, other: Series[Any] | Number | complex) -> Series[Element]:
        if not isinstance(other, Series):
            return self._derive(_with_scalar, operator.mul, self._scalar(other))
        return self._fits(other._grid.step)._trimmed()._derive(operator.mul, other=other._trimmed())

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, other: Series[Any] | Number | complex) -> Series[Element]:
        if isinstance(other, Series):
            return self._fits(other._grid.step)._trimmed()._derive(operator.truediv, other=other._trimmed("a divisor"))
        if self._scalar(other) == 0:
            raise read.refusal("divisor", other, "must not be zero")
        return self._derive(_with_scalar, _divided, self._scalar(other))

    def __rtruediv__(self, other: Number | complex) -> Series[Element]:
        return self.reciprocal() * other

    def reciprocal(self) -> Series[Element]:
        """The series of 1/f."""
        return self._trimmed("a reciprocal")._derive(Jet.reciprocal)

    def __pow__(self, exponent: Number) -> Series[Element]:
        power = read.rational(exponent, "exponent")
        if abs(power) > 10**6:
            raise read.refusal("exponent", exponent, "must be at most 1000000 in size")
        return self._trimmed("" if power > 0 and power.denominator == 1 else "this power")._derive(operator.pow, power)

    def __rpow__(self, base: Number) -> Series[Element]:
        value = read.positive(base, "base")
        if self.exact and value != 1:
            raise InputError(f"{read.shown(base)}^f has irrational coefficients: use a series with exact=False")
        return (self * 0 if value == 1 else self._derive(_times_log, value)).exp()

    def exp(self) -> Series[Element]:
        """The series of exp(f), for f without negative powers."""
        series = self._trimmed()
        if series._grid.start < 0:
            raise InputError(f"exp(f) needs a series without negative powers, and f starts at t^{series._grid.start}")
        return series._fits(series._grid.start)._derive(Jet.exp)

    def log(self) -> Series[Element]:
        """The series of the principal logarithm, for f that starts with a non-zero constant.

        >>> Series([1, 1, 0, 0], exact=True).log()
        Series(1 t - 1/2 t^2 + 1/3 t^3 + O(t^4))
        """
        series = self._trimmed("a logarithm")
        if series._grid.start:
            raise InputError(
                f"log(f) needs a series that starts with a constant, and f starts at t^{series._grid.start}: divide by "
                "that power first"
            )
        return series._derive(Jet.log)

    def derivative(self) -> Series[Element]:
        """The termwise derivative in t."""
        return self._derive(Jet.derivative)

    def _vanishing(self, need: str) -> Series[Element]:
        series = self._trimmed(need)
        if series._grid.start <= 0:
            raise InputError(f"{need} needs a series that vanishes at 0, and this one starts at t^{series._grid.start}")
        return series._fits(series._grid.start)

    def compose(self, inner: Series[Any]) -> Series[Element]:
        """The series of ``self(inner(t))``, for an inner series that vanishes at 0."""
        if not isinstance(inner, Series):
            raise read.refusal("inner", inner, "must be a Series")
        pattern = [bool(c) for c in self._grid.terms]
        return self._derive(_composed, pattern, other=inner._vanishing("composition"))

    def revert(self, branch: int = 0) -> Series[Element]:
        """The inverse function. If f starts at t^k it has k inverses, in powers of t^(1/k); ``branch`` picks one."""
        series = self._vanishing("reversion")
        grid = series._grid
        k = int(grid.start / common_step(grid.step, grid.start))
        turn = mpq(read.whole(branch, "branch", 0, k - 1), k)
        if self.exact and turn.denominator > 2:
            raise InputError(f"branch {branch} of {k} has complex coefficients: use a series with exact=False")
        return series._derive(_reverted, turn)


def from_recipe(recipe: Recipe, digits: int, exact: bool = False) -> Series[Any]:
    series = Series.__new__(Series)
    series._make(recipe, digits, exact)
    return series


def _height(*values: Any) -> int:
    parts = [part for value in values for part in (value if isinstance(value, ExactComplex) else [value])]
    return max((read.height(part) for part in parts if isinstance(part, mpq)), default=0)


def _given(bits: int, values: list[Any], start: mpq, step: mpq) -> Jet:
    if bits == EXACT:
        return Jet(values, start, step)
    zero = mpc(0) if any(isinstance(value, ExactComplex) for value in values) else mpfr(0)
    return Jet([zero + rounded(value) for value in values], start, step)


def _with_scalar(jet: Jet, operation: Callable[[Jet, Any], Jet], value: mpq | ExactComplex) -> Jet:
    return operation(jet, rounded(value) if isinstance(value, ExactComplex) else value)


def _divided(jet: Jet, value: Any) -> Jet:
    return jet * inverse(value)


def _times_log(jet: Jet, base: mpq) -> Jet:
    return jet * Level(base).value()


def _composed(outer: Jet, inner: Jet, pattern: list[bool]) -> Jet:
    terms = [c if keep else c * 0 for c, keep in zip(outer.terms, pattern, strict=True)]
    return Jet(terms, outer.start, outer.step).compose(inner)


def _reverted(jet: Jet, turn: mpq) -> Jet:
    if turn.denominator <= 2:
        return jet.revert(-1 if turn else 1)
    return jet.revert(gmpy2.root_of_unity(int(turn.denominator), int(turn.numerator)))
