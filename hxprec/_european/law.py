"""The law of the log return X_t."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from gmpy2 import mpq

from hxprec._errors import KinkError
from hxprec._european import engine
from hxprec._european.contract import SIDES
from hxprec._european.integral import Integral, Weight
from hxprec._model.model import Model, exponent_of
from hxprec._numbers import exact as read
from hxprec._numbers.convert import Record, to_fraction, to_mpmath
from hxprec._numbers.exact import Number
from hxprec._numbers.level import Level
from hxprec._numbers.precision import ZERO, Estimate, bits_for, working
from hxprec._numbers.work import entry


def _evaluate(model: Model, weight: Weight, x: Any, time: Any, method: str, side: str | None, digits: int) -> Any:
    limit = -1 if side is not None and read.one_of(side, "side", SIDES) == "left" else 1
    integral = Integral(exponent_of(model), Level(offset=read.rational(x, "x")), mpq(0), (weight,), False, limit)
    times = [read.non_negative(value, "time") for value in read.listed(time)]
    method, digits = read.one_of(method, "method", engine.METHODS), read.checked_digits(digits)
    if side is None and any(map(integral.at_kink, times)):
        raise KinkError(
            f"x = {read.shown(x)} is the atom of the law, where no density exists: pass side='left' or side='right' "
            "for a one-sided density",
            "side",
        )
    values = [to_mpmath(row[0], digits) for row in engine.settle(integral, times, method, digits, "the law")]
    return values if read.is_list(time) else values[0]


@entry
def cdf(
    model: Model,
    x: Number,
    *,
    time: Number | Iterable[Number],
    method: str = "auto",
    side: str = "right",
    digits: int = 30,
) -> Any:
    """P(X_time <= x), with the atom at drift * time that there is for sigma = 0. ``side="left"`` gives P(X_time < x).

    >>> from hxprec import preset
    >>> print(cdf(preset("set1"), "-0.3", time="0.25"))
    0.0223596418816792
    """
    return _evaluate(model, Weight((mpq(-1),), (0,)), x, time, method, side or "right", digits)


@entry
def pdf(
    model: Model,
    x: Number,
    *,
    time: Number | Iterable[Number],
    method: str = "auto",
    side: str | None = None,
    digits: int = 30,
) -> Any:
    """The density of X_time. For sigma = 0 it leaves out the atom, and so integrates to 1 - ``atom().mass``.

    It jumps at the atom. Exactly there this raises ``KinkError``, unless ``side`` is ``"left"`` or ``"right"``.

    >>> from hxprec import preset
    >>> print(pdf(preset("set2"), "0.1", time="0.25"))
    1.12555351393056
    """
    return _evaluate(model, Weight((mpq(1),)), x, time, method, side, digits)


@dataclass(frozen=True)
class Atom(Record):
    """The point that X_time reaches without a jump, and the probability of that; 0 when sigma blurs it."""

    location: Fraction
    mass: Any


@entry
def atom(model: Model, *, time: Number, digits: int = 30) -> Atom:
    """The atom of X_time: for sigma = 0, mass exp(-total intensity * time) at drift * time.

    >>> from hxprec import Model
    >>> print(atom(Model(up=[(1, 10)], drift=1), time=1).mass)
    0.367879441171442
    """
    exponent, span, digits = exponent_of(model), read.non_negative(time, "time"), read.checked_digits(digits)
    with working(bits_for(digits) + 8):
        mass = ZERO if exponent.sigma and span else Estimate.exp(-exponent.intensity * span)
    return Atom(to_fraction(exponent.drift * span), to_mpmath(mass, digits))
