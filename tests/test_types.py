"""A type checker sees the real type of every public result."""

import functools
import inspect
import re
import subprocess
import sys

import pytest
from support import ROOT

import hxprec as hx


def public_names(module=hx):
    for name in module.__all__:
        item = getattr(module, name)
        if inspect.ismodule(item):
            yield from public_names(item)
        else:
            yield f"{module.__name__}.{name}", item


def written_here(member):
    """Not a method that dataclasses or a built-in base supplies."""
    return inspect.isfunction(member) and inspect.unwrap(member).__code__.co_filename.startswith(hx.__path__[0])


def public_functions():
    """Each public function, and each public method, property and operator of a public class, inherited or not."""
    for name, item in public_names():
        if not inspect.isclass(item):
            yield name, item
            continue
        for attribute in dir(item):
            member = inspect.getattr_static(item, attribute)
            if isinstance(member, property):
                member = member.fget
            elif isinstance(member, functools.cached_property):
                member = member.func
            elif isinstance(member, (classmethod, staticmethod)):
                member = member.__func__
            private = attribute.startswith("_") and not attribute.endswith("__")
            if not private and written_here(member):
                yield f"{name}.{attribute}", member


def test_nothing_public_returns_any():
    returns = {name: str(function.__annotations__.get("return", "Any")) for name, function in public_functions()}
    assert {"hxprec.price", "hxprec.fast.price", "hxprec.Series.__add__", "hxprec.VolSeries.to_csv"} < returns.keys()
    untyped = {name for name, text in returns.items() if re.search(r"(^|\| )(\w+\.)?Any($| \|)", text)}
    assert untyped == set()


def test_a_users_program_passes_strict_mypy():
    """With a user's settings: none of this project's, and no reports from inside an imported package."""
    pytest.importorskip("mypy")
    flags = ["--strict", "--config-file=", "--follow-imports=silent", "--cache-dir=.mypy_cache/user"]
    command = [sys.executable, "-m", "mypy", *flags, "tests/typed_program.py"]
    checked = subprocess.run(command, capture_output=True, text=True, cwd=ROOT)
    assert checked.returncode == 0, checked.stdout + checked.stderr
