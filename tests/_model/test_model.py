import json
from fractions import Fraction

import mpmath
import pytest
from hypothesis import given
from support import MODELS, ROOT, assert_digits, models, mp

import hxprec as hx


@pytest.mark.parametrize("name", ["set1", "set2", "kou"])
def test_presets_are_the_reference_models(name):
    assert hx.preset(name) == MODELS[name]


def test_the_drift_is_exactly_risk_neutral():
    assert_digits(hx.preset("set1").drift, "0.14187528599", 10)
    assert_digits(hx.preset("set2").drift, "0.13389571402", 10)
    assert hx.preset("set2", rate="-1%", dividend="1/30").psi(1) == Fraction(-1, 100) - Fraction(1, 30)


def test_phases_are_sorted_merged_and_dropped():
    model = hx.Model(up=[(1, 20), ("0.5", 10), (0, 3), ("1/2", 10.0)], down=iter([[2, "0.5"]]))
    assert (model.up, model.down) == (((1, 10), (1, 20)), ((2, Fraction(1, 2)),))
    assert hx.Model.kou("0.16", 1, "0.4", 10, 5, rate="0.05") == hx.preset("kou")
    assert hx.Model.kou(0, 1, 0, "0.5", 5).up == ()


def test_psi_is_exact_for_rationals_and_mpmath_otherwise():
    model = hx.Model(1, [(2, 3)], [(1, 4)], drift="1/2")
    assert model.psi(2) == 2 + 1 + 4 - Fraction(1, 3)
    z = mp.mpc(1, 2)
    assert_digits(model.psi(1 + 2j, digits=60), z * z / 2 + z / 2 + 2 * z / (3 - z) - z / (4 + z), 60)
    assert isinstance(model.psi(mpmath.mpf(2)), mpmath.mpf)
    with pytest.raises(hx.InputError, match="pole"):
        model.psi(-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sigma": -1}, "sigma must not be negative, got -1"),
        ({"up": [("-0.5", 3)]}, "up intensity must not be negative, got '-0.5'"),
        ({"down": [(1, 0)]}, "down decay must be positive, got 0"),
        ({"up": [(1, 1)]}, "up decay must exceed 1 .* got 1"),
        ({"up": (1, 3)}, "up must be a list of .* pairs"),
        ({"rate": float("nan")}, "rate must be a finite number"),
        ({"down": ((1, n) for n in range(1, 10**9))}, "at most 500 phases"),
    ],
)
def test_bad_parameters_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        hx.Model(**arguments)


def test_an_explicit_drift_is_kept_and_warns_with_the_gap():
    model = hx.preset("set2", drift="0.133896")
    assert model.replace(rate=0).drift == Fraction("0.133896")
    with pytest.warns(hx.DriftWarning, match=r"0\.1338957140\d+ by 2\.859\d+e-07") as caught:
        price = hx.price(model, "call", spot=300, strike=300, expiry="0.5")
    assert caught[0].filename == __file__
    assert round(float(price), 5) == 18.14810


@given(models())
def test_repr_evaluates_to_the_model(model):
    assert eval(repr(model), {"Model": hx.Model}) == model


def test_objects_render_as_latex():
    model = hx.preset("kou")
    assert r"\frac{0.4\,z}{10 - z} - \frac{0.6\,z}{5 + z}" in model._repr_latex_()
    assert hx.Series([1, "-1/2"], step="1/2", exact=True)._repr_latex_() == r"$1 - \frac{1}{2}\,t^{1/2} + O(t)$"
    assert hx.root_series(model, 1, terms=2)._repr_latex_() == r"$10.0 - 4.0\,q^{-1} + O(q^{-2})$"
    assert r"\varphi_n" in hx.price_series(model, "call", spot=1, strike=2, terms=3)._repr_latex_()


@pytest.mark.parametrize("suffix", ["toml", "json"])
@pytest.mark.parametrize("model", [*MODELS.values(), hx.Model(), hx.Model("1/3", [("1e-40", "0.5")], drift=-1)])
def test_a_saved_model_reads_back_equal(model, suffix, tmp_path):
    model.save(tmp_path / f"model.{suffix}")
    assert hx.load_model(tmp_path / f"model.{suffix}") == model
    assert [path.name for path in tmp_path.iterdir()] == [f"model.{suffix}"]


@pytest.mark.parametrize("suffix", ["toml", "json"])
def test_files_of_format_version_1_open(suffix):
    expected = hx.Model("0.16", [("0.4", 10), ("1/3", 25)], [("0.6", 5)], "0.05", "0.01", drift="-1/7")
    assert hx.load_model(ROOT / f"tests/data/model_version1.{suffix}") == expected


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_hand_written_file_is_read_from_its_text(encoding, tmp_path):
    text = '# Lévy\r\nsigma = 0.100_000_000_000_000_000_000_1\r\nrate = "3%"\r\nup = [[0.4, 10]]\r\n'
    (tmp_path / "m.toml").write_bytes(text.encode(encoding))
    (tmp_path / "m.json").write_bytes(b'{"sigma": 0.1000000000000000000001, "rate": "3%", "up": [[0.4, 10]]}')
    expected = hx.Model("0.1000000000000000000001", [("0.4", 10)], rate="0.03")
    assert hx.load_model(tmp_path / "m.toml") == hx.load_model(tmp_path / "m.json") == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sigam = 0.1", "unknown key 'sigam'; did you mean 'sigma'"),
        ("format_version = 3\nnew = 1", "newer hxprec"),
        ("sigma = -0.1", r"m\.toml: sigma must not be negative"),
        ("sigma = nan", "sigma must be a finite number"),
        ("sigma = 0,1", "not valid TOML.*line 1"),
        ('{"sigma": 1, "sigma": 2}', "given twice"),
        (json.dumps({"up": [[True, 3]]}), "up intensity must"),
        ("", "must hold a table"),
        pytest.param("#" * 5_000_000, "larger than the limit", id="huge"),
        pytest.param('{"up": ' + "[" * 100_000, "not valid JSON", id="deep"),
    ],
)
def test_a_bad_file_says_what_is_wrong(text, message, tmp_path):
    (tmp_path / "m.toml").write_text(text)
    with pytest.raises(hx.InputError, match=message):
        hx.load_model(tmp_path / "m.toml")
