"""Running a proof in a thread of its own, where no signal can break into it.

Python runs a signal's handler in the main thread. Inside the integrator's callback, the exception that it raises would
be dropped, and the ball with it. One thread serves every call, because FLINT keeps its quadrature nodes by thread.
"""

from __future__ import annotations

import _thread
import os
from collections.abc import Callable
from contextlib import suppress
from contextvars import copy_context
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from hxprec._numbers import work

T = TypeVar("T")

_POLL = 0.05  # seconds; on Windows, and outside the main thread, an exception arrives only between waits

_TASKS: dict[int, SimpleQueue[Callable[[], None]]] = {}  # by process: a forked one inherits no thread


def _serve(tasks: SimpleQueue[Callable[[], None]]) -> None:
    while True:
        tasks.get()()


def _tasks() -> SimpleQueue[Callable[[], None]]:
    if os.getpid() not in _TASKS:
        tasks: SimpleQueue[Callable[[], None]] = SimpleQueue()
        # Not threading.Thread: its start() waits on a lock, and an interrupt in there can surface as a RuntimeError.
        _thread.start_new_thread(_serve, (tasks,))
        _TASKS[os.getpid()] = tasks
    return _TASKS[os.getpid()]


def in_worker(compute: Callable[[], T]) -> T:
    """``compute()``. If an exception ends the wait for it, it stops at its next tick, and its result is dropped."""
    outcomes: SimpleQueue[tuple[Any, BaseException | None]] = SimpleQueue()
    context, stop = copy_context(), work.stopper()

    def task() -> None:
        try:
            outcomes.put((context.run(compute), None))
        except BaseException as error:
            outcomes.put((None, error))

    outcome = None
    try:
        _tasks().put(task)
        while outcome is None:
            with suppress(Empty):
                outcome = outcomes.get(timeout=_POLL)
    except BaseException:
        stop()
        with suppress(Empty):  # so that python-flint has its precision back when the caller goes on
            outcomes.get(timeout=10 * _POLL)
        raise
    result, error = outcome
    if error is not None:
        raise error
    return result
