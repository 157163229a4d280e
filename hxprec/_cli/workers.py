"""The executors behind --jobs and --scheduler."""

from __future__ import annotations

import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from hxprec._errors import HxprecError, InputError, InputWarning, optional_module, warn
from hxprec._numbers.exact import whole

_MAX_JOBS = 512
_MAX_JOBS_ON_WINDOWS = 61  # it waits on at most 63 handles, and the pool needs two of its own
_CONNECT_SECONDS = 10


def _serve_parent() -> None:
    """Set a worker up to leave Ctrl-C to its parent, and to end when that does."""
    import multiprocessing

    def end_with_parent() -> None:
        parent: Any = multiprocessing.parent_process()
        parent.join()
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    warnings.simplefilter("ignore")  # the parent has given the drift warning


@contextmanager
def executor(jobs: int, scheduler: str | None) -> Iterator[Any]:
    """An executor, or None to work in this process. Leaving early stops the workers at once."""
    if scheduler is not None:
        distributed = optional_module("distributed", "cluster")
        try:
            client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"scheduler {scheduler} cannot be reached: {error}", "scheduler") from None
        with client:
            yield client.get_executor(pure=False)
    elif whole(jobs, "jobs", 1, _MAX_JOBS) == 1:
        yield None
    else:
        with _processes(_allowed(jobs)) as pool:
            yield pool


def _allowed(jobs: int) -> int:
    if sys.platform == "win32" and jobs > _MAX_JOBS_ON_WINDOWS:
        warn(f"Windows allows at most {_MAX_JOBS_ON_WINDOWS} worker processes, so that many are used", InputWarning)
        return _MAX_JOBS_ON_WINDOWS
    return jobs


@contextmanager
def _ignoring_ctrl_c() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():  # which alone may set a handler
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


@contextmanager
def _processes(jobs: int) -> Iterator[Any]:
    import multiprocessing
    from concurrent.futures import BrokenExecutor, ProcessPoolExecutor

    class Pool(ProcessPoolExecutor):
        """Stopped by ending its workers. Before Python 3.12, that prints a traceback if any task was cancelled."""

        def submit(self, *task: Any) -> Any:  # type: ignore[override]
            future: Any = super().submit(*task)
            future.cancel = lambda: False
            return future

    others = set(multiprocessing.active_children())
    with Pool(jobs, multiprocessing.get_context("spawn"), _serve_parent) as pool:
        try:
            with _ignoring_ctrl_c():  # workers inherit that, so that one which is still starting prints no traceback
                for _ in range(jobs):
                    pool.submit(int)
            yield pool
        except BrokenExecutor:
            raise HxprecError("a worker process died; with --output, run again with --resume") from None
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise
