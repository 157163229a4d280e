"""Every path-dependent product against a simulation without time steps: exact jump times, Brownian bridges between."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import gamma

import hxprec as hx

JUMPS = {"up": [("1.5", 12), ("0.5", 5)], "down": [(2, 15), ("0.7", 6)]}
MODELS = {
    "sigma": hx.Model("0.15", **JUMPS, rate="0.2", dividend="0.17"),
    "rising": hx.Model(0, **JUMPS, rate="0.2", dividend="0.01"),
    "falling": hx.Model(0, **JUMPS, rate="0.2", dividend="0.3"),
    "flat": hx.Model(0, **JUMPS, rate="0.2", dividend=hx.Model(0, **JUMPS, rate="0.2").drift),
}
# Erlang jumps up; down, the density 24 (exp(-8 x) - exp(-16 x)) + 18 exp(-9 x) (1 + cos(12 x)).
WAVE = [("0.36-0.48j", "9+12j"), ("0.36+0.48j", "9-12j")]
RATIONAL = {"up": [(2, 30, 3)], "down": [(3, 8), ("-1.5", 16), (2, 9), *WAVE], "rate": "0.2"}
MODELS |= {
    "rational": hx.Model("0.15", **RATIONAL, dividend="0.1"),
    "rational, rising": hx.Model(0, **RATIONAL, dividend="0.3"),
}
PATHS, RATE = 400_000, 0.2


def jump_sizes(model, count, random):
    """Exact draws, by rejection from the mixture of the phases' envelopes."""
    phases = [
        (side, *map(complex, p[:2]), *(p[2:] or [1])) for side, ps in ((1, model.up), (-1, model.down)) for p in ps
    ]
    sides, intensities, decays, orders = map(np.array, zip(*phases, strict=True))
    masses, sizes = abs(intensities * (decays / decays.real) ** orders), np.zeros(0)
    while len(sizes) < count:
        chosen = random.choice(len(phases), count, p=masses / masses.sum())
        x = random.gamma(orders[chosen])[:, None] / decays.real[chosen, None]
        if all(intensities.real > 0) and not intensities.imag.any():
            return sides[chosen] * x[:, 0]
        terms = intensities * decays**orders * x ** (orders - 1) * np.exp(-decays * x) / gamma(orders)
        terms *= sides == sides[chosen, None]
        kept = random.random(count) * abs(terms).sum(axis=1) <= terms.sum(axis=1).real
        sizes = np.append(sizes, (sides[chosen] * x[:, 0])[kept])
    return sizes[:count]


def simulate(model, horizons, lower, upper, seed):
    """The end, each extreme, the chance of staying in the corridor, and the log return on first passing ``lower``."""
    random = np.random.default_rng(seed)
    intensity = sum(complex(phase[0]).real for phase in (*model.up, *model.down))
    low, high = np.log(lower / 100), np.log(upper / 100)
    x, top, bottom, clock = np.zeros((4, PATHS))
    inside, passed, alive = np.ones(PATHS), np.full(PATHS, np.nan), np.arange(PATHS)
    while len(alive):
        waits = random.exponential(1 / intensity, len(alive))
        spans = np.minimum(waits, horizons[alive] - clock[alive])
        start, variance = x[alive], float(model.sigma**2) * spans
        end = start + float(model.drift) * spans + np.sqrt(variance) * random.standard_normal(len(alive))
        rise, fall = np.sqrt((end - start) ** 2 + 2 * variance * random.standard_exponential((2, len(alive))))
        top[alive], bottom[alive] = (
            np.maximum(top[alive], (start + end + rise) / 2),
            np.minimum(bottom[alive], (start + end - fall) / 2),
        )
        passed[alive] = np.where(
            np.isnan(passed[alive]) & (bottom[alive] <= low), np.minimum(start, low), passed[alive]
        )
        stays = (np.minimum(start, end) > low) & (np.maximum(start, end) < high)
        inside[alive] *= stays
        if model.sigma:  # the bridge's chance of touching neither barrier, by images
            a, b, v, width = start[stays], end[stays], variance[stays], high - low
            inside[alive[stays]] *= sum(
                np.exp(-2 * n * width * (n * width + b - a) / v)
                - np.exp(-2 * (a - low + n * width) * (b - low + n * width) / v)
                for n in range(-3, 4)
            )
        jumps = waits <= spans
        x[alive] = end
        x[alive[jumps]] += jump_sizes(model, jumps.sum(), random)
        clock[alive] += spans
        alive = alive[jumps]
    return SimpleNamespace(
        end=100 * np.exp(x), top=100 * np.exp(top), bottom=100 * np.exp(bottom), inside=inside, passed=passed
    )


def assert_mean(value, samples):
    error = samples.std() / np.sqrt(PATHS)
    assert abs(float(value) - samples.mean()) <= 4 * error


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_barriers_touches_and_lookbacks(model):
    paths, discount = simulate(model, np.ones(PATHS), 88, 115, 1), np.exp(-RATE)
    # Discounting to the hit is the same as stopping at an independent exponential time.
    killed = simulate(model, np.minimum(np.random.default_rng(2).exponential(1 / RATE, PATHS), 1), 88, 115, 3)
    market = {"spot": 100, "expiry": 1, "digits": 5}
    corridors = [
        ({"lower": 88}, paths.bottom > 88, killed.bottom > 88),
        ({"upper": 115}, paths.top < 115, killed.top < 115),
        ({"lower": 88, "upper": 115}, paths.inside, killed.inside),
    ]
    for ends, stays, stays_until_killed in corridors:
        for pays, samples in (
            ("hit", 1 - stays_until_killed),
            ("expiry", discount * (1 - stays)),
            ("no_touch", discount * stays),
        ):
            assert_mean(hx.touch_price(model, **market, **ends, pays=pays), samples)
        for kind, strike in (("call", 97), ("call", 80), ("put", 104), ("put", 120)):
            payoff = discount * np.maximum((paths.end - strike) * (1 if kind == "call" else -1), 0)
            option = {**market, **ends, "strike": strike, "rebate": 2}
            assert_mean(hx.barrier_price(model, kind, **option), payoff * stays + 2 * (1 - stays_until_killed))
            assert_mean(
                hx.barrier_price(model, kind, **option, knock="in"), payoff * (1 - stays) + 2 * discount * stays
            )
    assert_mean(hx.passage_probability(model, **market, barrier=88), paths.bottom <= 88)
    assert_mean(hx.passage_probability(model, **market, barrier=115), paths.top >= 115)
    lookbacks = [
        ("put", {}, paths.top - paths.end),
        ("call", {"extremum": 95}, paths.end - np.minimum(paths.bottom, 95)),
        ("call", {"strike": 98, "extremum": 104}, np.maximum(paths.top, 104) - 98),
        ("put", {"strike": 93}, np.maximum(93 - paths.bottom, 0)),
    ]
    for kind, terms, payoff in lookbacks:
        assert_mean(hx.lookback_price(model, kind, **market, **terms), discount * payoff)


@pytest.mark.parametrize("name", [name for name in MODELS if name != "rational"])
def test_the_perpetual_put_is_worth_its_exercise_rule(name):
    model = MODELS[name]
    put = hx.perpetual_put(model, spot=100, strike=105)
    paths = simulate(model, np.random.default_rng(4).exponential(1 / RATE, PATHS), float(put.boundary), 1e9, 5)
    assert_mean(put.price, np.nan_to_num(105 - 100 * np.exp(paths.passed)))
