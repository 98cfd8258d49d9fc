"""Figure 2: (a) the buildings, the devices and the strongest rays; (b) the sampled locations."""

from irslab.cli.runs.job import Job
from irslab.report.site.view import SiteView
from irslab.results import Outcome
from irslab.study.deployment import Deployment


def run(job: Job) -> Outcome:
    """Trace the site to the first of `grids`."""
    return show(job.deploy(job.settings.grids[:1]))


def show(deployment: Deployment) -> Outcome:
    """Return the view of a deployment's first grid."""
    view = SiteView.of_training_grid(deployment)
    return Outcome(
        f"The methods measure at K = {len(view.receivers)} locations of this site.",
        notes=[view.note] if view.note else [],
        documents={"site.json": view.to_json()},
        figures=["fig2"],
    )
