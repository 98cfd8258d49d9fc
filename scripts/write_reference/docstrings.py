"""Docstrings as Markdown."""

import inspect
import re

from docstring_parser import Docstring, DocstringStyle, parse

NOTICE = "<!-- `make docs` generates this page from the code. Edit the docstrings instead. -->"


def docstring(thing: object) -> Docstring:
    """Return the parts of an object's docstring."""
    return parse(inspect.getdoc(thing) or "", DocstringStyle.GOOGLE)


def attributes(kind: type) -> dict[str, str]:
    """Return what a class and its bases say of their attributes."""
    return {
        each.arg_name: each.description or ""
        for base in reversed(kind.__mro__[:-1])
        for each in docstring(base).params
    }


def markdown(text: str) -> str:
    """Return a paragraph on one line, with formulas kept from turning into emphasis or tags."""
    parts = " ".join(text.split()).split("`")
    parts[::2] = [re.sub(r"([*<\[]|(?<![^\W_])_)", r"\\\1", part) for part in parts[::2]]
    return re.sub(r"docs/([\w-]+\.md)", r"[\1](\1)", "`".join(parts))
