"""Sphinx settings. The site is the README, the pages of its table, and the docstrings."""

import re
from html import escape

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

project = html_title = "SPAM Explorer"
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "docs/api.rst"]
default_role = "literal"

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"
numpydoc_show_class_members = False

html_theme = "furo"
html_math_renderer = "mathml"
html_show_copyright = html_show_sphinx = html_copy_source = False


def add_contents(app: Sphinx, name: str, source: list[str]) -> None:
    """List the pages in the order of the README's table, so that Markdown needs no directive.

    The README also gets a link to the course, which `make docs` writes beside the manual.
    """
    if name == root_doc:
        link = '<p><a href="course/index.html"><b>Open the course</b></a></p>'
        source[0] = source[0].replace("\n", f"\n\n{link}\n", 1)
        table = source[0].partition("## The manual")[2]
        pages = dict.fromkeys(re.findall(r"\((docs/[\w-]+)\.md\)", table))
        source[0] += "\n".join(["", "```{toctree}", ":hidden:", *pages, "docs/api", "```"])


def write_math(writer: HTML5Translator, node: nodes.Element) -> None:
    """Write a formula as MathML, which browsers typeset with no script and no network."""
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    mathml = convert(node.astext(), display=display)
    if unknown := re.search(r"\\[a-zA-Z]+", mathml):
        raise ValueError(f"{node.source}: {unknown[0]} cannot be typeset.")
    writer.body.append(mathml.replace("<math ", f'<math alttext="{escape(node.astext())}" ', 1))
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    """Add both to the build."""
    app.connect("source-read", add_contents)
    app.add_html_math_renderer("mathml", (write_math, None), (write_math, None))
