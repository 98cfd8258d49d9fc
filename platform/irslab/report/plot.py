"""The figure of any result, for callers in Python."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any, cast

from irslab.arguments import brief
from irslab.errors import SettingError
from irslab.planning.placement import Placement
from irslab.results import Outcome, Result
from irslab.site.mapped import MappedSite
from irslab.site.site import Site
from irslab.study.accuracy import Accuracy
from irslab.study.comparison import Comparison
from irslab.study.coverage import Coverage
from irslab.study.deployment import Deployment
from irslab.study.efficiency import Efficiency

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot(result: object, name: str | None = None) -> "Figure":
    """Return a Matplotlib figure of a result, exactly as the command draws it.

    The figure shows itself in a notebook, and `savefig` writes it. pyplot does not manage it.

    Args:
        result: A site, or what `place`, `deploy`, `compare_methods`, `compare_efficiency`,
            `map_coverage`, `walra_accuracy`, `design_from_log` or `design_live` returned.
        name: Which figure, by the name of the command's file. A placement has "place", "walls" and
            "sizes", a deployment "site", "fig1" and "fig2", and a design from a log "phases" and
            "predictions". One from a bench has "readings" before those. The first is the default.
    """
    # Matplotlib is imported here, so that workers that run a user's method never load it.
    from irslab.report.style import figure_style

    figures = _figures_of(result)
    if name is not None and not (isinstance(name, str) and name in figures):
        raise SettingError(
            f"This result has no figure {brief(name)}. Choose from {', '.join(figures)}."
        )
    with figure_style():
        return figures[name or next(iter(figures))]()


def _figures_of(result: object) -> "dict[str, Callable[[], Figure]]":
    from irslab.report import schematic
    from irslab.report.figures import FIGURES, draw
    from irslab.report.site.perspective import draw_setup
    from irslab.report.site.plan import draw_site
    from irslab.report.site.view import SiteView

    accuracy, coverage, efficiency, gains, placement = (
        cast("Any", import_module(f"irslab.report.{name}"))
        for name in ("accuracy", "coverage", "efficiency", "gains", "placement")
    )
    if isinstance(result, Result) and type(result).outcome is not Result.outcome:
        outcome = result.outcome
        if isinstance(result, Placement):
            outcome += Outcome(documents={"site.json": SiteView.of_placement(result).to_json()})
        if names := [name for name in outcome.figures if name in FIGURES]:
            return {name: partial(draw, outcome, name) for name in names}
    old: Any = result

    def draw_links(deployment: Deployment) -> "Figure":
        view = SiteView.of_site(deployment.site)
        view.add_paths(deployment.paths.largest)
        return draw_site(view)

    match result:
        case Site():
            return {"site": lambda: draw_site(SiteView.of_site(MappedSite.of(result)))}
        case Deployment():
            return {
                "site": lambda: draw_links(result),
                "fig1": schematic.draw_schematic,
                "fig2": lambda: draw_setup(SiteView.of_training_grid(result)),
            }
        case Placement():
            view, given = partial(SiteView.of_placement, old), (old.table, old.search)
            return {
                "place": lambda: placement.draw_coverage_change(view(), old.cells, *given),
                "walls": lambda: placement.draw_walls(view(), old.candidates, *given),
                "sizes": lambda: placement.draw_sizes(old.sizes, old.search),
            }
        case Accuracy():
            tables = old.convergence, old.errors
            return {"fig3": lambda: accuracy.draw_accuracy(*tables, old.direct_path)}
        case Comparison():
            direct_path = old.deployment.model.direct_path
            return {"fig4": lambda: gains.draw_gains(old.results, direct_path)}
        case Efficiency():
            cases = old.cases, old.within_db, old.direct_path
            return {"efficiency": lambda: efficiency.draw_efficiency(*cases)}
        case Coverage():
            return {"coverage": lambda: coverage.draw_coverage(old.points, old.direct_path)}
    raise SettingError(
        f"There is no figure of an object of the class {type(result).__name__}. Give a site, or "
        "the result of place, deploy, compare_methods, compare_efficiency, map_coverage, "
        "walra_accuracy, design_from_log or design_live."
    )
