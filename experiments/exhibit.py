"""What the gallery is made of: exhibits, their data, and the files that they become."""

from __future__ import annotations

import csv
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

Data = list[dict[str, Any]]


class Departure(Exception):
    """A table differs from the paper's by more than its tolerance."""


@dataclass(frozen=True)
class Exhibit:
    """``compute`` gives the rows of the CSV file; ``draw`` makes the picture of them, or ``tabulate`` the table."""

    name: str
    title: str
    caption: str
    compute: Callable[..., Data]
    draw: Callable[[Data], Figure] | None = None
    tabulate: Callable[[Data], list[list[str]]] | None = None

    def write(self, data: Data, folder: Path, pdf: bool) -> None:
        # Times go into the tables alone, so that a rerun leaves every CSV file as it is.
        columns = [name for name in dict.fromkeys(name for row in data for name in row) if "seconds" not in name]
        with open(folder / f"{self.name}.csv", "w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerows([columns, *([_cell(row.get(name, "")) for name in columns] for row in data)])
        if self.draw:
            figure = self.draw(data)
            for suffix in ["png"] + ["pdf"] * pdf:
                figure.savefig(folder / f"{self.name}.{suffix}", dpi=150)
        if self.tabulate:
            table = self.tabulate(data)
            (folder / f"{self.name}.md").write_text(markdown(table), encoding="utf-8")
            (folder / f"{self.name}.tex").write_text(_latex(table), encoding="utf-8")


def _cell(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def markdown(table: Sequence[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (table[0], ["---"] * len(table[0]), *table[1:]))


def _latex(table: Sequence[Sequence[str]]) -> str:
    head, *body = (" & ".join(f"${c}$" if c[:1] == "-" and "e" not in c else c for c in row) + r" \\" for row in table)
    lines = [rf"\begin{{tabular}}{{l{'r' * (len(table[0]) - 1)}}}", r"\hline", head, r"\hline", *body, r"\hline"]
    return "\n".join([*lines, r"\end{tabular}", ""])


def column(data: Data, name: str, **where: Any) -> Any:
    """One column of the rows that match, as floats."""
    return np.array([float(row[name]) for row in data if all(row.get(key) == value for key, value in where.items())])


def distinct(data: Data, name: str) -> list[Any]:
    return list(dict.fromkeys(row[name] for row in data if name in row))


def rows_of(study: Any, **more: Any) -> Data:
    """A convergence study's rows, with every number but a whole one as a float."""
    plain = ([x if isinstance(x, (int, str)) else float(x) for x in row] for row in study.rows)
    return [{**more, **dict(zip(study.columns, row, strict=True))} for row in plain]


def panels(labels: Iterable[tuple[str, str]], rows: int = 1) -> tuple[Figure, list[Axes]]:
    """A figure with one lettered panel for each pair of axis labels."""
    pairs = list(labels)
    across = -(-len(pairs) // rows)
    figure = Figure(figsize=(6.4 if across == 1 else 4.3 * across, 3.7 * rows + 0.3), layout="constrained")
    axes = [figure.add_subplot(rows, across, n) for n in range(1, len(pairs) + 1)]
    for letter, ax, (xlabel, ylabel) in zip("abcdef", axes, pairs, strict=False):
        ax.set(xlabel=xlabel, ylabel=ylabel)
        ax.grid(True, color="0.9", linewidth=0.6)
        if len(pairs) > 1:
            ax.set_title(f"({letter})", loc="left", fontsize="medium")
    return figure, axes


def legend_below(figure: Figure, ax: Axes, most: int = 6) -> Figure:
    """One panel's legend under the whole figure, where it hides nothing, in at ``most`` so many columns."""
    handles, labels = ax.get_legend_handles_labels()
    columns = min(len(labels), most, int(figure.get_figwidth() / 1.9))
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False, fontsize="small")
    return figure
