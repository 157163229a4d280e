"""The series method: the transform in T of an integral is a sum of H(root) root' exp(-x root) over the up roots.

This is the paper's Theorem 5 at the money, and its Theorems 6 and 7 away from it.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, lru_cache

from gmpy2 import mpq

from hxprec._european import rootsum
from hxprec._european.integral import Integral, Weight
from hxprec._european.rootsum import RootSum
from hxprec._numbers import work
from hxprec._numbers.exact import MAX_TERMS
from hxprec._numbers.level import Level
from hxprec._numbers.precision import Estimate, arithmetic_cost, working
from hxprec._roots.expansion import Cluster, clusters, decay_factor
from hxprec._series.jet import Jet


def upward(integral: Integral, started: bool = True) -> Integral:
    """The integral written so that its level is not negative, and the up roots carry it."""
    if integral.level:
        return integral.facing(integral.level.sign())
    on_atom = integral.at_kink(mpq(started))  # elsewhere both sides agree, and the paper takes the up side
    return integral.facing(integral.limit if on_atom else 1)


@lru_cache(maxsize=128)
def _shared(cluster: Cluster, level: Level, poles: tuple[int, ...], count: int, bits: int) -> tuple[Jet, Jet]:
    """The root, and the factor of its term that all weights with these poles share."""
    with working(bits):
        root = cluster.root(count + 1, bits)
        shared = cluster.slope(root)
        if level:
            shared *= decay_factor(root, level.value())
        if poles:
            factors = [(root - pole).trimmed() for pole in poles]
            shared /= factors[0] * factors[1] if len(factors) > 1 else factors[0]
        return root, shared.first(count)


def branch_term(integral: Integral, weight: Weight, cluster: Cluster, count: int, bits: int) -> tuple[Jet, Jet]:
    """A cluster's root and its term of the transform, short of the weight's thetas, in the cluster's own variable."""
    length = count * cluster.order
    root, shared = _shared(cluster, integral.level, weight.poles, length, bits)
    jet = shared * weight.numerator[-1]
    for c in weight.numerator[-2::-1]:
        jet = jet * root + shared * c if c else jet * root
    return root, jet.first(length)


def root_terms(integral: Integral, weight: Weight, counts: Sequence[int], bits: int) -> list[Jet]:
    """The first ``counts[i]`` terms of the transform for each up root, in t = 1/q.

    The roots of a multiple pole, or of a conjugate pair, each get an equal share of their sum, which is real.
    """

    @cache
    def share(cluster: Cluster, count: int) -> Jet:
        return cluster.share(branch_term(integral, weight, cluster, count, bits)[1])

    jets = []
    for jet in map(share, clusters(integral.exponent), counts):
        for _ in range(weight.thetas):  # psi(root) = q, so rate - psi shifts the truncation and lengthens it
            padded = Jet([*jet.terms, *[jet.terms[0] * 0] * int(1 / jet.step)], jet.start, jet.step)
            jet = padded * integral.rate - padded.shifted(-1)
        jets.append(jet)
    return jets


def root_sum(integral: Integral, weight: Weight, counts: Sequence[int], bits: int) -> RootSum:
    return RootSum(integral.exponent, integral.level, root_terms(integral, weight, counts, bits), integral.limit)


def complete(integral: Integral, weight: Weight, expiry: mpq, total: Estimate) -> Estimate:
    """Discount a sum over the roots, and add the residues at the weight's own poles."""
    return total * Estimate.exp(-integral.rate * expiry) + integral.residues(weight, expiry)


def radii_for(integral: Integral, expiry: mpq) -> list[float]:
    """Each contributing root's radius, widened to where the root may meet a pole of the weight."""
    exponent = integral.exponent
    count = rootsum.active_roots(exponent, integral.level, expiry)
    if not expiry:
        return [1.0] * count
    return rootsum.root_radii(exponent, count, expiry, [abs(psi) for psi in integral.psi_at_poles.values()])


def counts_for(integral: Integral, expiry: mpq, bits: int) -> list[int]:
    # A weight that grows faster than those of the Greeks starts its terms that many powers earlier.
    extra = max(0, *(max(weight.degree(integral.exponent), weight.thetas - 1) for weight in integral.weights))
    return [n + extra for n in rootsum.counts_for(integral.exponent, radii_for(integral, expiry), expiry, bits)]


def feasible_counts(integral: Integral, expiry: mpq, bits: int) -> list[int]:
    """``counts_for``, or the error that says that they pass the limit."""
    rootsum.refuse_early(integral.exponent, expiry, bits, "fourier")
    counts = counts_for(integral, expiry, bits)
    rootsum.check_feasible(
        integral.exponent, integral.level, counts, max(radii_for(integral, expiry), default=0), "fourier"
    )
    return counts


def evaluate(integral: Integral, expiries: Sequence[mpq], bits: int) -> list[list[Estimate]]:
    """For each expiry, each weight's integral. All share the coefficients that the longest expiry needs."""
    longest = max(expiries)
    integral = upward(integral, bool(longest))
    exponent, level = integral.exponent, integral.level
    counts, radii = feasible_counts(integral, longest, bits), radii_for(integral, longest)
    if longest:
        work.afford(1e-6 * cost(integral, longest, 1, bits), "the series", "use method='fourier' or method='auto'")
    radius = max(radii, default=0)
    guard = 16 + min(rootsum.cancellation(exponent, level, radius, longest), 4 * max(counts, default=0))

    def make(precision: int) -> list[RootSum]:
        # The last terms that a derivative adds are remnants of the cut, and would mislead the estimate of the tail.
        jets = [map(Jet.first, root_terms(integral, weight, counts, precision), counts) for weight in integral.weights]
        return [RootSum(exponent, level, list(row), integral.limit) for row in jets]

    rows = rootsum.estimate_sums(exponent, make, radii, expiries, bits, guard)
    return [
        [complete(integral, weight, expiry, total) for weight, total in zip(integral.weights, row, strict=True)]
        for expiry, row in zip(expiries, rows, strict=True)
    ]


def least_cost(integral: Integral, expiries: int, bits: int) -> float:
    """A floor on ``cost`` that needs no radius, in microseconds: the radii, the shortest series and its sums."""
    phases = integral.exponent.degree
    setup = 2000 + 12 * phases**2 + upward(integral).exponent.root_count * bits / 8 * (100 + 8 * phases)
    return setup + expiries * (150 + bits / 3)


def cost(integral: Integral, longest: mpq, expiries: int, bits: int) -> float:
    """About how many microseconds the expiries take together."""
    integral = upward(integral)
    counts = counts_for(integral, longest, bits)
    if max(counts, default=0) > MAX_TERMS:
        return float("inf")
    radius = max(radii_for(integral, longest), default=0)
    slowdown = arithmetic_cost(bits + rootsum.cancellation(integral.exponent, integral.level, radius, longest))
    per_term = 90 + 6 * integral.exponent.degree + 20 * len(integral.weights)
    setup = 0.0
    for cluster, count in zip(clusters(integral.exponent), counts, strict=False):
        # Complex and Puiseux series do without fixed point, and a complex product is four real ones.
        factor = 1 if cluster.size == 1 else 4 if cluster.is_complex else 3
        setup += factor * count * per_term * (1 + count * cluster.order / 800)
    return slowdown * (setup + expiries * len(integral.weights) * (150 + 3 * max(counts, default=0)))
