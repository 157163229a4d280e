"""Named parameter sets."""

from __future__ import annotations

from typing import Any

from hxprec._model.model import Model
from hxprec._model.storage import KEYS
from hxprec._numbers.exact import one_of
from hxprec._numbers.work import entry


def _phases(intensities: str, decays: str) -> list[tuple[str, str]]:
    return list(zip(intensities.split(), decays.split(), strict=True))


# Sets 1 and 2 are Jeannin and Pistorius's fits of a VG and a NIG process, as Hackmann uses them. The third is the
# example in Kou (2002).
PRESETS: dict[str, dict[str, Any]] = {
    "set1": {
        "sigma": "0.042",
        "rate": "0.03",
        "up": _phases("0.0255 0.0255 0.051 0.306 0.612 0.969 3.111", "5 10 15 25 30 60 80"),
        "down": _phases("0.32 0.192 0.704 0.512 0.64 2.56 1.472", "5 10 15 25 30 60 80"),
    },
    "set2": {
        "rate": "0.03",
        "up": _phases("0.0066 0.0154 0.462 0.176 0.572 0.418 0.55", "5 10 15 25 30 60 80"),
        "down": _phases("0.03 0.27 0.93 0.93 0.3 0.24 0.3", "2 5 10 30 50 80 100"),
    },
    "kou": {"sigma": "0.16", "rate": "0.05", "up": _phases("0.4", "10"), "down": _phases("0.6", "5")},
}


@entry
def preset(name: str, **overrides: Any) -> Model:
    """The model ``"set1"``, ``"set2"`` or ``"kou"``; keywords override ``Model``'s arguments.

    >>> preset("set2", rate=0).psi(1)
    Fraction(0, 1)
    """
    arguments = PRESETS[one_of(name, "preset", list(PRESETS))]
    for keyword in overrides:
        one_of(keyword, "a model's keyword", KEYS)
    return Model(**{**arguments, **overrides})
