"""The products. A new one is an entry here, and needs no code in the command, in batch or in ``sweep``."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from hxprec._american import pricing as american
from hxprec._american.perpetual.one_sided import perpetual_call, perpetual_put
from hxprec._american.perpetual.two_sided import perpetual_strangle, russian
from hxprec._american.pricing import american_price, exercise_boundary
from hxprec._asian import pricing as asian
from hxprec._asian.pricing import asian_price
from hxprec._catalogue.entry import Field, Product, Sort
from hxprec._catalogue.fields import (
    AVERAGE,
    CALL_OR_PUT,
    ELAPSED,
    EXPIRY,
    EXTREMUM,
    KIND,
    LOWER,
    METHOD,
    MONITORING_DATES,
    QUANTITY,
    SO_FAR,
    SPOT,
    STRIKE,
    UPPER,
)
from hxprec._european.pricing import greeks, price
from hxprec._model.model import Model
from hxprec._numbers.types import Real
from hxprec._path import monitoring, passage
from hxprec._path.barrier import KNOCKS, PAYS, SIDES, barrier_price, touch_price
from hxprec._path.lookback import lookback_price
from hxprec._volatility.implied import implied_vol

if TYPE_CHECKING:
    from hxprec.certify import Enclosure


def _european_vol(model: Model, *, kind: str, **contract: Any) -> Real | None:
    return implied_vol(model, **contract) if kind in CALL_OR_PUT.choices else None


def _european_bounds(model: Model, *, method: str, **contract: Any) -> Enclosure:
    from hxprec import certify

    return certify.price(model, **contract)  # it has one method


def _bounds(name: str) -> Callable[..., Enclosure]:
    """A function of ``certify``, which is imported only when it is called."""

    def bounds(model: Model, **contract: Any) -> Enclosure:
        from hxprec import certify

        return getattr(certify, name)(model, **contract)

    return bounds


EUROPEAN = Product(
    "european",
    price,
    "price",
    "European option prices",
    (KIND, SPOT, STRIKE, EXPIRY, METHOD),
    examples=(
        "--preset set1 --kind call --spot 95 --strike 90 --expiry 0.5 --digits 40",
        "--sigma 0.16 --up 0.4:10 --down 0.6:5 --rate 5% --kind put --spot 100 --strike 98 --expiry 1/12 0.5 1 --json",
        "--preset kou --kind call --spot 100 --strike 95 100 105 --expiry 6M 2027-06-18 --date 2026-06-18 --csv",
    ),
    traits=("european", "vanilla", "continuous"),
    lists=("expiry",),
    greeks=greeks,
    vol=_european_vol,
    certify=_european_bounds,
)

# A contract that names no product gets the first that it implies, and otherwise the European one.
PRODUCTS = [
    EUROPEAN,
    Product(
        "touch",
        touch_price,
        "touch",
        "one-touch and no-touch options that pay 1",
        (
            SPOT,
            EXPIRY,
            LOWER,
            UPPER,
            Field("pays", Sort.WORD, "when it pays", choices=PAYS, spellings={"notouch": "no_touch"}).optional("hit"),
            Field("at", Sort.WORD, "the barrier that pays", choices=SIDES, headers=("pays at",)).optional("either"),
            MONITORING_DATES,
            QUANTITY,
            replace(METHOD, choices=monitoring.METHODS),
        ),
        examples=("--preset set1 --spot 100 --upper 110 --expiry 0.25 --pays no_touch",),
        implied_by=("pays",),
        named_by=("touch", "one touch"),
        traits=("european", "barrier", "digital", "continuous"),
        may_fall_short=True,
        certify=_bounds("touch_price"),
    ),
    Product(
        "barrier",
        barrier_price,
        "barrier",
        "single and double barrier options",
        (
            KIND,
            SPOT,
            STRIKE,
            EXPIRY,
            LOWER,
            UPPER,
            Field(
                "knock",
                Sort.WORD,
                "what a barrier does",
                choices=KNOCKS,
                spellings=dict.fromkeys(("knock_out", "knockout", "ko"), "out")
                | dict.fromkeys(("knock_in", "knockin", "ki"), "in"),
            ).optional("out"),
            Field("rebate", Sort.AMOUNT, "paid at the hit for a knock-out, at expiry for a knock-in").optional(0),
            MONITORING_DATES,
            QUANTITY,
            replace(METHOD, choices=monitoring.METHODS),
        ),
        examples=(
            "--preset kou --kind call --spot 100 --strike 102 --lower 85 --expiry 1",
            "--preset kou --kind put --spot 100 --strike 105 --lower 85 --expiry 1 --dates 12 252 --digits 12",
        ),
        implied_by=("lower", "upper"),
        named_by=("barrier",),
        traits=("european", "continuous"),
        may_fall_short=True,
        certify=_bounds("barrier_price"),
    ),
    Product(
        "russian",
        russian,
        "russian",
        "the Russian option, a perpetual American lookback",
        (
            SPOT,
            EXTREMUM.optional(help="the running maximum so far (default: the spot)"),
            Field("discount", Sort.RATE, "discounts the payoff, on top of the rate", is_vague=True).optional(0),
        ),
        examples=("--preset kou --dividend 3% --spot 100 --extremum 110 --discount 5%",),
        results=("price", "boundary"),
        named_by=("russian",),
        traits=("perpetual", "american", "lookback", "continuous"),
    ),
    Product(
        "lookback",
        lookback_price,
        "lookback",
        "floating and fixed lookback options",
        (
            CALL_OR_PUT,
            SPOT,
            STRIKE.optional(help="leave out for a floating strike"),
            EXPIRY,
            EXTREMUM,
            MONITORING_DATES,
            QUANTITY,
            replace(METHOD, choices=monitoring.METHODS),
        ),
        examples=("--preset kou --kind put --spot 100 --extremum 120 --expiry 1",),
        implied_by=("extremum",),
        named_by=("lookback",),
        traits=("european", "floating", "continuous"),
        may_fall_short=True,
        certify=_bounds("lookback_price"),
    ),
    Product(
        "asian",
        asian_price,
        "asian",
        "options on an arithmetic or geometric average",
        (
            CALL_OR_PUT,
            SPOT,
            replace(
                STRIKE.optional(help="leave out for a floating strike"),
                if_missing="the strike floats: it is the average, and the option is on the final price",
            ),
            EXPIRY,
            AVERAGE,
            replace(MONITORING_DATES, help="the number of equally spaced dates in the average (default: continuous)"),
            Field("include_spot", Sort.SWITCH, "count today's price as one more date").optional(False),
            ELAPSED,
            SO_FAR,
            QUANTITY,
            replace(METHOD, choices=asian.METHODS),
        ),
        examples=(
            "--preset kou --kind call --spot 100 --strike 100 --expiry 1 --dates 12 52",
            "--preset kou --kind put --spot 100 --expiry 6M --elapsed 6M --so-far 104 --average geometric",
        ),
        digits=asian.USUAL_DIGITS,
        implied_by=("average", "so_far"),
        named_by=("asian",),
        traits=("european", "floating", "continuous"),
        may_fall_short=True,
    ),
    Product(
        "passage",
        passage.passage_probability,
        "passage",
        "the probability of reaching a barrier by expiry",
        (
            SPOT,
            Field("barrier", Sort.AMOUNT, "above or below the spot", loose_headers=("h",)),
            EXPIRY,
            replace(METHOD, choices=passage.METHODS),
        ),
        examples=("--preset set1 --spot 100 --barrier 110 --expiry 0.25",),
        results=("probability",),
        named_by=("passage",),
        traits=("european", "barrier", "continuous"),
        may_fall_short=True,
        certify=_bounds("passage_probability"),
    ),
    Product(
        "perpetual_strangle",
        perpetual_strangle,
        "perpetual-strangle",
        "the perpetual American strangle",
        (
            SPOT,
            Field("put_strike", Sort.AMOUNT, "the put's strike"),
            Field("call_strike", Sort.AMOUNT, "the call's strike, which is no lower"),
        ),
        examples=("--preset kou --dividend 3% --spot 100 --put-strike 90 --call-strike 110",),
        results=("price", "lower", "upper"),
        implied_by=("put_strike", "call_strike"),
        traits=("perpetual", "american", "strangle", "continuous"),
    ),
    Product(
        "perpetual_put",
        perpetual_put,
        "perpetual",
        "the perpetual American put",
        (SPOT, STRIKE),
        examples=("--preset kou --spot 100 --strike 100",),
        results=("price", "boundary"),
        named_by=("perpetual",),
        traits=("american", "vanilla", "continuous"),
        fixed={"kind": "put"},
        certify=_bounds("perpetual_put"),
    ),
    Product(
        "perpetual_call",
        perpetual_call,
        "perpetual-call",
        "the perpetual American call",
        (SPOT, STRIKE),
        examples=("--preset kou --dividend 3% --spot 100 --strike 100",),
        results=("price", "boundary"),
        named_by=("perpetual",),
        traits=("american", "vanilla", "continuous"),
        fixed={"kind": "call"},
        certify=_bounds("perpetual_call"),
    ),
    Product(
        "american",
        american_price,
        "american",
        "American and Bermudan options",
        (
            CALL_OR_PUT,
            SPOT,
            STRIKE,
            EXPIRY,
            replace(
                MONITORING_DATES,
                help="the number of equally spaced exercise dates (default: any time)",
                states=("bermudan", "discrete"),
                denies=("american", "continuous"),
            ),
            QUANTITY,
            replace(METHOD, choices=american.METHODS),
        ),
        examples=(
            "--preset kou --kind put --spot 95 110 --strike 100 --expiry 1",
            "--preset kou --kind put --spot 95 --strike 100 --expiry 1 --dates 4 12 --digits 12",
        ),
        digits=american.USUAL_DIGITS,
        named_by=("american", "bermudan"),
        traits=("vanilla", "continuous"),
        lists=("spot",),
        may_fall_short=True,
    ),
    Product(
        "exercise_boundary",
        exercise_boundary,
        "boundary",
        "the spot at which an American option is exercised",
        (CALL_OR_PUT, STRIKE, EXPIRY, replace(METHOD, choices=american.BOUNDARY_METHODS)),
        examples=("--preset kou --kind put --strike 100 --expiry 1M 1",),
        results=("boundary",),
        digits=american.BOUNDARY_DIGITS,
        traits=("american", "vanilla", "continuous"),
        may_fall_short=True,
    ),
]
