"""Process.approximate: the multipoint rule, the Padé rule for the further families, and truncation."""

from fractions import Fraction
from itertools import pairwise

import gmpy2
import pytest
from families import brownian_part, closed_form, density, monotone_processes
from hypothesis import given, settings
from hypothesis import strategies as st
from support import PUBLISHED, assert_digits, black_scholes, mp, real

import hxprec as hx
from hxprec._numbers.precision import working
from hxprec.approximate import Process

PATH_CASES = [case for case in PUBLISHED if case["name"].startswith(("kudr", "becker"))]
PATH_TABLES = sorted({case["name"].split("-S")[0] for case in PATH_CASES})
MEIXNER = Process.meixner("0.3", -1, "0.8", "0.03")
BETA = Process.beta("0.1", (30, 2, 5, "1.5"), (2, "0.5", 8, "2.5"), "0.05", "0.01")


@given(monotone_processes, st.integers(1, 12))
def test_the_multipoint_model_is_a_positive_risk_neutral_one_in_the_strip(process, phases):
    model = process.approximate(phases)
    assert len(model.up) + len(model.down) == phases
    assert model.risk_neutral and (model.rate, model.dividend) == (process.rate, process.dividend)
    with working(120):
        low, high = map(real, process._exponent.strip())
        assert all(real(decay) > high * (1 - real("1e-29")) for _, decay in model.up)
        assert all(real(decay) > -low * (1 - real("1e-29")) for _, decay in model.down)
        if process._exponent.index >= 1:
            assert model.sigma > brownian_part(process)
        elif phases > 1:
            assert model.sigma == brownian_part(process)
            assert abs(real(model.drift) - real(process._exponent.drift())) < 1e-25 * (1 + abs(model.drift))


@settings(max_examples=25)
@given(monotone_processes)
def test_the_multipoint_exponent_converges_far_from_the_origin(process):
    model = process.approximate(30)
    for z, digits in (("0.5+1j", 6), ("-1+30j", 4), ("300+1000j", 2)):
        assert_digits(model.psi(z), process.psi(z, digits=10), digits)


@pytest.mark.parametrize("process", [BETA, Process.nig(15, -5, "0.5"), Process.cgmy(1, "0.05", 300, "-0.9")], ids=repr)
def test_the_models_decimals_are_right(process):
    short, long = process.approximate(21, digits=20), process.approximate(21, digits=60)
    for first, second in zip(short.up + short.down, long.up + long.down, strict=True):
        assert_digits(first[0], second[0], 19)
        assert_digits(first[1], second[1], 19)


def test_the_nine_day_vg_call_converges_to_black_scholes_on_a_gamma_clock():
    with mp.workdps(20):
        sigma, nu, theta, expiry = map(real, ("0.12", "0.2", "-0.14", "9/360"))
        forward = 100 * (1 - nu * theta - nu * sigma**2 / 2) ** (expiry / nu)

        def integrand(t):  # the clock is nu t^8, as its shape is 1/8
            clock = nu * t**8
            spot = forward * mp.exp((theta + sigma**2 / 2) * clock)
            return 8 * mp.exp(-(t**8)) * black_scholes("call", spot, "100.3", clock, sigma)

        expected = mp.quad(integrand, mp.linspace(0, 1.7, 18), method="gauss-legendre") / mp.gamma(expiry / nu)
    assert round(float(expected), 6) == 0.288171
    for phases, digits in ((20, 5), (60, 9)):
        model = Process.vg("0.12", "0.2", "-0.14").approximate(phases)
        assert_digits(hx.price(model, "call", spot=100, strike="100.3", expiry="9/360", digits=12), expected, digits)


@pytest.mark.parametrize("process", [Process.nig(15, -5, "0.5", "0.05"), MEIXNER, BETA], ids=repr)
def test_prices_converge_to_fourier_quadrature_of_the_exponent(process):
    with mp.workdps(18):

        def integrand(u):  # Lewis's formula, for spot 100, strike 105 and half a year
            z = mp.mpc(0.5, u)
            return (mp.exp((closed_form(process, z) - real(process.rate)) / 2) * real("100/105") ** z).real / abs(
                z
            ) ** 2

        capped = 105 / mp.pi * mp.quad(integrand, [0, 1, 4, 16, 64, 256], method="gauss-legendre")
        expected = 100 * mp.exp(-real(process.dividend) / 2) - capped
    for rule, phases, digits in (("multipoint", 12, 4), ("multipoint", 40, 11), ("pade", 60, 9)):
        price = hx.price(process.approximate(phases, rule), "call", spot=100, strike=105, expiry="0.5", digits=14)
        assert_digits(price, expected, digits)


