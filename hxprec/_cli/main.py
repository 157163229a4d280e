"""The entry point: parse, run, print, and turn errors into one line and an exit status."""

from __future__ import annotations

import io
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import redirect_stderr

import hxprec as hx
from hxprec._cli import approximate, batch, calibrate, european, products, research, smile
from hxprec._cli.options import Arguments, Parser
from hxprec._cli.output import Output
from hxprec._cli.report import Report
from hxprec._cli.wording import reworded
from hxprec._numbers.progress import progress

_EXAMPLES = """\
Numbers are exact: 0.042, 1/365 and 3% all work. Each subcommand has its own --help.

examples:
  hxprec price --preset set1 --kind call --spot 95 --strike 90 --expiry 0.5 --digits 40
  hxprec roots --preset kou --q 0.5+80j
"""


def build_parser() -> Parser:
    parser = Parser(
        prog="hxprec", description="Hyperexponential Levy models to any number of digits.", epilog=_EXAMPLES
    )
    parser.add_argument("--version", action="version", version=f"hxprec {hx.__version__}")
    commands = parser.add_subparsers(title="subcommands", metavar="SUBCOMMAND", required=True)
    for module in (products, european, smile, research, approximate, calibrate, batch):
        module.register(commands)
    return parser


def _say(kind: str, message: object, args: Arguments) -> None:
    text = " ".join(reworded(str(message), vars(args)).split())
    print(f"hxprec: {kind}: {text}".removesuffix(": "), file=sys.stderr)


def _run(args: Arguments) -> int:
    Output.of(args)  # refuse a bad one before the work
    with progress(sys.stderr.isatty()):
        result: Report | int = args.run(args)
    if not isinstance(result, Report):
        return result
    output = Output.of(args)
    output.write(result.render(output.format))
    return 0


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit with 0 for success, 1 for a batch with bad rows, 2 for an error, 130 after Ctrl-C."""
    if sys.stderr is None:  # without a console, print would send the messages into the results
        with redirect_stderr(io.StringIO()):
            return main(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    said, args = set(), Arguments()

    def show(message: object, *place: object, **more: object) -> None:
        if str(message) not in said:
            said.add(str(message))
            _say("warning", message, args)

    try:
        with warnings.catch_warnings():
            for category in (hx.DigitsWarning, hx.DriftWarning, hx.InputWarning, hx.RadiusWarning):
                warnings.simplefilter("always", category)
            warnings.showwarning = show
            status = _run(build_parser().parse_args(arguments, args))
        sys.stdout.flush()
        return status
    except hx.HxprecError as error:
        _say("error", error, args)
        return 2
    except KeyboardInterrupt as interrupt:
        _say("interrupted", interrupt, args)
        return 130
    except BrokenPipeError:  # the reader, such as head, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        _say("error", error, args)
        return 2
