"""The API reference: each name in ``__all__`` of hxprec and of its public modules, appended to docs/api.md."""

import functools
import inspect
import itertools
import pkgutil
import re
from collections.abc import Iterator
from types import ModuleType

from sphinx.application import Sphinx

import hxprec


def _section(title: str, directives: list[str]) -> str:
    return f"\n## {title}\n\n```{{eval-rst}}\n" + "\n\n".join(directives) + "\n```\n"


def _members(module: ModuleType) -> dict[str, object]:
    return {name: getattr(module, name) for name in module.__all__}


def _module_sections(module: ModuleType) -> Iterator[str]:
    yield _section(module.__name__, [f".. automodule:: {module.__name__}"])
    for member in _members(module).values():
        if inspect.ismodule(member):
            yield from _module_sections(member)


def _sections() -> Iterator[str]:
    """The top level is long, so it is split by kind of name."""
    functions, classes, errors, modules = [], [], [], []
    for name, member in _members(hxprec).items():
        if inspect.ismodule(member):
            modules.append(member)
        elif not inspect.isclass(member):
            functions.append(f".. autofunction:: hxprec.{name}")
        elif issubclass(member, BaseException):
            errors.append(f".. autoexception:: hxprec.{name}")
        else:
            classes.append(f".. autoclass:: hxprec.{name}")
    yield _section("Functions", functions)
    yield _section("Classes", classes)
    for module in modules:
        yield from _module_sections(module)
    yield _section("Errors and warnings", errors)


def add_reference(app: Sphinx, page: str, source: list[str]) -> None:
    if page == "docs/api":
        source[0] += "".join(_sections())


class _Verbatim(str):
    """An annotation that prints as it stands in the source, with its aliases left short."""

    def __repr__(self) -> str:
        return self.replace("BaseProcess", "Process")  # the floors below Process know it by its private base


def write_signature(app: Sphinx, what: str, name: str, member: object, *_: object) -> tuple[str, str] | None:
    if what not in ("function", "method", "class") or not callable(member):
        return None
    signature = inspect.signature(member)
    parameters = []
    for parameter in signature.parameters.values():
        if parameter.name.startswith("_"):  # a result, which only the library constructs
            return "", ""
        if isinstance(parameter.annotation, str):
            parameter = parameter.replace(annotation=_Verbatim(parameter.annotation))
        if parameter.name not in ("self", "cls"):
            parameters.append(parameter)
    returned = signature.return_annotation
    return str(inspect.Signature(parameters)), returned if what != "class" and isinstance(returned, str) else ""


def _escaped(prose: str) -> str:
    """Outside backticks, |x|, a * b and x_ are mathematics, which reStructuredText would take for markup."""
    parts = re.split(r"(``.+?``|`.+?`)", prose, flags=re.DOTALL)
    for position, part in enumerate(parts):
        if position % 2:
            parts[position] = rf"\ {part}\ "  # so that a letter may follow, as in ``Fraction``s
        else:
            parts[position] = re.sub(r"([|*_\\])", r"\\\1", part)
    return "".join(parts).replace("\\ \n", "\n").removeprefix("\\ ").removesuffix("\\ ")


def _as_rst(paragraph: list[str]) -> list[str]:
    """Docstrings are plain text: examples, prose, lists, and indented lines that keep their layout."""
    if paragraph[0].startswith(">>>"):
        return paragraph
    if not paragraph[0].startswith("- ") and any(line.startswith(" ") for line in paragraph):
        return [".. code-block:: text", "", *(f"   {line}" for line in paragraph)]
    return _escaped("\n".join(paragraph)).splitlines()


def _declared_type(name: str) -> str | None:
    """The annotation of a field, or of what a property returns."""
    owner, _, attribute = name.rpartition(".")
    for base in inspect.getmro(pkgutil.resolve_name(owner)):
        member = vars(base).get(attribute)
        if isinstance(member, property):
            return member.fget.__annotations__.get("return")
        if isinstance(member, functools.cached_property):
            return member.func.__annotations__.get("return")
        if attribute in inspect.get_annotations(base):
            return inspect.get_annotations(base)[attribute]
    return None


def write_docstring(app: Sphinx, what: str, name: str, member: object, options: object, lines: list[str]) -> None:
    paragraphs = [list(group) for has_text, group in itertools.groupby(lines, key=bool) if has_text]
    lines[:] = [line for paragraph in paragraphs for line in [*_as_rst(paragraph), ""]]
    if what in ("attribute", "property") and isinstance(declared := _declared_type(name), str):
        lines += [f"Type: ``{declared}``", ""]


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_reference)
    app.connect("autodoc-process-signature", write_signature)
    app.connect("autodoc-process-docstring", write_docstring)
