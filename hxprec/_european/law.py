"""The law of the log return X_t."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, overload

from gmpy2 import mpq

from hxprec._errors import KinkError
from hxprec._european import engine
from hxprec._european.contract import read_limit
from hxprec._european.integral import Integral, Weight
from hxprec._model.exponent import Exponent
from hxprec._model.laws import AnyModel, laws_of
from hxprec._model.model import Model, exponent_of
from hxprec._model.piecewise import Piecewise
from hxprec._numbers import exact as read
from hxprec._numbers.broadcast import broadcast, place
from hxprec._numbers.convert import Record, to_fraction, to_mpmath
from hxprec._numbers.level import Level
from hxprec._numbers.precision import ZERO, Estimate, bits_for, working
from hxprec._numbers.types import Number, NumberArray, Numbers, Real, Time, TimeArray, Times
from hxprec._numbers.work import entry


def _evaluate(model: AnyModel, weight: Weight, x: Any, time: Any, method: str, side: str | None, digits: int) -> Any:
    limit = read_limit(side)
    laws, grid = laws_of(model), broadcast(x=(x, read.rational), time=(time, read.non_negative))
    method, digits = engine.checked_method(method, model), read.checked_digits(digits)
    jobs = [
        (Integral(laws(span).exponent, Level(offset=at), mpq(0), (weight,), False, limit), span)
        for at, span in grid.rows
    ]
    for position, (integral, span) in enumerate(jobs):
        if side is None and integral.at_atom(span):
            raise KinkError(
                f"x = {read.shown(integral.level.offset)} is the atom of the law, where no density exists: pass "
                f"side='left' or side='right' for a one-sided density{place(position, grid.shape)}",
                "side",
            )
    return grid.nest([to_mpmath(row[0], digits) for row in engine.settle(jobs, method, digits, "the law")])


# fmt: off
@overload
def cdf(
    model: AnyModel, x: Number, *, time: Time, method: str = ..., side: str = ..., digits: int = ...
) -> Real: ...
@overload
def cdf(
    model: AnyModel, x: Numbers, *, time: Times, method: str = ..., side: str = ..., digits: int = ...
) -> list[Real]: ...
@overload
def cdf(
    model: AnyModel, x: NumberArray, *, time: TimeArray, method: str = ..., side: str = ..., digits: int = ...
) -> list[Any]: ...
# fmt: on
@entry
def cdf(
    model: AnyModel, x: NumberArray, *, time: TimeArray, method: str = "auto", side: str = "right", digits: int = 30
) -> Real | list[Any]:
    """P(X_time <= x), with the atom at drift * time that there is for sigma = 0. ``side="left"`` gives P(X_time < x).

    ``x`` and ``time`` broadcast.

    >>> from hxprec import preset
    >>> print(cdf(preset("set1"), "-0.3", time="0.25"))
    0.0223596418816792
    """
    return _evaluate(model, Weight((mpq(-1),), (0,)), x, time, method, side or "right", digits)


# fmt: off
@overload
def pdf(
    model: AnyModel, x: Number, *, time: Time, method: str = ..., side: str | None = ..., digits: int = ...
) -> Real: ...
@overload
def pdf(
    model: AnyModel, x: Numbers, *, time: Times, method: str = ..., side: str | None = ..., digits: int = ...
) -> list[Real]: ...
@overload
def pdf(
    model: AnyModel, x: NumberArray, *, time: TimeArray, method: str = ..., side: str | None = ..., digits: int = ...
) -> list[Any]: ...
# fmt: on
@entry
def pdf(
    model: AnyModel, x: NumberArray, *, time: TimeArray, method: str = "auto", side: str | None = None, digits: int = 30
) -> Real | list[Any]:
    """The density of X_time. For sigma = 0 it leaves out the atom, and so integrates to 1 - ``atom().mass``.

    It jumps at the atom. Exactly there this raises ``KinkError``, unless ``side`` is ``"left"`` or ``"right"``.
    ``x`` and ``time`` broadcast.

    >>> from hxprec import preset
    >>> print(pdf(preset("set2"), "0.1", time="0.25"))
    1.12555351393056
    """
    return _evaluate(model, Weight((mpq(1),)), x, time, method, side, digits)


@dataclass(frozen=True)
class Atom(Record):
    """The point that X_time reaches without a jump, and the probability of that; 0 when sigma blurs it."""

    location: Fraction
    mass: Real


# fmt: off
@overload
def atom(
    model: Model | Piecewise, *, time: Time, digits: int = ...
) -> Atom: ...
@overload
def atom(
    model: Model | Piecewise, *, time: Times, digits: int = ...
) -> list[Atom]: ...
@overload
def atom(
    model: Model | Piecewise, *, time: TimeArray, digits: int = ...
) -> list[Any]: ...
# fmt: on
@entry
def atom(model: Model | Piecewise, *, time: TimeArray, digits: int = 30) -> Atom | list[Any]:
    """The atom of X_time: for sigma = 0, mass exp(-total intensity * time) at drift * time.

    >>> from hxprec import Model
    >>> print(atom(Model(up=[(1, 10)], drift=1), time=1).mass)
    0.367879441171442
    """
    if not isinstance(model, Piecewise):
        exponent_of(model)
    laws, digits = laws_of(model), read.checked_digits(digits)

    def one(span: mpq) -> Atom:
        exponent = laws(span).exponent
        assert isinstance(exponent, Exponent)
        mass = ZERO if exponent.sigma and span else Estimate.exp(-exponent.intensity * span)
        return Atom(to_fraction(exponent.drift * span), to_mpmath(mass, digits))

    with working(bits_for(digits) + 8):
        return broadcast(time=(time, read.non_negative)).map(one)
