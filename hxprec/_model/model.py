"""The public model type."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any, overload

from gmpy2 import mpc, mpq

from hxprec._errors import DriftWarning, InputError, warn
from hxprec._model import storage
from hxprec._model.exponent import Exponent
from hxprec._model.phases import Shown, from_shown, read_phases, shown
from hxprec._numbers import exact as read
from hxprec._numbers import work
from hxprec._numbers.convert import Record, exact_text, to_fraction, to_mpmath
from hxprec._numbers.gaussian import ExactComplex, rounded
from hxprec._numbers.precision import bits_for, working
from hxprec._numbers.types import Complex, Number, Real
from hxprec._numbers.work import entries
from hxprec._series.display import latex_number


@entries
@dataclass(frozen=True, init=False, repr=False)
class Model(Record):
    """A Lévy model of the log price with hyperexponential jumps, or any jumps of rational transform, in exact numbers.

    ``up`` and ``down`` are (intensity, decay) pairs: jumps arrive at that rate, and their size is exponential with
    mean 1 / decay. A third number is an order m, for Erlang jumps: the sum of m such sizes. An intensity may be
    negative, and a decay and its intensity complex (``"10+15j"``) in conjugate pairs, as long as the side's jump
    density is nowhere negative. Phases are sorted by decay, equal ones merge, and a zero intensity drops out.

    ``drift=None`` solves psi(1) = rate - dividend exactly. An explicit drift is used as given, and prices under it warn
    if it is not the risk-neutral one. Every attribute is a ``Fraction``, or a tuple of phases made of them; a complex
    number there has fractions as its ``.real`` and ``.imag``.

    >>> model = Model(sigma="0.16", up=[("0.4", 10)], down=[("0.6", 5)], rate="5%")
    >>> model.drift, model.psi(1)
    (Fraction(2087, 22500), Fraction(1, 20))
    """

    sigma: Fraction
    up: tuple[Shown, ...]
    down: tuple[Shown, ...]
    rate: Fraction
    dividend: Fraction
    drift: Fraction

    def __init__(
        self,
        sigma: Number = 0,
        up: Iterable[Iterable[Number | complex]] = (),
        down: Iterable[Iterable[Number | complex]] = (),
        rate: Number = 0,
        dividend: Number = 0,
        drift: Number | None = None,
    ) -> None:
        driftless = Exponent(
            read.non_negative(sigma, "sigma"), mpq(0), read_phases(up, "up"), read_phases(down, "down")
        )
        rates = read.rational(rate, "rate"), read.rational(dividend, "dividend")
        if drift is None:
            need_finite_mean(driftless, "for a risk-neutral drift to exist (or give drift explicitly)")
        exact_drift = rates[0] - rates[1] - driftless(mpq(1)) if drift is None else read.rational(drift, "drift")
        self.__dict__.update(
            sigma=to_fraction(driftless.sigma),
            up=shown(driftless.up),
            down=shown(driftless.down),
            rate=to_fraction(rates[0]),
            dividend=to_fraction(rates[1]),
            drift=to_fraction(exact_drift),
            _exponent=Exponent(driftless.sigma, exact_drift, driftless.up, driftless.down),
        )
        if drift is None:
            self.__dict__["risk_neutral"] = True

    @classmethod
    def kou(
        cls,
        sigma: Number,
        intensity: Number,
        p_up: Number,
        decay_up: Number,
        decay_down: Number,
        rate: Number = 0,
        dividend: Number = 0,
        drift: Number | None = None,
    ) -> Model:
        """Kou's double exponential model: a jump goes up with probability ``p_up``."""
        total, share = read.non_negative(intensity, "intensity"), read.rational(p_up, "p_up")
        if not 0 <= share <= 1:
            raise read.refusal("p_up", p_up, "must lie between 0 and 1")
        up = total * share, read.positive(decay_up, "decay_up")
        down = total * (1 - share), read.positive(decay_down, "decay_down")
        if drift is None and up[0] and up[1] <= 1:
            raise read.refusal("decay_up", decay_up, "must exceed 1 for a risk-neutral drift to exist")
        return cls(sigma, [up], [down], rate, dividend, drift)

    @cached_property
    def _exponent(self) -> Exponent:
        return Exponent(mpq(self.sigma), mpq(self.drift), from_shown(self.up), from_shown(self.down))

    @cached_property
    def risk_neutral(self) -> bool:
        """Whether psi(1) = rate - dividend holds exactly."""
        return has_finite_mean(self._exponent) and self._exponent(mpq(1)) == self.rate - self.dividend

    @overload
    def psi(self, z: Real, *, digits: int = ...) -> Real: ...
    @overload
    def psi(self, z: float | Fraction | Decimal, *, digits: int = ...) -> Fraction: ...
    @overload
    def psi(self, z: Number | complex | Complex, *, digits: int = ...) -> Fraction | Real | Complex: ...
    def psi(self, z: Number | complex | Complex, *, digits: int = 30) -> Fraction | Real | Complex:
        """The Laplace exponent, log E exp(z X_1), continued as a rational function.

        The result is an exact ``Fraction`` for rational z. An mpmath or complex z gives an mpmath number.
        """
        point, digits = read.real_or_complex(z, "z"), read.checked_digits(digits)
        if self._exponent.is_pole(point):
            raise read.refusal("z", z, "must not be a pole of psi")
        value = self._exponent(point)
        if isinstance(point, ExactComplex):
            with working(bits_for(digits) + 8):
                return to_mpmath(mpc(rounded(value)), digits)
        if hasattr(z, "_mpf_") or hasattr(z, "_mpc_"):  # as many digits as z holds, so that psi(root) - q is telling
            return to_mpmath(value, max(digits, point.numerator.bit_length() * 3 // 10))
        return to_fraction(value)

    def _arguments(self) -> dict[str, Any]:
        names = ["sigma", "up", "down", "rate", "dividend"]
        if not self.risk_neutral:
            names.append("drift")
        return {name: getattr(self, name) for name in names}

    def replace(self, **changes: Any) -> Model:
        """A copy with some arguments changed. A risk-neutral model stays risk-neutral unless ``drift`` is given."""
        for name in changes:
            read.one_of(name, "a model's keyword", storage.KEYS)
        return Model(**{**self._arguments(), **changes})

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to a ``.toml`` or ``.json`` file that ``load_model`` reads back as an equal model."""
        storage.write_arguments(self._arguments(), path)

    def __repr__(self) -> str:
        # Batch journals hold this text, so a hyperexponential model's leaves out even an explicit drift of 0.
        return self._spelt(zero_drift=not self._exponent.is_plain)

    def _spelt(self, zero_drift: bool) -> str:
        arguments = storage.as_text(self._arguments())
        kept = [name for name, value in arguments.items() if value not in ("0", []) or (name == "drift" and zero_drift)]
        return f"Model({', '.join(f'{name}={arguments[name]!r}' for name in kept)})"

    def _repr_latex_(self) -> str:
        def number(value: Fraction) -> str:
            text = exact_text(abs(value))
            return latex_number(text if len(text) <= 10 else read.approximately(abs(value), 8))

        def signed(value: Fraction | ExactComplex) -> str:
            if isinstance(value, ExactComplex):
                return f"({signed(value.real)} {'-' if value.imag < 0 else '+'} {number(value.imag)}i)"
            return f"-{number(value)}" if value < 0 else number(value)

        def phase(sign: str, other: str, a: Any, decay: Any, order: int = 1) -> str:
            if order == 1 and not isinstance(a, ExactComplex) and a < 0:
                sign, a = other, -a
            if order == 1:
                return rf"{sign} \frac{{{signed(a)}\,z}}{{{signed(decay)} {other} z}}"
            ratio = rf"\left(\frac{{{signed(decay)}}}{{{signed(decay)} {other} z}}\right)^{{{order}}}"
            return rf"+ {signed(a)} \left[{ratio} - 1\right]".replace("+ -", "- ", 1)

        terms = [rf"+ \tfrac12 \, {number(self.sigma)}^2 z^2"] if self.sigma else []
        terms.append(rf"{'-' if self.drift < 0 else '+'} {number(self.drift)}\,z")
        for sign, other, side in (("+", "-", self.up), ("-", "+", self.down)):
            terms += [phase(sign, other, *each) for each in side[:3]]
            if len(side) > 3:
                terms.append(rf"{sign} \dots")
        return rf"$\psi(z) = {' '.join(terms).removeprefix('+ ')}$"


def has_finite_mean(exponent: Exponent) -> bool:
    """Whether E exp(X) is finite."""
    return exponent.edge is None or exponent.edge > 1


def need_finite_mean(exponent: Exponent, purpose: str) -> None:
    if not has_finite_mean(exponent):
        raise InputError(f"up decay must exceed 1 {purpose}, got {read.approximately(exponent.edge)}", "up")


def exponent_of(model: Any) -> Exponent:
    """The exponent of an argument that has to be a ``Model``. ``laws.laws_of`` takes the other sorts too."""
    if not isinstance(model, Model):
        if hasattr(type(model), "_instead"):
            raise InputError(f"model must be a Model here: {model._instead}", "model")
        raise read.refusal("model", model, 'must be a Model, such as hxprec.preset("set1")')
    work.sized(phases=model._exponent.degree)
    return model._exponent


def pricing_exponent(model: Any) -> Exponent:
    """The exponent of a model that a price is asked of, with a warning if its drift is not risk-neutral."""
    exponent = exponent_of(model)
    if not model.risk_neutral:
        if has_finite_mean(exponent):
            gap = exponent(mpq(1)) - model.rate + model.dividend
            detail = f"it differs from the risk-neutral drift {read.approximately(model.drift - gap)} by "
            detail += read.approximately(gap)
        else:
            detail = "with an up decay of 1 or less no drift is"
        warn(f"the drift is not risk-neutral: {detail}; prices are discounted expectations under it", DriftWarning)
    return exponent
