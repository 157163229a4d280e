"""Seeded random contracts, each proven and then held against the unproven value at 15 more digits.

The tests run a few. ``python tests/random_paths.py 1000`` runs a thousand, and exits with 1 if a value is not
held, or has no proof.
"""

import random
import sys
import time
from collections import Counter
from fractions import Fraction

from support import KINDS, RATIONAL_MODELS, real

import hxprec as hx

FUNCTIONS = ["barrier_price"] * 4 + ["touch_price"] * 2 + ["passage_probability", "lookback_price"] * 2
FUNCTIONS += ["perpetual_put", "perpetual_call"]
SIGMAS = ["0.02", "0.05", "0.1", "0.2", "0.3", "0.5", "1"]
EXPIRIES = ["1/365", "1/52", "1/12", "1/4", "1", "3", "10"]
LOWER, UPPER = [50, 70, 85, 95, 99], [101, 105, 120, 150, 200]


def _model(draw, sigma):
    def side(most):
        decays = draw.sample([2, 3, 5, 10, 15, 25, 40, 60, 100, 300], draw.randint(0, most))
        return [(draw.choice(["0.05", "0.3", 1, 3, 20 if decay >= 25 else 2]), decay) for decay in decays]

    market = {"rate": draw.choice(["-0.01", "0", "0.03", "0.05", "0.15"]), "dividend": draw.choice([0, 0, "0.03"])}
    family = draw.choice(["black-scholes", "few", "few", "few", "many", "set1", "rational", "rational"])
    if family == "set1":
        return hx.preset("set1", sigma=sigma, **market)
    if family == "rational":
        jumps = draw.choice(list(RATIONAL_MODELS.values()))
        return hx.Model(sigma, jumps.up, jumps.down, **market)
    most = {"black-scholes": 0, "few": 2, "many": 10}[family]
    return hx.Model(sigma, side(most), side(most), **market)


def contract(index):
    """A function's name, a model, the other arguments, and digits. One in five of those that can do so has no sigma."""
    draw, name = random.Random(index), FUNCTIONS[index % len(FUNCTIONS)]
    pick = draw.choice
    model = _model(draw, pick(SIGMAS) if name == "barrier_price" or draw.random() > 0.2 else 0)
    strike, terms = pick([*LOWER, 100, 100, *UPPER]), {"spot": 100, "expiry": pick(EXPIRIES)}
    away = -1 if model.drift > 0 else 1  # the side that can be proven without sigma
    sides = pick([(-1,), (1,), (-1, 1)]) if model.sigma else (away,)
    barriers = {"upper" if side > 0 else "lower": pick(UPPER if side > 0 else LOWER) for side in sides}
    if name == "barrier_price":
        terms |= {"kind": pick(KINDS), "strike": strike, "knock": pick(["in", "out"]), "rebate": pick([0, 0, 3])}
        terms |= barriers
    elif name == "touch_price":
        pays = pick(["hit", "expiry", "no_touch"])
        terms |= {"pays": pays, "at": "either" if pays == "no_touch" else pick(["either", *barriers]), **barriers}
    elif name == "passage_probability":
        terms["barrier"] = pick(list(barriers.values()))
    elif name == "lookback_price":
        side, strike = sides[0], pick([None, strike])
        terms |= {"kind": "call" if (side > 0) == (strike is not None) else "put", "strike": strike}
        terms["extremum"] = pick([None, pick(UPPER if side > 0 else LOWER)])
    else:
        earned = {"rate" if name == "perpetual_put" else "dividend": pick(["0.001", "0.03", "0.15"])}
        model, terms = model.replace(**earned), {"spot": 100, "strike": strike}
    return name, model, terms, pick([10, 15, 30])


def holds(bounds, value, digits):
    """Whether bounds are as close as was asked, and hold a value that has 15 more digits."""
    lower, upper, value = real(bounds.lower), real(bounds.upper), real(value)
    doubt = value * real(Fraction(1, 10 ** (digits + 15)))
    return lower - doubt <= value <= upper + doubt and upper - lower <= lower * real(Fraction(1, 10**digits))


def outcome(index):
    """What became of one contract, and the seconds that its proof took."""
    name, model, terms, digits = contract(index)
    began = time.process_time()
    try:
        bounds = getattr(hx.certify, name)(model, **terms, digits=digits)
    except hx.PrecisionError:
        bounds = None
    seconds = time.process_time() - began
    try:
        value = getattr(hx, name)(model, **terms, digits=digits + 15)
    except hx.PrecisionError:
        return "no unproven value" if bounds else "neither", seconds
    if bounds is None:
        return "no proof", seconds
    return "held" if holds(bounds, getattr(value, "price", value), digits) else "not held", seconds


if __name__ == "__main__":
    counts = Counter()
    for number in range(*map(int, sys.argv[1:])):
        result, spent = outcome(number)
        counts[result] += 1
        print(number, result, f"{spent:.2f} s", contract(number) if result != "held" or spent > 5 else "", flush=True)
    print(dict(counts))
    sys.exit(bool(counts["not held"] or counts["no proof"]))
