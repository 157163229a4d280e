"""A process as the pricing functions know it. The public ``Process`` adds its constructors and approximations."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TypeVar

import gmpy2
from gmpy2 import mpq

from hxprec._errors import InputError, PrecisionError
from hxprec._model import storage
from hxprec._model.families.exponent import FamilyExponent
from hxprec._model.families.parameters import FAMILIES
from hxprec._numbers import exact as read
from hxprec._numbers.convert import Record, exact_text, to_fraction, to_mpmath
from hxprec._numbers.gaussian import ExactComplex, rounded
from hxprec._numbers.precision import ZERO, Estimate, compared, refine, working
from hxprec._numbers.special import Point, magnitude
from hxprec._numbers.types import Complex, Number, Real
from hxprec._numbers.work import entries

Argument = Number | Iterable[Number] | None
Parameter = Fraction | tuple[Fraction, ...]  # a side of the beta family is four numbers, or none
_Self = TypeVar("_Self", bound="BaseProcess")


@entries
@dataclass(frozen=True, init=False, repr=False)
class BaseProcess(Record):
    """A family's name and parameters, in exact rationals. The drift is always the risk-neutral one."""

    family: str
    _values: tuple[Parameter, ...]
    rate: Fraction
    dividend: Fraction

    risk_neutral = True
    _instead = (
        "this needs roots or a rational exponent, which a Process lacks; `.approximate(phases)` gives a Model close "
        "to it"
    )

    def __init__(self, family: str, *, rate: Number = 0, dividend: Number = 0, **parameters: Argument) -> None:
        names, check = FAMILIES[read.one_of(family, "family", tuple(FAMILIES))]
        for name in parameters:
            read.one_of(name, f"a {family} process's keyword", (*names, "rate", "dividend"))
        for name in names:
            if name not in parameters and name not in ("up", "down"):
                raise InputError(f"{name} is missing: a {family} process has {', '.join(names)}", name)
        values = check(*map(parameters.get, names)).values
        self.__dict__.update(
            family=family,
            _values=tuple(tuple(map(to_fraction, v)) if isinstance(v, tuple) else to_fraction(v) for v in values),
            rate=to_fraction(read.rational(rate, "rate")),
            dividend=to_fraction(read.rational(dividend, "dividend")),
        )

    @property
    def parameters(self) -> dict[str, Parameter]:
        """The family's own parameters by name, as a new dictionary."""
        return dict(zip(FAMILIES[self.family].names, self._values, strict=True))

    @cached_property
    def _exponent(self) -> FamilyExponent:
        checked = FAMILIES[self.family].check(*self._values)
        return FamilyExponent(checked.sigma, checked.parts, mpq(self.rate - self.dividend))

    def _arguments(self) -> dict[str, Parameter]:
        return {**self.parameters, "rate": self.rate, "dividend": self.dividend}

    def replace(self: _Self, **changes: Argument) -> _Self:
        """A copy with some parameters, the rate or the dividend changed."""
        arguments = self._arguments()
        for name in changes:
            read.one_of(name, f"a {self.family} process's keyword", tuple(arguments))
        return type(self)(self.family, **{**arguments, **changes})  # type: ignore[arg-type]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the process to a ``.toml`` or ``.json`` file that ``load_model`` reads back as an equal process."""
        storage.write_arguments({storage.PROCESS_KEY: self.family, **self._arguments()}, path)

    def psi(self, z: Number | complex, *, digits: int = 30) -> Real | Complex:
        """The Laplace exponent, log E exp(z X_1), continued analytically off the real axis.

        A real z must lie in the strip where the mean is finite, or for the beta family anywhere but at a pole.
        """
        point, digits = read.real_or_complex(z, "z"), read.checked_digits(digits)
        exponent = self._exponent
        if not isinstance(point, ExactComplex):
            if point in (0, 1):
                return to_mpmath(point * exponent.carry, digits)
            with working(64):
                if not all(part.is_defined(point) for part in exponent.parts):
                    low, high = map(read.approximately, exponent.strip())
                    rule = f"must be complex or lie between {low} and {high}, where psi is finite"
                    raise read.refusal("z", z, "must not be a pole of psi" if self.family == "beta" else rule)
        numbers = [mpq(number) for value in self._arguments().values() for number in read.listed(value)]
        height = sum(map(read.height, [*numbers, point.real]))
        return to_mpmath(_settled_psi(exponent, point, height, digits), digits)

    def __repr__(self) -> str:
        shown = []
        for name, value in self._arguments().items():
            if isinstance(value, tuple):
                shown.append(f"{name}={tuple(map(exact_text, value)) or None!r}")
            elif value or name not in ("rate", "dividend"):
                shown.append(f"{name}={exact_text(value)!r}")
        return f"Process.{self.family}({', '.join(shown)})"


def _settled_psi(exponent: FamilyExponent, point: mpq | ExactComplex, height: int, digits: int) -> Estimate:
    """psi at an exact point, whose real part and the parameters take ``height`` bits to write.

    Each term carries its own error, so that no cancellation between them goes unseen.
    """

    with working(64):
        entire = not any(map(gmpy2.is_finite, exponent.strip()))

    def terms(bits: int) -> list[Point]:
        z = rounded(point) if isinstance(point, ExactComplex) else point
        values = [z * gmpy2.mpfr(exponent.carry - exponent.sigma**2 / 2), z * z * gmpy2.mpfr(exponent.sigma**2 / 2)]
        for part in exponent.parts:
            values += [part(z), -z * part(mpq(1))]
        if entire and not all(map(gmpy2.is_finite, values)):  # elsewhere that means that z was rounded to a pole
            raise PrecisionError("psi lies outside the range that can be held, which ends at 1e300000000")
        return values

    guard = 0
    if isinstance(point, ExactComplex):
        # Both runs could round a point that is beside a singularity onto it, and agree. The singularities lie on the
        # real axis outside the strip, and a real part that is not one of them differs from it within ``height`` bits.
        with working(64):
            room = max(0, min(exponent.headroom(point.real), exponent.reflected.headroom(-point.real)))
            if gmpy2.is_finite(room):
                guard = min(height, max(0, magnitude(point.real) - magnitude(room + abs(point.imag))))
        height += read.height(point.imag)
    compute = compared(terms, guard)
    return refine(lambda bits: [sum(compute(bits), ZERO)], digits, "psi", zero_bits=4 * height + 1000)[0]
