"""``python -m experiments``: regenerate the gallery."""

from __future__ import annotations

import argparse
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from experiments import (
    accuracy_studies,
    asian_studies,
    example,
    exercise_studies,
    paper_figures,
    paper_tables,
    process_studies,
    radius_studies,
    smile_studies,
)
from experiments.exhibit import Departure, Exhibit
from experiments.printed import BARRIER_TABLE

EXHIBITS = {
    exhibit.name: exhibit
    for module in (
        paper_figures,
        paper_tables,
        radius_studies,
        smile_studies,
        accuracy_studies,
        process_studies,
        exercise_studies,
        asian_studies,
        example,
    )
    for exhibit in module.EXHIBITS
}
_INTRODUCTION = """\
# Gallery

The figures and tables of Hackmann's paper, and further convergence studies. `make figures` regenerates all of it,
this page included; `--pdf` adds PDF pictures. Each CSV file holds the numbers behind its exhibit, and a rerun leaves
them unchanged. Times in the tables are those of the machine that last ran them.
"""


def _section(exhibit: Exhibit, folder: Path) -> str:
    name, table = exhibit.name, folder / f"{exhibit.name}.md"
    if exhibit.draw:
        body, links = f"![{exhibit.title}]({name}.png)\n", f"[data]({name}.csv)"
    else:
        body = table.read_text(encoding="utf-8") if table.exists() else ""
        links = f"[data]({name}.csv), [Markdown]({name}.md), [LaTeX]({name}.tex)"
    return f"\n## {exhibit.title}\n\n{body}\n{exhibit.caption}\n\n`python -m experiments {name}` ({links})\n"


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="python -m experiments", description="Regenerate figures, tables and studies."
    )
    parser.add_argument("names", nargs="*", help="exhibits, or the start of their names (default: all)")
    parser.add_argument("--list", action="store_true", help="list the exhibits")
    parser.add_argument("--pdf", action="store_true", help="write each picture as PDF too")
    parser.add_argument("--quick", action="store_true", help="leave out the digital barrier's row of 1e7 steps")
    parser.add_argument("--output", type=Path, default=Path(__file__).parent.parent / "figures", metavar="FOLDER")
    args = parser.parse_args(arguments)
    if args.list:
        print("\n".join(f"{name:26}{exhibit.title}" for name, exhibit in EXHIBITS.items()))
        return 0
    for wanted in args.names:
        if not any(name.startswith(wanted) for name in EXHIBITS):
            parser.error(f"no exhibit is called {wanted!r}; see --list")
    chosen = [exhibit for name, exhibit in EXHIBITS.items() if name.startswith(tuple(args.names) or "")]
    args.output.mkdir(parents=True, exist_ok=True)
    for count, exhibit in enumerate(chosen, 1):
        print(f"[{count}/{len(chosen)}] {exhibit.name}", flush=True)
        began = time.perf_counter()
        try:
            data = (
                exhibit.compute(len(BARRIER_TABLE) - args.quick)
                if exhibit is paper_tables.BARRIER
                else exhibit.compute()
            )
        except Departure as error:
            print(f"experiments: {error}", file=sys.stderr)
            return 1
        exhibit.write(data, args.output, args.pdf)
        print(f"    {time.perf_counter() - began:.1f} s", flush=True)
    sections = [_section(e, args.output) for name, e in EXHIBITS.items() if (args.output / f"{name}.csv").exists()]
    (args.output / "README.md").write_text(_INTRODUCTION + "".join(sections), encoding="utf-8")
    return 0


if __name__ == "__main__":
    sys.exit(main())
