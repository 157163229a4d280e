"""The exceptions and warnings that hxprec raises."""

from __future__ import annotations

import importlib
import sys
import warnings
from types import FrameType, ModuleType
from typing import Any


class HxprecError(Exception):
    """The base of every error that hxprec raises on purpose."""


class InputError(HxprecError, ValueError):
    """An argument breaks a rule. The message names the argument, its value and the rule."""

    def __init__(self, message: str, argument: str | None = None) -> None:
        super().__init__(message)
        self.argument = argument


class OrderError(InputError):
    """A coefficient at or past a truncated series' order was asked for."""


class DivergenceError(InputError):
    """A series was evaluated where it diverges."""


class KinkError(InputError):
    """A derivative was asked for exactly where it does not exist. Pass ``side`` for a one-sided value."""


class BelowIntrinsicError(InputError):
    """An option price lies below its discounted intrinsic value, so it has no implied volatility."""


class AboveBoundError(InputError):
    """An option price reaches its upper bound, so it has no implied volatility."""


class PrecisionError(HxprecError, ArithmeticError):
    """The digits asked for cannot be reached. ``best`` is the value that was had, to ``reached`` digits.

    Where no digit was had, they are None and 0.
    """

    def __init__(self, message: str, reached: int = 0, best: Any = None) -> None:
        super().__init__(message)
        self.reached, self.best = reached, best


class MissingExtraError(HxprecError, ImportError):
    """An optional dependency is not installed. The message gives the install command."""


class DigitsWarning(UserWarning):
    """``digits`` was left out, and a result has fewer than the usual ones. Its ``.digits`` says how many."""


class DriftWarning(UserWarning):
    """A price was computed under an explicit drift that is not the risk-neutral one."""


class InputWarning(UserWarning):
    """An input is legal, but may not be what was meant, or is too coarse for the digits that it is to give."""


class RadiusWarning(UserWarning):
    """A volatility series was evaluated beyond its estimated radius of convergence."""


def warn(message: str, category: type[Warning]) -> None:
    """Issue a warning that points at the first caller outside hxprec."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] in ("hxprec", "contextlib"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def optional_module(name: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise MissingExtraError(
            f'this needs hxprec[{extra}], which brings {name}: run  pip install ".[{extra}]"  in the hxprec checkout'
        ) from error
