"""How a series was made from exact inputs, kept so that it can be made again at a higher precision."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from hxprec._numbers.precision import check_range, power_of_two, working
from hxprec._series.jet import Jet

EXACT = 0  # in place of a number of bits: compute in rationals
_KEPT = 4  # precisions remembered: a run and its check, at two levels


def shaken(jet: Jet, bits: int, position: int = 0) -> Jet:
    """A series with its last bits disturbed, differently for each coefficient and each operand.

    Rounding 1 + 1e-80 gives exactly 1 at two precisions alike, so comparing them would not show what is lost when 1
    is subtracted again. A disturbance does show.
    """
    if bits == EXACT:
        return jet
    factors = [1 + (n + 1) * power_of_two(1 - bits) for n in range(7)]
    return Jet([c * factors[(3 * n + position) % 7] for n, c in enumerate(jet.terms)], jet.start, jet.step)


class Recipe:
    """``operation(*ingredients, *constants)``; without ingredients, ``operation(bits, *constants)``.

    ``height`` is the size in bits of the exact inputs: it bounds how small a non-zero difference plausibly is.
    """

    def __init__(
        self, operation: Callable[..., Jet], ingredients: tuple[Recipe, ...], *constants: Any, height: int = 0
    ) -> None:
        self.operation, self.ingredients, self.constants = operation, ingredients, constants
        self.height: int = max([height, *(ingredient.height for ingredient in ingredients)])
        self._made: dict[int, Jet] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_made": {}}

    def steps(self, bits: int | None = None) -> list[tuple[Recipe, Jet | None]]:
        """This recipe after all that it needs, each with its result at ``bits`` if that is remembered."""
        order, seen = [], set()
        stack = [(self, False)]
        while stack:  # no recursion: a sum built in a loop is thousands of steps deep
            recipe, ready = stack.pop()
            made = recipe._made.get(bits) if bits is not None else None
            if ready:
                order.append((recipe, made))
            elif recipe not in seen:
                seen.add(recipe)
                if made is not None:
                    order.append((recipe, made))
                else:
                    stack += [(recipe, True), *((ingredient, False) for ingredient in recipe.ingredients)]
        return order

    def at(self, bits: int) -> Jet:
        results: dict[Recipe, Jet] = {}
        with working(bits or 53):
            for recipe, made in self.steps(bits):
                if made is None:
                    arguments: list[Any] = [shaken(results[part], bits, n) for n, part in enumerate(recipe.ingredients)]
                    made = recipe.operation(*(arguments or [bits]), *recipe.constants)
                    check_range("a coefficient of this series")
                    # Replaced whole, never changed in place, so that threads may share a series.
                    recipe._made = dict([*recipe._made.items(), (bits, made)][-_KEPT:])
                results[recipe] = made
        return results[self]
