"""Will this site work? A top view, the link budget and the buildings; no method is run."""

import textwrap
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

import irslab
from irslab.cli.runs.job import Job
from irslab.errors import IrslabError, RunFolderError
from irslab.report.page.document import publish
from irslab.report.page.site import site_content
from irslab.report.site.plan import draw_site
from irslab.report.site.view import SiteView
from irslab.report.style import save_figures
from irslab.study.checks import UnusablePathsError
from irslab.study.deployment import Deployment
from irslab.study.direct_link import diffracted_sample
from irslab.tracing.mapped_site import BUILDING_COLUMNS, MappedSite
from irslab.units import to_db


def run(job: Job) -> str:
    """Find the link budget on the first of `grids`. A site that is refused is still drawn."""
    view, site = SiteView(), None
    try:
        site = None if job.settings.scene.paths else _read_site(job, view)
        # Imported paths are judged as a whole, without drawing a grid from them.
        deployment = job.deploy(job.settings.grids[:1] if site else [], site=site)
    except RunFolderError:
        raise
    except IrslabError as error:
        if isinstance(error, UnusablePathsError) and error.paths:
            view.add_links(error.paths)
        if view.devices:
            view.note = textwrap.fill(str(error), 85)
            _write(job, site, view, f"Refused: {error}")
            _show_refusal(job, error)
        raise
    with job.runner.stage("paths"):
        budget = irslab.link_budget(deployment, job.runner)
        sections, tables = [budget.report], {"link_budget.csv": budget.table}
        tables["receiver_gains.csv"] = _receiver_gains(deployment)
        notes = list(deployment.paths.notes)
        if job.settings.site.check_heights:
            heights = irslab.check_heights(deployment, job.runner)
            sections.append(heights.report)
            if not heights.table.empty:
                tables |= {"heights.csv": heights.table, "check_heights.csv": heights.buildings}
            elif heights.report:
                notes.append(heights.report)
    job.folder.save(notes=notes)
    view.add_links(deployment.paths, diffracted_sample(deployment))
    diagnosis = "\n".join(filter(None, [*sections, " ".join(view.note.splitlines())]))
    _write(job, site, view, "\n".join([diagnosis, *deployment.paths.notes]))
    job.write_tables(tables)
    return diagnosis


def _show_refusal(job: Job, error: IrslabError) -> None:
    folder = job.folder
    (figure,) = save_figures(FIGURES, folder.path, folder.output)
    folder.save(status="failed", error=str(error))
    error.add_note("\n".join([*publish(folder, FIGURES, PAGE), f"Figure: {figure}"]))


def _receiver_gains(deployment: Deployment) -> pd.DataFrame:
    paths = deployment.paths.largest
    table = pd.DataFrame(paths.receivers_m, columns=["east_m", "north_m", "z_m"])
    return table.assign(steered_gain_db=to_db(deployment.levels(paths).steered_gains))


def _read_site(job: Job, view: SiteView) -> MappedSite:
    # The layout goes into the view first, so that it is drawn even if the map cannot be read.
    layout = job.settings.scene.site()
    view.add_layout(layout)
    view.receivers = layout.region.grid(job.settings.grids[0]).tolist()
    site = MappedSite.of(layout)
    view.add_map(site)
    return site


def _write(job: Job, site: MappedSite | None, view: SiteView, diagnosis: str) -> None:
    buildings = site.buildings if site else pd.DataFrame(columns=BUILDING_COLUMNS)
    job.write_tables({"buildings.csv": buildings})
    view.save(job.folder.output("site.json"))
    job.write_text("diagnosis.txt", diagnosis + "\n")


def draw(folder: Path) -> Figure:
    return draw_site(SiteView.load(folder / "site.json"))


FIGURES = {"site": draw}
PAGE = site_content
