"""The floors, and the public surface."""

import ast
import graphlib
import subprocess
import sys
from collections import Counter

import pytest
from support import ROOT

import hxprec as hx

# From the bottom. A part may import itself and the parts on earlier lines.
FLOORS = [
    "_errors",
    "_numbers _textfile _latex",
    "_table _numerics",
    "_series",
    "_model",
    "_roots",
    "_european",
    "_laplace _induction",
    "_volatility _path _asian _american",
    "fast certify symbolic approximate convergence",
    "_catalogue",
    "_terms",
    "_files _sweep",
    "market",
    "plots",
    "__init__",
    "_cli",
    "__main__",
]
HEIGHT = {part: height for height, line in enumerate(FLOORS) for part in line.split()}


def imports(path, for_types=False):
    """The dotted name of everything that a file imports from hxprec when it runs, or for the type checker too."""
    tree = ast.parse(path.read_text("utf-8"))
    tree.body = [
        node
        for node in tree.body
        if for_types or not (isinstance(node, ast.If) and "TYPE_CHECKING" in ast.unparse(node.test))
    ]
    for node in ast.walk(tree):
        if isinstance(node, (ast.Import, ast.ImportFrom)):
            assert not getattr(node, "level", 0)
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from (
                name for alias in node.names if (name := prefix + alias.name).split(".")[0] in ("hxprec", "experiments")
            )


@pytest.mark.parametrize("path", sorted((ROOT / "hxprec").rglob("*.py")), ids=lambda path: str(path.relative_to(ROOT)))
def test_imports_point_only_downward(path):
    own = path.relative_to(ROOT / "hxprec").parts[0].removesuffix(".py")
    for name in imports(path):
        package, part = [*name.split("."), "__init__"][:2]
        assert package == "hxprec"
        assert part == own or HEIGHT[part] < HEIGHT[own], name


def test_no_files_import_each_other_in_a_circle():
    paths = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in (ROOT / "hxprec").rglob("*.py")}
    paths = {name.removesuffix(".__init__"): path for name, path in paths.items()}
    graph = {
        module: {name if name in paths else name.rpartition(".")[0] for name in imports(path, for_types=True)}
        for module, path in paths.items()
    }
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) >= len(paths)


def test_no_two_classes_have_one_name():
    trees = [ast.parse(path.read_text("utf-8")) for path in (ROOT / "hxprec").rglob("*.py")]
    names = Counter(node.name.lstrip("_") for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_no_module_uses_an_underscore_name_of_another():
    paths = list((ROOT / "hxprec").rglob("*.py"))
    modules = {path.stem for path in paths} | {path.parent.name for path in paths}
    for path in paths:
        names = list(imports(path))
        own = {name.rpartition(".")[2] for name in names} & modules
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Attribute) and ast.unparse(node.value).removeprefix("hx.") in own | {*hx.__all__}:
                names.append(node.attr)
        lasts = {name.rpartition(".")[2] for name in names} - modules
        assert not [name for name in lasts if name.startswith("_") and not name.startswith("__")], path


@pytest.mark.parametrize("path", sorted((ROOT / "experiments").rglob("*.py")), ids=lambda path: path.name)
def test_experiments_use_the_public_interface_alone(path):
    assert not [name for name in imports(path) if name.startswith("hxprec._")]
    attributes = [node.attr for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, ast.Attribute)]
    assert not [name for name in attributes if name.startswith("_") and not name.startswith("__")]


def test_importing_hxprec_loads_nothing_heavy():
    probe = (
        "import sys, hxprec; print(*sorted({'matplotlib', 'scipy', 'sympy', 'numpy', 'flint'} & sys.modules.keys()))"
    )
    assert subprocess.run([sys.executable, "-c", probe], capture_output=True, check=True, cwd=ROOT).stdout.split() == []


def test_every_public_name_is_documented():
    manual = (ROOT / "docs/library.md").read_text("utf-8")
    for name in hx.__all__:
        item = getattr(hx, name)
        for inner in getattr(item, "__all__", [name]):
            assert f"`{inner}" in manual or f".{inner}" in manual, inner
            assert getattr(item, inner, item).__doc__
