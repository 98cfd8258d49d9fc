"""The figure of any result, for callers in Python."""

from typing import TYPE_CHECKING

from irslab.arguments import brief, checked
from irslab.errors import SettingError
from irslab.network.prediction import Prediction
from irslab.planning.placement import Placement
from irslab.results import Outcome, Result
from irslab.site.mapped import MappedSite
from irslab.site.site import Site
from irslab.study.deployment import Deployment

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@checked
def plot(result: object, name: str | None = None) -> "Figure":
    """Return a Matplotlib figure of a result, exactly as the command draws it.

    The figure shows itself in a notebook, and `savefig` writes it. pyplot does not manage it.

    Args:
        result: A site, or what `predict`, `place`, `deploy`, `compare_methods`,
            `compare_efficiency`, `compare_ageing`, `map_coverage`, `walra_accuracy`,
            `design_from_log` or `design_live` returned.
        name: Which figure, by the name of the command's file. A prediction has "rsrp", "service"
            and "drive_test", a placement "place", "options", "walls" and "sizes", a deployment
            "site", "fig1" and "fig2", and a design from a log "phases" and "predictions". One from
            a bench has "readings" before those. The first is the default.
    """
    # Matplotlib is imported here, so that workers that run a user's method never load it.
    from irslab.report.figures import draw

    outcome = _outcome_of(result, name)
    if name is not None and name not in outcome.figures:
        raise SettingError(
            f"This result has no figure {brief(name)}. Choose from {', '.join(outcome.figures)}."
        )
    return draw(outcome, name or outcome.figures[0])


def _outcome_of(result: object, name: str | None) -> Outcome:
    """Return what the figures are drawn from. Those of a site need the view of it."""
    from irslab.report.site.view import SiteView

    match result:
        case Site():
            outcome, view = Outcome(figures=["site"]), SiteView.of_site(MappedSite.of(result))
        case Deployment() if name == "fig2" and result.grids:
            outcome, view = Outcome(figures=["fig2"]), SiteView.of_training_grid(result)
        case Deployment():
            outcome = Outcome(figures=["site", "fig1", *["fig2"] * bool(result.grids)])
            view = SiteView.of_site(result.site)
            view.add_paths(result.paths.largest)
        case Placement():
            outcome, view = result.outcome, SiteView.of_placement(result)
        case Prediction():
            outcome, view = result.outcome, SiteView.of_prediction(result)
        case Result() if (outcome := result.outcome).figures:
            return outcome
        case _:
            raise SettingError(
                f"There is no figure of an object of the class {type(result).__name__}. Give a "
                "site, or the result of predict, place, deploy, compare_methods, "
                "compare_efficiency, compare_ageing, map_coverage, walra_accuracy, "
                "design_from_log or design_live."
            )
    return outcome + Outcome(documents={"site.json": view.to_json()})
