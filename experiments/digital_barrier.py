"""The paper's first example: an up-and-out digital by Filon quadrature on the Bromwich line, in float64.

Method 1 follows the roots along the line by the midpoint rule for root' = 1 / psi'(root), with Newton steps. Method 2
does so up to u = 80 and then sums the root series to order q^-10.
"""

from __future__ import annotations

import math
import time
from dataclasses import dataclass

import numpy as np
from tqdm import tqdm

import hxprec as hx
from experiments.filon import Array, Psi, filon

EXPIRY, RATIO, LINE, SWITCH, ORDER = 0.25, 1.1, 0.5, 80.0, 10
_BLOCK = 100_000  # steps at a time: some 60 MB
_LANES = 500  # stretches of a block that are marched side by side, so that numpy has arrays to work on


def paper_series(model: hx.Model, index: int) -> hx.RootSeries:
    """A root's series to order q^-10."""
    is_far = abs(index) > len(model.up if index > 0 else model.down)
    return hx.root_series(model, index, terms=2 * ORDER + 2 if is_far else ORDER + 1, digits=20)


def _advance(psi: Psi, roots: Array, q: Array | complex, target: Array | complex) -> Array:
    """One midpoint step and two Newton steps."""
    half = roots + (target - q) / 2 / psi.with_slope(roots)[1]
    roots = roots + (target - q) / psi.with_slope(half)[1]
    for _ in range(2):
        value, slope = psi.with_slope(roots)
        roots -= (value - target) / slope
    return roots


def _follow(psi: Psi, first: Array, q: Array) -> Array:
    """The roots at every q, given them at q[0]. Longer steps first find where each lane starts."""
    length = -(-len(q) // _LANES)
    lanes = np.append(q, np.full(-len(q) % length, q[-1])).reshape(-1, length)
    roots = np.empty((length, len(first), len(lanes)), complex)
    current, at = first, complex(q[0])
    for lane, start in enumerate(lanes[:, 0].tolist()):
        while at != start:  # roots vary on the scale of |q|
            target = complex(start.real, min(start.imag, at.imag + abs(at) / 40))
            current, at = _advance(psi, current, at, target), target
        roots[0, :, lane] = current
    for n in range(1, length):
        roots[n] = _advance(psi, roots[n - 1], lanes[:, n - 1], lanes[:, n])
    return roots.transpose(1, 2, 0).reshape(len(first), -1)[:, : len(q)]


def _sum_series(coefficients: list[Array], q: Array) -> Array:
    root = np.sqrt(q)
    near, far = 1 / q, 1 / root
    return np.array([*(np.polyval(c, near) for c in coefficients[:-1]), root * np.polyval(coefficients[-1], far)])


def _transform(decays: list[float], roots: Array, q: Array) -> Array:
    total = np.ones_like(q)
    for n, root in enumerate(roots):
        top, bottom = np.exp(-math.log(RATIO) * root), np.ones_like(q)
        for decay, other in zip(decays, np.delete(roots, n, axis=0), strict=True):
            top *= (decay - root) / decay * other
            bottom *= other - root
        total -= top / bottom
    return total / q


@dataclass(frozen=True)
class Result:
    value: float
    root_seconds: float
    total_seconds: float


def digital(steps: int, limit: float, method: int) -> Result:
    """D(0.25) for set 1, with an even number of steps up to the limit."""
    model = hx.preset("set1")
    psi, decays, step = Psi(model), [float(decay) for _, decay in model.up], limit / steps
    began = time.perf_counter()
    series = [paper_series(model, index) for index in range(1, len(decays) + 2)] if method == 2 else []
    coefficients = [np.array([float(c) for c in s.coefficients[::-1]]) for s in series]
    last = np.array([complex(z) for z in hx.roots(model, LINE, digits=17).up])
    total, root_seconds = 0j, time.perf_counter() - began
    with tqdm(total=steps, desc=f"method {method}", unit="step", unit_scale=True, disable=None, leave=False) as bar:
        for start in range(0, steps, _BLOCK):
            q = LINE + 1j * step * np.arange(start, min(start + _BLOCK, steps) + 1)
            clock = time.perf_counter()
            followed = len(q) if method == 1 else int(np.searchsorted(q.imag, SWITCH, "right"))
            parts = [_follow(psi, last, q[:followed])] if followed else []
            roots = np.hstack(parts + ([_sum_series(coefficients, q[followed:])] if followed < len(q) else []))
            last, root_seconds = roots[:, -1].copy(), root_seconds + time.perf_counter() - clock
            total += filon(_transform(decays, roots, q), start * step, step, EXPIRY)
            bar.update(len(q) - 1)
    value = math.exp((LINE - float(model.rate)) * EXPIRY) * total.real / math.pi
    return Result(value, root_seconds, time.perf_counter() - began)
