"""The methods that suit an American put with the strike 1, best first."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from hxprec._american.carr.extrapolated import Randomisation
from hxprec._american.generator import Generator
from hxprec._american.integral_equation.collocation import Collocation
from hxprec._american.unit_put import PutQuantity
from hxprec._numerics.method import Method, Passes

_IN_FLOATS = "it is computed in float64, and settles more slowly beside the exercise boundary"
_ROUGH = "with little or no Brownian part, it settles slowly as the time steps shrink"


class PutMethods:
    """Those for one generator and expiry. They keep their solutions, which all spots and quantities share."""

    def __init__(self, generator: Generator, expiry: float, is_rational: bool) -> None:
        self.generator, self.expiry = generator, expiry
        self._collocation = Collocation(generator, expiry) if is_rational and generator.sigma else None
        self._carr = Randomisation(generator, expiry)

    def _methods(self, collocation: Callable[[int], Passes] | None, carr: Callable[[int], Passes]) -> list[Method]:
        scheme, limit = self._carr.scheme, _IN_FLOATS if self._carr.is_smooth else _ROUGH
        first = [Method("integral_equation", collocation, _IN_FLOATS, 10, 13)] if collocation else []
        return [*first, Method("carr", carr, limit, scheme.usual, scheme.most)]

    def for_boundary(self) -> list[Method]:
        return self._methods(self._collocation.boundary if self._collocation else None, self._carr.boundary)

    def for_value(self, asked: PutQuantity) -> list[Method]:
        # A minute value comes from the boundary's first instants, which a moving frame blurs.
        carr = Randomisation(self.generator, self.expiry, may_move=False) if asked.log_unit else self._carr
        collocation = partial(self._collocation.value, asked) if self._collocation else None
        return self._methods(collocation, partial(carr.value, asked))