@pytest.mark.parametrize("table", PATH_TABLES)
def test_published_barriers_and_lookbacks_settle_within_their_grid_error(table):
    cases = [case for case in PATH_CASES if case["name"].startswith(table)]
    first = cases[0]
    process = getattr(Process, first["family"])(*first["parameters"], first["rate"], first["dividend"])
    contract = {**first["contract"], "spot": [case["contract"]["spot"] for case in cases]}
    coarse, fine = (list(map(float, hx.sweep(process.approximate(n), [contract], digits=5)[0])) for n in (30, 60))
    assert coarse == pytest.approx(fine, rel=8e-5)  # 1e-4, less the error of each
    for case, value in zip(cases, fine, strict=True):
        # The sources' grids are good to about 1%. All but the smallest price come out three times closer.
        assert value == pytest.approx(float(case["value"]), rel=0.01 if case["name"] == "kudr-C.4-S111" else 0.0033)


@pytest.mark.parametrize(
    "process", [MEIXNER, BETA, Process.beta(0, (1, 2, 3, 1), (2, 1, 8, 2)), Process.beta(0, (1, 2, 3, "0.5"))], ids=repr
)
def test_the_pade_rule_matches_the_moments_of_the_jumps(process):
    model, weight = process.approximate(4, "pade"), density(process)
    assert model.sigma == brownian_part(process)
    with mp.workdps(18):
        for n in (3, 4, 9):
            expected = mp.quad(
                lambda t, n=n: 2 * t ** (2 * n + 1) * (weight(t * t) + (-1) ** n * weight(-t * t)), [0, 1, 5]
            )
            moment = sum(a / d**n for a, d in model.up) + sum(a / (-d) ** n for a, d in model.down)
            assert_digits(real(moment) * mp.factorial(n), expected, 14)


def test_truncation_keeps_the_beta_familys_own_phases():
    process = Process.beta("0.2", (6, 2, 3, 2), (4, 1, 4, "0.5"), "0.05")
    up, down = [(1, 6), (Fraction(12, 9), 9)], [(1, 4), (Fraction(1, 4), 8), (Fraction(1, 8), 12)]
    assert process.approximate(5, "truncate") == hx.Model("0.2", up, down, "0.05")
    # With lambda = 2 the phases left out hold a variance of about 1 / n.
    errors = [abs(process.approximate(n, "truncate").psi("2+1j") - process.psi("2+1j")) for n in (100, 200, 400)]
    assert [float(first / second) for first, second in pairwise(errors)] == pytest.approx([2, 2], rel=0.03)


@pytest.mark.parametrize("rule", ["multipoint", "pade"])
def test_a_process_that_is_hyperexponential_comes_back_exactly(rule):
    assert Process.cgmy(6, 3, 12, -1, "0.05").approximate(9, rule) == hx.Model(0, [("0.5", 12)], [(2, 3)], "0.05")
    assert Process.merton("0.2", 0, 1, 1).approximate(9, rule) == Process.beta("0.2").approximate(9) == hx.Model("0.2")


def test_the_callers_gmpy2_context_changes_nothing():
    def results():
        process = BETA.replace(sigma="0.3")
        return process.psi("2+1j"), process.approximate(5), hx.approximate.from_cumulants([0, 1, 1, 9, 1])

    with gmpy2.context(precision=5, round=gmpy2.RoundUp, trap_inexact=True):
        under_a_trap = results()
    assert under_a_trap == results()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Process.merton(0.2, 1, -0.1, 0.1).approximate(8), "Merton's normal jumps are not completely monotone"),
        (lambda: Process.cgmy(1, 5, 5, -2).approximate(8, "pade"), "Y below -1 are not completely monotone"),
        (lambda: MEIXNER.approximate(8, "truncate"), "only the beta family"),
        (lambda: MEIXNER.approximate(8, "gauss"), "rule must be one of"),
        (lambda: MEIXNER.approximate(8.5), "phases must be"),
    ],
)
def test_what_cannot_be_approximated_is_refused(call, message):
    with pytest.raises(hx.InputError, match=message):
        call()
