"""Pricing many contracts, one after another or on any executor."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Collection, Generator, Iterable, Iterator, Mapping, Sized
from contextlib import closing
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypeVar, overload

from hxprec._catalogue.lookup import Call
from hxprec._errors import HxprecError
from hxprec._model.laws import AnyModel, laws_of
from hxprec._numbers import exact as read
from hxprec._numbers import work
from hxprec._numbers.convert import pack, unpack
from hxprec._numbers.types import Real
from hxprec._numerics.request import Shortfall, held_warnings, report

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

    import pandas

    Contracts: TypeAlias = Iterable[Mapping[str, object]] | pandas.DataFrame

Task = TypeVar("Task")
Result = TypeVar("Result")

_IN_FLIGHT = 2048  # tasks handed to the executor at a time: enough for a large cluster, and bounded in memory


def finished(
    function: Callable[[Task], Result], tasks: Iterator[tuple[int, Task]], executor: Executor | None
) -> Generator[tuple[int, Result], None, None]:
    """Each task's position and result, as it comes in."""
    if executor is None:
        yield from ((position, function(task)) for position, task in tasks)
        return
    from queue import SimpleQueue

    pending: dict[Future[Result], int] = {}
    done: SimpleQueue[Future[Result]] = SimpleQueue()
    try:
        while True:
            for position, task in islice(tasks, _IN_FLIGHT - len(pending)):
                future = executor.submit(function, task)
                pending[future] = position
                future.add_done_callback(done.put)
            if not pending:
                return
            future = done.get()
            yield pending.pop(future), future.result()
    finally:
        for future in pending:
            future.cancel()


def _price(
    model: AnyModel, digits: int | None, contract: list[tuple[str, Any]] | HxprecError
) -> tuple[Any, list[Shortfall]]:
    """What a worker runs. Numbers travel packed, because mpmath would round them on the way."""
    if isinstance(contract, HxprecError):  # a row that could not be read
        return contract, []
    try:
        with held_warnings() as shortfalls:
            return pack(Call.of(model, dict(unpack(contract)), digits).results()[0]), shortfalls
    except HxprecError as error:
        return error.with_traceback(None), []


@overload
def sweep(
    model: AnyModel,
    contracts: Contracts,
    *,
    executor: Executor | None = None,
    errors: Literal["raise"] = "raise",
    on_result: Callable[[int, Real], object] | None = None,
    digits: int | None = None,
    date: str | datetime.date | None = None,
    columns: Mapping[str, str] | None = None,
    ignore: Collection[str] = (),
) -> list[Real]: ...
@overload
def sweep(
    model: AnyModel,
    contracts: Contracts,
    *,
    executor: Executor | None = None,
    errors: str,
    on_result: Callable[[int, Real | HxprecError], object] | None = None,
    digits: int | None = None,
    date: str | datetime.date | None = None,
    columns: Mapping[str, str] | None = None,
    ignore: Collection[str] = (),
) -> list[Real | HxprecError]: ...
@work.entry
def sweep(
    model: AnyModel,
    contracts: Contracts,
    *,
    executor: Executor | None = None,
    errors: str = "raise",
    on_result: Callable[[int, Any], object] | None = None,
    digits: int | None = None,
    date: str | datetime.date | None = None,
    columns: Mapping[str, str] | None = None,
    ignore: Collection[str] = (),
) -> list[Real] | list[Real | HxprecError]:
    """The price of each contract, in order. Any ``concurrent.futures.Executor`` gives the same digits as none.

    A contract maps the keywords of its product's function to values, and may set its own ``rate`` and ``dividend``.
    Its ``"product"`` is one of those that batch files have, such as ``"european"``, ``"barrier"``, ``"american"`` or
    ``"perpetual_put"``. Left out, it is the one that the keywords imply: touch if ``pays`` is given, barrier if
    ``lower`` or ``upper`` is, lookback if ``extremum`` is, and with none such European. A list within a contract goes
    to that function as it is, and the list of prices takes the contract's place. Without ``digits`` each has its
    product's usual ones, or the best that come, with one ``DigitsWarning`` for them all.

    A mapping may also state its terms as a batch file's row does, as in ``{"style": "American", "Type": "Put"}``, but a
    key that states none is an error.

    A contract that the model cannot price is an error: a ``Piecewise`` model prices only the European ones, and a
    ``Process`` those, the American ones and any that have ``dates``.

    A DataFrame is read as ``hxprec batch`` reads a file: empty cells count as left out, units in headers count, and a
    column that states a term is used or else makes its row an error. ``columns={name: field}`` says what a column
    holds, and ``ignore`` names columns that state no term. In both forms, expiries that are dates count from ``date``.

    With ``errors="return"`` a bad contract's error takes its place in the list. ``on_result(position, result)`` is
    called in this thread as each one finishes.

    >>> from hxprec import preset
    >>> call = {"kind": "call", "spot": 100, "strike": 102, "expiry": 1}
    >>> print(*sweep(preset("kou"), [call, {**call, "lower": 85}], digits=15))
    11.3552598605338 11.0040972963621
    """
    laws_of(model)
    errors = read.one_of(errors, "errors", ("raise", "return"))
    digits = None if digits is None else read.checked_digits(digits)
    given: Iterable[Mapping[str, object] | HxprecError]
    if read.is_table(contracts):
        from hxprec._terms.frames import contracts_of

        given = contracts_of(contracts, date, {} if columns is None else columns, ignore)
    elif not read.is_list(contracts):
        raise read.refusal("contracts", contracts, "must be a list of mappings, or a DataFrame")
    elif columns or ignore:
        raise read.refusal("contracts", contracts, "must be a DataFrame for columns or ignore to apply")
    else:
        from hxprec._terms.mappings import contracts_in

        given = contracts_in(contracts, date)
    tasks = (task if isinstance(task, HxprecError) else pack(list(task.items())) for task in given)

    results, shortfalls = {}, []
    total = len(contracts) if isinstance(contracts, Sized) else 0
    work.count(0, total, leads=total > 1)
    with closing(finished(partial(_price, model, digits), enumerate(tasks), executor)) as incoming:
        for position, (packed, short) in incoming:
            shortfalls += [each._replace(message=f"contracts[{position}]: {each.message}") for each in short]
            result = results[position] = unpack(packed)
            if errors == "raise" and isinstance(result, HxprecError):
                result.args = (f"contracts[{position}]: {result}",)
                raise result
            work.count(len(results), total, leads=total > 1)
            if on_result is not None:
                on_result(position, result)
    report(shortfalls)
    return [results[position] for position in range(len(results))]
