"""``make bench``: hxprec beside its peers in one run, and how its own cost grows."""

from __future__ import annotations

import argparse
import gc
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from typing import Any

import mpmath
import numpy as np

import hxprec as hx
from experiments import bench_american, bench_asian, bench_calibration, bench_dates, peers
from experiments.exhibit import markdown

_PATIENCE = 2.0  # seconds: a job is repeated until it has taken this long, and its best time counts
Job = Callable[[hx.Model], Any]


def _timed(name: str, job: Job) -> tuple[float, Any]:
    """A job's best time, each time on a new model object and with hxprec's caches emptied."""
    caches = [f for f in gc.get_objects() if type(f).__name__ == "_lru_cache_wrapper" and "hxprec" in f.__module__]
    times: list[float] = []
    while sum(times) < _PATIENCE and len(times) < 200:
        model = hx.preset(name)
        for cache in caches:
            cache.cache_clear()
        began = time.perf_counter()
        result = job(model)
        times.append(time.perf_counter() - began)
    return min(times), result


def _duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1e3:.3g} ms"


def _row(work: str, peer: str, target: float | None, theirs: tuple[float, Any], ours: tuple[float, Any]) -> list[str]:
    ratio = theirs[0] / ours[0]
    verdict = "" if target is None else f"{round(target, 2):g}: {'met' if ratio >= target else 'MISSED'}"
    cells = [text for seconds, error in (theirs, ours) for text in (_duration(seconds), f"{float(error):.0e}")]
    return [work, peer, *cells, f"{ratio:.3g}" if ratio < 100 else f"{ratio:.0f}", verdict]


def _float_rows() -> Iterator[list[str]]:
    surface = np.linspace(70, 130, 100), np.linspace(0.05, 1, 20)
    cases = [
        ("float64, set 1, 100 strikes by 20 expiries", "set1", 100.0, *surface, 40),
        ("float64, set 1, 100 expiries", "set1", 95.0, np.array([90.0]), np.arange(1, 101) / 200, 40),
        ("float64, set 1, one price", "set1", 95.0, np.array([90.0]), np.array([0.5]), 3),
        ("float64, set 2, 100 strikes by 20 expiries", "set2", 100.0, *surface, 1000),
    ]
    for work, name, spot, strikes, expiries, target in cases:
        exact = [hx.price(hx.preset(name), "call", spot=spot, strike=k, expiry=expiries, digits=18) for k in strikes]

        def measured(job: Job, name: str = name, exact: Any = exact) -> tuple[float, float]:
            seconds, prices = _timed(name, job)
            return seconds, np.abs(prices - np.array(exact, float).T).max()

        ours = measured(partial(hx.fast.price, kind="call", spot=spot, strike=strikes, expiry=expiries[:, None]))
        peer = partial(peers.foureng_calls, spot=spot, strikes=strikes, expiries=expiries)
        yield _row(work, "foureng contour", target, measured(peer), ours)
        yield _row("", "foureng COS", None, measured(partial(peer, cos=True)), ours)


def _relative(timing: tuple[float, Any], exact: Any) -> tuple[float, Any]:
    with mpmath.workdps(80):
        return timing[0], max(abs(value / truth - 1) for value, truth in zip(timing[1], exact, strict=True))


def _by_quad(model: hx.Model, expiries: list[Fraction], rule: str) -> list[Any]:
    return [peers.quad_call(model, 95, 90, expiry, 50, rule) for expiry in expiries]


def _price_rows() -> Iterator[list[str]]:
    cases = ("100 expiries", [Fraction(n, 200) for n in range(1, 101)], 300), ("one price", [Fraction(1, 2)], 20)
    for work, expiries, target in cases:
        price = partial(hx.price, kind="call", spot=95, strike=90, expiry=expiries)
        exact = price(hx.preset("set1"), method="fourier", digits=65)
        ours = _relative(_timed("set1", partial(price, digits=50)), exact)
        plain, tuned = (
            _relative(_timed("set1", partial(_by_quad, expiries=expiries, rule=rule)), exact)
            for rule in ("tanh-sinh", "gauss-legendre")
        )
        yield _row(f"50 digits, set 1, {work}", "mpmath.quad", target, plain, ours)
        yield _row("", "the same with Gauss-Legendre", None, tuned, ours)
    expiries = [Fraction(n, 200) for n in range(1, 51)]
    truths = hx.atm_vol_series(hx.preset("set1"), terms=100, digits=60)(expiries)
    ours = _relative(_timed("set1", lambda model: hx.atm_vol_series(model, terms=100)(expiries)), truths)
    yield _row("100-term vol series and 50 values, 30 digits", "one mpmath.quad price", 1, plain, ours)


