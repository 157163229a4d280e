"""Pictures of the implied volatility, and of its series."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from hxprec import fast
from hxprec._errors import InputError, RadiusWarning, warn
from hxprec._model.laws import AnyModel, laws_of
from hxprec._model.model import Model, exponent_of
from hxprec._numbers import exact as read
from hxprec._numbers.arrays import Floats
from hxprec._numbers.types import Number, Numbers, Time, Times
from hxprec._volatility import series as short
from hxprec._volatility.radius import log_size
from hxprec.plots._axes import ABOVE, axes, finish, keep_flat, style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DIGITS = 8  # more than a picture shows
_LARGEST = 200  # as a logarithm: a term so large is far off the page, and sums of them stay within float64
_SHORT = 12  # terms. So few leave the exact smile gradually beyond the radius, and more do so in a spike
_UNSEEN = 1e-6  # as a share of the vol: far below a pixel, to leave room for a tail that falls slowly


def _floats(values: Times, name: str) -> list[float]:
    return sorted(float(read.positive(value, name)) for value in read.listed(values))


def vols_at(model: AnyModel, log_strike: Floats | float, expiry: Floats | float) -> Floats:
    """The implied volatility at log(strike / forward)."""
    laws = map(laws_of(model), (read.rational(time, "expiry") for time in np.atleast_1d(expiry)))
    strike = np.exp(log_strike + np.array([float(law.rate - law.dividend) for law in laws]) * expiry)
    return np.asarray(fast.implied_vol(model, spot=1, strike=strike, expiry=expiry))


def smile(
    model: AnyModel,
    ax: Axes | None = None,
    *,
    spot: Number = 100,
    expiry: Times = ("0.1", "0.5", 1),
    strike: Iterable[Number] | None = None,
) -> Axes:
    """Implied volatility against strike, one curve an expiry. Strikes default to 0.7 to 1.3 times the spot."""
    start, times = float(read.positive(spot, "spot")), _floats(expiry, "expiry")
    strikes = start * np.linspace(0.7, 1.3, 241) if strike is None else _floats(strike, "strike")
    curves = [fast.implied_vol(model, spot=start, strike=strikes, expiry=time) for time in times]
    ax = axes(ax)
    for n, (time, vols) in enumerate(zip(times, curves, strict=True)):
        ax.plot(strikes, vols, label=f"$T = {time:g}$", **style(n, markers=False))
    keep_flat(ax, *ax.get_ylim())
    return finish(ax, "strike", "implied volatility")


def term_structure(
    model: AnyModel, ax: Axes | None = None, *, expiry: Iterable[Time] | None = None, terms: int | Iterable[int] = ()
) -> Axes:
    """Implied volatility at the forward against expiry, by default up to a year, and its series for each ``terms``.

    ``terms`` counts powers of T, as in ``atm_vol_series``; half powers count too. Only a ``Model`` has a series.
    """
    times = np.linspace(0.02, 1, 160) ** 2 if expiry is None else np.array(_floats(expiry, "expiry"))
    counts, expansions = read.listed(terms), []
    if counts:
        exponent_of(model)
        assert isinstance(model, Model)
        expansions = [short.atm_vol_series(model, terms=count, digits=_DIGITS).series for count in counts]
    vols = vols_at(model, 0, times)
    curves = [[float(series(time)) for time in times] for series in expansions]
    ax = axes(ax)
    ax.plot(times, vols, label="implied volatility", **style(0, markers=False))
    for n, (count, values) in enumerate(zip(counts, curves, strict=True), 1):
        ax.plot(times, values, label=_powers(count), **style(n, markers=False))
    ax.set_ylim(0, 1.4 * vols.max() or 1)  # set by the true curve, so that a divergent one cannot flatten it
    return finish(ax, "expiry $T$ (years)", "at-the-money volatility")


def _powers(count: int) -> str:
    return "1 power of $T$" if count == 1 else f"{count} powers of $T$"


def _usual_moneyness(model: Model) -> list[float]:
    """Two sigmas each way. Without sigma, thrice the jumps' speed from the corner, on each side that has jumps."""
    if model.sigma:
        return list(np.linspace(-2, 2, 81) * float(model.sigma))
    if not (model.up or model.down):
        raise InputError("model must have sigma > 0 or jumps to have a smile, got neither", "model")
    corner = float(model.drift - model.rate + model.dividend)
    exponent = exponent_of(model)
    speed = sum(float(replace(side, down=()).jump_moment(1)) for side in (exponent, exponent.reflected))
    steps = range(-40 if model.down else 1, 41 if model.up else 0)
    return [corner + 3 * speed * n / 40 for n in steps]


