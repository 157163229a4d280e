"""How hxprec's own cost grows."""

from __future__ import annotations

import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial

import hxprec as hx
from experiments.bench.timing import Job, duration, timed, verdict
from experiments.exhibit import markdown

_CALL = "'call', spot=95, strike=90, expiry='0.5'"
_PHASES = "hx.Model('0.1', *[[(f'1/{n + 1}', 3 * n + 5) for n in range(N)]] * 2)"
_SCALINGS = {
    "terms of eight root series, 50 digits": ("[hx.root_series(m, n, terms=N, digits=50) for n in range(1, 9)]", 100),
    "terms of the vol series": ("hx.atm_vol_series(m, terms=N)", 100),
    "digits of one price": (f"hx.price(m, {_CALL}, digits=N)", 50),
    "phases a side, one price": (f"hx.price({_PHASES}, {_CALL})", 7),
    "phases a side, a barrier to 8 digits": (f"hx.barrier_price({_PHASES}, {_CALL}, lower=80, digits=8)", 10),
    "the same, two barriers": (f"hx.barrier_price({_PHASES}, {_CALL}, lower=80, upper=120, digits=8)", 10),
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
            row += [f"{size:,}", duration(seconds), f"{megabytes:.0f} MB"]
        yield row


def _start_up() -> float:
    arguments = "price --preset set1 --kind call --spot 95 --strike 90 --expiry 0.5 --digits 40"
    began = time.perf_counter()
    subprocess.run([sys.executable, "-m", "hxprec", *arguments.split()], check=True, capture_output=True)
    return time.perf_counter() - began


def scaling_table() -> str:
    if sys.platform != "linux":  # which the peak memory is read from
        return ""
    head = ["what grows", "usual", "time", "peak memory", "ten times", "time", "peak memory"]
    start_up = min(_start_up() for _ in range(5))
    return f"{markdown([head, *_scaling_rows()])}\nThe price command, start to finish: {start_up:.2f} s\n"


def smile_table() -> str:
    jobs: dict[str, Job] = {
        "the vol at moneyness 0.05": partial(hx.smile_series, moneyness="0.05"),
        "its eighth derivative": partial(hx.smile_series, moneyness="0.05", derivative=8),
        "the variance at long expiries": hx.long_variance_series,
    }
    rows = [["series to 30 digits", "100 terms", "300 terms", "target"]]
    for work, job in jobs.items():
        for name in ("set1", "set2"):
            short, long = (t.seconds for t in timed(*(partial(job, hx.preset(name), terms=n) for n in (100, 300))))
            target = verdict("1 s and 30 s", short <= 1 and long <= 30) if work.startswith("the vol") else ""
            rows.append([f"{work}, set {name[-1]}", duration(short), duration(long), target])
    return markdown(rows)


def barrier_table() -> str:
    contracts: dict[str, dict[str, object]] = {
        "down-and-out at 90": {"strike": 100, "lower": 90},
        "double knock-out at 80 and 120": {"strike": 100, "lower": 80, "upper": 120},
        "down-and-out at 100 strikes": {"strike": [91 + n / 4 for n in range(100)], "lower": 90},
    }
    call: Job = partial(hx.barrier_price, kind="call", spot=100, expiry=1)
    rows = [["one-year call to 30 digits, monitored continuously", "set 1", "set 2"]]
    for work, terms in contracts.items():
        timings = timed(*(partial(call, hx.preset(name), **terms) for name in ("set1", "set2")))
        rows.append([work, *(duration(timing.seconds) for timing in timings)])
    return markdown(rows)
