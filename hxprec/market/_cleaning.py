"""Dropping the quotes that cannot be used, each under its reason, and refusing what cannot be one chain."""

from __future__ import annotations

import bisect
import itertools
import statistics
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

from hxprec._errors import InputError
from hxprec.market import _symbols
from hxprec.market._listing import Listed, Listing

Key = TypeVar("Key", bound=Hashable)

_PERCENT = 4  # no chain's usual vol is above 400%, and hardly any is below 4%
_APART = 0.1  # quotes of one option that are further apart than this share of its price are not of one market
_MANY = 0.25
_JUMP = 1.5  # the vols of neighbouring strikes differ by less than this factor, but in a coarse table's wings
_THIN = 0.25  # the morning series gives way if it has under this share of the other's quotes, too few for a smile


def grouped(options: Iterable[Listed], key: Callable[[Listed], Key]) -> dict[Key, list[Listed]]:
    groups: dict[Key, list[Listed]] = defaultdict(list)
    for option in options:
        groups[key(option)].append(option)
    return groups


def low(option: Listed) -> float:
    return option.numbers.get("bid", option.numbers["price"])


def high(option: Listed) -> float:
    return option.numbers.get("ask", option.numbers["price"])


def clean(listing: Listing) -> None:
    """Leave one quote of each option: either with a price and a kind, or with a vol."""
    _doubt_american(listing)
    listing.drop("adjusted contract", [option for option in listing.options if not option.root[-1:].isdigit()])
    _drop_unquoted(listing)
    _drop_other_series(listing)
    _drop_repeats(listing)
    _settle_kinds(listing)
    _settle_vols(listing)
    priced = (option for option in listing.options if "price" in option.numbers)
    slices = grouped(priced, lambda option: (option.expiry, option.kind)).values()
    stale = {id(option) for options in slices for option in _out_of_order(options)}
    listing.drop("out of order in strike", [option for option in listing.options if id(option) not in stale])


def _doubt_american(listing: Listing) -> None:
    effect = "early exercise raises their prices and bends put-call parity, and they are taken as European"
    roots = {o.root for o in listing.options if o.root and not o.style and not _symbols.is_european(o.root)}
    if any(option.style == "american" for option in listing.options):
        listing.doubt(f"the quotes are of American options: {effect}")
    elif roots:
        listing.doubt(f"options on {_symbols.underlying(min(roots))} are probably American: {effect}")
    listing.is_american = bool(roots) or any(option.style == "american" for option in listing.options)


def _drop_other_series(listing: Listing) -> None:
    """SPX settles in the morning and SPXW in the evening, so on one date they are two different expiries."""

    def series(option: Listed) -> tuple[bool, str]:
        return option.is_morning is False, option.root or option.series

    def is_named(option: Listed) -> bool:
        return bool(option.root or option.series) or option.is_morning is not None

    main = {}
    for expiry, options in grouped(filter(is_named, listing.options), lambda option: option.expiry).items():
        sizes = Counter(map(series, options))
        main[expiry] = min(name for name, size in sizes.items() if size >= _THIN * max(sizes.values()))
    kept = [option for option in listing.options if not is_named(option) or series(option) == main[option.expiry]]
    listing.drop("second series of its expiry", kept)


def _fault(numbers: dict[str, float]) -> str | None:
    if "bid" in numbers or "ask" in numbers:
        if numbers.get("bid", 0) <= 0:
            return "no bid"
        if numbers.get("ask", 0) <= 0:
            return "no ask"
        return "bid above ask" if numbers["bid"] > numbers["ask"] else None
    return None if numbers.get("price", numbers.get("vol", 0)) > 0 else "no price"


def _drop_unquoted(listing: Listing) -> None:
    by_fault = grouped(listing.options, lambda option: _fault(option.numbers))
    listing.options = by_fault.pop(None, [])
    listing.dropped.update({str(fault): len(options) for fault, options in by_fault.items()})
    for option in listing.options:
        if "bid" in option.numbers:
            option.numbers["price"] = (option.numbers["bid"] + option.numbers["ask"]) / 2