def _usual_expiry(model: Model, points: list[float]) -> float:
    """Half the radius a quarter of the way in from each end: the picture then shows where the series stops serving."""
    inner = points[len(points) // 4], points[-1 - len(points) // 4]
    radius = min(float(short.smile_series(model, terms=1, moneyness=point).radius) for point in inner)
    return float(f"{min(max(radius / 2, 1e-8), 1):.1g}")


def _terms_at(series: short.VolSeries, expiry: float) -> Floats:
    terms = [
        math.exp(min(log_size(c) + exponent * math.log(expiry), _LARGEST)) * (1 if c > 0 else -1) if c else 0.0
        for c, exponent in zip(series.coefficients, series.exponents, strict=True)
    ]
    return np.array(terms)


def _partial_sums(model: Model, moneyness: float, expiry: float, count: int) -> Floats:
    """The sums of 1 to ``count`` terms. Beyond the radius, all but the short ones are NaN.

    The cost grows like the square of the terms, so they are doubled only until the picture is decided.
    """
    length = min(count, _SHORT)
    while True:
        series = short.smile_series(model, terms=length, moneyness=moneyness, digits=_DIGITS)
        terms = _terms_at(series, expiry)
        sums = np.pad(np.cumsum(terms), (0, count - length), mode="edge")
        if count <= _SHORT:
            return sums
        tail = np.abs(terms[-(length // 3) :]).max()  # of several terms, since they oscillate
        if tail <= _UNSEEN * abs(terms[0]):
            return sums
        has_blown_up = length > _SHORT and tail > abs(terms[0])
        if has_blown_up or length == count:
            if has_blown_up or expiry > series.radius:
                sums[_SHORT:] = np.nan
            return sums
        length = min(count, 2 * length + 1)  # 25, 51, 103: no step falls just short of a round count


def smile_series(
    model: Model,
    ax: Axes | None = None,
    *,
    expiry: Time | None = None,
    terms: int | Iterable[int] = (2, 3, 10),
    moneyness: Numbers | None = None,
) -> Axes:
    """The exact smile at one expiry, beside the truncations of ``hxprec.smile_series`` for each ``terms``.

    ``terms`` counts powers of T; half powers count too. ``moneyness`` lists the points, as log(K / F) / sqrt(T) for
    sigma > 0 and as log(K / F) / T otherwise. The default expiry lies within the radius in the middle of the picture.
    A truncation of more than 12 terms is left out where the expiry is beyond the radius, with a ``RadiusWarning``.
    """
    exponent_of(model)
    counts = [read.checked_terms(count) for count in read.listed(terms)]
    given = _usual_moneyness(model) if moneyness is None else read.listed(moneyness)
    points = sorted(float(read.rational(value, "moneyness")) for value in given)
    if not points:
        raise read.refusal("moneyness", moneyness, "must hold at least one number")
    time = _usual_expiry(model, points) if expiry is None else float(read.positive(expiry, "expiry"))
    sums = np.array([_partial_sums(model, point, time, max(counts, default=1)) for point in points])
    is_beyond = np.isnan(sums[:, -1])
    if is_beyond.any():
        warn(
            f"expiry {time:g} is beyond the series' estimated radius at {is_beyond.sum()} of {len(points)} points, "
            f"where truncations of more than {_SHORT} terms are not drawn: choose a shorter expiry to see them there",
            RadiusWarning,
        )
    vols = vols_at(model, np.array(points) * (math.sqrt(time) if model.sigma else time), time)
    ax = axes(ax)
    ax.plot(points, vols, label=f"exact, $T = {time:g}$", **{**style(0, markers=False), "linewidth": 2.2})
    for n, count in enumerate(counts, 1):
        ax.plot(points, sums[:, count - 1], label=_powers(count), **style(n, markers=False))
    if is_beyond.any():
        shade: dict[str, Any] = {"color": "0.92", "linewidth": 0, "zorder": 0, "label": "beyond the radius"}
        ax.fill_between(points, 0, 1, where=is_beyond.tolist(), transform=ax.get_xaxis_transform(), **shade)
    margin = 0.25 * np.ptp(vols)  # set by the true curve, so that a divergent one cannot flatten it
    keep_flat(ax, vols.min() - margin, vols.max() + margin)
    scale = r"\sqrt{T}" if model.sigma else "T"
    return finish(
        ax, rf"moneyness $\log(K / F) \,/\, {scale}$", "implied volatility", ncols=4, columnspacing=1, **ABOVE
    )
