"""A picture for each kind of convergence study, which is recognised by its columns."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import mpmath
import numpy as np
from numpy.typing import NDArray

from hxprec._errors import InputError
from hxprec._model.model import Model
from hxprec._table import Table
from hxprec.convergence import Study, digits_by_terms
from hxprec.plots._axes import ABOVE, axes, finish, style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Labels = tuple[str, str]
_EXPIRY, _POWERS = "expiry $T$ (years)", "terms (powers of $T$)"


def _column(study: Table, name: str, **where: object) -> NDArray[np.float64]:
    """A column as floats, in the rows whose other cells are as given."""
    cells = zip(study[name], *(study[key] for key in where), strict=True)
    return np.array([float(cell) for cell, *others in cells if others == list(where.values())])


def _distinct(study: Table, name: str) -> list[Any]:
    return list(dict.fromkeys(study[name]))


def _curve(ax: Axes, x: NDArray[np.float64], y: NDArray[np.float64], index: int, label: str, **changes: Any) -> None:
    order = np.argsort(x, kind="stable")
    ax.plot(x[order], y[order], label=label, **{**style(index), **changes})


def _logarithmic(ax: Axes) -> None:
    """Make the vertical axis logarithmic, unless all is 0. A 0 among other values leaves a gap."""
    if any(np.any(np.asarray(line.get_ydata()) > 0) for line in ax.lines):
        ax.set_yscale("log", nonpositive="mask")


def _from_zero(ax: Axes, study: Table) -> None:
    top = max([5, *study["correct_digits"]])
    ax.set_ylim(-0.03 * top, 1.05 * top)


def _digits_by_terms(ax: Axes, study: Table) -> Labels:
    marked = False
    for n, time in enumerate(_distinct(study, "expiry")):
        terms, label = _column(study, "terms", expiry=time), f"$T = {float(time):g}$"
        predicted = int(_column(study, "predicted_terms", expiry=time)[0])
        in_view = predicted <= 1.5 * terms.max()
        digits = _column(study, "correct_digits", expiry=time)
        _curve(ax, terms, digits, n, label if in_view else f"{label} (needs {predicted:,})")
        if in_view:
            ax.axvline(predicted, **{**style(n, markers=False), "linewidth": 0.8})
            marked = True
    if marked:
        ax.plot([], [], color="0.4", linewidth=0.8, label="vertical: predicted terms")
    _from_zero(ax, study)
    return _POWERS, "correct digits"


def _digits_by_precision(ax: Axes, study: Table) -> Labels:
    _from_zero(ax, study)
    if len(_distinct(study, "expiry")) == 1:
        _curve(ax, _column(study, "bits"), _column(study, "correct_digits"), 0, f"$T = {float(study['expiry'][0]):g}$")
        return "working precision (bits)", "correct digits"
    for n, bits in enumerate(_distinct(study, "bits")):
        _curve(ax, _column(study, "expiry", bits=bits), _column(study, "correct_digits", bits=bits), n, f"{bits} bits")
    return _EXPIRY, "correct digits"


def _radius_estimates(ax: Axes, study: Table) -> Labels:
    """The estimates from the most terms in full, and those from fewer in a paler shade."""
    from matplotlib.ticker import MaxNLocator

    most = max(study["terms"])
    indices, fewer = _column(study, "index"), _column(study, "terms") < most
    ax.plot(indices, _column(study, "radius"), "_", color="black", markersize=13, label="exact radius")
    for n, (name, label) in enumerate((("root_test", "root test"), ("domb_sykes", "Domb-Sykes"))):
        values = _column(study, name)
        _curve(ax, indices[~fewer], values[~fewer], n, f"{label}, {most} terms per root", linestyle="none")
        if fewer.any():
            _curve(ax, indices[fewer], values[fewer], n, f"{label}, fewer terms", linestyle="none", alpha=0.3)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    _logarithmic(ax)
    return "root index", "radius in $q$"


def _method_choice(ax: Axes, study: Table) -> Labels:
    for n, method in enumerate(("series", "fourier")):
        times, terms = (_column(study, name, method=method) for name in ("expiry", "predicted_terms"))
        if len(times):
            _curve(ax, times, terms, n, f'"auto" takes "{method}"', linestyle="none")
    _logarithmic(ax)
    return _EXPIRY, f"predicted {_POWERS}"


def _vol_errors(ax: Axes, study: Table) -> Labels:
    for n, (name, label) in enumerate((("series_error", "series"), ("resummed_error", "its Padé approximant"))):
        _curve(ax, _column(study, "expiry"), _column(study, name), n, label)
    _logarithmic(ax)
    return _EXPIRY, "error in the at-the-money volatility"


def _vol_singularity(ax: Axes, study: Table) -> Labels:
    turn = np.exp(2j * np.pi * np.linspace(0, 1, 361))
    for n, (name, label) in enumerate((("radius", "radius"), ("estimated_radius", "its estimate"))):
        radius = float(study[name][0])
        ax.plot(radius * turn.real, radius * turn.imag, label=f"{label} {radius:.3g}", **style(n, markers=False))
    point, label = complex(study["expiry"][0]), f"the price is {study['price'][0]}"
    ax.plot([point.real] * 2, [point.imag, -point.imag], "o", color="black", label=label)
    ax.set_aspect("equal", "datalim")
    return "Re $T$ (years)", "Im $T$ (years)"


def _barrier_cutoff(ax: Axes, study: Table) -> Labels:
    for n, (name, label) in enumerate((("error", "complex form"), ("cosine_error", "cosine form"))):
        _curve(ax, _column(study, "limit"), abs(_column(study, name)), n, label)
    ax.set_xscale("log")
    _logarithmic(ax)
    return "limit of the Bromwich integral", "size of the error in the price"


def _passes(ax: Axes, study: Table) -> Labels:
    """Each method's error estimates, and its distances from the best value of all."""
    rows = [row for row in zip(*(study[name] for name in ("method", "size", "value", "error")), strict=True) if row[1]]
    judged = [(error, value) for _, _, value, error in rows if error is not None]
    best = min(judged)[1] if judged else next((row[2] for row in reversed(rows) if row[2] is not None), 0)
    unit = abs(best) or 1
    for n, method in enumerate(dict.fromkeys(row[0] for row in rows)):
        own = [row[1:] for row in rows if row[0] == method]
        estimates = [(size, float(error / unit)) for size, _, error in own if error]
        gaps = [(size, mpmath.fsub(value, best, prec=53)) for size, value, _ in own if value is not None]
        distances = [(size, float(abs(gap) / unit)) for size, gap in gaps if gap]
        for points, label, changes in (
            (estimates, "estimated error", {}),
            (distances, "distance from the best", {"linestyle": "none", "fillstyle": "none"}),
        ):
            if points:
                sizes, errors = np.array(points).T
                _curve(ax, sizes, errors, n, f"{method}: {label}", **changes)
    ax.set_xscale("log")
    _logarithmic(ax)
    return "size of the pass", "relative error"


