"""Subcommands for path-dependent options."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import hxprec as hx
from hxprec._cli.options import Arguments, command, keywords, model_from
from hxprec._cli.report import Report
from hxprec._files.cells import keyword


def _by_expiry(function: Callable[..., Any], names: str, column: str = "price") -> Callable[[Arguments], Report]:
    def run(args: Arguments) -> Report:
        model, given = model_from(args), keywords(args, names)
        return Report(["expiry", column], [(t, function(model, expiry=t, **given)) for t in args.expiry])

    return run


def _perpetual(args: Arguments) -> Report:
    put = hx.perpetual_put(model_from(args), **keywords(args, "spot strike"))
    return Report(["price", "boundary"], [(put.price, put.boundary)])


def register(commands: Any) -> None:
    parser = command(
        commands,
        "passage",
        _by_expiry(hx.passage_probability, "spot barrier method", "probability"),
        "the probability of reaching a barrier by expiry",
        "--preset set1 --spot 100 --barrier 110 --expiry 0.25",
        "spot expiry method",
        method={"help": "auto (the default), series or laplace"},
    )
    parser.add_argument("--barrier", required=True, help="above or below the spot")
    parser = command(
        commands,
        "touch",
        _by_expiry(hx.touch_price, "spot lower upper pays"),
        "one-touch and no-touch options that pay 1",
        "--preset set1 --spot 100 --upper 110 --expiry 0.25 --pays no_touch",
        "spot expiry lower upper",
    )
    parser.add_argument(
        "--pays", default="hit", type=partial(keyword, "pays"), help="hit (the default), expiry or no_touch"
    )
    parser = command(
        commands,
        "barrier",
        _by_expiry(hx.barrier_price, "kind spot strike lower upper knock rebate"),
        "single and double barrier options",
        "--preset kou --kind call --spot 100 --strike 102 --lower 85 --expiry 1",
        "kind spot strike expiry lower upper",
    )
    parser.add_argument("--knock", default="out", type=partial(keyword, "knock"), help="out (the default) or in")
    parser.add_argument("--rebate", default="0", help="paid at the hit for a knock-out, at expiry for a knock-in")
    parser = command(
        commands,
        "lookback",
        _by_expiry(hx.lookback_price, "kind spot strike extremum"),
        "floating and fixed lookback options",
        "--preset kou --kind put --spot 100 --extremum 120 --expiry 1",
        "kind spot strike expiry",
        kind={"help": "call or put"},
        strike={"required": False, "help": "leave out for a floating strike"},
    )
    parser.add_argument("--extremum", help="the running maximum or minimum so far (default: the spot)")
    command(
        commands,
        "perpetual",
        _perpetual,
        "the perpetual American put",
        "--preset kou --spot 100 --strike 100",
        "spot strike",
    )
