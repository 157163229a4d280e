"""The subcommand that approximates a process, a list of cumulants or a larger model."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import hxprec as hx
from hxprec._cli.models import has_source, model_flags, model_from, process_of
from hxprec._cli.options import FAMILY_HELP, Arguments, command, parameter_names
from hxprec._cli.output import take_model_path
from hxprec._cli.report import Report
from hxprec._errors import InputError
from hxprec._model.families.parameters import FAMILIES
from hxprec._model.laws import AnyModel
from hxprec._model.model import Model, exponent_of
from hxprec._numbers.convert import to_fraction
from hxprec._numbers.exact import one_of, refusal
from hxprec.approximate._process import RULES, Process

if TYPE_CHECKING:
    from hxprec._cli.options import Commands

_PADE_BY_DEFAULT = ("vg", "nig", "cgmy")  # named without --process, they mean the functions of hxprec.approximate


def _need_pade(args: Arguments, source: str) -> None:
    if args.rule not in (None, "pade"):
        raise refusal("rule", args.rule, f"must be 'pade' for {source}: the other rules need a process")


def _of_process(args: Arguments, process: Process) -> Model:
    return process.approximate(args.phases, "multipoint" if args.rule is None else args.rule, digits=args.digits)


def _of_model(args: Arguments, source: AnyModel) -> Model:
    if not isinstance(source, Model):
        raise InputError("model must be one model or one process, and not pieces: approximate each of them", "model")
    exponent = exponent_of(source)
    _need_pade(args, "a model")
    if not source.risk_neutral:
        raise refusal("drift", source.drift, "must be left out: an approximation has the risk-neutral one")
    if not exponent.is_plain:
        raise InputError(
            "jumps with Erlang, negative or complex phases are not completely monotone, so no hyperexponential models "
            "converge to them; every subcommand takes such a model as it is",
            "model",
        )
    phases = min(args.phases, exponent.degree + 1)
    cumulants = [math.factorial(n) * to_fraction(exponent.jump_moment(n)) for n in range(1, 2 * phases + 2)]
    if len(cumulants) >= 2:
        cumulants[1] += source.sigma**2
    return hx.approximate.from_cumulants(
        cumulants, phases=phases, rate=source.rate, dividend=source.dividend, digits=args.digits
    )


def _of_family(args: Arguments) -> Model:
    family, rates = one_of(args.family, "family", [*FAMILIES, "cumulants"]), model_flags(args)
    if has_source(args) or rates.keys() - {"rate", "dividend"}:
        names = "MEAN VARIANCE ..." if family == "cumulants" else parameter_names(family)
        raise InputError(f"with a family, give its parameters as {family} {names}, and only --rate and --dividend")
    if family == "cumulants":
        _need_pade(args, "cumulants")
        return hx.approximate.from_cumulants(args.parameters, **rates, phases=args.phases, digits=args.digits)
    process = process_of(family, args.parameters).replace(**rates)
    if args.rule is None and family in _PADE_BY_DEFAULT:
        return getattr(hx.approximate, family)(*args.parameters, **rates, phases=args.phases, digits=args.digits)
    return _of_process(args, process)


def _approximate(args: Arguments) -> Report:
    path = take_model_path(args)
    if args.family is not None:
        model = _of_family(args)
    else:
        source = model_from(args)
        model = _of_process(args, source) if isinstance(source, Process) else _of_model(args, source)
    if path is not None:
        model.save(path)
    rows = [(side, *phase) for side in ("up", "down") for phase in getattr(model, side)]
    facts = {"sigma": model.sigma, "rate": model.rate, "dividend": model.dividend}
    return Report(["side", "intensity", "decay"], rows, args.digits, facts)


def register(commands: Commands) -> None:
    parser = command(
        commands,
        "approximate",
        _approximate,
        "a hyperexponential model for a process, a list of cumulants, or a larger model",
        [
            "--process cgmy 1 9 8 0.5 --phases 12 --rate 0.07231 --output cgmy.toml",
            "vg 0.19071 0.49083 -0.28113 --phases 20 --rate 0.0549 --dividend 0.011 --output vg.toml",
            "beta 0.1 1:3:4:1.5 none --phases 5 --rule truncate --digits 10",
            "--preset set2 --phases 4 --digits 10",
        ],
        output="save the model as .toml or .json, or the table as .csv, .tex or .xlsx",
    )
    parser.add_argument("family", nargs="?", help=f"cumulants MEAN VARIANCE ...; {FAMILY_HELP}")
    parser.add_argument("parameters", nargs="*", help="the family's parameters, in that order")
    parser.add_argument("--phases", type=int, required=True, help="the number of phases in all")
    parser.add_argument(
        "--rule",
        help=f"{', '.join(RULES)}. The default is multipoint, which barriers need; but it is pade for cumulants, for a "
        f"model, and for {', '.join(_PADE_BY_DEFAULT)} when they are named without --process",
    )
