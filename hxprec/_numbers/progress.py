"""Showing that a long call is at work."""

from __future__ import annotations

import time
import warnings
from contextvars import ContextVar
from types import TracebackType
from typing import Any

_DELAY = 2.0  # seconds before a bar appears, so that quick calls print nothing and import nothing
_REFRESH = 0.2


class _Switch:
    """Notebooks may run each cell in a context of its own, so the lasting setting is the process's."""

    on = False


_WITHIN: ContextVar[bool | None] = ContextVar("hxprec_progress", default=None)


class progress:
    """Show a bar for any call that runs past two seconds: on standard error, or in a notebook's cell.

    ``with progress():`` does so within the block, for this thread. ``progress.on()`` and ``progress.off()`` set what
    holds everywhere else; it starts off. Results are the same either way.

    >>> import hxprec as hx
    >>> with hx.progress():
    ...     print(hx.price(hx.preset("kou"), "call", spot=100, strike=98, expiry="0.5"))
    9.14731730393693
    """

    def __init__(self, show: bool = True) -> None:
        self._show = bool(show)

    def __enter__(self) -> None:
        self._token = _WITHIN.set(self._show)

    def __exit__(self, kind: type[BaseException] | None, error: object, traceback: TracebackType | None) -> None:
        _WITHIN.reset(self._token)

    @staticmethod
    def on() -> None:
        """Show progress from now on."""
        _Switch.on = True

    @staticmethod
    def off() -> None:
        """Stop showing progress."""
        _Switch.on = False


class Bar:
    """One call's bar: the share of its results that is finished, or for a single result the steps taken so far."""

    def __init__(self) -> None:
        self._began = time.monotonic()
        self._due = self._began + _DELAY
        self._steps = self._done = self._total = 0
        self._shown: Any = None

    def count(self, done: int, total: int) -> None:
        if total >= self._total:  # the outermost list of results is the one that counts
            self._done, self._total = done, total

    def step(self, what: str) -> None:
        self._steps += 1
        now = time.monotonic()
        if now < self._due:
            return
        self._due = now + _REFRESH
        if self._shown is None:
            self._shown = self._open()
        self._shown.n = self._done if self._shown.total else self._steps
        self._shown.set_description_str(f"hxprec: {what or 'working'}")

    def _open(self) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # without widgets a notebook gets the text bar, which serves as well
            from tqdm.auto import tqdm

        if self._total > 1:
            shown: Any = tqdm(total=self._total, leave=False, bar_format="{l_bar}{bar}| {n}/{total} [{elapsed}]")
        else:
            shown = tqdm(leave=False, bar_format="{desc} [{elapsed}, {n} steps]")
        shown.start_t -= time.monotonic() - self._began
        return shown

    def close(self) -> None:
        self._due = float("inf")
        if self._shown is not None:
            self._shown.close()


def open_bar() -> Bar | None:
    within = _WITHIN.get()
    return Bar() if (_Switch.on if within is None else within) else None
