"""Made-up option chains from a known model, in each layout that the reader knows."""

import datetime
from fractions import Fraction
from typing import NamedTuple

import hxprec as hx

KOU = hx.Model("0.16", up=[("0.4", 10)], down=[("0.6", 5)], rate="5%", dividend="2%")
SPOT, TODAY = 1000, datetime.date(2024, 3, 15)
MARKET = {"spot": SPOT, "rate": "5%", "dividend": "2%"}
DAYS, STRIKES = (35, 98, 280), range(850, 1200, 50)


class Pair(NamedTuple):
    days: int
    strike: int
    call: float
    put: float
    vol: float

    @property
    def date(self):
        return TODAY + datetime.timedelta(self.days)

    @property
    def years(self):
        return Fraction(self.days, 365)

    def quote(self, kind):
        """The bid and the ask."""
        return f"{getattr(self, kind) - 0.05:.4f},{getattr(self, kind) + 0.05:.4f}"

    def symbol(self, kind, root="SPX"):
        return f"{root}{self.date:%y%m%d}{kind[0].upper()}{self.strike * 1000:08d}"


def pairs(model=KOU, days=DAYS, strikes=STRIKES):
    found = []
    for count in days:
        terms = {"spot": SPOT, "strike": list(strikes), "expiry": Fraction(count, 365)}
        calls, puts = (hx.fast.price(model, kind, **terms).tolist() for kind in ("call", "put"))
        vols = hx.fast.implied_vol(model, **terms).tolist()
        found += [Pair(count, *row) for row in zip(strikes, calls, puts, vols, strict=True)]
    return found


def each_kind(listed):
    return [(pair, kind) for pair in listed for kind in ("call", "put")]


def prices(listed):
    rows = [f"{p.strike},{p.years},{kind},{getattr(p, kind)!r}" for p, kind in each_kind(listed)]
    return ["strike,expiry,kind,price", *rows]


def vols(listed):
    return ["strike,expiry,vol", *(f"{p.strike},{p.years},{p.vol!r}" for p in listed)]


def plain(listed):
    rows = [f"{TODAY},{SPOT},{p.date},{p.strike},{kind},{p.quote(kind)}" for p, kind in each_kind(listed)]
    return ["date,spot,expiry,strike,kind,bid,ask", *rows]


def old_cboe(listed):
    def side(p, kind):
        letter = chr(ord("A" if kind == "call" else "M") + p.date.month - 1)
        return f"{p.date:%y %b} {p.strike}.00 (SPX{p.date:%y%d}{letter}{p.strike}-E),0.0,0.0,{p.quote(kind)},7,12,"

    names = "Last Sale,Net,Bid,Ask,Vol,Open Int,"
    title = [f"SPX (S&P 500 INDEX),{SPOT}.00,+1.50,", "Mar 15 2024 @ 14:03 ET,", f"Calls,{names}Puts,{names}"]
    return [*title, *(side(p, "call") + side(p, "put") for p in listed)]


def new_cboe(listed, root="SPX", day="March 15, 2024 at 6:03 PM EDT"):
    def side(p, kind):
        return f"{p.symbol(kind, root)},0,0,{p.quote(kind)},3,0.9,0.5,0,12"

    names = "Last Sale,Net,Bid,Ask,Volume,IV,Delta,Gamma,Open Interest"
    return [
        "",
        f"S&P 500 INDEX,Last: {SPOT},Change:  1.5",
        f'"Date: {day}",Bid: 990,Ask: 1010,Size: 1*1,Volume: 0',
        f"Expiration Date,Calls,{names},Strike,Puts,{names}",
        *(f"{p.date:%a %b %d %Y},{side(p, 'call')},{p.strike}.00,{side(p, 'put')}" for p in listed),
    ]


def yfinance(listed, root="SPX"):
    rows = [
        f"{n},{p.symbol(kind, root)},2024-03-01 19:37:33+00:00,{p.strike}.0,1.0,{p.quote(kind)},,0.00001,REGULAR,USD"
        for n, (p, kind) in enumerate(each_kind(listed))
    ]
    names = "contractSymbol,lastTradeDate,strike,lastPrice,bid,ask,volume,impliedVolatility,contractSize,currency"
    return [f",{names}", *rows]


def optionmetrics(listed, style="E"):
    rows = [
        f"{TODAY:%Y%m%d},{p.date:%Y%m%d},{kind[0].upper()},{p.strike * 1000},{p.quote(kind)},{style}"
        for p, kind in each_kind(listed)
    ]
    return ["date,exdate,cp_flag,strike_price,best_bid,best_offer,exercise_style", *rows]


def saved(folder, lines, encoding="utf-8"):
    path = folder / "chain.csv"
    path.write_text("\n".join(lines) + "\n", encoding)
    return path