def _drop_repeats(listing: Listing) -> None:
    """Of several quotes of one option, the narrowest stays."""

    def interval(option: Listed) -> tuple[float, float]:
        return (low(option), high(option)) if "price" in option.numbers else (option.numbers["vol"],) * 2

    kept, clashes = [], []
    for same in grouped(listing.options, lambda option: (option.expiry, option.strike, option.kind)).values():
        lows, highs = zip(*map(interval, same), strict=True)
        kept.append(min(same, key=lambda option: interval(option)[1] - interval(option)[0]))
        if max(lows) > (1 + _APART) * min(highs):
            clashes.append(same[0])
    if len(clashes) > max(1, _MANY * (len(listing.options) - len(kept))):
        cause = "underlyings or days are mixed" if clashes[0].kind else "add a column of kinds if some are puts"
        raise InputError(
            f"{len(clashes)} options are listed twice at different prices, as at strike {clashes[0].strike:g}: {cause}"
        )
    listing.drop("repeated", kept)


def _settle_kinds(listing: Listing) -> None:
    """Prices without a kind are calls', if they fall as the strike rises."""
    unknown = [option for option in listing.options if option.kind is None and "price" in option.numbers]
    if not unknown:
        return
    rises = [
        later.numbers["price"] > earlier.numbers["price"]
        for options in grouped(unknown, lambda option: option.expiry).values()
        for earlier, later in itertools.pairwise(sorted(options, key=lambda option: option.strike))
    ]
    if sum(rises) > 0.1 * len(rises):
        raise InputError("the prices do not fall with the strike as calls' do: add a column of kinds, call or put")
    for option in unknown:
        option.kind = "call"
    listing.notes.append("the table gives no kinds, so its prices are read as calls'")


def _look_like_volumes(options: list[Listed]) -> bool:
    """Whether the vols are whole numbers that jump from strike to strike, as no smile does."""
    if not all(option.numbers["vol"].is_integer() for option in options):
        return False
    ratios = [
        earlier.numbers["vol"] / later.numbers["vol"]
        for same in grouped(options, lambda option: option.expiry).values()
        for earlier, later in itertools.pairwise(sorted(same, key=lambda option: option.strike))
    ]
    return sum(not 1 / _JUMP < ratio < _JUMP for ratio in ratios) > max(1, _MANY * len(ratios))


def _settle_vols(listing: Listing) -> None:
    quoted = [option for option in listing.options if "vol" in option.numbers]
    if listing.vague_vol and _look_like_volumes(quoted):
        raise InputError(
            f"the column {listing.vague_vol!r} seems to hold volumes, not vols: name the prices with --column "
            f"NAME=price, or pass --column '{listing.vague_vol}=vol (%)' (columns= in Python)"
        )
    if quoted and statistics.median(option.numbers["vol"] for option in quoted) > _PERCENT:
        listing.doubt("the vols are read as percentages; name their column 'vol (%)' to say so")
        for option in quoted:
            option.numbers["vol"] /= 100


def _out_of_order(options: list[Listed]) -> list[Listed]:
    """The stale ones among options of one expiry and kind, whose prices must rise towards the money and beyond.

    The longest run of rising mids is trusted. Another quote goes if it can be traded against that run at a profit.
    """
    options = sorted(options, key=lambda option: option.strike, reverse=options[0].kind == "call")
    ends: list[float] = []  # the least last price of a rising run of each length
    lengths = []
    for option in options:
        length = bisect.bisect_right(ends, option.numbers["price"])
        ends[length : length + 1] = [option.numbers["price"]]
        lengths.append(length)
    trusted, wanted = set(), len(ends) - 1
    for position in reversed(range(len(options))):
        if lengths[position] == wanted:
            trusted.add(position)
            wanted -= 1
    bids = [low(option) if position in trusted else 0.0 for position, option in enumerate(options)]
    asks = [high(option) if position in trusted else float("inf") for position, option in enumerate(options)]
    floors, ceilings = itertools.accumulate(bids, max), reversed([*itertools.accumulate(reversed(asks), min)])
    return [
        o for o, floor, ceiling in zip(options, floors, ceilings, strict=True) if high(o) < floor or low(o) > ceiling
    ]
