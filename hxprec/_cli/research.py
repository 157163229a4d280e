"""Subcommands about a model itself: its roots, how its series converge, and approximating another process."""

from __future__ import annotations

import math
from typing import Any

import hxprec as hx
from hxprec._cli.options import Arguments, command, keywords, model_flags, model_from
from hxprec._cli.report import Report
from hxprec._errors import InputError
from hxprec._numbers.exact import one_of, refusal

_FAMILIES = {"vg": "SIGMA NU THETA", "nig": "ALPHA BETA DELTA", "cgmy": "C G M Y", "cumulants": "MEAN VARIANCE ..."}
_STUDIES = {  # and the flags that each takes
    "terms": "kind spot strike expiry terms plot",
    "precision": "kind spot strike expiry",
    "method": "kind spot strike expiry",
    "radii": "terms",
    "vol": "expiry terms",
}


def _roots(args: Arguments) -> Report:
    model = model_from(args)
    found = hx.roots(model, args.q, digits=args.digits)
    rows = [*((-n, z) for n, z in reversed(list(enumerate(found.down, 1)))), *enumerate(found.up, 1)]
    if not args.radius:
        return Report(["index", "root"], rows)
    radii = (hx.root_series(model, index, terms=1, digits=args.digits).radius for index, _ in rows)
    return Report(["index", "root", "radius"], [(*row, radius) for row, radius in zip(rows, radii, strict=True)])


def _convergence(args: Arguments) -> Report:
    model, name, studies = model_from(args), one_of(args.study, "study", list(_STUDIES)), hx.convergence
    for flag in _STUDIES["terms"].split():
        if getattr(args, flag) is not None and flag not in _STUDIES[name].split():
            raise InputError(f"--{flag} does not apply to --study {name}", flag)
    args.expiry, spot = args.expiry or ["0.1", "0.5", "1"], args.spot or "100"
    contract = {"kind": args.kind or "call", "spot": spot, "strike": args.strike or spot, "expiry": args.expiry}
    if name == "terms":
        study = studies.digits_by_terms(model, **contract, **keywords(args, "terms"))
    elif name == "precision":
        study = studies.digits_by_precision(model, **contract)
    elif name == "method":
        study = studies.method_choice(model, **contract, digits=args.digits)
    elif name == "radii":
        study, args.digits = studies.radius_estimates(model, terms=args.terms or 100), min(args.digits, 25)
    else:
        study = studies.vol_errors(model, terms=max(args.terms or [100]), **keywords(args, "expiry"))
    if args.plot:
        figure: Any = hx.plots.convergence(study).figure
        try:
            figure.savefig(args.plot, dpi=150)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot write {args.plot}: {error}", "plot") from None
    return Report(study.columns, study.rows)


def _cumulants(model: hx.Model, count: int) -> list[Any]:
    jumps = [*model.up, *((intensity, -decay) for intensity, decay in model.down)]
    return [
        math.factorial(n) * sum(a / pole**n for a, pole in jumps) + model.sigma**2 * (n == 2)
        for n in range(1, count + 1)
    ]


def _approximate(args: Arguments) -> Report:
    if args.family is None:
        source = model_from(args)
        if not source.risk_neutral:
            raise refusal("drift", source.drift, "must be left out: an approximation has the risk-neutral one")
        count = 2 * min(args.phases, len(source.up) + len(source.down) + 1) + 1
        given = {"rate": source.rate, "dividend": source.dividend, "digits": args.digits}
        model = hx.approximate.from_cumulants(_cumulants(source, count), phases=min(args.phases, count // 2), **given)
    else:
        names, rates = _FAMILIES[one_of(args.family, "family", list(_FAMILIES))], model_flags(args)
        if args.preset or args.model or rates.keys() - {"rate", "dividend"}:
            raise InputError(
                f"with a family, give its parameters as {args.family} {names}, and only --rate and --dividend"
            )
        given = {**rates, **keywords(args, "phases")}
        if args.family == "cumulants":
            model = hx.approximate.from_cumulants(args.parameters, **given)
        elif len(args.parameters) == len(names.split()):
            model = getattr(hx.approximate, args.family)(*args.parameters, **given)
        else:
            raise refusal("parameters", " ".join(args.parameters), f"must be {names} for {args.family}")
    if args.output:
        model.save(args.output)
    rows = [(side, *phase) for side in ("up", "down") for phase in getattr(model, side)]
    return Report(
        ["side", "intensity", "decay"], rows, {"sigma": model.sigma, "rate": model.rate, "dividend": model.dividend}
    )


def register(commands: Any) -> None:
    parser = command(
        commands,
        "roots",
        _roots,
        "the solutions of psi(z) = q",
        "--preset set1 --q 10 --radius --digits 20\n--preset kou --q 0.5+80j",
    )
    parser.add_argument("--q", required=True, help="real, or complex as in 0.5+80j")
    parser.add_argument("--radius", action="store_true", help="add the radius of each root's series")
    parser = command(
        commands,
        "convergence",
        _convergence,
        "how the series converge for a model",
        "--preset set1 --spot 95 --strike 90 --expiry 0.1 0.5 --plot convergence.png\n--preset kou --study radii",
        "kind spot strike expiry",
        kind={"required": False, "help": "default call"},
        spot={"required": False, "help": "default 100"},
        strike={"required": False, "help": "default: the spot"},
        expiry={"required": False, "help": "default 0.1 0.5 1"},
    )
    parser.add_argument("--study", default="terms", help=f"{', '.join(_STUDIES)} (default terms)")
    parser.add_argument("--terms", type=int, nargs="+", help="the numbers of terms to try")
    parser.add_argument("--plot", metavar="FILE", help="also draw the terms study, as PNG, PDF or SVG")
    parser = command(
        commands,
        "approximate",
        _approximate,
        "a hyperexponential model for VG, NIG, CGMY, a list of cumulants, or a larger model",
        "vg 0.19071 0.49083 -0.28113 --phases 20 --rate 0.0549 --dividend 0.011 --output vg.toml\n"
        "--preset set2 --phases 4 --digits 10",
    )
    parser.add_argument("family", nargs="?", help="; ".join(f"{name} {names}" for name, names in _FAMILIES.items()))
    parser.add_argument("parameters", nargs="*", help="the family's parameters, in that order")
    parser.add_argument("--phases", type=int, required=True, help="the number of phases in all")
    parser.add_argument("--output", metavar="FILE", help="save the model as .toml or .json")
