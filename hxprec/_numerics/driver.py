"""The one loop that runs methods. It alone decides when to stop, what to pay for, and when to try another method.

First each method in turn has a short trial, which is all that most problems need. Then those that are worth more work
go on, the cheapest first, until one has the digits. If none does, the methods in reserve follow in the same way. The
best estimate so far is kept throughout.
"""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import gmpy2

from hxprec._errors import PrecisionError
from hxprec._numbers import work
from hxprec._numbers.precision import UNKNOWN, Estimate, log_size, power_of_two
from hxprec._numerics.method import MARGIN, Method, Offer, Pass, Passes, digits_of

# Costs are in the unit of ``cost.py``, about a second.
_TRIAL = 1.0  # for each method, whatever its progress
_BEST_EFFORT = 4.0  # for a method's usual digits, where those that are asked are out of its reach
_OPTIMISM = 1.5  # most methods gain digits faster as they go, so their progress so far counts this many times
_HORIZON = 8  # and it is trusted only up to this multiple of what has been spent


class PassRecord(NamedTuple):
    """One pass of one method. ``seconds`` is measured, and decides nothing."""

    method: str
    size: int
    estimate: Estimate
    seconds: float


_RECORDS: ContextVar[list[PassRecord] | None] = ContextVar("hxprec_passes", default=None)


@contextmanager
def recording(records: list[PassRecord] | None) -> Iterator[None]:
    """Keep the passes that are run within this block; or with None, keep them out of an outer block's."""
    token = _RECORDS.set(records)
    try:
        yield
    finally:
        _RECORDS.reset(token)


class BestEstimate(NamedTuple):
    """The best estimate, and the reason why it is no better."""

    estimate: Estimate
    reason: str


def log_bound(estimate: Estimate) -> float:
    """The log of the most that the true value can be in size."""
    size = abs(estimate.value) + MARGIN * estimate.error
    return log_size(size) + estimate.shift * math.log(2) if gmpy2.is_finite(size) else math.inf


def _silent_floats() -> AbstractContextManager[Any]:
    """An overflow shows as an estimate that is not finite. A method that uses numpy has imported it by now."""
    numpy = sys.modules.get("numpy")
    return numpy.errstate(all="ignore") if numpy else nullcontext()


def _failures() -> tuple[type[Exception], ...]:
    numpy = sys.modules.get("numpy")
    return (ArithmeticError, numpy.linalg.LinAlgError) if numpy else (ArithmeticError,)


@dataclass
class _Run:
    """One method at work. It waits at its ``offer``, which is None once it has ended."""

    method: Method
    passes: Passes
    offer: Offer | None = None
    spent: float = 0.0
    best: Estimate = UNKNOWN
    progress: list[tuple[float, float]] = field(default_factory=list)  # the cost and the digits after each estimate
    failure: str = ""
    seconds: float = 0.0

    @property
    def digits(self) -> float:
        return digits_of(self.best)

    @property
    def reason(self) -> str:
        if self.offer is not None:
            return f"the next passes of the method {self.method.name!r} would take too long"
        return self.failure or self.method.limit

    def advance(self, digits: int) -> None:
        """Pay for the offer, and go on to the next one or to the digits."""
        self.spent, self.offer = self.spent + (self.offer.cost if self.offer else 0), None
        while self.offer is None and self.digits < min(digits, self.method.most_digits):
            began = time.thread_time()
            try:
                with _silent_floats():
                    item = next(self.passes, None)
            except work.OutOfTime:
                raise
            except _failures() as error:
                beyond_floats = "the inputs span too many orders of magnitude for it"
                self.failure = str(error) if isinstance(error, PrecisionError) else beyond_floats
                return
            self.seconds += time.thread_time() - began
            if item is None:
                return
            if isinstance(item, Offer):
                self.offer = item
            else:
                self._take(item)

    def _take(self, latest: Pass) -> None:
        if (records := _RECORDS.get()) is not None:
            records.append(PassRecord(self.method.name, latest.size, latest.estimate, self.seconds))
        self.seconds, estimate, best = 0.0, latest.estimate, self.best
        if not gmpy2.is_finite(estimate.value + estimate.error):
            return
        # A later pass that lands outside the best one's error shows that error to have been too small.
        unit = power_of_two(max(-(1 << 28), min(estimate.shift - best.shift, 1 << 28)))
        best = replace(best, error=max(best.error, abs(estimate.value * unit - best.value)))
        self.best = estimate if estimate.error * unit <= best.error else best
        if estimate.value:
            self.progress.append((self.spent, self.digits))

    def promises(self, digits: int, available: float) -> bool:
        """Whether it should reach these digits by the time that it has spent what is available."""
        assert self.offer is not None
        if digits > self.method.most_digits:
            return False
        if self.offer.final_cost is not None:
            return self.offer.final_cost <= work.affordable()
        if len(self.progress) < 2:
            return True
        # Digits grow about like the log of the cost. Over two passes, one lucky estimate does not set the rate.
        cost, had = self.progress[max(-3, -len(self.progress))]
        rate = (self.digits - had) / math.log(self.spent / cost) if self.spent > cost > 0 else math.inf
        return self.digits + _OPTIMISM * rate * math.log(min(available / self.spent, _HORIZON)) >= digits


