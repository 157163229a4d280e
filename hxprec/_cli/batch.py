"""The batch subcommand."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from typing import TYPE_CHECKING

from hxprec._catalogue.lookup import Call, product_of
from hxprec._cli import workers
from hxprec._cli.flags import date_of, pairs_of
from hxprec._cli.models import model_from
from hxprec._cli.options import Arguments, add_date, command
from hxprec._cli.output import Output
from hxprec._cli.wording import reworded
from hxprec._errors import HxprecError, InputError, InputWarning, warn
from hxprec._files import results
from hxprec._files.contracts import ContractSheet, read_sheet
from hxprec._files.journal import Journal, Results
from hxprec._model.greeks import QUANTITIES
from hxprec._model.laws import AnyModel, pricing_laws
from hxprec._numbers.convert import number_text
from hxprec._numbers.exact import checked_digits
from hxprec._numbers.progress import progress
from hxprec._numerics.request import Shortfall, held_warnings, report
from hxprec._sweep import finished
from hxprec._terms.cells import Source, Style
from hxprec._terms.headers import Headers
from hxprec._terms.numerals import MARKS
from hxprec._terms.row import Row, doubts
from hxprec._terms.statements import Contract

if TYPE_CHECKING:
    from hxprec._cli.options import Commands

_GREEKS = QUANTITIES[1:]
_VOL = "implied_vol"
_USUAL_DIGITS = 30  # what a journal's first line holds when --digits is left out


def _evaluate(
    model: AnyModel, digits: int | None, columns: Sequence[str], contract: Contract
) -> tuple[Results, HxprecError | None]:
    """A row's results as text, as far as they can be had, and the first error."""
    found: Results = {}
    try:
        call = Call.of(model, contract, digits)
        found["price"] = number_text(call.results()[0], call.digits)
    except HxprecError as error:
        return found, error.with_traceback(None)
    problems: list[HxprecError] = []
    if _GREEKS[0] in columns:
        with _noting(problems):
            greek = call.greeks()
            for name in _GREEKS:
                with _noting(problems):
                    found[name] = None if greek is None else number_text(greek(name), call.digits)
    if _VOL in columns:
        with _noting(problems):
            vol = None if call.product.vol is None else call.product.vol(call.model, **call.keywords)
            found[_VOL] = None if vol is None else number_text(vol, call.digits)
    return found, problems[0] if problems else None


def _in_a_worker(
    model: AnyModel, digits: int | None, columns: Sequence[str], contract: Contract
) -> tuple[Results, HxprecError | None, list[Shortfall]]:
    with held_warnings() as shortfalls:
        return *_evaluate(model, digits, columns, contract), shortfalls


@contextmanager
def _noting(problems: list[HxprecError]) -> Iterator[None]:
    try:
        yield
    except HxprecError as error:
        problems.append(error.with_traceback(None))


def _journal_key(row: Row, digits: int | None) -> Contract:
    own = product_of(row.contract).digits
    return {**row.contract, "digits": own} if digits is None and own != _USUAL_DIGITS else row.contract


def _price_rows(
    args: Arguments, model: AnyModel, rows: Sequence[Row], columns: Sequence[str], journal: Journal | None
) -> dict[int, Results]:
    """The results of each row by its line. A row that fails gets its error."""
    from tqdm import tqdm

    done, shortfalls = {}, []
    for row in rows:
        kept = journal.results(_journal_key(row, args.digits)) if journal else {}
        if kept.keys() >= set(columns):
            done[row.number] = kept
    waiting = [row for row in rows if row.number not in done]
    if args.resume:
        print(f"hxprec: {len(done)} finished rows kept, {len(waiting)} to go", file=sys.stderr)
    with ExitStack() as stack:
        stack.enter_context(progress(False))  # the bar of rows takes its place
        executor = stack.enter_context(workers.executor(args.jobs, args.scheduler))
        new_bar = tqdm if sys.stderr.isatty() else partial(tqdm, disable=True)  # a terminal may set TQDM_DISABLE
        bar = stack.enter_context(new_bar(total=len(rows), initial=len(done), unit="row", leave=False))
        work, tasks = partial(_in_a_worker, model, args.digits, columns), enumerate(row.contract for row in waiting)
        for position, (found, error, short) in stack.enter_context(closing(finished(work, tasks, executor))):
            row = waiting[position]
            done[row.number], row.error = found, error
            shortfalls += [each._replace(message=f"line {row.number}: {each.message}") for each in short]
            if journal and found and not short:  # the journal cannot tell default digits from the same ones asked for
                journal.add(_journal_key(row, args.digits), found)
            bar.update()
    report(shortfalls)
    return done


