"""What a European contract needs of any sort of model: the law of the log return at its expiry."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import NamedTuple, TypeAlias

from gmpy2 import mpq

from hxprec._model.exponent import Exponent
from hxprec._model.families.exponent import FamilyExponent
from hxprec._model.families.process import BaseProcess
from hxprec._model.families.two_sided import VarianceGamma
from hxprec._model.model import Model, exponent_of, pricing_exponent
from hxprec._model.piecewise import Piecewise
from hxprec._numbers import work

AnyModel: TypeAlias = Model | BaseProcess | Piecewise
AnyExponent: TypeAlias = Exponent | FamilyExponent


class Law(NamedTuple):
    """log E exp(z X_T) = T exponent(z), and the average rate and dividend until T."""

    exponent: AnyExponent
    rate: mpq
    dividend: mpq


def laws_of(model: AnyModel) -> Callable[[mpq], Law]:
    """The law at each expiry, for an argument that may be any sort of model. ``exponent_of`` takes only a ``Model``."""
    if isinstance(model, Piecewise):
        work.sized(phases=len({phase[1:] for _, piece in model.pieces for phase in piece._exponent.phases}))
        return cache(lambda expiry: Law(*model._average(expiry)))
    exponent: AnyExponent
    if not isinstance(model, BaseProcess):
        exponent = exponent_of(model)
    elif model._exponent.parts:
        exponent = model._exponent
    else:
        exponent = Model(model._exponent.sigma, rate=model.rate, dividend=model.dividend)._exponent
    law = Law(exponent, mpq(model.rate), mpq(model.dividend))
    return lambda expiry: law


def pricing_laws(model: AnyModel) -> Callable[[mpq], Law]:
    """The same for a model that a price is asked of, with a warning if its drift is not risk-neutral."""
    laws = laws_of(model)
    if isinstance(model, Model):
        pricing_exponent(model)
    elif isinstance(model, Piecewise) and not model.risk_neutral:
        pricing_exponent(next(piece for _, piece in model.pieces if not piece.risk_neutral))
    return laws


def variance_gamma(exponent: AnyExponent) -> VarianceGamma | None:
    """The jumps of a variance gamma process. Its vega is in their own parameter sigma, not in a Brownian part."""
    if isinstance(exponent, FamilyExponent) and isinstance(exponent.parts[0], VarianceGamma):
        return exponent.parts[0]
    return None
