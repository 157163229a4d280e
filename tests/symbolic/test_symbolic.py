import pytest
from support import MODELS, assert_digits

import hxprec as hx

sp = pytest.importorskip("sympy")
sigma, a, eta0, eta1 = sp.symbols("sigma a eta_0 eta_1")
PHASES = [sp.symbols(f"a_{n} rho_{n} omega_{n}_0 omega_{n}_1") for n in (1, 2)]
ROOT = sp.sqrt(2 * sp.pi)


def assert_same(series, expected):
    assert [sp.cancel(sp.expand(x - y)) for x, y in zip(series.coefficients, expected, strict=True)] == [0] * len(
        expected
    )


def test_the_papers_coefficients_with_sigma():
    fourth = sum(
        c * ((r - 1) * (2 * w + 2 * a * r + r**2 * sigma**2) + c * (2 * r - 1)) / (2 * (r - 1) ** 2)
        for c, r, w, _ in PHASES
    )
    b = [
        sigma / ROOT,
        (2 * a + sigma**2) / 4 + sum(c / (r - 1) for c, r, _, _ in PHASES),
        (3 * a**2 + 6 * a * sigma**2 + 6 * eta0 * sigma**2 + 2 * sigma**4) / (6 * ROOT * sigma),
        ((2 * a + sigma**2) * (2 * a + 4 * eta0 + sigma**2) + 4 * eta1 * sigma**2) / 16 + fourth,
    ]
    assert_same(hx.symbolic.price_series(terms=4, up=2), b)
    cubic = sp.pi ** sp.Rational(3, 2) / sp.sqrt(2)
    vols = [sigma, ROOT * b[1], cubic * b[0] ** 3 / 6 + ROOT * b[2], cubic * b[1] * b[0] ** 2 / 2 + ROOT * b[3]]
    assert_same(hx.symbolic.vol_series(terms=4, up=2), vols)


@pytest.mark.parametrize("rising", [1, 0])
def test_the_papers_coefficients_without_sigma(rising):
    c, r, w0, w1 = PHASES[0]
    third = (
        3 * c * (r - 1) * (r * (r * (a - w1) + 2 * w0 + w1) - w0)
        + 3 * (r - 1) ** 2 * (w0 + a * r) ** 2
        + c**2 * (3 * (r - 1) * r + 1)
    )
    b = [
        rising * a + c / (r - 1),
        rising * a * (a + 2 * eta0) / 2 + c * (2 * (r - 1) * (w0 + a * r) + c * (2 * r - 1)) / (2 * (r - 1) ** 2),
        rising * a * (a**2 + 3 * a * eta1 + 3 * eta0 * (a + eta0)) / 6 + c * third / (6 * (r - 1) ** 3),
    ]
    regime = "drift_up" if rising else "drift_down"
    assert_same(hx.symbolic.price_series(terms=3, regime=regime), b)
    cubic = sp.pi ** sp.Rational(3, 2) * b[0] ** 3 / (6 * sp.sqrt(2))
    assert_same(hx.symbolic.vol_series(terms=3, regime=regime), [ROOT * b[0], ROOT * b[1], cubic + ROOT * b[2]])


@pytest.mark.parametrize(
    ("model", "regime"),
    [(MODELS["kou"], "sigma"), (MODELS["kou"].replace(sigma=0), "drift_up"), (MODELS["falling"], "drift_down")],
)
def test_eight_vol_terms_equal_the_numeric_ones(model, regime):
    series = hx.symbolic.vol_series(terms=8, up=len(model.up), down=len(model.down), regime=regime)
    numeric = hx.atm_vol_series(model, terms=8)
    assert series.exponents == numeric.exponents
    for value, expected in zip(series.evaluate(model), numeric.coefficients, strict=True):
        assert_digits(value, expected, 30)
    with pytest.raises(hx.InputError, match="phases"):
        series.evaluate(MODELS["set1"])


