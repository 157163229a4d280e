"""Implied volatilities of fixed contracts with their derivatives in the parameters, for a search that moves those.

Measured from the forward, psi(z) = z (z - 1) g(z), with g(z) = sigma^2 / 2 + sum of v p^2 / ((p - 1) (p - z)) over the
poles p, where v = intensity / p^2. The price's weight is 1 / (z (z - 1)), so a derivative in a parameter is the same
sum with the weight T dg. A small step in the parameters is one more weight too, exp(T (psi - old psi)): the terms of a
sum are therefore kept, and a contour is planned again only when they no longer vouch for it.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from hxprec._model.exponent import Exponent, Phase
from hxprec._model.floats import EPSILON, Poles
from hxprec._numbers.arrays import Complexes, Floats, Positions
from hxprec.fast import _contour, _quantities
from hxprec.fast._volatility import total_volatility

_FLOOR = -200.0  # the log of a price too small to matter to any search
_DEGREE = -2  # of the price's weight. Its contour serves the derivatives too, which need far fewer digits
_COARSE = 2e-5  # the relative gap to the rule at twice the step; the rule's own error is about its square
_TAIL = 1e-11  # the last term, relative to the sum
_CANCELLING = 1e6  # the terms' moduli, relative to the sum
_NEARER = 0.6  # a pole may come this much nearer to the crossing; a weak one would not show in the coarse rule


class Vols(NamedTuple):
    values: Floats
    by_variance: Floats  # a column for sigma^2, and then one for each pole's v
    by_pole: Floats


@dataclass(frozen=True)
class _Terms:
    """The sums of the contracts that share a contour, as they were when it was planned."""

    index: Positions
    expiries: Positions  # the distinct ones
    places: Positions  # each contract's among those
    z: Complexes
    power: Complexes  # T psi(z), a row for each expiry
    terms: Complexes  # a row for each contract, with all but the weight
    moduli: Floats  # of the price's terms
    clearance: Floats  # from the crossing to each pole


def _process(poles: Floats, variances: Floats) -> Poles:
    """The martingale exponent with these poles, and with sigma^2 and each pole's v in ``variances``."""
    phases = sorted((p, v * p * p) for p, v in zip(poles.tolist(), variances[1:].tolist(), strict=True))
    drift = -variances[0] / 2 - sum(a / (p - 1) for p, a in phases)
    up = tuple(Phase(mpq(a), mpq(p)) for p, a in phases if p > 0)
    down = tuple(Phase(mpq(a), mpq(-p)) for p, a in reversed(phases) if p < 0)
    return Poles(Exponent(mpq(math.sqrt(variances[0])), mpq(float(drift)), up, down))


def _shapes(poles: Floats, z: Complexes) -> tuple[Complexes, Complexes]:
    """dg / dsigma^2 and each dg / dv, a row each; and 1 / (p - z)."""
    inverses = 1 / (poles[:, None] - z)
    return np.vstack([np.full_like(z, 0.5), (poles**2 / (poles - 1))[:, None] * inverses]), inverses


