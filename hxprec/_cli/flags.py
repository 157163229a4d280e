"""The values of flags, read and checked as a file's cells are."""

from __future__ import annotations

import datetime
import itertools
import math
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

from hxprec._catalogue.entry import Field, Sort
from hxprec._cli.options import Arguments, flag
from hxprec._errors import InputError, InputWarning, warn
from hxprec._files.limits import MAX_ROWS
from hxprec._numbers import work
from hxprec._numbers.exact import rational, refusal
from hxprec._terms import times
from hxprec._terms.cells import Source, Style, read_cell

Item = TypeVar("Item")


class Value(NamedTuple):
    typed: str
    value: Any


def date_of(args: Arguments) -> datetime.date | None:
    text = getattr(args, "date", None)
    return None if text is None else times.valuation_date(text)


def read_flag(args: Arguments, field: Field, text: str) -> object:
    if field.sort is Sort.AMOUNT and text.endswith("%") and _spot_is_one(args):
        # Only there are a share of the spot and the plain number the same.
        warn(f"{flag(field)} {text} is read as a percentage of 1, the spot", InputWarning)
        return text
    reading = read_cell(field, text, Style(Source.FLAG, date=date_of(args)))
    if reading.doubt:
        warn(f"{flag(field)} {text} {reading.doubt}", InputWarning)
    return reading.value


def _spot_is_one(args: Arguments) -> bool:
    spots = getattr(args, "spot", None) or []
    return bool(spots) and all(rational(spot, "spot") == 1 for spot in spots)


def values(args: Arguments, field: Field) -> list[Value]:
    """A flag's values, or else its default."""
    given = getattr(args, field.name)
    if given is None:
        return [Value("", field.default)]
    if field.sort is Sort.SWITCH:
        return [Value(str(given), given)]
    texts = given if field.sort in (Sort.TIME, Sort.NUMBER) else dict.fromkeys(given)
    return [Value(text, read_flag(args, field, text)) for text in texts]


def single(args: Arguments, field: Field) -> Any:
    """The value of a flag that makes no rows here. Of several, the last holds."""
    *dropped, last = values(args, field)
    if dropped:
        others = ", ".join(value.typed for value in dropped)
        warn(f"{flag(field)} takes one value here: {last.typed} is used, and not {others}", InputWarning)
    return last.value


def _counted(items: Collection[Item]) -> Iterator[Item]:
    for done, item in enumerate(items):
        work.count(done, len(items), leads=len(items) > 1)
        yield item


class Combinations:
    """Every combination of the flags' values, with ``inner`` changing fastest.

    A row is labelled by ``inner``, which is the time unless it is given, and by each flag that has several values.
    """

    def __init__(self, args: Arguments, fields: Sequence[Field], inner: str | None = None) -> None:
        labelled = [inner] if inner else [field.name for field in fields if field.sort is Sort.TIME]
        given = {field.name: values(args, field) for field in sorted(fields, key=lambda f: f.name in labelled)}
        if math.prod(map(len, given.values())) > MAX_ROWS:
            raise InputError(f"the flags' values make more than the limit of {MAX_ROWS} combinations")
        self.columns = [name for name, own in given.items() if len(own) > 1 or (name in labelled and own[0].typed)]
        self._points = [dict(zip(given, point, strict=True)) for point in itertools.product(*given.values())]

    @work.entry  # one call, so that all the rows share a progress bar
    def rows(self, compute: Callable[..., Iterable[Any]]) -> list[tuple[Any, ...]]:
        """Each combination's labels, and then ``compute(**combination)``."""
        return [
            (*self._labels(point), *compute(**{name: given.value for name, given in point.items()}))
            for point in _counted(self._points)
        ]

    @work.entry
    def shared_rows(
        self, compute: Callable[..., Iterable[Iterable[Any]]], lists: Sequence[str]
    ) -> list[tuple[Any, ...]]:
        """As ``rows``, in few calls: ``compute`` gets the labelled fields among ``lists`` as lists of one length.

        It returns the results for each of their entries.
        """
        listed = [name for name in lists if name in self.columns]
        groups: dict[tuple[tuple[str, Any], ...], list[int]] = {}
        for position, point in enumerate(self._points):
            others = tuple((name, given.value) for name, given in point.items() if name not in listed)
            groups.setdefault(others, []).append(position)
        rows = {}
        for others, positions in _counted(groups.items()):
            columns = {name: [self._points[position][name].value for position in positions] for name in listed}
            for position, results in zip(positions, compute(**dict(others), **columns), strict=True):
                rows[position] = (*self._labels(self._points[position]), *results)
        return [rows[position] for position in range(len(rows))]

    def _labels(self, point: dict[str, Value]) -> list[str]:
        return [point[name].typed for name in self.columns]


def pairs_of(texts: list[str], name: str, form: str) -> dict[str, str]:
    """The values of a flag that is written NAME=VALUE."""
    chosen: dict[str, str] = {}
    for pair in texts:
        key, sign, value = pair.rpartition("=")
        if not sign:
            raise refusal(name, pair, f"must be written {form}")
        if chosen.setdefault(key, value) != value:
            raise refusal(name, pair, f"must not give {key!r} a second value")
    return chosen
