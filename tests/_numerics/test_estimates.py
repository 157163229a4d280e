"""The engines' error estimates, against the true errors. Set HXPREC_CASES for a longer run than the usual few."""

import itertools
import math
import os
import random
from fractions import Fraction

import pytest
from gmpy2 import mpq
from support import KINDS, mp, real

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


def any_model(draw):
    market = {"rate": Fraction(draw.randint(1, 12), 100), "dividend": Fraction(draw.choice([0, 0, 2, 6]), 100)}
    return draw.choice(
        [
            lambda: model_from(draw, spread(draw, 0.05, 0.6)).replace(**market),
            lambda: model_from(draw, spread(draw, 0.05, 0.6)).replace(**market),
            lambda: model_from(draw, 0).replace(**market),
            lambda: hx.Process.vg(spread(draw, 0.1, 0.3), spread(draw, 0.05, 0.5), "-0.14", **market),
            lambda: hx.Process.nig(15, draw.randint(-8, 2), spread(draw, 0.2, 1), **market),
            lambda: hx.Process.merton(spread(draw, 0.1, 0.3), spread(draw, 0.1, 2), "-0.1", "0.2", **market),
        ]
    )()


def any_contract(draw, model):
    """A function, its keywords, and the methods that may be drawn for it."""
    terms = {"kind": draw.choice(["call", "put"]), "spot": 100, "strike": draw.randrange(85, 120, 5)}
    terms |= {"expiry": draw.choice(["1/12", "1/2", 1, 3]), "quantity": draw.choice(["price"] * 6 + [*QUANTITIES])}
    dates, on_dates = {"dates": draw.choice([2, 4, 12, 30])}, ["auto", "auto", "galerkin", "filtered_fourier"]
    contracts = [
        (hx.barrier_price, terms | dates | draw.choice([{"lower": 80}, {"upper": 130, "rebate": 1}]), on_dates),
        (hx.lookback_price, terms | dates | {"strike": None}, on_dates),
        (hx.american_price, terms | dates, on_dates),
        (hx.american_price, terms, ["auto", "carr"]),
        (hx.exercise_boundary, {"kind": "put", "strike": 100, "expiry": terms["expiry"]}, ["auto", "carr"]),
        (hx.asian_price, terms | dates, ["auto", "convolution", "galerkin"]),
    ]
    if isinstance(model, hx.Model):
        contracts += [
            (hx.asian_price, terms | {"quantity": "price"}, ["auto", "richardson"]),
            (hx.asian_price, terms | {"strike": None, "elapsed": "1/2", "so_far": 95}, ["galerkin", "richardson"]),
        ]
    return draw.choice(contracts)


def best_value(function, model, terms, **how):
    try:
        return function(model, **terms, **how)
    except hx.PrecisionError as refusal:
        return refusal.best


def test_no_result_of_the_driver_is_off_by_more_than_its_margin():
    """Each is held against a run to below its own error, by whichever method suits that one best."""
    shares, draws = [], (random.Random(f"driver {n}") for n in itertools.count(int(os.environ.get("HXPREC_FIRST", 0))))
    while len(shares) < CASES:
        model = any_model(draw := next(draws))
        function, terms, methods = any_contract(draw, model)
        how = {"method": draw.choice(methods), "digits": draw.randint(2, 6)}
        try:
            rows = hx.convergence.passes(function, model, **terms, **how).rows
        except hx.InputError:  # the method does not apply, or the Greek does not exist
            continue
        if not rows or not rows[-1][3] or not 4 * rows[-1][3] < abs(rows[-1][2]) / 10 ** how["digits"]:
            continue
        _, _, value, error, _ = rows[-1]
        wanted = math.ceil(math.log10(abs(value) / error)) + 1
        truth = best_value(function, model, terms, digits=min(wanted, how["digits"] + 4))
        if truth is not None and truth.digits >= how["digits"] + 1:
            doubt = abs(real(truth)) * mp.mpf(10) ** -truth.digits / 4
            shares.append(float(max(abs(real(value) - real(truth)) - doubt, 0) / error))
            assert shares[-1] < 4, (function.__name__, model, terms, how)
    print(f"largest true error over its estimate, of {len(shares)}: {max(shares):.2g}")
    assert max(shares) > 0
