"""Fits to a made-up chain the size of an index's, beside fourier-option-pricer's ``calibrate``."""

from __future__ import annotations

import itertools
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from foureng.models.kou import KouParams
from foureng.surface.model_calibration import MarketQuotes, calibrate

import hxprec as hx
from experiments.bench.timing import Timing, duration, timed, verdict
from experiments.exhibit import markdown

_SPOT, _RATE, _DIVIDEND = 100.0, 0.01, 0.02
_DAYS = 26, 54, 66, 82, 117, 145, 157, 236, 249, 327, 340, 509, 698, 1062
_STRIKES = 30  # an expiry: 420 quotes in all
_START = 0.15, 1.0, 0.3, 20.0, 10.0  # sigma, intensity, share of up jumps, and the two decays
_NOISE = 0.002
_AS_GOOD = 1.02  # a fit counts if its error is within 2% of the best


def made_up_chain(strikes: int) -> hx.market.Chain:
    """Noisy vols of a model whose small jumps die down and whose large ones grow, which no one Kou model fits."""
    times = np.array(_DAYS) / 365
    downs = [[(0.1 + 0.35 * np.tanh(2 * t), 3.3), (8 * np.exp(-t), 26)] for t in times]
    pieces = [hx.Model("0.05", [("0.3", 22)], down, _RATE, _DIVIDEND) for down in downs]
    model = hx.Piecewise(list(zip(times, pieces, strict=True)))
    levels = np.linspace(81, 112, strikes)
    vols = hx.fast.implied_vol(model, spot=_SPOT, strike=levels, expiry=times[:, None])
    vols += np.random.default_rng(0).normal(0, _NOISE, vols.shape)
    contracts = itertools.product(_DAYS, levels)
    lines = [f"{days}D,{strike:.4f},{vol:.5f}" for (days, strike), vol in zip(contracts, vols.flat, strict=True)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "chain.csv")
        path.write_text("\n".join(["expiry,strike,vol", *lines]))
        return hx.market.read_chain(path, spot=_SPOT, rate=_RATE, dividend=_DIVIDEND)


def _ours(chain: hx.market.Chain, kou: bool = False) -> float:
    if kou:
        return hx.market.calibrate(chain, phases=1, pieces=False, start=hx.Model.kou(*_START)).rmse
    return hx.market.calibrate(chain).rmse


def _theirs(quotes: MarketQuotes, **settings: float) -> float:
    return float(calibrate("kou", quotes, KouParams(*_START), **settings).rmse_iv)


def _row(work: str, timing: Timing, target: str = "", is_met: bool = True) -> list[str]:
    return [work, duration(timing.seconds), f"{100 * timing.result:.3f}", verdict(target, is_met) if target else ""]


def table() -> str:
    chain, large = made_up_chain(_STRIKES), made_up_chain(10 * _STRIKES)
    expiries, strikes, vols = (np.array(chain.quotes[name], float) for name in ("expiry", "strike", "vol"))
    quotes = MarketQuotes(_SPOT, _RATE, _DIVIDEND, expiries, strikes, ivs=vols)
    # The peer's own tolerance is far tighter than hxprec's 1e-5, so it also runs with that, and with fewer terms.
    looser = [partial(_theirs, quotes, tol=1e-5, max_rounds=1, n_max=terms) for terms in (256, 1024, 4096)]
    kou, plain, *tried = timed(partial(_ours, chain, kou=True), partial(_theirs, quotes), *looser)
    tuned = min(timing for timing in [plain, *tried] if timing.result <= _AS_GOOD * plain.result)
    usual, tenfold = timed(partial(_ours, chain), partial(_ours, large))
    rows = [["calibration", "time", "error in vol points", "target"], _row(f"Kou, one start, {len(chain)} quotes", kou)]
    for work, peer in (("the same by foureng", plain), ("the same by foureng, tuned", tuned)):
        rows.append(
            _row(
                work,
                peer,
                f"hxprec is {peer.seconds / kou.seconds:.1f} times faster, of 3",
                peer.seconds >= 3 * kou.seconds,
            )
        )
    rows.append(_row(f"the default fit, {len(_DAYS)} pieces", usual, "15 s", usual.seconds < 15))
    growth = tenfold.seconds / usual.seconds
    rows.append(_row(f"the same, {len(large)} quotes", tenfold, f"{growth:.1f} times as long, of 10", growth <= 10))
    return markdown(rows)
