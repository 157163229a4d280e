"""Which column of a chain holds what: by its name, and for kinds, styles and symbols by its cells."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from hxprec._errors import InputError
from hxprec._numbers.exact import refusal
from hxprec._numbers.tenors import TIME_UNITS
from hxprec._terms.text import is_blank, plain, tokens, word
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

_SPELLINGS = {  # run together and in lower case; of two columns for one field, the earlier spelling holds
    "strike": "strike strikeprice strikes exerciseprice k",
    "expiry": "expiry expiration exdate maturity expire expires exp timetoexpiry timetoexpiration timetomaturity "
    "toexpiry toexpiration tomaturity tenor ttm tte t tau time term",
    "kind": "kind cpflag optiontype opttype callput putcall cp right type",
    "bid": "bid bestbid bidprice",
    "ask": "ask bestoffer offer askprice bestask offerprice",
    "price": "price mid midprice mark markprice optionprice marketprice premium",
    "last": "settlement settle settlementprice close last lastprice lastsale ltp",
    "vol": "impliedvol impliedvolatility implvolatility implvol iv ivol midiv markiv volatility vol sigma",
    "spot": "spot spotprice underlyingprice underlyinglast underlyingclose stockprice indexprice indexlevel s0 s",
    "date": "quotedate valuationdate date asof asofdate datadate tradedate snapshotdate quotedatetime timestamp",
    "rate": "rate interestrate riskfreerate riskfree r",
    "dividend": "dividend dividendyield divyield dividendrate div q",
    "forward": "forward forwardprice fwd",
    "discount": "discount discountfactor",
    "style": "exercisestyle style exercise exercisetype",
    "underlying": "underlying underlyingsymbol ticker root symbol secid",
    "currency": "currency",
    "symbol": "contractsymbol optionsymbol",
}
_FIELDS = {name: (field, rank) for field, names in _SPELLINGS.items() for rank, name in enumerate(names.split())}
_QUOTED = ("bid", "ask", "price", "last", "vol", "symbol")  # a row may hold these once for a call and once for a put
_UNITS = {**TIME_UNITS, "%": "percent", "pct": "percent", "percent": "percent", "date": "dates", "datetime": "dates"}
_HAVE_UNITS = ("expiry", "vol", "rate", "dividend")
_CURRENCIES = ("$", "€", "£", "¥", "usd", "eur", "gbp")
_SAMPLE = 200  # cells that show what a column holds
_UNNAMED = 100  # the rank of a column that only its cells give away; one that the user names has -1


@dataclass(frozen=True)
class ChainColumn:
    position: int
    header: str
    field: str
    rank: int = 0
    side: str | None = None  # "call" or "put", in a table that has both in one row
    unit: str | None = None


def _spelt(position: int, header: str, name: str) -> ChainColumn | None:
    """The column that a name such as "Strike", "call bid" or "Expiry (days)" stands for."""
    bare = re.sub(r"\.\d$", "", plain(name)[:200])  # pandas numbers a repeated name
    words = [each for each in tokens(bare) if each not in ("in", *_CURRENCIES)]
    if words in (["dte"], ["days"]):
        words = ["expiry", "days"]
    if "".join(words) in _FIELDS:
        return ChainColumn(position, header, *_FIELDS["".join(words)])
    sides = {KINDS[each] for each in words if each in KINDS}
    units = {_UNITS[each] for each in words if each in _UNITS}
    rest = "".join(each for each in words if each not in KINDS and each not in _UNITS)
    if len(sides) > 1 or len(units) > 1 or not (sides or units):
        return None
    if rest:
        field, rank = _FIELDS.get(rest, ("", 0))
    elif sides:
        field, rank = "price", 0  # "Calls" holds prices, unless its cells turn out to be symbols
    else:
        field, rank = ("expiry" if words == ["years"] else ""), 0
    if not field or (sides and field not in _QUOTED) or (units and field not in _HAVE_UNITS):
        return None
    return ChainColumn(position, header, field, rank, next(iter(sides), None), next(iter(units), None))


class Names:
    """Reads a header. ``chosen`` maps the names of columns to fields, or to "ignore"."""

    def __init__(self, chosen: Mapping[str, str]) -> None:
        self._chosen = {word(str(name)): str(field) for name, field in chosen.items()}
        for field in self._chosen.values():
            if field != "ignore" and _spelt(0, field, field) is None:
                raise refusal("columns", field, f"must name a field: {', '.join(_SPELLINGS)} or ignore")

    def columns(self, header: Sequence[str]) -> list[ChainColumn]:
        found = []
        for position, name in enumerate(header):
            chosen = self._chosen.get(word(name))
            column = _spelt(position, plain(name), chosen or name)
            if column is not None and chosen:
                column = replace(column, rank=-1)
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


class Layout:
    """The columns of one table."""

    def __init__(self, names: Names, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        names.check_used(header)
        named = {column.position: column for column in names.columns(header)}
        self.columns: list[ChainColumn] = []
        side = None  # CBOE's columns belong to the "Calls" or the "Puts" on their left
        for position, name in enumerate(header):
            cells = [row[position] for row in rows if not is_blank(row[position])]
            sample = cells[:: max(1, len(cells) // _SAMPLE)]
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
    elif field == "underlying" and word(column.header) == "underlying" and _mostly(sample, _is_amount):
        return replace(column, field="spot", rank=_UNNAMED)
    return replace(column, field=field) if field else None


def _is_amount(cell: str) -> bool:
    return bool(re.fullmatch(r"[$€£¥]? ?\d[\d., ]*", plain(cell)))
