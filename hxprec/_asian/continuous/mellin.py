"""The Laplace transform in time of E (I - k)^+ and E (k - I)^+, for I the integral of exp(X).

Up to an exponential time of rate q, the moments m(s) = E I^s obey m(s) = s m(s - 1) / (q - psi(s)). So they are a
product of gamma functions, one for each root and pole of q - psi (Cai and Kou, 2012; Kuznetsov, 2012, for any jumps of
rational transform). The payoff is the integral of k^(1 - s) m(s) / (s (s - 1)) up a line: right of 1 for the call, and
left of 0 for the put.

That line is moved to a hyperbola through the saddle point, and summed by the trapezoid rule. The poles that it has
passed, or passes closely, are added with the weights that make the rule exact for them. For large q the saddle holds
the part that arrives when the drift alone takes I to k, and the poles hold what the jumps add.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import gmpy2
from gmpy2 import mpc, mpfr, mpq

from hxprec._asian.continuous.contour import FloatIntegrand, MellinContour, gaussian
from hxprec._errors import PrecisionError
from hxprec._laplace.problem import Member
from hxprec._laplace.spectrum import Node
from hxprec._model.exponent import Exponent
from hxprec._numbers import work
from hxprec._numbers.complex import I, divide, exp, inverse
from hxprec._numbers.gammas import Gamma, products, split_product
from hxprec._numbers.gaussian import parts
from hxprec._numbers.level import Level
from hxprec._numbers.precision import Cancellation, log_size, working
from hxprec._numbers.special import log, precision
from hxprec._numerics.cost import cost

_MOST_POLES = 5_000  # in one root's series, which is summed at every node
_MARGIN = 7  # the log of the factor by which a term that is left out lies below the error allowed


def _sides(roots: list[mpc], far_count: int) -> tuple[list[mpc], list[mpc]]:
    """The up roots and minus the down roots, for a large q that may have a negative real part.

    No vertical line parts them there. But a root near a pole stays on its side, and a far up root rises with q.
    """
    ordered = sorted(roots, key=abs, reverse=True)
    signs = [root.imag if n < far_count else root.real for n, root in enumerate(ordered)]
    pairs = list(zip(ordered, signs, strict=True))[::-1]
    return [root for root, sign in pairs if sign > 0], [-root for root, sign in pairs if sign <= 0]


class _MellinIntegrand:
    """k^(1 - s) m(s) / (s (s - 1)) at one q, times exp(q time)."""

    def __init__(self, node: Node, transform: Transform, is_far: bool = False) -> None:
        up, down = node.sides[1], node.sides[-1]
        self.q, self.psi, self.level, self.is_call = node.q, up.psi, mpfr(transform.level), transform.is_call
        self._is_smooth = transform.is_smooth
        self.roots, down_roots = up.roots, down.roots
        if is_far and not transform.exponent.is_plain:
            self.roots, down_roots = _sides([*up.roots, *(-root for root in down.roots)], transform.exponent.growth)
        # Each root stands before the pole that it nears, which is where a sum of their logarithms keeps small.
        self.gammas = [Gamma(root, -1, 1) for root in self.roots] + [
            Gamma(decay + 0 * I, -1, -1) for decay in up.decays
        ]
        self.gammas += [Gamma(1 + root, 1, -1) for root in down_roots]
        self.gammas += [Gamma(1 + decay + 0 * I, 1, 1) for decay in (0, *down.decays)]
        self.lead = self.psi.square or abs(self.psi.linear) or self.q - self.psi.constant  # of q - psi at infinity
        self.slope = -log(self.lead * self.level) + 0 * I
        self._extra = 12 + int(1.6 * log_size(max(4, *(abs(gamma.offset) for gamma in self.gammas))))
        self._node, self._growth = node, node.q * transform.time
        self._weights = [(factor * exp(node.q * delay), shift) for factor, delay, shift in transform.members]

    def _line(self, bits: int) -> tuple[mpc, mpc]:
        """The exponent, linear in s, that scales the gamma functions to k^(1 - s) m(s)."""
        bits = 32 * math.ceil(bits / 32)

        def at_zero() -> mpc:
            logarithm, factor = split_product(self.gammas, 0, bits)
            return logarithm + log(factor)

        with working(bits + self._spare(bits) + self._extra + 32):
            return gmpy2.log(self.level) + self._growth - self._node.shared(
                "gammas", (bits, precision()), at_zero
            ), self.slope

    def _spare(self, bits: int) -> int:
        """In a difference the error must be smooth, and so nothing may be rounded early."""
        return max(0, precision() - bits) if self._is_smooth else 0

    def _bits(self, log_size: float, log_error: float) -> int:
        return min(max(32, 8 * math.ceil((log_size - log_error) * 1.443 / 8) + 8), precision())

    def values(self, points: list[mpc], bits: int) -> list[mpc]:
        """The integrand, without its weight."""
        moments = products(self.gammas, self._line(bits), points, bits, self._spare(bits))
        return [moment * inverse(s * (s - 1)) for s, moment in zip(points, moments, strict=True)]

    def _weight(self, s: mpc | int) -> mpc:
        """The members of a difference share this integrand but for a factor, in which alone they cancel."""
        return sum(factor * exp(shift * (1 - s)) if shift else factor for factor, shift in self._weights)

    @cached_property
    def saddle(self) -> mpc:
        """Where successive moments balance: psi(s) + s / k = q. The jumps are seen from clear of their poles."""
        psi = self.psi
        slope = psi.linear + 1 / self.level
        if not psi.square:  # a drift that cannot take I to k leaves no saddle
            slope = max(slope, 1 / (64 * self.level))

        def solved(rest: mpc) -> mpc:
            root = gmpy2.sqrt(slope * slope + 4 * psi.square * rest)
            return divide(2 * rest, slope + root) if slope > 0 else (root - slope) / (2 * psi.square)

        s = solved(self.q)
        for _ in range(8 if psi.poles else 0):
            lifted = s.real + max(s.imag, abs(s) / 2) * I
            jumps = psi.constant + psi.jumps(lifted)
            if s.imag < abs(s) / 2:
                jumps = jumps.real
            s, before = solved(self.q - jumps), s
            if abs(s - before) ** 2 < abs(s) / 100:
                break
            s = (s + before) / 2
        return s

    @cached_property
    def curvature(self) -> mpc:
        """The second derivative of the integrand's logarithm at the saddle, where that is far out."""
        return divide(1 + self.level * (2 * self.psi.square * self.saddle + self.psi.linear), self.saddle)

    @cached_property
    def in_floats(self) -> FloatIntegrand:
        return FloatIntegrand(self.gammas, complex(self.slope), complex(gmpy2.log(self.level) + self._growth))

    def hyperbola(self, log_error: float) -> MellinContour:
        saddle = self.saddle
        room = min([saddle.imag, *(abs(root - saddle) for root in self.roots)])
        if room > 0 and abs(self.curvature) * room**2 > 2 * precision():
            centre = log_size(self.values([saddle], 32)[0])
            if curve := gaussian(saddle, self.curvature, room, centre, log_error):
                return curve
        return self.in_floats.hyperbola(complex(saddle), complex(self.curvature), log_error)

    def along(self, curve: MellinContour, log_error: float) -> mpc:
        """The trapezoid rule."""
        points, steps = curve.nodes()
        if not points:
            return 0 * I
        values = (
            [None] * len(points) if self._is_smooth or curve.is_narrow else self.in_floats.values(points, log_error)
        )
        open_points = [s for s, value in zip(points, values, strict=True) if value is None]
        found = iter(self.values(open_points, self._bits(curve.log_peak, log_error)) if open_points else ())
        terms = zip(points, steps, values, strict=True)
        total = sum(self._weight(s) * step * (next(found) if value is None else value) for s, step, value in terms)
        return total * (-I / (2 * gmpy2.const_pi()))

    def _root_series(self, index: int, curve: MellinContour, log_error: float) -> mpc:
        """The weighted residues at a root, and at the poles 1, 2, ... right of it."""
        s, total = self.roots[index], 0 * I
        weight = curve.weight(s)
        if weight == 0:
            return total
        size = self.in_floats.beside(complex(s)) + log_size(weight)
        if size < log_error - 2 * _MARGIN:
            return total
        shares, largest = self._shares(s, curve, log_error - size - _MARGIN)
        if (missing := (size + largest - log_error) / math.log(2) - precision()) > 0:
            raise Cancellation(missing)
        bits = self._bits(size + largest + _MARGIN, log_error)
        others = self.gammas[:index] + self.gammas[index + 1 :]
        return -products(others, self._line(bits), [s], bits, self._spare(bits))[0] * shares

    def _shares(self, s: mpc, curve: MellinContour, log_error: float) -> tuple[mpc, float]:
        """A root's series over the moment's residue at the root, and the log of its largest term over its first."""
        total, ratio, weight, small = 0 * I, 1 + 0 * I, curve.weight(s), 0
        first = largest = abs(weight * inverse(s * (s - 1)))
        negligible = first * gmpy2.exp(mpfr(log_error - _MARGIN))
        for _ in range(_MOST_POLES):
            if small == 2 or weight == 0:
                return total, log_size(largest / first)
            work.tick()
            term = ratio * weight * inverse(s * (s - 1))
            total, size = total + term * self._weight(s), abs(term)
            # Terms that fall slowly, like a power of s, add up to about s times the first.
            largest, small = max(largest, size), small + 1 if size * abs(s) < negligible else 0
            s += 1
            ratio *= divide(s, self.level * (self.q - self.psi(s)))
            weight = curve.weight(s)
        raise PrecisionError("the moments of the average have too many poles: move the inputs from their extremes")

    def poles(self, curve: MellinContour, log_error: float, least: mpfr | int = 0) -> mpc:
        """The weighted residues of the roots whose imaginary part is ``least`` or more in size."""
        chosen = (n for n, root in enumerate(self.roots) if abs(root.imag) >= least)
        return sum((self._root_series(n, curve, log_error) for n in chosen), 0 * I)

    def payoff_poles(self, curve: MellinContour) -> mpc:
        """The weighted residues at 0 and 1. Those of a call lie on the left, and so count once less."""
        at_zero, at_one = (curve.weight(s + 0 * I) - int(self.is_call) for s in (0, 1))
        total = -self.level * at_zero * self._weight(0)
        if at_one != 0 and 1 not in self.psi.poles:
            total += divide(at_one * self._weight(1), self.q - self.psi(mpfr(1)))
        return total * exp(self._growth)


