"""Every figure, by the name of its file."""

from matplotlib.figure import Figure

from irslab.report import (
    accuracy,
    ageing,
    collected,
    coverage,
    efficiency,
    field,
    gains,
    placement,
    prediction,
    schematic,
)
from irslab.report.site import perspective, plan
from irslab.report.style import Drawing, figure_style
from irslab.results import Outcome

_STUDIES = (schematic, perspective, accuracy, gains, efficiency, coverage, ageing, collected)
FIGURES: dict[str, Drawing] = {
    name: drawing
    for module in (*_STUDIES, plan, placement, prediction, field)
    for name, drawing in module.FIGURES.items()
}


def draw(outcome: Outcome, name: str) -> Figure:
    """Return one of an outcome's figures."""
    with figure_style():
        return FIGURES[name].draw(outcome)
