"""Fitting a model to a chain."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from hxprec import fast
from hxprec._errors import InputError, PrecisionError
from hxprec._model.model import Model
from hxprec._model.piecewise import Piecewise
from hxprec._numbers import exact as read
from hxprec._numbers import work
from hxprec._numbers.arrays import Floats
from hxprec._numbers.types import Number
from hxprec._table import Table
from hxprec.market import _models, _notes
from hxprec.market._chain import Chain
from hxprec.market._fit import Fit
from hxprec.market._fixed import read_fixed
from hxprec.market._objective import Objective
from hxprec.market._parameters import ParameterSpace
from hxprec.market._search import STARTS, affordable_effort, search
from hxprec.market._selection import Filters, Selection, select

_FEW, _LARGE = 0.01, 0.01  # a share of the quotes, and an error in vol
_SAME_FORWARD = 1e-6  # rates have seven decimals


@work.entry
def calibrate(
    chain: Chain,
    *,
    phases: int | tuple[int, int] = 2,
    pieces: bool = True,
    moneyness: tuple[Number, Number] | None = (0.8, 1.2),
    min_days: Number = 7,
    fixed: Mapping[str, Any] | None = None,
    start: Model | Piecewise | Fit | None = None,
    seed: int = 0,
    starts: int | None = None,
    weights: str | None = None,
) -> Fit:
    """Fit a hyperexponential model to a chain's vols by least squares.

    ``phases`` is the number on each side, or (up, down). With ``pieces`` the result is a ``Piecewise`` with a piece for
    each expiry, all sharing their decays, and otherwise one ``Model``. It uses the quotes that are out of the money, at
    least ``min_days`` from expiry, and within ``moneyness``, a band of strike / forward or None.

    ``fixed`` holds parameters still, as in ``{"sigma": "0.1", "down_decay_1": 5}``. ``start`` is an earlier fit or
    model to begin from. ``starts`` are drawn from ``seed``: 8 of them, or with a ``start`` that one alone.
    ``weights="spread"`` divides each error by its quote's spread in vol.

    The error is measured by pricing again with the returned model, whose parameters are short decimals. The search is
    local, and quotes seldom identify every parameter: read the ``notes``.
    """
    if not isinstance(chain, Chain):
        raise read.refusal("chain", chain, "must be a Chain: read the file or the table with market.read_chain")
    pieces = read.switch(pieces, "pieces")
    if weights is not None:
        read.one_of(weights, "weights", ("spread",))
    seed = read.whole(seed, "seed", 0, 2**64)
    if starts is not None:
        starts = read.whole(starts, "starts", 1, 1000)
    elif start is not None:
        starts = 1
    filters = Filters.read(moneyness, min_days)
    used = select(chain, filters)
    space = ParameterSpace(*read_fixed(phases, fixed), used.times if pieces else used.times[-1:], used.times)
    warm = None if start is None else _models.warm_start(start.model if isinstance(start, Fit) else start, space)
    levels = np.log(used.strikes / used.forwards[used.expiries])
    scales = used.spread_weights() if weights else np.ones(len(levels))
    objective = Objective(space, used.expiries, levels, used.vols, scales)

    effort = affordable_effort(objective, starts)
    outcome = search(objective, warm, effort, seed)
    vector, decimals = _models.tidied(objective, outcome.vector, outcome.error)
    notes = [*chain.notes, *_notes.notes(objective, vector, decimals)]
    if starts is None and effort.starts < STARTS:
        notes.append(f"a fit so large gets only {effort.starts} of {STARTS} starts: other seeds may find a better one")
    if not outcome.has_settled:
        notes.append("the error was still falling at the last step: give this fit as the start of another to go on")
    model: Model | Piecewise
    if pieces:
        model = Piecewise(list(zip(used.dates, decimals.models(used.curve(chain.spot)), strict=True)))
        vols = _repriced(model, chain.spot, used.strikes, used)
    else:
        (model,) = decimals.models([used.flat_rates(chain.spot)])
        ratios = chain.spot * np.exp(float(model.rate - model.dividend) * used.times) / used.forwards
        vols = _repriced(model, chain.spot, used.strikes * ratios[used.expiries], used)
        notes += _flat_rates_note(model, chain.spot, ratios, used)
    notes += _outliers_note(vols, used)
    rows = tuple((*chain.quotes.rows[row], vol) for row, vol in zip(used.rows.tolist(), vols.tolist(), strict=True))
    quotes = Table((*chain.quotes.columns, "model_vol"), rows)
    forwards = Table(chain.forwards.columns, tuple(row for row in chain.forwards.rows if row[0] in used.dates))
    text = f"{filters}{'; weighted by spread' if weights else ''}"
    return Fit(model, chain.spot, quotes, forwards, text, used.dropped, tuple(dict.fromkeys(notes)))


def _repriced(model: Model | Piecewise, spot: float, strikes: Floats, used: Selection) -> Floats:
    """By the checked float64 path, which shares no sum with the search."""
    try:
        return fast.implied_vol(model, spot=spot, strike=strikes, expiry=used.times[used.expiries])
    except InputError as error:
        raise PrecisionError(f"the best model found gives some quote no vol ({error}): fix fewer parameters") from None


def _flat_rates_note(model: Model, spot: float, ratios: Floats, used: Selection) -> Iterator[str]:
    miss = float(np.abs(ratios - 1).max())
    if miss > _SAME_FORWARD:
        error = np.sqrt(np.mean((_repriced(model, spot, used.strikes, used) - used.vols) ** 2))
        yield (
            f"one rate and dividend miss the forwards by up to {100 * miss:.2g}%. The errors compare vols at equal "
            f"strike / forward; at equal strikes the error is {100 * error:.3g} vol points"
        )


def _outliers_note(vols: Floats, used: Selection) -> Iterator[str]:
    squares = (vols - used.vols) ** 2
    few = np.argsort(-squares)[: math.ceil(_FEW * len(vols))]
    if len(vols) * _FEW >= 0.5 and squares[few[0]] > _LARGE**2 and squares[few].sum() > squares.sum() / 2:
        worst = f"strike {used.strikes[few[0]]:g} at {365 * used.times[used.expiries[few[0]]]:.4g} days"
        yield (
            f"{len(few)} of the quotes carry most of the error, above all {worst}: if they are stale, remove them, "
            "narrow the filters, or weight by spread"
        )
