"""Showing that a long call is at work."""

from __future__ import annotations

import sys
import time
import warnings
from contextlib import suppress
from contextvars import ContextVar
from types import TracebackType
from typing import Any

_DELAY = 2.0  # seconds before a bar appears, so that quick calls print nothing and import nothing
_REFRESH = 0.2
_SHARE, _STEPS = "{l_bar}{bar}| {n}/{total} [{elapsed}]", "{desc} [{elapsed}, {n} steps]"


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
        self._is_led = False
        self._shown: Any = None

    def count(self, done: int, total: int, leads: bool) -> None:
        """The outermost list of results is the one that counts: one that ``leads``, or else the longest."""
        if leads or (total >= self._total and not self._is_led):
            self._done, self._total, self._is_led = done, total, leads

    def step(self, what: str) -> None:
        self._steps += 1
        now = time.monotonic()
        if now < self._due:
            return
        self._due = now + _REFRESH
        try:
            self._draw(what)
        except (OSError, ValueError):  # standard error is closed or full, which is no reason to lose the result
            self.close()

    def _draw(self, what: str) -> None:
        if self._shown is None:
            self._shown = self._open()
        shown = self._shown
        if shown.disable:  # by TQDM_DISABLE; such a bar lacks most attributes
            self._due = float("inf")
            return
        shown.start_t = time.time() - (time.monotonic() - self._began)
        if self._total > 1:
            shown.n, shown.total, shown.bar_format = self._done, self._total, _SHARE
        else:
            shown.n = self._steps
        shown.set_description_str(f"hxprec: {what or 'working'}")

    def _open(self) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # without widgets a notebook gets the text bar, which serves as well
            from tqdm.auto import tqdm

        if self._total > 1:
            return tqdm(total=self._total, initial=self._done, leave=False, bar_format=_SHARE)
        return tqdm(leave=False, bar_format=_STEPS)

    def close(self) -> None:
        self._due = float("inf")
        if self._shown is not None:
            with suppress(OSError, ValueError):
                self._shown.close()


def open_bar() -> Bar | None:
    within = _WITHIN.get()
    is_wanted = _Switch.on if within is None else within
    return Bar() if is_wanted and sys.stderr is not None else None  # a program without a console has none
