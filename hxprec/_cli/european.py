"""Subcommands for the derivatives of European options, the law, and implied volatility."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import hxprec as hx
from hxprec._catalogue.entry import Field, Sort
from hxprec._catalogue.fields import CALL_OR_PUT, EXPIRY, METHOD, SPOT, STRIKE
from hxprec._catalogue.products import EUROPEAN
from hxprec._cli.flags import Combinations
from hxprec._cli.models import has_source, model_flags, model_from
from hxprec._cli.options import Arguments, command
from hxprec._cli.report import Report
from hxprec._errors import InputError, InputWarning, warn
from hxprec._european.contract import SIDES
from hxprec._model.families.process import BaseProcess
from hxprec._model.greeks import QUANTITIES, VARIABLES
from hxprec._model.laws import AnyModel
from hxprec._numbers.exact import one_of

if TYPE_CHECKING:
    from hxprec._cli.options import Commands

SIDE = Field("side", Sort.WORD, "the one-sided value, exactly at a kink", required=False, choices=SIDES)
_GREEKS = (*EUROPEAN.fields, SIDE)
_LAW = (Field("x", Sort.NUMBER, "log returns"), Field("time", Sort.TIME, "the horizon"), METHOD, SIDE)
_VOL = (
    replace(CALL_OR_PUT.optional(), help="what --price is the price of"),
    Field("price", Sort.AMOUNT, "a quoted price; the model then gives only the rate and dividend", required=False),
    SPOT,
    STRIKE,
    EXPIRY,
    METHOD,
)


def _greeks(args: Arguments) -> Report:
    model, grid = model_from(args), Combinations(args, _GREEKS)

    def compute(**contract: Any) -> Iterator[list[Any]]:
        for greeks in hx.greeks(model, **contract, digits=args.digits):
            yield [getattr(greeks, name) for name in QUANTITIES]

    return Report([*grid.columns, *QUANTITIES], grid.shared_rows(compute, EUROPEAN.lists), args.digits, turned=True)


def _derivative(args: Arguments) -> Report:
    model, grid = model_from(args), Combinations(args, _GREEKS)

    def compute(**contract: Any) -> Iterator[list[Any]]:
        return ([value] for value in hx.derivative(model, **contract, by=args.by, digits=args.digits))

    return Report([*grid.columns, "derivative"], grid.shared_rows(compute, EUROPEAN.lists), args.digits)


def _law(args: Arguments) -> Report:
    model, grid = model_from(args), Combinations(args, _LAW, inner="x")

    def law(x: str, **given: Any) -> list[Any]:
        return [function(model, x, **given, digits=args.digits) for function in (hx.cdf, hx.pdf)]

    columns, rows = [*grid.columns, "cdf", "pdf"], grid.rows(law)
    return Report(columns, rows, args.digits, _atoms(args, model))


def _atoms(args: Arguments, model: AnyModel) -> dict[str, object]:
    if isinstance(model, BaseProcess):
        exponent = model._exponent
        if not exponent.sigma and (not exponent.parts or exponent.index < 0):
            warn("this process's law has an atom, which cdf includes and pdf leaves out", InputWarning)
        return {}
    atoms = Combinations(args, _LAW[1:2]).rows(lambda time: [hx.atom(model, time=time, digits=args.digits)])
    facts: dict[str, object] = {}
    for time, atom in atoms:
        if atom.mass:
            suffix = f"_for_time_{time}" if len(atoms) > 1 else ""
            facts.update({f"atom_at{suffix}": atom.location, f"atom_mass{suffix}": atom.mass})
    return facts


def _vol(args: Arguments) -> Report:
    grid = Combinations(args, _VOL)
    if args.price is not None and args.kind is None:
        raise InputError("kind must be given with --price: add --kind call or --kind put", "kind")
    has_model = has_source(args) or model_flags(args)
    model = model_from(args) if has_model or args.price is None else hx.Model()

    def of_model(kind: str | None, price: None, **contract: Any) -> Iterator[list[Any]]:
        if kind is not None:
            one_of(kind, "kind", CALL_OR_PUT.choices)
        return ([vol] for vol in hx.implied_vol(model, **contract, digits=args.digits))

    def of_quote(kind: str, price: str, method: str, **contract: Any) -> list[Any]:
        flat = model.at(contract["expiry"]) if isinstance(model, hx.Piecewise) else model
        market = {"rate": flat.rate, "dividend": flat.dividend}
        return [hx.black_scholes_vol(price, kind, **contract, **market, digits=args.digits)]

    rows = grid.shared_rows(of_model, EUROPEAN.lists) if args.price is None else grid.rows(of_quote)
    return Report([*grid.columns, "implied_vol"], rows, args.digits)


def register(commands: Commands) -> None:
    command(
        commands,
        "greeks",
        _greeks,
        "price, delta, gamma, theta, vega and rho",
        ["--preset kou --kind call --spot 100 --strike 98 --expiry 0.5 1 --digits 20"],
        _GREEKS,
    )
    parser = command(
        commands,
        "derivative",
        _derivative,
        "any mixed derivative of a European price",
        ["--preset kou --kind call --spot 100 --strike 98 --expiry 0.5 1 --by spot sigma --digits 20"],
        _GREEKS,
    )
    parser.add_argument(
        "--by",
        required=True,
        nargs="+",
        action="extend",
        metavar="VARIABLE",
        help=f"each variable once for each derivative in it: {', '.join(VARIABLES)}",
    )
    command(
        commands,
        "law",
        _law,
        "the distribution function and density of the log return",
        ["--preset set1 --x -0.3 0.1 --time 0.25"],
        _LAW,
    )
    command(
        commands,
        "vol",
        _vol,
        "the implied volatility of the model's price, or of a quoted one",
        [
            "--preset set2 --spot 10 --strike 11 --expiry 0.1 0.9",
            "--price 1e-200 --kind call --spot 100 --strike 150 --expiry 1 --rate 3%",
        ],
        _VOL,
    )
