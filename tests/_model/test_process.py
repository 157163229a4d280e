"""The families' exact exponents, and the Process that holds one."""

import cmath
import copy
import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import gmpy2
import mpmath
import numpy as np
import pytest
from families import brownian_part, closed_form, density, monotone_processes
from gmpy2 import mpc, mpq
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from support import PUBLISHED, assert_digits, case_name, mp, published_tolerance, real

import hxprec as hx
from hxprec._numbers.precision import working
from hxprec.approximate import Process

TINY = Fraction(1, 10**60)
PLAIN = [  # those with a textbook formula
    Process.vg("0.12", "0.2", "-0.14", "0.1", "0.02"),
    Process.nig(15, -5, "0.5", "0.05"),
    Process.cgmy(1, 9, 8, "0.5", "0.07"),
    Process.cgmy(2, 5, "8.8", "1.6"),
    Process.cgmy(30, 5, 8, "-2.5"),
    Process.meixner("0.3", -1, "0.8", "0.03"),
    Process.beta("0.1", (1, 2, 3, "0.4"), (2, "0.5", 8, "1.5"), "0.05"),
    Process.beta(0, (1, "1.5", 4, "2.5")),
    Process.merton("0.15", "0.1", "-0.9", "0.45", "0.05"),
]
WHOLE = [
    Process.cgmy(5, 14, 21, 0, "0.05"),
    Process.cgmy(1, 5, 9, 1),
    Process.beta(0, (1, 2, 3, 1), (2, 1, 8, 2)),
    Process.beta("0.2", (1, 2, 3, 2), (2, "0.5", 8, 1)),
]


def over_the_jumps(process, function):
    """The integral of a function against the Lévy density. x = t^5 takes the sting out of the singularity at 0."""
    weight = density(process)

    def integrand(t):
        return (function(t**5) * weight(t**5) + function(-(t**5)) * weight(-(t**5))) * 5 * t**4

    return mp.quad(integrand, [0, 0.6, 1, 1.3, 2])


@pytest.mark.parametrize("process", PLAIN + WHOLE, ids=repr)
def test_psi_is_the_levy_khintchine_integral(process):
    with mp.workdps(18):
        z = mp.mpc(-1.5, 2)

        def compensated(x):
            if abs(x) < 1e-10:
                return (z**2 - z) * x**2 / 2 + (z**3 - z) * x**3 / 6
            with mp.extradps(20):
                return mp.exp(z * x) - 1 - z * (mp.exp(x) - 1)

        smooth = real(process.rate - process.dividend) * z + real(brownian_part(process)) ** 2 * (z * z - z) / 2
        assert_digits(process.psi("-1.5+2j"), smooth + over_the_jumps(process, compensated), 14)


@pytest.mark.parametrize("process", [PLAIN[0], PLAIN[2], PLAIN[4], PLAIN[6], PLAIN[8], WHOLE[0]], ids=repr)
def test_with_finite_variation_the_drift_is_what_the_jumps_leave(process):
    with mp.workdps(16), working(80):
        expected = real(process.rate - process.dividend - brownian_part(process) ** 2 / 2)
        assert_digits(process._exponent.drift(), expected - over_the_jumps(process, mp.expm1), 12)


@pytest.mark.parametrize("process", [PLAIN[4], PLAIN[8], Process.beta(0, (1, 2, 3, "0.4"), (2, 1, 4, "0.2"))], ids=repr)
def test_a_finite_intensity_is_the_mass_of_the_density(process):
    with mp.workdps(16), working(80):
        assert_digits(process._exponent.intensity(), over_the_jumps(process, lambda x: 1), 12)


@pytest.mark.parametrize("process", PLAIN, ids=repr)
def test_psi_has_its_digits_at_small_and_large_points(process):
    points = [
        ("1e-90", 0),
        (0, "1e-9"),
        ("1e-4", 0),
        ("-0.7", 0),
        (1 + TINY, 0),
        (2, "1e-70"),
        (3, 40),
        ("0.5", "-1e40"),
    ]
    with mp.workdps(260):
        for x, y in points:
            expected = closed_form(process, mp.mpc(real(x), real(y)))
            assert_digits(process.psi(f"{x}+{y}j".replace("+-", "-"), digits=50), expected, 50)
    assert process.psi(0) == 0
    assert_digits(process.psi(1), process.rate - process.dividend, 30)


