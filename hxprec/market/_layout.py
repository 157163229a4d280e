"""Which column of a chain holds what: by its name, and for kinds, styles and symbols by its cells."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from hxprec._errors import InputError
from hxprec._numbers.exact import refusal
from hxprec._numbers.tenors import TIME_UNITS, YEARS_IN
from hxprec._terms.synonyms import LONGEST_HEADER, SYNONYMS, header_words, run_together, split_unit
from hxprec._terms.text import is_blank, plain, word, yes_or_no
from hxprec.market import _symbols

KINDS = {
    "c": "call",
    "call": "call",
    "calls": "call",
    "ce": "call",
    "p": "put",
    "put": "put",
    "puts": "put",
    "pe": "put",
}
STYLES = {"a": "american", "american": "american", "e": "european", "european": "european"}

_RENAMED = {"discount factor": "discount", "ticker": "underlying"}  # as the user names them
_FIELDS = {
    run_together(each.name): each._replace(field=_RENAMED.get(field, field))
    for field, names in SYNONYMS.items()
    for each in names
}
_QUOTED = ("bid", "ask", "price", "last", "vol", "symbol")  # a row may hold these once for a call and once for a put
_HAVE_UNITS = ("expiry", "vol", "rate", "dividend")
_SAMPLE = 200  # cells that show what a column holds
_UNNAMED = 100  # the rank of a column that only its cells give away; one that the user names has -1


@dataclass(frozen=True, eq=False)  # hashed for every cell, and identity is the quickest
class ChainColumn:
    position: int
    header: str
    field: str
    rank: int = 0
    side: str | None = None  # "call" or "put", in a table that has both in one row
    unit: str | None = None
    is_loose: bool = False  # its name often means something else


def _spelt(position: int, header: str, name: str) -> ChainColumn | None:
    """The column that a name such as "Strike", "call bid" or "Expiry (days)" stands for."""
    bare = re.sub(r"\.\d$", "", plain(name)[:LONGEST_HEADER])  # pandas numbers a repeated name
    words = header_words(bare)
    if found := _FIELDS.get("".join(words)):
        return ChainColumn(position, header, found.field, found.rank, is_loose=found.is_loose)
    words = re.sub(r"\bp a\b", "", " ".join(words)).split()  # per annum, and no put
    sides = {KINDS[each] for each in words if each in KINDS}
    others = [TIME_UNITS.get(each, each) for each in words if each not in KINDS]  # "expiry day" is in days here
    rest, unit = split_unit(" ".join(others))
    unit = None if unit == "currency" else unit
    if not rest and sides:
        rest = "price"  # "Calls" holds prices, unless its cells turn out to be symbols
    elif len(words) == 1 and words[0] in YEARS_IN:  # "Days" counts them, where "Day" is part of a date
        rest = "expiry"
    elif rest == "price" and not sides and "current" in words:  # that is as often the underlying's
        return None
    found = _FIELDS.get(run_together(rest))
    if found is None or len(sides) > 1:
        return None
    if (sides and found.field not in _QUOTED) or (unit and found.field not in _HAVE_UNITS):
        return None
    return ChainColumn(position, header, found.field, found.rank, next(iter(sides), None), unit, found.is_loose)


class Names:
    """Reads a header. ``chosen`` maps the names of columns to fields, or to "ignore"."""

    def __init__(self, chosen: Mapping[str, str]) -> None:
        self._chosen = {word(str(name)): str(field) for name, field in chosen.items()}
        for field in self._chosen.values():
            if field != "ignore" and _spelt(0, field, field) is None:
                known = ", ".join(_RENAMED.get(name, name) for name in SYNONYMS)
                raise refusal("columns", field, f"must name a field: {known} or ignore")

    def columns(self, header: Sequence[str]) -> list[ChainColumn]:
        found = []
        for position, name in enumerate(header):
            chosen = self._chosen.get(word(name))
            column = _spelt(position, plain(name), chosen or name)
            if column is not None and chosen:
                if word(chosen) == "underlying":  # as a header it may be the spot, but as a field it is the name
                    column = replace(column, field="underlying")
                column = replace(column, rank=-1, is_loose=False)
            if column is not None:
                found.append(column)
        return found

    def fields(self, header: Sequence[str]) -> list[str]:
        return sorted({column.field for column in self.columns(header)})

    def is_ignored(self, name: str) -> bool:
        return self._chosen.get(word(name)) == "ignore"

    def check_used(self, header: Sequence[str]) -> None:
        for name in self._chosen.keys() - set(map(word, header)):
            raise refusal("columns", name, "must be the name of a column")


def has_quotes(fields: Sequence[str]) -> bool:
    return len(fields) > 1 and bool({"bid", "ask", "price", "last", "vol"} & set(fields))


def _mostly(cells: Sequence[str], test: Callable[[str], object]) -> bool:
    return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)


def _sample(cells: Sequence[str]) -> list[str]:
    """Some of a column's filled cells, from all along it."""
    blanks = {cell for cell in set(cells) if not cell[-1:].isdigit() and is_blank(cell)}  # no blank ends in a digit
    filled = [cell for cell in cells if cell not in blanks]
    return filled[:: max(1, len(filled) // _SAMPLE)]


class Layout:
    """The columns of one table."""

    def __init__(self, names: Names, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        names.check_used(header)
        named = {column.position: column for column in names.columns(header)}
        self.columns: list[ChainColumn] = []
        self.filled: set[int] = set()  # the positions that hold anything, and that the user does not ignore
        side = None  # CBOE's columns belong to the "Calls" or the "Puts" on their left
        for position, name in enumerate(header):
            sample = _sample([row[position] for row in rows])
            if sample and not names.is_ignored(name):
                self.filled.add(position)
            column = _seen(named.get(position) or ChainColumn(position, plain(name), "", _UNNAMED + position), sample)
            if column is None or names.is_ignored(name):
                continue
            if column.field == "symbol":
                side = column.side or side
            elif column.field in _QUOTED and column.side is None:
                column = replace(column, side=side)
            self.columns.append(column)
        self.is_cboe = side is not None
        self.is_optionmetrics = {"strike_price", "exdate"} <= set(map(word, header))
        self.sides: list[str | None] = [side for side in ("call", "put") if any(c.side == side for c in self.columns)]
        self.sides = self.sides or [None]

    def all(self, field: str, side: str | None = None) -> list[ChainColumn]:
        """The columns of a field, the best first."""
        return sorted((c for c in self.columns if (c.field, c.side) == (field, side)), key=lambda c: c.rank)

    def one(self, field: str, side: str | None = None) -> ChainColumn | None:
        found = self.all(field, side)
        if len(found) > 1 and found[0].rank == found[1].rank:
            remedy = f"name them 'call {field}' and 'put {field}'" if field in _QUOTED else "remove one"
            raise InputError(f"there are two columns of {field}, {found[0].header!r} and {found[1].header!r}: {remedy}")
        return found[0] if found else None

    def quoted(self, side: str | None) -> dict[str, ChainColumn]:
        """The best that a side has: bid and ask, or else a price, or else a volatility."""
        bid, ask = self.one("bid", side), self.one("ask", side)
        if bid and ask and not any(c.rank < 0 for field in ("price", "last", "vol") for c in self.all(field, side)):
            price = self.all("price", side)  # for the rows that have neither
            return {"bid": bid, "ask": ask, **({"price": price[0]} if price else {})}
        fields = [field for field in ("price", "last", "vol") if self.all(field, side)]
        fields.sort(key=lambda field: self.all(field, side)[0].rank >= 0)
        column = self.one(fields[0], side) if fields else None
        if column is None:
            what = f"{side}s" if side else "options"
            raise InputError(f"the {what} need a column of prices, of vols, or of both bids and asks")
        return {"vol" if column.field == "vol" else "price": column}


def _seen(column: ChainColumn, sample: Sequence[str]) -> ChainColumn | None:
    """A column as its cells show it to be; None for an empty one, or one of no interest."""
    if not sample:
        return None
    field = column.field
    if _mostly(sample, _symbols.parse):
        field = "symbol"
    elif field in ("", "kind", "style") and _mostly(sample, lambda cell: word(cell) in KINDS):
        field = "kind"
    elif field in ("", "kind") and _mostly(sample, lambda cell: word(cell) in ("american", "european")):
        field = "style"
    elif field in ("", "last", "session") and _mostly(sample, lambda cell: is_morning(column, cell) is not None):
        field = "session"
    elif field == "session":  # such as "cash" under "settlement type"
        return None
    elif field == "spot" and column.is_loose and not _mostly(sample, _is_amount):  # "Underlying" may hold its name
        field = "underlying"
    elif word(column.header) == "interest" and column.rank >= 0 and all(plain(cell).isdigit() for cell in sample):
        return None  # open interest
    return replace(column, field=field) if field else None


def is_morning(column: ChainColumn, cell: str) -> bool | None:
    """Whether a cell says that a series settles at the open; None if it says neither that nor at the close."""
    answer = {"am": True, "pm": False}.get(word(cell).replace(".", ""))
    is_flag = column.field == "session" and (column.rank < 0 or word(column.header).startswith("am"))
    return yes_or_no(cell) if answer is None and is_flag else answer


def _is_amount(cell: str) -> bool:
    return bool(re.fullmatch(r"[$€£¥]? ?\d[\d., ]*", plain(cell)))
