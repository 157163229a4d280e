"""Print the benchmark's tables."""

from __future__ import annotations

import argparse

from experiments.bench import american, asian, calibration, dates, european, growth, proofs
from experiments.bench.timing import PEER_COLUMNS
from experiments.exhibit import markdown

_PEERS = {
    "float64": european.float_rows,
    "prices": european.price_rows,
    "roots": european.root_rows,
    "dates": dates.rows,
    "american": american.rows,
    "asian": asian.rows,
}
_TABLES = {
    "asian": asian.table,
    "smile": growth.smile_table,
    "barriers": growth.barrier_table,
    "proofs": proofs.table,
    "calibration": calibration.table,
    "dates": dates.table,
    "scaling": growth.scaling_table,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m experiments.bench", description=__doc__)
    parser.add_argument("--only", choices=sorted({*_PEERS, *_TABLES}), help="run one part")
    only = parser.parse_args().only
    if only is None or only in _PEERS:
        print(markdown([PEER_COLUMNS]), end="")
        for row in (row for name, part in _PEERS.items() if only in (None, name) for row in part()):
            print(f"| {' | '.join(row)} |", flush=True)
    for name, table in _TABLES.items():
        if only in (None, name):
            print(f"\n{table()}", end="", flush=True)


if __name__ == "__main__":
    main()
