"""Figure 2: (a) the buildings, the devices and the strongest rays; (b) the sampled locations."""

from pathlib import Path

from matplotlib.figure import Figure

from irslab.cli.runs.job import Job
from irslab.report.page.paper import setup_content
from irslab.report.site.perspective import draw_setup
from irslab.report.site.view import SiteView
from irslab.study.deployment import Deployment


def run(job: Job) -> str:
    """Trace the site to the first of `grids`, and store the view of it."""
    return write_view(job, job.deploy(job.settings.grids[:1]))


def write_view(job: Job, deployment: Deployment) -> str:
    """Write site.json, and return what the reader should know about it."""
    view = SiteView.of_training_grid(deployment)
    view.save(job.folder.output("site.json"))
    return " ".join(view.note.splitlines())


def draw(folder: Path) -> Figure:
    return draw_setup(SiteView.load(folder / "site.json"))


FIGURES = {"fig2": draw}
PAGE = setup_content
