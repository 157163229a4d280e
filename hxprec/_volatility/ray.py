"""Prices along a ray log(strike / forward) = moneyness * t, as power series in t.

Here t is sqrt(T) for sigma > 0 and T otherwise. Theorems 6 and 7 of the paper write an out-of-the-money price as the
termwise inverse of a sum of H(root) root' exp(-k root). On a ray k is itself a multiple of t, so the exponential is
expanded too, and the far root's special functions are all taken at one fixed argument. Moneyness 0 is Theorem 5.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from operator import add

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._errors import BelowIntrinsicError, InputError
from hxprec._european.integral import Integral, Weight
from hxprec._european.series import branch_term
from hxprec._model.exponent import Exponent
from hxprec._model.reach import is_free
from hxprec._numbers import exact as read
from hxprec._numbers import work
from hxprec._numbers.level import Level
from hxprec._numbers.precision import check_range, working
from hxprec._roots.expansion import Cluster, clusters, spread_guard
from hxprec._series.jet import Jet
from hxprec._series.product import multiply
from hxprec._series.recipe import shaken

_OPTION = Weight((mpq(1),), (0, 1))  # a call or a put, over its strike

Inverses = Mapping[int, mpfr]  # for each n, what a transform's term of the size of t^n inverts to, over t^n


@dataclass(frozen=True)
class Ray:
    """A ray in the smile of the exponent of log(S_T / forward).

    Without sigma the smile has a corner where the moneyness equals the drift. There ``limit`` says whether the strike
    comes down to it (1) or up to it (-1).
    """

    exponent: Exponent
    moneyness: mpq = mpq(0)
    limit: int = 1

    @property
    def stride(self) -> int:
        """The power of t that T is."""
        return 2 if self.exponent.sigma else 1

    @property
    def at_kink(self) -> bool:
        return not self.exponent.sigma and self.moneyness == self.exponent.drift

    @property
    def direction(self) -> int:
        """1 where the call is out of the money, and -1 where the put is."""
        if self.moneyness:
            return 1 if self.moneyness > 0 else -1
        return self.limit if self.at_kink else 1

    @property
    def height(self) -> int:
        """The size in bits of the exact inputs, which bounds how small a coefficient that is not 0 plausibly is."""
        exponent, excess = self.exponent, self.exponent(mpq(1))
        height = exponent.height + read.height(self.moneyness) + read.height(excess)
        if excess and exponent.sigma and exponent.down and self.moneyness < 0:
            # The drift's excess may cancel the jumps' share exactly, and leave a part exp(-(moneyness / sigma)^2 / 2).
            height += int(min(self.moneyness**2 / exponent.sigma**2, 10**6)) // 4
        return height

    @property
    def guard(self) -> int:
        return spread_guard(self.exponent, self.moneyness)

    @property
    def first_time_value(self) -> mpq:
        """For sigma = 0, the limit of the call's time value over T: what the drift brings, and what one jump does."""
        up_jumps = Exponent(mpq(0), mpq(0), self.exponent.up, ())
        return max(self.exponent.drift - self.moneyness, 0) + up_jumps(mpq(1)) - max(-self.moneyness, 0)


def need_reach(exponent: Exponent, moneyness: mpq) -> None:
    """Refuse a strike of forward * exp(moneyness * T) that the price cannot end on both sides of."""
    if not (exponent.sigma or exponent.phases):
        raise InputError("model must have sigma > 0 or jumps to have a smile, got neither", "model")
    for direction, side, way in ((1, "up", "above"), (-1, "down", "below")):
        outward = exponent.facing(direction)
        if not is_free(outward) and direction * moneyness >= outward.drift:
            raise InputError(
                f"there is no implied volatility at moneyness {read.approximately(moneyness)}: with no sigma and no "
                f"{side} jumps the price never ends {way} moneyness {read.approximately(exponent.drift)}, its drift, "
                "so the option has no time value",
                "moneyness",
            )


def need_time_value(ray: Ray) -> None:
    """Refuse a ray on which, at short expiries, the call is worth no more than its intrinsic value."""
    if ray.exponent.sigma or ray.first_time_value > 0:
        return
    need_reach(ray.exponent, ray.moneyness)
    raise BelowIntrinsicError(
        f"there is no implied volatility at moneyness {read.approximately(ray.moneyness)}: the drift is below the "
        "risk-neutral one, and at short expiries that leaves the call no value above its intrinsic one",
        "moneyness",
    )


def exponential(rate: mpfr | mpq, count: int) -> list[mpfr]:
    """The first coefficients of exp(rate * t)."""
    return list(accumulate(range(1, count), lambda c, n: c * rate / n, initial=mpfr(1)))


