"""The library's messages in the command's words: flags and columns in place of keywords."""

from __future__ import annotations

import re
from collections.abc import Collection

from hxprec._catalogue.entry import Product

_REMEDIES = {
    "`.approximate(phases)`": "`hxprec approximate --phases N --output FILE`",
    "`.at(expiry)`": "in Python, `.at(expiry)`",
}
_CHOICES = ("method", "side", "quantity", "dates")  # that remedies name, and some subcommands have no flag for
_CELLS = {"True": "yes", "False": "no"}
_FOR_PYTHON = re.compile(r" \((\w+=(, )?)+( in Python)?\)")  # as in "give it as --spot (spot=)"
# Quoted text and the values of flags are matched first, so that nothing within them is taken for a keyword.
_PARTS = re.compile(
    r"""(?<!\w)('[^']*'|"[^"]*")|--[\w-]+( [^\s'"=]+=\S*)?"""
    r"""|(?<![\w./\\-])(?P<name>[a-z]+(_[a-z]+)*)(=(?P<value>'\w+'|"\w+"|-?\w+([./]\d+)?)|(?![\w./\\=]))"""
)


def reworded(message: str, flags: Collection[str], row: Product | None = None) -> str:
    """``flags`` are the subcommand's, spelt as keywords. ``row`` is the product of the batch row that is meant."""

    def spelt(part: re.Match[str]) -> str:
        name, value = part["name"], part["value"]
        if name is None or (value is None and "_" not in name):
            return part[0]
        flag = "--" + name.replace("_", "-")
        if value is None:
            return flag if name in flags and row is None else name
        value = value.strip("'\"")
        as_flag = {"True": flag, "False": f"--no-{flag[2:]}"}.get(value, f"{flag} {value}")
        field = row.field(name) if row else None
        if row and field:
            if field.is_term:
                return f"{_CELLS.get(value, value)} in the column {name!r}"
            return f"`hxprec {row.command} {as_flag}`"  # no column chooses the method or the result
        if name in flags:
            return as_flag
        return f"{part[0]} (in Python)" if name in _CHOICES else part[0]

    for library, command in _REMEDIES.items():
        message = message.replace(library, command)
    return _PARTS.sub(spelt, _FOR_PYTHON.sub("", message))
