"""No global state: a changed mpmath.mp or gmpy2 context, threads, pickling and immutability."""

import copy
import decimal
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import gmpy2
import mpmath
import numpy as np
import pytest
from support import MODELS, assert_digits, mp

import hxprec as hx
from hxprec._numbers.convert import pack, unpack

KOU, MARKET = MODELS["kou"], {"spot": 100, "strike": 98, "expiry": "0.5"}


def everything(rate, digits):
    """One result of each kind, from a model that no cache has seen."""
    model, asked = KOU.replace(rate=rate), {"digits": digits}
    still = model.replace(sigma=0)
    root, vol = hx.root_series(model, 2, terms=20, **asked), hx.atm_vol_series(model, terms=12, **asked)
    series = hx.price_series(still, "put", spot=100, strike=103, terms=9, **asked)
    return [
        *(hx.price(model, "call", **MARKET, method=method, **asked) for method in ("series", "fourier")),
        hx.greeks(still, "put", **MARKET, **asked).gamma,
        hx.implied_vol(model, **MARKET, **asked),
        hx.roots(model, -1 + 2j, **asked).up[1],
        model.psi(1 + 1j, **asked),
        *(root.radius, root("7.3"), root.coefficients[-1], vol("0.01"), vol.resummed(3)),
        *(series("0.3"), series.theta_jump, (hx.Series([rate, 2], **asked) ** "1/3")[1]),
        hx.wiener_hopf(model, 2, **asked).plus("0.3"),
        hx.barrier_price(still, "call", **MARKET, upper=103, **asked),
        hx.passage_probability(model, spot=100, barrier=90, expiry=1, **asked),
        hx.perpetual_put(model, spot=100, strike=98, **asked).price,
        hx.approximate.nig(15, -5, rate, phases=3, **asked).drift,
    ]


def forget():
    for module in [module for name, module in sys.modules.items() if name.startswith("hxprec.")]:
        for function in vars(module).values():
            getattr(function, "cache_clear", int)()


@pytest.mark.parametrize("precision", [4, 3000])
def test_results_depend_on_no_global_precision_and_change_none(precision):
    expected = pack(everything("0.051", 25))
    forget()
    with mpmath.workprec(precision), gmpy2.context(precision=precision, round=gmpy2.RoundDown, trap_divzero=True):
        results = everything("0.051", 25)
        with pytest.raises(hx.PrecisionError):
            hx.price(MODELS["busy"], "call", **MARKET, method="series")
        assert mpmath.mp.prec == gmpy2.get_context().precision == precision
    assert pack(results) == expected
    assert all(isinstance(x, (mpmath.mpf, mpmath.mpc)) for x in results[:-1])


def further(rate):
    """What ``everything`` leaves out: the cheap functions, whose arithmetic is not all inside the precision loop."""
    model = KOU.replace(rate=rate)
    law, series = hx.exponential_time_law(model, 2), hx.price_series(model, "call", spot=1, strike=2, terms=4)
    study = hx.convergence.method_choice(model, "call", **MARKET)
    return [
        *(model.psi(mpmath.mpf("1e-60")), hx.atom(model.replace(sigma=0), time=1).mass, law.cdf(1), law.pdf(-1)),
        *(hx.cdf(model, 0, time=1), hx.derivative(model, "put", **MARKET, by=("sigma", "expiry")), series.radius),
        *(hx.black_scholes_vol(9.5, "call", **MARKET), hx.fast.black_scholes_vol(9.5, "call", **MARKET)),
        *(hx.fast.price(model, "put", **MARKET), hx.fast.implied_vol(model, **MARKET), hx.branch_points(model)),
        *(hx.lookback_price(model, "put", spot=1, expiry=1, digits=5), hx.wing_slopes(model).left),
        *(hx.smile_series(model, terms=3, moneyness="0.1").radius, hx.long_variance_series(model, terms=3)(50)),
        *(hx.sweep(model, [{"kind": "put", **MARKET}]), hx.to_decimal(series(1)), series.to_csv(), study.to_csv()),
        model._repr_latex_(),
    ]


