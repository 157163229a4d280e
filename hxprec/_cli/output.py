"""Where a subcommand's results go, and in which format."""

from __future__ import annotations

import os
import sys
from dataclasses import dataclass
from pathlib import Path

from hxprec._cli.options import Arguments
from hxprec._files import workbook
from hxprec._numbers.exact import refusal
from hxprec._textfile import write_whole

_FORMATS = {".csv": "csv", ".json": "json", ".tex": "latex", ".xlsx": "xlsx"}


@dataclass(frozen=True)
class Output:
    path: str | None  # None for standard output
    format: str | None  # None for the subcommand's usual one

    @classmethod
    def of(cls, args: Arguments) -> Output:
        """Check --output before any work is done. A flag chooses the format, or else the file's ending does."""
        path = None if args.output in (None, "", "-") else args.output
        chosen = next((name for name in ("json", "csv", "latex") if getattr(args, name)), None)
        if path is None:
            return cls(None, chosen)
        # Only approximate, which saves a model, may replace the model that it read.
        read = (getattr(args, "file", None), None if hasattr(args, "family") else args.model)
        inputs = [name for name in read if name and os.path.exists(name)]
        if os.path.isdir(path) or (os.path.exists(path) and any(os.path.samefile(path, name) for name in inputs)):
            raise refusal("output", path, "must be neither a folder nor one of the input files")
        if not os.path.isdir(os.path.dirname(path) or "."):
            raise refusal("output", path, "must be in a folder that exists: cannot write there")
        ending = Path(path).suffix.lower()
        if ending in (".xls", ".xlsm", ".xlsb", ".ods"):
            raise refusal("output", path, "must end in .xlsx to be a workbook")
        if ending == ".xlsx":
            if chosen:
                raise refusal("output", path, f"is a workbook, so --{chosen} does not apply")
            workbook.check_installed()
        return cls(path, chosen or _FORMATS.get(ending))

    def write(self, content: str | bytes) -> None:
        if self.path is None:
            assert isinstance(content, str)  # only a file's ending asks for a workbook
            sys.stdout.write(content)
        else:
            write_whole(self.path, content)


def take_model_path(args: Arguments) -> str | None:
    """For a subcommand that makes a model: the --output that is to hold it. Its table is then still printed."""
    output = Output.of(args)
    if output.path is None:
        return None
    if Path(output.path).suffix.lower() in (".toml", ".json"):
        args.output = None
        return output.path
    if output.format is None:
        raise refusal("output", output.path, "must end in .toml or .json for the model, or .csv, .tex or .xlsx")
    return None
