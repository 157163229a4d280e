"""The batch subcommand."""

from __future__ import annotations

import os
import sys
from contextlib import ExitStack
from typing import Any

import hxprec as hx
from hxprec import _textfile
from hxprec._cli import workers
from hxprec._cli.options import Arguments, command, model_from
from hxprec._errors import HxprecError, InputError
from hxprec._files import results
from hxprec._files.contracts import Row, Sheet, read_sheet
from hxprec._files.journal import Journal
from hxprec._model.model import pricing_exponent
from hxprec._numbers.convert import number_text
from hxprec._numbers.exact import checked_digits, refusal


def _problem(sheet: Sheet, row: Row) -> str | None:
    if row.error is None:
        return None
    name = getattr(row.error, "argument", None)
    column = f", column {sheet.columns[name] + 1} ({name})" if name in sheet.columns else ""
    return f"line {row.line}{column}: {row.error}"


def _price_rows(args: Arguments, model: hx.Model, sheet: Sheet, journal: Journal | None) -> dict[int, str]:
    """Each good row's price by its line. A row that fails gets its error."""
    from tqdm import tqdm

    good = [row for row in sheet.rows if row.error is None]
    prices = {row.line: price for row in good if journal and (price := journal.price(row.contract))}
    waiting = [row for row in good if row.line not in prices]
    if args.resume:
        print(f"hxprec: {len(prices)} finished rows kept, {len(waiting)} to go", file=sys.stderr)
    with ExitStack() as stack:
        executor = stack.enter_context(workers.executor(args.jobs, args.scheduler))
        bar = stack.enter_context(tqdm(total=len(good), initial=len(prices), unit="row", disable=None, leave=False))

        def finished(position: int, result: Any) -> None:
            row = waiting[position]
            if isinstance(result, HxprecError):
                row.error = result
            else:
                prices[row.line] = number_text(result, args.digits)
                if journal:
                    journal.add(row.contract, prices[row.line])
            bar.update()

        contracts = (row.contract for row in waiting)
        hx.sweep(model, contracts, executor=executor, errors="return", on_result=finished, digits=args.digits)
    return prices


def _batch(args: Arguments) -> int:
    model, digits, output = model_from(args), checked_digits(args.digits), None if args.output == "-" else args.output
    if args.resume and not output:
        raise InputError("resume needs --output FILE, beside which the finished rows are kept", "resume")
    sheet = read_sheet(args.file, args.encoding, {"point": ".", "comma": ",", None: None}[args.decimal])
    if output and os.path.exists(output):
        inputs = filter(None, (args.file, args.model))
        if os.path.isdir(output) or any(os.path.samefile(output, path) for path in inputs):
            raise refusal("output", output, "must be neither a folder nor one of the input files")
    if output and output.lower().endswith((".xls", ".xlsx", ".ods")):
        raise refusal("output", output, "must be a CSV or JSON file, not a workbook")
    pricing_exponent(model)
    for note in sheet.notes:
        print(f"hxprec: warning: {note}", file=sys.stderr)
    keeps = output and (os.path.isfile(output) or not os.path.exists(output))
    if keeps and not args.resume and os.path.exists(f"{output}.partial"):
        print("hxprec: warning: starting again; --resume would have kept an earlier run's rows", file=sys.stderr)
    journal = Journal(output, {"model": repr(model), "digits": digits}, args.resume) if output and keeps else None
    try:
        prices = _price_rows(args, model, sheet, journal)
    except KeyboardInterrupt:
        raise KeyboardInterrupt("run again with --resume to keep the finished rows" if journal else "") from None
    finally:
        if journal:
            journal.close()
    table = [[*row.cells, prices.get(row.line), _problem(sheet, row)] for row in sheet.rows]
    as_json = args.json or (output or "").lower().endswith(".json")
    text = (results.as_json if as_json else results.as_csv)(results.with_results(sheet.header), table)
    if output:
        _textfile.write_whole(output, text)
    else:
        sys.stdout.write(text)
    if journal:
        journal.path.unlink(missing_ok=True)
    problems = [row[-1] for row in table if row[-1]]
    for problem in problems:
        print(f"hxprec: {args.file}, {problem}", file=sys.stderr)
    return 1 if problems else 0


def register(commands: Any) -> None:
    parser = command(
        commands,
        "batch",
        _batch,
        "price a CSV file with one contract a row",
        "contracts.csv --model model.toml\ncontracts.csv --preset set1 --output prices.csv --jobs 2 --resume",
    )
    parser.add_argument("file", help="a CSV file with the columns kind, spot, strike and expiry")
    parser.add_argument("--output", metavar="FILE", help="write here, whole or not at all; .json gives JSON")
    parser.add_argument("--resume", action="store_true", help="keep the rows that an interrupted run finished")
    parser.add_argument("--encoding", help="the file's code page, if it is neither Unicode nor Windows-1252")
    parser.add_argument(
        "--decimal", choices=("point", "comma"), help="the file's decimal mark; the other groups thousands"
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=int, default=1, metavar="N", help="work in N processes")
    where.add_argument("--scheduler", metavar="ADDRESS", help="work on a Dask cluster (needs the cluster extra)")
