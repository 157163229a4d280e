"""One pass on cells, for a step that leaves the value's jumps and kinks sharp."""

from __future__ import annotations

import math

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq

from hxprec._induction.claim import Backward, Claim, Held, Kink, Patch
from hxprec._induction.galerkin.cells import CellValue
from hxprec._induction.galerkin.operators import Operators, expm1
from hxprec._induction.galerkin.plan import TIDY, CellPlan
from hxprec._induction.tolerance import FLOAT_BITS, Tolerance
from hxprec._model.exponent import Exponent
from hxprec._model.floats import strip
from hxprec._model.setup import Setup
from hxprec._numbers import work
from hxprec._numbers.arrays import Complexes, Floats
from hxprec._numbers.precision import Estimate, working

_AT_REST = Exponent(mpq(0), mpq(0), (), ())


class _Characteristic:
    """For a model without sigma. A step is the Taylor series in the number of jumps.

    Seen from a point that moves with the drift, the path stands still between its jumps. So the value's breaks stay
    where the dates made them, and polynomials on cells that end at the breaks converge geometrically.
    """

    def __init__(self, setup: Setup, claim: Claim, plan: CellPlan, dates: int) -> None:
        assert isinstance(setup.exponent, Exponent)
        self.exponent = exponent = setup.exponent
        self.cells, self.setup, self.dates = CellValue(setup, exponent, claim, plan), setup, dates
        self.length, self.terms = setup.expiry / dates, plan.jumps_per_step(setup, dates)
        constant, linear, _, of_psi = setup.weight()
        shares = constant - of_psi * exponent.intensity, linear + of_psi * exponent.drift, of_psi
        self.plain, self.sloped, self.of_jumps = (float(share / dates * setup.moves_the_law) for share in shares)
        self.survival = float(gmpy2.exp(mpfr(-(setup.rate + exponent.intensity) * self.length)))

    def step(self, done: int) -> None:
        cells = self.cells
        total = cells.functions
        for count in range(self.terms, 0, -1):
            work.tick()
            total = cells.functions + float(self.length) / count * cells.mesh.jumped(total)
        cells.functions = total = total * self.survival
        cells.shift = self.exponent.drift * self.length * (self.dates - done)
        if self.setup.moves_the_law:
            total[..., 1] += self.plain * total[..., 0]
            total[..., 2] += self.sloped * total[..., 0]
            if self.of_jumps:
                total[..., 1:2] += self.of_jumps * cells.mesh.jumped(total[..., :1])

    def patch(self, patches: tuple[Patch, ...], done: int) -> None:
        self.cells.patch(patches)
        if done % TIDY == 0:
            self.cells.tidy(patches)

    def roundings(self) -> tuple[float, mpfr]:
        return self.cells.roundings(self.exponent, self.dates)


