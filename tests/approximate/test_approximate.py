from math import factorial

import numpy as np
import pytest
from hypothesis import given
from support import (
    PUBLISHED,
    assert_digits,
    black_scholes,
    case_name,
    models,
    mp,
    published_model,
    published_tolerance,
    real,
)

import hxprec as hx
from hxprec import approximate

CASES = {case["name"]: case for case in PUBLISHED if case["family"] in ("vg", "nig", "cgmy")}


def cumulant(model, n):
    jumps = sum(a / d**n for a, d in model.up) + sum(a / (-d) ** n for a, d in model.down)
    return factorial(n) * jumps + model.sigma**2 * (n == 2)


def value(case, phases, digits):
    return float(hx.sweep(published_model(case, phases), [case["contract"]], digits=digits)[0])


@pytest.mark.parametrize("phases", [1, 4, 7])
@pytest.mark.parametrize(
    ("family", "parameters", "psi"),
    [
        (approximate.vg, ("0.2", "0.5", "-0.25"), lambda z: -2 * mp.log(1 + z / 8 - z * z / 100)),
        (approximate.vg, ("0.2", "0.5", 0), lambda z: -2 * mp.log(1 - z * z / 100)),
        (approximate.nig, (15, -5, "0.5"), lambda z: -mp.sqrt(225 - (z - 5) ** 2) / 2),
        (approximate.cgmy, (2, 5, 9, "1.5"), lambda z: 2 * mp.gamma(-1.5) * ((9 - z) ** 1.5 + (5 + z) ** 1.5)),
        (approximate.cgmy, (2, 5, 5, 1), lambda z: 2 * ((5 - z) * mp.log(5 - z) + (5 + z) * mp.log(5 + z))),
    ],
)
def test_the_matched_cumulants_agree(family, parameters, psi, phases):
    model = family(*parameters, phases=phases, rate="0.05", dividend="0.01", digits=40)
    assert len(model.up) + len(model.down) + bool(model.sigma) == phases
    assert model.psi(1) * 25 == 1
    with mp.workdps(80):
        taylor = mp.taylor(psi, 0, 2 * phases + 2)
    for n in range(2, 2 * phases + 2):
        assert abs(real(cumulant(model, n)) / factorial(n) - taylor[n]) < 1e-37 * taylor[n + n % 2] * 30
    assert real(cumulant(model, 2 * phases + 2)) / factorial(2 * phases + 2) < taylor[-1] * (1 - 1e-9)


def test_surkovs_values_with_few_phases():
    assert value(CASES["surkov-C.3"], 20, 15) == pytest.approx(7.49639670, abs=2e-8, rel=0)
    assert round(value(CASES["surkov-C.4"], 10, 15), 8) == 4.38984331


@pytest.mark.parametrize("case", [c for c in CASES.values() if "product" not in c["contract"]], ids=case_name)
def test_european_values_converge(case):
    # The fypy values are printed in full from a float64 method, whose own error shows in the twelfth decimal.
    # Surkov's VG call is 1.02e-8 above the gamma mixture that the next test computes.
    tolerance = 2e-8 if case["name"] == "surkov-C.3" else max(published_tolerance(case), 1e-11)
    assert value(case, 120, 16) == pytest.approx(float(case["value"]), abs=tolerance, rel=0)


def test_the_vg_call_converges_to_black_scholes_on_a_gamma_clock():
    case = CASES["surkov-C.3"]
    with mp.workdps(25):
        sigma, nu, theta, rate, dividend, expiry = map(
            real, (*case["parameters"], case["rate"], case["dividend"], "0.46575")
        )
        forward = 100 * mp.exp((rate - dividend + mp.log(1 - nu * theta - nu * sigma**2 / 2) / nu) * expiry)

        def integrand(clock):
            density = clock ** (expiry / nu - 1) * mp.exp(-clock / nu) / mp.gamma(expiry / nu) / nu ** (expiry / nu)
            return density * black_scholes("call", forward * mp.exp((theta + sigma**2 / 2) * clock), 100, clock, sigma)

        expected = mp.exp(-rate * expiry) * mp.quad(integrand, [0, 0.01, 0.1, 1, 5, 40])
    assert_digits(value(case, 160, 16), expected, 12)


@pytest.mark.parametrize(
    "model",
    [
        approximate.cgmy(1, "0.05", 300, "0.9", phases=60),
        approximate.vg("0.12", "0.2", "-0.14", phases=60, rate="0.1"),
        hx.Model(0, *[[(round(2 ** (0.7 * n) / 50, 3), 2 * 2**n) for n in range(30)]] * 2),
    ],
)
def test_sixty_phases_over_many_orders_of_magnitude(model):
    strikes, expiries = np.array([60, 99, 100, 130]), np.array([[0.01], [1]])
    prices = hx.fast.price(model, "call", spot=100, strike=strikes, expiry=expiries)
    for price, strike, expiry in np.broadcast(prices, strikes, expiries):
        exact = hx.price(model, "call", spot=100, strike=strike, expiry=expiry, digits=20)
        assert abs(price - float(exact)) <= 1e-13 * max(100, strike)
    assert_digits(exact, hx.price(model, "call", spot=100, strike=strike, expiry=expiry, digits=45), 20)


@given(models())
def test_a_models_own_cumulants_give_it_back(model):
    cumulants = [cumulant(model, n) for n in range(1, 18)]
    assert approximate.from_cumulants(cumulants, rate=model.rate, dividend=model.dividend) == model


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: approximate.vg(1, 2, "0.1", phases=4), "nu must keep"),
        (lambda: approximate.nig(5, "4.5", 1, phases=4), "beta must lie"),
        (lambda: approximate.cgmy(1, 5, 5, 2, phases=4), "Y must lie"),
        (lambda: approximate.cgmy(1, 5, 1, 1, phases=4), "M must exceed 1"),
        (lambda: approximate.cgmy(1, 5, 5, 1, phases=0), "phases must be"),
        (lambda: approximate.from_cumulants([0, -1, 0]), "no such process has cumulants 2 to 2"),
        (lambda: approximate.from_cumulants([0, 1, 1, 1, 1]), "no such process has cumulants 2 to 4"),
        (lambda: approximate.from_cumulants([0, 1, 0], phases=2), "at least 5"),
    ],
)
def test_what_no_such_process_has_is_refused(call, message):
    with pytest.raises(hx.InputError, match=message):
        call()
