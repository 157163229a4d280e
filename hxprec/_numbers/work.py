"""The one rule for work, and the door through which every public call comes in.

Each result has an allowance of processor time: a minute less a margin for up to 30 digits and 20 phases, and more for
a larger request, by the powers with which honest work grows. Code meets the rule in two ways:

- Before a step whose cost it can predict, it calls ``afford(seconds, ...)``, which refuses at once if the step would
  take over half of the allowance. Predictions count operations, so they refuse the same inputs on any machine.
- In every loop that can run long, it calls ``tick()``. That refuses when the allowance has really been used up, moves
  the progress bar, and lets another thread stop this one.

``precision.refine`` opens the allowance, so most code needs nothing else. A public function takes ``@entry``, and
a public class ``@entries``.
"""

from __future__ import annotations

import functools
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, replace
from types import FunctionType
from typing import ParamSpec, TypeVar

import gmpy2

from hxprec._errors import PrecisionError
from hxprec._numbers.progress import Bar, open_bar

P = ParamSpec("P")
T = TypeVar("T")

SECONDS = 45.0  # leaves a quarter of the minute for the stretch between two ticks, and for saying why
_USUAL_DIGITS, _USUAL_PHASES, _USUAL_TERMS = 30, 20, 300
_OPERATORS = {"__init__", "__call__", "__getitem__", "__neg__", "__repr__", "_repr_latex_", "_repr_html_"} | {
    f"__{side}{name}__" for side in ("", "r") for name in ("add", "sub", "mul", "truediv", "pow")
}


class OutOfTime(PrecisionError):
    """The allowance is used up. Unlike other refusals, this is no reason to try another method."""


class Stopped(BaseException):
    """Another thread has asked this one to end its call."""


@dataclass
class _PublicCall:
    """One public call. The limits are those of the result that is being computed, if any."""

    bar: Bar | None
    stopped: bool = False
    phases: int = 0
    terms: int = 0
    digits: int = 0
    what: str = ""
    began: float = math.inf

    def seconds(self) -> float:
        # Digits cost nodes and longer products; each root is paired with each pole; terms cost products too.
        sizes = (self.digits / _USUAL_DIGITS) ** 2, (self.phases / _USUAL_PHASES) ** 2, (self.terms / _USUAL_TERMS) ** 2
        return SECONDS * math.prod(max(1.0, size) for size in sizes)


_CALL: ContextVar[_PublicCall | None] = ContextVar("hxprec_call", default=None)


def entry(function: Callable[P, T]) -> Callable[P, T]:
    """Make a function public: it gets a fresh gmpy2 context, whatever the caller's is, and a record of its work."""

    @functools.wraps(function)
    def call(*arguments: P.args, **keywords: P.kwargs) -> T:
        if _CALL.get() is not None:
            with gmpy2.context():
                return function(*arguments, **keywords)
        # In a copy of the context, an interrupt at any moment leaves no record behind for the next call to find.
        return copy_context().run(first, *arguments, **keywords)

    def first(*arguments: P.args, **keywords: P.kwargs) -> T:
        bar = open_bar()
        try:
            _CALL.set(_PublicCall(bar))
            return call(*arguments, **keywords)
        finally:
            if bar is not None:
                bar.close()

    return call


def entries(cls: type[T]) -> type[T]:
    """Make an ``entry`` of each public method, property and arithmetic operator that a class defines."""
    for name, member in list(vars(cls).items()):
        if name.startswith("_") and name not in _OPERATORS:
            continue
        if isinstance(member, functools.cached_property):
            member.func = entry(member.func)
        elif isinstance(member, property) and member.fget is not None:
            setattr(cls, name, property(entry(member.fget)))
        elif isinstance(member, classmethod):
            setattr(cls, name, classmethod(entry(member.__func__)))
        elif isinstance(member, FunctionType):
            setattr(cls, name, entry(member))
    return cls


def sized(*, phases: int = 0, terms: int = 0) -> None:
    """Say how large this call's model or series is."""
    call = _CALL.get()
    if call is not None:
        call.phases, call.terms = max(call.phases, phases), max(call.terms, terms)


@contextmanager
def allowance(what: str, digits: int) -> Iterator[None]:
    """Start the clock for one result. Work that is part of another result stays on that one's clock."""
    call = _CALL.get()
    if call is None or call.began < math.inf:
        yield
        return
    call.what, call.digits, call.began = what, digits, time.thread_time()
    try:
        yield
    finally:
        call.began = math.inf


def extend(results: int) -> None:
    """Add a tenth to the allowance for each further result that is computed together with this one."""
    call = _CALL.get()
    if call is not None:
        call.began += results * call.seconds() / 10


def affordable(digits: int | None = None) -> float:
    """The most seconds that one step may be predicted to take; or could be, were these the digits asked."""
    call = _CALL.get()
    if call is not None and digits is not None:
        call = replace(call, digits=digits)
    return (SECONDS if call is None else call.seconds()) / 2


def afford(seconds: float, step: str, remedy: str = "ask for fewer digits") -> None:
    """Refuse a step that is predicted to take too long."""
    if seconds > affordable():
        raise PrecisionError(f"{step} would take about {seconds:.2g} s, and {affordable():.2g} s are allowed: {remedy}")


def tick() -> None:
    """Call this at least a few times a second from any loop that can run long."""
    call = _CALL.get()
    if call is None:
        return
    if call.stopped:
        raise Stopped
    if call.bar is not None:
        call.bar.step(call.what)
    used = time.thread_time() - call.began
    if used > SECONDS and used > call.seconds():
        raise OutOfTime(
            f"{call.what} has not reached {call.digits} digits in the {call.seconds():.0f} s that are allowed: ask for "
            "fewer digits, or move the inputs away from their extremes"
        )


def stopper() -> Callable[[], None]:
    """A function with which another thread ends this call at its next tick."""
    call = _CALL.get()

    def stop() -> None:
        if call is not None:
            call.stopped = True

    return stop


def count(done: int, total: int, leads: bool = False) -> None:
    """Say how many of a call's results are finished. A count that ``leads`` hides those made within each result."""
    call = _CALL.get()
    if call is not None and call.bar is not None:
        call.bar.count(done, total, leads)
    tick()