class _FixedMesh:
    """For any exponent, on the cells of ``refinement.py``. A step is one matrix: the exponential of the generator's."""

    def __init__(self, setup: Setup, claim: Claim, plan: CellPlan, dates: int) -> None:
        self.cells, self.plan, self.dates = CellValue(setup, _AT_REST, claim, plan), plan, dates
        exponent, edges, count = setup.exponent, np.array(plan.edges), plan.degree + 1
        operators = Operators(edges, count, strip(exponent), plan.domain.tilt)
        generator = operators.generator(exponent)
        # In these units the tilted value is of one size, as are the roundings of the exponential.
        middles = np.repeat((edges[:-1] + edges[1:]) / 2, count)
        units = np.exp(np.clip(plan.domain.tilt * (middles - middles[:, None]), -600, 600))
        length = float(setup.expiry / dates)
        self.matrix = expm1(length * generator * units) / units + np.eye(len(units))
        self.matrix *= math.exp(-length * float(setup.rate))
        # A narrow cell's terms cancel, but few paths feel that. A derivative at the spot magnifies the last roundings.
        stiffness = np.abs(generator.diagonal()[::count]) @ np.minimum(1, 30 * np.diff(edges))
        self.cancelling = float(setup.expiry) * count * float(stiffness)
        orders = setup.spot_order
        self.sharpness = (count**2 / float(np.diff(edges)[edges.searchsorted(0) - 1 :][:2].min())) ** orders * count**3
        self.weight = self._weight(setup, operators, generator) / dates if setup.moves_the_law else None

    @staticmethod
    def _weight(setup: Setup, operators: Operators, generator: Floats) -> Floats:
        (constant, linear, square, of_psi), divisor = map(float, setup.weight()), [*map(float, setup.divisor()[::-1])]

        def ratio(z: Complexes) -> Complexes:
            return np.asarray(square * z * z / np.polyval(divisor, z))

        rest = operators.matrix(linear, 0, ratio) if len(divisor) > 1 else operators.matrix(linear, square)
        return np.asarray(rest + of_psi * generator + constant * np.eye(len(rest)))

    def step(self, done: int) -> None:
        columns = self.cells.functions.reshape(len(self.matrix), -1)
        for column in range(1 if self.weight is None else 2):
            columns[:, column] = self.matrix @ columns[:, column]
        if self.weight is not None:
            columns[:, 1] += self.weight @ columns[:, 0]

    def patch(self, patches: tuple[Patch, ...], done: int) -> None:
        """One that ends inside a cell is projected on it."""
        cells, mesh = self.cells, self.cells.mesh
        cells.patch(patches)
        cells.mesh, cells.functions = mesh, cells.mesh.merged(mesh.edges, cells.functions)[1]

    def roundings(self) -> tuple[float, mpfr]:
        scale = gmpy2.exp(mpfr(self.plan.domain.log_scale))
        return 8 * self.dates + 40 + self.cancelling, 40 * scale + self.sharpness * abs(self.cells.read(0.0)[0])


def backward(setup: Setup, claim: Claim, plan: CellPlan) -> Backward:
    """The quantity for one claim."""
    dates, (constant, linear, square, of_psi) = claim.dates(setup), setup.weight()
    with working(128):
        stepper = (_FixedMesh if plan.edges else _Characteristic)(setup, claim, plan, dates)
        cells = stepper.cells
        rule = claim.rule(cells) if claim.rule and dates > 1 else None
        discount, bond = gmpy2.exp(mpfr(-setup.rate * setup.expiry / dates)), mpfr(1)
        for done in range(1, dates + 1):
            work.tick()
            stepper.step(done)
            bond *= discount
            if rule and done < dates:
                change = cells.read_change if setup.moves_the_law else None
                stepper.patch(rule(Held(cells.read, change, bond, bond * done * constant / dates)), done)
        value, slope, bend = cells.read(0.0, claim.from_above)
        if setup.moves_the_law:
            result = cells.read_change(mpfr(0), claim.from_above)[0]
        else:
            result = mpfr(constant * value + linear * slope + square * bend)
        relative, rounding = stepper.roundings()
        if setup.quantity != "price":
            orders = (1 if linear or of_psi else 0) + (1 if square else 0)
            rounding = (rounding + relative * abs(value)) * (1 + abs(plan.domain.tilt)) ** orders
        return Backward(result, relative * abs(result) + rounding * sum(map(abs, setup.weight())), rule)


def cost_of(tolerance: Tolerance, plans: list[CellPlan]) -> float:
    claims = tolerance.portfolio.claims
    return sum(plan.cost(tolerance.setup, claim) for claim, plan in zip(claims, plans, strict=True))


def run(tolerance: Tolerance, plans: list[CellPlan]) -> tuple[Estimate, list[Kink]]:
    """A pass for each claim of a portfolio: their total, and the kinks that their rules have left."""
    pairs = zip(tolerance.portfolio.claims, plans, strict=True)
    parts = [(backward(tolerance.setup, claim, plan), plan.domain, FLOAT_BITS) for claim, plan in pairs]
    doubt = sum(plan.doubt * gmpy2.exp(mpfr(plan.domain.log_error)) for plan in plans)
    total = tolerance.total(parts)
    kinks = [kink for result, _, _ in parts if result.rule for kink in result.rule.kinks()]
    return Estimate(total.value, total.error + doubt, total.shift), kinks
