"""Model files: ``Model``'s arguments as TOML or JSON, with every number kept as text."""

from __future__ import annotations

import difflib
import json
import os
import sys
from pathlib import Path
from typing import Any

from hxprec import _textfile
from hxprec._errors import InputError
from hxprec._numbers.convert import exact_text
from hxprec._numbers.exact import refusal, shown

KEYS = ("sigma", "up", "down", "rate", "dividend", "drift")
FORMAT_VERSION = 1
MAX_BYTES = 4 * 2**20
_VERSION_KEY = "format_version"
_SYNONYMS = {"volatility": "sigma", "vol": "sigma", "r": "rate", "q": "dividend", "mu": "drift", "a": "drift"}


def as_text(arguments: dict[str, Any]) -> dict[str, Any]:
    return {
        name: [(*map(exact_text, phase[:2]), *phase[2:]) for phase in value]
        if isinstance(value, tuple)
        else exact_text(value)
        for name, value in arguments.items()
    }


def write_arguments(arguments: dict[str, Any], path: str | os.PathLike[str]) -> None:
    suffix = Path(path).suffix.lower() if isinstance(path, (str, os.PathLike)) else ""
    if suffix not in (".toml", ".json"):
        raise refusal("path", path, "must end in .toml or .json")
    entries = {}
    for name, value in {_VERSION_KEY: FORMAT_VERSION, **as_text(arguments)}.items():
        # Integers, ASCII strings and arrays of them are spelt alike in both formats. A phase gets a line.
        rows = ",\n".join(f"    {json.dumps(pair)}" for pair in value) if isinstance(value, list) else ""
        entries[name] = f"[\n{rows}\n]" if rows else json.dumps(value)
    if suffix == ".toml":
        text = "".join(f"{name} = {value}\n" for name, value in entries.items())
    else:
        body = ",\n".join(f'"{name}": {value}' for name, value in entries.items())
        text = "{\n  " + body.replace("\n", "\n  ") + "\n}\n"
    _textfile.write_whole(path, text)


def read_arguments(path: str | os.PathLike[str]) -> dict[str, Any]:
    data = _textfile.read_bytes(path, MAX_BYTES)
    name = os.fspath(path)
    text = _textfile.decode(data, name)[0].replace("\r\n", "\n").replace("\r", "\n")
    is_json = text.lstrip().startswith("{") or name.lower().endswith(".json")
    try:
        table = _parse_json(text) if is_json else _parse_toml(text)
    except (ValueError, RecursionError) as error:
        hint = '; percentages and ratios need quotes, as in "5%"' if "%" in text or "/" in text else ""
        raise InputError(f"{name} is not valid {'JSON' if is_json else 'TOML'}: {error}{hint}", "path") from None
    if not isinstance(table, dict) or not table:
        raise InputError(f"{name} must hold a table with some of the keys {', '.join(KEYS)}", "path")
    version = str(table.pop(_VERSION_KEY, FORMAT_VERSION))
    if version != str(FORMAT_VERSION):
        remedy = "it was written by a newer hxprec: upgrade" if version.isdigit() and version != "0" else "correct it"
        raise InputError(f"{name} has {_VERSION_KEY} {version[:20]}, and this hxprec reads {FORMAT_VERSION}; {remedy}")
    for key in table:
        if key not in KEYS:
            spelling = key.strip().lower()[:50]
            nearest = _SYNONYMS.get(spelling) or difflib.get_close_matches(spelling, [*KEYS, _VERSION_KEY], 1, 0)[0]
            hint = f"did you mean {nearest!r}? The keys are {', '.join(KEYS)}"
            raise InputError(f"{name}: unknown key {shown(key)}; {hint}", "path")
    return table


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
