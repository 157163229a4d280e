"""Every example in the README and the manual runs, and prints what it shows."""

import doctest
import re
from fractions import Fraction
from pathlib import Path

import mpmath
import pytest
from support import ROOT

import hxprec as hx
from hxprec._model.presets import PRESETS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    """Each fenced block's language, title and text."""
    return re.findall(r"^```(\w*) *([^\n]*)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, run):
    for extra in {"certify": "flint", "symbolic": "sympy"}.items():
        if f"hx.{extra[0]}." in page.read_text("utf-8") or f"--{extra[0]}" in page.read_text("utf-8"):
            pytest.importorskip(extra[1])
    names = {}
    for language, title, text in blocks(page):
        if title:  # a file that later examples read
            Path(title).write_text(text)
        elif language == "python":
            exec(text, names)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(text, names, page.name, str(page), 0)
            report = []
            doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test, out=report.append, clear_globs=False)
            assert not report, "".join(report)
            names = test.globs
        elif language == "console":
            for line, shown in re.findall(r"^\$ hxprec (.*)\n((?:[^$].*\n)*)", text, re.MULTILINE):
                assert run(line)[:2] == (0, shown)
        else:
            assert language in ("sh", "text", "math")
    assert mpmath.mp.dps == 15


@pytest.mark.parametrize("page", [*PAGES, ROOT / "figures/README.md"], ids=lambda page: str(page.relative_to(ROOT)))
def test_links_and_named_tests_exist(page):
    text = page.read_text("utf-8")
    assert [link for link in re.findall(r"\]\(([^)#:]+)[)#]", text) if not (page.parent / link).exists()] == []
    suite = "".join(path.read_text("utf-8") for path in (ROOT / "tests").rglob("test_*.py"))
    assert [name for name in re.findall(r"`(test_\w+)`", text) if f"def {name}(" not in suite] == []


@pytest.mark.parametrize("name", PRESETS)
def test_the_opening_page_writes_out_the_preset(name):
    page = (ROOT / "docs/index.md").read_text("utf-8")
    (sigma, rate, drift), *sides = re.findall(rf"^\| `{name}` \| (.+) \| (.+) \| (.+) \|$", page, re.MULTILINE)
    phases = {side: list(zip(a.split(", "), rho.split(", "), strict=True)) for side, a, rho in sides}
    model = hx.preset(name)
    assert hx.Model(sigma=sigma, rate=rate, **phases) == model

    up = sum(a / (rho - 1) for a, rho in model.up)
    down = sum(a / (rho + 1) for a, rho in model.down)
    assert model.rate - model.sigma**2 / 2 - up + down == model.drift  # the page's formula
    assert round(model.drift, 9) == Fraction(drift)


@pytest.mark.parametrize("name", ["README.md", "CITATION.cff", "docs/index.md"])
def test_the_paper_is_cited(name):
    assert "arXiv:1705.05934" in (ROOT / name).read_text("utf-8")