class Smiles:
    """Contracts at ``levels``, log(strike / forward), each with the expiry ``times[expiries]``."""

    def __init__(self, times: Floats, expiries: Positions, levels: Floats) -> None:
        self._times, self._expiries, self._levels = times, expiries, levels
        self._kept: list[_Terms] = []

    def vols(self, poles: Floats, variances: Floats) -> Vols | None:
        """None if float64 cannot price some contract. ``variances`` has each expiry's averages, all positive."""
        with np.errstate(all="ignore"):
            sums = np.empty((len(self._levels), 2 + 2 * len(poles)))
            clear = [block for block in self._kept if ((poles - block.z[0].real) / block.clearance > _NEARER).all()]
            self._kept = self._sum(clear, poles, variances, sums)
            is_open = np.ones(len(self._levels), bool)
            for block in self._kept:
                is_open[block.index] = False
            if is_open.any():
                fresh = self._planned(np.flatnonzero(is_open), poles, variances)
                if fresh is None:
                    return None
                self._sum(fresh, poles, variances, sums)
                self._kept += fresh
            return self._inverted(sums, variances)

    def _inverted(self, sums: Floats, variances: Floats) -> Vols | None:
        times, count = self._times[self._expiries], variances.shape[1]
        shares = sums[:, 0] * np.exp(np.maximum(self._levels, 0))
        totals, _, slopes = total_volatility(np.abs(self._levels), shares)
        gradient = sums[:, 1:] * (slopes * np.sqrt(times) / sums[:, 0])[:, None]
        if not (np.isfinite(totals).all() and np.isfinite(gradient).all()):
            return None
        return Vols(totals / np.sqrt(times), gradient[:, :count], gradient[:, count:] * variances[self._expiries, 1:])

    def _sum(self, blocks: list[_Terms], poles: Floats, variances: Floats, sums: Floats) -> list[_Terms]:
        """Fill in these blocks' prices and their derivatives over T. Return the blocks whose sums hold."""
        if not blocks:
            return []
        z = np.concatenate([block.z for block in blocks])
        (shapes, inverses), product = _shapes(poles, z), z * (z - 1)
        alternating = 1 / product
        alternating[1::2] *= -1
        by_pole = shapes[1:] * ((2 / poles - 1 / (poles - 1))[:, None] - inverses)
        weights, parts = np.vstack([alternating, 1 / product, shapes, by_pole]).T, shapes * product
        totals, rows = variances * self._times[:, None], []
        spans = itertools.pairwise([0, *itertools.accumulate(len(block.z) for block in blocks)])
        for block, (start, end) in zip(blocks, spans, strict=True):
            change = np.exp(totals[block.expiries] @ parts[:, start:end] - block.power)
            moduli = block.moduli * np.abs(change)[block.places]
            rows.append(((block.terms * change[block.places]) @ weights[start:end], moduli.sum(axis=1), moduli[:, -1]))
        found, masses, tails = (np.concatenate(column).real for column in zip(*rows, strict=True))
        index = np.concatenate([block.index for block in blocks])
        values = found[:, 1]
        holds = (np.abs(found[:, 0]) < _COARSE * values) & (tails < _TAIL * values) & (masses < _CANCELLING * values)
        sums[index] = found[:, 1:]
        sums[index, 0] = np.maximum(values, 16 * EPSILON * masses + 1e-280)  # below that, rounding is all there is

        firsts = np.cumsum([0, *(len(block.index) for block in blocks[:-1])])
        return list(itertools.compress(blocks, np.logical_and.reduceat(holds, firsts)))

    def _planned(self, index: Positions, poles: Floats, variances: Floats) -> list[_Terms] | None:
        """Terms for these contracts. Expiries with the same parameters share their contours where they can."""
        batch = _quantities.Batch(self._times[self._expiries], self._levels, np.zeros(len(self._levels)))
        distinct, law = np.unique(variances, axis=0, return_inverse=True)
        laws = law.ravel()[self._expiries[index]]
        blocks = []
        for number in np.unique(laws):
            process, chosen = _process(poles, distinct[number]), index[laws == number]
            gaps = batch.levels - process.drift * batch.times
            codes = 2 * (batch.levels[chosen] >= 0) + (gaps[chosen] >= 0)
            groups = [chosen[codes == code] for code in np.unique(codes)]
            while groups:
                group = groups.pop()
                nodes = _contour.plan(process, _corners(batch[group], gaps[group]))
                if nodes is not None:
                    blocks.append(self._block(group, nodes, poles, distinct[number]))
                elif halves := _quantities.halves(batch, group, process.drift):
                    groups += halves
                else:
                    return None
        return blocks

    def _block(self, group: Positions, nodes: _contour.FloatNodes, poles: Floats, variances: Floats) -> _Terms:
        z, (expiries, places) = nodes.z, np.unique(self._expiries[group], return_inverse=True)
        product = z * (z - 1)
        power = self._times[expiries, None] * (product * (variances @ _shapes(poles, z)[0]))
        terms = np.exp(power[places] - self._levels[group, None] * z) * nodes.dz
        return _Terms(group, expiries, places, z, power, terms, np.abs(terms) / np.abs(product), poles - z[0].real)


def _corners(batch: _quantities.Batch, gaps: Floats) -> _contour.Group:
    """The box of contracts whose levels have one sign, as have their gaps."""
    first, last, least, most = batch.times.min(), batch.times.max(), gaps.min(), gaps.max()
    outward, direction = 1 if batch.levels[0] >= 0 else -1, 1 if least >= 0 else -1
    corners = np.array([first, first, last, last]), np.array([least, most, least, most])
    return _contour.Group(*corners, direction, float(outward > 0), outward, _FLOOR, _DEGREE, False)
