"""The site's table of contents: every page in docs/, in the order of the README's table, and any others after them."""

import re
from pathlib import Path

from sphinx.application import Sphinx


def ordered_pages(clone: Path) -> list[str]:
    listed = re.findall(r"^\| \[[^]]+\]\(([\w/-]+)\.md\) \|", (clone / "README.md").read_text("utf-8"), re.MULTILINE)
    present = sorted(f"docs/{page.stem}" for page in (clone / "docs").glob("*.md"))
    return list(dict.fromkeys([*listed, *present, "figures/README"]))


def add_contents(app: Sphinx, page: str, source: list[str]) -> None:
    if page == app.config.root_doc:
        others = [f"/{name}" for name in ordered_pages(Path(app.srcdir)) if name != page]
        lines = ["```{toctree}", ":hidden:", "The model <self>", "Getting started </README>", *others, "```"]
        source[0] += "\n" + "\n".join(lines) + "\n"


def offer_tables(app: Sphinx, page: str, source: list[str]) -> None:
    """The gallery's Markdown tables are data, like its CSV files: a link to one downloads it."""
    if page == "figures/README":
        source[0] = re.sub(r"\[([^]]+)\]\(([\w-]+\.md)\)", r"{download}`\1 <\2>`", source[0])


def setup(app: Sphinx) -> None:
    app.connect("source-read", offer_tables)
    app.connect("source-read", add_contents)