class _Driver:
    def __init__(self, digits: int, log_negligible: float) -> None:
        self.digits, self.log_negligible = digits, log_negligible
        self.runs: list[_Run] = []

    @property
    def leader(self) -> _Run:
        """The run with the most digits; or if none has one, that with the least bound."""
        return max(self.runs, key=lambda run: (max(run.digits, 0), -log_bound(run.best)))

    @property
    def had(self) -> float:
        return self.leader.digits if self.runs else -math.inf

    @property
    def is_hopeful(self) -> bool:
        return any(run.offer and run.promises(self.digits, work.affordable()) for run in self.runs)

    def trial(self, method: Method) -> None:
        if self.had >= self.digits or (self.digits > method.most_digits and self.had >= method.usual_digits):
            return
        run = _Run(method, method.passes(int(min(self.digits, method.most_digits))))
        self.runs.append(run)
        run.advance(self.digits)
        while run.offer and run.spent + run.offer.cost <= min(_TRIAL, work.affordable()):
            run.advance(self.digits)

    def _is_worth_more(self, run: _Run) -> bool:
        # One pass may take half of the allowance for a result, and all of them together the whole.
        left = 2 * work.affordable() - sum(each.spent for each in self.runs)
        if run.offer is None or not run.offer.cost <= min(work.affordable(), left):
            return False
        is_planned, is_judged = run.offer.final_cost is not None, len(run.progress) >= 2
        if self.had < 1 and (is_planned or not is_judged):
            return True  # any digit is better than none
        if self.had < 1 and log_bound(self.leader.best) < self.log_negligible:
            return False  # it is 0 to within its error, and may well be exactly so
        if run.promises(self.digits, run.spent + left):
            return True
        return self.had < run.method.usual_digits and run.spent + run.offer.cost <= _BEST_EFFORT

    def finish(self) -> None:
        while self.had < self.digits and (worthy := list(filter(self._is_worth_more, self.runs))):
            min(worthy, key=lambda run: run.spent + (run.offer.cost if run.offer else 0)).advance(self.digits)


def drive(methods: Sequence[Method], digits: int, log_negligible: float = -math.inf) -> BestEstimate:
    """The first estimate that has these digits, or else the best that comes.

    A value that is shown to lie below exp(``log_negligible``) is not pursued further by comparing passes.
    """
    driver = _Driver(digits, log_negligible)
    try:
        reserve = []
        for method in methods:
            if method.is_reserve or (digits > method.most_digits and driver.is_hopeful):
                reserve.append(method)
            else:
                driver.trial(method)
        driver.finish()
        for method in reserve:
            driver.trial(method)
        driver.finish()
    except work.OutOfTime as error:
        return BestEstimate(driver.leader.best, str(error))
    return BestEstimate(driver.leader.best, driver.leader.reason)