def test_formulas_in_the_parameters_alone_and_in_latex():
    series = hx.symbolic.price_series(terms=4)
    names = {symbol.name for symbol in series.in_parameters().expression.free_symbols}
    assert names == {"T", "sigma", "a", "a_1", "rho_1", "ahat_1", "rhohat_1"}
    assert series.in_parameters().evaluate(MODELS["kou"]) == series.evaluate(MODELS["kou"])
    assert r"\omega_{1,0}" in series.latex()
    assert r"\hat{\rho}_{1}" in series.in_parameters().latex()


def test_black_scholes_series_and_its_inverse():
    forward, inverse = hx.symbolic.black_scholes_series(terms=40), hx.symbolic.black_scholes_inverse(terms=40)
    assert_same(
        hx.symbolic.black_scholes_series(terms=4),
        [sigma ** (2 * n + 1) / d / ROOT for n, d in enumerate((1, -24, 640, -21504))],
    )
    ratios = ("2", "1/6", "7/240", "127/20160", "4369/2903040", "34807/91238400")
    printed = [sp.Rational(ratio) * sp.pi ** sp.Rational(2 * n + 1, 2) / sp.sqrt(2) for n, ratio in enumerate(ratios)]
    assert list(inverse.coefficients[:6]) == printed
    outer = hx.Series(
        [str(c / ROOT**e) for c, e in zip(inverse.coefficients, inverse.exponents, strict=True)],
        start=1,
        step=2,
        exact=True,
    )
    inner = hx.Series([str(c.subs(sigma, 1) * ROOT) for c in forward.coefficients], start=1, step=2, exact=True)
    identity = outer.compose(inner)
    assert (identity.order, identity[1], sum(map(abs, identity.coefficients))) == (81, 1, 1)


@pytest.mark.parametrize(
    ("name", "moneyness", "regime"),
    [
        ("kou", "0.2", "sigma"),
        ("kou", "-1.5", "sigma"),
        ("kou", 0, "sigma"),
        ("falling", "-0.9", "drift_up"),
        ("falling", "0.1", "drift_down"),
        ("no_drift", 0, "drift_down"),
    ],
)
def test_smile_formulas_equal_the_numeric_coefficients(name, moneyness, regime):
    model, terms = MODELS[name], 5 if regime == "sigma" else 3
    series = hx.symbolic.smile_series(terms=terms, up=len(model.up), down=len(model.down), regime=regime)
    numeric = hx.smile_series(model, terms=terms, moneyness=moneyness)
    assert series.exponents == numeric.exponents
    for value, expected in zip(series.evaluate(model, moneyness=moneyness), numeric.coefficients, strict=True):
        assert_digits(value, expected, 30)


def test_the_first_smile_correction_is_the_jumps_value_over_black_scholes_vega():
    kappa, (c, r, _, _) = sp.Symbol("kappa"), PHASES[0]
    density, tail = sp.exp(-(kappa**2) / sigma**2 / 2) / ROOT, sp.erfc(kappa / sigma / sp.sqrt(2)) / 2
    series = hx.symbolic.smile_series(terms=2)
    assert_same(series, [sigma, (c / (r - 1) + (a + sigma**2 / 2) * tail) / density])
    assert r"\operatorname{erfc}" in series.latex() and r"\kappa" in series.latex()
    assert series.in_parameters().evaluate(MODELS["kou"], moneyness=1) == series.evaluate(MODELS["kou"], moneyness=1)
    flat = hx.symbolic.smile_series(terms=4, up=0, down=0).evaluate(hx.Model("0.25"), moneyness="-0.3")
    assert flat == (0.25, 0, 0, 0)
    with pytest.raises(hx.InputError, match="at the money"):
        hx.symbolic.vol_series(terms=2).evaluate(MODELS["kou"], moneyness=1)


@pytest.mark.parametrize("regime", ["sigma", "drift_up"])
@pytest.mark.parametrize("function", ["price_series", "vol_series"])
def test_coefficients_are_as_short_as_sympy_can_make_them(function, regime):
    for c in getattr(hx.symbolic, function)(terms=3, regime=regime).coefficients:
        assert sp.count_ops(c) <= 1.2 * sp.count_ops(sp.simplify(c))