def _read(args: Arguments) -> ContractSheet:
    chosen = pairs_of(args.column, "column", "NAME=FIELD, as in Life=expiry")
    mark = MARKS.get(args.decimal)
    style = Style(Source.FILE, mark, mark_stated=mark is not None, date=date_of(args))
    return read_sheet(args.file, Headers(chosen, args.ignore), style, args.encoding, args.sheet)


def _problem(args: Arguments, sheet: ContractSheet, row: Row) -> str | None:
    if row.error is None:
        return None
    column = sheet.reader.column_of(row.error)
    place = f", column {column[0] + 1} ({column[1]})" if column else ""
    return f"line {row.number}{place}: {reworded(str(row.error), vars(args), product_of(row.contract))}"


def _batch(args: Arguments) -> int:
    model, output = model_from(args), Output.of(args)
    digits = _USUAL_DIGITS if args.digits is None else checked_digits(args.digits)
    if args.resume and not output.path:
        raise InputError("resume needs --output FILE, beside which the finished rows are kept", "resume")
    columns = ["price", *(_GREEKS if args.greeks else ()), *([_VOL] if args.vol else [])]
    sheet = _read(args)
    pricing_laws(model)  # the drift's warning, once
    journal = None
    if output.path and (os.path.isfile(output.path) or not os.path.exists(output.path)):  # not a device or a pipe
        settings = {"model": repr(model), "digits": digits, "risk_neutral": model.risk_neutral}
        journal = Journal(output.path, settings, args.resume, args.restart)
    for doubt in doubts(sheet.rows, lambda row: f"line {row.number}"):
        warn(doubt, InputWarning)
    try:
        done = _price_rows(args, model, [row for row in sheet.rows if row.error is None], columns, journal)
    except KeyboardInterrupt:
        raise KeyboardInterrupt("run again with --resume to keep the finished rows" if journal else "") from None
    finally:
        if journal:
            journal.close()
    for name, what in ((_GREEKS[0], "Greeks"), (_VOL, "implied volatility")):
        lines = sorted(line for line, found in done.items() if name in columns and found.get(name, "") is None)
        if lines:
            warn(f"{len(lines)} rows, from line {lines[0]}, are of contracts that get no {what} here", InputWarning)
    table = []
    for row in sheet.rows:
        cells = [cell for cell in row.cells if isinstance(cell, str)]  # in a file, all are
        table.append([*cells, *map(done.get(row.number, {}).get, columns), _problem(args, sheet, row)])
    header = results.with_results(sheet.header, [*columns, "error"])
    output.write(results.WRITERS[output.format or "csv"](header, table))
    if journal:
        journal.path.unlink(missing_ok=True)
    problems = [line[-1] for line in table if line[-1]]
    for problem in problems:
        print(f"hxprec: {args.file}, {problem}", file=sys.stderr)
    return 1 if problems else 0


def register(commands: Commands) -> None:
    parser = command(
        commands,
        "batch",
        _batch,
        "price a CSV file or a workbook with one contract a row",
        [
            "contracts.csv --model model.toml",
            "contracts.csv --preset kou --greeks --vol --date 2026-06-18 --digits 12",
            "contracts.csv --preset set1 --output prices.csv --jobs 2 --resume",
        ],
        digits=None,
        output="write here, whole or not at all; .json, .tex and .xlsx choose the format",
    )
    parser.add_argument("file", help="CSV or .xlsx, with columns such as kind, spot, strike and expiry")
    parser.add_argument("--greeks", action="store_true", help=f"add {', '.join(_GREEKS)}")
    parser.add_argument("--vol", action="store_true", help="add the implied volatility of each call's and put's price")
    add_date(parser)
    parser.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="NAME=FIELD",
        help="read the column NAME as FIELD, which may have a unit, as in 'Life=expiry (days)'; repeat for more",
    )
    parser.add_argument(
        "--ignore", action="append", default=[], metavar="NAME", help="only copy the column NAME; repeat for more"
    )
    earlier = parser.add_mutually_exclusive_group()
    earlier.add_argument("--resume", action="store_true", help="keep the rows that an interrupted run finished")
    earlier.add_argument("--restart", action="store_true", help="drop them")
    parser.add_argument("--sheet", metavar="NAME", help="a workbook's sheet (default: the first that has contracts)")
    parser.add_argument("--encoding", help="the file's code page, if it is neither Unicode nor Windows-1252")
    parser.add_argument("--decimal", choices=tuple(MARKS), help="the file's decimal mark; the other groups thousands")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=int, default=1, metavar="N", help="work in N processes")
    where.add_argument("--scheduler", metavar="ADDRESS", help="work on a Dask cluster (needs the cluster extra)")
