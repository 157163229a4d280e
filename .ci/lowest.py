"""Print each dependency of hxprec and of its extras, pinned to the lowest version that setup.cfg allows."""

import configparser
import re
from pathlib import Path

TOOLS = ("bench", "docs", "lint")  # extras that neither the library nor its tests import


def pinned(requirement: str) -> str:
    """``numpy>=1.24,<3; marker`` becomes ``numpy==1.24; marker``. A requirement without a floor stays as it is."""
    return re.sub(r">=([^,;\s]+)[^;]*", r"==\1", requirement)


def lowest(setup: Path) -> list[str]:
    config = configparser.ConfigParser(interpolation=None)
    config.read(setup, encoding="utf-8")
    lists = [config["options"]["install_requires"]]
    lists += [text for extra, text in config["options.extras_require"].items() if extra not in TOOLS]
    return sorted({pinned(line) for text in lists for line in text.splitlines() if line})


if __name__ == "__main__":
    print(*lowest(Path(__file__).parent.parent / "setup.cfg"), sep="\n")
