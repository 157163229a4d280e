"""Subcommands about a model itself: its roots, and how its series converge."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import hxprec as hx
from hxprec._catalogue.fields import EXPIRY, KIND, SPOT, STRIKE
from hxprec._cli import pictures
from hxprec._cli.flags import single, values
from hxprec._cli.models import model_with_roots
from hxprec._cli.options import Arguments, command
from hxprec._cli.report import Report
from hxprec._errors import InputError, InputWarning, warn
from hxprec._numbers.exact import one_of

if TYPE_CHECKING:
    from hxprec._cli.options import Commands

_STUDIES = {  # and the flags that each takes
    "terms": "kind spot strike expiry terms",
    "precision": "kind spot strike expiry",
    "method": "kind spot strike expiry",
    "radii": "terms",
    "vol": "expiry terms",
}
_KIND, _SPOT = KIND.optional("call"), SPOT.optional("100")
_STRIKE = STRIKE.optional(help="the strike (default: the spot)")
_EXPIRY = EXPIRY.optional(help="the expiries (default 0.1 0.5 1)")


def _roots(args: Arguments) -> Report:
    model = model_with_roots(args)
    found = hx.roots(model, args.q, digits=args.digits)
    rows = [*((-n, z) for n, z in reversed(list(enumerate(found.down, 1)))), *enumerate(found.up, 1)]
    if not args.radius:
        return Report(["index", "root"], rows, args.digits)
    radii = (hx.root_series(model, index, terms=1, digits=args.digits).radius for index, _ in rows)
    with_radii = [(*row, radius) for row, radius in zip(rows, radii, strict=True)]
    return Report(["index", "root", "radius"], with_radii, args.digits)


def _study(args: Arguments, model: hx.Model, name: str) -> hx.convergence.Study:
    studies = hx.convergence
    if name == "radii":
        return studies.radius_estimates(model, terms=args.terms or 100)
    expiry = [given.value for given in values(args, _EXPIRY)] if args.expiry else ["0.1", "0.5", "1"]
    if name == "vol":
        terms = max(args.terms or [100])
        if len(set(args.terms or [])) > 1:
            warn(f"--study vol takes one number of --terms: the largest, {terms}, is used", InputWarning)
        return studies.vol_errors(model, expiry=expiry, terms=terms, digits=args.digits)
    spot = single(args, _SPOT)
    contract = {"kind": single(args, _KIND), "spot": spot, "strike": single(args, _STRIKE) or spot, "expiry": expiry}
    if name == "terms":
        return studies.digits_by_terms(model, **contract, terms=args.terms, digits=args.digits)
    if name == "precision":
        return studies.digits_by_precision(model, **contract)
    return studies.method_choice(model, **contract, digits=args.digits)


def _convergence(args: Arguments) -> Report:
    model, name = model_with_roots(args), one_of(args.study, "study", list(_STUDIES))
    for flag in _STUDIES["terms"].split():
        if getattr(args, flag) is not None and flag not in _STUDIES[name].split():
            raise InputError(f"--{flag} does not apply to --study {name}", flag)
    study = _study(args, model, name)
    if args.plot:
        pictures.save(partial(hx.plots.convergence, study), args.plot)
    digits = args.digits
    if name == "radii" and isinstance(study.digits, tuple):  # this study takes no digits, so it may have fewer
        digits = min(digits, study.digits[study.columns.index("radius")] or digits)
    return Report(study.columns, study.rows, digits)


def register(commands: Commands) -> None:
    parser = command(
        commands,
        "roots",
        _roots,
        "the solutions of psi(z) = q",
        ["--preset set1 --q 10 --radius --digits 20", "--preset kou --q 0.5+80j"],
    )
    parser.add_argument("--q", required=True, help="real, or complex as in 0.5+80j")
    parser.add_argument("--radius", action="store_true", help="add the radius of each root's series")
    parser = command(
        commands,
        "convergence",
        _convergence,
        "how the series converge for a model",
        ["--preset set1 --spot 95 --strike 90 --expiry 0.1 0.5 --plot convergence.png", "--preset kou --study radii"],
        [_KIND, _SPOT, _STRIKE, _EXPIRY],
        makes_rows=False,
    )
    parser.add_argument("--study", default="terms", help=f"{', '.join(_STUDIES)} (default terms)")
    parser.add_argument(
        "--terms",
        type=int,
        nargs="+",
        action="extend",
        help="the numbers of terms to try. For the terms study they count powers of T, as every predicted_terms does, "
        "and not terms per root; for radii, terms per root; for vol, powers of T in the volatility series",
    )
    parser.add_argument("--plot", metavar="FILE", help="also draw the study, as PNG, PDF or SVG")
