"""Models whose parameters are constant between dates."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import islice
from typing import Any, ClassVar

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._errors import InputError
from hxprec._model import storage
from hxprec._model.exponent import Exponent, Phase, Phases
from hxprec._model.families.process import BaseProcess
from hxprec._model.model import Model
from hxprec._model.phases import merged_phases, shown
from hxprec._numbers import exact as read
from hxprec._numbers.convert import Record, exact_text, nearest_decimal, to_fraction
from hxprec._numbers.precision import bits_for, working
from hxprec._numbers.types import Time
from hxprec._numbers.work import entries

_MAX_PIECES = 1000
_RULE = "must be a list of (until, model) pairs"


@dataclass(frozen=True)
class MeanExponent(Exponent):
    """The average of the pieces' exponents up to an expiry, and the piece that is in force then.

    ``sigma`` is the average of sigma, which vega needs. psi holds the average of its square, so only code that reads
    ``variance`` may take this: the Fourier method does, and the roots do not.
    """

    mean_variance: mpq
    last: Exponent
    last_rate: mpq

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def variance(self) -> mpq:
        return self.mean_variance

    @cached_property
    def reflected(self) -> MeanExponent:
        mirror = self.last.reflected
        return MeanExponent(self.sigma, -self.drift, self.down, self.up, self.mean_variance, mirror, self.last_rate)

    # Theta's weight holds the last piece's psi, whose signed phases may have cancelled in the average.

    @cached_property
    def growth(self) -> int:
        return self.last.growth

    @cached_property
    def is_plain(self) -> bool:
        return self.last.is_plain and super().is_plain

    @cached_property
    def off_axis(self) -> tuple[tuple[mpq, mpq], ...]:
        return tuple(sorted({*self.last.off_axis, *super().off_axis}))


@entries
@dataclass(frozen=True, init=False, repr=False)
class Piecewise(Record):
    """A model whose parameters, rate and dividend are constant between dates.

    ``pieces`` are (until, model) pairs with rising dates. Each model holds from the date before up to and including its
    own, and the last one runs on, so its date may be None. European prices are exact. Theta uses the piece in force at
    the expiry, and the derivatives in sigma, the rate and the dividend shift all pieces alike.

    >>> curve = Piecewise([("0.5", Model("0.1", rate="2%")), (1, Model("0.7", rate="4%"))])
    >>> curve.at(1)
    Model(sigma='0.5', rate='0.03')
    """

    pieces: tuple[tuple[Fraction | None, Model], ...]

    _instead: ClassVar[str] = (
        "a Piecewise model has the law of its average only at each expiry, and neither its paths nor its roots, so it "
        "serves European contracts by the Fourier method alone: `.at(expiry)` gives the Model with that law"
    )

    def __init__(self, pieces: Iterable[tuple[Time | None, Model]]) -> None:
        given = list(islice(pieces, _MAX_PIECES + 1)) if read.is_list(pieces) else []
        if not 0 < len(given) <= _MAX_PIECES:
            raise read.refusal("pieces", pieces, f"{_RULE}, from 1 to {_MAX_PIECES} of them")
        checked: list[tuple[Fraction | None, Model]] = []
        start = mpq(0)
        for number, piece in enumerate(given, 1):
            pair = list(islice(piece, 3)) if read.is_list(piece) else []
            if len(pair) == 2 and isinstance(pair[1], BaseProcess):
                raise InputError("pieces must each hold a Model: give a process as `.approximate(phases)`", "pieces")
            if len(pair) != 2 or not isinstance(pair[1], Model):
                raise read.refusal("pieces", piece, f"{_RULE}, each with a Model")
            if pair[0] is None and number == len(given):
                checked.append((None, pair[1]))
                continue
            until = read.positive(pair[0], "until")
            if until <= start:
                raise InputError(
                    f"until must rise from piece to piece, got {exact_text(until)} after {exact_text(start)}", "until"
                )
            checked.append((to_fraction(until), pair[1]))
            start = until
        self.__dict__["pieces"] = tuple(checked)

    @cached_property
    def risk_neutral(self) -> bool:
        """Whether every piece is."""
        return all(model.risk_neutral for _, model in self.pieces)

    def _shares(self, expiry: mpq) -> list[tuple[mpq, Model]]:
        """The pieces that have begun by a positive expiry, each with its share of the time."""
        shares, start = [], mpq(0)
        for until, model in self.pieces[:-1]:
            if until is None or until >= expiry:
                break
            shares.append(((mpq(until) - start) / expiry, model))
            start = mpq(until)
        return [*shares, (1 - start / expiry, self.pieces[len(shares)][1])]

    def _average(self, expiry: mpq) -> tuple[Exponent, mpq, mpq]:
        """The exponent, the rate and the dividend."""
        if not expiry:
            first = self.pieces[0][1]
            return first._exponent, mpq(first.rate), mpq(first.dividend)
        shares = self._shares(expiry)

        def mean(name: str, power: int = 1) -> mpq:
            return sum((share * mpq(getattr(model, name)) ** power for share, model in shares), mpq(0))

        up = _mixed((share, model._exponent.up) for share, model in shares)
        down = _mixed((share, model._exponent.down) for share, model in shares)
        last = shares[-1][1]
        exponent = MeanExponent(
            mean("sigma"), mean("drift"), up, down, mean("sigma", 2), last._exponent, mpq(last.rate)
        )
        return exponent, mean("rate"), mean("dividend")

    def at(self, expiry: Time, *, digits: int = 30) -> Model:
        """The model with the same law and discount at ``expiry``: the average of the pieces until then.

        It is exact but for sigma, the root of the average variance. Where that is irrational it is rounded, to 10 more
        than ``digits`` significant digits. The pricing functions do not round it.
        """
        time, digits = read.non_negative(expiry, "expiry"), read.checked_digits(digits)
        exponent, rate, dividend = self._average(time)
        is_neutral = all(model.risk_neutral for _, model in (self._shares(time) if time else self.pieces[:1]))
        sigma, drift = _root(exponent.variance, digits + 10), None if is_neutral else exponent.drift
        return Model(sigma, shown(exponent.up), shown(exponent.down), rate, dividend, drift)

    def _arguments(self) -> dict[str, Any]:
        return {"pieces": self.pieces}

    def replace(self, **changes: Any) -> Piecewise:
        """A copy with these arguments of ``Model`` changed in every piece."""
        return Piecewise([(until, model.replace(**changes)) for until, model in self.pieces])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the pieces to a ``.toml`` or ``.json`` file that ``load_model`` reads back as an equal model."""
        tables = []
        for until, model in self.pieces:
            date = {} if until is None else {storage.UNTIL_KEY: until}
            tables.append(date | model._arguments())
        storage.write_arguments({storage.PIECES_KEY: tables}, path)

    def __repr__(self) -> str:
        pairs = [(None if until is None else exact_text(until), model) for until, model in self.pieces]
        listed = ", ".join(f"({until!r}, {model._spelt(zero_drift=True)})" for until, model in pairs)
        return f"Piecewise([{listed}])"


def _mixed(sides: Iterable[tuple[mpq, Phases]]) -> Phases:
    return merged_phases(Phase(a * share, decay, order) for share, phases in sides for a, decay, order in phases)


def _root(square: mpq, digits: int) -> mpq:
    """The square root: exact if it is rational, and otherwise a decimal of that many digits."""
    if gmpy2.is_square(square.numerator) and gmpy2.is_square(square.denominator):
        return mpq(gmpy2.isqrt(square.numerator), gmpy2.isqrt(square.denominator))
    with working(bits_for(digits)):
        return nearest_decimal(gmpy2.sqrt(mpfr(square)), digits)
