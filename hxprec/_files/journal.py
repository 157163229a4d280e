"""The record of finished rows that lets an interrupted batch go on.

It is a file of JSON lines beside the output. The first holds the format version and what the prices depend on; each
further one holds a contract and its price. Rows are matched by content, so the input may be edited in between.
"""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hxprec._errors import InputError

FORMAT_VERSION = 1


def _key(contract: Mapping[str, str]) -> str:
    return json.dumps(contract, sort_keys=True)


class Journal:
    def __init__(self, output: str, settings: dict[str, Any], resume: bool) -> None:
        self.path = Path(f"{output}.partial")
        self._prices: dict[str, str] = {}
        first = {"format_version": FORMAT_VERSION, **settings}
        try:
            lines = self.path.read_text(encoding="utf-8", errors="replace").splitlines() if resume else []
        except FileNotFoundError:
            lines = []
        if lines:
            self._load(lines, first)
        try:
            self._file = self.path.open("a" if lines else "w", encoding="utf-8", buffering=1)
        except OSError as error:
            raise InputError(f"cannot write {output}: {error.strerror}", "output") from None
        self._file.write("\n" if lines else json.dumps(first) + "\n")  # the last line may have been cut short

    def _load(self, lines: list[str], first: dict[str, Any]) -> None:
        entries = []
        for line in lines:
            try:
                entry = json.loads(line)
            except ValueError:
                entry = None
            entries.append(entry if isinstance(entry, dict) else {})
        if entries[0] != first:
            known = entries[0].get("format_version") == FORMAT_VERSION
            cause = "is for another model or other digits" if known else "is not in a format that this hxprec reads"
            raise InputError(f"{self.path} {cause}; run without --resume to start again", "resume")
        self._prices = {_key(e["contract"]): e["price"] for e in entries[1:] if e.keys() == {"contract", "price"}}

    def price(self, contract: Mapping[str, str]) -> str | None:
        return self._prices.get(_key(contract))

    def add(self, contract: Mapping[str, str], price: str) -> None:
        self._file.write(json.dumps({"contract": contract, "price": price}) + "\n")

    def close(self) -> None:
        self._file.close()
