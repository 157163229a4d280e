"""The one way in which everything here is timed, and the rows that report it."""

from __future__ import annotations

import gc
import math
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

Job = Callable[..., Any]

PEER_COLUMNS = ["work", "peer", "its time", "its error", "hxprec", "error", "times faster", "target"]
MOST_CALLS = 400
_TURN, _PATIENCE, _LONG = 0.1, 1.0, 10.0  # seconds: a job's turn, its share in all, and a call too long to repeat


class Timing(NamedTuple):
    seconds: float
    result: Any


def timed(*jobs: Job) -> list[Timing]:
    """Each job's best processor time. The jobs take turns, and hxprec's caches are emptied before every call."""
    caches = [f for f in gc.get_objects() if type(f).__name__ == "_lru_cache_wrapper" and "hxprec" in f.__module__]
    times: list[list[float]] = [[] for _ in jobs]
    results: list[Any] = [None] * len(jobs)

    def wants_more(past: list[float]) -> bool:
        return len(past) < MOST_CALLS and (sum(past) < _PATIENCE or (len(past) < 3 and sum(past) < _LONG))

    while any(map(wants_more, times)):
        for index, (job, past) in enumerate(zip(jobs, times, strict=True)):
            end = sum(past) + _TURN
            while wants_more(past) and sum(past) < end:
                for cache in caches:
                    cache.cache_clear()
                began = time.process_time()
                results[index] = job()
                past.append(time.process_time() - began)
    return [Timing(min(past, default=math.inf), result) for past, result in zip(times, results, strict=True)]


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1e3:.3g} ms"


def verdict(target: object, is_met: bool) -> str:
    return f"{target}: {'met' if is_met else 'MISSED'}"


def beside(
    work: str, ours: Job, peers: Sequence[tuple[str, Job, float | None]], error: Callable[[Any], Any]
) -> Iterator[list[str]]:
    """A row for each peer, which has a name, a job, and how many times faster hxprec aims to be."""
    mine, *others = timed(ours, *(job for _, job, _ in peers))
    for (name, _, target), theirs in zip(peers, others, strict=True):
        ratio = theirs.seconds / mine.seconds
        cells = [
            text for side in (theirs, mine) for text in (duration(side.seconds), f"{float(error(side.result)):.0e}")
        ]
        shown = f"{ratio:.3g}" if ratio < 100 else f"{ratio:.0f}"
        yield [work, name, *cells, shown, "" if target is None else verdict(target, ratio >= target)]
        work = ""
