"""The cells and the degree of a Galerkin pass, and what it costs."""

from __future__ import annotations

import math
from dataclasses import dataclass

from hxprec._induction.claim import Claim
from hxprec._induction.domain import Domain, log_ratio
from hxprec._model.exponent import Exponent
from hxprec._model.floats import psi
from hxprec._model.setup import Setup
from hxprec._numbers.gaussian import size
from hxprec._numerics.cost import cost

TIDY = 16  # dates between two mergers of cells that move with the drift
_MOST_JUMPS = 500  # in one step; their series stays within the range of float64


def cell_widths(exponent: Exponent) -> tuple[float, float]:
    """That of a cell beside a break, which resolves the fastest decay, and that of any, for the slowest and exp(x)."""
    decays = [float(size(pole.at)) for pole in exponent.poles]
    return 2 / max([4.0, *decays]), 4 / max(4.0, min(decays, default=0))


@dataclass(frozen=True)
class CellPlan:
    """The value is polynomials of a degree on cells. They move with the drift, unless their ``edges`` are given."""

    domain: Domain
    degree: int
    edges: tuple[float, ...] = ()
    doubt: float = 0.0  # what fixed cells cannot resolve, in units of the domain's error

    def jumps_per_step(self, setup: Setup, dates: int) -> int:
        """The most jumps in one step that matter, by the Poisson law under the tilt."""
        assert isinstance(setup.exponent, Exponent)
        domain = self.domain
        rate = psi(setup.exponent, [domain.tilt])[0].real + float(
            setup.exponent.intensity - setup.exponent.drift * domain.tilt
        )
        mean, count = max(rate * float(setup.expiry / dates), 1e-300), 0
        log_left = math.log(2 * dates * mean) + domain.log_scale - mean
        if setup.quantity != "price":
            log_left += 2 * math.log(3 + float(setup.exponent.widest)) + setup.log_weight
        while setup.exponent.poles and count < _MOST_JUMPS and (count < 2 * mean or log_left > domain.log_error):
            count += 1
            log_left += math.log(mean / (count + 1))
        return count

    def cost(self, setup: Setup, claim: Claim) -> float:
        return self._on_fixed_cells(setup, claim) if self.edges else self._on_moving_cells(setup, claim)

    def _on_fixed_cells(self, setup: Setup, claim: Claim) -> float:
        """A dense matrix is built and exponentiated, by some twenty products, and then applied at each date."""
        order, dates = (len(self.edges) - 1) * (self.degree + 1), claim.dates(setup)
        rows = 3 if setup.moves_the_law else 1
        return cost(
            calls=40 * order + (40 if claim.cuts else 80) * claim.effort * dates,
            elements=75 * order**2 + dates * rows * order**2 / 5,
            products=18 * order**3,
            floats_held=15 * order**2,
        )

    def _moving_cells(self, setup: Setup, claim: Claim, exponent: Exponent) -> float:
        """About how many: the widest over the domain, a grading at each level, and the breaks that dates leave."""
        (finest, widest), travel = cell_widths(exponent), float(abs(exponent.drift) * setup.expiry)
        dates, grading = claim.dates(setup), math.log2(2 * widest / finest)
        cells = 1.5 * (self.domain.period + travel) / widest + 8 * grading + min(dates, TIDY)
        cells += min(2 * travel / finest, dates * grading)
        if len(claim.jumps) > 1 and travel > abs(log_ratio(claim.jumps[0] / claim.jumps[1])):
            cells += dates / 2  # the breaks from one barrier will pass the other, so they are all kept
        return cells

    def _on_moving_cells(self, setup: Setup, claim: Claim) -> float:
        """At each date a few cells are made, and then every jump that matters passes each phase through each cell."""
        exponent, dates, count = setup.exponent, claim.dates(setup), self.degree + 1
        assert isinstance(exponent, Exponent)
        cells, jumps = self._moving_cells(setup, claim, exponent), self.jumps_per_step(setup, dates)
        order = max((pole.order for pole in exponent.poles), default=1)
        states = 1 + order * len(exponent.poles)
        rows = (2 if setup.moves_the_law else 1) * (3 if exponent.off_axis else 1)
        tables, passages = (
            (3 * dates + 2 * cells) * 15 * count**2,
            dates * (jumps + 1) * cells * (10 * order + count / 2),
        )
        return cost(
            calls=dates * (60 + 25 * claim.effort + 6 * count + 10 * order * (jumps + 1)),
            elements=rows * states * (tables + passages),
            floats_held=12 * cells * states * count**2 if jumps < _MOST_JUMPS else math.inf,
        )
