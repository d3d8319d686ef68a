"""The site's settings. `make docs` builds it, runs the gallery's notebooks, and fails on any warning."""

import os
import re
from functools import partialmethod
from tempfile import TemporaryDirectory
from typing import Any

from docutils import nodes
from jupyter_client import AsyncKernelManager

import pepit_hduality

project, version, author = "pepit-hduality", pepit_hduality.__version__, "The pepit-hduality developers"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinxcontrib.bibtex"]
html_theme, html_title, html_show_copyright = "furo", project, False
bibtex_bibfiles = ["references.bib"]

smartquotes_action = "qe"  # or --method would lose a dash
myst_enable_extensions, myst_heading_anchors = ["dollarmath", "amsmath"], 3
nb_execution_mode, nb_execution_timeout, nb_execution_in_temp = "force", 600, True
nb_execution_raise_on_error, nb_output_stderr, nb_render_markdown_format = True, "error", "myst"
if os.name == "posix":  # the notebooks' kernels then open no port, and myst-nb has no setting for that
    _sockets = TemporaryDirectory()
    AsyncKernelManager.__init__ = partialmethod(AsyncKernelManager.__init__, transport="ipc", ip=f"{_sockets.name}/k")

# Docstrings write code between single backticks, and their signatures read best without the types.
default_role, autodoc_typehints, autodoc_member_order = "literal", "none", "bysource"
add_module_names, toc_object_entries = False, False
napoleon_custom_sections = [("Attributes", "params_style")]


def as_plain_text(app: Any, what: str, name: str, obj: Any, options: Any, lines: list[str]) -> None:
    """A bar is no substitution, a name in backticks may have a plural, and a property's colon ends no type."""
    lines[:] = [line if ">>>" in line else re.sub(r"(?<=\w`)s\b", r"\\ s", line.replace("|", r"\|")) for line in lines]
    if what in ("attribute", "property") and lines:
        lines[0] = f": {lines[0]}"


def with_dashes(app: Any, tree: Any, page: str) -> None:
    """Sphinx puts two hyphens after each argument's name, and leaves it to the smart quotes to join them."""
    for text in list(tree.findall(nodes.Text)):
        if text == " -- ":
            text.parent.replace(text, nodes.Text(" – "))


def setup(app: Any) -> None:
    app.connect("doctree-resolved", with_dashes)
    app.connect("autodoc-process-docstring", as_plain_text, priority=100)
