"""The subcommand that fits a model to an option chain."""

from __future__ import annotations

import os
import sys
from typing import TYPE_CHECKING, Any

import hxprec as hx
from hxprec._catalogue.entry import Field, Sort
from hxprec._cli import pictures
from hxprec._cli.flags import pairs_of, read_flag
from hxprec._cli.options import Arguments, Parser
from hxprec._cli.output import Output, take_model_path
from hxprec._cli.report import Report
from hxprec._numbers.exact import refusal
from hxprec._terms.numerals import MARKS

if TYPE_CHECKING:
    from hxprec._cli.options import Commands
    from hxprec.market import Fit

_SUMMARY = "fit a model to an option chain"
_EXAMPLES = """\
The chain is a CSV file or a workbook: CBOE's, yfinance's, OptionMetrics', or a table of strike, expiry, and a price,
bid and ask, or vol.

examples:
  hxprec calibrate chain.csv --output model.toml --plot fit.png
  hxprec calibrate chain.csv --phases 1 --no-pieces --moneyness 0.9 1.1 --fixed sigma=0.16
  hxprec calibrate chain.csv --rate 5% --dividend 2% --weights spread --json
"""
_MARKET = Field("spot", Sort.NUMBER, ""), Field("rate", Sort.RATE, ""), Field("dividend", Sort.RATE, "")


def _fit(args: Arguments) -> Fit:
    given = [field for field in _MARKET if getattr(args, field.name) is not None]
    market: dict[str, Any] = {field.name: read_flag(args, field, getattr(args, field.name)) for field in given}
    file = {name: getattr(args, name) for name in ("date", "sheet", "encoding", "decimal")}
    columns = pairs_of(args.column, "column", "NAME=FIELD, as in Life=expiry")
    chain = hx.market.read_chain(args.file, **market, **file, columns=columns)
    start = None if args.start is None else hx.load_model(args.start)
    if isinstance(start, hx.Process):
        raise refusal("start", args.start, "must hold a model or pieces: approximate the process first")
    return hx.market.calibrate(
        chain,
        phases=args.phases[0] if len(args.phases) == 1 else args.phases,
        fixed=pairs_of(args.fixed, "fixed", "NAME=VALUE, as in sigma=0.1"),
        start=start,
        **{name: getattr(args, name) for name in ("pieces", "moneyness", "min_days", "seed", "starts", "weights")},
    )


def _calibrate(args: Arguments) -> Report | int:
    path = take_model_path(args)  # the paths are checked before the work, so that no fit is lost
    if args.plot is not None and not os.path.isdir(os.path.dirname(args.plot) or "."):
        raise refusal("plot", args.plot, "must be in a folder that exists: cannot write there")
    fit = _fit(args)
    if path is not None:
        fit.model.save(path)
    if args.plot is not None:
        pictures.save_figure(lambda figure: hx.plots.fit(fit, figure), args.plot)
    if Output.of(args).format is None:
        sys.stdout.write(f"{fit!r}\n")
        return 0
    dropped = ", ".join(f"{count} {reason}" for reason, count in fit.dropped.items())
    facts = {"total_quotes": len(fit.quotes), "total_rmse": fit.rmse, "total_inside": fit.inside}
    texts = {"filters": fit.filters, "dropped": dropped, "notes": " | ".join(fit.notes)}
    table = fit.expiries
    rows = [[f"{cell:.8g}" if isinstance(cell, float) else cell for cell in row] for row in table.rows]
    return Report(table.columns, rows, 8, {**facts, **texts})


def _add_chain_flags(parser: Parser) -> None:
    group = parser.add_argument_group("the chain", "What the file does not say, or says otherwise.")
    group.add_argument("--spot", help="the price of the underlying")
    group.add_argument("--date", metavar="YYYY-MM-DD", help="the day of the quotes")
    group.add_argument("--rate", help="the interest rate, continuously compounded (default: from put-call parity)")
    group.add_argument("--dividend", help="the dividend yield (default: from put-call parity)")
    group.add_argument("--column", action="append", default=[], metavar="NAME=FIELD", help="say what a column holds")
    group.add_argument("--sheet", metavar="NAME", help="a workbook's sheet (default: the first that has quotes)")
    group.add_argument("--encoding", help="the file's code page, if it is neither Unicode nor Windows-1252")
    group.add_argument("--decimal", choices=tuple(MARKS), help="the file's decimal mark")


def _add_fit_flags(parser: Parser) -> None:
    group = parser.add_argument_group("the fit")
    group.add_argument("--phases", type=int, nargs="+", default=[2], metavar="N", help="a side, or UP DOWN (default 2)")
    group.add_argument("--pieces", action="store_true", default=True, help="a piece for each expiry (the default)")
    group.add_argument("--no-pieces", action="store_false", dest="pieces", help="one model for all expiries")
    group.add_argument(
        "--moneyness",
        nargs=2,
        default=["0.8", "1.2"],
        metavar=("LOW", "HIGH"),
        help="strike / forward (default 0.8 1.2)",
    )
    group.add_argument("--min-days", default="7", metavar="N", help="leave out nearer expiries (default 7)")
    group.add_argument("--weights", choices=("spread",), help="divide each error by its quote's spread")
    group.add_argument(
        "--fixed",
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME=VALUE",
        help="hold sigma, up_decay_1, down_intensity_2 and the like",
    )
    group.add_argument("--start", metavar="FILE", help="a model file to begin from, such as yesterday's")
    group.add_argument("--starts", type=int, metavar="N", help="the number of starts (default 8, or 1 with --start)")
    group.add_argument("--seed", type=int, default=0, help="of the random starts (default 0)")


def register(commands: Commands) -> None:
    parser = commands.add_parser("calibrate", help=_SUMMARY, description=_SUMMARY, epilog=_EXAMPLES)
    parser.set_defaults(run=_calibrate, model=None)
    parser.add_argument("file", help="the option chain")
    _add_chain_flags(parser)
    _add_fit_flags(parser)
    group = parser.add_argument_group("output")
    group.add_argument(
        "--output",
        metavar="FILE",
        help="save the model as .toml or .json, or the errors by expiry as .csv, .tex or .xlsx",
    )
    group.add_argument("--plot", metavar="FILE", help="draw the quotes and the fit, as .png, .pdf or .svg")
    formats = group.add_mutually_exclusive_group()
    for name, text in (("json", "JSON"), ("csv", "CSV"), ("latex", "a LaTeX tabular")):
        formats.add_argument(f"--{name}", action="store_true", help=f"print the errors by expiry as {text}")
