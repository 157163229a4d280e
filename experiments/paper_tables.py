"""The paper's four tables, recomputed beside the printed values."""

from __future__ import annotations

import time
from functools import partial

import hxprec as hx
from experiments import printed
from experiments.digital_barrier import digital
from experiments.exhibit import Data, Departure, Exhibit
from experiments.filon import fourier_calls

_METHODS_AGREE = 1e-11


def _check(label: str, difference: float, tolerance: float) -> None:
    if not abs(difference) <= tolerance:
        raise Departure(f"{label} is off by {difference:.3g}, and the tolerance is {tolerance:g}")


def price_table(name: str) -> Data:
    table = printed.PRICE_TABLES[name]
    model, data = hx.preset(table.preset), []
    for truncation, texts in [*table.rows.items(), (None, table.fourier)]:
        began = time.perf_counter()
        if truncation:
            series = hx.price_series(
                model, "call", spot=table.spot, strike=table.strike, terms=printed.counts(truncation)
            )
            label, values = str(truncation), [float(value) for value in series(printed.EXPIRIES)]
        else:
            expiries = [float(expiry) for expiry in printed.EXPIRIES]
            label, values = (
                "Fourier (Filon)",
                [round(p, 8) for p in fourier_calls(model, table.spot, table.strike, expiries)],
            )
        seconds = time.perf_counter() - began
        for expiry, value, text in zip(printed.EXPIRIES, values, texts.split(), strict=True):
            _check(f"{name}, {label}, T = {expiry}", value - float(text), printed.PRICE_TOLERANCE)
            row = {"truncation": label, "expiry": expiry, "ours": value, "printed": text}
            data.append({**row, "difference": round(value - float(text), 8), "seconds": seconds})
    return data


def _tabulate_prices(data: Data) -> list[list[str]]:
    table = [["truncation", "", *(f"T = {expiry}" for expiry in printed.EXPIRIES), "our time (s)"]]
    for start in range(0, len(data), len(printed.EXPIRIES)):
        cells = data[start : start + len(printed.EXPIRIES)]
        table.append(
            [cells[0]["truncation"], "ours", *(f"{c['ours']:.6f}" for c in cells), f"{cells[0]['seconds']:.3f}"]
        )
        table.append(["", "printed", *(c["printed"] for c in cells), ""])
        table.append(
            ["", "difference", *(f"{c['difference']:.6f}".replace("-0.000000", "0.000000") for c in cells), ""]
        )
    return table


def barrier_table(rows: int = 2) -> Data:
    data = []
    for steps, limit, text in printed.BARRIER_TABLE[:rows]:
        results = {method: digital(steps, limit, method) for method in (1, 2)}
        _check(f"method 2 against method 1 with {steps} steps", results[2].value - results[1].value, _METHODS_AGREE)
        for method, result in results.items():
            _check(f"D(0.25) with {steps} steps", result.value - float(text), printed.BARRIER_TOLERANCE)
            row = {"steps": steps, "limit": limit, "method": method, "ours": round(result.value, 11), "printed": text}
            times = {"root_seconds": result.root_seconds, "total_seconds": result.total_seconds}
            data.append({**row, "difference": round(result.value - float(text), 9), **times})
    return data


def _tabulate_barrier(data: Data) -> list[list[str]]:
    formats = {"steps": ",", "limit": ",", "method": "", "ours": ".11f", "printed": "", "difference": ".7f"}
    formats |= {"root_seconds": ".2f", "total_seconds": ".2f"}
    head = [*list(formats)[:-2], "roots (s)", "total (s)"]
    return [head, *([format(row[name], spec) for name, spec in formats.items()] for row in data)]


BARRIER = Exhibit(
    "table_digital_barrier",
    "Table: the digital barrier",
    "D(0.25) for set 1 and a barrier at 1.1 times the spot, by Filon quadrature on Re q = 0.5. Method 1 follows the "
    "roots numerically, and method 2 takes their series for u > 80. Neither the printed values nor these "
    "have converged "
    f"to the true 0.8968757639. The run fails beyond {printed.BARRIER_TOLERANCE:g} from the paper, or "
    f"{_METHODS_AGREE:g} "
    "between the methods.",
    barrier_table,
    tabulate=_tabulate_barrier,
)

EXHIBITS = [BARRIER] + [
    Exhibit(
        f"table_{name}",
        f"Table: {name.replace('_', '-')} calls",
        f"Calls on {table.preset} with spot {table.spot} and strike {table.strike}, for each of the "
        "paper's truncations and "
        f"by its float64 Fourier method. The run fails beyond {printed.PRICE_TOLERANCE:g} from the paper.",
        partial(price_table, name),
        tabulate=_tabulate_prices,
    )
    for name, table in printed.PRICE_TABLES.items()
]
