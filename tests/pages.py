"""A report.html as its reader sees it without scripts."""

import shutil
from collections import defaultdict
from html.parser import HTMLParser

from command import ROOT, succeed

MARKUP = "</script><img src=x onerror=alert(1)><b>a</b> &amp; $x$ %{x} {{7*7}} \"q' <!--"
_VOID = {"meta", "link", "img", "input"}


class Page(HTMLParser):
    """Holds the text under each id in the page's order, its tags, and the rows of its tables."""

    def __init__(self, folder):
        super().__init__()
        self.text, self.tags, self.rows, self._open = defaultdict(str), [], [], []
        self.feed((folder / "report.html").read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag not in _VOID:
            self._open.append((tag, dict(attributes).get("id")))
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self.rows[-1].append("")

    def handle_endtag(self, tag):
        assert self._open.pop()[0] == tag

    def handle_data(self, data):
        innermost = self._open[-1][0] if self._open else None
        if innermost in ("td", "th"):
            self.rows[-1][-1] += data
        for _, name in self._open if innermost not in ("script", "style") else ():
            if name:
                self.text[name] += data

    def count(self, tag):
        return sum(name == tag for name, _ in self.tags)


def copy_sample(name, folder):
    return shutil.copytree(ROOT / "tests/samples" / name, folder, dirs_exist_ok=True)


def redraw(folder, render=False):
    succeed(folder, "+experiment=redraw", "run=.", render=render)
    return Page(folder)
