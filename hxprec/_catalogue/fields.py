"""The fields that products share, and the words for them.

The names of the columns that chains have too, such as the spot's, are in ``_terms/synonyms.py``.
"""

from __future__ import annotations

from dataclasses import replace

from hxprec._asian.pricing import AVERAGES
from hxprec._catalogue.entry import Field, Sort
from hxprec._european import engine
from hxprec._european.contract import KINDS, VANILLAS
from hxprec._model.greeks import QUANTITIES

KIND = Field(
    "kind",
    Sort.WORD,
    "the payoff",
    choices=KINDS,
    spellings={"c": "call", "p": "put", "binary_call": "digital_call", "binary_put": "digital_put"},
)
CALL_OR_PUT = replace(KIND, choices=VANILLAS)
SPOT = Field(
    "spot",
    Sort.AMOUNT,
    "the price of the underlying now",
)
STRIKE = Field(
    "strike",
    Sort.AMOUNT,
    "the strike",
    states=("fixed",),
    denies=("floating",),
)
EXPIRY = Field(
    "expiry",
    Sort.TIME,
    "the time to expiry",
)
LOWER = Field(
    "lower", Sort.AMOUNT, "the lower barrier", required=False, headers=("lower barrier", "barrier lower", "low barrier")
)
UPPER = Field(
    "upper",
    Sort.AMOUNT,
    "the upper barrier",
    required=False,
    headers=("upper barrier", "barrier upper", "high barrier"),
)
METHOD = Field("method", Sort.WORD, "how to compute", choices=engine.METHODS, is_term=False).optional("auto")
QUANTITY = Field("quantity", Sort.WORD, "the price or a Greek", choices=QUANTITIES, is_term=False).optional("price")
MONITORING_DATES = Field(
    "dates",
    Sort.COUNT,
    "the number of equally spaced monitoring dates (default: continuous)",
    required=False,
    headers=(
        *("monitoring dates", "monitoring points", "observation dates", "observations", "observation count"),
        *("number of dates", "number of observations", "n dates", "num dates", "n obs", "num obs"),
        *("fixings", "fixing dates", "number of fixings"),
    ),
    header_traits=dict.fromkeys(("exercise dates", "number of exercise dates"), "bermudan")
    | dict.fromkeys(("averaging dates", "number of averaging dates"), "asian"),
    hints=("obs", "nobs", "sampling", "reset", "resets", "freq", "frequency", "schedule"),
    loose_hints=("n", "periods", "samples", "points", "interval"),
    states=("discrete",),
    denies=("continuous",),
)
EXTREMUM = Field(
    "extremum",
    Sort.AMOUNT,
    "the running maximum or minimum so far (default: the spot)",
    required=False,
    hints=("max", "maximum", "highest", "peak", "min", "minimum", "lowest"),
    loose_hints=("high", "low"),
)
AVERAGE = Field(
    "average",
    Sort.WORD,
    "the sort of average",
    choices=AVERAGES,
    spellings=dict.fromkeys(("a", "arith"), "arithmetic") | dict.fromkeys(("g", "geo", "geom"), "geometric"),
    headers=("average type", "avg type", "averaging type", "averaging method"),
    is_vague=True,
).optional("arithmetic")
ELAPSED = Field(
    "elapsed",
    Sort.TIME,
    "the time since averaging began",
    loose_headers=("time elapsed", "elapsed time"),
    loose_hints=("start", "since", "seasoning"),
    is_vague=True,
    is_past=True,
).optional(0)
SO_FAR = Field(
    "so_far",
    Sort.AMOUNT,
    "the average over the time that has elapsed",
    required=False,
    headers=("average so far", "avg so far", "average to date", "avg to date", "running average", "running avg"),
    hints=("average", "avg"),
    loose_hints=("mean", "accrued", "realized", "realised", "past", "period"),
)

# A contract may also set these parameters of the model for itself.
RATE = Field(
    "rate",
    Sort.RATE,
    "the interest rate, continuously compounded",
    required=False,
)
DIVIDEND = Field(
    "dividend",
    Sort.RATE,
    "the dividend yield",
    required=False,
)
SIGMA = Field("sigma", Sort.RATE, "the Brownian volatility", required=False, is_term=False)
MODEL_FIELDS = (SIGMA, RATE, DIVIDEND)