@pytest.mark.parametrize("whole", [0, 1])
@pytest.mark.parametrize("shift", [Fraction(1, 10**25), Fraction(-1, 10**25)])
def test_psi_is_continuous_where_its_formula_changes(whole, shift):
    for make in (lambda Y: Process.cgmy(1, 5, 9, Y), lambda Y: Process.beta(0, (1, 2, 3, Y + 1), (2, 1, 8, Y + 1))):
        for z in ("1e-30", "-0.5", "20+3j"):
            assert_digits(make(whole + shift).psi(z, digits=22), make(whole).psi(z, digits=22), 22)


def test_psi_at_and_beside_its_singularities():
    nig, cgmy, beta = PLAIN[1], Process.cgmy(1, 9, 8, "0.01"), PLAIN[6]
    with mp.workdps(200):
        for process, x, y in [
            (nig, 20, 0),
            (cgmy, 8, 0),
            (cgmy, 8 - TINY, TINY),
            (beta, 9 + TINY, TINY),
            (beta, 10, 0),
        ]:
            assert_digits(process.psi(f"{x}+{y}j"), closed_form(process, mp.mpc(real(x), real(y))), 30)
        near_pi = Process.meixner(1, "2.14159265358979323846264338327950288419716939937510", 1)
        assert_digits(near_pi.psi("0.5"), closed_form(near_pi, mp.mpf(0.5)), 30)


@pytest.mark.parametrize("process", PLAIN[:8] + WHOLE, ids=repr)
def test_psi_has_no_cut_off_the_real_axis(process):
    # An analytic function is its own mean over a circle. This one passes over both cuts and many of cos's periods.
    exponent = process._exponent
    circle = 300j + 270 * np.exp(2j * np.pi * np.arange(320) / 320)
    with working(64):
        values = np.array([complex(exponent(mpc(z))) for z in circle])
        assert values.mean() == pytest.approx(complex(exponent(mpc(300j))), rel=1e-12)
    assert exponent.arrays(circle) == pytest.approx(values, rel=1e-12)
    assert exponent.arrays(circle.conj()) == pytest.approx(values.conj(), rel=1e-12)


@given(monotone_processes, st.floats(-25, 18), st.floats(0.2, 2.9), st.sampled_from([1, -1]))
def test_every_form_of_the_exponent_agrees(process, power, angle, sign):
    exponent = process._exponent
    for z in (10**power * cmath.exp(1j * sign * angle), (7 + power) * cmath.exp(1j * angle) + 0.1j):
        with working(300):
            expected, jumps = exponent(mpc(z)), exponent.jumps(mpc(z))
            curvature = expected - exponent.mean() * mpc(z)
        with working(90):
            assert abs(exponent(mpc(z)) - expected) < 2**-84 * abs(expected)
            assert abs(exponent.reflected(mpc(-z)) - expected) < 2**-84 * abs(expected)
        assert exponent.arrays(z) == pytest.approx(complex(expected), rel=1e-12, abs=0)
        if abs(z) < 100:
            assert exponent.arrays.curvature([z])[0] == pytest.approx(complex(curvature), rel=1e-12, abs=0)
        if all(abs(part.index - 1) > 1e-3 or part.index == 1 for part in exponent.parts):
            assert exponent.arrays.jumps([[z]])[0, 0] == pytest.approx(complex(jumps), rel=1e-11, abs=0)


def test_the_strips():
    with working(120):
        assert PLAIN[1]._exponent.strip() == (-10, 20)
        assert PLAIN[6]._exponent.reflected.strip() == (-6, 4)
        assert Process.vg(0, "0.5", "-0.25")._exponent.strip() == (-8, gmpy2.inf())
        assert Process.vg(1, 1, "-0.5")._exponent.strip() == (-1, 2)
        assert_digits(PLAIN[5]._exponent.headroom(mpq(1)), (mp.pi + 1) * 10 / 3 - 1, 34)


