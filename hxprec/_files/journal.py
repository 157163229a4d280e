"""The record of finished rows that lets an interrupted batch go on.

It is a file of JSON lines beside the output. The first holds the format version and what the prices depend on; each
further one holds a contract, its price, and under "more" any other results. Rows are matched by content, so the input
may be edited in between.

A model's repr leaves out an explicit drift of 0, so "risk_neutral" stands beside it. Journals of hxprec 1.0 lack that
key, and are matched by the others.
"""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hxprec._errors import InputError, InputWarning, warn

FORMAT_VERSION = 1
_NEUTRAL = "risk_neutral"

Results = dict[str, str | None]  # by column; None where a result does not apply


def _key(contract: Mapping[str, object]) -> str:
    return json.dumps(contract, sort_keys=True)


def _entry(line: str) -> dict[str, Any]:
    """A line's object; an empty one for a line that was cut short."""
    try:
        entry = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return entry if isinstance(entry, dict) else {}


class Journal:
    """Opening one never drops an earlier run's finished rows, unless ``restart`` asks for that."""

    def __init__(self, output: str, settings: Mapping[str, object], resume: bool, restart: bool) -> None:
        self.path = Path(f"{output}.partial")
        self._results: dict[str, Results] = {}
        first = {"format_version": FORMAT_VERSION, **settings}
        try:
            lines = [] if restart else self.path.read_text(encoding="utf-8", errors="replace").splitlines()
        except FileNotFoundError:
            lines = []
        goes_on = bool(lines) and self._load(list(map(_entry, lines)), first, resume)
        try:
            self._file = self.path.open("a" if goes_on else "w", encoding="utf-8", buffering=1)
        except OSError as error:
            raise InputError(f"cannot write {output}: {error.strerror}", "output") from None
        self._file.write("\n" if goes_on else json.dumps(first) + "\n")  # the last line may have been cut short

    def _load(self, entries: list[dict[str, Any]], first: dict[str, object], resume: bool) -> bool:
        """Take in the finished rows, and return whether there are any."""
        remedy = "pass --restart to drop it and start again"
        if entries[0].get("format_version") != FORMAT_VERSION:
            raise InputError(f"{self.path} is not in a format that this hxprec reads; {remedy}", "resume")
        for entry in entries[1:]:
            if "contract" in entry and isinstance(entry.get("price"), str) and isinstance(entry.get("more", {}), dict):
                self._results[_key(entry["contract"])] = {"price": entry["price"], **entry.get("more", {})}
        if self._results and {_NEUTRAL: first[_NEUTRAL], **entries[0]} != first:
            cause = "holds finished rows for another model or other digits"
            raise InputError(f"{self.path} {cause}; --resume needs the same ones, or {remedy}", "resume")
        if self._results and not resume:
            cause = f"holds {len(self._results)} finished rows of an earlier run"
            raise InputError(f"{self.path} {cause}; pass --resume to keep them, or {remedy}", "resume")
        if self._results and _NEUTRAL not in entries[0] and not first[_NEUTRAL] and "drift" not in str(first["model"]):
            doubt = "does not say whether its rows have the drift 0 or the risk-neutral one"
            warn(f"{self.path} {doubt}; they are kept, so if that run had no drift of 0, use --restart", InputWarning)
        return bool(self._results)

    def results(self, contract: Mapping[str, object]) -> Results:
        return self._results.get(_key(contract), {})

    def add(self, contract: Mapping[str, object], results: Results) -> None:
        entry: dict[str, object] = {"contract": contract, "price": results["price"]}
        if len(results) > 1:
            entry["more"] = {name: text for name, text in results.items() if name != "price"}
        self._file.write(json.dumps(entry) + "\n")

    def close(self) -> None:
        self._file.close()
