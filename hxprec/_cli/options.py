"""The flags that subcommands share."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, NoReturn

from hxprec._catalogue.entry import Field, Sort
from hxprec._errors import InputError, InputWarning, warn
from hxprec._model.families.parameters import FAMILIES
from hxprec._model.presets import PRESETS

Arguments = argparse.Namespace
if TYPE_CHECKING:
    Commands = argparse._SubParsersAction["Parser"]


class _StoreOne(argparse.Action):
    """A flag of one value. Given again, it keeps the last as scripts expect, and says so."""

    def __call__(self, parser: argparse.ArgumentParser, args: Arguments, value: Any, flag: str | None = None) -> None:
        given = vars(args).setdefault("given", {})
        if given.get(self.dest, value) != value:
            warn(f"{flag} takes one value: {value} is used, and not {given[self.dest]}", InputWarning)
        given[self.dest] = value
        setattr(args, self.dest, value)


class Parser(argparse.ArgumentParser):
    """Reports a mistake as one line, and reads -1e-3, -1/2 and -2% as values."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False, **settings)
        self._negative_number_matcher = re.compile(r"-(\d|\.\d|inf|nan)", re.IGNORECASE)
        self.register("action", None, _StoreOne)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def flag(field: Field) -> str:
    return "--" + field.name.replace("_", "-")


def parameter_names(family: str) -> str:
    return " ".join(FAMILIES[family].names).upper()


FAMILY_HELP = (
    "; ".join(f"{family} {parameter_names(family)}" for family in FAMILIES)
    + ". UP and DOWN are each C:ALPHA:BETA:LAMBDA, or none"
)


def _add_field(parser: Parser, field: Field) -> None:
    text = field.help
    if field.choices:
        text += ": " + ", ".join(field.choices)
    if field.sort is Sort.TIME:
        text += ": years, a tenor such as 6M or 30D, or a date"
    if field.sort is Sort.SWITCH:
        parser.add_argument(flag(field), action=argparse.BooleanOptionalAction, help=text.replace("%", "%%"))
        return
    if field.default is not None:
        text += f" (default {field.default})"
    parser.add_argument(flag(field), required=field.required, nargs="+", action="extend", help=text.replace("%", "%%"))


def command(
    commands: Commands,
    name: str,
    run: Callable[[Arguments], object],
    summary: str,
    examples: Iterable[str],
    fields: Sequence[Field] = (),
    *,
    digits: int | None = 30,
    makes_rows: bool = True,
    output: str = "write here; .csv, .json, .tex and .xlsx choose the format",
) -> Parser:
    """Add a subcommand with a flag for each field, and those of the model and of the output."""
    lines = "\n".join(f"  hxprec {name} {example}" for example in examples)
    description = summary
    if fields and makes_rows:
        description += "\n\nA flag of the contract takes several values, and each combination gives a row."
    parser = commands.add_parser(name, help=summary, description=description, epilog=f"examples:\n{lines}")
    parser.set_defaults(run=run)
    for field in fields:
        _add_field(parser, field)
    if any(field.sort is Sort.TIME for field in fields):
        add_date(parser)
    model = parser.add_argument_group("model", "A preset, file or process, the flags below, or both: flags override.")
    source = model.add_mutually_exclusive_group()
    source.add_argument("--preset", help=", ".join(PRESETS))
    source.add_argument("--model", metavar="FILE", help="a TOML or JSON model file")
    source.add_argument("--process", nargs="+", metavar=("FAMILY", "PARAMETER"), help=FAMILY_HELP)
    model.add_argument("--sigma", help="the Brownian volatility, or a process's own sigma")
    for side in ("up", "down"):
        model.add_argument(
            f"--{side}",
            nargs="*",
            action="extend",
            metavar="INTENSITY:DECAY[:ORDER]",
            help=f"the {side} phases; they may be negative, or complex in conjugate pairs, as in 0.3+0.2j:10+15j",
        )
    model.add_argument("--rate", help="the interest rate, continuously compounded")
    model.add_argument("--dividend", help="the dividend yield")
    model.add_argument("--drift", help="an explicit drift, in place of the risk-neutral one")
    group = parser.add_argument_group("output")
    usual = "default: each product's own" if digits is None else f"default {digits}"
    group.add_argument("--digits", type=int, default=digits, help=f"correct significant digits ({usual})")
    formats = group.add_mutually_exclusive_group()
    formats.add_argument("--json", action="store_true", help="JSON, with numbers as strings of all their digits")
    formats.add_argument("--csv", action="store_true", help="CSV")
    formats.add_argument("--latex", action="store_true", help="a LaTeX tabular")
    group.add_argument("--output", metavar="FILE", help=output)
    return parser


def add_date(parser: Parser) -> None:
    parser.add_argument("--date", metavar="YYYY-MM-DD", help="the day that dates count from, as actual days / 365")
