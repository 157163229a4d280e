"""The put with the strike 1, by the method that suits its model."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, partial

import numpy as np

from hxprec._american.carr.extrapolated import Ladder
from hxprec._american.carr.moving_frame import Following
from hxprec._american.carr.schemes import NOTHING
from hxprec._american.contours import Unsolved
from hxprec._american.drifting import Drifting
from hxprec._american.generator import Generator
from hxprec._american.integral_equation.collocation import MOST_DIGITS, Collocation
from hxprec._american.unit_put import Answer, PutQuantity
from hxprec._numbers.precision import out_of_reach

_ENOUGH = 8  # where the first method gives so many digits and no more, the ladder would not do better
_SOME = 5  # and this many will do to name in a refusal, which should come at once

Attempt = tuple[Callable[[], Answer], int]  # a method's answer, and the digits from which the next would not do better


class UnitPut:
    """Randomisation serves every model. A rational exponent has a better method with sigma, and a spare without."""

    def __init__(self, generator: Generator, expiry: float, is_rational: bool) -> None:
        self.generator, self.expiry, self.is_rational = generator, expiry, is_rational

    @cached_property
    def _ladder(self) -> Ladder:
        return Ladder(self.generator, self.expiry)

    @cached_property
    def _collocation(self) -> Collocation | None:
        return Collocation(self.generator, self.expiry) if self.is_rational and self.generator.sigma else None

    @cached_property
    def _drifting(self) -> Drifting:
        return Drifting(self.generator, self.expiry, self._ladder.following.boundary)

    def _best(self, attempts: Iterable[Attempt], digits: int) -> Answer:
        best = Answer(NOTHING)
        with np.errstate(all="ignore"):  # an overflow shows as a limit that is not finite
            for attempt, enough in attempts:
                try:
                    answer = attempt()
                except Unsolved:
                    continue
                if answer.digits >= best.digits:
                    best = answer
                if best.digits >= min(digits, enough if digits <= MOST_DIGITS else _SOME):
                    break
        return best

    def _vouched(self, answer: Answer, digits: int, what: str) -> float:
        """The limit's value, or a refusal that says how many digits it has."""
        reached = int(min(answer.digits, MOST_DIGITS))
        if answer.limit is not None and reached >= digits:
            return answer.limit.value
        if digits > MOST_DIGITS:
            reason = "it is computed in float64"
        elif answer.is_beside_boundary:
            reason = "the spot is too near the exercise boundary"
        elif not self._ladder.is_smooth:
            reason = "with little or no Brownian part, it settles slowly as the time steps shrink"
        else:
            reason = "it does not settle that far as the time steps shrink"
        otherwise = "no digit can be vouched for, but dates=n prices the Bermudan option"
        raise out_of_reach(what, digits, reached, reason, otherwise)

    def _boundaries(self, digits: int) -> Iterator[Attempt]:
        def attempt(method: Collocation | Following | Ladder, enough: int) -> Attempt:
            return lambda: Answer(method.boundary(digits)), enough

        if self._collocation:
            yield attempt(self._collocation, _ENOUGH)
        if self._ladder.is_smooth:
            yield attempt(self._ladder, _SOME)
        yield attempt(self._ladder.following, _SOME)
        if not self._ladder.is_smooth:
            yield attempt(self._ladder, _SOME)

    def _boundary(self, digits: int) -> Answer:
        return self._best(self._boundaries(digits), digits)

    def _answers(self, asked: PutQuantity, digits: int) -> Iterator[Attempt]:
        if self._collocation:
            yield partial(self._collocation.answer, asked, digits), _ENOUGH
        # A minute value comes from the boundary's first instants, which a moving frame blurs.
        ladder = Ladder(self.generator, self.expiry, may_follow=False) if asked.log_unit else self._ladder
        yield partial(ladder.answer, asked, digits), _SOME
        if self.is_rational and not self.generator.sigma and self.generator.drift > 0:
            yield lambda: self._drifting.answer(asked, digits), _SOME

    def boundary(self, digits: int) -> float:
        return self._vouched(self._boundary(digits), digits, "the exercise boundary")

    def is_exercised(self, x: float) -> bool:
        """Whether the log spot lies clearly below the boundary."""
        limit = self._boundary(3).limit if x < 0 else None
        return limit is not None and math.exp(x) < limit.value - 4 * limit.error

    def value(self, asked: PutQuantity, digits: int, quantity: str) -> float | None:
        """None where the put is exercised at once."""
        answer = self._best(self._answers(asked, digits), digits)
        return None if answer.limit is None else self._vouched(answer, digits, f"the American {quantity}")