@dataclass(frozen=True)
class Transform:
    """``scale * exp(q time)`` times the transform for one level k, as a ``KinkedTransform``."""

    exponent: Exponent
    level: mpq
    scale: mpq
    is_call: bool
    depth: int
    time: mpq = mpq(0)
    # Each member's factor, and how its time and its log level differ from these.
    members: tuple[tuple[mpfr, mpq, mpfr], ...] = ((mpfr(1), mpq(0), mpfr(0)),)
    is_smooth: bool = False

    def summed(self, members: Sequence[Member], is_smooth: bool) -> Transform:
        time, terms = members[0].problem.expiry, []
        for member in members:
            other = member.problem.kinked
            assert isinstance(other, Transform)
            factor, shift = member.factor() * (other.scale / self.scale), Level(other.level / self.level).value()
            terms.append((factor, member.problem.expiry - time, shift))
        return replace(self, time=time, members=tuple(terms), is_smooth=is_smooth)

    def within(self, node: Node, log_error: float) -> mpc:
        integrand, log_error = _MellinIntegrand(node, self), log_error + log_size(node.q / self.scale)
        curve = integrand.hyperbola(log_error)
        total = integrand.along(curve, log_error) - integrand.poles(curve, log_error) - integrand.payoff_poles(curve)
        return divide(total * self.scale, node.q)

    def alone(self, node: Node, log_error: float) -> mpc:
        integrand, log_error = _MellinIntegrand(node, self, is_far=True), log_error + log_size(node.q / self.scale)
        curve = integrand.hyperbola(log_error)
        total = integrand.along(curve, log_error) - integrand.poles(curve, log_error, integrand.saddle.imag / 2)
        return divide(total * self.scale, node.q)

    def relative(self, node: Node, bits: int) -> mpc:
        """The transform to these bits of itself."""
        integrand = _MellinIntegrand(node, self)
        size = integrand.in_floats.of_call(complex(integrand.saddle)) if self.is_call else log_size(self.level)
        size -= log_size(node.q / self.scale)
        for _ in range(6):
            value = self.within(node, size - 0.7 * bits - _MARGIN)
            if log_size(value) > size - _MARGIN:
                return value
            size = max(log_size(value), size - 0.7 * bits)
        raise FloatingPointError

    def __call__(self, node: Node) -> mpc:
        """For the search of a saddle point in q, which gives up at a ``FloatingPointError``."""
        if not self.is_call:  # a put is worth k at time 0, so no bound from its transform is small
            raise FloatingPointError
        bits = precision() - 20  # the roots have no more
        with working(bits + 80):
            try:
                return self.relative(node, bits)
            except work.OutOfTime:
                raise
            except PrecisionError:
                raise FloatingPointError from None

    def lead(self, time: mpq) -> mpfr:
        drift = self.exponent.drift
        if not drift:
            return mpfr(time - self.level)
        if 1 + drift * self.level <= 0:
            return -gmpy2.inf()
        return -Level(1 + drift * self.level, -drift * time).value() / drift

    def spread(self, time: mpq) -> mpfr:
        """That of log I, over its slope in time. A rising drift makes it smaller."""
        return self.exponent.sigma * gmpy2.sqrt(time**3 / 3) / (1 + max(0, self.exponent.drift * time))

    def onset(self, loss: float) -> mpq:
        # The saddle is at about q k / (1 + drift k), and has to clear the real axis and any complex pole.
        height = max((abs(parts(pole.at)[1]) for pole in self.exponent.poles), default=0)
        return (2 * height + mpq(loss) / 2) * (1 / self.level + max(0, self.exponent.drift))

    def cost(self, bits: int) -> float:
        """Each gamma function is wanted at about bits / 2 points, and costs more with more bits."""
        gammas = 2 * self.exponent.degree + 3
        return cost(calls=200, longs=bits * (4 + gammas) * (1 + bits / 60), bits=2 * bits)
