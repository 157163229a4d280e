"""The model that the flags describe."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from hxprec._catalogue.entry import Field, Sort
from hxprec._catalogue.fields import MODEL_FIELDS
from hxprec._cli.flags import read_flag
from hxprec._cli.options import Arguments, parameter_names
from hxprec._errors import InputError
from hxprec._files.models import load_model
from hxprec._model.families.parameters import FAMILIES
from hxprec._model.families.process import BaseProcess
from hxprec._model.laws import AnyModel
from hxprec._model.model import Model, exponent_of
from hxprec._model.presets import preset
from hxprec._model.storage import KEYS
from hxprec._numbers.exact import one_of, refusal
from hxprec.approximate._process import Process

_SIDES = ("up", "down")


def model_flags(args: Arguments) -> dict[str, Any]:
    given = {key: getattr(args, key) for key in KEYS if getattr(args, key) is not None}
    for field in (*MODEL_FIELDS, Field("drift", Sort.NUMBER, "")):
        if field.name in given:
            given[field.name] = read_flag(args, field, given[field.name])
    for side in given.keys() & _SIDES:
        for phase in given[side]:
            if phase.count(":") not in (1, 2):
                rule = "must be written INTENSITY:DECAY, as in 0.4:10, or INTENSITY:DECAY:ORDER"
                raise refusal(side, phase, rule)
        given[side] = [phase.split(":") for phase in given[side]]
    return given


def has_source(args: Arguments) -> bool:
    """Whether a flag names a whole model to start from."""
    return any(source is not None for source in (args.preset, args.model, args.process))


def process_of(family: str, texts: Sequence[str]) -> Process:
    """A family with its parameters in order. A side of the beta family is four numbers between colons, or none."""
    names = FAMILIES[one_of(family, "family", tuple(FAMILIES))].names
    if len(texts) != len(names):
        raise refusal("parameters", " ".join(texts), f"must be {parameter_names(family)} for {family}")
    parameters: dict[str, Any] = dict(zip(names, texts, strict=True))
    for side in parameters.keys() & _SIDES:
        text = parameters[side]
        if text.lower() != "none" and text.count(":") != 3:
            raise refusal(side, text, "must be written C:ALPHA:BETA:LAMBDA, or none for no jumps")
        parameters[side] = None if text.lower() == "none" else text.split(":")
    return Process(family, **parameters)


def model_from(args: Arguments) -> AnyModel:
    given = model_flags(args)
    if args.preset is not None:
        return preset(args.preset, **given)
    if args.model is not None:
        return _overridden(load_model(args.model), given)
    if args.process is not None:
        return _overridden(process_of(args.process[0], args.process[1:]), given)
    if not given:
        raise InputError("a model is needed: give --preset, --model FILE, --process, or parameters such as --sigma")
    return Model(**given)


def _overridden(model: AnyModel, given: dict[str, Any]) -> AnyModel:
    if isinstance(model, BaseProcess):
        allowed = [name for name in ("sigma", "rate", "dividend") if name in model._arguments()]
        for name in given:
            if name not in allowed:
                flags = ", ".join(f"--{name}" for name in allowed)
                raise InputError(f"--{name} does not apply to a {model.family} process, which takes {flags}", name)
    return model.replace(**given)


def model_with_roots(args: Arguments) -> Model:
    """The model of a subcommand that is built on the roots of psi(z) = q."""
    model = model_from(args)
    exponent_of(model)
    assert isinstance(model, Model)
    return model
