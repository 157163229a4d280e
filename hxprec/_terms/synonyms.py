"""The names that columns go by, in batch files and in chains alike, and the units that a name may carry."""

from __future__ import annotations

import re
from typing import NamedTuple

from hxprec._numbers.tenors import TIME_UNITS
from hxprec._terms.text import tokens

LONGEST_HEADER = 200  # characters of a header that are looked at

# For each field its names, the best first. Those after the bar are loose: they often mean something else, and so
# yield to any other column. A field of one product alone has its names in that product's entry of the catalogue.
_NAMES = {
    "kind": "kind, cp flag, option type, opt type, call put, put call, call or put, cp, pc | type, right",
    "spot": "spot, spot price, underlying price, underlying spot, stock price, share price, asset price, s 0 "
    "| s, underlying last, underlying close, index price, index level, underlying, stock",
    "strike": "strike, strike price, strikes, exercise price | k, x",
    "expiry": "expiry, expiration, maturity, expire, expires, exp, exercise date, tenor, ttm, tte "
    "| t, tau, time, term, ex date",
    "rate": "rate, interest rate, int rate, risk free rate, risk free, rfr, interest | r, ir",
    "dividend": "dividend, dividend yield, div yield, div yld, dividend rate, div rate, div | q",
    "date": "quote date, valuation date, val date, pricing date, eval date, evaluation date, as of, as of date, today "
    "| date, data date, trade date, snapshot date, quote datetime, timestamp",
    # Only a chain has the rest.
    "bid": "bid, best bid, bid price, bid px, bid eod, closing bid, close bid, bid 1545",
    "ask": "ask, best offer, offer, ask price, best ask, offer price, ask px, ask eod, closing ask, "
    "close ask, ask 1545",
    "price": "price, mid, mid price, midpoint, mark, mark price, option price, market price, premium",
    "last": "settlement, settle, settlement price, close, last, last price, last sale, last traded, last traded price, "
    "last trade price, ltp",
    "vol": "implied vol, implied volatility, impl volatility, impl vol, iv, ivol, mid iv, mark iv, volatility "
    "| vol, sigma",
    "forward": "forward, forward price, fwd",
    "discount factor": "discount, discount factor",
    "style": "exercise style, style, exercise, exercise type",
    "session": "am settlement, am settled, settlement time, settlement type, settlement style, am pm",
    "ticker": "underlying symbol, ticker, symbol, secid",
    "root": "root, option root, root symbol",
    "currency": "currency",
    "symbol": "contract symbol, option symbol",
}
_RUN_TOGETHER = re.compile(
    "barrier|level|type|style|exercise|knock|interest|int(?=rate)|in|out|upper|up|down|lower|rebate|strike|spot|price"
    "|expiry|expiration|maturity|time|to|days|months|years|date|dividend|div|yield|risk|free|rate|pct|option|call|put"
    "|is|american|european|monitoring|flag|underlying|valuation"
)
_UNITS = {  # a longer spelling comes before those that it holds
    r"(business|trading|working|bus) days|bdays": "business days",
    r"(%|pct|percent) (of )?(the )?spot": "percent of the spot",
    r"%|pct|percent|percentage|per cent": "percent",
    r"bps?|basis points": "basis points",
    r"[$€£¥]|usd|eur|gbp|jpy|chf|cad|aud|inr|cny|hkd": "currency",
    r"date time|date|dt": "dates",
    # "Expiry month" and "expiry year" name a part of a date, so the singular is a unit only within brackets.
    **{spelling: unit for spelling, unit in TIME_UNITS.items() if f"{spelling}s" != unit},
}
_UNIT_PATTERNS = [(re.compile(rf"(?<!\S)(in )?({pattern})(?!\S)"), unit) for pattern, unit in _UNITS.items()]
_FILLERS = re.compile(
    r"\b(time (to|until)|to|until|per (annum|year)|p a|pa|annual|annuali[sz]ed|continuous(ly compounded)?|level|current"
    r"|decimal|calendar|remaining|left)\b"
)


class Synonym(NamedTuple):
    name: str
    field: str
    rank: int  # 0 for the best of its field
    is_loose: bool


def _synonyms(field: str, names: str) -> list[Synonym]:
    sure = names.partition(" | ")[0].split(", ")
    return [Synonym(name, field, rank, name not in sure) for rank, name in enumerate(re.split(r", | \| ", names))]


SYNONYMS = {field: _synonyms(field, names) for field, names in _NAMES.items()}


def run_together(name: str) -> str:
    """The form in which names are compared, so that "ex date" and "exdate" are one."""
    return name.replace(" ", "")


def header_words(header: str) -> list[str]:
    """A header's words, with those parted that it runs together, as "BARRIERTYPE" and "expirydays" do."""
    words: list[str] = []
    for token in tokens(header[:LONGEST_HEADER]):
        parts = _RUN_TOGETHER.findall(token)
        words += parts if "".join(parts) == token and token not in ("input", "output", "update") else [token]
    return words


def split_unit(header: str) -> tuple[str, str | None]:
    """A header's words without their unit, and the unit."""
    header = re.sub(r"[(\[](day|week|month|year)[)\]]", r" \1s", header, flags=re.IGNORECASE)
    name = " ".join(_FILLERS.sub(" ", " ".join(header_words(header))).split())
    if name == "dte":
        return "expiry", "days"
    for pattern, unit in _UNIT_PATTERNS:
        if pattern.search(name):
            return " ".join(pattern.sub(" ", name).split()), unit
    return name, None