# The columns that each picture needs, and its legend's width.
_PICTURES: list[tuple[str, Callable[[Axes, Table], Labels], int]] = [
    ("expiry terms correct_digits predicted_terms", _digits_by_terms, 3),
    ("bits expiry correct_digits", _digits_by_precision, 4),
    ("index terms radius root_test domb_sykes", _radius_estimates, 2),
    ("expiry predicted_terms method", _method_choice, 2),
    ("expiry series_error resummed_error", _vol_errors, 2),
    ("expiry radius estimated_radius price", _vol_singularity, 3),
    ("limit error cosine_error", _barrier_cutoff, 2),
    ("method size value error", _passes, 2),
]


def convergence(model: Model | Study, ax: Axes | None = None, *, kind: str = "call", **contract: Any) -> Axes:
    """Draw any study of ``hxprec.convergence``.

    A model, with the keywords of ``digits_by_terms``, draws that study: the price series' correct digits against its
    terms, one curve an expiry, with the predicted terms marked. There ``terms`` counts powers of T. In the picture of
    ``radius_estimates`` it counts coefficients per root.
    """
    study: Table
    if isinstance(model, Table):
        study = model
    else:
        study = digits_by_terms(model, kind, **{"spot": 100, "strike": 100, "expiry": ("0.1", "0.5", 1), **contract})
    if not study.rows:
        raise InputError("model must be a study with at least one row, got an empty one", "model")
    for needed, draw, width in _PICTURES:
        if set(needed.split()) <= set(study.columns):
            ax = axes(ax)
            return finish(ax, *draw(ax, study), ncols=width, **ABOVE)
    raise InputError(
        f"model must be a Model or a study from hxprec.convergence, got the columns {', '.join(study.columns)}", "model"
    )
