"""Figure 4: the average channel power gain of each method against T_p, for each K."""

from dataclasses import replace

import irslab
from irslab.cli.runs.job import Job
from irslab.results import Outcome
from irslab.study.comparison import Comparison


def run(job: Job) -> Outcome:
    """Design with every method at every budget and grid, and score on the evaluation points."""
    return compare(job).outcome


def compare(job: Job) -> Comparison:
    """Deploy the surface and compare the methods."""
    settings = job.settings
    comparison = irslab.compare_methods(
        job.deploy_for_comparison(settings.grids, settings.budgets),
        job.methods,
        settings.budgets,
        trials=settings.trials,
        seed=settings.seed,
        designer=settings.design,
        runner=job.runner,
    )
    return replace(comparison, within_db=settings.efficiency.within_db)
