"""Hyperexponential Lévy models to any number of digits: root series, option prices, Greeks and implied volatility.

Ask for ``digits`` and get that many correct significant digits, or an error that says why not.
"""

from __future__ import annotations

import importlib as _importlib
import typing as _typing

from hxprec._american.perpetual.one_sided import PerpetualCall, PerpetualPut, perpetual_call, perpetual_put
from hxprec._american.perpetual.two_sided import PerpetualStrangle, Russian, perpetual_strangle, russian
from hxprec._american.pricing import american_price, exercise_boundary
from hxprec._asian.pricing import asian_price
from hxprec._errors import (
    AboveBoundError,
    BelowIntrinsicError,
    DigitsWarning,
    DivergenceError,
    DriftWarning,
    HxprecError,
    InputError,
    InputWarning,
    KinkError,
    MissingExtraError,
    OrderError,
    PrecisionError,
    RadiusWarning,
)
from hxprec._european.law import Atom, atom, cdf, pdf
from hxprec._european.pricing import Greeks, derivative, greeks, price
from hxprec._european.truncated import PriceSeries, price_series
from hxprec._files.models import load_model
from hxprec._model.model import Model
from hxprec._model.piecewise import Piecewise
from hxprec._model.presets import preset
from hxprec._numbers.decimals import to_decimal
from hxprec._numbers.progress import progress
from hxprec._numbers.types import Complex as Complex
from hxprec._numbers.types import Real as Real
from hxprec._path.barrier import barrier_price, touch_price
from hxprec._path.lookback import lookback_price
from hxprec._path.passage import passage_probability
from hxprec._roots.killed import ExponentialTimeLaw, WienerHopf, exponential_time_law, wiener_hopf
from hxprec._roots.phase_type import phase_type
from hxprec._roots.series import RootSeries, branch_points, root_series
from hxprec._roots.solve import Roots, roots
from hxprec._series.series import Series
from hxprec._sweep import sweep
from hxprec._table import Table
from hxprec._volatility.implied import black_scholes_vol, implied_vol
from hxprec._volatility.long import LongVarianceSeries, long_variance_series
from hxprec._volatility.series import VolSeries, atm_skew_series, atm_vol_series, smile_series
from hxprec._volatility.wings import WingSlopes, wing_slopes
from hxprec.approximate._process import Process

if _typing.TYPE_CHECKING:
    from hxprec import approximate, certify, convergence, fast, market, plots, symbolic

__version__ = "1.1.0"

__all__ = [
    "AboveBoundError",
    "Atom",
    "BelowIntrinsicError",
    "DigitsWarning",
    "DivergenceError",
    "DriftWarning",
    "ExponentialTimeLaw",
    "Greeks",
    "HxprecError",
    "InputError",
    "InputWarning",
    "KinkError",
    "LongVarianceSeries",
    "MissingExtraError",
    "Model",
    "OrderError",
    "PerpetualCall",
    "PerpetualPut",
    "PerpetualStrangle",
    "Piecewise",
    "PrecisionError",
    "PriceSeries",
    "Process",
    "RadiusWarning",
    "RootSeries",
    "Roots",
    "Russian",
    "Series",
    "Table",
    "VolSeries",
    "WienerHopf",
    "WingSlopes",
    "american_price",
    "approximate",
    "asian_price",
    "atm_skew_series",
    "atm_vol_series",
    "atom",
    "barrier_price",
    "black_scholes_vol",
    "branch_points",
    "cdf",
    "certify",
    "convergence",
    "derivative",
    "exercise_boundary",
    "exponential_time_law",
    "fast",
    "greeks",
    "implied_vol",
    "load_model",
    "long_variance_series",
    "lookback_price",
    "market",
    "passage_probability",
    "pdf",
    "perpetual_call",
    "perpetual_put",
    "perpetual_strangle",
    "phase_type",
    "plots",
    "preset",
    "price",
    "price_series",
    "progress",
    "root_series",
    "roots",
    "russian",
    "smile_series",
    "sweep",
    "symbolic",
    "to_decimal",
    "touch_price",
    "wiener_hopf",
    "wing_slopes",
]

_SUBMODULES = ("approximate", "certify", "convergence", "fast", "market", "plots", "symbolic")


def __getattr__(name: str) -> _typing.Any:
    """Import a submodule when it is first used, so that ``import hxprec`` loads no heavy dependency."""
    if name in _SUBMODULES:
        return _importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
