"""The digits and the method that a caller asks for, and what is handed back: a result, a warning or a refusal."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, NamedTuple

from gmpy2 import mpq

from hxprec._errors import DigitsWarning, warn
from hxprec._numbers import exact as read
from hxprec._numbers import work
from hxprec._numbers.broadcast import Grid
from hxprec._numbers.convert import to_mpmath
from hxprec._numbers.precision import bits_for, log_size, out_of_reach, working
from hxprec._numbers.types import Real
from hxprec._numerics.driver import drive, log_bound
from hxprec._numerics.method import Method, Solution, digits_of

# Shares of a quantity's natural size, such as the spot for a price.
_ZERO = 1e-4  # a value with no digit may be given as 0 if it lies below this: a cent on a spot of 100
_NEGLIGIBLE = 1e-9  # and below this, comparing further passes would only chase float64's rounding
_SCALAR_BITS = 192  # for the scalars of methods that work on floats: three times those of long double


class Shortfall(NamedTuple):
    """A result that has fewer than the usual digits."""

    digits: int
    message: str


_SHORTFALLS: ContextVar[list[Shortfall] | None] = ContextVar("hxprec_shortfalls", default=None)


@contextmanager
def held_warnings() -> Iterator[list[Shortfall]]:
    """Collect the shortfalls within this block, and warn of none."""
    found: list[Shortfall] = []
    token = _SHORTFALLS.set(found)
    try:
        yield found
    finally:
        _SHORTFALLS.reset(token)


def report(found: Sequence[Shortfall]) -> None:
    """Give one warning for all these shortfalls, or hand them to the block that is collecting them."""
    if (outer := _SHORTFALLS.get()) is not None:
        outer.extend(found)
    elif found:
        others = f"{len(found)} results have fewer digits than usual. At worst, " if len(found) > 1 else ""
        warn(others + min(found).message, DigitsWarning)


@contextmanager
def one_warning() -> Iterator[None]:
    with held_warnings() as found:
        yield
    report(found)


@dataclass(frozen=True)
class Request:
    """With ``is_default``, the caller named no digits, and fewer than these will do."""

    digits: int
    is_default: bool
    method: str

    @classmethod
    def of(cls, digits: object, usual: int, method: object, names: Sequence[str]) -> Request:
        checked = usual if digits is None else read.checked_digits(digits)
        return cls(checked, digits is None, read.one_of(method, "method", names))

    def map(self, grid: Grid, answer: Callable[..., Real]) -> Any:
        with one_warning():
            return grid.map(answer)

    def chosen(self, methods: list[Method]) -> list[Method]:
        named = [method for method in methods if self.method in ("auto", method.name)]
        if not named:
            names = ", ".join(repr(name) for name in ("auto", *(method.name for method in methods)))
            raise read.refusal("method", self.method, f"must be one of {names} for this contract and model")
        return named

    def answer(self, what: str, solve: Callable[[], Solution | Real], size: mpq) -> Real:
        """The result of one contract. ``size`` is the quantity's natural one."""
        with work.allowance(what, self.digits), working(max(bits_for(self.digits) + 64, _SCALAR_BITS)):
            solution = solve()
            if not isinstance(solution, list):
                return solution if isinstance(solution, Real) else to_mpmath(solution, self.digits)
            best, reason = drive(self.chosen(solution), self.digits, log_size(size * _NEGLIGIBLE))
            reached = math.floor(max(0, min(digits_of(best), self.digits)))
            if reached == self.digits:
                return to_mpmath(best, reached)
            value = to_mpmath(best, reached) if reached else None
            is_zero = not reached and log_bound(best) < log_size(size * _ZERO)
            if not (self.is_default and (reached or is_zero)):
                raise out_of_reach(what, self.digits, reason, reached, value)
        if value is None:
            power = math.ceil(log_bound(best) / math.log(10))
            report([Shortfall(0, f"{what} is 0 to within 1e{power}, and has no digit that can be vouched for")])
            return to_mpmath(mpq(0), 0)
        report([Shortfall(reached, f"{what} has {reached} digits, not the usual {self.digits}: {reason}")])
        return value
