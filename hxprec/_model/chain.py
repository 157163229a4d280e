"""The Markov chain behind a phase-type law: its rules, and the law's transform in exact numbers."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

from gmpy2 import mpq

from hxprec._errors import InputError
from hxprec._numbers import exact as read
from hxprec._numbers import work
from hxprec._numbers.types import Number
from hxprec._series.polynomial import Polynomial, rational_function

_FLOAT_NOISE = mpq(1, 10**13)  # a relative excess below this is likely to come from adding floats


class MarkovChain(NamedTuple):
    """The chance of starting in each state, and each row of the generator by its non-zero entries."""

    initial: list[mpq]
    rows: list[dict[int, mpq]]

    @property
    def exits(self) -> list[mpq]:
        """Each state's rate of ending the jump."""
        return [-sum(row.values(), mpq(0)) for row in self.rows]

    def transform(self) -> tuple[Polynomial, Polynomial]:
        """``initial (-generator - z)^-1 exits`` in lowest terms: E exp(z size), less any mass at size 0."""
        column, moments = [-rate for rate in self.exits], []
        for _ in range(2 * len(self.rows)):
            work.tick()
            moments.append(sum((p * c for p, c in zip(self.initial, column, strict=True)), mpq(0)))
            column = [-sum((rate * column[to] for to, rate in row.items()), mpq(0)) for row in self.rows]
        return rational_function(moments)


def _numbers(given: Iterable[Number], name: str) -> list[mpq]:
    if not read.is_list(given):
        raise read.refusal(name, given, "must be a list with a number for each state")
    values = [read.rational(value, name) for value in islice(given, read.MAX_PHASES + 1)]
    if not 1 <= len(values) <= read.MAX_PHASES:
        raise read.refusal(name, given, f"must have from 1 to {read.MAX_PHASES} states")
    return values


def _excess(amount: mpq, scale: mpq) -> str:
    text = f"exceeds that by {read.approximately(amount, 4)}"
    if amount < scale * _FLOAT_NOISE:
        text += "; numbers are read exactly, so give fractions or decimals in place of computed floats"
    return text


def _row(given: Iterable[Number], state: int, count: int) -> dict[int, mpq]:
    work.tick()
    if not read.is_list(given):
        raise read.refusal("generator", given, "must be a list of rows, each a list of numbers")
    rates = _numbers(given, "generator")
    if len(rates) != count:
        raise InputError(f"generator must be square: it has {count} rows, and {len(rates)} entries in one", "generator")
    for to, rate in enumerate(rates):
        if to != state and rate < 0:
            place = f"generator[{state}][{to}] is {read.approximately(rate)}"
            raise InputError(f"generator must have no negative rate off its diagonal, and {place}", "generator")
    total = sum(rates, mpq(0))
    if total > 0:
        rule = "must have rows that add up to 0 or less, with minus each state's total rate on the diagonal"
        raise InputError(f"generator {rule}, and generator[{state}] {_excess(total, -rates[state])}", "generator")
    return {to: rate for to, rate in enumerate(rates) if rate}


def _trapped(chain: MarkovChain) -> set[int]:
    """The states from which no exit can be reached."""
    free = [state for state, rate in enumerate(chain.exits) if rate]
    trapped = set(range(len(chain.rows))).difference(free)
    while free:
        goal = free.pop()
        found = [state for state in trapped if goal in chain.rows[state]]
        trapped.difference_update(found)
        free += found
    return trapped


def read_chain(initial: Iterable[Number], generator: Iterable[Iterable[Number]]) -> MarkovChain:
    """Refuse all but a probability vector, which may be defective, and an invertible sub-generator of its size."""
    chances = _numbers(initial, "initial")
    if min(chances) < 0:
        raise read.refusal("initial", min(chances), "must hold probabilities, none of them negative")
    total = sum(chances, mpq(0))
    if total > 1:
        raise InputError(f"initial must add up to at most 1, and {_excess(total - 1, mpq(1))}", "initial")
    given = list(islice(generator, len(chances) + 1)) if read.is_list(generator) else []
    if len(given) != len(chances):
        raise read.refusal("generator", generator, f"must be a list of {len(chances)} rows, one for each of initial")
    chain = MarkovChain(chances, [_row(row, state, len(given)) for state, row in enumerate(given)])
    trapped = _trapped(chain)
    if trapped:
        raise InputError(
            f"generator must let every jump end, and from state {min(trapped)} no row with a negative sum can be "
            "reached; leave out the absorbing state's row and column",
            "generator",
        )
    return chain
