"""Sphinx settings. The source is the whole clone, so that a link between two files is the same here and on disk."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent / "_site"))
sys.path.insert(0, str(Path(__file__).parent.parent))

import hxprec

project = "hxprec"
release = hxprec.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.mathjax", "sphinx-mathjax-offline", "pages", "reference"]

root_doc = "docs/index"
include_patterns = ["README.md", "docs/*.md", "figures/README.md"]
exclude_patterns = [".*", "build"]
templates_path = ["_site"]
smartquotes = False  # they would turn --flag into a dash
suppress_warnings = [
    "misc.highlighting_failure",  # a block that Pygments cannot colour, such as CSV, is shown plain
    "ref.python",  # two modules may have a class of one name
]

myst_enable_extensions = ["dollarmath", "html_image"]
myst_fence_as_directive = ["math"]
myst_dmath_allow_space = myst_dmath_allow_digits = False  # "from $5 to $6" is no formula
myst_heading_anchors = 4

autodoc_typehints = "none"  # reference.py writes them: one signature in place of each overload's
autodoc_member_order = "groupwise"
autodoc_default_options = {
    "members": True,
    "undoc-members": True,
    "inherited-members": "BaseException, tuple",
    "special-members": "__call__, __getitem__",
}
python_maximum_signature_line_length = 80
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"hxprec {release}"
html_additional_pages = {"index": "front.html"}
html_show_copyright = html_copy_source = False