def _root_rows() -> Iterator[list[str]]:
    def ours(model: hx.Model, terms: int, digits: int = 50) -> list[Any]:
        return [c for n in range(1, 9) for c in hx.root_series(model, n, terms=terms, digits=digits).coefficients]

    for terms, target in ((100, 1 / 1.5), (1000, 1)):
        exact, bits = ours(hx.preset("set1"), terms, 70), 192
        # The peer gets the least precision at which its balls hold 50 digits, found outside the timing.
        while (
            short := 167
            - min(c.rel_accuracy_bits() for r in peers.flint_roots(hx.preset("set1"), terms, bits) for c in r)
        ) > 0:
            bits += min(short, bits) + 4
        seconds, roots = _timed("set1", partial(peers.flint_roots, terms=terms, bits=bits))
        with mpmath.workdps(80):
            middles = [mpmath.mpf(tuple(map(int, c.mid().man_exp()))) for root in roots for c in root]
        theirs, work = _relative((seconds, middles), exact), f"set 1's eight up roots, {terms} terms, 50 digits"
        yield _row(
            work,
            f"arb_series at {bits} bits",
            target,
            theirs,
            _relative(_timed("set1", partial(ours, terms=terms)), exact),
        )


_CALL = "'call', spot=95, strike=90, expiry='0.5'"
_PHASES = "hx.Model('0.1', *[[(f'1/{n + 1}', 3 * n + 5) for n in range(N)]] * 2)"
_SCALINGS = {
    "terms of eight root series, 50 digits": ("[hx.root_series(m, n, terms=N, digits=50) for n in range(1, 9)]", 100),
    "terms of the vol series": ("hx.atm_vol_series(m, terms=N)", 100),
    "digits of one price": (f"hx.price(m, {_CALL}, digits=N)", 50),
    "phases a side, one price": (f"hx.price({_PHASES}, {_CALL})", 7),
    "float64 prices on a grid": (
        "fast.price(m, 'call', spot=100, strike=np.linspace(70, 130, N // 500), "
        "expiry=np.linspace(0.05, 1, 500)[:, None])",
        100_000,
    ),
    "float64 prices, scattered": (
        "fast.price(m, 'call', spot=100, strike=random.uniform(70, 130, N), expiry=random.uniform(0.05, 1, N))",
        100_000,
    ),
}
_PROBE = """
import time, numpy as np, hxprec as hx
from hxprec import fast
m, random, N = hx.preset('set1'), np.random.default_rng(0), {size}
began = time.perf_counter()
{code}
seconds = time.perf_counter() - began
print(seconds, next(int(line.split()[1]) for line in open('/proc/self/status') if line.startswith('VmHWM')) / 1024)
"""


def _scaling_rows() -> Iterator[list[str]]:
    for work, (code, usual) in _SCALINGS.items():
        row = [work]
        for size in (usual, 10 * usual):
            probe = [sys.executable, "-c", _PROBE.format(size=size, code=code)]
            seconds, megabytes = map(float, subprocess.run(probe, check=True, capture_output=True).stdout.split())
            row += [f"{size:,}", _duration(seconds), f"{megabytes:.0f} MB"]
        yield row


def _smile_rows() -> Iterator[list[str]]:
    jobs: dict[str, Callable[..., object]] = {
        "the vol at moneyness 0.05": partial(hx.smile_series, moneyness="0.05"),
        "its eighth derivative": partial(hx.smile_series, moneyness="0.05", derivative=8),
        "the variance at long expiries": hx.long_variance_series,
    }
    for work, job in jobs.items():
        for name in ("set1", "set2"):
            times = [_timed(name, partial(job, terms=terms))[0] for terms in (100, 300)]
            verdict = "met" if times[0] <= 1 and times[1] <= 30 else "MISSED"
            target = f"1 s and 30 s: {verdict}" if work.startswith("the vol") else ""
            yield [f"{work}, set {name[-1]}", *map(_duration, times), target]


def _start_up() -> float:
    arguments = "price --preset set1 --kind call --spot 95 --strike 90 --expiry 0.5 --digits 40"
    return _timed(
        "set1",
        lambda _: subprocess.run([sys.executable, "-m", "hxprec", *arguments.split()], check=True, capture_output=True),
    )[0]


def main() -> None:
    parts = {
        "float64": _float_rows,
        "prices": _price_rows,
        "roots": _root_rows,
        "dates": bench_dates.rows,
        "american": bench_american.rows,
    }
    parser = argparse.ArgumentParser(prog="python -m experiments.bench", description=__doc__)
    parser.add_argument("--only", choices=[*parts, "asian", "smile", "calibration", "scaling"], help="run one part")
    only = parser.parse_args().only
    if only is None or only in parts:
        print(
            markdown([["work", "peer", "its time", "its error", "hxprec", "error", "times faster", "target"]]), end=""
        )
        for row in (row for name, part in parts.items() if only in (None, name) for row in part()):
            print(f"| {' | '.join(row)} |", flush=True)
    if only in (None, "dates"):
        print(f"\n{bench_dates.table()}", end="")
    if only in (None, "asian"):
        print(f"\n{bench_asian.table()}", end="")
    if only in (None, "smile"):
        print(f"\n{markdown([['series to 30 digits', '100 terms', '300 terms', 'target'], *_smile_rows()])}", end="")
    if only in (None, "calibration"):
        print(f"\n{bench_calibration.table()}", end="")
    if only in (None, "scaling") and sys.platform == "linux":
        head = ["what grows", "usual", "time", "peak memory", "ten times", "time", "peak memory"]
        print(f"\n{markdown([head, *_scaling_rows()])}\nThe price command, start to finish: {_start_up():.2f} s")


if __name__ == "__main__":
    main()
