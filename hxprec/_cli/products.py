"""One subcommand for each product of the catalogue."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Any

from hxprec._catalogue.entry import Product
from hxprec._catalogue.lookup import Call
from hxprec._catalogue.products import PRODUCTS
from hxprec._cli.flags import Combinations, values
from hxprec._cli.models import model_from
from hxprec._cli.options import Arguments, command, flag
from hxprec._cli.report import Report
from hxprec._numbers.convert import bound_text
from hxprec._numerics.request import one_warning

if TYPE_CHECKING:
    from hxprec._cli.options import Commands

# --help lists the usual products first. The catalogue's own order is that in which a row's product is inferred.
_FIRST = ("price", "american", "boundary", "barrier", "touch", "passage", "asian", "lookback")


def _run(product: Product, args: Arguments) -> Report:
    model, grid = model_from(args), Combinations(args, product.fields)
    digits = product.digits if args.digits is None else args.digits
    for field in product.fields:
        if field.if_missing and getattr(args, field.name) is None:
            print(f"hxprec: note: without {flag(field)}, {field.if_missing}", file=sys.stderr)

    def results(**keywords: Any) -> list[Any]:
        return Call(product, model, {**keywords, "digits": args.digits}).results()

    def results_for_lists(**keywords: Any) -> Iterable[tuple[Any, ...]]:
        return zip(*results(**keywords), strict=True)

    def certified(**keywords: Any) -> tuple[Any, ...]:
        assert product.certify is not None
        bounds = product.certify(model, **keywords, digits=digits)
        places = digits + 2
        return bounds.lower, bound_text(bounds.lower, places, False), bound_text(bounds.upper, places, True)

    if getattr(args, "certify", False):
        labels = [f"{name}_barrier" if name in ("lower", "upper") else name for name in grid.columns]
        return Report([*labels, product.results[0], "lower", "upper"], grid.rows(certified), digits)
    with one_warning():
        if set(product.lists) & set(grid.columns):
            rows = grid.shared_rows(results_for_lists, product.lists)
        else:
            rows = grid.rows(results)
    least = min(getattr(cell, "digits", digits) for row in rows for cell in row)
    return Report([*grid.columns, *_headings(product, args)], rows, digits, least_digits=least)


def _headings(product: Product, args: Arguments) -> tuple[str, ...]:
    """The results' names. A Greek is not called a price."""
    field = product.field("quantity")
    if field is None or args.quantity is None:
        return product.results
    names = [given.value for given in values(args, field)]
    return (names[0] if len(names) == 1 else "value", *product.results[1:])


def register(commands: Commands) -> None:
    places = {name: place for place, name in enumerate(_FIRST)}
    for product in sorted(PRODUCTS, key=lambda product: (places.get(product.command, len(places)), product.command)):
        run = partial(_run, product)
        parser = command(
            commands, product.command, run, product.summary, product.examples, product.fields, digits=product.digits
        )
        if product.may_fall_short:
            parser.set_defaults(digits=None)
        if product.certify is not None:
            parser.add_argument("--certify", action="store_true", help="add proven bounds (needs the certify extra)")
