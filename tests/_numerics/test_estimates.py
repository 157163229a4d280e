"""The engines' error estimates, against the true errors. Set HXPREC_CASES for a longer run than the usual few."""

import os
import random
from fractions import Fraction

import pytest
from gmpy2 import mpq
from support import KINDS

import hxprec as hx
from hxprec._european import engine
from hxprec._european.contract import Contract
from hxprec._induction.claim import Piece
from hxprec._laplace import bromwich, parabola
from hxprec._laplace.spectrum import Lines
from hxprec._model.greeks import QUANTITIES
from hxprec._model.model import exponent_of
from hxprec._numbers.precision import Estimate, power_of_two, working
from hxprec._path.knocked import PAYS, Knocked

CASES = int(os.environ.get("HXPREC_CASES", "25"))


def spread(draw, low, high):
    """A rational of three figures, with its logarithm uniform."""
    return Fraction(f"{low * (high / low) ** draw.random():.2e}")


def model_from(draw, sigma):
    def side():
        phases = [(spread(draw, 0.01, 30), 1 + spread(draw, 0.3, 200)) for _ in range(draw.choice([0, 1, 1, 2, 3]))]
        return [(*phase, draw.randint(2, 4)) if draw.random() < 0.1 else phase for phase in phases]

    return hx.Model(sigma, side(), side(), Fraction(draw.randint(-2, 10), 100), Fraction(draw.randint(0, 5), 100))


def share_of_estimate(rough, fine):
    """The true error over the estimated one."""
    with working(1024):
        gap = Estimate(rough.value, 0, rough.shift) - Estimate(fine.value, 0, fine.shift)
        return abs(gap.value) * power_of_two(gap.shift - rough.shift) / rough.error if gap.value else 0


def test_the_fourier_method_alone_and_on_shared_contours():
    draw, shares = random.Random(1), []
    for _ in range(CASES):
        model = model_from(draw, draw.choice([0, spread(draw, 1e-4, 1), spread(draw, 0.05, 0.5)]))
        kind, quantity, bits = draw.choice(KINDS), draw.choice(QUANTITIES), draw.randint(24, 130)
        strikes = [spread(draw, 0.5, 2) + Fraction(1, 10**4) for _ in range(draw.choice([1, 1, 3, 30]))]
        first, interval = spread(draw, 1e-3, 10), spread(draw, 1e-3, 1)
        count = draw.choice([1, 1, 12]) if len(strikes) < 30 else 1
        jobs = [
            (Contract.checked(model, kind, 1, strike).integral((quantity,)), mpq(first + n * interval))
            for strike in strikes
            for n in range(count)
        ]
        with working(bits + 8):
            rough = dict(zip(jobs, engine.evaluate(jobs, "fourier", bits), strict=True))
        job = draw.choice(jobs)
        with working(2 * bits + 60):
            shares.append(share_of_estimate(rough[job][0], engine.value(*job, "fourier", 2 * bits + 50)))
    print(f"largest true error over its estimate, of {len(shares)}: {max(shares):.2g}")
    assert 0 < max(shares) < 1


def test_the_parabola_against_a_line():
    draw, shares = random.Random(2), []
    while len(shares) < CASES // 3:  # a line takes far longer than a contour
        model, bits = model_from(draw, spread(draw, 0.02, 1)), draw.randint(20, 44)
        barriers = {side: 1 + mpq(spread(draw, 0.003, 1)) for side in draw.choice([(1,), (-1,), (1, -1)])}
        strike = mpq(spread(draw, 0.7, 1.4))
        payoff = draw.choice([None, Piece(-strike, mpq(1), strike, None), Piece(strike, mpq(-1), mpq(0), strike)])
        terms = barriers, mpq(spread(draw, 0.01, 10)), mpq(payoff is None), draw.choice(PAYS), payoff
        for problem in Knocked(exponent_of(model), mpq(model.rate), *terms)._plain().problems:
            if parabola.serves(problem, bits):
                with working(bits + 80), pytest.MonkeyPatch.context() as patch:
                    rough = bromwich.invert(problem, Lines(), bits)
                    patch.setattr(parabola, "serves", lambda problem, bits: False)
                    shares.append(share_of_estimate(rough, bromwich.invert(problem, Lines(), bits + 10)))
    print(f"largest true error over its estimate, of {len(shares)}: {max(shares):.2g}")
    assert 0 < max(shares) < 1


def test_a_peak_between_two_probes_of_the_contour():
    model = hx.Model("0.0147", [("9.04", "17.1"), ("4.75", "35.2")], rate="0.1", dividend="0.05")
    job = Contract.checked(model, "put", 1, "1.4501").integral(("theta",)), mpq("7.55")
    with working(400):
        assert share_of_estimate(engine.value(*job, "fourier", 125), engine.value(*job, "fourier", 300)) < 0.1
