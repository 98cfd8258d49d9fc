"""One look for every figure: IEEE column widths, colour-blind-safe colours, TrueType fonts."""

import io
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import cycle
from typing import Any, NamedTuple

import matplotlib as mpl
from matplotlib.figure import Figure

from irslab.results import Outcome

# The widths of an IEEE column and page, in inches.
COLUMN_IN = 3.5
PAGE_IN = 7.16
# Okabe and Ito's palette.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, GREY = "#CC79A7", "#56B4E9", "#777777"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, GREY, "black")
MARKERS = "os^Dv<>PX*h"
READINGS_LABEL = "Power measurements per location, $T_p$"

_RC: dict[Any, Any] = {
    "font.family": "STIXGeneral, DejaVu Sans",
    "mathtext.fontset": "stix",
    "font.size": 9,
    "axes.titlesize": 9,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "legend.columnspacing": 1.0,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.1,
    "lines.markersize": 3.5,
    "lines.markeredgewidth": 0.8,
    "figure.constrained_layout.use": True,
    "savefig.dpi": 250,
    "pdf.fonttype": 42,
    "text.usetex": False,
}


class Drawing(NamedTuple):
    """How a figure is drawn from an outcome, and how to read it."""

    draw: Callable[[Outcome], Figure]
    caption: str


class Look(NamedTuple):
    """How a method is drawn."""

    label: str
    colour: str
    marker: str


_LOOKS = {
    "walra": Look("W-ALRA", BLUE, "o"),
    "rms": Look("RMS", GREEN, "^"),
    "csm": Look("CSM", ORANGE, "v"),
    "acsm": Look("ACSM", PURPLE, "s"),
    "ub": Look("UB", "black", ""),
    "auto": Look("Auto", VERMILION, "D"),
    "angular": Look("Angular", SKY, "P"),
    "neural": Look("Neural", "#332288", "X"),
    "mvcsm": Look("MV-CSM", GREY, "<"),
    "adaptive": Look("Adaptive", "black", "o"),
    "geometry": Look("Geometry", "#A6611A", ""),
    "greedy": Look("Greedy", "#117733", ">"),
    "sweep": Look("Sweep", "#6F4E9C", "h"),
    "gcsm": Look("GCSM", "#DDAA33", "d"),
    "regional": Look("Regional", BLUE, "o"),
    "repeated": Look("Repeated", GREEN, "^"),
    "tracker": Look("Tracker", VERMILION, "D"),
    "random": Look("Random pattern", GREY, "x"),
    "none": Look("No surface", "#A6611A", "|"),
}
METHOD_NAMES = {name: look.label for name, look in _LOOKS.items()}


def method_looks(methods: Iterable[str]) -> dict[str, Look]:
    """Return each method's look; a user's methods get colours and markers of their own."""
    spare = zip(cycle(("#882255", "#999933", "#44AA99", "#661100")), cycle("*h>pd"))
    return {
        name: _LOOKS.get(name) or Look(literal(name), *next(spare))
        for name in dict.fromkeys(methods)
    }


def route(direct_path: bool) -> str:
    """Return the words that say whether a gain counts the direct link."""
    return "with the direct link" if direct_path else "by way of the IRS alone"


def literal(text: object) -> str:
    """Return a user's text so that Matplotlib prints it as it is, not as mathematics."""
    return str(text).replace("$", r"\$")


def add_credit(figure: Figure, credit: str) -> None:
    """Name the map's source in the top right corner."""
    figure.text(0.995, 0.995, credit, ha="right", va="top", fontsize=6)


@contextmanager
def figure_style() -> Iterator[None]:
    """Apply the style within a `with` block, without changing the caller's own settings."""
    with mpl.rc_context(_RC), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


class StyledFigure(Figure):
    """A figure that keeps the style whenever it is rendered, and shows itself in a notebook.

    Matplotlib reads some of its settings only while rendering, which for a figure that the API
    returns is long after `figure_style` has ended.
    """

    def draw(self, renderer: Any) -> None:
        with figure_style():
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with figure_style():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=150)
        return image.getvalue()
