"""Subcommands for European options, the law and implied volatility."""

from __future__ import annotations

from typing import Any

import hxprec as hx
from hxprec._cli.options import Arguments, command, keywords, model_flags, model_from
from hxprec._cli.report import Report
from hxprec._errors import InputError
from hxprec._european.contract import QUANTITIES
from hxprec._numbers.convert import bound_text
from hxprec._numbers.exact import one_of


def _price(args: Arguments) -> Report:
    model = model_from(args)
    if not args.certify:
        prices = hx.price(model, args.kind, **keywords(args, "spot strike expiry method"))
        return Report(["expiry", "price"], zip(args.expiry, prices, strict=True))
    rows = []
    for expiry in args.expiry:
        bounds = hx.certify.price(model, args.kind, expiry=expiry, **keywords(args, "spot strike"))
        ends = bound_text(bounds.lower, args.digits + 2, False), bound_text(bounds.upper, args.digits + 2, True)
        rows.append((expiry, bounds.lower, *ends))
    return Report(["expiry", "price", "lower", "upper"], rows)


def _greeks(args: Arguments) -> Report:
    results = hx.greeks(model_from(args), args.kind, **keywords(args, "spot strike expiry method side"))
    if args.json:
        rows = [(t, *(getattr(g, name) for name in QUANTITIES)) for t, g in zip(args.expiry, results, strict=True)]
        return Report(["expiry", *QUANTITIES], rows)
    return Report(["expiry", *args.expiry], [(name, *(getattr(g, name) for g in results)) for name in QUANTITIES])


def _law(args: Arguments) -> Report:
    model, given = model_from(args), keywords(args, "time method side")
    rows = [(x, hx.cdf(model, x, **given), hx.pdf(model, x, **given)) for x in args.x]
    atom = hx.atom(model, **keywords(args, "time"))
    facts = {"atom_at": atom.location, "atom_mass": atom.mass} if atom.mass else {}
    return Report(["x", "cdf", "pdf"], rows, facts)


def _vol(args: Arguments) -> Report:
    if args.kind is not None:
        one_of(args.kind, "kind", ("call", "put"))
    if args.price is None:
        vols = hx.implied_vol(model_from(args), **keywords(args, "spot strike expiry method"))
    elif args.kind is None:
        raise InputError("kind must be given with --price: add --kind call or --kind put", "kind")
    else:
        model = model_from(args) if args.preset or args.model or model_flags(args) else hx.Model()
        market = {"rate": model.rate, "dividend": model.dividend, **keywords(args, "spot strike")}
        vols = [hx.black_scholes_vol(args.price, args.kind, expiry=expiry, **market) for expiry in args.expiry]
    return Report(["expiry", "implied_vol"], zip(args.expiry, vols, strict=True))


def _vol_series(args: Arguments) -> Report:
    model, given = model_from(args), keywords(args, "terms")
    series = hx.atm_skew_series(model, side=args.side, **given) if args.skew else hx.atm_vol_series(model, **given)
    facts = {"estimated_radius": f"{float(series.radius):.2g}"}
    if args.expiry is None:
        return Report(
            ["exponent", "coefficient"], zip(map(str, series.exponents), series.coefficients, strict=True), facts
        )
    rows = zip(args.expiry, series(args.expiry), series.resummed(args.expiry), strict=True)
    return Report(["expiry", "series", "resummed"], rows, facts)


def register(commands: Any) -> None:
    parser = command(
        commands,
        "price",
        _price,
        "European option prices",
        "--preset set1 --kind call --spot 95 --strike 90 --expiry 0.5 --digits 40\n"
        "--sigma 0.16 --up 0.4:10 --down 0.6:5 --rate 5% --kind put --spot 100 --strike 98 --expiry 1/12 0.5 1 --json",
        "kind spot strike expiry method",
    )
    parser.add_argument("--certify", action="store_true", help="add proven bounds (needs the certify extra)")
    command(
        commands,
        "greeks",
        _greeks,
        "price, delta, gamma, theta, vega and rho",
        "--preset kou --kind call --spot 100 --strike 98 --expiry 0.5 1 --digits 20",
        "kind spot strike expiry method side",
    )
    parser = command(
        commands,
        "law",
        _law,
        "the distribution function and density of the log return",
        "--preset set1 --x -0.3 0.1 --time 0.25",
        "method side",
    )
    parser.add_argument("--x", required=True, nargs="+", action="extend", help="log returns; one or several")
    parser.add_argument("--time", required=True, help="years")
    parser = command(
        commands,
        "vol",
        _vol,
        "the implied volatility of the model's price, or of a quoted one",
        "--preset set2 --spot 10 --strike 11 --expiry 0.1 0.9\n"
        "--price 1e-200 --kind call --spot 100 --strike 150 --expiry 1 --rate 3%",
        "kind spot strike expiry method",
        kind={"required": False, "help": "call or put: what --price is the price of"},
    )
    parser.add_argument("--price", help="a quoted price; the model then gives only the rate and dividend")
    parser = command(
        commands,
        "vol-series",
        _vol_series,
        "the short-time series of the at-the-money volatility or skew",
        "--preset set1 --terms 10\n--preset set2 --terms 100 --skew --expiry 0.05 0.2",
        "expiry side",
        expiry={"required": False, "help": "print the sum and its Padé approximant here, not the coefficients"},
    )
    parser.add_argument("--terms", type=int, default=10, help="the number of terms (default 10)")
    parser.add_argument("--skew", action="store_true", help="the series of d(vol)/d(log strike)")
