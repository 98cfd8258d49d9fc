"""How many readings each method needs: its distance from UB, in easy cases and in hard ones."""

import logging
from typing import Any

import irslab
from irslab.cli.runs.job import Job
from irslab.design.methods.catalogue import BUILT_IN
from irslab.results import Outcome

logger = logging.getLogger(__name__)


def run(job: Job) -> Outcome:
    """Compare the methods with UB on the first of `grids`, in each case."""
    settings = job.settings
    errors_deg = settings.efficiency.phase_errors_deg
    if settings.irs.phase_error_deg:
        errors_deg = [0, settings.irs.phase_error_deg]
    return irslab.compare_efficiency(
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
    ).outcome


def _cases(job: Job) -> Any:
    """Return the cases asked for. A user's own method meets other hardware only if they ask."""
    if (cases := job.settings.efficiency.cases) is not None:
        return cases
    if set(job.methods) <= set(BUILT_IN):
        return "all"
    logger.info("To try your own method in the harder cases too, add efficiency.cases=all.")
    return []
