"""The picture that the README's example draws."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

import hxprec as hx
from experiments.exhibit import Data, Exhibit, panels


def smile_data() -> Data:
    strikes, expiries = np.arange(70, 131), np.array([[0.1], [0.5], [1]])
    vols = hx.fast.implied_vol(hx.preset("set1"), spot=100, strike=strikes, expiry=expiries).round(9)
    return [dict(zip(("expiry", "strike", "vol"), row, strict=True)) for row in np.broadcast(expiries, strikes, vols)]


def draw_smile(data: Data) -> Figure:
    figure, (ax,) = panels([("", "")])
    hx.plots.smile(hx.preset("set1"), ax)
    return figure


EXHIBITS = [
    Exhibit(
        "example_smile", "The smile of set 1", "What `hx.plots.smile` draws, with spot 100.", smile_data, draw_smile
    )
]
