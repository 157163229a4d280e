"""The records of a CSV file, whatever its line ends and its delimiter."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator

DELIMITERS = ",;\t|"


def lines_of(text: str) -> list[str]:
    return re.findall(r"[^\r\n]*(?:\r*\n|\r)|[^\r\n]+", text)


def records(lines: list[str], start: int, delimiter: str) -> Iterator[tuple[int, list[str], str | None]]:
    """Each record's first line number, its cells, and what is wrong with its quoting."""
    while start < len(lines):
        rest = (lines[n] for n in range(start, len(lines)))
        reader, first = csv.reader(rest, delimiter=delimiter, skipinitialspace=True, strict=True), start
        try:
            for record in reader:
                yield start + 1, record, None
                start = first + reader.line_num
        except csv.Error as error:  # take that line alone, so that a stray quote swallows no other rows
            line = lines[start][: csv.field_size_limit()].rstrip("\r\n")
            record = _cells_as_typed(line, delimiter)
            too_long = "limit" in str(error) and len(lines[start]) > csv.field_size_limit()
            problem = f"a cell is longer than {csv.field_size_limit()} characters" if too_long else None
            start += 1
            yield start, record, problem or ("a quotation mark is not closed" if line.count('"') % 2 else None)


def _cells_as_typed(line: str, delimiter: str) -> list[str]:
    """The cells of a line that breaks the rules of quoting. Quotes around only a part of a cell are its text."""
    mark = re.escape(delimiter)
    cells = re.findall(rf'{mark} *((?:"[^"]*")*[^{mark}]*)', f"{delimiter}{line}")
    enclosed = (re.fullmatch(r'((?:"[^"]*")+) *', cell) for cell in cells)
    return [whole[1][1:-1].replace('""', '"') if whole else cell for whole, cell in zip(enclosed, cells, strict=True)]