def _powers(stride: int, rate: mpq, count: int) -> Inverses:
    """q^-(n + 1) inverts to T^n / n!. A delay that is a fixed share of T turns T into rate * T."""
    return {stride * n: c for n, c in enumerate(exponential(rate, count // stride + 1))}


def _heat_functions(distance: mpq, lowest: int, count: int) -> Inverses:
    """The paper's phi_n(1; c) for c = sqrt(2) * distance, by n phi_n = 2 phi_(n-2) - c phi_(n-1).

    A step forward loses a factor of at most c^2 + 2, and n steps together at most exp(c sqrt(2n)).
    """
    size = float(min(distance, 10**6))  # far beyond where exp(-c^2 / 4) leaves the range, which is refused below
    lost = min(count * math.log2(2 * size**2 + 2), 3 * size * math.sqrt(count))
    with working(gmpy2.get_context().precision + int(lost) + 8):
        c = gmpy2.sqrt(mpfr(2)) * distance
        values = {-1: gmpy2.exp(-c * c / 4) / gmpy2.sqrt(gmpy2.const_pi())}
        check_range("a coefficient of this series")
        values[0] = gmpy2.erfc(c / 2)
        for n in range(1, count):
            values[n] = (2 * values[n - 2] - c * values[n - 1]) / n
        for n in range(0, lowest + 1, -1):
            values[n - 2] = (n * values[n] + c * values[n - 1]) / 2
    return {n: +value for n, value in values.items()}


def _far_inverses(ray: Ray, lowest: int, count: int) -> Inverses:
    """The inverses with the far root's factor exp(-c sqrt q), or exp(-c q): none if the drift falls short."""
    distance, drift = abs(ray.moneyness), ray.direction * ray.exponent.drift
    if ray.exponent.sigma:
        return _heat_functions(distance / ray.exponent.sigma, lowest, count)
    arrived = ray.limit != ray.direction if ray.at_kink else distance < drift
    return _powers(1, 1 - distance / drift, count) if arrived and drift > 0 else {}


def _constant_place(root: Jet) -> int:
    """A near root starts at its constant term, and the far root one term before it."""
    return 1 if root.start < 0 else 0


def _places(ray: Ray, row: Jet, shift: int, count: int) -> range:
    """The powers of t below ``count`` that a transform's terms invert to, when they are multiplied by t^shift."""
    return range(int(ray.stride * (row.start - 1)) + shift, count, int(ray.stride * row.step))


def _rows(ray: Ray, term: Jet, root: Jet, most: int, count: int) -> list[Jet]:
    """A root's term times each power j of the root's vanishing part, for as long as t^j times that counts."""
    vanishing, rows = root.after(_constant_place(root) + 1), [term]
    for j in range(1, most + 1):
        work.tick()
        order = mpq(count - j, ray.stride) + 1  # the first exponent that falls outside
        length = math.ceil((order - rows[-1].start - vanishing.start) / term.step)
        if length <= 0:
            break
        rows.append(rows[-1].first(length) * vanishing)
    return rows


def _times_root(rows: list[Jet], root: Jet, offset: int) -> list[Jet]:
    """The rows of the term times root + offset. The vanishing part only moves a row on, so this needs no product."""
    work.tick()
    place = _constant_place(root)
    results = [row * (root.terms[place] + offset) for row in rows]
    if place:
        results = [result + row.shifted(root.start) * root.terms[0] for result, row in zip(results, rows, strict=True)]
    return [*map(add, results, rows[1:]), results[-1]]


def _share(
    ray: Ray, cluster: Cluster, rows: list[Jet], root: Jet, inverses: Inverses, shift: int, count: int
) -> Sequence[mpfr]:
    """t^shift times the inverse of term * exp(-|k| root), less the root's growing part, which ``inverses`` hold."""
    distance, zero = abs(ray.moneyness), root.terms[0] * 0
    total = [zero] * count
    for j, factor in enumerate(exponential(-distance, len(rows) if distance else 1)):
        row = cluster.over_branches(rows[j])
        for place, c in zip(_places(ray, row, shift + j, count), row.terms, strict=False):
            total[place] += c * factor * inverses.get(place - shift - j, 0)
    if distance:
        fading = [zero + c for c in exponential(-distance * root.terms[_constant_place(root)], count)]
        total = multiply(total, fading, count)
    return cluster.with_conjugates(total)


def _total(shares: list[Sequence[mpfr]], bits: int) -> list[mpfr]:
    """The sum over the roots. Their last bits are disturbed, so that shares which cancel never do so exactly."""
    rows = [shaken(Jet(share), bits, position).terms for position, share in enumerate(shares)]
    return [gmpy2.fsum(column) for column in zip(*rows, strict=True)]


def prices(ray: Ray, count: int, digitals: int, bits: int) -> list[list[mpfr]]:
    """The coefficients of t^0 to t^(count - 1) in the out-of-the-money option over its strike.

    After it come ``digitals`` series that are one term shorter: the Taylor coefficients in the moneyness of P(X_T > k),
    less 1 on the side of the puts.
    """
    direction = ray.direction
    integral = Integral(ray.exponent, Level(), mpq(0), (_OPTION,), direction > 0).facing(direction)
    outward = integral.exponent
    near = max(1, (count - 1) // ray.stride), _powers(ray.stride, mpq(1), count)
    sources = {cluster: near for cluster in clusters(outward) if cluster.pole}
    if far := _far_inverses(ray, -digitals, count):
        sources[clusters(outward)[-1]] = max(2, count - 1), far
    shares: list[list[Sequence[mpfr]]] = [[[mpfr(0)] * length] for length in [count, *[count - 1] * digitals]]
    for cluster, (length, inverses) in sources.items():
        root, term = branch_term(integral, integral.weights[0], cluster, length, bits)
        rows = _rows(ray, term, root, count if ray.moneyness else digitals, count)
        shares[0].append(_share(ray, cluster, rows, root, inverses, 0, count))
        # With z = direction * root, the digital's weight is z - 1 times the option's, and d/dk is a factor -z.
        for j in range(digitals):
            rows = _times_root(rows, root, 0 if j else -direction)
            factor = mpq(direction * (-direction) ** j, math.factorial(j))
            shares[j + 1].append([c * factor for c in _share(ray, cluster, rows, root, inverses, j, count - 1)])
    return [_total(parts, bits) for parts in shares]
