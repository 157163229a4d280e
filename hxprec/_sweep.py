"""Pricing many contracts, one after another or on any executor."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from functools import cache
from itertools import islice
from typing import TYPE_CHECKING, Any

from hxprec._errors import HxprecError, InputError
from hxprec._european.pricing import price
from hxprec._model.model import Model, exponent_of
from hxprec._numbers import exact as read
from hxprec._numbers.convert import pack, unpack
from hxprec._path.barrier import barrier_price, touch_price
from hxprec._path.lookback import lookback_price
from hxprec._path.passage import passage_probability
from hxprec._path.perpetual import perpetual_put

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

PRODUCTS: dict[str, Callable[..., Any]] = {
    "european": price,
    "barrier": barrier_price,
    "touch": touch_price,
    "lookback": lookback_price,
    "passage": passage_probability,
    "perpetual_put": perpetual_put,
}
_IMPLIED_BY = {"pays": "touch", "lower": "barrier", "upper": "barrier", "extremum": "lookback"}
_IN_FLIGHT = 2048  # tasks handed to the executor at a time: enough for a large cluster, and bounded in memory


@cache
def _fields(product: str) -> dict[str, bool]:
    """The product's arguments, and whether each is required."""
    parameters = inspect.signature(PRODUCTS[product]).parameters
    return {name: p.default is p.empty for name, p in parameters.items() if name not in ("model", "digits")}


def _price(model: Model, contract: Mapping[str, Any], digits: int) -> Any:
    arguments = {name: value for name, value in contract.items() if value is not None}
    implied = next((product for name, product in _IMPLIED_BY.items() if name in arguments), "european")
    product = read.one_of(arguments.pop("product", implied), "product", list(PRODUCTS))
    rates = {name: arguments.pop(name) for name in ("rate", "dividend") if name in arguments}
    fields = _fields(product)
    for name in arguments:
        if name not in fields:
            takes = ", ".join(field for field in fields if field != "method")
            raise read.refusal(name, arguments[name], f"does not apply to the product {product!r} (it takes {takes})")
    for name, required in fields.items():
        if required and name not in arguments:
            raise InputError(f"{name} is missing, and the product {product!r} needs it", name)
    value = PRODUCTS[product](model.replace(**rates) if rates else model, **arguments, digits=digits)
    return value.price if product == "perpetual_put" else value


def _task(model: Model, contract: list[tuple[str, Any]], digits: int) -> Any:
    """What a worker runs. Numbers travel packed, because mpmath would round them on the way."""
    try:
        return pack(_price(model, dict(unpack(contract)), digits))
    except HxprecError as error:
        return error.with_traceback(None)


def _finished(model: Model, tasks: Iterator[tuple[int, Any]], executor: Executor | None, digits: int) -> Any:
    if executor is None:
        yield from ((position, _task(model, contract, digits)) for position, contract in tasks)
        return
    from queue import SimpleQueue

    pending: dict[Future[Any], int] = {}
    done: SimpleQueue[Future[Any]] = SimpleQueue()
    try:
        while True:
            for position, contract in islice(tasks, _IN_FLIGHT - len(pending)):
                future = executor.submit(_task, model, contract, digits)
                pending[future] = position
                future.add_done_callback(done.put)
            if not pending:
                return
            future = done.get()
            yield pending.pop(future), future.result()
    finally:
        for future in pending:
            future.cancel()


def sweep(
    model: Model,
    contracts: Iterable[Mapping[str, Any]],
    *,
    executor: Executor | None = None,
    errors: str = "raise",
    on_result: Callable[[int, Any], object] | None = None,
    digits: int = 30,
) -> list[Any]:
    """The price of each contract, in order. Any ``concurrent.futures.Executor`` gives the same digits as none.

    A contract maps the keywords of its product's function to values, and may set its own ``rate`` and ``dividend``.
    Its ``"product"`` is ``"european"``, ``"barrier"``, ``"touch"``, ``"lookback"``, ``"passage"`` or
    ``"perpetual_put"``. Left out, it is touch if ``pays`` is given, barrier if ``lower`` or ``upper`` is, lookback if
    ``extremum`` is, and otherwise European. With ``errors="return"`` a bad contract's error takes its place in the
    list. ``on_result(position, result)`` is called in this thread as each one finishes.

    >>> from hxprec import preset
    >>> call = {"kind": "call", "spot": 100, "strike": 102, "expiry": 1}
    >>> print(*sweep(preset("kou"), [call, {**call, "lower": 85}], digits=15))
    11.3552598605338 11.0040972963621
    """
    exponent_of(model)
    errors, digits = read.one_of(errors, "errors", ("raise", "return")), read.checked_digits(digits)
    if not read.is_list(contracts):
        raise read.refusal("contracts", contracts, "must be a list of mappings")

    def tasks() -> Iterator[tuple[int, Any]]:
        for position, contract in enumerate(contracts):
            if not isinstance(contract, Mapping):
                raise read.refusal(f"contracts[{position}]", contract, "must be a mapping of keywords to values")
            yield position, pack(list(contract.items()))

    results = {}
    with closing(_finished(model, tasks(), executor, digits)) as finished:
        for position, packed in finished:
            result = results[position] = unpack(packed)
            if errors == "raise" and isinstance(result, HxprecError):
                result.args = (f"contracts[{position}]: {result}",)
                raise result
            if on_result is not None:
                on_result(position, result)
    return [results[position] for position in range(len(results))]
