"""An American put beside fourier-option-pricer, and without jumps beside QuantLib."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

import QuantLib as ql
from foureng.models.base import ForwardSpec
from foureng.models.kou import KouParams
from foureng.pricers.cos_bermudan import cos_american_price
from foureng.products.american import AmericanOption

import hxprec as hx
from experiments.bench.timing import Job, beside

_RARE_JUMPS = "0.15", "0.1", "0.3445", "3.0465", "3.0775"  # Kou's parameters: a large jump once in ten years


def _row(work: str, name: str, peer: Job, ours: Job, exact: float, target: int | None) -> list[str]:
    return next(beside(work, ours, [(name, peer, target)], lambda value: abs(float(value) / exact - 1)))


def _kou_row() -> list[str]:
    """The peer gets its cheapest settings that have 6 digits, found with the help of the exact price."""

    def ours(digits: int) -> hx.Real:
        model = hx.Model.kou(*_RARE_JUMPS, rate="0.05")
        return hx.american_price(model, "put", spot=100, strike=100, expiry="0.25", digits=digits)

    def peer(dates: int, terms: int, width: int) -> float:
        forward, option = ForwardSpec(100, 0.05, 0, 0.25), AmericanOption(strike=100, maturity=0.25, cp=-1)
        parameters = KouParams(*map(float, _RARE_JUMPS))
        return float(cos_american_price("kou", forward, parameters, option, base_dates=dates, N=terms, L=width))

    exact = float(ours(12))
    settings = sorted(product((4, 6, 8, 12, 16), (512, 768, 1024), (11, 12, 14)), key=lambda s: s[0] * (s[1] + 256))
    dates, terms, width = next(setting for setting in settings if abs(peer(*setting) / exact - 1) <= 1e-6)
    name = f"cos_american_price to 6 digits, {dates} to {8 * dates} dates, N = {terms}"
    return _row("Kou American put, 8 digits", name, partial(peer, dates, terms, width), partial(ours, 8), exact, 5)


def _quantlib_put(scheme: ql.QdFpIterationScheme) -> Callable[[], float]:
    """Andersen, Lake and Offengenden's example: at the money for a year, with sigma 25% and both yields 5%."""
    today, days = ql.Settings.instance().evaluationDate, ql.Actual365Fixed()
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.05, days))
    vol = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), 0.25, days))
    process = ql.BlackScholesMertonProcess(ql.QuoteHandle(ql.SimpleQuote(100)), curve, curve, vol)

    def price() -> float:
        option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, 100), ql.AmericanExercise(today, today + 365))
        option.setPricingEngine(ql.QdFpAmericanEngine(process, scheme))
        return float(option.NPV())

    return price


def _black_scholes_rows() -> Iterator[list[str]]:
    """QuantLib gets its cheapest scheme that has 8 digits, and then its own most precise one."""
    model = hx.Model("0.25", rate="0.05", dividend="0.05")
    ours = partial(hx.american_price, model, "put", spot=100, strike=100, expiry=1)
    exact = float(ours(digits=12))
    sizes = [(2 * nodes + 1, sweeps, nodes, 4 * nodes + 1) for nodes in (6, 8, 12, 16, 24) for sweeps in (4, 8, 16)]
    sizes.sort(key=lambda size: size[0] * size[1] * size[2])
    peers = (_quantlib_put(ql.QdFpLegendreScheme(*size)) for size in sizes)
    tuned = next(peer for peer in peers if abs(peer() / exact - 1) <= 1e-8)
    finest = _quantlib_put(ql.QdFpAmericanEngine.highPrecisionScheme())
    for digits, name, peer in ((8, "tuned", tuned), (10, "high precision", finest)):
        work = f"Black-Scholes American put, {digits} digits"
        yield _row(work, f"QuantLib's QdFpAmericanEngine, {name}", peer, partial(ours, digits=digits), exact, None)


def rows() -> Iterator[list[str]]:
    """Rows of the table of peers."""
    yield _kou_row()
    yield from _black_scholes_rows()
