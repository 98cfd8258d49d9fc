"""The paper's Figure 1: a BS reaches a shadowed region by way of an IRS."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Polygon, Rectangle

from irslab.report.style import (
    BLUE,
    COLUMN_IN,
    GREEN,
    GREY,
    ORANGE,
    SKY,
    VERMILION,
    Drawing,
    StyledFigure,
)


def draw_schematic() -> Figure:
    """Draw the BS, the obstacles, the IRS and the region, with the paper's symbols."""
    figure = StyledFigure(figsize=(COLUMN_IN, 2.3))
    axes = figure.add_subplot(xlim=(0, 100), ylim=(0, 64), aspect="equal")
    axes.set_axis_off()

    axes.plot([4, 8, 12, 5, 10, 7, 8, 8], [12, 33, 12, 17, 22, 27, 33, 37], color="0.2", lw=0.9)
    axes.add_patch(Rectangle((8, 32), 2, 7, color=VERMILION))
    axes.text(8, 6.5, "BS", ha="center")
    for left, width, height in ((27, 9, 21), (37, 8, 15)):
        axes.add_patch(
            Rectangle((left, 12), width, height, facecolor="0.8", edgecolor="0.4", lw=0.6)
        )
    axes.text(36, 6.5, "Obstacles", ha="center")

    for row, col in np.ndindex(4, 6):
        shade = (BLUE, SKY, "white", "0.6")[(row + col * col) % 4]
        corner = (38 + 3.2 * col, 45 + 3.2 * row)
        axes.add_patch(Rectangle(corner, 2.8, 2.8, facecolor=shade, edgecolor="0.2", lw=0.4))
    axes.text(47.5, 60, r"IRS: $N$ elements, reflection $\mathbf{v}$", ha="center")

    corners = [(54, 8), (88, 8), (99, 24), (65, 24)]
    axes.add_patch(Polygon(corners, facecolor=f"{GREEN}30", edgecolor=GREEN, lw=0.8))
    across, along = (np.mgrid[:3, :3].reshape(2, -1) + 0.5) / 3
    axes.plot(54 + 34 * across + 11 * along, 8 + 16 * along, "o", color=GREEN, ms=2.5)
    axes.add_patch(Rectangle((75, 16), 3, 5.5, facecolor="white", edgecolor="black", zorder=3))
    axes.text(74, 2.5, r"Region $\mathcal{C}$: $K$ sampled locations", ha="center", size=8)
    axes.text(100, 26, "Receiver\nmeasures $q_{k,t}$", ha="right", size=8)

    _arrow(axes, (11, 37), (37, 50), BLUE)
    axes.text(20, 46, r"$\mathbf{h}^g$", color=BLUE)
    _arrow(axes, (52, 44), (75, 22), ORANGE)
    axes.text(57, 31, r"$\mathbf{h}^r$", color=ORANGE)
    axes.add_patch(Rectangle((76, 50), 9, 4, facecolor="0.8", edgecolor="0.4", lw=0.6))
    axes.text(87, 51, "Multipath", size=8)
    axes.plot([58, 80], [49, 50], color=ORANGE, lw=0.7)
    _arrow(axes, (80, 50), (76.8, 22.5), ORANGE, width=0.7)
    axes.plot([11, 26], [34, 29], "--", color=GREY)
    axes.plot(25, 29.3, "x", color=VERMILION, ms=7, mew=1.5)
    axes.text(19, 22.5, "Blocked", ha="center", size=8, color="0.3")
    return figure


def _arrow(
    axes: Axes,
    start: tuple[float, float],
    end: tuple[float, float],
    colour: str,
    width: float = 1.4,
) -> None:
    style = {"arrowstyle": "-|>", "color": colour, "lw": width, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", end, start, arrowprops=style)


FIGURES = {
    "fig1": Drawing(
        lambda outcome: draw_schematic(),
        "The system. A receiver measures only power, at K locations of the region.",
    )
}
