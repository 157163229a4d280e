"""The limit of a sequence of approximations, and its error."""

from __future__ import annotations

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._numbers.precision import Estimate

_ON_ATOM_ORDER = 5
_ON_ATOM_GAIN = 30  # the factor by which that many spacings, each 2/3 of the last, amplify an error


class Extrapolation:
    """Neville's scheme, for values whose error is a power series in a step. The last ``order`` of them count.

    Far in a tail the series has large terms, and that of the logarithm, ``in_logs``, has not.
    """

    def __init__(self, order: int, in_logs: bool = False) -> None:
        self.order, self.in_logs = order, in_logs
        self._steps: list[mpq] = []
        self._row: list[Estimate] = []
        self._limits: list[mpfr] = []

    def extend(self, step: mpq, value: Estimate) -> Estimate:
        """The limit, with one more value."""
        if not self.in_logs:
            return self._extend(step, value)
        size = abs(value.value)
        limit = self._extend(step, Estimate(gmpy2.log(size), value.error / size))
        size = gmpy2.exp(limit.value)
        return Estimate(gmpy2.copy_sign(size, value.value), size * gmpy2.expm1(limit.error))

    def _extend(self, step: mpq, value: Estimate) -> Estimate:
        """Two corrections in a row must be small, since one may be so by chance."""
        row = [value]
        for older, earlier in zip(self._row[: self.order - 1], reversed(self._steps), strict=False):
            row.append(row[-1] * (earlier / (earlier - step)) - older * (step / (earlier - step)))
        self._steps.append(step)
        self._row, self._limits = row, [*self._limits[-3:], row[-1].value]
        if len(self._limits) < 4:
            return Estimate(row[-1].value, gmpy2.inf())
        _, first, second, third = self._limits
        return Estimate(third, row[-1].error + abs(third - second) + abs(second - first) / 4)


class Ladder:
    """Values from grids that are each half as fine again. ``used`` of them went into the last estimate.

    With the strike exactly on an atom, the error is a power series in the spacing. Otherwise it falls faster than any
    power once the law is resolved, and before that at least like the spacing, though not steadily.
    """

    def __init__(self, is_on_atom: bool) -> None:
        self._series = Extrapolation(_ON_ATOM_ORDER) if is_on_atom else None
        self._values: list[mpfr] = []
        self.used, self.gain = 0, _ON_ATOM_GAIN if is_on_atom else 1

    def climb(self, spacing: mpq, value: Estimate, is_resolved: bool) -> Estimate:
        self._values.append(value.value)
        if self._series:
            self.used = min(len(self._values), _ON_ATOM_ORDER + 2)
            return self._series.extend(spacing, value)
        self.used = 2 if is_resolved else 3
        if len(self._values) < self.used:
            return Estimate(value.value, gmpy2.inf())
        spread = abs(value.value - self._values[-2])
        if not is_resolved:
            spread = max(2 * spread, abs(value.value - self._values[-3]) / 2)
        return Estimate(value.value, value.error + spread)
