"""The flags that subcommands share."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable
from functools import partial
from typing import Any, NoReturn

from hxprec._errors import InputError
from hxprec._european.contract import KINDS, SIDES
from hxprec._files.cells import keyword
from hxprec._model.model import Model, load_model
from hxprec._model.presets import PRESETS, preset
from hxprec._model.storage import KEYS
from hxprec._numbers.exact import refusal

Arguments = argparse.Namespace


class Parser(argparse.ArgumentParser):
    """Reports a mistake as one line, and reads -1e-3, -1/2 and -2% as values."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False, **settings)
        self._negative_number_matcher = re.compile(r"-(\d|\.\d|inf|nan)", re.IGNORECASE)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


_FLAGS: dict[str, dict[str, Any]] = {
    "kind": {"required": True, "type": partial(keyword, "kind"), "help": ", ".join(KINDS)},
    "spot": {"required": True, "help": "the price of the underlying now"},
    "strike": {"required": True, "help": "the strike"},
    "expiry": {"required": True, "nargs": "+", "action": "extend", "metavar": "T", "help": "years; one or several"},
    "method": {"default": "auto", "help": "auto (the default), series or fourier"},
    "side": {"help": f"{' or '.join(SIDES)}: the one-sided value, exactly at a kink"},
    "lower": {"help": "the lower barrier"},
    "upper": {"help": "the upper barrier"},
}


def command(
    commands: Any,
    name: str,
    run: Callable[[Arguments], Any],
    summary: str,
    examples: str,
    flags: str = "",
    **changes: Any,
) -> Parser:
    """Add a subcommand with the model's flags, --digits, --json and the named shared flags, as changed."""
    lines = "\n".join(f"  hxprec {name} {example}" for example in examples.splitlines())
    parser: Parser = commands.add_parser(name, help=summary, description=summary, epilog=f"examples:\n{lines}")
    parser.set_defaults(run=run)
    for flag in flags.split():
        parser.add_argument(f"--{flag}", **{**_FLAGS[flag], **changes.get(flag, {})})
    model = parser.add_argument_group("model", "A preset or a file, the flags below, or both: flags override.")
    source = model.add_mutually_exclusive_group()
    source.add_argument("--preset", help=", ".join(PRESETS))
    source.add_argument("--model", metavar="FILE", help="a TOML or JSON model file")
    model.add_argument("--sigma", help="the Brownian volatility")
    for side in ("up", "down"):
        model.add_argument(
            f"--{side}", nargs="*", action="extend", metavar="INTENSITY:DECAY", help=f"the {side} phases"
        )
    model.add_argument("--rate", help="the interest rate, continuously compounded")
    model.add_argument("--dividend", help="the dividend yield")
    model.add_argument("--drift", help="an explicit drift, in place of the risk-neutral one")
    output = parser.add_argument_group("output")
    output.add_argument("--digits", type=int, default=30, help="correct significant digits (default 30)")
    output.add_argument("--json", action="store_true", help="print JSON, with numbers as strings of all their digits")
    return parser


def model_flags(args: Arguments) -> dict[str, Any]:
    given = {key: getattr(args, key) for key in KEYS if getattr(args, key) is not None}
    for side in given.keys() & {"up", "down"}:
        for phase in given[side]:
            if phase.count(":") != 1:
                raise refusal(side, phase, "must be written INTENSITY:DECAY, as in 0.4:10")
        given[side] = [phase.split(":") for phase in given[side]]
    return given


def model_from(args: Arguments) -> Model:
    given = model_flags(args)
    if args.preset is not None:
        return preset(args.preset, **given)
    if args.model is not None:
        return load_model(args.model).replace(**given)
    if not given:
        raise InputError("a model is needed: give --preset, --model FILE, or parameters such as --sigma")
    return Model(**given)


def keywords(args: Arguments, names: str) -> dict[str, Any]:
    """The named flags and --digits, as keywords for the library."""
    return {name: getattr(args, name) for name in (*names.split(), "digits")}
