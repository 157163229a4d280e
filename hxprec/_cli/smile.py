"""The subcommand for the series of the implied volatility."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import hxprec as hx
from hxprec._catalogue.fields import EXPIRY
from hxprec._cli import pictures
from hxprec._cli.european import SIDE
from hxprec._cli.flags import single, values
from hxprec._cli.models import model_from, model_with_roots
from hxprec._cli.options import Arguments, command
from hxprec._cli.report import Report
from hxprec._errors import InputError
from hxprec._numbers.convert import number_text

if TYPE_CHECKING:
    from hxprec._cli.options import Commands

_EXPIRY = EXPIRY.optional(help="print the sum and its Padé approximant here, not the coefficients")
_TERMS = 10


def _refuse(args: Arguments, flags: str, beside: str) -> None:
    for flag in flags.split():
        if getattr(args, flag) is not None:
            raise InputError(f"--{flag} does not apply with --{beside}", flag)


def _series(args: Arguments, model: hx.Model) -> hx.VolSeries | hx.LongVarianceSeries:
    terms = _TERMS if args.terms is None else args.terms
    if args.long:
        _refuse(args, "skew derivative side plot", "long")
        return hx.long_variance_series(model, terms=terms, moneyness=args.moneyness or 0, digits=args.digits)
    if args.skew:
        _refuse(args, "derivative", "skew")
    derivative = 1 if args.skew else args.derivative or 0
    if args.moneyness is None and not derivative:
        return hx.atm_vol_series(model, terms=terms, digits=args.digits)
    side, moneyness = single(args, SIDE), args.moneyness or 0
    return hx.smile_series(
        model, terms=terms, moneyness=moneyness, derivative=derivative, side=side, digits=args.digits
    )


def _vol_series(args: Arguments) -> Report:
    if args.wings:
        _refuse(args, "terms expiry moneyness skew derivative side long plot", "wings")
        source = model_from(args)
        slopes = hx.wing_slopes(
            source if isinstance(source, hx.Process) else model_with_roots(args), digits=args.digits
        )
        return Report(["left", "right"], [(slopes.left, slopes.right)], args.digits)
    model = model_with_roots(args)
    if args.plot is not None:
        _refuse(args, "skew derivative", "plot")
    series = _series(args, model)
    expiries = [given.value for given in values(args, _EXPIRY)]
    if args.plot is not None:
        most = _TERMS if args.terms is None else args.terms
        counts = [count for count in (2, 3) if count < most] + [most]
        pictures.save(partial(hx.plots.smile_series, model, expiry=expiries[0], terms=counts), args.plot)
    facts = {"estimated_radius": f"{float(series.radius):.2g}"} if isinstance(series, hx.VolSeries) else {}
    if args.expiry is None:
        terms = zip(map(str, series.exponents), series.coefficients, strict=True)
        return Report(["exponent", "coefficient"], terms, args.digits, facts)
    columns: dict[str, list[object]] = {
        "expiry": args.expiry,
        "series": [*series(expiries)],
        "resummed": [*series.resummed(expiries)],
    }
    if isinstance(series, hx.LongVarianceSeries):
        columns["terms_used"] = [*series.terms_used(expiries)]
        columns["estimated_error"] = [number_text(error, min(2, args.digits)) for error in series.error(expiries)]
    return Report(list(columns), zip(*columns.values(), strict=True), args.digits, facts)


def register(commands: Commands) -> None:
    parser = command(
        commands,
        "vol-series",
        _vol_series,
        "series of the implied volatility for short and long expiries, and the smile's wing slopes",
        [
            "--preset set1 --terms 10",
            "--preset set2 --terms 100 --skew --expiry 0.05 0.2",
            "--preset kou --moneyness 0.1 --derivative 2 --terms 5",
            "--preset kou --long --expiry 5 10",
            "--preset kou --wings",
        ],
        [_EXPIRY, SIDE],
        makes_rows=False,
    )
    parser.add_argument("--terms", type=int, help=f"how many powers of T (default {_TERMS})")
    parser.add_argument(
        "--moneyness",
        help="log(strike / forward) over sqrt(T); over T without sigma, and with --long (default 0, the forward)",
    )
    parser.add_argument("--derivative", type=int, metavar="M", help="the series of the M-th derivative in log strike")
    parser.add_argument("--skew", action="store_true", default=None, help="the same as --derivative 1")
    parser.add_argument("--long", action="store_true", default=None, help="the series of vol^2 in powers of 1 / T")
    parser.add_argument("--wings", action="store_true", help="the limits of vol^2 T / |log(strike / forward)|")
    parser.add_argument(
        "--plot", metavar="FILE", help="also draw the exact smile beside its truncations, at the first --expiry if any"
    )
