"""The public process type."""

from __future__ import annotations

from collections.abc import Iterable

import gmpy2
from gmpy2 import mpfr, mpq

from hxprec._errors import InputError
from hxprec._model.families.one_sided import BetaSide
from hxprec._model.families.process import BaseProcess
from hxprec._model.model import Model
from hxprec._numbers import exact as read
from hxprec._numbers.precision import working
from hxprec._numbers.types import Number
from hxprec._numbers.work import entries
from hxprec.approximate._multipoint import multipoint
from hxprec.approximate._pade import pade
from hxprec.approximate._rounding import checked_phases, rounded_model

RULES = ("multipoint", "pade", "truncate")


@entries
class Process(BaseProcess):
    """A Lévy model of the log price that is known by its exact exponent, and is not hyperexponential.

    Make one with ``vg``, ``nig``, ``cgmy``, ``meixner``, ``beta`` or ``merton``. It is immutable, its ``parameters``,
    ``rate`` and ``dividend`` are exact fractions, and its drift solves psi(1) = rate - dividend.

    >>> process = Process.nig(15, -5, "0.5", rate="5%")
    >>> process.replace(delta="1/3")
    Process.nig(alpha='15', beta='-5', delta='1/3', rate='0.05')
    >>> print(process.psi(2))
    0.137295254585951
    """

    @classmethod
    def vg(cls, sigma: Number, nu: Number, theta: Number, rate: Number = 0, dividend: Number = 0) -> Process:
        """Variance gamma: psi(z) = -log(1 - nu theta z - nu sigma^2 z^2 / 2) / nu, plus a drift."""
        return cls("vg", sigma=sigma, nu=nu, theta=theta, rate=rate, dividend=dividend)

    @classmethod
    def nig(cls, alpha: Number, beta: Number, delta: Number, rate: Number = 0, dividend: Number = 0) -> Process:
        """Normal inverse Gaussian: psi(z) = -delta sqrt(alpha^2 - (beta + z)^2), plus a constant and a drift."""
        return cls("nig", alpha=alpha, beta=beta, delta=delta, rate=rate, dividend=dividend)

    @classmethod
    def cgmy(cls, C: Number, G: Number, M: Number, Y: Number, rate: Number = 0, dividend: Number = 0) -> Process:
        """CGMY: the jump density C exp(-M x) / x^(1 + Y) upward, and the same with G downward, for Y < 2."""
        return cls("cgmy", C=C, G=G, M=M, Y=Y, rate=rate, dividend=dividend)

    @classmethod
    def meixner(cls, a: Number, b: Number, d: Number, rate: Number = 0, dividend: Number = 0) -> Process:
        """Meixner: psi(z) = 2 d log(cos(b / 2) / cos((a z + b) / 2)), plus a drift."""
        return cls("meixner", a=a, b=b, d=d, rate=rate, dividend=dividend)

    @classmethod
    def beta(
        cls,
        sigma: Number = 0,
        up: Iterable[Number] | None = None,
        down: Iterable[Number] | None = None,
        rate: Number = 0,
        dividend: Number = 0,
    ) -> Process:
        """Kuznetsov's beta family, with a Brownian part ``sigma``.

        A side is (c, alpha, beta, lambda), for the jump density c exp(-alpha beta x) / (1 - exp(-beta x))^lambda with
        0 < lambda < 3, or None for no jumps that way.
        """
        return cls("beta", sigma=sigma, up=up, down=down, rate=rate, dividend=dividend)

    @classmethod
    def merton(
        cls, sigma: Number, intensity: Number, mean: Number, deviation: Number, rate: Number = 0, dividend: Number = 0
    ) -> Process:
        """Merton's model: a Brownian part, and jumps of the log price that are normal with that mean and deviation."""
        return cls(
            "merton", sigma=sigma, intensity=intensity, mean=mean, deviation=deviation, rate=rate, dividend=dividend
        )

    def approximate(self, phases: int, rule: str = "multipoint", *, digits: int = 30) -> Model:
        """A risk-neutral hyperexponential model with that many phases, both sides counted.

        "multipoint" interpolates psi over a range that widens with the phases, and suits every product. "pade" matches
        cumulants 2 to 2 * phases + 1; its barrier prices oscillate. "truncate" keeps the beta family's own first phases
        and drops the rest. ``digits`` is the length of the model's decimals, not its distance from the process: to
        judge that, raise ``phases`` until the result settles.

        >>> model = Process.cgmy(1, 9, 8, "0.5", rate="0.07231").approximate(12)
        >>> len(model.up), len(model.down), model.psi(1)
        (6, 6, Fraction(7231, 100000))
        """
        count, rule, digits = checked_phases(phases), read.one_of(rule, "rule", RULES), read.checked_digits(digits)
        self._need_completely_monotone()
        if rule == "truncate" and self.family != "beta":
            raise read.refusal("rule", rule, "must be 'multipoint' or 'pade': only the beta family is a sum of phases")
        exponent = self._exponent
        if not exponent.parts:
            return Model(exponent.sigma, rate=self.rate, dividend=self.dividend)
        if exponent.index == -1:  # CGMY is Kou's model here, and a rule would find no further phases
            C, G, M = (read.rational(self.parameters[name], name) for name in "CGM")
            return Model(0, [(C / M, M)], [(C / G, G)], self.rate, self.dividend)
        if rule == "truncate":
            return self._truncated(count)
        if rule == "multipoint":
            found = multipoint(exponent, self._shares(count), digits)
        else:

            def moments() -> list[mpfr]:
                return exponent.taylor(2 * count + 1)[1:]

            symmetric = exponent.parts == exponent.reflected.parts
            found = pade(moments, count, symmetric and count % 2 == 1, digits)
        return rounded_model(found, exponent.sigma, self.rate, self.dividend, digits)

    def _need_completely_monotone(self) -> None:
        if not all(part.is_completely_monotone for part in self._exponent.parts):
            subject = "Merton's normal jumps" if self.family == "merton" else "CGMY's jumps with Y below -1"
            raise InputError(f"{subject} are not completely monotone, so no hyperexponential models converge to them")

    def _shares(self, count: int) -> dict[int, int]:
        """The phases for each direction that has jumps. An odd one goes down."""
        with working(64):
            has_down, has_up = map(gmpy2.is_finite, self._exponent.strip())
        if has_up and has_down:
            return {1: count // 2, -1: count - count // 2}
        return {1 if has_up else -1: count}

    def _truncated(self, count: int) -> Model:
        sides: dict[int, list[tuple[mpq, mpq]]] = {1: [], -1: []}
        for direction, share in self._shares(count).items():
            side = next(part for part in self._exponent.facing(direction).parts if isinstance(part, BetaSide))
            sides[direction] = side.phases(share)
        return Model(self._exponent.sigma, sides[1], sides[-1], self.rate, self.dividend)
