"""Model files of format version 2, and the models that stay in version 1."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import MODELS, RATIONAL_MODELS, ROOT, models, rational_models

import hxprec as hx

DATA = ROOT / "tests/data"
SAMPLES = {
    "rational": hx.Model(
        "0.2", [(1, 30, 3), ("1.5", 9), ("-0.5", 27)], RATIONAL_MODELS["wavy"].down, rate="0.03"
    ),
    "process": hx.Process.beta("0.1", (1, 3, 4, "1.5"), None, rate="0.03", dividend="1/300"),
    "pieces": hx.Piecewise([("1/12", MODELS["kou"]), (None, hx.Model("0.2", [(1, 30, 3)], rate="0.04", drift=0))]),
}  # fmt: skip
SUFFIXES = pytest.mark.parametrize("suffix", ["toml", "json"])


def version_of_round_trip(model, folder):
    for name in ("model.toml", "model.json"):
        model.save(folder / name)
        assert hx.load_model(folder / name) == model
    return json.loads((folder / "model.json").read_text())["format_version"]


@SUFFIXES
@pytest.mark.parametrize("sort", SAMPLES)
def test_files_of_format_version_2_open(sort, suffix):
    assert hx.load_model(DATA / f"model_version2_{sort}.{suffix}") == SAMPLES[sort]


@SUFFIXES
def test_a_hyperexponential_model_is_written_as_the_first_release_wrote_it(suffix, tmp_path):
    sample = DATA / f"model_version1.{suffix}"
    hx.load_model(sample).save(tmp_path / sample.name)
    assert (tmp_path / sample.name).read_text() == sample.read_text()


@settings(max_examples=15)
@given(plain=models(), rational=rational_models(), last=st.sampled_from([None, 2]))
def test_the_lowest_version_that_holds_a_model_is_written(tmp_path, plain, rational, last):
    assert version_of_round_trip(plain, tmp_path) == 1
    assert version_of_round_trip(rational, tmp_path) == 2
    assert version_of_round_trip(hx.Piecewise([("1/3", plain), (last, rational)]), tmp_path) == 2


@pytest.mark.parametrize(
    "model",
    [
        hx.Process.vg("0.12", "0.2", "-0.14", rate="1/30"),
        hx.Process.nig(15, -5, "0.5", dividend="-1%"),
        hx.Process.cgmy(1, 9, 8, "0.5"),
        hx.Process.meixner("0.3", "-0.5", 1),
        hx.Process.beta(0, None, (1, 2, 4, "2.5")),
        hx.Process.merton("0.1", 1, "-0.1", "0.2"),
        hx.Model(up=hx.phase_type(1, [1, 0, 0], [[-30, 30, 0], [0, -40, 40], [25, 0, -50]])),
    ],
    ids=lambda model: repr(model)[:12],
)
def test_every_family_and_a_phase_type_law_read_back(model, tmp_path):
    assert version_of_round_trip(model, tmp_path) == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("process = 'heston'", "process must be one of 'vg'"),
        ("family = 'vg'", "did you mean 'process'"),
        ("process = 'vg'\nsigma = 0.1\nnu = 0.2", "theta is missing"),
        ("process = 'cgmy'\nC = 1\nG = 9\nM = 8\ny = 0.5", "did you mean 'Y'"),
        ("process = 'nig'\nalpha = 15\nbeta = 0\ndelta = 1\ndrift = 0", "drift must be left out"),
        ("process = 'beta'\nsigma = 0\nup = [[1, 10]]", "four numbers"),
        ("up = [[1, 10+15j]]", "complex numbers need quotes"),
        ("up = [[1, 9], [-1, 27]]", "density is negative"),
        ("pieces = 1", "list of tables"),
        ("pieces = [[1, 2]]", "list of tables"),
        ("rate = 0.1\n[[pieces]]\nsigma = 0.1", "go into each piece"),
        ("[[pieces]]\nsigma = 0.1\n[[pieces]]\nsigma = 0.2", "piece 1: until is missing"),
        ("[[pieces]]\nuntil = 1\n[[pieces]]\nsigm = 0.2", "piece 2: unknown key 'sigm'; did you mean 'sigma'"),
        ("[[pieces]]\nuntil = 2\n[[pieces]]\nuntil = 1", "until must rise"),
        ("[[pieces]]\nprocess = 'vg'", "a piece must be a Model"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(text, message, tmp_path):
    path = tmp_path / "bad.toml"
    path.write_text(text)
    with pytest.raises(hx.InputError, match=f"bad.toml.*{message}"):
        hx.load_model(path)
