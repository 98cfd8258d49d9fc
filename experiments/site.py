"""Will this site work? A top view, the link budget and the buildings; no method is run."""

import pandas as pd

import irslab
from irslab.cli.runs.job import Job
from irslab.errors import IrslabError, RunFolderError
from irslab.report.site.view import SiteView
from irslab.results import Outcome
from irslab.site.mapped import BUILDING_COLUMNS, MappedSite
from irslab.study.deployment import Deployment
from irslab.study.link_checks import UnusablePathsError
from irslab.units import to_db


def run(job: Job) -> Outcome:
    """Find the link budget on the first of `grids`. A site that is refused is still drawn."""
    job, view, site = job.in_the_street(), SiteView(), None
    try:
        site = None if job.settings.scene.paths else _read_site(job, view)
        # Imported paths are judged as a whole, without drawing a grid from them.
        deployment = job.deploy(job.settings.grids[:1] if site else [], site=site)
    except RunFolderError:
        raise
    except IrslabError as error:
        if isinstance(error, UnusablePathsError) and error.paths:
            view.add_paths(error.paths)
        if view.devices:
            view.note = str(error)
            job.save(_with_the_site(Outcome("This site was refused.", [str(error)]), site, view))
        raise
    with job.runner.stage("paths"):
        outcome = irslab.link_budget(deployment, job.runner).outcome
        if job.settings.site.check_heights:
            outcome += irslab.check_heights(deployment, job.runner).outcome
    view.add_paths(deployment.paths.largest)
    outcome += Outcome(
        notes=[*deployment.paths.notes, *filter(None, [view.note])],
        tables={"receiver_gains.csv": _receiver_gains(deployment)},
    )
    return _with_the_site(outcome, site, view)


def _read_site(job: Job, view: SiteView) -> MappedSite:
    # The layout goes into the view first, so that it is drawn even if the map cannot be read.
    layout = job.settings.scene.site()
    view.add_layout(layout)
    view.receivers = layout.grid(job.settings.grids[0]).tolist()
    site = MappedSite.of(layout)
    view.add_map(site)
    return site


def _receiver_gains(deployment: Deployment) -> pd.DataFrame:
    paths = deployment.street.corrected(deployment.paths.largest)
    table = pd.DataFrame(paths.receivers_m, columns=["east_m", "north_m", "z_m"])
    return table.assign(steered_gain_db=to_db(deployment.levels(paths).steered_gains))


def _with_the_site(outcome: Outcome, site: MappedSite | None, view: SiteView) -> Outcome:
    buildings = site.buildings if site else pd.DataFrame(columns=BUILDING_COLUMNS)
    return outcome + Outcome(
        tables={"buildings.csv": buildings},
        documents={"site.json": view.to_json(), "diagnosis.txt": outcome.text + "\n"},
        figures=["site"],
    )
