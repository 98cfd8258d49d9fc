"""Sphinx's settings for `make docs`. The pages are plain Markdown, so they read without it too."""

import re

from sphinx.application import Sphinx

project = html_title = "irslab"
extensions = ["myst_parser"]
myst_enable_extensions = ["html_image"]
myst_heading_anchors = 3
nitpicky = True
html_theme = "furo"
html_show_copyright = False
html_copy_source = False


def _add_sidebar(app: Sphinx, name: str, source: list[str]) -> None:
    """Make the sidebar from the headings and the lists of links in index.md."""
    if name == "index":
        for section in source[0].split("\n## ")[1:]:
            caption = section.partition("\n")[0]
            pages = "\n".join(re.findall(r"^- \[.*?\]\(([\w-]+)\.md\)", section, re.M))
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{pages}\n```\n"


def setup(app: Sphinx) -> None:
    app.connect("source-read", _add_sidebar)