@pytest.mark.parametrize(
    "case",
    [c for c in PUBLISHED if c["family"] in ("nig", "cgmy", "merton") and "product" not in c["contract"]],
    ids=case_name,
)
def test_lewis_formula_gives_the_published_prices(case):
    psi = getattr(Process, case["family"])(*case["parameters"], case["rate"], case["dividend"])._exponent.arrays
    spot, strike, expiry = (case["contract"][name] for name in ("spot", "strike", "expiry"))

    def integrand(u):
        z = 0.5 + 1j * u
        return (np.exp(expiry * (psi(z) - case["rate"])) * (spot / strike) ** z).real / (u * u + 0.25)

    capped = strike / math.pi * quad(integrand, 0, 400, points=[1, 5, 25], epsabs=1e-13, epsrel=1e-13)[0]
    is_call = case["contract"]["kind"] == "call"
    whole = spot * math.exp(-case["dividend"] * expiry) if is_call else strike * math.exp(-case["rate"] * expiry)
    assert whole - capped == pytest.approx(float(case["value"]), abs=max(published_tolerance(case), 1e-11), rel=0)


@pytest.mark.parametrize("process", [*PLAIN, Process.beta(), Process.vg("1/3", 1, 0)], ids=repr)
def test_a_process_is_a_value(process):
    before = process.psi("2+1j")
    for twin in (eval(repr(process)), pickle.loads(pickle.dumps(process)), copy.deepcopy(process), process.replace()):
        assert (twin, hash(twin), type(twin), twin.psi("2+1j")) == (process, hash(process), Process, before)
    changed = process.replace(rate="9%", dividend=0.01)
    assert changed != process
    assert (changed.rate, changed.dividend) == (Fraction(9, 100), Fraction(1, 100))
    assert changed.parameters == process.parameters
    with pytest.raises(AttributeError):
        process.rate = 0


def test_equal_jumps_make_equal_processes():
    assert Process.beta(0.1, (0, 1, 1, 1), np.array([1, 2, 3, 0.5])) == Process.beta("10%", down=[1, 2, 3, "1/2"])
    assert PLAIN[6].replace(up=None).parameters["up"] == ()


def test_threads_at_different_digits_do_not_meet():
    process = PLAIN[6]
    with ThreadPoolExecutor(4) as pool, mpmath.workdps(5):
        values = list(pool.map(lambda digits: process.psi("2+3j", digits=digits), range(20, 120, 10)))
        assert mpmath.mp.dps == 5
    with mp.workdps(130):
        for value, digits in zip(values, range(20, 120, 10), strict=True):
            assert_digits(value, closed_form(process, mp.mpc(2, 3)), digits)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Process.vg(0, 1, 0), "sigma must be positive when theta is 0"),
        (lambda: Process.nig(5, -5, 1), "beta must lie"),
        (lambda: Process.cgmy(1, 0, 5, 1), "G must be positive"),
        (lambda: Process.cgmy(1, 5, 5, 2), "Y must lie"),
        (lambda: Process.cgmy(1, 5, 5, 1, rate="soon"), "rate must be a finite number"),
        (lambda: Process.meixner(1, "-3.1415926535897932385", 1), "b must lie between -pi and pi"),
        (lambda: Process.meixner(3, "0.1415926535897932385", 1), "a must keep a \\+ b below pi"),
        (lambda: Process.beta(0, (1, 2, 3)), "up must be the four numbers"),
        (lambda: Process.beta(0, None, 5), "down must be the four numbers"),
        (lambda: Process.beta(0, (1, "0.5", 2, 1)), "alpha \\* beta above 1"),
        (lambda: Process.beta(0, None, (1, 2, 3, 3)), "down lambda must lie"),
        (lambda: Process.merton(0.2, -1, 0, 1), "intensity must not be negative"),
        (lambda: Process.merton(0.2, 1, 1e9, 1), "mean is that of a jump's logarithm"),
        (lambda: Process("heston"), "family must be one of"),
        (lambda: Process("nig", alpha=5, beta=0), "delta is missing"),
        (lambda: PLAIN[0].replace(family="nig"), "keyword must be one of 'sigma', 'nu'"),
        (lambda: PLAIN[0].replace(nu=-1), "nu must be positive"),
        (lambda: PLAIN[1].psi(21), "lie between -10 and 20"),
        (lambda: WHOLE[0].psi(21), "lie between -14 and 21"),
        (lambda: PLAIN[6].psi(-12), "must not be a pole"),
        (lambda: PLAIN[6].psi(1, digits=0), "digits must be"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(hx.InputError, match=message):
        call()


def test_a_value_that_cannot_be_held_is_refused():
    with pytest.raises(hx.PrecisionError, match="outside the range"):
        PLAIN[8].psi(10**9)
