"""European quantities under a Process, against formulas that use no Fourier integral."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
from families import closed_form, monotone_processes
from hypothesis import given, settings
from hypothesis import strategies as st
from support import (
    GREEKS,
    KINDS,
    PUBLISHED,
    assert_digits,
    black_scholes,
    case_name,
    contract,
    mp,
    published_tolerance,
    real,
)

import hxprec as hx
from hxprec import Process

VG = Process.vg("0.12", "0.2", "-0.14", rate="0.03", dividend="0.01")
DRIFTLESS = Process.vg("0.2", "0.5", "-0.02")  # theta = -sigma^2 / 2, so at the money the gap is exactly 0
NIG = Process.nig(15, -5, "0.5", rate="0.05")
EUROPEAN = [c for c in PUBLISHED if "product" not in c["contract"] and c["family"] not in ("bs", "kou")]


def given_normal(kind, strike, mean, variance):
    """The undiscounted price for a spot of 100 and a normal log return."""
    if variance < 1e-100:
        payoff = (1 if kind.endswith("call") else -1) * (100 * mp.exp(mean) - real(strike))
        return (payoff > 0) * (1 if kind.startswith("digital") else payoff)
    return black_scholes(kind, 100, strike, 1, mp.sqrt(variance), 0, -mean - variance / 2)


def poisson_series(process, kind, strike, expiry):
    (sigma, rate, mean, deviation), time = map(real, process.parameters.values()), real(expiry)
    drift = real(process.rate - process.dividend) - sigma**2 / 2 - rate * mp.expm1(mean + deviation**2 / 2)
    terms = (
        (rate * time) ** n
        / mp.factorial(n)
        * given_normal(kind, strike, drift * time + n * mean, sigma**2 * time + n * deviation**2)
        for n in range(90)
    )
    return mp.exp(-(rate + real(process.rate)) * time) * mp.fsum(terms)


def over_the_gamma_clock(process, kind, strike, expiry):
    (sigma, nu, theta), time = map(real, process.parameters.values()), real(expiry)
    drift = real(process.rate - process.dividend) + mp.log(1 - nu * theta - nu * sigma**2 / 2) / nu

    def integrand(u):  # the clock is nu e^u
        clock = nu * mp.exp(u)
        return mp.exp(u * time / nu - mp.exp(u)) * given_normal(
            kind, strike, drift * time + theta * clock, sigma**2 * clock
        )

    # The trapezoid rule converges geometrically. Below its last point the price is that of a clock at rest.
    step = mp.mpf(1) / (12 if strike == 40 else 5)  # far from the money the peak is narrow
    first = -220 if drift else -400
    rest = integrand(first * step) / mp.expm1(step * time / nu) if drift else 0
    total = mp.fsum(integrand(n * step) for n in range(first, int(5 / step))) + rest
    return mp.exp(-real(process.rate) * time) * step * total / mp.gamma(time / nu)


@pytest.mark.parametrize("case", EUROPEAN, ids=case_name)
def test_published_values(case):
    process = getattr(Process, case["family"])(*case["parameters"], rate=case["rate"], dividend=case["dividend"])
    value = hx.price(process, case["contract"]["kind"], **contract(case["contract"]))
    # Surkov's VG value is one unit high in its last place, and fypy's NIG value is a float64 sum, good to 1e-11.
    tolerance = {"surkov-C.3": 1.5e-8, "fypy-nig": 1e-11}.get(case["name"], published_tolerance(case))
    assert abs(real(value) - real(case["value"])) <= tolerance


@pytest.mark.parametrize(
    "parameters",
    [
        ("0.15", "0.1", "-0.9", "0.45"),
        (0, 2, "-0.1", "0.2"),
        (0, 1, "0.1", "0.02"),
        ("0.1", 1, "-0.3", "0.002"),
        (0, 3, "0.1", 0),
    ],
    ids=str,
)
@pytest.mark.parametrize(("kind", "strike", "expiry"), [("call", 105, "0.25"), ("digital_put", 90, 2)])
def test_merton_is_its_poisson_series(parameters, kind, strike, expiry):
    process = Process.merton(*parameters, rate="0.05", dividend="0.02")
    value = hx.price(process, kind, spot=100, strike=strike, expiry=expiry, digits=50)
    with mp.workdps(70):
        assert_digits(value, poisson_series(process, kind, strike, expiry), 50)


@pytest.mark.parametrize(
    ("process", "kind", "strike", "expiry"),
    [
        (VG.replace(rate=0, dividend=0), "call", "100.3", "9/360"),
        (VG, "digital_call", "100.0415", "1/365"),
        (VG, "put", 40, "0.01"),
        (DRIFTLESS, "call", 100, "0.02"),
        (DRIFTLESS, "digital_put", 100, "0.25"),
    ],
)
def test_vg_is_black_scholes_over_the_gamma_clock(process, kind, strike, expiry):
    value = hx.price(process, kind, spot=100, strike=strike, expiry=expiry, digits=16)
    with mp.workdps(35):
        assert_digits(value, over_the_gamma_clock(process, kind, strike, expiry), 15)


def test_one_sided_vg_is_a_gamma_law():
    process, time = Process.vg(0, "0.5", "0.2"), real("0.1")
    start = 2 * mp.log(real("0.9")) * time
    expected = mp.gammainc(2 * time, 0, (real("0.05") - start) * 10, regularized=True)
    assert_digits(hx.cdf(process, "0.05", time="0.1"), expected, 30)
    assert hx.cdf(process, "-0.05", time="0.1") == hx.price(process, "put", spot=100, strike=90, expiry="0.1") == 0


@pytest.mark.parametrize(("x", "time"), [(0, "1e-4"), ("-0.1", 1), (9, "0.1"), (2, 100)])
def test_nig_has_its_density(x, time):
    value = hx.pdf(NIG, x, time=time)
    with mp.workdps(45):
        scale = real(time) / 2
        offset = real(x) - real("0.05") * real(time) + scale * (mp.sqrt(200) - mp.sqrt(209))
        radius = mp.hypot(scale, offset)
        expected = 15 * scale / mp.pi / radius * mp.besselk(1, 15 * radius) * mp.exp(scale * mp.sqrt(200) - 5 * offset)
    assert_digits(value, expected, 30)


@pytest.mark.parametrize(
    "process",
    [
        Process.meixner("0.3", "-0.5", 2),
        Process.cgmy(1, 9, 8, "0.7"),
        Process.cgmy("0.1", 2, 20, "1.3"),
        Process.beta(0, (2, 2, 5, "2.4"), None),
        Process.beta("0.2", (3, 2, 5, "0.5"), (1, 1, 4, "1.5")),
    ],
    ids=lambda process: process.family,
)
def test_against_quadrature_up_a_vertical_line(process):
    value = hx.price(process, "call", spot=100, strike=110, expiry=1, digits=12)
    with mp.workdps(20):  # Lewis's formula by the trapezoid rule; Meixner's logarithm is doubled, so any branch serves
        points = [mp.mpc(2, n / 5) for n in range(400)]
        terms = [(mp.exp(closed_form(process, z)) * real("1.1") ** -z / z / (z - 1)).real for z in points]
        assert_digits(value, 110 / (5 * mp.pi) * (mp.fsum(terms) - terms[0] / 2), 11)


@pytest.mark.parametrize(
    "process", [VG, Process.merton("0.2", 1, "-0.1", "0.1"), Process.merton("0.01", 2, "-0.2", "0.001")], ids=repr
)
@pytest.mark.parametrize(
    "by", [("sigma",), ("sigma", "sigma"), ("expiry", "expiry"), ("spot", "expiry", "sigma"), ("rate",)]
)
def test_derivatives_are_those_of_the_price(process, by):
    step, market, name = Fraction(1, 10**12), {"spot": 100, "strike": 97, "expiry": Fraction(1, 2)}, by[-1]

    def shifted(h):
        moved = process if name in market else process.replace(**{name: process._arguments()[name] + h})
        return real(hx.derivative(moved, "put", by=by[:-1], **{k: v + h * (k == name) for k, v in market.items()}))

    expected = (shifted(step) - shifted(-step)) / real(2 * step)
    assert_digits(hx.derivative(process, "put", by=by, digits=16, **market), expected, 15)


@pytest.mark.parametrize("process", [VG, NIG, Process.merton("0.1", 1, "-0.1", "0.1")], ids=repr)
def test_theta_at_expiry_is_the_first_time_value(process):
    now = hx.greeks(process, "call", spot=100, strike=110, expiry=0, digits=12)
    soon = hx.price(process, "call", spot=100, strike=110, expiry="1e-15", digits=12)
    assert now.price == now.vega == 0
    assert_digits(now.theta, real(soon) * -(10**15), 11)


def test_what_is_infinite_is_a_kink_error():
    with pytest.raises(hx.KinkError, match="infinite"):
        hx.pdf(DRIFTLESS, 0, time="0.25")
    with pytest.raises(hx.KinkError, match="infinite"):
        hx.fast.greeks(DRIFTLESS, "call", spot=100, strike=100, expiry=0.1)
    with pytest.raises(hx.KinkError, match="infinite"):
        hx.greeks(NIG, "call", spot=100, strike=100, expiry=0, side="left")
    # At time nu the law is Laplace's, with the density 1 / (nu sqrt(theta^2 + 2 sigma^2 / nu)) at its peak.
    assert_digits(hx.pdf(DRIFTLESS, 0, time="0.5"), 2 / mp.sqrt(real("0.1604")), 30)


def test_mertons_atom():
    process = Process.merton(0, 2, "-0.02", "0.2")  # a jump's mean factor is 1, so there is no drift
    below, above = (hx.cdf(process, 0, time=1, side=side, digits=20) for side in ("left", "right"))
    assert_digits(real(above) - real(below), mp.exp(-2), 19)
    with pytest.raises(hx.KinkError, match="atom"):
        hx.greeks(process, "call", spot=100, strike=100, expiry=1)


@settings(max_examples=10)
@given(monotone_processes, st.sampled_from(KINDS), st.sampled_from([0.02, 0.5, 10]))
def test_fast_keeps_its_promise(process, kind, expiry):
    market = {"spot": 100, "strike": [80, 101], "expiry": expiry}
    quick, exact = hx.fast.greeks(process, kind, **market), hx.greeks(process, kind, digits=11, **market)
    for name in GREEKS:
        expected = [float(getattr(each, name)) for each in exact]
        np.testing.assert_allclose(getattr(quick, name), expected, rtol=1e-9, atol=1e-21 if name == "price" else 1e-11)


def test_implied_volatility_reprices():
    market = {"spot": 100, "strike": 80, "expiry": "0.1"}
    vol = hx.implied_vol(VG, **market)
    assert_digits(hx.price(VG, "put", **market), black_scholes("put", 100, 80, "0.1", vol, "0.03", "0.01"), 28)
    assert_digits(hx.fast.implied_vol(VG, **market), vol, 9)
    assert hx.implied_vol(Process.merton("0.25", 0, 0, 0), **market) == mpmath.mpf("0.25")


@pytest.mark.parametrize(
    "call",
    [
        lambda p: hx.price(p, "call", spot=1, strike=1, expiry=1, method="series"),
        lambda p: hx.cdf(p, 0, time=1, method="series"),
        lambda p: hx.roots(p, 1),
        lambda p: hx.price_series(p, "call", spot=1, strike=1, terms=3),
        lambda p: hx.barrier_price(p, "call", spot=1, strike=1, expiry=1, upper=2),
        lambda p: hx.certify.price(p, "call", spot=1, strike=1, expiry=1),
        lambda p: hx.atm_vol_series(p, terms=3),
    ],
)
def test_what_needs_roots_names_the_approximation(call):
    with pytest.raises(hx.InputError, match=r"\.approximate"):
        call(VG)


@pytest.mark.parametrize("time", ["1e-9", "1/365", "0.1"])
def test_the_chance_of_ending_below_vgs_peak_is_a_beta_function(time):
    # X is the difference of two gamma variables of one shape, with the rates up and down.
    with mp.workdps(50):
        shape, root = 2 * real(time), mp.sqrt(real("100.25"))
        expected = mp.betainc(shape, shape, 0, (root + 0.5) / (2 * root), regularized=True)
    assert_digits(hx.cdf(DRIFTLESS, 0, time=time), expected, 30)
    assert_digits(hx.fast.price(DRIFTLESS, "digital_put", spot=100, strike=100, expiry=time), expected, 13)


def test_gamma_at_vgs_peak_where_it_is_only_just_finite():
    with mp.workdps(50):
        shape, root = 2 * real("0.251"), mp.sqrt(real("100.25"))
        density = 100**shape * mp.gamma(2 * shape - 1) / mp.gamma(shape) ** 2 / (2 * root) ** (2 * shape - 1)
    assert_digits(hx.greeks(DRIFTLESS, "call", spot=100, strike=100, expiry="0.251").gamma, density / 100, 30)


SIZES = st.sampled_from(["1e-30", "1e-6", "0.3", 7, "1e5", "1e30"])
SIGNED = st.one_of(SIZES, SIZES.map(lambda size: f"-{size}"), st.just(0))
EXTREME = st.one_of(
    st.tuples(st.just("vg"), SIZES, SIZES, SIGNED),
    st.tuples(st.just("nig"), st.sampled_from([7, "1e5", "1e30"]), SIGNED, SIZES),
    st.tuples(
        st.just("cgmy"), SIZES, SIZES, st.sampled_from(["1.000001", 7, "1e5"]), st.sampled_from([-9, 0, 1, 1.99])
    ),
    st.tuples(st.just("meixner"), SIZES, SIGNED, SIZES),
    st.tuples(st.just("merton"), st.sampled_from([0, "1e-6", 7]), SIZES, SIGNED, SIZES),
)


@settings(max_examples=25)
@given(EXTREME, st.sampled_from(["put", "digital_put"]), SIZES, SIZES)
def test_extreme_inputs_give_a_price_or_a_reason(monkeypatch, family, kind, strike, expiry):
    monkeypatch.setattr("hxprec._numbers.work.SECONDS", 0.5)
    try:
        value = hx.price(getattr(Process, family[0])(*family[1:]), kind, spot=1, strike=strike, expiry=expiry, digits=8)
    except hx.HxprecError:
        return
    assert 0 <= real(value) <= (real(strike) if kind == "put" else 1) * (1 + real("1e-8"))