TRAPS = [f"trap_{name}" for name in ("inexact", "underflow", "overflow", "invalid", "erange", "divzero")]


@pytest.mark.parametrize("trapped", [False, True])
def test_results_depend_on_no_setting_of_gmpy2_numpy_or_decimal(trapped):
    expected = pack([everything("0.053", 8), further("0.053")])
    forget()
    narrow = gmpy2.context(gmpy2.ieee(32), rational_division=True, **dict.fromkeys(TRAPS, trapped))
    strict = decimal.Context(3, Emin=-5, Emax=5, traps=[decimal.Inexact, decimal.FloatOperation])
    with narrow, np.errstate(all="raise"), np.printoptions(legacy="1.13"), decimal.localcontext(strict):
        results = [everything("0.053", 8), further("0.053")]
    assert pack(results) == expected
    assert_digits(results[1][0], KOU.replace(rate="0.053").psi(Fraction(1, 10**60)), 15)


def test_long_fractions_and_a_clones_numbers_pickle():
    model = KOU.replace(rate=Fraction(1, 10**5000 + 1))  # Python 3.10 pickles a fraction as text, up to 4,300 digits
    assert b"fractions" not in (data := pickle.dumps(model))
    assert pickle.loads(data) == model
    assert_digits(unpack(pickle.loads(pickle.dumps(pack(mp.mpf(1) / 3)))), Fraction(1, 3), 600)


def test_threads_at_different_digits():
    jobs = [("0.052", digits) for digits in (8, 45, 15, 30)] * 2
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(8) as pool:
            results = list(pool.map(everything, *zip(*jobs, strict=True)))
    finally:
        sys.setswitchinterval(interval)
    forget()
    assert pack(results) == pack([everything(*job) for job in jobs])
    for rough, fine in zip(results[3][:-1], results[1], strict=False):
        assert_digits(rough, fine, 30)


OBJECTS = {
    "model": (lambda: MODELS["set1"], lambda m: hx.price(m, "call", **MARKET)),
    "series": (lambda: 1 / hx.Series([3, "1/7", 1j], digits=60), lambda s: [*s.coefficients, (s * s)(2)]),
    "root series": (lambda: hx.root_series(KOU, -2, terms=9, digits=60), lambda s: [*s.coefficients, s.radius, s(9)]),
    "price series": (lambda: hx.price_series(KOU, "put", spot=1, strike=2, terms=9, digits=60), lambda s: s("0.3")),
    "vol series": (lambda: hx.atm_vol_series(KOU, terms=9, digits=60), lambda s: [*s.coefficients, s.resummed(2)]),
    "roots": (lambda: hx.roots(KOU, 1j, digits=60), lambda r: [*r.up, *r.down]),
    "greeks": (lambda: hx.greeks(KOU, "call", **MARKET, digits=60), lambda g: [g.price, g.rho]),
    "factors": (lambda: hx.wiener_hopf(KOU, 1, digits=60), lambda f: [*f.infimum.weights, f.minus(1)]),
}


@pytest.mark.parametrize(("make", "use"), OBJECTS.values(), ids=OBJECTS)
def test_objects_are_immutable_and_pickle_without_loss(make, use):
    original = make()
    expected = pack(use(original))
    for twin in (pickle.loads(pickle.dumps(original)), copy.deepcopy(original)):
        assert (twin, hash(twin)) == (original, hash(original))
        assert pack(use(twin)) == expected
    with pytest.raises(AttributeError):
        setattr(original, next(iter(vars(original))), 1)


def test_errors_pickle_with_their_details():
    error = pickle.loads(pickle.dumps(hx.PrecisionError("short", 7)))
    assert (str(error), error.reached, isinstance(error, ArithmeticError)) == ("short", 7, True)
