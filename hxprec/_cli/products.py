"""One subcommand for each product of the catalogue."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from hxprec._catalogue.entry import Product
from hxprec._catalogue.products import PRODUCTS
from hxprec._cli.flags import Grid, model_from
from hxprec._cli.options import Arguments, command
from hxprec._cli.report import Report
from hxprec._numbers.convert import bound_text

if TYPE_CHECKING:
    from hxprec._cli.options import Commands
    from hxprec.certify import Enclosure


def _run(product: Product, args: Arguments) -> Report:
    model, grid, digits = model_from(args), Grid(args, product.fields), args.digits
    if product.certify is not None and args.certify:
        rows = grid.rows(partial(product.certify, model, digits=digits), partial(_with_bounds, digits + 2))
        return Report([*grid.columns, product.results[0], "lower", "upper"], rows, digits)
    rows = grid.rows(partial(product.function, model, digits=digits), product.cells, product.lists)
    return Report([*grid.columns, *product.results], rows, digits)


def _with_bounds(places: int, bounds: Enclosure) -> list[object]:
    return [bounds.lower, bound_text(bounds.lower, places, False), bound_text(bounds.upper, places, True)]


def register(commands: Commands) -> None:
    for product in PRODUCTS:
        run = partial(_run, product)
        parser = command(
            commands, product.command, run, product.summary, product.examples, product.fields, digits=product.digits
        )
        if product.certify is not None:
            parser.add_argument("--certify", action="store_true", help="add proven bounds (needs the certify extra)")
