"""How many readings each method needs: its distance from UB, in easy cases and in hard ones."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

import irslab
from irslab.cli.runs.job import Job
from irslab.cli.runs.manifest import has_direct_path, read_settings
from irslab.cli.runs.tables import read_table
from irslab.design.methods.catalogue import BUILT_IN
from irslab.design.methods.upper_bound import UpperBound
from irslab.report.efficiency import draw_efficiency
from irslab.report.page.methods import efficiency_content
from irslab.study.efficiency import EFFICIENCY_COLUMNS

logger = logging.getLogger(__name__)


def run(job: Job) -> str:
    """Compare the methods with UB on the first of `grids`, in each case."""
    settings = job.settings
    job = replace(job, methods={**job.methods, "ub": UpperBound(settings.design)})
    errors_deg = settings.efficiency.phase_errors_deg
    if settings.irs.phase_error_deg:
        errors_deg = [0, settings.irs.phase_error_deg]
    efficiency = irslab.compare_efficiency(
        job.deploy_for_comparison(settings.grids[:1], settings.budgets),
        job.methods,
        settings.budgets,
        phase_errors_deg=errors_deg,
        within_db=settings.efficiency.within_db,
        trials=settings.trials,
        seed=settings.seed,
        designer=settings.design,
        runner=job.runner,
        cases=_cases(job),
    )
    job.write_tables(
        {
            "results.csv": efficiency.results,
            "designs.csv": efficiency.designs,
            "summary.csv": efficiency.summary,
            "needed.csv": efficiency.needed,
            "cases.csv": efficiency.cases,
            "leads.csv": efficiency.leads,
        }
    )
    return efficiency.report


def _cases(job: Job) -> Any:
    """Return the cases asked for. A user's own method meets other hardware only if they ask."""
    if (cases := job.settings.efficiency.cases) is not None:
        return cases
    if set(job.methods) <= set(BUILT_IN):
        return "all"
    logger.info("To try your own method in the harder cases too, add efficiency.cases=all.")
    return []


def draw(folder: Path) -> Figure:
    # A folder of the first release has no cases.
    name = "cases.csv" if (folder / "cases.csv").exists() else "results.csv"
    results = read_table(folder / name, EFFICIENCY_COLUMNS)
    within_db = read_settings(folder)["efficiency"]["within_db"]
    return draw_efficiency(results, within_db, has_direct_path(folder))


FIGURES = {"efficiency": draw}
PAGE = efficiency_content
