"""A fitted model, with its errors and its report."""

from __future__ import annotations

import itertools
import math
import textwrap
from dataclasses import dataclass

from hxprec._model.model import Model
from hxprec._model.piecewise import Piecewise
from hxprec._numbers.convert import Record
from hxprec._table import Table, aligned, cell_text

_WIDTH = 110


def _summary(quotes: Table) -> tuple[float, float, float | None]:
    """The root-mean-square error, the largest, and the share inside the spread of those that have one."""
    errors = [fitted - quoted for fitted, quoted in zip(quotes["model_vol"], quotes["vol"], strict=True)]
    spreads = zip(quotes["bid_vol"], quotes["model_vol"], quotes["ask_vol"], strict=True)
    inside = [bid <= fitted <= ask for bid, fitted, ask in spreads if bid is not None]
    rmse = math.hypot(*errors) / math.sqrt(len(errors))
    return rmse, max(errors, key=abs), sum(inside) / len(inside) if inside else None


@dataclass(frozen=True, repr=False)
class Fit(Record):
    """What ``calibrate`` found. Printing it gives the report.

    ``quotes`` is the chain's table, cut to the quotes that were fitted, with the model's vols as ``model_vol``, and
    ``forwards`` is its table of their expiries. ``dropped`` counts all other quotes by reason. ``filters`` says which
    were chosen, and ``notes`` what to know before trusting the parameters. In errors, 0.01 is one vol point.
    """

    model: Model | Piecewise
    spot: float
    quotes: Table
    forwards: Table
    filters: str
    dropped: dict[str, int]
    notes: tuple[str, ...]

    @property
    def rmse(self) -> float:
        """The root-mean-square error of the vols, without weights."""
        return _summary(self.quotes)[0]

    @property
    def inside(self) -> float | None:
        """The share of the model's vols that lie between the bid's and the ask's; None without spreads."""
        return _summary(self.quotes)[2]

    @property
    def expiries(self) -> Table:
        """For each expiry the number of quotes, their rmse, the worst error and the share inside the spread."""
        runs = itertools.groupby(self.quotes.rows, key=lambda row: row[0])
        parts = [Table(self.quotes.columns, tuple(rows)) for _, rows in runs]
        lines = [(*terms, len(part), *_summary(part)) for terms, part in zip(self.forwards.rows, parts, strict=True)]
        return Table((*self.forwards.columns, "quotes", "rmse", "worst", "inside"), tuple(lines), 8)

    def _parameters(self) -> list[list[str]]:
        """A row a piece, and a column of intensities for each decay."""
        pieces = self.model.pieces if isinstance(self.model, Piecewise) else ((None, self.model),)
        phases = [{(side, p): a for side in ("up", "down") for a, p in getattr(model, side)} for _, model in pieces]
        keys = sorted({key for each in phases for key in each}, key=lambda key: (key[0] == "down", key[1]))
        lines = [["until day", "sigma", *(f"{side} {cell_text(p, None)}" for side, p in keys), "rate", "dividend"]]
        for (until, model), each in zip(pieces, phases, strict=True):
            numbers = model.sigma, *(each.get(key, 0) for key in keys), model.rate, model.dividend
            lines.append([f"{float(until or 0) * 365:.5g}", *(cell_text(number, None) for number in numbers)])
        return lines if isinstance(self.model, Piecewise) else [line[1:] for line in lines]

    def _errors(self) -> list[list[str]]:
        lines = [["days", "forward", "discount", "quotes", "rmse", "worst", "inside"]]
        for expiry, forward, discount, count, rmse, worst, inside in self.expiries.rows:
            terms = f"{float(expiry) * 365:.5g}", f"{forward:.6g}", f"{discount:.5f}", str(count)
            lines.append(
                [*terms, f"{100 * rmse:.4f}", f"{100 * worst:+.4f}", "" if inside is None else f"{inside:.0%}"]
            )
        return [line[:-1] for line in lines] if self.inside is None else lines

    def __repr__(self) -> str:
        def paragraph(label: str, text: str) -> str:
            return textwrap.fill(f"{label}: {text}", _WIDTH, subsequent_indent="  ")

        inside = "" if self.inside is None else f", {self.inside:.0%} inside the spread"
        dropped = ", ".join(f"{count} {reason}" for reason, count in self.dropped.items())
        head = [
            f"error: {100 * self.rmse:.3g} vol points, root mean square{inside}",
            paragraph("quotes", f"{len(self.quotes)} at spot {self.spot:.10g}; {self.filters}"),
            paragraph("dropped", dropped or "none"),
        ]
        parts = [
            "\n".join(head),
            f"the model, with each phase's intensity below its decay:\n{aligned(self._parameters())}",
            f"errors in vol points:\n{aligned(self._errors())}",
            "\n".join(paragraph("note", note) for note in self.notes),
        ]
        return "\n\n".join(filter(None, parts))
