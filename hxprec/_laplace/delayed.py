"""Transforms that are sums of delayed parts, for little or no sigma.

Without sigma the far root is q / drift plus a bounded part, so exp(-far root * distance) holds a delay of
distance / drift, and the inverse transform has a kink there. Carrying each delay as a symbol lets every part be
inverted on its own, where it is smooth.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from gmpy2 import mpq

from hxprec._numbers import work
from hxprec._numbers.complex import inverse

NOW = mpq(1)


class Delayed:
    """``sum(parts[ratio] * exp(-q log(ratio) / |drift|))``, keeping only the delays for which ``arrives`` holds."""

    __slots__ = ("arrives", "parts")

    def __init__(self, parts: Iterable[tuple[mpq, Any]], arrives: Callable[[mpq], bool]) -> None:
        self.arrives = arrives
        self.parts: dict[mpq, Any] = {}
        for ratio, value in parts:
            if ratio in self.parts:
                self.parts[ratio] += value
            elif arrives(ratio):
                self.parts[ratio] = value

    def _with(self, parts: dict[mpq, Any]) -> Delayed:
        result = Delayed((), self.arrives)
        result.parts = parts
        return result

    def __add__(self, other: Any) -> Delayed:
        parts = dict(self.parts)
        for ratio, value in parts_of(other).items():
            parts[ratio] = parts[ratio] + value if ratio in parts else value
        return self._with(parts)

    def __mul__(self, other: Any) -> Delayed:
        if not isinstance(other, Delayed):
            return self._with({ratio: value * other for ratio, value in self.parts.items()})
        pairs = ((r * s, a * b) for r, a in self.parts.items() for s, b in other.parts.items())
        return Delayed(pairs, self.arrives)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Delayed:
        return self * -1

    def __sub__(self, other: Any) -> Delayed:
        return self + -other

    def __rsub__(self, other: Any) -> Delayed:
        return -self + other

    def __rtruediv__(self, other: Any) -> Delayed:
        """A geometric series, which ends because each power is delayed further."""
        lead = inverse(self.parts[NOW])
        ratio = Delayed(((r, -a * lead) for r, a in self.parts.items() if r != NOW), self.arrives)
        total = term = Delayed([(NOW, lead)], self.arrives)
        while term.parts:
            work.tick()
            term *= ratio
            total += term
        return total * other


def parts_of(value: Any) -> dict[mpq, Any]:
    return value.parts if isinstance(value, Delayed) else {NOW: value}
