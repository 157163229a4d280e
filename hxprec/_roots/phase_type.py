"""The phases of phase-type jumps: the partial fractions of their transform.

Only the denominator's roots are ever rounded. The numerator stays exact and so do the partial fractions, which keeps
the order to which the density vanishes at 0. Rounded intensities could make it negative there.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import accumulate, pairwise
from typing import Any

from gmpy2 import mpc, mpfr, mpq

from hxprec._errors import InputError
from hxprec._model.chain import MarkovChain, read_chain
from hxprec._model.density import check_density
from hxprec._model.exponent import Phase, Phases, outward
from hxprec._model.phases import Shown, shown
from hxprec._numbers import exact as read
from hxprec._numbers import work
from hxprec._numbers.complex import exp
from hxprec._numbers.convert import nearest_decimal
from hxprec._numbers.gaussian import Exact, conjugate, from_parts, parts, real_part, size
from hxprec._numbers.precision import bits_for, power_of_two, working
from hxprec._numbers.types import Number
from hxprec._series.polynomial import Polynomial, by_multiplicity, divided

Decays = dict[Exact, int]  # each one's multiplicity
_CHECK = 10  # further digits, at which the decays and intensities must stay as they are


@work.entry
def phase_type(
    intensity: Number, initial: Iterable[Number], generator: Iterable[Iterable[Number]], *, digits: int = 30
) -> tuple[Shown, ...]:
    """The phases, for ``Model``'s ``up`` or ``down``, of jumps that arrive at ``intensity`` with phase-type sizes.

    A size is the lifetime of a Markov chain that starts in its states with the probabilities ``initial``, and moves by
    the sub-generator ``generator``. If ``initial`` adds up to less than 1, the other jumps have size 0 and drop out.

    The phases are exact if the generator is triangular in some order of its states. Otherwise each decay and intensity
    is right to ``digits``, their total intensity is exact, and their density is still nowhere negative.

    >>> from hxprec import Model
    >>> Model(up=phase_type(2, [1, 0, 0], [[-10, 10, 0], [0, -10, 10], [0, 0, -30]]))
    Model(up=[('-1.5', '10'), ('3', '10', 2), ('0.5', '30')])
    """
    rate, digits = read.non_negative(intensity, "intensity"), read.checked_digits(digits)
    with work.allowance("the phase-type law", digits):
        chain = read_chain(initial, generator)
        if not rate or not any(chain.initial):
            return ()
        return shown(tuple(Phase(rate * a, decay, order) for a, decay, order in _phases(chain, digits)))


def _phases(chain: MarkovChain, digits: int) -> Phases:
    top, bottom = chain.transform()
    mass, rest = top[0] / bottom[0], bottom
    exact: Decays = {}
    for decay in {-row[state] for state, row in enumerate(chain.rows)}:  # the eigenvalues, if it is triangular
        while not (division := divided(rest, [-decay, mpq(1)]))[1]:
            rest, exact[decay] = division[0], exact.get(decay, 0) + 1
    factors = by_multiplicity(rest)
    for count, factor in list(factors.items()):
        if len(factor) == 2:
            exact[-factor[0] / factor[1]] = count
            del factors[count]
    if not factors:
        return _partial_fractions(top, exact, mass)
    finders = {count: _Eigenvalues(factor) for count, factor in factors.items()}

    def rounded_to(places: int) -> Phases:
        decays = exact | {root: count for count, finder in finders.items() for root in finder.rounded(places)}
        if sum(decays.values()) != len(bottom) - 1:  # some cannot be told apart yet
            return ()
        return _partial_fractions(top, decays, mass)

    places = digits + 2
    while True:  # close decays, or a numerator that is small at one, take more places than ``digits``
        phases = rounded_to(places)
        if _agree(phases, rounded_to(places + _CHECK), digits) and _is_a_density(phases):
            return phases
        places += max(_CHECK, places // 2)


class _Eigenvalues:
    """The roots of a real polynomial, which are distinct and right of the imaginary axis."""

    def __init__(self, polynomial: Polynomial) -> None:
        self._polynomial, self._guard = polynomial, 64 + 2 * len(polynomial)
        with working(64):  # no coefficient of such a polynomial is 0, and their ratios follow the roots' moduli
            moduli = [abs(mpfr(low / high)) for low, high in pairwise(polynomial)]
            self._found = [modulus * exp(mpc(0, 0.7 + 2.4 * n)) for n, modulus in enumerate(moduli)]

    def rounded(self, places: int) -> list[Exact]:
        """As decimals in conjugate pairs; none if they do not pair up."""
        bits = bits_for(places)
        self._refine(bits)
        with working(bits + 16):
            upper, real = [], []
            for z in self._found:
                if abs(z.imag) <= abs(z) * power_of_two(8 - bits):
                    real.append(nearest_decimal(z.real, places))
                elif z.imag > 0:
                    upper.append(from_parts(nearest_decimal(z.real, places), nearest_decimal(z.imag, places)))
        roots = [*real, *upper, *map(conjugate, upper)]
        return roots if len(roots) == len(self._found) and min(map(real_part, roots)) > 0 else []

    def _refine(self, bits: int) -> None:
        from hxprec._roots.aberth import aberth  # it loads numpy

        while True:
            with working(bits + self._guard):
                guesses = [mpc(z) for z in self._found]
                self._found, done = aberth(self._newton_step, guesses, power_of_two(-bits), 50 + self._guard // 2)
            if done:
                return
            self._guard *= 2

    def _newton_step(self, z: Any) -> Any:
        from hxprec._roots.aberth import ratio

        value = slope = 0 * z
        for c in reversed(self._polynomial):
            value, slope = value * z + mpfr(c), slope * z + value
        return ratio(value, slope)


def _partial_fractions(top: Polynomial, decays: Decays, mass: mpq) -> Phases:
    """The phases of ``top(z) / product((1 - z / decay)**multiplicity)``, scaled to be ``mass`` at z = 0."""
    phases = []
    for decay, count in decays.items():
        if parts(decay)[1] < 0:
            continue
        # Expand all but this decay's own factor in u = 1 - z / decay. The coefficient of u^n has the order count - n.
        terms: list[Any] = []
        falling: list[Any] = [c * mass / top[0] for c in reversed(top)]
        for n in range(count):
            work.tick()
            falling = list(accumulate(falling, lambda value, c, at=decay: value * at + c))  # type: ignore[misc]
            terms.append(falling.pop() * (-decay) ** n if falling else mpq(0))
        for other, times in decays.items():
            if other == decay:
                continue
            work.tick()
            slope = decay / other
            for _ in range(times):  # divide by 1 - z / other = (1 - slope) + slope u
                before = mpq(0)
                for n in range(count):
                    before = terms[n] = (terms[n] - slope * before) / (1 - slope)
        own = [Phase(a, decay, count - n) for n, a in enumerate(terms) if a]
        phases += own
        if parts(decay)[1]:
            phases += [Phase(conjugate(a), conjugate(decay), order) for a, _, order in own]
    return tuple(sorted(phases, key=outward))


def _agree(rough: Phases, fine: Phases, digits: int) -> bool:
    """Whether the intensities agree. A multiple decay's are measured by its largest, since another may be truly 0."""
    rough_sets, fine_sets = _by_decay(rough), _by_decay(fine)
    if not fine_sets or len(rough_sets) != len(fine_sets):
        return False
    for decay, intensities in fine_sets.items():
        work.tick()
        nearest = rough_sets[min(rough_sets, key=lambda other: size(other - decay))]
        tolerance = max(map(size, intensities.values())) / 10 ** (digits + 1)
        if any(size(intensities.get(k, mpq(0)) - nearest.get(k, 0)) > tolerance for k in {*intensities, *nearest}):
            return False
    return True


def _by_decay(phases: Phases) -> dict[Exact, dict[int, Exact]]:
    groups: dict[Exact, dict[int, Exact]] = {}
    for intensity, decay, order in phases:
        groups.setdefault(decay, {})[order] = intensity
    return groups


def _is_a_density(phases: Phases) -> bool:
    try:
        check_density(phases, "phase-type")
    except InputError:
        return False
    return True
