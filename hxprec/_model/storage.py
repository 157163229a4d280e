"""Model files: a model's arguments as TOML or JSON, with every number kept as text.

Version 1 holds a hyperexponential ``Model``. Version 2 adds orders, negative and complex phases, and the keys
``process`` and ``pieces``. A file is written in the lowest version that holds it, so that earlier releases open what
they can price.
"""

from __future__ import annotations

import difflib
import json
import os
import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from hxprec import _textfile
from hxprec._errors import InputError
from hxprec._numbers.convert import exact_text
from hxprec._numbers.exact import refusal, shown
from hxprec._numbers.gaussian import ExactComplex

KEYS = ("sigma", "up", "down", "rate", "dividend", "drift")
PROCESS_KEY, PIECES_KEY, UNTIL_KEY = "process", "pieces", "until"
FORMAT_VERSION = 2
MAX_BYTES = 4 * 2**20
_VERSION_KEY = "format_version"
_SYNONYMS = {"volatility": "sigma", "vol": "sigma", "r": "rate", "q": "dividend", "mu": "drift", "a": "drift"}
_SYNONYMS |= {"family": PROCESS_KEY, "expiry": UNTIL_KEY}


def as_text(arguments: dict[str, Any]) -> dict[str, Any]:
    return {name: _text(value) for name, value in arguments.items()}


def _text(value: Any) -> Any:
    """A name, a number, a list of pieces, or a side: its phases, or the beta family's four numbers."""
    if isinstance(value, list):
        return list(map(as_text, value))
    if isinstance(value, str):
        return value
    if not isinstance(value, tuple):
        return exact_text(value)
    return [(*map(exact_text, item[:2]), *item[2:]) if isinstance(item, tuple) else exact_text(item) for item in value]


def _lowest_version(arguments: dict[str, Any]) -> int:
    if PROCESS_KEY in arguments or PIECES_KEY in arguments:
        return 2
    for intensity, decay, *order in (*arguments["up"], *arguments["down"]):
        if order or isinstance(decay, ExactComplex) or intensity < 0:
            return 2
    return 1


def _spelt(value: Any) -> str:
    """Integers, ASCII strings and arrays of them are spelt alike in both formats. A phase gets a line."""
    if isinstance(value, list) and value and isinstance(value[0], tuple):
        return "[\n" + ",\n".join(f"    {json.dumps(phase)}" for phase in value) + "\n]"
    return json.dumps(value)


def _toml(table: dict[str, Any]) -> str:
    lines = [f"{name} = {_spelt(value)}\n" for name, value in table.items() if name != PIECES_KEY]
    return "".join(lines + [f"\n[[{PIECES_KEY}]]\n{_toml(piece)}" for piece in table.get(PIECES_KEY, ())])


def _json(table: dict[str, Any]) -> str:
    entries = []
    for name, value in table.items():
        text = _enclosed("[", map(_json, value), "]") if name == PIECES_KEY else _spelt(value)
        entries.append(f'"{name}": {text}')
    return _enclosed("{", entries, "}")


def _enclosed(opening: str, items: Iterable[str], closing: str) -> str:
    body = ",\n".join(items).replace("\n", "\n  ")
    return f"{opening}\n  {body}\n{closing}"


def write_arguments(arguments: dict[str, Any], path: str | os.PathLike[str]) -> None:
    suffix = Path(path).suffix.lower() if isinstance(path, (str, os.PathLike)) else ""
    if suffix not in (".toml", ".json"):
        raise refusal("path", path, "must end in .toml or .json")
    table = {_VERSION_KEY: _lowest_version(arguments), **as_text(arguments)}
    _textfile.write_whole(path, _toml(table) if suffix == ".toml" else _json(table) + "\n")


def read_arguments(path: str | os.PathLike[str]) -> dict[str, Any]:
    """A file's table, without its version. Each version only adds to the one before, so one reader serves all."""
    data = _textfile.read_bytes(path, MAX_BYTES)
    name = os.fspath(path)
    text = _textfile.decode(data, name)[0].replace("\r\n", "\n").replace("\r", "\n")
    is_json = text.lstrip().startswith("{") or name.lower().endswith(".json")
    try:
        table = _parse_json(text) if is_json else _parse_toml(text)
    except (ValueError, RecursionError) as error:
        hint = ""
        if "%" in text or "/" in text:
            hint = '; percentages and ratios need quotes, as in "5%"'
        elif re.search(r"\dj", text):
            hint = '; complex numbers need quotes, as in "10+15j"'
        raise InputError(f"{name} is not valid {'JSON' if is_json else 'TOML'}: {error}{hint}", "path") from None
    if not isinstance(table, dict) or not table:
        raise InputError(f"{name} must hold a table with some of the keys {', '.join(KEYS)}", "path")
    version = str(table.pop(_VERSION_KEY, FORMAT_VERSION))
    if version not in map(str, range(1, FORMAT_VERSION + 1)):
        remedy = "it was written by a newer hxprec: upgrade" if version.isdigit() and version != "0" else "correct it"
        known = f"this hxprec reads 1 to {FORMAT_VERSION}"
        raise InputError(f"{name} has {_VERSION_KEY} {version[:20]}, and {known}; {remedy}")
    return table


def check_keys(table: dict[str, Any], keys: Sequence[str]) -> None:
    """Refuse an unknown key, and suggest the nearest known one."""
    for key in table:
        if key not in keys:
            spelling = key.strip().lower()[:50]
            known = {name.lower(): name for name in (*keys, PROCESS_KEY, PIECES_KEY, _VERSION_KEY)}
            nearest = _SYNONYMS.get(spelling, "")
            if nearest not in known:
                nearest = difflib.get_close_matches(spelling, known, 1, 0)[0]
            hint = f"did you mean {known[nearest]!r}? The keys are {', '.join(keys)}"
            raise InputError(f"unknown key {shown(key)}; {hint}", "path")


def _parse_json(text: str) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        table: dict[str, Any] = {}
        for key, value in pairs:
            if key in table:
                raise ValueError(f"the key {shown(key)} is given twice")
            table[key] = value
        return table

    return json.loads(text, parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=without_repeats)


def _parse_toml(text: str) -> Any:
    if sys.version_info >= (3, 11):
        import tomllib
    else:
        import tomli as tomllib

    return tomllib.loads(text, parse_float=lambda literal: literal.replace("_", ""))
